"""Scores of predictions against observations."""

import numpy as np


def errors(observed: np.ndarray, predicted: np.ndarray) -> dict[str, float]:
    """R², RMSE, RMSE over the observed mean, MAE and bias. R² is NaN if the observations do not vary."""
    miss = np.asarray(predicted, float) - observed
    rmse, variance, mean = float(np.sqrt(np.mean(miss**2))), float(np.var(observed)), float(np.mean(observed))
    return {
        "r2": 1 - rmse**2 / variance if variance > 0 else np.nan,
        "rmse": rmse,
        "relative_rmse": rmse / mean if mean else np.nan,
        "mae": float(np.abs(miss).mean()),
        "bias": float(miss.mean()),
    }
