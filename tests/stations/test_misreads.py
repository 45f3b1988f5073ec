"""Tables that could be read as another wind. Each gives the right one, or a message whose remedy works."""

import json

import numpy as np
import pandas as pd
import pytest

import geowind
from geowind.stations.record import Record
from geowind.tables.speed_units import parse_unit

from samples import hours_of, saved

SPEEDS = np.round(5 + 3 * np.sin(np.arange(48.0)), 1)
TIMES = pd.date_range("2021-03-14", periods=48, freq="h")
MEAN = SPEEDS.mean()


def twice(**columns):
    """Two series at the same times, the second twice as fast."""
    table = {name: np.repeat(values, 48) for name, values in columns.items()}
    return table | {"time_utc": np.tile(TIMES, 2), "wind_speed_ms": np.r_[SPEEDS, 2 * SPEEDS], "temp": np.arange(96)}


@pytest.mark.parametrize(("role", "column", "values"), [("station", "Flugplatz", "AB"), ("height", "z", (10, 80))])
def test_repeated_times_stop_the_run_and_name_the_column_that_parts_them(stations, role, column, values):
    table = twice(**{column: list(values)})
    stations(table, fails=["records.csv", "48 of the 96 rows", f"The columns '{column}'", "--column"])
    assert "--keep-first" not in stations.err  # It would throw the second series away.
    assert stations(table, "--where", f"{column}={values[1]}")["mean_speed"].item() == pytest.approx(2 * MEAN, 1e-4)
    assert stations(table, "--column", f"{role}={column}")["mean_speed"].tolist() == pytest.approx(
        [MEAN, 2 * MEAN], 1e-4
    )
    assert stations(table, "--keep-first")["mean_speed"].tolist() == pytest.approx([MEAN], 1e-4)


def test_an_unknown_clock_stops_the_run(stations):
    table = {"date": TIMES.date, "Termin": TIMES.hour, "wind_speed_ms": SPEEDS}
    stations(table, fails=["'Termin'"])
    assert stations(table, "--columns", "time=date,hour=Termin")["hours"].item() == 48


def test_two_files_of_one_name_are_not_one_station(tmp_path):
    for folder, factor in (("a", 1), ("b", 2)):
        (tmp_path / folder).mkdir()
        pd.DataFrame({"time_utc": TIMES, "speed_ms": factor * SPEEDS}).to_csv(tmp_path / folder / "x.csv", index=False)
    with pytest.raises(geowind.GeowindError, match=r"a/x\.csv.*b/x\.csv.*add a column station_id"):
        geowind.read_records(tmp_path)
    for folder in "ab":
        pd.read_csv(tmp_path / folder / "x.csv").assign(station_id=folder).to_csv(tmp_path / folder / "x.csv")
    assert len(geowind.read_records(tmp_path)) == 96


def test_stations_that_follow_one_another_are_told_apart_by_name_or_position(stations, tmp_path):
    table = {"time_utc": TIMES, "wind_speed_ms": SPEEDS}
    assert stations(table | {"Station Name": np.repeat(["A", "B"], 24)})["hours"].to_dict() == {"A": 24, "B": 24}
    assert list(stations(table | {"Station Name": "A"}).index) == ["records"]
    moving = table | {"lon": np.repeat([-71.432, -64.234], 24), "lat": 46.123}
    stations(moving, fails=["554 km apart", "--sites"])
    sites = saved(tmp_path, "station_id,lon,lat\nrecords,-71.432,46.123\n", "sites.csv")
    assert stations(moving, "--sites", sites)["lon"].item() == -71.432


def test_a_low_anemometer_that_was_moved_is_brought_to_ten_metres_from_each_height(stations):
    heights = np.repeat([6, 15], 24)
    speeds = SPEEDS * np.log(heights / 0.03) / np.log(10 / 0.03)
    found = stations({"time_utc": TIMES, "wind_speed_ms": speeds, "height_m": heights})
    assert found["mean_speed"].item() == pytest.approx(MEAN, 1e-4)


