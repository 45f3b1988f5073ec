"""What one file says of one station, before the files of a network are joined."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from geowind.stations.record import Record
from geowind.tables.unread import Notice

HeightHistory = tuple[tuple[np.datetime64, float], ...]


class Reading(NamedTuple):
    """How a file was understood, in words for its user.

    Attributes
    ----------
    format : str
        The provider's format, or "a table".
    columns : str
        Which columns gave the station, the time, the speed and the direction.
    unit : str
        The unit of the speeds.
    zone : str
        The time zone.
    height : str
        The anemometer's height, or where it came from.
    """

    format: str
    columns: str
    unit: str
    zone: str
    height: str

    def __str__(self) -> str:
        return f"{self.format}: {self.columns}; unit {self.unit}; {self.zone}; height {self.height}"


@dataclass(frozen=True)
class Piece:
    """A part of a station's record, or only its description.

    Attributes
    ----------
    station : str
        The station's identifier. It is empty if the piece only brings a notice.
    record : Record or None
        The observations, in the order of the file. None if the file only lists the station.
    site : mapping
        Its name, position, height and so on.
    dropped : mapping of str to int
        How many values were left out, by the name of the check.
    suspect : int
        How many values the provider doubts but publishes.
    sensor : str
        The anemometer's own identifier, made from its header, if the station has several.
    origin : str
        How messages name the file.
    reading : Reading or None
        How the file was understood.
    keys : frozenset of str
        The keys of the entry that took effect.
    identified : bool
        Whether a known format gave the station and the time, so that a repeated time is only a repeated report.
    distinguishing_columns : tuple of str
        The headers of unused columns that could tell repeated times apart.
    is_nameless : bool
        Whether the anemometer is known by its header alone, since nothing says where its mast is.
    notices : tuple of Notice
        What the user is to be warned of.
    height_history : tuple
        The first day of each height that the anemometer has had, in order, if the file only lists the station.
    """

    station: str
    record: Record | None
    site: Mapping[str, Any] = field(default_factory=dict)
    dropped: Mapping[str, int] = field(default_factory=dict)
    suspect: int = 0
    sensor: str = ""
    origin: str = ""
    reading: Reading | None = None
    keys: frozenset[str] = frozenset()
    identified: bool = False
    distinguishing_columns: tuple[str, ...] = ()
    is_nameless: bool = False
    notices: tuple[Notice, ...] = ()
    height_history: HeightHistory = ()
