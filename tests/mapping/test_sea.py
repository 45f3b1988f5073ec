"""Open water gets the raster of sea wind, corrected near buoys, or else is said to be unknown."""

import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Geod, Transformer

import geowind

from seasons import COAST, MODEL, MONTH_ANGLES, SEA_MEAN, sea_months, widen_the_sea, write_bands
from world import build_world, edit_study, load_map

FAR = pd.DataFrame({"lon": [-59.0], "lat": [46.5]})
BUOY = pd.DataFrame({"lon": [-61.8], "lat": [46.5]})
UNDER_ICE = pd.DataFrame({"lon": [-62.2], "lat": [47.95]})
MONTHS = [f"speed_index_by_month_{month}" for month in range(1, 13)]


@pytest.fixture(scope="module")
def seaside(seasonal, tmp_path_factory):
    """A fitted study of the seasonal stations, with a wide sea and a monthly raster of its wind."""
    folder = tmp_path_factory.mktemp("seaside")
    keys = {
        "stations": {"summary": str(seasonal.parent / "out/stations.csv")},
        "sea_wind": {"uri": write_bands(folder / "sea.tif", sea_months), "height": 10},
        "model": MODEL,
        "validation": {"folds": 2, "repeats": 1, "schemes": []},
        "heights": [100],
        "map": {"cycles": ["month", "hour"], "at_heights": ["interval"]},
    }
    study = edit_study(build_world(folder, stations=1), **keys)
    widen_the_sea(folder)
    geowind.fit(study)
    return study


def refitted(seaside, folder, buoys=None, **changes):
    study = geowind.load_study(seaside, output=folder / "out", **changes)
    if buoys is not None:
        BUOY.assign(station_id="buoy", **buoys).to_csv(folder / "buoys.csv", index=False)
        network = {"name": "buoys", "summary": {"uri": folder / "buoys.csv", "units": "m/s"}}
        study = geowind.load_study(study, stations={"summary": study.stations.summary, "networks": [network]})
    return study, geowind.fit(study)


def test_the_open_sea_has_the_rasters_wind_and_the_shear_of_water(seaside):
    found = geowind.predict_points(seaside, FAR).iloc[0]
    assert found["mean_speed"] == pytest.approx(SEA_MEAN, abs=0.02)
    assert found["mean_speed_100m"] / found["mean_speed"] == pytest.approx(10**0.11, rel=0.002)
    assert found[MONTHS].tolist() == pytest.approx(1 + 0.3 * np.cos(MONTH_ANGLES), abs=0.01)
    assert set(found.filter(like="_by_hour")) == {1}
    assert found[["applicable", "sea_wind_share", "calm_fraction"]].tolist() == [1, 1, 0]
    assert found["mean_speed_high"] / found["mean_speed"] == pytest.approx(np.exp(1.645 * 0.08), abs=0.005)
    # The stable air of early summer adds to the shear.
    assert found["speed_index_by_month_100m_6"] > found["speed_index_by_month_6"]


def test_the_sea_takes_over_without_a_step_and_leaves_the_land_alone(seaside, tmp_path):
    line = pd.DataFrame({"lon": np.arange(-63, -62.05, 0.002), "lat": 46.5})
    ours = geowind.predict_points(seaside, line)
    without = geowind.predict_points(refitted(seaside, tmp_path, sea_wind=None)[0], line)
    on_land = line["lon"] < COAST - 0.01
    shared = without.columns.drop("geometry")
    assert ours[shared][on_land].equals(without[shared][on_land])
    for name in ("mean_speed", "mean_speed_100m", "mean_speed_high"):
        change = np.log(ours[name] / without[name]).to_numpy()
        assert abs(np.diff(change)).max() < 0.04 * change[-1]  # in 150 m
    assert ours["mean_speed"].iloc[-1] > 1.2 * ours["mean_speed"].iloc[0]


def test_a_lake_stays_calmer_than_the_sea_under_the_same_raster(seaside):
    lake = geowind.predict_points(seaside, pd.DataFrame({"lon": [-65.0], "lat": [47.0]}))
    assert lake["sea_wind_share"][0] > 0.2
    assert lake["mean_speed"][0] < 0.85 * SEA_MEAN


