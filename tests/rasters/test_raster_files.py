"""Rasters and polygons as people have them are read rightly or refused, and each remedy that is offered works."""

import gzip
import re
import shutil
import tarfile
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import rasterio.shutil
import shapely
import xarray as xr
import yaml
from affine import Affine

import geowind
from geowind import GeowindError
from geowind.core.entries import Entry
from geowind.covariates.landscape import Sources
from geowind.fetching.grids import fetch_raster
from geowind.rasters import inspection
from geowind.rasters.coverage import Coverage

from world import FLAT, build_world, covariates_xy, edit_study, flat_raster, mesh, write_raster, write_study

SURVEY_FOOT = 1200 / 3937
CELLS = Affine(0.001, 0, -71.52, 0, -0.001, 46.52)
PLACES = pd.DataFrame({"lon": [-71.51, -71.49], "lat": [46.505, 46.495]})
GRID = {"crs": "EPSG:32619", "resolution": 500}


def plane(lon, lat):
    return 500 + 4000 * (lon + 71.5) + 1000 * (lat - 46.5)


HEIGHTS = plane(*mesh(CELLS, (40, 40))).astype("float32")
EXPECTED = pytest.approx(plane(PLACES["lon"], PLACES["lat"]).tolist(), abs=0.02)


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def dem(name="dem.tif", values=HEIGHTS, unit=None, transform=CELLS, **profile):
    write_raster(name, values, transform, **profile)
    if unit:
        with rasterio.open(name, "r+") as file:
            file.units = [unit]
    return name


def read(name="elevation", **sources):
    study = write_study(".", **{"elevation": "dem.tif", "grid": GRID} | sources)
    return geowind.covariates_at(study, PLACES, [name])[name].tolist()


def remedy(error, uri):
    """The entry that a message tells the user to write."""
    return yaml.safe_load(re.search(r"\{uri: .*?\}", str(error.value))[0]) | {"uri": uri}


def zipped(name, members):
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        for inside, file in members.items():
            archive.write(file, inside)
            archive.writestr(f"__MACOSX/{inside}", "litter")
        archive.writestr("read me.txt", "Invented.")
    return name


@pytest.mark.parametrize(
    ("unit", "crs", "metres"),
    [
        ("ft", "EPSG:4326", 0.3048),
        ("Feet above NAVD88", "EPSG:4326", 0.3048),
        ("US survey foot", "EPSG:4326", SURVEY_FOOT),
        ("Foot_US", "EPSG:4326", SURVEY_FOOT),
        ("centimetres", "EPSG:4326", 0.01),
        ("m a.s.l.", "EPSG:4326", 1),
        (None, "EPSG:4326+6360", SURVEY_FOOT),
        (None, "EPSG:4326+8228", 0.3048),
        (None, "EPSG:4326+5703", 1),
    ],
)
def test_heights_are_read_in_the_files_own_unit(unit, crs, metres, caplog):
    dem(values=np.full((40, 40), 8000 / metres), unit=unit, crs=crs)
    assert read() == pytest.approx([8000, 8000], abs=0.003)  # the two feet differ by 0.016 m here
    assert not caplog.messages


def test_each_tile_has_its_own_unit():
    dem("west.tif", HEIGHTS[:, :20] / 0.3048, "ft")
    dem("east.tif", HEIGHTS[:, 20:], transform=CELLS @ Affine.translation(20, 0))
    assert read(elevation=["west.tif", "east.tif"]) == EXPECTED


@pytest.mark.parametrize("keys", [{"units": "ft"}, {"units": "US survey foot"}, {"scale": 0.3048}])
def test_feet_that_the_study_converts_are_not_converted_twice(keys):
    dem(values=HEIGHTS / 0.3048, unit="ft")
    assert read(elevation={"uri": "dem.tif", **keys}) == EXPECTED


def test_the_study_prevails_over_the_file_with_a_warning(caplog):
    dem(unit="ft")
    assert read(elevation={"uri": "dem.tif", "units": "m"}) == EXPECTED
    assert "it says ft, but is read in m" in caplog.text
    assert read(elevation={"uri": "dem.tif", "crs": "EPSG:4326+5703"}) == EXPECTED


