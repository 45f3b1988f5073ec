"""A station's rose: how often and how fast the wind blows from each sector."""

import re
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from geowind.core.errors import GeowindError
from geowind.distributions.roses import STATION_SECTORS, centres, sector_columns, shares_by_sector
from geowind.stations.record import Record
from geowind.tables.table import Table

FREQUENCY = "sector_frequency"
SPEED = "sector_speed"


class _Resolution(NamedTuple):
    """A step in which directions are recorded, and what a month must show to be taken as recorded in it."""

    step: float  # degrees
    tolerance: int  # the degrees by which a value may lie off a step
    fewest_values: int  # distinct directions


_RESOLUTIONS = (
    _Resolution(step=45.0, tolerance=5, fewest_values=7),
    _Resolution(step=22.5, tolerance=5, fewest_values=12),
    _Resolution(step=10.0, tolerance=0, fewest_values=1),
    _Resolution(step=1.0, tolerance=1, fewest_values=1),
)
_LEAST_ON_STEPS = 0.97  # the share of a month's directions
_BINS = 720  # Directions are counted in half degrees.
_BIN_DIRECTIONS = np.arange(_BINS) / 2
_FEWEST_HOURS = 24
_FEWEST_SECTORS = 4


def sums_by_sector(record: Record, values: np.ndarray, count: int) -> np.ndarray:
    """Sum values over the observations in each sector, spreading each direction over the step it was recorded in.

    The step is found for each month: 8 or 16 points of the compass, tens of degrees, or else 1°. Old records give
    their points rounded to tens of degrees, so that 22.5° is 20°, and 45° is 40° or 50°.

    Parameters
    ----------
    record : Record
        The observations, in time order. Each must have a direction.
    values : numpy.ndarray
        (quantities, observations), the values to sum.
    count : int
        The number of sectors. The first is centred on north.

    Returns
    -------
    numpy.ndarray
        (quantities, sectors), the sums.
    """
    bins = np.rint(2 * np.asarray(record.direction)).astype(np.intp) % _BINS
    months = record.months(0)
    month_index = np.cumsum(np.diff(months, prepend=months[0]) != 0)  # It skips the months without observations.
    month_count = month_index[-1] + 1
    counts = np.bincount(month_index * _BINS + bins, minlength=month_count * _BINS)
    resolution_of_month = _resolutions(counts.reshape(month_count, _BINS))
    # Each resolution has its own set of bins, since it spreads a direction over the sectors in its own way.
    slots = resolution_of_month[month_index] * _BINS + bins
    sums = np.array([np.bincount(slots, quantity, len(_RESOLUTIONS) * _BINS) for quantity in values])
    return sums @ _shares(count)


def _resolutions(counts: np.ndarray) -> np.ndarray:
    """Give each month's position in `_RESOLUTIONS`, the coarsest that fits, from its counts of (months, bins)."""
    fits = []
    for step, tolerance, fewest_values in _RESOLUTIONS:
        distance_to_step = abs((_BIN_DIRECTIONS + step / 2) % step - step / 2)
        on_steps = counts @ (distance_to_step <= tolerance)
        is_mostly_on_steps = on_steps > _LEAST_ON_STEPS * counts.sum(axis=1)
        is_varied = np.count_nonzero(counts, axis=1) >= fewest_values
        fits.append(is_mostly_on_steps & is_varied)
    return np.argmax(fits, axis=0)


@cache
def _shares(count: int) -> np.ndarray:
    """Give the share of each bin that falls in each sector, as (resolutions × bins, sectors)."""
    shares = []
    for step, _, _ in _RESOLUTIONS:
        directions = np.rint(_BIN_DIRECTIONS / step) * step if step > 1 else _BIN_DIRECTIONS
        shares.append(shares_by_sector(directions, step, count))
    return np.hstack(shares).T


