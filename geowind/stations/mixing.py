"""One station table from all of a study's networks."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geowind.core.errors import GeowindError, listing, suggestion
from geowind.core.progress import log
from geowind.stations.period import PERIOD_YEARS, Years, adjust_to_period, annual_anomalies, donors_of, latest_period
from geowind.stations.ready import Summary, read_summary
from geowind.stations.remembered import summarised_records
from geowind.stations.settings import StationSettings
from geowind.stations.summary import admitted
from geowind.stations.table import PERIOD, Stations, station_key

_YEARS_THAT_MATTER = 5
_INTEGER_COLUMNS = ("hours", "first_year", "last_year", "period_first_year", "period_last_year")


def load_networks(settings: StationSettings) -> Stations:
    """Read, check and join every network of a study, and bring its stations to the reference period.

    Parameters
    ----------
    settings : StationSettings
        The study's `stations` section.

    Returns
    -------
    Stations
        One row for each station, which keeps what that station measured. A site that several networks have has a row
        in each.

    Raises
    ------
    GeowindError
        If a source cannot be read, a network has no usable station, two networks share a name, `reference` names none
        of them, or the stations cannot be brought to the years that were asked for.
    """
    networks: dict[str, Stations] = {}
    dated_means = []
    for source, network_settings in settings.split().items():
        for name, stations, means in _read(source, network_settings):
            if name in networks:
                raise GeowindError(f"{stations.origin}: two networks are called '{name}'. Rename one.")
            networks[name] = admitted(stations, network_settings)
            if means is not None:
                dated_means.append(means.assign(network=name))
    if settings.reference and settings.reference not in networks:
        raise GeowindError(f"stations.reference: no such network. {suggestion(settings.reference, networks)}")
    reference = settings.reference or next(iter(networks))
    return _in_period(_joined(networks, reference), dated_means, settings)


def _read(source: str, settings: StationSettings) -> list[Summary]:
    """Read the networks of one source. A network that has no name of its own takes that of the source."""
    if settings.summary:
        summaries = read_summary(settings.summary, settings)
        return [summary._replace(name=summary.name or source) for summary in summaries]
    return [Summary(source, summarised_records(settings), means=None)]


def _joined(networks: dict[str, Stations], reference: str) -> Stations:
    """Make one table. The reference network comes first, so that its row stands for a site that others have too."""
    first = networks[reference]
    if len(networks) == 1:
        return first
    ordered = {reference: first} | networks
    tables = []
    tallies = {}
    findings = []
    for name, stations in ordered.items():
        tables.append(stations.table.assign(network=name))
        for station, tally in stations.tallies.items():
            tallies[station_key(name, station)] = tally
        findings += [finding._replace(network=name) for finding in stations.findings]
    table = pd.concat(tables, ignore_index=True)
    leading = ["station_id", "network"]
    table = table[[*leading, *table.columns.drop(leading)]]
    table = table.astype({name: "Int64" for name in _INTEGER_COLUMNS if name in table}).copy()  # in few blocks
    sizes = listing(f"{name} ({len(stations)})" for name, stations in ordered.items())
    log.info("Networks: %s. The map is of '%s'.", sizes, reference)
    return Stations(table, first.probabilities, f"{first.origin} (and others)", tallies, tuple(findings), reference)


def _in_period(stations: Stations, dated_means: list[pd.DataFrame], settings: StationSettings) -> Stations:
    """Bring the stations to the period that the settings state, or to the one that their long records allow."""
    anomalies = pd.DataFrame()
    if dated_means and settings.period != "none":
        anomalies = _anomalies_of(stations, dated_means)
    automatic = latest_period(anomalies)
    if isinstance(settings.period, tuple) and settings.period != reference_period(stations):
        return adjust_to_period(stations, anomalies, settings.period)
    if automatic and settings.period == "auto":
        return adjust_to_period(stations, anomalies, settings.years or _nearest_period(stations, anomalies, automatic))
    if settings.period == "none":
        stations = replace(stations, table=stations.table.drop(columns=list(PERIOD), errors="ignore"))
    if settings.years:
        first, last = settings.years
        within_years = (stations.column("first_year") >= first) & (stations.column("last_year") <= last)
        if not within_years.all():
            raise GeowindError(
                f"{stations.origin}: `years` needs hours, or long monthly or annual means by which to bring a table "
                f"to {first}-{last}. Add those, or give a table of that period alone."
            )
    return stations


def _nearest_period(stations: Stations, anomalies: pd.DataFrame, of_long_records: Years) -> Years:
    """Follow the reference network to later years than the long records reach, or warn that the map does not."""
    last_years = stations.column("last_year")[stations.networks == stations.reference]
    last = int(np.median(last_years[np.isfinite(last_years)])) if np.isfinite(last_years).any() else 0
    if last - of_long_records[1] < _YEARS_THAT_MATTER:
        return of_long_records
    own = (last - PERIOD_YEARS + 1, last)
    if donors_of(anomalies, own).any():
        return own
    log.warning(
        "The map is of %d-%d, where the long records end, although most stations measured until %d. For the stations' "
        "own years, set `stations.period: none`.",
        *of_long_records,
        last,
    )
    return of_long_records


def _anomalies_of(stations: Stations, dated_means: list[pd.DataFrame]) -> pd.DataFrame:
    """Give the annual anomalies of the stations that passed the checks and have dated means."""
    means = pd.concat(dated_means, ignore_index=True)
    # With a single network, the stations' keys do not include its name.
    networks = means["network"] if stations.reference else np.full(len(means), "")
    means["key"] = list(map(station_key, networks, means["station_id"]))
    return annual_anomalies(means[means["key"].isin(stations.keys)])


def reference_period(stations: Stations) -> tuple[int, int] | None:
    """Give the years to which the stations have been brought.

    Parameters
    ----------
    stations : Stations
        The station table.

    Returns
    -------
    tuple of int or None
        The first and the last year, or None if the stations have been brought to no period.
    """
    first = stations.column("period_first_year")
    last = stations.column("period_last_year")
    if np.isnan(first + last).all():
        return None
    return int(np.nanmin(first)), int(np.nanmax(last))
