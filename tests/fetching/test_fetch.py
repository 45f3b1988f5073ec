"""Station records and files are fetched whole and once, whatever the server does."""

import os
from types import SimpleNamespace

import pandas as pd
import pytest
from affine import Affine

import geowind
from geowind.core.mirror import mirrored
from geowind.fetching import client
from geowind.stations.mixing import load_networks

import mirrors
from remote import catalog
from world import height, mesh, write_study

pytest_plugins = ["remote"]


def one_station(server):
    station = {"CLIMATE_IDENTIFIER": "6158731", "TIMEZONE": "EST", "LATITUDE": 434036000, "PROV_STATE_TERR_CODE": "ON"}
    station |= {"HLY_FIRST_DATE": "2019-01-01 00:00:00", "HLY_LAST_DATE": "2020-01-01 00:00:00", "ELEVATION": "173.40"}
    geometry = {"type": "Point", "coordinates": [-79.630556, 43.676667]}
    hours = [
        {"CLIMATE_IDENTIFIER": "6158731", "UTC_YEAR": 2019, "UTC_DATE": time.isoformat(), "WIND_SPEED": 9 + time.hour}
        for time in pd.date_range("2019", periods=1201, freq="h")
    ]
    server.collections["/stations"] = [{"geometry": geometry, "properties": station}]
    server.collections["/hourly"] = [{"geometry": geometry, "properties": hour} for hour in hours]
    return pd.DataFrame(hours)


def test_pages_and_faults_yield_every_row_once(server, cli, tmp_path):
    one_station(server)
    catalog(eccc={"uri": f"{server.url}/hourly", "index": f"{server.url}/stations", "fetch": "geomet_hourly"})
    study = write_study(
        tmp_path, stations={"records": {"uri": "eccc", "bounds": [-80, 43, -79, 44], "years": [2018, 2020]}}
    )
    with pytest.raises(geowind.GeowindError, match="geowind fetch"):
        geowind.load_study(study).stations.records[0].files()
    server.faults[:] = [503, None, None, "page", "cut", 429]
    cli("fetch", study)
    table = geowind.summarise_stations(geowind.load_study(study).stations.records[0].files(), min_hours=1)
    assert table[["hours", "lat", "utc_offset_h"]].iloc[0].tolist() == [1201, 43.676667, -5]
    assert all(headers["User-Agent"].startswith("geowind/") for _, headers in server.requests)
    server.requests.clear()
    cli("fetch", "eccc", "--bounds", "-80,43,-79,44", "--years", "2019-2020")
    assert not server.requests


def test_datamart_files(server, cli, tmp_path):
    one_station(server).to_csv(server.folder / "ON_6158731_2019.csv", index=False)
    catalog(
        eccc={
            "uri": server.url + "/{province}_{station}_{year}.csv",
            "index": f"{server.url}/stations",
            "fetch": "datamart",
        }
    )
    cli("fetch", "eccc", "--bounds", "-80,43,-79,44", "--years", "2019-2020", "-o", "records")
    assert len(geowind.read_records(tmp_path / "records")) == 1201


ECCC = ["fetch", "eccc", "--bounds", "-80,43,-79,44", "--years", "2019-2020", "-o", "records"]


def datamart(server, pattern="/{province}_{station}_{year}.csv"):
    catalog(eccc={"uri": server.url + pattern, "index": f"{server.url}/stations", "fetch": "datamart"})


def test_a_wrong_address_fails_and_leaves_no_trace(server, cli, tmp_path):
    one_station(server).to_csv(server.folder / "ON_6158731_2019.csv", index=False)
    datamart(server, "/wrong/{station}_{year}.csv")
    cli(*ECCC, fails=["all 2 station-years came back empty", "address"])
    datamart(server)
    assert "1 of 2 station-years came back empty" in cli(*ECCC).err
    assert len(geowind.read_records(tmp_path / "records")) == 1201


