"""From CSV, Excel or Parquet to rows of cells, indexed by their line in the file."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import pandas as pd

from geowind.core.documents import Document
from geowind.core.errors import GeowindError, listing
from geowind.core.progress import log

_BATCH_ROWS = 500_000
_LONGEST_PREAMBLE = 60
_SEPARATORS = (",", ";", "\t", "|", " ")
IsHeader = Callable[[Sequence[str]], bool]


@dataclass(frozen=True)
class Rows:
    """`preamble` holds the rows above the header, and `separator` is that of a CSV."""

    frame: pd.DataFrame
    preamble: Sequence[Sequence[str]] = ()
    separator: str | None = None


def read_rows(document: Document, is_header: IsHeader, sheet: str | None = None) -> Iterator[Rows]:
    """Batches of rows below the first header that `is_header` accepts, or else below the likeliest one."""
    if document.head.startswith(b"PAR1"):
        yield from _parquet(document)
    elif document.is_workbook:
        yield _workbook(document, is_header, sheet)
    else:
        yield from _delimited(document, is_header)


def _parquet(document: Document) -> Iterator[Rows]:
    import pyarrow.parquet

    with document.open() as file:
        try:
            table, line = pyarrow.parquet.ParquetFile(file), 1
            batches = table.iter_batches(_BATCH_ROWS) if table.metadata.num_rows else [table.read()]
            for batch in batches:
                frame = batch.to_pandas()
                frame = frame.reset_index() if any(frame.index.names) else frame
                yield Rows(frame.set_axis(pd.RangeIndex(line, line + len(frame))))
                line += len(frame)
        except pyarrow.ArrowException as error:
            raise GeowindError(f"{document.name}: damaged Parquet ({error}). Replace it with a whole copy.") from None


def _cell(value: object) -> str:
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def _workbook(document: Document, is_header: IsHeader, sheet: str | None) -> Rows:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with document.open() as file:
            book = CalamineWorkbook.from_filelike(io.BytesIO(file.read()))
        names = [sheet] if sheet else book.sheet_names
        sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except CalamineError as error:
        raise GeowindError(f"{document.name}: cannot be read as a workbook ({error}). Save it as CSV.") from None
    cells = {name: [[_cell(value) for value in row] for row in rows] for name, rows in sheets.items()}
    headers = {name: _find_header(rows, is_header) for name, rows in cells.items()}
    fitting = [name for name, line in headers.items() if line is not None]
    if len(fitting) > 1:
        raise GeowindError(
            f"{document.name}: the sheets {listing(fitting)} all fit. Name one: {{uri: ..., layer: NAME}}."
        )
    rows, line = (cells[fitting[0]], headers[fitting[0]] or 0) if fitting else (cells[names[0]] or [[]], 0)
    frame = pd.DataFrame(rows[line + 1 :], pd.RangeIndex(line + 2, len(rows) + 1), range(len(rows[line])), dtype=str)
    return Rows(_tidied(frame, rows[line], document.name), rows[:line])


def _find_header(rows: Sequence[Sequence[str]], is_header: IsHeader) -> int | None:
    return next((line for line, row in enumerate(rows[:_LONGEST_PREAMBLE]) if row and is_header(row)), None)


def _layout(document: Document, is_header: IsHeader) -> tuple[str, list[list[str]]]:
    """The separator, and the rows down to the header."""
    lines = document.lines[:_LONGEST_PREAMBLE]
    start = "".join(lines).lstrip().lower()
    if start.startswith("<"):
        raise GeowindError(
            f"{document.name}: this is a web page, probably a server's error, not data. Download it again."
        )
    if not start or "\0" in start:
        raise GeowindError(f"{document.name}: it is {'not a table' if start else 'empty'}. Give CSV, Excel or Parquet.")
    split = {
        mark: [next(csv.reader([line.strip(" ")], delimiter=mark, skipinitialspace=True), []) for line in lines]
        for mark in _SEPARATORS
    }
    found = [(line, mark) for mark, rows in split.items() if (line := _find_header(rows, is_header)) is not None]
    if found:  # spaces also occur inside names, so they separate only if nothing else does
        line, mark = min(found, key=lambda pair: (pair[1] == " ", pair[0], -len(split[pair[1]][pair[0]])))
    else:
        mark = max(_SEPARATORS[:-1], key=lambda mark: sum(map(len, split[mark])))
        line = max(range(len(lines)), key=lambda line: len(split[mark][line]))
    return mark, split[mark][: line + 1]


def _delimited(document: Document, is_header: IsHeader) -> Iterator[Rows]:
    mark, (*preamble, header) = _layout(document, is_header)
    line, width = len(preamble) + 2, len(header) + 1  # one spare column shows a row that is too long
    with document.text() as file:
        list(islice(file, line - 1))
        try:
            for frame in _chunks(file, mark, width):
                frame = frame.set_axis(pd.RangeIndex(line, line + len(frame)))
                line += len(frame)
                yield Rows(_tidied(frame, [*header, ""], document.name), preamble, mark)
        except pd.errors.ParserError as error:
            cause = str(error).rpartition("error: ")[2].strip()
            cause = re.sub(r"(?<=line )\d+", lambda number: str(int(number[0]) + len(preamble)), cause)
            raise GeowindError(
                f"{document.name}: {cause}. Put quotes around values that hold a '{mark}', and close every quote."
            ) from None
    if document.encoding is None and _has_foreign_letters(document.head):
        log.warning(
            "%s is not UTF-8, and was read as Windows-1252. If names look wrong, state `encoding`.", document.name
        )


def _has_foreign_letters(head: bytes) -> bool:
    """Letters that are not UTF-8. A degree sign or a dagger alone, as in ECCC's old files, can do no harm."""
    return b"\0" not in head and bool(re.search("[\udcc0-\udcff]", head.decode("utf-8", "surrogateescape")[:-3]))


