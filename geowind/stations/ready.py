"""A ready station table, read back from a file."""

import re

import numpy as np
import pandas as pd

from geowind.core.documents import one_document
from geowind.core.entries import Entry
from geowind.core.errors import GeowindError, listing
from geowind.distributions.cells import CellDistributions
from geowind.distributions.levels import quantile_columns, reduced
from geowind.stations.settings import StationSettings
from geowind.stations.sites import STATION, sites_of
from geowind.tables.table import POSITION, Table


def read_summary(entry: Entry, settings: StationSettings) -> pd.DataFrame:
    """Only positions and all-hours quantiles are required; the rest is derived where it is missing."""
    levels = settings.probabilities
    every, windy = quantile_columns("speed", levels), quantile_columns("noncalm", levels)
    path = entry.files()[0]
    table = Table.read(one_document(path, entry.encoding), {**STATION, **POSITION}, sheet=entry.layer)
    if missing := [name for name in every if not table.has(name)]:
        given = [name for name in table.names() if re.fullmatch(r"speed_q[\d.]+", name)]
        raise GeowindError(
            f"{path}: no column {listing(missing, 3)}; its quantiles are {listing(given, 20) or 'none'}. "
            "Make the table with `geowind stations`, or set `stations.probabilities` to its levels."
        )
    frame = sites_of(table, position_required=True).reset_index()
    frame["hours"] = pd.array(table.numbers("hours", thousands=True).round(), "Int64") if table.has("hours") else np.nan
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
        frame[name] = table.numbers(name, required=True) if table.has(name) else fitted.astype(float)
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
