"""Kinds of place, and how much larger the error is at a place that is exposed or channelled."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import minimize

from geowind.covariates.landscape import ELEVATION, LAND_COVER, LAND_WATER, Survey
from geowind.covariates.neighbourhoods.windows import window_means
from geowind.models.base import Features, Saved
from geowind.rasters.pyramid import Moment

SITE_KINDS = ("coast", "ridge", "valley", "plain")
"""The kinds of place by which scores are broken down."""
_WINDOW_METRES = 20_000
_COASTAL_WATER_SHARE = 0.15
_RIDGE_METRES = 60.0
_RUGGED_METRES = 1000.0
# The metric of each term of the exposure, its scale in metres, and the value at which that term reaches 1.
# Water counts where it is close: on islets and headlands, and not at an airport that is merely near a coast.
_TERMS = (
    ("water_share", 2000, 0.5),
    ("difference_from_mean", _WINDOW_METRES, 100.0),
    ("difference_from_mean", _WINDOW_METRES, -100.0),
    ("relief", _WINDOW_METRES, _RUGGED_METRES),
)
_WEIGHT_PENALTY = 1.5
_WEIGHT_BOUNDS = (0, 20)
_LOG_SCALE_BOUNDS = (-5, 5)


def site_kinds(survey: Survey) -> np.ndarray:
    """Classify places as coast, ridge, valley or plain, from a window that is 20 km wide.

    A coast has at least 15 % of sea or lake in its window. Of the other places, a ridge lies more than 60 m above the
    window's mean elevation, and a valley more than 60 m below it.

    Parameters
    ----------
    survey : Survey
        The places, in their landscape.

    Returns
    -------
    numpy.ndarray
        The index of each place's kind in `SITE_KINDS`.
    """
    landscape = survey.landscape
    mean_elevation = window_means(survey, landscape.pyramid(ELEVATION), [Moment.MEAN], _WINDOW_METRES)[0]
    rise = survey.elevation - mean_elevation
    water_share = np.zeros(len(rise))
    if LAND_WATER in landscape.sources or LAND_COVER in landscape.sources:
        pyramid, channel = landscape.water()
        water_share = window_means(survey, pyramid, [channel], _WINDOW_METRES)[0]
    is_coast = water_share >= _COASTAL_WATER_SHARE
    is_ridge = rise > _RIDGE_METRES
    is_valley = rise < -_RIDGE_METRES
    return np.select([is_coast, is_ridge, is_valley], [0, 1, 2], default=3)


def _nearest_scale(metric: str, scale: float, names: Sequence[str]) -> str | None:
    """Find the feature of a metric whose scale is nearest to `scale`, by ratio. Return None if there is none."""
    mismatches = {}
    for name in names:
        if match := re.fullmatch(rf"{metric}_(\d+)m", name):
            mismatches[name] = abs(np.log(int(match[1]) / scale))
    return min(mismatches, key=lambda name: mismatches[name], default=None)


def ruggedness(features: Features) -> np.ndarray:
    """Measure how rugged the country is around some places.

    Parameters
    ----------
    features : Features
        The features at the places.

    Returns
    -------
    numpy.ndarray
        The relief at the scale nearest to 20 km, from 0 on a plain to 1 at 1,000 m or more. It is 0 everywhere if no
        feature is a relief.
    """
    name = _nearest_scale("relief", _WINDOW_METRES, features.names)
    if name is None:
        return np.zeros(features.size)
    relief = features.rows([name])[0]
    return np.clip(relief / _RUGGED_METRES, 0, 1)


@dataclass(frozen=True)
class Exposure(Saved, kind="exposure"):
    """How the size of the error depends on water, rise, depth and relief.

    The variance of the error, relative to that on a plain, is 1 + Σ weight × term. Each term runs from 0 to 1.

    Attributes
    ----------
    names : sequence of str
        The feature behind each term.
    limits : numpy.ndarray
        The value of the feature at which each term reaches 1.
    weights : numpy.ndarray
        The weight of each term. None is negative.
    """

    names: Sequence[str]
    limits: np.ndarray
    weights: np.ndarray

    def _terms(self, features: Features) -> np.ndarray:
        return np.clip(features.rows(self.names) / self.limits.astype(np.float32)[:, None], 0, 1)

    def widening(self, features: Features) -> np.ndarray:
        """Compute the factor by which exposure widens the interval.

        Parameters
        ----------
        features : Features
            The features at some places, with no gaps.

        Returns
        -------
        numpy.ndarray
            The size of the error at each place, over its size on a plain.
        """
        variance = np.ones(features.size, np.float32)
        for weight, term in zip(self.weights.tolist(), self._terms(features), strict=True):
            variance += weight * term
        return np.sqrt(variance)

    @classmethod
    def fit(cls, features: Features, errors: np.ndarray, weight: np.ndarray) -> Self:
        """Fit a Laplace distribution to the absolute errors at held-out stations, each of which counts by `weight`.

        The weights of the terms are penalised, so a term that explains too little keeps a weight of 0. All networks
        count alike. If each had a scale of its own, a network of lighthouses would teach nothing about headlands.
        """
        names = []
        limits = []
        for metric, scale, limit in _TERMS:
            if name := _nearest_scale(metric, scale, features.names):
                names.append(name)
                limits.append(limit)
        unfitted = cls(names, np.array(limits), weights=np.empty(0))
        terms = unfitted._terms(features).astype(float)
        errors = errors / (errors.mean() or 1.0)

        def loss(parameters: np.ndarray) -> float:
            term_weights = parameters[:-1]
            log_scale = parameters[-1] + np.log1p(term_weights @ terms) / 2
            negative_log_likelihood = weight @ (log_scale + errors * np.exp(-log_scale))
            return negative_log_likelihood + _WEIGHT_PENALTY * np.log1p(term_weights).sum()

        bounds = [_WEIGHT_BOUNDS] * len(names) + [_LOG_SCALE_BOUNDS]
        result = minimize(loss, np.zeros(len(bounds)), method="L-BFGS-B", bounds=bounds)
        return cls(names, unfitted.limits, result.x[:-1].round(4))
