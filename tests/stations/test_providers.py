"""Each provider's files give the same wind, with no option but the zone where a file cannot say it."""

import zipfile

import numpy as np
import pandas as pd
import pytest

import geowind
from geowind.stations.readers.eccc_zones import zone_of
from geowind.stations.sites import read_sites
from geowind.steps.stations import station_settings

from samples import HOURS, SAMPLES, hours_of, saved
from world import SHARED, needs_shared

CASES = SHARED.parent / "cases"
ECCC = '"Longitude (x)","Latitude (y)","Climate ID","Date/Time (LST)","Wind Dir (10s deg)","Wind Spd (km/h)"\n'
ECCC += '"{}","{}","{}","2021-07-14 00:00","9","18"\n'


def summary(path, **options):
    return geowind.summarise_stations(path, min_hours=0, **options).set_index("station_id")


@pytest.mark.parametrize("name", list(SAMPLES))
def test_each_format_gives_the_same_two_hours(tmp_path, name):
    content, station, options = SAMPLES[name]
    records = geowind.read_records(saved(tmp_path, content, name), **options)
    assert set(records["station_id"]) == {station}
    tolerance = 0.2 if name == "lcd1.csv" else 0.05  # whole mph
    assert hours_of(records) == [[time, pytest.approx(speed, abs=tolerance), way] for time, speed, way in HOURS]


@pytest.mark.parametrize("name", ["isd.txt", "tmy3.csv", "nrg.txt", "windographer.txt", "meteo.csv", "weathercan.csv"])
def test_a_position_is_taken_from_wherever_the_format_has_it(tmp_path, name):
    table = summary(saved(tmp_path, SAMPLES[name][0], name))
    assert table[["lon", "lat"]].iloc[0].tolist() == [-71.432, 46.123]


def test_rejected_values_are_counted_and_doubted_ones_are_reported(tmp_path):
    for name, check, count in (("ghcnh.psv", "provider_flag", 2), ("lcd1.csv", "provider_doubt", 1)):
        findings = summary(saved(tmp_path, SAMPLES[name][0], name)).attrs["quality"]
        assert [one["values"] for one in findings if one["check"] == check] == [count]


def test_an_lcd_whose_station_and_values_disagree_on_the_unit_needs_it(tmp_path):
    path = saved(tmp_path, SAMPLES["lcd1.csv"][0].replace("72551014939", "USW00014939"))
    with pytest.raises(geowind.GeowindError, match="does not say its unit"):
        summary(path)
    assert summary(path, units="mph")["mean_speed"].item() == pytest.approx(17 * 0.44704)


def test_a_dwd_archive_places_its_station(tmp_path):
    with zipfile.ZipFile(tmp_path / "stundenwerte.zip", "w") as archive:
        archive.writestr("produkt_ff_stunde.txt", SAMPLES["produkt.txt"][0])
        archive.writestr("Metadaten_Geraete.html", "<html></html>")
        archive.writestr(
            "Metadaten_Geographie_00009.txt",
            "Stations_id;Stationshoehe;Geogr.Breite;Geogr.Laenge;von_datum;bis_datum;Stationsname\n"
            "  9; 40.00; 52.0001; 9.0001;19500101;19991231;Alt\n  9; 44.00; 52.1234; 9.4321;20000101;  ;Neu\n",
        )
    assert summary(tmp_path / "stundenwerte.zip").loc["9", ["lon", "lat", "hours"]].tolist() == [9.4321, 52.1234, 2]


def test_a_dwd_archive_gives_the_height_that_its_anemometer_had_at_each_time(tmp_path):
    hours = "".join(f"9;{day}06;3;{speed};270;eor\n" for day, speed in ((19990101, 4), (20210314, 6), (20210315, 6)))
    with zipfile.ZipFile(tmp_path / "wind.zip", "w") as archive:
        archive.writestr("produkt_ff_stunde.txt", f"STATIONS_ID;MESS_DATUM;QN_3;F;D;eor\n{hours}")
        archive.writestr("Metadaten_Geraete_Windgeschwindigkeit_00009.html", "<html></html>")
        archive.writestr(
            "Metadaten_Geraete_Windgeschwindigkeit_00009.txt",
            "Stations_ID;Stationsname;Laenge;Breite;Stationshoehe [m];Geberhoehe ueber Grund [m];Von;Bis;Typ;eor;\n"
            "9;Neu;9.4;52.1;44;6;19900101;19991231;A;eor;\n9;Neu;9.4;52.1;44;15;20000101;20211231;B;eor;\ngeneriert\n",
        )
    from_6, from_15 = np.log(10 / 0.03) / np.log(np.array([6, 15]) / 0.03)
    expected = (4 * from_6 + 12 * from_15) / 3
    assert summary(tmp_path / "wind.zip")["mean_speed"].item() == pytest.approx(expected, 1e-4)
    assert summary(tmp_path / "wind.zip", height=10)["mean_speed"].item() == pytest.approx(16 / 3, 1e-4)