def test_positions_in_feet_say_nothing_certain_of_heights(caplog):
    x, y = gpd.points_from_xy([-71.5], [46.5], crs=4326).to_crs(2249).total_bounds[:2]
    dem(values=np.full((40, 40), 1000.0), transform=Affine(500, 0, x - 1e4, 0, -500, y + 1e4), crs="EPSG:2249")
    assert read(elevation={"uri": "dem.tif", "units": "ft"}) == pytest.approx([304.8] * 2)
    assert not caplog.messages
    assert read() == pytest.approx([1000] * 2)
    assert "positions are in feet" in caplog.text


@pytest.mark.parametrize(("unit", "crs", "words"), [("m", "EPSG:4326+6360", "CRS says"), ("m2 s-2", 4326, "length")])
def test_a_doubtful_unit_is_announced(unit, crs, words, caplog):
    dem(unit=unit, crs=crs if isinstance(crs, str) else f"EPSG:{crs}")
    assert read() == EXPECTED
    assert words in caplog.text


def test_an_extra_covariate_keeps_its_feet():
    dem(unit="ft")
    assert read("trees", extra_covariates={"trees": "dem.tif"}) == EXPECTED


def test_layer_picks_a_netcdf_variable_in_its_own_unit(caplog):
    lon, lat = mesh(CELLS, (40, 40))
    axes = {"lat": ("lat", lat[:, 0], {"units": "degrees_north"}), "lon": ("lon", lon[0], {"units": "degrees_east"})}
    variables = {"quality": (("lat", "lon"), HEIGHTS * 0), "z": (("lat", "lon"), HEIGHTS / 0.3048, {"units": "feet"})}
    xr.Dataset(variables, axes).to_netcdf("dem.nc")
    xr.Dataset(variables, axes)[["z"]].to_netcdf("one.nc")
    for layer in (None, "height"):
        with pytest.raises(GeowindError, match=r"dem\.nc: it has the layers quality, z\. Name one"):
            read(elevation={"uri": "dem.nc", "crs": "EPSG:4326", "layer": layer})
    for name in ("dem.nc", "one.nc"):
        assert read(elevation={"uri": name, "crs": "EPSG:4326", "layer": "z"}) == EXPECTED
    assert not caplog.messages


def with_gaps(code, dtype="float32", values=HEIGHTS):
    values = values.astype(dtype)
    values[18:21, 19:21] = code
    return values


@pytest.mark.parametrize("role", ["elevation", "atlas"])
@pytest.mark.parametrize(
    ("code", "dtype"),
    [
        (-999, "int16"),
        (-999.9, "float32"),
        (-9999.9, "float64"),
        (-32767, "int16"),
        (-99999, "int32"),
        (9999, "uint16"),
    ],
)
def test_an_undeclared_code_is_refused_with_a_remedy_that_works(role, code, dtype):
    def smoothed(entry):
        if role == "atlas":
            return read("atlas_3000m", extra_covariates={"atlas": entry})
        return read("slope_3000m", elevation=entry)

    dem()
    dem("gaps.tif", with_gaps(code, dtype))
    dem("declared.tif", with_gaps(code, dtype), nodata=code)
    with pytest.raises(GeowindError, match=r"gaps\.tif: it holds") as error:
        smoothed("gaps.tif")
    assert smoothed(remedy(error, "gaps.tif")) == smoothed("declared.tif") == pytest.approx(smoothed("dem.tif"), 0.02)


def test_heights_beyond_any_summit_need_units_or_scale():
    dem(values=HEIGHTS * 100)
    with pytest.raises(GeowindError, match="give `units` or `scale`"):
        read()
    for keys in ({"units": "cm"}, {"scale": 0.01}):
        assert read(elevation={"uri": "dem.tif", **keys}) == EXPECTED


def test_a_fetched_piece_keeps_its_unit(tmp_path):
    entry = Entry(uri=dem(values=HEIGHTS / 0.3048, unit="ft"), bounds=(-72, 46, -71, 47))
    assert read(elevation=[str(path) for path in fetch_raster(entry, tmp_path / "pieces")]) == EXPECTED


