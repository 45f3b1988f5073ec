"""Rasters that can be read by window, whether an array, one file or a mosaic of files holds them."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from affine import Affine
from pyproj import CRS
from rasterio.enums import MaskFlags
from rasterio.errors import NotGeoreferencedWarning
from rasterio.io import DatasetReader

from geowind.core.containers import GEOTIFFS, tile_name
from geowind.core.entries import Entry
from geowind.core.errors import GeowindError
from geowind.core.progress import warn_once
from geowind.rasters.datasets import GDAL_OPTIONS as GDAL_OPTIONS
from geowind.rasters.datasets import AbsentError, RasterFile, read_band
from geowind.rasters.elevation import file_metres, impossible_height, stated_metres
from geowind.rasters.gaps import (
    as_written,
    code_below_cliff,
    declared_codes,
    gaps_in,
    may_lack_codes,
    nodata_remedy,
    undeclared_error,
)
from geowind.rasters.lattice import Bounds, Window
from geowind.rasters.projection import METRES_PER_DEGREE
from geowind.rasters.roles import Role, role_of
from geowind.rasters.selection import raster_addresses, require_values, variable_address
from geowind.rasters.speeds import speed_factor

_CELL_SIZE_TOLERANCE = 1e-7  # relative
_ALIGNMENT_TOLERANCE = 1e-3  # cells


class Raster(ABC):
    """One band of values on a georeferenced grid.

    Attributes
    ----------
    crs : str
        The CRS of the grid.
    transform : affine.Affine
        From columns and rows to coordinates in that CRS.
    extent : Window
        The cells that may have a value.
    """

    crs: str
    transform: Affine
    extent: Window

    @abstractmethod
    def read(self, window: Window) -> np.ndarray:
        """Read a window.

        Parameters
        ----------
        window : Window
            The cells that are wanted. They may reach beyond the extent.

        Returns
        -------
        numpy.ndarray of float32
            The values in their own units, of shape (rows, columns). They are NaN in gaps and beyond the extent.
        """

    def overview(self, cell: float) -> "Raster":
        """Choose the coarsest stored resolution that is fine enough.

        Parameters
        ----------
        cell : float
            The largest cell size that will do, in metres.

        Returns
        -------
        Raster
            The same data at that resolution, or this raster if it has no such overview.
        """
        return self

    @cached_property
    def geographic(self) -> bool:
        """Whether the coordinates are longitude and latitude."""
        return CRS.from_user_input(self.crs).is_geographic

    @cached_property
    def cell(self) -> float:
        """The size of a cell in metres. For a grid in degrees it is the north-south size, which is constant."""
        row_step = np.hypot(self.transform.b, self.transform.e)
        if self.geographic:
            return float(row_step) * METRES_PER_DEGREE
        col_step = np.hypot(self.transform.a, self.transform.d)
        metres_per_unit = CRS.from_user_input(self.crs).axis_info[0].unit_conversion_factor
        return float(max(col_step, row_step)) * metres_per_unit

    @cached_property
    def bounds(self) -> Bounds:
        """The west, south, east and north of the extent, in the raster's CRS."""
        return _box(self.transform, self.extent)

    @property
    def ground(self) -> Bounds:
        """The smallest box around the data. Across the antimeridian its east exceeds 180°."""
        return self.bounds


def _box(transform: Affine, window: Window) -> Bounds:
    """Give the box around the four corners of a window."""
    top, left, height, width = window
    bottom = top + height
    right = left + width
    x, y = apply_transform(transform, np.array([left, right, left, right]), np.array([top, top, bottom, bottom]))
    return float(x.min()), float(y.min()), float(x.max()), float(y.max())


def apply_transform(transform: Affine, first: Any, second: Any) -> tuple[Any, Any]:
    """Apply an affine transform to numbers or arrays.

    Parameters
    ----------
    transform : affine.Affine
        A grid's transform, or its inverse.
    first, second : float or numpy.ndarray
        Columns and rows or, for an inverse transform, x and y.

    Returns
    -------
    tuple
        x and y or, for an inverse transform, columns and rows.
    """
    new_first = transform.a * first + transform.b * second + transform.c
    new_second = transform.d * first + transform.e * second + transform.f
    return new_first, new_second


