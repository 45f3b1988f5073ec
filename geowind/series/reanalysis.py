"""Hourly reanalysis at a place, from grids or from tables."""

import re
import threading
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geowind.core.documents import paths_in
from geowind.core.entries import Entry
from geowind.core.errors import GeowindError
from geowind.rasters.projection import earth_centred
from geowind.rasters.reanalysis import WEATHER, open_grids, variable_name, wind_level
from geowind.stations.sites import STATION
from geowind.tables.table import POSITION, Table
from geowind.tables.times import TimeReader

_FARTHEST = 80_000.0  # a little more than MERRA-2's cell


class Reanalysis:
    """The nearest cell or site, on whole hours of UTC. A table that names no place serves every place."""

    def __init__(
        self, entries: Sequence[Entry], height: float = 10, sites: Mapping[str, Mapping[str, Any]] | None = None
    ):
        paths = [str(path) for entry in entries for name in entry.files() for path in paths_in(name)]
        self.origin, self._lock, self._cell = entries[0].label, threading.Lock(), lru_cache(64)(self._read)
        self._grid, self._tables, self._places = None, [], np.empty((2, 0))
        if _is_netcdf(paths[0]):
            self._grid = open_grids(paths)
            self._places = np.array(np.meshgrid(self._grid["lon"], self._grid["lat"])).reshape(2, -1)
            names, times = [str(name) for name in self._grid.data_vars], self._grid["time"].to_numpy()
        else:
            table = pd.concat(_read_table(path, sites or {}) for path in paths)
            groups = list(table.groupby(["lon", "lat"], dropna=False))
            self._tables, self._places = [part for _, part in groups], np.array([place for place, _ in groups], float).T
            names, times = list(table.columns), np.unique(table.index)
        self.level, self.weather = wind_level(names, height, self.origin), [name for name in WEATHER if name in names]
        if len(times) < 2 or np.median(np.diff(times)) > np.timedelta64(1, "h"):
            raise GeowindError(
                f"{self.origin}: its steps are not hourly, and a series needs that. Download hourly data."
            )
        self._position = earth_centred(*self._places)
        self.hours = np.arange(times[0].astype("datetime64[h]"), times[-1].astype("datetime64[h]") + 1)

    def at(self, lon: float, lat: float) -> pd.DataFrame:
        """`speed`, `direction`, `u`, `v` and what weather there is, by hour; NaN in gaps."""
        apart = np.nan_to_num(np.linalg.norm(self._position - earth_centred(np.array([lon]), np.array([lat])), axis=0))
        if apart.min() > _FARTHEST:
            raise GeowindError(f"{self.origin}: it does not cover lon {lon:g}, lat {lat:g}. Download a larger area.")
        with self._lock:
            return self._cell(int(apart.argmin()))

    def _read(self, number: int) -> pd.DataFrame:
        if self._grid is None:
            frame = self._tables[number]
        else:
            row, col = divmod(number, self._grid.sizes["lon"])
            frame = self._grid.isel(lat=row, lon=col).compute(scheduler="synchronous").to_dataframe()
        frame = frame.rename(columns={f"u{self.level}": "u", f"v{self.level}": "v"})[["u", "v", *self.weather]]
        frame = frame.assign(speed=np.hypot(frame["u"], frame["v"])).set_axis(pd.DatetimeIndex(frame.index))
        # MERRA-2 gives means of whole hours, stamped at half past: each counts towards the hours on both sides.
        frame = pd.concat([frame.set_axis(frame.index.floor("h")), frame.set_axis(frame.index.ceil("h"))])
        frame = (
            frame.groupby(level=0).mean().reindex(pd.DatetimeIndex(self.hours.astype("datetime64[s]"), name="time_utc"))
        )
        return frame.assign(direction=np.degrees(np.arctan2(-frame["u"], -frame["v"])) % 360).astype(np.float32)


def _is_netcdf(path: str) -> bool:
    with Path(path).open("rb") as file:
        return file.read(4).startswith((b"CDF", b"\x89HDF", b"GRIB"))


def _read_table(path: str, sites: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    table = Table.read(path, {}, {**STATION, **POSITION})
    columns = {ours: table.numbers(name) for name in table.names() if (ours := variable_name(name))}
    for name in table.names():  # a speed and a direction, as in WS50m_m/s and WD50m_deg
        if (match := re.fullmatch(r"ws(\d+)m_m_?s", name)) and table.has(bearing := f"wd{match[1]}m_deg"):
            speed, angle = table.numbers(name), np.radians(table.numbers(bearing))
            columns |= {f"u{match[1]}": -speed * np.sin(angle), f"v{match[1]}": -speed * np.cos(angle)}
    frame = pd.DataFrame(columns, TimeReader().read(table)[0]).assign(lon=np.nan, lat=np.nan)
    if table.has("lon") and table.has("lat"):
        frame["lon"], frame["lat"] = table.positions()
    elif table.has("station_id") and (names := table.text("station_id")).nunique() > 1:
        for axis in ("lon", "lat"):
            frame[axis] = names.map({name: site.get(axis) for name, site in sites.items()}).to_numpy(
                float, na_value=np.nan
            )
        if (frame := frame.dropna(subset=["lon"])).empty:
            raise GeowindError(f"{path}: its sites are not the study's stations. Add lon and lat columns.")
    return frame


def read_reanalysis(
    files: str | Path | Sequence[str | Path], lon: float, lat: float, height: float = 10
) -> pd.DataFrame:
    """ERA5 or MERRA-2 at the cell nearest to a place and the wind level nearest to a height, by hour of UTC."""
    names = [files] if isinstance(files, str | Path) else files
    return Reanalysis([Entry(uri=str(name)) for name in names], height).at(lon, lat).tz_localize("UTC")
