"""Prediction intervals and the area of applicability, calibrated on the errors at held-out stations."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from geowind.distributions.height import LOWEST_MAST, STATION_HEIGHT
from geowind.distributions.shear import EXPONENT_ERROR
from geowind.models.base import Training
from geowind.models.model import WindModel
from geowind.models.training.features import fill_gaps, typical_values
from geowind.models.uncertainty.exposure import Exposure
from geowind.models.uncertainty.intervals import MOSTLY_BUILT_IN, Dissimilarity, Uncertainty, widening
from geowind.validation.crossval import HeldOut
from geowind.validation.discounted import is_discounted

COVERAGE = 0.9
"""The share of places whose true value an interval should contain."""
_Z95 = 1.6449  # the 95th percentile of the standard normal distribution
_FEWEST_OF_REFERENCE = 30  # stations; with fewer, nine tenths of their errors is little more than the largest
_MOST_SHELTER = 0.85  # of the margin, so that about a quarter of its variance always reaches a hub


def conformal_quantile(errors: np.ndarray, station_count: int) -> float:
    """Find the half-width of an interval that covers a new station with the probability `COVERAGE`.

    Parameters
    ----------
    errors : numpy.ndarray
        The absolute errors at held-out stations.
    station_count : int
        The number n of distinct stations among them.

    Returns
    -------
    float
        The quantile of the errors at the level 0.9 (n + 1) / n, or the largest error if that level is above 1.
    """
    level = min(1, COVERAGE * (station_count + 1) / station_count)
    return float(np.quantile(errors, level))


class Calibration:
    """The uncertainty of a model, as its cross-validation shows it.

    Parameters
    ----------
    model : WindModel
        The model, fitted to all stations.
    data : Training
        Those stations.
    held : HeldOut
        The predictions of the same recipe in random folds, with the importance of each metric.

    Attributes
    ----------
    held_out_dissimilarity : numpy.ndarray
        For each entry of `held`, its dissimilarity from the stations on which its fold was trained.
    """

    def __init__(self, model: WindModel, data: Training, held: HeldOut) -> None:
        self._model = model
        self._held = held
        self._typical = _index_features(model, data)
        self._features = fill_gaps(data.features, self._typical)
        self._believed = np.flatnonzero(~is_discounted(model, data))
        self._on_low_masts = float(np.mean(_reference_heights(data) < LOWEST_MAST))
        self.held_out_dissimilarity = self.dissimilarity(held)
        root_errors = np.abs(np.sqrt(held.wind.moments[0]) - np.sqrt(held.observed))
        self._errors = root_errors / widening(self.held_out_dissimilarity)
        self._uncertainty = self._fit_uncertainty()

    def dissimilarity(self, held: HeldOut) -> np.ndarray:
        """Compute the dissimilarity of each held-out station from the stations on which its fold was trained.

        Parameters
        ----------
        held : HeldOut
            The predictions in any scheme of folds.

        Returns
        -------
        numpy.ndarray
            The index for each entry.
        """
        dissimilarity = np.empty(len(held.rows), np.float32)
        for in_fold in _fold_masks(held):
            held_rows = held.rows[in_fold]
            training_rows = np.setdiff1d(self._believed, held_rows)
            index = Dissimilarity.of(self._features.take(training_rows), self._held.importance)
            dissimilarity[in_fold] = index.at(self._features.take(held_rows))
        return dissimilarity

    def _fit_interval(self, used: np.ndarray) -> tuple[float, Exposure]:
        """Fit the margin, and how it widens by place, to the entries for which `used` is true.

        Every station helps to show which kinds of place are hard to predict, except where the built-in knowledge has
        an error of its own. A station counts once, however often it was held out.
        """
        used = used & (self._held.takeover.share <= MOSTLY_BUILT_IN)
        rows = self._held.rows[used]
        features = self._features.take(rows)
        exposure = Exposure.fit(features, self._errors[used], 1 / np.bincount(rows)[rows])
        standardised = self._errors[used] / exposure.widening(features)

        counted = self._sets_margin()[used]
        if not counted.any():
            counted = np.ones(len(rows), bool)
        # The share that n stations leave inside is known only roughly, so the level is one standard error higher.
        level = COVERAGE + np.sqrt(COVERAGE * (1 - COVERAGE) / len(set(rows[counted])))
        return float(np.quantile(standardised[counted], min(level, 1))), exposure

    def _sets_margin(self) -> np.ndarray:
        """Mark the entries that measured their mean speed: those of the reference network, if it has enough."""
        stations = self._held.stations
        of_reference = stations.has_mean & (stations.networks == stations.reference)
        return of_reference if len(set(self._held.rows[of_reference])) >= _FEWEST_OF_REFERENCE else stations.has_mean

    def _fit_uncertainty(self) -> Uncertainty:
        first_quartile, third_quartile = np.quantile(self.held_out_dissimilarity, [0.25, 0.75])
        margin, exposure = self._fit_interval(np.ones(len(self._errors), bool))
        mountains = self._model.mountains
        return Uncertainty(
            index=Dissimilarity.of(self._features.take(self._believed), self._held.importance),
            cutoff=float(third_quartile + 1.5 * (third_quartile - first_quartile)),
            margin=margin,
            exposure=exposure,
            shelter=min(self._model.site_margin * self._on_low_masts**0.5, _MOST_SHELTER * margin),
            summit_margin=_Z95 * mountains.slopes.summit_error if mountains else 0.0,
            exponent_error=EXPONENT_ERROR,
        )

    def model(self) -> WindModel:
        """Give the model with its interval and its area of applicability.

        That area ends at the third quartile of the stations' cross-validated dissimilarity, plus 1.5 times the
        interquartile range. A discounted station makes no place applicable.
        """
        return replace(self._model, typical=self._typical, trust=self._uncertainty)

    def covered(self, held: HeldOut) -> np.ndarray:
        """Tell which entries, of any scheme of folds, lie inside an interval that is fitted to the other folds."""
        dissimilarity = self.held_out_dissimilarity if held is self._held else self.dissimilarity(held)
        inside = np.empty(len(held.rows), bool)
        for in_fold in _fold_masks(held):
            fold = held.where(in_fold)
            margin, exposure = self._fit_interval(~np.isin(self._held.rows, fold.rows))
            uncertainty = replace(self._uncertainty, margin=margin, exposure=exposure)
            features = self._features.take(fold.rows)
            low, high = uncertainty.interval(
                fold.wind.moments[0], dissimilarity[in_fold], features, fold.takeover.share
            )
            inside[in_fold] = (low <= fold.observed) & (fold.observed <= high)
        return inside


def _reference_heights(data: Training) -> np.ndarray:
    """Give the heights of the reference network's anemometers, or of all if none of its stations is here."""
    heights = data.stations.column("height_m", STATION_HEIGHT)
    of_reference = data.stations.networks == data.stations.reference
    return heights[of_reference] if of_reference.any() else heights


def _index_features(model: WindModel, data: Training) -> dict[str, float]:
    """Choose the features of the dissimilarity index, each with the value that fills its gaps."""
    # Elevation costs a map nothing, and without it a model that ignores height could never flag a peak.
    wanted = {*model.typical, "elevation"}
    if not model.typical:
        wanted |= {"longitude", "latitude"}
    typical = {name: value for name, value in typical_values(data.features).items() if name in wanted}
    return {**typical, **model.typical}


def _fold_masks(held: HeldOut) -> Iterator[np.ndarray]:
    """Yield a mask of the entries in each fold of each repeat."""
    for repeat, fold in set(zip(held.repeat, held.fold, strict=True)):
        yield (held.repeat == repeat) & (held.fold == fold)
