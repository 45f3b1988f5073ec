"""A map that is to be made, and the work of one of its tiles."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from affine import Affine

from geowind.core.entries import Entry
from geowind.core.errors import GeowindError
from geowind.core.provenance import Provenance, companion_parts, formulas
from geowind.covariates.landscape import ELEVATION, LAND_WATER, Landscape, Sources
from geowind.mapping.grid import Grid, Tile, study_bounds
from geowind.mapping.offshore import CoastalWaters
from geowind.mapping.products import Product, Stored
from geowind.mapping.store import Store
from geowind.rasters.lattice import Bounds, Window, z_order
from geowind.rasters.places import LARGEST_GRID_SIDE
from geowind.rasters.polygons import Shapes
from geowind.rasters.projection import lattice_positions

STAGES = ("covariates", "layers")
"""The stages whose formulas a map's values depend on."""
_PROBE_CELLS = 8  # the side of the square that is computed again to check a store
_PART_SOURCE_CELLS = LARGEST_GRID_SIDE - 8  # the longest side of a part of a tile, in cells of the finest source
_SMALLEST_PART = 32  # in cells of the map
_SAMPLING_CELLS = 300  # along the longer side of the grid from which positions are drawn


@dataclass
class Region:
    """The sources of a map and the area to map. They are opened at their first use, in whichever process that is.

    Attributes
    ----------
    sources : Sources
        The rasters, and the CRS of the map.
    area_entry : Entry or None
        The polygons to map, if the study has some.
    bounds : tuple of float or None
        The study's west, south, east and north limits, in degrees.
    offshore_km : float
        How far from the area's coast to map the water too.
    """

    sources: Sources
    area_entry: Entry | None = None
    bounds: Bounds | None = None
    offshore_km: float = 0

    @cached_property
    def landscape(self) -> Landscape:
        """The open rasters."""
        return self.sources.open()

    @cached_property
    def area(self) -> Shapes | None:
        """The polygons to map, in the map's CRS; None if the study has none."""
        return Shapes.of(self.area_entry, self.sources.crs) if self.area_entry else None

    @cached_property
    def _waters(self) -> CoastalWaters:
        return CoastalWaters(self.area, 1000 * self.offshore_km, self.landscape)

    @cached_property
    def extent(self) -> Shapes | None:
        """Polygons that hold the area and its waters; None if the study has no area."""
        if not (self.area and self.offshore_km and self._waters.reach):
            return self.area
        return Shapes(np.concatenate([self.area.polygons, self._waters.reach.polygons]))

    def mapped_cells(self, grid: Grid, window: Window) -> np.ndarray:
        """Say which cells, of shape (rows, columns), are land or lake in the area, or water within `offshore_km`."""
        in_area = self.inside(grid, window)
        if self.offshore_km:
            return self._waters.cells(grid.lattice, window, in_area)
        if in_area.any():
            in_area &= ~self.landscape.cells(grid.lattice, window).is_sea.reshape(window.shape)
        return in_area

    def as_fitted_before_format_4(self) -> None:
        """From now on, give a polygon mask the cells of the DEM's own files, whatever the DEM's `finest_cell`."""
        if LAND_WATER in self.sources.entries and self.sources.entries[ELEVATION].finest_cell:
            self.sources = replace(self.sources, mask_follows_dem=False)
            vars(self).pop("landscape", None)

    def entries(self) -> dict[str, Entry]:
        """List the sources.

        Returns
        -------
        dict of str to Entry
            The rasters by their names, and the polygons as "area" if there are some.
        """
        entries = dict(self.sources.entries)
        if self.area_entry:
            entries["area"] = self.area_entry
        return entries

    def fingerprints(self) -> dict[str, str | None]:
        """Identify the content of each source.

        Returns
        -------
        dict
            The fingerprint of each raster and tool, and that of the polygons as "area". The last is None without any.
        """
        fingerprints: dict[str, str | None] = dict(self.sources.fingerprints())
        fingerprints["area"] = self.area_entry.fingerprint() if self.area_entry else None
        return fingerprints

    def ground(self) -> list[shapely.Geometry]:
        """Give polygons that hold all that is mapped, in the map's CRS."""
        bounds = study_bounds(self.landscape, self.extent, self.bounds)
        if not self.extent:
            return [shapely.box(*bounds)]
        parts = shapely.clip_by_rect(self.extent.polygons, *bounds)
        return list(parts[~shapely.is_empty(parts)])

    def sample_positions(self, count: int = 2000) -> np.ndarray:
        """Draw positions that are spread over the area, or else over the DEM's box. No cell of a raster is read.

        Parameters
        ----------
        count : int
            The greatest number of positions.

        Returns
        -------
        numpy.ndarray
            Earth-centred coordinates in metres, of shape (3, positions). They are the same at every call.
        """
        west, south, east, north = study_bounds(self.landscape, self.area, self.bounds)
        spacing = max(east - west, north - south) / _SAMPLING_CELLS
        grid = Grid.covering(self.sources.crs, spacing, (west, south, east, north))
        positions = lattice_positions(grid.crs, grid.lattice, grid.window)
        inside = self.inside(grid, grid.window) & np.isfinite(positions[0])
        candidates = positions[:, inside] if inside.any() else positions.reshape(3, -1)
        return np.random.default_rng(0).permutation(candidates, axis=1)[:, :count]

    def inside(self, grid: Grid, window: Window, with_waters: bool = False) -> np.ndarray:
        """Say which cells, of shape (rows, columns), have their centre in the area, or else in the whole `extent`."""
        shapes = self.extent if with_waters else self.area
        if not shapes:
            return np.ones(window.shape, bool)
        return shapes.rasterise(Affine.scale(grid.resolution, -grid.resolution), window) > 0

    def __getstate__(self) -> dict[str, Any]:
        """Leave the open files behind when the region is sent to a worker."""
        return {field.name: getattr(self, field.name) for field in fields(self)}


