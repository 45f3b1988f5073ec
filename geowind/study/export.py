"""The export step."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from geowind.core.entries import Entry
from geowind.core.errors import GeowindError, suggestion
from geowind.core.files import atomic
from geowind.distributions.height import STATION_HEIGHT
from geowind.export.cog import export_cogs
from geowind.export.view import View
from geowind.export.wasp import write_tab, write_wrg
from geowind.mapping.store import Store
from geowind.rasters.lattice import Bounds
from geowind.rasters.projection import LONLAT, project
from geowind.stations.network import read_network
from geowind.study.file import Study, StudyLike, load_study
from geowind.study.results import station_results
from geowind.tables.writing import write_credits

FORMATS = ("geotiff", "netcdf", "stations", "wrg", "tab")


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
) -> list[Path]:
    """Write a finished map in other formats, and return the files.

    `folder` is the study's output by default, or its `export` folder for a clipped or reprojected map. `clip` is a
    file of polygons, or `{"uri": ..., "layer": ...}`. `height` is for `wrg`, and `station` for `tab`.
    """
    study, formats = load_study(study), [formats] if isinstance(formats, str) else formats
    for name in formats:
        if name not in FORMATS:
            raise GeowindError(f"Unknown format '{name}'. {suggestion(name, FORMATS)}")
    folder = Path(folder or (study.output / "export" if clip or bounds or crs or store else study.output))
    written = [_tab(study, folder, station)] if "tab" in formats else []
    if {"geotiff", "netcdf", "wrg"} & set(formats):
        area = Entry(**clip) if isinstance(clip, dict) else Entry(uri=str(clip)) if clip else None
        view = View(Store(store or study.store), layers, area, bounds, crs)
    if "wrg" in formats:
        written.append(_wrg(study, view, folder, height))
    if "geotiff" in formats:
        written += export_cogs(view, folder / "geotiff")
    if "netcdf" in formats:
        from geowind.export.netcdf import write_netcdf

        write_netcdf(folder / "wind.nc", view)
        written.append(folder / "wind.nc")
    if "stations" in formats:
        with atomic(folder / "stations.gpkg") as scratch:
            station_results(study).to_file(
                scratch, layer="stations", metadata={"credits": "; ".join(study.credits())}, VERSION="1.2"
            )
        written.append(folder / "stations.gpkg")
    write_credits(study.credits(), folder / "credits.txt")
    return written


def _wrg(study: Study, view: View, folder: Path, height: float | None) -> Path:
    def elevation(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        lon, lat = project(view.grid.crs, LONLAT, x, y)
        return study.region().landscape.at_points(lon, lat, lambda survey: survey.elevation[None])[0]

    height = height or max(layer.height or STATION_HEIGHT for layer in view.layers)
    write_wrg(path := folder / f"wind_{height:g}m_one_sector.wrg", view, height, elevation)
    return path


def _tab(study: Study, folder: Path, station: str | None) -> Path:
    settings = study.require("stations")
    if not settings.records or not station:
        raise GeowindError(f"{study.path}: a .tab needs hourly `stations.records`, and a station (--station ID).")
    network = read_network(settings)
    network.require_positions()
    if station not in network.records:
        raise GeowindError(f"{network.origin}: there is no station '{station}'. {suggestion(station, network.records)}")
    path, credits = (
        folder / (re.sub(r"[^\w-]", "_", station) + ".tab"),
        "; ".join(filter(None, (one.attribution() for one in settings.records))),
    )
    write_tab(path, station, network.sites[station], network.records[station], credits)
    return path
