"""Fetching one entry of a catalog, by the method that its key `fetch` names."""

import zipfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path, PurePosixPath
from urllib.parse import unquote, urlsplit

from geowind.core.entries import Entry
from geowind.core.errors import GeowindError
from geowind.core.files import write_json
from geowind.core.progress import log, track
from geowind.fetching.ahccd import fetch_ahccd
from geowind.fetching.client import Client
from geowind.fetching.eccc import fetch_hourly, fetch_stations
from geowind.fetching.ghcnh import fetch_ghcnh
from geowind.fetching.grids import fetch_raster, fetch_zarr
from geowind.rasters.lattice import Bounds


def _file_name(url: str) -> str:
    """Name a download after the end of its address. Leading dots are removed, so that it is not hidden."""
    name = PurePosixPath(unquote(urlsplit(url).path)).name
    return name.lstrip(".") or "data"


def _require_whole_zip(path: Path) -> None:
    if not zipfile.is_zipfile(path):
        raise ValueError("it is not a whole zip file")


def _fetch_files(entry: Entry, folder: Path) -> Iterator[Path]:
    """Download each address whole, unless its file is already there."""
    client = Client(entry.requests_a_second)
    for url in track(entry.uris, "Fetching", len(entry.uris)):
        path = folder / _file_name(url)
        if not path.exists():
            client.download(url, path, _require_whole_zip if path.suffix == ".zip" else None)
        yield path


_FETCHERS: dict[str, Callable[[Entry, Path], Iterable[Path]]] = {
    "file": _fetch_files,
    "raster": fetch_raster,
    "geomet_hourly": fetch_hourly,
    "datamart": fetch_hourly,
    "ghcnh": fetch_ghcnh,
    "geomet_stations": fetch_stations,
    "geomet_ahccd": fetch_ahccd,
    "zarr": fetch_zarr,
}


def _require_box(bounds: Bounds) -> None:
    west, south, east, north = bounds
    if not (west < east and -90 <= south < north <= 90):
        raise GeowindError(f"Bounds {bounds} are not a box. Give degrees as west,south,east,north.")


def fetch_entry(entry: Entry, folder: Path | None) -> list[Path]:
    """Download what one entry names, and log its credit.

    Parameters
    ----------
    entry : Entry
        A remote source, with any `bounds` and `years` that it needs.
    folder : Path or None
        Where the files go. If None, they go to the cache, with the list by which a study finds them there.

    Returns
    -------
    list of Path
        All the entry's files, including those that were already there.

    Raises
    ------
    GeowindError
        If the bounds are not a box, or if the download fails.
    """
    if entry.bounds:
        _require_box(entry.bounds)
    fetcher = _FETCHERS[entry.fetch or "file"]
    paths = list(fetcher(entry, folder or entry.cache()))
    if folder is None:
        write_json(entry.manifest(), [path.name for path in paths])
    if entry.credit:
        log.info("Credit: %s", entry.attribution())
    return paths
