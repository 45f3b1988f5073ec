"""A catalog entry: where data are, how to harmonise them, and whom to credit."""

import codecs
import glob
import json
import re
import zoneinfo
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, PositiveFloat, PositiveInt, ValidationInfo, WrapValidator, model_validator

from geowind.core.companions import companions
from geowind.core.containers import GEOTIFFS, rasters_in
from geowind.core.errors import GeowindError, listing
from geowind.core.files import cache_folder, file_fingerprint, fingerprint, is_remote, local_path, require_file
from geowind.core.guard import Inputs
from geowind.core.mirror import mirrored
from geowind.core.progress import warn_once
from geowind.core.settings import plain_keys
from geowind.core.table_keys import TableKeys, TimeFormat

_KEYS_THAT_CHANGE_NO_VALUE = {"description", "credit", "licence", "homepage", "requests_a_second"}
_KEYS_OF_ANY_SOURCE = {"uri", "description", "credit", "licence", "homepage"}
_KEYS_OF_FETCHERS = {
    "file": {"requests_a_second"},
    "raster": {"bounds"},
    "geomet_hourly": {"requests_a_second", "bounds", "index", "years"},
    "datamart": {"requests_a_second", "bounds", "index", "years"},
    "ghcnh": {"requests_a_second", "bounds", "index", "years"},
    "geomet_stations": {"requests_a_second", "bounds"},
    "geomet_ahccd": {"requests_a_second", "bounds", "index"},
    "zarr": {"bounds", "variables", "years"},
}
_WHOLE_WORLD = (-180, -90, 180, 90)
Role = Literal[
    "station", "time", "year", "month", "day", "hour", "minute", "speed", "direction", "height", "lon", "lat"
]
"""What a column of a table of stations or records may be said to hold."""
Fetcher = Literal["file", "raster", "geomet_hourly", "geomet_stations", "geomet_ahccd", "datamart", "ghcnh", "zarr"]
"""The ways in which `geowind fetch` can download a source."""


