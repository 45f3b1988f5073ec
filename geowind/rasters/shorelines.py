"""Polygons as a land-water raster: a user's own, or GSHHG as it is published."""

import re
import threading
from collections.abc import Iterator
from pathlib import Path

import geopandas as gpd
import numpy as np
import pyogrio.raw
import shapely
from affine import Affine

from geowind.core.containers import members
from geowind.core.entries import Entry
from geowind.core.errors import GeowindError
from geowind.core.files import cache_folder, file_fingerprint, fingerprint, is_remote
from geowind.core.progress import log
from geowind.rasters.lattice import Window
from geowind.rasters.polygons import Shapes, read_polygons
from geowind.rasters.projection import LONLAT, METRES_PER_DEGREE, project_bounds
from geowind.rasters.raster import Raster, apply_transform, blank
from geowind.rasters.vector_files import vector_address, write_vectors

_LAKE_LEVELS = (2, 4)  # in GSHHG, a lake and a pond on an island in a lake
_LAND_CODE = 1
_LAKE_CODE = 2
_GSHHG_FILE = re.compile(r"GSHHS_(?P<detail>[fhilc])_L(?P<level>[1-4])\.shp$", re.IGNORECASE)
_DETAILS = "fhilc"  # full, high, intermediate, low and crude
_MOST_VERTICES = 2000  # in one piece; Eurasia has over a million
_preparing = threading.Lock()


def _codes_of(levels: np.ndarray) -> np.ndarray:
    return np.where(np.isin(levels, _LAKE_LEVELS), _LAKE_CODE, _LAND_CODE)


def shore_raster(entry: Entry, cell: float, elevation: list[Raster]) -> Raster:
    """Open polygons as a raster of 0 for ocean, 1 for land and 2 for lake, with cells of `cell` metres."""
    files = gshhg_files(entry)
    if not files:
        return ShoreRaster(entry, cell, elevation)
    content = fingerprint([file_fingerprint(file) for file in entry.files()])
    return GshhgRaster(files, cache_folder() / "shorelines" / f"{content}.fgb", cell, reads_coarsely(entry))


def reads_coarsely(entry: Entry) -> bool:
    """Say whether a source's far shores are rasterised on coarse cells. Only GSHHG's are, and they are by default."""
    return entry.overviews is not False and bool(gshhg_files(entry))


class ShoreRaster(Raster):
    """Land polygons, with lakes if they have GSHHG's column `level`. They cover their own box and the DEM's."""

    def __init__(self, entry: Entry, cell: float, elevation: list[Raster]) -> None:
        frame = read_polygons(entry)
        levels = frame["level"].to_numpy(int) if "level" in frame else np.ones(len(frame), int)
        order = np.argsort(levels, kind="stable")
        self._shapes = Shapes(frame.geometry.to_numpy()[order])
        self._codes = _codes_of(levels[order])
        self.crs = frame.crs.to_wkt()

        metres_per_unit = METRES_PER_DEGREE if self.geographic else frame.crs.axis_info[0].unit_conversion_factor
        step = cell / metres_per_unit
        dem_boxes = [project_bounds(raster.crs, self.crs, raster.bounds) for raster in elevation]
        boxes = np.array([frame.total_bounds, *(box for box in dem_boxes if box)])
        west, south = boxes[:, :2].min(0)
        east, north = boxes[:, 2:].max(0)
        self.transform = Affine(step, 0, west, 0, -step, north)
        self.extent = Window(0, 0, int((north - south) / step), int((east - west) / step))

    def read(self, window: Window) -> np.ndarray:
        """Rasterise the polygons in a window."""
        out = blank(window)
        if shared := window.overlap(self.extent):
            out[shared.within(window)] = self._shapes.rasterise(self.transform, shared, self._codes)
        return out


