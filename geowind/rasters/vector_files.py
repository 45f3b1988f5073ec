"""Vector files through GDAL, such that a path always means the file that it names.

pyogrio parses a path as an address. It takes what precedes a `!` for an archive, cuts a name at a `;`, and drops tabs
and newlines. So every path that goes to it passes through this module.
"""

import io
from collections import Counter
from pathlib import Path
from typing import Any
from urllib.parse import quote

import geopandas as gpd
import pandas as pd
from pyogrio.util import vsi_path

from geowind.core.containers import VECTOR_SUFFIXES, in_zip, is_zip, members
from geowind.core.errors import GeowindError, listing
from geowind.core.files import atomic, is_remote


def vector_address(uri: str | Path) -> str:
    """Give the address under which pyogrio reads a file. One that is already an address stays as it is."""
    if is_remote(uri):
        return str(uri)
    path = str(Path(uri).absolute())
    if vsi_path(path) == path:
        return path
    if is_zip(Path(path)):
        return in_zip(path, "")
    return f"/vsicached?file={quote(path)}"  # the one file system of GDAL's that takes any path, in escaped form


def write_vectors(features: gpd.GeoDataFrame | gpd.GeoSeries, path: Path, driver: str, **options: Any) -> None:
    """Write a file of one layer atomically. GDAL writes it in memory, and so never sees the path."""
    content = io.BytesIO()
    features.to_file(content, driver=driver, engine="pyogrio", **({"layer": path.stem} | options))
    with atomic(path) as scratch:
        scratch.write_bytes(content.getbuffer())


def chosen_layers(uri: str, layer: str | None, remedy: str) -> list[tuple[str, str]]:
    """Give the address and the name of the layer to read, or those of all the folders of a KML file.

    `remedy` tells the user how to name a layer. It may have the placeholders `{uri}` and `{layer}`.
    """
    layers = _layers(uri)
    if not layers:
        raise GeowindError(f"{uri}: it holds no polygon. Give a file or layer of polygons.")
    if layer in layers:
        return [layers[layer]]
    if not layer and (len(layers) == 1 or uri.lower().endswith((".kml", ".kmz"))):
        return list(layers.values())
    example = remedy.format(uri=uri, layer=next(iter(layers)))
    raise GeowindError(f"{uri}: it has the layers {listing(layers)}. {example}")


def stacked(layers: list[gpd.GeoDataFrame]) -> gpd.GeoDataFrame:
    """Put the features of several layers of one file into one table."""
    filled = [layer for layer in layers if len(layer)] or layers
    return filled[0] if len(filled) == 1 else pd.concat(filled, ignore_index=True)


def _layers(uri: str) -> dict[str, tuple[str, str]]:
    """List the address and the name of each layer with geometry, under the name by which a user chooses it."""
    path = Path(uri)
    is_container = not is_remote(uri) and (path.is_dir() or is_zip(path))
    files = {member.name: member.address for member in members(path, VECTOR_SUFFIXES)} if is_container else {}
    layers = []
    for file, address in (files or {uri: uri}).items():
        address = vector_address(address)
        layers += [(file, address, layer) for layer in gpd.list_layers(address).dropna()["name"]]
    counts = Counter(layer for _, _, layer in layers)
    return {layer if counts[layer] == 1 else f"{file}:{layer}": (address, layer) for file, address, layer in layers}
