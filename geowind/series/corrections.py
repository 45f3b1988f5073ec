"""Corrections of a reanalysis that do not change with time (Houndekindo's thesis, sections 5 and 6)."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from geowind.core.errors import GeowindError
from geowind.models.base import Features, Predictor
from geowind.models.regressors.ensemble import fit_ensemble
from geowind.models.regressors.idw import InverseDistance
from geowind.models.training.features import fill_gaps, typical_values
from geowind.series.frame import in_years
from geowind.series.training import Method, Sites, TrainingNetwork
from geowind.stations.panel import non_exceedance, years_of

_ATLAS_YEARS = (2008, 2017)  # the period of the Global Wind Atlas 3
_FACTOR_NEIGHBOURS = 12
_FACTOR_POWER = 2.0


def uncorrected(training: TrainingNetwork) -> Method:
    """Give the reanalysis's own speed, which is the method `reanalysis`.

    Parameters
    ----------
    training : TrainingNetwork
        Gives the reanalysis and the height of the series.

    Returns
    -------
    Method
        The speed of the nearest cell. If the height of the series is stated, the speed is brought to it by the
        study's height law. Otherwise it stays at the reanalysis's level.

    Raises
    ------
    GeowindError
        If there is no reanalysis.
    """
    reanalysis = training.require_reanalysis()
    frame = training.frame
    height = frame.height if frame.height_stated else reanalysis.level

    def predict(sites: Sites) -> Iterator[np.ndarray]:
        speeds = (weather["speed"].to_numpy() for weather in training.weather(sites))
        if height == reanalysis.level:
            yield from speeds
            return
        for speed, mast in zip(speeds, training.lifter.masts(sites.lon, sites.lat), strict=True):
            yield mast.carry(speed, reanalysis.hours, reanalysis.level, height)

    return Method(reanalysis.hours, predict)


def limit_to_season(training: TrainingNetwork, method: Method) -> Method:
    """Blank a method's speeds outside the study's months.

    Parameters
    ----------
    training : TrainingNetwork
        Gives the season.
    method : Method
        A fitted method.

    Returns
    -------
    Method
        The same series on the same hours, with NaN outside the season.
    """
    is_in_season = training.frame.in_season(method.hours)
    if is_in_season.all():
        return method

    def predict(sites: Sites) -> Iterator[np.ndarray]:
        for speed in method.predict(sites):
            yield np.where(is_in_season, speed, np.nan)

    return Method(method.hours, predict)


def _atlas_period(hours: np.ndarray) -> np.ndarray:
    """Select the hours of the atlas's years if the series spans those years, and otherwise all hours."""
    years = years_of(hours)
    first, last = _ATLAS_YEARS
    if years[0] <= first and years[-1] >= last:
        return in_years(hours, _ATLAS_YEARS)
    return np.ones(len(hours), bool)


def scaled_to_atlas(training: TrainingNetwork) -> Method:
    """Scale the reanalysis so that its mean is that of an atlas, which is the method `atlas`.

    Parameters
    ----------
    training : TrainingNetwork
        Gives the reanalysis, and the name of the atlas among the covariates.

    Returns
    -------
    Method
        The reanalysis's speed, times the atlas's mean over the reanalysis's mean. The latter is taken from 2008 to
        2017 if the reanalysis spans those years, and otherwise over all its hours.

    Raises
    ------
    GeowindError
        If there is no reanalysis, or if `series.atlas` does not name a covariate.
    """
    atlas = training.settings.atlas
    raw = uncorrected(training)
    if atlas is None or atlas not in training.data.features.names:
        raise GeowindError(
            "The method `atlas` needs `series.atlas`: the name of a mean-speed raster in `extra_covariates`."
        )
    period = _atlas_period(raw.hours)

    def predict(sites: Sites) -> Iterator[np.ndarray]:
        atlas_means = sites.features.rows([atlas])[0]
        for speed, atlas_mean in zip(raw.predict(sites), atlas_means, strict=True):
            reanalysis_mean = max(np.nanmean(speed[period]), 1e-6)
            yield speed * atlas_mean / reanalysis_mean

    return Method(raw.hours, predict)


