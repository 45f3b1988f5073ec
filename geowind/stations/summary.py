"""The station table: computed from records, or read back from a file."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from geowind.core.errors import GeowindError, listing
from geowind.core.progress import log
from geowind.core.tables import POSITION, Table
from geowind.distributions.cells import CellDistributions
from geowind.distributions.levels import quantile_columns, reduced
from geowind.stations.pspline import spline_quantiles
from geowind.stations.records import STATION, Record, read_records, read_sites, sites_of, utc_offset
from geowind.stations.settings import StationSettings


class Tally(NamedTuple):
    """A station's hours without their order: each distinct speed, and how often it occurred."""

    speeds: np.ndarray
    counts: np.ndarray


@dataclass(frozen=True)
class Stations:
    """The station table, with each station's tally of speeds if it came from records."""

    table: pd.DataFrame
    probabilities: tuple[float, ...]
    origin: str
    tallies: Mapping[str, Tally] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.table)

    def take(self, rows: np.ndarray) -> "Stations":
        return replace(self, table=self.table.iloc[rows])

    def column(self, name: str) -> np.ndarray:
        return self.table[name].to_numpy(float)

    def quantiles(self, prefix: str) -> np.ndarray:
        """(levels, stations), of all hours (`speed`) or of those with wind (`noncalm`)."""
        return self.table[quantile_columns(prefix, self.probabilities)].to_numpy(float).T


def load_stations(settings: StationSettings) -> Stations:
    """The stations that the settings admit."""
    if settings.summary:
        origin = settings.summary.files()[0]
        stations = Stations(_read_summary(Path(origin), settings), settings.probabilities, origin)
    else:
        records, positions = read_records(settings.records)
        stations = summarise(records, read_sites(settings.sites) if settings.sites else positions, settings)
    table = stations.table
    if unknown := sorted(set(settings.exclude) - set(table["station_id"])):
        log.warning("%s: `exclude` names stations that are not in the table: %s.", stations.origin, listing(unknown))
    wanted = ~table["station_id"].isin(settings.exclude)
    short = wanted & (table["hours"] < settings.hours_needed)
    still = wanted & ~short & (table["calm_fraction"] >= 1)
    for dropped, why in ((short, f"under {settings.hours_needed} valid hours"), (still, "no wind at all")):
        if dropped.any():
            log.warning("Left out %d stations with %s: %s.", dropped.sum(), why, listing(table["station_id"][dropped]))
    table = table[wanted & ~short & ~still].reset_index(drop=True)
    if table.empty:
        raise GeowindError(
            f"{stations.origin}: no station has {settings.hours_needed} valid hours with some wind. "
            "Give longer records, or lower `min_hours` (--min-hours)."
        )
    return replace(stations, table=table)


def summarise(records: Mapping[str, Record], sites: pd.DataFrame, settings: StationSettings) -> Stations:
    origin = settings.records[0].label
    if unplaced := [station for station in records if station not in sites.index and station not in settings.exclude]:
        raise GeowindError(
            f"{settings.sites.label if settings.sites else origin}: no position for the stations {listing(unplaced)}. "
            "List them with station_id, lon and lat in a sites table (`sites`, --sites)."
        )
    rows, tallies = [], {}
    for station, record in records.items():
        site = sites.loc[station] if station in sites.index else {}
        record = record.during(settings.season, settings.years, utc_offset(site))
        speed = record.speed[record.speed > 0] if settings.calms == "drop" else record.speed
        row = {"station_id": station, **site, "hours": len(speed)}
        if len(speed):
            row |= _statistics(speed.astype(float), settings)
            row |= {"first_year": int(str(record.time[0])[:4]), "last_year": int(str(record.time[-1])[:4])}
            tallies[station] = Tally(*np.unique(speed.round(2), return_counts=True))
        rows.append({"calm_fraction": 1.0} | row if not len(speed) else row)
    return Stations(pd.DataFrame(rows), settings.probabilities, origin, tallies)