def test_each_hour_counts_once_and_ten_minutes_keep_their_spread(stations):
    storm = pd.DataFrame({"time_utc": TIMES[SPEEDS > 7].repeat(3), "wind_speed_ms": SPEEDS[SPEEDS > 7].repeat(3)})
    storm["time_utc"] += pd.to_timedelta(np.resize([10, 25, 40], len(storm)), "min")
    hourly = pd.DataFrame({"time_utc": TIMES, "wind_speed_ms": SPEEDS})
    plain = stations(hourly).iloc[0]
    crowded = stations(pd.concat([hourly, storm])).iloc[0]
    columns = ["hours", "mean_speed", "mean_cube"]
    assert crowded[columns].tolist() == plain[columns].tolist()
    assert crowded.filter(like="speed_q").tolist() == pytest.approx(plain.filter(like="speed_q").tolist(), abs=0.06)
    gusty = np.random.default_rng(0).weibull(2, 288).round(2) * 6
    found = stations({"time_utc": pd.date_range("2021", periods=288, freq="10min"), "wind_speed_ms": gusty})
    assert found["speed_q95"].item() == pytest.approx(np.quantile(gusty, 0.95, method="median_unbiased"), 1e-5)


def test_hourly_years_count_as_much_as_years_of_ten_minutes(stations):
    times = pd.date_range("2020", periods=10, freq="h").append(pd.date_range("2021", periods=1140, freq="10min"))
    speeds = np.r_[np.full(10, 20.0), np.resize([1, 2, 3], 1140)]
    assert stations({"time_utc": times, "wind_speed_ms": speeds})["mean_speed"].item() == 2.9


def test_a_trend_sees_the_routine_reports_alone():
    minutes = np.array([54, 70, 85, 114, 174, 200])
    record = Record((60 * minutes).astype("datetime64[s]"), np.arange(6.0))
    assert record.routine().speed.tolist() == [0, 3, 4, 5]


@pytest.mark.parametrize(
    ("header", "size"),
    [
        *((name, 0.1) for name in ("FF (0.1 m/s)", "speed [0,1 m/s]", "wind_speed_tenths_ms", "ws_0.1ms", "WS (dm/s)")),
        *((name, 0.1) for name in ("Speed (m/s*10)", "Wind speed x10 (m/s)", "Speed (1/10 m/s)", "speed_0_1_ms")),
        ("Speed (tenths of knots)", 0.0514444),
        ("Speed (cm/s)", 0.01),
        ("Speed (ft/s)", 0.3048),
        ("windspeedmph", 0.44704),
        ("Wind speed, 10 min mean (km h-1)", 1 / 3.6),
        ("Wind speed at 10 m (m s**-1)", 1),
        ("Vitesse du vent (nœuds)", 0.514444),
    ],
)
def test_a_factor_in_a_header_is_applied(tmp_path, header, size):
    path = saved(tmp_path, pd.DataFrame({"time_utc": TIMES[:1], header: [42]}).to_csv(index=False))
    assert geowind.read_records(path)["wind_speed_ms"].item() == pytest.approx(42 * size, 1e-5)


@pytest.mark.parametrize("unit", ["m/s2", "m/s^2", "10 km/h", "km/day", "furlong m/s", "0 m/s", "Beaufort", "m/s x 7"])
def test_a_unit_that_is_not_wholly_understood_is_refused(stations, unit):
    assert parse_unit(unit) is None
    stations({"time_utc": TIMES, "FF": SPEEDS}, "--units", unit, fails=["unknown units"])
    if unit not in ("furlong m/s", "m/s2"):
        table = {"time_utc": TIMES, f"Speed ({unit})": 2 * SPEEDS}
        stations(table, fails=["is not understood", "--units", "--scale"])
        assert stations(table, "--units", "m/s", "--scale", 0.5)["mean_speed"].item() == pytest.approx(MEAN, 1e-5)
        assert "is not understood, so it is read in 0.5 m/s" in stations.err


