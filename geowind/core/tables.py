"""Users' tables in, and ours out."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from geowind.core.errors import GeowindError, listing
from geowind.core.files import atomic, require_file

Columns = Mapping[str, Sequence[str]]
"""Our name for each column, with the other names that it goes by."""

POSITION: Columns = {"lon": ("longitude", "long"), "lat": ("latitude",)}
_FORMULA = r"[=+\-@\t\r]"
_BATCH_ROWS = 500_000


def plain(name: object) -> str:
    """A header without its case, spacing and punctuation."""
    return re.sub(r"[^a-z0-9.]+", "_", str(name).lower()).strip("_")


class Table:
    """Rows of a user's file as they were written, with typed access that names the line of a bad value."""

    def __init__(self, frame: pd.DataFrame, origin: object, required: Columns, optional: Columns | None = None):
        self.frame, self.origin = frame, origin
        self._headers = {plain(header): header for header in frame.columns}
        for name, others in {**required, **(optional or {})}.items():
            found = next((self._headers[key] for key in (name, *others) if key in self._headers), None)
            if found is not None:
                self._headers[name] = found
            elif name in required:
                raise GeowindError(f"{origin}: no column '{name}' among {listing(frame.columns)}. Add or rename it.")

    @classmethod
    def batches(cls, path: Path, required: Columns, optional: Columns | None = None) -> Iterator["Table"]:
        for frame in _frames(require_file(path)):
            yield cls(frame, path, required, optional)

    @classmethod
    def read(cls, path: Path, required: Columns, optional: Columns | None = None) -> "Table":
        return cls(pd.concat(_frames(require_file(path))), path, required, optional)

    def has(self, name: str) -> bool:
        return name in self._headers

    def names(self) -> list[str]:
        return list(self._headers)

    def column(self, name: str) -> pd.Series:
        return self.frame[self._headers[name]]

    def refuse(self, name: str, bad: np.ndarray, fault: str) -> None:
        """Stop at the first of the `bad` rows, if there is one."""
        if bad.any():
            first = int(np.argmax(bad))
            line, value = self.frame.index[first], self.column(name).iloc[first]
            raise GeowindError(f"{self.origin}, line {line}: {self._headers[name]} is '{value}', {fault}")

    def text(self, name: str) -> pd.Series:
        return (
            self.column(name).astype("string").fillna("").str.strip().str.replace(f"^'({_FORMULA})", r"\1", regex=True)
        )

    def numbers(self, name: str, required: bool = False) -> np.ndarray:
        column = self.column(name)
        values = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
        if not pd.api.types.is_numeric_dtype(column):
            blank = self.text(name).str.lower().isin(["", "na", "nan", "null"]).to_numpy()
            self.refuse(name, np.isnan(values) & ~blank, "which is not a number. Correct it or leave it empty.")
        if required:
            self.refuse(name, ~np.isfinite(values), "but a number is needed. Fill it in or remove the row.")
        return values

    def positions(self) -> tuple[np.ndarray, np.ndarray]:
        """Longitude (-180 to 180) and latitude in degrees."""
        lon, lat = self.numbers("lon", required=True), self.numbers("lat", required=True)
        self.refuse(
            "lat", np.abs(lat) > 90, "beyond 90°. Give decimal degrees, and check that lon and lat are not swapped."
        )
        self.refuse("lon", (lon < -180) | (lon > 360), "outside -180° to 360°. Give decimal degrees.")
        return np.where(lon > 180, lon - 360, lon), lat


def _frames(path: Path) -> Iterator[pd.DataFrame]:
    try:
        if path.suffix.lower() == ".parquet":
            import pyarrow.parquet

            batches = (batch.to_pandas() for batch in pyarrow.parquet.ParquetFile(path).iter_batches(_BATCH_ROWS))
        else:
            batches = pd.read_csv(path, dtype=str, keep_default_na=False, chunksize=_BATCH_ROWS)
        line = 2
        for frame in batches:
            yield frame.set_axis(pd.RangeIndex(line, line + len(frame)))
            line += len(frame)
    except (ValueError, OSError) as error:
        raise GeowindError(f"{path}: cannot be read as a table ({error}). Save it as CSV or Parquet.") from None


def write_table(frame: pd.DataFrame, path: str | Path) -> None:
    """Write Parquet or CSV, by suffix. In CSV, text that a spreadsheet would run gets a leading apostrophe."""
    frame = pd.DataFrame(frame)
    with atomic(path) as scratch:
        if scratch.suffix.lower() == ".parquet":
            frame.to_parquet(scratch, index=False)
            return
        safe = frame.apply(lambda column: column if column.dtype.kind in "biufM" else _defused(column))
        safe.to_csv(scratch, index=False, header=list(_defused(pd.Series(frame.columns))), lineterminator="\n")


def _defused(column: pd.Series) -> pd.Series:
    text = column.astype("string")
    risky = text.str.match(_FORMULA) & ~text.str.fullmatch(r"[+-]?[\d.,]+([eE][+-]?\d+)?")
    return text.mask(risky.fillna(False), "'" + text)
