"""`init --country` and `run`, against a mirror in the public services' own layouts."""

import shutil
import subprocess
import sys
import time
from collections import Counter

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.special import gamma

import geowind
from geowind.countries.stations import BUILT_IN_STATIONS

import mirrors
from serving import serve
from world import height, load_map, true_scale, write_study

COAST = -62.6
TILES = (-69, 43, -58, 51)
LAKE = shapely.Point(-63.3, 47).buffer(0.15)
# The outline stops short of the coast, as Natural Earth's may. The second part is a territory overseas.
WINDLAND = shapely.MultiPolygon([shapely.box(-63.7, 46.65, COAST - 0.06, 47.35), shapely.box(10, 10, 10.5, 10.5)])
OUTLINES = {
    ("WIN", "Windland"): WINDLAND,
    ("NEX", "Nextdoor"): shapely.box(-69, 43, COAST, 51).difference(shapely.box(-63.7, 46.65, -60, 47.35)),
    ("TIN", "Tiny Island"): shapely.box(100, 5, 100.1, 5.1),
}
INIT = ["--country", "WIN", "--years", "2020-2021", "--resolution", "2000"]
FAULTY = ["WIM0000DAYS", "WIM000SHORT", "WIM0000BUOY", "WIM0BROKEN0"]


def classes(lon, lat):
    is_water = (lon > COAST) | shapely.contains_xy(LAKE, lon, lat)
    return np.select([is_water, np.sin(lon * 20) * np.sin(lat * 17) > 0], [80, 10], 40)


def write_stations(mirror):
    """24 sound stations, some across the border; four that must not be used; and one that is far away."""
    rng = np.random.default_rng(0)
    lon, lat = np.meshgrid(np.linspace(-64, -62.7, 6), np.linspace(46.7, 47.3, 4))
    sound = [f"WIM000000{number:02}" for number in range(24)]
    sites = pd.DataFrame({"station_id": [*sound, *FAULTY, "NEM00000FAR"], "name": "=Invented", "elevation_m": np.nan})
    sites["lon"] = [*(lon.ravel() + rng.normal(0, 0.01, 24)), -63.1, -62.9, -62.3, -63.6, -67]
    sites["lat"] = [*(lat.ravel() + rng.normal(0, 0.01, 24)), 46.8, 47.2, 47, 46.8, 47]
    mirrors.write_station_list(mirror, sites)
    for site in sites.itertuples():
        times = pd.date_range("2020", "2021-02", freq="3h")
        if site.station_id == "WIM0000DAYS":
            times = times[(times.hour >= 12) & (times.hour <= 21)]
        if site.station_id == "WIM000SHORT":
            times = times[times.month < 10]
        speed = true_scale(site.lon, site.lat) * rng.weibull(2, len(times))
        mirrors.write_record(mirror, site.station_id, times, speed, rng.choice([90, 270, 360], len(times)))
    (mirror / mirrors.record_path("WIM0BROKEN0", 2020)).write_bytes(b"")
    (mirror / mirrors.record_path("WIM0BROKEN0", 2021)).write_bytes(b"PAR1 and no more")