def test_a_gap_or_the_lack_of_a_raster_is_not_applicable_and_point_warns(seaside, tmp_path, caplog):
    assert geowind.predict_points(seaside, BUOY)["applicable"][0] == 1
    assert "open water" not in caplog.text
    assert geowind.predict_points(seaside, UNDER_ICE)["applicable"][0] == 0
    assert "1 of 1 points are on open water, where `sea_wind` has a gap" in caplog.text
    study, _ = refitted(seaside, tmp_path, sea_wind=None)
    assert geowind.predict_points(study, UNDER_ICE.assign(lat=46.5))["applicable"][0] == 0
    assert "the study has no `sea_wind`" in caplog.text


@pytest.mark.parametrize("marked", [{"kind": "moored buoy"}, {}])
def test_a_buoy_corrects_the_raster_near_itself_and_not_the_open_sea(seaside, tmp_path, marked):
    at_10m = 7.0 * np.log(10 / 2e-4) / np.log(4 / 2e-4)
    study, result = refitted(seaside, tmp_path, pd.DataFrame({"mean_speed": [7.0], "height_m": 4, **marked}))
    near, far = geowind.predict_points(study, pd.concat([BUOY, FAR]))["mean_speed"]
    assert at_10m < near < at_10m + 0.3 * (SEA_MEAN - at_10m)
    assert far == pytest.approx(SEA_MEAN, rel=0.01)
    score = result.scores["sea"]["by_station"]["buoys/buoy"]
    assert score["observed"] == pytest.approx(at_10m, rel=1e-3)
    assert score["held_out"] == pytest.approx(geowind.predict_points(seaside, BUOY)["mean_speed"][0], abs=0.01)
    listed = geowind.station_results(study).set_index("station_id")
    assert listed["predicted"]["buoy"] == pytest.approx(7 * score["held_out"] / at_10m, abs=0.01)
    assert "buoy" not in set(result.out_of_fold["station_id"])


def test_a_pier_among_the_buoys_leaves_the_land_alone_and_hardly_drags_the_sea_down(seaside, tmp_path, caplog):
    pier = pd.DataFrame({"mean_speed": [0.7 * SEA_MEAN], "surface": "water", "lon": COAST, "lat": 46.5})
    study, result = refitted(seaside, tmp_path, pier)
    places = pd.DataFrame({"lon": [-62.7, -62.3], "lat": 46.5})
    land, sea = (
        geowind.predict_points(study, places)["mean_speed"] / geowind.predict_points(seaside, places)["mean_speed"]
    )
    assert land == 1
    assert 0.97 < sea < 1
    assert "sea" not in result.scores
    assert "unusable" not in caplog.text


def summer_buoy(factor):
    speeds = factor * SEA_MEAN * (1 + 0.3 * np.cos(MONTH_ANGLES))
    means = {f"m{month:02}": [speed if 5 <= month <= 9 else None] for month, speed in enumerate(speeds, 1)}
    return pd.DataFrame(means).assign(surface="water")


def test_a_buoy_that_is_lifted_for_the_winter_teaches_only_its_own_months(seaside, tmp_path):
    def monthly_speeds(factor):
        (tmp_path / str(factor)).mkdir()
        found = geowind.predict_points(refitted(seaside, tmp_path / str(factor), summer_buoy(factor))[0], BUOY)
        return found["mean_speed"][0] * found[MONTHS].to_numpy()[0]

    agreeing = monthly_speeds(1)
    assert agreeing.mean() == pytest.approx(SEA_MEAN, rel=0.01)
    ratios = monthly_speeds(0.8) / agreeing
    assert ratios[6] < 0.88
    assert ratios[0] == pytest.approx(1, abs=0.04)


def test_a_summer_buoy_cannot_correct_an_annual_raster_and_is_named(seaside, tmp_path, caplog):
    annual = write_bands(tmp_path / "year.tif", lambda lon, lat: np.full((1, 1, 1), 3.6 * SEA_MEAN * 10**0.11))
    sea_wind = {"uri": annual, "height": 100, "units": "km/h"}
    study, result = refitted(seaside, tmp_path, summer_buoy(1), sea_wind=sea_wind)
    assert geowind.predict_points(study, BUOY)["mean_speed"][0] == pytest.approx(SEA_MEAN, abs=0.02)
    assert "unusable_buoy" in caplog.text
    assert "a band for each month" in result.quality.query("check == 'unusable_buoy'")["detail"].item()


