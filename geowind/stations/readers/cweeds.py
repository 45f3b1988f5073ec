"""Canadian Weather Energy and Engineering Datasets (WY2, WY3): fixed columns, local standard time, 0.1 m/s."""

import re
from collections.abc import Iterator

import numpy as np

from geowind.core.documents import Document
from geowind.core.entries import Entry
from geowind.stations.record import Piece, calendar_times, piece

FORMAT = "CWEEDS"
_ROW = re.compile(r"(\w{5}|\w{7})[A-Z ](?:19|20)\d\d[01]\d[0-3]\d[0-2]\d[ \d]{4}.{85}")


def recognises(document: Document) -> bool:
    return any(_ROW.match(line) for line in document.lines[:2])


def read(document: Document, _entry: Entry) -> Iterator[Piece]:
    """WY3 has a header and a seven-character Climate ID; WY2 has a five-digit WBAN number and no position."""
    with document.text() as file:
        lines = [line for line in file.read().rstrip("\x1a").splitlines() if line.strip()]
    site = {}
    if not _ROW.match(lines[0]):
        _, name, _, _, _, lat, lon, offset, elevation = lines.pop(0).split(",")[:9]
        site = {
            "name": name.strip(),
            "lon": float(lon),
            "lat": float(lat),
            "utc_offset_h": float(offset),
            "elevation_m": float(elevation),
        }
    station = next(_ROW.finditer(lines[0]))[1]
    rows = [line[len(station) + 1 :] for line in lines]
    if bad := [
        line[:20] for line, row in zip(lines, rows, strict=True) if len(row) < 103 or not line.startswith(station)
    ]:
        raise ValueError(f"the row '{bad[0]}' is cut short or of another station")
    fields = [(row[:4], row[4:6], row[6:8], row[8:10], row[95:98], row[99:103]) for row in rows]
    year, month, day, hour, direction, speed = np.array(fields, float).T
    site["typical_year"] = len(set(year)) > 2 and len(year) <= 8784
    yield piece(
        station,
        site,
        calendar_times(year, month, day, hour),
        "local",
        speed,
        0.1,
        np.where(direction, direction, np.nan),
    )
