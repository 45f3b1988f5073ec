"""What the lines above a header state. Each statement is read as a column of that name would be."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import pandas as pd

from geowind.core.errors import GeowindError
from geowind.core.text import plain
from geowind.tables.frames import Rows
from geowind.tables.layout import Cells, is_number
from geowind.tables.speed_units import parse_unit
from geowind.tables.table import POSITION, Table
from geowind.tables.vocabulary import Quantity, find, measure
from geowind.tables.zones import fixed_offset, known_zones

ZONE_NAMES = ("data_timezone", "data_time_zone", "time_zone", "timezone", "tz", "utc_offset", "utc_offset_h")
_LONGEST_LINE = 1000  # characters that are looked at
# The words that end a value, and so never begin a name.
_ENDS_A_VALUE = r"(?:north|south|east|west|nord|sud|est|ouest|deg\w*|feet|foot|met(?:er|re)s?|am?sl|agl|above|kg)\b"
_NAME = r"[^\W\d_]{3}(?:[^\W\d]|[ .'-](?=[^\W\d]))*?(?: ?[(\[][^()\[\]]{1,30}[)\]])?"
# A name that a number follows. It has three letters or more, so that a unit or a hemisphere is not taken for one.
_NAME_OF_A_NUMBER = re.compile(
    rf"(?<![\w/°])(?!(?i:{_ENDS_A_VALUE}))({_NAME})"
    r"""["']?[\s:=,;|]+["']?(?=(?:[NSEWO] ?)?[+\-−]?\d)"""
)
_END_OF_VALUE = re.compile(r"""(?:[,;|\t]|\s\s)[\s,;|]*+(?![\d\s]|[NSEWO]\b)|\s(?=[\w-]+\s?[=:])|["']?[}\]]|",""")
_OF_THE_SITE = re.compile(r"^(?:(?:site|station|gps|location|mast|tower)_)+")
_TIMES_IN = re.compile(
    r"""(?i)\btimes?(?: ?stamps?)?["' :=]+(?:(?:are|is|given|in) )*((?:utc|gmt)(?: ?[+-][\d:.]*\d)?)"""
)
_ABOUT_SPEEDS = re.compile(r"(?i)unit|speed|wind|vitesse|vent|values|geschwindigkeit|einheit")
_NOT_ABOUT_THE_MEAN = re.compile(r"(?i)gust|rafale|threshold|max|convert|original|cut")


class Statement(NamedTuple):
    """A name in a preamble, as it was written, and its value."""

    name: str
    value: str


def lines_of(rows: Rows) -> list[str]:
    """Give the lines of a table's preamble as text."""
    return [_line(row, rows.separator) for row in rows.preamble]


def _line(row: Cells, separator: str | None) -> str:
    return (separator or "\t").join(row).strip(" ,;|\t")[:_LONGEST_LINE]


def statements(rows: Rows) -> list[Statement]:
    """List what a table's preamble states, as "name = value", "name: value", or a name beside or above its value."""
    return _statements(tuple(map(tuple, rows.preamble)), rows.separator)


@lru_cache(maxsize=8)  # each anemometer of each batch asks
def _statements(preamble: Sequence[Cells], separator: str | None) -> list[Statement]:
    found: list[Statement] = []
    for row, below in zip(preamble, [*preamble[1:], []], strict=False):
        of_line: dict[str, Statement] = {}
        for name, value in _pairs(row, below, separator):
            if value.strip():
                of_line.setdefault(plain(name), Statement(name.strip(" #:="), value.strip()))
        found += of_line.values()
    return found


def _pairs(row: Cells, below: Cells, separator: str | None) -> list[tuple[str, str]]:
    """Pair each name in a row with its value. Of two pairs with one name, the first is the more exact."""
    cells = [cell.strip() for cell in row]
    filled = [cell for cell in cells if cell]
    if not filled:
        return []
    has_no_value = not any(is_number(cell) or re.search("[=:].", cell) for cell in cells)
    if has_no_value and len(below) == len(row) and separator != " " and (len(filled) > 2 or is_number(below[0])):
        return list(zip(cells, below, strict=True))
    line = _line(row, separator)
    names = list(_NAME_OF_A_NUMBER.finditer(line))
    pairs = []
    for name, following in zip(names, [*names[1:], None], strict=False):
        value = _END_OF_VALUE.split(line[name.end() : following.start() if following else None])[0]
        pairs.append((name[1], re.sub(r"[,;|\t]+(?=[NSEWO]$)", " ", value.strip(" \t,;|:"))))
    if in_one_cell := re.fullmatch(r"([^=:]+)[=:]\s*(\S.*)", line if separator == " " else filled[0]):
        name_text, value = in_one_cell.groups()
        # A comma in the value has split it into cells.
        return [*pairs, (name_text, value if separator == " " else ",".join([value, *filled[1:]]))]
    return [*pairs, *zip(cells[::2], cells[1::2], strict=False)]


