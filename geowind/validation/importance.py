"""Which covariates a model relies on."""

from typing import Any

import numpy as np

from geowind.models.base import Features, Training
from geowind.models.model import WindModel
from geowind.models.training.features import family_of
from geowind.models.training.selectors import condition_number

_SHUFFLES = 8


def permutation_importance(
    model: WindModel, held: Training, observed: np.ndarray, donors: Training, seed: int
) -> dict[str, float]:
    """Measure how much the error of mean speed grows when a metric takes the values of other stations.

    All scales of a metric are swapped together, because each would otherwise stand in for the others.

    Parameters
    ----------
    model : WindModel
        The fitted model.
    held : Training
        Stations that the model has not seen.
    observed : numpy.ndarray
        Their mean speeds in m/s, for the reference network and period.
    donors : Training
        The stations from which the other values are drawn.
    seed : int
        The seed of those draws.

    Returns
    -------
    dict of str to float
        For each metric that the model uses, the rise in the sum of squared errors, averaged over eight shuffles.
    """
    rng = np.random.default_rng(seed)
    rows = np.tile(np.arange(len(held)), _SHUFFLES)
    features = held.all_features.take(rows)
    fields = model.spatial(held.position)[:, rows]
    observed = observed[rows]
    donated = donors.all_features.take(rng.integers(len(donors), size=len(rows)))
    families = np.array([family_of(name) for name in features.names])

    def squared_error(swapped: np.ndarray) -> float:
        values = np.where(swapped[:, None], donated.values, features.values)
        predicted = model.predict(Features(features.names, values), fields).moments[0]
        return float(((predicted - observed) ** 2).sum())

    intact_error = squared_error(np.zeros(len(families), bool))
    used_families = sorted({family_of(name) for name in model.typical})
    return {family: (squared_error(families == family) - intact_error) / _SHUFFLES for family in used_families}


def selection(model: WindModel, data: Training) -> dict[str, Any]:
    """Describe the features that were selected for each target.

    Parameters
    ----------
    model : WindModel
        The fitted model.
    data : Training
        The stations to which it was fitted.

    Returns
    -------
    dict
        For each target that uses features, their names under `covariates`, and their `condition_number`.
    """
    features = model.prepared(data.features)
    by_target = {}
    for target, names in zip(model.target.names(), model.predictor.selected_features(), strict=False):
        if names:
            by_target[target] = {
                "covariates": list(names),
                "condition_number": condition_number(features.rows(names).T),
            }
    return by_target
