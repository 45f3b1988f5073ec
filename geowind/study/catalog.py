"""Catalogs: named sources of data, from the built-in file and from users' own files."""

from collections.abc import Iterable
from copy import deepcopy
from functools import cache
from pathlib import Path
from typing import Any

from geowind.core.entries import Entry
from geowind.core.settings import read_yaml, validate

_KEYS_OF_THE_DATA = {"description", "credit", "licence", "homepage", "height", "legend"}
_KEYS_OF_TILES = {"tile_degrees", "finest_cell", "fill", "coverage"}
CATALOG_NAME = "data_catalog.yaml"


def built_in_catalog() -> Path:
    """Find the catalog that comes with geowind.

    Returns
    -------
    Path
        The file. It lies inside the package in a wheel, and beside the package in a checkout.
    """
    package = Path(__file__).parents[1]
    if (package / CATALOG_NAME).exists():
        return package / CATALOG_NAME
    return package.parent / CATALOG_NAME


@cache
def _built_in_keys() -> dict[str, Any]:
    """Parse the built-in catalog once, since every study needs it."""
    return read_yaml(built_in_catalog())


def read_catalogs(paths: Iterable[Path]) -> dict[str, Entry]:
    """Read the built-in catalog, and then some catalog files.

    Parameters
    ----------
    paths : iterable of Path
        The files. A later entry replaces an earlier one of the same name.

    Returns
    -------
    dict of str to Entry
        The sources by name. A relative path in a catalog is made absolute from that catalog's folder.

    Raises
    ------
    GeowindError
        If a file is missing, is not valid YAML, or has an entry with a wrong key or value.
    """
    built_in = built_in_catalog()
    entries: dict[str, Entry] = {}
    for path in (built_in, *paths):
        content = deepcopy(_built_in_keys()) if path == built_in else read_yaml(path)
        for name, keys in content.items():
            if isinstance(keys, str):
                keys = {"uri": keys}
            if name in entries and isinstance(keys, dict):
                keys = _inherited(entries[name], str(keys.get("uri"))) | keys
            entry = validate(Entry, keys, f"{path}: {name}")
            entries[str(name)] = entry.relative_to(path.absolute().parent)
    return entries


def _inherited(earlier: Entry, uri: str) -> dict[str, Any]:
    """Give the keys that still hold when an entry is pointed at another copy of its data.

    The unit and the code for gaps are not among them, since a copy may have been converted and says so itself.
    """
    keys = set(_KEYS_OF_THE_DATA)
    if "{lat}" in uri:
        keys |= _KEYS_OF_TILES
    return earlier.model_dump(include=keys, exclude_defaults=True)


def catalog_for(path: str | Path | None) -> dict[str, Entry]:
    """Read the catalog of a command that has no study.

    Parameters
    ----------
    path : str, Path or None
        A catalog file. With None, `data_catalog.yaml` is read if the working folder has one.

    Returns
    -------
    dict of str to Entry
        The built-in sources and those of the file, by name.

    Raises
    ------
    GeowindError
        If the file cannot be read as a catalog.
    """
    if path:
        return read_catalogs([Path(path)])
    if Path(CATALOG_NAME).exists():
        return read_catalogs([Path(CATALOG_NAME)])
    return read_catalogs([])