def test_a_file_without_hours_is_an_empty_answer(server, cli, tmp_path):
    one_station(server)[:0].to_csv(server.folder / "ON_6158731_2019.csv", index=False)
    datamart(server)
    cli(*ECCC, fails=["all 2 station-years came back empty"])
    assert not list(tmp_path.glob("records/6158731*"))


def test_a_service_that_gave_nothing_is_asked_again(server, cli, tmp_path):
    one_station(server)
    catalog(eccc={"uri": f"{server.url}/hourly", "index": f"{server.url}/stations", "fetch": "geomet_hourly"})
    server.collections["/hourly"] = []
    cli(*ECCC, fails=["came back empty"])
    one_station(server)
    unserved = {"CLIMATE_IDENTIFIER": "7025251", "HLY_FIRST_DATE": "2019", "HLY_LAST_DATE": "2019"}
    server.collections["/more"] = [*server.collections["/stations"]]
    server.collections["/more"].append(server.collections["/stations"][0] | {"properties": unserved})
    catalog(eccc={"uri": f"{server.url}/hourly", "index": f"{server.url}/more", "fetch": "geomet_hourly"})
    assert "2 of 3 station-years came back empty, and 1 of 2 stations have no record (7025251)" in cli(*ECCC).err
    assert (tmp_path / "records/6158731-2019.geojson.gz").exists()


@pytest.mark.parametrize("change", ["the marker is old", "the marker is the first release's", "the address is new"])
def test_an_empty_answer_is_not_remembered_for_good(server, cli, tmp_path, change):
    hours = one_station(server)
    hours.to_csv(server.folder / "ON_6158731_2019.csv", index=False)
    datamart(server)
    cli(*ECCC)
    hours.to_csv(server.folder / "ON_6158731_2020.csv", index=False)
    marker = tmp_path / "records/.6158731-2020.none"
    if change == "the marker is old":
        two_days_before = marker.stat().st_mtime - 2 * 86_400
        os.utime(marker, (two_days_before, two_days_before))
    elif change == "the marker is the first release's":
        marker.write_bytes(b"")
    else:
        datamart(server, "/ON_{station}_{year}.csv")
    assert "empty" not in cli(*ECCC).err
    assert (tmp_path / "records/6158731-2020.csv").exists()
    assert not marker.exists()


def test_a_download_resumes_and_an_error_page_is_never_kept(server, cli, tmp_path):
    content = b"1950 2020 " * 20_000
    (server.folder / "nao.data").write_bytes(content)
    catalog(nao={"uri": f"{server.url}/nao.data", "fetch": "file"})
    server.faults[:] = ["page"] * client.ATTEMPTS
    cli("fetch", "nao", "-o", "got", fails=["nao.data", "web page"])
    assert not list((tmp_path / "got").iterdir())
    server.faults[:] = ["cut"]
    cli("fetch", "nao", "-o", "got")
    assert (tmp_path / "got/nao.data").read_bytes() == content
    assert "Range" in server.requests[-1][1]


def test_requests_keep_to_the_rate_limit(server, monkeypatch):
    one_station(server)
    now = [100.0]
    monkeypatch.setattr(
        client, "time", SimpleNamespace(monotonic=lambda: now[0], sleep=lambda s: now.append(now.pop() + s))
    )
    assert len(client.Client(0.5).features(f"{server.url}/hourly", {})) == 1201
    assert now == [104.0]  # three pages, two seconds apart


