"""NOAA's ISD-lite: twelve integers a row, UTC, 0.1 m/s. Only the file's name says which station it is."""

import re
from collections.abc import Iterator

import numpy as np

from geowind.core.documents import Document
from geowind.core.entries import Entry
from geowind.stations.record import Piece, calendar_times, piece

FORMAT = "ISD-lite"


def recognises(document: Document) -> bool:
    return bool(re.fullmatch(r"\d{4}( [ \d]\d){3}( +-?\d+){8}\s*", document.lines[0]))


def read(document: Document, _entry: Entry) -> Iterator[Piece]:
    with document.text() as file:
        year, month, day, hour, _, _, _, direction, speed, *_ = np.loadtxt(file, ndmin=2).T
    station = re.sub(r"-\d{4}$", "", document.stem)
    yield piece(
        station, {}, calendar_times(year, month, day, hour), "utc", speed, 0.1, np.where(direction, direction, np.nan)
    )
