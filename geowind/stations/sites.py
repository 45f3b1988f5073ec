"""Tables of station positions, ECCC's inventory among them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from geowind.core.documents import Document
from geowind.core.entries import Entry
from geowind.core.errors import GeowindError, listing
from geowind.core.progress import log
from geowind.stations import statements
from geowind.stations.table import WATER
from geowind.tables.table import POSITION, Columns, Table
from geowind.tables.unread import Topic, unread_columns, unread_lines, unused_columns
from geowind.tables.vocabulary import ANEMOMETER_HEIGHT, ELEVATION, UTC_OFFSET, find, measure
from geowind.tables.zones import fixed_offset, known_zones, standard_offset

CLIMATE_ID = ("climate_id", "climate_identifier", "id_climatologique")
"""The names of ECCC's Climate ID, by which its records go. The inventory's "Station ID" is an internal number."""
_AHCCD_ID = "station_id_id_station"
STATION: Columns = {
    "station_id": (
        "station",
        "stationid",
        "site",
        "site_id",
        "stn",
        "stn_id",
        "mast",
        "id",
        *CLIMATE_ID,
        _AHCCD_ID,
        "ghcn_id",
    )
}
"""The names of a station's identifier."""
NAME = ("station_name", "nom_de_la_station", "nom")
"""The other names of `name`."""
_PLACES = ("station", "stations", "stn", "site", "mast", "tower", "buoy", "location", "place", "estacion", "estacao")
_TOWNS = ("city", "town", "ville", "ciudad", "cidade", "stadt", "ort", "standort")
PLACE = (
    *("name", *NAME, "site_name", "stn_name", "location", "origin", "airport", "icao", "tower"),
    *map("".join, product((*_PLACES, "wmo", "icao"), ("_", ""), ("name", "id", "code", "number", "no", "nr"))),
    *(*_PLACES, "stazione", "wmo", "nombre", *_TOWNS),
)
"""The names of a column that tells stations apart where there is no identifier, in order of preference."""
LISTED: Columns = {"station_id": (*STATION["station_id"], *PLACE)}
"""The names of what identifies the rows of a list of stations."""
SITE_COLUMNS = ("station_id", "identifier", "name", "lon", "lat", "elevation_m", "utc_offset_h", "height_m", "timezone")
"""The aliases of the columns that describe a site."""
LIST_KEYS = ("layer", "encoding", "header_line", "delimiter", "where", "columns", "height")
"""The keys of a source that act on any list of stations."""
_ALIAS_OF_ROLE = {"station": "station_id", "height": "height_m", "speed": "mean_speed", "time": "date"}
# The columns that can say that a station stands on water, each with the words that do.
_WORDS_FOR_WATER = {"surface": r"^(?:water|sea|ocean|lake)$", "kind": "buoy|bouée", "type": "buoy|bouée"}
_YEAR_OF_ZONES = 2010  # A named zone is taken as it was in this year.


def find_height(table: Table) -> bool:
    """Look for the column of the anemometer's height. "Height" alone counts only with a unit or an elevation."""
    if find(table, ANEMOMETER_HEIGHT):
        return True
    bare = next(filter(table.has, statements.BARE_HEIGHT), None)
    if bare and (find(table, ELEVATION) or table.notes(bare)):
        table.assign("height_m", bare)
    return table.has("height_m")


def describe_sites(table: Table, position_required: bool = False) -> pd.DataFrame:
    """Read what each row of a table says of its station's site.

    The columns are those of `name`, `lon`, `lat`, `elevation_m`, `utc_offset_h`, `height_m`, `surface` and
    `typical_year` that the table gives.
    """
    columns: dict[str, np.ndarray] = {}
    if table.find("name", NAME):
        columns["name"] = table.text("name").to_numpy()
    if table.find("lon", POSITION["lon"]) and table.find("lat", POSITION["lat"]):
        columns["lon"], columns["lat"] = table.positions(position_required)
    find_height(table)
    for quantity in (ELEVATION, UTC_OFFSET, ANEMOMETER_HEIGHT):
        if (values := measure(table, quantity)) is not None:
            columns[quantity.name] = values
    if table.has("kind"):
        columns["typical_year"] = table.text("kind").str.contains("typical|tmy|cwec", case=False).to_numpy(bool)
    on_water = np.zeros(len(table.frame), bool)
    for name in filter(table.has, _WORDS_FOR_WATER):
        on_water |= table.text(name).str.contains(_WORDS_FOR_WATER[name], case=False).to_numpy(bool)
    if on_water.any():
        columns["surface"] = np.where(on_water, WATER, "")
    return pd.DataFrame(columns, index=range(len(table.frame)))


