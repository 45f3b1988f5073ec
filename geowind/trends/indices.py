"""Monthly climate indices."""

import calendar
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geowind.core.documents import one_document
from geowind.core.errors import GeowindError, listing
from geowind.core.text import plain
from geowind.tables.frames import read_rows
from geowind.tables.table import Table

_MISSING_CODES = (-9999, -999.9, -999, -99.99, -99.9, -99, 999, 9999)
_MONTHS = [name.lower() for name in calendar.month_abbr[1:]]


def read_index(path: str | Path) -> pd.Series:
    """Values by month, from a NOAA PSL or CPC file, or a table by date, by year and month, or by year."""
    document = one_document(path)
    rows = [line.split() for line in document.lines[:3] if line.strip()]
    months: Any
    values: Any
    if rows and all(re.fullmatch(r"\d{4}", row[0]) for row in rows):
        with document.text() as file:
            months, values = _bare(file.read(), document.name)
    else:
        batches = read_rows(
            document, lambda cells: len(cells) > 1 and bool({"year", "date", "time", "jan"} & set(map(plain, cells)))
        )
        months, values = _tabular(Table(next(batches), document.name, {}))
    series = pd.Series(values, pd.PeriodIndex.from_ordinals(np.array(months, int) - 1970 * 12, freq="M"), float)
    if series.index.has_duplicates:
        raise GeowindError(
            f"{path}: {series.index[series.index.duplicated()][0]} is given twice. Give one value a month."
        )
    if (series := series.mask(series.isin(_MISSING_CODES)).dropna().sort_index()).empty:
        raise GeowindError(f"{path}: it holds no value. Check the file.")
    return series


def _bare(text: str, origin: str) -> tuple[list[int], list[float]]:
    """PSL: the two years, a row a year, that file's missing value, then notes. CPC: year, month and value."""
    lines = [re.sub(r"(?<=\d)-", " -", line).split() for line in text.splitlines() if line.strip()]
    try:
        if len(lines[0]) == 3 and all(1 <= int(line[1]) <= 12 for line in lines):
            return [int(year) * 12 + int(month) - 1 for year, month, _ in lines], [float(line[2]) for line in lines]
        missing = np.nan
        if len(lines[0]) == 2 and len(lines[1]) == 13:
            count = int(lines[0][1]) - int(lines[0][0]) + 1
            lines, (missing,) = lines[1 : count + 1], map(float, lines[count + 1][:1])
        if any(len(line) != 13 for line in lines[:-1]) or len(lines[0]) != 13:
            raise ValueError("a year does not have twelve values")
        cells = [(int(line[0]) * 12 + month, float(value)) for line in lines for month, value in enumerate(line[1:13])]
        return [month for month, _ in cells], [np.nan if value == missing else value for _, value in cells]
    except (ValueError, IndexError) as error:
        raise GeowindError(f"{origin}: not a whole PSL or CPC index file ({error}). Download it again.") from None


def _tabular(table: Table) -> tuple[np.ndarray, np.ndarray]:
    if table.find("year", ("yr",)) and all(
        table.find(month, (calendar.month_name[n].lower(),)) for n, month in enumerate(_MONTHS, 1)
    ):
        months = table.numbers("year", required=True)[:, None] * 12 + np.arange(12)
        return months.ravel(), np.column_stack([table.numbers(month) for month in _MONTHS]).ravel()
    others = [name for name in table.names() if name and name not in ("year", "month", "date", "time")]
    if len(others) != 1 or not (table.has("year") or table.find("date", ("time",))):
        raise GeowindError(
            f"{table.origin}: its columns are {listing(table.frame.columns)}. Give year, month and one of values."
        )
    values = table.numbers(others[0])
    if not table.has("year"):
        parts = table.text("date").str.extract(r"^(\d{4})[-/](\d\d?)\b").astype(float)
        table.refuse("date", ~parts[1].between(1, 12).to_numpy(bool), "not a month. Write it as 2020-01.")
        return (parts[0] * 12 + parts[1] - 1).to_numpy(), values
    years = table.numbers("year", required=True)
    if not table.has("month"):  # one value a season, which it names by its year
        return (years[:, None] * 12 + np.arange(12)).ravel(), np.repeat(values, 12)
    month = table.numbers("month", required=True)
    table.refuse("month", (month < 1) | (month > 12), "not a month. Number them from 1 to 12.")
    return years * 12 + month - 1, values
