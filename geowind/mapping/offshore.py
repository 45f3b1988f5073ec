"""The cells that `grid.offshore_km` adds to a map."""

import numpy as np
import shapely
from affine import Affine

from geowind.covariates.landscape import LAND_WATER, Landscape, Survey, Water
from geowind.covariates.neighbourhoods.windows import window_means
from geowind.covariates.surface.distances import distance_to_land
from geowind.covariates.surface.waters import WIDE_WATER_WINDOW, water_share
from geowind.rasters.lattice import Lattice, Window
from geowind.rasters.polygons import Shapes
from geowind.rasters.projection import LONLAT, project

_LONGEST_SEGMENT = 20_000  # m of the area's outline that are judged together
_NEAR_WINDOW = 20_000  # m
_LEAST_SEA_SHARE = 0.02  # of that window, on a coast
_ISLET_WATER_SHARE = 0.75
_GREAT_LAKE_SHARE = 0.2  # of the wide window
_FRINGE = 4000  # m; an outline such as Natural Earth's may lie this far inside the shore
_RELATIVE_TOLERANCE = 0.01


def _lake_is_great(survey: Survey) -> np.ndarray:
    mask = survey.landscape.pyramid(LAND_WATER)
    return window_means(survey, mask, [Water.LAKE], WIDE_WATER_WINDOW)[0] > _GREAT_LAKE_SHARE


class CoastalWaters:
    """The water within some metres of an area's coast. Its borders on land reach no water, however near that is."""

    def __init__(self, area: Shapes | None, distance: float, landscape: Landscape) -> None:
        self._distance = distance
        self._landscape = landscape
        self.reach: Shapes | None = None
        self._fringe: Shapes | None = None
        if area:
            coast, scale_factors = self._coast(area)
            radii = distance * scale_factors
            self.reach = Shapes(shapely.get_parts(shapely.union_all(shapely.buffer(coast, radii))))
            self._fringe = Shapes(shapely.buffer(coast, np.minimum(radii, _FRINGE), quad_segs=2))

    def _coast(self, area: Shapes) -> tuple[np.ndarray, np.ndarray]:
        """Find the pieces of the outline that run by the sea or a great lake, and the grid's scale factor at each."""
        simple = shapely.simplify(area.polygons, _RELATIVE_TOLERANCE * self._distance)
        rings = shapely.get_rings(shapely.get_parts(shapely.segmentize(simple, _LONGEST_SEGMENT)))
        corners, ring = shapely.get_coordinates(rings, return_index=True)
        segments = np.stack([corners[:-1], corners[1:]], axis=1)[ring[:-1] == ring[1:]]
        lon, lat = project(self._landscape.crs, LONLAT, *segments.mean(axis=1).T)

        def judge(survey: Survey) -> np.ndarray:
            sea_share = window_means(survey, survey.landscape.pyramid(LAND_WATER), [Water.SEA], _NEAR_WINDOW)[0]
            return np.array([(sea_share > _LEAST_SEA_SHARE) | _lake_is_great(survey), survey.scale_factor])

        is_coast, scale_factors = self._landscape.at_points(lon, lat, judge)
        return shapely.linestrings(segments)[is_coast > 0], scale_factors[is_coast > 0]

    def cells(self, lattice: Lattice, window: Window, in_area: np.ndarray) -> np.ndarray:
        """Say which cells to map, of shape (rows, columns). With no area, the coast is that of all the land."""
        survey = self._landscape.cells(lattice, window)
        if not (self.reach and self._fringe):
            return (distance_to_land(survey, 2 * self._distance) <= self._distance).reshape(window.shape)
        transform = Affine.scale(lattice.cell, -lattice.cell)
        beyond = (self.reach.rasterise(transform, window) > 0) & ~in_area
        if not beyond.any():
            return in_area
        is_lake = survey.finest(self._landscape.pyramid(LAND_WATER), Water.LAKE) > 0.5
        is_islet = water_share(survey, _NEAR_WINDOW) > _ISLET_WATER_SHARE
        is_water = survey.is_sea | (is_lake & _lake_is_great(survey)) | is_islet
        in_fringe = self._fringe.rasterise(transform, window) > 0
        return in_area | (beyond & (is_water.reshape(window.shape) | in_fringe))
