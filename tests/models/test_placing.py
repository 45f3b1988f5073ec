"""A station moves to its stated elevation, but only within the rounding of its position."""

import numpy as np
import pandas as pd
import pytest

import geowind
from geowind.models.training.placing import position_precision

from peaks import HEIGHT, build_peaks
from world import edit_study

TOP = 300 + HEIGHT
# The mountain at 0°, 0°, and those 30 and 60 km east of it, whose tops are at 0.26949° and 0.53898°.
STATIONS = pd.DataFrame(
    {
        "name": ["rounded", "exact", "too far"],
        "lon": [0.01, 0.27812, 0.60],
        "lat": [0.0, 0.00013, 0.0],
        "elevation_m": TOP,
        "mean_speed": 7.0,
    }
)


def test_the_rounding_is_read_from_the_digits():
    lon = np.array([-71.3, 8.783, -71.30333, 11.467, 7.12, 7.123, 7.123456])
    lat = np.array([44.267, 46.167, 44.27061, 47.2166667, 46.31, 46.312, 46.31])
    assert position_precision(lon, lat).tolist() == [1 / 60, 1 / 60, 0, 1 / 60, 0.01, 0.001, 0]


def test_only_the_station_whose_rounding_explains_its_elevation_is_moved(tmp_path):
    study = build_peaks(tmp_path, STATIONS)
    result = geowind.fit(study)
    assert result.stations["lon"][-3:].tolist() == pytest.approx([0, 0.27812, 0.60], abs=0.004)
    assert result.stations["lon"][-2:].tolist() == [0.27812, 0.60]
    moved = result.quality[result.quality["check"] == "placed_by_elevation"]
    assert moved[["station_id", "action"]].to_numpy().tolist() == [["40", "station moved"]]
    assert "at lon 0.01, lat 0; moved" in moved["detail"].iloc[0]

    unchecked = geowind.fit(edit_study(study, stations={"summary": "stations.csv", "checks": False}))
    assert unchecked.stations["lon"][-3:].tolist() == STATIONS["lon"].tolist()
