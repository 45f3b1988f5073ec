"""From records to one row for each station that the settings admit."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from geowind.core.errors import GeowindError, listing
from geowind.core.notices import log_detail
from geowind.core.progress import log, track
from geowind.distributions.height import LOWEST_MAST, STATION_HEIGHT, anemometer_gain
from geowind.stations.cycles import cycles_of
from geowind.stations.maxima import annual_maxima
from geowind.stations.network import Network, read_network
from geowind.stations.quality import (
    LEFT_OUT,
    Doubt,
    Finding,
    climate_doubts,
    incomplete,
    position_doubts,
    record_doubts,
)
from geowind.stations.ready import read_summary
from geowind.stations.record import Record, utc_offset
from geowind.stations.roses import rose_of
from geowind.stations.settings import StationSettings
from geowind.stations.statistics import speed_statistics, tally_of, without_calms
from geowind.stations.table import ADJUSTED_FROM, MAXIMA, WATER, Stations, Tally
from geowind.tables.vocabulary import AVERAGING

_LEADING_COLUMNS = ("station_id", "name", "lon", "lat", "elevation_m", "utc_offset_h")
_MOST_NAMED = 5  # stations in one line of the log


def load_stations(settings: StationSettings, network: Network | None = None, as_measured: bool = False) -> Stations:
    """Read, summarise and check the stations of one source.

    Parameters
    ----------
    settings : StationSettings
        A section that has `records` or `summary`. Of a table with several networks, only the first is taken.
    network : Network, optional
        The section's records, if they have already been read.
    as_measured : bool
        As for `admitted`. It applies only to records.

    Returns
    -------
    Stations
        The stations that the settings admit, with what was dropped or doubted and why.

    Raises
    ------
    GeowindError
        If the source cannot be read, or no station is admitted.
    """
    if settings.summary:
        first_network = read_summary(settings.summary, settings)[0]
        return admitted(first_network.stations, settings)
    stations = summarise(network or read_network(settings), settings)
    return admitted(stations, settings, as_measured)


def admitted(stations: Stations, settings: StationSettings, as_measured: bool = False) -> Stations:
    """Check the stations of one network, log the findings, and leave out the stations that the settings do not admit.

    Parameters
    ----------
    stations : Stations
        The network, with the findings so far.
    settings : StationSettings
        The section, for its `exclude`, `min_hours` and `drop`.
    as_measured : bool
        Whether to keep out of the log what is only reported or adjusted. This is for masts, which may be close
        together, seasonal and at any height.

    Returns
    -------
    Stations
        The stations that remain, with all findings.

    Raises
    ------
    GeowindError
        If none remains.
    """
    is_excluded = stations.table["station_id"].isin(settings.exclude)
    stations = stations.take(np.flatnonzero(~is_excluded))
    table = stations.table.set_index("station_id")
    findings = [*stations.findings, *_too_little_wind(table, settings.hours_needed)]
    table = _without_left_out(table, findings)

    # Only the stations that remain are compared with one another.
    doubts = [*position_doubts(table.to_dict("index"), table["hours"].fillna(0)), *climate_doubts(table)]
    findings += [_finding_of(station, doubt, detail, settings) for station, doubt, detail in doubts]
    table = _without_left_out(table, findings)

    if as_measured:
        announce([finding for finding in findings if finding.action not in ("reported", "adjusted")])
    else:
        announce(findings)
    if table.empty:
        raise GeowindError(
            f"{stations.origin}: no station has {settings.hours_needed} valid hours with some wind and passes the "
            "checks. Give longer records, or lower `min_hours` (--min-hours)."
        )
    return replace(stations, table=table.reset_index(), findings=tuple(findings))


def _too_little_wind(table: pd.DataFrame, hours_needed: int) -> list[Finding]:
    """Find the stations that have too few hours, or only calm ones."""
    findings = []
    for station, row in table.iterrows():
        if row["hours"] < hours_needed:
            detail = f"under {hours_needed} valid hours"
            findings.append(Finding(station, "too_few_hours", LEFT_OUT, int(row["hours"]), detail))
        elif row.get("calm_fraction", 0) >= 1:
            findings.append(Finding(station, "no_wind", LEFT_OUT, 0, "every hour is calm"))
    return findings


def _without_left_out(table: pd.DataFrame, findings: list[Finding]) -> pd.DataFrame:
    left_out = [finding.station_id for finding in findings if finding.action == LEFT_OUT]
    return table.drop(left_out, errors="ignore")


def _finding_of(station: str, doubt: Doubt, detail: str, settings: StationSettings) -> Finding:
    """Turn a doubt into a finding, which leaves the station out only if the settings ask for that."""
    action = LEFT_OUT if doubt in settings.drop else "reported"
    return Finding(station, doubt, action, 0, detail)


def announce(findings: list[Finding]) -> None:
    """Log one line for each check and action, with the first few stations that it concerns.

    Parameters
    ----------
    findings : list of Finding
        What the checks found. A line is a warning if stations were left out, or if a position or a height may be wrong.
    """
    groups: dict[tuple[str, str], list[Finding]] = defaultdict(list)
    for finding in findings:
        if finding.station_id:
            groups[finding.check, finding.action].append(finding)
    for (check, action), group in groups.items():
        count = f"{sum(finding.values for finding in group)} " if action == "values dropped" else ""
        stations = listing(dict.fromkeys(finding.station_id for finding in group), _MOST_NAMED)
        is_serious = action == LEFT_OUT or check in ("swapped_position", "no_height", "at_sea", "part_day")
        can_be_dropped = action != LEFT_OUT and check in ("at_sea", "part_day")
        remedy = f" Such stations can make a map too windy. To leave them out, add {check} to `drop`."
        write = log.warning if is_serious else log_detail
        write("Quality, %s: %s%s: %s.%s", check, count, action, stations, remedy if can_be_dropped else "")


def summarise(network: Network, settings: StationSettings) -> Stations:
    """Reduce each record to one row of the station table.

    The speeds of an anemometer below 20 m are brought to 10 m by the logarithmic profile of open country, or of water.
    Those of a higher one stay at their own height.

    Parameters
    ----------
    network : Network
        The records.
    settings : StationSettings
        The section, which chooses the months and years, the quantiles and the checks.

    Returns
    -------
    Stations
        A row for every record, and a tally of speeds for each that has some wind. No station is left out yet.
    """
    rows = []
    tallies = {}
    findings = list(network.findings)
    for station, whole in track(network.records.items(), "Summarising", len(network.records)):
        site = {"lon": np.nan, "lat": np.nan} | network.sites[station]
        if settings.surface:
            site["surface"] = settings.surface
        on_water = site.get("surface") == WATER
        offset = utc_offset(site)
        averaging = site.pop(AVERAGING.name, 0)
        holds_means = whole.holds_means(averaging)
        if holds_means:
            findings += _findings_of_means(station, whole, averaging, offset, settings)
            whole = whole.spread_over_hours()
        record = whole.during(settings.season, settings.years, offset)
        row = {"station_id": station, **site, "hours": record.hours(), "calm_fraction": 1.0}
        if record.speed.any():
            findings += _doubts(station, whole, record, offset, settings, on_water)
            height = site.get("height_m", STATION_HEIGHT)
            factor = 1.0
            if height != STATION_HEIGHT and height < LOWEST_MAST:
                row["height_m"] = STATION_HEIGHT
                row[ADJUSTED_FROM] = height
                factor = anemometer_gain(height, STATION_HEIGHT, on_water)
                detail = f"× {factor:.3f}, from {height:g} m{' over water' if on_water else ''}"
                findings.append(Finding(station, "anemometer_height", "adjusted", len(record), detail))
            if holds_means:
                row |= {"mean_speed": round(factor * record.speed.mean(dtype=float), 5), "calm_fraction": np.nan}
                row |= _years(record, offset) | cycles_of(record, np.nan, offset, settings.season)
            else:
                columns, tallies[station], spikes = _wind_climate(record, factor, offset, settings)
                row |= columns | cycles_of(record, site["lon"], offset, settings.season)
                if spikes:
                    detail = "passed over as annual maxima"
                    findings.append(Finding(station, "spike_in_maxima", "values dropped", spikes, detail))
        rows.append(row)
    return Stations(_as_table(rows), settings.probabilities, network.origin, tallies, tuple(findings))


def _doubts(
    station: str, whole: Record, record: Record, offset: float, settings: StationSettings, on_water: bool
) -> list[Finding]:
    """Check the chosen `record` of a station. Completeness is judged on all seasons of its `whole` record.

    A station on water teaches month by month, so it need not have them all.
    """
    doubts = record_doubts(record, offset, whole_year=not (settings.season or on_water))
    findings = [_finding_of(station, doubt, detail, settings) for doubt, detail in doubts]
    if settings.completeness and not on_water:
        all_seasons = whole.during((), settings.years, offset)
        reason = incomplete(all_seasons, offset, settings.completeness, settings.years)
        if reason:
            findings.append(Finding(station, "incomplete", LEFT_OUT, 0, reason))
    return findings


def _findings_of_means(
    station: str, record: Record, averaging_hours: float, offset: float, settings: StationSettings
) -> list[Finding]:
    """Say that a record teaches only its mean. Values at one time of day, other than midnight, may be no means."""
    detail = f"one value in {record.step_hours():g} hours, so it gives no distribution"
    findings = [Finding(station, "means_only", "reported", len(record), detail)]
    is_dated_only = any(not (time.astype(np.int64) % 86400).any() for time in (record.time, record.local_time(offset)))
    if not (averaging_hours or is_dated_only):
        findings.append(_finding_of(station, "part_day", "one value a day, which may be of one hour", settings))
    return findings


def _years(record: Record, offset: float) -> dict[str, int]:
    first, last = record.take(np.array([0, -1])).months(offset) // 12
    return {"first_year": first, "last_year": last}


def _wind_climate(
    record: Record, factor: float, offset: float, settings: StationSettings
) -> tuple[dict[str, Any], Tally, int]:
    """Give a record's columns of the station table, its tally, and the number of spikes among its annual maxima.

    Every speed is multiplied by `factor`. `offset` is the hours from UTC to local standard time.
    """
    speed = factor * record.speed.astype(float)
    weights = record.weights()
    rose = rose_of(record, weights, factor)
    if weights is None:
        speed.sort()  # One sort serves every quantile and the tally.
    if settings.calms == "drop":
        speed, weights = without_calms(speed, weights)
    columns: dict[str, Any] = speed_statistics(speed, weights, settings)
    columns |= _years(record, offset)

    spikes = 0
    maxima = annual_maxima(record, offset, settings.checks)
    if maxima is not None:
        mean_and_sd = factor * np.array([maxima.speeds.mean(), maxima.speeds.std(ddof=1)])
        columns.update(zip(MAXIMA, mean_and_sd.round(3).tolist(), strict=True))
        spikes = maxima.spikes
    return columns | rose, tally_of(speed, weights), spikes


def _as_table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """Make the station table, with the columns of the site first."""
    table = pd.DataFrame(rows).drop(columns="typical_year", errors="ignore")
    if "height_m" in table:  # It is now the height of each row's figures, and says something only if there is a mast.
        table["height_m"] = table["height_m"].fillna(STATION_HEIGHT)
        if (table["height_m"] < LOWEST_MAST).all():
            table = table.drop(columns="height_m")
    leading = [name for name in _LEADING_COLUMNS if name in table]
    table = table[[*leading, *table.columns.drop(leading)]]
    return table.astype(
        {name: "Int64" for name in ("first_year", "last_year") if name in table}
    ).copy()  # in few blocks
