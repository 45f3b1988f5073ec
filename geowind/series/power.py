"""The hourly output of turbines, as a wide table."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from geowind.core.errors import GeowindError
from geowind.core.progress import log
from geowind.covariates.landscape import Landscape, Survey
from geowind.distributions.energy import SEA_LEVEL_DENSITY, PowerCurve, air_density
from geowind.mapping.inputs import ground_of
from geowind.mapping.temperature import temperature_ratios
from geowind.stations.sites import point_names
from geowind.tables.table import Table
from geowind.turbines.hubs import read_hubs, turbine_counts

TOTAL = "total"
"""The column of all the points together."""


class Fleet(NamedTuple):
    """The turbines of a table of points."""

    heights: np.ndarray
    curves: list[PowerCurve]
    megawatts: np.ndarray  # the rated power of all of a point's turbines


def read_fleet(table: Table, default_curve: PowerCurve, folders: list[Path]) -> Fleet:
    """Read each point's turbines. A total that lacked some point would mislead, so every point must have them."""
    hubs = read_hubs(table, default_curve, folders)
    if hubs is None or not len(hubs.heights):
        raise GeowindError(f"{table.origin}: power needs points with hubs. Give each row its hub_height_m.")
    for name, height, curve in zip(point_names(table), hubs.heights, hubs.curves, strict=True):
        if np.isnan(height):
            raise GeowindError(f"{table.origin}: power needs the height of each hub. Fill in that of '{name}'.")
        if name == TOTAL:
            raise GeowindError(f"{table.origin}: a point is called '{TOTAL}', as the sum of all is. Rename it.")
        if curve is None:
            raise GeowindError(f"{table.origin}: the turbine of '{name}' is unknown. Name another, or give its size.")
    curves = [curve for curve in hubs.curves if curve]
    counts = turbine_counts(table)
    return Fleet(hubs.heights, curves, counts * [curve.rated / 1000 for curve in curves])


def monthly_densities(landscape: Landscape | None, lon: np.ndarray, lat: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """Give the air's density at some hubs as the map has it, (points, months), or that of sea level without a DEM."""
    if landscape is None:
        return np.full((len(lon), 12), SEA_LEVEL_DENSITY)

    def ground_and_ratios(survey: Survey) -> np.ndarray:
        ground = ground_of(survey)
        return np.vstack([ground, temperature_ratios(survey, ground, by_month=True)[-12:]])

    ground, *ratios = landscape.at_points(lon, lat, ground_and_ratios)
    return np.broadcast_to(air_density(np.nan_to_num(ground) + heights) / ratios, (12, len(lon))).T


def output_shares(speed: np.ndarray, curve: PowerCurve, density: np.ndarray) -> np.ndarray:
    """Give a turbine's output in each hour, as a share of its rated power."""
    return np.interp(speed * curve.speed_gain(density), curve.speeds, curve.kilowatts, left=0, right=0) / curve.rated


def power_table(
    shares: Iterable[np.ndarray], hours: np.ndarray, names: np.ndarray, megawatts: np.ndarray, per_unit: bool
) -> pd.DataFrame:
    """Put each point's shares of its capacity in a column, and add the total. Hours with a gap are left out."""
    # PyPSA refuses snapshots that have a time zone, so UTC is only in the name.
    index = pd.DatetimeIndex(hours.astype("datetime64[ns]"), name="time_utc")
    table = pd.DataFrame(np.array(list(shares)).T * megawatts, index, pd.Index(names, dtype=str))
    is_whole = table.notna().all(axis=1)
    if not is_whole.all():
        log.warning("%d of %d hours have no wind at some point, and are left out.", (~is_whole).sum(), len(table))
    table = table[is_whole]
    table = pd.concat([table, table.sum(axis=1).rename(TOTAL)], axis=1)
    if per_unit:
        table = (table / [*megawatts, megawatts.sum()]).fillna(0)  # a point may have no turbine yet
    return table.round(6)