def test_two_codes_in_feet_are_both_declared():
    values = with_gaps(-999, values=HEIGHTS / 0.3048)
    values[0] = -9999
    dem(values=values, unit="ft")
    with pytest.raises(GeowindError) as error:
        read(elevation={"uri": "dem.tif", "nodata": -9999})
    assert remedy(error, "dem.tif")["nodata"] == [-9999, -999]
    assert read(elevation=remedy(error, "dem.tif")) == EXPECTED


def test_a_value_that_is_no_elevation_is_named_as_it_is_stored():
    dem(values=with_gaps(-222_222, "int32", (HEIGHTS * 10).round()))
    with pytest.raises(GeowindError, match="no elevation") as error:
        read(elevation={"uri": "dem.tif", "scale": 0.1})
    assert read(elevation=remedy(error, "dem.tif") | {"scale": 0.1}) == EXPECTED


@pytest.mark.parametrize("depth", [-99, -999, -9999])
def test_true_depths_are_not_gaps(depth):
    values = (HEIGHTS - 500 + depth + np.random.default_rng(0).uniform(-1, 1, (40, 40))).round().astype("int16")
    assert (values == depth).sum() > 3
    dem(values=values)
    assert [height + 500 - depth for height in read()] == pytest.approx(EXPECTED.expected, abs=1.5)


def test_a_code_among_true_depths_is_found():
    values = (HEIGHTS - 1500).round().astype("int16")
    values[:15] = -999
    dem(values=values)
    with pytest.raises(GeowindError, match="nodata: -999"):
        read()


def test_a_value_like_a_code_can_be_called_true():
    dem(values=np.where(HEIGHTS < 500, -999, HEIGHTS))
    with pytest.raises(GeowindError, match=r"nodata: \[\]"):
        read()
    assert read(elevation={"uri": "dem.tif", "nodata": []})[0] == pytest.approx(-999)


def test_a_cliff_is_refused_where_the_first_look_missed_it(monkeypatch):
    monkeypatch.setattr(inspection, "MOST_CELLS", 40)
    dem(values=with_gaps(-999))
    assert not Sources("EPSG:32619", geowind.load_study(write_study(".", elevation="dem.tif")).rasters()).corrections()
    with pytest.raises(GeowindError, match="nodata: -999"):
        read()


@pytest.mark.parametrize(
    ("code", "tag", "dtype"),
    [
        (np.finfo("float32").min, -3.4e38, "float32"),
        (np.finfo("float32").min, -3.40282e38, "float64"),
        (-3.4e38, None, "float32"),
        (np.finfo("float64").min, None, "float64"),
        (9.96921e36, None, "float32"),
        (-np.inf, None, "float32"),
        (np.float32(-9999.9), -9999.9, "float64"),
    ],
)
def test_the_limits_of_floats_and_rounded_tags_are_gaps(code, tag, dtype):
    dem(values=with_gaps(code, dtype), nodata=tag)
    dem("nan.tif", with_gaps(np.nan))
    assert read() == EXPECTED
    assert read("a_3000m", extra_covariates={"a": "dem.tif"}) == read("a_3000m", extra_covariates={"a": "nan.tif"})


@pytest.mark.parametrize(("bands", "photometric"), [(3, "RGB"), (4, "RGB"), (3, "MINISBLACK"), (1, "PALETTE")])
def test_a_picture_is_no_dem_unless_its_band_is_named(bands, photometric):
    with rasterio.open(
        "dem.tif", "w", "GTiff", 40, 40, bands, "EPSG:4326", CELLS, "uint8", photometric=photometric
    ) as file:
        file.write(np.full((bands, 40, 40), 200, "uint8"))
        if bands == 1:
            file.write_colormap(1, {200: (10, 90, 10, 255)})
    with pytest.raises(GeowindError, match=r"dem\.tif: it is a colour image.*not a DEM.*`band`"):
        read()
    assert read(elevation={"uri": "dem.tif", "band": 1}) == pytest.approx([200, 200])