@dataclass
class Job:
    """A map that is to be made: what to compute, where, and into which store.

    Attributes
    ----------
    product : Product
        The layers and their formulas.
    region : Region
        The sources and the area.
    grid : Grid
        The cells.
    store : Store
        Where the tiles go.
    made_from : mapping
        Whatever else the values depend on, such as the model.
    attributes : mapping
        What describes the store, such as its title and its credits.
    own_grid : bool
        Whether the grid is the study's, and not one that a command asked for.
    """

    product: Product
    region: Region
    grid: Grid
    store: Store
    made_from: Mapping[str, Any]
    attributes: Mapping[str, Any]
    own_grid: bool = True

    @cached_property
    def identity(self) -> Provenance:
        """All that the values depend on. Two jobs may share a store only if this is the same."""
        layers = [[layer.name, *layer.levels] for layer in self.product.layers]
        sources = {f"`{name}` source": value for name, value in self.region.fingerprints().items()}
        made_at = self.store.first_release_time()
        for name, entry in self.region.entries().items():
            is_raster = name in self.region.sources.entries
            sources |= companion_parts(name, entry, is_raster, made_at)
        return {**self.made_from, **sources, **formulas(*STAGES), **self.grid.describe(), "set of layers": layers}

    def reproduces_store(self) -> bool:
        """Compute a few finished cells again, and compare them with the store.

        This notices what no record can: a remote raster that has changed behind its address, another version of a
        library, or a formula that was edited. The pyramids on disk may be just as outdated, so they are then discarded.

        Returns
        -------
        bool
            Whether the cells come out as they are stored. It is true if no cell is finished yet.
        """
        probe = self._choose_probe()
        if probe is None or self._matches_store(*probe):
            return True
        self.region.landscape.discard_kept()
        return False

    def _choose_probe(self) -> tuple[Tile, Window] | None:
        """Find a few finished cells that have values, near the middle of the map; None if there are none."""
        layer = self.product.layers[0]
        done = sorted(map(tuple, self.store.done().tolist()))
        middle = len(done) // 2
        for tile in done[middle:] + done[:middle]:
            stored = self.store.read(tile, self.grid.tile_size, layer)
            if stored is None:
                continue
            cells = np.argwhere(np.isfinite(layer.unpack(stored[0])))
            if not len(cells):
                continue
            whole = self.grid.tile(tile)
            row, col = cells[len(cells) // 2].tolist()
            square = Window(whole.row + row, whole.col + col, _PROBE_CELLS, _PROBE_CELLS)
            return tile, square.overlap(whole) or whole
        return None

    def _matches_store(self, tile: Tile, window: Window) -> bool:
        """Say whether every layer comes out as it is stored, in a small window of a tile."""
        x, y = self.grid.lattice.centres(window)
        self.region.landscape.check_kept(x[0], y[0])
        recomputed = self._values(window, _PROBE_CELLS)
        in_tile = window.within(self.grid.tile(tile))
        for layer in self.product.layers:
            stored = self.store.read(tile, self.grid.tile_size, layer)
            if stored is None or not recomputed:
                return False
            square = recomputed[layer.name].reshape(-1, _PROBE_CELLS, _PROBE_CELLS)
            if not layer.alike(stored[:, *in_tile], square[:, : window.height, : window.width]):
                return False
        return True

    def run(self, tile: Tile) -> None:
        """Compute a tile, store it, and mark it as done.

        Parameters
        ----------
        tile : tuple of int
            Its row and column.

        Raises
        ------
        GeowindError
            If a source cannot be read there, or if the store cannot be written or has been replaced.
        """
        try:
            values = self.compute(tile)
        except GeowindError as error:
            raise GeowindError(f"{error} (At tile row {tile[0]}, column {tile[1]}; finished tiles are kept.)") from None
        self.store.write(tile, self.product.layers, values, self.identity)

    def compute(self, tile: Tile) -> Stored:
        """Compute a tile without storing it.

        Parameters
        ----------
        tile : tuple of int
            Its row and column.

        Returns
        -------
        dict of str to numpy.ndarray
            Each layer's stored values, of shape (bands, tile size²). It is empty if the tile has no cell to map.
        """
        return self._values(self.grid.tile(tile), self.grid.tile_size)

    def _values(self, window: Window, size: int) -> Stored:
        """Compute a window, into the north-west corner of a square of `size` cells a side."""
        stored: Stored = {}
        for part in self._parts(window):
            computed = self._part_values(part)
            if computed is None:
                continue
            core, values = computed
            if core.shape == (size, size):
                return values
            if not stored:
                stored = self.product.blank(size * size)
            for name, bands in values.items():
                square = stored[name].reshape(-1, size, size)
                square[:, *core.within(window)] = bands.reshape(-1, *core.shape)
        return stored

    def _parts(self, window: Window) -> list[Window]:
        """Divide a window that lies over much finer sources into nearly equal parts, along a Z-order curve.

        The blocks under one part can then stay in memory until all its covariates are computed.
        """
        finest_cell = min(source.finest.cell for source in self.region.landscape.sources.values())
        longest_side = max(int(_PART_SOURCE_CELLS * finest_cell / self.grid.resolution), _SMALLEST_PART)
        parts_down = math.ceil(window.height / longest_side)
        parts_across = math.ceil(window.width / longest_side)
        height = math.ceil(window.height / parts_down)
        width = math.ceil(window.width / parts_across)
        rows, cols = np.indices((parts_down, parts_across)).reshape(2, -1)
        order = np.argsort(z_order(rows, cols))
        parts = []
        for row, col in zip(rows[order].tolist(), cols[order].tolist(), strict=True):
            part = Window(window.row + row * height, window.col + col * width, height, width).overlap(window)
            if part:
                parts.append(part)
        return parts

    def _part_values(self, window: Window) -> tuple[Window, Stored] | None:
        """Give the smallest window around the cells to map, and its values; None if there is no such cell."""
        if self.product.land_only:
            wanted = self.region.mapped_cells(self.grid, window)
        else:
            wanted = self.region.inside(self.grid, window)
        if not wanted.any():
            return None
        core = _window_around(wanted, window)
        survey = self.region.landscape.cells(self.grid.lattice, core)
        keep = np.flatnonzero(wanted[core.within(window)].ravel() & self.product.wanted(survey))
        if not len(keep):
            return None
        values = self.product.blank(survey.places.size)
        self.product.fill(survey, keep, values)
        return core, values


def _window_around(wanted: np.ndarray, window: Window) -> Window:
    """Find the smallest window that holds all the wanted cells of a window."""
    top, bottom = np.flatnonzero(wanted.any(axis=1))[[0, -1]].tolist()
    left, right = np.flatnonzero(wanted.any(axis=0))[[0, -1]].tolist()
    return Window(window.row + top, window.col + left, bottom - top + 1, right - left + 1)
