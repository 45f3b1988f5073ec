"""Station files that are named outside a study, and descriptions of what was loaded."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from geowind.core.entries import Scope
from geowind.core.guard import Inputs
from geowind.core.seasons import season_name
from geowind.core.settings import validate
from geowind.stations.mixing import reference_period
from geowind.stations.network import Network
from geowind.stations.quality import LEFT_OUT, MOVED, Finding
from geowind.stations.settings import StationSettings
from geowind.stations.table import Stations

Files: TypeAlias = str | Path | Sequence[str | Path]
"""One or several files, folders, patterns or archives."""


def settings_for_files(
    files: Files, sites: str | Path | None, options: Mapping[str, Any], scope: Scope
) -> StationSettings:
    """Build the `stations` section that a study of some files would have.

    Parameters
    ----------
    files : str, Path or sequence of them
        The records.
    sites : str, Path or None
        A table of the stations' positions.
    options : mapping
        Keys of the `stations` section, such as `min_hours`. Any other key, such as `units`, goes to each file's source.
    scope : Scope
        The folder that relative paths start from, and the catalog in which names are looked up.

    Returns
    -------
    StationSettings

    Raises
    ------
    GeowindError
        If an option is unknown or has a wrong value.
    """
    section = {key: value for key, value in options.items() if key in StationSettings.model_fields}
    source_keys = {key: value for key, value in options.items() if key not in section}
    names = [files] if isinstance(files, str | Path) else files
    section["records"] = [{"uri": str(name), **source_keys} for name in names]
    section["sites"] = sites
    return validate(StationSettings, section, "stations", scope)


def station_inputs(settings: StationSettings) -> Inputs:
    """Gather the files behind records that are named outside a study, so that no output replaces one.

    Parameters
    ----------
    settings : StationSettings
        The records and their sites.

    Returns
    -------
    Inputs
        The files alone. Their patterns are left out, because no later run will read them again.
    """
    files: list[Path] = []
    for entry in settings.sources().values():
        files += entry.inputs().files
    return Inputs(tuple(files))


def records_table(network: Network) -> pd.DataFrame:
    """Put all the records of a network into one table.

    Parameters
    ----------
    network : Network
        The records.

    Returns
    -------
    pandas.DataFrame
        One row for each report, with `station_id`, `time_utc`, `wind_speed_ms` and `wind_dir_deg`.

    Raises
    ------
    GeowindError
        If the time zone of a record is not known.
    """
    network.require_utc()
    tables = []
    for station, record in network.records.items():
        columns = {
            "station_id": station,
            "time_utc": pd.to_datetime(record.time, utc=True),
            "wind_speed_ms": record.speed,
            "wind_dir_deg": np.nan if record.direction is None else record.direction,
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def describe_period(stations: Stations, season: tuple[int, ...]) -> str:
    """Say which years and months some stations stand for.

    Parameters
    ----------
    stations : Stations
        The stations.
    season : tuple of int
        The months that were kept, from 1 to 12. It is empty for the whole year.

    Returns
    -------
    str
        Words such as "reference period 1995 to 2014, DJF only".
    """
    years = stations.table.filter(["first_year", "last_year"]).dropna().to_numpy(int)
    period = reference_period(stations)
    if period:
        description = f"reference period {period[0]} to {period[1]}"
    elif years.size:
        description = f"station records of {years.min()} to {years.max()}"
    else:
        description = "years not stated"
    if season:
        return f"{description}, {season_name(season)} only"
    return description


def describe_findings(findings: Sequence[Finding]) -> str:
    """Count what the quality checks found, and say how much data they dropped or changed.

    Parameters
    ----------
    findings : sequence of Finding
        The findings, which are the rows of `quality.csv`.

    Returns
    -------
    str
        Words such as "5 quality findings (1 station left out, 240 values dropped)".
    """

    def with_action(action: str) -> list[Finding]:
        return [finding for finding in findings if finding.action == action]

    def count_stations(action: str) -> int:
        return len({(finding.network, finding.station_id) for finding in with_action(action)})

    effects = [
        (len(with_action("file skipped")), "file", "skipped"),
        (count_stations(LEFT_OUT), "station", "left out"),
        (sum(finding.values for finding in with_action("values dropped")), "value", "dropped"),
        (count_stations("adjusted"), "station", "adjusted for height"),
        (count_stations(MOVED), "station", "moved"),
    ]
    phrases = [f"{_counted(count, noun)} {effect}" for count, noun, effect in effects if count]
    summary = ", ".join(phrases) or "no data dropped"
    return f"{_counted(len(findings), 'quality finding')} ({summary})"


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
