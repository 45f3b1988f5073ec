"""Concurrent records on one hourly axis."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from geowind.core.errors import GeowindError, listing
from geowind.stations.network import Network
from geowind.stations.record import Record


class Panel(NamedTuple):
    """The hourly values of several stations.

    Attributes
    ----------
    hours : numpy.ndarray
        Consecutive hours, as datetime64[h].
    speed : numpy.ndarray
        (stations, hours) in m/s, with NaN in gaps.
    direction : numpy.ndarray
        (stations, hours) in degrees from north that the wind comes from, with NaN in gaps and calms.
    """

    hours: np.ndarray
    speed: np.ndarray
    direction: np.ndarray


def _is_typical_year(record: Record) -> bool:
    """Say whether a record has each calendar month once, but from several years."""
    months, counts = np.unique(record.months(0), return_counts=True)
    months = months[counts > counts.max(initial=0) / 4]  # A shift of zone puts a few hours in the next month.
    has_each_month_once = len(months) == 12 and len(set(months % 12)) == 12
    return has_each_month_once and np.ptp(months) > 24


def _require_real_years(network: Network, stations: Sequence[str]) -> None:
    typical = [
        station
        for station in stations
        if network.sites[station].get("typical_year") or _is_typical_year(network.records[station])
    ]
    if typical:
        raise GeowindError(
            f"{network.origin}: {listing(typical)} are typical years, whose months come from different years, so their "
            "hours are not concurrent. Use real records, or list them under `stations.exclude`."
        )


def panel_of(network: Network, stations: Sequence[str]) -> Panel:
    """Put some stations' records on one hourly axis.

    Each hour is the mean of the observations within half an hour of it. Directions are averaged as unit vectors.

    Parameters
    ----------
    network : Network
        The records, which must be on the same clock.
    stations : sequence of str
        The stations, in the order of the panel's rows.

    Returns
    -------
    Panel
        Every hour from the first observation of any station to the last.

    Raises
    ------
    GeowindError
        If a record is a typical year, whose hours are not concurrent with any others.
    """
    _require_real_years(network, stations)
    records = [network.records[station] for station in stations]
    nearest_hours = [(record.time.astype(int) + 1800) // 3600 for record in records]
    first = min(hours[0] for hours in nearest_hours)
    last = max(hours[-1] for hours in nearest_hours)
    hour_count = last - first + 1
    speed, direction = np.full((2, len(stations), hour_count), np.nan, np.float32)
    for row, (record, hours) in enumerate(zip(records, nearest_hours, strict=True)):
        columns = hours - first
        counts = np.bincount(columns, minlength=hour_count)
        speed[row] = np.bincount(columns, record.speed, hour_count) / np.where(counts, counts, np.nan)
        if record.direction is not None:
            direction[row] = _mean_directions(record.direction, columns, hour_count)
    return Panel(np.arange(first, last + 1).astype("datetime64[h]"), speed, direction)


def _mean_directions(degrees: np.ndarray, columns: np.ndarray, hour_count: int) -> np.ndarray:
    """Average the directions that fall in each column of the panel. A column without any is NaN."""
    radians = np.radians(degrees)
    east = np.bincount(columns, np.nan_to_num(np.sin(radians)), hour_count)
    north = np.bincount(columns, np.nan_to_num(np.cos(radians)), hour_count)
    has_direction = (east != 0) | (north != 0)
    return np.where(has_direction, np.degrees(np.arctan2(east, north)) % 360, np.nan)


def years_of(hours: np.ndarray) -> np.ndarray:
    """Give the calendar year of each time.

    Parameters
    ----------
    hours : numpy.ndarray
        Times, as datetime64 of any resolution.

    Returns
    -------
    numpy.ndarray
        Integers of the same shape.
    """
    return hours.astype("datetime64[Y]").astype(int) + 1970


def sectors_of(direction: np.ndarray, count: int = 12) -> np.ndarray:
    """Give the sector of each direction.

    Parameters
    ----------
    direction : numpy.ndarray
        Degrees from north, with NaN where there is no direction.
    count : int
        The number of sectors.

    Returns
    -------
    numpy.ndarray
        Integers of the same shape. Sector 0 is centred on north, and `count` stands for no direction.
    """
    sectors = np.floor(np.nan_to_num(direction) * count / 360 + 0.5) % count
    return np.where(np.isnan(direction), count, sectors).astype(int)


def non_exceedance(speed: np.ndarray) -> np.ndarray:
    """Give the empirical probability of not exceeding each speed: its mean rank over n + 1, or NaN in a gap."""
    series = pd.Series(speed)
    return (series.rank() / (series.count() + 1)).to_numpy()
