"""The empty Zarr store of a map, with CF metadata that both xarray and GDAL understand."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numcodecs import Blosc
from pyproj import CRS

from geowind.mapping.grid import Grid
from geowind.mapping.layers import Layer

CODEC = Blosc("zstd", 1, Blosc.SHUFFLE)
"""The compression of every chunk. The store uses Zarr format 2, Blosc and no sharding, so that GDAL 3.6 reads it."""
_DIMENSION_ATTRIBUTES = {
    "probability": {"long_name": "non-exceedance probability", "units": "1"},
    "speed": {"long_name": "wind speed", "units": "m s-1"},
    "sector": {"long_name": "centre of the sector that the wind comes from, from true north", "units": "degree"},
    "month": {"long_name": "month of the year", "units": "1"},
    "hour": {"long_name": "hour of the day, in local mean solar time", "units": "1"},
    "return_period": {"long_name": "return period", "units": "common_year"},
}
_GEOGRAPHIC_AXES = {"x": ("longitude", "degrees_east"), "y": ("latitude", "degrees_north")}


def coordinates(grid: Grid, layers: Sequence[Layer]) -> dict[str, tuple[np.ndarray, dict[str, Any]]]:
    """Describe the coordinates of a map.

    Parameters
    ----------
    grid : Grid
        The map's grid.
    layers : sequence of Layer
        Its layers.

    Returns
    -------
    dict
        The values and the CF attributes of `x`, of `y`, of the CRS as `spatial_ref`, and of each dimension of bands.
    """
    crs = CRS.from_user_input(grid.crs)
    x, y = grid.lattice.centres(grid.window)
    crs_attributes = {
        "long_name": "coordinate reference system",
        **crs.to_cf(),
        "spatial_ref": crs.to_wkt(),
        "GeoTransform": " ".join(repr(float(term)) for term in grid.transform.to_gdal()),
    }
    described = {
        "x": (x, _axis_attributes("x", crs)),
        "y": (y, _axis_attributes("y", crs)),
        "spatial_ref": (np.array(0, np.int32), crs_attributes),
    }
    for layer in layers:
        if layer.dimension:
            described[layer.dimension] = (np.array(layer.levels, float), _DIMENSION_ATTRIBUTES[layer.dimension])
    return described


def _axis_attributes(axis: str, crs: CRS) -> dict[str, Any]:
    if crs.is_geographic:
        standard_name, units = _GEOGRAPHIC_AXES[axis]
    else:
        standard_name = f"projection_{axis}_coordinate"
        metres_per_unit = crs.axis_info[0].unit_conversion_factor
        units = "m" if metres_per_unit == 1 else f"{metres_per_unit} m"
    long_name = standard_name.replace("_", " ")
    return {"standard_name": standard_name, "long_name": long_name, "units": units, "axis": axis.upper()}


def layer_attributes(layer: Layer) -> dict[str, Any]:
    """Describe a layer for Zarr or NetCDF.

    Parameters
    ----------
    layer : Layer
        The layer.

    Returns
    -------
    dict
        Its CF attributes. Those that do not apply are left out.
    """
    is_mean_speed = re.fullmatch(r"mean_speed(_[\d.]+m)?", layer.name)
    attributes = {
        "grid_mapping": "spatial_ref",
        "long_name": layer.title,
        "standard_name": "wind_speed" if is_mean_speed else None,
        "units": layer.units,
        "scale_factor": layer.step,
        "height": layer.height,
        "comment": layer.comment,
    }
    return {key: value for key, value in attributes.items() if value is not None}


def skeleton(grid: Grid, layers: Sequence[Layer], attributes: Mapping[str, Any]) -> dict[str, bytes]:
    """Make every file of a store except the chunks of its layers.

    Parameters
    ----------
    grid : Grid
        The map's grid. Each of its tiles is one chunk of each band.
    layers : sequence of Layer
        The map's layers.
    attributes : mapping
        The attributes of the whole store.

    Returns
    -------
    dict of str to bytes
        The content of each file, by its path within the store.
    """
    import zarr  # it is slow to import, and tiles are read and written without it

    files: dict[str, Any] = {}
    root = zarr.create_group(files, zarr_format=2, attributes=dict(attributes))
    for name, (values, coordinate_attributes) in coordinates(grid, layers).items():
        dimensions = [name] if values.ndim else []
        array = root.create_array(
            name,
            shape=values.shape,
            chunks=values.shape,
            dtype=values.dtype,
            fill_value=None,
            compressors=CODEC,
            attributes={"_ARRAY_DIMENSIONS": dimensions, **coordinate_attributes},
            config={"write_empty_chunks": True},
        )
        array[...] = values

    # GDAL looks for the CRS in `_CRS`, and `coordinates` makes xarray keep it with each layer.
    wkt = CRS.from_user_input(grid.crs).to_wkt()
    georeferencing: dict[str, Any] = {"_CRS": {"wkt": wkt}, "coordinates": "spatial_ref"}
    for layer in layers:
        shape: tuple[int, ...] = grid.window.shape
        chunks: tuple[int, ...] = (grid.tile_size, grid.tile_size)
        if layer.dimension:
            shape = (len(layer.levels), *shape)
            chunks = (1, *chunks)
        root.create_array(
            layer.name,
            shape=shape,
            chunks=chunks,
            dtype=layer.dtype,
            fill_value=layer.fill,
            compressors=CODEC,
            chunk_key_encoding={"name": "v2", "separator": "/"},
            attributes={"_ARRAY_DIMENSIONS": list(layer.dimensions), **georeferencing, **layer_attributes(layer)},
        )

    # This folder gets one empty file for each finished tile. As a group, it is valid Zarr, and xarray ignores it.
    root.create_group("progress")
    zarr.consolidate_metadata(files, zarr_format=2)
    return {path: buffer.to_bytes() for path, buffer in files.items()}
