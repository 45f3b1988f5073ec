"""How far a place is from anything the model has seen, and how wide its interval must therefore be."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.spatial.distance import pdist

from geowind.core.compiled import f32, fma, kernel
from geowind.models.base import Features, Saved
from geowind.models.features import family_of
from geowind.models.linear import Scaling

_MOST_REFERENCES = 512
_BLOCK = 256


@dataclass(frozen=True)
class Dissimilarity(Saved, kind="dissimilarity"):
    """Meyer and Pebesma's (2021) index: distance to the most similar station over the mean distance between stations.

    Distances are between standardised features, weighted by importance. `reference` is (stations, features) of those.
    """

    scaling: Scaling
    reference: np.ndarray

    @classmethod
    def of(cls, features: Features, importance: Mapping[str, float]) -> Self:
        """Half the weight is spread evenly over the metrics: what never varied among stations cannot look important."""
        scaling = Scaling.of(features)
        families, member, sizes = np.unique([*map(family_of, features.names)], return_inverse=True, return_counts=True)
        harm = np.array([max(importance.get(family, 0.0), 0.0) for family in families])
        weights = np.sqrt((harm / (harm.sum() or 1) + 1 / max(len(families), 1)) / sizes)[member]
        points = _spread_out((scaling.scores(features, limited=False) * weights[:, None]).T)
        unit = pdist(points).mean() or 1.0
        scaling.table[:, 2] *= weights / unit
        return cls(scaling, (points / unit).astype(np.float32))

    def at(self, features: Features) -> np.ndarray:
        return _nearest(self.scaling.scores(features, limited=False), self.reference)


def _spread_out(points: np.ndarray) -> np.ndarray:
    """All of a small network; of a large one, stations that cover the rest, to bound the cost of a map cell."""
    if len(points) <= _MOST_REFERENCES:
        return points
    chosen, gap = [0], np.full(len(points), np.inf)
    while len(chosen) < _MOST_REFERENCES:
        gap = np.minimum(gap, ((points - points[chosen[-1]]) ** 2).sum(1))
        chosen.append(int(gap.argmax()))
    return points[chosen]


@kernel
def _nearest(scores: Any, reference: Any) -> Any:
    count, padded = scores.shape[1], (len(scores) + 3) // 4 * 4
    out, block = np.empty(count, np.float32), np.zeros((padded, _BLOCK), np.float32)
    stations = np.zeros((len(reference), padded), np.float32)
    total, best = np.empty(_BLOCK, np.float32), np.empty(_BLOCK, np.float32)
    for station in range(len(reference)):
        for row in range(len(scores)):
            stations[station, row] = reference[station, row]
    for first in range(0, count, _BLOCK):
        size = min(_BLOCK, count - first)
        for row in range(len(scores)):
            source = scores[row, first:]
            for i in range(size):
                block[row, i] = source[i]
        best[:] = np.inf
        for station in range(len(stations)):
            total[:] = 0
            for group in range(padded // 4):
                k = 4 * group
                s0, s1, s2, s3 = (
                    stations[station, k],
                    stations[station, k + 1],
                    stations[station, k + 2],
                    stations[station, k + 3],
                )
                for i in range(_BLOCK):
                    a, b, c, d = block[k, i] - s0, block[k + 1, i] - s1, block[k + 2, i] - s2, block[k + 3, i] - s3
                    total[i] = fma(a, a, fma(b, b, fma(c, c, fma(d, d, total[i]))))
            for i in range(_BLOCK):
                best[i] = total[i] if total[i] < best[i] else best[i]
        for i in range(size):
            out[first + i] = np.sqrt(best[i])
    return out


def widening(dissimilarity: np.ndarray) -> np.ndarray:
    """Near a similar station the error is mostly the stations' own noise; far from any it grows in proportion."""
    return np.sqrt(1 + dissimilarity * dissimilarity)


@dataclass(frozen=True)
class Trust(Saved, kind="trust"):
    """`margin` is the 90 % interval's half-width in √(m/s) before widening; `cutoff` ends the applicable area."""

    index: Dissimilarity
    cutoff: float
    margin: float

    def interval(self, mean: np.ndarray, dissimilarity: np.ndarray) -> Sequence[np.ndarray]:
        root, half = np.sqrt(mean), f32(self.margin) * widening(dissimilarity)
        return np.maximum(root - half, 0) ** 2, (root + half) ** 2
