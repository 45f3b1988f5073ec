"""What a model learns, and how its outputs become quantiles and a calm fraction again."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from geowind.core.compiled import exp, f32, fma, kernel
from geowind.distributions.levels import quantile_columns, reduced, sorted_logs
from geowind.distributions.parametric import Weibull
from geowind.models.base import Saved
from geowind.stations.table import Stations

# Predictions are held within these limits.
_MOST_CALM = 0.9
LEAST_MEAN = 0.1  # m/s
_SHAPE_LIMITS = (0.8, 10)


@dataclass(frozen=True)
class Target(Saved, ABC):
    """A way to describe the distribution of speed by a few numbers, the outputs, that a regression can learn.

    Attributes
    ----------
    probabilities : tuple of float
        The probability of each quantile.
    """

    probabilities: tuple[float, ...]

    @classmethod
    def of(cls, stations: Stations) -> Self:
        """Set the target up for some stations.

        Parameters
        ----------
        stations : Stations
            The training stations.

        Returns
        -------
        Target
            A target with their probability levels.
        """
        return cls(stations.probabilities)

    @property
    def lead(self) -> int:
        """The number of the output that stands for all the others in tuning."""
        return 0

    @abstractmethod
    def names(self) -> list[str]:
        """Name the outputs.

        Returns
        -------
        list of str
            One name for each row that `encode` gives.
        """

    @abstractmethod
    def encode(self, stations: Stations) -> np.ndarray:
        """Compute the outputs that a regression should learn.

        Parameters
        ----------
        stations : Stations
            The stations.

        Returns
        -------
        numpy.ndarray
            The outputs, (outputs, stations). They are NaN where a station lacks the measurements.
        """

    @abstractmethod
    def decode(self, outputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Turn predicted outputs into distributions.

        Parameters
        ----------
        outputs : numpy.ndarray
            The predictions, (outputs, places).

        Returns
        -------
        quantiles : numpy.ndarray
            The quantiles of non-calm hours in m/s, (levels, places). They never cross.
        calm : numpy.ndarray
            The calm fraction, (places,).
        """


@kernel
def _sort_quantiles(quantiles: Any) -> Any:
    """Sort the quantiles of each place, in place, by swapping neighbouring levels.

    To sort crossed quantiles never increases their error (Chernozhukov et al. 2010).
    """
    for sweep in range(len(quantiles)):
        for j in range(sweep % 2, len(quantiles) - 1, 2):
            lower = quantiles[j]
            upper = quantiles[j + 1]
            for i in range(len(lower)):
                a = lower[i]
                b = upper[i]
                lower[i] = b if b < a else a
                upper[i] = a if b < a else b
    return quantiles


