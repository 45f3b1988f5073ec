"""A study's rasters as pyramids, and a survey of them at some places."""

import threading
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from geowind.core.entries import Entry
from geowind.core.errors import GeowindError, listing
from geowind.core.files import fingerprint, is_remote
from geowind.core.threads import core_count, in_threads
from geowind.covariates.origins import Origins, Reading
from geowind.covariates.surface.legends import Legend, read_legend
from geowind.covariates.terrain.whitebox import Tool, tool_pyramid
from geowind.rasters.contours import ContourRaster, is_contour_map
from geowind.rasters.coverage import Coverage
from geowind.rasters.elevation import checked_heights, stated_metres
from geowind.rasters.inspection import corrections, inspect_source
from geowind.rasters.lattice import Lattice, Window, z_order
from geowind.rasters.missing_tiles import SeaCheck
from geowind.rasters.places import Cells, Points, PointsOrCells
from geowind.rasters.polygons import is_vector
from geowind.rasters.projection import lattice_frames, lattice_positions
from geowind.rasters.pyramid import BlockCache, Moment, Pyramid
from geowind.rasters.raster import open_rasters
from geowind.rasters.reanalysis import quantile_raster
from geowind.rasters.roles import RasterEntry, Role, in_role
from geowind.rasters.shorelines import reads_coarsely, shore_raster
from geowind.rasters.sources import WarpedSource, finest_cell
from geowind.rasters.tiles import Tiles

T = TypeVar("T")
P = TypeVar("P", bound=Pyramid)
ELEVATION = "elevation"
LAND_COVER = "land_cover"
LAND_WATER = "land_water"
TEMPERATURE = "air temperature"
"""A source for air density alone. No covariate can have a name with a space."""
SEA_WIND = "sea wind"
"""A source for open water alone."""
ROLES = (ELEVATION, LAND_COVER, LAND_WATER, TEMPERATURE, SEA_WIND)
"""Any other source is an extra covariate."""
_ROLE_OF = {
    ELEVATION: Role.ELEVATION,
    LAND_COVER: Role.LAND_COVER,
    LAND_WATER: Role.LAND_WATER,
    TEMPERATURE: Role.TEMPERATURE,
    SEA_WIND: Role.SEA_WIND,
}
# Interpolating positions on this lattice misplaces a point by under 1 m.
_GEOMETRY_LATTICE = Lattice(4000.0)
_CERTAINLY_LAND_METRES = 2.0
# Points are surveyed in batches, each within a few squares of ground.
_SQUARE_CELLS = 256
_SQUARES_PER_BATCH = 8
_POINTS_PER_BATCH = 50_000


class Cover(IntEnum):
    """The channels of the land-cover pyramid: the mean of ln z₀, and the shares of forest and of water."""

    LOG_ROUGHNESS = 1
    FOREST = 2
    WATER = 3


class Water(IntEnum):
    """The channels of the land-water pyramid: the shares of sea, of lake and of either."""

    SEA = 1
    LAKE = 2
    ANY = 3


