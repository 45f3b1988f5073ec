"""Fitting a recipe.

Everything that looks at the target happens inside `fit_model`. So a fold that calls it learns nothing from the
stations that it holds out.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from geowind.core.errors import GeowindError
from geowind.core.progress import log
from geowind.models.base import Features, Predictor, Training
from geowind.models.gaussian.process import Process, fit_process, rough_offsets
from geowind.models.model import WindModel
from geowind.models.mountains.knowledge import fit_mountains
from geowind.models.mountains.terms import built_in_slopes
from geowind.models.recipes import PROCESSES, Recipe
from geowind.models.regressors.composite import fit_estimators, sum_of
from geowind.models.regressors.ensemble import fit_ensemble
from geowind.models.regressors.hourly import fit_hourly
from geowind.models.regressors.idw import InverseDistance
from geowind.models.regressors.kriging import krige
from geowind.models.regressors.linear import fit_linear
from geowind.models.training.features import fill_gaps, typical_values
from geowind.models.training.groups import count_sites, counted_once, site_groups
from geowind.models.training.mean_speed import LEAST_ROOT_RATIO, OPEN_WATER, maxima_line, mean_speeds, open_water_gain
from geowind.models.training.targets import TARGETS, LevelAndShape
from geowind.models.trees.tuning import fit_trees, select_features

FEWEST_SITES = 10
"""The number of sites that a map needs."""
_LATTICE_STEPS_BETWEEN_SITES = 16
_WIDEST_SPACING = 4096  # m


class NoQuantilesError(GeowindError):
    """A recipe needs quantiles, and every station that has them is held out."""


class TooFewSitesError(GeowindError):
    """A study has too few stations to make a map."""


def require_enough_sites(data: Training) -> None:
    """Check that there are enough sites to make a map.

    Parameters
    ----------
    data : Training
        The stations.

    Raises
    ------
    GeowindError
        If they stand at fewer than `FEWEST_SITES` sites.
    """
    sites = count_sites(data.position)
    if sites < FEWEST_SITES:
        raise TooFewSitesError(
            f"{data.stations.origin}: too few stations: {len(data)} at {sites} sites more than 3 km apart, and a map "
            f"needs {FEWEST_SITES} sites. Add stations, or lower `stations.min_hours`."
        )


def has_enough_quantiles(data: Training) -> bool:
    """Tell whether a recipe that needs quantiles can be fitted.

    Parameters
    ----------
    data : Training
        The stations.

    Returns
    -------
    bool
        Whether at least `FEWEST_SITES` sites have quantiles.
    """
    sites_with_quantiles = set(site_groups(data.position)[data.stations.has_quantiles])
    return len(sites_with_quantiles) >= FEWEST_SITES


def log_stations_used(data: Training, recipe: Recipe) -> None:
    """Log which stations a recipe learns from, unless all of them have quantiles.

    Parameters
    ----------
    data : Training
        The stations.
    recipe : Recipe
        The recipe.

    Raises
    ------
    GeowindError
        If the recipe needs quantiles, and too few sites have them.
    """
    with_quantiles = int(data.stations.has_quantiles.sum())
    if with_quantiles == len(data):
        return
    if recipe.needs_quantiles and not has_enough_quantiles(data):
        raise GeowindError(
            f"{data.stations.origin}: the recipe '{recipe.recipe}' needs quantiles at {FEWEST_SITES} sites, and "
            f"{with_quantiles} stations have them. Add hourly records, or use the recipe 'default'."
        )
    if recipe.needs_quantiles:
        message = "The recipe '%s' needs quantiles, so it uses the %d of %d stations that have them."
        log.info(message, recipe.recipe, with_quantiles, len(data))
    elif with_quantiles:
        log.info("Mean speed is learnt from %d stations, and the shape from %d.", len(data), with_quantiles)
    else:
        log.warning("No station has quantiles, so the map assumes Rayleigh's shape (k = 2) and no calms.")


def fit_model(data: Training, recipe: Recipe) -> WindModel:
    """Fit a recipe to some stations.

    Parameters
    ----------
    data : Training
        The stations. Their features may have gaps.
    recipe : Recipe
        How to learn.

    Returns
    -------
    WindModel
        A model of the reference network in the reference period. It has no uncertainty, roses or extremes yet.

    Raises
    ------
    GeowindError
        If the recipe needs covariates and none varies among the stations, or if it needs hours that they lack.
    NoQuantilesError
        If the recipe needs quantiles and no station has them.
    """
    typical = typical_values(data.features)
    if not typical and recipe.regressor != "idw":
        raise GeowindError("No covariate varies among the stations. Add some to `model.covariates`, or use `idw`.")
    in_reference_period = data.stations.scaled(data.stations.column("period_factor", 1))
    data = replace(data, stations=in_reference_period, features=fill_gaps(data.features, typical))
    model = _fit_to_quantiles(data, recipe) if recipe.needs_quantiles else _fit_to_all(data, recipe)
    used = list(model.predictor.features)
    if model.open_water:
        used.append(OPEN_WATER)
    return replace(model, typical={name: typical[name] for name in used}, assumes_speed_up=False)


def _fit_to_all(data: Training, recipe: Recipe) -> WindModel:
    """Learn the level, the shape and the calms, each from the stations that have it."""
    stations = data.stations
    open_water = OPEN_WATER in data.features.names
    if open_water:
        # A prediction is multiplied by this gain, so the regression must learn speeds without it.
        stations = stations.scaled(1 / open_water_gain(data.features))
    line = maxima_line(stations, site_groups(data.position))
    target = LevelAndShape.of(stations)
    targets = target.encode(stations)
    speeds = mean_speeds(stations, line)
    targets[target.lead] = np.sqrt(speeds)
    process = _fit_process(data, targets, target.lead, recipe)
    mountains = None
    if recipe.knows_mountains and data.terrain.names:
        mountains = fit_mountains(data, speeds, process.lead.credence, built_in_slopes())
    return WindModel(
        predictor=process.predictor,
        target=target,
        typical={},
        spacing=_lattice_spacing(data.position),
        offsets=dict(zip(process.network_names, process.lead.offsets.tolist(), strict=True)),
        noise=dict(zip(process.network_names, process.lead.noise.tolist(), strict=True)),
        maxima_line=line,
        open_water=open_water,
        mountains=mountains,
        credence=process.lead.credence,
        site_margin=process.lead.site_margin,
    )


def _fit_to_quantiles(data: Training, recipe: Recipe) -> WindModel:
    """Learn from the stations that have quantiles, keeping one network at each site."""
    site = site_groups(data.position)
    networks = data.stations.networks
    line = maxima_line(data.stations, site)
    data, offsets = _to_reference_network(data, line)
    usable = np.flatnonzero(data.stations.has_quantiles)
    if not len(usable):
        raise NoQuantilesError(
            f"{data.stations.origin}: a fold has no station with quantiles. Use more, or random, folds."
        )
    data = data.take(usable[counted_once(site[usable], networks[usable])])

    target = TARGETS[recipe.target].of(data.stations)
    targets = target.encode(data.stations)
    predictor = _regress(data, targets, target.lead, recipe)
    if recipe.kriging:
        residuals = targets - predictor.at(data)
        predictor = sum_of(predictor, krige(data.position, residuals), len(targets))
    spacing = _lattice_spacing(data.position)
    return WindModel(predictor, target, typical={}, spacing=spacing, offsets=offsets, maxima_line=line)


def _to_reference_network(data: Training, line: tuple[float, float]) -> tuple[Training, dict[str, float]]:
    """Scale each station's speeds to remove its network's offset. Give the scaled stations and the offsets."""
    networks = data.stations.networks
    if len(set(networks)) <= 1 or not data.features.names:
        return data, {}
    root_speeds = np.sqrt(mean_speeds(data.stations, line))
    offsets = rough_offsets(data, root_speeds)
    station_offsets = np.array([offsets[name] for name in networks])
    root_ratios = np.maximum(1 - station_offsets / root_speeds, LEAST_ROOT_RATIO)
    return replace(data, stations=data.stations.scaled(root_ratios**2)), offsets


def _fit_process(data: Training, targets: np.ndarray, lead: int, recipe: Recipe) -> Process:
    """Fit a Gaussian process, with or without trees. All targets use the features that are selected for the lead."""
    columns = select_features(data, targets[lead], recipe, recipe.features)
    names = tuple(data.features.names[column] for column in columns)
    data = replace(data, features=Features(names, data.features.rows(names)))
    if recipe.regressor == "ensemble":
        return fit_ensemble(data, targets, lead, recipe.seed)
    return fit_process(data, targets, lead, recipe.seed)


def _regress(data: Training, targets: np.ndarray, lead: int, recipe: Recipe) -> Predictor:
    """Fit the recipe's regressor to targets that have no gaps, (targets, stations)."""
    if recipe.regressor == "idw":
        return InverseDistance(data.position, targets, recipe.neighbours, recipe.power)
    if recipe.regressor == "lightgbm":
        return fit_trees(data, targets, lead, recipe)
    if recipe.regressor == "quantile_lightgbm":
        return fit_hourly(data, targets, lead, recipe)
    if recipe.regressor in PROCESSES:
        return _fit_process(data, targets, lead, recipe).predictor
    selections = [select_features(data, target, recipe, recipe.features) for target in targets]
    if recipe.regressor == "linear":
        return fit_linear(data.features, targets, selections)
    return fit_estimators(recipe.regressor, data.features, targets, selections)


def _lattice_spacing(position: np.ndarray) -> float:
    """Give a sixteenth of the median distance between neighbouring sites, rounded down to a power of two metres."""
    _, first_of_site = np.unique(site_groups(position), return_index=True)
    sites = position.T[first_of_site]
    distances, _ = KDTree(sites).query(sites, 2)
    to_neighbour = distances[:, 1]  # the nearest point to a site is itself
    spacing = np.clip(np.median(to_neighbour) / _LATTICE_STEPS_BETWEEN_SITES, 1, _WIDEST_SPACING)
    return float(2 ** np.floor(np.log2(spacing)))