def test_a_list_of_sites_may_write_an_identifier_with_leading_zeros(tmp_path):
    sites = saved(tmp_path, "station_id,lon,lat\n00009,9.1234,52.1234\n00090,8.1,50.1\n", "sites.csv")
    assert summary(saved(tmp_path, SAMPLES["produkt.txt"][0]), sites=sites).loc["9", "lon"] == 9.1234


def test_ghcnh_reads_its_codes_by_source_and_its_own_list_of_stations(tmp_path):
    # The same 5 is good from an ISD source, and is a removed value from source 223.
    reports = [("VRB", 3, "5", 343), (90, 5, "1", 223), (90, 30, "5", 223), (90, 30, "7", 343), (90, 30, "C", 313)]
    rows = [f"|2021-03-14T0{hour}:00:00|" + "|".join(map(str, report)) for hour, report in enumerate(reports)]
    header = "STATION|DATE|wind_direction|wind_speed|wind_speed_Quality_Code|wind_speed_Source_Code"
    path = saved(tmp_path, "\n".join([header, *rows]), "GHCNh_ZZW00099999_2021.psv")
    assert hours_of(geowind.read_records(path)) == [["2021-03-14 00:00", 3, None], ["2021-03-14 01:00", 5, 90]]
    listed = "GHCN_ID,LATITUDE,LONGITUDE,ELEVATION,STATE,NAME,GSN,(US)HCN_(US)CRN,WMO_ID,ICAO\n"
    sites = saved(tmp_path, listed + "ZZW00099999,61.1234,-146.1234,-999.9,,ICI,,,,\n", "list.csv")
    found = summary(path, sites=sites).loc["ZZW00099999"]
    assert found[["name", "lon"]].tolist() == ["ICI", -146.1234]
    assert "elevation_m" not in found


def test_meteostat_without_its_sources_says_that_forecasts_are_kept(tmp_path, caplog):
    summary(saved(tmp_path, SAMPLES["71999.csv"][0]))
    assert "forecasts" not in caplog.text
    summary(saved(tmp_path, SAMPLES["71998.csv"][0]))
    assert "fills gaps with forecasts" in caplog.text


def test_a_meds_buoy_is_on_water_and_its_second_anemometer_fills_gaps(tmp_path, caplog):
    with zipfile.ZipFile(tmp_path / "c44999_csv.zip", "w") as archive:
        archive.writestr(
            "c44999.csv",
            "STN_ID,DATE,Q_FLAG,LATITUDE,LONGITUDE,DEPTH,VCAR,WDIR,WSPD,WSS$,GSPD,WDIR,WSPD,WSS$,GSPD,ATMS,ATMS,\n"
            "C44999,03/04/2021 06:20,1,44.251,57.101,1500,2.1,270,5.0,5.2,7,260,5.5,5.6,7,1000,1000\n"
            "C44999,03/04/2021 07:20,1,44.252,57.102,1500,2.1,,,,,180,7.0,7.1,9,1000,1000\n"
            "C44999,03/04/2021 08:20,1,44.953,57.903,1500,2.1,,,,,,,,,1000,1000,\n",
        )
    path = tmp_path / "c44999_csv.zip"
    assert hours_of(geowind.read_records(path)) == [["2021-03-04 06:20", 5, 270], ["2021-03-04 07:20", 7, 180]]
    assert "State `height`" in caplog.text
    caplog.clear()
    found = summary(path, height=5).loc["C44999"]
    assert found[["lon", "lat", "surface"]].tolist() == [-57.102, 44.252, "water"]
    assert 6.3 < found["mean_speed"] < 6.5  # Open country would give 6.8.
    assert "State `height`" not in caplog.text


def test_each_anemometer_of_a_mast_is_a_station_with_the_nearest_vane(tmp_path):
    header = "Timestamp (UTC),Spd80mN,Spd80mNStd,Spd40mS,Spd131ftMax,Dir78m,Dir38m,T2m,BattMin\n"
    path = saved(tmp_path, header + "2021-03-14 00:00,8,1,6,9,100,200,3,12.5\n", "mast.csv")
    sites = saved(tmp_path, "station_id,lon,lat,height_m\nmast,-71.432,46.123,80\n", "sites.csv")
    records = geowind.read_records(path, units="m/s")
    assert records.drop(columns="time_utc").to_numpy().tolist() == [["Spd40mS", 6, 200], ["Spd80mN", 8, 100]]
    table = summary(path, units="m/s", sites=sites)
    assert table[["height_m", "lon"]].to_numpy().tolist() == [[40, -71.432], [80, -71.432]]


