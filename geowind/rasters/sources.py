"""From a source's sheets to its pyramid."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from affine import Affine

from geowind.rasters.lattice import Bounds, Lattice, Window
from geowind.rasters.projection import project_bounds, same_crs
from geowind.rasters.pyramid import BlockCache, MomentPyramid, Pyramid
from geowind.rasters.sheets import Sheet, cell_shift
from geowind.rasters.warp import Prepare, warp

_LEAST_COVERAGE = 0.5


@dataclass(frozen=True)
class Warped:
    """Sheets on their way to a lattice in `crs`. `fill` stands in wherever they have no value."""

    sheets: list[Sheet]
    crs: str
    finest: Lattice
    fill: float | None = None

    @property
    def cell(self) -> float:
        """The finest detail that the source can give, in metres."""
        return max(self.finest.cell, min(sheet.cell for sheet in self.sheets))

    def bounds(self) -> Bounds | None:
        """The box that the sheets cover in `crs`; None if they reach too far round the Earth for one."""
        boxes = []
        for sheet in self.sheets:
            box = project_bounds(sheet.crs, self.crs, sheet.bounds)
            if box is None or (sheet.geographic and sheet.bounds[2] - sheet.bounds[0] > 180):
                return None
            boxes.append(box)
        west, south, east, north = zip(*boxes, strict=True)
        return min(west), min(south), max(east), max(north)

    @cached_property
    def _shift(self) -> tuple[int, int] | None:
        """If the one sheet already lies on the lattice: the rows and columns from our indices to its own."""
        sheet, (cell, west, north) = self.sheets[0], self.finest
        if len(self.sheets) > 1 or not same_crs(sheet.crs, self.crs):
            return None
        return cell_shift(sheet.transform, Affine(cell, 0, west, 0, -cell, north))

    def _footprint(self) -> Bounds | None:
        return self.bounds() if self.fill is None else None

    def values(self, cache: BlockCache, prepare: Prepare = lambda values: values) -> MomentPyramid:
        """The pyramid of a continuous quantity."""

        def base(window: Window) -> np.ndarray:
            if self._shift is not None and self.fill is None:
                shifted = window._replace(row=window.row + self._shift[0], col=window.col + self._shift[1])
                values = prepare(self.sheets[0].read(shifted))
                return np.stack([~np.isnan(values), values], dtype=np.float32)
            weight, total = warp(self.sheets, self.crs, self.finest, window, prepare, 0)
            if self.fill is not None:
                total += np.maximum(1 - weight, 0) * self.fill
                weight = np.maximum(weight, 1)
            return _normalised(weight, total[None])

        return MomentPyramid(self.finest, base, self._footprint(), cache)

    def shares(self, cache: BlockCache, classify: Callable[[np.ndarray], np.ndarray], table: np.ndarray) -> Pyramid:
        """The pyramid of the means of class properties; `table` has a row a property and a column a class."""

        def base(window: Window) -> np.ndarray:
            weights = warp(self.sheets, self.crs, self.finest, window, classify, table.shape[1])
            if self.fill is not None:
                weights[int(classify(np.full((1, 1), self.fill, np.float32))[0, 0])] += np.maximum(
                    1 - weights.sum(0), 0
                )
            return _normalised(weights.sum(0), np.tensordot(table, weights, 1))

        return Pyramid(self.finest, base, 1 + len(table), self._footprint(), cache)


def _normalised(weight: np.ndarray, totals: np.ndarray) -> np.ndarray:
    covered = weight >= _LEAST_COVERAGE
    out = np.empty((1 + len(totals), *weight.shape), np.float32)
    out[0] = np.minimum(weight, 1) * covered
    out[1:] = totals / np.where(covered, weight, np.nan)
    return out


def finest_cell(sheets: list[Sheet]) -> float:
    """The sheets' own cell in metres, to two significant digits."""
    return float(f"{min(sheet.cell for sheet in sheets):.2g}")
