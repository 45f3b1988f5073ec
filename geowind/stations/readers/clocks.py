"""The time zone that a batch's times are in."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from geowind.core.entries import Entry
from geowind.core.errors import GeowindError
from geowind.stations.readers.batch import Batch, Zone
from geowind.stations.record import Clock
from geowind.tables.times import TimeReader
from geowind.tables.zones import (
    WIDEST_OFFSET,
    abbreviated_offset,
    fixed_offset,
    known_zones,
    says_standard_time,
    standard_offset,
)

_ALSO_IN_ASIA = {"CST", "AST"}  # the standard times of China and of Arabia


class BatchTimes(NamedTuple):
    """The times of a batch, with what is known of their zone.

    Attributes
    ----------
    values : numpy.ndarray
        One time for each row, to the second.
    clock : {"utc", "local", "unknown"}
        What the values are in.
    offset : float or None
        The hours from UTC in which they were written, if that was a fixed offset that their stamps did not give.
    description : str
        The zone, in words for the user.
    used_timezone : bool
        Whether the entry's `timezone` took effect, or agrees with the file.
    """

    values: np.ndarray
    clock: Clock
    offset: float | None
    description: str
    used_timezone: bool


def _as_zone(zone: Zone | None) -> Zone | None:
    """Spell UTC and local standard time in one way each, so that zones can be compared."""
    if isinstance(zone, str) and zone.lower() in ("utc", "local"):
        return zone.lower()
    return "utc" if zone == 0 else zone


def read_times(batch: Batch, reader: TimeReader, entry: Entry, stations: np.ndarray) -> BatchTimes:
    """Read a batch's times, and bring them to UTC if their zone is known.

    A zone that the stamps, the headers or the format put beyond doubt comes first. Then comes the entry's `timezone`,
    and then what the file only suggests. `stations` is one number for the rows of each station and height.
    """
    table, zones = reader.without_zones(batch.table)
    values, in_utc = reader.read(table)
    if zones is None and not (in_utc or batch.identified) and batch.zone is None and batch.usual_zone is None:
        zones = batch.table.text("timezone") if batch.table.find("timezone", ("time_zone", "tz")) else None
    if zones is not None and not in_utc:
        names = list(zones.unique())
        if offsets := _offsets_of(names, _as_zone(entry.timezone), pd.Timestamp(values[0]).year):
            seconds = (3600 * zones.map(offsets).to_numpy(float)).round().astype("timedelta64[s]")
            return BatchTimes(values - seconds, "utc", None, f"times in {' and '.join(sorted(names))}", True)
        if len(names) == 1 and "/" in names[0] and names[0] in known_zones():
            batch = replace(batch, usual_zone=names[0])
    zone, used = _choose_zone(batch, entry, reader.labels(batch.table), values, in_utc)
    if zone is None:
        return BatchTimes(values, "unknown", None, "no time zone", used)
    if zone == "utc":
        return BatchTimes(values, "utc", None, "times in UTC", used)
    if zone == "local":
        return BatchTimes(values, "local", None, "times in local standard time", used)
    if isinstance(zone, str):
        values = _from_civil(batch, reader, values, zone, stations)
        return BatchTimes(values, "utc", None, f"times in {zone}", used)
    if not abs(zone) <= WIDEST_OFFSET:  # NaN is refused too.
        raise GeowindError(f"{batch.table.origin}: {zone:g} is not an offset from UTC. Give hours, such as -5.")
    values = values - np.timedelta64(round(3600 * zone), "s")
    return BatchTimes(values, "utc", zone, f"times in UTC{zone:+g}", used)


def _offsets_of(names: list[str], stated: Zone | None, year: int) -> dict[str, float] | None:
    """Give the offset of each zone that the rows name, unless one is unknown or the stated zone says otherwise."""
    offsets = {name: offset for name in names if (offset := fixed_offset(name)) is not None}
    if len(offsets) < len(names) or stated == "local":
        return None
    if stated is None:
        return None if set(names) <= _ALSO_IN_ASIA else offsets
    standard = standard_offset("UTC" if stated == "utc" else stated, year) if isinstance(stated, str) else stated
    return offsets if all(offset - standard in (0, 1) for offset in offsets.values()) else None


def _choose_zone(batch: Batch, entry: Entry, labels: str, times: np.ndarray, in_utc: bool) -> tuple[Zone | None, bool]:
    """Give the zone of some times, and whether it is the one that the entry states."""
    fixed = "utc" if in_utc and not batch.zone_is_mislabelled else _as_zone(batch.zone)
    is_standard_time = fixed == "local" or batch.usual_zone == "local" or says_standard_time(labels)

    stated = _as_zone(entry.timezone)
    if is_standard_time and isinstance(stated, str) and stated not in ("utc", "local"):
        # The file has no summer time, so a named zone stands for its standard offset.
        stated = standard_offset(stated, pd.Timestamp(times[0]).year)
    if fixed == "local":
        # The format leaves the offset open for the user to state, but its times cannot be UTC.
        fixed = None
        if stated == "utc":
            stated = None

    suggested = "local" if is_standard_time else abbreviated_offset(labels)
    for zone in (fixed, stated, suggested, _as_zone(batch.usual_zone)):
        if zone is not None:
            return zone, zone == stated
    return None, False


def _from_civil(batch: Batch, reader: TimeReader, values: np.ndarray, zone: str, stations: np.ndarray) -> np.ndarray:
    """Bring the times of a named zone to UTC. In the hour that autumn repeats, the first of two is summer time."""
    is_first = ~pd.DataFrame({"time": values, "station": stations}).duplicated()
    civil = pd.DatetimeIndex(values).tz_localize(zone, ambiguous=is_first.to_numpy(), nonexistent="NaT")
    batch.table.refuse(
        reader.columns[0],
        civil.isna(),
        f"an hour that {zone} skips. If the clock is standard time, give `timezone` in hours.",
    )
    return civil.tz_convert(None).to_numpy("datetime64[s]")
