"""ECCC's stations and hourly records, from the GeoMet API or the Datamart."""

import datetime
import gzip
import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from geowind.core.documents import one_document
from geowind.core.entries import Entry
from geowind.core.errors import GeowindError
from geowind.core.files import atomic, fingerprint
from geowind.core.progress import log, track
from geowind.fetching.client import Client, NotFoundError
from geowind.stations.readers import read_document
from geowind.tables.writing import write_table

_OFFSETS = {"NST": -3.5, "AST": -4, "EST": -5, "CST": -6, "MST": -7, "PST": -8}
_FIELDS = "CLIMATE_IDENTIFIER,STATION_NAME,LOCAL_DATE,UTC_DATE,WIND_SPEED,WIND_DIRECTION"
_AN_ARCHIVE = 2000


def _stations(client: Client, url: str, entry: Entry, folder: Path) -> tuple[Path, pd.DataFrame]:
    path = folder / f"stations-{fingerprint(entry.bounds)}.csv"
    if not path.exists() or _modified(path) < datetime.date.today() - datetime.timedelta(30):
        query = {"sortby": "STN_ID"} | ({"bbox": ",".join(map(str, entry.bounds))} if entry.bounds else {})
        rows = [_site(one["properties"], one["geometry"]) for one in client.features(url, query) if one.get("geometry")]
        if not rows:
            raise GeowindError(f"{url}: there is no station within {entry.bounds}. Give west, south, east and north.")
        write_table(pd.DataFrame(rows).drop_duplicates("station_id"), path)
    return path, pd.read_csv(path, dtype={"station_id": str})


def _site(given: dict[str, Any], geometry: dict[str, Any]) -> dict[str, Any]:
    """The position is the geometry's: the LATITUDE and LONGITUDE fields are packed degrees, minutes and seconds."""
    return {
        "station_id": given["CLIMATE_IDENTIFIER"],
        "name": given.get("STATION_NAME"),
        "province": given.get("PROV_STATE_TERR_CODE"),
        "lon": geometry["coordinates"][0],
        "lat": geometry["coordinates"][1],
        "elevation_m": given.get("ELEVATION"),
        "utc_offset_h": _OFFSETS.get(given.get("TIMEZONE") or ""),
        "first_hourly_year": (given.get("HLY_FIRST_DATE") or "")[:4],
        "last_hourly_year": (given.get("HLY_LAST_DATE") or "")[:4],
    }


def _modified(path: Path) -> datetime.date:
    return datetime.date.fromtimestamp(path.stat().st_mtime)


def fetch_stations(entry: Entry, folder: Path) -> list[Path]:
    return [_stations(Client(entry.requests_a_second), entry.uris[0], entry, folder)[0]]


def fetch_hourly(entry: Entry, folder: Path) -> Iterator[Path]:
    """One file a station and year, then the table of stations. A year fetched before its end is fetched again."""
    if not (entry.bounds and entry.years and entry.index):
        raise GeowindError(f"{entry.label}: say which records to fetch, with `bounds` and `years` (--bounds, --years).")
    client = Client(entry.requests_a_second)
    listing, stations = _stations(client, entry.index, entry, folder)
    wanted = [
        (site, year)
        for site in stations.dropna(subset=["first_hourly_year", "last_hourly_year"]).itertuples()
        for year in range(
            max(entry.years[0], int(site.first_hourly_year)), min(entry.years[1], int(site.last_hourly_year)) + 1
        )
    ]
    if not wanted:
        raise GeowindError(
            f"{entry.label}: no station there has hourly records in {entry.years}. Widen the bounds or years."
        )
    if entry.fetch == "geomet_hourly" and len(wanted) > _AN_ARCHIVE:
        log.warning(
            "%d station-years is an archive, which ECCC asks to be built from the Datamart: use eccc_datamart.",
            len(wanted),
        )
    for site, year in track(wanted, "Fetching records", len(wanted)):
        name = f"{''.join(filter(str.isalnum, site.station_id))}-{year}"
        path, nothing = (
            folder / f"{name}.{'csv' if entry.fetch == 'datamart' else 'geojson.gz'}",
            folder / f".{name}.none",
        )
        if not any(file.exists() and _modified(file).year > year for file in (path, nothing)):
            (_from_datamart if entry.fetch == "datamart" else _from_geomet)(client, entry, site, year, path)
            if not path.exists():
                nothing.touch()
        if path.exists():
            yield path
    yield listing


def _from_geomet(client: Client, entry: Entry, site: Any, year: int, path: Path) -> None:
    query = {"CLIMATE_IDENTIFIER": site.station_id, "UTC_YEAR": year, "sortby": "UTC_DATE", "properties": _FIELDS}
    if features := client.features(entry.uris[0], query):
        with atomic(path) as scratch:
            scratch.write_bytes(
                gzip.compress(json.dumps({"type": "FeatureCollection", "features": features}).encode(), mtime=0)
            )


def _from_datamart(client: Client, entry: Entry, site: Any, year: int, path: Path) -> None:
    url = entry.uris[0].format(province=site.province, station=site.station_id, year=year)
    with suppress(NotFoundError):
        client.download(url, path, lambda file: list(read_document(one_document(file), entry)))