def first_time(path, **options):
    return f"{geowind.read_records(path, **options).time_utc[0]:%H:%M}"


def test_every_remedy_for_an_eccc_time_zone_works(tmp_path, caplog):
    path = saved(tmp_path, ECCC.format(-115.78, 49.61, "1159901"))
    assert first_time(path) == "08:00"
    assert "may be an hour wrong, for 1159901 (UTC-8)" in caplog.text
    caplog.clear()
    assert first_time(path, timezone=-7) == "07:00"
    assert first_time(path, timezone="America/Edmonton") == "07:00"  # standard time, in July too
    for column, value in (("utc_offset_h", -7), ("TIMEZONE", "MST"), ("tz", "Etc/GMT+7")):
        sites = saved(tmp_path, f"climate_id,lon,lat,{column}\n1159901,-115.781,49.612,{value}\n", "sites.csv")
        assert first_time(path, sites=sites) == "07:00"
    assert "may be an hour wrong" not in caplog.text
    assert first_time(saved(tmp_path, ECCC.format(-71.43, 46.12, "7099901")), timezone=-4) == "04:00"


def test_a_key_that_a_format_overrules_is_named(tmp_path, caplog):
    path = saved(tmp_path, SAMPLES["knmi.txt"][0], "knmi.txt")
    records = geowind.read_records(path, units="m/s", timezone=1, band=2, layer="wind", direction_units="tens")
    assert hours_of(records) == [[time, pytest.approx(speed), way] for time, speed, way in HOURS]
    assert "`layer`, `band`, `units`, `direction_units`, `timezone` have no effect" in caplog.text


def test_keys_for_the_tables_in_a_folder_leave_a_known_format_alone(tmp_path, caplog):
    saved(tmp_path, ECCC.format(-71.43, 46.12, "7099901"), "eccc.csv")
    saved(tmp_path, "when,v,d\n2021-07-14 05:00,10,90\n", "own.csv")
    options = {"columns": {"time": "when", "speed": "v", "direction": "d"}, "direction_units": "degrees"}
    records = geowind.read_records(tmp_path, units="knots", timezone="UTC", **options)
    assert hours_of(records) == [["2021-07-14 05:00", 5, 90], ["2021-07-14 05:00", pytest.approx(5.1444, 1e-4), 90]]
    assert "no effect" not in caplog.text


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('<?xml version="1.0"?>\n<climatedata><stationdata/></climatedata>', "this is XML.*as CSV"),
        ('<om:ObservationCollection xmlns:om="x">\n<om:member/>', "this is XML"),
        ('{"type": "Feature", "properties": {"avg_wnd_spd_10m_pst1hr": 3}}', "not SWOB"),
        ('{"data": [{"time": "2021-03-14", "wspd": 3}]}', "this is JSON"),
        (SAMPLES["isd.txt"][0][:150], "damaged ISD file .line 2"),
    ],
)
def test_what_is_not_read_is_refused_for_its_true_cause(tmp_path, content, words):
    with pytest.raises(geowind.GeowindError, match=words):
        summary(saved(tmp_path, content))


