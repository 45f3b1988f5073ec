"""Sources published as tiles of whole degrees, named after their south-west corner."""

import threading
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from affine import Affine

from geowind.core.entries import Entry
from geowind.core.errors import GeowindError
from geowind.core.files import is_remote
from geowind.core.mirror import mirrored
from geowind.rasters.coverage import WHOLE_EARTH, Coverage
from geowind.rasters.datasets import AbsentError
from geowind.rasters.lattice import Bounds, Window
from geowind.rasters.projection import LONLAT, METRES_PER_DEGREE, project_mesh
from geowind.rasters.raster import ArrayRaster, Raster, open_raster

_MARGIN_DEGREES = 0.01  # Copernicus tiles overhang their degree by half a cell
# Longitude and latitude of some land on each continent, where a source of any size is likely to have a tile.
_LANDMARKS = np.array(
    [
        (-73.5, 45.5),
        (-114.5, 51.5),
        (-98.5, 38.5),
        (-47.5, -15.5),
        (8.5, 47.5),
        (36.5, -1.5),
        (77.5, 28.5),
        (116.5, 39.5),
        (149.5, -35.5),
    ]
)
_SMALL_BOX_METRES = 150_000  # hardly more than a tile is long, so nearly every tile under it crosses its edge
_MOST_ASKED = 121
"""How many tiles a server is asked for at each step of the search for one that exists."""
# A corner is packed into one number, in which the latitude has ample room on both sides of 0.
_LATITUDE_SLOTS = 1000
_LATITUDE_OFFSET = 500
# Each step of a run opens its sources anew, and need not ask again for the tiles that were found to be sea.
_known_sea: set[str] = set()


class Tile(NamedTuple):
    """One square of a tiled source.

    Attributes
    ----------
    west, south : int
        The longitude and latitude of its south-west corner, in degrees.
    size : int
        Its side, in degrees.
    """

    west: int
    south: int
    size: int

    @property
    def bounds(self) -> Bounds:
        """West, south, east and north, in degrees."""
        return self.west, self.south, self.west + self.size, self.south + self.size

    def neighbour(self, east: int, north: int) -> "Tile":
        """Give a nearby tile, across the date line if need be.

        Parameters
        ----------
        east, north : int
            How many tiles to the east and to the north it lies. They may be negative.

        Returns
        -------
        Tile
            The tile, whether or not it exists.
        """
        west = (self.west + east * self.size + 180) % 360 - 180
        return Tile(west, self.south + north * self.size, self.size)


