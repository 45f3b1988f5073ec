"""Pyramids: a field on lattices whose cell doubles at each level, built block by block as it is asked for.

Blocks are fixed to the lattice, so a value never depends on which window was asked for, nor on what is cached.
"""

import threading
from collections.abc import Callable, Hashable, Sequence
from enum import IntEnum

import numpy as np
from cachetools import LRUCache

from geowind.rasters.halving import halve_means, halve_moments
from geowind.rasters.lattice import Bounds, Lattice, Window, overlaps

Field = Callable[[Window], np.ndarray]
"""Gives float32 (channels, rows, columns) for any window of its lattice."""

_FINE_LEVELS = 3
_SMALLEST_WINDOW = 8


class Moment(IntEnum):
    """The channels of a pyramid of moments."""

    WEIGHT = 0
    MEAN = 1
    VARIANCE = 2
    MINIMUM = 3
    MAXIMUM = 4


class BlockCache:
    """Recently used blocks, within a budget of bytes.

    Coarse blocks have a share of their own: each stands for many fine ones, whose stream would otherwise evict it.
    """

    def __init__(self, budget: int = 512 << 20) -> None:
        self._shelves: list[LRUCache] = [LRUCache(budget // 2, lambda block: block.nbytes + 512) for _ in range(2)]
        self._lock = threading.Lock()
        self._building: dict[Hashable, threading.Lock] = {}

    def get(self, key: Hashable, coarse: bool, build: Callable[[], np.ndarray]) -> np.ndarray:
        shelf = self._shelves[coarse]
        with self._lock:
            if (block := shelf.get(key)) is not None:
                return block
            turn = self._building.setdefault(key, threading.Lock())
        with turn:  # a second thread waits for the first instead of repeating its work
            with self._lock:
                block = shelf.get(key)
            if block is None:
                block = build()
            with self._lock:
                shelf[key] = block
                self._building.pop(key, None)
        return block


class Pyramid:
    """Channel 0 is the share of a cell that has data; the others are its means, NaN where that share is 0."""

    exact = False
    shortcut: "Callable[[Lattice], Pyramid] | None" = None
    """Makes the same pyramid from a coarser first lattice, for a source that has overviews."""

    def __init__(self, finest: Lattice, base: Field, channels: int, footprint: Bounds | None, cache: BlockCache):
        self.finest, self.base, self.channels, self.footprint, self.cache = finest, base, channels, footprint, cache
        self._shortcuts: dict[int, Pyramid] = {}

    def lattice(self, level: int) -> Lattice:
        return self.finest.coarser(level)

    def suit(self, scale: float) -> tuple[int, float]:
        """The coarsest level on which a scale spans 8 cells or more, and its width there (3 cells at least)."""
        cells = round(max(scale / self.finest.cell, 3.0), 6)
        level = 0 if self.exact else max(0, int(np.log2(cells / _SMALLEST_WINDOW)))
        return level, cells / 2**level

    def read(self, level: int, window: Window, channels: Sequence[int]) -> np.ndarray:
        out = np.empty((len(channels), *window.shape), np.float32)
        size = _block_size(level)
        for row in range(window.row // size * size, window.row + window.height, size):
            for col in range(window.col // size * size, window.col + window.width, size):
                whole = Window(row, col, size, size)
                shared = window.overlap(whole) or whole
                block = self._block(level, whole)
                target, source = shared.within(window), shared.within(whole)
                for place, channel in enumerate(channels):
                    if block.size:
                        out[place][target] = self._channel(block, channel, source)
                    else:
                        out[place][target] = np.nan if channel else 0
        return out

    def _block(self, level: int, window: Window) -> np.ndarray:
        if self.footprint and not overlaps(self.footprint, self.lattice(level).bounds(window.grow(2))):
            return _NOTHING
        return self.cache.get((self, level, window), level >= _FINE_LEVELS, lambda: self._build(level, window))

    def _build(self, level: int, window: Window) -> np.ndarray:
        if level == 0:
            block = self.base(window)
        elif self.shortcut and level >= _FINE_LEVELS:
            if level not in self._shortcuts:
                self._shortcuts[level] = self.shortcut(self.lattice(level - 1))
            block = self._shortcuts[level].read(1, window, range(self.channels))
        else:
            below = Window(*(2 * number for number in window))
            block = self._halve(self.read(level - 1, below, range(self.channels)))
        return block if block[0].any() else _NOTHING

    def _channel(self, block: np.ndarray, channel: int, where: tuple[slice, slice]) -> np.ndarray | float:
        return block[channel][where]

    def _halve(self, fine: np.ndarray) -> np.ndarray:
        return halve_means(fine)


class MomentPyramid(Pyramid):
    """Keeps the spread and extremes of the finest cells inside each coarse one. The base gives weight and value."""

    def __init__(self, finest: Lattice, base: Field, footprint: Bounds | None, cache: BlockCache) -> None:
        super().__init__(finest, base, len(Moment), footprint, cache)

    def _channel(self, block: np.ndarray, channel: int, where: tuple[slice, slice]) -> np.ndarray | float:
        if channel < len(block):
            return block[channel][where]
        return 0.0 if channel == Moment.VARIANCE else block[Moment.MEAN][where]

    def _halve(self, fine: np.ndarray) -> np.ndarray:
        return halve_moments(fine)


_NOTHING = np.empty(0, np.float32)


def _block_size(level: int) -> int:
    """Coarse blocks have fewer cells, so that a small study does not read far beyond its area."""
    return max(16, 256 >> max(0, level - 1))
