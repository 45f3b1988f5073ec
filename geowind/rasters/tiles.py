"""Sources published as tiles of whole degrees, named after their south-west corner."""

from pathlib import Path

import numpy as np
from affine import Affine

from geowind.core.entries import Entry
from geowind.core.errors import GeowindError
from geowind.core.files import is_remote
from geowind.rasters.lattice import Bounds, Window
from geowind.rasters.projection import LONLAT, METRES_PER_DEGREE, project
from geowind.rasters.sheets import AbsentError, ArraySheet, Sheet, open_sheet

_MARGIN = 0.01  # Copernicus tiles overhang their degree by half a cell


class Tiles:
    """The entry's `uri` holds `{lat}` and `{lon}`, which become N45 and W074. A tile that does not exist is empty."""

    def __init__(self, entry: Entry) -> None:
        if not entry.finest_cell:
            raise GeowindError(f"{entry.label}: a tiled source needs `finest_cell`. Give its cell size in metres.")
        self.entry, self.cell, self.size = entry, entry.finest_cell, entry.tile_degrees or 1
        self._opened: dict[str, Sheet | None] = {}

    def outline(self) -> Sheet:
        """An empty sheet of the whole Earth with the tiles' cell size."""
        step = self.cell / METRES_PER_DEGREE
        extent = Window(0, 0, int(180 / step), int(360 / step))
        return ArraySheet(np.empty((0, 0)), LONLAT, Affine(step, 0, -180, 0, -step, 90), extent, Window(0, 0, 0, 0))

    def addresses(self, crs: str, bounds: Bounds) -> list[str]:
        """Of the tiles under a box, found from a mesh over it, so that the date line and the poles need no care."""
        lon, lat = project(crs, LONLAT, *np.meshgrid(np.linspace(*bounds[::2], 129), np.linspace(*bounds[1::2], 129)))
        places = np.array([lon, lat])[:, np.isfinite(lon + lat)]
        nudged = np.hstack(
            [places + np.array([[east], [north]]) for east in (-_MARGIN, _MARGIN) for north in (-_MARGIN, _MARGIN)]
        )
        west, south = (np.floor(nudged / self.size) * self.size).astype(int)
        corners = np.unique(((west + 180) % 360) * 1000 + south + 100)
        names = (
            (f"{'NS'[y < 0]}{abs(y):02}", f"{'EW'[x < 0]}{abs(x):03}")
            for x, y in zip((corners // 1000 - 180).tolist(), (corners % 1000 - 100).tolist(), strict=True)
        )
        return [self.entry.uris[0].replace("{lat}", lat).replace("{lon}", lon) for lat, lon in names]

    def open(self, uri: str) -> Sheet | None:
        if uri not in self._opened:
            try:
                self._opened[uri] = open_sheet(self.entry, uri) if is_remote(uri) or Path(uri).exists() else None
            except AbsentError:
                self._opened[uri] = None
        return self._opened[uri]

    def near(self, crs: str, bounds: Bounds) -> list[Sheet]:
        return [sheet for uri in self.addresses(crs, bounds) if (sheet := self.open(uri))]