@dataclass(frozen=True)
class Quantiles(Target, kind="quantiles"):
    """Each quantile is learnt by itself, as in the quantile mapping (QWSM) of Houndekindo and Ouarda (2023)."""

    @property
    def lead(self) -> int:
        """The number of the quantile that is nearest to the median."""
        return int(np.abs(np.array(self.probabilities) - 0.5).argmin())

    def names(self) -> list[str]:
        """Name each non-calm quantile, and then the calm fraction."""
        return [*quantile_columns("noncalm", self.probabilities), "calm_fraction"]

    def encode(self, stations: Stations) -> np.ndarray:
        """Give the stations' non-calm quantiles and calm fractions as they are."""
        return np.vstack([stations.quantiles("noncalm"), stations.column("calm_fraction")])

    def decode(self, outputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Sort the predicted quantiles, and keep the calm fraction within its limits."""
        quantiles = _sort_quantiles(outputs[:-1].astype(np.float32, order="C"))
        calm = np.clip(outputs[-1], 0, _MOST_CALM)
        return quantiles, calm


@dataclass(frozen=True)
class WeibullParameters(Target, kind="weibull_parameters"):
    """The Weibull scale and shape are learnt, as in the parameter mapping (WPM) of Houndekindo and Ouarda (2023)."""

    def names(self) -> list[str]:
        """Name the scale, the shape and the calm fraction."""
        return ["weibull_scale", "weibull_shape", "calm_fraction"]

    def encode(self, stations: Stations) -> np.ndarray:
        """Fit a Weibull to each station's non-calm quantiles."""
        weibull = Weibull.fit(stations.quantiles("noncalm"), self.probabilities)
        return np.array([weibull.scale, weibull.shape, stations.column("calm_fraction")])

    def decode(self, outputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Compute the quantiles of the predicted Weibulls."""
        scale, shape, calm = outputs.astype(np.float32)
        u = reduced(self.probabilities).astype(np.float32)[:, None]
        quantiles = np.maximum(scale, LEAST_MEAN) * np.exp(u / np.clip(shape, *_SHAPE_LIMITS))
        return quantiles, np.clip(calm, 0, _MOST_CALM)


@kernel
def _relative_quantiles(typical: Any, modes: Any, scores: Any) -> Any:
    """Compute exp(typical + modes @ scores), which is each place's quantiles up to a factor, (levels, places)."""
    out = np.empty((len(typical), scores.shape[1]), np.float32)
    first_score = scores[0]
    second_score = scores[1]
    for j in range(len(typical)):
        row = out[j]
        base = f32(typical[j])
        first_mode = f32(modes[j, 0])
        second_mode = f32(modes[j, 1])
        for i in range(len(row)):
            row[i] = exp(fma(first_score[i], first_mode, fma(second_score[i], second_mode, base)))
    return out


@dataclass(frozen=True)
class LevelAndShape(Target, kind="level_and_shape"):
    """The level of the distribution and its shape are learnt separately. This is the default target.

    A station's shape is its ln quantiles, minus their mean. The four outputs are the root of mean speed, two principal
    components of the shape, and the root of the calm fraction.

    Attributes
    ----------
    typical : numpy.ndarray
        The stations' mean shape, (levels,).
    modes : numpy.ndarray
        The first two principal axes of the shapes, (levels, 2).
    weights : numpy.ndarray
        The weights that turn quantiles into their mean speed, (levels,). They serve to scale a predicted shape to the
        predicted mean.
    """

    typical: np.ndarray
    modes: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, stations: Stations) -> Self:
        """Learn the shapes from the stations that have quantiles. If none has, every place gets Rayleigh's shape."""
        stations = stations.take(np.flatnonzero(stations.has_quantiles))
        levels = np.array(stations.probabilities)
        midpoints = (levels[1:] + levels[:-1]) / 2
        widths = np.diff([0, *midpoints, 1])  # the probability that each quantile stands for
        modes = np.zeros((len(levels), 2))
        if not len(stations):
            rayleigh = Weibull(1.0, 2.0)
            speeds = rayleigh.quantile(levels)
            weights = widths * rayleigh.mean() / (widths @ speeds)
            return cls(stations.probabilities, np.log(speeds), modes, weights)
        shapes = _shapes(stations)
        if len(stations) > 1:
            _, axes = np.linalg.eigh(np.cov(shapes))  # in rising order of variance
            modes = axes[:, ::-1][:, :2]
        # The widths give only a rough mean, so they are scaled to match the stations' measured means.
        rough_means = (1 - stations.column("calm_fraction")) * (widths @ stations.quantiles("noncalm"))
        weights = widths * stations.column("mean_speed").sum() / rough_means.sum()
        return cls(stations.probabilities, shapes.mean(1), modes, weights)

    def names(self) -> list[str]:
        """Name the level, the two components of shape, and the calms."""
        return ["root_mean_speed", "shape_1", "shape_2", "root_calm_fraction"]

    def encode(self, stations: Stations) -> np.ndarray:
        """Take the roots of mean speed and of the calm fraction, and project each station's shape on the two modes."""
        scores = self.modes.T @ (_shapes(stations) - self.typical[:, None])
        return np.array([stations.column("mean_speed") ** 0.5, *scores, stations.column("calm_fraction") ** 0.5])

    def decode(self, outputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Rebuild each place's shape, and scale it to the predicted mean speed."""
        outputs = outputs.astype(np.float32, order="C")
        mean = np.maximum(outputs[0], LEAST_MEAN**0.5) ** 2
        calm = np.clip(outputs[3], 0, _MOST_CALM**0.5) ** 2
        quantiles = _sort_quantiles(_relative_quantiles(self.typical, self.modes, outputs[1:3]))
        noncalm_mean = sum(f32(weight) * row for weight, row in zip(self.weights, quantiles, strict=True))
        quantiles *= mean / ((1 - calm) * noncalm_mean)
        return quantiles, calm


def _shapes(stations: Stations) -> np.ndarray:
    """Give each station's ln quantiles minus their mean, (levels, stations)."""
    log_quantiles = sorted_logs(stations.quantiles("noncalm"))
    return log_quantiles - log_quantiles.mean(0)


TARGETS: dict[str, type[Target]] = {"quantiles": Quantiles, "weibull": WeibullParameters, "level_shape": LevelAndShape}
"""Each target, by its name in a study."""
