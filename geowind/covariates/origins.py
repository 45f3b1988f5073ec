"""What each pyramid of a landscape is made from, which names its folder in the cache."""

import shutil
from collections.abc import Hashable, Mapping
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import numba
import numpy as np
import pyproj
import rasterio
import shapely

from geowind.core.entries import Entry
from geowind.core.errors import GeowindError
from geowind.core.files import fingerprint
from geowind.core.mirror import mirrored
from geowind.core.provenance import formulas, source_parts
from geowind.core.version import __version__
from geowind.covariates.terrain.whitebox import Tool
from geowind.rasters.block_files import BlockFiles, pyramid_folder, size_limit
from geowind.rasters.datasets import is_on_server
from geowind.rasters.kept import stand_in
from geowind.rasters.polygons import is_vector
from geowind.rasters.pyramid import Pyramid

_FIRST_LOCAL_LEVEL = 4  # a finer block is built from a local file in milliseconds, and all would outweigh that file
_PACKAGES = ("core", "rasters", "covariates")
_VALIDATORS = ("ETag", "Last-Modified", "Content-Length")
_TIMEOUT_SECONDS = 20


class Reading(NamedTuple):
    """The key of a pyramid that is read straight from one source.

    Attributes
    ----------
    source : str
        The name of the source.
    quantity : str
        What is read from it, such as "values".
    """

    source: str
    quantity: str


class Origins:
    """The state of a landscape's sources, which is taken before they are opened.

    Parameters
    ----------
    crs : str
        The CRS of the pyramids.
    entries : mapping of str to Entry
        The sources.
    tools : mapping of str to Tool
        The Whitebox tools, which run on `elevation`.
    mask_follows_dem : bool
        As in `Sources`.

    Attributes
    ----------
    first_local_level : int
        The finest level that is kept of a pyramid that is not read over the network.
    """

    def __init__(
        self, crs: str, entries: Mapping[str, Entry], tools: Mapping[str, Tool], mask_follows_dem: bool
    ) -> None:
        self.first_local_level = _FIRST_LOCAL_LEVEL
        self._crs = crs
        self._entries = entries
        self._tools = tools
        self._mask_follows_dem = mask_follows_dem
        self._limit = size_limit()
        try:
            self._states = {name: _state(name, entry) for name, entry in entries.items()} if self._limit else {}
        except (GeowindError, OSError):  # whoever opens the source says what is wrong with it
            self._limit = 0

    def files(self, key: Hashable) -> BlockFiles | None:
        """Say where on disk a pyramid's blocks are kept.

        Parameters
        ----------
        key : hashable
            The key under which the landscape keeps the pyramid.

        Returns
        -------
        BlockFiles or None
            None if they are not to be kept.
        """
        if not self._limit:
            return None
        if isinstance(key, str) and key in self._entries:
            return self._source_files(Reading(key, "values"))
        if isinstance(key, Reading):
            return self._source_files(key)
        return self._derived_files(key)

    def _source_files(self, reading: Reading) -> BlockFiles:
        """Place a pyramid that is read from one source. All its levels are kept if it is read over the network."""
        entry = self._entries[reading.source]
        first_level = 0 if is_streamed(entry) else self.first_local_level
        folder = pyramid_folder() / f"{self._source_prefix(reading.source)}{fingerprint(reading)}"
        return BlockFiles(folder, f"{reading.source} ({entry.label})", first_level, self._limit)

    def _derived_files(self, key: Hashable) -> BlockFiles | None:
        """Place a pyramid that is computed from others, unless a part of its key has no lasting name."""
        parts = key if isinstance(key, tuple) else (key,)
        made_from: list[Any] = []
        labels = []
        for part in parts:
            if isinstance(part, Pyramid) and part.files:
                made_from.append(part.files.folder.name)
                labels.append(part.files.label)
            elif isinstance(part, str | int | float):
                made_from.append(part)
                labels.append(str(part))
            else:
                return None
        if isinstance(key, str) and key in self._tools:
            made_from += [self._tools[key].model_dump(), version("whitebox-workflows")]
        folder = pyramid_folder() / f"{self._derived_prefix()}{fingerprint(made_from)}"
        return BlockFiles(folder, f"derived: {', '.join(labels)}", self.first_local_level, self._limit)

    def discard(self) -> None:
        """Delete the pyramids of the sources, and all that were ever derived from them."""
        if self._limit:
            for prefix in (*map(self._source_prefix, self._entries), self._derived_prefix()):
                for folder in pyramid_folder().glob(f"{prefix}*"):
                    shutil.rmtree(folder, ignore_errors=True)

    def _prefix(self, *made_from: Any) -> str:
        return fingerprint(_software(), formulas("covariates"), self._crs, self._mask_follows_dem, made_from) + "-"

    def _source_prefix(self, name: str) -> str:
        """Start the folder names of one source's pyramids.

        Other sources may count too: polygons are read within the DEM's extent, and a missing tile is judged by the
        mask.
        """
        entry = self._entries[name]
        states: list[str | None] = [self._states[name]]
        if is_vector(entry):
            states.append(self._states.get("elevation"))
        if entry.tile_degrees:
            states.append(self._states.get("land_water"))
        return self._prefix(name, states)

    def _derived_prefix(self) -> str:
        """Start the folder names of the derived pyramids.

        A source whose name is no plain word, such as the temperature, is left out. It feeds no covariate, and only maps
        open it.
        """
        return self._prefix({name: state for name, state in self._states.items() if name.isidentifier()})


