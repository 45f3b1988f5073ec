"""Opening the files of a reanalysis, as one grid or as one table, with the wind in m/s and times in UTC."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from geowind.core.documents import Document, documents, paths_in
from geowind.core.entries import Entry
from geowind.core.errors import GeowindError
from geowind.core.progress import warn_once
from geowind.rasters.reanalysis import join_parts, open_parts, variable_name
from geowind.rasters.reanalysis_files import grid_files
from geowind.stations.sites import STATION
from geowind.tables.speed_units import parse_unit
from geowind.tables.table import POSITION, Table
from geowind.tables.times import TimeReader

Wind = TypeVar("Wind", xr.Dataset, pd.DataFrame)
StationSites = Mapping[str, Mapping[str, Any]]
"""What is known of each station's site, such as its `lon` and `lat`, by identifier."""

_GRID_KEYS = ("units", "layer")
_TABLE_KEYS = (
    "units",
    "layer",
    "encoding",
    "header_line",
    "delimiter",
    "where",
    "day_first",
    "time_format",
    "timezone",
)


def open_grid(entries: Sequence[Entry]) -> xr.Dataset | None:
    """Open the grids of a reanalysis as one dataset.

    Parameters
    ----------
    entries : sequence of Entry
        The sources.

    Returns
    -------
    xarray.Dataset or None
        The variables by `time`, `lat` and `lon`, or None if the sources are tables.

    Raises
    ------
    GeowindError
        If some sources are grids and others are not.
    """
    paths_by_entry = [grid_files(entry) for entry in entries]
    if not any(paths_by_entry):
        return None
    parts: dict[str, xr.Dataset] = {}
    for entry, paths in zip(entries, paths_by_entry, strict=True):
        if not paths:
            raise GeowindError(f"{entry.label}: it is no grid, unlike the rest of the reanalysis. Give only one kind.")
        entry.warn_of_unused("a reanalysis grid", _GRID_KEYS)
        for path, part in open_parts(paths, entry).items():
            parts[path] = _in_metres_per_second(part, entry)
    return join_parts(parts)


def read_tables(entries: Sequence[Entry], sites: StationSites) -> pd.DataFrame:
    """Read the tables of a reanalysis as one.

    Parameters
    ----------
    entries : sequence of Entry
        The sources.
    sites : mapping
        The stations' sites. They give positions to a table that names several stations and has no coordinates.

    Returns
    -------
    pandas.DataFrame
        Wind components such as `u10` and `v10`, any other weather, and `lon` and `lat`, indexed by time in UTC. The
        coordinates are NaN for a table that names no place.

    Raises
    ------
    GeowindError
        If a table names several stations, and none of them has a position.
    """
    tables = []
    for entry in entries:
        entry.warn_of_unused("a reanalysis table", _TABLE_KEYS)
        for document in _documents(entry):
            if entry.layer and not document.is_workbook:
                warn_once(f"{entry.label}: `layer` has no effect on a table that is no workbook. Remove it.")
            tables.append(_read_table(document, entry, sites))
    return pd.concat(tables)


def _documents(entry: Entry) -> Iterator[Document]:
    for name in entry.files():
        for path in paths_in(name):
            yield from documents(path, entry.encoding)


def _in_metres_per_second(data: Wind, entry: Entry) -> Wind:
    """Convert the components of the wind from the entry's `units`."""
    unit = parse_unit(entry.units or "m/s")
    if unit is None:
        warn_once(f"{entry.label}: `units` has no effect, since '{entry.units}' is no unit of speed. Remove it.")
        return data
    if unit.size == 1:
        return data
    components = [str(name) for name in data if re.fullmatch(r"[uv]\d+", str(name))]
    converted = data.copy()
    for name in components:
        converted[name] = data[name] * unit.size
    return converted


def _utc_times(table: Table, entry: Entry) -> pd.DatetimeIndex:
    """Read a table's times. A reanalysis is in UTC unless its entry gives another `timezone`."""
    stamps, is_utc = TimeReader(entry.day_first, layout=entry.time_format).read(table)
    times = pd.DatetimeIndex(stamps)
    zone = entry.timezone
    if not zone or str(zone).lower() == "utc":
        return times
    if is_utc or str(zone).lower() == "local":
        warn_once(f"{entry.label}: `timezone` has no effect, and its times are read as UTC. Remove it.")
        return times
    if isinstance(zone, float):
        return times - pd.Timedelta(hours=zone)
    # When the clocks go back, the first of two equal times at one place is the one in summer time.
    places = {name: table.text(name).to_numpy() for name in ("station_id", "lon", "lat") if table.has(name)}
    is_summer = ~pd.DataFrame({"time": times, **places}).duplicated().to_numpy()
    return times.tz_localize(zone, ambiguous=is_summer, nonexistent="shift_forward").tz_convert(None)


def _named_variables(table: Table, entry: Entry) -> dict[str, np.ndarray]:
    """Read the columns that are variables of ERA5 or MERRA-2, under geowind's names for them."""
    columns = {}
    for name in table.names():
        variable = variable_name(name)
        if variable:
            columns[variable] = table.numbers(name)
    converted = _in_metres_per_second(pd.DataFrame(columns), entry)
    return {name: values.to_numpy() for name, values in converted.items()}


def _components_from_speeds(table: Table) -> dict[str, np.ndarray]:
    """Turn each pair of a speed and a direction, such as WS50m_m/s and WD50m_deg, into u and v."""
    components = {}
    for name in table.names():
        match = re.fullmatch(r"ws(\d+)m_m_?s", name)
        if not match:
            continue
        level = match[1]
        direction_column = f"wd{level}m_deg"
        if table.has(direction_column):
            speed = table.numbers(name)
            angle = np.radians(table.numbers(direction_column))
            components[f"u{level}"] = -speed * np.sin(angle)
            components[f"v{level}"] = -speed * np.cos(angle)
    return components


def _read_table(document: Document, entry: Entry, sites: StationSites) -> pd.DataFrame:
    table = Table.read(document, {}, {**STATION, **POSITION}, entry)
    columns = _named_variables(table, entry) | _components_from_speeds(table)
    frame = pd.DataFrame(columns, _utc_times(table, entry)).assign(lon=np.nan, lat=np.nan)
    if table.has("lon") and table.has("lat"):
        frame["lon"], frame["lat"] = table.positions()
    elif table.has("station_id") and table.text("station_id").nunique() > 1:
        stations = table.text("station_id")
        for axis in ("lon", "lat"):
            coordinates = {name: site.get(axis) for name, site in sites.items()}
            frame[axis] = stations.map(coordinates).to_numpy(float, na_value=np.nan)
        frame = frame.dropna(subset=["lon"])
        if frame.empty:
            raise GeowindError(f"{document.name}: its sites are not the study's stations. Add lon and lat columns.")
    return frame
