"""A catalog entry: where data are, how to harmonise them, and whom to credit."""

import glob
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, PositiveFloat, PositiveInt, ValidationInfo, WrapValidator

from geowind.core.errors import GeowindError
from geowind.core.files import file_fingerprint, fingerprint, is_remote, require_file
from geowind.core.settings import Settings

_PROVENANCE = {"description", "credit", "licence", "homepage"}


class Entry(Settings):
    """One source of data. `docs/study.md` describes each key."""

    uri: str | tuple[str, ...]
    layer: str | None = None
    band: PositiveInt = 1
    crs: str | None = None
    nodata: float | None = None
    scale: float | None = None
    offset: float | None = None
    fill: float | None = None
    units: str | None = None
    legend: str | dict[int, Any] | None = None
    finest_cell: PositiveFloat | None = None
    description: str | None = None
    credit: str | None = None
    licence: str | None = None
    homepage: str | None = None

    @property
    def uris(self) -> tuple[str, ...]:
        return (self.uri,) if isinstance(self.uri, str) else self.uri

    @property
    def label(self) -> str:
        """How messages name this source."""
        return self.uris[0] + (" (and others)" if len(self.uris) > 1 else "")

    def relative_to(self, folder: Path) -> Self:
        """The same entry with its paths made absolute."""
        uris = tuple(uri if is_remote(uri) else str(folder / Path(uri).expanduser()) for uri in self.uris)
        changes: dict[str, Any] = {"uri": uris[0] if len(uris) == 1 else uris}
        if isinstance(self.legend, str) and Path(self.legend).suffix:
            changes["legend"] = str(folder / self.legend)
        return self.model_copy(update=changes)

    def files(self) -> list[str]:
        """The addresses and existing files that the entry names, with wildcards expanded."""
        found = []
        for uri in self.uris:
            if is_remote(uri) or Path(uri).exists():
                found.append(uri)
            elif "*" in uri or "?" in uri:
                matches = sorted(glob.glob(uri, recursive=True))  # noqa: PTH207 (patterns may be absolute)
                if not matches:
                    raise GeowindError(f"{uri}: no file matches this pattern. Check the folder and the pattern.")
                found += matches
            else:
                require_file(uri)
        return found

    def fingerprint(self) -> str:
        """Changes when the data or the way they are read change, and not when they move."""
        options = self.model_dump(exclude={"uri", *_PROVENANCE}, exclude_defaults=True)
        if isinstance(self.legend, str) and Path(self.legend).suffix:
            options["legend"] = file_fingerprint(self.legend)
        return fingerprint(options, [file_fingerprint(file) for file in self.files()])

    def attribution(self) -> str | None:
        return f"{self.credit} ({self.licence})" if self.credit and self.licence else self.credit


class Scope(NamedTuple):
    """What gives a source in a settings file its meaning: the file's folder and the catalog."""

    folder: Path
    catalog: Mapping[str, Entry]


def _in_scope(given: Any, build: Any, info: ValidationInfo) -> Entry:
    if isinstance(given, Entry):
        return given
    folder, catalog = info.context or Scope(Path.cwd(), {})
    if not isinstance(given, dict):
        given = {"uri": [str(item) for item in given] if isinstance(given, list) else str(given)}
    entry = build(given).relative_to(folder)
    if isinstance(given["uri"], str) and given["uri"] in catalog:  # the other keys amend the catalog's entry
        return catalog[given["uri"]].model_copy(update={key: getattr(entry, key) for key in given if key != "uri"})
    return entry


Source = Annotated[Entry, WrapValidator(_in_scope)]
"""A catalog name, a path or an inline entry."""
SourceList = Annotated[tuple[Source, ...], BeforeValidator(lambda v: v if isinstance(v, list | tuple) else [v])]
