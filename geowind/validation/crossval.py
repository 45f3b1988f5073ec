"""Cross-validation of a whole recipe."""

from typing import Any

import numpy as np
from pydantic import Field, PositiveInt

from geowind.core.settings import Settings
from geowind.core.threads import in_threads
from geowind.distributions.cells import CellDistributions
from geowind.distributions.levels import quantile_columns
from geowind.models.base import Training
from geowind.models.fitting import fit_model
from geowind.models.groups import random_folds, site_groups, splits
from geowind.models.recipes import Recipe
from geowind.validation.scores import errors


class ValidationSettings(Settings):
    folds: int = Field(10, ge=2)
    repeats: PositiveInt = 1


def out_of_fold(data: Training, recipe: Recipe, folds: np.ndarray) -> CellDistributions:
    quantiles, calm = np.empty((len(data.stations.probabilities), len(data))), np.empty(len(data))
    parts = list(splits(folds))
    results = in_threads(lambda part: fit_model(data.take(part[0]), recipe).at(data.take(part[1])), parts, "Validating")
    for (_, held), predicted in zip(parts, results, strict=True):
        quantiles[:, held], calm[held] = predicted.quantiles, predicted.calm
    return CellDistributions(quantiles, calm, data.stations.probabilities)


def cross_validate(data: Training, recipe: Recipe, settings: ValidationSettings) -> dict[str, Any]:
    rng, stations = np.random.default_rng(recipe.seed), data.stations
    folds = [random_folds(site_groups(data.position), settings.folds, rng) for _ in range(settings.repeats)]
    runs = [out_of_fold(data, recipe, assignment) for assignment in folds]
    observed = np.tile(stations.quantiles("speed"), len(runs))
    predicted = np.hstack([run.quantile(stations.probabilities) for run in runs])
    names = quantile_columns("speed", stations.probabilities)
    quantiles = {name: errors(*pair) for name, *pair in zip(names, observed, predicted, strict=True)}
    mean = errors(np.tile(stations.column("mean_speed"), len(runs)), np.hstack([run.moments[0] for run in runs]))
    r2 = float(np.nanmean([score["r2"] for score in quantiles.values()]))
    return {"random": {"mean_quantile_r2": r2, "mean_speed": mean, "quantiles": quantiles}}
