"""Station records in memory, and reading them from tidy tables."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geowind.core.entries import Entry
from geowind.core.errors import GeowindError
from geowind.core.tables import POSITION, Columns, Table

STATION: Columns = {"station_id": ("station", "site", "id")}
_RECORD: Columns = {**STATION, "time_utc": ("time",), "wind_speed_ms": ()}


@dataclass(frozen=True)
class Record:
    """One station's observations in time order: UTC times, and speeds in m/s."""

    time: np.ndarray
    speed: np.ndarray

    def take(self, rows: np.ndarray) -> "Record":
        return Record(self.time[rows], self.speed[rows])

    def months(self, utc_offset: float) -> np.ndarray:
        """Each observation's month in local standard time, counted from January of year 0."""
        return (self.time + np.timedelta64(round(utc_offset * 3600), "s")).astype("datetime64[M]").astype(
            int
        ) + 1970 * 12

    def during(self, season: Sequence[int], years: tuple[int, int] | None, utc_offset: float) -> "Record":
        if not season and not years:
            return self
        (year, month), (first, last) = np.divmod(self.months(utc_offset), 12), years or (0, 9999)
        return self.take(np.isin(month + 1, season or range(1, 13)) & (first <= year) & (year <= last))


def utc_offset(site: Mapping[str, Any]) -> float:
    """Hours from UTC to local standard time: as stated, or else by longitude."""
    stated = site.get("utc_offset_h", np.nan)
    return float(np.nan_to_num(round(np.nan_to_num(site.get("lon", 0)) / 15) if pd.isna(stated) else stated))


def read_sites(entry: Entry) -> pd.DataFrame:
    """Station positions and whatever else the file says of them, indexed by `station_id`."""
    return sites_of(Table.read(Path(entry.files()[0]), {**STATION, **POSITION}))


def sites_of(table: Table) -> pd.DataFrame:
    identifiers = table.text("station_id")
    table.refuse("station_id", (identifiers == "").to_numpy(), "but each station needs an identifier. Fill it in.")
    table.refuse("station_id", identifiers.duplicated().to_numpy(), "which is listed twice. Keep one row a station.")
    sites = pd.DataFrame(index=pd.Index(identifiers, name="station_id", dtype=str))
    if table.has("name"):
        sites["name"] = table.text("name").to_numpy()
    sites["lon"], sites["lat"] = table.positions()
    if table.has("utc_offset_h"):
        sites["utc_offset_h"] = table.numbers("utc_offset_h")
    return sites


def read_records(entries: Iterable[Entry]) -> tuple[dict[str, Record], pd.DataFrame]:
    """Each station's record, and the positions that the files themselves give."""
    parts: dict[str, list[tuple[np.ndarray, np.ndarray]]] = defaultdict(list)
    positions: dict[str, tuple[float, float]] = {}
    for path in (Path(file) for entry in entries for file in entry.files()):
        for table in Table.batches(path, _RECORD, POSITION):
            time = pd.to_datetime(table.column("time_utc"), utc=True, errors="coerce", format="ISO8601")
            table.refuse("time_utc", time.isna().to_numpy(), "which is not a time. Write it as 2020-01-31 13:00.")
            times, speed = time.dt.tz_localize(None).to_numpy("datetime64[s]"), table.numbers("wind_speed_ms")
            table.refuse("wind_speed_ms", (speed < 0) | (speed > 75), "which no wind is. Leave missing hours empty.")
            where = table.positions() if table.has("lon") and table.has("lat") else None
            for station, rows in table.frame.groupby(table.text("station_id")).indices.items():
                parts[station].append((times[rows], speed[rows].astype(np.float32)))
                if where:
                    positions[station] = where[0][rows[-1]], where[1][rows[-1]]
    if not parts:
        raise GeowindError("The station files hold no rows. Give files with at least one record.")
    records = {station: _joined(pieces) for station, pieces in sorted(parts.items())}
    return records, pd.DataFrame.from_dict(positions, orient="index", columns=["lon", "lat"])


def _joined(pieces: list[tuple[np.ndarray, np.ndarray]]) -> Record:
    time, speed = (np.concatenate(arrays) for arrays in zip(*pieces, strict=True))
    valid = ~np.isnan(speed)
    time, first = np.unique(time[valid], return_index=True)
    return Record(time, speed[valid][first])
