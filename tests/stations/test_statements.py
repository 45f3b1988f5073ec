"""What a file of records states is used, or is named in a warning. What its user states prevails."""

import numpy as np
import pandas as pd
import pytest

import geowind

from samples import remedy, saved

SPEEDS = np.array([3, 4, 5, 6, 5.5, 6.5])
TIMES = pd.date_range("2021-03-21", periods=6, freq="h")
TABLE = pd.DataFrame({"time": TIMES, "wind_speed_ms": SPEEDS})
FROM_2_METRES = np.log(10 / 0.03) / np.log(2 / 0.03)


def lines(layout, factor=1):
    """Write the six hours, with strftime's codes for the time and {} for the speed."""
    return "".join(
        f"{time:{layout}}\n".format(*[round(factor * speed, 3)] * 2) for time, speed in zip(TIMES, SPEEDS, strict=True)
    )


def warnings_of(stations):
    return [line for line in stations.err.splitlines() if line.startswith("warning") and "no position" not in line]


@pytest.mark.parametrize(
    ("preamble", "height"),
    [
        ("Lat=52.16111  Lon=-14.12111  Hub-Height=100  Timezone=01.0", 100),
        ("Location: Latitude  52.16111   Longitude -14.12111\nAnemometer height: 262.5 ft", 80.01),
        ("GPS Location=Lat:52.16111N, Long:14.12111W\nMeasurement height (m),60", 60),
        ("LATITUDE:;52,16111\nLONGITUDE:;-14,12111\nWind speed measured at 50 m above ground", 50),
        ("Latitude: 52.16111 North, Longitude: 14.12111 West, Elevation: 12 m, Height: 40 m", 40),
        ("Site latitude: 52°9'40\" N\nSite longitude: 14°7'16\" W\nsensor_height = 30", 30),
        ("latitude,longitude,height_m\n52.16111,-14.12111,70", 70),
    ],
)
def test_a_preamble_gives_the_position_and_the_height(stations, preamble, height):
    found = stations(f"{preamble}\n{TABLE.to_csv(index=False)}").iloc[0]
    assert found[["lon", "lat", "height_m", "mean_speed"]].tolist() == pytest.approx([-14.12111, 52.16111, height, 5])
    assert not warnings_of(stations)
    assert stations(f"{preamble}\n{TABLE.to_csv(index=False)}", "--height", 25)["height_m"].item() == 25


# The text of each layout, with the columns of the station table that it must give besides a mean of 5 m/s.
LAYOUTS = {
    "a comment like a header": (
        '# {"units": {"time": "UTC", "wind_speed": "m/s"}, "params": {"lat": "52.07", "lon": "5.74", "date_to": '
        '"2021-03-21", "height": "80"}}\ntime,electricity,wind_speed\n' + lines("%Y-%m-%d %H:%M,0.3,{}"),
        {"height_m": 80, "lon": 5.74},
    ),
    "spaces": (
        "Lat=52.16  Lon=14.12  Hub-Height=100  Timezone=01.0\n\nYYYYMMDD HHMM  M(m/s) D(deg)  T(C)\n"
        + lines("%Y%m%d %H%M    {}    250   9.2"),
        {"height_m": 100, "lat": 52.16, "utc_offset_h": 1},
    ),
    "the parts of a date, twice": (
        "hm,Station Number,Time in YYYY,MM,DD,HH24,MI format in Local time,Time in YYYY,MM,DD,HH24,"
        "MI format in Local standard time,Wind speed in km/h,#\n" + lines("hm,9,1999,1,1,1,0,%Y,%m,%d,%H,%M,{},#", 3.6),
        {"first_year": 2021},
    ),
    "short names of parts": ("Year,m,d,Time,Time zone,Wind speed (m/s)\n" + lines("%Y,%m,%d,%H:%M,UTC,{}"), {}),
    "an hour with its zone": (
        "ESTACAO:;X\nData;Hora UTC;VENTO, RAJADA MAXIMA (m/s);VENTO, VELOCIDADE HORARIA (m/s);\n"
        + lines("%Y/%m/%d;%H%M UTC;9.5;{};").replace(".", ","),
        {},
    ),
    "mp/h": ("time,wind_speed_10m (mp/h)\n" + lines("%Y-%m-%dT%H:%M,{}", 1 / 0.44704), {}),
    "tabs, and spaces in names": (
        "Altitudes (m)=\t40\nTimestamp (end of interval)\tInt Temp (°C)\t40m Wind Speed (m/s)\t"
        "40m Wind Speed Dispersion (m/s)\n" + lines("%Y/%m/%d %H:%M\t20.0\t{}\t0.4"),
        {"height_m": 40},
    ),
    "a zone's abbreviation": ("Station_ID,Date_Time,wind_speed_set_1\n,,m/s\n" + lines("X,%m/%d/%Y %H:%M MDT,{}"), {}),
    "units after an empty cell": ("time\tspeed\n\tkm/h\n" + lines("%Y-%m-%d %H:%M\t{}", 3.6), {}),
    "units after spaces": ("date hour speed\n          km/h\n" + lines("%Y-%m-%d %H {}", 3.6), {}),
    "a height in a note": ("time,speed\n,km/h\n,80 m\n" + lines("%Y-%m-%d %H:%M,{}", 3.6), {"height_m": 80}),
    "a line break in the first cell": ("remark,time,speed_ms\n" + lines('"a\nb",%Y-%m-%d %H:%M,{}'), {}),
    "a unit in prose": ("All wind speeds are in km/h.\ntime,speed\n" + lines("%Y-%m-%d %H:%M,{}", 3.6), {}),
}


