"""Time stamps in the ways that people write them. The order of day and month is never guessed."""

import re
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd

Refuse = Callable[[pd.Series, str], None]
"""A function that raises for the first stamp that a mask marks. Its text follows that stamp in the message."""

YEARS = (1678, 2261)
"""The first and the last whole year that pandas can hold in nanoseconds."""

_NUMERIC_DATE = r"^(\d{1,2})[/.\-](\d{1,2})[/.\-](\d{4}|\d{2})\b"  # 31/01/2020 or 1-31-20
_ZONE = r":\d\d(?:\.\d+)?\s*(?:Z|UTC|GMT|(?:UTC|GMT)?[+-]\d\d?(?::?\d\d)?)$"
_COMPACT_DATE = r"^((?:1[89]|2[01])\d\d)([01]\d)([0-3]\d)"
# Each pattern with its replacement. In this order, they bring other spellings towards ISO 8601.
_SPELLINGS = (
    ("[\u00a0\u202f]", " "),  # no-break spaces
    (r"^[^\W\d]{2,9}\.?,? (\d+[-/.]\d+[-/.]\d)", r"\1"),  # the day of the week, then a date
    (r"^(\d\d?[:h][\d:]*(?: ?[AP]M)?),? (\d+[-/.]\d+[-/.]\d+)$", r"\2 \1"),  # 13:00 31/01/2020
    (_COMPACT_DATE + r"(?:[T :_-]?(\d))", r"\1-\2-\3 \4"),  # 2020013113
    (_COMPACT_DATE + "$", r"\1-\2-\3"),  # 20200131
    (r"^(\d{4}-\d\d-\d\d)[_:-](\d)", r"\1 \2"),  # 2020-01-31_13:00
    (r"^(\d+[-/.]\d+[-/.]\d+[ T])(\d\d)(\d\d)(\d\d)(\D|$)", r"\1\2:\3:\4\5"),  # a date, then 130000
    (r"^(\d+[-/.]\d+[-/.]\d+[ T])(\d\d?)(\d\d)([^\d:]|$)", r"\1\2:\3\4"),  # a date, then 1300
    (r"^(\d+[-/.]\d+[-/.]\d+[ T])(\d\d?) ?[hH.] ?(\d\d)$", r"\1\2:\3"),  # a date, then 13h00
    (r"^(\d+[-/.]\d+[-/.]\d+[ T])(\d\d?) ?[hH]?(Z?| UTC| GMT)$", r"\1\2:00\3"),  # a date, then 13 or 13h
    (r"(\d) ?(?:UTC|GMT)([+-]\d)", r"\1\2"),  # UTC-5, whose sign other parsers reverse
    (r"(:\d\d ?[+-])(\d)(:\d\d)?$", r"\g<1>0\2\3"),  # an offset of one digit
)
_USUAL = r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d)?(Z|[+-]\d\d:\d\d)?"
_BARE_NUMBER = r"\d{1,7}([.,]\d*)?|\d{9,}[.,]\d*"  # such as a spreadsheet's count of days
_SOME_DATE = r"\d[-/. ]\w+\.?[-/. ,]+\d|[A-Za-z]{3}\w*\.? \d|^\d{4}-\d\d$"
_SOME_YEAR = r"\d{4}|\d-[A-Za-z]{3}-\d\d"
_ZONE_ABBREVIATION = r":\d\d ?(?:[AP]M )?[A-Z]{1,3}T$"
_DATE_WITH_HOUR = r"1[89]\d\d(0[1-9]|1[0-2])[0-3]\d([0-2]\d|\d)"  # 1999013113, which looks like a Unix time
_NOT_A_TIME = (
    "which is not a time. Write it as 2020-01-31 13:00, state `time_format` (--time-format), or remove the row."
)
_LONGEST_STAMP = 60  # characters
_LEAST_MILLISECONDS = 10**10  # A smaller Unix time is in seconds.


