"""Probability levels, and the names of columns that go with them."""

import numpy as np
from numpy.typing import ArrayLike

PROBABILITIES = tuple(round(0.05 + 0.075 * step, 3) for step in range(13))
SLOWEST = 0.01
"""No quantile of non-calm hours is taken to be slower, in m/s, so that logarithms stay finite."""
SHAPES = (0.3, 50.0)
"""The range of a fitted Weibull shape, which tied quantiles would otherwise make infinite."""


def reduced(probability: np.ndarray | tuple[float, ...]) -> np.ndarray:
    """ln(-ln(1 - p)), against which a Weibull's ln speed is a straight line."""
    with np.errstate(divide="ignore"):
        return np.log(-np.log1p(-np.asarray(probability, float)))


def sorted_logs(quantiles: ArrayLike) -> np.ndarray:
    """ln quantiles, in rising order along the first axis."""
    return np.log(np.maximum(np.sort(np.asarray(quantiles, float), axis=0), SLOWEST))


def tail_weights(probabilities: tuple[float, ...]) -> np.ndarray:
    """Weights that turn ln quantiles into the least-squares slope of the top four against `reduced`."""
    top = reduced(probabilities)[-4:]
    weights = np.zeros(len(probabilities))
    weights[-len(top) :] = (top - top.mean()) / ((top - top.mean()) ** 2).sum()
    return weights


def quantile_columns(prefix: str, probabilities: tuple[float, ...]) -> list[str]:
    """Such as `speed_q5` and `speed_q12.5`."""
    return [f"{prefix}_q{100 * probability:.6g}" for probability in probabilities]