def test_without_a_raster_a_buoy_speaks_for_the_water_around_it(seaside, tmp_path):
    buoys = pd.DataFrame({"mean_speed": [8.0], "surface": "water"})
    study = geowind.load_study(seaside, sea_wind=None)
    study = geowind.load_study(study, elevation={"uri": "dem.tif", "fill": 0})
    study, _ = refitted(study, tmp_path, buoys)
    found = geowind.predict_points(study, pd.concat([BUOY, FAR]))
    assert found["applicable"].tolist() == [1, 0]
    assert found["mean_speed"].iloc[0] == pytest.approx(8, rel=0.1)


@pytest.mark.parametrize(
    ("bands", "keys", "words"),
    [
        (np.full(5, 9.0), {}, "it has 5 bands"),
        ([600.0], {}, "no mean wind speed"),
        ([-999.0], {}, "no mean wind speed"),
        ([9.0], {"units": "W/m2"}, "no unit of speed"),
    ],
)
def test_a_raster_that_is_no_mean_speed_is_refused(seaside, tmp_path, bands, keys, words):
    path = write_bands(tmp_path / "bad.tif", lambda lon, lat: np.reshape(bands, (-1, 1, 1)))
    with pytest.raises(geowind.GeowindError, match=rf"bad\.tif.*({words}|nodata)"):
        refitted(seaside, tmp_path, sea_wind={"uri": path, "height": 10, **keys})


def test_a_model_is_not_used_with_another_sea_than_it_was_fitted_to(seaside, caplog):
    with pytest.raises(geowind.GeowindError, match="fitted with `sea_wind`"):
        geowind.predict_points(geowind.load_study(seaside, sea_wind=None), FAR)
    geowind.predict_points(geowind.load_study(seaside, sea_wind={"uri": "sea.tif", "height": 50}), FAR)
    assert "out of date" in caplog.text


@pytest.mark.parametrize("has_area", [True, False])
def test_offshore_km_adds_the_sea_that_far_from_the_coast(seaside, tmp_path, has_area):
    import geopandas as gpd

    grid = {"crs": "EPSG:3979", "resolution": 3000}
    if has_area:
        gpd.GeoSeries([shapely.box(-64, 46.3, COAST, 47.3)], crs=4326).to_file(tmp_path / "area.geojson")
        grid["area"] = tmp_path / "area.geojson"

    def mapped(name, tile_size=512, **keys):
        study = geowind.load_study(seaside, grid=grid | keys)
        geowind.make_map(study, tmp_path / name, tile_size=tile_size)
        return load_map(tmp_path / name)

    land = mapped("land.zarr")
    whole = mapped("whole.zarr", offshore_km=100)
    assert whole.equals(mapped("tiled.zarr", tile_size=23, offshore_km=100))
    on_land = whole.sel(x=land.x, y=land.y).where(land["mean_speed"].notnull())
    assert on_land.equals(land)

    lon, lat = Transformer.from_crs(3979, 4326, always_xy=True).transform(*np.meshgrid(whole.x, whole.y))
    kilometres = Geod(ellps="WGS84").inv(lon, lat, np.full_like(lon, COAST), lat)[2] / 1000
    off_the_coast = (lon > COAST) & (abs(lat - 46.8) < 0.45)
    for name in whole:
        has_value = whole[name].notnull().to_numpy().reshape(-1, *lon.shape)
        assert has_value[:, off_the_coast & (kilometres < 97)].all()
        assert not has_value[:, off_the_coast & (kilometres > 103)].any()
    if has_area:
        assert not whole["mean_speed"].notnull().to_numpy()[lon < -64.05].any()


def test_offshore_km_needs_a_mask(seaside):
    study = geowind.load_study(seaside, land_water=None, grid={"crs": "auto", "resolution": 2000, "offshore_km": 9})
    with pytest.raises(geowind.GeowindError, match="Add `land_water`"):
        geowind.fit(study)
