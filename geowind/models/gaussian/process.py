"""A Gaussian process that learns each quantity from the stations that have it, whatever their network.

The module `covariance` says what the process is made of. It shrinks the effects of all covariates, which predicts
better than selecting a few. For the lead target, the term of each site follows Student's t. So one extreme station,
such as a summit, cannot move every place that resembles it.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve
from scipy.sparse import csr_array
from scipy.spatial.distance import pdist
from scipy.special import stdtrit

from geowind.models.base import Predictor, Training
from geowind.models.gaussian.covariance import (
    Design,
    Variances,
    covariance,
    invert,
    most_probable_variances,
    network_offsets,
)
from geowind.models.gaussian.surfaces import COMPONENTS, FeatureSurface, SpatialFields
from geowind.models.regressors.composite import Mixture, sum_of
from geowind.models.regressors.linear import Linear, Scaling
from geowind.models.training.features import family_of
from geowind.models.training.groups import network_numbers, site_groups
from geowind.models.uncertainty.exposure import ruggedness

COORDINATES = ("longitude", "latitude")
"""The features that give a place's position."""
LENGTH_SHARES = (1 / 16, 0.4)
"""The correlation lengths of the local and the regional field, as shares of the median distance between stations."""
_COORDINATE_WEIGHT = 2.0  # a hill need not have the same effect on one coast as on another
_SITES_FOR_FULL_KNEE = 150
_LEAST_KNEE_FACTOR = 0.2
_LEAST_SCORE_LIMIT = 3  # standard deviations
_DEGREES_OF_FREEDOM = 5
_STUDENT_95 = stdtrit(_DEGREES_OF_FREEDOM, 0.95)
_REWEIGHTINGS = 3
# The most stations that are used for each purpose.
_TUNING_STATIONS_FOR_LEAD = 1000
_TUNING_STATIONS_FOR_OTHERS = 300
_STATIONS_FOR_MEDIAN_DISTANCE = 1000


class Posterior(NamedTuple):
    """The fit of one quantity, in its own unit.

    Attributes
    ----------
    weights : numpy.ndarray
        K⁻¹y for each station. It is 0 for a station that lacks the quantity.
    mean : float
        The constant term.
    variances : Variances
        The variance of each part, as a share of the quantity's variance.
    offsets, noise : numpy.ndarray
        Each network's offset from the reference network, and the standard deviation of its noise.
    precision : numpy.ndarray
        How much each station counts. The stations of one site share the weight of one station.
    credence : numpy.ndarray
        The weight of each station's site, as a share of the usual weight. It is below 1 only in a robust fit.
    site_margin : float
        The half-width of the 90 % range of what a station of the reference network on a plain has to itself: its
        site's term and its noise. It holds for a robust fit, in which they follow Student's t.
    """

    weights: np.ndarray
    mean: float
    variances: Variances
    offsets: np.ndarray
    noise: np.ndarray
    precision: np.ndarray
    credence: np.ndarray
    site_margin: float


@dataclass(frozen=True)
class Process:
    """A fitted Gaussian process.

    Attributes
    ----------
    predictor : Mixture
        The prediction for the reference network. Its first two parts are a `FeatureSurface` and `SpatialFields`.
    lead : Posterior
        The fit of the lead target.
    network : numpy.ndarray
        The number of each training station's network.
    network_names : list of str
        The name that goes with each number.
    """

    predictor: Mixture
    lead: Posterior
    network: np.ndarray
    network_names: list[str]


def fit_process(data: Training, targets: np.ndarray, lead: int, seed: int, components: int = COMPONENTS) -> Process:
    """Fit a Gaussian process to each target.

    Parameters
    ----------
    data : Training
        The stations, with no gaps in their features.
    targets : numpy.ndarray
        The values, (targets, stations), with NaN where a station lacks one. A target that no station has is predicted
        as 0.
    lead : int
        The number of the target that matters most. Its fit is robust to outliers, and is tuned on more stations.
    seed : int
        The seed for drawing the stations on which a large network is tuned.
    components : int, default 24
        The number of principal components that the smooth function sees.

    Returns
    -------
    Process
        The predictor of all targets, and what was learnt about the lead.
    """
    design, scaling, projection, network_names = _design(data, components)
    posteriors = []
    for number, target in enumerate(targets):
        is_lead = number == lead
        tuning_stations = _TUNING_STATIONS_FOR_LEAD if is_lead else _TUNING_STATIONS_FOR_OTHERS
        posteriors.append(_posterior(design, target, seed, tuning_stations, robust=is_lead))
    predictor = _predictor(design, scaling, projection, posteriors)
    return Process(predictor, posteriors[lead], design.network, network_names)


