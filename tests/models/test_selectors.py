"""Each selector finds the planted features."""

import numpy as np
import pytest

from geowind.models.training.groups import inner_splits
from geowind.models.training.selectors import SELECTORS, condition_number, select


@pytest.mark.parametrize("name", SELECTORS)
def test_selectors_recover_planted_features(name):
    rng = np.random.default_rng(2)
    x = rng.normal(size=(200, 25))
    y = x[:, 3] - x[:, 11] + x[:, 20] + rng.normal(0, 0.4, 200)
    picked = select(name, x, y, inner_splits(rng.normal(0, 1e6, (3, 200)), rng), None, 0)
    assert {3, 11, 20} <= set(picked)
    assert len(picked) <= 12 or set(picked[:3]) == {3, 11, 20}


def test_mrmr_passes_over_a_negatively_correlated_copy():
    rng = np.random.default_rng(0)
    a, b, jitter = rng.normal(size=(3, 500))
    x = np.column_stack([a, 0.05 * jitter - a, b])
    assert select("mrmr", x, a + 0.6 * b, [], 2, 0)[1] == 2
    assert condition_number(x[:, :2]) > 30 > 1.2 > condition_number(x[:, 1:])


@pytest.mark.parametrize("name", ["genetic", "rfe"])
def test_a_limit_keeps_the_best_features_and_not_the_first(name):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(80, 3))
    y = x @ [0.5, 1, 3] + 0.05 * rng.normal(size=80)
    splits = [(np.arange(40), np.arange(40, 80))]
    assert sorted(select(name, x, y, splits, None, 0)) == [0, 1, 2]
    assert select(name, x, y, splits, 2, 0) == [2, 1]
