"""A station's months and hours, and buoys, from records and tables with planted answers."""

import numpy as np
import pandas as pd
import pytest

import geowind
from geowind.core.errors import GeowindError
from geowind.distributions.cycles import HOURS, MONTHS
from geowind.stations.mixing import load_networks

TIMES = pd.date_range("2020-01-01", "2021-12-31 23:00", freq="h", tz="UTC")
LON = -112.5  # half an hour from any zone's meridian


def planted(times=TIMES, **site):
    """Make a record that is 30 % windier in mid-January, and 20 % windier at 14:30 by the sun."""
    solar_time = times.hour + LON / 15
    by_hour = 1 + 0.2 * np.cos(2 * np.pi * (solar_time - 14.5) / 24)
    by_month = 1 + 0.3 * np.cos(2 * np.pi * (times.month - 1) / 12)
    columns = {"time_utc": times, "wind_speed_ms": 5 * by_hour * by_month, "station_id": "a", "lon": LON, "lat": 50}
    return pd.DataFrame(columns | site)


def load(folder, table, kind="records", **keys):
    table.to_csv(folder / "table.csv", index=False)
    (folder / "study.yaml").write_text("version: 1")
    return load_networks(geowind.load_study(folder, stations={kind: "table.csv", "min_hours": 100, **keys}).stations)


@pytest.mark.parametrize(("step", "tolerance"), [(1, 0.002), (3, 0.016)])
def test_a_record_gives_its_months_and_its_solar_hours(tmp_path, step, tolerance):
    stations = load(tmp_path, planted(TIMES[::step]))
    expected_hours = 1 + 0.2 * np.cos(2 * np.pi * (np.arange(24) - 14) / 24)
    expected_months = 1 + 0.3 * np.cos(2 * np.pi * np.arange(12) / 12)
    assert stations.indices(HOURS)[:, 0] == pytest.approx(expected_hours, abs=tolerance)
    assert stations.indices(MONTHS)[:, 0] == pytest.approx(expected_months, abs=0.006)
    assert stations.column("years_of_months") == [2]


def test_a_part_of_the_day_knows_no_cycle_and_a_part_of_the_year_only_its_months(tmp_path):
    by_day = load(tmp_path, planted(TIMES[TIMES.hour > 12]))
    assert np.isnan(by_day.indices(HOURS)).all()
    assert np.isnan(by_day.indices(MONTHS)).all()
    in_summer = load(tmp_path, planted(TIMES[TIMES.month.isin([6, 7, 8])]))
    assert np.isnan(in_summer.indices(HOURS)).all()
    assert np.flatnonzero(np.isfinite(in_summer.indices(MONTHS))).tolist() == [5, 6, 7]


def test_a_written_table_is_read_back_with_its_cycles(tmp_path):
    first = load(tmp_path, planted(height_m=5, kind="moored buoy"))
    second = load(tmp_path, first.table, "summary")
    for cycle in (MONTHS, HOURS):
        assert np.array_equal(first.indices(cycle), second.indices(cycle))
    assert second.on_water.all()
    with pytest.raises(GeowindError, match=r"table\.csv: no column speed_index_by_hour_5"):
        load(tmp_path, first.table.drop(columns="speed_index_by_hour_5"), "summary")


def test_a_buoy_is_brought_to_10_m_by_the_profile_of_water(tmp_path):
    measured = planted()["wind_speed_ms"].mean()
    on_land = load(tmp_path, planted(height_m=5))
    on_water = load(tmp_path, planted(height_m=5), surface="water")
    assert on_land.column("mean_speed") == pytest.approx(measured * np.log(10 / 0.03) / np.log(5 / 0.03), rel=1e-4)
    assert on_water.column("mean_speed") == pytest.approx(measured * np.log(10 / 2e-4) / np.log(5 / 2e-4), rel=1e-4)


def test_only_a_buoy_may_lack_the_winter_in_a_table_of_means(tmp_path):
    means = {f"m{month:02}": [18, 14.4 + 3.6 * (month == 7), 14.4] for month in range(1, 13)}
    means["mean_speed_kmh"] = [18, 15, 14.4]
    table = pd.DataFrame({"station_id": ["pier", "buoy", "closed"], "lon": [-87.1, -87.2, -87.3], "lat": 42, **means})
    table["kind"] = ["fixed", "moored buoy", "fixed"]
    table.loc[1:, ["m01", "m02", "m12"]] = np.nan
    stations = load(tmp_path, table, "summary")
    assert stations.table["station_id"].tolist() == ["pier", "buoy"]
    monthly_means = stations.indices(MONTHS)[:, 1] * stations.column("mean_speed")[1]
    assert monthly_means == pytest.approx([np.nan, np.nan, 4, 4, 4, 4, 5, 4, 4, 4, 4, np.nan], abs=1e-3, nan_ok=True)
