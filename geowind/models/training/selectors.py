"""Feature selection.

Each selector takes standardised features `x` as (stations, features) and a standardised target `y`, and returns the
numbers of the columns to keep. All but two follow Houndekindo and Ouarda's comparative study of feature selection
(2023). MRMR with mutual information is from their paper on distribution mapping (2023), and `permutation` is in
neither. A selector that departs from its paper says how in its docstring.
"""

import threading
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache, cached

from geowind.core.progress import log

Splits = Sequence[tuple[np.ndarray, np.ndarray]]
"""The training rows and the held-out rows of each fold."""

_LONGEST_RANKING = 30
_LEAST_REDUNDANCY = 1e-3
_LEAST_IMPORTANCE = 0.05  # as a share of the largest importance
# The settings of the genetic algorithm.
_POPULATION = 50
_GENERATIONS = 100
_INITIAL_FEATURES = 5
_CROSSOVER_PROBABILITY = 0.9
_MUTATION_PROBABILITY = 0.05
_ACCURACY_WEIGHT = 0.7
_SPARSITY_WEIGHT = 0.3


def standardised(x: np.ndarray) -> np.ndarray:
    """Give each column a mean of 0 and a variance of 1.

    Parameters
    ----------
    x : numpy.ndarray
        The values, with the stations along the first axis.

    Returns
    -------
    numpy.ndarray
        The standard scores. A constant column becomes 0.
    """
    x = np.asarray(x, float)
    mean = x.mean(0)
    deviation = x.std(0)
    varies = deviation > 1e-9 * np.abs(mean)
    return (x - mean) / np.where(varies, deviation, np.inf)


def condition_number(x: np.ndarray) -> float:
    """Measure how collinear some features are.

    Parameters
    ----------
    x : numpy.ndarray
        The features, (stations, features).

    Returns
    -------
    float
        The condition number of the standardised columns. It is 1 if they are uncorrelated, and above 30 if they are
        badly collinear.
    """
    return float(np.linalg.cond(standardised(x)))


def _leave_one_out_rmse(x: np.ndarray, y: np.ndarray) -> float:
    """Compute the RMSE of a linear model when each station is left out in turn, from the leverages of a single fit."""
    station_count, feature_count = x.shape
    if feature_count > station_count - 3:
        return np.inf
    pseudo_inverse = np.linalg.solve(x.T @ x + 1e-6 * np.eye(feature_count), x.T)
    leverage = 1 / station_count + np.einsum("ij,ji->i", x, pseudo_inverse)
    residuals = y - x @ (pseudo_inverse @ y)
    left_out_residuals = residuals / np.maximum(1 - leverage, 1e-6)
    return float(np.sqrt(np.mean(left_out_residuals**2)))


def _stepwise(x: np.ndarray, y: np.ndarray, _splits: Splits, _seed: int) -> list[int]:
    """Select forwards: add the feature that raises the adjusted R² most, for as long as one raises it."""
    station_count, feature_count = x.shape
    selected: list[int] = []
    while len(selected) < min(feature_count, station_count - 3):
        squared_norms = (x**2).sum(0)
        independent = squared_norms > 1e-6 * station_count
        explained = (x.T @ y) ** 2 / np.where(independent, squared_norms, np.inf)
        best = int(explained.argmax())
        degrees_of_freedom = station_count - len(selected) - 1
        if explained[best] <= y @ y / degrees_of_freedom:
            break
        # Remove the new feature from the others and from the target, so that the next step sees only what is left.
        direction = x[:, best] / np.sqrt(squared_norms[best])
        x = x - np.outer(direction, direction @ x)
        y = y - direction * (direction @ y)
        selected.append(best)
    return selected


