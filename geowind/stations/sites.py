"""Tables of station positions, ECCC's inventory among them."""

import numpy as np
import pandas as pd

from geowind.core.documents import one_document
from geowind.core.entries import Entry
from geowind.core.errors import GeowindError
from geowind.stations.table import WATER
from geowind.tables.table import POSITION, Columns, Table
from geowind.tables.zones import WIDEST_OFFSET, fixed_offset, known_zones, standard_offset

CLIMATE_ID = ("climate_id", "climate_identifier", "id_climatologique")
"""The names of ECCC's Climate ID, by which its records go. The inventory's "Station ID" is an internal number."""
_AHCCD_ID = "station_id_id_station"
STATION: Columns = {
    "station_id": ("station", "stationid", "site", "site_id", "stn", "stn_id", "mast", "id", *CLIMATE_ID, _AHCCD_ID)
}
"""The names of a station's identifier."""
HEIGHT = (
    "anemometer_height_m",
    "anemometer_height",
    "sensor_height_m",
    "sensor_height",
    "measurement_height_m",
    "measurement_height",
    "height_agl_m",
    "height_agl",
)
"""The other names of `height_m`, the anemometer's height above the ground."""
NAME = ("station_name", "nom_de_la_station", "nom")
"""The other names of `name`."""
_NUMERIC_COLUMNS: Columns = {
    "elevation_m": ("elevation", "altitude", "altitude_m", "elev", "elev_m"),
    "utc_offset_h": ("utc_offset",),
    "height_m": HEIGHT,
}
# The columns that can say that a station stands on water, each with the words that do.
_WORDS_FOR_WATER = {"surface": r"^(?:water|sea|ocean|lake)$", "kind": "buoy|bouée", "type": "buoy|bouée"}
_LOWEST_ANEMOMETER = 0.5  # metres
_HIGHEST_ANEMOMETER = 300  # metres
_YEAR_OF_ZONES = 2010  # A named zone is taken as it was in this year.


def describe_sites(table: Table, position_required: bool = False) -> pd.DataFrame:
    """Read what each row of a table says of its station's site.

    Parameters
    ----------
    table : Table
        Any table, of stations or of observations.
    position_required : bool
        Whether every row must have a position, if the table has columns for one.

    Returns
    -------
    pandas.DataFrame
        One row for each of the table's, with those of `name`, `lon`, `lat`, `elevation_m`, `utc_offset_h`, `height_m`,
        `surface` and `typical_year` that it gives.

    Raises
    ------
    GeowindError
        If a position, a height or an offset from UTC is impossible.
    """
    columns: dict[str, np.ndarray] = {}
    if table.find("name", NAME):
        columns["name"] = table.text("name").to_numpy()
    if table.find("lon", POSITION["lon"]) and table.find("lat", POSITION["lat"]):
        columns["lon"], columns["lat"] = table.positions(position_required)
    for name, others in _NUMERIC_COLUMNS.items():
        if table.find(name, others):
            columns[name] = table.numbers(name, thousands=name == "elevation_m")
    if "height_m" in columns:
        table.refuse(
            "height_m",
            (columns["height_m"] < _LOWEST_ANEMOMETER) | (columns["height_m"] > _HIGHEST_ANEMOMETER),
            "not an anemometer's height above the ground. Correct it, or name the column elevation_m.",
        )
    if "utc_offset_h" in columns:
        too_wide = abs(columns["utc_offset_h"]) > WIDEST_OFFSET
        table.refuse("utc_offset_h", too_wide, "not an offset from UTC. Give hours, such as -5.")
    if table.has("kind"):
        columns["typical_year"] = table.text("kind").str.contains("typical|tmy|cwec", case=False).to_numpy(bool)
    on_water = np.zeros(len(table.frame), bool)
    for name in filter(table.has, _WORDS_FOR_WATER):
        on_water |= table.text(name).str.contains(_WORDS_FOR_WATER[name], case=False).to_numpy(bool)
    if on_water.any():
        columns["surface"] = np.where(on_water, WATER, "")
    return pd.DataFrame(columns, index=range(len(table.frame)))


def sites_of(table: Table, position_required: bool = False) -> pd.DataFrame:
    """Read a list of stations from a table.

    Parameters
    ----------
    table : Table
        A table in which `station_id` has been found. A Climate ID is preferred to it.
    position_required : bool
        As for `describe_sites`. Without it, a row that is repeated exactly counts once. With it, no row is dropped.

    Returns
    -------
    pandas.DataFrame
        The columns of `describe_sites`, indexed by `station_id`.

    Raises
    ------
    GeowindError
        If an identifier is empty or is listed twice, or a value is impossible.
    """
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
    table.refuse("identifier", is_listed_twice, "which is listed twice. Keep one row a station.")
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


def read_sites(entry: Entry) -> pd.DataFrame:
    """Read a list of stations from its files.

    Parameters
    ----------
    entry : Entry
        The file or files, each with an identifier, a longitude and a latitude.

    Returns
    -------
    pandas.DataFrame
        The columns of `describe_sites`, indexed by `station_id`.

    Raises
    ------
    GeowindError
        If a file cannot be read or lacks a column, or a station is listed twice.
    """
    entry.warn_of_unused("a table of sites", ("layer", "encoding"))
    parts = []
    for file in entry.files():
        table = Table.read(one_document(file, entry.encoding), {**STATION, **POSITION}, sheet=entry.layer)
        parts.append(sites_of(table))
    sites = pd.concat(parts)
    if sites.index.has_duplicates:
        repeated = sites.index[sites.index.duplicated()]
        raise GeowindError(f"{entry.label}: {repeated[0]} is in two files. Keep one row.")
    return sites


def point_names(table: Table) -> np.ndarray:
    """Name the rows of a table of points.

    Parameters
    ----------
    table : Table
        The points.

    Returns
    -------
    numpy.ndarray
        One text for each point: its identifier, or else its name, or else its number from 1.

    Raises
    ------
    GeowindError
        If two points have the same name.
    """
    if not table.find("station_id", (*STATION["station_id"], "name")):
        return np.arange(1, len(table.frame) + 1).astype(str).astype(object)
    names = table.text("station_id")
    table.refuse("station_id", names.duplicated().to_numpy(), "which is listed twice. Rename one.")
    return names.to_numpy(object)
