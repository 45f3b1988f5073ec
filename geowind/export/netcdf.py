"""CF NetCDF, streamed one tile at a time."""

from pathlib import Path

import netCDF4

from geowind.core.errors import GeowindError
from geowind.core.files import atomic
from geowind.core.progress import track
from geowind.export.view import View
from geowind.mapping.metadata import coordinates, layer_attributes


def write_netcdf(path: Path, view: View) -> None:
    chunk = [min(view.grid.tile_size, size) for size in view.grid.window.shape]
    try:
        with atomic(path) as scratch, netCDF4.Dataset(scratch, "w") as file:
            file.setncatts({**view.attributes, "history": f"Written by {view.attributes['source']}"})
            for name, (values, attributes) in coordinates(view.grid, view.layers).items():
                if values.ndim:
                    file.createDimension(name, len(values))
                variable = file.createVariable(name, values.dtype, (name,) * values.ndim)
                variable.setncatts(attributes)
                variable[...] = values
            for layer in track(view.layers, "Writing NetCDF", len(view.layers)):
                sizes = [1, *chunk][-len(layer.dimensions) :]
                variable = file.createVariable(
                    layer.name,
                    layer.dtype.name,
                    layer.dimensions,
                    "zlib",
                    complevel=1,
                    chunksizes=sizes,
                    fill_value=layer.fill,
                )
                variable.setncatts(layer_attributes(layer))
                variable.set_auto_maskandscale(False)
                variable.set_var_chunk_cache(1 << 20)  # whole chunks are written once; a cache only holds memory
                for window, values in view.tiles(layer):
                    variable[..., *window.toslices()] = values if layer.dimension else values[0]
    except RuntimeError as error:
        raise GeowindError(f"{path}: cannot be written ({error}). Check the free space.") from None
