"""Filling a folder with all that a study reads from public addresses, for use as `GEOWIND_MIRROR`."""

import shutil
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import shapely

from geowind.core.entries import Entry
from geowind.core.errors import GeowindError
from geowind.core.files import atomic, is_remote
from geowind.core.mirror import path_in
from geowind.core.notices import holding_details
from geowind.core.progress import log
from geowind.core.threads import on_connections
from geowind.covariates.ahead import tiles_in_reach
from geowind.covariates.names import resolve
from geowind.fetching.client import Client, NotFoundError
from geowind.fetching.ghcnh import address_of, list_path, wanted_years
from geowind.rasters.places import Points
from geowind.stations.mixing import load_networks
from geowind.study.file import Study

_AS_FILES = (None, "file", "raster", "ghcnh")
_BULK_REQUESTS_A_SECOND = 100


def require_mirrorable(study: Study) -> None:
    """Refuse a study with a source that a folder cannot stand for, because it is a query and not a file."""
    for entry in study.entries():
        if is_remote(entry.uris[0]) and (entry.fetch not in _AS_FILES or not entry.uris[0].startswith("http")):
            raise GeowindError(
                f"{entry.label}: a mirror's folder cannot stand for this service. Download it with `geowind fetch NAME "
                "-o DIR`, and name that folder in the study."
            )


def fill_mirror(study: Study, folder: Path) -> list[Path]:
    """Put a study's sources in a folder, each at HOST/PATH. What must be fetched has to be in the cache already."""
    paths = []
    for entry in study.entries():
        if entry.needs_fetching:
            paths += [_copy(source, path_in(folder, address)) for address, source in _fetched_files(entry)]
        elif is_remote(entry.uris[0]) and not entry.tile_degrees:
            first, *others = entry.uris
            paths += _download([first], folder) + _download(others, folder, may_be_absent=entry.skip_absent)
    for name, addresses in _tile_addresses(study).items():
        log.info("Fetching up to %s tiles of `%s`.", f"{len(addresses):,}", name)
        tiles = _download(addresses, folder, may_be_absent=True)  # the open sea has none
        if not tiles:
            raise GeowindError(
                f"{addresses[0]}: the server has none of {len(addresses)} such tiles. Check the address."
            )
        paths += tiles
    return paths


def _fetched_files(entry: Entry) -> Iterator[tuple[str, Path]]:
    """Give the address and the cached file of each download. Those of GHCNh are extracts, with only the wind."""
    if entry.fetch != "ghcnh":
        yield from zip(entry.uris, map(Path, entry.files()), strict=True)
        return
    _, wanted = wanted_years(entry, entry.cache())
    yield from ((address_of(entry, one), one.path) for one in wanted if one.path.exists())
    if not entry.index_file:
        yield str(entry.index), list_path(entry)


def _copy(source: Path, target: Path) -> Path:
    if not target.exists():
        with atomic(target) as scratch:
            shutil.copyfile(source, scratch)
    return target


def _download(addresses: list[str], folder: Path, may_be_absent: bool = False) -> list[Path]:
    """Download whole files that the folder lacks, several at once."""

    def download(address: str) -> None:
        with suppress(*([NotFoundError] if may_be_absent else [])):
            Client(_BULK_REQUESTS_A_SECOND).download(address, path_in(folder, address))

    missing = [address for address in addresses if not path_in(folder, address).exists()]
    on_connections([partial(download, address) for address in missing], "Fetching")
    paths = [path_in(folder, address) for address in addresses]
    return [path for path in paths if path.exists()]


def _tile_addresses(study: Study) -> dict[str, list[str]]:
    """List the tiles of each remote source that the stations and the area are in reach of."""
    region = study.region(for_energy=True)
    tiled = [name for name, entry in region.sources.entries.items() if entry.tile_degrees and is_remote(entry.uris[0])]
    if not tiled:
        return {}
    landscape = region.landscape
    ground = region.ground()
    with holding_details():
        covariates = resolve(study.model.covariates, landscape)
        if study.stations:
            stations = load_networks(study.stations)
            points = Points.from_lonlat(stations.column("lon"), stations.column("lat"), landscape.crs)
            ground += list(shapely.points(points.x, points.y))
    addresses = {}
    for name in tiled:
        if tiles := landscape.sources[name].tiles:
            addresses[name] = sorted(map(tiles.address, tiles_in_reach(landscape, name, covariates, ground)))
    return addresses