def cell_shift(grid: Affine, other: Affine) -> tuple[int, int] | None:
    """Find where one grid starts on another, if their cells line up.

    Parameters
    ----------
    grid, other : affine.Affine
        The transforms of two grids in the same CRS.

    Returns
    -------
    tuple of int or None
        The row and column of `grid` at which `other` starts, or None if their cells do not line up.
    """
    relative = ~grid @ other
    row = round(relative.f)
    col = round(relative.c)
    linear_part = [relative.a, relative.b, relative.d, relative.e]
    has_same_cells = np.allclose(linear_part, [1, 0, 0, 1], rtol=0, atol=_CELL_SIZE_TOLERANCE)
    misalignment = max(abs(relative.f - row), abs(relative.c - col))
    if has_same_cells and misalignment < _ALIGNMENT_TOLERANCE:
        return row, col
    return None


def blank(window: Window) -> np.ndarray:
    """Make the values of a window that has no data.

    Parameters
    ----------
    window : Window
        The cells that are wanted.

    Returns
    -------
    numpy.ndarray of float32
        NaN, of shape (rows, columns).
    """
    return np.full(window.shape, np.nan, np.float32)


class ArrayRaster(Raster):
    """A raster in memory, or a part of one.

    Parameters
    ----------
    values : numpy.ndarray
        The values of the cells in `held`, of shape (rows, columns).
    crs, transform, extent : str, affine.Affine, Window
        The grid of the whole raster, as in `Raster`.
    held : Window
        The part of the extent that is in memory. The rest reads as NaN.
    """

    def __init__(self, values: np.ndarray, crs: str, transform: Affine, extent: Window, held: Window) -> None:
        self.values = values
        self.crs = crs
        self.transform = transform
        self.extent = extent
        self.held = held

    def read(self, window: Window) -> np.ndarray:
        """Copy a window from the array."""
        out = blank(window)
        if shared := window.overlap(self.held):
            out[shared.within(window)] = self.values[shared.within(self.held)]
        return out


@dataclass(frozen=True)
class Part:
    """One file of a mosaic.

    Attributes
    ----------
    entry : Entry
        The source that it belongs to.
    file : RasterFile
        The file.
    window : Window
        Where it lies on the mosaic's grid.
    scale, offset : float
        A value is the stored number times `scale`, plus `offset`.
    metres : float
        For a DEM, the factor from the file's own unit to metres, and for a mean speed to m/s. Otherwise it is 1.
    """

    entry: Entry
    file: RasterFile
    window: Window
    scale: float
    offset: float
    metres: float

    def stored(self, window: Window) -> tuple[np.ndarray, np.ndarray, float | None]:
        """Read a window of the file, without scaling it.

        Parameters
        ----------
        window : Window
            The cells, counted from the file's own corner.

        Returns
        -------
        stored : numpy.ndarray
            The values as they are stored, of shape (rows, columns).
        missing : numpy.ndarray of bool
            Which of them are gaps.
        tag : float or None
            The file's own nodata value.

        Raises
        ------
        GeowindError
            If the file cannot be read.
        """
        band = self.entry.band
        cells = rasterio.windows.Window(window.col, window.row, window.width, window.height)

        def read(dataset: DatasetReader) -> tuple[np.ndarray, np.ndarray, float | None]:
            stored = read_band(dataset, band, cells)
            tag = dataset.nodatavals[band - 1]
            missing = gaps_in(stored, (tag, *declared_codes(self.entry)))
            if MaskFlags.per_dataset in dataset.mask_flag_enums[band - 1]:
                missing |= dataset.read_masks(band, window=cells) == 0
            return stored, missing, tag

        return self.file.holding(window).use(read)


