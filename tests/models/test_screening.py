"""What a fit says, and does, when its stations and its rasters disagree."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from affine import Affine

import geowind

from training_sets import monthly
from world import edit_study, write_raster

QUICK = {"validation": {"folds": 2, "repeats": 1, "schemes": []}, "model": {"recipe": "linear"}}
LAND = shapely.box(-66, 46, -62.6, 48)
LAKE = shapely.Point(-65, 47).buffer(0.2)


@pytest.fixture
def table(study):
    """The study's stations as a table, which the study now reads."""
    edit_study(study, stations={"summary": "table.csv"}, **QUICK)
    stations = pd.read_csv(study.parent / "out/stations.csv", dtype={"station_id": str})
    stations.to_csv(study.with_name("table.csv"), index=False)
    return stations


def findings(study, check):
    quality = pd.read_csv(study.parent / "out/quality.csv", dtype=str).query("check == @check")
    return quality[["station_id", "action"]].to_numpy().tolist()


def test_one_station_in_a_void_is_left_out_and_many_are_an_error(study, table, cli):
    def cut_void(half_width):
        with rasterio.open(study.with_name("dem.tif"), "r+") as dem:
            row, col = dem.index(table["lon"][0], table["lat"][0])
            heights = dem.read(1)
            heights[max(row - half_width, 0) : row + half_width, max(col - half_width, 0) : col + half_width] = np.nan
            dem.write(heights, 1)

    cut_void(3)
    assert "no_elevation: station left out: 000" in cli("fit", study).err
    assert findings(study, "no_elevation") == [["000", "station left out"]]
    cut_void(100)
    cli("fit", study, fails=["dem.tif", "in a void"])


def test_a_station_far_out_at_sea_is_named_and_can_be_dropped(study, table, cli):
    table.loc[[0, 1], "lon"] = [-62.2, -62.58]
    table.to_csv(study.with_name("table.csv"), index=False)
    assert "warning: Quality, at_sea: reported: 000." in cli("fit", study).err
    assert (
        "Using 49 stations" in cli("fit", edit_study(study, stations={"summary": "table.csv", "drop": ["at_sea"]})).err
    )
    assert findings(study, "at_sea") == [["000", "station left out"]]


@pytest.mark.parametrize(("west", "outcome"), [(-65, "they get the median"), (-63.5, "it is not used")])
def test_a_covariate_that_many_stations_lack_is_named(study, table, cli, west, outcome):
    values = np.random.default_rng(0).uniform(5, 8, (20, 40)).astype("float32")
    write_raster(study.with_name("part.tif"), values, Affine(0.1, 0, west, 0, -0.1, 48))
    said = cli("fit", edit_study(study, extra_covariates={"part": "part.tif"})).err
    lacking = int(said.partition("part.tif: `part` has no value at ")[2].split()[0])
    assert (table["lon"] < west - 0.2).sum() <= lacking <= (table["lon"] < west).sum()  # the edge is interpolated
    assert outcome in said


def test_an_own_copy_of_the_atlas_keeps_its_height_and_credit_and_that_of_10_m_is_warned_of(study, table, cli):
    write_raster(study.with_name("copy.tif"), np.full((20, 20), 3, "float32"), Affine(1, 0, -75, 0, -1, 55))
    study.with_name("data_catalog.yaml").write_text("global_wind_atlas_10m: copy.tif")
    edit_study(study, extra_covariates={"atlas": "global_wind_atlas_10m"})
    copy = geowind.load_study(study).extra_covariates["atlas"]
    assert (copy.height, copy.licence, copy.fetch) == (10, "CC BY 4.0", None)
    assert "inside the canopy" in cli("fit", study).err


def test_gshhg_keeps_its_lakes_and_a_mask_without_them_is_warned_of(study, table, cli):
    folder = study.with_name("GSHHS_shp") / "f"
    folder.mkdir(parents=True)
    for level, polygon in {1: LAND.segmentize(0.002), 2: LAKE, 3: LAKE.centroid.buffer(0.03)}.items():
        gpd.GeoDataFrame(geometry=[polygon], crs=4326).to_file(folder / f"GSHHS_f_L{level}.shp")
    assert "lakes" not in cli("fit", edit_study(study, land_water="GSHHS_shp")).err
    places = pd.DataFrame({"lon": [-65, -65.1, -64, -62.3], "lat": 47.0})
    shares = geowind.covariates_at(study, places, ["water_share_2000m"])["water_share_2000m"]
    assert shares.tolist() == pytest.approx([0, 1, 0, 1], abs=0.05)
    said = cli("fit", edit_study(study, land_water="GSHHS_shp/f/GSHHS_f_L1.shp")).err
    assert "GSHHS_f_L1.shp: the mask has land where the land cover has lakes" in said


def test_a_polygon_mask_follows_the_finest_cell_of_the_dem_except_for_an_older_model(study, table, monkeypatch):
    gpd.GeoDataFrame(geometry=[LAND], crs=4326).to_file(study.with_name("land.gpkg"))
    model = {"recipe": "linear", "covariates": ["distance_to_sea"]}
    edit_study(study, elevation={"uri": "dem.tif", "finest_cell": 4000}, land_water="land.gpkg", model=model)
    assert geowind.fit(study).model.about["covariates"]["distance_to_sea"]["finest_cell"] == 4000

    with monkeypatch.context() as earlier:
        earlier.setattr("geowind.models.saving.FORMAT", 3)
        assert geowind.fit(edit_study(study, land_water={"uri": "land.gpkg", "finest_cell": 1100})).model.format == 3
    then = geowind.predict_points(study, table[["lon", "lat"]])["mean_speed"]
    now = geowind.predict_points(edit_study(study, land_water="land.gpkg"), table[["lon", "lat"]])["mean_speed"]
    assert now.tolist() == pytest.approx(then.tolist(), abs=0.03)


@pytest.mark.parametrize(("last_long_year", "period"), [(2014, "2005 to 2024"), (2009, "1990 to 2009")])
def test_the_period_follows_later_records_or_says_that_it_cannot(study, table, cli, last_long_year, period):
    table.assign(first_year=2005, last_year=2024).to_csv(study.with_name("table.csv"), index=False)
    long = pd.concat(monthly(name, range(1970, last_long_year + 1), 4) for name in table["station_id"][:5])
    long.merge(table[["station_id", "lon", "lat"]]).to_csv(study.with_name("long.csv"), index=False)
    networks = [{"name": "recent", "summary": "table.csv"}, {"name": "long", "summary": "long.csv"}]
    said = cli("fit", edit_study(study, stations={"networks": networks})).err
    assert period in geowind.load_model(study.parent / "out/model").about["period"]
    assert ("warning: The map is of 1990-2009" in said) == (last_long_year == 2009)