@dataclass(frozen=True)
class Sources:
    """The description of a landscape. It is small, so that it can travel to a cluster's workers.

    Attributes
    ----------
    crs : str
        The projected CRS of the pyramids.
    entries : mapping of str to Entry
        The sources, each under one of `ROLES` or under the name of an extra covariate.
    tools : mapping of str to Tool
        The Whitebox tools, each under the name of its covariate.
    mask_follows_dem : bool
        Whether a polygon mask takes the DEM's `finest_cell`. Models of formats 1 to 3 were fitted without that.
    """

    crs: str
    entries: Mapping[str, Entry] = field(default_factory=dict)
    tools: Mapping[str, Tool] = field(default_factory=dict)
    mask_follows_dem: bool = True

    def in_roles(self) -> dict[str, RasterEntry]:
        """Give each source the role that its name stands for.

        Returns
        -------
        dict of str to RasterEntry
            The entries, under the same names.
        """
        return {name: in_role(entry, _ROLE_OF.get(name, Role.EXTRA)) for name, entry in self.entries.items()}

    def corrections(self) -> dict[str, list[str]]:
        """Find the sources that the first release misread.

        Returns
        -------
        dict of str to list of str
            For each of those sources, what is now read otherwise.
        """
        by_source = {name: corrections(entry) for name, entry in self.in_roles().items()}
        return {name: changes for name, changes in by_source.items() if changes}

    def fingerprints(self) -> dict[str, str]:
        """Identify the content and settings of each source and tool.

        Returns
        -------
        dict of str to str
            A fingerprint under each name.
        """
        fingerprints = {name: entry.fingerprint() for name, entry in self.entries.items()}
        for name, changes in self.corrections().items():
            fingerprints[name] = fingerprint(fingerprints[name], changes)
        for name, tool in self.tools.items():
            fingerprints[name] = fingerprint(tool.model_dump())
        return fingerprints

    def open(self) -> "Landscape":
        """Open and check the sources.

        Returns
        -------
        Landscape
            Their pyramids, whose blocks are built as they are needed.

        Raises
        ------
        GeowindError
            If a source cannot be read, or has a wrong legend, unit or code for gaps.
        """
        origins = Origins(self.crs, self.entries, self.tools, self.mask_follows_dem)
        sources: dict[str, WarpedSource] = {}
        for name, entry in self.in_roles().items():
            inspect_source(entry)
            tiles = Tiles(entry) if entry.tile_degrees else None
            overviews = entry.uses_overviews
            if tiles:
                rasters: list[Any] = [tiles.outline()]
            elif is_contour_map(entry):
                rasters = [ContourRaster(entry)]
            elif entry.quantile:
                rasters = [quantile_raster(entry, entry.quantile)]
            elif name == LAND_WATER and is_vector(entry):
                dem = sources[ELEVATION]
                follows_dem = self.mask_follows_dem and self.entries[ELEVATION].finest_cell
                cell = entry.finest_cell or (dem.cell if follows_dem else dem.rasters[0].cell)
                rasters = [shore_raster(entry, cell, dem.rasters)]
                overviews = reads_coarsely(entry) or (overviews and is_remote(entry.uris[0]))
            else:
                rasters = open_rasters(entry)
            sources[name] = WarpedSource(
                rasters,
                self.crs,
                finest=Lattice(entry.finest_cell or finest_cell(rasters)),
                fill=entry.fill,
                overviews=overviews,
                tiles=tiles,
                coverage=Coverage.of(entry),
            )
        return Landscape(self.crs, sources, self.entries, self.tools, origins=origins)


