"""The default regression: a Gaussian process, with boosted trees on the lead target for what is not linear."""

import numpy as np

from geowind.models.base import Predictor, Text, Training
from geowind.models.boosting import Trees, boost
from geowind.models.composite import Mixture
from geowind.models.gaussian_process import fit_process

# Trees would draw these as straight lines across the map.
_COORDINATES = ("longitude", "latitude")
_ROUNDS = 300


def fit_ensemble(data: Training, targets: np.ndarray, lead: int, seed: int) -> Predictor:
    """Trees cannot extrapolate and need many stations, so their share grows with the network: 23 % at 122."""
    process = fit_process(data, targets, seed)
    names = [name for name in data.features.names if name not in _COORDINATES]
    if not names:
        return process
    options = {
        "learning_rate": 0.02, "num_leaves": int(np.clip(len(data) // 40, 6, 31)), "min_data_in_leaf": 4,
        "feature_fraction": 0.3, "bagging_fraction": 0.6, "bagging_freq": 1, "min_data_in_bin": 1, "max_bin": 63,
        "seed": seed,
    }  # fmt: skip
    booster = boost(data.features.rows(names).T, targets[lead], options, _ROUNDS)
    weights, share = np.eye(len(targets), len(targets) + 1), 0.6 * len(data) / (len(data) + 200)
    weights[lead, [lead, -1]] = 1 - share, share
    return Mixture([process, Trees([Text(booster.model_to_string())], [names], np.zeros(1), np.ones(1))], weights)
