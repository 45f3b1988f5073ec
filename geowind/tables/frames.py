"""From CSV, Excel or Parquet to rows of cells, indexed by their line in the file."""

import io
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import IO

import pandas as pd

from geowind.core.documents import Document
from geowind.core.errors import GeowindError, listing
from geowind.core.progress import log
from geowind.core.table_keys import TableKeys
from geowind.core.text import END_OF_FILE
from geowind.tables.layout import (
    MOST_NOTES,
    Cells,
    IsHeader,
    find_header,
    first_lines,
    footer_length,
    is_note,
    notes_below,
    split_line,
    text_layout,
)

BATCH_ROWS = 500_000
"""The most rows of a text or Parquet file that are read at once."""
_LONGEST_FOOTER = 1 << 14  # characters
_MOST_FOOTER_ROWS = 200
_ROWS_BELOW_HEADER = MOST_NOTES + 5  # among which the notes and the first row of values are sought
_LONGEST_QUOTE = 60  # characters of a footer that the log repeats
_BYTE_ORDER_MARK = "\ufeff"
STATE_THE_LAYOUT = "If the header was mistaken, state `header_line` (--header-line) or `delimiter` (--delimiter)."


@dataclass(frozen=True)
class Rows:
    """A batch of a table's rows.

    Attributes
    ----------
    frame : pandas.DataFrame
        The cells, indexed by their line in the file, counted from 1.
    preamble : sequence of rows
        The rows above the header.
    separator : str or None
        What separates the cells, if the file is text.
    notes : mapping of str to tuple of str
        For each header, what the rows of units and statistics say of that column.
    """

    frame: pd.DataFrame
    preamble: Sequence[Cells] = ()
    separator: str | None = None
    notes: Mapping[str, tuple[str, ...]] = field(default_factory=dict)


def read_rows(
    document: Document, is_header: IsHeader | Sequence[IsHeader], keys: TableKeys | None = None, footer: bool = False
) -> Iterator[Rows]:
    """Read the rows below a file's header, in batches. The cells are text, except that Parquet keeps its own types.

    `is_header` may be several tests, in order of preference. `footer` says that text and totals may follow the last
    row. Only a table of times shows where they begin.
    """
    tests = is_header if isinstance(is_header, Sequence) else [is_header]
    keys = keys or TableKeys()
    if document.is_parquet:
        yield from _read_parquet(document)
    elif document.is_workbook:
        yield _read_workbook(document, tests, keys, footer)
    else:
        yield from _read_delimited(document, tests, keys, footer)


def keys_in_effect(document: Document) -> set[str]:
    """Name the keys that have an effect on a table in a file of this type."""
    if document.is_workbook:
        return {"where", "layer", "header_line"}
    return {"where"} if document.is_parquet else {"where", "encoding", "header_line", "delimiter"}


def _require_header(rows: Sequence[Cells], header_row: int, origin: str) -> None:
    if header_row >= len(rows) or not "".join(rows[header_row]).strip():
        raise GeowindError(
            f"{origin}: line {header_row + 1} is empty or beyond its end. Give `header_line` (--header-line) the line "
            "of the columns' names, counted from 1."
        )


def _read_parquet(document: Document) -> Iterator[Rows]:
    import pyarrow.parquet

    with document.open() as file:
        try:
            table = pyarrow.parquet.ParquetFile(file)
            line = 1
            # A file without rows has no batch, but its columns are still wanted.
            batches = table.iter_batches(BATCH_ROWS) if table.metadata.num_rows else [table.read()]
            for batch in batches:
                frame = batch.to_pandas()
                if any(frame.index.names):
                    frame = frame.reset_index()
                yield Rows(frame.set_axis(pd.RangeIndex(line, line + len(frame))))
                line += len(frame)
        except pyarrow.ArrowException as error:
            raise GeowindError(f"{document.name}: damaged Parquet ({error}). Replace it with a whole copy.") from None


def _read_workbook(document: Document, tests: Sequence[IsHeader], keys: TableKeys, footer: bool) -> Rows:
    sheets = _read_sheets(document, keys.layer)
    name, header_row = _choose_sheet(sheets, tests, document.name)
    rows = sheets[name] or [[]]
    if keys.header_line:
        header_row = keys.header_line - 1
        _require_header(rows, header_row, document.name)
    preamble = rows[:header_row]
    header = rows[header_row]
    notes = notes_below(rows[header_row + 1 :], len(header), footer)
    start = header_row + 1 + len(notes)
    values = rows[start:]
    first_row = next((row for row in values if any(row)), None)
    if footer and first_row:
        end = len(values) - footer_length(first_row, values[-_MOST_FOOTER_ROWS:])
        _announce_footer(document.name, values[end:])
        values = values[:end]
    lines = pd.RangeIndex(start + 1, start + 1 + len(values))
    frame = pd.DataFrame(values, index=lines, columns=range(len(header)), dtype=str)
    return Rows(_tidied(frame, header, document.name), preamble, None, _notes_by_header(header, preamble, notes))


