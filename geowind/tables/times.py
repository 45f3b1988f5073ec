"""Which columns of a table hold its times: stamps, a date and a clock, or the parts of a date.

A "clock" here is a column that holds the time of day alone.
"""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np
import pandas as pd

from geowind.core.errors import GeowindError, listing
from geowind.core.text import plain
from geowind.tables.frames import STATE_THE_LAYOUT
from geowind.tables.layout import is_stamp
from geowind.tables.stamps import YEARS, StampParser, by_layout
from geowind.tables.table import Table
from geowind.tables.zones import says_standard_time, stated_offset

# The next five patterns match plain names. A qualifier is a zone or a layout after a name, as in time_utc.
_QUALIFIER = (
    r"(_?(utc|gmt)[_\d.]*+|_[a-z]{2,5}|_h|_standard_time|_ending|_(yyyy|yy|mm|dd|hh|mi|ss|hhmm|yyyymmdd)|_?\d++)"
)
_STAMP = re.compile(
    r"((utc|gmt|local|obs|observation)_?)?(date_?time|date_(heure|and_time|et_heure)|time_?stamp|valid_time|time|date"
    rf"|horodatage){_QUALIFIER}{{0,7}}|(date_?time|time_?stamp)_(end|start|begin)\w*"
)
# Rarer names of stamps, which come after the usual ones.
_OTHER_STAMP = re.compile(
    rf"(valid|(mess_)?datum|yyyymmdd_?(hh(mm)?)?|dt|ts|tmstamp|zeit(stempel)?|fecha(_hora)?|data(_hora)?|utc|epoch"
    rf"|unix_?time|reference_?time){_QUALIFIER}?"
)
_CLOCK = re.compile(
    rf"((utc|gmt|local|obs)_?)?(time|hours?|hr|hh|hh24|h|heure|hora|hh_?mm|hr_?mn|uur|stunde|uhrzeit|clock){_QUALIFIER}{{0,4}}"
)
# Names that only look like those of times, such as time_zone and time_max.
_NO_TIME = re.compile(r"zone|flag|offset|_(tz|step|qc|code|max|min|gust|peak)$")
_PARTS = {
    "year": ("annee", "yyyy", "yr", "jahr", "year_utc", "utc_year"),
    "month": ("mois", "mo", "mon", "mm", "monat", "month_utc", "utc_month"),
    "day": ("jour", "dy", "dd", "da", "tag", "day_utc", "utc_day"),
}
_DAY_OF_YEAR = ("doy", "day_of_year", "julian_day", "jday")
_MINUTE = ("minute", "minutes", "mins", "mn", "mi", "minute_utc")
# Side by side in this order, these are the parts of a time, although some are too short to be known alone.
_RUN = {
    "year": r"(\w+_)?yyyy|year|yr|annee|jahr|ano|vuosi",
    "month": "m|mm|mo|mon|month|mois|monat|mes|kk",
    "day": "d|dd|dy|da|day|jour|tag|dia|pv",
    "hour": "(h|hh|hh24|hr|hour)",
    "minute": r"m|mm|mi(_\w+)?|mn|min|minute",
}
MONTH_NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAMES_OF_PARTS = {*_PARTS, *_PARTS["year"], *_PARTS["month"], *_PARTS["day"], *_DAY_OF_YEAR, *_MINUTE, "second"}

# These patterns match cells.
_TIME_OF_DAY = r"(?i)\d\d?([:h]?\d\d(:\d\d(\.\d+)?)?|h)? ?([AP]M)? ?(Z|UTC|GMT|[+-]\d\d:?\d\d)?"
_NUMERIC_TIME_OF_DAY = r"\d{1,4}([.,]\d+)?([eE][+-]?0?\d)?"
_MIDNIGHT = r"[ T]0?0:00(:00)?$"
_SIGN_OF_A_TIME_OF_DAY = r":|\d{10}|\d[ T_]\d\d(?:\d\d)?Z?$"

_ZONE_AT_END = r"(?<=[\dMm]) ?\(?([A-Z]{2,4}T|MES?Z|H[NA][A-Z])\)?$"

