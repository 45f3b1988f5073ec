"""A region of an hourly Zarr store on a latitude and longitude grid, such as ARCO-ERA5."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from geowind.core.entries import Entry
from geowind.core.errors import GeowindError, listing
from geowind.core.files import atomic, fingerprint
from geowind.core.mirror import mirrored
from geowind.core.progress import log, track
from geowind.core.threads import core_count
from geowind.fetching.client import Client
from geowind.rasters.lattice import Bounds

T = TypeVar("T")
_AXES = ("time", "latitude", "longitude")
_MARGIN_DEGREES = 0.5


def fetch_months(entry: Entry, bounds: Bounds, folder: Path) -> Iterator[Path]:
    """Save one NetCDF file for each month. A month that is already whole is kept.

    Parameters
    ----------
    entry : Entry
        The store, with the `variables` and `years` to fetch.
    bounds : tuple of float
        West, south, east and north, in degrees.
    folder : Path
        Where the files go.

    Yields
    ------
    Path
        The file of each month that the store holds.

    Raises
    ------
    GeowindError
        If the entry has no years, if the store lacks a variable or has no data in those bounds or years, or if it
        cannot be read.
    """
    if not entry.years:
        raise GeowindError(f"{entry.label}: say which years to fetch, with `years` (--years).")
    log.warning("ARCO-ERA5 stores each hour for the whole globe: a year of one variable is 36 GB, whatever the area.")
    store = _with_retries(entry, partial(_open, entry))
    region = _region(entry, bounds, store)
    months = _months_held(entry, entry.years, region.indexes["time"])
    for month in track(months, "Fetching", len(months)):
        hours = region.sel(time=slice(month, month))
        path = folder / f"{month}-{fingerprint(entry.bounds)}.nc"
        if not path.exists() or _hours_in(path) != hours.sizes["time"]:
            # The encoding is dropped only now, because in some versions of xarray that loads all the years.
            loaded = _load(entry, hours).drop_encoding()
            with atomic(path) as scratch:
                loaded.assign_attrs(credits=entry.attribution() or "").to_netcdf(scratch)
        yield path


def _with_retries(entry: Entry, work: Callable[[], T]) -> T:
    """Retry after any error, since aiohttp, zarr and the codecs each raise errors of their own."""
    return Client(math.inf).retry(entry.label, work, faults=(Exception,))


def _open(entry: Entry) -> xr.Dataset:
    """Open the store, and check that it has the variables and that its axes came whole."""
    store = xr.open_zarr(mirrored(entry.uris[0]), zarr_format=2, chunks=None, consolidated=True)
    missing = [name for name in (*_AXES, *entry.variables) if name not in store.variables]
    if missing:
        raise GeowindError(
            f"{entry.label}: it has no {listing(missing)}, only {listing(store.variables)}. "
            "Check `variables` and the address."
        )
    for axis in _AXES:
        # Zarr puts a fill value in place of a chunk that answers 404.
        if store.indexes[axis].hasnans or not store.indexes[axis].is_unique:
            raise ValueError(f"part of the {axis} axis is missing")
    return store


def _region(entry: Entry, bounds: Bounds, store: xr.Dataset) -> xr.Dataset:
    """Select the variables around the bounds, at the hours that hold data. The time axis itself is longer."""
    west, south, east, north = bounds
    degrees_from_west = (store["longitude"] - west + _MARGIN_DEGREES) % 360
    degrees_from_middle = abs(store["latitude"] - (south + north) / 2)
    columns = np.flatnonzero(degrees_from_west <= east - west + 2 * _MARGIN_DEGREES)
    rows = np.flatnonzero(degrees_from_middle <= (north - south) / 2 + _MARGIN_DEGREES)
    if not len(columns) or not len(rows):
        raise GeowindError(f"{entry.label}: it has no data within {bounds}. Give west, south, east and north.")
    valid_times = slice(store.attrs.get("valid_time_start"), store.attrs.get("valid_time_stop"))
    region = store[list(entry.variables)].sel(time=valid_times).isel(longitude=columns, latitude=rows)
    return region.drop_attrs(deep=False)


def _months_held(entry: Entry, years: tuple[int, int], times: pd.DatetimeIndex) -> list[str]:
    """List the months of those years that the store holds, and warn of the others."""
    first, last = years
    asked = pd.period_range(f"{first}-01", f"{last}-12", freq="M")
    is_held = asked.isin(times.to_period("M").unique())
    span = f"it runs from {times.min().date()} to {times.max().date()}"
    if not is_held.any():
        raise GeowindError(f"{entry.label}: {span}, so it has nothing of {first}-{last}. Correct `years` (--years).")
    if not is_held.all():
        log.warning(
            "%s: %s, so %d of the %d months asked for are left out, in %s.",
            entry.label,
            span,
            np.count_nonzero(~is_held),
            len(asked),
            listing(asked[~is_held].year.unique()),
        )
    return list(asked[is_held].astype(str))


def _load(entry: Entry, hours: xr.Dataset) -> xr.Dataset:
    """Load a month. Each hour has its own attempts, so that a fault costs that hour and not the month."""

    def load_hour(index: int) -> xr.Dataset:
        hour = hours.isel(time=[index]).compute()
        if any(values.isnull().all() for values in hour.data_vars.values()):
            raise ValueError(f"the hour {hour.indexes['time'][0]} is empty")
        return hour

    def load_with_retries(index: int) -> xr.Dataset:
        return _with_retries(entry, partial(load_hour, index))

    with ThreadPoolExecutor(core_count()) as pool:
        loaded = list(pool.map(load_with_retries, range(hours.sizes["time"])))
    return xr.concat(loaded, "time")


def _hours_in(path: Path) -> int:
    with xr.open_dataset(path) as saved:
        return saved.sizes["time"]
