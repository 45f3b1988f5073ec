"""Pyramids: a field on lattices whose cell doubles at each level, built block by block as it is asked for.

Blocks are fixed to the lattice, so a value never depends on which window was asked for, nor on what is cached.
"""

import random
from collections.abc import Callable, Iterator, Sequence
from enum import IntEnum
from functools import partial
from threading import Event

import numpy as np

from geowind.rasters.block_cache import BlockCache as BlockCache
from geowind.rasters.block_files import BlockFiles
from geowind.rasters.halving import halve_means, halve_moments
from geowind.rasters.lattice import Bounds, Lattice, Window, overlaps

Field = Callable[[Window], np.ndarray]
"""A function that gives a float32 array of shape (channels, rows, columns) for any window of its lattice."""

_FINE_LEVELS = 3  # the levels from this one up count as coarse
_NARROWEST_WINDOW_CELLS = 3.0
_LARGEST_BLOCK_SIDE = 256  # cells
_SMALLEST_BLOCK_SIDE = 16
_LEAST_CELLS_PER_SCALE = 8
_SHUFFLER = random.SystemRandom()


class Moment(IntEnum):
    """The channels of a `MomentPyramid`. `WEIGHT` is the share of a cell that has data."""

    WEIGHT = 0
    MEAN = 1
    VARIANCE = 2
    MINIMUM = 3
    MAXIMUM = 4


