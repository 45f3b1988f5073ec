"""Hourly series on a grid, written to a Zarr store as a cube of time, y and x."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from geowind.core.errors import GeowindError
from geowind.core.files import atomic
from geowind.core.guard import has_mark
from geowind.core.progress import bar
from geowind.covariates.names import Covariate, evaluate
from geowind.export.folder import require_same_kind
from geowind.mapping.grid import Grid
from geowind.mapping.job import Region
from geowind.mapping.metadata import CODEC, coordinates
from geowind.models.training.features import encode
from geowind.rasters.lattice import Window
from geowind.rasters.projection import lonlat_of
from geowind.series.training import Method, Sites

TITLE_PREFIX = "Hourly wind by"
"""The title of a store is these words and then its method. A later run recognises its own store by them."""

_ARRAYS = {"wind_speed_ms", "time", "x", "y", "spatial_ref"}
_GDAL_SIDECAR = "pam.aux.xml"
_VALUES_PER_TILE = 4_000_000
_HOURS_PER_CHUNK = 8784  # a leap year
_SPEED_STEP = 0.005  # m/s


def require_replaceable_cube(path: Path, grid: Grid, overwrite: bool) -> None:
    """Check that a new cube may take the place of whatever is at a path.

    Parameters
    ----------
    path : Path
        Where the store will be written.
    grid : Grid
        The grid of the new cube.
    overwrite : bool
        Whether a cube on another grid may be replaced.

    Raises
    ------
    GeowindError
        If the path holds anything but an hourly cube, or a cube on another grid while `overwrite` is false.
    """
    if not path.exists():
        return
    contents = {child.name for child in path.glob("[!.]*")} - {_GDAL_SIDECAR}
    is_cube = has_mark(path / ".zattrs", TITLE_PREFIX.encode()) and contents <= _ARRAYS
    if not is_cube:
        raise GeowindError(f"{path}: something else is already there. Choose another path, ending in .zarr.")
    if overwrite:
        return
    with xr.open_zarr(path) as existing:
        x, y = grid.lattice.centres(grid.window)
        same_grid = np.array_equal(existing["x"], x) and np.array_equal(existing["y"], y)
        require_same_kind(path, TITLE_PREFIX, TITLE_PREFIX, same_grid)


@dataclass(frozen=True)
class Cube:
    """A fitted method, and the cells and hours at which it is to predict.

    Attributes
    ----------
    method : Method
        The fitted method.
    is_wanted : numpy.ndarray
        One boolean for each of the method's hours, true for those to write.
    region : Region
        The rasters and the area. Cells outside the area, at sea or without elevation stay empty.
    covariates : sequence of Covariate
        The covariates with which the method was fitted.
    grid : Grid
        The cells.
    """

    method: Method
    is_wanted: np.ndarray
    region: Region
    covariates: Sequence[Covariate]
    grid: Grid

    def write(self, path: Path, attributes: Mapping[str, Any]) -> None:
        """Compute the cube tile by tile with dask, and write it as `wind_speed_ms(time, y, x)`.

        Parameters
        ----------
        path : Path
            The Zarr store. It appears only once it is complete. Speeds are stored in steps of 0.005 m/s.
        attributes : mapping
            The attributes of the store. Its `title` must begin with `TITLE_PREFIX`.
        """
        import dask.array as da

        # A method predicts all its hours at once, so a longer series needs smaller tiles.
        tile_size = max(2, int((_VALUES_PER_TILE / len(self.method.hours)) ** 0.5))
        tiled_grid = replace(self.grid, tile_size=tile_size)
        shape = (int(self.is_wanted.sum()), *self.grid.window.shape)
        chunks = da.core.normalize_chunks((-1, tile_size, tile_size), shape)
        tile_count = len(chunks[1]) * len(chunks[2])
        packing = {"dtype": "int16", "scale_factor": _SPEED_STEP, "_FillValue": -32768, "compressors": CODEC}
        with bar("Series", tile_count) as advance, atomic(path) as scratch:

            def compute_tile(block_id: tuple[int, ...]) -> np.ndarray:
                _, row, col = block_id
                tile = self._predict(tiled_grid.tile((row, col)))[self.is_wanted]
                advance()
                return tile

            speeds = da.map_blocks(compute_tile, chunks=chunks, meta=np.empty((0, 0, 0), np.float32))
            dataset = self._dataset(speeds.rechunk({0: _HOURS_PER_CHUNK}), attributes)
            dataset.to_zarr(scratch, zarr_format=2, encoding={"wind_speed_ms": packing})

    def _predict(self, window: Window) -> np.ndarray:
        """Give the (hours, rows, columns) speeds in a window of the grid, for all the method's hours."""
        survey = self.region.landscape.cells(self.grid.lattice, window)
        is_land = self.region.mapped_cells(self.grid, window).ravel()
        cells = np.flatnonzero(is_land & ~np.isnan(survey.elevation))
        speeds = np.full((len(self.method.hours), survey.places.size), np.nan, np.float32)
        if len(cells):
            position = survey.position[:, cells]
            lon, lat = lonlat_of(position)
            features = encode(self.covariates, evaluate(survey, self.covariates, cells))
            sites = Sites(cells.astype(str), lon, lat, position, features)
            speeds[:, cells] = np.transpose(list(self.method.predict(sites)))
        return speeds.reshape(-1, *window.shape)

    def _dataset(self, speeds: Any, attributes: Mapping[str, Any]) -> xr.Dataset:
        """Give a dask array of speeds its coordinates and CF attributes."""
        axes = {}
        for name, (values, axis_attributes) in coordinates(self.grid, []).items():
            dimensions = (name,) if values.ndim else ()  # the CRS is a scalar
            axes[name] = xr.Variable(dimensions, values, axis_attributes)
        speed_attributes = {
            "units": "m s-1",
            "standard_name": "wind_speed",
            "grid_mapping": "spatial_ref",
            "_CRS": {"wkt": axes["spatial_ref"].attrs["spatial_ref"]},  # where GDAL looks for it
        }
        dataset = xr.Dataset({"wind_speed_ms": (("time", "y", "x"), speeds, speed_attributes)}, axes, attributes)
        return dataset.assign_coords(time=self.method.hours[self.is_wanted].astype("datetime64[ns]"))
