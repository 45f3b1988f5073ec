"""From the pieces that files hold to one record for each anemometer, without mixing two of them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geowind.core.errors import GeowindError, listing
from geowind.distributions.height import LOWEST_MAST, STATION_HEIGHT, anemometer_gain
from geowind.stations.piece import HeightHistory, Piece
from geowind.stations.quality import Finding, on_sphere
from geowind.stations.record import Record
from geowind.stations.table import WATER

Site = dict[str, Any]
"""What is known of a station, under keys such as `name`, `lon`, `lat`, `height_m` and `utc_offset_h`."""

_FARTHEST_MOVE = 25_000.0  # metres
_SAME_SPEED = 0.05  # m/s
_MOST_REPEATED = 0.01  # the share of a record's times that may be repeated by accident
_LEAST_SHARE_OF_A_SERIES = 0.25  # of the rows. With more repeats, they are a second series and not corrections.
_NO_HEIGHT = 0


class JoinedRecord(NamedTuple):
    """One anemometer's record, before the checks of its values.

    Attributes
    ----------
    station : str
        Its identifier. For one of a mast's several heights, that ends in the height, as in "M1_80m".
    record : Record
        The observations, in time order.
    site : dict
        What is known of the station.
    findings : list of Finding
        What was dropped, adjusted or assumed in reading it.
    """

    station: str
    record: Record
    site: Site
    findings: list[Finding]


def without_blanks(site: Mapping[str, Any]) -> Site:
    """Leave out what a site's description does not know."""
    return {key: value for key, value in site.items() if not _is_blank(value)}


def _is_blank(value: Any) -> bool:
    is_nan = value != value
    return value is None or is_nan or value == ""


def _records(pieces: list[Piece]) -> list[Record]:
    return [piece.record for piece in pieces if piece.record is not None]


def join_station(
    station: str, pieces: list[Piece], listed: Mapping[str, Site], keep_first: bool
) -> Iterator[JoinedRecord]:
    """Join a station's pieces into one record, or one for each height of a mast.

    `listed` is what lists of sites say, by identifier. It outranks what the records' own files say.
    """
    levels = _split_by_height(pieces)
    has_several_heights = len(levels) > 1
    for height, level in levels.items():
        name = f"{station}_{height:g}m" if has_several_heights else station
        site = _site(level, station, name, listed, has_several_heights)
        findings = _findings_of_readers(name, level)
        if "height_m" not in listed.get(name, {}):
            level, adjustments = _at_one_height(name, level, site)
            findings += adjustments
        # Merged stations may overlap in time and lie apart, so each is checked by itself.
        for source in dict.fromkeys(piece.station for piece in level):
            of_source = [piece for piece in level if piece.station == source]
            if not keep_first and not all(piece.identified for piece in of_source):
                _require_one_series(name, of_source, site)
            if not any("lon" in listed.get(key, {}) for key in (source, station, name)):
                _require_one_place(name, of_source)
        zone_is_assumed = site.pop("zone_is_assumed", False)
        if zone_is_assumed and any(record.clock == "local" for record in _records(level)):
            detail = f"UTC{site['utc_offset_h']:+g}, by its province and position"
            findings.append(Finding(name, "assumed_time_zone", "reported", 0, detail))
        if level[0].sensor and "height_m" not in site:
            findings.append(Finding(name, "no_height", "reported", 0, "one of a mast's anemometers, taken as 10 m"))
        yield JoinedRecord(name, _concatenated(name, level, site), site, findings)


def by_height_history(piece: Piece, history: HeightHistory) -> list[Piece]:
    """Divide a piece that has no height by the heights that its anemometer has had. The first also holds before."""
    if not history or not piece.record or "height_m" in piece.site:
        return [piece]
    first_days, heights = map(np.array, zip(*history, strict=True))
    height_of_row = heights[np.maximum(np.searchsorted(first_days, piece.record.time, side="right") - 1, 0)]
    whole = piece.record
    if piece.reading:
        piece = replace(piece, reading=piece.reading._replace(height="from the list of devices"))
    parts = []
    for height in pd.unique(height_of_row[::-1])[::-1].tolist():  # The latest height comes last.
        record = whole.take(height_of_row == height)
        parts.append(replace(piece, record=record, site={**piece.site, "height_m": height}))
        piece = replace(piece, dropped={}, suspect=0)  # They are counted once.
    return parts


