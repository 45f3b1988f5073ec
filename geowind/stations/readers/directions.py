"""A column of directions, as degrees: from numbers, tens of degrees, radians or points of the compass."""

import re

import numpy as np
import pandas as pd

from geowind.core.entries import Entry
from geowind.core.errors import GeowindError
from geowind.core.text import plain
from geowind.stations.readers.batch import Batch
from geowind.tables.table import Table

_POINTS = ("N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE", "S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW")
_DEGREES_OF_POINTS = {point: str(22.5 * number) for number, point in enumerate(_POINTS)} | {"N": "360"}
# OUEST comes before EST, which it ends in.
_WHOLE_WORDS = {"NORTH|NORD": "N", "SOUTH|SUD": "S", "OUEST": "O", "WEST": "W", "EAST|EST": "E", "[ -]": ""}
_NO_DIRECTION = "(?i)vrb|var|variable|v|calme?|clm|c"
_NEGATIVE_CODES = (-1, -9, -9.9, -99, -99.9)
_MOST_STRAY_NEGATIVES = 0.05  # the share of the values
_LARGEST_RADIANS = 6.3


def read_directions(batch: Batch, name: str, entry: Entry) -> np.ndarray:
    """Read a column of directions."""
    table = batch.table
    is_numeric = table.column(name).dtype.kind in "fiu"
    values = table.numbers(name) if is_numeric else _from_words(table, name)
    if entry.nodata is not None:
        values = np.where(np.isin(values, entry.nodata), np.nan, values)
    label = _label(table, name)
    if _is_in_tens(batch, label, entry):
        values = np.where(values > 0, 10 * values, np.nan)
    elif re.search("(^|_)rad(ians?)?(_|$)", label):
        values = np.where(abs(values) < _LARGEST_RADIANS, np.degrees(values) % 360, np.nan)
    elif not entry.direction_units and "deg" not in label and not batch.identified:
        _require_degrees(table, name, values)
    if _is_signed(values):
        values = np.where((values < 0) & (values >= -180), values + 360, values)
    zero_means = 360 if batch.zero_is_north else np.nan
    values = np.where(values == 0, zero_means, values)
    return np.where((values > 0) & (values <= 360), values, np.nan)


def _is_signed(degrees: np.ndarray) -> bool:
    """Say whether a vane runs from −180 to 180, since many of its values are negative and are not missing codes."""
    is_negative_angle = (degrees < 0) & (degrees > -180) & ~np.isin(degrees, _NEGATIVE_CODES)
    return bool(is_negative_angle.mean() > _MOST_STRAY_NEGATIVES)


def _is_in_tens(batch: Batch, label: str, entry: Entry) -> bool:
    """Say whether directions are in tens of degrees: by the header, or else by the format, or else by the entry."""
    if re.search("10s|tens|10_?deg", label):
        return True
    if batch.identified:
        return batch.tens
    return entry.direction_units == "tens"


def agrees_with_entry(batch: Batch, name: str, entry: Entry) -> bool:
    """Say whether a column of directions is read in the entry's `direction_units`."""
    read_in_tens = _is_in_tens(batch, _label(batch.table, name), entry)
    stated_in_tens = entry.direction_units == "tens"
    return read_in_tens == stated_in_tens


def _label(table: Table, name: str) -> str:
    """Join a column's header and notes into one plain name."""
    return plain(" ".join([table.header(name), *table.notes(name)]))


def _require_degrees(table: Table, name: str, values: np.ndarray) -> None:
    """Refuse directions that take many values, but none above 36. Values of 90 to 99 may be codes, and do not count."""
    may_be_code = (values >= 90) & (values <= 99)
    angles = values[(values > 0) & (values <= 360) & ~may_be_code]
    if angles.max(initial=0) <= 36 and len(np.unique(angles)) > 9:
        raise GeowindError(
            f"{table.origin}: '{table.header(name)}' never exceeds 36, so it may be in tens of degrees. State "
            "`direction_units` (--direction-units) as tens or degrees, or end its name with _10s_deg or _deg."
        )


def _from_words(table: Table, name: str) -> np.ndarray:
    """Read a column of text, which may mix numbers, points of the compass and words such as "variable"."""
    codes, distinct = table.distinct(name)
    text = distinct.str.rstrip("°")
    degrees = _as_english_points(text).map(_DEGREES_OF_POINTS)
    has_no_direction = text.str.fullmatch(_NO_DIRECTION)
    text = text.mask(degrees.notna(), degrees).mask(has_no_direction, "")
    # The table reads the numbers, so that it can report a bad cell with its line.
    header = table.header(name)
    return table.with_columns({header: text.iloc[codes].array}).numbers(plain(header))


def _as_english_points(text: pd.Series) -> pd.Series:
    """Spell points of the compass with the letters N, E, S and W."""
    letters = text.str.upper()
    for word, letter in _WHOLE_WORDS.items():
        letters = letters.str.replace(word, letter, regex=True)
    is_point = letters.str.fullmatch("[NSEWO]{1,3}")
    used = set("".join(letters[is_point]))
    # O is west in French and east in German. The letter for the opposite point shows which is meant.
    if "O" in used and len(used & {"E", "W"}) == 1:
        letters = letters.str.replace("O", "W" if "E" in used else "E")
    return letters