def fit_linear_process(data: Training, targets: np.ndarray, seed: int) -> Mixture:
    """Fit a process without the smooth function to each of some targets. It costs a map next to nothing."""
    design, scaling, projection, _ = _design(data, components=0)
    posteriors = [_posterior(design, target, seed, _TUNING_STATIONS_FOR_OTHERS, robust=False) for target in targets]
    return _predictor(design, scaling, projection, posteriors)


def rough_offsets(data: Training, target: np.ndarray) -> dict[str, float]:
    """Estimate each network's offset quickly, from a process that keeps its prior variances.

    Parameters
    ----------
    data : Training
        The stations, with no gaps in their features.
    target : numpy.ndarray
        The value at each station.

    Returns
    -------
    dict of str to float
        Each network's offset from the reference network, in the unit of the target.
    """
    design, _, _, network_names = _design(data)
    posterior = _posterior(design, target, seed=0, tuning_stations=0, robust=False)
    return dict(zip(network_names, posterior.offsets.tolist(), strict=True))


def _design(data: Training, components: int = COMPONENTS) -> tuple[Design, Scaling, np.ndarray, list[str]]:
    """Give the design, the scaling of its features, their projection on the components, and the networks' names."""
    site = site_groups(data.position)
    site_count = int(site.max()) + 1
    # A larger network reaches farther into the hills. So heights are compressed sooner, and higher scores are believed.
    knee_factor = float(np.clip(_SITES_FOR_FULL_KNEE / site_count, _LEAST_KNEE_FACTOR, 1))
    score_limit = max(np.sqrt(2 * np.log(site_count)), _LEAST_SCORE_LIMIT)
    scaling = Scaling.of(data.features, data.skewed, knee_factor, score_limit)
    scores = scaling.scores(data.features).astype(float).T

    # Each metric weighs the same in the principal components, however many scales it has.
    families = [family_of(name) for name in scaling.names]
    _, family, family_sizes = np.unique(families, return_inverse=True, return_counts=True)
    coordinate_weights = np.where(np.isin(scaling.names, COORDINATES), _COORDINATE_WEIGHT, 1)
    feature_weights = coordinate_weights / np.sqrt(family_sizes[family] * len(family_sizes))
    axes = np.linalg.svd(scores * feature_weights, full_matrices=False).Vh[:components]
    projection = axes * feature_weights

    position = np.ascontiguousarray(data.position.T)
    median_distance = _median_distance(position)
    network, network_names = network_numbers(data.stations)
    design = Design(
        scores=scores,
        family=family,
        components=scores @ projection.T,
        position=position,
        lengths=(median_distance * LENGTH_SHARES[0], median_distance * LENGTH_SHARES[1]),
        site=site,
        network=network,
        ruggedness=ruggedness(data.features),
        network_count=len(network_names),
    )
    return design, scaling, projection, network_names


def _median_distance(position: np.ndarray) -> float:
    """Estimate the median distance between stations, given as (stations, 3). It is at least 1 m."""
    if len(position) <= 1:
        return 1.0
    step = len(position) // _STATIONS_FOR_MEDIAN_DISTANCE + 1
    return max(float(np.median(pdist(position[::step]))), 1.0)


def _tuning_rows(design: Design, most: int, seed: int) -> np.ndarray:
    """Draw at most `most` stations, site by site. The networks take turns, so that none of them is left out."""
    if len(design) <= most:
        return np.arange(len(design))
    shuffled = np.random.default_rng(seed).permutation(len(design))
    station_turn = np.empty(len(design))
    for network in range(design.network_count):
        members = shuffled[design.network[shuffled] == network]
        station_turn[members] = np.arange(len(members))
    # A site is drawn at the earliest turn of any of its stations.
    site_turn = np.full(design.site.max() + 1, np.inf)
    np.minimum.at(site_turn, design.site, station_turn)
    drawing_order = np.lexsort([shuffled, design.site, site_turn[design.site]])
    return np.sort(drawing_order[:most])


def _sum_by_site(design: Design, values: np.ndarray | None = None) -> np.ndarray:
    """For each station, sum some values over the stations of its site. Without values, count those stations."""
    return np.bincount(design.site, values)[design.site]


def _site_variances(design: Design, variances: Variances) -> np.ndarray:
    """For each station, compute the variance of its site's mean value about the fitted surface."""
    pooled_noise = 1 / _sum_by_site(design, 1 / variances.noise[design.network])
    site_term = _sum_by_site(design, variances.of_sites(design)) / _sum_by_site(design)
    return site_term + pooled_noise