def sites_of(table: Table, position_required: bool = False) -> pd.DataFrame:
    """Read a list of stations, indexed by `station_id`, to which a Climate ID is preferred.

    Unless a position is required, a row that is repeated exactly counts once.
    """
    if not table.has("identifier"):
        table.find("identifier", (*CLIMATE_ID, "station_id"))
    identifiers = table.text("identifier")
    table.refuse("identifier", (identifiers == "").to_numpy(), "but each station needs an identifier. Fill it in.")
    sites = describe_sites(table, position_required).assign(station_id=identifiers.to_numpy(str))
    # GeoMet and weathercan list the name of a zone, and not its offset.
    if "utc_offset_h" not in sites and table.find("timezone", ("time_zone", "tz")):
        zones = table.text("timezone")
        offsets = {zone: _standard_time(zone) for zone in zones.unique()}
        sites["utc_offset_h"] = zones.map(offsets).to_numpy(float)
    is_copy = np.zeros(len(sites), bool) if position_required else sites.duplicated().to_numpy()
    is_listed_twice = sites["station_id"].duplicated().to_numpy() & ~is_copy
    table.refuse(
        "identifier", is_listed_twice, "which is listed twice. Keep one row a station, or choose the rows with `where`."
    )
    return sites[~is_copy].set_index("station_id")


def _standard_time(zone: str) -> float:
    """Give the hours from UTC that a name stands for, or NaN. UTC itself is a clock, and not a station's zone."""
    offset = fixed_offset(zone)
    if offset == 0:
        return np.nan
    if offset is not None:
        return offset
    if "/" in zone and zone in known_zones():
        return standard_offset(zone, _YEAR_OF_ZONES)
    return np.nan


def read_list(path: str | Path | Document, entry: Entry, required: Columns) -> Table:
    """Read one file of a list of stations, as its entry describes it.

    The entry's `height`, or else what the preamble says, is added as the columns that the table lacks.
    """
    stated = {_ALIAS_OF_ROLE.get(role, role): column for role, column in entry.columns.items()}
    if idle := [f"`{role}`" for role in entry.columns if role in ("day", "hour", "minute", "direction")]:
        log.warning("%s: a table of stations has no use for the column of %s. Remove it.", entry.label, listing(idle))
    if "station_id" in stated:
        stated["identifier"] = stated["station_id"]
    table = Table.read(path, {**LISTED, **required}, POSITION, entry, stated)
    site, doubt = statements.stated_site(table.rows)
    if table.has("lon") or table.text("station_id").nunique() > 1:
        site = {key: value for key, value in site.items() if key == "height_m"}
    if find(table, ELEVATION):
        site.pop("elevation_m", None)
    if entry.height:
        site["height_m"] = entry.height
    elif find_height(table):
        site.pop("height_m", None)
    elif doubt:
        log.warning("%s: %s", table.origin, doubt)
    return table.with_constants(site)


def warn_of_unread(table: Table, used: Iterable[str], known: Collection[str], topics: Sequence[Topic]) -> None:
    """Name the columns and lines of a list that were not used. `known` holds the keys that its sites have."""
    unused = unused_columns(table, (*SITE_COLUMNS, *used))
    for notice in (*unread_columns(table, unused, topics), *unread_lines(table, topics)):
        if notice.settled_by not in known:
            log.warning("%s: %s", table.origin, notice.text)


def listed_as(stations: Iterable[str], listed: Collection[str]) -> dict[str, str]:
    """Match the stations that a list lacks to its only identifier that differs by leading zeros, such as 9 to 00009."""
    by_number = defaultdict(list)
    for identifier in filter(str.isdigit, listed):
        by_number[identifier.lstrip("0")].append(identifier)
    stations = set(stations)
    matches = {station: by_number[station.lstrip("0")] for station in stations if station.isdigit()}
    return {station: found[0] for station, found in matches.items() if len(found) == 1 and found[0] not in stations}


def read_sites(entry: Entry) -> pd.DataFrame:
    """Read a list of stations from its files, as `sites_of` does."""
    entry.warn_of_unused("a table of sites", LIST_KEYS)
    parts = []
    for file in entry.files():
        table = read_list(file, entry, POSITION)
        parts.append(sites_of(table))
        warn_of_unread(table, (), parts[-1].columns, (statements.HEIGHT_IN_LIST, statements.UNIT_OF_COLUMN))
    sites = pd.concat(parts)
    if sites.index.has_duplicates:
        repeated = sites.index[sites.index.duplicated()]
        raise GeowindError(f"{entry.label}: {repeated[0]} is in two files. Keep one row.")
    return sites


def point_names(table: Table) -> np.ndarray:
    """Name the rows of a table of points."""
    if not table.find("station_id", (*STATION["station_id"], "name")):
        return np.arange(1, len(table.frame) + 1).astype(str).astype(object)
    names = table.text("station_id")
    table.refuse("station_id", names.duplicated().to_numpy(), "which is listed twice. Rename one.")
    return names.to_numpy(object)
