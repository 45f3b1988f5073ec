"""Cloud-optimised GeoTIFFs (COGs) of a map's layers. Each block is compressed only once."""

import itertools
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np
import rasterio
from isal import isal_zlib
from rasterio.io import MemoryFile

from geowind.core.drafts import atomic_stream, working_file
from geowind.core.files import atomic, fingerprint, remove
from geowind.core.progress import log
from geowind.core.provenance import formulas
from geowind.export import tiff
from geowind.export.folder import ITEM
from geowind.export.overviews import Blocks, Read
from geowind.export.stac import write_item
from geowind.export.styles import is_restyled, shown_band, write_style
from geowind.export.view import View
from geowind.mapping.grid import Grid
from geowind.mapping.layers import Layer
from geowind.rasters.lattice import Window
from geowind.rasters.raster import GDAL_OPTIONS

BandStatistics = list[dict[str, float]]
"""For each band, the "minimum", "maximum", "mean" and "stddev" of its stored values; nothing if it has no value."""
_STATISTICS = ("minimum", "maximum", "mean", "stddev")
_BYTES_PER_READ = 1 << 20


def export_cogs(view: View, folder: Path, clear: Callable[[], None] | None = None) -> list[Path]:
    """Write a COG and a QGIS style for each layer, and then a STAC item.

    A COG that is current is kept, and so is a style that the user has saved.

    Parameters
    ----------
    view : View
        The map.
    folder : Path
        Where to write.
    clear : callable, optional
        Removes what an earlier map left. It is called once, just before the first new file takes its place, so that an
        export that is stopped never leaves two maps mixed.

    Returns
    -------
    list of Path
        The COGs and the item.
    """
    for draft in list(folder.glob(".writing-*/*.draft")):  # a stopped export of the first release left these
        remove(draft.parent)
    paths = cog_files(folder, view.layers)
    current = [path for path, layer in zip(paths, view.layers, strict=True) if is_current(path, view, layer)]
    if current:
        log.info("Keeping %d of %d GeoTIFFs, which are already written.", len(current), len(paths))
    statistics = {}
    for number, (path, layer) in enumerate(zip(paths, view.layers, strict=True), 1):
        if path in current:
            statistics[layer.name] = _recorded_statistics(path)
        else:
            label = f"Writing {path.name} ({number} of {len(paths)})"
            statistics[layer.name] = write_layer(path, view, layer, label, clear)
            clear = None
        style = path.with_suffix(".qml")
        if not is_restyled(style):
            with atomic(style) as scratch:
                write_style(scratch, layer, statistics[layer.name][shown_band(layer)])
    if clear:
        clear()
    write_item(folder / ITEM, view, statistics)
    return [*paths, folder / ITEM]


def cog_files(folder: Path, layers: Iterable[Layer]) -> list[Path]:
    """Name the GeoTIFFs of some layers.

    Parameters
    ----------
    folder : Path
        The folder of the export.
    layers : iterable of Layer
        The layers.

    Returns
    -------
    list of Path
        One file for each layer, whether or not it exists.
    """
    return [folder / f"{layer.name}.tif" for layer in layers]


def write_layer(
    path: Path, view: View, layer: Layer, label: str | None = None, when_whole: Callable[[], None] | None = None
) -> BandStatistics:
    """Write one layer of a map, on all cores. The file appears whole or not at all.

    Parameters
    ----------
    path : Path
        The file to write.
    view : View
        The map.
    layer : Layer
        One of its layers.
    label : str, optional
        The text of the progress bar.
    when_whole : callable, optional
        It is called once the new file is written, just before the file takes its place.

    Returns
    -------
    list of dict
        The statistics of each band's stored values.
    """
    with atomic_stream(path) as file:
        read = partial(view.read, layer)
        statistics, checksum = _write(file, path, view.grid, layer, read, view.attributes, label)
        file.write(_seal(view, layer, checksum))
        file.flush()
        if when_whole:
            when_whole()
    return statistics


def write_cog(
    path: Path,
    grid: Grid,
    layer: Layer,
    tiles: Iterable[tuple[rasterio.windows.Window, np.ndarray]],
    tags: Mapping[str, object],
) -> BandStatistics:
    """Write a layer that has no store. Its values wait in an uncompressed file beside the output.

    Parameters
    ----------
    path : Path
        The file to write.
    grid : Grid
        The layer's cells.
    layer : Layer
        The layer.
    tiles : iterable of tuple
        Windows of the grid, in any order, each with its stored values of shape (bands, rows, columns).
    tags : mapping
        Metadata for the whole file.

    Returns
    -------
    list of dict
        The statistics of each band's stored values.
    """
    with atomic_stream(path) as file, working_file(path.absolute().parent) as uncompressed:
        cells = np.memmap(uncompressed, layer.dtype, "w+", shape=(len(layer.columns), *grid.window.shape))
        cells[:] = layer.fill
        for window, values in tiles:
            cells[:, *window.toslices()] = values
        whole_grid = Window(0, 0, *grid.window.shape)

        def read(window: Window) -> np.ndarray:
            inside = np.array(cells[:, *window.within(whole_grid)])
            _, height, width = inside.shape
            padding = ((0, 0), (0, window.height - height), (0, window.width - width))
            return np.pad(inside, padding, constant_values=layer.fill)

        statistics, _ = _write(file, path, grid, layer, read, tags)
        return statistics


