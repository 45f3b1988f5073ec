"""The step that writes a finished map in other programs' formats."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from geowind.core.entries import Entry
from geowind.core.errors import GeowindError, suggestion
from geowind.core.guard import require_ours, require_writable
from geowind.export.climate import write_wind_climate
from geowind.export.cog import cog_files, export_cogs
from geowind.export.folder import ITEM, earlier_layers, remove_outdated, require_only_ours, require_replaceable
from geowind.export.view import View
from geowind.mapping.points import PointsLike
from geowind.mapping.store import Store
from geowind.models.saving import load_model
from geowind.rasters.lattice import Bounds
from geowind.rasters.vector_files import write_vectors
from geowind.steps.maps import WIND_TITLE, warn_if_map_outdated
from geowind.steps.wake_files import export_point_tabs, export_station_tab, export_wrg
from geowind.study.file import Study, StudyLike, load_study
from geowind.study.ledger import Ledger
from geowind.study.outputs import writing
from geowind.study.results import station_results
from geowind.study.staleness import warn_if_outdated
from geowind.tables.writing import update_credits

FORMATS = ("geotiff", "netcdf", "stations", "wrg", "tab", "wwc")
_NETCDF_FILES = {"netcdf": "wind.nc", "wwc": "wind_climate.nc"}
_FORMATS_OF_THE_MAP = {"geotiff", "netcdf", "wrg", "wwc"}
_NETCDF_MARK = b"Written by geowind"
STATIONS_MARK = b'"residual" REAL'
"""The bytes by which geowind recognises a `stations.gpkg` as its own."""


def export_map(
    study: StudyLike,
    folder: str | Path | None = None,
    formats: Sequence[str] = ("geotiff", "stations"),
    *,
    store: str | Path | None = None,
    layers: Sequence[str] | None = None,
    clip: str | Path | dict[str, Any] | None = None,
    bounds: Bounds | None = None,
    crs: str | None = None,
    height: float | None = None,
    station: str | None = None,
    overwrite: bool = False,
    points: PointsLike | None = None,
) -> list[Path]:
    """Write a finished map, or a part of it, in other programs' formats.

    Parameters
    ----------
    study : Study, str or Path
        The study.
    folder : str or Path, optional
        Where to write. By default it is the study's output folder, or `export` inside that if any of `store`, `clip`,
        `bounds` and `crs` is given.
    formats : sequence of str
        Any of these:

        - `geotiff`: the folder `geotiff`, with a cloud-optimised GeoTIFF and a QGIS style for each layer, and a STAC
          item.
        - `netcdf`: `wind.nc`, with all the layers.
        - `stations`: `stations.gpkg`, with the result of `station_results`.
        - `wrg`: a WAsP resource grid, such as `wind_100m.wrg`.
        - `wwc`: `wind_climate.nc`, a Weibull wind climate for windkit. It needs `map.sectors`.
        - `tab`: a WAsP histogram of a `station` as it was observed, or of each of the `points` as it is modelled.
    store : str or Path, optional
        Another store to export than the study's `wind.zarr`.
    layers : sequence of str, optional
        Only these layers. By default it is all that the store has.
    clip : str, Path or dict, optional
        A file of polygons, or `{"uri": ..., "layer": ...}`. Only the cells inside the polygons are kept.
    bounds : tuple of float, optional
        Only this box: west, south, east and north, in degrees.
    crs : str, optional
        A CRS to reproject to, such as "EPSG:4326". Each new cell copies the stored cell under its centre.
    height : float, optional
        The height in metres of a `wrg`, a `wwc` or the `tab` of points. By default a `wwc` has every height, a point
        with a `hub_height_m` is at that height, and the others are at the study's greatest one.
    station : str, optional
        The identifier of a station that has hourly records, for the format `tab`.
    overwrite : bool
        Whether to replace GeoTIFFs that belong to another kind of map or to another grid. The study's own `geotiff`
        folder mirrors its store, so there they are always replaced.
    points : pandas.DataFrame, str or Path, optional
        A table with `lon` and `lat`, for the format `tab`. Each file is named after the row's `station_id` or `name`,
        or else its number. It needs `map.sectors`.

    Returns
    -------
    list of Path
        The files that were written, without the QGIS styles and `credits.txt`.

    Raises
    ------
    GeowindError
        If the map is missing or unfinished, if a format or a layer is unknown, or if an output would replace an input,
        another map or a file that geowind did not write.

    Notes
    -----
    GeoTIFFs of an earlier map that lie beside the new ones are removed, so that a folder never mixes two maps. There is
    a warning if the map or the model is older than the study.

    Examples
    --------
    >>> import geowind
    >>> files = geowind.export_map(
    ...     "demo/study.yaml", "ottawa", ["geotiff", "netcdf"], layers=["mean_speed_100m"], bounds=(-77, 44, -74, 46)
    ... )
    >>> [path.as_posix() for path in files]
    ['ottawa/geotiff/mean_speed_100m.tif', 'ottawa/geotiff/item.json', 'ottawa/wind.nc']
    """
    study = load_study(study)
    if isinstance(formats, str):
        formats = [formats]
    for name in formats:
        if name not in FORMATS:
            raise GeowindError(f"Unknown format '{name}'. {suggestion(name, FORMATS)}")
    whole_map = not (clip or bounds or crs or store)
    default_folder = study.output if whole_map else study.output / "export"
    folder = Path(folder or default_folder)
    area = _clip_entry(clip)

    view = None
    if _FORMATS_OF_THE_MAP & set(formats):
        view = View(Store(store or study.store), layers, area, bounds, crs)
        warn_if_map_outdated(study, view.store)
    elif "stations" in formats:
        warn_if_outdated(study, load_model(study.output / "model"))
    if points is not None and "tab" not in formats:
        raise GeowindError("Points are only for the format `tab`. Add --format tab, or use `geowind point`.")

    area_files = area.inputs().files if area else ()
    with writing(study, [folder / "credits.txt"], points, *area_files):
        mirrors_store = whole_map and _is_output_folder(study, folder)
        _require_free(study, folder, formats, view, overwrite or mirrors_store)
        earlier_credits = _credits_of_earlier_export(folder / "geotiff")
        written = []
        if "tab" in formats:
            if points is not None:
                written += export_point_tabs(study, folder, points, height)
            if station or points is None:
                written.append(export_station_tab(study, folder, station))
        if view:
            written += _write_map(study, view, folder, formats, height)
        if "stations" in formats:
            written.append(_write_stations(study, folder / "stations.gpkg"))
        update_credits(study.credits(), folder, earlier_credits)
    return written


def _clip_entry(clip: str | Path | dict[str, Any] | None) -> Entry | None:
    if isinstance(clip, dict):
        return Entry(**clip)
    return Entry(uri=str(clip)) if clip else None


def _is_output_folder(study: Study, folder: Path) -> bool:
    return folder.resolve() == study.output.resolve()


def _require_free(study: Study, folder: Path, formats: Sequence[str], view: View | None, overwrite: bool) -> None:
    """Refuse, before anything is written, an export that would replace what it must not."""
    if "stations" in formats:
        stations = folder / "stations.gpkg"
        require_writable([stations])
        written_by_run = _is_output_folder(study, folder) and Ledger(study).has("export")
        if not written_by_run:
            require_ours({stations: STATIONS_MARK})
    for name, file in _NETCDF_FILES.items():
        if name in formats:
            require_writable([folder / file])
            require_ours({folder / file: _NETCDF_MARK})
    if view and "geotiff" in formats:
        geotiffs = folder / "geotiff"
        paths = cog_files(geotiffs, view.layers)
        require_writable([*paths, geotiffs / ITEM])
        require_only_ours(geotiffs, paths)
        if not overwrite:
            title = view.attributes["title"]
            paths += [layer.path for layer in earlier_layers(geotiffs, title)]
            require_replaceable(paths, title, view.grid, view.attributes)


def _credits_of_earlier_export(geotiffs: Path) -> list[str]:
    """List the lines of `credits.txt` that the GeoTIFFs of an earlier export account for."""
    path = geotiffs.with_name("credits.txt")
    lines = path.read_text(encoding="utf-8", errors="replace").splitlines() if path.is_file() else []
    # A tag joins its credits with "; ". With that on both sides, only a whole credit can match.
    tags = [f"; {layer.tags.get('credits')}; " for layer in earlier_layers(geotiffs, WIND_TITLE)]
    return [line for line in lines if any(f"; {line}; " in tag for tag in tags)]


def _write_map(study: Study, view: View, folder: Path, formats: Sequence[str], height: float | None) -> list[Path]:
    """Write those of the formats that hold the map's cells."""
    written = []
    if "wrg" in formats:
        written.append(export_wrg(study, view, folder, height))
    if "wwc" in formats:
        path = folder / _NETCDF_FILES["wwc"]
        write_wind_climate(path, view, height)
        written.append(path)
    if "geotiff" in formats:
        geotiffs = folder / "geotiff"
        paths = cog_files(geotiffs, view.layers)
        remove_earlier_map = partial(remove_outdated, geotiffs, view.attributes, view.offered, paths)
        written += export_cogs(view, geotiffs, remove_earlier_map)
    if "netcdf" in formats:
        from geowind.export.netcdf import write_netcdf

        path = folder / _NETCDF_FILES["netcdf"]
        write_netcdf(path, view)
        written.append(path)
    return written


def _write_stations(study: Study, path: Path) -> Path:
    metadata = {"credits": "; ".join(study.credits())}
    write_vectors(station_results(study), path, "GPKG", layer="stations", metadata=metadata, VERSION="1.2")
    return path
