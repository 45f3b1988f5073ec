"""The built-in study is small, is what the real records give, and makes a plausible map of Canada."""

import json

import numpy as np
import pandas as pd
import pytest

import geowind
from geowind.distributions.levels import PROBABILITIES, quantile_columns

from world import SHARED, needs_shared


def test_the_demo_is_windy_where_canada_is(cli, tmp_path):
    cli("demo", "-o", tmp_path)
    places = pd.DataFrame({"lon": [-52.8, -95.0, -105.0, -121.0], "lat": [47.6, 74.8, 50.0, 52.0]})
    *windy, interior_bc = geowind.predict_points(tmp_path, places)["mean_speed"]
    assert min(windy) > 4.2
    assert interior_bc < 3.5
    # Mount Logan, Mount Waddington, the Devon and Agassiz ice caps; then Saskatchewan and southern Ontario.
    places = pd.DataFrame(
        {"lon": [-140.4, -125.26, -82.5, -75, -106, -80.5], "lat": [60.57, 51.37, 75.35, 80.4, 51.5, 43.5]}
    )
    assert geowind.predict_points(tmp_path, places)["applicable"].tolist() == [0, 0, 0, 0, 1, 1]
    # Canada has 10 million km² of land and lakes, and its waters to 200 km are about half as much again.
    assert 13.8e6 < geowind.open_map(tmp_path / "wind.zarr")["mean_speed"].count() * 25 < 15e6
    # The Scotian Shelf, the Strait of Georgia and Lake Superior; then Hudson Bay, which freezes.
    waters = pd.DataFrame({"lon": [-61.5, -123.7, -87.5, -85], "lat": [43.8, 49.25, 48, 58]})
    at_sea = geowind.predict_points(tmp_path, waters)
    shelf, strait, lake, _ = at_sea["mean_speed"]
    assert 4 < strait < lake < shelf < 9
    assert at_sea["applicable"].tolist() == [1, 1, 1, 0]
    assert json.loads((tmp_path / "validation.json").read_text())["random"]["mean_quantile_r2"] > 0.42


def test_the_built_in_study_is_small_and_keeps_a_users_edit(tmp_path):
    study = geowind.write_sample(tmp_path)
    assert sum(file.stat().st_size for file in tmp_path.iterdir()) < 3e6
    study.write_text("mine")
    with pytest.raises(geowind.GeowindError, match="already there"):
        geowind.write_sample(tmp_path)


EVERY = quantile_columns("speed", PROBABILITIES)
WINDY = quantile_columns("noncalm", PROBABILITIES)


@needs_shared
def test_the_built_in_table_is_what_the_records_give(tmp_path):
    table = geowind.summarise_stations(SHARED / "canada/hourly.parquet", SHARED / "canada/sites.csv")
    shipped = pd.read_csv(geowind.write_sample(tmp_path).with_name("summary.csv"))
    assert len(table) == 122
    assert len(shipped) == 1006
    shipped = shipped[shipped["network"] == "eccc_hourly"]
    np.testing.assert_allclose(table[["hours", *EVERY, *WINDY]], shipped[["hours", *EVERY, *WINDY]])
