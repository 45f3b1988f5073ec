"""The empty Zarr store of a map: CF metadata that xarray and GDAL both understand."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import zarr
from numcodecs import Blosc
from pyproj import CRS

from geowind.mapping.grid import Grid
from geowind.mapping.layers import Layer

# Format 2, Blosc and no sharding: what GDAL 3.6 reads.
CODEC = Blosc("zstd", 1, Blosc.SHUFFLE)
_DIMENSIONS = {
    "probability": {"long_name": "non-exceedance probability", "units": "1"},
    "speed": {"long_name": "wind speed", "units": "m s-1"},
}


def skeleton(grid: Grid, layers: Sequence[Layer], attributes: Mapping[str, Any]) -> dict[str, bytes]:
    """Every key of the store except the layers' chunks."""
    keys: dict[str, Any] = {}
    root = zarr.create_group(keys, zarr_format=2, attributes=dict(attributes))
    crs = CRS.from_user_input(grid.crs)

    def coordinate(name: str, values: np.ndarray, attributes: Mapping[str, Any]) -> None:
        described = {"_ARRAY_DIMENSIONS": [name] * values.ndim, **attributes}
        array = root.create_array(
            name, shape=values.shape, chunks=values.shape, dtype=values.dtype, fill_value=None, compressors=CODEC,
            attributes=described, config={"write_empty_chunks": True},
        )  # fmt: skip
        array[...] = values

    for name, centres in zip("xy", grid.lattice.centres(grid.window), strict=True):
        coordinate(
            name, centres, {"standard_name": f"projection_{name}_coordinate", "units": "m", "axis": name.upper()}
        )
    placement = {"spatial_ref": crs.to_wkt(), "GeoTransform": " ".join(map(repr, map(float, grid.transform.to_gdal())))}
    coordinate("spatial_ref", np.array(0, np.int32), {**crs.to_cf(), **placement})
    for name, levels in {layer.dimension: layer.levels for layer in layers if layer.dimension}.items():
        coordinate(name, np.array(levels, float), _DIMENSIONS[name])
    for layer in layers:
        bands = (len(layer.levels),) if layer.dimension else ()
        described = {
            "_ARRAY_DIMENSIONS": [layer.dimension, "y", "x"][-2 - len(bands) :],
            "_CRS": {"wkt": crs.to_wkt()},  # where GDAL looks
            "grid_mapping": "spatial_ref",
            "coordinates": "spatial_ref",
            "long_name": layer.title,
            "units": layer.units,
            "scale_factor": layer.step,
            "height": layer.height,
            "comment": layer.comment,
        }
        root.create_array(
            layer.name,
            shape=(*bands, *grid.window.shape),
            chunks=(*(1 for _ in bands), grid.tile_size, grid.tile_size),
            dtype=layer.dtype,
            fill_value=layer.fill,
            compressors=CODEC,
            chunk_key_encoding={"name": "v2", "separator": "/"},
            attributes={key: value for key, value in described.items() if value is not None},
        )
    # One empty file a finished tile. As a group it is invisible to xarray, and no stranger to Zarr.
    root.create_group("progress")
    zarr.consolidate_metadata(keys, zarr_format=2)
    return {key: value.to_bytes() for key, value in keys.items()}
