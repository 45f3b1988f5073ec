"""Writing tables."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from geowind.core.files import atomic, write_text
from geowind.tables.table import FORMULA


def write_table(frame: pd.DataFrame, path: str | Path) -> None:
    """Write Parquet or CSV, by suffix. Credits in `frame.attrs` go into the Parquet file, or beside the CSV."""
    attributes, frame, path = frame.attrs, pd.DataFrame(frame), Path(path)
    frame.attrs = attributes
    with atomic(path) as scratch:
        if path.suffix.lower() == ".parquet":
            frame.to_parquet(scratch, index=False)
            return
        as_text(frame).to_csv(scratch, index=False, lineterminator="\n")
    write_credits(attributes.get("credits", ()), path.with_suffix(".credits.txt"))


def write_credits(credits: Sequence[str], path: Path) -> None:
    if credits:
        write_text(path, "".join(f"{line}\n" for line in credits))


def as_text(frame: pd.DataFrame) -> pd.DataFrame:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe, which our readers remove again."""
    safe = frame.set_axis(_defused(pd.Series(frame.columns)), axis=1)
    for place, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "biufM":
            safe.isetitem(place, _defused(frame.iloc[:, place]))
    return safe


def _defused(column: pd.Series) -> pd.Series:
    text = column.astype("string")
    risky = text.str.match(FORMULA) & ~text.str.fullmatch(r"[+-]?[\d.,]+([eE][+-]?\d+)?")
    return text.mask(risky.fillna(False), "'" + text)
