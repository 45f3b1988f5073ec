"""NOAA's GHCNh: the world's hourly stations, as one Parquet file for each station and year."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from geowind.core.entries import Entry
from geowind.core.errors import GeowindError
from geowind.core.files import atomic, fingerprint
from geowind.core.progress import log
from geowind.core.threads import CONNECTIONS
from geowind.fetching.client import Client, NotFoundError
from geowind.fetching.yearly import StationYear, describe_empty, fetch_station_years
from geowind.rasters.coverage import Coverage
from geowind.rasters.projection import unwrapped
from geowind.stations.sites import read_sites
from geowind.tables.writing import write_table

_EMPTY_DAYS = 30  # a year that a station lacks is seldom added later
_LIST_COLUMNS = {
    "GHCN_ID": "station_id",
    "NAME": "name",
    "LONGITUDE": "lon",
    "LATITUDE": "lat",
    "ELEVATION": "elevation_m",
}
_LOWEST_GROUND = -500  # m; the list writes a missing elevation as -999.9
_TIME_COLUMNS = ("year", "month", "day", "hour", "minute")
_WIND_COLUMNS = tuple(
    f"wind_{quantity}{code}" for quantity in ("speed", "direction") for code in ("", "_quality_code", "_source_code")
)


def list_path(entry: Entry) -> Path:
    """Give the cache's copy of the publisher's list of stations."""
    return entry.cache() / f"list-{fingerprint(entry.index)}.csv"


def station_list(entry: Entry) -> pd.DataFrame:
    """Give the publisher's list of all stations, with the columns of a table of sites."""
    path = list_path(entry)
    if not path.exists():
        Client(entry.requests_a_second).download(str(entry.index), path, _read_list)
    return _read_list(path)


def _read_list(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path, usecols=list(_LIST_COLUMNS), dtype=str, keep_default_na=False, encoding_errors="replace")
    table = table.rename(columns=_LIST_COLUMNS)[list(_LIST_COLUMNS.values())]
    numbers = table[["lon", "lat", "elevation_m"]].apply(pd.to_numeric, errors="coerce")
    numbers["elevation_m"] = numbers["elevation_m"].where(numbers["elevation_m"] > _LOWEST_GROUND)
    table = table.assign(station_id=table["station_id"].str.strip(), name=table["name"].str.strip(), **numbers)
    is_placed = (table["lon"].abs() <= 180) & (table["lat"].abs() <= 90)
    return table[is_placed].drop_duplicates("station_id")


def wanted_years(entry: Entry, folder: Path) -> tuple[pd.DataFrame, list[StationYear]]:
    """List an entry's stations, from its own `index` file or from the publisher's list, and each of their years."""
    if not (entry.years and entry.index and (entry.bounds or entry.index_file)):
        raise GeowindError(f"{entry.label}: say which records to fetch, with `bounds` and `years` (--bounds, --years).")
    sites = read_sites(Entry(uri=entry.index)).reset_index() if entry.index_file else station_list(entry)
    if entry.bounds:
        sites = sites[Coverage(*unwrapped(entry.bounds)).contains(sites["lon"].to_numpy(), sites["lat"].to_numpy())]
    if sites.empty:
        raise GeowindError(f"{entry.index}: no station lies within {entry.bounds}. Give west, south, east and north.")
    years = range(entry.years[0], entry.years[1] + 1)
    return sites, [StationYear.of(site, year, folder, "parquet") for site in sites.itertuples() for year in years]


def address_of(entry: Entry, station_year: StationYear) -> str:
    """Give the public address of one station-year."""
    return entry.uris[0].format(station=station_year.site.station_id, year=station_year.year)


def fetch_ghcnh(entry: Entry, folder: Path) -> Iterator[Path]:
    """Save the wind of each station and year, and then the table of those stations unless the entry has its own."""
    sites, wanted = wanted_years(entry, folder)
    empty = fetch_station_years(entry, wanted, _fetch_year, CONNECTIONS, _EMPTY_DAYS)
    if empty:  # the list gives no years, so this is usual
        log.info("%s", describe_empty(empty, wanted))
    yield from (station_year.path for station_year in wanted if station_year.path.exists())
    if not entry.index_file:
        sites_path = folder / f"stations-{fingerprint(entry.bounds)}.csv"
        write_table(sites, sites_path)
        yield sites_path


def _fetch_year(client: Client, entry: Entry, station_year: StationYear) -> bool:
    """Save the columns of wind alone, which are a small part of some 330, and say whether there was any."""
    whole = station_year.path.with_name(f".{station_year.path.stem}.whole")
    has_wind = False

    def keep_wind(download: Path) -> None:
        nonlocal has_wind
        wind = _wind_columns(download, station_year.site.station_id)
        has_wind = not wind.empty
        if has_wind:
            with atomic(station_year.path) as scratch:
                wind.to_parquet(scratch, compression="zstd", index=False)

    try:
        client.download(address_of(entry, station_year), whole, keep_wind)
    except NotFoundError:
        return False
    whole.unlink()
    return has_wind


def _wind_columns(path: Path, station: str) -> pd.DataFrame:
    """Read the reports that have a speed, as times and numbers. A damaged file raises a ValueError."""
    try:
        with pq.ParquetFile(path) as file:
            names = {name.lower(): name for name in file.schema_arrow.names}
            times = ("date",) if "date" in names else _TIME_COLUMNS
            if not {"wind_speed", *times} <= set(names):
                raise ValueError("it has no column wind_speed, or no times")
            wanted = [names[name] for name in (*times, *_WIND_COLUMNS) if name in names]
            table = file.read(wanted, use_threads=False).to_pandas(ignore_metadata=True).rename(columns=str.lower)
    except (pa.ArrowException, OSError):
        raise ValueError("it is not a whole Parquet file") from None

    wind = table.reindex(columns=list(_WIND_COLUMNS))
    for name in ("wind_speed", "wind_direction"):  # a direction may be VRB, for variable
        wind[name] = pd.to_numeric(wind[name], errors="coerce").astype(float)
    table = table[wind["wind_speed"].notna()]
    if "date" in table:
        stamps = pd.to_datetime(table["date"], format="ISO8601", utc=True)
    else:
        stamps = pd.to_datetime(table[list(_TIME_COLUMNS)].apply(pd.to_numeric), utc=True)
    # The file's own column of the station is sometimes empty.
    reports = pd.DataFrame({"STATION": station, "DATE": stamps}).join(wind)
    return reports.dropna(subset="DATE")
