"""Reading polygons with their own columns, one row for each feature, and writing them with their statistics."""

import warnings
from collections.abc import Collection
from pathlib import Path

import geopandas as gpd
import pyogrio
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError

from geowind.core.errors import GeowindError, listing
from geowind.core.files import atomic, is_remote, require_file
from geowind.rasters.polygons import vector_layers

_NULLABLE_TYPES = {"bool": "boolean", "int16": "Int16", "int32": "Int32", "int64": "Int64"}


def split_layer(source: str | Path) -> tuple[str, str | None]:
    """Separate `FILE:LAYER` into the file and the layer.

    Parameters
    ----------
    source : str or Path
        A file, which may be followed by a colon and the name of one of its layers.

    Returns
    -------
    file : str
        The file.
    layer : str or None
        The layer, if one is named.
    """
    text = str(source)
    if not Path(text).exists():
        for position, character in enumerate(text):
            if character == ":" and Path(text[:position]).suffix and Path(text[:position]).exists():
                return text[:position], text[position + 1 :]
    return text, None


def read_features(source: str | Path, layer: str | None = None) -> gpd.GeoDataFrame:
    """Read every feature of a vector file as it is, in the file's order.

    Parameters
    ----------
    source : str or Path
        GeoParquet, or a file, zip or folder that GDAL reads as vectors. It may be written as `FILE:LAYER`.
    layer : str, optional
        The layer, if the file has several.

    Returns
    -------
    geopandas.GeoDataFrame
        The features. They may lack a CRS, and their geometries may be of any type, invalid or missing.

    Raises
    ------
    GeowindError
        If the file cannot be read, or if the layer is unknown or must be named.
    """
    uri, named_layer = split_layer(source)
    if not is_remote(uri) and not Path(uri).exists():
        require_file(uri)
    try:
        if uri.lower().endswith("parquet"):
            return gpd.read_parquet(uri)
        return _read_with_gdal(uri, layer or named_layer)
    except (RuntimeError, ValueError, OSError, shapely.errors.ShapelyError) as error:
        raise GeowindError(
            f"{uri}: cannot be read as polygons ({error}). Save it as a GeoPackage, or as GeoJSON in UTF-8."
        ) from None


def _read_with_gdal(uri: str, layer: str | None) -> gpd.GeoDataFrame:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Non closed ring")
        address, name = _find_layer(uri, layer)
        described = pyogrio.read_info(address, layer=name)
        # GeoJSON has no dates, but GDAL would take some text for them, and the text would come out rewritten.
        options = {"DATE_AS_STRING": "YES"} if described["driver"] == "GeoJSON" else {}
        features = gpd.read_file(address, layer=name, engine="pyogrio", on_invalid="fix", **options)
    # One gap turns a column of whole numbers into floats, and a code such as 24 would be written as 24.0.
    for column, dtype in zip(described["fields"], described["dtypes"], strict=True):
        if dtype in _NULLABLE_TYPES and column in features and features[column].dtype.kind == "f":
            features[column] = features[column].astype(_NULLABLE_TYPES[dtype])
    return features


def _find_layer(uri: str, layer: str | None) -> tuple[str, str]:
    """Give the address and the name by which GDAL opens a layer."""
    layers = vector_layers(uri)
    if not layers:
        raise GeowindError(f"{uri}: it holds no polygon. Give a file or layer of polygons.")
    if layer is None and len(layers) == 1:
        return next(iter(layers.values()))
    if layer is None or layer not in layers:
        example = f"{uri}:{next(iter(layers))}"
        raise GeowindError(f"{uri}: it has the layers {listing(layers)}. Name one, as in {example}.")
    return layers[layer]


def with_crs(features: gpd.GeoDataFrame, crs: str | None, origin: str, remedy: str) -> gpd.GeoDataFrame:
    """Make sure that some features have a CRS.

    Parameters
    ----------
    features : geopandas.GeoDataFrame
        The features.
    crs : str or None
        The CRS that the user states. It replaces that of the features, and moves no coordinate.
    origin : str
        How messages name the features.
    remedy : str
        The sentence that tells the user how to give a CRS.

    Returns
    -------
    geopandas.GeoDataFrame
        The features, with a CRS.

    Raises
    ------
    GeowindError
        If there is no geometry or no CRS, or if the stated CRS is unknown.
    """
    if features.active_geometry_name not in features:
        raise GeowindError(f"{origin}: it has no geometry. Give a file or layer of polygons.")
    if crs is not None:
        try:
            return features.set_crs(CRS.from_user_input(crs), allow_override=True)
        except CRSError:
            raise GeowindError(f"'{crs}' is not a known CRS. Give an EPSG code such as EPSG:4326.") from None
    if features.crs is None:
        raise GeowindError(f"{origin}: the polygons have no CRS. {remedy}")
    return features


def free_name(name: str, taken: Collection[str]) -> str:
    """Find a name for a user's column that clashes with one of ours.

    Parameters
    ----------
    name : str
        The column's name.
    taken : collection of str
        The names in use. Their case is ignored.

    Returns
    -------
    str
        The name, with `_input` added as many times as it takes to make it free.
    """
    lowered = {str(other).lower() for other in taken}
    while name.lower() in lowered:
        name += "_input"
    return name


def write_geopackage(table: gpd.GeoDataFrame, path: Path) -> None:
    """Write polygons and their statistics as the layer `areas` of a new GeoPackage, with the credits inside it.

    Parameters
    ----------
    table : geopandas.GeoDataFrame
        The result of `summarise_areas`.
    path : Path
        The file. It appears whole or not at all.

    Raises
    ------
    GeowindError
        If GDAL cannot write the table.
    """
    # A GeoPackage ignores the case of names. Our columns come last, and they are the ones to keep their names.
    names: dict[str, str] = {}
    for name in reversed(table.columns.drop(table.geometry.name)):
        names[name] = free_name(name, names.values())
    own_columns = {"FID": free_name("fid", names.values()), "GEOMETRY_NAME": free_name("geom", names.values())}
    credits = "; ".join(table.attrs.get("credits", ()))
    metadata = {"credits": credits} if credits else None
    try:
        with atomic(path) as scratch:
            table.rename(columns=names).to_file(
                scratch, driver="GPKG", layer="areas", metadata=metadata, layer_options=own_columns, VERSION="1.2"
            )
    except RuntimeError as error:
        raise GeowindError(f"{path}: cannot be written ({error}). Check the free space, or write CSV.") from None