class _Prefixed(io.TextIOBase):
    """A text file after one more line, which tells pandas how wide the rows may be."""

    def __init__(self, first: str, rest: io.TextIOBase) -> None:
        self._first, self._rest = first, rest

    def read(self, size: int | None = -1) -> str:
        first, self._first = self._first, ""
        return first + self._rest.read(size).replace("\x1a", "")


def _chunks(file: object, mark: str, width: int) -> Iterator[pd.DataFrame]:
    source = _Prefixed(mark.join(["x"] * width) + "\n", file)  # type: ignore[arg-type]
    options = {"dtype": str, "na_filter": False, "skip_blank_lines": False, "skipinitialspace": True, "header": None}
    for number, frame in enumerate(pd.read_csv(source, sep=mark, chunksize=_BATCH_ROWS, low_memory=False, **options)):
        yield frame.iloc[0 if number else 1 :]


def _tidied(frame: pd.DataFrame, header: Sequence[str], origin: str) -> pd.DataFrame:
    """With its column names, and without empty rows, comment lines, repeated headers and empty nameless columns."""
    names = [name.strip() for name in header]
    first = frame.iloc[:, 0].str.strip() if names else pd.Series(dtype=str)
    doubtful = (
        frame[(first == "") | first.str.startswith("#") | (first.str.lstrip("\ufeff") == names[0])] if names else frame
    )
    cells = doubtful.apply(lambda column: column.str.strip().str.lstrip("\ufeff"))
    if len(cells):
        blank = (cells.iloc[:, 1:] == "").all(axis=1) & (cells.iloc[:, 0] != names[0]) | (cells == "").all(axis=1)
        frame = frame.drop(cells.index[blank | (cells == names).all(axis=1)])
    last = max((number for number, name in enumerate(names) if name), default=-1)
    kept = []
    for number, name in enumerate(names):
        used = None if name else frame.iloc[:, number].str.strip() != ""
        if used is not None and used.any() and number > last:
            raise GeowindError(
                f"{origin}, line {used.idxmax()}: it has more values than the header has names. "
                "Name every column, and put quotes around values that hold the separator, such as decimal commas."
            )
        if used is None or used.any():
            kept.append(number)
    return frame.iloc[:, kept].set_axis([names[number] for number in kept], axis=1)