def _elastic_net(x: np.ndarray, y: np.ndarray, splits: Splits, _seed: int, l1_ratios: list[float]) -> list[int]:
    """Keep the features that have a coefficient in an elastic net, largest first. An L1 ratio of 1 is the LASSO."""
    from sklearn.linear_model import ElasticNetCV

    regression = ElasticNetCV(l1_ratio=l1_ratios, alphas=20, eps=0.02, cv=splits, tol=1e-3, max_iter=20_000)
    coefficients = regression.fit(x, y).coef_
    largest_first = np.argsort(-np.abs(coefficients))
    return largest_first[: np.count_nonzero(coefficients)].tolist()


def _fitness(x: np.ndarray, y: np.ndarray, genes: np.ndarray) -> float:
    """Score a set of features, given as a mask, by 0.7 / RMSE + 0.3 / number of features."""
    if not genes.any():
        return 0
    rmse = _leave_one_out_rmse(x[:, genes], y)
    return _ACCURACY_WEIGHT / (rmse + 1e-9) + _SPARSITY_WEIGHT / genes.sum()


def _genetic(x: np.ndarray, y: np.ndarray, _splits: Splits, seed: int) -> list[int]:
    """Select by a genetic algorithm. The columns come back in their own order, and not by merit.

    As in the paper, 50 individuals breed for 100 generations, with roulette-wheel selection and uniform crossover,
    and the best one always survives. These points differ from the paper:

    - The RMSE is by leave-one-out and of the standardised target. The paper's is by 10 folds and of the speeds, so
      the same weights strike another balance between accuracy and the number of features.
    - The weight of accuracy is always 0.7, where the paper tries 0.1, 0.5 and 0.7.
    - At most one gene of a child mutates, with a probability of 0.05 times the number of features. From 20 features
      upwards, every child therefore has exactly one mutation. The paper gives a probability of 0.05.
    - The first individuals have about five features each. The paper says only that they are random.
    """
    rng = np.random.default_rng(seed)
    feature_count = x.shape[1]
    population = rng.random((_POPULATION, feature_count)) < min(0.5, _INITIAL_FEATURES / feature_count)
    for _ in range(_GENERATIONS):
        fitness = np.array([_fitness(x, y, genes) for genes in population])
        fittest = population[fitness.argmax()]

        odds = fitness + 1e-12
        mothers, fathers = population[rng.choice(_POPULATION, (2, _POPULATION), p=odds / odds.sum())]
        crosses = rng.random((_POPULATION, 1)) < _CROSSOVER_PROBABILITY
        from_father = rng.random(population.shape) < 0.5
        population = np.where(crosses & from_father, fathers, mothers)

        mutated_gene = rng.integers(feature_count, size=_POPULATION)
        mutates = rng.random(_POPULATION) < _MUTATION_PROBABILITY * feature_count
        population[np.arange(_POPULATION), mutated_gene] ^= mutates
        population[0] = fittest
    return np.flatnonzero(population[0]).tolist()


def _best_of(x: np.ndarray, y: np.ndarray, columns: list[int], count: int) -> list[int]:
    """Take some of a set of features, each time the one that most lowers the error of a linear model."""
    chosen: list[int] = []
    for _ in range(count):
        remaining = [column for column in columns if column not in chosen]
        chosen.append(min(remaining, key=lambda column: _leave_one_out_rmse(x[:, [*chosen, column]], y)))
    return chosen


class _EliminationStep(NamedTuple):
    """The features that are left at one step of the elimination, and the linear model that was fitted to them."""

    columns: np.ndarray
    coefficients: np.ndarray
    intercept: float

    def squared_error(self, x: np.ndarray, y: np.ndarray) -> float:
        """Sum the squared residuals at some stations."""
        residuals = x[:, self.columns] @ self.coefficients + self.intercept - y
        return (residuals**2).sum()


