"""However a table is written, it gives no wrong number in silence, and it is read rightly once it is described."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

import geowind
from geowind.distributions import PowerCurve
from geowind.stations.settings import StationSettings
from geowind.stations.summary import load_stations

import layouts
from fuzz_readers import attempt
from samples import saved

# These warnings come with right readings too, so they excuse no wrong one.
ROUTINE = ("no position", "Quality,", "is taken to cut out")


def a_record(rng):
    hours = layouts.record(rng)

    def is_right(path, options):
        table = geowind.summarise_stations(path, min_hours=0, **options)
        if table[["station_id", "hours"]].to_numpy().tolist() != [["A1", 60], ["B2", 60]]:
            return False
        records = geowind.read_records(path, **options)
        return (
            np.allclose(table["mean_speed"], hours.groupby("station")["speed"].mean(), atol=1e-3)
            and (records["time_utc"].dt.tz_convert(None) == hours["time"]).all()
            and (records["wind_dir_deg"] == hours["direction"]).all()
        )

    return layouts.written_record(rng, hours), is_right


def a_summary(rng):
    means = pd.Series(rng.uniform(2, 6, 3), ["A1", "B2", "C3"])

    def is_right(path, options):
        stations = load_stations(StationSettings(summary={"uri": str(path), **options}))
        at_10_metres = (
            stations.column("mean_speed") * np.log(10 / 0.03) / np.log(stations.column("height_m", 10) / 0.03)
        )
        return stations.keys == list(means.index) and np.allclose(at_10_metres, means, atol=1e-3)

    return layouts.written_summary(rng, means), is_right


def a_curve(rng):
    shares = np.array([0.01, 0.1, 0.5, 1, 1, 1])
    curve = PowerCurve((3, 5, 8, 12, 13, 25), tuple(shares * rng.choice([800, 3450])), rng.choice([1.05, 1.15]))
    speeds = np.arange(0.25, 30, 0.5)

    def is_right(path, options):
        found = geowind.read_power_curve({"uri": path, **options})
        powers = [np.interp(speeds, one.speeds, one.kilowatts, 0, 0) for one in (found, curve)]
        return np.allclose(*powers, atol=0.1) and found.density == pytest.approx(curve.density)

    return layouts.written_curve(rng, curve), is_right


def outcome(make, seed, folder, caplog):
    """Read one random layout, and then describe it in full whatever came of that."""
    written, is_right = make(np.random.default_rng(seed))
    path = saved(folder, written.text, f"{seed}.csv")
    caplog.clear()
    try:
        result = "right" if is_right(path, written.options) else "warned"
    except geowind.GeowindError:
        result = "refused"
    if result == "warned":
        warnings = [record.getMessage() for record in caplog.records if record.levelname == "WARNING"]
        assert any(path.name in text and not any(words in text for words in ROUTINE) for text in warnings), seed
    assert is_right(path, written.description), seed
    return result


@pytest.mark.parametrize(("make", "count"), [(a_record, 60), (a_summary, 100), (a_curve, 150)])
def test_a_random_layout_is_never_misread_in_silence_and_can_always_be_described(tmp_path, caplog, make, count):
    outcomes = Counter(outcome(make, seed, tmp_path, caplog) for seed in range(count))
    print(outcomes)
    assert outcomes["right"] > count / 6
    assert outcomes["refused"] > count / 6


def test_damaged_files_raise_no_other_error(tmp_path):
    outcomes = {attempt(seed, tmp_path) for seed in range(60)}
    assert outcomes == {"read", "refused"}
