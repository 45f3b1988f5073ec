"""Catalogs: named sources, from the built-in file and from users' own."""

from collections.abc import Iterable
from pathlib import Path

from geowind.core.entries import Entry
from geowind.core.settings import read_yaml, validate

CATALOG_NAME = "data_catalog.yaml"


def built_in_catalog() -> Path:
    """In a wheel the file is inside the package; in a checkout it is beside it."""
    package = Path(__file__).parents[1]
    return package / CATALOG_NAME if (package / CATALOG_NAME).exists() else package.parent / CATALOG_NAME


def read_catalogs(paths: Iterable[Path]) -> dict[str, Entry]:
    """The built-in entries, then each file's. A later entry replaces an earlier one of the same name."""
    entries = {}
    for path in (built_in_catalog(), *paths):
        for name, given in read_yaml(path).items():
            given = {"uri": given} if isinstance(given, str) else given
            entries[str(name)] = validate(Entry, given, f"{path}: {name}").relative_to(path.absolute().parent)
    return entries


def catalog_for(path: str | Path | None) -> dict[str, Entry]:
    """The built-in entries with those of a file: the one given, or else the working folder's."""
    return read_catalogs([Path(path)] if path else [file for file in [Path(CATALOG_NAME)] if file.exists()])
