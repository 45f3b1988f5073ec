"""The papers' regression: features selected for each target, then boosted trees tuned by random search."""

from typing import Any

import numpy as np

from geowind.models.base import Text, Training
from geowind.models.boosting import Trees, boost
from geowind.models.groups import inner_splits
from geowind.models.mrmr import rank_pearson
from geowind.models.recipes import Recipe

_ROUNDS = (50, 100, 150, 200, 300)
_COUNTS = (5, 8, 11, 15, 20, 30)


def _draw(rng: np.random.Generator, stations: int) -> dict[str, Any]:
    """A point of the search space of Houndekindo and Ouarda (2023, table 1), for a target of variance 1."""
    sampled = rng.integers(1, 6) / 10
    return {
        "learning_rate": rng.integers(1, 11) / 100,
        "min_gain_to_split": rng.integers(0, 11) / 250,
        "max_depth": int(rng.integers(3, 11)),
        "feature_fraction": rng.integers(1, 8) / 10,
        "bagging_fraction": min(1.0, max(sampled, 12 / stations)),  # a bag must be large enough to split
        "bagging_freq": 1,
        "min_data_in_leaf": int(rng.integers(2, 6)),
        "lambda_l2": 1.0,
        "seed": int(rng.integers(2**31)),
    }


def search(data: Training, y: np.ndarray, recipe: Recipe) -> tuple[dict[str, Any], int, int]:
    """The options, rounds and number of features with the least error in folds that each select their own."""
    rng, x = np.random.default_rng(recipe.seed), data.features.values.T
    counts = [recipe.features] if recipe.features else _COUNTS
    folds = [(fit, held, rank_pearson(x[fit], y[fit], max(counts))) for fit, held in inner_splits(data.position, rng)]
    trials = []
    for _ in range(recipe.search):
        options, count, errors = _draw(rng, len(y)), int(rng.choice(counts)), np.zeros(len(_ROUNDS))
        for fit, held, ranking in folds:
            chosen = np.ascontiguousarray(x[:, ranking[:count]])
            booster = boost(chosen[fit], y[fit], options, _ROUNDS[-1])
            errors += [
                ((booster.predict(chosen[held], num_iteration=n, num_threads=1) - y[held]) ** 2).sum() for n in _ROUNDS
            ]
        trials.append((errors.min(), options, _ROUNDS[errors.argmin()], count))
    return min(trials, key=lambda trial: trial[0])[1:]


def fit_trees(data: Training, targets: np.ndarray, recipe: Recipe) -> Trees:
    """One search, on the middle target, serves all: with so few stations, a search for each would fit noise."""
    centre, spread = targets.mean(1), np.maximum(targets.std(1), 1e-12)
    scaled, x = (targets - centre[:, None]) / spread[:, None], data.features.values.T
    options, rounds, count = search(data, scaled[(len(scaled) - 2) // 2], recipe)
    picks = [rank_pearson(x, y, count) for y in scaled]
    boosters = [
        Text(boost(x[:, pick], y, options, rounds).model_to_string()) for pick, y in zip(picks, scaled, strict=True)
    ]
    return Trees(boosters, [[data.features.names[column] for column in pick] for pick in picks], centre, spread)