@pytest.mark.parametrize("name", list(LAYOUTS))
def test_an_ordinary_layout_needs_no_option(stations, name):
    text, columns = LAYOUTS[name]
    found = stations(text).iloc[0]
    assert found[["hours", "mean_speed", *columns]].tolist() == pytest.approx([6, 5, *columns.values()], 1e-3)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (
            "a~b\n" + lines("%d%b%Y:%H~{}"),
            ["--delimiter", "~", "--time-format", "%d%b%Y:%H", "--columns", "time=a,speed=b"],
        ),
        ("time,speed\n1,2\nwhen,v\n" + lines("%F %R,{}"), ["--header-line", 3, "--columns", "time=when,speed=v"]),
        ("a b c d v\n" + lines("%d %b %Y %H {}"), ["--columns", "day=a,month=b,year=c,hour=d,speed=v"]),
        ("时间,风速,风速\n" + lines("%F %R,9,{}"), ["--column", "time=时间", "--column", "speed=#3"]),
        ("date\thour\tspeed\n" + lines("%y%j\t%H.%M\t{}"), ["--delimiter", "tab", "--time-format", "%y%j %H.%M"]),
        ("date,hour,speed\n" + lines("%d%m%y,%H,{}"), ["--time-format", "%d%m%y"]),
        ("Year,m,d,Time,speed\n" + lines("%Y,%m,%d,%H.%M,{}"), ["--time-format", "%H.%M", "--column", "hour=Time"]),
        ("time,ok,speed\n" + lines("%F %R,1.0,{}") + lines("%F %R,0,9"), ["--where", "ok=1", "--where", "ok=2"]),
    ],
)
def test_a_table_that_is_described_in_full_is_read(stations, text, options):
    found = stations(text, "--units", "m/s", *options)
    assert found[["hours", "mean_speed", "first_year"]].iloc[0].tolist() == [6, 5, 2021]
    assert not warnings_of(stations)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--header-line", 40], "line 40 is empty or beyond its end"),
        (["--delimiter", "ab"], "Give one character"),
        (["--time-format", "dd/MM/yyyy"], "codes of strptime"),
        (["--time-format", "%d/%m/%Y %H"], "line 2: time is '2021-03-21 00:00:00', which does not fit"),
        (["--where", "site"], "a column and its value"),
        (["--where", "site=A"], "no column 'site' for `where`"),
        (["--where", "wind_speed_ms=9"], "no row has wind_speed_ms=9, since 'wind_speed_ms' holds 3.0, 4.0"),
        (["--column", "year=time"], "needs a year, a month and a day"),
    ],
)
def test_a_wrong_description_is_refused(stations, options, words):
    stations(TABLE, *options, fails=[words])


def test_an_abbreviation_gives_each_row_its_offset_unless_the_user_says_otherwise(tmp_path):
    def hours(zones, **options):
        text = "time,speed_ms\n" + "".join(f"2021-11-07 01:{row}0 {zone},3\n" for row, zone in enumerate(zones))
        return geowind.read_records(saved(tmp_path, text), **options)["time_utc"].dt.hour.tolist()

    assert hours(["MDT", "MST"]) == hours(["MDT", "MST"], timezone="America/Denver") == [7, 8]
    assert hours(["CST"], timezone="Asia/Shanghai") == [17]
    assert hours(["AEST"], timezone=10) == [15]
    for unsure in ("CST", "AEST"):
        with pytest.raises(geowind.GeowindError, match="State `timezone`"):
            hours([unsure])


def one_after_another(column):
    later = TABLE.assign(time=TIMES + pd.Timedelta(days=1), wind_speed_ms=SPEEDS + 3)
    return pd.concat([TABLE.assign(**{column: "Alder"}), later.assign(**{column: "Birch"})])


@pytest.mark.parametrize("column", ["StationName", "city", "Estación", "SiteCode"])
def test_a_column_of_places_tells_stations_apart(stations, column):
    assert stations(one_after_another(column))["mean_speed"].to_dict() == {"Alder": 5, "Birch": 8}
    assert f"station from '{column}'" in stations.err


@pytest.mark.parametrize("is_interleaved", [False, True])
def test_an_unknown_column_that_splits_the_rows_is_named_and_both_remedies_work(stations, is_interleaved):
    table = one_after_another("Mess Punkt")
    if is_interleaved:
        table["time"] = [*TIMES, *(TIMES + pd.Timedelta(minutes=30))]
    stations(table)
    (warning,) = warnings_of(stations)
    assert ("own winds" if is_interleaved else "own periods") in warning
    assert stations(table, *remedy(warning, "--column"))["mean_speed"].to_dict() == {"Alder": 5, "Birch": 8}
    assert stations(table, *remedy(warning, "--where"))["mean_speed"].item() == 5
    assert not warnings_of(stations)


