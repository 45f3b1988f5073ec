"""A ready table of stations, read from a file: quantiles, mean speeds, monthly means or annual maxima."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from geowind.core.entries import Entry
from geowind.core.errors import GeowindError, listing
from geowind.core.files import is_remote
from geowind.core.progress import log
from geowind.core.text import plain
from geowind.distributions.cells import CellDistributions
from geowind.distributions.height import STATION_HEIGHT
from geowind.distributions.levels import quantile_columns, reduced
from geowind.stations import statements
from geowind.stations.channels import channel
from geowind.stations.cycles import read_cycles
from geowind.stations.means import (
    holds_means,
    in_season,
    mean_speed_column,
    mean_speeds,
    read_means,
    speed_column,
    speeds,
    summarise_means,
)
from geowind.stations.quality import FASTEST, Finding
from geowind.stations.roses import read_roses
from geowind.stations.settings import StationSettings
from geowind.stations.sites import LIST_KEYS, find_height, listed_as, read_list, read_sites, sites_of, warn_of_unread
from geowind.stations.table import ADJUSTED_FROM, MAXIMA, WATER, Stations
from geowind.stations.units import column_units, units_column
from geowind.tables.table import Table
from geowind.tables.times import MONTH_NAMES

_YEAR_COLUMNS = ("first_year", "last_year", "period_first_year", "period_last_year")
_HIGHEST_USUAL_MEAN = 11.0  # m/s. No network's median station is so windy.
_FEWEST_TO_JUDGE_UNIT = 5  # stations
_TAIL_LEVELS = 4  # how many of the highest quantiles give the slope of the upper tail


class Summary(NamedTuple):
    """The stations of one network, before they are checked.

    Attributes
    ----------
    name : str
        The network's name. It is empty if the table gives none.
    stations : Stations
        One row for each station.
    means : pandas.DataFrame or None
        Those of its monthly or annual means that have a year, as `read_means` gives them, if there are any.
    """

    name: str
    stations: Stations
    means: pd.DataFrame | None


def read_summary(entry: Entry, settings: StationSettings) -> list[Summary]:
    """Read a ready table of stations. What it holds is recognised from its columns, and may differ by row.

    It gives one summary for each name in the column `network`, or a single one.
    """
    if is_remote(entry.uris[0]) and not entry.needs_fetching:
        raise GeowindError(f"{entry.label}: tables are not read in place. Add `fetch: file`, and run `geowind fetch`.")
    entry.warn_of_unused("a table of stations", (*LIST_KEYS, "units", "scale", "nodata", "time_format", "day_first"))
    tables = [_read_table(path, entry) for path in entry.members()]
    networks: dict[str, list[Table]] = {}
    for table in tables:
        names = table.text("network").to_numpy(str) if table.has("network") else np.full(len(table.frame), "")
        for name in dict.fromkeys(names.tolist()):
            networks.setdefault(name, []).append(table.where(names == name))
    if not networks:
        raise GeowindError(f"{entry.label}: it has no station. Give a table with one row or more.")
    return [_network(name, parts, entry, settings) for name, parts in networks.items()]


def _read_table(path: str, entry: Entry) -> Table:
    """Read one file, with any height that the header of its speeds gives, and name what it says in vain."""
    table = read_list(path, entry, {})
    name = mean_speed_column(table)
    if name and not entry.height and (height := channel(table, name).height):
        table = table.with_constants({"height_m": height})
    known = ["height_m"] if find_height(table) else []
    units = [units_column(table, other) or "" for other in (name, "station_id") if other]
    used = [ADJUSTED_FROM, "period_factor", name or "", *units, *map(plain, entry.where)]
    topics = [statements.HEIGHT_IN_LIST, statements.QUALITY, statements.SEASON, statements.UNIT_OF_COLUMN]
    warn_of_unread(table, used, known, topics if entry.scale else [*topics, statements.FACTOR])
    return table


def _network(name: str, tables: list[Table], entry: Entry, settings: StationSettings) -> Summary:
    """Join what several files say of one network."""
    frames = []
    dated_means = []
    findings = []
    for table in tables:
        if holds_means(table):
            means = in_season(read_means(table, entry, settings.season), settings.season, entry.label)
            frame, left_out = _from_means(table, means, settings)
            if frame.empty and len(tables) == 1:
                months = listing((MONTH_NAMES[month - 1].title() for month in np.unique(means["month"])), 12) or "none"
                raise GeowindError(
                    f"{table.origin}: no station has a mean for every month (it has {months}). Give annual means a "
                    "column `year` and no month, or state `season` for a part of the year."
                )
            dated_means.append(means.dropna(subset="year"))
            findings += left_out
        else:
            frame = _placed(_from_figures(table, entry, settings), settings)
        frames.append(_with_positions(frame, table, settings))
    frame = pd.concat(frames, ignore_index=True)
    repeated = frame["station_id"][frame["station_id"].duplicated()]
    if len(repeated):
        raise GeowindError(f"{entry.label}: {listing(repeated)} are in two of its files. Keep each station in one.")
    stations = Stations(frame, settings.probabilities, entry.label, findings=tuple(findings))
    can_judge_unit = len(stations) >= _FEWEST_TO_JUDGE_UNIT and stations.has_mean.any()
    if can_judge_unit and np.nanmedian(stations.column("mean_speed")) > _HIGHEST_USUAL_MEAN:
        raise GeowindError(f"{entry.label}: its mean speeds are too high for m/s. State their `units`, such as km/h.")
    has_dated_means = any(len(means) for means in dated_means)
    return Summary(name, stations, pd.concat(dated_means) if has_dated_means else None)


def _placed(frame: pd.DataFrame, settings: StationSettings) -> pd.DataFrame:
    """Give a table without positions those of the sites table, with whatever else it lacks, and state its surface."""
    if "lon" not in frame and settings.sites:
        sites = read_sites(settings.sites)
        matches = listed_as(frame["station_id"], sites.index)
        sites = sites.rename(index={identifier: station for station, identifier in matches.items()})
        sites = sites.drop(columns=frame.columns, errors="ignore").reindex(frame["station_id"])
        frame = sites.join(frame.set_index("station_id")).reset_index()
    elif settings.sites and "height_m" not in frame and ADJUSTED_FROM not in frame:
        heights = read_sites(settings.sites).reindex(index=frame["station_id"], columns=["height_m"])["height_m"]
        if (heights.dropna() != STATION_HEIGHT).any():
            log.warning(
                "%s: its heights are not used for a summary that has its own positions. If that summary is not at "
                "10 m, give it the column height_m.",
                settings.sites.label,
            )
    return frame.assign(surface=settings.surface) if settings.surface else frame


def _with_positions(frame: pd.DataFrame, table: Table, settings: StationSettings) -> pd.DataFrame:
    """Require a position of each station that is not excluded."""
    lacks_position = frame.reindex(columns=["lon", "lat"]).isna().any(axis=1)
    unplaced = lacks_position & ~frame["station_id"].isin(settings.exclude)
    if unplaced.any():
        raise GeowindError(
            f"{table.origin}: no position for the stations {listing(frame['station_id'][unplaced])}. "
            "Add the columns lon and lat, or list the stations in a `sites` table."
        )
    return frame.drop(columns="typical_year", errors="ignore")


def _site_columns(table: Table) -> pd.DataFrame:
    """Read what a table says of its stations besides the wind: their sites and their years."""
    frame = sites_of(table, position_required=True).reset_index()
    frame["hours"] = np.nan
    for name in filter(table.has, _YEAR_COLUMNS):
        frame[name] = pd.array(table.numbers(name).round(), "Int64")
    return frame


def _from_means(table: Table, means: pd.DataFrame, settings: StationSettings) -> tuple[pd.DataFrame, list[Finding]]:
    """Make one row for each station of a table of monthly or annual means."""
    if settings.years:
        # A station with none of those years keeps its own, and is brought to them later.
        within = means["year"].between(*settings.years)
        station_has_some = within.groupby(means["station_id"]).transform("any")
        means = means[within | ~station_has_some]
    is_first_row = ~table.text("station_id").duplicated().to_numpy()
    sites = _placed(_site_columns(table.where(is_first_row)), settings)
    buoys = sites["station_id"][sites.reindex(columns=["surface"])["surface"] == WATER]
    figures, findings = summarise_means(means, settings.season, buoys)
    sites = sites.drop(columns=figures.columns, errors="ignore")
    return sites.join(figures, on="station_id", how="inner"), findings


def _from_figures(table: Table, entry: Entry, settings: StationSettings) -> pd.DataFrame:
    """Read a table that already has one row for each station."""
    if len(settings.season) not in (0, 12):
        raise GeowindError(
            f"{table.origin}: `season` needs hours or monthly means. Give those, or a table of that season alone."
        )
    frame = _site_columns(table).assign(**_single_figures(table, entry))
    has_quantiles = _rows_with_quantiles(table, settings.probabilities)
    if has_quantiles.any():
        columns = _distributions(table.where(has_quantiles), frame[has_quantiles], entry, settings)
        for name, values in columns.items():
            frame.loc[has_quantiles, name] = values
    if any(name.startswith("sector_frequency_") for name in table.names()):
        unit = column_units(table, "sector_speed_0", entry, "m/s").sizes if table.has("sector_speed_0") else 1.0
        roses = pd.DataFrame(read_roses(table, unit), frame.index)
        frame = pd.concat([frame, roses], axis=1)
    frame = pd.concat([frame, pd.DataFrame(read_cycles(table), frame.index)], axis=1)
    knows_nothing = frame.reindex(columns=["mean_speed", "annual_max_mean"]).isna().all(axis=1).to_numpy()
    table.refuse(
        "station_id",
        knows_nothing,
        "which has no speed_q5 and other quantiles, no mean_speed and no annual_max_mean. Give one, or remove the row.",
    )
    return frame


def _single_figures(table: Table, entry: Entry) -> dict[str, np.ndarray]:
    """Read the hours, the mean speed, the annual maxima and the period's factor, where the table has them."""
    columns = {}
    if table.has("hours"):
        hours = table.numbers("hours", thousands=True).round()
        columns["hours"] = hours if np.isnan(hours).any() else hours.astype(int)
    if name := mean_speed_column(table):
        columns["mean_speed"] = mean_speeds(table, name, entry)
        table.refuse(name, columns["mean_speed"] == 0, "so there is no wind. Remove that station.")
    for figure in MAXIMA:
        if name := speed_column(table, (figure,)):
            columns[figure] = speeds(table, name, entry, FASTEST)
    if table.has(ADJUSTED_FROM):
        columns[ADJUSTED_FROM] = table.numbers(ADJUSTED_FROM)
    if table.has("period_factor"):
        factors = table.numbers("period_factor")
        implausible = (factors < 0.5) | (factors > 2)
        table.refuse("period_factor", implausible, "which no change of climate gives. Leave it empty.")
        columns["period_factor"] = factors
    return columns


