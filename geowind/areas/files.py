"""Reading polygons with their own columns, one row for each feature, and writing features as a GeoPackage."""

import warnings
from collections.abc import Collection
from pathlib import Path

import geopandas as gpd
import pyogrio
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError

from geowind.core.errors import GeowindError
from geowind.core.files import is_remote, require_file
from geowind.rasters.vector_files import chosen_layers, stacked, write_vectors

_NULLABLE_TYPES = {"bool": "boolean", "int16": "Int16", "int32": "Int32", "int64": "Int64"}


def split_layer(source: str | Path) -> tuple[str, str | None]:
    """Separate `FILE:LAYER` into the file and the layer."""
    text = str(source)
    if not Path(text).exists():
        for position, character in enumerate(text):
            if character == ":" and Path(text[:position]).suffix and Path(text[:position]).exists():
                return text[:position], text[position + 1 :]
    return text, None


def read_features(source: str | Path, layer: str | None = None) -> gpd.GeoDataFrame:
    """Read every feature of a vector file as it is, in the file's order. `source` may be `FILE:LAYER`.

    The features may lack a CRS, and their geometries may be of any type, invalid or missing.
    """
    uri, named_layer = split_layer(source)
    if not is_remote(uri) and not Path(uri).exists():
        require_file(uri)
    try:
        if uri.lower().endswith("parquet"):
            return gpd.read_parquet(uri)
        layers = chosen_layers(uri, layer or named_layer, "Name one, as in {uri}:{layer}.")
        return stacked([_read_layer(address, name) for address, name in layers])
    except (RuntimeError, ValueError, OSError, shapely.errors.ShapelyError) as error:
        raise GeowindError(
            f"{uri}: cannot be read as polygons ({error}). Save it as a GeoPackage, or as GeoJSON in UTF-8."
        ) from None


def _read_layer(address: str, name: str) -> gpd.GeoDataFrame:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Non closed ring")
        described = pyogrio.read_info(address, layer=name)
        # GeoJSON has no dates, but GDAL would take some text for them, and the text would come out rewritten.
        options = {"DATE_AS_STRING": "YES"} if described["driver"] == "GeoJSON" else {}
        features = gpd.read_file(address, layer=name, engine="pyogrio", on_invalid="fix", **options)
    # One gap turns a column of whole numbers into floats, and a code such as 24 would be written as 24.0.
    for column, dtype in zip(described["fields"], described["dtypes"], strict=True):
        if dtype in _NULLABLE_TYPES and column in features and features[column].dtype.kind == "f":
            features[column] = features[column].astype(_NULLABLE_TYPES[dtype])
    return features


def with_crs(features: gpd.GeoDataFrame, crs: str | None, origin: str, remedy: str) -> gpd.GeoDataFrame:
    """Make sure that some features have a CRS. A stated `crs` replaces theirs, and moves no coordinate."""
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
    """Find a name for a user's column that clashes with one of ours, in any case, by adding `_input`."""
    lowered = {str(other).lower() for other in taken}
    while name.lower() in lowered:
        name += "_input"
    return name


def write_geopackage(table: gpd.GeoDataFrame, path: Path, layer: str = "areas") -> None:
    """Write features and their figures as the one layer of a new GeoPackage, with the credits inside it."""
    # A GeoPackage ignores the case of names. Our columns come last, and they are the ones to keep their names.
    names: dict[str, str] = {}
    for name in reversed(table.columns.drop(table.geometry.name)):
        names[name] = free_name(name, names.values())
    own_columns = {"FID": free_name("fid", names.values()), "GEOMETRY_NAME": free_name("geom", names.values())}
    credits = "; ".join(table.attrs.get("credits", ()))
    metadata = {"credits": credits} if credits else None
    try:
        renamed = table.rename(columns=names)
        write_vectors(renamed, path, "GPKG", layer=layer, metadata=metadata, layer_options=own_columns, VERSION="1.2")
    except RuntimeError as error:
        raise GeowindError(f"{path}: cannot be written ({error}). Check the free space, or write CSV.") from None
