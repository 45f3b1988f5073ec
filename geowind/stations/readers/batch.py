"""A batch of rows, with what its provider's conventions add to the headers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from geowind.core.entries import Role
from geowind.stations.piece import HeightHistory
from geowind.tables.table import Table
from geowind.tables.unread import Notice

Zone = float | str
"""Hours from UTC, `utc`, `local` for local standard time, or the name of a zone."""

HOURS_IN_LEAP_YEAR = 8784


@dataclass(frozen=True)
class Batch:
    """Rows of records. A batch that has only its table is from no known provider.

    Attributes
    ----------
    table : Table
        The rows.
    format : str
        How messages name the format.
    columns : mapping
        The plain name of the column that has each role.
    units : mapping
        The unit that the provider fixes, by the plain name of the column.
    usual_unit : str or None
        The unit of speed, unless the header or the user says another.
    zone : float, str or None
        The time zone that the provider fixes.
    usual_zone : float, str or None
        The time zone, unless the header or the user says another.
    zone_is_mislabelled : bool
        Whether the stamps say UTC when they are not.
    day_first : bool or None
        The order of day and month, if the provider fixes it.
    tens : bool
        Whether directions are in tens of degrees.
    zero_is_north : bool
        Whether a direction of 0 with some wind is north, and not unknown.
    station : str or None
        The station, if no column names it. The default is the file's name.
    site : mapping
        What is known of every station in the batch.
    sites : mapping
        What is known of each station, by its identifier. The rows' own columns outrank both this and `site`.
    flagged, suspect : numpy.ndarray or None
        Masks of the rows whose speed the provider rejects, and of those that it only doubts.
    is_logger : bool
        Whether several columns of speeds are several anemometers, even if they state no height.
    identified : bool
        Whether the format leaves no doubt about the station and the time of a row.
    is_daily : bool
        Whether the speeds of such a format are daily means. Otherwise they are those of an hour or less.
    notices : tuple of Notice
        The warnings that the format calls for.
    height_doubt : str
        The warning to give if the height in `site` is used.
    height_history : tuple
        In a list of one station, the first day of each height that its anemometer has had, in order.
    """

    table: Table
    format: str = "a table"
    columns: Mapping[Role, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    usual_unit: str | None = None
    zone: Zone | None = None
    usual_zone: Zone | None = None
    zone_is_mislabelled: bool = False
    day_first: bool | None = None
    tens: bool = False
    zero_is_north: bool = True
    station: str | None = None
    site: Mapping[str, Any] = field(default_factory=dict)
    sites: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    flagged: np.ndarray | None = None
    suspect: np.ndarray | None = None
    is_logger: bool = False
    identified: bool = False
    is_daily: bool = False
    notices: tuple[Notice, ...] = ()
    height_doubt: str = ""
    height_history: HeightHistory = ()


def find_columns(table: Table, **roles: str | Sequence[str]) -> dict[Any, str]:
    """Find which of a provider's columns a table has. A role may have several plain names, the best first."""
    columns = {}
    for role, names in roles.items():
        candidates = [names] if isinstance(names, str) else names
        present = [name for name in candidates if table.has(name)]
        if present:
            columns[role] = present[0]
    return columns


def hourly_table(origin: str, first_line: int, fields: np.ndarray) -> Table:
    """Make a table from the numbers of a format without a header: year, month, day, hour, direction and speed."""
    columns = ["year", "month", "day", "hour", "direction", "speed"]
    lines = pd.RangeIndex(first_line, first_line + len(fields))
    return Table(pd.DataFrame(fields, index=lines, columns=columns), origin, {})
