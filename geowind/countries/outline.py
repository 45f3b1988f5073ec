"""A country's ground, from Natural Earth's outlines."""

from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from geowind.core.errors import GeowindError, suggestion
from geowind.core.text import plain
from geowind.rasters.distortion import suitable_crs
from geowind.rasters.lattice import Bounds
from geowind.rasters.projection import LONLAT, earth_centred, lonlat_of, unwrapped
from geowind.rasters.vector_files import vector_address

_CODE = "ADM0_A3"
_NAME = "ADMIN"
_OTHER_NAMES = ("NAME", "NAME_LONG", "NAME_EN", "NAME_FR")
_WIDEST_STRAIT = 400_000.0  # m; a part that lies farther from the rest is a distant territory
_COAST_ERROR = 10_000.0  # m; the outline is widened by this at sea, so that the shoreline decides where the land ends
_LONGEST_EDGE_DEGREES = 0.05  # so that a border along a parallel stays on it
_SMALLEST_NAMED = 1e9  # m², of a territory that is left out


@dataclass(frozen=True)
class Country:
    """One country among the others. Its geometries are in `crs`."""

    code: str
    name: str
    crs: str
    land: shapely.Geometry  # as Natural Earth draws it, without its distant territories
    mapped_land: shapely.Geometry  # the part of that within the bounds
    neighbours: gpd.GeoSeries  # the parts of the other countries nearby, by their codes
    left_out: list[tuple[float, float]]  # a lon and a lat in each large territory that is not part of `land`

    def area_to_map(self) -> shapely.Geometry:
        """Give the land with a margin at sea. Along a border with another country it has none."""
        widened = self.land.simplify(_COAST_ERROR / 10).buffer(_COAST_ERROR, quad_segs=2)
        abroad = self.neighbours[self.neighbours.intersects(widened)]
        return widened.difference(abroad.union_all()).union(self.land)

    def codes_at(self, points: gpd.GeoSeries) -> list[str]:
        """List the other countries in which some points lie, or off whose coasts, with the most points first."""
        abroad = points[~points.intersects(self.land)]
        _, nearest = self.neighbours.sindex.nearest(abroad, return_all=False, max_distance=_COAST_ERROR)
        return self.neighbours.index[nearest].value_counts().index.tolist()


def find_country(path: Path, wanted: str, bounds: Bounds | None) -> Country:
    """Look a country up in Natural Earth's file, by its code or its name. `bounds` may choose a distant territory."""
    world = _read_world(path)
    code, name = _identify(world, wanted)
    parts = world.set_index(_CODE).geometry.make_valid().explode().explode()
    parts = parts[parts.geom_type == "Polygon"].segmentize(_LONGEST_EDGE_DEGREES)
    own = parts[parts.index == code].reset_index(drop=True)

    in_bounds = own.intersection(_box(bounds)) if bounds else own
    if in_bounds.is_empty.all():
        raise GeowindError(f"The bounds {bounds} hold no part of {name}. Give degrees as west,south,east,north.")
    is_kept = _connected(own, int(_areas(in_bounds).argmax())) | (bool(bounds) & ~in_bounds.is_empty.to_numpy())
    # A part has the CRS of the whole if there is one, so that maps of different parts line up.
    crs = suitable_crs(*_vertices(own[is_kept]))
    if crs is None and bounds:
        own = own.intersection(_box(bounds).buffer(2))
        is_kept &= ~own.is_empty.to_numpy()
        crs = suitable_crs(*_vertices(own[is_kept]))
    if crs is None:
        raise GeowindError(f"{name} is too large for one map in true metres. Map it in parts, with --bounds.")

    distant = own[~is_kept & (_areas(own) > _SMALLEST_NAMED)].representative_point()
    return Country(
        code=code,
        name=name,
        crs=crs,
        land=own[is_kept].to_crs(crs).make_valid().union_all(),
        mapped_land=in_bounds[is_kept].to_crs(crs).make_valid().union_all(),
        neighbours=_around(parts[parts.index != code], own[is_kept]).to_crs(crs).make_valid(),
        left_out=[] if bounds else [(point.x, point.y) for point in distant],
    )


def _read_world(path: Path) -> gpd.GeoDataFrame:
    try:
        world = gpd.read_file(vector_address(path))
    except (RuntimeError, ValueError) as error:
        raise GeowindError(f"{path}: cannot be read as polygons ({error}). Delete it, and try again.") from None
    if not {_CODE, _NAME} <= set(world.columns):
        raise GeowindError(f"{path}: it lacks the columns {_CODE} and {_NAME}. Give Natural Earth's own countries.")
    return world.set_crs(LONLAT, allow_override=True)


def _identify(world: gpd.GeoDataFrame, wanted: str) -> tuple[str, str]:
    """Give the code and the name of the country that a user means."""
    for column in (_CODE, _NAME, *(name for name in _OTHER_NAMES if name in world)):
        matches = world[world[column].fillna("").map(plain) == plain(wanted)]
        if len(matches) and plain(wanted):
            return matches[_CODE].iloc[0], matches[_NAME].iloc[0]
    hint = suggestion(wanted, [*world[_NAME], *world[_CODE]])
    raise GeowindError(f"Natural Earth has no country '{wanted}'. Give its name or its code, such as CHE. {hint}")


def _box(bounds: Bounds) -> shapely.Geometry:
    """Give some bounds as polygons in degrees. They may cross the antimeridian."""
    west, south, east, north = unwrapped(bounds)
    if not (west < east and -90 <= south < north <= 90):
        raise GeowindError(f"Bounds {bounds} are not a box. Give degrees as west,south,east,north.")
    boxes = [shapely.box(west + turn, south, east + turn, north) for turn in (-360, 0, 360)]
    return shapely.union_all(boxes).segmentize(_LONGEST_EDGE_DEGREES)


def _areas(parts: gpd.GeoSeries) -> np.ndarray:
    """Give areas in m², from a cylindrical equal-area projection."""
    return parts.to_crs("EPSG:6933").area.to_numpy()


def _vertices(parts: gpd.GeoSeries) -> np.ndarray:
    """Give the longitudes and latitudes of at most some thousands of vertices, as (2, vertices)."""
    vertices = shapely.get_coordinates(parts.to_numpy())
    return vertices[:: len(vertices) // 5000 + 1].T


def _connected(parts: gpd.GeoSeries, main: int) -> np.ndarray:
    """Mark the parts that can be reached from the main one without crossing a wider sea than `_WIDEST_STRAIT`."""
    centre = parts.iloc[main].representative_point()
    shapes = parts.to_crs(f"+proj=aeqd +lon_0={centre.x} +lat_0={centre.y}").convex_hull.to_numpy()
    is_reached = np.arange(len(parts)) == main
    while True:
        is_near = shapely.dwithin(shapes, shapely.union_all(shapes[is_reached]), _WIDEST_STRAIT)
        if is_near.sum() == is_reached.sum():
            return is_reached
        is_reached = is_near


def _around(others: gpd.GeoSeries, own: gpd.GeoSeries) -> gpd.GeoSeries:
    """Keep what lies within 5° of latitude of a country's box, since its CRS may fail on the far side of the Earth."""
    lon, lat = _vertices(own)
    centre_lon, _ = lonlat_of(earth_centred(lon, lat).mean(1))
    eastward = (lon - centre_lon + 180) % 360 - 180
    west = centre_lon + eastward.min() - 10
    east = centre_lon + eastward.max() + 10
    box = _box((float(west), max(lat.min() - 5, -90), float(east), min(lat.max() + 5, 90)))
    nearby = others[others.intersects(box)].intersection(box)
    return nearby[~nearby.is_empty]
