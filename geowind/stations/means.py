"""Tables of monthly or annual mean speeds, such as AHCCD and climate normals."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from geowind.core.entries import Entry
from geowind.core.errors import GeowindError, listing
from geowind.core.progress import log
from geowind.core.text import plain
from geowind.distributions.cycles import MONTHS
from geowind.stations.channels import channel
from geowind.stations.cycles import YEARS_OF_MONTHS
from geowind.stations.quality import LEFT_OUT, Finding
from geowind.stations.record import MISSING_CODES
from geowind.stations.units import column_units
from geowind.tables.speed_units import unit_in, without_unit
from geowind.tables.table import Table
from geowind.tables.times import MONTH_NAMES, TimeReader, read_months
from geowind.tables.vocabulary import ANEMOMETER_HEIGHT, measure

MEAN_SPEED = ("mean_speed", "mean_wind_speed", "wind_speed_mean", "wind_speed_vitesse_vent")
"""The plain names of a column of mean speeds, without their unit."""
FASTEST_MEAN = 30.0
"""The highest mean speed that is believed, in m/s."""
WHOLE_YEAR = 0
"""The month of an annual mean."""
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
# 2014, 2014-07 or 2014-07-01, with any time of day
_ISO_DATE = r"^(\d{4})(?:[-/]?(0[1-9]|1[0-2])(?:[-/]?([0-3]\d)(?:[T ].*)?)?)?$"
_OTHER_DATES = ("time", "datetime", "date_time", "timestamp", "time_utc", "year_month", "yyyymm")
_NOT_A_MEAN = re.compile(r"sector|index|speed_q|noncalm")


def speed_column(table: Table, names: tuple[str, ...]) -> str | None:
    """Find a column of speeds, whatever unit its name ends in."""
    columns = {without_unit(name): name for name in reversed(table.names())}  # The first of two is kept.
    return next((columns[name] for name in names if name in columns), None)


def speeds(table: Table, name: str, entry: Entry, fastest: float, default_unit: str | None = "m/s") -> np.ndarray:
    """Read a column of speeds in a table of stations as m/s, and refuse any above `fastest`."""
    values = table.numbers(name)
    values = np.where(np.isin(values.round(2), MISSING_CODES), np.nan, values)
    if entry.nodata is not None:
        values = np.where(np.isin(values, entry.nodata), np.nan, values)
    values = values * column_units(table, name, entry, default_unit).sizes
    table.refuse(name, (values < 0) | (values > fastest), "which no wind has in m/s. Correct it, or state `units`.")
    return values


def mean_speed_column(table: Table) -> str | None:
    """Find the column of mean speeds in a table of stations, where any column that is named as a speed is a mean."""
    if table.has("mean_speed"):
        return plain(table.header("mean_speed"))
    usual = speed_column(table, (*MEAN_SPEED, "wind_speed"))
    if usual or _month_columns(table) or any(name.startswith("speed_q") for name in table.names()):
        return usual
    names = [
        name for name in table.names() if channel(table, name).quantity == "speed" and not _NOT_A_MEAN.search(name)
    ]
    if len(names) > 1:
        raise GeowindError(
            f"{table.origin}: {listing(map(table.header, names))} could each be the mean speed. "
            "State `columns: {speed: NAME}`."
        )
    return names[0] if names else None


def mean_speeds(table: Table, name: str, entry: Entry) -> np.ndarray:
    """Read a column of mean speeds. Only geowind's own column, `mean_speed`, need not have its unit stated."""
    default_unit = "m/s" if name == "mean_speed" else None
    return speeds(table, name, entry, FASTEST_MEAN, default_unit)


def _month_columns(table: Table) -> list[str]:
    """List the columns of January to December, or none unless the table has all twelve."""
    numbered = [[f"{stem}{month:02}" for month in MONTHS.levels] for stem in ("m", "month_")]
    found = [speed_column(table, names) for names in zip(MONTH_NAMES, _FULL_MONTHS, *numbered, strict=True)]
    columns = [name for name in found if name]
    return columns if len(columns) == 12 else []


