"""Typed access to a user's table. A bad value is reported with its line."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geowind.core.documents import Document, one_document
from geowind.core.errors import GeowindError, listing, suggestion
from geowind.core.table_keys import TableKeys
from geowind.core.text import plain
from geowind.tables.frames import STATE_THE_LAYOUT, Rows, read_rows

Columns = Mapping[str, Sequence[str]]
"""Our name for each column, with the other names that it goes by, in order of preference."""

POSITION: Columns = {
    "lon": (
        "longitude",
        "long",
        "lng",
        "longitude_x",
        "longitude_decimal_degrees",
        "lon_deg",
        "longitude_deg",
        "lon_long",
        "longitud",
        "longitude_degrees",
        "longitude_degrees_east",
        "lon_dd",
    ),
    "lat": (
        "latitude",
        "latitude_y",
        "latitude_decimal_degrees",
        "lat_deg",
        "latitude_deg",
        "lat_lat",
        "latitud",
        "latitude_degrees",
        "latitude_degrees_north",
        "lat_dd",
    ),
}
"""The names that longitude and latitude go by."""
FORMULA = r"[=+\-@\t\r]"
"""The first characters that make a spreadsheet run a cell as a formula."""
MISSING_WORDS = r"(?i)|na|n/a|#n/a|<na>|nan|null|none|nd|m|mm|missing|[-—–?.*/]+"
"""What people write for a missing number. An empty cell matches too."""

_DIGIT_SPACING = "[\\s\u00a0\u202f\u2009'’]"  # as in 1 000 and 1'000
_GROUPED_BY_COMMAS = r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"  # 1,234.5
_GROUPED_BY_POINTS = r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"  # 1.234,5
_COMBINING_ACCENT = "[\u0300-\u036f]"
_NO_POSITION = (-9999, -999.9, -999.99, -999.999, -999)
_LARGEST_INTEGER = 2**62
_PLAIN_NUMBER = re.compile(r"|-?[0-9]{1,15}(\.[0-9]+)?(e-[0-9]{1,2})?")  # or an empty cell
_MOST_CELLS_CHECKED_ONE_BY_ONE = 5000
_PART = r"(\d+(?:[.,]\d+)?)\s*"
# The groups are a leading hemisphere, degrees, minutes, seconds and a trailing hemisphere. O is west in French.
_ANGLE = rf"^([NSEWO]?)\s*(-?\d+(?:[.,]\d+)?)\s*°?\s*(?:{_PART}['′’]\s*)?(?:{_PART}(?:\"|″|''|”)\s*)?([NSEWO]?)$"
_SIGN_OF_AN_ANGLE = "[°NSEWO]$|°|^[NSEWO] ?[0-9]"


def has_columns(required: Columns, header: Sequence[str]) -> bool:
    """Say whether a row is the header of a table that has some columns."""
    names = set(map(plain, header))
    return all(names & {name, *others} for name, others in required.items())


def has_chosen(chosen: Iterable[str], header: Sequence[str]) -> bool:
    """Say whether a row has all the columns that a user has chosen."""
    return all(_positions(column, header) for column in chosen)


def _positions(chosen: str, header: Sequence[str]) -> list[int]:
    """List the columns that a user's word may mean."""
    exact = [position for position, cell in enumerate(header) if cell.strip() == chosen]
    if exact:
        return exact
    if re.fullmatch(r"#[1-9]\d*", chosen) and int(chosen[1:]) <= len(header):
        return [int(chosen[1:]) - 1]
    return [position for position, cell in enumerate(header) if plain(chosen) and plain(cell) == plain(chosen)]


