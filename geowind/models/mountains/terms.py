"""The terms by which the built-in knowledge describes a place, and the table of their slopes.

No window is narrower than 2 km, so any DEM of about 1 km or finer gives the same surroundings. Only the elevation of
the place itself is as fine as the DEM, which is what lifts a crest above its own slopes.
"""

import json
from dataclasses import dataclass
from importlib.resources import files

import numpy as np

from geowind.covariates.landscape import ELEVATION, Landscape
from geowind.covariates.names import BUILT_IN, Covariate, parse, resolve
from geowind.models.base import Features, Saved
from geowind.models.regressors.linear import combine

TERRAIN_TERMS = ("rise_100km", "rise_200km", "position_20km", "steepness_2km")
SURFACE_TERMS = ("water_10km", "water_100km", "forest_20km")
COARSEST_DEM = 1200.0
"""The widest cell in metres that still shows a summit. It admits 30″ and 0.01°."""

_TERRAIN_COVARIATES = (
    "elevation",
    "difference_from_mean_100000m",
    "difference_from_mean_200000m",
    "deviation_from_mean_20000m",
    "relief_20000m",
    "slope_2000m",
)
_SURFACE_COVARIATES = ("water_share_10000m", "water_share_100000m", "forest_share_20000m")
# Each term flattens beyond its knee.
_RISE_KNEE = 200.0  # m
_POSITION_KNEE = 3.0  # standard deviations
_RELIEF_KNEE = 300.0  # m; on a plain, a rise of several standard deviations is still no hill
_SLOPE_KNEE = 3.0  # degrees
# A place that stands this far above the land around it keeps 1/e of the effect of that land's forests and water.
# Of 250, 500 and 1,000 m, and no fading, it made the European stations most likely.
_SURFACE_FADE = 250.0  # m


def covariates_for(landscape: Landscape) -> list[Covariate]:
    """List what the terms are made from, less what the rasters cannot give. It is empty if the DEM is too coarse."""
    if landscape.sources[ELEVATION].cell > COARSEST_DEM:
        return []
    covariates = resolve(_TERRAIN_COVARIATES, landscape)
    for name in _SURFACE_COVARIATES:
        covariate = parse(name, BUILT_IN)
        source = landscape.sources.get(covariate.metric.source_in(landscape) or "")
        if source and source.cell <= covariate.scale:
            covariates.append(covariate)
    return covariates


def terms_of(features: Features) -> np.ndarray:
    """Compute `TERRAIN_TERMS` and then `SURFACE_TERMS`, as (terms, places). All are 0 on open, level land."""
    elevation, rise_100km, rise_200km, deviation, relief, slope = np.nan_to_num(features.rows(_TERRAIN_COVARIATES))
    # If the DEM shows the sea floor, a shore still stands no higher than it does above the sea.
    above_sea = np.maximum(elevation, 0)
    prominence = np.clip(rise_100km, 0, above_sea)
    terms = [
        np.arcsinh(prominence / _RISE_KNEE),
        np.arcsinh(np.minimum(rise_200km, above_sea) / _RISE_KNEE),
        _POSITION_KNEE * np.tanh(deviation / _POSITION_KNEE) * np.tanh(relief / _RELIEF_KNEE),
        np.log1p((slope / _SLOPE_KNEE) ** 2) / 2,  # like arcsinh, but without a cusp on the crest line
    ]
    nearness_to_surface = np.exp(-prominence / _SURFACE_FADE)
    for name in _SURFACE_COVARIATES:
        share = np.nan_to_num(features.rows([name])[0]) if name in features.names else 0
        terms.append(share * nearness_to_surface)
    return np.array(terms, np.float32)


@dataclass(frozen=True)
class Slopes(Saved, kind="terrain_slopes"):
    """What the teaching stations showed. A model keeps its own copy, so a later table does not change it."""

    slopes: np.ndarray  # of ln mean speed, for each term
    lowest: np.ndarray  # the range of each term at those stations, within which it is held
    highest: np.ndarray
    summit_error: float  # the root mean square error in ln mean speed, at summits, given only lowland stations
    credit: str

    def effects(self, features: Features) -> np.ndarray:
        """Give the effects of the terrain and of the surface on ln mean speed, as (2, places)."""
        terms = np.clip(terms_of(features), self.lowest[:, None], self.highest[:, None], dtype=np.float32)
        is_terrain = np.arange(len(terms)) < len(TERRAIN_TERMS)
        return combine(np.array([is_terrain, ~is_terrain]) * self.slopes, np.zeros(2), terms)


def built_in_slopes() -> Slopes:
    """Read the table that `scripts/learn_mountains.py` wrote."""
    table = json.loads((files(__package__) / "slopes.json").read_text(encoding="utf-8"))
    rows = [table["terms"][name] for name in (*TERRAIN_TERMS, *SURFACE_TERMS)]
    slopes, lowest, highest = (np.array([row[column] for row in rows]) for column in ("slope", "lowest", "highest"))
    return Slopes(slopes, lowest, highest, table["summit_error"], table["credit"])