def _recursive_elimination(x: np.ndarray, y: np.ndarray, splits: Splits, _seed: int) -> list[int]:
    """Select backwards: drop the features with the smallest weights in a linear support-vector regression, and repeat.

    The folds choose where to stop. The paper drops one feature at each step. This drops a fifth of those that are
    left, so it tries only some of the sizes. The regression's C is fixed at 0.1, and is not tuned.
    """
    from sklearn.svm import SVR

    def eliminate(rows: np.ndarray) -> list[_EliminationStep]:
        columns = np.arange(x.shape[1])
        steps = []
        while len(columns):
            regression = SVR(kernel="linear", C=0.1).fit(x[rows][:, columns], y[rows])
            coefficients = regression.coef_[0]
            steps.append(_EliminationStep(columns, coefficients, regression.intercept_[0]))
            largest_first = np.argsort(-np.abs(coefficients))
            columns = columns[largest_first[: len(columns) * 4 // 5]]
        return steps

    errors_by_fold = []
    for training_rows, held_rows in splits:
        errors_by_fold.append([step.squared_error(x[held_rows], y[held_rows]) for step in eliminate(training_rows)])
    best_step = np.sum(errors_by_fold, axis=0).argmin()
    return eliminate(np.arange(len(y)))[best_step].columns.tolist()


def _permutation(x: np.ndarray, y: np.ndarray, splits: Splits, _seed: int) -> list[int]:
    """Keep the features whose shuffling raises the held-out error of a ridge regression, most important first.

    Nothing is drawn at random. A standardised feature x with coefficient w turns a residual r into one whose square is
    (r - w x)² + w², on average over every possible shuffle.
    """
    from sklearn.linear_model import RidgeCV

    importance = np.zeros(x.shape[1])
    for training_rows, held_rows in splits:
        ridge = RidgeCV(np.geomspace(1, 1000, 7)).fit(x[training_rows], y[training_rows])
        residuals = (ridge.predict(x[held_rows]) - y[held_rows])[:, None]
        shuffled_squares = (residuals - ridge.coef_ * x[held_rows]) ** 2 + ridge.coef_**2
        importance += (shuffled_squares - residuals**2).sum(0)
    threshold = _LEAST_IMPORTANCE * abs(importance.max())
    return [int(column) for column in np.argsort(-importance) if importance[column] > threshold]


def _rank(relevance: np.ndarray, redundancy_with: Callable[[int], np.ndarray], count: int) -> list[int]:
    """Rank by minimum redundancy and maximum relevance (MRMR; Ding and Peng 2005).

    The next feature is the one with the largest ratio of its relevance to its mean redundancy with those before it.
    """
    ranking = [int(relevance.argmax())]
    total_redundancy = np.zeros(len(relevance))
    while len(ranking) < min(count, len(relevance)):
        total_redundancy += redundancy_with(ranking[-1])
        merit = relevance / np.maximum(total_redundancy / len(ranking), _LEAST_REDUNDANCY)
        merit[ranking] = -1
        ranking.append(int(merit.argmax()))
    return ranking


def _mrmr(x: np.ndarray, y: np.ndarray, count: int) -> list[int]:
    """Rank by MRMR, with the F statistic as relevance and the absolute correlation as redundancy.

    The formula in the paper on distribution mapping has no absolute value, so that correlations of opposite signs
    would cancel.
    """
    station_count = len(y)
    r_squared = np.minimum((x.T @ y / station_count) ** 2, 1 - 1e-12)
    f_statistic = r_squared * (station_count - 2) / (1 - r_squared)

    def correlation_with(column: int) -> np.ndarray:
        return np.abs(x.T @ x[:, column]) / station_count

    return _rank(f_statistic, correlation_with, count)


def _mrmr_mi(x: np.ndarray, y: np.ndarray, count: int) -> list[int]:
    """Rank by MRMR, with mutual information as both relevance and redundancy.

    The paper takes mutual information from scikit-learn, which estimates it from nearest neighbours. This estimates it
    from histograms, with about ∛n equally filled bins for n stations. So the two rankings can differ.
    """
    from scipy.special import entr
    from scipy.stats import rankdata

    station_count = len(y)
    bin_count = max(2, round(station_count ** (1 / 3)))
    ranks = rankdata(np.column_stack([x, y]), axis=0)  # the target is the last column
    bins = ((ranks - 0.5) * bin_count / station_count).astype(int)
    in_bin = (bins[..., None] == np.arange(bin_count)).astype(float)  # (stations, columns, bins)
    entropy = entr(in_bin.mean(0)).sum(1)

    def information_with(column: int) -> np.ndarray:
        joint_probability = np.tensordot(in_bin, in_bin[:, column], (0, 0)) / station_count
        joint_entropy = entr(joint_probability).sum((1, 2))
        return (entropy + entropy[column] - joint_entropy)[:-1]

    return _rank(information_with(-1), information_with, count)


_SUBSET_SELECTORS: dict[str, Callable[..., list[int]]] = {
    "stepwise": _stepwise,
    "lasso": partial(_elastic_net, l1_ratios=[1.0]),
    "elastic_net": partial(_elastic_net, l1_ratios=[0.3, 0.6, 0.9]),
    "genetic": _genetic,
    "rfe": _recursive_elimination,
    "permutation": _permutation,
}
_UNORDERED = ("genetic", "rfe")  # They choose a set, and do not say which of its features is the best.
_RANKING_SELECTORS = {"mrmr": _mrmr, "mrmr_mi": _mrmr_mi}
RANKERS = tuple(_RANKING_SELECTORS)
"""The selectors that rank features, and leave their number to be tuned."""
SELECTORS = (*_SUBSET_SELECTORS, *RANKERS)
"""The name of every selector."""


def warn_of_idle_limit(name: str, count: int | None) -> None:
    """Warn that a limit on the number of features does nothing without a selector."""
    if count and name == "none":
        log.warning("`model.features` has no effect with `selector: none`. Remove it, or set `model.selector: mrmr`.")


def _cache_key(name: str, x: np.ndarray, y: np.ndarray, splits: Splits, count: int | None, seed: int) -> tuple:
    return name, hash(x.tobytes()), y.tobytes(), hash(tuple(held.tobytes() for _, held in splits)), count, seed


# `compare` pairs each selector with several regressors on the same folds, so the same selection is asked for again.
@cached(LRUCache(2048), _cache_key, threading.Lock())
def select(name: str, x: np.ndarray, y: np.ndarray, splits: Splits, count: int | None, seed: int) -> list[int]:
    """Select the features that predict a target.

    Parameters
    ----------
    name : str
        A name in `SELECTORS`, or "none" to keep every feature whatever `count` is.
    x : numpy.ndarray
        The features, (stations, features), with no gaps.
    y : numpy.ndarray
        The target, (stations,).
    splits : sequence of tuple of numpy.ndarray
        The training rows and the held-out rows of each fold, for the selectors that cross-validate.
    count : int or None
        The most features to keep. If it is None, a ranking is cut where a linear model does best, at 30 features or
        fewer.
    seed : int
        The seed of the genetic algorithm.

    Returns
    -------
    list of int
        The numbers of the selected columns. A selector keeps at least one. The list is cached, so do not change it.
    """
    if name == "none":
        return list(range(x.shape[1]))
    x = standardised(x)
    y = standardised(y)
    if not y.any():  # no feature can explain a constant target
        return [0]
    if name not in RANKERS:
        selected = _SUBSET_SELECTORS[name](x, y, splits, seed)
        if count and len(selected) > count and name in _UNORDERED:
            selected = _best_of(x, y, selected, count)
        return selected[:count] or _mrmr(x, y, 1)
    rank = _RANKING_SELECTORS[name]
    if count:
        return rank(x, y, count)
    ranking = rank(x, y, _LONGEST_RANKING)
    errors = [_leave_one_out_rmse(x[:, ranking[:size]], y) for size in range(1, len(ranking) + 1)]
    best_size = int(np.argmin(errors)) + 1
    return ranking[:best_size]
