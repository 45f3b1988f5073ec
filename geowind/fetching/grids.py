"""Parts of remote rasters and reanalyses, in pieces, so that an interrupted fetch keeps what it has."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.enums import MaskFlags
from rasterio.io import DatasetReader

from geowind.core.entries import Entry
from geowind.core.errors import GeowindError, listing
from geowind.core.files import atomic, fingerprint
from geowind.core.progress import log, track
from geowind.rasters.datasets import RasterFile, read_band
from geowind.rasters.kept import Piece, kept_folder, write_stand_in
from geowind.rasters.lattice import Bounds, Window, overlaps
from geowind.rasters.projection import LONLAT, project_bounds
from geowind.rasters.raster import Raster, apply_transform, open_raster
from geowind.rasters.tiles import Tiles

_PIECE_SIZE = 2048  # cells along each side


def _require_bounds(entry: Entry) -> Bounds:
    if not entry.bounds:
        raise GeowindError(f"{entry.label}: it is too large to fetch whole. Give `bounds` (--bounds).")
    return entry.bounds


def fetch_raster(entry: Entry, folder: Path) -> Iterator[Path]:
    """Save the part of a remote raster that covers some bounds. A piece that is already there is kept.

    Parameters
    ----------
    entry : Entry
        The raster, or its tiles, with `bounds`.
    folder : Path
        Where the files go.

    Yields
    ------
    Path
        Each piece: a GeoTIFF of up to 2,048 cells along each side, on the source's own grid.

    Raises
    ------
    GeowindError
        If the entry has no bounds or no data within them, or if the raster cannot be read.
    """
    bounds = _require_bounds(entry)
    rasters = {uri: raster for uri, raster in _rasters(entry, bounds).items() if _windows_covering(raster, bounds)}
    if not rasters:
        raise GeowindError(f"{entry.label}: it has no data within {bounds}. Give west, south, east and north.")
    for uri, raster in track(rasters.items(), "Fetching", len(rasters)) if entry.tile_degrees else rasters.items():
        stem = folder / _stem(entry, uri)
        pieces = _fetch_pieces(RasterFile(uri), entry, _windows_covering(raster, bounds), stem)
        if folder == entry.cache():
            _let_stand_in(entry, uri, bounds, pieces)
        yield from (piece.path for piece in pieces)


def _fetch_pieces(file: RasterFile, entry: Entry, windows: list[Window], stem: Path) -> list[Piece]:
    """Save some windows of a file, each under `stem` with its row and column."""
    pieces = [Piece(stem.with_name(f"{stem.name}-{window.row}-{window.col}.tif"), window) for window in windows]
    missing = [piece for piece in pieces if not piece.path.exists()]
    for path, window in missing if entry.tile_degrees else track(missing, "Fetching", len(missing)):
        _copy(file, entry, window, path)
    return pieces


def _let_stand_in(entry: Entry, uri: str, bounds: Bounds, pieces: list[Piece]) -> None:
    """Fetch a file's overviews too, and have studies read the pieces in its place.

    The pieces hold one band and no mask, so they cannot stand for a file that has more.
    """

    def describe(dataset: DatasetReader) -> tuple[bool, int]:
        is_plain = dataset.count == 1 and MaskFlags.per_dataset not in dataset.mask_flag_enums[0]
        return is_plain, len(dataset.overviews(1))

    file = RasterFile(uri)
    is_plain, overview_count = file.use(describe)
    if not is_plain:
        return
    full = open_raster(entry, uri)
    for level in range(overview_count):
        overview = RasterFile(uri, level)
        windows = _windows_covering(full.open_overview(level), bounds)
        overview_pieces = _fetch_pieces(overview, entry, windows, kept_folder(uri) / f"overview-{level}")
        overview.use(partial(write_stand_in, uri, level, overview_pieces))
    file.use(partial(write_stand_in, uri, None, pieces))


def _piece_starts(ends: np.ndarray) -> range:
    """Give the first cell of each piece that lies between two positions along an axis."""
    first, last = np.sort(ends) // _PIECE_SIZE
    return range(int(first) * _PIECE_SIZE, (int(last) + 1) * _PIECE_SIZE, _PIECE_SIZE)


def _windows_covering(raster: Raster, bounds: Bounds) -> list[Window]:
    """List the pieces that meet the bounds. They are fixed to the raster, so other bounds can use them again."""
    box = project_bounds(LONLAT, raster.crs, bounds)
    if not box:
        return []
    west, south, east, north = box
    col_ends, row_ends = apply_transform(~raster.transform, np.array([west, east]), np.array([south, north]))
    windows = []
    for row in _piece_starts(row_ends):
        for col in _piece_starts(col_ends):
            window = Window(row, col, _PIECE_SIZE, _PIECE_SIZE).overlap(raster.extent)
            if window:
                windows.append(window)
    return windows


def _rasters(entry: Entry, bounds: Bounds) -> dict[str, Raster]:
    """Open the files that may reach into the bounds, and give them by address."""
    if not entry.tile_degrees:
        return {uri: open_raster(entry, uri) for uri in entry.uris}
    tiles = Tiles(entry)
    rasters = {tile: tiles.open(tile) for tile in tiles.under(LONLAT, bounds)}
    absent = [tile for tile, raster in rasters.items() if raster is None and overlaps(tile.bounds, bounds)]
    if absent:
        tiles.find_example(absent[0])
        log.warning(
            "The server lacks %d of the tiles within the bounds, which is right only if they are all sea: %s",
            len(absent),
            listing((tiles.address(tile) for tile in absent), 3),
        )
    return {tiles.address(tile): raster for tile, raster in rasters.items() if raster}


def _stem(entry: Entry, uri: str) -> str:
    """Give the name that a file's pieces share. Tiles that differ only in their folders get a fingerprint too."""
    stem = Path(uri).stem
    pattern = Path(entry.uris[0]).stem
    name_gives_position = "{lat}" in pattern and "{lon}" in pattern
    if entry.tile_degrees and not name_gives_position:
        return f"{stem}-{fingerprint(uri)}"
    return stem