def test_nlcd_with_its_palette():
    dem()
    dem("cover.tif", np.where(mesh(CELLS, (40, 40))[0] < -71.5, 42, 11).astype("uint8"))
    with rasterio.open("cover.tif", "r+") as file:
        file.write_colormap(1, {11: (70, 107, 159, 255), 42: (28, 95, 44, 255)})
    assert read("forest_share_500m", land_cover={"uri": "cover.tif", "legend": "NLCD"}) == pytest.approx([1, 0])
    with pytest.raises(GeowindError, match=r"unknown legend 'nlcd1992'.*CSV table"):
        read(land_cover={"uri": "cover.tif", "legend": "nlcd1992"})
    pd.DataFrame({"value": [11, 42], "roughness": [0.0002, 1], "forest": [0, 0.5]}).to_csv("own.csv", index=False)
    assert read("forest_share_500m", land_cover={"uri": "cover.tif", "legend": "own.csv"}) == pytest.approx([0.5, 0])


@pytest.fixture
def halves(tmp_path):
    """The DEM as a GeoTIFF and an ASCII grid with its .prj, by the names that they get in a container."""
    dem("west.tif", HEIGHTS[:, :20])
    dem("east.tif", HEIGHTS[:, 20:], transform=CELLS @ Affine.translation(20, 0))
    rasterio.shutil.copy("east.tif", "east.asc", driver="AAIGrid")
    return {"W.TIF": "west.tif", "e.asc": "east.asc", "e.prj": "east.prj"}


def test_tiles_in_a_zip_a_folder_or_zips_within_a_zip(halves, tmp_path, cli):
    zipped("DEM.ZIP", {f"données 1/{inside}": file for inside, file in halves.items()})
    zipped(
        "outer.zip",
        {"a/w.zip": zipped("w.zip", {"w.tiff": "west.tif"}), "e.zip": zipped("e.zip", {"e.tif": "east.tif"})},
    )
    shutil.unpack_archive("DEM.ZIP", "unpacked", "zip")
    for uri in ("DEM.ZIP", "outer.zip", "unpacked", "[we].zi?"):
        assert read(elevation=uri) == EXPECTED
        assert "raster, 111 m cells" in cli("catalog", "check", "study.yaml").out


@pytest.mark.parametrize("name", ["N46W072.hgt", "n46w072.HGT", "N46W072.hgt.gz", "N46W072.SRTMGL3.hgt.zip"])
def test_srtm_tiles_and_nothing_is_left_beside_them(name, tmp_path):
    heights = plane(*np.meshgrid(np.linspace(-72, -71, 1201), np.linspace(47, 46, 1201))).round().astype(">i2")
    (tmp_path / "tiles").mkdir()
    heights.tofile("N46W072.hgt")
    if name.endswith("zip"):
        zipped(f"tiles/{name}", {"N46W072.hgt": "N46W072.hgt"})
    else:
        (tmp_path / "tiles" / name).write_bytes((gzip.compress if "gz" in name else bytes)(heights.tobytes()))
    for uri in ("tiles", f"tiles/{name}"):
        assert read(elevation=uri) == pytest.approx(EXPECTED.expected, abs=0.5)
    assert [path.name for path in (tmp_path / "tiles").iterdir()] == [name]


def test_a_mask_beside_a_dem_is_not_taken_for_a_tile():
    zipped("dem.zip", {"a_count.tif": dem("count.tif", HEIGHTS * 0), "a_dem.tif": dem()})
    with pytest.raises(GeowindError, match=r"a_count\.tif and a_dem\.tif cover the same ground") as error:
        read(elevation="dem.zip")
    assert read(elevation=remedy(error, "dem.zip")) == [0, 0]
    assert read(elevation={"uri": "dem.zip", "layer": "*_dem.tif"}) == EXPECTED


