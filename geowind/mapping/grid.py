"""The grid of a map, its tiles, and the box that it covers."""

import math
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import shapely
from affine import Affine
from pydantic import AfterValidator, Field, PositiveFloat
from rasterio.features import rasterize

from geowind.core.entries import Source
from geowind.core.errors import GeowindError
from geowind.core.settings import Settings
from geowind.covariates.landscape import ELEVATION, Landscape
from geowind.mapping.crs import AUTOMATIC
from geowind.rasters.lattice import Bounds, Lattice, Window, z_order
from geowind.rasters.polygons import Shapes
from geowind.rasters.projection import LONLAT, metric_crs, project_bounds, unwrapped

Tile = tuple[int, int]
"""The row and the column of a tile, counted from the grid's north-west corner."""
TILE_SIZE = 512
"""The usual side of a tile, in cells."""


def _automatic_or_metric(crs: str) -> str:
    return AUTOMATIC if crs.lower() == AUTOMATIC else metric_crs(crs)


class GridSettings(Settings):
    """The `grid` section of a study.

    Attributes
    ----------
    crs : str
        A CRS that is projected in metres, or "auto" to have one chosen.
    resolution : float
        The side of a cell, in metres.
    area : Entry or None
        Polygons. Only the cells whose centre is inside them are mapped.
    bounds : tuple of float or None
        The west, south, east and north limits of the map, in degrees.
    offshore_km : float
        How far from the area's coast to map the sea and the great lakes too.
    """

    crs: Annotated[str, AfterValidator(_automatic_or_metric)]
    resolution: PositiveFloat
    area: Source | None = None
    bounds: Bounds | None = None
    offshore_km: Annotated[float, Field(ge=0, le=1000)] = 0


@dataclass(frozen=True)
class Grid:
    """The cells of a map. They lie on a lattice that starts at the CRS's origin, so maps of different bounds line up.

    Attributes
    ----------
    crs : str
        The coordinate reference system.
    resolution : float
        The side of a cell, in the units of the CRS.
    window : Window
        The part of the lattice that the map covers.
    tile_size : int
        The side of a tile, in cells.
    """

    crs: str
    resolution: float
    window: Window
    tile_size: int = TILE_SIZE

    @classmethod
    def covering(cls, crs: str, resolution: float, bounds: Bounds, tile_size: int = TILE_SIZE) -> "Grid":
        """Make the smallest grid that covers a box.

        Parameters
        ----------
        crs : str
            The coordinate reference system.
        resolution : float
            The side of a cell, in the units of the CRS.
        bounds : tuple of float
            West, south, east and north, in the same units.
        tile_size : int
            The side of a tile, in cells.

        Returns
        -------
        Grid
            The grid.
        """
        # Rounded, so that an edge which lies on the lattice does not gain a cell by a rounding error.
        west, south, east, north = (round(edge / resolution, 6) for edge in bounds)
        row = math.floor(-north)
        col = math.floor(west)
        height = math.ceil(-south) - row
        width = math.ceil(east) - col
        return cls(crs, resolution, Window(row, col, height, width), tile_size)

    @property
    def lattice(self) -> Lattice:
        """The endless lattice that the cells belong to."""
        return Lattice(float(self.resolution))

    @property
    def transform(self) -> Affine:
        """The transform from a column and a row to x and y."""
        west, _, _, north = self.lattice.bounds(self.window)
        return Affine(self.resolution, 0, west, 0, -self.resolution, north)

    @property
    def tile_counts(self) -> tuple[int, int]:
        """The numbers of rows and of columns of tiles."""
        return math.ceil(self.window.height / self.tile_size), math.ceil(self.window.width / self.tile_size)

    def tile(self, tile: Tile) -> Window:
        """Find the cells of a tile.

        Parameters
        ----------
        tile : tuple of int
            Its row and column.

        Returns
        -------
        Window
            Its cells on the lattice. A tile at the southern or eastern edge may be smaller than the others.
        """
        top = int(tile[0]) * self.tile_size
        left = int(tile[1]) * self.tile_size
        height = min(self.tile_size, self.window.height - top)
        width = min(self.tile_size, self.window.width - left)
        return Window(self.window.row + top, self.window.col + left, height, width)

    def tiles_touching(self, area: Shapes | None) -> np.ndarray:
        """List the tiles that some polygons touch.

        Parameters
        ----------
        area : Shapes or None
            Polygons in the grid's CRS. None stands for the whole grid.

        Returns
        -------
        numpy.ndarray
            Rows and columns, of shape (tiles, 2). They follow a Z-order curve, so that successive tiles share the
            cached blocks of their sources.
        """
        touched = np.ones(self.tile_counts, bool)
        if area is not None:
            transform = self.transform @ Affine.scale(self.tile_size)
            touched = rasterize(area.polygons, touched.shape, transform=transform, all_touched=True, dtype="uint8") > 0
        tiles = np.argwhere(touched)
        return tiles[np.argsort(z_order(*tiles.T))]

    def describe(self) -> dict[str, Any]:
        """Describe the grid as a store records it.

        Returns
        -------
        dict
            The arguments of `covering` that give this grid again.
        """
        return {
            "crs": self.crs,
            "resolution": float(self.resolution),
            "bounds": list(self.lattice.bounds(self.window)),
            "tile_size": self.tile_size,
        }