class Mosaic(Raster):
    """A raster read from one file, or from several that share a grid.

    Where files overlap, the first with a value wins.

    Parameters
    ----------
    part : Part
        The first file. `adopt` adds others.
    crs, transform : str, affine.Affine
        The grid, as in `Raster`.
    factors : sequence of int
        How many times coarser each of the file's overviews is, in increasing order.
    """

    def __init__(self, part: Part, crs: str, transform: Affine, factors: Sequence[int] = ()) -> None:
        self.entry = part.entry
        self.crs = crs
        self.transform = transform
        self.factors = factors
        self._overviews: dict[int, Mosaic] = {}
        self.extent = part.window
        self.parts = [part]

    @property
    def ground(self) -> Bounds:
        """The smallest box around the files. Across the antimeridian its east exceeds 180°."""
        west, south, east, north = self.bounds
        if not self.geographic or east - west <= 180:
            return self.bounds
        # Tiles on both sides of the antimeridian lie at the two ends of one grid.
        boxes = np.array([_box(self.transform, part.window) for part in self.parts])
        is_western = boxes[:, 0] < (west + east) / 2
        boxes[is_western, 0] += 360
        boxes[is_western, 2] += 360
        start = float(boxes[:, 0].min())
        end = float(boxes[:, 2].max())
        return (start, south, end, north) if end - start <= 180 else self.bounds

    def overview(self, cell: float) -> Raster:
        """Open the file's coarsest overview whose cells are no larger than `cell` metres, if it has one."""
        fine_enough = [factor for factor in self.factors if factor * self.cell <= cell]
        level = len(fine_enough) - 1
        if level >= 0 and level not in self._overviews:
            self._overviews[level] = self.open_overview(level)
        return self._overviews.get(level, self)

    def open_overview(self, level: int) -> "Mosaic":
        """Open an overview. It keeps the scale, offset and unit of the full resolution, since GDAL gives it none."""
        full = self.parts[0]
        file = RasterFile(full.file.uri, level)
        shape, transform = file.header.use(lambda dataset: (dataset.shape, dataset.transform))
        return Mosaic(replace(full, file=file, window=Window(0, 0, *shape)), self.crs, transform)

    def adopt(self, other: "Mosaic") -> bool:
        """Add another file to this mosaic, if their cells line up and neither has overviews.

        Parameters
        ----------
        other : Mosaic
            A mosaic of one file.

        Returns
        -------
        bool
            Whether the file was added.
        """
        shift = cell_shift(self.transform, other.transform)
        if other.crs != self.crs or shift is None or self.factors or other.factors:
            return False
        row, col = shift
        self.parts.append(replace(other.parts[0], window=Window(row, col, *other.extent.shape)))
        top = min(self.extent.row, row)
        left = min(self.extent.col, col)
        bottom = max(self.extent.row + self.extent.height, row + other.extent.height)
        right = max(self.extent.col + self.extent.width, col + other.extent.width)
        self.extent = Window(top, left, bottom - top, right - left)
        vars(self).pop("bounds", None)  # it was cached for the smaller extent
        return True

    def read(self, window: Window) -> np.ndarray:
        """Read a window from the files under it. A damaged file or an impossible height raises `GeowindError`."""
        out = blank(window)
        for part in self.parts:
            if shared := window.overlap(part.window):
                target = out[shared.within(window)]
                values = self._values(part, shared)
                np.copyto(target, values, where=np.isnan(target))
        return out

    def _values(self, part: Part, window: Window) -> np.ndarray:
        """Read a window of the mosaic from one file, with its scale, offset and unit applied."""
        in_file = window._replace(row=window.row - part.window.row, col=window.col - part.window.col)
        stored, missing, _ = part.stored(in_file)
        unscaled = np.where(missing, np.float32("nan"), stored).astype(np.float32, copy=False)
        values = unscaled
        if (part.scale, part.offset) != (1, 0):
            values = values * np.float32(part.scale) + np.float32(part.offset)
        if part.metres != 1:
            values = values * np.float32(part.metres)
        if role_of(self.entry) == Role.ELEVATION:
            self._require_heights(part, stored, unscaled, values)
        return values

    def _require_heights(self, part: Part, stored: np.ndarray, unscaled: np.ndarray, values: np.ndarray) -> None:
        """Refuse impossible heights and undeclared codes in a window of a DEM.

        They are checked here because the remedy must give a code as it is stored, before any scale or unit.
        """
        entry = self.entry
        factor = stated_metres(entry)
        cell = impossible_height(values if factor == 1 else values * np.float32(factor))
        if cell is not None:
            code = as_written(stored.flat[cell])
            raise GeowindError(
                f"{part.file.uri}: it holds {code:.10g}, which is no elevation. "
                f"If it marks gaps, write {nodata_remedy(entry, [code])}; else give `units` or `scale`."
            )
        if may_lack_codes(entry):
            metres_per_stored_unit = abs(part.scale) * part.metres * factor
            undeclared = code_below_cliff(unscaled, self.cell, metres_per_stored_unit)
            if undeclared is not None:
                raise undeclared_error(entry, part.file.uri, [undeclared])