def test_a_folder_of_geotiffs_of_the_same_ground_is_still_a_mosaic_but_says_so(tmp_path, caplog):
    (tmp_path / "tiles").mkdir()
    dem("tiles/count.tif", HEIGHTS * 0)
    dem("tiles/dem.tif")
    assert read(elevation={"uri": "tiles", "layer": "dem.tif"}) == EXPECTED
    assert not caplog.messages
    assert read(elevation="tiles") == [0, 0]
    assert "read as one mosaic" in caplog.text


def test_containers_that_are_not_read_say_why_and_what_to_do(tmp_path):
    with tarfile.open("dem.tar.gz", "w:gz") as archive:
        archive.add(dem())
    zipped("odd.zip", {"dem.grd": "dem.tif"})
    (tmp_path / "cut.zip").write_bytes((tmp_path / "odd.zip").read_bytes()[:500])
    shutil.unpack_archive("dem.tar.gz", "untarred", filter="data")
    shutil.unpack_archive("odd.zip", "odd")
    causes = {"dem.tar.gz": "Unpack it", "odd.zip": "no raster", "cut.zip": "whole copy", "odd": "by a pattern"}
    for uri, cause in causes.items():
        with pytest.raises(GeowindError, match=f"{uri}: .*{cause}"):
            read(elevation=uri)
    for uri in ("untarred", "odd/dem.grd", "odd/*.grd"):
        assert read(elevation=uri) == EXPECTED


def test_shapefiles_and_masks_in_zipped_folders(tmp_path):
    def cells(**sources):
        study = write_study(".", **{"elevation": dem(), "grid": GRID} | sources)
        return int(geowind.map_covariates(study, "z.tif", ["elevation"], overwrite=True)["elevation"].count())

    for name, east in (("half", -71.5), ("all", -71.4)):
        gpd.GeoSeries([shapely.box(-71.6, 46.4, east, 46.6)], crs=4326).to_file(f"{name}.shp")
    half = {f"My area/v1/{file.name.upper()}": file for file in tmp_path.glob("half.*")}
    zipped("one.zip", half)
    zipped("two.zip", half | {f"other/{file.name}": file for file in tmp_path.glob("all.*")})
    expected = cells(grid=GRID | {"area": "half.shp"})
    assert cells(grid=GRID | {"area": "one.zip"}) == expected < 0.7 * cells()
    with pytest.raises(GeowindError, match="it has the layers HALF, all"):
        cells(grid=GRID | {"area": "two.zip"})
    assert cells(grid=GRID | {"area": {"uri": "two.zip", "layer": "HALF"}}) == expected
    zipped("mask.zip", {"m/mask.tif": dem("mask.tif", (mesh(CELLS, (40, 40))[0] < -71.5).astype("uint8"))})
    shutil.unpack_archive("one.zip", "land")
    for uri in ("one.zip", "mask.zip", "land"):
        assert read("water_share_500m", land_water=uri) == pytest.approx([0, 1], abs=1e-4)


@pytest.mark.parametrize("crs", ["EPSG:3460", "auto"])
def test_a_map_across_the_antimeridian_is_that_of_one_file_past_180(crs):
    west = Affine(0.001, 0, 179.98, 0, -0.001, -16.78)
    dem("whole.tif", transform=west)
    dem("w.tif", HEIGHTS[:, :20], transform=west)
    dem("e.tif", HEIGHTS[:, 20:], transform=Affine(0.001, 0, -180, 0, -0.001, -16.78))

    def mapped(uri, bounds=None):
        study = write_study(".", elevation=uri, grid={"crs": crs, "resolution": 250, "bounds": bounds})
        return geowind.map_covariates(study, "z.tif", ["elevation"], overwrite=True)["elevation"].load()

    xr.testing.assert_allclose(mapped(["w.tif", "e.tif"]), mapped("whole.tif"), atol=0.01)
    across = mapped(["e.tif", "w.tif"], [179.99, -16.81, -179.99, -16.79])
    xr.testing.assert_allclose(across, mapped("whole.tif", [179.99, -16.81, 180.01, -16.79]), atol=0.01)
    with pytest.raises(GeowindError):
        mapped("whole.tif", [179.995, -16.81, 179.985, -16.79])