def _rows_with_quantiles(table: Table, levels: tuple[float, ...]) -> np.ndarray:
    """Mark the rows that have some quantile. A table that has any must have a column for every level."""
    needed = quantile_columns("speed", levels)
    given = [name for name in table.names() if re.fullmatch(r"speed_q[\d.]+", name)]
    if not given:
        return np.zeros(len(table.frame), bool)
    missing = [name for name in needed if not table.has(name)]
    if missing:
        raise GeowindError(
            f"{table.origin}: no column {listing(missing, 3)}; its quantiles are {listing(given, 20)}. "
            "Make the table with `geowind stations`, or set `stations.probabilities` to its levels."
        )
    return np.any([np.isfinite(table.numbers(name)) for name in needed], axis=0)


def _distributions(table: Table, frame: pd.DataFrame, entry: Entry, settings: StationSettings) -> dict[str, np.ndarray]:
    """Give the columns that describe each row's distribution. `frame` holds what was already read of the same rows.

    Only the quantiles of all hours are required. The rest is derived from them where it is missing.
    """
    levels = settings.probabilities
    speed_names = quantile_columns("speed", levels)
    noncalm_names = quantile_columns("noncalm", levels)
    unit = column_units(table, speed_names[0], entry, "m/s").sizes
    quantiles = _quantiles(table, speed_names)
    # A fit needs three quantiles above zero.
    table.refuse(speed_names[-3], quantiles[-3] <= 0, "so there is too little wind to fit. Remove that station.")
    calm = _calm_fractions(table, quantiles, levels)
    if all(map(table.has, noncalm_names)):
        noncalm = _quantiles(table, noncalm_names)
    else:
        noncalm = _without_calms(quantiles, calm, levels)
    quantiles = quantiles * unit
    noncalm = noncalm * unit
    table.refuse(speed_names[-1], quantiles[-1] > FASTEST, "which no wind has in m/s. Correct it, or state `units`.")

    mean, mean_cube = CellDistributions(noncalm, calm, levels).moments.astype(float)
    if "mean_speed" in frame:
        mean = np.where(frame["mean_speed"].isna(), mean, frame["mean_speed"])
    if table.has("mean_cube"):
        mean_cube = table.numbers("mean_cube", required=True) * unit**3
    if settings.calms == "drop":
        mean = mean / (1 - calm)
        mean_cube = mean_cube / (1 - calm)
        quantiles = noncalm
        calm = np.zeros_like(calm)

    columns = {"mean_speed": mean, "mean_cube": mean_cube, "calm_fraction": calm}
    columns.update(zip(speed_names, quantiles, strict=True))
    columns.update(zip(noncalm_names, noncalm, strict=True))
    return columns