class StampParser:
    """Parses one file's stamps, and remembers the order of day and month once they have shown it.

    Parameters
    ----------
    day_first : bool or None
        Whether 01/02/2020 is the first of February. With None, the stamps must show it.

    Attributes
    ----------
    day_first : bool or None
        The order, as it was given or found.
    needed_order : bool
        Whether any stamp so far has depended on the order.
    """

    def __init__(self, day_first: bool | None) -> None:
        self.day_first = day_first
        self.needed_order = False

    def parse(self, text: pd.Series, refuse: Refuse, layout: str | None = None) -> tuple[np.ndarray, bool]:
        """Turn distinct stamps, in the order of the file, into times, and say whether they gave a zone and are in UTC.

        `layout` is for strptime. With it, nothing is guessed.
        """
        if layout:
            times = by_layout(text, layout)
            refuse(~times.dt.year.between(*YEARS), f"which does not fit '{layout}'. Correct that, or the row.")
            in_utc = re.search("%[zs]", layout) or text.str.contains(r"(?:UTC|GMT|\dZ)$").all()
            return times.to_numpy("datetime64[s]"), bool(in_utc)
        if _is_unix_time(text):
            count = text.to_numpy(str).astype(np.int64)
            seconds = np.where(count < _LEAST_MILLISECONDS, count, count // 1000)
            return seconds.astype("datetime64[s]"), True
        if not text.str.fullmatch(_USUAL).all():
            text = _respelled(text, refuse)
        has_zone = text.str.contains(_ZONE)
        if has_zone.any():
            refuse(~has_zone, "which has no time zone, while other rows do. Give every row one, or none.")
        refuse(~text.str.contains(_SOME_DATE), _NOT_A_TIME)
        times = _iso(text)
        if times.isna().any():
            times = self._parse_other_layouts(text, refuse)
        refuse(~times.dt.year.between(*YEARS), _NOT_A_TIME)
        return times.to_numpy("datetime64[s]"), bool(has_zone.any())

    def _parse_other_layouts(self, text: pd.Series, refuse: Refuse) -> pd.Series:
        """Parse stamps that are not all ISO 8601."""
        if text.str.match(_NUMERIC_DATE).any():
            text = self._year_first(text, refuse)
        # The parser would guess the order of day and month in a date that stands anywhere else.
        refuse(~text.str.contains(_SOME_YEAR) | text.str.contains(r"\s\d\d?[/.-]\d\d?[/.-]\d\d"), _NOT_A_TIME)
        is_ambiguous = text.str.contains(_ZONE_ABBREVIATION) & ~text.str.endswith("GMT")
        refuse(is_ambiguous, "whose zone is ambiguous. Write an offset, such as -05:00.")
        times = _any_layout(text)
        refuse(times.isna(), _NOT_A_TIME)
        return times

    def _year_first(self, text: pd.Series, refuse: Refuse) -> pd.Series:
        """Rewrite dates such as 31/01/2020 as 2020-01-31, after settling the order of day and month."""
        parts = text.str.extract(_NUMERIC_DATE)
        first = pd.to_numeric(parts[0]).fillna(0)
        second = pd.to_numeric(parts[1]).fillna(0)
        self.needed_order = True
        if self.day_first is None:
            first_is_day = bool((first > 12).any())
            second_is_day = bool((second > 12).any())
            if first_is_day != second_is_day:
                self.day_first = first_is_day
            elif not first_is_day:
                self.day_first = _order_by_continuity(text, parts)
        if self.day_first is None:
            refuse(
                first != second,
                "which may be day/month or month/day. State `day_first` (--day-first or --month-first).",
            )
        month = second if self.day_first else first
        refuse(month > 12, "whose month is above 12. Check the order of day and month.")
        return _reordered(text, parts, bool(self.day_first))


def by_layout(text: pd.Series, layout: str) -> pd.Series:
    """Parse stamps as strptime does, with NaT for those that do not fit. %s is Unix time, and a %Z is passed over."""
    if layout == "%s":
        seconds = pd.to_numeric(text, errors="coerce").astype(float)
        return pd.to_datetime(seconds.where(seconds.abs() < _LEAST_MILLISECONDS / 2), unit="s")
    if "%z" not in layout:
        layout = re.sub(r" ?(%Z|(?<!%)[A-Z]{2,4}T|UTC|Z)$", "", layout)
        text = text.str.replace(r" ?(UTC|GMT|Z)$", "", regex=True)
    return _to_datetime(text, layout)


def _respelled(text: pd.Series, refuse: Refuse) -> pd.Series:
    """Bring unusual spellings of a time towards ISO 8601."""
    refuse(text.str.fullmatch(_BARE_NUMBER), "a bare number. Format the column as dates, such as 2020-01-31 13:00.")
    for pattern, replacement in _SPELLINGS:
        text = text.str.replace(pattern, replacement, regex=True)
    refuse(text.str.len() > _LONGEST_STAMP, _NOT_A_TIME)
    return text


def _is_unix_time(text: pd.Series) -> bool:
    """Say whether stamps are seconds or milliseconds since 1970, some after 2001, and not dates with their hour."""
    is_recent = text.str.fullmatch("1[0-9]{9}([0-9]{3})?")
    if not is_recent.any():
        return False
    is_older = text.str.fullmatch("[1-9][0-9]{8}")
    if not (is_recent | is_older).all():
        return False
    return bool(text.str.fullmatch(_DATE_WITH_HOUR).mean() < 0.5)


def _order_by_continuity(text: pd.Series, parts: pd.DataFrame) -> bool | None:
    """Say whether the day comes first, if only one order makes the record continuous."""
    orders = []
    for day_first in (True, False):
        times = _any_layout(_reordered(text, parts, day_first))
        if _is_continuous(times):
            orders.append(day_first)
    return orders[0] if len(orders) == 1 else None


def _reordered(text: pd.Series, parts: pd.DataFrame, day_first: bool) -> pd.Series:
    """Rewrite the stamps that begin with a numeric date, whose three `parts` are given, with the year first."""
    day = parts[0] if day_first else parts[1]
    month = parts[1] if day_first else parts[0]
    year = parts[2]
    century = np.where(year.fillna("") < "50", "20", "19")  # Two digits stand for 1950 to 2049.
    year = year.mask(year.str.len() == 2, century + year)
    time_of_day = text.str.replace(_NUMERIC_DATE + ",?", "", regex=True)
    rewritten = year + "-" + month.str.zfill(2) + "-" + day.str.zfill(2) + time_of_day
    return text.mask(parts[0].notna(), rewritten)


def _is_continuous(times: pd.Series) -> bool:
    """Say whether a record of hours or minutes passes most midnights with no longer a step than it takes by day.

    If day and month are in the wrong order, each midnight is a jump of a month.
    """
    steps = times.diff().abs().iloc[1:]
    is_new_day = (times.dt.normalize().diff() != pd.Timedelta(0)).iloc[1:]
    if times.isna().any() or is_new_day.all() or not is_new_day.any():
        return False
    longest_by_day = steps[~is_new_day].max()
    return bool((steps[is_new_day] <= longest_by_day).mean() > 0.5)


def _iso(text: pd.Series) -> pd.Series:
    return _to_datetime(text, "ISO8601")


def _any_layout(text: pd.Series) -> pd.Series:
    """Parse stamps as ISO 8601, which is fast, and the others one by one."""
    times = _iso(text)
    if times.isna().any():
        times = times.fillna(_to_datetime(text[times.isna()], "mixed"))
    return times


def _to_datetime(text: pd.Series, layout: str) -> pd.Series:
    """Give times in UTC or without a zone, and NaT for what is not a time. Hour 24 is the next midnight."""
    is_hour_24 = text.str.contains(r"(?:^|[ T])24:00")
    if is_hour_24.any():
        text = text.str.replace(re.compile(r"(^|[ T])24:00"), r"\g<1>00:00", regex=True)
    with warnings.catch_warnings(action="ignore"):
        try:
            times = pd.to_datetime(text, format=layout, utc=True, errors="coerce").dt.tz_convert(None)
        except (ValueError, OverflowError, re.error):
            return pd.Series(pd.NaT, text.index, "datetime64[s]")
    extra_days = pd.to_timedelta(is_hour_24.to_numpy(int), "D").as_unit("s")
    return times.dt.as_unit("s") + extra_days
