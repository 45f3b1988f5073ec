"""How far a place is from anything that the model has seen, and how wide its interval must therefore be."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.spatial.distance import pdist

from geowind.core.compiled import f32, fma, inline, kernel
from geowind.models.base import Features, Saved
from geowind.models.regressors.linear import Scaling
from geowind.models.training.features import family_of
from geowind.models.uncertainty.exposure import Exposure

LOWEST_SPEED = 1e-3
"""The least lower end of an interval in m/s, so that it has a logarithm."""
MOSTLY_BUILT_IN = 0.5
"""Above this share of the built-in knowledge of terrain, the stations no longer decide."""
# To a network on a plain, a mountain is a hundred times as dissimilar as any station. With the built-in knowledge, its
# wind is not a hundred times as uncertain. This limit is about the index of the most dissimilar Canadian station.
_MOST_DISSIMILAR = 2.0
_MOST_REFERENCES = 512  # the cost of each cell of a map grows with their number
_BLOCK = 128  # places that are computed together
_ROUNDING_MARGIN = f32(1e-3)
_TICKS = f32(1024)  # in one unit of score; scores end at ±10⁶, so their ticks fit 32 bits


@dataclass(frozen=True)
class Dissimilarity(Saved, kind="dissimilarity"):
    """The dissimilarity index of Meyer and Pebesma (2021).

    It is the distance from a place to the most similar station, over the mean distance between stations. Distances
    are measured between standardised features that are weighted by their importance.

    Attributes
    ----------
    scaling : Scaling
        The rule that turns features into weighted scores, in units of the mean distance between stations.
    reference : numpy.ndarray
        Those scores at the reference stations, (stations, features).
    """

    scaling: Scaling
    reference: np.ndarray

    @classmethod
    def of(cls, features: Features, importance: Mapping[str, float]) -> Self:
        """Fit the index to the features of some stations.

        Only half of the weight follows importance. The other half is spread evenly over the metrics, because a metric
        that hardly varies among the stations cannot look important.

        Parameters
        ----------
        features : Features
            The features at the stations, with no gaps.
        importance : mapping of str to float
            The importance of each metric. One that is missing or negative counts as 0.

        Returns
        -------
        Dissimilarity
            The index. Its references are all the stations, or the 512 that best cover a larger network.
        """
        scaling = Scaling.of(features)
        weights = _feature_weights(features.names, importance)
        weighted_scores = scaling.scores(features, limited=False) * weights[:, None]
        references = _covering_subset(weighted_scores.T)
        mean_distance = pdist(references).mean() or 1.0
        scaling.table[:, 2] *= weights / mean_distance  # the column of inverse standard deviations
        return cls(scaling, (references / mean_distance).astype(np.float32))

    def at(self, features: Features) -> np.ndarray:
        """Compute the index at some places.

        Parameters
        ----------
        features : Features
            The features at the places, with no gaps.

        Returns
        -------
        numpy.ndarray
            The index at each place. It is 0 at a reference station, and 1 at a place that is as far from the nearest
            one as two stations are from each other on average.
        """
        return _nearest(self.scaling.scores(features, limited=False), self.reference)


def _feature_weights(names: Sequence[str], importance: Mapping[str, float]) -> np.ndarray:
    """Give the factor on each feature's score. The features of one metric share its part of the squared distance."""
    families, family, family_sizes = np.unique(
        [family_of(name) for name in names], return_inverse=True, return_counts=True
    )
    importances = np.array([max(importance.get(name, 0.0), 0.0) for name in families])
    importance_shares = importances / (importances.sum() or 1)
    even_share = 1 / max(len(families), 1)
    return np.sqrt((importance_shares + even_share) / family_sizes)[family]


def _covering_subset(points: np.ndarray) -> np.ndarray:
    """Keep all stations of a small network. From a large one, repeatedly take the farthest from those already taken."""
    if len(points) <= _MOST_REFERENCES:
        return points
    chosen = [0]
    squared_gap = np.full(len(points), np.inf)
    while len(chosen) < _MOST_REFERENCES:
        squared_gap = np.minimum(squared_gap, ((points - points[chosen[-1]]) ** 2).sum(1))
        chosen.append(int(squared_gap.argmax()))
    return points[chosen]


