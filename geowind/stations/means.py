"""Tables of monthly or annual mean speeds, such as AHCCD and climate normals."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from geowind.core.entries import Entry
from geowind.core.errors import GeowindError
from geowind.distributions.cycles import MONTHS
from geowind.stations.cycles import YEARS_OF_MONTHS
from geowind.stations.quality import LEFT_OUT, Finding
from geowind.stations.record import METRES_PER_SECOND, MISSING_CODES
from geowind.stations.units import speed_unit, unit_in, without_unit
from geowind.tables.table import Table

MEAN_SPEED = ("mean_speed", "mean_wind_speed", "wind_speed_mean", "wind_speed_vitesse_vent")
"""The plain names of a column of mean speeds, without their unit."""
FASTEST_MEAN = 30.0
"""The highest mean speed that is believed, in m/s."""
WHOLE_YEAR = 0
"""The month of an annual mean."""
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_FULL_MONTHS = (
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
)
# The length of each month, by its number. The first entry is that of `WHOLE_YEAR`.
_DAYS = np.array([sum(MONTHS.lengths), *MONTHS.lengths])
_ROW_UNITS = "wind_speed_units_vitesse_vent_unites"  # AHCCD's column that gives each row's unit
_YEAR_AND_MONTH = r"^(\d{4})(?:-(0[1-9]|1[0-2])(?:-01(?:[T ]00:00.*)?)?)?$"  # 2014, 2014-07 or 2014-07-01


def speed_column(table: Table, names: tuple[str, ...]) -> str | None:
    """Find a column of speeds, whatever unit its name ends in.

    Parameters
    ----------
    table : Table
        The table.
    names : tuple of str
        The plain names to look for, without a unit, in order of preference.

    Returns
    -------
    str or None
        The column's whole plain name, or None if the table has no such column.
    """
    columns = {without_unit(name): name for name in reversed(table.names())}  # The first of two is kept.
    return next((columns[name] for name in names if name in columns), None)


def speeds(table: Table, name: str, entry: Entry, fastest: float, default_unit: str | None = "m/s") -> np.ndarray:
    """Read a column of speeds in a table of stations.

    Parameters
    ----------
    table : Table
        The table.
    name : str
        The column's plain name.
    entry : Entry
        The source, which may state `units` and `scale`.
    fastest : float
        The highest speed to accept, in m/s.
    default_unit : str or None
        The unit if neither the table nor the entry gives one. With None, one of them must.

    Returns
    -------
    numpy.ndarray
        One speed for each row, in m/s, with NaN for an empty cell or a missing-value code.

    Raises
    ------
    GeowindError
        If the unit is unknown, or a speed is negative or above `fastest`.
    """
    values = table.numbers(name)
    values = np.where(np.isin(values.round(2), MISSING_CODES), np.nan, values)
    if table.has(_ROW_UNITS):
        units = table.text(_ROW_UNITS).map(unit_in).map(METRES_PER_SECOND).to_numpy(float, na_value=np.nan)
        table.refuse(_ROW_UNITS, np.isfinite(values) & np.isnan(units), "which is no unit of speed. Correct it.")
        values = values * units * (entry.scale or 1)
    else:
        values = values * speed_unit(table, name, entry, default_unit)
    table.refuse(name, (values < 0) | (values > fastest), "which no wind has in m/s. Correct it, or state `units`.")
    return values


def mean_speed_column(table: Table) -> str | None:
    """Find the column of mean speeds in a table of stations.

    Parameters
    ----------
    table : Table
        The table.

    Returns
    -------
    str or None
        The column's plain name, or None if there is none. In such a table, `wind_speed` is a mean too.
    """
    return speed_column(table, (*MEAN_SPEED, "wind_speed"))


def mean_speeds(table: Table, name: str, entry: Entry) -> np.ndarray:
    """Read a column of mean speeds. Only geowind's own column, `mean_speed`, need not have its unit stated.

    Parameters
    ----------
    table : Table
        The table.
    name : str
        The column's plain name.
    entry : Entry
        The source, which may state `units` and `scale`.

    Returns
    -------
    numpy.ndarray
        One speed for each row, in m/s, with NaN where there is none.

    Raises
    ------
    GeowindError
        If the unit is unknown, or a speed is negative or above `FASTEST_MEAN`.
    """
    default_unit = "m/s" if name == "mean_speed" else None
    return speeds(table, name, entry, FASTEST_MEAN, default_unit)


def _month_columns(table: Table) -> list[str]:
    """List the columns of January to December, or none unless the table has all twelve."""
    numbered = [[f"{stem}{month:02}" for month in MONTHS.levels] for stem in ("m", "month_")]
    found = [speed_column(table, names) for names in zip(_MONTHS, _FULL_MONTHS, *numbered, strict=True)]
    columns = [name for name in found if name]
    return columns if len(columns) == 12 else []


def holds_means(table: Table) -> bool:
    """Say whether a table has several mean speeds for each station, and not one row of figures.

    Parameters
    ----------
    table : Table
        A table of stations. Its columns of years and months are given the aliases `year` and `month`.

    Returns
    -------
    bool
        True if it has no quantiles, and has either a column for each month or mean speeds with their dates.
    """
    if any(name.startswith("speed_q") for name in table.names()):
        return False
    has_year = table.find("year", ("year_annee", "annee"))
    has_month = table.find("month", ("mois",))
    if _month_columns(table):
        return True
    is_dated = has_year or has_month or table.has("date")
    return is_dated and mean_speed_column(table) is not None


def read_means(table: Table, entry: Entry) -> pd.DataFrame:
    """Read a table of means, with one row for each value or with one column for each month.

    Parameters
    ----------
    table : Table
        A table that `holds_means` has accepted.
    entry : Entry
        The source, which may state `units` and `scale`.

    Returns
    -------
    pandas.DataFrame
        One row for each mean above zero, with `station_id`, `year` (NaN for normals), `month` (0 for a whole year)
        and `speed` in m/s.

    Raises
    ------
    GeowindError
        If a date or a speed is wrong, or a station is listed twice for the same time.
    """
    rows = pd.DataFrame({"station_id": table.text("station_id").to_numpy(str), "year": np.nan, "month": WHOLE_YEAR})
    if table.has("year"):
        rows["year"] = table.numbers("year", required=True)
        invalid = ~rows["year"].between(1700, 2200) | (rows["year"] % 1 != 0)
        table.refuse("year", invalid.to_numpy(), "which is not a year. Give four digits.")
    month_columns = _month_columns(table)
    if table.has("month") and not month_columns:
        rows["month"] = _read_months(table)
    elif table.has("date") and not month_columns:
        rows["year"], rows["month"] = _read_dates(table)
    table.refuse("station_id", rows.duplicated().to_numpy(), "which is listed twice for that time. Keep one row.")
    if month_columns:
        by_month = [
            rows.assign(month=month, speed=mean_speeds(table, name, entry))
            for month, name in enumerate(month_columns, 1)
        ]
        rows = pd.concat(by_month, ignore_index=True)
    else:
        rows["speed"] = mean_speeds(table, mean_speed_column(table) or "", entry)
    return rows[rows["speed"] > 0]


def _read_months(table: Table) -> np.ndarray:
    """Read months that are written as 7, 07, 7.0, Jul or July."""
    numbers = {name: number for number, name in enumerate(_MONTHS, 1)}
    numbers |= {str(number): number for number in range(1, 13)}
    text = table.text("month").str.lower().str.replace(r"^0|[.,]0*$", "", regex=True)
    months = text.str[:3].map(numbers)
    table.refuse("month", months.isna().to_numpy(), "which is not a month. Give 1 to 12.")
    return months.to_numpy(int)


def _read_dates(table: Table) -> tuple[np.ndarray, np.ndarray]:
    """Read the year and the month of each date. A year alone has the month `WHOLE_YEAR`."""
    parts = table.text("date").str.extract(_YEAR_AND_MONTH)
    years = parts[0]
    months = parts[1].fillna(str(WHOLE_YEAR))
    table.refuse("date", years.isna().to_numpy(), "not a month or a year. Write 2014-07 or 2014.")
    return years.to_numpy(float), months.to_numpy(int)


def in_season(means: pd.DataFrame, season: tuple[int, ...], origin: str) -> pd.DataFrame:
    """Keep the means of a season's months.

    Parameters
    ----------
    means : pandas.DataFrame
        As `read_means` gives them.
    season : tuple of int
        The months, from 1 to 12. An empty one stands for the whole year.
    origin : str
        How messages name the table.

    Returns
    -------
    pandas.DataFrame
        The rows of those months.

    Raises
    ------
    GeowindError
        If the season is only a part of the year, and some means are annual.
    """
    if len(season) in (0, 12):
        return means
    if (means["month"] == WHOLE_YEAR).any():
        raise GeowindError(f"{origin}: `season` needs hours or monthly means, and these are annual. Remove one.")
    return means[means["month"].isin(season)]


def summarise_means(
    means: pd.DataFrame, season: tuple[int, ...], buoys: Collection[str] = ()
) -> tuple[pd.DataFrame, list[Finding]]:
    """Give each station its `mean_speed`, its years and the index of each month, from the means of `in_season`.

    Each calendar month counts by its length, however often it was measured, so that gaps favour no season. A station
    that lacks a month of the season altogether is left out, with a finding, unless it is one of the `buoys`.
    """
    climate = means.groupby(["station_id", "month"], as_index=False).agg(
        speed=("speed", "mean"), years=("year", "count")
    )
    climate["days"] = _DAYS[climate["month"]]
    climate["wind_run"] = climate["speed"] * climate["days"]
    totals = climate.groupby("station_id")[["wind_run", "days"]].sum()
    table = means.groupby("station_id")["year"].agg(first_year="min", last_year="max").astype("Int64")
    table["mean_speed"] = (totals["wind_run"] / totals["days"]).round(5)

    monthly = climate[climate["month"] != WHOLE_YEAR]
    by_month = monthly.pivot(index="station_id", columns="month", values="speed")
    by_month = by_month.reindex(index=table.index, columns=MONTHS.levels)
    indices = by_month.div(table["mean_speed"], axis=0).round(4).set_axis(MONTHS.columns, axis=1)
    indices[YEARS_OF_MONTHS] = monthly[monthly["years"] > 0].groupby("station_id")["years"].median()

    days_needed = _DAYS[list(season or [WHOLE_YEAR])].sum()
    is_kept = (totals["days"] >= days_needed) | totals.index.isin(buoys)
    incomplete = totals.index[~is_kept]
    findings = [Finding(station, "incomplete", LEFT_OUT, 0, "a calendar month has no mean") for station in incomplete]
    table = table[is_kept].dropna(axis=1, how="all")
    return (table.join(indices) if len(monthly) else table), findings
