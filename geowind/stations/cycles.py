"""A station's cycles: its mean speed in each month and at each hour of the day, over its own mean speed."""

import numpy as np

from geowind.core.errors import GeowindError, listing
from geowind.distributions.cycles import CYCLES, DEGREES_PER_HOUR, HOURS, MONTHS
from geowind.stations.record import Record
from geowind.tables.table import Table

YEARS_OF_MONTHS = "years_of_months"
"""The column that says how many times the usual month was measured. One year tells little about a month."""
_FEWEST_DAYS = 10  # of a calendar month, in all years together
_WIDEST_GAP = 3  # hours between the times of day that are well covered; synoptic stations report this often
_HIGHEST_INDEX = 12  # all the wind of a year in one month


def cycles_of(record: Record, lon: float, utc_offset: float, season: tuple[int, ...]) -> dict[str, float]:
    """Summarise a record's months and hours, as columns of the station table.

    A record of a part of the day knows neither cycle. One of a part of the year, or of `season`, knows only the months
    that it has. The hours also need a longitude and a known clock.
    """
    seconds = record.local_time(utc_offset).astype(np.int64)
    weights = record.weights()
    weights = np.ones(len(record)) if weights is None else weights
    clock_hour = seconds // 3600 % 24
    coverage = np.bincount(clock_hour, weights, 24)
    covered = np.flatnonzero(coverage >= coverage.max() / 2)
    if np.diff(covered, append=covered[0] + 24).max() > _WIDEST_GAP:
        return {}

    month = record.months(utc_offset) % 12
    starts_a_day = np.diff(seconds // 86400, prepend=seconds[0] // 86400 - 1) > 0
    days = np.bincount(month, starts_a_day, 12)
    is_measured = days >= _FEWEST_DAYS
    if not is_measured.any():
        return {}
    relative_speed = record.speed / np.average(record.speed, weights=weights)
    by_month = np.where(is_measured, _means(month, relative_speed, weights, 12), np.nan)
    columns = dict(zip(MONTHS.columns, by_month.round(4).tolist(), strict=True))
    columns[YEARS_OF_MONTHS] = round(float(np.median((days / MONTHS.lengths)[is_measured])), 1)

    has_every_month = is_measured[np.array(season or MONTHS.levels) - 1].all()
    if has_every_month and record.clock != "unknown" and np.isfinite(lon):
        by_hour = _means(clock_hour, relative_speed, weights, 24)[covered]
        clock_time = _means(clock_hour, seconds % 86400 / 3600, weights, 24)[covered]
        solar_time = clock_time - utc_offset + lon / DEGREES_PER_HOUR
        by_solar_hour = np.interp(24 * HOURS.centres, solar_time, by_hour, period=24)
        columns.update(zip(HOURS.columns, (by_solar_hour / by_solar_hour.mean()).round(4).tolist(), strict=True))
    return columns


def _means(groups: np.ndarray, values: np.ndarray, weights: np.ndarray, count: int) -> np.ndarray:
    """Give the weighted mean of the values in each of `count` groups, or NaN for an empty one."""
    with np.errstate(invalid="ignore"):
        return np.bincount(groups, weights * values, count) / np.bincount(groups, weights, count)


def read_cycles(table: Table) -> dict[str, np.ndarray]:
    """Read the indices of a station table. A table that has some columns of a cycle must have them all."""
    columns = {}
    for cycle in CYCLES.values():
        missing = [name for name in cycle.columns if not table.has(name)]
        if len(missing) == len(cycle.columns):
            continue
        if missing:
            raise GeowindError(f"{table.origin}: no column {listing(missing, 3)}. Give each {cycle.name} a column.")
        for name in cycle.columns:
            columns[name] = table.numbers(name)
            impossible = (columns[name] < 0) | (columns[name] > _HIGHEST_INDEX)
            table.refuse(name, impossible, "which is no index. Divide each mean by the station's mean speed.")
    if table.has(YEARS_OF_MONTHS):
        columns[YEARS_OF_MONTHS] = table.numbers(YEARS_OF_MONTHS)
        table.refuse(YEARS_OF_MONTHS, columns[YEARS_OF_MONTHS] <= 0, "which is no number of years. Leave it empty.")
    return columns
