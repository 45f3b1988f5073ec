"""Built-in knowledge of terrain takes over where the stations do not reach, and only there."""

import numpy as np
import pandas as pd
import pytest

import geowind
from geowind.models.mountains.terms import built_in_slopes

from europe import LOWLAND_RISE, RISE, SUMMIT_RISE, european_stations, european_study, european_training, teach
from peaks import PLAIN_SPEED, build_peaks, ground, on_the_peaks, on_the_plain, places
from world import flat_raster, load_map, needs_shared

SUMMIT = places(0, 0)
DOWNHILL = places(np.arange(0, 12_001, 100), np.zeros(121))
CLIMATE = {"built_in_share": True, "at_heights": ["interval"], "sectors": 4, "return_periods": [50]}


def fitted(folder, *stations, **changes):
    study = build_peaks(folder, *stations, **changes)
    geowind.fit(study)
    return study


def at_summit(study):
    return geowind.predict_points(study, SUMMIT).iloc[0]


@pytest.fixture(scope="module")
def lowland(tmp_path_factory):
    study = build_peaks(tmp_path_factory.mktemp("lowland"), map=CLIMATE)
    geowind.run(study)
    return study


@pytest.fixture(scope="module")
def untaught(lowland, tmp_path_factory):
    model = geowind.load_study(lowland).model.model_dump() | {"mountains": False}
    study = geowind.load_study(lowland, output=tmp_path_factory.mktemp("untaught"), model=model)
    geowind.fit(study)
    return study


def test_the_wind_rises_smoothly_from_the_plain_to_the_summit(lowland):
    found = geowind.predict_points(lowland, DOWNHILL)
    for layer, least_gain in (("mean_speed", 1.6), ("mean_speed_100m", 1.25)):
        speeds = found[layer].to_numpy()
        assert speeds[0] > least_gain * speeds[-1]
        assert (np.diff(speeds[:16]) < 0).all()
        assert abs(np.diff(speeds)).max() < 0.3
    assert found["mean_speed"].iloc[-1] == pytest.approx(PLAIN_SPEED, rel=0.05)


def test_a_summit_says_how_little_is_known_of_it(lowland):
    summit = at_summit(lowland)
    assert (summit["built_in_share"], summit["applicable"]) == (1, 0)
    assert 1.5 < summit["mean_speed"] / summit["mean_speed_low"] < 2
    assert summit["mean_speed_high_100m"] > summit["mean_speed_100m"] * 1.4
    assert 1.5 < summit["extreme_speed_high_50"] / summit["extreme_speed_50"] < 2
    assert "MeteoSwiss" in (lowland.parent / "out/report.html").read_text()


def test_among_the_stations_it_changes_nothing(lowland, untaught):
    layers = ["mean_speed", "power_density", "extreme_speed_50", "built_in_share"]
    found, without = (geowind.predict_points(study, on_the_plain())[layers] for study in (lowland, untaught))
    pd.testing.assert_frame_equal(found, without)


def test_the_speed_the_power_the_roses_and_the_extremes_move_together(lowland, untaught):
    taught = at_summit(lowland)
    without = at_summit(untaught)
    gain = taught["mean_speed"] / without["mean_speed"]
    assert gain > 1.5
    assert without["built_in_share"] == 0
    for layer, power in (
        ("speed_q95", 1),
        ("power_density", 3),
        ("sector_weibull_scale_90", 1),
        ("extreme_speed_50", 1),
    ):
        assert taught[layer] / without[layer] == pytest.approx(gain**power, rel=0.01)


def test_the_shear_falls_on_a_summit_that_has_its_speed_up(lowland):
    summit = at_summit(lowland)
    over_level_ground = 0.37 - 0.0881 * np.log(summit["speed_q50"])
    quantiles = geowind.load_study(lowland, map={"at_heights": ["quantiles"]})
    exponent = np.log10(at_summit(quantiles)["speed_q50_100m"] / summit["speed_q50"])
    assert 0.6 * over_level_ground < exponent < 0.85 * over_level_ground