class Entry(TableKeys):
    """One source of data. `docs/study.md` describes each key in full.

    Attributes
    ----------
    uri : str or tuple of str
        The files, folders, wildcards or addresses.
    layer, band
        Which layer, variable or sheet of a file to read, and which band, counted from 1.
    crs : str or None
        The coordinate system of the data.
    nodata, scale, offset
        The values that mean "missing", and the factor and the term that convert the others.
    fill, coverage
        The value for a raster's gaps, and the west, south, east and north, in degrees, of the area that it covers.
    units : str or None
        The unit of the values.
    legend : str, dict or None
        The classes of a land cover: the name of a built-in legend, a file, or a mapping from the codes.
    finest_cell : float or None
        The finest cell, in metres, at which a raster is used.
    quantile : float or None
        Which quantile of a reanalysis's speed to use as a covariate.
    height : float or None
        The height of the wind above the ground, in metres.
    overviews : bool or None
        Whether to read a raster through its overviews. By default, only remote rasters are.
    tile_degrees : int or None
        The side of each tile, if `uri` is a template of tiles' names.
    skip_absent : bool
        Whether to go on without those addresses after the first that the server does not have.
    encoding, header_line, delimiter, where, columns, direction_units, day_first, time_format, timezone
        How to read a table, where the file does not show it.
    fetch, index, variables, bounds, years, requests_a_second
        How to download a remote source, and which part of it.
    description, credit, licence, homepage : str or None
        What the source is, and on what terms it may be used.
    """

    uri: str | tuple[str, ...]
    band: PositiveInt = 1
    crs: str | None = None
    nodata: float | tuple[float, ...] | None = None
    scale: float | None = None
    offset: float | None = None
    fill: float | None = None
    coverage: tuple[float, float, float, float] | None = None
    units: str | None = None
    legend: str | dict[int, Any] | None = None
    finest_cell: PositiveFloat | None = None
    quantile: Annotated[float, Field(gt=0, lt=1)] | None = None
    height: Annotated[float, Field(ge=2, le=300)] | None = None
    overviews: bool | None = None
    tile_degrees: PositiveInt | None = None
    skip_absent: bool = False
    columns: dict[Role, str] = {}  # noqa: RUF012 (pydantic copies defaults)
    direction_units: Literal["degrees", "tens"] | None = None
    day_first: bool | None = None
    time_format: TimeFormat | None = None
    timezone: Annotated[float | str, Field(union_mode="left_to_right")] | None = None
    fetch: Fetcher | None = None
    index: str | None = None
    variables: tuple[str, ...] = ()
    bounds: tuple[float, float, float, float] | None = None
    years: tuple[int, int] | None = None
    requests_a_second: PositiveFloat = 1.0
    description: str | None = None
    credit: str | None = None
    licence: str | None = None
    homepage: str | None = None

    @model_validator(mode="after")
    def _known_names(self) -> Self:
        """Refuse an unknown encoding, time zone or CRS, and an empty `uri`."""
        try:
            codecs.lookup(self.encoding or "utf-8")
            if isinstance(self.timezone, str) and self.timezone.lower() not in ("utc", "local"):
                zoneinfo.ZoneInfo(self.timezone)
        except (LookupError, ValueError, OSError) as error:
            raise ValueError(
                f"{error}. Use a name such as cp1252 for `encoding` or America/Toronto for `timezone`."
            ) from None
        if self.crs:
            from pyproj import CRS, exceptions

            try:
                CRS.from_user_input(self.crs)
            except exceptions.CRSError:
                raise ValueError(f"'{self.crs}' is not a known CRS. Give an EPSG code such as EPSG:4326.") from None
        if not self.uris:
            raise ValueError("`uri` is empty. Give a path or an address.")
        return self

    @property
    def uris(self) -> tuple[str, ...]:
        """The paths and addresses as a tuple, even if there is only one."""
        return (self.uri,) if isinstance(self.uri, str) else self.uri

    @property
    def label(self) -> str:
        """How messages name this source."""
        if len(self.uris) > 1:
            return f"{self.uris[0]} (and others)"
        return self.uris[0]

    @property
    def needs_fetching(self) -> bool:
        """Whether the data must be downloaded to the cache first. Remote rasters are read in place."""
        return self.fetch not in (None, "raster") and is_remote(self.uris[0])

    @property
    def uses_overviews(self) -> bool:
        """Whether a raster is read through its overviews."""
        return is_remote(self.uris[0]) if self.overviews is None else self.overviews

    @property
    def legend_file(self) -> Path | None:
        """The path of the legend, if it is a file and not a name or a mapping."""
        if isinstance(self.legend, str) and Path(self.legend).suffix:
            return Path(self.legend)
        return None

    @property
    def index_file(self) -> Path | None:
        """The path of the list of stations to fetch, if it is a file and not an address."""
        return Path(self.index) if self.index and not is_remote(self.index) else None

    def relative_to(self, folder: Path) -> Self:
        """Resolve the entry's relative paths.

        Parameters
        ----------
        folder : Path
            The folder of the file in which the entry was written.

        Returns
        -------
        Entry
            A copy whose local data and legend are found from that folder.
        """
        uris = tuple(uri if is_remote(uri) else str(local_path(folder, uri)) for uri in self.uris)
        changes: dict[str, Any] = {"uri": uris[0] if len(uris) == 1 else uris}
        if self.index and not is_remote(self.index):
            changes["index"] = str(local_path(folder, self.index))
        if self.legend_file:
            changes["legend"] = str(local_path(folder, str(self.legend)))
        return self.model_copy(update=changes)

    def cache(self) -> Path:
        """Give the folder to which this source is downloaded.

        Returns
        -------
        Path
            A folder in geowind's cache, which may not exist yet. All areas and years share it.
        """
        addresses = tuple(map(mirrored, self.uris))  # a mirror may hold only an extract
        return cache_folder() / f"{self.fetch or 'file'}-{fingerprint(addresses, self.variables)}"

    def manifest(self) -> Path:
        """Give the file that lists the downloads for this area and these years.

        Returns
        -------
        Path
            A JSON file in `cache()`. It is written only once all of the downloads are there.
        """
        own_list = [file_fingerprint(self.index_file)] if self.index_file else []
        return self.cache() / f".fetched-{fingerprint(self.bounds, self.years, *own_list)}.json"

    @property
    def is_fetched(self) -> bool:
        """Whether a download of this very area and these years was finished, and its files are still there."""
        return self.manifest().exists() and all(Path(file).exists() for file in self._fetched_files())

    def files(self) -> list[str]:
        """List the addresses, files and folders that the entry names, with wildcards expanded.

        Returns
        -------
        list of str
            The names. For a source that needs fetching, they are the files in the cache.

        Raises
        ------
        GeowindError
            If a file is absent, a wildcard matches nothing, or the source has not been fetched.
        """
        if self.needs_fetching:
            return self._fetched_files()
        found = []
        for uri in self._wildcards():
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

    def _fetched_files(self) -> list[str]:
        if not self.manifest().exists():
            raise GeowindError(f"{self.label}: it has not been fetched. Run `geowind fetch` or `geowind run` first.")
        names = json.loads(self.manifest().read_text(encoding="utf-8"))
        return [str(self.cache() / name) for name in names]

    def _wildcards(self) -> list[str]:
        """List the addresses, with a wildcard for each placeholder in the names of local tiles."""
        if not self.tile_degrees:
            return list(self.uris)
        return [uri if is_remote(uri) else re.sub(r"\{\w+\}", "*", uri) for uri in self.uris]

    def members(self, raster: bool = False) -> list[str]:
        """List the addresses and files that are read, with folders expanded.

        Parameters
        ----------
        raster : bool
            Whether the entry is read as a raster, for which a folder of GeoTIFFs stands for its rasters alone.

        Returns
        -------
        list of str
            What `files` gives, with each folder replaced by the files in it.
        """
        members = []
        for name in self.files():
            if Path(name).is_dir():
                _, contents = _folder_contents(Path(name), raster)
                members += [str(path) for path in contents]
            else:
                members.append(name)
        return members

    def companions(self, raster: bool = False) -> list[Path]:
        """List the sidecars of the entry's files, and the files behind its VRTs.

        Parameters
        ----------
        raster : bool
            As for `members`.

        Returns
        -------
        list of Path
            The local files that are read although the entry does not name them.
        """
        found = []
        for file in self.members(raster):
            found += companions(file, self.uses_overviews)
        return found

    def inputs(self, raster: bool = False) -> Inputs:
        """Give what no output may replace or be added to. An absent file is not an error here.

        Parameters
        ----------
        raster : bool
            As for `members`.

        Returns
        -------
        Inputs
            The entry's files, folders, companions and legend, and the wildcards that a new file must not match.
        """
        files = [file for file in (self.legend_file, self.index_file) if file]
        patterns = []
        for uri in self._wildcards():
            if is_remote(uri):
                files += companions(uri)
                continue
            pattern = str(Path(uri).absolute())
            if Path(uri).exists():
                names = [pattern]
            else:
                names = glob.glob(pattern, recursive=True)  # noqa: PTH207
                patterns.append(pattern)
            for path in map(Path, names):
                members = [path]
                if path.is_dir():
                    wildcards, contents = _folder_contents(path, raster)
                    patterns += [str(path / wildcard) for wildcard in wildcards]
                    members += contents
                files += members
                for member in members:
                    files += companions(str(member), overviews=True)
        return Inputs(tuple(files), tuple(patterns))

    def options(self) -> dict[str, Any]:
        """Give the stated keys that affect how the data are read.

        Returns
        -------
        dict
            The keys that do not have their default, except `uri` and `height`. A legend's file is given as the hash
            of its content.
        """
        options = self.model_dump(exclude={"uri", "height", *_KEYS_THAT_CHANGE_NO_VALUE}, exclude_defaults=True)
        if self.coverage == _WHOLE_WORLD:
            del options["coverage"]  # It changes no value.
        if self.legend_file:
            options["legend"] = file_fingerprint(self.legend_file)
        if self.index_file:
            options["index"] = file_fingerprint(self.index_file)
        return options

    def warn_of_unused(self, kind: str, used: Iterable[str]) -> None:
        """Warn, once, of the stated keys that a reader has no use for.

        Parameters
        ----------
        kind : str
            What the source is read as, such as "a DEM" or "ECCC's files". It follows the words "has no effect on".
        used : iterable of str
            The keys that the reader honours. Those that describe a source or fetch it need not be listed.
        """
        accepted = _KEYS_OF_ANY_SOURCE | set(used)
        if is_remote(self.uris[0]):
            accepted |= {"fetch", *_KEYS_OF_FETCHERS[self.fetch or "file"]}
        stated = self.model_dump(exclude_defaults=True)
        unused = [f"`{key}`" for key in Entry.model_fields if key in stated and key not in accepted]
        if len(unused) == 1:
            warn_once(f"{self.label}: {unused[0]} has no effect on {kind}. Remove it.")
        elif unused:
            warn_once(f"{self.label}: {listing(unused, len(unused))} have no effect on {kind}. Remove them.")

    def fingerprint(self) -> str:
        """Hash the named files and the way in which they are read.

        Returns
        -------
        str
            16 hexadecimal digits, which do not change when the files are moved.
        """
        return fingerprint(self.options(), [file_fingerprint(file) for file in self.files()])

    def attribution(self) -> str | None:
        """Give the line that credits this source.

        Returns
        -------
        str or None
            The credit, with the licence in brackets if there is one. None if the entry has no credit.
        """
        if self.credit and self.licence:
            return f"{self.credit} ({self.licence})"
        return self.credit


