"""Reading one band of a map at any zoom, from a GeoTIFF with overviews.

The study's own GeoTIFF serves if it is current and has one band. Otherwise the band is written once to geowind's
cache: a GeoTIFF of many bands must be decompressed whole for each of them, which is too slow for tiles.
"""

import threading
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from cachetools import LRUCache
from rasterio.windows import Window

from geowind.core.compiled import kernel
from geowind.core.errors import GeowindError, suggestion
from geowind.core.files import fingerprint
from geowind.export.cog import cog_files, is_current, write_layer
from geowind.export.view import View
from geowind.mapping.grid import Grid
from geowind.mapping.layers import Layer
from geowind.rasters.block_files import BlockFiles, pyramid_folder, size_limit
from geowind.viewer.mercator import pixel_size

_OPEN_BANDS = 16
_SAMPLE_SIDE = 768  # cells; the most that a sample of values spans


class Band:
    """One band of a map, open at every level of its overviews. Threads may share it.

    It stays readable if its file is later deleted or replaced.

    Parameters
    ----------
    path : Path
        A GeoTIFF of one band that geowind wrote.
    grid : Grid
        The map's grid.
    layer : Layer
        The layer that the band belongs to.
    """

    def __init__(self, path: Path, grid: Grid, layer: Layer) -> None:
        self.grid = grid
        self.layer = layer
        with rasterio.Env(GDAL_PAM_ENABLED="NO", GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"):
            self._levels = [rasterio.open(path.absolute(), driver="GTiff")]
            for overview in range(len(self._levels[0].overviews(1))):
                self._levels.append(rasterio.open(path.absolute(), driver="GTiff", overview_level=overview))
        self._locks = [threading.Lock() for _ in self._levels]

    def under_pixels(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Give the value under each pixel of a tile, from the level whose cells are nearest in size to the pixels.

        Parameters
        ----------
        x, y : numpy.ndarray
            The pixels' centres in the map's CRS.

        Returns
        -------
        numpy.ndarray
            Float32 values in the layer's units, and NaN where the map has none.
        """
        rows, columns, inside = self._cells(x, y)
        if not inside.any():
            return np.full(x.shape, np.nan, np.float32)
        cells_per_pixel = max(pixel_size(x, y, inside) / self.grid.resolution, 1)
        level = min(round(np.log2(cells_per_pixel)), len(self._levels) - 1)
        return self._values(level, rows, columns).reshape(x.shape)

    def near_values(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Say which of some scattered places lie on the map or close to it, judging by a coarse overview.

        Parameters
        ----------
        x, y : numpy.ndarray
            The places, in the map's CRS.

        Returns
        -------
        numpy.ndarray
            True where that overview has a value.
        """
        rows, columns, inside = self._cells(x, y)
        if not inside.any():
            return inside
        return np.isfinite(self._values(self._sample_level(), rows, columns))

    def has_value(self, x: float, y: float) -> bool:
        """Say whether the map has a value at a place.

        Parameters
        ----------
        x, y : float
            The place, in the map's CRS.

        Returns
        -------
        bool
            False off the grid, and in a cell that was not mapped.
        """
        rows, columns, inside = self._cells(np.array([x]), np.array([y]))
        return bool(inside[0] and np.isfinite(self._values(0, rows, columns)[0]))

    def sample(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Give the whole band from an overview that is quick to read.

        Returns
        -------
        x, y, values : numpy.ndarray
            The centre and the value of each cell of that overview that has a value.
        """
        level = self._sample_level()
        height, width = self._levels[level].shape
        values = self.layer.unpack(self._read(level, 0, height - 1, 0, width - 1))
        rows, columns = np.nonzero(np.isfinite(values))
        x, y = self.grid.transform @ ((columns + 0.5) * 2**level, (rows + 0.5) * 2**level)
        return x, y, values[rows, columns]

    def _sample_level(self) -> int:
        small_enough = (level for level, raster in enumerate(self._levels) if max(raster.shape) <= _SAMPLE_SIDE)
        return next(small_enough, len(self._levels) - 1)

    def _cells(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Give the row and the column of some places, which are -1 off the grid, and whether each lies on it."""
        rows, columns = np.empty((2, x.size), np.int32)
        _locate(x.ravel(), y.ravel(), float(self.grid.resolution), tuple(self.grid.window), rows, columns)
        return rows, columns, (rows >= 0).reshape(x.shape)

    def _values(self, level: int, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Give one level's values at what `_cells` found, reading only the window around those cells."""
        # As an unsigned number, -1 is the greatest.
        top = int(rows.view(np.uint32).min()) >> level
        left = int(columns.view(np.uint32).min()) >> level
        stored = self._read(level, top, int(rows.max()) >> level, left, int(columns.max()) >> level)
        values = np.empty(len(rows), np.float32)
        _gather(stored, top, left, level, rows, columns, float(self.layer.fill), self.layer.step or 1.0, values)
        return values

    def _read(self, level: int, top: int, bottom: int, left: int, right: int) -> np.ndarray:
        """Give the stored values from one row and column to another, both included."""
        raster = self._levels[level]
        with self._locks[level]:
            try:
                return raster.read(1, window=Window(left, top, right - left + 1, bottom - top + 1))
            except rasterio.RasterioIOError:
                raise GeowindError(
                    f"{raster.name}: the file is damaged. Delete it, and start the viewer again."
                ) from None


@kernel
def _locate(x: Any, y: Any, cell: float, window: Any, rows: Any, columns: Any) -> None:
    """Write the row and the column of each place within a window, or -1 for both if it lies outside."""
    first_row, first_column, height, width = window
    for place in range(len(x)):
        row = -y[place] / cell - first_row
        column = x[place] / cell - first_column
        is_inside = 0 <= row < height and 0 <= column < width
        rows[place] = int(row) if is_inside else -1
        columns[place] = int(column) if is_inside else -1


@kernel
def _gather(
    stored: Any, top: int, left: int, level: int, rows: Any, columns: Any, fill: float, step: float, out: Any
) -> None:
    """Write the real value at each row and column of the finest level, from a window of a coarser one."""
    for place in range(len(rows)):
        out[place] = np.nan
        if rows[place] >= 0:
            value = stored[(rows[place] >> level) - top, (columns[place] >> level) - left]
            if value != fill:
                out[place] = value * step


class Bands:
    """The bands of a map, by the names that `geowind point` gives their columns. Threads may share them.

    Parameters
    ----------
    view : View
        The map.
    geotiffs : Path
        A folder to which the map may have been exported.
    """

    def __init__(self, view: View, geotiffs: Path) -> None:
        self.view = view
        self._geotiffs = geotiffs
        self._layers = {column: layer for layer in view.layers for column in layer.columns}
        self._open: LRUCache[str, Band] = LRUCache(_OPEN_BANDS)
        self._open_lock = threading.Lock()
        self._writing_lock = threading.Lock()

    def layer_of(self, column: str) -> Layer:
        """Give the layer that a band belongs to.

        Parameters
        ----------
        column : str
            The band's name, such as `mean_speed_100m` or `extreme_speed_50`.

        Returns
        -------
        Layer
            Its layer.

        Raises
        ------
        GeowindError
            If the map has no such band.
        """
        if column not in self._layers:
            raise GeowindError(f"The map has no layer '{column}'. {suggestion(column, self._layers)}")
        return self._layers[column]

    def if_open(self, column: str) -> Band | None:
        """Give a band at once, if it is open.

        Parameters
        ----------
        column : str
            The band's name.

        Returns
        -------
        Band or None
            None if it must first be opened.
        """
        with self._open_lock:
            return self._open.get(column)

    def open(self, column: str) -> Band:
        """Give a band. The first time, this may take some seconds for a large map.

        Parameters
        ----------
        column : str
            The band's name.

        Returns
        -------
        Band
            The band.

        Raises
        ------
        GeowindError
            If the map has no such band, or the cache cannot be written.
        """
        layer = self.layer_of(column)
        if band := self.if_open(column):
            return band
        with self._writing_lock:
            band = self.if_open(column) or self._exported(layer) or self._from_cache(layer, column)
            with self._open_lock:
                self._open[column] = band
        return band

    def _exported(self, layer: Layer) -> Band | None:
        path = cog_files(self._geotiffs, [layer])[0]
        if not layer.levels and is_current(path, self.view, layer, verify=False):
            with suppress(rasterio.RasterioIOError):
                return Band(path, self.view.grid, layer)
        return None

    def _from_cache(self, layer: Layer, column: str) -> Band:
        store = self.view.store
        alone = layer
        if layer.levels:  # a store keeps each band in a folder of its own, which reads as a layer
            alone = replace(layer, name=f"{layer.name}/{layer.columns.index(column)}", dimension=None, levels=())
        name = f"{fingerprint(self.view.identity, store.address, str(store.modified()))}-{fingerprint(asdict(alone))}"
        files = BlockFiles(pyramid_folder() / name, f"{column} of {store.address}, for the viewer", 0, size_limit())
        write = partial(write_layer, view=self.view, layer=alone, label=f"Preparing {column}")
        with files.whole_file(write, partial(is_current, view=self.view, layer=alone)) as path:
            return Band(path, self.view.grid, layer)
