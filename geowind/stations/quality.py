"""Quality control. Certainly wrong values are dropped. A doubtful station is reported, and by default is kept."""

import calendar
from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geowind.stations.record import Record

Doubt = Literal[
    "part_day",
    "unbalanced_seasons",
    "step_change",
    "co_located",
    "coarse_position",
    "swapped_position",
    "many_calms",
    "spiky_maxima",
    "at_sea",
]
"""The doubts about a station, any of which `stations.drop` can make a reason to leave it out."""
LEFT_OUT = "station left out"
"""The action of a finding that removes its station."""
MOVED = "station moved"
"""The action of a finding that changes its station's position."""
Completeness = Literal["papers", "thesis", "valid_year", "twelve_months"]
"""The rules for how complete a record must be."""
FASTEST = 75.0
"""The highest speed that is believed, in m/s."""
WIDEST_MAXIMA = 0.3
"""The highest ratio of the standard deviation of annual maxima to their mean that raises no doubt."""

# Checks of single values.
_SPIKE_EXCESS = 15.0  # m/s above both neighbours
_SPIKE_RATIO = 2.5
_STUCK_HOURS = 48
_STUCK_CALM_HOURS = 120

# Checks of a whole record.
_SEASONS = ("DJF", "MAM", "JJA", "SON")
_LEAST_SEASON_SHARE = 0.15
_FEWEST_FOR_DAILY_CHECK = 72  # observations
_FEWEST_WHOLE_DAYS = 15  # half of a month
_FEWEST_MONTHS_FOR_STEP = 36
_SMALLEST_STEP = 1.2  # the ratio of the speeds on its two sides
_LEAST_F_STATISTIC = 36  # a step of six standard errors

# Checks of a station among the others.
_FEWEST_TO_COMPARE = 4  # stations
_SAME_PLACE = 1000.0  # metres
_FAR_FROM_OTHERS = 1e6  # metres
_CALM_NEIGHBOURS = 8
_CALM_EXCESS = 0.2  # the share of the hours
_EARTH_RADIUS = 6_371_000  # metres


class Finding(NamedTuple):
    """Something that a check found, as one row of the quality report.

    Attributes
    ----------
    station_id : str
        The station. It is empty if the finding is about a file.
    check : str
        The name of the check.
    action : str
        What was done, such as "values dropped", "adjusted", "reported" or `LEFT_OUT`.
    values : int
        How many values it concerns, or 0 if they are not counted.
    detail : str
        What was found, in words for the user.
    network : str
        The station's network, if the study has several.
    """

    station_id: str
    check: str
    action: str
    values: int
    detail: str
    network: str = ""


def report(findings: list[Finding]) -> pd.DataFrame:
    """Make the quality report.

    Parameters
    ----------
    findings : list of Finding
        What the checks found.

    Returns
    -------
    pandas.DataFrame
        One row for each finding, sorted by station. It has the column `network` only if some finding names one.
    """
    table = pd.DataFrame(sorted(findings), columns=Finding._fields)
    if any(finding.network for finding in findings):
        return table
    return table.drop(columns="network")


def clean(station: str, record: Record, checks: bool) -> tuple[Record, list[Finding]]:
    """Drop the bad values from a record.

    Parameters
    ----------
    station : str
        The station that the findings name.
    record : Record
        Its observations, in time order.
    checks : bool
        Whether to drop spikes and stuck runs. Impossible speeds and repeated times are always dropped.

    Returns
    -------
    record : Record
        The observations that remain.
    findings : list of Finding
        One for each check that dropped something.
    """
    tests = {"impossible_speed": _impossible, "repeated_time": _repeated}
    if checks:
        tests |= {"spike": _spikes, "stuck_sensor": _stuck}
    findings = []
    for name, test in tests.items():
        if not len(record):
            break
        bad = test(record)
        if bad.any():
            first = bad.argmax()
            detail = f"first at {record.time[first]}, {record.speed[first]:.1f} m/s"
            findings.append(Finding(station, name, "values dropped", int(bad.sum()), detail))
            record = record.take(~bad)
    return record, findings


