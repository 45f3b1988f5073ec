"""Fitting a recipe. Everything that looks at the target happens here, so a fold that calls it cannot leak."""

from dataclasses import replace

import numpy as np

from geowind.core.errors import GeowindError
from geowind.models.base import Features, Predictor, Training
from geowind.models.composite import Estimators, added
from geowind.models.ensemble import fit_ensemble
from geowind.models.features import filled, typical_values
from geowind.models.gaussian_process import fit_process
from geowind.models.groups import distances, site_groups
from geowind.models.hourly import fit_hourly
from geowind.models.idw import InverseDistance
from geowind.models.kriging import krige
from geowind.models.linear import fit_linear
from geowind.models.model import WindModel
from geowind.models.recipes import Recipe
from geowind.models.targets import TARGETS
from geowind.models.tuning import fit_trees, pick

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
    target = TARGETS[recipe.target].of(data.stations)
    targets = target.encode(data.stations)
    predictor = _regress(data, targets, target.lead, recipe)
    if recipe.kriging:
        predictor = added(predictor, krige(data.position, targets - predictor.at(data)), len(targets))
    return WindModel(predictor, target, {name: typical[name] for name in predictor.features}, _spacing(data.position))


def _regress(data: Training, targets: np.ndarray, lead: int, recipe: Recipe) -> Predictor:
    if recipe.regressor == "idw":
        return InverseDistance(data.position, targets, recipe.neighbours, recipe.power)
    if recipe.regressor in ("lightgbm", "quantile_lightgbm"):
        return (fit_trees if recipe.regressor == "lightgbm" else fit_hourly)(data, targets, lead, recipe)
    if recipe.regressor in ("ensemble", "gaussian_process"):  # all targets share the lead's features
        names = tuple(data.features.names[column] for column in pick(data, targets[lead], recipe, recipe.features))
        data = replace(data, features=Features(names, data.features.rows(names)))
        if recipe.regressor == "ensemble":
            return fit_ensemble(data, targets, lead, recipe.seed)
        return fit_process(data, targets, recipe.seed)
    picks = [pick(data, y, recipe, recipe.features) for y in targets]
    if recipe.regressor == "linear":
        return fit_linear(data.features, targets, picks)
    from sklearn.base import clone

    x = data.features.values.T.astype(float)
    fitted = [clone(recipe.regressor).fit(x[:, columns], y) for columns, y in zip(picks, targets, strict=True)]
    return Estimators(fitted, [[data.features.names[column] for column in columns] for columns in picks])


def _spacing(position: np.ndarray) -> float:
    """A sixteenth of the typical distance between neighbouring stations, rounded down to a power of two."""
    apart = distances(position, position)
    nearest = np.where(apart > 1, apart, np.inf).min(1)
    return float(2 ** np.floor(np.log2(np.clip(np.median(nearest) / 16, 1, 4096))))