def static_features(training: TrainingNetwork, sites: Sites) -> Features:
    """Gather what a correction knows of a site that does not change with time.

    Parameters
    ----------
    training : TrainingNetwork
        Gives the reanalysis.
    sites : Sites
        The sites.

    Returns
    -------
    Features
        The sites' covariates, and then the 5, 50 and 95 % quantiles of their reanalysis speed in m/s.
    """
    quantiles = [weather["speed"].quantile([0.05, 0.5, 0.95]) for weather in training.weather(sites)]
    names = (*sites.features.names, "reanalysis_q5", "reanalysis_q50", "reanalysis_q95")
    values = np.vstack([sites.features.values, np.transpose(quantiles)], dtype=np.float32)
    return Features(names, values)


def _log_ratios(training: TrainingNetwork, raw: Method) -> tuple[np.ndarray, np.ndarray]:
    """Give the stations that have a ratio of observed to reanalysis mean speed, and its logarithm at each."""
    observed = training.speeds_on_reanalysis_hours()
    modelled = np.array(list(raw.predict(training.sites)))
    is_shared = ~np.isnan(observed + modelled)
    observed_sum = np.where(is_shared, observed, 0).sum(axis=1).astype(float)
    modelled_sum = np.where(is_shared, modelled, 0).sum(axis=1).astype(float)
    usable = np.flatnonzero((observed_sum != 0) & (modelled_sum != 0))
    if not len(usable):
        origin = training.require_reanalysis().origin
        raise GeowindError(f"{origin}: it has no wind at the stations' hours. Check the files.")
    return usable, np.log(observed_sum[usable] / modelled_sum[usable])


def constant_factor(training: TrainingNetwork) -> Method:
    """Scale the reanalysis by a factor that is learnt from covariates, which is the method `constant-factor`.

    Parameters
    ----------
    training : TrainingNetwork
        The stations and the reanalysis.

    Returns
    -------
    Method
        The reanalysis's speed, times one factor for each site.

    Raises
    ------
    GeowindError
        If there is no reanalysis, or if it has no wind at the stations' hours.

    Notes
    -----
    The factor at a station is its mean speed over the reanalysis's, on the hours that both have.

    The idea is that of Houndekindo's thesis (section 6.4.1), but the regression is not. The thesis models the factor
    with scikit-learn's gradient boosting, tunes it by random search, and selects its covariates by permutation
    importance. Here the logarithm of the factor is modelled by geowind's default regression, a Gaussian process with
    a small share of boosted trees, whatever the study's recipe. With fewer than ten sites, or with no covariates,
    that logarithm is interpolated by inverse distance instead.
    """
    raw = uncorrected(training)
    usable, log_ratios = _log_ratios(training, raw)
    training = training.take(usable)
    targets = log_ratios[None]
    fill_values = {}
    if training.can_use_covariates:
        features = static_features(training, training.sites)
        fill_values = typical_values(features)
    predictor: Predictor
    if fill_values:
        data = replace(training.data, features=fill_gaps(features, fill_values))
        predictor = fit_ensemble(data, targets, 0, training.recipe.seed).predictor
    else:
        predictor = InverseDistance(training.data.position, targets, _FACTOR_NEIGHBOURS, _FACTOR_POWER)

    def predict(sites: Sites) -> Iterator[np.ndarray]:
        site_features = fill_gaps(static_features(training, sites), fill_values)
        log_factors = predictor.predict(site_features, predictor.spatial(sites.position))[0]
        for speed, factor in zip(raw.predict(sites), np.exp(log_factors), strict=True):
            yield speed * factor

    return Method(raw.hours, predict)


def onto_distribution(training: TrainingNetwork, timing: Method, kept_share: float = 0) -> Method:
    """Give a series the mapped distribution of its site by quantile mapping, which keeps the order of its hours.

    The distribution describes the stations' whole period, so the series should span that too. `kept_share` of the
    series is kept as it was, apart from its mean.
    """
    seasonal = limit_to_season(training, timing)

    def predict(sites: Sites) -> Iterator[np.ndarray]:
        for speed, distribution in zip(seasonal.predict(sites), training.distributions(sites), strict=True):
            mapped = distribution.quantile(non_exceedance(speed))
            if kept_share and np.nansum(speed):
                mapped += kept_share * (speed * np.nansum(mapped) / np.nansum(speed) - mapped)
            yield mapped

    return Method(timing.hours, predict)


def quantile_mapping(training: TrainingNetwork) -> Method:
    """Give the reanalysis the mapped distribution, which is the method `quantile-mapping`.

    Parameters
    ----------
    training : TrainingNetwork
        The stations and the reanalysis.

    Returns
    -------
    Method
        See `onto_distribution`.

    Raises
    ------
    GeowindError
        If there is no reanalysis.
    """
    return onto_distribution(training, uncorrected(training))
