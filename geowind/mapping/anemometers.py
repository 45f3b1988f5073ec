"""Stations whose anemometers are not at 10 m, as a model learns from them."""

from dataclasses import replace

import numpy as np

from geowind.covariates.landscape import Landscape
from geowind.distributions.cells import CellDistributions
from geowind.distributions.height import LOWEST_MAST, STATION_HEIGHT, anemometer_gain
from geowind.distributions.levels import quantile_columns
from geowind.distributions.parametric import Weibull
from geowind.mapping.heights import Law, Profiles
from geowind.stations.table import MAXIMA, Stations, Tally

# A mast that gives no quantiles is taken to have this Weibull shape, and this mean in m/s if it gives none either.
_USUAL_SHAPE_ALOFT = 2.2
_USUAL_MEAN_ALOFT = 7.0


def has_masts(stations: Stations) -> bool:
    """Say whether any station measured so high that the study's height law matters to the fit.

    Parameters
    ----------
    stations : Stations
        The stations.

    Returns
    -------
    bool
        Whether any anemometer is at 20 m or higher.
    """
    heights = stations.column("height_m", STATION_HEIGHT)
    return bool((heights >= LOWEST_MAST).any())


def at_station_height(stations: Stations, law: Law | None, landscape: Landscape, level_speed: np.ndarray) -> Stations:
    """Give each station the wind at 10 m that the map would carry back to what it measured.

    A mast goes through the study's own law, at its own place. So it informs the map at its own height, whatever error
    the law has there. A low anemometer follows the logarithmic profile of open country.

    Parameters
    ----------
    stations : Stations
        The stations, as they measured.
    law : Law or None
        The study's height law. Without one, masts are left as they are.
    landscape : Landscape
        The rasters that the law reads.
    level_speed : numpy.ndarray
        `Profiles.level_speed` at each station.

    Returns
    -------
    Stations
        The same stations, with their speeds at 10 m.
    """
    heights = stations.column("height_m", STATION_HEIGHT)
    gains = [
        anemometer_gain(height, STATION_HEIGHT, on_water) if height < LOWEST_MAST else 1.0
        for height, on_water in zip(heights, stations.on_water, strict=True)
    ]
    stations = stations.scaled(np.array(gains))
    mast_rows = np.flatnonzero(heights >= LOWEST_MAST)
    if law is None or not len(mast_rows):
        return stations

    lon = stations.column("lon")[mast_rows]
    lat = stations.column("lat")[mast_rows]
    profiles = replace(law.at_points(landscape, lon, lat), level_speed=level_speed[mast_rows])
    table = stations.table.copy()
    tallies = dict(stations.tallies)
    for number, row in enumerate(mast_rows):
        mast = stations.take(np.array([row]))
        profile = profiles.take(np.array([number]))
        lowered = _lowered(mast, profile, heights[row])
        float_columns = lowered.table.select_dtypes(float).columns
        table.loc[table.index[row], float_columns] = lowered.table[float_columns].iloc[0]
        tallies |= lowered.tallies
    return replace(stations, table=table, tallies=tallies)


def _measured_distribution(mast: Stations) -> CellDistributions:
    """Give the distribution that one mast measured, or a usual one if it has no quantiles."""
    levels = mast.probabilities
    quantiles = mast.quantiles("noncalm")
    if not mast.has_quantiles[0]:
        usual = Weibull(1.0, _USUAL_SHAPE_ALOFT)
        mean_speed = mast.column("mean_speed", _USUAL_MEAN_ALOFT)
        quantiles = usual.quantile(np.array(levels)[:, None]) * mean_speed / usual.mean()
    return CellDistributions(quantiles, mast.column("calm_fraction", 0), levels)


def _lowered(mast: Stations, profile: Profiles, height: float) -> Stations:
    """Bring every speed that one mast knows down from its height to 10 m."""
    measured = _measured_distribution(mast)
    at_10m = profile.lower(measured, height)

    def lower(speeds: np.ndarray) -> np.ndarray:
        return profile.lower_speeds(speeds, at_10m, height)

    levels = mast.probabilities
    maxima_mean = MAXIMA[0]
    maxima_spread = MAXIMA[1]
    speed_columns = [*quantile_columns("speed", levels), *quantile_columns("noncalm", levels), maxima_mean]
    columns = {name: lower(mast.column(name)) for name in speed_columns}
    columns[maxima_spread] = mast.column(maxima_spread) * columns[maxima_mean] / mast.column(maxima_mean)
    for name, ratio in zip(("mean_speed", "mean_cube"), at_10m.moments / measured.moments, strict=True):
        columns[name] = mast.column(name) * ratio
    present_columns = {name: values for name, values in columns.items() if name in mast.table}

    tallies = {}
    for key in mast.keys:
        if key in mast.tallies:
            tally = mast.tallies[key]
            tallies[key] = Tally(lower(tally.speeds), tally.counts)
    return replace(mast, table=mast.table.assign(**present_columns), tallies=tallies)