def test_scale_nodata_and_height_are_honoured(stations):
    table = {"time_utc": TIMES, "FF": np.r_[555, 10 * SPEEDS[1:]]}
    for options in (("--units", "0.1 m/s"), ("--units", "m/s", "--scale", 0.1), ("--units", "0.1 m/s", "--scale", 0.1)):
        found = stations(table, *options, "--nodata", 555, "--height", 60)
        assert found[["hours", "mean_speed", "height_m"]].iloc[0].tolist() == pytest.approx([47, SPEEDS[1:].mean(), 60])
    table = {"time_utc": TIMES, "wind_speed_ms": 10 * SPEEDS}
    stations(table, "--units", "0.1 m/s", fails=["Remove `units`", "--scale"])
    assert stations(table, "--scale", 0.1)["mean_speed"].item() == pytest.approx(MEAN, 1e-5)


@pytest.mark.parametrize(
    ("header", "height"),
    [("WS50M", 50), ("ws_80", 80), ("Speed 60.5 m A", 60.5), ("wind_speed_164ft", 49.99), ("Spd 80 m S", 80)],
)
def test_a_height_in_a_header_is_kept(stations, header, height):
    found = stations({"time_utc": TIMES, header: SPEEDS}, "--units", "knots")
    assert found[["height_m", "mean_speed"]].iloc[0].tolist() == pytest.approx([height, MEAN * 1852 / 3600], 1e-5)
    assert f"speed from '{header}'; unit knots; times in UTC; height {height:g} m" in " ".join(stations.err.split())


@pytest.mark.parametrize(
    "others",
    [
        {"BattMin": 12.5, "T2m": 3},
        {"AirTC_Avg": SPEEDS},
        {"ch2": SPEEDS},
        {"X2": 12.5 + SPEEDS / 50},
        {"X2": SPEEDS - 5},
        {"X2": 9 * SPEEDS},
    ],
)
def test_channels_are_not_stations(stations, others):
    table = {"time_utc": TIMES, "X1": SPEEDS} | others
    stations(table, "--units", "m/s", fails=["--column speed=NAME"])
    assert stations(table, "--units", "m/s", "--column", "speed=X1")["hours"].to_dict() == {"records": 48}


def test_components_give_speed_and_direction(tmp_path):
    path = saved(
        tmp_path, "time_utc,u100,v100\n2021-03-14 00:00,-9,0\n2021-03-14 01:00,0,-2\n2021-03-14 02:00,-999,1\n"
    )
    found = hours_of(geowind.read_records(path, units="m/s"))
    assert found == [["2021-03-14 00:00", 9, 90], ["2021-03-14 01:00", 2, 360]]


@pytest.mark.parametrize(
    ("header", "written", "degrees"),
    [
        ("dir", ["VRB", "270", "Calm"], [None, 270, None]),
        ("dir", ["NO", "E", "OSO"], [315, 90, 247.5]),
        ("dir", ["NO", "W", "OSO"], [45, 270, 112.5]),
        ("dir", ["North-West", "10°", "south"], [315, 10, 180]),
        ("dir (rad)", [np.pi, 0, -np.pi / 2], [180, 360, 270]),
        ("dir", [-90, 90, -999], [270, 90, None]),
    ],
)
def test_directions_in_words_and_other_units(tmp_path, header, written, degrees):
    path = saved(tmp_path, pd.DataFrame({"time_utc": TIMES[:3], "speed_ms": 3, header: written}).to_csv(index=False))
    assert [row[2] for row in hours_of(geowind.read_records(path))] == degrees