_SAMPLE_ROWS = 50
_NO_TIME_GIVEN = "but each row needs a time. Fill it in or remove the row."
_NOT_A_TIME_OF_DAY = "which is not a time of day. Write it as 13:00, or state `time_format` (--time-format)."


class Times(NamedTuple):
    """The times of a batch.

    Attributes
    ----------
    values : numpy.ndarray
        One time for each row, to the second.
    in_utc : bool
        Whether the cells or the headers gave their zone, so that the values are now in UTC.
    """

    values: np.ndarray
    in_utc: bool


def _stamp_columns(names: Iterable[str]) -> list[str]:
    """List the plain names that are those of stamps, the usual ones first."""
    names = [name for name in map(plain, names) if not _NO_TIME.search(name)]
    usual = [name for name in names if _STAMP.fullmatch(name)]
    others = [name for name in names if _OTHER_STAMP.fullmatch(name)]
    return usual + others


def _has_date_parts(names: Iterable[str]) -> bool:
    names = set(map(plain, names))
    return bool(_date_parts(names))


def _first_present(candidates: Iterable[str], names: Collection[str]) -> str | None:
    return next((candidate for candidate in candidates if candidate in names), None)


def _date_parts(names: Collection[str], stated: Mapping[str, str] | None = None) -> list[str]:
    """List the columns of the year, month and day, or else those of the year and its day, or else none."""
    year, month, day = ((stated or {}).get(part) or _first_present((part, *_PARTS[part]), names) for part in _PARTS)
    if year and month and day:
        return [year, month, day]
    day_of_year = _first_present(_DAY_OF_YEAR, names)
    if year and day_of_year:
        return [year, day_of_year]
    return []


def has_times(names: Iterable[str]) -> bool:
    """Say whether a table has dates, to judge by its headers."""
    names = list(names)
    return bool(_stamp_columns(names) or _has_date_parts(names) or _runs(list(map(plain, names))))


def _runs(names: Sequence[str]) -> list[dict[str, int]]:
    """Find each year, month and day that stand side by side, with any hour and minute. Give the parts' positions."""
    runs = []
    for start in range(len(names)):
        fits = (re.fullmatch(pattern, name) for pattern, name in zip(_RUN.values(), names[start:], strict=False))
        length = len(list(takewhile(bool, fits)))
        if length >= 3:
            runs.append(dict(zip(_RUN, range(start, start + length), strict=False)))
    return runs


def parts_by_position(table: Table) -> dict[str, str]:
    """Choose the parts of a date by their numbers, as in {"year": "#3"}, where their names alone do not settle them.

    Of several sets, that in UTC is preferred, and then that in standard time.
    """
    names = table.names()
    runs = _runs(names)
    is_unique = all(names.count(names[position]) == 1 for run in runs for position in run.values())
    if not runs or (is_unique and _has_date_parts(names)):
        return {}
    if any(_sample(table, name).map(is_stamp).any() for name in _stamp_columns(names) if names.count(name) == 1):
        return {}

    def merit(run: dict[str, int]) -> tuple[bool, bool]:
        label = " ".join(names[position] for position in run.values())
        return stated_offset(label) is not None, says_standard_time(label)

    return {part: f"#{position + 1}" for part, position in max(runs, key=merit).items()}


def read_months(table: Table, name: str) -> np.ndarray:
    """Read months that are written as 7, 07, 7.0, Jul or July."""
    numbers = {month: number for number, month in enumerate(MONTH_NAMES, 1)}
    numbers |= {str(number): number for number in range(1, 13)}
    codes, text = table.distinct(name)
    months = text.str.lower().str.replace(r"^0|[.,]0*$", "", regex=True).str[:3].map(numbers)
    table.refuse(name, months.isna().to_numpy()[codes], "which is not a month. Give 1 to 12.")
    return months.to_numpy(int)[codes]


def is_time_column(name: str) -> bool:
    """Say whether a header names a time, or any part of one."""
    name = plain(name)
    return name in _NAMES_OF_PARTS or bool(_stamp_columns([name]) or _CLOCK.fullmatch(name))


def _sample(table: Table, name: str) -> pd.Series:
    return table.at(slice(_SAMPLE_ROWS)).text(name)


def _states_zone(table: Table, name: str) -> bool:
    return stated_offset(table.header(name)) is not None