def _impossible(record: Record) -> np.ndarray:
    is_possible = (record.speed >= 0) & (record.speed <= FASTEST)
    return ~is_possible


def _repeated(record: Record) -> np.ndarray:
    """Mark every observation of a time but the first."""
    return np.concatenate([[False], record.time[1:] == record.time[:-1]])


def _spikes(record: Record) -> np.ndarray:
    """Mark the speeds that are far above both of their neighbours, when both are within three hours."""
    speed = record.speed
    is_short_gap = np.diff(record.time) <= np.timedelta64(3, "h")
    faster_neighbour = np.maximum(speed[:-2], speed[2:])
    limit = np.maximum(faster_neighbour + _SPIKE_EXCESS, faster_neighbour * _SPIKE_RATIO)
    is_spike = np.zeros(len(speed), bool)
    is_spike[1:-1] = is_short_gap[:-1] & is_short_gap[1:] & (speed[1:-1] > limit)
    return is_spike


def _stuck(record: Record) -> np.ndarray:
    """Mark runs of one value for two days, or of calm for five. Real winter calms in valleys last up to a few days."""
    starts = np.flatnonzero(np.diff(record.speed, prepend=np.nan) != 0)
    lengths = np.diff(starts, append=len(record))
    ends = starts + lengths - 1
    hours = (record.time[ends] - record.time[starts]) / np.timedelta64(1, "h") + 1
    limit = np.where(record.speed[starts] == 0, _STUCK_CALM_HOURS, _STUCK_HOURS)
    # A run must be long both in time and in observations, so that neither a gap nor a fast logger makes one.
    is_stuck = np.minimum(hours, lengths) >= limit
    return np.repeat(is_stuck, lengths)


