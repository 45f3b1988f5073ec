"""EnergyPlus weather files: hours 1 to 24 in local standard time, speeds in m/s."""

import csv
from collections.abc import Iterator

import numpy as np

from geowind.core.documents import Document
from geowind.core.entries import Entry
from geowind.stations.record import Piece, calendar_times, piece

FORMAT = "EPW"
_HEADER_LINES, _DIRECTION, _SPEED = 8, 20, 21


def recognises(document: Document) -> bool:
    return document.lines[0].upper().startswith("LOCATION,") and any(
        line.upper().startswith("DATA PERIODS") for line in document.lines[:9]
    )


def read(document: Document, _entry: Entry) -> Iterator[Piece]:
    with document.text() as file:
        rows = [row for row in csv.reader(file) if "".join(row).strip()]
    _, name, _, _, _, wmo, lat, lon, offset, elevation = (cell.strip() for cell in rows[0][:10])
    year, month, day, hour, direction, speed = np.array(
        [[*row[:4], row[_DIRECTION], row[_SPEED]] for row in rows[_HEADER_LINES:]], float
    ).T
    site = {"name": name, "lon": float(lon), "lat": float(lat), "utc_offset_h": float(offset)}
    site |= {"elevation_m": float(elevation) or np.nan, "typical_year": len(set(year)) > 1 and len(year) <= 8784}
    station = wmo if wmo.isdigit() and wmo.strip("09") else document.stem
    yield piece(station, site, calendar_times(year, month, day, hour), "local", speed, 1.0, direction)