def test_the_other_options_that_messages_recommend(stations, tmp_path, cli):
    table = {"time_utc": TIMES, "speed_ms": SPEEDS}
    stations(table | {"dir": np.arange(48) % 36 + 1}, fails=["--direction-units"])
    assert len(stations(table | {"dir": np.arange(48) % 36 + 1}, "--direction-units", "tens")) == 1
    stations(table | {"dir_a": 1, "dir_b": 2}, fails=["--column direction=NAME"])
    assert len(stations(table | {"dir_a": 1, "dir_b": 2}, "--column", "direction=dir_b")) == 1
    stations({"wann": TIMES, "speed_ms": SPEEDS}, fails=["--column time=NAME"])
    found = stations({"wann": TIMES, "speed_ms": SPEEDS}, "--column", "time=wann", "--timezone", -5)
    assert found["utc_offset_h"].item() == -5
    polish = pd.DataFrame(table | {"station": "Łeba"}).to_csv(index=False).encode("cp1250")
    assert list(stations(polish, "--encoding", "cp1250").index) == ["Łeba"]
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for sheet in "AB":
            pd.DataFrame(table | {"station": sheet}).to_excel(book, sheet_name=sheet, index=False)
    stations((tmp_path / "book.xlsx").read_bytes(), fails=["--sheet"])
    assert list(stations((tmp_path / "book.xlsx").read_bytes(), "--sheet", "B").index) == ["B"]


def test_a_footer_is_left_out_but_a_damaged_last_row_is_not(stations):
    text = pd.DataFrame({"time_utc": TIMES, "speed_ms": SPEEDS}).to_csv(index=False)
    for footer in ("Mean,5.0\n", '\nRows,48\nSource: "us, them, and others, 2021\n', "End of data\n"):
        assert stations(text + footer)["hours"].item() == 48
        assert "footer is left out" in stations.err
    stations(text + "tomorrow,5.0\n", fails=["line 50", "not a time"])


def test_a_model_of_records_that_an_earlier_release_misread_is_fitted_again(study, cli):
    model = study.parent / "out/model/model.json"
    content = json.loads(model.read_text())
    del content["about"]["readers"]
    model.write_text(json.dumps(content))
    assert "Fitting again" not in cli("run", study).err
    table = pd.read_csv(study.parent / "out/stations.csv", dtype={"station_id": str})
    table.loc[3, "mean_speed"] *= 1.07
    table.to_csv(study.parent / "out/stations.csv", index=False)
    assert "the wind at station 003" in " ".join(cli("run", study).err.split())


def test_a_column_of_minutes_can_be_named(stations):
    table = {"date": "2021-03-14", "hour": np.arange(48) // 6, "Takt": np.arange(48) % 6 * 10, "speed_ms": SPEEDS}
    stations(table, fails=["'Takt'", "minute"])
    assert stations(table, "--column", "minute=Takt")["mean_speed"].item() == pytest.approx(MEAN, 1e-5)


def test_a_unit_in_a_column_or_in_the_preamble_is_not_overlooked(stations):
    table = pd.DataFrame({"time_utc": TIMES, "FF": 10 * SPEEDS, "sensor_height_ft": 200})
    for text in ("Units: 0.1 m/s\n" + table.to_csv(index=False), table.assign(unit="dm/s").to_csv(index=False)):
        assert stations(text)[["mean_speed", "height_m"]].iloc[0].tolist() == pytest.approx([MEAN, 60.96], 1e-5)
        stations(text, "--units", "knots", fails=["not knots"])
    mixed = table.assign(unit=np.resize(["km/h", "m/s"], 48), FF=SPEEDS * np.resize([3.6, 1], 48))
    assert stations(mixed)["mean_speed"].item() == pytest.approx(MEAN, 1e-5)
    stations(mixed.assign(unit=np.resize(["km/h", "m/s", ""], 48)), fails=["does not say its unit"])


def test_turbines_side_by_side_are_still_stations(stations):
    table = {"time_utc": TIMES} | dict.fromkeys(["T1", "T2", "P3", "X10", "Tenth Line (m/s)"], SPEEDS)
    found = stations(table, "--units", "m/s")["mean_speed"].to_dict()
    assert found == pytest.approx(dict.fromkeys(["P3", "T1", "T2", "Tenth Line", "X10"], MEAN), 1e-5)
