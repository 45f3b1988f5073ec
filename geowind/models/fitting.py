"""Fitting a recipe. Everything that looks at the target happens here, so a fold that calls it cannot leak."""

from dataclasses import replace

import numpy as np

from geowind.core.errors import GeowindError
from geowind.models.base import Predictor, Training
from geowind.models.features import filled, typical_values
from geowind.models.groups import distances, site_groups
from geowind.models.idw import InverseDistance
from geowind.models.model import WindModel
from geowind.models.recipes import Recipe
from geowind.models.tuning import fit_trees

FEWEST_SITES = 10


def require_enough(data: Training) -> None:
    sites = site_groups(data.position).max() + 1
    if sites < FEWEST_SITES:
        raise GeowindError(
            f"{data.stations.origin}: too few stations: {len(data)} at {sites} sites more than 3 km apart, and a map "
            f"needs {FEWEST_SITES} sites. Add stations, or lower `stations.min_hours`."
        )


def fit_model(data: Training, recipe: Recipe) -> WindModel:
    typical = typical_values(data.features)
    if not typical and recipe.regressor != "idw":
        raise GeowindError("No covariate varies among the stations. Add some to `model.covariates`, or use `idw`.")
    data = replace(data, features=filled(data.features, typical))
    targets = np.vstack([data.stations.quantiles("noncalm"), data.stations.column("calm_fraction")])
    predictor = _regress(data, targets, recipe)
    used = {name: typical[name] for name in predictor.features}
    return WindModel(predictor, data.stations.probabilities, used, _spacing(data.position))


def _regress(data: Training, targets: np.ndarray, recipe: Recipe) -> Predictor:
    if recipe.regressor == "idw":
        return InverseDistance(data.position, targets, recipe.neighbours, recipe.power)
    return fit_trees(data, targets, recipe)


def _spacing(position: np.ndarray) -> float:
    """A sixteenth of the typical distance between neighbouring stations, rounded down to a power of two."""
    apart = distances(position, position)
    nearest = np.where(apart > 1, apart, np.inf).min(1)
    return float(2 ** np.floor(np.log2(np.clip(np.median(nearest) / 16, 1, 4096))))
