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
from geowind.rasters.lattice import Window
from geowind.rasters.projection import lonlat_of
from geowind.rasters.pyramid import Field, Pyramid

FARTHEST = 2_000_000.0
_REACH, _TRUSTED = 48, 32


@kernel
def _cells_to_target(target: Any, reach: int) -> Any:
    """Euclidean distance between cell centres, up to `reach`."""
    height, width = target.shape
    gap = np.empty((height, width), np.float32)
    run = np.full(width, reach, np.float32)
    for sweep in range(2):
        for step in range(height):
            row = height - 1 - step if sweep else step
            hits, line = target[row], gap[row]
            for c in range(width):
                run[c] = f32(0) if hits[c] else min(run[c] + f32(1), f32(reach))
                line[c] = min(line[c], run[c] * run[c]) if sweep else run[c] * run[c]
    out = np.full((height - 2 * reach, width - 2 * reach), reach * reach, np.float32)
    for row in range(len(out)):
        best = out[row]
        for k in range(reach + 1):
            before, after, extra = gap[row + reach, reach - k :], gap[row + reach, reach + k :], f32(k * k)
            for c in range(len(best)):
                nearer = (before[c] if before[c] < after[c] else after[c]) + extra
                best[c] = nearer if nearer < best[c] else best[c]
    return np.sqrt(out)


def distance_to(survey: Survey, key: Hashable, source: Pyramid, share: Field) -> np.ndarray:
    """Ground metres to the nearest of the source's finest cells whose `share` is a half or more."""

    def marked(window: Window) -> np.ndarray:
        return (share(window) >= 0.5).astype(np.float32)

    landscape = survey.landscape
    pyramid = landscape.derived(key, lambda: Pyramid(source.finest, marked, 1, source.footprint, landscape.cache))

    def field(level: int, window: Window) -> np.ndarray:
        return _cells_to_target(pyramid.read(level, window.grow(_REACH), [0])[0] > 0, _REACH)[None]

    total, open_share = np.zeros(survey.places.size, np.float32), np.ones(survey.places.size, np.float32)
    level = 0
    while open_share.any():
        lattice = pyramid.lattice(level)
        cells = survey.places.sample(lattice, partial(field, level))[0]
        last = _REACH * lattice.cell >= FARTHEST
        answered = open_share if last else open_share * np.clip((_REACH - cells) / f32(_REACH - _TRUSTED), 0, 1)
        # The shore is half a finest cell nearer than that cell's centre; in a coarse cell it may be anywhere.
        total += answered * np.maximum(cells * f32(lattice.cell) - f32(0 if level else lattice.cell / 2), 0)
        open_share = open_share - answered
        level += 1
    return np.minimum(total / survey.scale_factor, f32(FARTHEST))


def _to_channel(survey: Survey, pyramid: Pyramid, channel: int) -> np.ndarray:
    return distance_to(survey, (pyramid, channel), pyramid, lambda window: pyramid.read(0, window, [channel]))


def _coordinate(survey: Survey, axis: int) -> np.ndarray:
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
    Metric("longitude", "degree", "Longitude, east positive", lambda at, _: _coordinate(at, 0), None, scaled=False),
    Metric("latitude", "degree", "Latitude", lambda at, _: _coordinate(at, 1), None, scaled=False),
]
