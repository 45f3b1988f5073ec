"""Polygons as an area to map, and as a land-water source."""

import threading
from itertools import pairwise
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from affine import Affine
from rasterio.features import rasterize

from geowind.core.containers import VECTOR_SUFFIXES, is_zip, members, rasters_in
from geowind.core.entries import Entry
from geowind.core.errors import GeowindError
from geowind.core.files import is_remote
from geowind.core.mirror import mirrored
from geowind.core.progress import warn_once
from geowind.rasters.lattice import Window
from geowind.rasters.projection import project
from geowind.rasters.raster import apply_transform
from geowind.rasters.vector_files import chosen_layers, stacked

_SUFFIXES = {".gpkg", ".shp", ".geojson", ".json", ".parquet", ".geoparquet", ".fgb", ".kml", ".gml", ".zip"}
_rasterizing = threading.Lock()  # rasterio swaps the process-wide warning filters while it works
_LONGEST_EDGE_DEGREES = 0.02
_LONGEST_EDGE_METRES = 2000


def is_vector(entry: Entry) -> bool:
    """Say whether a source holds polygons, and not rasters.

    Parameters
    ----------
    entry : Entry
        The source.

    Returns
    -------
    bool
        A file is judged by its suffix, and a zip or a folder by what is in it.
    """
    path = Path(entry.uris[0])
    if not is_remote(entry.uris[0]) and (path.is_dir() or is_zip(path)):
        has_rasters = bool(rasters_in(path))
        if path.is_dir():
            return not has_rasters and bool(members(path, VECTOR_SUFFIXES))
        return not has_rasters or bool(members(path, VECTOR_SUFFIXES))
    return path.suffix.lower() in _SUFFIXES


def _read_layer(entry: Entry, uri: str) -> gpd.GeoDataFrame:
    layers = chosen_layers(uri, entry.layer, "Name one: {{uri: ..., layer: NAME}}.")
    return stacked([gpd.read_file(address, layer=layer) for address, layer in layers])


def read_polygons(entry: Entry) -> gpd.GeoDataFrame:
    """Read the polygons of a vector source, and repair the invalid ones.

    Parameters
    ----------
    entry : Entry
        The source. Its `layer` chooses among several, and its `crs` prevails over that of the file.

    Returns
    -------
    geopandas.GeoDataFrame
        One polygon in each row, in the source's own CRS.

    Raises
    ------
    GeowindError
        If the source is not one readable file, needs a `layer`, has no CRS or holds no polygon.
    """
    uri, *others = map(mirrored, entry.files())
    if others:
        raise GeowindError(f"{entry.label}: polygons must come from one file. Merge them first.")
    is_parquet = uri.lower().endswith("parquet")
    if is_parquet and entry.layer:
        warn_once(f"{entry.label}: `layer` has no effect on a Parquet file. Remove it.")
    try:
        frame = gpd.read_parquet(uri) if is_parquet else _read_layer(entry, uri)
    except (RuntimeError, ValueError, OSError) as error:
        raise GeowindError(f"{uri}: cannot be read as polygons ({error}). Save it as a GeoPackage.") from None
    if entry.crs:
        frame = frame.set_crs(entry.crs, allow_override=True)
    if frame.crs is None:
        raise GeowindError(f"{uri}: the polygons have no CRS. State it: {{uri: ..., crs: 'EPSG:4326'}}.")
    frame = frame.set_geometry(frame.make_valid())
    frame = frame.explode().explode(ignore_index=True)  # a repair may give a collection that holds multipolygons
    frame = frame[frame.geom_type == "Polygon"]
    if frame.empty:
        raise GeowindError(f"{uri}: it holds no polygon. Give a file or layer of polygons.")
    return frame


def _as_mappings(polygons: np.ndarray) -> list[dict[str, object]]:
    """Write polygons like GeoJSON, with arrays for rings. Lists of vertices would take ten times as long to make."""
    _, vertices, (ring_starts, polygon_starts) = shapely.to_ragged_array(polygons, include_z=False)
    rings = [vertices[start:end] for start, end in pairwise(ring_starts.tolist())]
    return [{"type": "Polygon", "coordinates": rings[start:end]} for start, end in pairwise(polygon_starts.tolist())]


class Shapes:
    """Polygons that are quick to rasterise in any window, because only the parts near it are touched.

    Parameters
    ----------
    polygons : numpy.ndarray of shapely.Polygon
        The polygons. Where they overlap, the last one wins.
    """

    def __init__(self, polygons: np.ndarray) -> None:
        self.polygons = polygons
        self._tree = shapely.STRtree(polygons)

    @classmethod
    def of(cls, entry: Entry, crs: str) -> "Shapes":
        """Read the polygons of an area, and project them.

        Parameters
        ----------
        entry : Entry
            The vector source.
        crs : str
            The CRS to project them to.

        Returns
        -------
        Shapes
            The polygons in that CRS.

        Raises
        ------
        GeowindError
            If they cannot be read, or if some lie where the CRS is not defined.
        """
        entry.warn_of_unused("an area", ("layer", "crs"))
        frame = read_polygons(entry)
        # A long straight edge, such as the 49th parallel, is a curve in another projection.
        longest_edge = _LONGEST_EDGE_DEGREES if frame.crs.is_geographic else _LONGEST_EDGE_METRES
        dense = shapely.segmentize(frame.geometry.to_numpy(), longest_edge)
        source = frame.crs.to_wkt()
        polygons = shapely.transform(dense, lambda xy: np.column_stack(project(source, crs, xy[:, 0], xy[:, 1])))
        if not np.isfinite(shapely.total_bounds(polygons)).all():
            raise GeowindError(f"{entry.label}: some polygons lie where {crs} is not defined. Clip them first.")
        return cls(polygons)

    def rasterise(self, transform: Affine, window: Window, values: np.ndarray | None = None) -> np.ndarray:
        """Rasterise the polygons in a window.

        Parameters
        ----------
        transform : affine.Affine
            From the columns and rows of a north-up grid to the polygons' CRS.
        window : Window
            The cells that are wanted.
        values : numpy.ndarray, optional
            A value from 0 to 255 for each polygon. By default it is 1 for all.

        Returns
        -------
        numpy.ndarray of uint8
            For each cell, the value of the last polygon that holds its centre, or 0 if none does.
        """
        padded = window.grow(1)
        west, north = apply_transform(transform, padded.col, padded.row)
        east, south = apply_transform(transform, padded.col + padded.width, padded.row + padded.height)
        nearby = np.sort(self._tree.query(shapely.box(west, south, east, north)))
        clipped = shapely.clip_by_rect(self.polygons[nearby], west, south, east, north)
        parts, owners = shapely.get_parts(clipped, return_index=True)
        is_kept = (shapely.get_type_id(parts) == shapely.GeometryType.POLYGON) & ~shapely.is_empty(parts)
        if not is_kept.any():
            return np.zeros(window.shape, np.uint8)
        codes = np.ones(len(parts), int) if values is None else values[nearby[owners]]
        pairs = list(zip(_as_mappings(parts[is_kept]), codes[is_kept].tolist(), strict=True))
        corner = transform @ Affine.translation(window.col, window.row)
        with _rasterizing:
            return rasterize(pairs, window.shape, transform=corner, dtype="uint8")
