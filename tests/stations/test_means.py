"""Tables of mean speeds are read, brought to one period and checked against their neighbours."""

import numpy as np
import pandas as pd
import pytest

import geowind
from geowind.stations.mixing import load_networks

from training_sets import monthly
from world import edit_study, write_study


def stations_of(folder, **keys):
    return load_networks(geowind.load_study(write_study(folder, stations=keys)).stations)


def test_a_planted_trend_is_taken_out(tmp_path):
    """The wind falls by 0.5 % a year in the west and is steady in the east. Every true level is 4 m/s."""
    long = [monthly("west", range(1951, 2011), 4, -0.005), monthly("east", range(1961, 2011), 4)]
    pd.concat([long[0].assign(lon=-120, lat=50), long[1].assign(lon=-55, lat=48)]).to_csv(tmp_path / "long.csv")
    short = pd.DataFrame(
        {"station_id": list("abc"), "lon": [-119, -121, -56], "lat": 50, "first_year": [1955, 1995, 1965]}
    )
    short["last_year"] = short["first_year"] + 4
    short["mean_speed"] = 4 * np.exp(np.array([-0.005, -0.005, 0]) * (short["first_year"] + 2 - 2000.5))
    short.to_csv(tmp_path / "short.csv")
    networks = [{"summary": "short.csv"}, {"summary": "long.csv"}]
    found = stations_of(tmp_path, networks=networks).table
    assert (found["mean_speed"] * found["period_factor"]).tolist() == pytest.approx([4] * 5, rel=0.01)
    assert found["mean_speed"][0] > 4.9
    assert found[["period_first_year", "period_last_year"]].iloc[0].tolist() == [
        1991,
        2010,
    ]
    earlier = stations_of(tmp_path, networks=networks, period=[1961, 1990]).table
    assert (earlier["mean_speed"] * earlier["period_factor"])[1] == pytest.approx(4 * np.exp(0.125), rel=0.01)
    assert "period_factor" not in stations_of(tmp_path, networks=networks, period="none").table
    with pytest.raises(geowind.GeowindError, match="period: none"):
        stations_of(tmp_path, networks=networks, period=[2020, 2040])


MONTHS = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"
LONG = "".join(f"a,1,2,{year},{month},{5 if month == 1 else 4}\n" for year in (2000, 2001) for month in range(1, 13))


@pytest.mark.parametrize(
    ("text", "keys", "mean"),
    [
        ("station_id,lon,lat,Mean speed (km/h)\na,1,2,18", {}, 5),
        ("station_id,lon,lat,mean_speed\na,1,2,10", {"units": "knots"}, 5.1444),
        ("station_id,lon,lat,year,mean_speed\na,1,2,2000,4\na,1,2,2001,5\na,1,2,2002,-9999.9", {}, 4.5),
        (f"station_id,lon,lat,year,month,mean_speed\n{LONG}a,1,2,2002,1,5", {}, 4 + 31 / 365.25),
        (f"station_id,lon,lat,{MONTHS}\na,1,2,{'18,' * 11}18", {"units": "km/h"}, 5),
    ],
)
def test_tables_of_means(tmp_path, text, keys, mean):
    (tmp_path / "t.csv").write_text(text)
    assert stations_of(tmp_path, summary={"uri": "t.csv", **keys}).table["mean_speed"][0] == pytest.approx(
        mean, abs=1e-4
    )


@pytest.mark.parametrize(
    ("text", "keys", "mean", "height"),
    [
        ("station_id,lon,lat,mean_speed,units\na,1,2,9.71922,knots\nb,2,2,18,km/h", {}, 5, 10),
        ("station_id,lon,lat,mean_speed\n,,,km/h\na,1,2,18", {}, 5, 10),
        ("Speeds in km/h\nSensor height: 80 m\nstation_id,lon,lat,mean_speed\na,1,2,18", {}, 5, 80),
        ("station_id,lon,lat,mean_speed,height_ft\na,1,2,5,6.56", {}, 5, 2),
        ("station_id,lon,lat,elevation,mean_speed,height\na,1,2,700,5,2", {}, 5, 2),
        ("station_id,lon,lat,Mean wind speed at 50 m (km/h)\na,1,2,18", {}, 5, 50),
        ("station_id,lon,lat,mean_speed\na,1,2,5", {"height": 3}, 5, 3),
        ("station_id,lon,lat,date,mean_speed\na,1,2,2001-01-01,4\na,1,2,2002-01-01,6", {}, 5, 10),
        ("station_id,lon,lat,time,mean_speed\na,1,2,31/12/2001,4\na,1,2,31/12/2002,6", {}, 5, 10),
        ("station_id,lon,lat,mean_speed,of\na,1,2,9,DJF\na,1,2,5,year", {"where": {"of": "year"}}, 5, 10),
    ],
)
def test_what_a_summary_states_is_used(tmp_path, text, keys, mean, height):
    (tmp_path / "t.csv").write_text(text)
    found = stations_of(tmp_path, summary={"uri": "t.csv", **keys})
    assert found.column("mean_speed") == pytest.approx(mean, abs=1e-4)
    assert found.column("height_m", 10) == pytest.approx(height)


@pytest.mark.parametrize("column", ["height", "Season", "elevation_units", "scale_factor"])
def test_what_a_summary_states_in_vain_is_named(tmp_path, caplog, column):
    (tmp_path / "t.csv").write_text(f"station_id,lon,lat,mean_speed,owner,{column}\na,1,2,5,us,2")
    stations_of(tmp_path, summary="t.csv")
    assert f"the column '{column}' may give" in caplog.text
    assert "owner" not in caplog.text


