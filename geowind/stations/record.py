"""A station's observations in memory."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

Clock = Literal["utc", "local", "unknown"]
"""What a record's times are in. `local` is local standard time, at an offset from UTC that is not known."""

MISSING_CODES = (-99999, -9999.9, -9999, -999.9, -999, -99.9, -99, -9, 999, 999.9, 9999, 9999.9, 99999)
"""The numbers that providers and loggers write for a missing value."""

_MOST_SHORT_HOURS = 0.1  # the share of a regular record's hours that may lack some observations
_DEGREES_PER_HOUR = 15
_FEWEST_FOR_STEP = 3  # observations
_LEAST_WHOLE_DAYS = 0.75  # the share of the steps; the clocks change twice a year
_LONG_AVERAGE = 6  # hours


@dataclass(frozen=True)
class Record:
    """The observations of one anemometer. Its `len` is their number.

    Attributes
    ----------
    time : numpy.ndarray
        The time of each observation, as datetime64[s].
    speed : numpy.ndarray
        The speeds, in m/s.
    direction : numpy.ndarray or None
        The degrees that the wind comes from. North is 360, and NaN is calm or unknown. None if there is no vane.
    clock : {"utc", "local", "unknown"}
        What the times are in.
    """

    time: np.ndarray
    speed: np.ndarray
    direction: np.ndarray | None = None
    clock: Clock = "utc"

    def __len__(self) -> int:
        return len(self.time)

    def take(self, rows: np.ndarray) -> "Record":
        """Select some observations."""
        direction = None if self.direction is None else self.direction[rows]
        return Record(self.time[rows], self.speed[rows], direction, self.clock)

    def in_utc(self, utc_offset: float) -> "Record":
        """Shift a record from local standard time to UTC."""
        return replace(self, time=self.time - _seconds(utc_offset), clock="utc")

    def local_time(self, utc_offset: float) -> np.ndarray:
        """Give the local standard time of each observation."""
        if self.clock == "utc":
            return self.time + _seconds(utc_offset)
        return self.time

    def months(self, utc_offset: float) -> np.ndarray:
        """Give the local month of each observation, counted from January of year 0, so that `// 12` is the year."""
        days = self.local_time(utc_offset).astype("datetime64[D]").astype(int)
        if not len(days):
            return days
        # Finding a month is slow, so it is done once for each day and then looked up.
        every_day = np.arange(days.min(), days.max() + 1).astype("datetime64[D]")
        month_of_day = every_day.astype("datetime64[M]").astype(int)
        return month_of_day[days - days.min()] + 1970 * 12

    def hours(self) -> int:
        """Count the clock hours that have an observation. The times must be in order."""
        if not len(self):
            return 0
        changes_of_hour = np.count_nonzero(np.diff(self.time.astype(int) // 3600))
        return int(changes_of_hour) + 1

    def step_hours(self) -> float:
        """Give the usual time between observations, or 0 if there are too few to tell. The times must be in order."""
        if len(self) < _FEWEST_FOR_STEP:
            return 0.0
        return float(np.quantile(np.diff(self.time) / np.timedelta64(1, "h"), 0.25))

    def holds_means(self, averaging_hours: float = 0) -> bool:
        """Say whether each value stands for so long a time that the record has lost the spread of the hours.

        Unless the averaging period is stated, that is so with one value a day or fewer, at one time of day. A stated
        period must fit the step, since its unit may be wrong.
        """
        step = self.step_hours()
        if averaging_hours == 24 or _LONG_AVERAGE <= averaging_hours <= step:
            return True
        if averaging_hours or step < 24:
            return False
        return bool((np.diff(self.time) / np.timedelta64(1, "D") % 1 == 0).mean() > _LEAST_WHOLE_DAYS)

    def spread_over_hours(self) -> "Record":
        """Repeat each of a record's means for every hour of its period, which ends with the next mean at the latest."""
        gaps = np.diff(self.time, append=self.time[-1:] + np.timedelta64(366, "D")) // np.timedelta64(1, "h")
        lengths = np.clip(gaps, 1, max(round(self.step_hours()), 1))
        hours = np.arange(lengths.sum()) - np.repeat(lengths.cumsum() - lengths, lengths)
        time = np.repeat(self.time, lengths) + hours.astype("timedelta64[h]")
        return Record(time, np.repeat(self.speed, lengths), None, self.clock)

    def weights(self) -> np.ndarray | None:
        """Weight the observations so that every clock hour counts once. The times must be in order.

        It gives None if all count alike, as in an hourly record, or in a logger's regular one with a few gaps.
        """
        hours = self.time.astype(np.int64) // 3600
        starts = np.flatnonzero(np.diff(hours, prepend=hours[:1] - 1))
        if len(starts) == len(self):
            return None
        counts = np.diff(starts, append=len(self))
        is_short = counts < counts.max()
        three_short_in_a_row = (is_short[:-2] & is_short[1:-1] & is_short[2:]).any()
        if is_short.mean() <= _MOST_SHORT_HOURS and not three_short_in_a_row:
            return None
        return np.repeat(1 / counts, counts)

    def routine(self) -> "Record":
        """Leave out the special reports, which airports add between the hours when the weather changes."""
        return self if self.weights() is None else self.hourly()

    def hourly(self) -> "Record":
        """Keep the report of each hour that is nearest to the usual minute. The times must be in order."""
        if self.hours() == len(self):
            return self
        hours, seconds = np.divmod(self.time.astype(np.int64), 3600)
        usual_second = np.bincount(seconds).argmax()
        order = np.lexsort((abs(seconds - usual_second), hours))
        is_first_of_hour = np.diff(hours[order], prepend=hours[0] - 1) > 0
        return self.take(order[is_first_of_hour])

    def during(self, season: Sequence[int], years: tuple[int, int] | None, utc_offset: float) -> "Record":
        """Keep the observations of some months and years."""
        if not season and not years:
            return self
        year, month = np.divmod(self.months(utc_offset), 12)
        first, last = years or (0, 9999)
        in_season = np.isin(month + 1, season or range(1, 13))
        in_years = (first <= year) & (year <= last)
        return self.take(in_season & in_years)


def _seconds(hours: float) -> np.timedelta64:
    return np.timedelta64(round(hours * 3600), "s")


def utc_offset(site: Mapping[str, Any]) -> float:
    """Give the offset by which a station's observations are put into local days and seasons."""
    stated = site.get("utc_offset_h", np.nan)
    if not pd.isna(stated):
        return float(stated)
    lon = np.nan_to_num(site.get("lon", 0))
    return float(np.round(lon / _DEGREES_PER_HOUR))
