"""Writing tables as CSV or Parquet, with the credits of their sources."""

import json
import re
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path

import pandas as pd

from geowind.core.errors import GeowindError
from geowind.core.files import atomic, remove, write_text
from geowind.tables.table import FORMULA

_LABELS = ("height_m", "months")  # the `attrs` of a frame that a Parquet file keeps
_ATTRS_KEY = b"PANDAS_ATTRS"
# A name that promises another format must not be given to a CSV file.
_OTHER_FORMAT = r"\.(xls[xmb]?|ods|zarr|tiff?|nc|h5|gz|zip|gpkg|shp|(geo)?json|geoparquet|km[lz]|gml|fgb|feather|html)"
_NUMBER = r"[+-]?[\d.,]+([eE][+-]?\d+)?"
_KINDS_WITHOUT_TEXT = "biufM"  # numpy's codes for booleans, integers, floats and times


def write_table(frame: pd.DataFrame, path: str | Path) -> None:
    """Write a table, as `write_batches` does.

    Parameters
    ----------
    frame : pandas.DataFrame
        The table. Its credits are taken from `attrs["credits"]`, and its index is not written.
    path : str or Path
        The file to write or replace.
    """
    write_batches([pd.DataFrame(frame)], Path(path), frame.attrs.get("credits", ()))


def write_batches(frames: Iterable[pd.DataFrame], path: Path, credits: Sequence[str] = (), index: bool = False) -> int:
    """Write a table atomically, one batch at a time.

    Parameters
    ----------
    frames : iterable of pandas.DataFrame
        The batches, all with the same columns. For Parquet, their `attrs` are replaced by those that the file keeps.
    path : Path
        The file. It is Parquet if it ends in .parquet, and CSV otherwise.
    credits : sequence of str
        The credits of the sources. They go into the Parquet file, or into a .credits.txt beside the CSV.
    index : bool
        Whether to write the index too.

    Returns
    -------
    int
        The number of rows written.

    Raises
    ------
    GeowindError
        If the suffix is that of another format, or the file cannot be written.
    """
    import pyarrow.parquet

    suffix = path.suffix.lower()
    if re.fullmatch(_OTHER_FORMAT, suffix):
        raise GeowindError(f"{path}: tables are written as CSV or Parquet. End the name in .csv or .parquet.")
    is_parquet = suffix == ".parquet"
    rows = 0
    writer = None
    with atomic(path) as scratch, ExitStack() as stack:
        for number, frame in enumerate(frames):
            if is_parquet:
                labels = {key: frame.attrs[key] for key in _LABELS if key in frame.attrs}
                frame.attrs = labels | {"credits": list(credits)}
                table = pyarrow.Table.from_pandas(frame, preserve_index=index)
                # Only a recent pyarrow saves the attributes by itself. pandas also looks for them under this key.
                table = table.replace_schema_metadata(table.schema.metadata | {_ATTRS_KEY: json.dumps(frame.attrs)})
                if writer is None:
                    writer = stack.enter_context(pyarrow.parquet.ParquetWriter(scratch, table.schema))
                writer.write_table(table)
            else:
                as_text(frame).to_csv(scratch, mode="a", header=number == 0, index=index, lineterminator="\n")
            rows += len(frame)
    if not is_parquet:
        write_credits(credits, path.with_suffix(".credits.txt"))
    return rows


def write_credits(credits: Sequence[str], path: Path) -> None:
    """Write credits to a text file, one on each line.

    Parameters
    ----------
    credits : sequence of str
        The credits. If there are none, nothing is written.
    path : Path
        The file to write or replace.
    """
    if credits:
        write_text(path, "".join(f"{line}\n" for line in credits))


def update_credits(credits: Sequence[str], folder: Path, earlier: Sequence[str] = ()) -> None:
    """Put credits in a folder's `credits.txt`, and keep the lines that others wrote there.

    Parameters
    ----------
    credits : sequence of str
        The credits of the present results.
    folder : Path
        The folder of the results. If its file would be left empty, the file is removed.
    earlier : sequence of str
        The credits that geowind wrote there before, which are taken out.
    """
    path = folder / "credits.txt"
    # The lines stay as bytes, because other people's may be in any encoding.
    lines = path.read_bytes().splitlines() if path.is_file() else []
    current = _as_lines(credits)
    ours = {*current, *_as_lines(earlier)}
    updated = [line for line in lines if line not in ours] + current
    if updated == lines:
        return
    if not updated:
        remove(path)
        return
    with atomic(path) as scratch:
        scratch.write_bytes(b"\n".join(updated) + b"\n")


def _as_lines(credits: Sequence[str]) -> list[bytes]:
    return [line for credit in credits for line in credit.encode().splitlines()]


def as_text(frame: pd.DataFrame) -> pd.DataFrame:
    """Make a table safe to open in a spreadsheet.

    Parameters
    ----------
    frame : pandas.DataFrame
        The table.

    Returns
    -------
    pandas.DataFrame
        A copy in which each header or cell that would run as a formula has a leading apostrophe. Our readers remove
        that apostrophe again.
    """
    safe = frame.set_axis(_escape_formulas(pd.Series(frame.columns)), axis=1)
    for column, dtype in enumerate(frame.dtypes):
        if dtype.kind not in _KINDS_WITHOUT_TEXT:
            safe.isetitem(column, _escape_formulas(frame.iloc[:, column]))
    return safe


def _escape_formulas(column: pd.Series) -> pd.Series:
    text = column.astype("string")
    is_formula = text.str.match(FORMULA) & ~text.str.fullmatch(_NUMBER)
    return text.mask(is_formula.fillna(False), "'" + text)