@pytest.mark.parametrize(
    ("source", "keys", "words"),
    [
        ("elevation", {"legend": "igbp", "timezone": "utc"}, "`legend`, `timezone` have no effect on a DEM"),
        ("elevation", {"layer": "z"}, "`layer` has no effect"),
        ("elevation", {"bounds": [-72, 46, -71, 47]}, "`bounds` has no effect"),
        ("elevation", {"coverage": [-72, 46, -71, 47]}, "`coverage` has no effect"),
        ("land_water", {"uri": "land.gpkg", "nodata": 0}, "`nodata` has no effect on a land-water mask made from poly"),
    ],
)
def test_a_key_without_effect_is_named_and_the_study_still_opens(source, keys, words, caplog):
    dem()
    gpd.GeoSeries([shapely.box(-72, 46, -71, 47)], crs=4326).to_file("land.gpkg")
    assert read(**{source: {"uri": "dem.tif", **keys}}) == EXPECTED
    assert words in caplog.text


def test_a_coverage_may_cross_the_antimeridian():
    coverage = Coverage.of(Entry(uri="dem.tif", coverage=(177, -20, -178, -15)))
    assert coverage.contains(np.array([176, 179, -179, -177]), np.full(4, -17)).tolist() == [False, True, True, False]


@pytest.mark.parametrize(
    ("declared", "metres"), [({"units": ["ft"]}, 914.4), ({"scales": [0.1]}, 300), ({"offsets": [-2000]}, 1000)]
)
def test_overviews_have_the_unit_scale_and_offset_of_their_file(declared, metres):
    """GDAL reports none of the three for an overview."""
    plain = flat_raster("plain.tif", lambda x, y: 3000 + x / 100, cell=30, size=1024)
    with rasterio.open(plain, "r+") as file:
        for name, value in declared.items():
            setattr(file, name, value)
    rasterio.shutil.copy(plain, "dem.tif", driver="COG", blocksize=128, resampling="average")
    study = write_study(".", elevation={"uri": "dem.tif", "overviews": True}, grid={"crs": FLAT, "resolution": 100})
    names = ["elevation_100m", "elevation_10000m"]
    np.testing.assert_allclose(covariates_xy(study, names, 0, 0)[names], metres, rtol=1e-4)


@pytest.mark.parametrize("fault", [None, "feet", "limit", "tile", "overviews"])
def test_only_the_results_of_a_misread_file_are_out_of_date(fault, tmp_path, monkeypatch, caplog):
    """The earlier results are made with no correction on record, as the first release made them."""
    study = build_world(tmp_path, stations=12)
    (tmp_path / "tiles").mkdir()
    shutil.copy("dem.tif", "atlas.tif")
    shutil.move("dem.tif", "tiles/dem.tif")
    with rasterio.open("tiles/dem.tif", "r+") as file:
        file.units = ["ft" if fault == "feet" else "m"]
    with rasterio.open("atlas.tif", "r+") as file:
        file.write(np.full((1, 1, 1), -3.4e38 if fault == "limit" else np.nan, "float32"), window=((0, 1), (0, 1)))
        file.build_overviews([2])
        file.scales = [2]
    if fault == "tile":
        dem("tiles/MORE.TIF", transform=Affine(0.01, 0, -66.4, 0, -0.01, 48))
    edit_study(
        study,
        elevation="tiles",
        extra_covariates={"atlas": {"uri": "atlas.tif", "overviews": fault == "overviews"}},
        grid={"crs": "EPSG:3979", "resolution": 20_000},
        model={"recipe": "linear", "covariates": ["elevation"], "features": 1},
        validation={"folds": 2, "repeats": 1, "schemes": []},
        map={"layers": ["mean_speed"]},
    )
    with monkeypatch.context() as patch:
        patch.setattr(Sources, "corrections", lambda self: {})
        geowind.fit(study)
        geowind.make_map(study)
    geowind.predict_points(study, pd.DataFrame({"lon": [-64], "lat": [47]}))
    assert ("the way geowind reads" in caplog.text) == bool(fault)
    if fault:
        with pytest.raises(GeowindError, match="source"):
            geowind.make_map(study)
    else:
        geowind.make_map(study)
