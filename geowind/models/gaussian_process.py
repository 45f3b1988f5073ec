"""A Gaussian process: linear in every feature, exponential in distance, with a nugget.

With a hundred stations, shrinking all covariates beats selecting a few. The scales of one metric share one prior
variance, and each metric's variance is learnt from the marginal likelihood, pulled towards that of the others.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize

from geowind.models.base import Training
from geowind.models.composite import Mixture, added
from geowind.models.features import family_of
from geowind.models.groups import distances
from geowind.models.kriging import Kriged
from geowind.models.linear import Linear, Scaling

_MOST_FOR_TUNING = 400
# Prior shares of the target's variance: all covariates together, distance, and noise.
_COVARIATES, _DISTANCE, _NOISE = 0.3, 0.1, 0.25


def _variances(kernels: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The most probable weight of each kernel; the last two are distance and noise."""
    families = len(kernels) - 2
    expected = np.log([*[_COVARIATES / max(families, 1)] * families, _DISTANCE, _NOISE])
    prior = np.eye(len(kernels))
    prior[:families, :families] += 1
    precision = np.linalg.inv(prior)

    def loss(logs: np.ndarray) -> tuple[float, np.ndarray]:
        weights, pull = np.exp(logs), precision @ (logs - expected)
        factor = cho_factor(np.tensordot(weights, kernels, 1) + 1)
        inverse = cho_solve(factor, np.eye(len(y)))
        alpha = inverse @ y
        value = (y @ alpha + (logs - expected) @ pull) / 2 + np.log(np.diag(factor[0])).sum()
        return value, weights * np.tensordot(kernels, inverse - np.outer(alpha, alpha), 2) / 2 + pull

    bounds = [(-12, 5)] * (len(kernels) - 1) + [(-7, 5)]
    return np.exp(minimize(loss, expected, jac=True, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-6}).x)


def fit_process(data: Training, targets: np.ndarray, seed: int) -> Mixture:
    scaling = Scaling.of(data.features, data.skewed)
    scores = scaling.scores(data.features).astype(float)
    _, family, sizes = np.unique([family_of(name) for name in scaling.names], return_inverse=True, return_counts=True)
    apart = distances(data.position, data.position)
    length = max(float(np.median(apart)) / 4, 1.0)
    nearness = np.exp(-apart / length)
    some = np.sort(np.random.default_rng(seed).permutation(len(data))[:_MOST_FOR_TUNING])
    blocks = [scores[family == number][:, some] for number in range(len(sizes))]
    kernels = np.array(
        [*(block.T @ block / len(block) for block in blocks), nearness[some][:, some], np.eye(len(some))]
    )
    slopes, pulls, offsets = [], [], []
    for y in targets:
        mean, spread = y.mean(), y.std() or 1.0
        *linear, spatial, noise = _variances(kernels, (y[some] - mean) / spread)
        shrunk = scores * (np.array(linear) / sizes)[family, None]
        covariance = shrunk.T @ scores + spatial * nearness + 1
        covariance[np.diag_indices(len(y))] += noise
        alpha = cho_solve(cho_factor(covariance, overwrite_a=True), y - mean)
        slopes.append(shrunk @ alpha)
        pulls.append(spatial * alpha)
        offsets.append(mean + alpha.sum())
    field = Kriged(data.position, np.array(pulls), np.full(len(targets), length), np.zeros(len(targets)))
    return added(Linear(scaling, np.array(slopes), np.array(offsets)), field, len(targets))