@pytest.mark.parametrize("options", [[], ["--keep-first", "--column", "speed=value"], ["--column", "station=element"]])
def test_a_long_table_is_refused_until_its_speeds_are_chosen(stations, options):
    text = "element,date,value,unit\n" + lines("wind_direction,%F %R,30,deg\nWS_80m,%F %R,{},km/h", 3.6)
    stations(text, *options, fails=["each row's variable"])
    found = stations(text, *remedy(stations.err, "--where"))
    assert found[["mean_speed", "height_m"]].iloc[0].tolist() == pytest.approx([5, 80])


def test_a_few_corrected_reports_may_be_passed_over(stations):
    table = pd.concat([TABLE, TABLE.assign(time=TIMES + pd.Timedelta(days=1)), TABLE[:3].assign(wind_speed_ms=9)])
    stations(table, fails=["--keep-first"])
    assert stations(table, "--keep-first")["mean_speed"].item() == 5


def test_masts_in_two_files_are_told_apart_by_their_positions_or_are_announced(tmp_path, caplog):
    def means(preamble):
        for name, day, lat, factor in (("north", 1, 56.04, 1), ("south", 2, 49.51, 1.6)):
            rows = lines(f"2021,3,{day},%H,{{}},{{}}", factor)
            saved(tmp_path, preamble.format(lat) + "YEAR,MO,DY,HR,WS10M,WS50M\n" + rows, f"{name}.csv")
        return geowind.summarise_stations(tmp_path, units="m/s", min_hours=0).set_index("station_id")

    placed = means("-BEGIN HEADER-\nLocation: Latitude  {}   Longitude -114.05\n-END HEADER-\n")
    assert placed.loc[["north_WS10M", "south_WS10M"], ["lat", "mean_speed"]].to_numpy().tolist() == [
        [56.04, 5],
        [49.51, 8],
    ]
    assert "are joined" not in caplog.text
    assert len(means("")) == 2
    assert "same header are joined" in caplog.text


def test_the_nsrdb_is_at_two_metres(stations):
    text = "Source,Latitude,Longitude,Wind Speed Units\nNSRDB,41.123,-107.123,m/s\ntime,Wind Speed\n" + lines(
        "%F %R,{}"
    )
    assert stations(text)["mean_speed"].item() == pytest.approx(5 * FROM_2_METRES, 1e-4)
    assert "NSRDB" in warnings_of(stations)[0]
    assert stations(text, "--height", 10)["mean_speed"].item() == 5
    assert not warnings_of(stations)


@pytest.mark.parametrize(
    ("preamble", "columns", "words", "options"),
    [
        ("", {"height": 2}, "'height' may give the anemometer's height", ["--column", "height=height"]),
        ("", {"Level": 2}, "'Level' may give the anemometer's height", ["--height", 2]),
        ("Sensor heights: 2 m and 10 m\n", {}, "line 1, 'Sensor heights", ["--height", 2]),
        ("Sensor elevation above ground [ft]: 6.6\n", {}, "may give the anemometer's height", ["--height", 2]),
        ("The anemometer stands on a 2 m pole\n", {}, "may give the anemometer's height", ["--height", 2]),
        ("Height: 120 m\n", {}, "not as the ground's elevation", ["--height", 2]),
        ("Scale factor: 1.383\n", {}, "may give a factor", ["--scale", FROM_2_METRES]),
        ("", {"QC flag": list("AAABAA")}, "'QC flag' may give the quality", ["--where", "QC flag=A", "--height", 2]),
    ],
)
def test_what_may_bear_on_the_wind_is_named_until_it_is_settled(stations, preamble, columns, words, options):
    text = preamble + TABLE.assign(wind_speed_ms=5.0, **columns).to_csv(index=False)
    stations(text)
    (warning,) = warnings_of(stations)
    assert words in warning
    assert stations(text, *options)["mean_speed"].item() == pytest.approx(5 * FROM_2_METRES, 1e-4)
    assert not warnings_of(stations)


def test_harmless_columns_and_lines_cause_no_warning(stations):
    others = {"cloud_height": 900, "temp_flag": list("AAABBB"), "weather": list("RRRSSS"), "qc": "ok", "owner": "us"}
    stations("Exported on 2021-12-31\nBarometer height: 2 m\n" + TABLE.assign(**others).to_csv(index=False))
    assert not warnings_of(stations)


def test_read_records_keeps_only_the_years_and_the_season_that_are_asked_for(tmp_path, caplog):
    path = saved(tmp_path, "time_utc,speed_ms\n2019-01-05 12:00,1\n2020-01-05 12:00,2\n2020-07-05 12:00,3\n")
    assert geowind.read_records(path, years=(2020, 2020))["wind_speed_ms"].tolist() == [2, 3]
    assert geowind.read_records(path, season="DJF")["wind_speed_ms"].tolist() == [1, 2]
    assert "WARNING" not in caplog.text
    geowind.read_records(path, min_hours=5)
    assert "only a summary has a use for `min_hours`" in caplog.text