def is_streamed(entry: Entry) -> bool:
    """Say whether a raster is read in place from its public address, or from a mirror of it."""
    return any(map(is_on_server, entry.uris)) and not entry.needs_fetching


def _state(name: str, entry: Entry) -> str:
    """Identify a source's settings and files.

    A file counts by its times too: if it is edited during a run and then restored, that run's blocks stay unused.
    """
    stamps: list[object] = []
    for public_name in entry.members(raster=True):
        file = str(stand_in(public_name)) if stand_in(public_name).is_file() else mirrored(public_name)
        if file != public_name:
            stamps.append(file)  # a mirror may hold only an extract
        if Path(file).is_file():
            status = Path(file).stat()
            stamps.append([status.st_mtime_ns, status.st_ctime_ns])
        elif file.startswith(("http://", "https://")) and not entry.tile_degrees:
            stamps.append(_validators(file))
    for companion in entry.companions(raster=True):
        if not companion.name.lower().endswith(".aux.xml"):  # a GIS rewrites that whenever it opens the raster
            stamps.append([companion.stat().st_mtime_ns, companion.stat().st_ctime_ns])
    return fingerprint(source_parts(name, entry, raster=True), sorted(entry.model_fields_set), stamps)


def _validators(url: str) -> list[str | None]:
    """Ask a web server for the headers that identify a file's version. There are none if it does not answer."""
    import requests

    with suppress(requests.RequestException):
        headers = {"User-Agent": f"geowind/{__version__}"}
        answer = requests.head(url, headers=headers, timeout=_TIMEOUT_SECONDS, allow_redirects=True)
        if answer.ok:
            return [answer.headers.get(name) for name in _VALIDATORS]
    return []


@cache
def _software() -> str:
    """Identify the code that builds blocks. It counts by its text, so that no correction to it can be forgotten."""
    root = Path(__file__).parents[1]
    paths = [path for package in _PACKAGES for path in sorted((root / package).rglob("*.py"))]
    code = [path.read_text(encoding="utf-8") for path in paths]
    libraries = [library.__version__ for library in (np, numba, rasterio, pyproj, shapely)]
    return fingerprint(__version__, code, libraries, rasterio.__gdal_version__, pyproj.proj_version_str)