def _copy(file: RasterFile, entry: Entry, piece: Window, path: Path) -> None:
    """Save one piece of the entry's band, with its scale, offset, unit and credit."""
    window = rasterio.windows.Window(piece.col, piece.row, piece.width, piece.height)
    index = entry.band - 1

    def read(source: DatasetReader) -> tuple[np.ndarray, dict[str, Any], float, float, str | None]:
        profile = {"crs": source.crs, "transform": source.window_transform(window), "nodata": source.nodatavals[index]}
        values = read_band(source, entry.band, window)
        return values, profile, source.scales[index], source.offsets[index], source.units[index]

    values, profile, scale, offset, unit = file.use(read)
    profile |= {"width": piece.width, "height": piece.height, "count": 1, "dtype": values.dtype}
    with (
        atomic(path) as scratch,
        rasterio.open(scratch, "w", "GTiff", tiled=True, compress="deflate", **profile) as copy,
    ):
        copy.write(values, 1)
        copy.scales = [scale]
        copy.offsets = [offset]
        copy.units = [unit or ""]
        copy.update_tags(credits=entry.attribution() or "")


def fetch_zarr(entry: Entry, folder: Path) -> Iterator[Path]:
    """Save one NetCDF file for each month, from an hourly Zarr store such as ARCO-ERA5.

    Parameters
    ----------
    entry : Entry
        The store, on a grid of latitude and longitude, with the `bounds`, `variables` and `years` to fetch.
    folder : Path
        Where the files go.

    Returns
    -------
    iterator of Path
        The file of each month, which is fetched when it is reached.

    Raises
    ------
    GeowindError
        If the entry has no bounds, or as `fetch_months` does.
    """
    from geowind.fetching.reanalysis import fetch_months  # xarray is slow to import

    return fetch_months(entry, _require_bounds(entry), folder)