@pytest.fixture(scope="module")
def mirror(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mirror")
    write_stations(folder)
    mirrors.write_countries(folder, OUTLINES)
    mirrors.write_shorelines(folder, {1: [shapely.box(-69, 43, COAST, 51).segmentize(0.005)], 2: [LAKE]})
    mirrors.write_dem(folder, TILES, height, 96)
    mirrors.write_cover(folder, TILES, classes, 288)
    for code, outline in (("WIN", shapely.box(-63.7, 46.65, -62, 47.35)), ("NEX", OUTLINES["NEX", "Nextdoor"])):
        mirrors.write_atlas(folder, code, outline, lambda lon, lat: 1.5 * true_scale(lon, lat), 0.02)
    return folder


def use(patch, mirror, cache):
    patch.setenv("GEOWIND_MIRROR", str(mirror))
    patch.setenv("GEOWIND_CACHE", str(cache))
    patch.setenv("no_proxy", "127.0.0.1")
    patch.setattr("geowind.fetching.client.FIRST_PAUSE", 0.001)
    patch.setenv("AWS_EC2_METADATA_DISABLED", "true")  # for a run in another process
    patch.setattr("rasterio.session.AWSSession.__init__", lambda *_, **__: pytest.fail("it looked for credentials"))


def asked(server, words):
    return [path for path, _ in server.requests if words in path]


def run_until_killed(study, server, words):
    """Start a run, and kill it once it has made several requests with some words in them."""
    with subprocess.Popen([sys.executable, "-m", "geowind", "run", study], stderr=subprocess.DEVNULL) as process:
        while len(asked(server, words)) < 25 and process.poll() is None:
            time.sleep(0.002)
        process.kill()
    assert process.returncode < 0


def local_study(folder, study, mirror):
    """Write a study of the same data as plain local files, which no download has touched."""
    keys = geowind.load_study(study).model_dump(mode="json", exclude_defaults=True)
    atlases = [str(mirror / f"globalwindatlas.info/api/gis/country/{code}/wind-speed/100") for code in ("WIN", "NEX")]
    sound = [str(mirror / mirrors.record_path("WIM000000*", year)) for year in (2020, 2021)]
    keys["stations"]["records"] = sound
    keys["land_water"] = {"uri": str(mirror / mirrors.GSHHG), "finest_cell": keys["land_water"]["finest_cell"]}
    keys["extra_covariates"] = {"atlas": {"uri": atlases, "height": 100}}
    for name in ("elevation", "land_cover"):
        del keys[name]["fetch"]
        keys[name] |= {"uri": keys[name]["uri"].replace("https:/", str(mirror)), "overviews": True}
    return write_study(folder, **keys | {"output": "local"})


def test_two_commands_map_a_country_and_a_killed_download_resumes(mirror, tmp_path, monkeypatch, cli):
    study = tmp_path / "windland/study.yaml"
    with serve(mirror) as server:
        use(monkeypatch, server.url, tmp_path / "cache")
        said = cli("init", study.parent, *INIT).err
        assert len(server.requests) == 2
        for words in ("28 stations", "GB of disk", "minutes", "Distant territories"):
            assert words in said

        run_until_killed(study, server, "by-year")
        fetched_before = {file.stem for file in tmp_path.glob("cache/ghcnh-*/WIM*.parquet")}
        server.requests.clear()
        said = cli("run", study).err
        fetched_after = {path.split("GHCNh_")[1][:16].replace("_", "-") for path in asked(server, "by-year")}
        assert len(fetched_before & fetched_after) == 1 < len(fetched_before)  # one tells that the service works
        assert "Going on without 2 of 56 station-years" in said
        assert "lakes" not in said
        assert not asked(server, "NEM00000FAR")
        requests_by_tile = Counter(asked(server, "Copernicus"))
        assert len(requests_by_tile) < 90
        assert max(count for path, count in requests_by_tile.items() if not (mirror / path[1:]).exists()) <= 6

        blocks = {file: file.stat().st_ino for file in tmp_path.glob("cache/pyramids/*/*.block")}
        server.requests.clear()
        assert "The map is up to date" in cli("run", study).err
        assert not asked(server, "by-year")
        assert {file: file.stat().st_ino for file in tmp_path.glob("cache/pyramids/*/*.block")} == blocks
        assert "comes from the cache" in cli("fit", study).err

    quality = pd.read_csv(study.parent / "out/quality.csv").query("action == 'station left out'")
    assert set(quality["station_id"]) == set(FAULTY[:3])
    wind = load_map(study.parent / "out/wind.zarr")
    assert {"sector_frequency", "mean_speed_high_100m", "built_in_share"} <= set(wind)
    cells = wind["mean_speed"].to_dataframe().dropna().reset_index()
    places = gpd.GeoSeries.from_xy(cells["x"], cells["y"], crs=wind.rio.crs).to_crs(4326)
    assert COAST - 0.03 < places.x.max() < COAST + 0.005
    assert places.x.min() > -63.705
    assert np.median(cells["mean_speed"] / (gamma(1.5) * true_scale(places.x, places.y))) == pytest.approx(1, abs=0.03)

    monkeypatch.delenv("GEOWIND_MIRROR")
    local = local_study(tmp_path, study, mirror)
    geowind.fit(local)
    for layer, values in geowind.make_map(local).items():
        np.testing.assert_array_equal(values, wind[layer], layer)


def test_a_mirror_that_fetch_has_filled_holds_all_that_a_study_reads(mirror, tmp_path, monkeypatch, cli):
    study = tmp_path / "windland/study.yaml"
    with serve(mirror) as server:
        use(monkeypatch, server.url, tmp_path / "cache")
        cli("init", study.parent, *INIT, "--bounds", "-63.2,46.9,-63,47.1")
        cli("fetch", study, "-o", tmp_path / "filled")
    use(monkeypatch, tmp_path / "filled", tmp_path / "cache of the cluster")
    assert "Using 24 stations" in cli("run", study).err
    lake = pd.DataFrame({"lon": [-63.3], "lat": [47.0]})
    found = geowind.covariates_at(study, lake, ["distance_to_water", "distance_to_sea"]).iloc[0]
    assert (found["distance_to_water"], found["distance_to_sea"]) == (0, pytest.approx(53_200, rel=0.04))


def test_a_service_that_stops_is_an_error_and_loses_nothing(mirror, tmp_path, monkeypatch, cli):
    with serve(mirror) as server:
        use(monkeypatch, server.url, tmp_path / "cache")
        cli("init", tmp_path, *INIT)
        server.faults[:] = [None] * 20 + [503] * 1000
        cli("fetch", tmp_path / "study.yaml", fails=["503", "run the same command again"])
        server.faults.clear()
        assert "Going on without 2 of 56" in cli("fetch", tmp_path / "study.yaml").err


def test_older_and_emptier_files_of_ghcnh_give_their_sound_reports(mirror, tmp_path, monkeypatch):
    shutil.copytree(mirror / mirrors.GHCNH / "doc", tmp_path / mirrors.GHCNH / "doc")
    older = pd.DataFrame({"Station_ID": None, "Year": 2019, "Month": 3, "Day": 1, "Hour": range(6), "Minute": 0})
    older["wind_speed"] = [5.1, 7.2, None, 30, 31, 2.0]
    older["wind_speed_Quality_Code"] = ["1", "5", None, "5", "o", None]
    older["wind_speed_Source_Code"] = [223, 343, None, 223, 343, None]
    for year, table in {2019: older, 2018: older.assign(wind_speed="")}.items():
        path = tmp_path / mirrors.record_path("NEM00000FAR", year)
        path.parent.mkdir(parents=True)
        table.to_parquet(path)
    use(monkeypatch, tmp_path, tmp_path / "cache")
    geowind.fetch("ghcnh", tmp_path / "records", bounds=(-68, 46, -66, 48), years=(2017, 2019))
    hours = geowind.read_records(tmp_path / "records")
    assert hours["wind_speed_ms"].tolist() == pytest.approx([5.1, 7.2, 2.0])
    assert hours["time_utc"].iloc[-1] == pd.Timestamp("2019-03-01 05:00Z")


def test_what_init_refuses(mirror, tmp_path, monkeypatch, cli):
    use(monkeypatch, mirror, tmp_path / "cache")
    folder = tmp_path / "study"
    cli("init", folder, "--country", "Windlnd", fails=["no country 'Windlnd'", "Windland"])
    cli("init", folder, "--country", "tiny island", fails=["too few stations", "Tiny Island"])
    cli("init", folder, "--country", "WIN", "--bounds", "63,46,64,47", fails=["hold no part of Windland"])
    cli("init", folder, "--years", "2020-2021", fails=["--country"])
    assert not folder.exists()
    cli("init", folder, "--country", "windland", "--no-atlas")
    assert not geowind.load_study(folder).extra_covariates
    cli("init", folder, "--country", "windland", "--no-atlas")
    cli("init", folder, *INIT, fails=["already there"])
    monkeypatch.setenv("GEOWIND_MIRROR", str(tmp_path / "nowhere"))
    cli("init", tmp_path / "other", *INIT, fails=["nowhere", "GEOWIND_MIRROR"])


def test_a_country_across_the_antimeridian_is_whole(tmp_path, monkeypatch, cli):
    islands = shapely.MultiPolygon([shapely.box(178, -18, 180, -16), shapely.box(-180, -18, -179, -16)])
    mirrors.write_countries(tmp_path, {("FJI", "Fiji"): islands, ("TIN", "Tiny Island"): shapely.box(0, 0, 1, 1)})
    lon = (np.linspace(178.1, 180.9, 12) + 180) % 360 - 180
    sites = pd.DataFrame({"station_id": range(12), "name": "", "lon": lon, "lat": -17.0, "elevation_m": 5.0})
    mirrors.write_station_list(tmp_path, sites)
    use(monkeypatch, tmp_path, tmp_path / "cache")
    assert "12 stations" in cli("init", tmp_path / "fiji", "--country", "FJI").err
    area = gpd.read_file(tmp_path / "fiji/area.fgb")
    assert area.area.sum() == pytest.approx(339e3 * 241e3, rel=0.02)  # 3° by 2°, and 10 km of sea around


def test_two_commands_map_a_part_of_canada(tmp_path, monkeypatch, cli):
    """The real stations and the built-in DEM, around Lake Ontario."""
    mirror = tmp_path / "mirror"
    box = (-86, 39, -72, 49)
    lake = shapely.Polygon([(-79.8, 43.3), (-79.35, 43.6), (-77, 44), (-76.2, 43.5), (-77.6, 43.25)])
    canada = shapely.Polygon([(-84, 42), (-79, 42.9), (-79, 43.5), (-74, 45), (-74, 50), (-84, 50)])
    usa = shapely.box(*box).difference(canada)
    mirrors.write_countries(mirror, {("CAN", "Canada"): canada, ("USA", "United States of America"): usa})
    mirrors.write_shorelines(mirror, {1: [shapely.box(*box)], 2: [lake]})
    elevation = mirrors.sampler(BUILT_IN_STATIONS.with_name("elevation.tif"), order=1)
    mirrors.write_dem(mirror, box, lambda lon, lat: elevation(lon, lat) + 1, 24)
    mirrors.write_cover(mirror, box, lambda lon, lat: np.where(shapely.contains_xy(lake, lon, lat), 80, 40), 72)
    for code, outline in (("CAN", canada), ("USA", usa)):
        mirrors.write_atlas(mirror, code, outline, lambda lon, lat: 7 + np.sin(3 * lon) / 2, 0.1)
    options = ["--country", "CAN", "--bounds", "-79.7,43.5,-79.1,43.9", "--resolution", "1000"]

    with serve(mirror) as server:
        use(monkeypatch, server.url, tmp_path / "cache")
        assert "1,006 stations" in cli("init", tmp_path / "canada", *options).err
        table = tmp_path / "canada/summary.csv"
        assert table.read_bytes() == BUILT_IN_STATIONS.read_bytes()
        # The rasters around all of them take minutes, so benchmarks/country.py has those.
        pd.read_csv(table).query("-80.7 < lon < -77.5 and 42.6 < lat < 44.7").to_csv(table, index=False)
        said = cli("run", tmp_path / "canada/study.yaml").err
        assert not asked(server, "noaa")
        assert asked(server, "USA/wind-speed/100")
    assert "no value at" not in said
    island = pd.DataFrame({"lon": [-79.39], "lat": [43.63]})
    assert geowind.covariates_at(tmp_path / "canada", island, ["distance_to_water"])["distance_to_water"][0] < 6000
    wind = load_map(tmp_path / "canada/out/wind.zarr")
    assert wind["sea_wind_share"].max() > 0.3
    assert wind["energy_index_by_month_100m"].sel(month=1).median() > 1.1
    assert 3 < wind["mean_speed"].median() < 5.5 < wind["mean_speed_100m"].median() < 8
