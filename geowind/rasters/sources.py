"""From a source's rasters to its pyramid."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from affine import Affine

from geowind.rasters.coverage import WHOLE_EARTH, Coverage
from geowind.rasters.lattice import Bounds, Lattice, Window
from geowind.rasters.projection import LONLAT, METRES_PER_DEGREE, project, project_bounds, same_crs
from geowind.rasters.pyramid import BlockCache, MomentPyramid, Pyramid
from geowind.rasters.raster import Raster, cell_shift
from geowind.rasters.tiles import Tiles
from geowind.rasters.warp import Prepare, normalised, warp

P = TypeVar("P", bound=Pyramid)
_ROUNDING = 1e-9  # a smaller share of a cell than this is a rounding error


@dataclass(frozen=True)
class WarpedSource:
    """A source's rasters, and how they are to be resampled onto a lattice.

    Attributes
    ----------
    rasters : list of Raster
        The source's rasters. With `tiles`, they only describe it.
    crs : str
        The CRS of the lattice.
    finest : Lattice
        The lattice of the pyramid's finest level.
    fill : float or None
        The value that stands in where the rasters have none, within `coverage`.
    overviews : bool
        Whether coarse levels are read from the files' overviews.
    tiles : Tiles or None
        For a source in tiles of whole degrees, the tiles, which are opened as they are needed.
    coverage : Coverage
        The part of the Earth that the source describes.
    """

    rasters: list[Raster]
    crs: str
    finest: Lattice
    fill: float | None = None
    overviews: bool = False
    tiles: Tiles | None = None
    coverage: Coverage = WHOLE_EARTH

    @property
    def cell(self) -> float:
        """The finest detail that the source can give, in metres."""
        return max(self.finest.cell, min(raster.cell for raster in self.rasters))

    def bounds(self) -> Bounds | None:
        """Give the box that the rasters cover.

        Returns
        -------
        tuple of float or None
            West, south, east and north in `crs`, or None if they reach too far round the Earth for one box.
        """
        boxes = []
        for raster in self.rasters:
            box = project_bounds(raster.crs, self.crs, raster.bounds)
            if box is None or (raster.geographic and raster.bounds[2] - raster.bounds[0] > 180):
                return None
            boxes.append(box)
        west, south, east, north = zip(*boxes, strict=True)
        return min(west), min(south), max(east), max(north)

    @cached_property
    def _shift(self) -> tuple[int, int] | None:
        """The rows and columns from the lattice's indices to the raster's, if there is one raster and it lines up."""
        raster = self.rasters[0]
        cell, west, north = self.finest
        if self.tiles or len(self.rasters) > 1 or not same_crs(raster.crs, self.crs):
            return None
        return cell_shift(raster.transform, Affine(cell, 0, west, 0, -cell, north))

    def _warp(self, window: Window, prepare: Prepare, classes: int) -> np.ndarray:
        """Resample the rasters under a window, each from its overview with at least two cells along one of ours."""
        rasters = self.tiles.near(self.crs, self.finest.bounds(window.grow(2))) if self.tiles else self.rasters
        reduced = [raster.overview(self.finest.cell / 2) for raster in rasters]
        return warp(reduced, self.crs, self.finest, window, prepare, classes)

    def _share_to_fill(self, window: Window, weight: np.ndarray) -> np.ndarray:
        """Give the share of each cell that has no value, or 0 if the cell lies beyond the source's coverage."""
        share = np.maximum(1 - weight, 0)
        rows, cols = np.nonzero(share > _ROUNDING)
        if self.coverage != WHOLE_EARTH and len(rows):
            x, y = self.finest.centres(window)
            share[rows, cols] *= self.coverage.contains(*project(self.crs, LONLAT, x[cols], y[rows]))
        return share

    def _with_shortcut(self, pyramid: P, build: "Callable[[WarpedSource], Pyramid]") -> P:
        """Let a pyramid's coarse levels come from overviews, with four source cells or more along each of theirs."""
        if self.overviews:
            pyramid.shortcut = lambda lattice: build(replace(self, finest=lattice, overviews=False))
        if self.tiles:  # a wider block would open tiles that nothing needs
            pyramid.widest_block = self.tiles.size * METRES_PER_DEGREE
        return pyramid

    def _footprint(self) -> Bounds | None:
        """Give the box outside which the pyramid is empty. A source with a `fill` has none."""
        return self.bounds() if self.fill is None else None

    def values(self, cache: BlockCache, prepare: Prepare = lambda values: values) -> MomentPyramid:
        """Make the pyramid of a continuous quantity. Nothing is read until it is used.

        Parameters
        ----------
        cache : BlockCache
            Where blocks are kept in memory.
        prepare : callable, optional
            Converts or checks each array that is read, before it is resampled.

        Returns
        -------
        MomentPyramid
            The quantity's mean, variance and extremes at every level.
        """

        def base(window: Window) -> np.ndarray:
            if self._shift is not None and self.fill is None:
                row_shift, col_shift = self._shift
                shifted = window._replace(row=window.row + row_shift, col=window.col + col_shift)
                values = prepare(self.rasters[0].read(shifted))
                return np.stack([~np.isnan(values), values], dtype=np.float32)
            weight, total = self._warp(window, prepare, classes=0)
            if self.fill is not None:
                share = self._share_to_fill(window, weight)
                total += share * self.fill
                weight = np.where(share > 0, np.maximum(weight, 1), weight)
            return normalised(weight, np.ones((1, 1)), total[None])

        pyramid = MomentPyramid(self.finest, base, self._footprint(), cache)
        return self._with_shortcut(pyramid, lambda coarser: coarser.values(cache, prepare))

    def shares(self, cache: BlockCache, classify: Callable[[np.ndarray], np.ndarray], table: np.ndarray) -> Pyramid:
        """Make the pyramid of the mean properties of classes. Nothing is read until it is used.

        Parameters
        ----------
        cache : BlockCache
            Where blocks are kept in memory.
        classify : callable
            Turns each array of codes that is read into class numbers from 0, with NaN for no class.
        table : numpy.ndarray
            The value of each property for each class, of shape (properties, classes).

        Returns
        -------
        Pyramid
            From channel 1, the mean of each property, weighted by the area of each class.
        """

        def base(window: Window) -> np.ndarray:
            weights = self._warp(window, classify, table.shape[1])
            if self.fill is not None:
                fill_class = int(classify(np.full((1, 1), self.fill, np.float32))[0, 0])
                weights[fill_class] += self._share_to_fill(window, weights.sum(0))
            return normalised(weights.sum(0), np.ascontiguousarray(table, float), weights)

        pyramid = Pyramid(self.finest, base, 1 + len(table), self._footprint(), cache)
        return self._with_shortcut(pyramid, lambda coarser: coarser.shares(cache, classify, table))


def finest_cell(rasters: list[Raster]) -> float:
    """Give the smallest cell size among some rasters.

    Parameters
    ----------
    rasters : list of Raster
        The rasters of a source.

    Returns
    -------
    float
        The size in metres, to two significant digits.
    """
    return float(f"{min(raster.cell for raster in rasters):.2g}")