# The options of each case's command, and the hours and mean speed of each station in it.
RIGHT = {
    **{f"clock-column-ignored/{name}.csv": ({}, [48, 4.4]) for name in ("gmt", "pst", "hr", "tmy3")},
    "dwd-yyyymmddhh/produkt_ff.txt": ({}, [48, 4.4]),
    "footer/tmy.csv": ({"units": "m/s"}, [48, 4.4]),
    "height-in-column-name/site.csv": ({}, [48, 4.4]),
    "iem-asos/asos.csv": ({}, [47, 4.43]),
    "isd-global-hourly/isd.csv": ({}, [48, 4.4]),
    "lcd-vrb/lcd.csv": ({}, [48, 4.39]),
    "lcd-vrb/vrb.csv": ({}, [48, 4.39]),
    "long-preamble/meas.txt": ({}, [24, 4.39]),
    "mast-channels-as-stations/mast.txt": ({"units": "m/s"}, [48, 4.4]),
    "mast-channels-as-stations/uv.csv": ({}, [48, 4.4]),
    "mast-heights-in-rows/mast.csv": ({}, [24, 4.39, 24, 5.97]),
    "source-columns-ambiguous/ghcnh.psv": ({}, [48, 4.4]),
    "source-columns-ambiguous/meteostat.csv": ({}, [48, 4.4]),
    "special-reports-overweighted/airport.csv": ({}, [24, 5.25]),
    "stations-merged/named.csv": ({}, [24, 8.78, 24, 4.39]),
    "stations-merged/placed.csv": ({"columns": {"station": "lat"}}, [24, 4.39, 24, 8.78]),
    "tenths-of-ms/header.csv": ({}, [48, 4.4]),
    "tenths-of-ms/plain.csv": ({"units": "0.1 m/s"}, [48, 4.4]),
    "tmy3/tmy3.csv": ({}, [48, 4.4]),
    "units-row/erddap.csv": ({}, [48, 4.4]),
    "units-row/ndbc.txt": ({}, [47, 4.44]),
    "units-row/toa5.dat": ({}, [48, 4.4]),
    "weathercan-export/w.csv": ({}, [48, 4.41]),
}


@needs_shared
@pytest.mark.parametrize("name", list(RIGHT))
def test_the_cases_give_their_right_results(name):
    options, expected = RIGHT[name]
    found = summary(CASES / name, **options)[["hours", "mean_speed"]]
    assert found.to_numpy().ravel().tolist() == pytest.approx(expected, abs=0.006)


@needs_shared
def test_the_cases_of_zones_heights_and_refusals():
    assert first_time(CASES / "eccc-timezone-ignored/east_bc.csv", timezone=-7) == "07:00"
    assert first_time(CASES / "eccc-timezone-ignored/quebec.csv", timezone=-4) == "04:00"
    assert summary(CASES / "height-in-column-name/site.csv")["height_m"].item() == 100
    assert summary(CASES / "tenths-of-ms/plain.csv", units="m/s", scale=0.1)["mean_speed"].item() == 4.4
    refused = {"stations-merged/placed.csv": "'lat', 'lon'", "xml*/bulk.xml": "XML", "xml*/swob.geojson": "SWOB"}
    for name, words in refused.items():
        with pytest.raises(geowind.GeowindError, match=words):
            summary(CASES / name)


@needs_shared
@pytest.mark.parametrize(
    ("name", "station", "reports", "mean"),
    [
        ("tmy3", "723170", 8760, 3.054),
        ("noaa/lcd_v2.csv", "USW00014939", 1938, 4.062),
        ("noaa/isd_full.txt", "01001099999", 2896, 6.700),
        ("noaa/ndbc_44013.txt", "ndbc_44013", 6493, 4.812),
        ("knmi", "260", 5, 1.6),
        ("knmi", "280", 5, 2.8),
        ("loggers/windographer.txt", "Spd80mN", 188, 9.565),
        ("loggers/toa5.csv", "demo_mast_Spd40mN", 188, 8.629),
        ("loggers/symphonie_pro.txt", "004310_Ch2_Anem_85.00m_S_Avg", 370, 0.139),
    ],
)
def test_real_files_give_their_right_values(name, station, reports, mean):
    path = SHARED / "formats" / name
    assert summary(path)["mean_speed"][station] == pytest.approx(mean, abs=0.0006)
    records = geowind.read_records(path, **({"timezone": -6} if "lcd" in name else {}))
    assert (records["station_id"] == station).sum() == reports


@needs_shared
def test_montreal_keeps_its_north():
    directions = geowind.read_records(SHARED / "formats/cweeds/cweed_sample.WY3")["wind_dir_deg"]
    assert [(directions == degrees).sum() for degrees in (350, 360, 10)] == [343, 450, 853]


@needs_shared
def test_every_station_in_the_inventory_gets_a_zone_and_ecccs_own_agree():
    inventory = read_sites(station_settings("x", SHARED / "formats/eccc_inventory", {}).sites)
    zones = [zone_of(station, site.lon, site.lat) for station, site in inventory.dropna(subset="lon").iterrows()]
    assert len(zones) > 8000
    assert None not in zones
    prefixes = {"BC": "1", "YT": "21", "NT": "22", "NU": "24", "AB": "3", "SK": "4", "MB": "5", "ON": "6", "QC": "7"}
    sites = pd.read_csv(SHARED / "canada/sites.csv").query("province in @prefixes")
    found = [zone_of(prefixes[site.province], site.lon, site.lat).offset for site in sites.itertuples()]
    assert np.array_equal(found, sites["utc_offset_h"])
