"""Coordinate systems, and how a projected grid sits on the Earth."""

import re
import threading
import warnings
from functools import lru_cache

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError
from pyproj.transformer import TransformerGroup

from geowind.rasters.lattice import Bounds, Lattice, Window

LONLAT = "EPSG:4326"
METRES_PER_DEGREE = 111_195.0
_SEMI_MAJOR_METRES = 6_378_137.0
_ECCENTRICITY_SQUARED = 0.00669437999014
_MESH_NODES = 129  # along each side of a box that is projected
_building = threading.Lock()


def metric_crs(text: str) -> str:
    """Check that a CRS is projected and in metres.

    Parameters
    ----------
    text : str
        An EPSG code, WKT or a PROJ string.

    Returns
    -------
    str
        The same CRS. An EPSG code is written in the form "EPSG:3979".

    Raises
    ------
    ValueError
        If the CRS is unknown, or is not projected in metres.
    """
    try:
        crs = CRS.from_user_input(text)
    except CRSError:
        raise ValueError(f"'{text}' is not a known CRS. Give an EPSG code such as EPSG:3979, WKT or PROJ.") from None
    if not crs.is_projected or crs.axis_info[0].unit_conversion_factor != 1:
        raise ValueError(f"'{text}' is not projected in metres. Use one that is, such as EPSG:3979 or a UTM zone.")
    code = re.fullmatch(r"(?i)(?:epsg: ?)?(\d+)", text)
    return f"EPSG:{code[1]}" if code else text


def same_crs(first: str, second: str) -> bool:
    """Say whether two texts describe the same CRS.

    Parameters
    ----------
    first, second : str
        EPSG codes, WKT or PROJ strings.

    Returns
    -------
    bool
        True if they differ at most in the order of their axes.
    """
    return first == second or CRS.from_user_input(first).equals(second, ignore_axis_order=True)


@lru_cache(maxsize=64)
def _transformer(source: str, target: str) -> Transformer | None:
    """Make the transformer between two systems, or give None if they are the same."""
    if same_crs(source, target):
        return None
    # Between two datums PROJ would choose a shift point by point, which leaves steps of a metre or two in the
    # result where one shift's area of use ends. Fixing the first that needs no grid avoids them.
    transformer = Transformer.from_crs(source, target, always_xy=True)
    if "unavailable until proj_trans" in transformer.description:
        transformer = _fixed_transformer(source, target) or transformer
    return transformer


def _fixed_transformer(source: str, target: str) -> Transformer | None:
    """Give the first transformation that needs no grid of shifts, if there is one."""
    with warnings.catch_warnings(action="ignore"):
        choices = TransformerGroup(source, target, always_xy=True).transformers
    gridless = [choice for choice in choices if "grids=" not in choice.definition]
    return Transformer.from_pipeline(gridless[0].definition) if gridless else None


def project(source: str, target: str, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Transform coordinates from one CRS to another.

    Parameters
    ----------
    source, target : str
        The two systems.
    x, y : numpy.ndarray
        Coordinates of any one shape. In degrees, `x` is the longitude.

    Returns
    -------
    x, y : numpy.ndarray
        The coordinates in `target`. They are infinite for a place that it cannot show.
    """
    with _building:
        transformer = _transformer(source, target)
    x = np.asarray(x, float)
    y = np.asarray(y, float)
    if transformer is None:
        return x, y
    if x.size == 1:  # pyproj takes an array of one for a scalar
        new_x, new_y = transformer.transform(x.item(), y.item())
        return np.full(x.shape, new_x), np.full(x.shape, new_y)
    return transformer.transform(x, y)


def project_mesh(source: str, target: str, bounds: Bounds, hollow: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """Project a fine mesh of points over a box. A `hollow` mesh is fine only along the edges, and far faster."""
    west, south, east, north = bounds
    x, y = np.meshgrid(np.linspace(west, east, _MESH_NODES), np.linspace(south, north, _MESH_NODES))
    if not hollow:
        return project(source, target, x, y)
    is_kept = np.ones(x.shape, bool)
    is_kept[1:-1, 1:-1] = False
    is_kept[::8, ::8] = True
    return project(source, target, x[is_kept], y[is_kept])


def project_bounds(source: str, target: str, bounds: Bounds) -> Bounds | None:
    """Find the box that holds another box once it is projected.

    Parameters
    ----------
    source, target : str
        The CRS of the box, and that of the result.
    bounds : tuple of float
        West, south, east and north.

    Returns
    -------
    tuple of float or None
        West, south, east and north in `target`, or None if part of the box has no place there.
    """
    x, y = project_mesh(source, target, bounds)
    if not (np.isfinite(x).all() and np.isfinite(y).all()):
        return None
    return float(x.min()), float(y.min()), float(x.max()), float(y.max())


def unwrapped(degrees: Bounds) -> Bounds:
    """Write a box that crosses the antimeridian, such as 179 to -179, with an east beyond 180°.

    Parameters
    ----------
    degrees : tuple of float
        West, south, east and north.

    Returns
    -------
    tuple of float
        The box. One that would be wider than half the Earth is left as it is, since its west and east are more likely
        swapped.
    """
    west, south, east, north = degrees
    turned_east = east + 360
    if east < west and west < turned_east <= west + 180:
        return west, south, turned_east, north
    return degrees


def earth_centred(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Give the Earth-centred coordinates of places on the WGS 84 ellipsoid.

    Distances between stations are chords between these positions.

    Parameters
    ----------
    lon, lat : numpy.ndarray
        Longitudes and latitudes, in degrees.

    Returns
    -------
    numpy.ndarray
        X, Y and Z in metres, of shape (3, ...).
    """
    lon_radians = np.radians(lon)
    lat_radians = np.radians(lat)
    normal_radius = _SEMI_MAJOR_METRES / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(lat_radians) ** 2)
    parallel_radius = normal_radius * np.cos(lat_radians)
    x = parallel_radius * np.cos(lon_radians)
    y = parallel_radius * np.sin(lon_radians)
    z = normal_radius * (1 - _ECCENTRICITY_SQUARED) * np.sin(lat_radians)
    return np.stack([x, y, z])