def record_doubts(record: Record, utc_offset: float, whole_year: bool) -> Iterator[tuple[Doubt, str]]:
    """Check whether a record may misrepresent its station's climate.

    Parameters
    ----------
    record : Record
        One observation or more, in time order.
    utc_offset : float
        Hours from UTC to local standard time.
    whole_year : bool
        Whether the record is meant to cover all seasons.

    Yields
    ------
    doubt : str
        `part_day`, `unbalanced_seasons` or `step_change`.
    detail : str
        What was found, in words for the user.
    """
    by_hour = np.bincount(record.local_time(utc_offset).astype(int) // 3600 % 24, minlength=24)
    by_quarter_day = by_hour.reshape(4, 6).sum(axis=1)
    if len(record) >= _FEWEST_FOR_DAILY_CHECK and by_quarter_day.min() < 0.5 * by_quarter_day.max():
        covered = np.count_nonzero(by_hour > 0.5 * by_hour.max())
        yield "part_day", f"only {covered} hours of the day are well covered"

    months = record.months(utc_offset)
    shares = np.bincount((months + 1) % 12 // 3, minlength=4) / len(months)  # in the order of `_SEASONS`
    if whole_year and shares.min() < _LEAST_SEASON_SHARE:
        yield "unbalanced_seasons", f"{_SEASONS[shares.argmin()]} has {shares.min():.0%} of the hours"

    if step := _step_change(months, record.speed):
        yield "step_change", step


def _step_change(months: np.ndarray, speed: np.ndarray) -> str | None:
    """Describe a lasting change in the speeds, if there is a large and significant one.

    The logarithms of the monthly means, less their annual cycle, are split where a step explains the most variance.
    Each side must have a year or more.
    """
    counts = np.bincount(months - months[0])
    sums = np.bincount(months - months[0], speed)
    full_months = np.flatnonzero((counts >= 0.5 * counts.max()) & (sums > 0))
    total = len(full_months)
    if total < _FEWEST_MONTHS_FOR_STEP:
        return None
    log_means = pd.Series(np.log(sums[full_months] / counts[full_months]))
    annual_cycle = log_means.groupby(full_months % 12).transform("mean")
    anomalies = (log_means - annual_cycle).to_numpy()

    # The anomalies sum to zero, so their sum before a split gives the difference between the means of its two sides.
    months_before = np.arange(12, total - 11)
    weights = months_before * (total - months_before) / total
    steps = -anomalies.cumsum()[months_before - 1] / weights
    best = int((weights * steps**2).argmax())
    explained = weights[best] * steps[best] ** 2
    residual_variance = max((anomalies**2).sum() - explained, 1e-12) / (total - 2)
    if abs(steps[best]) < np.log(_SMALLEST_STEP) or explained < _LEAST_F_STATISTIC * residual_variance:
        return None
    year, month = divmod(int(months[0] + full_months[months_before[best]]), 12)
    return f"speeds change by {np.expm1(steps[best]):+.0%} from {year}-{month + 1:02}"


def incomplete(record: Record, utc_offset: float, rule: Completeness, years: tuple[int, int] | None) -> str | None:
    """Test a record against one of the rules of completeness.

    Parameters
    ----------
    record : Record
        One observation or more, of all seasons.
    utc_offset : float
        Hours from UTC to local standard time, in which days and years are counted.
    rule : {"papers", "thesis", "valid_year"}
        `papers` asks for a span of 20 years, 10 of them with under two months missing. `thesis` asks for under 10 %
        of the hours missing. `valid_year` asks for one year with 292 whole days.
    years : tuple of int or None
        The first and the last year that `thesis` counts. With None, they are the record's own.

    Returns
    -------
    str or None
        Why the record fails, or None if it passes.
    """
    hours = np.unique(record.local_time(utc_offset).astype("datetime64[h]"))
    if rule == "papers":
        return _too_few_years(hours)
    if rule == "thesis":
        return _too_many_gaps(hours, years)
    if rule == "twelve_months":
        return _months_lacking(hours)
    return _no_valid_year(hours)


def _months_lacking(hours: np.ndarray) -> str | None:
    """Name the months of the year that have too few whole days, in all years together.

    A day is whole if it has a report in each quarter, so that a station which reports every six hours counts.
    """
    quarters = np.unique(hours.astype(np.int64) // 6)
    days, quarters_per_day = np.unique(quarters // 4, return_counts=True)
    months = days[quarters_per_day == 4].astype("datetime64[D]").astype("datetime64[M]").astype(int) % 12
    lacking = np.flatnonzero(np.bincount(months, minlength=12) < _FEWEST_WHOLE_DAYS)
    if not len(lacking):
        return None
    names = ", ".join(calendar.month_abbr[month + 1] for month in lacking.tolist())
    return f"under {_FEWEST_WHOLE_DAYS} whole days in {names}"


def _hours_by_year(hours: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give the years that have some of these hours, and how many each has."""
    return np.unique(hours.astype("datetime64[Y]").astype(int) + 1970, return_counts=True)


def _too_few_years(hours: np.ndarray) -> str | None:
    years, counts = _hours_by_year(hours)
    span = years[-1] - years[0] + 1
    ten_months = 8760 * 10 / 12  # hours
    good_years = int((counts > ten_months).sum())
    if span >= 20 and good_years >= 10:
        return None
    return f"{span} years, {good_years} with under two months missing; 20 and 10 are needed"


def _too_many_gaps(hours: np.ndarray, period: tuple[int, int] | None) -> str | None:
    years, _ = _hours_by_year(hours)
    first, last = period or (years[0], years[-1])
    hours_per_year = 8766  # on average, with leap years
    missing = 1 - len(hours) / (hours_per_year * (last - first + 1))
    if missing < 0.1:
        return None
    return f"{missing:.0%} of the hours are missing; under 10 % may be"


def _no_valid_year(hours: np.ndarray) -> str | None:
    days, hours_per_day = np.unique(hours.astype("datetime64[D]"), return_counts=True)
    whole_days = days[hours_per_day == 24]
    _, whole_days_per_year = np.unique(whole_days.astype("datetime64[Y]"), return_counts=True)
    most = whole_days_per_year.max(initial=0)
    if most >= 0.8 * 365:
        return None
    return f"the best year has {most} whole days; 292 are needed"


def position_doubts(
    sites: Mapping[str, Mapping[str, Any]], hours: Mapping[str, int]
) -> Iterator[tuple[str, Doubt, str]]:
    """Check the positions of a network's stations.

    Parameters
    ----------
    sites : mapping
        Each station's `lon` and `lat`, in degrees. A station without them is not checked.
    hours : mapping
        The length of each station's record. Of two stations on one spot, the one with the shorter record is named.

    Yields
    ------
    station : str
        The station in doubt.
    doubt : str
        `coarse_position`, `co_located` or `swapped_position`.
    detail : str
        What was found, in words for the user.
    """
    names = [name for name, site in sites.items() if not pd.isna([site.get("lon"), site.get("lat")]).any()]
    if not names:
        return
    degrees = np.array([[sites[name]["lon"], sites[name]["lat"]] for name in names], float)
    has_two_decimals = (abs(degrees - degrees.round(2)) < 1e-9).all(axis=1)
    for name in np.array(names)[has_two_decimals]:
        yield str(name), "coarse_position", "two decimals place it to about 1 km"

    lon, lat = degrees.T
    positions = on_sphere(lon, lat)
    for pair in sorted(KDTree(positions).query_pairs(_SAME_PLACE)):
        shorter, longer = sorted((names[row] for row in pair), key=lambda name: hours[name])
        yield shorter, "co_located", f"within 1 km of {longer}; if renumbered, join them with `merge`"

    if len(names) >= _FEWEST_TO_COMPARE:
        centre = np.median(positions, axis=0)
        distances = np.linalg.norm(positions - centre, axis=1)
        distances_if_swapped = np.linalg.norm(on_sphere(lon=lat, lat=lon) - centre, axis=1)
        seems_swapped = (distances > _FAR_FROM_OTHERS) & (distances_if_swapped < distances / 3)
        for name in np.array(names)[seems_swapped]:
            yield str(name), "swapped_position", "far from the others, but among them if lon and lat are swapped"


def climate_doubts(table: pd.DataFrame) -> Iterator[tuple[str, Doubt, str]]:
    """Check the annual maxima and the calms of a network's stations.

    Far more calms than the neighbours have usually mean a seized anemometer, or gaps that were written as zeros.

    Parameters
    ----------
    table : pandas.DataFrame
        The station table, indexed by station. A check is skipped if its columns are absent.

    Yields
    ------
    station : str
        The station in doubt.
    doubt : str
        `spiky_maxima` or `many_calms`.
    detail : str
        What was found, in words for the user.
    """
    if "annual_max_sd" in table:
        variation = table["annual_max_sd"] / table["annual_max_mean"]
        for station, share in variation[variation > WIDEST_MAXIMA].items():
            yield station, "spiky_maxima", f"their standard deviation is {share:.0%} of their mean"

    with_calms = table.reindex(columns=["lon", "lat", "calm_fraction"]).dropna()
    if len(with_calms) < _FEWEST_TO_COMPARE:
        return
    positions = on_sphere(with_calms["lon"].to_numpy(float), with_calms["lat"].to_numpy(float))
    _, nearest = KDTree(positions).query(positions, min(_CALM_NEIGHBOURS + 1, len(with_calms)))
    neighbours = nearest[:, 1:]  # The nearest of all is the station itself.
    calms = with_calms["calm_fraction"].to_numpy(float)
    usual_calms = np.median(calms[neighbours], axis=1)
    for station, own, usual in zip(with_calms.index, calms, usual_calms, strict=True):
        if own > max(usual + _CALM_EXCESS, 2 * usual):
            yield station, "many_calms", f"{own:.0%} of the hours are calm, and {usual:.0%} at its neighbours"


def on_sphere(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Turn longitudes and latitudes into points in space, between which straight distances can be taken.

    Parameters
    ----------
    lon, lat : numpy.ndarray
        Degrees, with one value for each place.

    Returns
    -------
    numpy.ndarray
        (places, 3), in metres from the centre of a spherical Earth.
    """
    lon = np.radians(lon)
    lat = np.radians(lat)
    return _EARTH_RADIUS * np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
