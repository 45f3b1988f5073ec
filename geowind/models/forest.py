"""LightGBM's trees, evaluated without LightGBM and many times faster.

Features are first binned to one byte by the trees' own thresholds. Each tree is then replayed over a block of rows in
the order it was grown: split i moves the rows of one leaf that exceed a threshold to leaf i + 1. That keeps one byte
of state a row, as QuickScorer's bit-masks do but for any tree of up to 256 leaves, and has no branch, so it vectorises.
"""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from geowind.core.compiled import kernel

_BLOCK = 1024
_BINS = 254
_ZERO = np.float32(1e-35)  # LightGBM reads anything this small as 0, and splits on either side of it
_CATEGORICAL, _DEFAULT_LEFT, _MISSING_ZERO, _MISSING_NAN = 1, 2, 4, 8


def _numbers(text: str, key: str, kind: type) -> np.ndarray:
    return np.array(" ".join(re.findall(rf"^{key}=(.*)$", text, re.MULTILINE)).split(), kind)


class Forest:
    """Several regression boosters, given as LightGBM text, each with the row of the input that each feature is."""

    def __init__(self, boosters: Sequence[str], rows: Sequence[Sequence[int]]) -> None:
        def joined(key: str, kind: type) -> np.ndarray:
            return np.concatenate([_numbers(text, key, kind) for text in boosters])

        leaves, decision, threshold = (
            joined("num_leaves", int),
            joined("decision_type", int),
            joined("threshold", float),
        )
        if (decision & (_CATEGORICAL | _MISSING_ZERO)).any() or leaves.max() > 256:
            raise ValueError("only numerical splits and trees of up to 256 leaves are supported")
        feature = np.concatenate(
            [np.take(row, _numbers(text, "split_feature", int)) for text, row in zip(boosters, rows, strict=True)]
        ).astype(int)
        # A feature that had no gaps in training reads a gap as 0.
        gap_right = np.where(decision & _MISSING_NAN, decision & _DEFAULT_LEFT == 0, threshold < 0)
        self._bins, node_column, node_bin = _columns(feature, gap_right, threshold)
        node_start = np.concatenate([[0], np.cumsum(leaves - 1)])
        self._nodes = node_start, node_column, node_bin, _split_leaves(joined("left_child", int), node_start)
        self._leaves = np.concatenate([[0], np.cumsum(leaves)]), joined("leaf_value", float)
        self._tree_start = np.cumsum([0, *(len(_numbers(text, "num_leaves", int)) for text in boosters)])

    def predict(self, values: np.ndarray) -> np.ndarray:
        """(boosters, places) from float32 (features, places)."""
        out = np.empty((len(self._tree_start) - 1, values.shape[1]))
        _evaluate(
            np.ascontiguousarray(values, np.float32), self._bins, self._nodes, self._leaves, self._tree_start, out
        )
        return out


def _columns(feature: np.ndarray, gap_right: np.ndarray, threshold: np.ndarray) -> tuple[Any, np.ndarray, np.ndarray]:
    """One binned column for each feature, side that gaps take, and run of 254 thresholds."""
    with np.errstate(over="ignore"):
        single = threshold.astype(np.float32)
    single = np.where(single > threshold, np.nextafter(single, np.float32("-inf")), single)
    single[single == -_ZERO] = np.nextafter(-_ZERO, np.float32(-1))
    node_column, node_bin = np.zeros(len(feature), np.int64), np.zeros(len(feature), np.int8)
    sources: list[int] = []
    sides, edges = [], [np.empty(0, np.float32)]
    for key in np.unique(2 * feature + gap_right):
        nodes = 2 * feature + gap_right == key
        distinct, rank = np.unique(single[nodes], return_inverse=True)
        node_column[nodes], node_bin[nodes] = len(sources) + rank // _BINS, rank % _BINS - 128
        for start in range(0, len(distinct), _BINS):
            sources.append(key // 2)
            sides.append(key % 2)
            edges.append(distinct[start : start + _BINS])
    starts = np.cumsum([len(run) for run in edges])
    return (np.array(sources, int), np.array(sides, bool), starts, np.concatenate(edges)), node_column, node_bin


@kernel
def _split_leaves(left_child: Any, node_start: Any) -> Any:
    """The leaf that each split divided. The left side keeps the leaf's number, so it is the leftmost one below."""
    out = np.empty(len(left_child), np.uint8)
    for tree in range(len(node_start) - 1):
        for node in range(node_start[tree], node_start[tree + 1]):
            child = left_child[node]
            while child >= 0:
                child = left_child[node_start[tree] + child]
            out[node] = ~child
    return out


@kernel
def _bin(values: Any, first: int, count: int, bins: Any, binned: Any) -> None:
    sources, gap_right, starts, edges = bins
    above = np.empty(count, np.int32)
    for column in range(len(sources)):
        x, target, gap = values[sources[column], first:], binned[column], np.int8(127 if gap_right[column] else -128)
        above[:] = -128
        for edge in edges[starts[column] : starts[column + 1]]:
            for i in range(count):
                above[i] += x[i] > edge
        for i in range(count):
            target[i] = np.int8(above[i]) if x[i] == x[i] else gap


@kernel
def _evaluate(values: Any, bins: Any, nodes: Any, leaves: Any, tree_start: Any, out: Any) -> None:
    node_start, node_column, node_bin, node_leaf = nodes
    leaf_start, leaf_value = leaves
    binned, state = np.zeros((len(bins[0]), _BLOCK), np.int8), np.zeros((4, _BLOCK), np.uint8)
    table, total = np.zeros((4, 256)), np.empty(_BLOCK)
    for first in range(0, values.shape[1], _BLOCK):
        count = min(_BLOCK, values.shape[1] - first)
        _bin(values, first, count, bins, binned)
        for booster in range(len(out)):
            total[:] = 0
            for group in range(tree_start[booster], tree_start[booster + 1], 4):
                state[:] = 0
                table[:, 0] = 0
                for slot in range(min(4, tree_start[booster + 1] - group)):
                    tree = group + slot
                    for leaf in range(leaf_start[tree + 1] - leaf_start[tree]):
                        table[slot, leaf] = leaf_value[leaf_start[tree] + leaf]
                    for node in range(node_start[tree], node_start[tree + 1]):
                        column, edge, parent = np.uint64(node_column[node]), node_bin[node], node_leaf[node]
                        child = np.uint8(node - node_start[tree] + 1)
                        for i in range(_BLOCK):
                            now = state[slot, i]
                            state[slot, i] = child if (now == parent) & (binned[column, i] > edge) else now
                for i in range(count):
                    pair = table[0, state[0, i]] + table[1, state[1, i]]
                    total[i] += pair + (table[2, state[2, i]] + table[3, state[3, i]])
            for i in range(count):
                out[booster, first + i] = total[i]