def stated_values(rows: Rows) -> dict[str, str]:
    """Give the first value of each plain name in a table's preamble."""
    return {plain(name): value for name, value in reversed(statements(rows))}


def stated_measure(rows: Rows, quantity: Quantity, also: str = "(?!)") -> float | None:
    """Read a quantity from a preamble, or give None unless the lines that can be read agree on a possible value.

    `also` matches other plain names that stand for it there.
    """
    values = set()
    for name, value in statements(rows):
        header = name if quantity.match(name) else quantity.name if re.fullmatch(also, plain(name)) else None
        number = re.sub(r"\s*\(.*|\.$", "", value)
        if header and re.match(r"[+\-−]?\d+([.,]\d+)*(?![\d\s.,]*\d)", number):
            with suppress(GeowindError):
                measured = measure(Table(pd.DataFrame({header: [number]}), "", {}), quantity)
                values |= set() if measured is None else set(measured.tolist())
    return values.pop() if len(values) == 1 and not pd.isna(*values) else None


def with_stated(table: Table, quantities: Iterable[Quantity]) -> Table:
    """Add a column for each of some quantities that only the preamble states."""
    absent = [quantity for quantity in quantities if not find(table, quantity)]
    stated = {quantity.name: value for quantity in absent if (value := stated_measure(table.rows, quantity))}
    return table.with_constants(stated)


def stated_position(rows: Rows) -> dict[str, float]:
    """Give the `lon` and `lat` of a preamble, or nothing if it has none that is understood."""
    stated = {_OF_THE_SITE.sub("", name): value for name, value in stated_values(rows).items()}
    position = {}
    for axis, others in POSITION.items():
        text = next((stated[name] for name in (axis, *others) if name in stated), "")
        text = re.sub(r"(?i)\s*\b(north|south|east|west)$", lambda word: word[1][0].upper(), text)
        position[axis] = re.sub(r"(?i)\s*deg(rees?)?\s*", "°", text)
    if all(position.values()) and not any(re.search(r"\d\s+\d", text) for text in position.values()):
        with suppress(GeowindError):
            lon, lat = Table(pd.DataFrame([position]), "", {}).positions()
            if lon[0] != 0 or lat[0] != 0:  # A logger that was never told its position writes zeros.
                return {"lon": lon[0], "lat": lat[0]}
    return {}


def stated_zone(rows: Rows) -> float | str | None:
    """Give the zone of a table's times, as hours from UTC or as a name, if its preamble states one."""
    stated = stated_values(rows)
    seconds = stated.get("utc_offset_seconds", "")
    if re.fullmatch(r"-?\d{1,5}", seconds):
        return int(seconds) / 3600
    zone = next((stated[name] for name in ZONE_NAMES if name in stated), "")
    if not zone and (in_prose := _TIMES_IN.search("\n".join(lines_of(rows)))):
        zone = in_prose[1]
    offset = fixed_offset(zone)
    if offset is None and "/" in zone and zone in known_zones():
        return zone
    return offset


def mentioned_speed_unit(rows: Rows, header: str) -> str | None:
    """Find the unit of a column of speeds in a preamble's prose, as in "All speeds are in knots".

    A line that begins with the column's header comes first. Otherwise the lines about speeds must all name one unit.
    """
    lines = lines_of(rows)
    own_lines = [line for line in lines if re.match(rf"\W*{re.escape(header)}[\s:=]", line)]
    about_speeds = [line for line in lines if _ABOUT_SPEEDS.search(line) and not _NOT_ABOUT_THE_MEAN.search(line)]
    for candidates in (own_lines, about_speeds):
        texts = [text for line in candidates for text in re.split(r"""\b(?:in|en)\b|[:=()\[\]{}",;|\t]|\.\s*$""", line)]
        units = {str(unit) for text in texts if text.strip() != "MS" and (unit := parse_unit(text.strip()))}
        if len(units) == 1:
            return units.pop()
    return None
