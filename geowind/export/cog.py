"""Cloud-optimised GeoTIFFs, streamed from a store one tile at a time."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np
import rasterio
import rasterio.shutil
from rasterio.windows import Window

from geowind.core.files import atomic_files
from geowind.core.threads import in_threads
from geowind.mapping.grid import Grid
from geowind.mapping.layers import Layer
from geowind.mapping.store import Store
from geowind.rasters.sheets import GDAL_OPTIONS

_BLOCK = 256


def stored_tiles(store: Store, grid: Grid, layer: Layer) -> Iterator[tuple[Window, np.ndarray]]:
    for tile in sorted(map(tuple, store.done().tolist())):
        if (values := store.read(tile, grid.tile_size, layer)) is not None:
            height, width = grid.tile(tile).shape
            yield Window(tile[1] * grid.tile_size, tile[0] * grid.tile_size, width, height), values[:, :height, :width]


def write_cog(
    path: Path, grid: Grid, layer: Layer, tiles: Iterable[tuple[Window, np.ndarray]], tags: Mapping[str, object]
) -> None:
    """GDAL can only copy to a COG, so the tiles first go to a quickly compressed draft beside it."""
    draft, bands = path.with_suffix(".draft"), len(layer.columns)
    profile = {
        "driver": "GTiff", "height": grid.window.height, "width": grid.window.width, "count": bands,
        "dtype": layer.dtype.name, "nodata": layer.fill, "crs": grid.crs, "transform": grid.transform,
        "tiled": True, "blockxsize": _BLOCK, "blockysize": _BLOCK, "sparse_ok": True,
        "compress": "zstd", "zstd_level": 1, "bigtiff": "if_safer",
    }  # fmt: skip
    with rasterio.Env(**GDAL_OPTIONS):
        with rasterio.open(draft, "w", **profile) as raster:
            for window, values in tiles:
                raster.write(values, window=window)
            raster.descriptions, raster.units, raster.scales = (
                layer.columns,
                [layer.units] * bands,
                [layer.step or 1] * bands,
            )
            raster.update_tags(long_name=layer.title, units=layer.units, **tags)
        rasterio.shutil.copy(
            draft, path, driver="COG", compress="deflate", level=1, predictor="yes", blocksize=_BLOCK,
            overview_resampling="nearest" if layer.classes or layer.name.startswith("aspect") else "average",
            bigtiff="if_safer",
        )  # fmt: skip
    draft.unlink()


def export_cogs(store: Store, folder: Path) -> list[Path]:
    """One COG a layer. Older ones are replaced only once all the new ones are whole."""
    store.require_complete()
    grid, layers = store.layout()
    tags = {key: value for key, value in store.required_attributes().items() if key not in ("geowind", "status")}
    with atomic_files(folder) as scratch:

        def write(layer: Layer) -> None:
            write_cog(scratch / f"{layer.name}.tif", grid, layer, stored_tiles(store, grid, layer), tags)

        list(in_threads(write, sorted(layers, key=lambda layer: -len(layer.levels)), "Writing GeoTIFFs"))
    return [folder / f"{layer.name}.tif" for layer in layers]