class Tiles:
    """The tiles of one source, opened as they are needed. Threads may share them.

    A tile that does not exist is empty, provided that some other tile does exist.

    Parameters
    ----------
    entry : Entry
        The source. Its `uri` holds `{lat}` and `{lon}`, which become N45 and W074.

    Attributes
    ----------
    check_absent : callable or None
        Called with each absent tile that is needed. It raises if that tile cannot be taken as empty.

    Raises
    ------
    GeowindError
        If the source has no `finest_cell`, or if its `coverage` is not a box.
    """

    def __init__(self, entry: Entry) -> None:
        if not entry.finest_cell:
            raise GeowindError(f"{entry.label}: a tiled source needs `finest_cell`. Give its cell size in metres.")
        self.entry = entry
        self.cell = entry.finest_cell
        self.size = entry.tile_degrees or 1
        self.coverage = Coverage.of(entry)
        self.check_absent: Callable[[Tile], None] | None = None
        self._opened: dict[Tile, Raster | None] = {}
        self._opening: dict[Tile, threading.Lock] = {}
        self._example: Raster | None = None
        self._expected: list[Tile] = []
        self._searching = threading.Lock()

    def outline(self) -> Raster:
        """Describe the source without opening a tile.

        Returns
        -------
        Raster
            An empty raster of the whole Earth, with the tiles' cell size.
        """
        step = self.cell / METRES_PER_DEGREE
        transform = Affine(step, 0, -180, 0, -step, 90)
        extent = Window(0, 0, int(180 / step), int(360 / step))
        return ArrayRaster(np.empty((0, 0)), LONLAT, transform, extent, held=Window(0, 0, 0, 0))

    def address(self, tile: Tile) -> str:
        """Write the address of a tile.

        Parameters
        ----------
        tile : Tile
            The tile.

        Returns
        -------
        str
            Its path or URL.
        """
        lat = f"{'S' if tile.south < 0 else 'N'}{abs(tile.south):02}"
        lon = f"{'W' if tile.west < 0 else 'E'}{abs(tile.west):03}"
        return self.entry.uris[0].replace("{lat}", lat).replace("{lon}", lon)

    def under(self, crs: str, bounds: Bounds) -> list[Tile]:
        """List the tiles under a box. They are found from a mesh, so that the date line and the poles need no care.

        Parameters
        ----------
        crs : str
            The CRS of the box.
        bounds : tuple of float
            West, south, east and north.

        Returns
        -------
        list of Tile
            Those within the source's coverage, whether or not they exist.
        """
        west, south, east, north = bounds
        is_small = crs != LONLAT and max(east - west, north - south) < _SMALL_BOX_METRES
        lon, lat = project_mesh(crs, LONLAT, bounds, hollow=is_small)
        lon = np.stack([lon - _MARGIN_DEGREES, lon - _MARGIN_DEGREES, lon + _MARGIN_DEGREES, lon + _MARGIN_DEGREES])
        lat = np.stack([lat - _MARGIN_DEGREES, lat + _MARGIN_DEGREES, lat - _MARGIN_DEGREES, lat + _MARGIN_DEGREES])
        return self._tiles_at(lon, lat)

    def open(self, tile: Tile) -> Raster | None:
        """Open a tile, or give it as it was opened before.

        Parameters
        ----------
        tile : Tile
            The tile.

        Returns
        -------
        Raster or None
            None if there is no such tile.

        Raises
        ------
        GeowindError
            If it exists but cannot be read.
        """
        with self._opening.setdefault(tile, threading.Lock()):  # so that two threads do not both ask the server
            if tile not in self._opened:
                uri = self.address(tile)
                try:
                    may_exist = mirrored(uri) not in _known_sea if is_remote(uri) else Path(uri).exists()
                    raster = open_raster(self.entry, uri) if may_exist else None
                except AbsentError:
                    raster = None
                self._example = self._example or raster
                self._opened[tile] = raster
        return self._opened[tile]

    def near(self, crs: str, bounds: Bounds) -> list[Raster]:
        """Open the tiles under a box.

        Parameters
        ----------
        crs : str
            The CRS of the box.
        bounds : tuple of float
            West, south, east and north.

        Returns
        -------
        list of Raster
            One raster for each tile that exists. Over the open sea there is none.

        Raises
        ------
        GeowindError
            If the source has no tile at all, or lacks one that `check_absent` requires.
        """
        rasters = {tile: self.open(tile) for tile in self.under(crs, bounds)}
        for tile, raster in rasters.items():
            if raster is None:
                self.find_example(tile)
                if self.check_absent:
                    self.check_absent(tile)
                    _known_sea.add(mirrored(self.address(tile)))
        return [raster for raster in rasters.values() if raster]

    def expect(self, lon: np.ndarray, lat: np.ndarray) -> None:
        """Note the places that will be asked for, so that `find_example` tries them whichever comes first.

        Parameters
        ----------
        lon, lat : numpy.ndarray
            Degrees.
        """
        self._expected = self._tiles_at(np.asarray(lon, float), np.asarray(lat, float))

    def find_example(self, start: Tile | None = None) -> Raster:
        """Find any tile that opens. That tells the open sea from a wrong address, for both answer 404.

        Parameters
        ----------
        start : Tile, optional
            A tile around which to look.

        Returns
        -------
        Raster
            The first tile that opened.

        Raises
        ------
        GeowindError
            If none is found.
        """
        with self._searching:
            if self._example:
                return self._example
            tried = []
            for tile in self._candidates(start):
                if raster := self.open(tile):
                    return raster
                tried.append(tile)
        remedy = "Check `uri` and `tile_degrees`: {lat} and {lon} become the south-west corner, as in N45 and W074."
        example = self.address(start or tried[0])
        if not is_remote(example):
            raise GeowindError(f"{self.entry.label}: no tile exists, neither {example} nor any other. {remedy}")
        raise GeowindError(
            f"{self.entry.label}: no tile opens. The server answers 404 for all {len(set(tried))} that were tried, "
            f"such as {example}. {remedy} If the tiles cover one region only, give its box as `coverage`."
        )

    def _candidates(self, start: Tile | None) -> Iterator[Tile]:
        """Give the tiles that may exist, likeliest first. On a disk all are tried; on a server, a few hundred."""
        limit = _MOST_ASKED if is_remote(self.entry.uris[0]) else None
        yield from self._tiles_at(*_LANDMARKS.T)
        yield from self._expected
        if start:
            yield from islice(self._outward(start.west, start.south), limit)
        if limit is None or self.coverage != WHOLE_EARTH:
            west, south, east, north = self.coverage
            yield from islice(self._outward((west + east) / 2, (south + north) / 2), limit)

    def _outward(self, lon: float, lat: float) -> Iterator[Tile]:
        """Give every tile of the coverage, in growing squares around a place."""

        def distance(tile: Tile) -> float:
            return max(abs((tile.west - lon + 180) % 360 - 180), abs(tile.south - lat))

        every_degree = np.meshgrid(np.arange(-179.5, 180), np.arange(-89.5, 90))
        return iter(sorted(self._tiles_at(*every_degree), key=distance))

    def _tiles_at(self, lon: np.ndarray, lat: np.ndarray) -> list[Tile]:
        """List the tiles of the coverage that hold some places, each once, from west to east."""
        finite = np.isfinite(lon) & np.isfinite(lat)
        west = (np.floor(lon[finite] / self.size) * self.size).astype(int)
        south = (np.floor(lat[finite] / self.size) * self.size).astype(int)
        # One number for each corner, which is many times faster to make unique than a pair.
        lon_numbers = (west + 180) % 360
        lat_numbers = south + _LATITUDE_OFFSET
        corners = np.unique(lon_numbers * _LATITUDE_SLOTS + lat_numbers)
        tiles = []
        for corner in corners.tolist():
            lon_number, lat_number = divmod(corner, _LATITUDE_SLOTS)
            tiles.append(Tile(lon_number - 180, lat_number - _LATITUDE_OFFSET, self.size))
        return [tile for tile in tiles if self.coverage.meets(tile.bounds)]
