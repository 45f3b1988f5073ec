"""Intervals and the area of applicability, calibrated on out-of-fold errors."""

from dataclasses import replace

import numpy as np

from geowind.models.base import Training
from geowind.models.features import filled, typical_values
from geowind.models.model import WindModel
from geowind.models.trust import Dissimilarity, Trust, widening
from geowind.validation.crossval import HeldOut

COVERAGE = 0.9


class Calibration:
    """From a model, its training set and its predictions in random folds."""

    def __init__(self, model: WindModel, data: Training, held: HeldOut) -> None:
        # Elevation costs a map nothing, and without it a model that ignores height could never flag a peak.
        watched = {*model.typical, "elevation", *(() if model.typical else ("longitude", "latitude"))}
        typical = {name: value for name, value in typical_values(data.features).items() if name in watched}
        self._typical, self._held = {**typical, **model.typical}, held
        self._model, self._features = model, filled(data.features, self._typical)
        self._dissimilarity = self.dissimilarity(held)
        self._misses = _scaled_misses(held, self._dissimilarity)

    def dissimilarity(self, held: HeldOut) -> np.ndarray:
        """Of each held-out station from the stations that its fold was trained on."""
        out = np.empty(len(held.rows), np.float32)
        for repeat, fold in set(zip(held.repeat, held.fold, strict=True)):
            mine = (held.repeat == repeat) & (held.fold == fold)
            others = np.setdiff1d(np.arange(self._features.size), held.rows[mine])
            index = Dissimilarity.of(self._features.take(others), self._held.importance)
            out[mine] = index.at(self._features.take(held.rows[mine]))
        return out

    def _margin(self, used: np.ndarray) -> float:
        """The conformal quantile, counting stations and not their repeats."""
        stations = len(set(self._held.rows[used]))
        return float(np.quantile(self._misses[used], min(1, COVERAGE * (stations + 1) / stations)))

    def model(self) -> WindModel:
        """The model with its trust. The cut-off is Q3 + 1.5 IQR of the stations' cross-validated dissimilarity."""
        first, third = np.quantile(self._dissimilarity, [0.25, 0.75])
        index, everything = Dissimilarity.of(self._features, self._held.importance), np.arange(len(self._misses))
        trust = Trust(index, float(third + 1.5 * (third - first)), self._margin(everything))
        return replace(self._model, typical=self._typical, trust=trust)

    def coverage(self, held: HeldOut) -> float:
        """The share of held-out stations inside their interval, each fold's margin coming from the other stations."""
        misses, inside = _scaled_misses(held, self.dissimilarity(held)), 0
        for repeat, fold in set(zip(held.repeat, held.fold, strict=True)):
            mine = (held.repeat == repeat) & (held.fold == fold)
            inside += int((misses[mine] <= self._margin(~np.isin(self._held.rows, held.rows[mine]))).sum())
        return inside / len(misses)


def _scaled_misses(held: HeldOut, dissimilarity: np.ndarray) -> np.ndarray:
    return np.abs(np.sqrt(held.wind.moments[0]) - np.sqrt(held.stations.column("mean_speed"))) / widening(dissimilarity)
