"""Checking that a catalog's or a study's sources can be used."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from geowind.core.containers import RASTER_SUFFIXES, is_zarr, rasters_in
from geowind.core.documents import Document, documents, paths_in
from geowind.core.entries import Entry
from geowind.core.errors import GeowindError
from geowind.core.files import is_remote
from geowind.core.settings import plain_keys, read_yaml
from geowind.covariates.landscape import Sources
from geowind.covariates.surface.legends import read_legend
from geowind.rasters.coverage import Coverage
from geowind.rasters.inspection import inspect_source, source_form
from geowind.rasters.lattice import Bounds
from geowind.rasters.polygons import is_vector, read_polygons
from geowind.rasters.projection import LONLAT
from geowind.rasters.raster import open_rasters
from geowind.rasters.reanalysis_files import grid_files
from geowind.rasters.roles import RasterEntry
from geowind.rasters.tiles import Tiles
from geowind.stations.means import MEAN_SPEED, holds_means, speed_column
from geowind.stations.readers import read_document
from geowind.stations.sites import read_list
from geowind.study.catalog import CATALOG_NAME, built_in_catalog, catalog_for
from geowind.study.file import load_study, rasters_by_role

# A YAML file that has any of these keys is a study, and not a catalog.
_STUDY_KEYS = {"version", "grid", "output"}
_GRID_ENDINGS = (".nc", ".nc4", ".zip")
_POLYGON_OR_RECORD_ENDINGS = ("parquet", "json", "zip")
_ENDINGS_ONLY_COUNTED = (".nc", ".data", ".ascii")


def entries_of(path: str | Path | None) -> dict[str, Entry]:
    """List the sources of a study or of one catalog file.

    Parameters
    ----------
    path : str, Path or None
        The study or the catalog. With None it is the working folder's catalog, or else the built-in one.

    Returns
    -------
    dict of str to Entry
        A catalog's own sources by their names, or a study's sources by their paths from the study's folder.

    Raises
    ------
    GeowindError
        If the file is neither a valid study nor a valid catalog.
    """
    if not path:
        path = CATALOG_NAME if Path(CATALOG_NAME).exists() else built_in_catalog()
    path = Path(path)
    content = read_yaml(path)
    if _STUDY_KEYS & set(plain_keys(content)):
        return _entries_of_study(path)
    own_names = {str(name) for name in content}
    return {name: entry for name, entry in catalog_for(path).items() if name in own_names}


def _entries_of_study(path: Path) -> dict[str, Entry]:
    study = load_study(path)
    bounds = study.grid.bounds if study.grid else None
    rasters = rasters_by_role(study)
    # Each raster comes a second time, with its role, and that entry replaces the first under the same label.
    entries = [*study.entries(), *Sources(LONLAT, rasters).in_roles().values()]
    folder = f"{path.absolute().parent}/"
    return {entry.label.removeprefix(folder): _with_tile_bounds(entry, bounds) for entry in entries}


def _with_tile_bounds(entry: Entry, bounds: Bounds | None) -> Entry:
    """Give a tiled source the study's bounds, which say where to look for a tile, unless it has its own."""
    if not entry.tile_degrees:
        return entry
    return entry.model_copy(update={"bounds": entry.bounds or bounds})


def check_entry(entry: Entry, remote: bool = False) -> str:
    """Open a source, and say what it turned out to be.

    Parameters
    ----------
    entry : Entry
        The source.
    remote : bool
        Whether to open remote rasters and tiles too. Without it, no server is contacted.

    Returns
    -------
    str
        A few words, such as "raster, 30 m cells, 4 file(s)".

    Raises
    ------
    GeowindError
        If the source, its legend or its coverage cannot be used.
    """
    if entry.legend:
        read_legend(entry)
    Coverage.of(entry)
    if is_remote(entry.uris[0]) and (entry.needs_fetching or not remote):
        return "fetched" if entry.manifest().exists() else "remote, not contacted"
    if isinstance(entry, RasterEntry):
        inspect_source(entry)
    if entry.tile_degrees:
        return _check_tiles(entry)

    files = _files_of(entry)
    if _is_raster(entry, files):
        cell = open_rasters(entry)[0].cell
        return f"raster, {cell:,.0f} m cells, {len(files)} file(s)"
    if _may_be_reanalysis(entry, files):
        grids = grid_files(entry)
        if grids:
            return f"{len(grids)} file(s)"
    if is_vector(entry):
        try:
            return f"{len(read_polygons(entry))} polygons"
        except GeowindError:
            if not entry.uris[0].endswith(_POLYGON_OR_RECORD_ENDINGS):
                raise
    if str(files[0]).lower().endswith(_ENDINGS_ONLY_COUNTED):
        return f"{len(files)} file(s)"
    return f"station {_kind_of_station_file(Path(files[0]), entry)}, {len(files)} file(s)"


def _check_tiles(entry: Entry) -> str:
    """Open one tile of a tiled source, from the middle of its bounds if it has any."""
    tiles = Tiles(entry)
    wanted = tiles.under(LONLAT, entry.bounds) if entry.bounds else []
    middle = wanted[len(wanted) // 2] if wanted else None
    description = f"raster, {tiles.find_example(middle).cell:,.0f} m cells"
    if is_remote(entry.uris[0]):
        return f"{description}, in tiles"
    return f"{description}, {len(entry.files())} file(s)"


def _files_of(entry: Entry) -> list[str | Path]:
    """List a source's addresses and files, with each local folder replaced by the files in it."""
    files: list[str | Path] = []
    for name in entry.files():
        if is_remote(name):
            files.append(name)
        else:
            files.extend(paths_in(name))
    return files


def _is_raster(entry: Entry, files: Sequence[str | Path]) -> bool:
    if isinstance(entry, RasterEntry) and source_form(entry) == "rasters":
        return True
    first = entry.files()[0]
    if entry.fetch == "raster" or str(files[0]).lower().endswith((*RASTER_SUFFIXES, ".vrt")):
        return True
    return not is_remote(first) and bool(rasters_in(Path(first)))


def _may_be_reanalysis(entry: Entry, files: Sequence[str | Path]) -> bool:
    if any(str(file).lower().endswith(_GRID_ENDINGS) for file in files):
        return True
    return is_zarr(Path(entry.files()[0]))


def _kind_of_station_file(path: Path, entry: Entry) -> str:
    """Read the start of a file, and say whether it holds hourly "records" or is a "table" of stations."""
    document = documents(path, entry.encoding)[0]
    try:
        piece = next(read_document(document, entry), None)
    except GeowindError:
        if _holds_means_or_maxima(document, entry):
            return "table"
        raise
    return "records" if piece and piece.record is not None else "table"


def _holds_means_or_maxima(document: Document, entry: Entry) -> bool:
    with suppress(GeowindError):
        table = read_list(document, entry, {})
        return holds_means(table) or speed_column(table, (*MEAN_SPEED, "annual_max_mean")) is not None
    return False