def _split_by_height(pieces: list[Piece]) -> dict[float, list[Piece]]:
    """Group the pieces by height, unless they are of one low anemometer that was moved."""
    by_height: dict[float, list[Piece]] = defaultdict(list)
    for piece in pieces:
        height = without_blanks(piece.site).get("height_m", _NO_HEIGHT)
        by_height[height].append(piece)
    heights = sorted(height for height in by_height if height != _NO_HEIGHT)
    if len(heights) < 2:
        return {_NO_HEIGHT: pieces}
    times = [_distinct_times(by_height[height]) for height in heights]
    distinct_count = len(np.unique(np.concatenate(times)))
    are_concurrent = distinct_count < (1 - _MOST_REPEATED) * sum(map(len, times))
    if not are_concurrent and heights[-1] < LOWEST_MAST:
        return {_NO_HEIGHT: pieces}
    by_height[STATION_HEIGHT] += by_height.pop(_NO_HEIGHT, [])
    return {height: level for height, level in sorted(by_height.items()) if level}


def _distinct_times(pieces: list[Piece]) -> np.ndarray:
    return np.unique(np.concatenate([record.time for record in _records(pieces)]))


def _site(pieces: list[Piece], station: str, name: str, listed: Mapping[str, Site], has_several_heights: bool) -> Site:
    """Gather what is known of the anemometer `name` of a station. Each source overrules those before it."""
    site: Site = {}
    merged_first = sorted(pieces, key=lambda piece: piece.station == station)
    for piece in merged_first:
        site |= without_blanks(piece.site)
        site |= _of_the_mast(listed.get(piece.station, {}), has_several_heights or bool(piece.sensor))
    site |= _of_the_mast(listed.get(station, {}), has_several_heights)
    site |= listed.get(name, {})
    if any("utc_offset_h" in listed.get(key, {}) for key in (station, name, pieces[0].station)):
        site.pop("zone_is_assumed", None)
    site.pop("first_position", None)
    return site


def _of_the_mast(site: Site, has_several_heights: bool) -> Site:
    """Take from a mast's row in a list of sites what holds for each anemometer: the place, but not the height."""
    if not has_several_heights:
        return site
    return {key: value for key, value in site.items() if key != "height_m"}


def _findings_of_readers(station: str, pieces: list[Piece]) -> list[Finding]:
    """Count the values that were dropped or doubted while the files were read."""
    details = {"missing_code": "such as 999 or -9999", "provider_flag": "rejected or modelled by the provider"}
    findings = []
    for check, detail in details.items():
        count = sum(piece.dropped.get(check, 0) for piece in pieces)
        if count:
            findings.append(Finding(station, check, "values dropped", count, detail))
    suspect = sum(piece.suspect for piece in pieces)
    if suspect:
        findings.append(Finding(station, "provider_doubt", "reported", suspect, "marked as suspect, and kept"))
    return findings


def _at_one_height(station: str, pieces: list[Piece], site: Site) -> tuple[list[Piece], list[Finding]]:
    """Bring the speeds from before an anemometer was moved to the height that the station is given."""
    adjusted = []
    findings = []
    for piece in pieces:
        height = without_blanks(piece.site).get("height_m")
        if piece.record is not None and height and height != site["height_m"]:
            gain = anemometer_gain(height, site["height_m"], site.get("surface") == WATER)
            record = replace(piece.record, speed=piece.record.speed * np.float32(gain))
            piece = replace(piece, record=record)
            detail = f"× {gain:.3f}, from {height:g} m to {site['height_m']:g} m"
            findings.append(Finding(station, "anemometer_height", "adjusted", len(record), detail))
        adjusted.append(piece)
    return adjusted, findings


def _origins(pieces: list[Piece]) -> str:
    """Name the first few files of some pieces, for a message."""
    return listing(dict.fromkeys(piece.origin for piece in pieces), 3)