def _robust_excess(design: Design, variances: Variances, values: np.ndarray, excess: np.ndarray) -> np.ndarray:
    """Update how far each site's variance exceeds the usual one, by steps of the EM algorithm for Student's t.

    A site that lies far from the surface is given a larger variance. So is a site that is unlike all others, which no
    residual could expose: its own value decides at most half of the prediction at its place.
    """
    usual = _site_variances(design, variances)
    membership = csr_array((np.ones(len(design)), (design.site, np.arange(len(design)))))  # (sites, stations)
    kernels = design.kernels() if len(design) <= _TUNING_STATIONS_FOR_LEAD else None
    for _ in range(_REWEIGHTINGS):
        inverse = invert(covariance(design, variances, excess, kernels))[0]
        total = usual + excess
        residual = total * (membership @ (inverse @ values))[design.site]
        site_precision = membership.multiply(membership @ inverse).sum(1)[design.site]
        expected_square = residual**2 + np.maximum(total - total**2 * site_precision, 0)
        student_variance = (_DEGREES_OF_FREEDOM * usual + expected_square) / (_DEGREES_OF_FREEDOM + 1)
        excess = np.maximum(student_variance - usual, 0)
        surface_variance = 1 / site_precision - total  # at this site, given only the other sites
        excess = np.maximum(excess, surface_variance - usual)
        del inverse  # free its memory before the next is built
    return excess


def _posterior(all_stations: Design, target: np.ndarray, seed: int, tuning_stations: int, robust: bool) -> Posterior:
    """Fit one quantity to the stations that have it. If `tuning_stations` is 0, the prior variances are kept."""
    observed_rows = np.flatnonzero(np.isfinite(target))
    variances = Variances.prior(all_stations)
    weights = np.zeros(len(target))
    precision = np.zeros(len(target))
    credence = np.ones(len(target))
    if not len(observed_rows):
        zeros = np.zeros(all_stations.network_count)
        return Posterior(weights, 0.0, variances, zeros, zeros, precision, credence, 0.0)

    design = all_stations.take(observed_rows)
    mean = target[observed_rows].mean()
    deviation = target[observed_rows].std() or 1.0
    values = (target[observed_rows] - mean) / deviation
    excess = np.zeros(len(observed_rows))
    if tuning_stations:
        sample = _tuning_rows(design, tuning_stations, seed)
        if robust:  # this comes first, because an outlier would otherwise set the variances
            excess[sample] = _robust_excess(design.take(sample), variances, values[sample], excess[sample])
        variances = most_probable_variances(design.take(sample), values[sample], excess[sample])
    if robust:
        # The sample may have held only some stations of a site, and all of them must start with the same excess.
        site_excess = np.zeros(design.site.max() + 1)
        np.maximum.at(site_excess, design.site, excess)
        excess = _robust_excess(design, variances, values, site_excess[design.site])

    matrix = covariance(design, variances, excess)
    weights[observed_rows] = deviation * solve(matrix.T, values, assume_a="pos", overwrite_a=True, check_finite=False)
    usual = _site_variances(design, variances)
    precision[observed_rows] = 1 / (_sum_by_site(design) * (usual + excess))
    credence[observed_rows] = usual / (usual + excess)
    return Posterior(
        weights=weights,
        mean=mean + weights.sum(),
        variances=variances,
        offsets=network_offsets(all_stations, weights),
        noise=deviation * np.sqrt(variances.noise),
        precision=precision,
        credence=credence,
        site_margin=float(_STUDENT_95 * deviation * np.sqrt(variances.kernels[-1] + variances.noise[0])),
    )


def _predictor(design: Design, scaling: Scaling, projection: np.ndarray, posteriors: list[Posterior]) -> Mixture:
    """Assemble the fits of all targets into the surfaces that a map evaluates."""
    slopes = np.array([fit.variances.of_features(design) * (fit.weights @ design.scores) for fit in posteriors])
    line = Linear(scaling, slopes, np.array([fit.mean for fit in posteriors]))

    # Stations on the same spot have the same features, so a map needs to evaluate only one of them.
    coordinates = np.hstack([design.position, design.components])
    _, first_of_spot, spot = np.unique(coordinates, return_index=True, return_inverse=True, axis=0)
    spot_weights = np.array([np.bincount(spot.ravel(), fit.weights) for fit in posteriors])  # (targets, spots)

    # Only the smooth function and the two fields reach beyond a station's own site.
    kernel_variances = np.array([fit.variances.kernels[:3] for fit in posteriors]).T  # (kernels, targets)
    smooth_weights, *field_weights = kernel_variances[:, :, None] * spot_weights
    centres = design.components[first_of_spot].astype(np.float32)
    surface: Predictor = FeatureSurface(line, projection, centres, smooth_weights.astype(np.float32))
    if not len(projection):  # Without components, the smooth function is a constant.
        surface = replace(line, offsets=line.offsets + smooth_weights.sum(axis=1))
    fields = SpatialFields(
        design.position[first_of_spot], np.array(field_weights, np.float32), np.array(design.lengths)
    )
    return sum_of(surface, fields, len(posteriors))