def _calm_fractions(table: Table, quantiles: np.ndarray, levels: tuple[float, ...]) -> np.ndarray:
    """Read the calm fractions, or put each halfway between the last level with no wind and the first with some."""
    if table.has("calm_fraction"):
        calm = table.numbers("calm_fraction", required=True)
        table.refuse("calm_fraction", (calm < 0) | (calm > 1), "outside 0 to 1. Give a fraction, not a percentage.")
        return calm
    calm_levels = (quantiles == 0).sum(axis=0)
    halfway = (np.take(levels, calm_levels - 1) + np.take(levels, calm_levels)) / 2
    return np.where(calm_levels > 0, halfway, 0)


def _quantiles(table: Table, names: list[str]) -> np.ndarray:
    """Read columns of quantiles as (levels, stations), in the table's own unit."""
    values = np.array([table.numbers(name, required=True) for name in names])
    decreases = np.diff(values, axis=0, prepend=0) < 0
    for name, bad in zip(names, decreases, strict=True):
        table.refuse(name, bad, "below zero or the quantile before it. Quantiles must not decrease.")
    return values


def _without_calms(quantiles: np.ndarray, calm: np.ndarray, levels: tuple[float, ...]) -> np.ndarray:
    """Estimate the quantiles of the hours with wind, from those of all hours. Both are (levels, stations).

    With a calm fraction c, the level p of all hours is the level (p − c) / (1 − c) of the hours with wind. The wanted
    levels are read off the piecewise Weibull through those points, which is a broken line of ln(speed) against
    u = ln(−ln(1 − level)).
    """
    noncalm = np.empty_like(quantiles)
    probabilities = np.array(levels)
    wanted_u = reduced(levels)
    for station, (station_quantiles, calm_fraction) in enumerate(zip(quantiles.T, calm, strict=True)):
        has_wind = (station_quantiles > 0) & (probabilities > calm_fraction)
        if has_wind.sum() < 2:
            noncalm[:, station] = station_quantiles[-1]
            continue
        u = reduced((probabilities[has_wind] - calm_fraction) / (1 - calm_fraction))
        log_speeds = np.log(station_quantiles[has_wind])
        lower_slope, _ = np.polyfit(u, log_speeds, 1)
        upper_slope, _ = np.polyfit(u[-_TAIL_LEVELS:], log_speeds[-_TAIL_LEVELS:], 1)
        extrapolation = lower_slope * np.minimum(wanted_u - u[0], 0)
        extrapolation += upper_slope * np.maximum(wanted_u - u[-1], 0)
        noncalm[:, station] = np.exp(np.interp(wanted_u, u, log_speeds) + extrapolation)
    return noncalm