def open_raster(entry: Entry, uri: str) -> Mosaic:
    """Open one file of a source.

    Parameters
    ----------
    entry : Entry
        The source. If the file has several variables, its `layer` chooses one.
    uri : str
        A path or an address that GDAL can open.

    Returns
    -------
    Mosaic
        A mosaic of that one file. No value has been read yet.

    Raises
    ------
    GeowindError
        If the file cannot be read, lacks the band or variable, is a picture, or is not georeferenced.
    """
    file = RasterFile(uri)

    def describe(dataset: DatasetReader) -> Mosaic | str:
        """Describe the file or, if it holds several variables, give the address of the one to open."""
        address = variable_address(entry, uri, dataset)
        if address != uri:
            return address
        band = entry.band
        if band > dataset.count:
            raise GeowindError(f"{uri}: band {band} was asked for, but there are {dataset.count}. Correct `band`.")
        require_values(entry, uri, dataset)
        scale = dataset.scales[band - 1] if entry.scale is None else entry.scale
        offset = dataset.offsets[band - 1] if entry.offset is None else entry.offset
        metres = file_metres(entry, dataset) if role_of(entry) == Role.ELEVATION else speed_factor(entry, dataset)
        part = Part(entry, file, Window(0, 0, *dataset.shape), scale, offset, metres)
        file_crs = dataset.crs.to_wkt() if dataset.crs else ""
        factors = dataset.overviews(band) if entry.uses_overviews else ()
        return Mosaic(part, entry.crs or file_crs, dataset.transform, factors)

    raster = file.header.use(describe)
    if isinstance(raster, str):
        return open_raster(entry, raster)
    if not raster.crs:
        raise GeowindError(f"{uri}: the raster has no CRS. State it: {{uri: ..., crs: 'EPSG:4326'}}.")
    if raster.transform.is_identity:
        raise GeowindError(f"{uri}: the raster has no position or cell size. Georeference it in a GIS first.")
    return raster


def open_rasters(entry: Entry) -> list[Raster]:
    """Open all the files of a source.

    Parameters
    ----------
    entry : Entry
        The source.

    Returns
    -------
    list of Raster
        One mosaic for each distinct grid among the files. A file with overviews is a mosaic of its own.

    Raises
    ------
    GeowindError
        If a file cannot be opened, or if a folder or archive holds different rasters of the same ground.
    """
    mosaics: list[Mosaic] = []
    for name in entry.files():
        try:
            with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
                opened = [open_raster(entry, uri) for uri in raster_addresses(entry, name)]
        except AbsentError:
            if not (entry.skip_absent and mosaics):
                raise
            warn_once(f"{name}: there is no such file, so its ground is left as a gap.")
            continue
        _require_tiles(name, opened)
        for mosaic in opened:
            if not any(earlier.adopt(mosaic) for earlier in mosaics):
                mosaics.append(mosaic)
    return list(mosaics)


def _require_tiles(container: str, rasters: list[Mosaic]) -> None:
    """Refuse, or warn of, files of the very same ground: a download often has a mask or hillshade beside its DEM."""
    first_with_bounds: dict[tuple[float, ...], Path] = {}
    for raster in rasters:
        path = Path(raster.parts[0].file.uri)
        bounds = tuple(np.round(raster.bounds, 6))
        earlier = first_with_bounds.setdefault(bounds, path)
        is_copy = tile_name(earlier.name) == tile_name(path.name)
        if earlier == path or (is_copy and earlier.name != path.name):  # the same tile may come in two formats
            continue
        if is_copy:
            warn_once(f"{container}: it holds {path.name} twice. Where both have a value, that of {earlier} is read.")
            continue
        cause = f"{container}: {earlier.name} and {path.name} cover the same ground"
        remedy = f"Name the files to read, as in {{uri: ..., layer: '{earlier.name}'}}; `layer` may be a pattern."
        if not all(file.parent == Path(container) and file.match(GEOTIFFS[0]) for file in (earlier, path)):
            raise GeowindError(f"{cause}, so they are not tiles. {remedy}")
        warn_once(f"{cause}, and are read as one mosaic. {remedy}")
