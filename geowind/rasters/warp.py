"""Resampling sheets onto a lattice.

GDAL's warper picks its approximations and its filter width from the window it is given, so its values depend on the
tiling. Here coordinates are exact on a mesh fixed to the lattice, and the filter follows the local cell ratio: it is
bilinear where the cells are alike, and averages along an axis on which the source is finer. Planes stay planes.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from geowind.core.compiled import inline, kernel
from geowind.rasters.lattice import Lattice, Window
from geowind.rasters.projection import project
from geowind.rasters.sheets import Sheet, apply

# Interpolating across 8 km of mesh misplaces a cell by at most 10 m, at 83° N; across 1 km, by 0.2 m.
_MESH_METRES, _MESH_CELLS = 8000, 16
_MOST_TAPS = 64
Prepare = Callable[[np.ndarray], np.ndarray]


def warp(sheets: list[Sheet], crs: str, lattice: Lattice, window: Window, prepare: Prepare, classes: int) -> np.ndarray:
    """Weighted sums of the source around each cell: (coverage, coverage × value), or the coverage of each class.

    `prepare` turns what a sheet reads into values, or into class numbers below `classes` (0 for a continuous source).
    Class codes are never averaged: only their weights are. The window must start on a multiple of 16 cells.
    """
    sums = np.zeros((classes or 2, *window.shape))
    step = 2 ** int(np.log2(np.clip(_MESH_METRES / lattice.cell, 1, _MESH_CELLS)))
    x, y = lattice.centres(window._replace(height=window.height + step, width=window.width + step))
    mesh = np.meshgrid(x[::step], y[::step])
    projected: dict[str, tuple[np.ndarray, np.ndarray]] = {}
    for sheet in sheets:
        if sheet.crs not in projected:
            projected[sheet.crs] = project(crs, sheet.crs, *mesh)
        for rows, cols in _pixels(sheet, *projected[sheet.crs]):
            usable, needed = _footprint(sheet, rows, cols, step)
            if needed is not None:
                values = prepare(sheet.read(needed))
                _accumulate(values, needed.row, needed.col, rows, cols, usable, step, classes > 0, sums)
    return sums


def _pixels(sheet: Sheet, x: np.ndarray, y: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The mesh in the sheet's pixels, 0 being the first one's centre; once for each side of a global seam."""
    turns = [x]
    with np.errstate(invalid="ignore"):
        if sheet.geographic:
            west, _, east, _ = sheet.bounds
            # Longitude has to jump somewhere: opposite a regional sheet, or opposite the mesh on a global one.
            regional = east - west < 350
            centre = (west + east) / 2 if regional else np.nan_to_num(x[len(x) // 2, len(x[0]) // 2], posinf=0)
            x = (x - centre + 180) % 360 - 180 + centre
            turns = [x] if regional else [x - 360, x, x + 360]
        pixels = [apply(~sheet.transform, turn, y) for turn in turns]
    for cols, rows in pixels:
        yield rows - 0.5, cols - 0.5


def _corners(nodes: np.ndarray) -> np.ndarray:
    return np.stack([nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, :-1], nodes[1:, 1:]])


def _footprint(sheet: Sheet, rows: np.ndarray, cols: np.ndarray, step: int) -> tuple[np.ndarray, Window | None]:
    """Which mesh cells touch the sheet, and the window of it that they need."""
    extent = sheet.extent
    usable = np.ones((rows.shape[0] - 1, rows.shape[1] - 1), bool)
    spans = []
    with np.errstate(invalid="ignore"):
        for nodes, start, size in ((rows, extent.row, extent.height), (cols, extent.col, extent.width)):
            low, high = _corners(nodes).min(0), _corners(nodes).max(0)
            margin = (high - low) / step + 2
            usable &= np.isfinite(margin) & (high + margin > start) & (low - margin < start + size)
            spans.append((low - margin, high + margin))
        if sheet.geographic:  # a mesh cell astride the cut in longitude
            usable &= (high - low) * abs(sheet.transform.a) < 180
    if not usable.any():
        return usable, None
    (top, bottom), (left, right) = ((int(low[usable].min()), int(high[usable].max())) for low, high in spans)
    return usable, Window(top, left, bottom - top + 1, right - left + 1).overlap(extent)


@inline
def _taps(centre: float, ratio: float, weights: Any) -> tuple[int, int]:
    """Fill in the weights along one axis; return the first pixel and their number."""
    spread = min(ratio - 1, _MOST_TAPS - 3) if ratio > 1.05 else 0.0
    samples = int(np.ceil(spread - 1e-6)) + 1
    start = centre - spread / 2
    first = int(np.floor(start + 1e-6))
    count = int(np.floor(start + spread + 1e-6)) - first + 2
    for tap in range(count):
        weights[tap] = 0.0
    for sample in range(samples):
        position = start + (spread * sample / (samples - 1) if samples > 1 else 0.0) - first
        tap = min(int(position + 1e-6), count - 2)
        fraction = position - tap if position - tap > 1e-6 else 0.0
        weights[tap] += (1 - fraction) / samples
        weights[tap + 1] += fraction / samples
    return first, count


@inline
def _on_mesh(nodes: Any, i: int, j: int, down: float, across: float, step: int) -> tuple[float, float]:
    """A pixel coordinate inside a mesh cell, and the pixels that one lattice cell spans there."""
    origin = nodes[i, j]
    east, south = nodes[i, j + 1] - origin, nodes[i + 1, j] - origin
    twist = nodes[i + 1, j + 1] - origin - east - south
    return origin + east * across + (south + twist * across) * down, np.sqrt(east * east + south * south) / step


@kernel
def _accumulate(
    values: Any, top: int, left: int, rows: Any, cols: Any, usable: Any, step: int, classed: bool, sums: Any
) -> None:
    down_weights, across_weights = np.empty(_MOST_TAPS), np.empty(_MOST_TAPS)
    height, width = values.shape
    for r in range(sums.shape[1]):
        i, down = r // step, (r % step) / step
        for j in range(usable.shape[1]):
            if not usable[i, j]:
                continue
            for c in range(j * step, min((j + 1) * step, sums.shape[2])):
                across = (c - j * step) / step
                row, row_ratio = _on_mesh(rows, i, j, down, across, step)
                col, col_ratio = _on_mesh(cols, i, j, down, across, step)
                first_row, row_count = _taps(row, row_ratio, down_weights)
                first_col, col_count = _taps(col, col_ratio, across_weights)
                first_row -= top
                first_col -= left
                coverage = total = 0.0
                for a in range(max(0, -first_row), min(row_count, height - first_row)):
                    for b in range(max(0, -first_col), min(col_count, width - first_col)):
                        value = values[first_row + a, first_col + b]
                        if value == value:
                            weight = down_weights[a] * across_weights[b]
                            if classed:
                                sums[int(value), r, c] += weight
                            else:
                                coverage += weight
                                total += weight * value
                if not classed:
                    sums[0, r, c] += coverage
                    sums[1, r, c] += total