def test_the_map_shows_where_it_was_used_and_agrees_with_points(lowland):
    wind = load_map(lowland.parent / "out/wind.zarr")
    share = wind["built_in_share"]
    assert "MeteoSwiss" in share.attrs["comment"]
    assert (share.where(np.hypot(wind["x"], wind["y"]) > 6000).max(), share.max()) == (0, 1)
    cell = wind.sel(x=1500, y=500)
    assert geowind.predict_points(lowland, places(1500, 500))["mean_speed"][0] == pytest.approx(cell["mean_speed"])


def test_any_dem_of_a_kilometre_or_finer_gives_the_same_summit(lowland, tmp_path, cli):
    for cell in (200, 1000):
        speed = at_summit(fitted(tmp_path / str(cell), cell=cell))["mean_speed"]
        assert speed == pytest.approx(at_summit(lowland)["mean_speed"], rel=0.06)
    coarse = build_peaks(tmp_path / "coarse", cell=2000)
    assert "too coarse to show summits" in cli("fit", coarse).err
    assert at_summit(coarse)["built_in_share"] == 0


def test_a_sea_floor_does_not_turn_the_shore_into_a_summit(tmp_path):
    study = build_peaks(tmp_path)
    flat_raster(tmp_path / "dem.tif", lambda x, y: np.where(y > 60_000, -3000, ground(x, y) - 290), 500, 340)
    geowind.fit(study)
    assert geowind.predict_points(study, places(15_000, 54_000))["mean_speed"][0] < 1.15 * PLAIN_SPEED


@pytest.mark.parametrize("speed", [4.0, 11.0])
def test_crest_stations_decide(tmp_path, speed):
    summit = at_summit(fitted(tmp_path, on_the_peaks([0, 1, 2, 3, 4, 5, 9, 10, 11, 12, 13, 14], speed)))
    assert summit["mean_speed"] == pytest.approx(speed, rel=0.08)
    assert (summit["built_in_share"], summit["applicable"]) == (0, 1)


def test_one_wild_summit_is_named_and_neither_moves_the_others_nor_makes_its_own_applicable(lowland, tmp_path, cli):
    wild = on_the_peaks([0], 14.0).assign(name="Mount Gale")
    study = build_peaks(tmp_path, wild)
    warnings = [line for line in cli("fit", study).err.splitlines() if line.startswith("warning")]
    assert "40 Mount Gale (14.0 m/s measured" in warnings[0]
    assert pd.read_csv(tmp_path / "out/quality.csv").query("check == 'discounted'")["station_id"].tolist() == [40]
    assert at_summit(study)["mean_speed"] == pytest.approx(at_summit(lowland)["mean_speed"], rel=0.08)
    own_place = geowind.predict_points(study, wild[["lon", "lat"]]).iloc[0]
    assert own_place["applicable"] == 0
    assert own_place["dissimilarity"] > 1


@needs_shared
def test_the_table_is_what_europe_teaches_and_swiss_summits_follow_from_the_rest(tmp_path, monkeypatch):
    data = european_training(tmp_path / "europe")
    np.testing.assert_allclose(built_in_slopes().slopes, teach(data).slopes, atol=0.002)

    stations = european_stations().assign(rise=data.features.rows([RISE])[0])
    elsewhere = teach(data.take(np.flatnonzero(stations["country_fips"] != "SZ")))
    monkeypatch.setattr("geowind.models.fitting.built_in_slopes", lambda: elsewhere)
    swiss = stations[stations["network"] == "swiss_daytime"]
    lowland = swiss[swiss["rise"] < LOWLAND_RISE].drop(columns="rise")
    study = european_study(tmp_path / "swiss", lowland, validation={"folds": 3, "repeats": 1, "schemes": []})
    geowind.fit(study)
    summits = swiss[swiss["rise"] > SUMMIT_RISE]
    errors = np.log(geowind.predict_points(study, summits[["lon", "lat"]])["mean_speed"] / summits["mean_speed"])
    assert abs(errors.mean()) < 0.15
    assert errors.abs().mean() < 0.28