def gshhg_files(entry: Entry) -> dict[int, str]:
    """Find the shapefile of each level, at the finest detail there is, if a source is GSHHG's zip, folder or files.

    It is empty for any other source, and for a local one that has a single level, or names one as its `layer`.
    """
    if entry.layer:
        return {}
    by_detail: dict[str, dict[int, str]] = {}
    for name in entry.files():
        for member in () if is_remote(name) else members(Path(name), (".shp",)):
            if match := _GSHHG_FILE.search(member.name):
                by_detail.setdefault(match["detail"].lower(), {})[int(match["level"])] = member.address
    finest = by_detail[min(by_detail, key=_DETAILS.index)] if by_detail else {}
    return finest if len(finest) > 1 or entry.needs_fetching else {}


class GshhgRaster(Raster):
    """GSHHG's shorelines of the whole Earth. They are cut up once, so that a window reads only the pieces near it."""

    crs = LONLAT

    def __init__(self, files: dict[int, str], pieces: Path, cell: float, overviews: bool) -> None:
        self._files = files
        self._pieces = pieces
        self._overviews = overviews
        rows = int(np.ceil(180 * METRES_PER_DEGREE / cell))  # so that the grid goes exactly round the Earth
        self.transform = Affine(180 / rows, 0, -180, 0, -180 / rows, 90)
        self.extent = Window(0, 0, rows, 2 * rows)

    def overview(self, cell: float) -> Raster:
        """Give the same polygons on cells of up to `cell` metres, if the source allows overviews."""
        if not self._overviews or cell < 2 * self.cell:
            return self
        return GshhgRaster(self._files, self._pieces, cell, overviews=False)

    def read(self, window: Window) -> np.ndarray:
        """Rasterise the pieces that touch a window."""
        out = blank(window)
        shared = window.overlap(self.extent)
        if not shared:
            return out
        self.prepare()
        west, north = apply_transform(self.transform, shared.col, shared.row)
        east, south = apply_transform(self.transform, shared.col + shared.width, shared.row + shared.height)
        _, _, geometry, (levels,) = pyogrio.raw.read(vector_address(self._pieces), bbox=(west, south, east, north))
        order = np.argsort(levels, kind="stable")
        shapes = Shapes(shapely.from_wkb(geometry[order]))
        out[shared.within(window)] = shapes.rasterise(self.transform, shared, _codes_of(levels[order]))
        return out

    def prepare(self) -> None:
        """Cut the polygons up and save them with a spatial index, unless the cache has them."""
        with _preparing:
            if self._pieces.is_file():
                return
            log.info("Indexing the shorelines. That is done once.")
            pieces = []
            levels = []
            for level, address in sorted(self._files.items()):
                try:
                    _, _, geometry, _ = pyogrio.raw.read(vector_address(address), columns=[])
                except RuntimeError as error:
                    raise GeowindError(f"{address}: cannot be read ({error}). Replace it with a sound copy.") from None
                polygons = shapely.get_parts(shapely.from_wkb(geometry, "ignore"))
                is_large = shapely.get_num_coordinates(polygons) > _MOST_VERTICES
                of_level = [*polygons[~is_large], *(piece for large in polygons[is_large] for piece in _cut(large))]
                pieces += of_level
                levels += [level] * len(of_level)
            write_vectors(gpd.GeoDataFrame({"level": levels}, geometry=pieces, crs=LONLAT), self._pieces, "FlatGeobuf")


def _cut(polygon: shapely.Polygon) -> Iterator[shapely.Polygon]:
    """Halve a polygon along its longer side until each piece has few vertices."""
    west, south, east, north = polygon.bounds
    if shapely.get_num_coordinates(polygon) <= _MOST_VERTICES or max(east - west, north - south) < 0.01:
        yield polygon
        return
    middle_x = (west + east) / 2
    middle_y = (south + north) / 2
    # The boxes reach beyond the polygon, so that only the cut itself touches it.
    if east - west > north - south:
        halves = [(west - 1, south - 1, middle_x, north + 1), (middle_x, south - 1, east + 1, north + 1)]
    else:
        halves = [(west - 1, south - 1, east + 1, middle_y), (west - 1, middle_y, east + 1, north + 1)]
    for box in halves:
        for part in shapely.get_parts(shapely.clip_by_rect(polygon, *box)):
            if isinstance(part, shapely.Polygon) and not part.is_empty:
                yield from _cut(part)