@pytest.mark.parametrize(("preamble", "step"), [("", "D"), ("", "MS"), ("Averaging period: 12 hours\n", "12h")])
def test_daily_means_teach_only_the_mean(tmp_path, preamble, step):
    days = pd.date_range("2021-01-01", "2021-12-31 23:00", freq=step)
    table = pd.DataFrame({"date": days, "wind_speed_ms": np.resize([4.9, 5.1], len(days)), "wind_dir_deg": 270})
    (tmp_path / "t.csv").write_text(preamble + table.to_csv(index=False))
    found = geowind.summarise_stations(tmp_path / "t.csv")
    assert found[["mean_speed", "hours"]].iloc[0].tolist() == pytest.approx([5, 8760], 0.02)
    assert found.filter(regex="speed_q|cube|sector|by_hour|calm").isna().all(axis=None)
    assert [finding["check"] for finding in found.attrs["quality"]] == ["means_only"]


def test_a_provider_says_whether_one_value_a_day_is_a_mean(tmp_path):
    rows = "".join(f"9;202103{day}00;{day - 7}\n" for day in range(10, 15))
    for column, hours in (("F", 5), ("FM", 120)):
        (tmp_path / "produkt.txt").write_text(f"STATIONS_ID;MESS_DATUM;{column}\n{rows}")
        found = geowind.summarise_stations(tmp_path / "produkt.txt", min_hours=0)
        assert found[["mean_speed", "hours"]].iloc[0].tolist() == [5, hours]
        assert ("mean_cube" in found) == (column == "F")


def test_a_fit_to_daily_means_alone_prints_no_score_of_quantiles(study, cli):
    hours = pd.read_parquet(study.with_name("hourly.parquet"))
    days = hours.groupby(["station_id", hours["time_utc"].dt.date.rename("date")])["wind_speed_ms"].mean()
    days.to_csv(study.with_name("daily.csv"))
    validation = {"folds": 2, "repeats": 1, "schemes": ["spatial"]}
    stations = {"records": "daily.csv", "sites": "sites.csv"}
    edit_study(study, stations=stations, validation=validation, model={"features": 3})
    printed = cli("fit", study)
    assert "spatial: RMSE of mean speed" in printed.out
    assert "No station has quantiles" in printed.err
    assert "`model.features` has no effect" in printed.err


def test_a_bad_name_of_a_network_is_explained(tmp_path):
    with pytest.raises(geowind.GeowindError, match=r"got 'a/b'\. Begin with a letter or a digit"):
        stations_of(tmp_path, networks=[{"name": "a/b", "summary": "t.csv"}])


def test_monthly_means_follow_the_season(tmp_path):
    (tmp_path / "t.csv").write_text(f"station_id,lon,lat,year,month,mean_speed\n{LONG}")
    found = stations_of(tmp_path, summary="t.csv", season="DJF").table
    assert found["mean_speed"][0] == pytest.approx(4 + 31 / 90.25, abs=1e-4)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("station_id,lon,lat,mean_speed\na,1,2,45", "line 2.*units"),
        ("station_id,lon,lat,mean_speed\n" + "".join(f"{n},1,2,16\n" for n in range(6)), "too high for m/s"),
        ("station_id,lon,lat,wind_speed\na,1,2,4", "does not say its unit"),
        ("station_id,lon,lat,rain\na,1,2,4", "no mean_speed"),
        ("station_id,mean_speed\na,4", "no position"),
        ("station_id,lon,lat,year,mean_speed\na,1,2,2000,4\na,1,2,2000,5", "line 3.*twice"),
        ("station_id,lon,lat,year,month,mean_speed\na,1,2,2000,13,4", "not a month"),
        ("station_id,lon,lat,date,mean_speed\na,1,2,2000-01-02,4", "not a month or a year"),
        ("station_id,lon,lat,year,month,mean_speed\na,1,2,2000,1,4", "no station.*it has Jan.*`year`"),
        ("station_id,lon,lat,mean_speed,units\na,1,2,4,Beaufort", "not understood"),
        ("Units: imperial\nstation_id,lon,lat,mean_speed\na,1,2,4", "does not say its unit"),
        ("station_id,lon,lat,year,mean_speed,height_m\na,1,2,2000,4,2\na,1,2,2001,5,10", "line 3.*another height"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, text, words):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(geowind.GeowindError, match=f"t.csv.*{words}"):
        stations_of(tmp_path, summary="t.csv")


def test_too_many_calms_for_the_neighbours_are_flagged(finished, tmp_path):
    """The east is a sheltered region, where many calms are usual."""
    table = pd.read_csv(finished.parent / "out/stations.csv", dtype={"station_id": str}).sort_values("lon")
    table["calm_fraction"] = np.where(np.arange(50) >= 25, 0.35, 0.08)
    table.iloc[3, table.columns.get_loc("calm_fraction")] = 0.45
    table.assign(lon=table["lon"] + 9 * (np.arange(50) >= 25)).to_csv(tmp_path / "t.csv")
    flagged = [one.station_id for one in stations_of(tmp_path, summary="t.csv").findings if one.check == "many_calms"]
    assert flagged == [table["station_id"].iloc[3]]
    assert len(stations_of(tmp_path, summary="t.csv", drop=["many_calms"])) == 49
