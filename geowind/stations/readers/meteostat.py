"""Meteostat's hours: UTC and km/h, unless its library converted them. It fills gaps with forecasts."""

import re
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from geowind.core.documents import Document
from geowind.stations.readers.batch import Batch, find_columns
from geowind.tables.table import Table
from geowind.tables.unread import Notice

FORMAT = "Meteostat"
_COLUMNS = ["date", "hour", "temp", "dwpt", "rhum", "prcp", "snow", "wdir", "wspd", "wpgt", "pres", "tsun", "coco"]
# Columns that tell Meteostat's tables from others that have `wspd`.
_OWN_COLUMNS = ("wspd_source", "wpgt", "coco", "rhum", "dwpt")
# The sources that are not measurements.
_MODELS = "(?i)forecast|mosmix|model"
_NO_SOURCES = Notice(
    "Meteostat fills gaps with forecasts, and without the column wspd_source those hours cannot be told from "
    "measurements, so all are kept. To drop them, download the files that have a header and that column."
)


def recognises(document: Document) -> bool:
    """Say whether a file is one of Meteostat's older bulk files, which have no header."""
    return bool(re.fullmatch(r"\d{4}-\d\d-\d\d,\d\d?(,-?[\d.]*){11}\s*", document.lines[0]))


def read(document: Document) -> Iterator[Batch]:
    """Read an older bulk file."""
    with document.text() as file:
        frame = pd.read_csv(file, names=_COLUMNS, dtype=str, na_filter=False)
    frame = frame.set_axis(frame.index + 1)  # Lines are counted from 1.
    yield _batch(Table(frame, document.name, {}))


def adapt(table: Table, _document: Document) -> Batch | None:
    """Give a table the conventions of Meteostat."""
    if table.has("wspd") and any(map(table.has, _OWN_COLUMNS)):
        return _batch(table)
    return None


def _batch(table: Table) -> Batch:
    columns = find_columns(table, speed="wspd", direction="wdir")
    batch = Batch(table, FORMAT, columns, usual_unit="km/h", usual_zone="utc")
    if not table.has("wspd_source"):
        return replace(batch, notices=(_NO_SOURCES,))
    return replace(batch, flagged=table.text("wspd_source").str.contains(_MODELS).to_numpy(bool))
