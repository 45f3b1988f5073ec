"""Joining the built-in slopes to a study's stations, which set the regional wind and decide as far as they reach.

By the built-in knowledge, ln mean speed is a regional level, plus the effects of the surface and of the terrain.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve

from geowind.models.base import Features, Saved, Training
from geowind.models.gaussian.covariance import Design, Variances, covariance
from geowind.models.gaussian.surfaces import SpatialFields
from geowind.models.mountains.terms import Slopes
from geowind.models.training.groups import network_numbers, site_groups
from geowind.models.uncertainty.exposure import ruggedness

_FIELD_LENGTHS = (100_000.0, 900_000.0)  # m: a district, and a climate
# The variances of ln mean speed that the European stations show, in the order of `Design.kernels`. They are not tuned
# again, because a network of one region cannot tell them apart.
_KERNEL_VARIANCES = (0.0, 0.004, 0.03, 0.07, 0.003)
_NOISE_VARIANCE = 0.014
# A study's crest stations scale the effect of terrain. Before they are seen, that scale is 1 with this variance.
_STRENGTH_VARIANCE = 0.3**2
_CREST_EFFECT = 0.45  # in ln speed; a station on lower ground says little about summits
# The stations reach as far as this many sites do. One or two cannot teach the regression a new kind of place.
_SITES_THAT_REACH = 4
_PLAIN_EFFECT = 0.05  # in ln speed; any network is taken to know ground that is this near to level
_FADE = 0.3  # how far beyond the stations' reach the knowledge has taken over, in ln speed


class Takeover(NamedTuple):
    """What the built-in knowledge does at some places."""

    share: np.ndarray  # its share in ln mean speed, from 0 to 1
    gain: np.ndarray  # the factor by which it changes every speed
    level_speed: np.ndarray  # the mean speed at 10 m if the ground were level, in m/s


@dataclass(frozen=True)
class Mountains(Saved, kind="mountains"):
    """The built-in knowledge of terrain, as it is fitted to a study's stations."""

    slopes: Slopes
    covariates: list[str]
    mean_level: float  # ln mean speed over open, level land
    regional: SpatialFields  # how that varies from place to place
    strength: float  # the factor on the effect of terrain
    reach: tuple[float, float]  # the least and the greatest effect of terrain that the stations can teach

    def take_over(self, features: Features, regional: np.ndarray, learnt_mean: np.ndarray) -> Takeover:
        """Blend the knowledge with the mean speed that the regression gives. `regional` is that field at the places."""
        terrain, surface = self.slopes.effects(features)
        log_level = self.mean_level + regional + surface
        least, greatest = self.reach
        beyond = np.clip(np.maximum(terrain - greatest, least - terrain) / _FADE, 0, 1)
        share = beyond * beyond * (3 - 2 * beyond)  # it starts and ends without a crease
        log_gain = share * (log_level + self.strength * terrain - np.log(learnt_mean))
        return Takeover(share, np.exp(log_gain), np.exp(log_level))


def level_design(data: Training, terms: np.ndarray) -> Design:
    """Lay out a process of two regional fields and a slope for each of some terms, which are (terms, stations)."""
    network, network_names = network_numbers(data.stations)
    return Design(
        scores=terms.T.astype(float),
        family=np.arange(len(terms)),
        components=np.zeros((len(data), 1)),
        position=np.ascontiguousarray(data.position.T),
        lengths=_FIELD_LENGTHS,
        site=site_groups(data.position),
        network=network,
        ruggedness=ruggedness(data.terrain),
        network_count=len(network_names),
    )


def level_weights(design: Design, values: np.ndarray, slope_variance: float, excess: np.ndarray) -> np.ndarray:
    """Solve such a process for values whose mean is 0. The slopes are then `slope_variance` × weights @ scores."""
    lines = np.full(design.scores.shape[1], slope_variance)
    variances = Variances(lines, np.array(_KERNEL_VARIANCES), np.full(design.network_count, _NOISE_VARIANCE))
    return solve(covariance(design, variances, excess).T, values, assume_a="pos", overwrite_a=True, check_finite=False)


def fit_mountains(data: Training, mean_speed: np.ndarray, credence: np.ndarray, slopes: Slopes) -> Mountains:
    """Fit the regional level, and find how far the stations reach.

    `credence` is the share of a usual station's weight that the main regression gave each station.
    """
    terrain, surface = slopes.effects(data.terrain).astype(float)
    levels = np.log(mean_speed) - terrain - surface
    on_crest = terrain > _CREST_EFFECT
    design = level_design(data, (terrain * on_crest)[None])
    usual_variance = _NOISE_VARIANCE + _KERNEL_VARIANCES[-1] + _KERNEL_VARIANCES[-2] * design.ruggedness
    own_variance = np.maximum(usual_variance, on_crest * slopes.summit_error**2) / credence
    weights = level_weights(design, levels - levels.mean(), _STRENGTH_VARIANCE, own_variance - usual_variance)
    field_weights = np.outer(_KERNEL_VARIANCES[1:3], weights)[:, None]
    strength = 1 + _STRENGTH_VARIANCE * weights @ design.scores[:, 0]

    _, first_of_site = np.unique(design.site, return_index=True)
    greatest = _reach(terrain[first_of_site], credence[first_of_site])
    least = -_reach(-terrain[first_of_site], credence[first_of_site])
    return Mountains(
        slopes=slopes,
        covariates=list(data.terrain.names),
        mean_level=float(levels.mean() + weights.sum()),
        regional=SpatialFields(design.position, field_weights.astype(np.float32), np.array(_FIELD_LENGTHS)),
        strength=max(float(strength), 0.0),
        reach=(least, greatest),
    )


def _reach(effects: np.ndarray, credence: np.ndarray) -> float:
    """Give the greatest effect that enough sites attain. A site counts as much as it is believed."""
    order = np.argsort(-effects)
    counted = np.cumsum(credence[order])
    return max(float(np.interp(_SITES_THAT_REACH, counted, effects[order])), _PLAIN_EFFECT)