class Landscape:
    """Open sources and their pyramids. Threads may share one.

    Parameters
    ----------
    crs : str
        The projected CRS of the pyramids.
    sources : mapping of str to WarpedSource
        The open rasters of each source.
    entries : mapping of str to Entry
        The description of each source, under the same names.
    tools : mapping of str to Tool, optional
        The Whitebox tools, which run on the elevation.
    exact : bool
        Whether every scale is computed on the finest level.
    origins : Origins, optional
        The state of the sources. With it, the pyramids are also kept on disk.

    Attributes
    ----------
    cache : BlockCache
        The blocks in memory, of all the pyramids.

    Raises
    ------
    GeowindError
        If a legend, a unit or a tool is wrong.
    """

    def __init__(
        self,
        crs: str,
        sources: Mapping[str, WarpedSource],
        entries: Mapping[str, Entry],
        tools: Mapping[str, Tool] | None = None,
        exact: bool = False,
        origins: Origins | None = None,
    ) -> None:
        self.origins = origins
        self.tools = tools or {}
        self.exact = exact
        self.crs = crs
        self.sources = sources
        self.entries = entries
        self.cache = BlockCache()
        self._pyramids: dict[Hashable, Any] = {}
        self._lock = threading.RLock()
        for name in (*sources, *self.tools):
            self.pyramid(name)  # lazy, but it checks legends and units now
        for name in (ELEVATION, LAND_COVER, LAND_WATER):
            if name in sources:
                self._check_absent_tiles(name)

    @cached_property
    def legend(self) -> Legend:
        """The legend of the land cover."""
        return read_legend(self.entries[LAND_COVER])

    @cached_property
    def roughness_classes(self) -> np.ndarray:
        """The distinct roughness lengths of the legend, in metres, from the smoothest up."""
        return np.unique([kind.roughness for kind in self.legend.kinds])

    def pyramid(self, name: str) -> Pyramid:
        """Give the pyramid of a source or a tool.

        Parameters
        ----------
        name : str
            Its name, such as `ELEVATION`.

        Returns
        -------
        Pyramid
            Its channels are those of `Cover` for land cover, of `Water` for the mask, and otherwise of `Moment`.
        """
        return self.derived(name, partial(self._source_pyramid, name))

    def roughness_shares(self) -> Pyramid:
        """Give the pyramid of the share of each roughness length.

        It is apart from that of the land cover, because it has many channels and few studies need it.

        Returns
        -------
        Pyramid
            From channel 1, the share of each of `roughness_classes`.
        """
        roughness_of_kinds = np.array([kind.roughness for kind in self.legend.kinds])
        table = roughness_of_kinds == self.roughness_classes[:, None]
        build = partial(self.sources[LAND_COVER].shares, self.cache, self.legend.classify, table)
        return self.derived(Reading(LAND_COVER, "roughness shares"), build)

    def derived(self, key: Hashable, build: Callable[[], P]) -> P:
        """Give the pyramid that is kept under a key, and make it at its first use.

        Parameters
        ----------
        key : hashable
            Together with the sources, it must say all that the pyramid depends on, since it names its folder on disk.
        build : callable
            Makes the pyramid.

        Returns
        -------
        Pyramid
            The same object at every call with that key.
        """
        with self._lock:
            if key not in self._pyramids:
                self._pyramids[key] = build()
                self._pyramids[key].exact = self.exact
                self._pyramids[key].files = self.origins.files(key) if self.origins else None
            return self._pyramids[key]

    def prefer_disk(self, memory: int) -> None:
        """Keep every level on disk from now on, and fewer blocks in memory.

        A map reads each fine block once, so it does not save them. A viewer returns to the same ground for hours.

        Parameters
        ----------
        memory : int
            The bytes that blocks may take in memory.
        """
        self.cache.resize(memory)
        if not self.origins:
            return
        self.origins.first_local_level = 0
        with self._lock:
            for key, pyramid in self._pyramids.items():
                pyramid.files = self.origins.files(key)

    def check_kept(self, x: float, y: float) -> None:
        """Read each remote source again at one place, and discard what is kept if any has changed there.

        Parameters
        ----------
        x, y : float
            The place, in metres in the landscape's CRS.
        """
        if not all(self.pyramid(name).matches_source(x, y) for name in self.sources):
            self.discard_kept()

    def discard_kept(self) -> None:
        """Forget the blocks of these sources, and of all that is derived from them, in memory and on disk."""
        self.cache.clear()
        if self.origins:
            self.origins.discard()

    def cells(self, lattice: Lattice, window: Window) -> "Survey":
        """Survey the centres of a window's cells.

        Parameters
        ----------
        lattice : Lattice
            The grid of cells.
        window : Window
            The cells that are wanted.

        Returns
        -------
        Survey
            Its places are the cells, row by row.
        """
        return Survey(self, Cells(*lattice.centres(window)))

    def at_points(self, lon: np.ndarray, lat: np.ndarray, work: "Callable[[Survey], np.ndarray]") -> np.ndarray:
        """Evaluate a function of a survey at scattered points, in threads.

        Nearby points are surveyed together, so that their blocks stay in the cache.

        Parameters
        ----------
        lon, lat : numpy.ndarray
            Longitudes and latitudes, in degrees.
        work : callable
            Takes the survey of a batch of points, and gives an array of shape (values, places).

        Returns
        -------
        numpy.ndarray
            The results, of shape (values, points), in the order of the input.
        """
        for source in self.sources.values():
            if source.tiles:
                source.tiles.expect(lon, lat)
        points = Points.from_lonlat(lon, lat, self.crs)

        square_side = _SQUARE_CELLS * self.sources[ELEVATION].finest.cell
        squares = z_order(points.y // square_side, points.x // square_side)
        order = np.argsort(squares, kind="stable")
        _, square_ranks = np.unique(squares[order], return_inverse=True)
        batch_numbers = square_ranks // _SQUARES_PER_BATCH + np.arange(len(order)) // _POINTS_PER_BATCH
        batches = np.split(order, np.flatnonzero(np.diff(batch_numbers)) + 1)

        def work_on(batch: np.ndarray) -> np.ndarray:
            return work(Survey(self, Points(points.x[batch], points.y[batch])))

        results = in_threads(work_on, batches, "Points")
        with self.cache.lending(core_count() - len(batches)):
            return np.hstack(list(results))[:, np.argsort(order)]

    def water(self) -> tuple[Pyramid, int]:
        """Choose the best source of water: the land-water mask if there is one, or else the land cover.

        Returns
        -------
        pyramid : Pyramid
            The source's pyramid.
        channel : int
            Its channel that holds the share of sea and lake.
        """
        if LAND_WATER in self.sources:
            return self.pyramid(LAND_WATER), Water.ANY
        return self.pyramid(LAND_COVER), Cover.WATER

    def _check_absent_tiles(self, name: str) -> None:
        """If a tiled source's `fill` stands for the sea, let it stand for nothing else."""
        source = self.sources[name]
        if source.tiles is None or source.fill is None:
            return
        is_land = partial(self._is_land, name)
        if not is_land(np.full(1, source.fill, np.float32))[0]:
            mask = None if name == LAND_WATER else self.sources.get(LAND_WATER)
            source.tiles.check_absent = SeaCheck(source.tiles, is_land, mask)

    def _is_land(self, name: str, values: np.ndarray) -> np.ndarray:
        """Say which values of the elevation, the land cover or the mask are certainly land."""
        if name == ELEVATION:
            return values * stated_metres(self.entries[name]) > _CERTAINLY_LAND_METRES
        if name == LAND_COVER:
            dry_kinds = [number for number, kind in enumerate(self.legend.kinds) if kind.water < 0.5]
            return np.isin(self.legend.classify(values), dry_kinds)
        return values == 1

    def _source_pyramid(self, name: str) -> Pyramid:
        if name in self.tools:
            return tool_pyramid(name, self.tools[name], self.pyramid(ELEVATION), self.crs)
        source = self.sources[name]
        entry = self.entries[name]
        if name == LAND_COVER:
            roughness, forest, water = np.array(self.legend.kinds).T
            table = np.vstack([np.log(roughness), forest, water])
            return source.shares(self.cache, self.legend.classify, table)
        if name == LAND_WATER:
            # One row for each channel of `Water`, and one column for each code: ocean, land and lake.
            table = np.array([[1.0, 0, 0], [0, 0, 1], [1, 0, 1]])
            return source.shares(self.cache, partial(_checked_mask, entry), table)
        if name == ELEVATION:
            stated_metres(entry)  # it refuses an unknown unit
            return source.values(self.cache, partial(checked_heights, entry))
        return source.values(self.cache)


def _checked_mask(entry: Entry, codes: np.ndarray) -> np.ndarray:
    """Refuse a land-water raster that holds other codes than 0, 1 and 2."""
    invalid = (codes != 0) & (codes != 1) & (codes != 2) & ~np.isnan(codes)
    if invalid.any():
        raise GeowindError(
            f"{entry.label}: it holds the values {listing(f'{code:g}' for code in np.unique(codes[invalid]))}. "
            "A land-water raster has 0 for ocean, 1 for land and 2 for lake: recode it, or declare `nodata`."
        )
    return codes


class Survey:
    """A landscape seen from some places. It remembers the work that several covariates share.

    Parameters
    ----------
    landscape : Landscape
        The open sources.
    places : Points or Cells
        The places, in the landscape's CRS.
    """

    def __init__(self, landscape: Landscape, places: PointsOrCells) -> None:
        self.landscape = landscape
        self.places = places
        self._memory: dict[Hashable, Any] = {}

    def remember(self, key: Hashable, work: Callable[[], T]) -> T:
        """Do some work once, and keep its result until `forget` is called.

        Parameters
        ----------
        key : hashable
            What identifies the result.
        work : callable
            Computes it.

        Returns
        -------
        object
            What `work` gave at the first call with this key.
        """
        if key not in self._memory:
            self._memory[key] = work()
        return self._memory[key]

    def forget(self) -> None:
        """Free the results that `remember` has kept."""
        self._memory.clear()

    def finest(self, pyramid: Pyramid, channel: int) -> np.ndarray:
        """Interpolate one channel of a pyramid's finest level at the places.

        Parameters
        ----------
        pyramid : Pyramid
            The pyramid.
        channel : int
            Its channel.

        Returns
        -------
        numpy.ndarray
            One value for each place.
        """
        return self.places.sample(pyramid.finest, lambda window: pyramid.read(0, window, [channel]))[0]

    @cached_property
    def elevation(self) -> np.ndarray:
        """The elevation of each place in metres, or NaN where the DEM has none."""
        return self.finest(self.landscape.pyramid(ELEVATION), Moment.MEAN)

    @cached_property
    def is_sea(self) -> np.ndarray:
        """Which places the land-water mask calls sea. Without a mask, none is."""
        if LAND_WATER not in self.landscape.sources:
            return np.zeros(self.places.size, bool)
        return self.finest(self.landscape.pyramid(LAND_WATER), Water.SEA) > 0.5

    @cached_property
    def position(self) -> np.ndarray:
        """The Earth-centred coordinates of the places in metres, of shape (3, places)."""
        return self.places.sample(_GEOMETRY_LATTICE, partial(lattice_positions, self.landscape.crs, _GEOMETRY_LATTICE))

    @cached_property
    def frame(self) -> np.ndarray:
        """Grid metres per ground metre along east and north, of shape (4, places), as in `lattice_frames`."""
        return self.places.sample(_GEOMETRY_LATTICE, partial(lattice_frames, self.landscape.crs, _GEOMETRY_LATTICE))

    @cached_property
    def scale_factor(self) -> np.ndarray:
        """Grid metres per ground metre at each place, as the square root of the ratio of areas."""
        x_east, y_east, x_north, y_north = self.frame
        return np.sqrt(np.abs(x_east * y_north - y_east * x_north))

    def smooth(self, function: Callable[[np.ndarray], np.ndarray], spacing: float) -> np.ndarray:
        """Evaluate a slowly varying function of position on a coarse lattice, and interpolate it at the places.

        Parameters
        ----------
        function : callable
            Takes Earth-centred positions of shape (3, n), and gives values of shape (values, n).
        spacing : float
            The side of the lattice's cells, in metres.

        Returns
        -------
        numpy.ndarray of float32
            The values, of shape (values, places).
        """
        lattice = Lattice(spacing)

        def on_lattice(window: Window) -> np.ndarray:
            positions = lattice_positions(self.landscape.crs, lattice, window)
            return function(positions.reshape(3, -1)).astype(np.float32).reshape(-1, *window.shape)

        return self.places.sample(lattice, on_lattice)
