"""The steps that read station records without a study."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from geowind.core.entries import Scope
from geowind.core.errors import GeowindError, listing
from geowind.core.progress import log
from geowind.stations.loading import Files, records_table, settings_for_files
from geowind.stations.network import read_network
from geowind.stations.quality import report
from geowind.stations.record import utc_offset
from geowind.stations.settings import StationSettings
from geowind.stations.summary import load_stations
from geowind.study.catalog import read_catalogs

_KEYS_OF_SUMMARIES = ("min_hours", "probabilities", "quantiles", "calms", "drop", "completeness", "period", "reference")


def station_settings(files: Files, sites: str | Path | None, options: Mapping[str, Any]) -> StationSettings:
    """Build the settings for records that are named outside a study."""
    return settings_for_files(files, sites, options, Scope(Path.cwd(), read_catalogs([])))


def summarise_stations(files: Files, sites: str | Path | None = None, **options: Any) -> pd.DataFrame:
    """Read and check station records, and sum them up as one row for each station.

    Saved as CSV, the result can be a study's `stations.summary`, so that the records need to be read only once.

    Parameters
    ----------
    files : str, Path or sequence of them
        Files, folders, patterns or archives of records, in any of the formats that `docs/data.md` lists.
    sites : str or Path, optional
        A table with `station_id`, `lon` and `lat`, for records that have no positions. It may also have `elevation_m`,
        `height_m` and `utc_offset_h`.
    **options
        Every option of `read_records`, which say how to read and check the files, and these:

        - `min_hours` (int): the valid hours that a station needs. By default 4,000, or a season's share of that.
        - `probabilities` (list of float): the levels of the quantiles. By default 0.05 to 0.95, in steps of 0.075.
        - `quantiles` (str): "empirical", the default, or "pspline" for a monotone spline with its own 14 levels.
        - `calms` (str): "keep", the default, or "drop" to describe only the hours with wind.
        - `drop` (list of str): the doubts that leave a station out, such as "step_change". By default a doubtful
          station is only reported.
        - `completeness` (str): a rule on missing hours that a station must pass: "papers", "thesis" or "valid_year".

    Returns
    -------
    pandas.DataFrame
        One row for each station that is admitted. Speeds are in m/s at 10 m, except that a mast of 20 m or more keeps
        its own `height_m`.

        - `station_id`, `lon` and `lat`, and `name`, `elevation_m` and `utc_offset_h` where they are known.
        - `hours`, `first_year` and `last_year`.
        - `mean_speed`, `mean_cube` (m³/s³) and `calm_fraction`.
        - `speed_q5`, `speed_q12.5` and so on: the quantiles of all hours. `noncalm_q5` and so on leave out the calms.
        - With directions, `sector_frequency_0` and `sector_speed_0`, and so on for each sector of 30°.
        - With ten complete years, `annual_max_mean` and `annual_max_sd`.

        `attrs["quality"]` lists what was dropped or doubted, as dicts of `station_id`, `check`, `action`, `values` and
        `detail`.

    Raises
    ------
    GeowindError
        If a file cannot be read, if an option is unknown, or if no station is admitted.

    Examples
    --------
    >>> import geowind
    >>> import pandas as pd
    >>> times = pd.date_range("2024-01-01", periods=240, freq="h", tz="UTC")
    >>> hours = pd.DataFrame({"station_id": "A", "time_utc": times, "wind_speed_ms": [0, 2, 4, 10] * 60})
    >>> hours.assign(lon=-71.213, lat=46.812).to_csv("hours.csv", index=False)
    >>> stations = geowind.summarise_stations("hours.csv", min_hours=100)
    >>> stations[["station_id", "hours", "mean_speed", "calm_fraction"]]
      station_id  hours  mean_speed  calm_fraction
    0          A    240         4.0           0.25
    >>> [finding["check"] for finding in stations.attrs["quality"]]
    ['unbalanced_seasons']
    """
    stations = load_stations(station_settings(files, sites, options))
    if stations.table["lon"].isna().any():
        log.warning("Some stations have no position. To map with them, give a sites table (--sites).")
    stations.table.attrs["quality"] = report(list(stations.findings)).to_dict("records")
    return stations.table


def read_records(files: Files, sites: str | Path | None = None, **options: Any) -> pd.DataFrame:
    """Read station records in any format, and give their checked reports in one table.

    Impossible speeds, repeated times, spikes and the runs of a stuck sensor are dropped.

    Parameters
    ----------
    files : str, Path or sequence of them
        Files, folders, patterns or archives of records, in any of the formats that `docs/data.md` lists.
    sites : str or Path, optional
        A table with `station_id`, `lon` and `lat`. Its `utc_offset_h` gives the time zone of records in local time.
    **options
        How to read the files, where they do not say so themselves:

        - `units` (str): the unit of speed, such as "m/s", "km/h", "knots", "mph" or "0.1 m/s".
        - `scale`, `offset` (float): a factor on every speed, and a term that is then added in the file's unit.
        - `nodata` (float or list of float): codes for a missing value.
        - `height` (float): the anemometers' height above the ground, in metres.
        - `columns` (dict): the name of the column for "station", "time", "year", "month", "day", "hour", "minute",
          "speed", "direction", "height", "lon" or "lat". It may also be the column's number, as in "#3".
        - `header_line` (int): the line of the columns' names, counted from 1.
        - `delimiter` (str): the character between cells, or "tab" or "space".
        - `time_format` (str): the layout of the times, as for `strptime`.
        - `timezone` (str or float): "utc", "local", hours from UTC, or a name such as "America/Toronto".
        - `direction_units` (str): "degrees" or "tens".
        - `day_first` (bool): whether 01/02/2020 is the first of February.
        - `encoding` (str): a code page, such as "cp1250".
        - `layer` (str): the sheet of a workbook.

        What to keep:

        - `where` (dict): `{column: value}`, to read only those rows. A value may be a list of values.
        - `years` (pair of int), `season` (str or list of int): only these years and months, in local standard time.
        - `exclude` (list of str): stations to leave out.
        - `merge` (dict): `{old: new}`, to join the records of a station that was renumbered.
        - `skip_bad` (bool): go on, with a warning, without the files that cannot be read.
        - `keep_first` (bool): keep the first of repeated times, even if their speeds often differ.
        - `checks` (bool): False keeps spikes and stuck runs.

        The options that only `summarise_stations` lists, such as `min_hours`, only cause a warning here.

    Returns
    -------
    pandas.DataFrame
        One row for each report, in order of station and then of time. The columns are `station_id`, `time_utc`,
        `wind_speed_ms` (m/s) and `wind_dir_deg`, which is where the wind comes from, in degrees. North is 360, and the
        direction is NaN when it is calm or unknown.

    Raises
    ------
    GeowindError
        If a file cannot be read, if an option is unknown, or if the time zone of a record is not known.

    Examples
    --------
    >>> import geowind
    >>> import pandas as pd
    >>> times = ["2024-01-01 00:00", "2024-01-01 01:00"]
    >>> pd.DataFrame({"station": "A", "time": times, "speed": [18, 27]}).to_csv("hours.csv", index=False)
    >>> geowind.read_records("hours.csv", units="km/h", timezone=-5)
      station_id                  time_utc  wind_speed_ms  wind_dir_deg
    0          A 2024-01-01 05:00:00+00:00            5.0           NaN
    1          A 2024-01-01 06:00:00+00:00            7.5           NaN
    """
    settings = station_settings(files, sites, options)
    if unused := [f"`{key}`" for key in _KEYS_OF_SUMMARIES if key in settings.model_fields_set]:
        log.warning(
            "%s: only a summary has a use for %s. Call `summarise_stations`.",
            settings.records[0].label,
            listing(unused),
        )
    network = read_network(settings)
    for station, record in network.records.items():
        network.records[station] = record.during(settings.season, settings.years, utc_offset(network.sites[station]))
    if (settings.season or settings.years) and not any(network.records.values()):
        raise GeowindError(f"{network.origin}: no report is within `years` and `season`. Widen them.")
    return records_table(network)