class Table:
    """Rows as they were written. Columns are found whatever their case, accents and punctuation.

    A column's header is what the file calls it. Its name is the plain form of that header, or an alias that `find` or
    `assign` has given it. The methods take names.

    `required` and `optional` are the columns to find. Messages call the table `origin`, and give a row's index as its
    line.
    """

    def __init__(self, rows: Rows | pd.DataFrame, origin: object, required: Columns, optional: Columns | None = None):
        self.rows = Rows(rows) if isinstance(rows, pd.DataFrame) else rows
        self.frame = self.rows.frame
        self.origin = origin
        # In reverse, so that the first of two headers with one plain name is kept.
        self._headers = {plain(header): header for header in reversed(self.frame.columns)}
        self._find_all(required, optional or {})

    def _find_all(self, required: Columns, optional: Columns) -> None:
        for name, others in {**required, **optional}.items():
            if not self.find(name, others) and name in required:
                raise GeowindError(
                    f"{self.origin}: no column '{name}' among {listing(self.frame.columns)}. Add or rename it."
                )

    @classmethod
    def read(
        cls,
        source: str | Path | Document,
        required: Columns,
        optional: Columns | None = None,
        keys: TableKeys | None = None,
        stated: Mapping[str, str] | None = None,
    ) -> "Table":
        """Read the whole of a CSV, Excel or Parquet file, whose header is the first row with the required columns.

        `stated` holds the column that the user has chosen for some of our names.
        """
        keys = keys or TableKeys()
        stated = stated or {}
        document = source if isinstance(source, Document) else one_document(source, keys.encoding)
        unstated = {name: others for name, others in required.items() if name not in stated}
        chosen = [*stated.values(), *keys.where]

        def is_header(row: Sequence[str]) -> bool:
            return has_columns(unstated, row) and has_chosen(chosen, row)

        parts = list(read_rows(document, [is_header, partial(has_columns, required)], keys))
        whole = cls(replace(parts[0], frame=pd.concat([part.frame for part in parts])), document.name, {})
        table = whole.matching(keys.where)
        if table.frame.empty and not whole.frame.empty:
            raise GeowindError(whole.no_match(keys.where))
        table, names = table.with_chosen(stated)
        for name, column in names.items():
            table.assign(name, column)
        table._find_all(required, optional or {})
        return table

    def position(self, chosen: str, purpose: str) -> int:
        """Find the column that a user has chosen by its header, its plain name, or its number, as in #3."""
        headers = list(map(str, self.frame.columns))
        fitting = _positions(chosen, headers)
        if len(fitting) > 1:
            numbers = " or ".join(f"#{position + 1}" for position in fitting)
            raise GeowindError(
                f"{self.origin}: several columns are called '{chosen}'. For `{purpose}`, give {numbers}."
            )
        if not fitting:
            raise GeowindError(
                f"{self.origin}: no column '{chosen}' for `{purpose}`. {suggestion(chosen, headers)} {STATE_THE_LAYOUT}"
            )
        return fitting[0]

    def with_chosen(self, chosen: Mapping[Any, str]) -> tuple["Table", dict[str, str]]:
        """Give each chosen column a plain name of its own, if it has none, and give those names under the same keys."""
        positions = {purpose: self.position(column, purpose) for purpose, column in chosen.items()}
        names = self.names()
        headers = list(self.frame.columns)
        notes = dict(self.rows.notes)
        for position in set(positions.values()):
            if not names[position] or names.count(names[position]) > 1:
                header = headers[position]
                headers[position] = f"column {position + 1}: {header}"
                notes[headers[position]] = notes.get(header, ())
        table = self.with_rows(replace(self.rows, frame=self.frame.set_axis(headers, axis=1), notes=notes))
        return table, {purpose: plain(headers[position]) for purpose, position in positions.items()}

    def matching(self, conditions: Mapping[str, Sequence[str]]) -> "Table":
        """Keep the rows that have one of some values in each of some columns. Case is ignored, and 10 is 10.0."""
        kept = np.ones(len(self.frame), bool)
        for column, values in conditions.items():
            codes, distinct = self._distinct_in(column)
            wanted = pd.Series(values, dtype="string").str.strip()
            is_wanted = distinct.str.casefold().isin(wanted.str.casefold())
            is_wanted |= _as_numbers(distinct).isin(_as_numbers(wanted).dropna())
            kept &= is_wanted.to_numpy(bool)[codes]
        return self if kept.all() else self.where(kept)

    def no_match(self, conditions: Mapping[str, Sequence[str]]) -> str:
        """Write the message for conditions that no row meets."""
        wanted = " and ".join(f"{column}={' or '.join(values)}" for column, values in conditions.items())
        held = "; ".join(f"'{column}' holds {listing(self._distinct_in(column)[1])}" for column in conditions)
        return f"{self.origin}: no row has {wanted}, since {held}. Correct `where` (--where)."

    def _distinct_in(self, column: str) -> tuple[np.ndarray, pd.Series]:
        table, names = self.with_chosen({"where": column})
        return table.distinct(names["where"])

    def find(self, name: str, others: Sequence[str] = ()) -> bool:
        """Look for a column under several names, and let the first name stand for it."""
        for candidate in (name, *others):
            if candidate in self._headers:
                self._headers[name] = self._headers[candidate]
                return True
        return False

    def assign(self, name: str, column: str) -> None:
        """Let a name stand for a column, even if it stood for another."""
        self._headers[name] = self._headers[column]

    def has(self, name: str) -> bool:
        """Say whether the table has a column."""
        return name in self._headers

    def names(self) -> list[str]:
        """List the plain names of the columns."""
        return [plain(header) for header in self.frame.columns]

    def header(self, name: str) -> str:
        """Give a column's header."""
        return str(self._headers[name])

    def notes(self, name: str) -> tuple[str, ...]:
        """Give what the rows of units and statistics say of a column."""
        return self.rows.notes.get(self.header(name), ())

    def where(self, kept: np.ndarray) -> "Table":
        """Select rows by a mask."""
        return self.at(np.flatnonzero(kept))

    def at(self, rows: np.ndarray | slice) -> "Table":
        """Select rows by position."""
        return self.with_rows(replace(self.rows, frame=self.frame.iloc[rows]))

    def with_rows(self, rows: Rows) -> "Table":
        """Make a table of other cells, which keeps the aliases of the headers that it still has."""
        table = Table(rows, self.origin, {})
        table._headers |= {name: header for name, header in self._headers.items() if header in rows.frame}
        return table

    def with_constants(self, values: Mapping[str, float]) -> "Table":
        """Let some names stand for new columns that have one value in every row."""
        frame = self.frame.assign(**{f"stated {name}": value for name, value in values.items()})
        table = self.with_rows(replace(self.rows, frame=frame))
        table._headers |= {name: f"stated {name}" for name in values}
        return table

    def with_columns(self, columns: Mapping[str, object]) -> "Table":
        """Add or replace some columns, by their headers. The new table has none of the aliases."""
        return Table(replace(self.rows, frame=self.frame.assign(**columns)), self.origin, {})

    def column(self, name: str) -> pd.Series:
        """Give a column's cells as they were read."""
        header = self._headers[name]
        if self.names().count(plain(header)) > 1:
            raise GeowindError(
                f"{self.origin}: two columns are called '{header}'. Remove or rename one, or choose one by its "
                "number, as in `columns: {speed: '#3'}`."
            )
        return self.frame[header]

    def refuse(self, name: str, bad: np.ndarray, fault: str) -> None:
        """Stop at the first bad row, if there is one. The cause and the remedy in `fault` follow its value."""
        if bad.any():
            first = int(np.argmax(bad))
            line = self.frame.index[first]
            value = self.column(name).iloc[first]
            raise GeowindError(f"{self.origin}, line {line}: {self._headers[name]} is '{value}', {fault}")

    def text(self, name: str) -> pd.Series:
        """Read a column as text."""
        codes, distinct = self.distinct(name)
        return distinct.iloc[codes].set_axis(self.frame.index)

    def distinct(self, name: str) -> tuple[np.ndarray, pd.Series]:
        """Give each row's position among a column's distinct texts, and those texts in the order of the file.

        A long record has few distinct stations and speeds, so working on those saves most of the time.
        """
        column = self.column(name)
        if _holds_whole_floats(column):  # The identifier 7025 must not become "7025.0".
            column = column.astype("Int64")
        codes, written = pd.factorize(column.astype("string"), use_na_sentinel=False)
        text = _cleaned(pd.Series(written, dtype="string"))
        merged_codes, values = pd.factorize(text)  # Cleaning may have made some values equal.
        return merged_codes[codes], pd.Series(values, dtype="string")

    def numbers(self, name: str, required: bool = False, thousands: bool = False) -> np.ndarray:
        """Read a column as floats, with NaN for an empty cell or a word such as "NA".

        `thousands` says that a comma or a point may group digits. Otherwise a comma is a decimal mark, unless the
        column shows that it is not.
        """
        column = self.column(name)
        if pd.api.types.is_numeric_dtype(column):
            values = column.to_numpy(float, na_value=np.nan)
        elif not thousands and _holds_few_plain_numbers(column):
            values = pd.to_numeric(column.astype("string"), errors="coerce").to_numpy(float, na_value=np.nan)
        else:
            codes, distinct = self.distinct(name)
            text = distinct.str.replace(_DIGIT_SPACING, "", regex=True).str.replace("−", "-")
            text = self._with_decimal_points(name, text, codes, thousands)
            parsed = pd.to_numeric(text, errors="coerce").to_numpy(float, na_value=np.nan)
            unreadable = ~np.isfinite(parsed) & ~text.str.fullmatch(MISSING_WORDS).to_numpy(bool)
            self.refuse(name, unreadable[codes], "which is not a number. Correct it, leave it empty or remove the row.")
            values = parsed[codes]
        if required:
            self.refuse(name, ~np.isfinite(values), "but a number is needed. Fill it in or remove the row.")
        return values

    def _with_decimal_points(self, name: str, text: pd.Series, codes: np.ndarray, thousands: bool) -> pd.Series:
        """Rewrite a column's distinct values with a point as the decimal mark, and with no grouping."""
        fits_comma_groups = text.str.fullmatch(_GROUPED_BY_COMMAS)
        fits_point_groups = text.str.fullmatch(_GROUPED_BY_POINTS)
        has_comma = text.str.contains(",", regex=False)
        has_point = text.str.contains(".", regex=False)

        comma_is_decimal = (has_comma & ~fits_comma_groups).any()
        if comma_is_decimal:
            is_grouped = fits_point_groups & (has_comma | thousands)
            ungrouped = text.mask(is_grouped, text.str.replace(".", "", regex=False))
            return ungrouped.str.replace(",", ".", regex=False)

        point_is_decimal = (has_point & ~fits_point_groups).any()
        comma_is_grouping = (fits_comma_groups & has_point).any()
        if thousands and (self.rows.separator == "," or point_is_decimal):
            comma_is_grouping = True
        if comma_is_grouping:
            return text.str.replace(",", "", regex=False)

        if thousands:
            ambiguous = fits_comma_groups
            if self.rows.separator == ";":  # Such files come from countries that group digits by points.
                ambiguous = ambiguous | fits_point_groups
            fault = "which may hold a decimal mark or thousands. Remove the grouping."
            self.refuse(name, ambiguous.to_numpy(bool)[codes], fault)
        return text.str.replace(",", ".", regex=False)

    def degrees(self, name: str) -> np.ndarray:
        """Read decimal degrees, text such as 45°30′N, or ECCC's packed angles, where 434036000 is 43° 40′ 36″."""
        is_text = not pd.api.types.is_numeric_dtype(self.column(name))
        if is_text and self.text(name).str.contains(_SIGN_OF_AN_ANGLE).any():
            return self._sexagesimal_degrees(name)
        return _unpacked_degrees(self.numbers(name))

    def _sexagesimal_degrees(self, name: str) -> np.ndarray:
        """Read angles such as 45°30′N."""
        text = self.text(name)
        parts = text.str.replace("−", "-").str.extract(_ANGLE).fillna("")
        unreadable = (parts[1] == "") & (text != "")
        self.refuse(name, unreadable.to_numpy(bool), "not an angle. Give decimal degrees.")
        degrees = _as_floats(parts[1])
        minutes = np.nan_to_num(_as_floats(parts[2]))
        seconds = np.nan_to_num(_as_floats(parts[3]))
        hemisphere = parts[0] + parts[4]
        is_negative = np.signbit(degrees) | hemisphere.isin(["S", "W", "O"]).to_numpy()
        sign = np.where(is_negative, -1, 1)
        return sign * (abs(degrees) + minutes / 60 + seconds / 3600)

    def positions(self, required: bool = True) -> tuple[np.ndarray, np.ndarray]:
        """Read the columns `lon` and `lat`, which must have been found."""
        lon = self.degrees("lon")
        lat = self.degrees("lat")
        if not required:
            lon, lat = (np.where(np.isin(angle, _NO_POSITION), np.nan, angle) for angle in (lon, lat))
        if required:
            fault = "but a position is needed. Fill it in or remove the row."
            self.refuse("lon", np.isnan(lon), fault)
            self.refuse("lat", np.isnan(lat), fault)
        self.refuse(
            "lat", abs(lat) > 90, "beyond 90°. Give decimal degrees, and check that lon and lat are not swapped."
        )
        self.refuse("lon", (lon < -180) | (lon > 360), "outside -180° to 360°. Give decimal degrees.")
        return np.where(lon > 180, lon - 360, lon), lat


