"""How open the water is at some places, and what the raster `sea_wind` says there."""

from functools import partial
from typing import NamedTuple

import numpy as np

from geowind.core.errors import GeowindError
from geowind.core.progress import warn_once
from geowind.covariates.landscape import LAND_COVER, LAND_WATER, SEA_WIND, Landscape, Survey, Water
from geowind.covariates.monthly import band_names, band_pyramid, month_bands
from geowind.covariates.neighbourhoods.windows import window_means
from geowind.covariates.origins import Reading
from geowind.covariates.surface.distances import distance_to_land
from geowind.distributions.height import STATION_HEIGHT, power_law
from geowind.distributions.shear import WATER_EXPONENT
from geowind.rasters.lattice import Lattice, Window
from geowind.rasters.pyramid import Moment, Pyramid

OPEN = 0.5
"""Above this openness, a place is open water: stations on land cannot speak for it."""
WIDE_WATER_WINDOW = 50_000
"""The width in metres of the window that tells a sea or a great lake from a fjord or a small lake."""
# Off a shore, the wind at 10 m gains most of its speed in the first few kilometres.
_OPEN_DISTANCE = 10_000  # m
_WIDE_WATER_SHARES = (0.15, 0.45)  # of that window; a straight shore has 0.5
_WIDEST_SHELTER = 200_000  # m
_COARSE_CELL = 6000  # m; a coarser raster is resampled, so that its squares do not show
_CELLS_PER_COARSE_CELL = 6
_MEAN_SPEED_LIMITS = (0.1, 25)  # m/s


class Waters(NamedTuple):
    """What is known of the water at some places. The last axis of each array is the place."""

    openness: np.ndarray  # 0 on land and on narrow water, and 1 from 10 km out on wide water
    lake: np.ndarray  # the share of the water around that is lake, and not sea
    shelter: np.ndarray  # the share of land within a cell of `sea_wind`, which that raster cannot show
    coverage: np.ndarray  # the share of the surroundings in which `sea_wind` has a value, in every month
    speeds: np.ndarray  # its mean speed at 10 m in m/s, as one row or as one for each month


def smoothstep(values: np.ndarray, low: float, high: float) -> np.ndarray:
    """Rise from 0 at `low` to 1 at `high`, without a crease at either."""
    share = np.clip((values - low) / (high - low), 0, 1)
    return share * share * (3 - 2 * share)


def has_water(landscape: Landscape) -> bool:
    """Say whether some source tells water from land."""
    return LAND_WATER in landscape.sources or LAND_COVER in landscape.sources


def water_share(survey: Survey, scale: float) -> np.ndarray:
    """Give the share of water in a window of `scale` metres, or 0 where no source tells."""
    pyramid, channel = survey.landscape.water()
    return np.nan_to_num(window_means(survey, pyramid, [channel], scale)[0])


def openness(survey: Survey) -> np.ndarray:
    """Tell how far each place has left the land behind, from 0 to 1."""
    none = np.zeros(survey.places.size, np.float32)
    if not has_water(survey.landscape):
        return none
    is_wet = survey.finest(*survey.landscape.water()) > 0
    if not is_wet.any():
        return none
    wide = is_wet * smoothstep(water_share(survey, WIDE_WATER_WINDOW), *_WIDE_WATER_SHARES)
    if not wide.any():
        return none
    return wide * smoothstep(distance_to_land(survey, _OPEN_DISTANCE), 0, _OPEN_DISTANCE)


def waters_at(survey: Survey, everywhere: bool = False) -> Waters:
    """Read the water at the places of a survey. If all are on land, `sea_wind` is read only with `everywhere`."""
    landscape = survey.landscape
    open_share = openness(survey)
    lake = shelter = coverage = np.zeros(survey.places.size, np.float32)
    if SEA_WIND not in landscape.sources:
        return Waters(open_share, lake, shelter, coverage, np.ones((1, len(lake)), np.float32))
    pyramid = sea_wind_pyramid(landscape)
    speeds = np.ones((pyramid.channels - 2, len(lake)), np.float32)
    if everywhere or open_share.any():
        means = window_means(survey, pyramid, range(1, pyramid.channels), scale=0)  # the narrowest window
        coverage = means[0]
        np.divide(means[1:], coverage, out=speeds, where=coverage > 0)
        shelter = 1 - water_share(survey, min(landscape.sources[SEA_WIND].cell, _WIDEST_SHELTER))
        if LAND_WATER in landscape.sources:
            mask = landscape.pyramid(LAND_WATER)
            of_lake, of_any = window_means(survey, mask, [Water.LAKE, Water.ANY], WIDE_WATER_WINDOW)
            lake = np.nan_to_num(of_lake / np.maximum(of_any, 1e-6))
    return Waters(open_share, lake, shelter, coverage, speeds)


def sea_wind_pyramid(landscape: Landscape) -> Pyramid:
    """Give the pyramid of `sea_wind`: a weight of 1, the coverage, and the coverage times each speed at 10 m."""
    return landscape.derived(Reading(SEA_WIND, "speeds at 10 m"), partial(_build_sea_wind, landscape))


def _build_sea_wind(landscape: Landscape) -> Pyramid:
    entry = landscape.entries[SEA_WIND]
    if not has_water(landscape):
        raise GeowindError(f"{entry.label}: `sea_wind` needs to know where the water is. Add `land_water`.")
    names = band_names(landscape, SEA_WIND)
    if len(names) > 1 and not month_bands(names):
        raise GeowindError(
            f"{entry.label}: it has {len(names)} bands. Give one band of mean speeds, or twelve for January to "
            "December, or choose one with `band`."
        )
    if not entry.height:
        warn_once(f"{entry.label}: `sea_wind` states no height, so it is taken to be at 10 m. Add `height`.")
    to_10m = float(power_law(STATION_HEIGHT, WATER_EXPONENT, entry.height or STATION_HEIGHT))

    cell = landscape.sources[SEA_WIND].finest.cell
    cell = cell / _CELLS_PER_COARSE_CELL if cell > _COARSE_CELL else cell
    bands = [band_pyramid(landscape, SEA_WIND, band, cell) for band in month_bands(names)]
    bands = bands or [band_pyramid(landscape, SEA_WIND, None, cell)]

    def base(window: Window) -> np.ndarray:
        speeds = np.vstack([band.read(0, window, [Moment.MEAN]) for band in bands])
        is_covered = np.isfinite(speeds).all(axis=0)
        _require_speeds(speeds[:, is_covered].mean(axis=0), entry.label)
        weighted = np.where(is_covered, np.maximum(speeds, _MEAN_SPEED_LIMITS[0]) * to_10m, 0)
        return np.array([np.ones(window.shape), is_covered, *weighted], np.float32)

    return Pyramid(Lattice(cell), base, 2 + len(bands), None, landscape.cache)


def _require_speeds(means: np.ndarray, label: str) -> None:
    """Refuse annual means in m/s that no sea has."""
    lowest, highest = _MEAN_SPEED_LIMITS
    impossible = means[(means < lowest) | (means > highest)]
    if len(impossible):
        raise GeowindError(
            f"{label}: {impossible[0]:.3g} m/s is no mean wind speed. State its `units`, `scale` or `nodata`."
        )
