"""Extreme speeds at held-out stations, beside those of inverse distance, and the interval that their errors give."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from geowind.core.threads import in_threads
from geowind.distributions.cells import CellDistributions
from geowind.distributions.extremes import return_level
from geowind.models.base import Training
from geowind.models.climate.extremes import (
    CALIBRATED_PERIODS,
    MEAN_MAXIMUM,
    fit_extremes,
    observed_levels,
    observed_spreads,
)
from geowind.models.recipes import Recipe
from geowind.models.regressors.idw import InverseDistance
from geowind.models.training.groups import splits
from geowind.models.uncertainty.intervals import widening
from geowind.stations.table import Stations
from geowind.validation.calibration import conformal_quantile
from geowind.validation.scores import errors

_FEWEST_TRAINING_SITES = 4
_FOLDS_AT_ONCE = 4


@dataclass(frozen=True)
class HeldOutExtremes:
    """Predictions of the annual maximum at held-out stations.

    Attributes
    ----------
    stations : Stations
        What the stations measured.
    folds : numpy.ndarray
        The fold in which each station was held out.
    predicted, inverse_distance : numpy.ndarray
        The mean and the standard deviation of the annual maximum in m/s, (2, stations), from the model and from the
        baseline. They are NaN at a station that has no maxima.
    dissimilarity : numpy.ndarray
        Each station's dissimilarity from the stations of the other folds.
    """

    stations: Stations
    folds: np.ndarray
    predicted: np.ndarray
    inverse_distance: np.ndarray
    dissimilarity: np.ndarray

    def _scaled_errors(self, period: float) -> np.ndarray:
        """Compute the absolute errors in ln speed, without the widening that dissimilarity explains."""
        ratio = observed_levels(self.stations, (period,))[0] / _return_level(self.predicted, period)
        if np.isnan(ratio).all():  # no station gives its spread
            ratio = self.stations.column(MEAN_MAXIMUM) / self.predicted[0]
        return abs(np.log(ratio)) / widening(self.dissimilarity)

    def margins(self) -> np.ndarray:
        """Calibrate the 90 % interval on the held-out errors.

        Returns
        -------
        numpy.ndarray
            The half-width in ln speed, before widening, at each of `CALIBRATED_PERIODS`. It never falls as the period
            grows.
        """
        return np.maximum.accumulate([_margin(self._scaled_errors(period)) for period in CALIBRATED_PERIODS])

    def _coverage(self, period: float, scored: np.ndarray) -> float:
        """Give the share of the scored stations that lie inside an interval which is calibrated on the other folds."""
        scaled_errors = self._scaled_errors(period)
        margin_of_fold = {fold: _margin(scaled_errors[self.folds != fold]) for fold in set(self.folds[scored])}
        margins = [margin_of_fold[fold] for fold in self.folds[scored]]
        return float(np.mean(scaled_errors[scored] <= margins))

    def scores(self, periods: tuple[float, ...]) -> dict[str, Any]:
        """Score the speeds of some return periods, at the stations whose own standard deviation is plausible.

        Parameters
        ----------
        periods : tuple of float
            The return periods, in years.

        Returns
        -------
        dict
            The number of `stations`, and the scores under `return_periods`. Each period has the result of `errors`,
            the `interval_coverage`, and the errors of the baseline under `idw`.
        """
        # The sum is finite only where the observation and both predictions are.
        scored = np.isfinite(observed_spreads(self.stations) + self.predicted[0] + self.inverse_distance[1])
        by_period = {}
        if scored.any():
            for period, observed in zip(periods, observed_levels(self.stations, periods), strict=True):
                predicted = _return_level(self.predicted, period)
                baseline = _return_level(self.inverse_distance, period)
                by_period[f"{period:g}"] = {
                    **errors(observed[scored], predicted[scored]),
                    "interval_coverage": self._coverage(period, scored),
                    "idw": errors(observed[scored], baseline[scored]),
                }
        return {"stations": int(scored.sum()), "return_periods": by_period}

    def columns(self, periods: tuple[float, ...]) -> dict[str, np.ndarray]:
        """Give the observed and the predicted speeds as the columns of a table.

        Parameters
        ----------
        periods : tuple of float
            The return periods, in years.

        Returns
        -------
        dict of str to numpy.ndarray
            Columns such as `observed_extreme_speed_50` and `extreme_speed_50`, in m/s, with one row for each station.
        """
        columns = {}
        for period, observed in zip(periods, observed_levels(self.stations, periods), strict=True):
            columns[f"observed_extreme_speed_{period:g}"] = observed.round(3)
            columns[f"extreme_speed_{period:g}"] = _return_level(self.predicted, period).round(3)
        return columns


def _return_level(moments: np.ndarray, period: float) -> np.ndarray:
    mean, deviation = moments
    return return_level(mean, deviation, period)


def _margin(scaled_errors: np.ndarray) -> float:
    """Give the conformal half-width of the errors that are not NaN, or 0 if there are none."""
    finite = scaled_errors[np.isfinite(scaled_errors)]
    if not len(finite):
        return 0.0
    return conformal_quantile(finite, len(finite))


def hold_out_extremes(
    data: Training, folds: np.ndarray, seed: int, wind: CellDistributions, gain: np.ndarray, dissimilarity: np.ndarray
) -> HeldOutExtremes:
    """Fit the annual maxima afresh without each fold, and predict the stations of that fold.

    Parameters
    ----------
    data : Training
        The stations.
    folds : numpy.ndarray
        The number of each station's fold.
    seed : int
        The seed of each fit.
    wind : CellDistributions
        The predicted distribution at each station, when it was held out of the same folds.
    gain : numpy.ndarray
        The factor by which the built-in knowledge of terrain changed that prediction.
    dissimilarity : numpy.ndarray
        The dissimilarity of each station, when it was held out of the same folds.

    Returns
    -------
    HeldOutExtremes
        The predictions. Those of a fold are NaN if it leaves fewer than four sites with maxima to learn from.
    """
    mean_maximum = data.stations.column(MEAN_MAXIMUM)
    has_maxima = mean_maximum > 0
    observed = np.array([mean_maximum, mean_maximum * observed_spreads(data.stations)])
    has_deviation = np.isfinite(observed[1])
    predicted = np.full(observed.shape, np.nan)
    inverse_distance = np.full(observed.shape, np.nan)
    idw = Recipe(recipe="idw")

    def predict_fold(split: tuple[np.ndarray, np.ndarray]) -> None:
        training_rows, held_rows = (rows[has_maxima[rows]] for rows in split)
        if not len(held_rows):
            return
        model = fit_extremes(data.take(training_rows), seed, _FEWEST_TRAINING_SITES)
        if model is None:
            return
        held = data.take(held_rows)
        held_wind = CellDistributions(wind.quantiles[:, held_rows], wind.calm[held_rows], wind.probabilities)
        fields = model.predictor.spatial(held.position)
        predicted[:, held_rows] = model.moments(held.features, fields, held_wind, gain[held_rows])

        complete = training_rows[has_deviation[training_rows]]
        if len(complete):
            baseline = InverseDistance(data.position[:, complete], observed[:, complete], idw.neighbours, idw.power)
            inverse_distance[:, held_rows] = baseline.spatial(held.position)

    list(in_threads(predict_fold, list(splits(folds)), "Validating extremes", _FOLDS_AT_ONCE))
    return HeldOutExtremes(data.stations, folds, predicted, inverse_distance, dissimilarity)