def study_bounds(landscape: Landscape, area: Shapes | None, *asked: Bounds | None) -> Bounds:
    """Find the box where the DEM, the area and the bounds that were asked for all overlap.

    Parameters
    ----------
    landscape : Landscape
        The study's rasters.
    area : Shapes or None
        The study's area, in the landscape's CRS.
    *asked : tuple of float or None
        Boxes, as west, south, east and north in degrees. None is ignored.

    Returns
    -------
    tuple of float
        West, south, east and north, in metres in the landscape's CRS.

    Raises
    ------
    GeowindError
        If some bounds are not a box, if the boxes do not overlap, or if nothing limits a DEM too large for the CRS.
    """
    boxes = {"the DEM": landscape.sources[ELEVATION].bounds()}
    if area is not None:
        boxes["`grid.area`"] = tuple(shapely.total_bounds(area.polygons))
    for degrees in filter(None, asked):
        boxes[f"the bounds {degrees}"] = project_bounds(LONLAT, landscape.crs, _checked_box(degrees))
    if not any(boxes.values()):
        boxes["the DEM"] = _box_across_antimeridian(landscape)

    # A box is None if part of it has no place in the CRS.
    finite_boxes = np.array([box for box in boxes.values() if box])
    label = landscape.entries[ELEVATION].label
    if not len(finite_boxes):
        raise GeowindError(
            f"{label}: the DEM is too large to map whole in {landscape.crs}. Give `grid.area` or `grid.bounds`."
        )
    west, south = finite_boxes[:, :2].max(axis=0)
    east, north = finite_boxes[:, 2:].min(axis=0)
    if west >= east or south >= north:
        raise GeowindError(f"{label}: {' and '.join(boxes)} do not overlap. Check their positions and signs.")
    return west, south, east, north


def _checked_box(degrees: Bounds) -> Bounds:
    """Refuse bounds that are not a box. One that crosses the antimeridian gets an east beyond 180°."""
    west, south, east, north = unwrapped(degrees)
    given_west, _, given_east, _ = degrees
    has_longitudes = -360 <= west < east and max(given_west, given_east) <= 360
    has_latitudes = -90 <= south < north <= 90
    if not (has_longitudes and has_latitudes):
        raise GeowindError(f"Bounds {degrees} are not a box. Give degrees as west,south,east,north.")
    return west, south, east, north


def _box_across_antimeridian(landscape: Landscape) -> Bounds | None:
    """Find the box of a DEM whose tiles lie at both ends of the longitudes; None if it truly goes round the Earth."""
    corners = []
    for raster in landscape.sources[ELEVATION].rasters:
        west, _, east, _ = raster.ground
        box = project_bounds(raster.crs, landscape.crs, raster.ground)
        if box is None or (raster.geographic and east - west > 180):
            return None
        corners += [box[:2], box[2:]]
    west, south = np.min(corners, axis=0).tolist()
    east, north = np.max(corners, axis=0).tolist()
    return west, south, east, north
