"""ECCC's stations and hourly records, from the GeoMet API or the Datamart."""

import gzip
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from geowind.core.documents import one_document
from geowind.core.entries import Entry
from geowind.core.errors import GeowindError
from geowind.core.files import atomic, fingerprint
from geowind.core.progress import log
from geowind.fetching.client import Client, Feature, NotFoundError, bounds_query
from geowind.fetching.yearly import SECONDS_PER_DAY, StationYear, describe_empty, fetch_station_years, is_marked, mark
from geowind.stations.readers import read_document
from geowind.tables.writing import write_table

_UTC_OFFSET_HOURS = {"NST": -3.5, "AST": -4, "EST": -5, "CST": -6, "MST": -7, "PST": -8}
_FIELDS = "CLIMATE_IDENTIFIER,STATION_NAME,LOCAL_DATE,UTC_DATE,WIND_SPEED,WIND_DIRECTION"
_ARCHIVE_STATION_YEARS = 2000
_STATIONS_KEPT_SECONDS = 30 * SECONDS_PER_DAY


class _NoHoursError(Exception):
    """The file is sound, but holds only its header."""


def _stations(client: Client, url: str, entry: Entry, folder: Path) -> tuple[Path, pd.DataFrame]:
    """Give the file and the table of the stations within the entry's bounds. They are fetched again after 30 days."""
    path = folder / f"stations-{fingerprint(entry.bounds)}.csv"
    marker = folder / f".{path.stem}.source"
    if not path.exists() or not is_marked(marker, url, _STATIONS_KEPT_SECONDS):
        features = client.features(url, {"sortby": "STN_ID", **bounds_query(entry.bounds)})
        rows = [_site(feature) for feature in features if feature.get("geometry")]
        if not rows:
            raise GeowindError(f"{url}: there is no station within {entry.bounds}. Give west, south, east and north.")
        write_table(pd.DataFrame(rows).drop_duplicates("station_id"), path)
        mark(marker, url)
    return path, pd.read_csv(path, dtype={"station_id": str})


def _site(station: Feature) -> dict[str, Any]:
    """Make a station's row in the table of stations."""
    properties = station["properties"]
    # The fields LATITUDE and LONGITUDE are packed degrees, minutes and seconds, so the geometry is used instead.
    lon, lat = station["geometry"]["coordinates"][:2]
    return {
        "station_id": properties["CLIMATE_IDENTIFIER"],
        "name": properties.get("STATION_NAME"),
        "province": properties.get("PROV_STATE_TERR_CODE"),
        "lon": lon,
        "lat": lat,
        "elevation_m": properties.get("ELEVATION"),
        "utc_offset_h": _UTC_OFFSET_HOURS.get(properties.get("TIMEZONE") or ""),
        "first_hourly_year": (properties.get("HLY_FIRST_DATE") or "")[:4],
        "last_hourly_year": (properties.get("HLY_LAST_DATE") or "")[:4],
    }


def fetch_stations(entry: Entry, folder: Path) -> list[Path]:
    """Save the table of ECCC's stations, with their positions and their years of hourly records.

    Parameters
    ----------
    entry : Entry
        The service, with any `bounds`.
    folder : Path
        Where the file goes. One that is under 30 days old is kept.

    Returns
    -------
    list of Path
        The one CSV file.

    Raises
    ------
    GeowindError
        If the service fails, or has no station within the bounds.
    """
    path, _ = _stations(Client(entry.requests_a_second), entry.uris[0], entry, folder)
    return [path]


def fetch_hourly(entry: Entry, folder: Path) -> Iterator[Path]:
    """Save one file for each station and year. A year fetched before its end is fetched again.

    Parameters
    ----------
    entry : Entry
        The service, with `bounds`, `years` and the `index` of its stations.
    folder : Path
        Where the files go.

    Yields
    ------
    Path
        Each file of records, and then the table of stations.

    Raises
    ------
    GeowindError
        If the entry lacks `bounds`, `years` or `index`, if the service fails, or if it has no hours for them.
    """
    if not (entry.bounds and entry.years and entry.index):
        raise GeowindError(f"{entry.label}: say which records to fetch, with `bounds` and `years` (--bounds, --years).")
    client = Client(entry.requests_a_second)
    stations_path, stations = _stations(client, entry.index, entry, folder)
    suffix = "csv" if entry.fetch == "datamart" else "geojson.gz"
    wanted = list(_station_years(stations, entry.years, folder, suffix))
    if not wanted:
        raise GeowindError(
            f"{entry.label}: no station there has hourly records in {entry.years}. Widen the bounds or years."
        )
    if entry.fetch == "geomet_hourly" and len(wanted) > _ARCHIVE_STATION_YEARS:
        log.warning(
            "%d station-years is an archive, which ECCC asks to be built from the Datamart: use eccc_datamart.",
            len(wanted),
        )
    empty = fetch_station_years(entry, wanted, _from_datamart if entry.fetch == "datamart" else _from_geomet)
    if empty:
        log.warning("%s ECCC serves only some of what it lists.", describe_empty(empty, wanted))
    yield from (station_year.path for station_year in wanted if station_year.path.exists())
    yield stations_path


def _station_years(stations: pd.DataFrame, years: tuple[int, int], folder: Path, suffix: str) -> Iterator[StationYear]:
    """List the station-years in which the table says that there are hourly records."""
    for site in stations.dropna(subset=["first_hourly_year", "last_hourly_year"]).itertuples():
        first = max(years[0], int(site.first_hourly_year))
        last = min(years[1], int(site.last_hourly_year))
        yield from (StationYear.of(site, year, folder, suffix) for year in range(first, last + 1))


def _from_geomet(client: Client, entry: Entry, station_year: StationYear) -> bool:
    """Save the hours, and say whether there were any."""
    query = {
        "CLIMATE_IDENTIFIER": station_year.site.station_id,
        "UTC_YEAR": station_year.year,
        "sortby": "UTC_DATE",
        "properties": _FIELDS,
    }
    features = client.features(entry.uris[0], query)
    if features:
        collection = json.dumps({"type": "FeatureCollection", "features": features})
        with atomic(station_year.path) as scratch:
            scratch.write_bytes(gzip.compress(collection.encode(), mtime=0))
    return bool(features)


def _from_datamart(client: Client, entry: Entry, station_year: StationYear) -> bool:
    """Save the file, and say whether there was one with any hours in it."""

    def require_hours(file: Path) -> None:
        if not list(read_document(one_document(file), entry)):
            file.unlink()
            raise _NoHoursError

    site = station_year.site
    url = entry.uris[0].format(province=site.province, station=site.station_id, year=station_year.year)
    try:
        client.download(url, station_year.path, require_hours)
    except (NotFoundError, _NoHoursError):
        return False
    return True
