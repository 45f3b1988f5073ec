"""Distance to water, and position.

A distance has no fixed reach, so it climbs the pyramid: each level answers up to 48 of its cells, and hands over
gradually to the next between 32 and 48. The error is under a cell of the level that answers, about 4 % at worst.
"""

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np

from geowind.core.compiled import f32, kernel
from geowind.covariates.landscape import LAND_WATER, Survey, Water
from geowind.covariates.metric import ANY_WATER, Metric
from geowind.covariates.neighbourhoods.filters import box_taps, weighted_means
from geowind.rasters.lattice import Window
from geowind.rasters.projection import lonlat_of
from geowind.rasters.pyramid import Field, Pyramid
from geowind.rasters.shorelines import GshhgRaster

FARTHEST = 2_000_000.0
"""Distances are capped at this many metres."""
_TARGET_SHARE = 0.5  # a cell with this much water counts as water
_LAKE_SHARE = 0.9  # a large lake fills this much of a window
_LAKE_INSET_SCALES = 0.4  # the centre of such a window is this far from the shore
_REACH_CELLS = 48
_HANDOVER_CELLS = 32
_BEYOND = 1.2  # a search reaches this much farther than is needed, since the grid's metres are not the ground's


@kernel
def _cells_to_target(target: Any, reach: int) -> Any:
    """Give the Euclidean distance in cells from each cell's centre to the nearest target's, up to `reach`.

    Two sweeps find the squared distance along each column. The least of k² plus that of the column k cells away is then
    the squared distance in the plane. The result is smaller by `reach` cells on each side.
    """
    height, width = target.shape
    column_squares = np.empty((height, width), np.float32)
    run = np.full(width, reach, np.float32)
    for sweep in range(2):
        for step in range(height):
            row = height - 1 - step if sweep else step
            hits = target[row]
            line = column_squares[row]
            for c in range(width):
                run[c] = f32(0) if hits[c] else min(run[c] + f32(1), f32(reach))
                line[c] = min(line[c], run[c] * run[c]) if sweep else run[c] * run[c]
    out = np.full((height - 2 * reach, width - 2 * reach), reach * reach, np.float32)
    for row in range(len(out)):
        best = out[row]
        for k in range(reach + 1):
            before = column_squares[row + reach, reach - k :]
            after = column_squares[row + reach, reach + k :]
            row_square = f32(k * k)
            for c in range(len(best)):
                nearer = (before[c] if before[c] < after[c] else after[c]) + row_square
                best[c] = nearer if nearer < best[c] else best[c]
    return np.sqrt(out)


def _distance_to(
    survey: Survey,
    key: Hashable,
    source: Pyramid,
    level: int,
    is_target: Field,
    coarse_channel: int | None = None,
    farthest: float = FARTHEST,
) -> np.ndarray:
    """Give the ground metres from each place to the nearest target among the cells of one level of the source.

    With `coarse_channel`, a cell of the source's own coarse levels is a target if it has any of that channel. A far
    coast then needs no fine cell on the way to it.
    """

    def marked(window: Window) -> np.ndarray:
        return is_target(window).astype(np.float32)

    finest = source.lattice(level)
    pyramid = survey.landscape.derived(key, lambda: Pyramid(finest, marked, 1, source.footprint, source.cache))

    def field(level: int, window: Window) -> np.ndarray:
        if coarse_channel is not None and source.takes_shortcut(level):
            shares = source.read(level, window.grow(_REACH_CELLS), [coarse_channel])
        else:
            shares = pyramid.read(level, window.grow(_REACH_CELLS), [0])
        return _cells_to_target(shares[0] > 0, _REACH_CELLS)[None]

    total = np.zeros(survey.places.size, np.float32)
    unanswered = np.ones(survey.places.size, np.float32)
    level = 0
    while unanswered.any():
        lattice = pyramid.lattice(level)
        cells = survey.places.sample(lattice, partial(field, level))[0]
        if _REACH_CELLS * lattice.cell >= farthest:
            answered = unanswered
        else:
            answered = unanswered * np.clip((_REACH_CELLS - cells) / f32(_REACH_CELLS - _HANDOVER_CELLS), 0, 1)
        # The shore is half a finest cell nearer than that cell's centre; in a coarse cell it may be anywhere.
        shore_offset = f32(lattice.cell / 2 if level == 0 else 0)
        total += answered * np.maximum(cells * f32(lattice.cell) - shore_offset, 0)
        unanswered = unanswered - answered
        level += 1
    return np.minimum(total / survey.scale_factor, f32(farthest))


def _to_channel(survey: Survey, pyramid: Pyramid, channel: int) -> np.ndarray:
    """Give the distance to the nearest finest cell in which a channel's share is at least a half."""

    def is_target(window: Window) -> np.ndarray:
        return pyramid.read(0, window, [channel]) >= _TARGET_SHARE

    mask = survey.landscape.sources.get(LAND_WATER)
    is_gshhg = mask is not None and isinstance(mask.rasters[0], GshhgRaster)
    return _distance_to(survey, (pyramid, channel), pyramid, 0, is_target, channel if is_gshhg else None)


def distance_to_land(survey: Survey, farthest: float) -> np.ndarray:
    """Give the metres to the nearest finest cell that is mostly land, up to `farthest`."""
    pyramid, channel = survey.landscape.water()

    def is_land(window: Window) -> np.ndarray:
        return pyramid.read(0, window, [channel]) < _TARGET_SHARE

    distance = _distance_to(survey, (pyramid, "land"), pyramid, 0, is_land, farthest=_BEYOND * farthest)
    return np.minimum(distance, f32(farthest))


def _to_large_lake(survey: Survey, scale: float) -> np.ndarray:
    """Give the distance to the shore of a lake that fills nine tenths of a window somewhere."""
    pyramid = survey.landscape.pyramid(LAND_WATER)
    level, width = pyramid.level_for(scale)
    taps = box_taps(width)

    def offshore(window: Window) -> np.ndarray:
        cells = pyramid.read(level, window.grow(len(taps) - 1), [0, Water.LAKE])
        return weighted_means(cells[1:], cells[0], taps) >= _LAKE_SHARE

    distance = _distance_to(survey, ("lakes", scale), pyramid, level, offshore)
    shore = np.maximum(distance - f32(_LAKE_INSET_SCALES * width * pyramid.lattice(level).cell), 0)
    return np.where(distance < FARTHEST, shore, distance)


def _coordinate(survey: Survey, axis: int) -> np.ndarray:
    """Give the longitude (axis 0) or the latitude (axis 1) of the places, in degrees."""
    return survey.remember("lonlat", lambda: lonlat_of(survey.position))[axis].astype(np.float32)


METRICS = [
    Metric(
        "distance_to_sea",
        "m",
        "Distance to the coast, up to 2,000 km",
        lambda survey, _: _to_channel(survey, survey.landscape.pyramid(LAND_WATER), Water.SEA),
        LAND_WATER,
        scaled=False,
    ),
    Metric(
        "distance_to_water",
        "m",
        "Distance to sea or lake, up to 2,000 km",
        lambda survey, _: _to_channel(survey, *survey.landscape.water()),
        ANY_WATER,
        scaled=False,
    ),
    Metric("distance_to_lake", "m", "Distance to a lake as wide as the scale", _to_large_lake, LAND_WATER),
    Metric(
        "longitude", "degree", "Longitude, east positive", lambda survey, _: _coordinate(survey, 0), None, scaled=False
    ),
    Metric("latitude", "degree", "Latitude", lambda survey, _: _coordinate(survey, 1), None, scaled=False),
]