def _folder_contents(folder: Path, raster: bool) -> tuple[tuple[str, ...], list[Path]]:
    """Give the wildcards that a new file must not match if a folder is a source, and the files that are read there."""
    if raster and any(folder.glob(GEOTIFFS[0])):
        files = dict.fromkeys(member.file for member in rasters_in(folder))  # A zip may hold several rasters.
        return GEOTIFFS, list(files)
    names = sorted(glob.glob("**/*", root_dir=folder, recursive=True))  # noqa: PTH207 (it skips hidden files)
    return ("**/*",), [folder / name for name in names if (folder / name).is_file()]


class Scope(NamedTuple):
    """What is needed to understand a source that a settings file names.

    Attributes
    ----------
    folder : Path
        The file's folder, from which relative paths start.
    catalog : mapping of str to Entry
        The entries that may be named in place of a path.
    """

    folder: Path
    catalog: Mapping[str, Entry]


def _in_scope(given: Any, build: Any, info: ValidationInfo) -> Entry:
    """Build an entry from a catalog name, a path, a list of paths, or keys and values."""
    if isinstance(given, Entry):
        return given
    folder, catalog = info.context or Scope(Path.cwd(), {})
    stated = _as_keys(given)
    entry = build(stated).relative_to(folder)
    uri = stated["uri"]
    if isinstance(uri, str) and uri in catalog:
        amendments = {key: getattr(entry, key) for key in stated if key != "uri"}
        return catalog[uri].model_copy(update=amendments)
    return entry


def _as_keys(given: Any) -> dict[str, Any]:
    """Write any form of a source as keys and values, with its paths as text."""
    if isinstance(given, dict):
        return {key: str(value) if isinstance(value, Path) else value for key, value in plain_keys(given).items()}
    if isinstance(given, list):
        return {"uri": [str(item) for item in given]}
    return {"uri": str(given)}


def _as_list(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else [given]


Source = Annotated[Entry, WrapValidator(_in_scope)]
"""A catalog name, a path or an inline entry."""
SourceList = Annotated[tuple[Source, ...], BeforeValidator(_as_list)]
"""One source, or a list of them."""