def _statistics(speed: np.ndarray, settings: StationSettings) -> dict[str, float]:
    probabilities = settings.probabilities
    values = {"mean_speed": speed.mean(), "mean_cube": (speed**3).mean(), "calm_fraction": (speed == 0).mean()}
    for prefix, hours in (("speed", speed), ("noncalm", speed[speed > 0])):
        if len(hours):
            quantiles = np.quantile(hours, probabilities, method="median_unbiased")
            if settings.quantiles == "pspline":
                quantiles = np.where(quantiles > 0, spline_quantiles(hours, probabilities), 0)
            values |= zip(quantile_columns(prefix, probabilities), quantiles, strict=True)
    return {name: round(float(value), 5) for name, value in values.items()}


def _read_summary(path: Path, settings: StationSettings) -> pd.DataFrame:
    """Only positions and all-hours quantiles are required; the rest is derived where it is missing."""
    levels = settings.probabilities
    every, windy = quantile_columns("speed", levels), quantile_columns("noncalm", levels)
    table = Table.read(path, {**STATION, **POSITION})
    if missing := [name for name in every if not table.has(name)]:
        given = [name for name in table.names() if re.fullmatch(r"speed_q[\d.]+", name)]
        raise GeowindError(
            f"{path}: no column {listing(missing, 3)}; its quantiles are {listing(given, 20) or 'none'}. "
            "Make the table with `geowind stations`, or set `stations.probabilities` to its levels."
        )
    frame = sites_of(table).reset_index()
    frame["hours"] = pd.array(table.numbers("hours").round(), "Int64") if table.has("hours") else np.nan
    frame["hours"] = frame["hours"].astype(float if frame["hours"].hasnans else int)
    quantiles = _quantiles(table, every)
    table.refuse(every[-3], quantiles[-3] <= 0, "so there is too little wind to fit. Remove that station.")
    if table.has("calm_fraction"):
        calm = table.numbers("calm_fraction", required=True)
        table.refuse("calm_fraction", (calm < 0) | (calm > 1), "outside 0 to 1. Give a fraction, not a percentage.")
    else:  # halfway between the last level with no wind and the first with some
        zeros = (quantiles == 0).sum(0)
        calm = np.where(zeros, (np.take(levels, zeros - 1) + np.take(levels, zeros)) / 2, 0)
    noncalm = _quantiles(table, windy) if all(map(table.has, windy)) else _without_calms(quantiles, calm, levels)
    for name, fitted in zip(("mean_speed", "mean_cube"), CellDistributions(noncalm, calm, levels).moments, strict=True):
        frame[name] = table.numbers(name, required=True) if table.has(name) else fitted
    if settings.calms == "drop":
        frame[["mean_speed", "mean_cube"]] /= (1 - calm)[:, None]
        quantiles, calm = noncalm, np.zeros_like(calm)
    frame["calm_fraction"], frame[every], frame[windy] = calm, quantiles.T, noncalm.T
    for name in filter(table.has, ("first_year", "last_year")):
        frame[name] = pd.array(table.numbers(name).round(), "Int64")
    return frame


def _quantiles(table: Table, names: list[str]) -> np.ndarray:
    values = np.array([table.numbers(name, required=True) for name in names])
    for name, falls in zip(names, np.diff(values, axis=0, prepend=0) < 0, strict=True):
        table.refuse(name, falls, "below zero or the quantile before it. Quantiles must not decrease.")
    return values


def _without_calms(quantiles: np.ndarray, calm: np.ndarray, levels: tuple[float, ...]) -> np.ndarray:
    """Non-calm quantiles, read off the piecewise Weibull through the positive all-hours ones."""
    out, wanted = np.empty_like(quantiles), reduced(levels)
    for station, (speeds, share) in enumerate(zip(quantiles.T, calm, strict=True)):
        known = (speeds > 0) & (np.array(levels) > share)
        if known.sum() < 2:
            out[:, station] = speeds[-1]
            continue
        u, logs = reduced((np.array(levels)[known] - share) / (1 - share)), np.log(speeds[known])
        beyond = np.polyfit(u, logs, 1)[0] * np.minimum(wanted - u[0], 0)
        beyond += np.polyfit(u[-4:], logs[-4:], 1)[0] * np.maximum(wanted - u[-1], 0)
        out[:, station] = np.exp(np.interp(wanted, u, logs) + beyond)
    return out
