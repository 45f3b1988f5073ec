"""The German weather service's products: UTC and m/s. Their archives also describe the station, in other files."""

import csv
import re
from collections.abc import Iterator
from pathlib import PurePath

import numpy as np
import pandas as pd

from geowind.core.documents import Document
from geowind.stations.readers.batch import Batch, find_columns
from geowind.tables.table import Table
from geowind.tables.vocabulary import ANEMOMETER_HEIGHT

FORMAT = "DWD"
_SPEEDS = ("f", "ff", "ff_10", "fm")  # hourly means, synoptic reports, ten minutes and days
_DIRECTIONS = ("d", "dd", "dd_10")
_GEOGRAPHY_FIELDS = 7
_DEVICE_FIELDS = 8


def recognises(document: Document) -> bool:
    """Say whether a file is one of the descriptions that come with a product."""
    return PurePath(document.name).name.startswith("Metadaten_")


def read(document: Document) -> Iterator[Batch]:
    """Read a station's latest position, or the heights of its anemometer. The other descriptions yield nothing."""
    if re.match(r"Metadaten_Geraete_Windgeschwindigkeit.*\.txt$", PurePath(document.name).name):
        yield from _heights(document)
    if not document.lines[0].lower().startswith("stations_id;stationshoehe;geogr"):
        return
    rows = csv.reader(document.lines[1:], delimiter=";")
    *_, latest = (row for row in rows if len(row) >= _GEOGRAPHY_FIELDS)
    station, elevation, lat, lon, _, _, name = (cell.strip() for cell in latest[:_GEOGRAPHY_FIELDS])
    site = {"station_id": station, "name": name, "lon": lon, "lat": lat, "elevation_m": elevation}
    table = Table(pd.DataFrame([site], index=[2]), document.name, {})
    yield Batch(table, FORMAT)


def _heights(document: Document) -> Iterator[Batch]:
    """Read the list of anemometers, whose sixth and seventh fields are the height and its first day."""
    rows = [[cell.strip() for cell in row] for row in csv.reader(document.lines[1:], delimiter=";")]
    devices = [row for row in rows if len(row) >= _DEVICE_FIELDS and row[0].isdigit() and row[5]]
    history = [
        (np.datetime64(pd.to_datetime(row[6], format="%Y%m%d")), float(row[5].replace(",", "."))) for row in devices
    ]
    lowest, highest = ANEMOMETER_HEIGHT.limits
    if possible := sorted((day, height) for day, height in history if lowest <= height <= highest):
        no_rows = Table(pd.DataFrame(), document.name, {})
        yield Batch(no_rows, FORMAT, station=devices[0][0], height_history=tuple(possible))


def adapt(table: Table, _document: Document) -> Batch | None:
    """Give a table the conventions of DWD."""
    columns = find_columns(table, station="stations_id", time="mess_datum", speed=_SPEEDS, direction=_DIRECTIONS)
    if not {"station", "time", "speed"}.issubset(columns):
        return None
    units = dict.fromkeys(_SPEEDS, "m/s")
    return Batch(
        table,
        FORMAT,
        columns,
        units,
        zone="utc",
        zero_is_north=False,
        identified=True,
        is_daily=columns["speed"] == "fm",
    )