def _has_time_of_day(table: Table, name: str) -> bool:
    """Say whether stamps give the time of day. Midnight does not count, since a spreadsheet adds it to every date."""
    column = table.column(name)
    if column.dtype.kind == "M":
        return column.dt.tz is not None or bool((column != column.dt.normalize()).any())
    _, text = table.distinct(name)
    text = text.str.replace(_MIDNIGHT, "", regex=True)
    return bool(text.str.contains(_SIGN_OF_A_TIME_OF_DAY).any())


def _is_clock(table: Table, name: str) -> bool:
    """Say whether a column holds the time of day alone, by its name and its first values."""
    if not _CLOCK.fullmatch(name) or _NO_TIME.search(name):
        return False
    text = _sample(table, name)
    if name in ("hour", "heure"):
        return not text.map(is_stamp).any()
    numbers = pd.to_numeric(text, errors="coerce")
    if not numbers.notna().all():
        return bool(text.str.fullmatch(_TIME_OF_DAY).any())
    # The numbers must be hours or HHMM, and not, say, a relative humidity called HR.
    if numbers.between(0, 24).all():
        return True
    return bool(100 <= numbers.max() <= 2400 and (numbers % 100 < 60).all())


class TimeReader:
    """Reads the times of one file's batches. The first batch decides which columns hold them.

    `date`, `clock`, `minute` and the `parts` year, month and day are the plain names of the columns that are known.
    `layout` is for strptime. It may describe the stamps, the clock, or both with a space between them. The attribute
    `columns` lists the columns that were read.
    """

    def __init__(
        self,
        day_first: bool | None = None,
        date: str | None = None,
        clock: str | None = None,
        minute: str | None = None,
        parts: Mapping[str, str] | None = None,
        layout: str | None = None,
    ) -> None:
        self._stated_parts = parts
        self.layout = layout
        self.parser = StampParser(day_first)
        self.columns: list[str] = []
        self._date = date
        self._clock = clock
        self._minute = minute
        self._parts: list[str] = []
        self._hhmm = False

    def labels(self, table: Table) -> str:
        """Gather the text that may name the time zone."""
        labels = []
        for name in self.columns:
            labels += [table.header(name), *table.notes(name)]
        return " ".join(labels)

    def read(self, table: Table) -> Times:
        """Read the times of a batch."""
        self._choose_columns(table)
        if self._parts:
            values, in_utc = self._from_parts(table)
        else:
            values, in_utc = self._from_stamps(table, self._date or "")
        if self._minute:
            minutes = table.numbers(self._minute, required=True)
            table.refuse(self._minute, (minutes < 0) | (minutes > 60), "which is not a minute. Correct it.")
            values = values + (60 * minutes).round().astype("timedelta64[s]")
        if in_utc:
            return Times(values, in_utc=True)
        offset = stated_offset(self.labels(table))
        if offset:
            values = values - np.timedelta64(round(3600 * offset), "s")
        return Times(values, in_utc=offset is not None)

    def _choose_columns(self, table: Table) -> None:
        """Settle which columns hold the date, the time of day and the minute."""
        if self.columns:
            return
        names = table.names()
        if self._stated_parts:
            self._parts = _date_parts(names, self._stated_parts)
            if not self._parts:
                raise GeowindError(
                    f"{table.origin}: a date in parts needs a year, a month and a day. Name all three under `columns` "
                    "(--column year=NAME --column month=NAME --column day=NAME)."
                )
            self._clock = self._clock or self._date  # Beside the parts of a date, a time is the time of day.
            self._date = self._parts[0]
        clocks = [self._clock] if self._clock else [name for name in names if _is_clock(table, name)]
        if self._date in clocks and (table.has("date") or _has_date_parts(names)):
            clocks = [self._date]  # The column that the user calls the time is only its clock.
            self._date = "date" if table.has("date") else None
        if not self._date:
            self._date = self._best_stamps(table, clocks)
        if not self._parts and self._date in (None, "year", *_PARTS["year"]):
            self._parts = _date_parts(names)
        dates = self._parts or [str(self._date)]
        clocks = [name for name in clocks if name not in dates]
        if clocks and (self._parts or not self._gives_time_of_day(table, dates[0])):
            # A table may have both local time and UTC. The clock must be of the same kind as the date.
            date_states_zone = _states_zone(table, dates[0])
            matching = [name for name in clocks if _states_zone(table, name) == date_states_zone]
            self._clock = matching[0] if matching else clocks[0]
            if not self._minute:
                self._minute = _minute_column(table, self._clock)
        else:
            self._clock = None
        self.columns = [name for name in (*dates, self._clock, self._minute) if name]

    def _gives_time_of_day(self, table: Table, name: str) -> bool:
        layout = self.layout
        if not layout or not re.search("%[Yys]", layout) or table.column(name).dtype.kind == "M":
            return _has_time_of_day(table, name)
        return bool(re.search("%[HIs]", layout)) and bool(by_layout(_sample(table, name), layout).notna().any())

    def without_zones(self, table: Table) -> tuple[Table, pd.Series | None]:
        """Take abbreviations such as MDT off the times of a batch, and give each row's own."""
        self._choose_columns(table)
        name = self._clock or self._date
        if not name or table.column(name).dtype.kind in "Mfiu":
            return table, None
        if _sample(table, name).str.extract(_ZONE_AT_END)[0].dropna().isin(["GMT"]).all():
            return table, None
        text = table.text(name)
        zones = text.str.extract(_ZONE_AT_END)[0].fillna("")
        return table.with_columns({table.header(name): text.str.replace(_ZONE_AT_END, "", regex=True)}), zones

    def _best_stamps(self, table: Table, clocks: list[str]) -> str | None:
        """Choose the column of stamps, or give None if the date is in parts.

        Stamps that give the hour, alone or with a clock, are preferred. Among those, stamps that state a zone are.
        """
        named = [name for name in _stamp_columns(table.names()) if name not in clocks]
        dated = [name for name in named if _sample(table, name).map(is_stamp).any()]
        if not dated and _has_date_parts(table.names()):
            return None
        if not named:
            raise GeowindError(
                f"{table.origin}: no column of dates and times. Name it `time_utc`, or `time` if they are local, or "
                "state `columns: {time: NAME}` (--column time=NAME), or those of its `year`, `month` and `day`. "
                f"Its columns are {listing(table.frame.columns)}. {STATE_THE_LAYOUT}"
            )
        if not dated:
            return named[0]
        if len(dated) == 1:
            return dated[0]

        def rank(name: str) -> tuple[bool, bool, bool]:
            has_time_of_day = _has_time_of_day(table, name)
            gives_the_hour = has_time_of_day or bool(clocks)
            return gives_the_hour, _states_zone(table, name), has_time_of_day

        return max(dated, key=rank)

    def _clock_text(self, table: Table, name: str) -> pd.Series:
        """Give the time of day as text: HH:MM if the column holds numbers, and otherwise as it stands."""
        codes, text = table.distinct(name)
        table.refuse(name, (text == "").to_numpy(bool)[codes], _NO_TIME_GIVEN)
        if self.layout and re.search("%[HI]", self.layout):
            if re.search("%[Yy]", self.layout) and not self._parts:
                return table.text(name)
            times = by_layout(text, re.sub(r".*?(?=%[HI])", "", self.layout, count=1))
            table.refuse(name, times.isna().to_numpy()[codes], f"which does not fit '{self.layout}'. Correct that.")
            text = times.dt.strftime("%H:%M:%S").astype("string").mask(times.dt.day > 1, "24:00")
        elif text.str.fullmatch(_NUMERIC_TIME_OF_DAY).all():
            minutes, invalid = self._minutes_of_day(text)
            table.refuse(name, invalid[codes], _NOT_A_TIME_OF_DAY)
            text = pd.Series([f"{minute // 60:02.0f}:{minute % 60:02.0f}" for minute in minutes], dtype="string")
        else:
            invalid = ~text.str.fullmatch(_TIME_OF_DAY + r"|\d\d?:\d\d.{0,12}").to_numpy(bool)
            table.refuse(name, invalid[codes], _NOT_A_TIME_OF_DAY)
        return text.iloc[codes].set_axis(table.frame.index)

    def _minutes_of_day(self, text: pd.Series) -> tuple[np.ndarray, np.ndarray]:
        """Turn hours, or HHMM with or without its zeros, into minutes since midnight. Also mark the invalid ones."""
        numbers = text.str.replace(",", ".").to_numpy(str).astype(float)
        if numbers.max(initial=0) >= 100 or text.str.fullmatch(r"\d{4}").all():
            self._hhmm = True  # It holds for the later batches too.
        if self._hhmm:
            minutes = numbers // 100 * 60 + numbers % 100
            return minutes, (minutes > 24 * 60) | (numbers % 100 >= 60)
        minutes = (60 * numbers).round()
        return minutes, minutes > 24 * 60

    def _from_parts(self, table: Table) -> tuple[np.ndarray, bool]:
        """Build times from a year, a month and its day, or from a year and its day."""
        year = table.numbers(self._parts[0], required=True)
        day = table.numbers(self._parts[-1], required=True)
        first_year, last_year = YEARS
        invalid = (year < first_year) | (year > last_year) | (year % 1 != 0)
        table.refuse(self._parts[0], invalid, "not a year. Give four digits.")
        start = (year - 1970).astype(int).astype("datetime64[Y]")
        period = "year"
        if len(self._parts) == 3:
            start = start.astype("datetime64[M]") + (read_months(table, self._parts[1]) - 1)
            period = "month"
        # The clipping prevents an overflow, and still leaves an impossible day outside its month or year.
        dates = start.astype("datetime64[D]") + (np.clip(day, 0, 367) - 1).astype(int)
        invalid = (dates.astype(start.dtype) != start) | (day % 1 != 0)
        table.refuse(self._parts[-1], invalid, f"not a day of that {period}. Correct the date.")
        return self._with_clock(table, dates)

    def _with_clock(self, table: Table, dates: np.ndarray) -> tuple[np.ndarray, bool]:
        """Add the time of day to dates, and say whether it gave a zone."""
        if self._clock is None:
            return dates.astype("datetime64[s]"), False
        # On the first day of 1970, a time is its own count of seconds since midnight.
        stamps = "1970-01-01 " + self._clock_text(table, self._clock)
        times, in_utc = self._parsed(table, self._clock, stamps)
        return dates.astype("datetime64[s]") + times.astype(np.int64), in_utc

    def _from_stamps(self, table: Table, name: str) -> tuple[np.ndarray, bool]:
        column = table.column(name)
        if column.dtype.kind == "M":  # Parquet has a type of its own for times.
            table.refuse(name, column.isna().to_numpy(), _NO_TIME_GIVEN)
            if column.dt.tz is not None:
                return column.dt.tz_convert(None).to_numpy("datetime64[s]"), True
            return self._with_clock(table, column.to_numpy("datetime64[s]"))
        text = table.text(name)
        layout = self.layout if re.search("%[Yys]", self.layout or "") else None
        if layout and not re.search("%[HIs]", layout):
            dates, _ = self._parsed(table, name, text, layout)
            return self._with_clock(table, dates)
        if self._clock:
            text = text.str.replace(_MIDNIGHT, "", regex=True)
            text = text + " " + self._clock_text(table, self._clock)
        return self._parsed(table, name, text, layout)

    def _parsed(self, table: Table, name: str, text: pd.Series, layout: str | None = None) -> tuple[np.ndarray, bool]:
        """Parse each distinct stamp once, since stations share their hours. A fault is reported in column `name`."""
        codes, distinct = pd.factorize(text)

        def refuse(bad: pd.Series, fault: str) -> None:
            table.refuse(name, np.asarray(bad, bool)[codes], fault)

        times, in_utc = self.parser.parse(pd.Series(distinct, dtype="string"), refuse, layout)
        return times[codes], in_utc


def _minute_column(table: Table, clock: str) -> str | None:
    """Find the minutes that go with a clock of whole hours. `min` is a minimum, unless it follows the hour."""
    if not _sample(table, clock).str.fullmatch(r"\d\d?").all():
        return None
    names = table.names()
    after_clock = names[names.index(clock) + 1 :]
    accepted = set(_MINUTE)
    if after_clock[:1] == ["min"]:
        accepted.add("min")
    return _first_present(names, accepted)