def holds_means(table: Table) -> bool:
    """Say whether a table has several mean speeds for each station, and not one row of figures."""
    if any(name.startswith("speed_q") for name in table.names()):
        return False
    has_year = table.find("year", ("year_annee", "annee"))
    has_month = table.find("month", ("mois",))
    if _month_columns(table):
        return True
    repeats_stations = len(table.distinct("station_id")[1]) < len(table.frame)
    is_dated = has_year or has_month or table.find("date", _OTHER_DATES if repeats_stations else ())
    return is_dated and mean_speed_column(table) is not None


def read_means(table: Table, entry: Entry, season: tuple[int, ...] = ()) -> pd.DataFrame:
    """Read a table of means, with one row for each value or with one column for each month.

    It gives a row for each mean above zero, with `station_id`, `year` (NaN for normals), `month` and `speed` in m/s.
    """
    rows = pd.DataFrame({"station_id": table.text("station_id").to_numpy(str), "year": np.nan, "month": WHOLE_YEAR})
    if table.has("year"):
        rows["year"] = table.numbers("year", required=True)
        invalid = ~rows["year"].between(1700, 2200) | (rows["year"] % 1 != 0)
        table.refuse("year", invalid.to_numpy(), "which is not a year. Give four digits.")
    month_columns = _month_columns(table)
    if table.has("month") and not month_columns:
        rows["month"] = read_months(table, "month")
    elif table.has("date") and not month_columns:
        rows["year"], rows["month"] = _read_dates(table, entry, season)
    table.refuse(
        "station_id",
        rows.duplicated().to_numpy(),
        "which is listed twice for that time. Keep one row, or choose with `where`.",
    )
    if (heights := measure(table, ANEMOMETER_HEIGHT)) is not None:
        first_heights = pd.Series(heights).groupby(rows["station_id"]).transform("first").to_numpy()
        fault = "but that station has another height above. Choose one with `where`, or give each its own identifier."
        table.refuse("height_m", abs(heights - first_heights) > 0, fault)
    if month_columns:
        # Months that name no unit have that of the year's mean beside them.
        of_year = speed_column(table, MEAN_SPEED) or ""
        unit = "m/s" if of_year == "mean_speed" else unit_in(of_year)
        by_month = [
            rows.assign(month=month, speed=speeds(table, name, entry, FASTEST_MEAN, unit))
            for month, name in enumerate(month_columns, 1)
        ]
        rows = pd.concat(by_month, ignore_index=True)
    else:
        rows["speed"] = mean_speeds(table, mean_speed_column(table) or "", entry)
    return rows[rows["speed"] > 0]


def _read_dates(table: Table, entry: Entry, season: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Read the year and the month of each date. A year has the month `WHOLE_YEAR`."""
    text = table.text("date")
    if entry.time_format or not text.str.fullmatch(_ISO_DATE).all():
        times = TimeReader(entry.day_first, plain(table.header("date")), layout=entry.time_format).read(table).values
        has_days = not entry.time_format or re.search("%[djs]", entry.time_format)
        unit = "D" if has_days else "M" if re.search("%[mbB]", entry.time_format or "") else "Y"
        text = pd.Series(times.astype(f"datetime64[{unit}]").astype(str))
    parts = text.str.extract(_ISO_DATE)
    year, month, day = (pd.to_numeric(parts[part]).to_numpy(float, na_value=np.nan) for part in range(3))
    month = np.nan_to_num(month, nan=WHOLE_YEAR).astype(int)
    marks_a_month = np.isnan(day) | np.isin(day, (1, 15, 16)) | (day >= np.floor(_DAYS[month]))
    table.refuse(
        "date", ~marks_a_month, "not a month or a year. Write 2014-07 or 2014. Daily means go under `records`."
    )
    marks_a_year = ((month == 1) & (day == 1)).all() or ((month == 12) & (day == 31)).all()
    if marks_a_year and len(season) != 1:
        log.warning(
            "%s: its dates are all on one day of the year, so its means are taken as annual. To settle it, write a "
            "year as 2014, or a month as 2014-01.",
            table.origin,
        )
        month = np.full(len(month), WHOLE_YEAR)
    return year, month


def in_season(means: pd.DataFrame, season: tuple[int, ...], origin: str) -> pd.DataFrame:
    """Keep the means of a season's months."""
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