def _read_sheets(document: Document, sheet: str | None) -> dict[str, list[list[str]]]:
    """Read one sheet, or all of them, as rows of text."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with document.open() as file:
            book = CalamineWorkbook.from_filelike(io.BytesIO(file.read()))
        names = [sheet] if sheet else book.sheet_names
        sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except CalamineError as error:
        raise GeowindError(f"{document.name}: cannot be read as a workbook ({error}). Save it as CSV.") from None
    texts = {}
    for name, rows in sheets.items():
        texts[name] = [list(map(_cell_text, row)) for row in rows]
    return texts


def _cell_text(value: object) -> str:
    """Write a cell as text. A workbook holds the identifier 7025 as 7025.0, so a whole number loses its decimals."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value)


def _choose_sheet(sheets: Mapping[str, Sequence[Cells]], tests: Sequence[IsHeader], origin: str) -> tuple[str, int]:
    """Give the sheet that holds the table, and the row of its header. If none fits, give the top of the first."""
    for is_header in tests:
        header_rows = {name: find_header(rows, is_header) for name, rows in sheets.items()}
        fitting = {name: row for name, row in header_rows.items() if row is not None}
        if len(fitting) > 1:
            raise GeowindError(
                f"{origin}: the sheets {listing(fitting)} all fit. Name one: {{uri: ..., layer: NAME}} (--sheet)."
            )
        if fitting:
            return fitting.popitem()
    return next(iter(sheets)), 0


def _notes_by_header(header: Cells, preamble: Sequence[Cells], notes: Sequence[Cells]) -> dict[str, tuple[str, ...]]:
    """Gather each column's notes. If there are none below the header, a row of units may stand just above it."""
    if not notes:
        notes = [row for row in preamble[-1:] if len(row) == len(header) and is_note(row)]
    rows = [row for row in notes if len(row) > 1]
    by_header: dict[str, tuple[str, ...]] = {}
    for column, name in enumerate(header):
        cells = [row[column].strip() for row in rows if column < len(row)]
        by_header[name.strip()] = (*by_header.get(name.strip(), ()), *(cell for cell in cells if cell.strip("-= ")))
    return by_header


def _announce_footer(origin: str, footer: Sequence[Cells]) -> None:
    texts = [" ".join(row).strip() for row in footer if "".join(row).strip()]
    if texts:
        log.info("%s: the footer is left out, from '%s' on.", origin, texts[0][:_LONGEST_QUOTE])


def _read_delimited(document: Document, tests: Sequence[IsHeader], keys: TableKeys, footer: bool) -> Iterator[Rows]:
    separator, header_row = text_layout(document, tests, keys)
    top = [split_line(line, separator) for line in first_lines(document, header_row + 1 + _ROWS_BELOW_HEADER)]
    if keys.header_line:
        _require_header(top, header_row, document.name)
    preamble = top[:header_row]
    header, *below = top[header_row:]
    notes = notes_below(below, len(header), footer)
    if separator == " ":  # Spaces cannot mark an empty cell, and it is the first columns that have no unit.
        notes = [[""] * (len(header) - len(row)) + list(row) for row in notes]
    first_row = next((row for row in below[len(notes) :] if any(row) and not row[0].startswith("#")), None)
    skipped = len(preamble) + len(notes)
    line = skipped + 2  # the first line of values, counted from 1
    with document.text() as file:
        list(islice(file, line - 1))  # Move past the preamble, the header and the notes.
        # One spare column shows a row that is too long.
        body = _Body(file, separator, len(header) + 1, first_row if footer else None)
        try:
            for frame in _chunks(body, separator):
                frame = frame.set_axis(pd.RangeIndex(line, line + len(frame)))
                line += len(frame)
                frame = _tidied(frame, [*header, ""], document.name)
                yield Rows(frame, preamble, separator, _notes_by_header(header, preamble, notes))
        except pd.errors.ParserError as error:
            cause = str(error).rpartition("error: ")[2].strip()
            # pandas has not seen the skipped lines, so its line numbers are too low.
            cause = re.sub(r"(?<=line )\d+", lambda number: str(int(number[0]) + skipped), cause)
            raise GeowindError(
                f"{document.name}: {cause}. Put quotes around values that hold a '{separator}', and close every quote."
            ) from None
    _announce_footer(document.name, body.footer)
    if document.encoding is None and _has_foreign_letters(document.head):
        log.warning(
            "%s is not UTF-8, and was read as Windows-1252. If names look wrong, state `encoding`.", document.name
        )