def _require_one_series(station: str, pieces: list[Piece], site: Site) -> None:
    """Refuse repeated times whose speeds often differ: they are several stations, heights or hours taken for one."""
    records = _in_utc(_records(pieces), site)
    time = np.concatenate([record.time for record in records])
    if (time[1:] > time[:-1]).all():
        return
    order = np.argsort(time, kind="stable")
    time = time[order]
    speed = np.concatenate([record.speed for record in records])[order]
    conflicts = (time[1:] == time[:-1]) & (abs(np.diff(speed)) > _SAME_SPEED)
    count = int(conflicts.sum())
    # Even a short record may have a conflict or two, such as in the hour that autumn repeats.
    tolerated = max(_MOST_REPEATED * len(time), min(2, len(time) // 8))
    if count <= tolerated:
        return
    first_time = time[1:][conflicts][0]
    involved = [piece for piece, record in zip(pieces, records, strict=True) if first_time in record.time]
    raise GeowindError(
        f"{_origins(involved)}: {count} of the {len(time)} rows of {station} repeat a time with another speed, first "
        f"at {pd.Timestamp(first_time)}. {_remedy_for_conflicts(involved, count / len(time))}"
    )


def _remedy_for_conflicts(pieces: list[Piece], share: float) -> str:
    """Advise on repeated times. To keep the first is safe only if they are too few to be a series of their own."""
    headers = dict.fromkeys(f"'{header}'" for piece in pieces for header in piece.distinguishing_columns)
    sentences = [f"The columns {listing(headers)} could tell them apart."] if headers else []
    if len({piece.origin for piece in pieces}) > 1:
        sentences.append("If the files are of different stations, add a column station_id to each.")
    else:
        sentences.append(
            "Name the column of the station, hour, minute or height, as in `columns: {station: NAME}` "
            "(--column station=NAME), or keep one series with `where` (--where COLUMN=VALUE)."
        )
    if share < _LEAST_SHARE_OF_A_SERIES:
        sentences.append("If they are only repeated reports, state `keep_first: true` (--keep-first).")
    return " ".join(sentences)


def _require_one_place(station: str, pieces: list[Piece]) -> None:
    """Refuse rows whose positions lie too far apart for one station that was moved."""
    first_positions = [piece.site.get("first_position", (np.nan, np.nan)) for piece in pieces]
    last_positions = [(piece.site.get("lon", np.nan), piece.site.get("lat", np.nan)) for piece in pieces]
    degrees = np.array(first_positions + last_positions, float)
    is_known = np.isfinite(degrees).all(axis=1) & degrees.any(axis=1)  # Two zeros stand for no position.
    if not is_known.any():
        return
    lon, lat = degrees[is_known].T
    points = on_sphere(lon, lat)
    distance = np.linalg.norm(points - points[0], axis=1).max()
    if distance > _FARTHEST_MOVE:
        raise GeowindError(
            f"{_origins(pieces)}: the rows of {station} have positions {distance / 1000:,.0f} km apart. If they are of "
            "several stations, add a column station_id. If not, give its position in a sites table (`sites`, --sites)."
        )


def _in_utc(records: list[Record], site: Site) -> list[Record]:
    """Shift the records that are in local standard time, if the site's offset is known."""
    if "utc_offset_h" not in site:
        return records
    return [record.in_utc(site["utc_offset_h"]) if record.clock == "local" else record for record in records]


def _concatenated(station: str, pieces: list[Piece], site: Site) -> Record:
    """Make one record, in time order. Repeated times stay in the order in which they were read."""
    records = _in_utc(_records(pieces), site)
    in_utc = [record.clock == "utc" for record in records]
    if any(in_utc) and not all(in_utc):
        raise GeowindError(
            f"{_origins(pieces)}: some files of {station} are in UTC and others are not. "
            "State `timezone` (--timezone) for those, or add `utc_offset_h` to the sites table."
        )
    direction = None
    if any(record.direction is not None for record in records):
        direction = np.concatenate([_directions_or_nan(record) for record in records])
    time = np.concatenate([record.time for record in records])
    speed = np.concatenate([record.speed for record in records])
    whole = Record(time, speed, direction, records[0].clock)
    return whole.take(np.argsort(time, kind="stable"))


def _directions_or_nan(record: Record) -> np.ndarray:
    if record.direction is None:
        return np.full(len(record), np.nan, np.float32)
    return record.direction