def lonlat_of(position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give the longitudes and latitudes of positions on the ellipsoid. This is the inverse of `earth_centred`.

    Parameters
    ----------
    position : numpy.ndarray
        X, Y and Z in metres, of shape (3, ...).

    Returns
    -------
    lon, lat : numpy.ndarray
        Degrees.
    """
    x, y, z = position
    lon = np.degrees(np.arctan2(y, x))
    lat = np.degrees(np.arctan2(z, np.hypot(x, y) * (1 - _ECCENTRICITY_SQUARED)))
    return lon, lat


def lattice_positions(crs: str, lattice: Lattice, window: Window) -> np.ndarray:
    """Give the Earth-centred positions of the centres of a window's cells.

    Parameters
    ----------
    crs : str
        The CRS of the lattice.
    lattice : Lattice
        The grid of cells.
    window : Window
        The cells that are wanted.

    Returns
    -------
    numpy.ndarray
        X, Y and Z in metres, of shape (3, rows, columns).
    """
    with np.errstate(invalid="ignore"):
        lon, lat = project(crs, LONLAT, *np.meshgrid(*lattice.centres(window)))
        return earth_centred(lon, lat)


def lattice_frames(crs: str, lattice: Lattice, window: Window) -> np.ndarray:
    """Measure how the grid's x and y change with a step east or north on the ground, at each cell.

    These four numbers carry both the convergence of the meridians and the scale factor, in any projection.

    Parameters
    ----------
    crs : str
        The CRS of the lattice.
    lattice : Lattice
        The grid of cells.
    window : Window
        The cells that are wanted.

    Returns
    -------
    numpy.ndarray of float32
        dx/d(east), dy/d(east), dx/d(north) and dy/d(north) in grid metres per ground metre, of shape (4, rows,
        columns).
    """
    positions = lattice_positions(crs, lattice, window.grow(1))
    along_x = (positions[:, 1:-1, 2:] - positions[:, 1:-1, :-2]) / (2 * lattice.cell)
    along_y = (positions[:, :-2, 1:-1] - positions[:, 2:, 1:-1]) / (2 * lattice.cell)

    # The unit vectors that point east and north at each cell.
    lon, lat = np.radians(lonlat_of(positions[:, 1:-1, 1:-1]))
    east = np.stack([-np.sin(lon), np.cos(lon), np.zeros_like(lon)])
    north = np.stack([-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)])

    # Ground metres per grid metre form a 2 × 2 matrix, whose inverse is the frame.
    east_per_x = (east * along_x).sum(0)
    east_per_y = (east * along_y).sum(0)
    north_per_x = (north * along_x).sum(0)
    north_per_y = (north * along_y).sum(0)
    with np.errstate(invalid="ignore", divide="ignore"):
        determinant = east_per_x * north_per_y - east_per_y * north_per_x
        inverse = np.stack([north_per_y, -north_per_x, -east_per_y, east_per_x]) / determinant
        return inverse.astype(np.float32)
