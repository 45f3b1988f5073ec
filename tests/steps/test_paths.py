"""A path means the file that it names, whatever characters it holds."""

import shutil
import sys
import zipfile

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import geowind
from geowind.areas.files import read_features

from hub_points import POINTS
from world import edit_study

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows forbids these names")
NAMES = ["Wow!site", "two\nlines", "a;b?c#d%20e", "zip:x", "odd}brace", " tab\tbed"]


def boxes(name):
    return gpd.GeoDataFrame({"name": [name]}, geometry=[shapely.box(-65.4, 46.4, -64.4, 47.4)], crs=4326)


@pytest.mark.parametrize("name", NAMES)
def test_polygons_are_read_from_the_file_that_is_named(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    for folder, label in (("right", "right"), ("site", "decoy")):
        (tmp_path / folder).mkdir()
        for suffix in ("geojson", "gpkg", "shp"):
            boxes(label).to_file(tmp_path / folder / f"a.{suffix}")
        with zipfile.ZipFile(tmp_path / folder / "a.zip", "w") as archive:
            archive.write(tmp_path / folder / "a.geojson", "a.geojson")
    shutil.copy(tmp_path / "right/a.geojson", f"{name}.geojson")
    (tmp_path / "right").rename(name)
    for path in (f"{name}.geojson", *(f"{name}/a.{suffix}" for suffix in ("geojson", "gpkg", "shp", "zip"))):
        assert read_features(path)["name"].tolist() == ["right"], path


def test_a_study_runs_and_exports_in_such_a_folder(study, tmp_path, cli, monkeypatch):
    boxes("area").to_file(study.with_name("area.gpkg"))
    edit_study(study, grid={"crs": "EPSG:3979", "resolution": 4000, "area": "area.gpkg"}, model="idw")
    shutil.rmtree(study.with_name("out"))
    folder = study.parent.rename(tmp_path / "Wow!two\nlines;x")
    monkeypatch.chdir(tmp_path)
    cli("run", folder / "study.yaml")
    for _ in range(2):  # The second export reads the files of the first.
        cli("export", folder / "study.yaml", "--layers", "mean_speed", "-o", "zip:Oh!no")
    cli("areas", folder / "study.yaml", "--polygons", folder / "area.gpkg", "-o", "zip:Oh!no/areas.gpkg")
    assert sorted(path.name for path in tmp_path.iterdir()) == [folder.name, "zip:Oh!no"]
    assert len(read_features("zip:Oh!no/stations.gpkg")) > 10
    assert read_features("zip:Oh!no/areas.gpkg")["name"].tolist() == ["area"]


def test_points_are_written_in_the_format_that_the_name_promises(finished, tmp_path, cli):
    POINTS.to_csv(tmp_path / "points.csv", index=False)
    arguments = ("point", finished, "--points", tmp_path / "points.csv", "-o")
    cli(*arguments, tmp_path / "wind.gpkg")
    written = gpd.read_file(tmp_path / "wind.gpkg", layer="points")
    assert (tmp_path / "wind.gpkg").read_bytes().startswith(b"SQLite")
    assert written.geometry.x.tolist() == POINTS["lon"].tolist()
    assert written["mean_speed"].tolist() == pytest.approx(
        geowind.predict_points(finished, POINTS)["mean_speed"].tolist()
    )
    cli(*arguments, tmp_path / "wind.geojson", fails=["End the name in"])


def test_all_the_folders_of_a_kml_file_are_summarised(finished, tmp_path, cli):
    ring = "<LinearRing><coordinates>{0},46.5 {1},46.5 {1},47 {0},47 {0},46.5</coordinates></LinearRing>"
    folders = [
        f"<Folder><name>{name}</name><Placemark><name>{name}</name><Polygon><outerBoundaryIs>"
        f"{ring.format(west, west + 0.5)}</outerBoundaryIs></Polygon></Placemark></Folder>"
        for name, west in (("East", -64), ("West", -65.5))
    ]
    kml = tmp_path / "leases.kml"
    kml.write_text(f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{"".join(folders)}</Document></kml>')
    cli("areas", finished, "--polygons", kml, "-o", tmp_path / "out.csv")
    table = pd.read_csv(tmp_path / "out.csv")
    assert table["Name"].tolist() == ["East", "West"]
    assert table["area_km2"].tolist() == pytest.approx([2123, 2123], 0.01)
    assert read_features(f"{kml}:West")["Name"].tolist() == ["West"]
