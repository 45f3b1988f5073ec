"""Times in the ways people write them. The order of day and month is never guessed."""

import re
import warnings
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from geowind.core.errors import GeowindError
from geowind.core.text import plain
from geowind.tables.table import Table

_STAMP = re.compile(r"(utc_|local_)?(date_?time|date_heure|time_?stamp|valid_time|time|date|horodatage)(_[a-z]{3,5})?")
_PARTS = {"year": ("annee", "yyyy"), "month": ("mois",), "day": ("jour",), "hour": ("heure", "hr", "hour_utc")}
_CLOCK = ("time", "time_utc", "time_lst", "heure", "hour", "hour_utc")
_NUMERIC_DATE = r"^(\d{1,2})[/.\-](\d{1,2})[/.\-](\d{4}|\d{2})\b"
_ZONE = r":\d\d(?:\.\d+)?\s*(?:Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)$"


def time_column(names: Iterable[str]) -> str | None:
    """The column that holds dates, UTC for preference; `year` if they are in parts."""
    names = list(map(plain, names))
    stamps = [name for name in names if _STAMP.fullmatch(name) and not name.endswith(("zone", "flag"))]
    if stamps:
        return min(
            stamps,
            key=lambda name: (
                name in _CLOCK and any(other.startswith("date") for other in stamps) and "utc" not in name,
                "utc" not in name,
                "date" not in name,
            ),
        )
    return "year" if all({part, *others} & set(names) for part, others in _PARTS.items()) else None


class TimeReader:
    """Reads the times of one file's batches, remembering the order of day and month once a value has shown it."""

    def __init__(self, day_first: bool | None = None) -> None:
        self.day_first = day_first
        self.stated: str | None = None
        self.columns: list[str] = []

    def read(self, table: Table) -> tuple[np.ndarray, bool]:
        """Times to the second, and whether they are known to be UTC."""
        name = self.stated or time_column(table.names())
        if name is None:
            raise GeowindError(f"{table.origin}: no column of times. Name it `time_utc`, or `time` if they are local.")
        if name == "year":
            return self._from_parts(table)
        if name in _CLOCK and table.has("date") and table.text(name).str.fullmatch(r"\d\d?:\d\d.{0,6}").all():
            name = "date"
        self.columns, column = [name], table.column(name)
        if column.dtype.kind == "M":
            table.refuse(name, column.isna().to_numpy(), "but each row needs a time. Fill it in or remove the row.")
            zoned = column.dt.tz is not None
            return (column.dt.tz_convert(None) if zoned else column).to_numpy("datetime64[s]"), zoned or _says_utc(name)
        text = table.text(name)
        if (clock := next((one for one in _CLOCK if one != name and table.has(one)), None)) and not text.str.contains(
            ":"
        ).any():
            self.columns.append(clock)
            hours = table.text(clock).str.replace(r"^(\d\d?)$", r"\1:00", regex=True)
            text = text + " " + hours.str.replace(r"^(\d\d?)(\d\d)$", r"\1:\2", regex=True)
        codes, distinct = pd.factorize(text)  # stations share their hours
        times, zoned = self._parse(table, name, pd.Series(distinct), codes)
        return times[codes], zoned or any(map(_says_utc, self.columns))

    def _from_parts(self, table: Table) -> tuple[np.ndarray, bool]:
        for part, others in _PARTS.items():
            table.find(part, others)
        parts = {part: table.numbers(part, required=True) for part in (*_PARTS, "minute") if table.has(part)}
        self.columns = [plain(table.header(part)) for part in parts]
        times = pd.to_datetime(pd.DataFrame(parts), errors="coerce")
        table.refuse("day", times.isna().to_numpy(), "which is not a day of that month. Correct the date.")
        return times.to_numpy("datetime64[s]"), any(map(_says_utc, self.columns))

    def _parse(self, table: Table, name: str, text: pd.Series, codes: np.ndarray) -> tuple[np.ndarray, bool]:
        def refuse(bad: pd.Series, fault: str) -> None:
            table.refuse(name, np.asarray(bad, bool)[codes], fault)

        refuse(
            text.str.fullmatch(r"\d{1,7}([.,]\d*)?|\d{9,}[.,]\d*"),
            "a bare number. Format the column as dates, such as 2020-01-31 13:00.",
        )
        midnight, zoned = text.str.contains(r"[ T]24:00"), text.str.contains(_ZONE)
        if zoned.any():
            refuse(~zoned, "which has no time zone, while other rows do. Give every row one, or none.")
        text = text.str.replace(r"([ T])24:00", r"\g<1>00:00", regex=True).str.replace(
            "[\u00a0\u202f]", " ", regex=True
        )
        times = pd.to_datetime(text, format="ISO8601", utc=True, errors="coerce")
        if times.isna().any():
            text = self._year_first(text, refuse)
            refuse(
                ~text.str.contains(r"\d{4}|\d-[A-Za-z]{3}-\d\d"),
                "which is not a time. Write it as 2020-01-31 13:00, or remove the row.",
            )
            with warnings.catch_warnings(action="ignore"):  # a zone's name, such as EST, is refused below
                times = pd.to_datetime(text, format="ISO8601", utc=True, errors="coerce")
                times = times.fillna(pd.to_datetime(text[times.isna()], format="mixed", utc=True, errors="coerce"))
            refuse(
                text.str.contains(r":\d\d ?(?:[AP]M )?[A-Z][SD]T$"),
                "whose zone is ambiguous. Write an offset, such as -05:00.",
            )
            refuse(times.isna(), "which is not a time. Write it as 2020-01-31 13:00, or remove the row.")
        return times.dt.tz_convert(None).to_numpy("datetime64[s]") + midnight.to_numpy(int) * np.timedelta64(
            1, "D"
        ), bool(zoned.any())

    def _year_first(self, text: pd.Series, refuse: Callable[[pd.Series, str], None]) -> pd.Series:
        parts = text.str.extract(_NUMERIC_DATE)
        if (numeric := parts[0].notna()).any():
            first, second = (pd.to_numeric(parts[n]).fillna(0) for n in (0, 1))
            if self.day_first is None and (first > 12).any() != (second > 12).any():
                self.day_first = bool((first > 12).any())
            if self.day_first is None:
                refuse(
                    numeric & (first != second),
                    "which may be day/month or month/day. State `day_first` (--day-first or --month-first).",
                )
            day, month = (parts[0], parts[1]) if self.day_first else (parts[1], parts[0])
            refuse(pd.to_numeric(month).fillna(0) > 12, "whose month is above 12. Check the order of day and month.")
            year = parts[2].mask(parts[2].str.len() == 2, np.where(parts[2].fillna("") < "50", "20", "19") + parts[2])
            rest = text.str.replace(_NUMERIC_DATE + ",?", "", regex=True)
            text = text.mask(numeric, year + "-" + month.str.zfill(2) + "-" + day.str.zfill(2) + rest)
        return text


def _says_utc(name: str) -> bool:
    return bool({"utc", "gmt", "zulu"} & set(name.split("_")))