@inline
def _lower_bounds(block: Any, size: int, columns: Any, bounds: Any) -> None:
    """Write to `bounds` the squared distance from each reference to the box around a block of places.

    No place of the block is nearer to the reference than that.
    """
    for station in range(len(bounds)):
        bounds[station] = 0
    for row in range(len(columns)):
        # Extremes are sought among whole ticks, because a search among floats would stay scalar.
        least = np.int32(2**31 - 1)
        most = np.int32(-(2**31))
        for i in range(size):
            ticks = np.int32(np.floor(block[row, i] * _TICKS))
            least = min(least, ticks)
            most = max(most, ticks)
        low = f32(least) / _TICKS
        high = f32(most + 1) / _TICKS
        for station in range(len(bounds)):
            below = low - columns[row, station]
            above = columns[row, station] - high
            gap = below if below > above else above
            gap = gap if gap > 0 else f32(0)
            bounds[station] = fma(gap, gap, bounds[station])


@kernel
def _nearest(scores: Any, reference: Any) -> Any:
    """Compute the distance from each place z to the nearest reference r.

    The squared distance is taken as |z|² + min(|r|² - 2 r·z), and each pass adds eight features to the product.
    Neighbouring cells are alike, so most references are farther from a whole block than one that was already found.
    Those are skipped, with a margin far above any rounding, so the result is the same as if all had been tried.
    """
    count = scores.shape[1]
    padded = (len(scores) + 7) // 8 * 8
    out = np.zeros(count, np.float32)
    block = np.zeros((padded, _BLOCK), np.float32)
    minus_twice_reference = np.zeros((len(reference), padded), np.float32)
    columns = np.zeros((len(scores), len(reference)), np.float32)
    squared_norms = np.zeros(len(reference), np.float32)
    bounds = np.zeros(len(reference), np.float32)
    total = np.zeros(_BLOCK, np.float32)
    best = np.zeros(_BLOCK, np.float32)
    for station in range(len(reference)):
        for row in range(len(scores)):
            columns[row, station] = reference[station, row]
            minus_twice_reference[station, row] = -2 * reference[station, row]
            squared_norms[station] += reference[station, row] ** 2
    for first in range(0, count, _BLOCK):
        size = min(_BLOCK, count - first)
        result = out[first:]
        for row in range(len(scores)):
            source = scores[row, first:]
            for i in range(size):
                block[row, i] = source[i]
                result[i] += source[i] * source[i]
        _lower_bounds(block, size, columns, bounds)
        for station in range(len(bounds)):
            bounds[station] -= _ROUNDING_MARGIN * squared_norms[station]
        for i in range(_BLOCK):
            best[i] = np.inf
        likeliest = int(bounds.argmin())
        for turn in range(len(bounds)):
            # The likeliest reference changes places with the first, so that it rules most of the others out.
            if turn == 0:
                station = likeliest
            elif turn == likeliest:
                station = 0
            else:
                station = turn
            could_win = False
            for i in range(size):
                could_win |= bounds[station] < fma(result[i], f32(1) + _ROUNDING_MARGIN, best[i])
            if not could_win:
                continue
            for i in range(_BLOCK):
                total[i] = squared_norms[station]
            for group in range(padded // 8):
                z = block[8 * group :]
                r = minus_twice_reference[station, 8 * group :]
                r0 = r[0]
                r1 = r[1]
                r2 = r[2]
                r3 = r[3]
                r4 = r[4]
                r5 = r[5]
                r6 = r[6]
                r7 = r[7]
                for i in range(_BLOCK):
                    half = fma(z[0, i], r0, fma(z[1, i], r1, fma(z[2, i], r2, fma(z[3, i], r3, total[i]))))
                    total[i] = half + fma(z[4, i], r4, fma(z[5, i], r5, fma(z[6, i], r6, z[7, i] * r7)))
            for i in range(_BLOCK):
                best[i] = total[i] if total[i] < best[i] else best[i]
        for i in range(size):
            result[i] = np.sqrt(max(result[i] + best[i], f32(0)))
    return out


def widening(dissimilarity: np.ndarray) -> np.ndarray:
    """Compute the factor by which dissimilarity widens an interval.

    Near a similar station, the error is mostly the stations' own noise. Far from any, it grows in proportion to the
    dissimilarity.

    Parameters
    ----------
    dissimilarity : numpy.ndarray
        The dissimilarity index d.

    Returns
    -------
    numpy.ndarray
        √(1 + d²).
    """
    return np.sqrt(1 + dissimilarity * dissimilarity)


@dataclass(frozen=True)
class Uncertainty(Saved, kind="trust"):
    """A model's 90 % prediction interval of mean speed, and its area of applicability.

    Attributes
    ----------
    index : Dissimilarity
        The measure of how unlike the stations a place is.
    cutoff : float
        The dissimilarity at which the area of applicability ends.
    margin : float
        The half-width of the interval before any widening. It applies to the root of mean speed, in √(m/s).
    exposure : Exposure or None
        How the interval widens with the kind of place. A model of format 1 has none.
    shelter : float
        The part of `margin` that belongs to one 10 m mast alone, and that no hub feels. Parts add in squares.
    summit_margin : float
        The half-width in ln speed where the built-in knowledge of terrain has taken over.
    exponent_error : float
        The standard deviation of the height law's exponent. The default is that of formats 1 to 3.
    """

    index: Dissimilarity
    cutoff: float
    margin: float
    exposure: Exposure | None = None
    shelter: float = 0.0
    summit_margin: float = 0.0
    exponent_error: float = 0.04

    def is_applicable(self, dissimilarity: np.ndarray, built_in_share: np.ndarray) -> np.ndarray:
        """Tell where some stations resemble the place, and decide its wind."""
        return (dissimilarity <= self.cutoff) & (built_in_share <= MOSTLY_BUILT_IN)

    def widening(self, dissimilarity: np.ndarray) -> np.ndarray:
        """Give the factor by which dissimilarity widens this model's intervals."""
        return widening(np.minimum(dissimilarity, _MOST_DISSIMILAR) if self.summit_margin else dissimilarity)

    def interval(
        self,
        mean: np.ndarray,
        dissimilarity: np.ndarray,
        features: Features,
        built_in_share: np.ndarray | float = 0.0,
        felt_shelter: float = 1.0,
    ) -> Sequence[np.ndarray]:
        """Compute both ends of the 90 % interval of a mean speed at 10 m, in m/s.

        The features must have no gaps. `felt_shelter` is the share of the variance of shelter that is included.
        """
        root_mean = np.sqrt(mean)
        half_width = f32(self.margin) * self.widening(dissimilarity)
        if self.exposure:
            half_width = half_width * self.exposure.widening(features)
        if self.shelter and felt_shelter < 1:
            half_width = np.sqrt(half_width**2 - (1 - felt_shelter) * self.shelter**2)
        low = np.maximum(root_mean - half_width, 0) ** 2
        high = (root_mean + half_width) ** 2
        if not self.summit_margin:
            return low, high
        below = self.with_summits(np.log(mean / np.maximum(low, LOWEST_SPEED)), built_in_share)
        above = self.with_summits(np.log(high / mean), built_in_share)
        return mean * np.exp(-below), mean * np.exp(above)

    def with_summits(self, log_margin: np.ndarray, built_in_share: np.ndarray | float) -> np.ndarray:
        """Widen a half-width in ln speed towards `summit_margin`, as far as the built-in knowledge has taken over."""
        shortfall = np.maximum(self.summit_margin**2 - log_margin**2, 0)
        return np.sqrt(log_margin**2 + built_in_share * shortfall)
