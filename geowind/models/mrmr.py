"""Minimum redundancy, maximum relevance (Ding and Peng 2005)."""

from collections.abc import Callable

import numpy as np


def standardised(x: np.ndarray) -> np.ndarray:
    """Columns with mean 0 and variance 1; a constant one becomes 0."""
    x = np.asarray(x, float)
    spread = x.std(0)
    return (x - x.mean(0)) / np.where(spread > 1e-9 * np.abs(x.mean(0)), spread, np.inf)


def _rank(relevance: np.ndarray, redundancy: Callable[[int], np.ndarray], count: int) -> list[int]:
    picked, overlap = [int(relevance.argmax())], np.zeros(len(relevance))
    while len(picked) < min(count, len(relevance)):
        overlap += redundancy(picked[-1])
        merit = relevance / np.maximum(overlap / len(picked), 1e-3)
        merit[picked] = -1
        picked.append(int(merit.argmax()))
    return picked


def rank_pearson(x: np.ndarray, y: np.ndarray, count: int) -> list[int]:
    """Columns of x in the order picked: the largest F statistic over the mean |ρ| with those already picked."""
    x, n = standardised(x), len(y)
    explained = np.minimum((x.T @ standardised(y) / n) ** 2, 1 - 1e-12)
    return _rank(explained * (n - 2) / (1 - explained), lambda column: np.abs(x.T @ x[:, column]) / n, count)
