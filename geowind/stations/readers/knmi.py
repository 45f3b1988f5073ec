"""The Dutch weather service's hours and days: UTC, 0.1 m/s, hours 1 to 24, and 990 for a variable direction."""

import re
from typing import Any

import numpy as np

from geowind.core.documents import Document
from geowind.stations.readers.batch import Batch, find_columns
from geowind.tables.table import Table

_SPEEDS = ("ff", "fh", "fg")  # the last ten minutes of the hour, the whole hour, and the day
# A line of the preamble that lists a station: its number, longitude, latitude, elevation and name.
_STATION = re.compile(r"#\s*(\d+):?\s+(-?\d+\.\d+)\s+(-?\d+\.\d+)\s+(-?\d+\.\d+)\s+(.*)")


def adapt(table: Table, _document: Document) -> Batch | None:
    """Give a table the conventions of KNMI."""
    columns = find_columns(table, station="stn", time=("yyyymmdd_hh", "yyyymmdd"), speed=_SPEEDS)
    if not {"station", "time", "speed"}.issubset(columns):
        return None
    columns |= find_columns(table, hour=("hh", "h"), direction=("dd", "ddvec"))
    # KNMI writes whole tenths. Decimals show that someone has converted the speeds, to a unit that must be stated.
    speeds = np.nan_to_num(table.numbers(columns["speed"]))
    has_decimals = (speeds % 1 != 0).any()
    units = {} if has_decimals else dict.fromkeys(_SPEEDS, "0.1 m/s")
    sites = _listed_sites(table)
    return Batch(
        table,
        "KNMI",
        columns,
        units,
        zone="utc",
        zero_is_north=False,
        sites=sites,
        identified=True,
        is_daily=columns["speed"] == "fg",
    )


def _listed_sites(table: Table) -> dict[str, dict[str, Any]]:
    sites = {}
    for row in table.rows.preamble:
        if listed := _STATION.fullmatch(",".join(row).strip()):
            station, lon, lat, elevation, name = listed.groups()
            sites[station] = {"name": name, "lon": float(lon), "lat": float(lat), "elevation_m": float(elevation)}
    return sites