def _write(
    file: IO[bytes],
    path: Path,
    grid: Grid,
    layer: Layer,
    read: Read,
    tags: Mapping[str, object],
    label: str | None = None,
) -> tuple[BandStatistics, int]:
    """Fill the file that is to become `path`, and give the statistics and the file's CRC-32."""
    with working_file(path.absolute().parent) as spool:
        blocks = Blocks(grid, layer, read, spool)
        blocks.build(label or f"Writing {path.name}")
        statistics = blocks.statistics.bands()
        template = _template(grid, layer, tags, statistics)
        header = tiff.header(template, blocks.images, floating=not layer.step)
        checksum = 0
        for part in itertools.chain([header], tiff.framed(blocks.in_file_order())):
            file.write(part)
            checksum = isal_zlib.crc32(part, checksum)
    return statistics, checksum


def _template(grid: Grid, layer: Layer, tags: Mapping[str, object], statistics: BandStatistics) -> bytes:
    """Make a GeoTIFF of one cell, in which GDAL has put the layer's georeferencing and metadata."""
    band_count = len(layer.columns)
    described = {"long_name": layer.title, "units": layer.units, "height": layer.height, "comment": layer.comment}
    layer_tags = {key: value for key, value in described.items() if value}
    profile = {
        "driver": "GTiff",
        "height": 1,
        "width": 1,
        "count": band_count,
        "dtype": layer.dtype.name,
        "nodata": layer.fill,
        "crs": grid.crs,
        "transform": grid.transform,
        "interleave": "pixel",
        "photometric": "minisblack",
        "endianness": "little",
        "bigtiff": "no",
    }
    with MemoryFile() as memory:
        with memory.open(**profile) as raster:
            for band, band_statistics in enumerate(statistics, 1):
                raster.update_tags(band, **{_statistic_tag(name): value for name, value in band_statistics.items()})
            raster.descriptions = layer.columns
            raster.units = [layer.units] * band_count
            raster.scales = [layer.step or 1] * band_count
            raster.update_tags(**layer_tags, **tags)
        return memory.read()


def _statistic_tag(name: str) -> str:
    return f"STATISTICS_{name.upper()}"


def _recorded_statistics(path: Path) -> BandStatistics:
    """Read the statistics inside a GeoTIFF. Those that GDAL may have left in a file beside it are ignored."""
    with rasterio.Env(GDAL_PAM_ENABLED="NO"), rasterio.open(path.absolute()) as raster:
        tags_by_band = [raster.tags(band) for band in raster.indexes]
    statistics = []
    for tags in tags_by_band:
        recorded = [name for name in _STATISTICS if _statistic_tag(name) in tags]
        statistics.append({name: float(tags[_statistic_tag(name)]) for name in recorded})
    return statistics


def _seal(view: View, layer: Layer, checksum: int) -> bytes:
    """Make the last bytes of a file, which no reader looks at: what it was made from, and the CRC-32 of the rest."""
    made_from = fingerprint(view.identity, asdict(layer), formulas("export"))
    return f"geowind {made_from} {checksum:08x}".encode()


def is_current(path: Path, view: View, layer: Layer, verify: bool = True) -> bool:
    """Say whether a GeoTIFF need not be written again.

    Parameters
    ----------
    path : Path
        The file, which may not exist.
    view : View
        The map.
    layer : Layer
        One of its layers.
    verify : bool
        Whether to read the whole file, which finds any damage or edit.

    Returns
    -------
    bool
        Whether the file holds this layer of this view, and was written since the store last changed.
    """
    seal_without_checksum = _seal(view, layer, 0)
    if not path.is_file() or path.stat().st_mtime < view.store.modified():
        return False
    content_length = path.stat().st_size - len(seal_without_checksum)
    with path.open("rb") as file:
        file.seek(max(content_length, 0))
        seal = file.read()
        has_same_origin = seal.split()[:2] == seal_without_checksum.split()[:2]
        if not has_same_origin:
            return False
        if not verify:
            return True
        checksum = _checksum(file, content_length)
    return seal == _seal(view, layer, checksum)


def _checksum(file: IO[bytes], length: int) -> int:
    """Compute the CRC-32 of the first `length` bytes of a file."""
    file.seek(0)
    checksum = 0
    for start in range(0, length, _BYTES_PER_READ):
        checksum = isal_zlib.crc32(file.read(min(_BYTES_PER_READ, length - start)), checksum)
    return checksum


def read_overview(path: Path, layer: Layer, factor: int) -> np.ndarray | None:
    """Read one overview of an exported layer.

    Parameters
    ----------
    path : Path
        The GeoTIFF.
    layer : Layer
        The layer that it holds.
    factor : int
        How many times coarser the overview is than the map: 2, 4, 8 and so on.

    Returns
    -------
    numpy.ndarray or None
        Real values, of shape (bands, rows, columns). It is None if the file has no such overview, or cannot be read.
    """
    level = factor.bit_length() - 2  # level 0 is twice as coarse
    with rasterio.Env(GDAL_PAM_ENABLED="NO", **GDAL_OPTIONS), suppress(rasterio.RasterioIOError):
        with rasterio.open(path.absolute()) as raster:
            if level >= len(raster.overviews(1)):
                return None
        with rasterio.open(path.absolute(), overview_level=level) as overview:
            return layer.unpack(overview.read())
    return None