def _has_foreign_letters(head: bytes) -> bool:
    """Say whether some letters are not UTF-8. A degree sign or a dagger alone, as in ECCC's old files, is harmless."""
    if b"\0" in head:  # UTF-16 or UTF-32
        return False
    text = head.decode("utf-8", "surrogateescape")[:-3]  # The head may end within a character.
    # An invalid byte 0xNN has become U+DCNN, and Windows-1252 has its accented letters from 0xC0 on.
    return bool(re.search("[\udcc0-\udcff]", text))


class _Body(io.TextIOBase):
    """The rest of a text file without its footer, after one more line that tells pandas how wide a row may be.

    Parameters
    ----------
    file : text file
        The file, at its first line of values.
    separator : str
        What separates the cells.
    width : int
        The most cells in a row.
    first_row : sequence of str or None
        The first row of values, by which a footer is recognised. With None, no footer is sought.

    Attributes
    ----------
    footer : sequence of rows
        The rows that were left out, once the end has been read.
    """

    def __init__(self, file: IO[str], separator: str, width: int, first_row: Cells | None) -> None:
        self._file = file
        self._separator = separator
        self._first_row = first_row
        self._width_line = separator.join(["x"] * width) + "\n"
        self._held_back = file.read(_LONGEST_FOOTER)
        self.footer: Sequence[Cells] = ()

    def read(self, size: int | None = -1) -> str:
        """Read on, but hold the last lines back until it is known whether they end the file."""
        if size is None:
            size = -1
        more = self._file.read(size)
        text = self._held_back + more
        if more and size >= 0:
            released = text[: len(more)]
            self._held_back = text[len(more) :]
        else:
            released = self._without_footer(text.replace(END_OF_FILE, ""))
            self._held_back = ""
        released = self._width_line + released
        self._width_line = ""
        return released.replace(END_OF_FILE, "")

    def _without_footer(self, text: str) -> str:
        if self._first_row is None or not text:
            return text
        lines = text.split("\n")
        whole_lines = lines if len(text) < _LONGEST_FOOTER else lines[1:]
        last_rows = [split_line(line, self._separator) for line in whole_lines[-_MOST_FOOTER_ROWS:]]
        length = footer_length(self._first_row, last_rows)
        self.footer = last_rows[len(last_rows) - length :]
        if not length:
            return text
        return "\n".join(lines[:-length]) + "\n"


def _chunks(body: _Body, separator: str) -> Iterator[pd.DataFrame]:
    """Yield batches of text cells. Blank lines are kept, so that rows can be numbered by their line."""
    reader = pd.read_csv(
        body,
        sep=separator,
        chunksize=BATCH_ROWS,
        low_memory=False,
        dtype=str,
        na_filter=False,
        skip_blank_lines=False,
        skipinitialspace=True,
        header=None,
    )
    for number, frame in enumerate(reader):
        first_row = 1 if number == 0 else 0  # The first batch begins with the line that gave the width.
        yield frame.iloc[first_row:]


def _tidied(frame: pd.DataFrame, header: Sequence[str], origin: str) -> pd.DataFrame:
    """Name the columns, and drop the rows and columns that hold no data."""
    names = [name.strip() for name in header]
    if names:
        frame = _without_filler_rows(frame, names)
    last_named = max((column for column, name in enumerate(names) if name), default=-1)
    kept = []
    for column, name in enumerate(names):
        if not name:
            filled = frame.iloc[:, column].str.strip() != ""
            if not filled.any():
                continue
            if column > last_named:
                raise GeowindError(
                    f"{origin}, line {filled.idxmax()}: it has more values than the header has names. "
                    "Name every column, and put quotes around values that hold the separator, such as decimal commas. "
                    f"{STATE_THE_LAYOUT}"
                )
        kept.append(column)
    return frame.iloc[:, kept].set_axis([names[column] for column in kept], axis=1)


def _without_filler_rows(frame: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Drop empty rows, comment lines, and the headers that are repeated where files were joined."""
    # The first cell picks out the few candidates, so that the other rows need no more work.
    first = frame.iloc[:, 0].str.strip()
    is_candidate = (first == "") | first.str.startswith("#") | (first.str.lstrip(_BYTE_ORDER_MARK) == names[0])
    cells = frame[is_candidate].apply(lambda column: column.str.strip().str.lstrip(_BYTE_ORDER_MARK))
    if not len(cells):
        return frame
    is_empty = (cells == "").all(axis=1)
    is_comment = (cells.iloc[:, 1:] == "").all(axis=1) & (cells.iloc[:, 0] != names[0])
    is_header = (cells == names).all(axis=1)
    return frame.drop(cells.index[is_empty | is_comment | is_header])