def rose_of(record: Record, weights: np.ndarray | None, factor: float = 1.0) -> dict[str, float]:
    """Summarise the hours that have wind and a direction, as columns of the station table.

    Parameters
    ----------
    record : Record
        The observations, in time order.
    weights : numpy.ndarray or None
        How much each observation counts, or None if all count alike.
    factor : float
        What every speed is multiplied by, such as to bring it to another height.

    Returns
    -------
    dict of str to float
        For each sector, its share of those hours and its mean speed in m/s. The dict is empty if fewer than 24 of the
        observations with wind, or under half of them, have a direction.
    """
    if record.direction is None:
        return {}
    usable = np.isfinite(record.direction) & (record.speed > 0)
    if usable.sum() < max(_FEWEST_HOURS, np.count_nonzero(record.speed) / 2):
        return {}
    record = record.take(usable)
    weight = np.ones(len(record)) if weights is None else weights[usable]
    hours, wind_run = sums_by_sector(record, np.array([weight, weight * record.speed]), STATION_SECTORS)
    with np.errstate(invalid="ignore"):  # A sector without wind has no mean speed.
        frequency = (hours / hours.sum()).round(5)
        speed = (factor * wind_run / hours).round(3)
    return _as_columns(frequency, speed)


def _as_columns(frequency: np.ndarray, speed: np.ndarray | None) -> dict[str, Any]:
    columns = dict(zip(sector_columns(FREQUENCY), frequency, strict=True))
    if speed is not None:
        columns.update(zip(sector_columns(SPEED), speed, strict=True))
    return columns


def read_roses(table: Table, unit: np.ndarray | float) -> dict[str, np.ndarray]:
    """Read the roses of a station table, and bring them to geowind's own sectors.

    Parameters
    ----------
    table : Table
        A table whose frequencies are fractions or percentages, in four or more equal sectors. A row whose frequencies
        are all empty has no rose.
    unit : numpy.ndarray or float
        The m/s in one unit of its speeds, or of those of each row.

    Returns
    -------
    dict of str to numpy.ndarray
        The column of each sector's frequency, as fractions, and of its mean speed in m/s if the table has speeds. The
        dict is empty if the table has no roses.

    Raises
    ------
    GeowindError
        If the sectors are not equal or do not begin at north, a rose does not sum to 1 or 100, or a value is negative.
    """
    count = len([name for name in table.names() if re.fullmatch(rf"{FREQUENCY}_[\d.]+", name)])
    if not count:
        return {}
    frequency = _read_frequencies(table, count)
    shares = shares_by_sector(centres(count), 360 / count, STATION_SECTORS)
    speed_names = sector_columns(SPEED, count)
    speed = None
    if all(map(table.has, speed_names)):
        given = np.array([table.numbers(name) for name in speed_names])
        has_negative = np.any(given < 0, axis=0)
        table.refuse(speed_names[0], has_negative, "but a speed in its row is negative. Leave that one empty.")
        weight = np.where(given > 0, frequency, 0)
        with np.errstate(invalid="ignore"):
            wind_run = shares @ np.nan_to_num(weight * given)
            speed = (unit * wind_run / (shares @ weight)).round(3)
    return _as_columns((shares @ frequency).round(5), speed)


def _read_frequencies(table: Table, count: int) -> np.ndarray:
    """Read (sectors, stations) of frequencies, scaled so that each rose sums to 1."""
    names = sector_columns(FREQUENCY, count)
    if count < _FEWEST_SECTORS or not all(map(table.has, names)):
        raise GeowindError(
            f"{table.origin}: its sectors are not 4 or more equal ones that begin at north. Name each by its centre, "
            f"as in {FREQUENCY}_0, {FREQUENCY}_30 and so on."
        )
    frequency = np.array([table.numbers(name) for name in names])
    total = frequency.sum(axis=0)
    sums_to_whole = (abs(total - 1) < 0.03) | (abs(total - 100) < 3)
    is_valid = sums_to_whole & (frequency >= 0).all(axis=0)
    has_rose = np.isfinite(frequency).any(axis=0)
    fault = "and its rose does not sum to 1 or 100. Leave the calms out, and fill each sector."
    table.refuse(names[0], has_rose & ~is_valid, fault)
    return frequency / total
