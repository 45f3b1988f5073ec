"""Which lines of a file are its table: the separator, the header, the rows of units and the footer."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import islice, takewhile

from geowind.core.documents import Document
from geowind.core.errors import GeowindError
from geowind.core.table_keys import TableKeys

Cells = Sequence[str]
"""One row of a file, as text."""
IsHeader = Callable[[Cells], bool]
"""A test of whether a row is the table's header."""

LONGEST_PREAMBLE = 2000
"""How many lines are searched for the header."""
MOST_NOTES = 3
"""The most rows of units and statistics that may lie between the header and the values."""
_SEPARATORS = (",", ";", "\t", "|")
_SAMPLE_ROWS = 60
_NUMBER = re.compile(r"[+\-−]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
# The shapes of 2020-01-31, 31 Jan 2020, 20200131 and "Fri, Jan 31, 2020", with whatever follows them.
_STAMP = re.compile(
    r"\d{1,4}[-/. ](\d\d?|[^\W\d]{3,9}\.?)[-/. ,]+\d{1,4}(?!\d).*|\d{8,14}([T :_-].*)?|\d{8}T.*"
    r"|([A-Za-z]{3,9},? )?[A-Za-z]{3,9}\.? \d\d?,? \d{4}.*"
)
# What a logger writes below a header: a unit such as m/s or degrees, a statistic such as Avg, or a layout of time.
_UNIT_OR_STATISTIC = re.compile(
    r"(?i).*(/ ?(s|sec|second|min|h|hr|hour|day)|[sh]\W{0,2}-1| per (second|hour)"
    r"|\b(mps|kph|kmh|mph|n[oœ]e?uds|kn|kts?|knots?))\b.*"
    r"|°.?|deg\w*|utc|gmt|%|hpa|avg|smp|wvc|ts|mean|average|yyyy.*|hh:mm.*|met(er|re)s|(?-i:m)"
    r"|ft|feet|[km]?w|kg/m.*|\d+(\.\d+)? ?(m|ft)"
)
# The word that labels a row of totals.
_SUMMARY = re.compile(
    r"(?i)\W*(sum|total|totals|mean|average|avg|moyenne|somme|max|maximum|min|minimum|count|std|median)\W*"
)


def split_line(line: str, separator: str) -> list[str]:
    """Split one line into its cells."""
    try:
        reader = csv.reader([line.strip(" \r\n")], delimiter=separator, skipinitialspace=True)
        return next(reader, [])
    except csv.Error:
        return [line]


def is_number(cell: str) -> bool:
    """Say whether a cell holds a number and nothing else, with either decimal mark."""
    return bool(_NUMBER.fullmatch(cell.strip()))


def is_stamp(cell: str) -> bool:
    """Say whether a cell has the shape of a date, with or without a time of day."""
    return bool(_STAMP.fullmatch(cell.strip()))


def _width(cells: Cells) -> int:
    """Count a row's cells, without the empty ones with which a spreadsheet pads its end."""
    return max((number for number, cell in enumerate(cells, 1) if cell.strip()), default=0)


def find_header(rows: Sequence[Cells], is_header: IsHeader) -> int | None:
    """Give the position of the header among rows that are already split into cells, or None if no row fits."""
    fitting = [number for number, row in enumerate(rows[:LONGEST_PREAMBLE]) if row and is_header(row)]
    above_values = (number for number in fitting if _begin_with_values(rows[number + 1 : number + _SAMPLE_ROWS]))
    return next(above_values, fitting[0] if fitting else None)


def _holds_values(cells: Cells) -> bool:
    return any(is_number(cell) or is_stamp(cell) for cell in cells)


def _begin_with_values(rows: Iterable[Cells]) -> bool:
    """Say whether values come next, and not another header. Blank rows, comments and units are passed over."""
    for row in rows:
        if _width(row) and not row[0].startswith("#") and not is_note(row):
            return _holds_values(row)
    return False


def _require_text_table(document: Document) -> None:
    """Refuse a web page, XML, JSON, an empty file and a binary one, each with its own remedy."""
    start = "".join(document.lines[:_SAMPLE_ROWS]).lstrip().lower()
    if re.match(r"(<\?xml[^>]*>\s*)?<(!doctype html|html|head|body|title|h1)", start):
        fault = "this is a web page, probably a server's error, not data. Download it again."
    elif re.match(r"<[?!a-z][^<>]*>\s*($|<)", start):
        fault = "this is XML, as in ECCC's bulk XML and SWOB, which geowind does not read. Download the data as CSV."
    elif re.match(r'\[?\s*\{\s*"', start):
        fault = "this is JSON, which geowind reads only as GeoMet's climate collections. Download the data as CSV."
    elif not start:
        fault = "it is empty. Give CSV, Excel or Parquet."
    elif "\0" in start:
        fault = "it is not a table. Give CSV, Excel or Parquet."
    else:
        return
    raise GeowindError(f"{document.name}: {fault}")


def _first_header(lines: Sequence[str], is_header: IsHeader, separators: Sequence[str]) -> tuple[str, int] | None:
    """Find the separator and the line of the first header that is as wide as the table, and has values below it.

    A line of the preamble may look like a header, but it seldom meets both conditions. Such a line is taken only if
    there is no better one.
    """
    best = None
    best_merit = (False, False)
    for number, line in enumerate(lines):
        # The first line is tried even without a separator, because a table may have a single column.
        splits = {
            separator: split_line(line, separator) for separator in separators if separator in line or number == 0
        }
        fitting = [separator for separator, cells in splits.items() if cells and is_header(cells)]
        if not fitting:
            continue
        separator = max(fitting, key=lambda separator: len(splits[separator]))
        is_wide = _width(splits[separator]) >= _usual_width(lines[number:][-_SAMPLE_ROWS:], separator)
        below = (split_line(other, separator) for other in lines[number + 1 : number + _SAMPLE_ROWS])
        merit = (is_wide, is_wide and _begin_with_values(below))
        if best is None or merit > best_merit:
            best, best_merit = (separator, number), merit
        if all(merit):
            break
    return best


def _header_by_shape(lines: Sequence[str], separators: Sequence[str]) -> tuple[str, int] | None:
    """Find a header whose names are unknown: a line of words that is as wide as the rows of values below it."""
    for separator in sorted(separators, key=lambda separator: separator == ","):  # a comma may be a decimal mark
        found = _first_header(lines, _is_words, [separator])
        if not found:
            continue
        header, *below = lines[found[1] :]
        if 1 < _usual_width(below[-_SAMPLE_ROWS:], separator) <= _width(split_line(header, separator)):
            return found
    return None


def _is_words(cells: Cells) -> bool:
    return _width(cells) > 1 and not _holds_values(cells)


def _usual_width(lines: Sequence[str], separator: str) -> int:
    widths = Counter(_width(split_line(line, separator)) for line in lines if line.strip())
    return max(widths, key=widths.__getitem__, default=0)


def text_layout(document: Document, tests: Sequence[IsHeader], keys: TableKeys) -> tuple[str, int]:
    """Give the separator of a text file, and its header's line, counted from 0. What the keys state is not guessed.

    The tests for the header are in order of preference. If none accepts a line, the likeliest is taken.
    """
    separators = [keys.separator] if keys.separator else _SEPARATORS
    if keys.header_line:
        return keys.separator or _separator_at(document, keys.header_line - 1), keys.header_line - 1
    _require_text_table(document)
    lines = document.lines[:LONGEST_PREAMBLE]
    for is_header in tests:
        if found := _first_header(lines, is_header, separators):
            return found
    if found := _header_by_shape(lines, separators):
        return found
    if not keys.separator:  # Spaces also occur inside names, so they separate only if nothing else does.
        for is_header in tests:
            if found := _first_header(lines, is_header, [" "]):
                return found
        if found := _header_by_shape(lines, [" "]):
            return found
    commonest = max(separators, key=lambda separator: sum(line.count(separator) for line in lines))
    widths = [len(split_line(line, commonest)) for line in lines]
    return commonest, widths.index(max(widths))


def first_lines(document: Document, count: int) -> list[str]:
    """Give so many lines of a file, or all that it has."""
    if count < len(document.lines):
        return document.lines[:count]
    with document.text() as file:
        return [line.removesuffix("\n") for line in islice(file, count)]


def _separator_at(document: Document, header_row: int) -> str:
    """Choose the separator that gives a known header the most cells, among those that the rows below it have too."""
    header, *below = first_lines(document, header_row + _SAMPLE_ROWS)[header_row:] or [""]
    below = [line for line in below if line.strip()] or [header]
    shared = [mark for mark in _SEPARATORS if mark in header and _usual_width([*below, header], mark) > 1]

    def merit(separator: str) -> tuple[bool, bool, int]:
        width = _width(split_line(header, separator))
        return width >= _usual_width(below, separator), separator != ",", width

    return max(shared, key=merit, default=" ")


def is_note(cells: Cells) -> bool:
    """Say whether a row gives the units, heights or statistics of its columns, and holds no number or date."""
    if _holds_values(cells):
        return False
    return any(_UNIT_OR_STATISTIC.fullmatch(cell.strip(" #()[]")) for cell in cells)


def notes_below(rows: Sequence[Cells], width: int, timed: bool) -> list[Cells]:
    """Take the rows of units and statistics with which the rows below a header begin.

    In a table of times, a row of the full `width` without any digit cannot be one of values, so it is a note.
    """

    def is_no_value(row: Cells) -> bool:
        sign_of_a_value = r"\d" if timed and len(row) >= width else r"[^\s=-]"
        return is_note(row) or not re.search(sign_of_a_value, "".join(row))

    return list(takewhile(is_no_value, rows[:MOST_NOTES]))


def _is_total(row: Cells) -> bool:
    return any(_SUMMARY.fullmatch(cell) for cell in row)


def _has_time(row: Cells, time_column: int) -> bool:
    """Say whether a row has a date, or a part of one, in the column where the table has them."""
    cell = row[time_column].strip() if time_column < len(row) else ""
    if is_stamp(cell):
        return True
    return bool(re.fullmatch(r"-?\d[\d\-/:.,T ]*", cell)) and not _is_total(row)


def footer_length(first: Cells, last: Sequence[Cells]) -> int:
    """Count the rows of text or totals that end a table of records.

    A row with a damaged time is not part of the footer, so that it is reported and not lost.
    """
    stamp_columns = [column for column, cell in enumerate(first) if is_stamp(cell)]
    number_columns = [column for column, cell in enumerate(first) if is_number(cell)]
    candidates = stamp_columns or number_columns
    if not candidates:
        return 0
    end = len(last)
    while end > 0 and not _has_time(last[end - 1], candidates[0]):
        end -= 1
    if end == 0:
        return 0
    without_time = last[end:]
    damaged_rows = 0
    for number, row in enumerate(without_time, 1):
        if _width(row) == 0:  # Nothing below an empty row is a value.
            break
        if len(row) >= len(first) and any(map(is_number, row)) and not _is_total(row):
            damaged_rows = number
    return len(without_time) - damaged_rows