class Pyramid:
    """A field at every resolution from its finest up, as means over larger and larger cells.

    Channel 0 is the share of a cell that has data. The others are means over that share, and NaN where it is 0.

    Parameters
    ----------
    finest : Lattice
        The lattice of level 0.
    base : callable
        Gives the block of level 0 for a window, of shape (channels, rows, columns).
    channels : int
        The number of channels, counting channel 0.
    footprint : tuple of float or None
        A box outside which there is no data, in the lattice's metres. None if there may be data anywhere.
    cache : BlockCache
        Where blocks are kept in memory.

    Attributes
    ----------
    exact : bool
        Whether `level_for` always chooses level 0.
    shortcut : callable or None
        For a source that has overviews, it makes the same pyramid from a coarser first lattice.
    widest_block : float
        The most metres along a side of a block that is read from overviews.
    files : BlockFiles or None
        Where the blocks are kept between runs.
    """

    exact = False
    widest_block = np.inf
    shortcut: "Callable[[Lattice], Pyramid] | None" = None
    files: BlockFiles | None = None

    def __init__(self, finest: Lattice, base: Field, channels: int, footprint: Bounds | None, cache: BlockCache):
        self.finest = finest
        self.base = base
        self.channels = channels
        self.footprint = footprint
        self.cache = cache
        self._shortcuts: dict[int, Pyramid] = {}

    def lattice(self, level: int) -> Lattice:
        """Give the lattice of a level.

        Parameters
        ----------
        level : int
            The level of the pyramid, 0 being the finest.

        Returns
        -------
        Lattice
            Its cells are 2 ** `level` times as wide as the finest.
        """
        return self.finest.coarser(level)

    def level_for(self, scale: float) -> tuple[int, float]:
        """Choose the coarsest level on which a scale spans 8 cells or more.

        Parameters
        ----------
        scale : float
            The full width of the neighbourhood, in metres.

        Returns
        -------
        level : int
            The level. It is 0 if the scale spans fewer cells even there.
        width : float
            The scale in cells of that level, and at least 3.
        """
        cells = round(max(scale / self.finest.cell, _NARROWEST_WINDOW_CELLS), 6)
        level = 0 if self.exact else max(0, int(np.log2(cells / _LEAST_CELLS_PER_SCALE)))
        return level, cells / 2**level

    def read(self, level: int, window: Window, channels: Sequence[int]) -> np.ndarray:
        """Read a window of one level, building the blocks that it needs.

        Parameters
        ----------
        level : int
            The level of the pyramid, 0 being the finest.
        window : Window
            The cells that are wanted.
        channels : sequence of int
            The channels that are wanted.

        Returns
        -------
        numpy.ndarray of float32
            A new array of shape (channels, rows, columns).
        """
        out = np.empty((len(channels), *window.shape), np.float32)
        for block_window, block in self._blocks(level, window):
            shared = window.overlap(block_window) or block_window
            target = shared.within(window)
            source = shared.within(block_window)
            for index, channel in enumerate(channels):
                if block.size:
                    out[index][target] = self._channel(block, channel, source)
                else:
                    out[index][target] = 0 if channel == Moment.WEIGHT else np.nan
        return out

    def block_at(self, level: int, x: float, y: float) -> Window:
        """Find the block that holds a place.

        Parameters
        ----------
        level : int
            The level of the pyramid, 0 being the finest.
        x, y : float
            The place, in the lattice's metres.

        Returns
        -------
        Window
            The cells of the block.
        """
        cell, west, north = self.lattice(level)
        row = int((north - y) // cell)
        col = int((x - west) // cell)
        return self.block_windows(level, Window(row, col, 1, 1))[0]

    def block_windows(self, level: int, window: Window) -> list[Window]:
        """List the whole blocks that a window touches."""
        size = self._block_size(level)
        rows = range(window.row // size * size, window.row + window.height, size)
        cols = range(window.col // size * size, window.col + window.width, size)
        return [Window(row, col, size, size) for row in rows for col in cols]

    def _block_size(self, level: int) -> int:
        """Give a block's side in cells. Coarse blocks have fewer, so that a study reads little beyond its area."""
        size = max(_SMALLEST_BLOCK_SIDE, _LARGEST_BLOCK_SIDE >> max(0, level - 1))
        while self.takes_shortcut(level) and size > 2 and size * self.lattice(level).cell > self.widest_block:
            size //= 2
        return size

    def matches_source(self, x: float, y: float) -> bool:
        """Check the finest block that is kept on disk at a place against a new reading of the source.

        Parameters
        ----------
        x, y : float
            The place, in the lattice's metres.

        Returns
        -------
        bool
            True if they are the same, or if no block is kept there.
        """
        window = self.block_at(0, x, y)
        kept = self.files.load(0, window) if self.files else None
        return kept is None or np.array_equal(kept, self._compute(0, window), equal_nan=True)

    def _blocks(self, level: int, window: Window) -> Iterator[tuple[Window, np.ndarray]]:
        """Give the window and the values of each block under a window, in any order.

        One coarse block may stand for minutes of work. So a thread first builds the blocks that no other is building,
        and then helps with the level below the others. It only ever descends, so no two can wait for each other.
        """
        missing = []
        for block_window in self.block_windows(level, window):
            block = self._stored_block(level, block_window)
            if block is None:
                missing.append(block_window)
            else:
                yield block_window, block
        if self.files and level >= _FINE_LEVELS:
            _SHUFFLER.shuffle(missing)  # so that processes that share a disk do not build the same blocks in step
        if len(missing) > 1:
            self.cache.share(partial(self._prepare, level, window))

        being_built = []
        for block_window in missing:
            block_or_event = self._claim(level, block_window)
            if isinstance(block_or_event, np.ndarray):
                yield block_window, block_or_event
            else:
                being_built.append(block_window)
        for block_window in being_built:
            yield block_window, self._help_and_wait(level, block_window)

    def _help_and_wait(self, level: int, window: Window) -> np.ndarray:
        """Get a block that another thread is building, and meanwhile build the finer blocks that it needs."""
        while True:
            block_or_event = self._claim(level, window)
            if isinstance(block_or_event, np.ndarray):
                return block_or_event
            if level > 0 and not self.takes_shortcut(level):
                self._prepare(level - 1, _on_finer_level(window))
            block_or_event.wait()

    def _prepare(self, level: int, window: Window) -> None:
        """Build the blocks under a window, so that the cache has them."""
        for _ in self._blocks(level, window):
            pass

    def _stored_block(self, level: int, window: Window) -> np.ndarray | None:
        """Give a block that needs no building, because it is in memory, on disk or beyond the footprint."""
        key = (self, level, window)
        is_coarse = level >= _FINE_LEVELS
        block = self.cache.get(key, is_coarse)
        if block is not None:
            return block
        if self.footprint and not overlaps(self.footprint, self.lattice(level).bounds(window.grow(2))):
            return _EMPTY_BLOCK
        if self.files:
            block = self.files.load(level, window)
            if block is not None:
                self.cache.put(key, is_coarse, block)
        return block

    def _claim(self, level: int, window: Window) -> np.ndarray | Event:
        """Build a block, or give the event to wait for if another thread is building it."""
        return self.cache.build((self, level, window), level >= _FINE_LEVELS, partial(self._build, level, window))

    def _build(self, level: int, window: Window) -> np.ndarray:
        if self.files is None:
            return self._compute(level, window)
        block = self.files.load(level, window)  # another process may have written it by now
        if block is None:
            block = self._compute(level, window)
            self.files.save(level, window, block)
        return block

    def takes_shortcut(self, level: int) -> bool:
        """Say whether a level is read from the source's overviews, and not made from the level below."""
        return self.shortcut is not None and level >= _FINE_LEVELS

    def _compute(self, level: int, window: Window) -> np.ndarray:
        """Make a block from the base field, from the source's overviews, or by halving the level below."""
        if level == 0:
            block = self.base(window)
        elif self.shortcut and self.takes_shortcut(level):
            if level not in self._shortcuts:
                self._shortcuts[level] = self.shortcut(self.lattice(level - 1))
            block = self._halve(self._shortcuts[level].base(_on_finer_level(window)))
        else:
            block = np.full((self.channels, *window.shape), np.nan, np.float32)
            block[Moment.WEIGHT] = 0
            for block_window, finer in self._blocks(level - 1, _on_finer_level(window)):
                if finer.size:
                    block[:, *_on_coarser_level(block_window).within(window)] = self._halve(finer)
        return block if block[Moment.WEIGHT].any() else _EMPTY_BLOCK

    def _channel(self, block: np.ndarray, channel: int, where: tuple[slice, slice]) -> np.ndarray | float:
        return block[channel][where]

    def _halve(self, fine: np.ndarray) -> np.ndarray:
        return halve_means(fine)


class MomentPyramid(Pyramid):
    """A pyramid of one quantity that also keeps the variance and extremes of the finest cells in each coarse one.

    Its channels are those of `Moment`.

    Parameters
    ----------
    finest, footprint, cache : Lattice, tuple of float or None, BlockCache
        As for `Pyramid`.
    base : callable
        Gives the weight and the value of level 0 for a window, of shape (2, rows, columns).
    """

    def __init__(self, finest: Lattice, base: Field, footprint: Bounds | None, cache: BlockCache) -> None:
        super().__init__(finest, base, len(Moment), footprint, cache)

    def _channel(self, block: np.ndarray, channel: int, where: tuple[slice, slice]) -> np.ndarray | float:
        if channel < len(block):
            return block[channel][where]
        # The finest level stores only weight and value: a single cell has no variance, and is its own extremes.
        return 0.0 if channel == Moment.VARIANCE else block[Moment.MEAN][where]

    def _halve(self, fine: np.ndarray) -> np.ndarray:
        if len(fine) < self.channels:  # the finest level
            weight, value = fine
            fine = np.stack([weight, value, np.zeros_like(value), value, value])
        return halve_moments(fine)


_EMPTY_BLOCK = np.empty((0, 0, 0), np.float32)


def _on_finer_level(window: Window) -> Window:
    """Give the window of the same ground on the next finer level."""
    return Window(*(2 * number for number in window))


def _on_coarser_level(window: Window) -> Window:
    """Give the window of the same ground on the next coarser level."""
    return Window(*(number // 2 for number in window))