def test_ahccd_is_fetched_and_read_in_the_unit_that_it_states(server, cli, tmp_path):
    point = {"type": "Point", "coordinates": [-113.8, 53.2]}
    kinds = {"3012205": "wind_speed", "3012206": "temp_mean", "3012207": "wind_speed"}
    server.collections["/stations"] = [
        {"geometry": point, "properties": {"station_id__id_station": name, "measurement_type__type_mesure": kind}}
        for name, kind in kinds.items()
    ]
    server.collections["/monthly"] = [
        {
            "geometry": point,
            "properties": {
                "station_id__id_station": "3012205",
                "date": f"{year}-{month:02}",
                "wind_speed__vitesse_vent": {1960: None, 1961: -9999.9}.get(year, 18.0),
                "wind_speed_units__vitesse_vent_unites": "kph",
            },
        }
        for year in range(1960, 2015)
        for month in range(1, 13)
    ]
    catalog(ahccd={"uri": f"{server.url}/monthly", "index": f"{server.url}/stations", "fetch": "geomet_ahccd"})
    study = write_study(tmp_path, version=1, stations={"summary": "ahccd"})
    assert "1 of 2 stations came back empty" in cli("fetch", study).err
    table = load_networks(geowind.load_study(study).stations).table
    assert table[["mean_speed", "first_year", "last_year", "lat"]].to_numpy().tolist() == [[5, 1962, 2014, 53.2]]
    server.collections["/monthly"] = []
    cli("fetch", "ahccd", "-o", "other", fails=["no station there"])


@pytest.mark.parametrize("content", [b"", b"<html>Sorry</html>", b"\x00\x01 no table"])
def test_one_bad_file_does_not_stop_the_others(server, cli, tmp_path, content):
    one_station(server).to_csv(server.folder / "ON_6158731_2020.csv", index=False)
    (server.folder / "ON_6158731_2019.csv").write_bytes(content)
    datamart(server)
    assert "Going on without 1 of 2 station-years" in cli(*ECCC).err
    assert len(geowind.read_records(tmp_path / "records")) == 1201


def test_a_fetched_raster_stands_in_for_the_remote_one(server, cli, tmp_path, monkeypatch):
    transform = Affine(0.002, 0, -66, 0, -0.002, 48)
    heights = (height(*mesh(transform, (600, 2400))) * 10).astype("int16")
    mirrors.write_cog(server.folder / "dem.tif", heights, transform, nodata=-9999)
    catalog(dem={"uri": f"{server.url}/dem.tif", "fetch": "raster", "scale": 0.1})
    study = write_study(tmp_path, elevation="dem", grid={"crs": "EPSG:3979", "resolution": 1000})
    names = ["elevation", "slope_1000m", "relief_20000m"]
    points = pd.DataFrame({"lon": [-65.0, -61.5], "lat": 47.4})
    remote = geowind.covariates_at(study, points, names)[names]

    monkeypatch.setenv("GEOWIND_CACHE", str(tmp_path / "another cache"))
    cli("fetch", "dem", "--bounds", "-65.5,47,-64.5,47.8")
    server.requests.clear()
    pd.testing.assert_frame_equal(geowind.covariates_at(study, points[:1], names)[names], remote[:1], check_exact=True)
    assert not server.requests
    pd.testing.assert_frame_equal(geowind.covariates_at(study, points, names)[names], remote, check_exact=True)
    assert server.requests  # the second point lies beyond the pieces


def test_a_mirror_is_the_only_place_that_is_asked(server, cli, tmp_path, monkeypatch):
    path = server.folder / "psl.noaa.gov/data/correlation/moved.data"
    path.parent.mkdir(parents=True)
    path.write_text("1950 1950")
    monkeypatch.setenv("GEOWIND_MIRROR", server.url + "/")
    server.redirects["/psl.noaa.gov/data/correlation/nao.data"] = "/psl.noaa.gov/data/correlation/moved.data"
    assert geowind.fetch("noaa_nao")[0].read_text() == "1950 1950"
    assert (
        mirrored("/vsizip//vsicurl/https://a.example/b.zip/c.tif")
        == f"/vsizip//vsicurl/{server.url}/a.example/b.zip/c.tif"
    )

    monkeypatch.setenv("GEOWIND_MIRROR", str(server.folder))
    assert mirrored("s3://bucket/a%20b.tif") == str(server.folder / "bucket/a b.tif")
    cli("fetch", "noaa_ao", fails=["the mirror has no file", "psl.noaa.gov/data/correlation/ao.data"])
    cli("fetch", "eccc_stations", fails=["cannot answer a query"])
