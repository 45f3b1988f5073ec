"""Time zones as headers and preambles write them. An offset is in hours from UTC, and is negative in the west."""

import re
import zoneinfo
from datetime import datetime, timedelta
from functools import cache

# Only the abbreviations of North America and Central Europe are known. A user's `timezone` overrules them.
_STANDARD_TIMES = {
    "nst": -3.5,
    "ast": -4.0,
    "est": -5.0,
    "cst": -6.0,
    "mst": -7.0,
    "pst": -8.0,
    "akst": -9.0,
    "hst": -10.0,
}
_SUMMER_TIMES = {"ndt": -2.5, "adt": -3.0, "edt": -4.0, "cdt": -5.0, "mdt": -6.0, "pdt": -7.0, "akdt": -8.0}
_FRENCH_CANADIAN = {"hnt": -3.5, "hna": -4.0, "hne": -5.0, "hnc": -6.0, "hnr": -7.0, "hnp": -8.0}
_CENTRAL_EUROPEAN = {"cet": 1.0, "mez": 1.0, "cest": 2.0, "mesz": 2.0}
_ABBREVIATIONS = _STANDARD_TIMES | _SUMMER_TIMES | _FRENCH_CANADIAN | _CENTRAL_EUROPEAN
# The groups are the sign, the hours, and either the minutes or the decimals of an hour.
_OFFSET = r"([+\-−–])\s*(\d\d?)(?::?([0-5]\d)|[.,](\d\d?))?"
WIDEST_OFFSET = 14
"""The most hours by which any zone differs from UTC."""


def _words(text: str) -> list[str]:
    """Split a text into words in lower case, also where a capital follows a small letter."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", text)
    return re.findall("[a-z]+", spaced.lower())


def _hours(offset: re.Match[str]) -> float | None:
    """Turn a match of `_OFFSET` into hours, or give None if no zone lies so far from UTC."""
    sign, hours, minutes, decimals = offset.groups()
    value = float(f"{hours}.{decimals or 0}") + int(minutes or 0) / 60
    if value > WIDEST_OFFSET:
        return None
    return value if sign == "+" else -value


def stated_offset(text: str) -> float | None:
    """Find the offset that a text states beyond doubt."""
    if offset := re.search(rf"(?i)(?:utc|gmt|\()\s*{_OFFSET}(?!\d)", text):
        return _hours(offset)
    if re.search(r"(?i)(utc|gmt)_?\d", text):  # In a name such as time_utc_5, the sign is lost.
        return None
    if {"utc", "gmt", "zulu"} & set(_words(text)):
        return 0.0
    return None


def abbreviated_offset(text: str) -> float | None:
    """Find the offset of an abbreviation such as PST."""
    found = {_ABBREVIATIONS[word] for word in _words(text) if word in _ABBREVIATIONS}
    return found.pop() if len(found) == 1 else None


def says_standard_time(text: str) -> bool:
    """Say whether a text names local standard time, which has no summer time."""
    words = set(_words(text))
    if "ldt" in words:
        return False
    return "lst" in words or "hnl" in words or words.issuperset({"local", "standard"})


@cache
def known_zones() -> set[str]:
    """List the names of time zones."""
    return zoneinfo.available_timezones()


def standard_offset(zone: str, year: int) -> float:
    """Give a named zone's offset without summer time: the lower of January's and July's, in either hemisphere."""
    moments = [datetime(year, month, 15, tzinfo=zoneinfo.ZoneInfo(zone)) for month in (1, 7)]
    offsets = [moment.utcoffset() or timedelta() for moment in moments]
    return min(offsets) / timedelta(hours=1)


def fixed_offset(text: str) -> float | None:
    """Read a value that names a zone with a fixed offset, as "-5", "UTC-5:00", "EST" and "Etc/GMT+5" do."""
    text = text.strip()
    if text.startswith("Etc/") and text in known_zones():
        return standard_offset(text, 2000)  # These zones are the same in every year.
    signed = f"+{text}" if text[:1].isdigit() else text
    if offset := re.fullmatch(_OFFSET, signed):
        return _hours(offset)
    stated = stated_offset(text)
    return abbreviated_offset(text) if stated is None else stated