def _holds_whole_floats(column: pd.Series) -> bool:
    if column.dtype.kind != "f":
        return False
    values = column.dropna()
    return bool((values % 1 == 0).all() and (values.abs() < _LARGEST_INTEGER).all())


def _holds_few_plain_numbers(column: pd.Series) -> bool:
    """Say whether a short column needs no cleaning, which takes milliseconds however few its cells are."""
    if len(column) > _MOST_CELLS_CHECKED_ONE_BY_ONE:
        return False
    return all(isinstance(cell, str) and _PLAIN_NUMBER.fullmatch(cell) for cell in column.dropna().tolist())


def _cleaned(text: pd.Series) -> pd.Series:
    """Trim some texts, and undo what macOS and spreadsheets do to them."""
    text = text.fillna("").str.replace("\u00a0", " ").str.strip()
    if text.str.contains(_COMBINING_ACCENT).any():  # macOS sometimes writes an accent apart from its letter.
        text = text.str.normalize("NFC")
    if text.str.startswith(("'", '="')).any():  # Both '0123 and ="0123" keep a cell as text.
        text = text.str.replace(rf"^'({FORMULA}|\d)", r"\1", regex=True)
        text = text.str.replace(r'^="(.*)"$', r"\1", regex=True)
    return text


def _as_numbers(text: pd.Series) -> pd.Series:
    return pd.to_numeric(text.str.replace(",", "."), errors="coerce").astype(float)


def _as_floats(text: pd.Series) -> np.ndarray:
    return _as_numbers(text).to_numpy()


def _unpacked_degrees(values: np.ndarray) -> np.ndarray:
    """Turn ECCC's packed angles, DDMMSSsss, into decimal degrees. Other values stay as they are."""
    magnitude = abs(values)
    degrees = magnitude // 1e7
    minutes = magnitude // 1e5 % 100
    seconds = magnitude % 1e5 / 1000
    is_packed = (magnitude >= 1e8) & (values % 1 == 0) & (minutes <= 60) & (seconds < 100)
    unpacked = np.sign(values) * (degrees + minutes / 60 + seconds / 3600)
    return np.where(is_packed, unpacked, values)
