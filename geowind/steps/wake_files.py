"""The files that WAsP and wake models read: a resource grid, and the climate of a station or of any point."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from geowind.core.errors import GeowindError, listing, suggestion
from geowind.core.files import write_text
from geowind.core.guard import require_writable
from geowind.core.progress import log
from geowind.distributions.height import STATION_HEIGHT, height_suffix
from geowind.distributions.roses import sector_columns
from geowind.export.climate import sector_heights
from geowind.export.view import View
from geowind.export.wasp import mapped_tab, write_sector_wrg, write_tab, write_wrg
from geowind.mapping.points import PointsLike, read_points
from geowind.rasters.projection import LONLAT, project
from geowind.stations.network import read_network
from geowind.stations.sites import point_names
from geowind.steps.points import predict_points
from geowind.study.file import Study, load_study
from geowind.tables.preamble import with_stated
from geowind.tables.table import Table
from geowind.tables.vocabulary import HUB_HEIGHT, measure

_SECTOR_LAYERS = ("sector_frequency", "sector_weibull_scale", "sector_weibull_shape")


def _file_name(name: str) -> str:
    """Replace the characters of a place's name that are not safe in the name of a file."""
    return re.sub(r"[^\w-]", "_", name)


def export_wrg(study: Study, view: View, folder: Path, height: float | None) -> Path:
    """Write a map as a WAsP resource grid."""

    def elevation(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        lon, lat = project(view.grid.crs, LONLAT, x, y)
        return study.region().landscape.at_points(lon, lat, lambda survey: survey.elevation[None])[0]

    height = height or max(layer.height or STATION_HEIGHT for layer in view.layers)
    if height in sector_heights(view):
        path = folder / f"wind_{height:g}m.wrg"
        write_sector_wrg(path, view, height, elevation)
    else:
        path = folder / f"wind_{height:g}m_one_sector.wrg"
        write_wrg(path, view, height, elevation)
    return path


def export_station_tab(study: Study, folder: Path, station: str | None) -> Path:
    """Write the observed climate of one of the study's stations as a WAsP .tab file."""
    networks_with_records = [settings for settings in study.require("stations").split().values() if settings.records]
    if not networks_with_records or not station:
        raise GeowindError(
            f"{study.path}: a .tab needs places (--points CSV), or hourly `stations.records` and a station "
            "(--station ID)."
        )
    other_stations: list[str] = []
    for settings in networks_with_records:
        network = read_network(settings)
        if station in network.records:
            network.require_positions()
            path = folder / f"{_file_name(station)}.tab"
            attributions = [entry.attribution() for entry in settings.records]
            credits = "; ".join(credit for credit in attributions if credit)
            write_tab(path, station, network.sites[station], network.records[station], credits)
            return path
        other_stations.extend(network.records)
    raise GeowindError(f"{network.origin}: there is no station '{station}'. {suggestion(station, other_stations)}")


def export_point_tabs(study: Study, folder: Path, points: PointsLike, height: float | None) -> list[Path]:
    """Write the modelled climate of each of some points as a WAsP .tab file."""
    sector_count = study.map.sectors
    if not sector_count:
        raise GeowindError(f"{study.path}: a .tab of a point needs sectors. Set `map.sectors: 12`, and fit again.")
    table = read_points(points)
    names = point_names(table)
    heights = _heights_of_points(table, height, max(study.heights, default=STATION_HEIGHT))
    paths = [folder / f"{_file_name(name)}_{metres:g}m.tab" for name, metres in zip(names, heights, strict=True)]
    if len({path.name.lower() for path in paths}) < len(paths):
        raise GeowindError(f"{table.origin}: two of its names differ only in case or punctuation. Rename one.")
    require_writable(paths)

    lon, lat = table.positions()
    climates = np.empty((len(names), len(_SECTOR_LAYERS), sector_count))
    calms = np.empty(len(names))
    for metres in np.unique(heights).tolist():
        rows = heights == metres
        climates[rows], calms[rows] = _climates(study, sector_count, lon[rows], lat[rows], metres)
    empty = np.isnan(climates).any(axis=(1, 2))
    if empty.any():
        raise GeowindError(f"{table.origin}: there is no elevation at {listing(names[empty])}. Correct or remove them.")

    credits = "; ".join(study.credits())
    for row, path in enumerate(paths):
        title = f"{names[row]}, modelled by geowind. {credits}"
        write_text(path, mapped_tab(title, (lon[row], lat[row], heights[row]), climates[row], calms[row]))
    return paths


def _heights_of_points(table: Table, stated: float | None, default: float) -> np.ndarray:
    """Give each point the height that the user states, or else that of its hub, or else a default."""
    hubs = measure(with_stated(table, [HUB_HEIGHT]), HUB_HEIGHT)
    if hubs is None or stated:
        if hubs is not None and (hubs != stated).any():
            log.warning("%s: its hub heights are not used, since --height is given.", table.origin)
        return np.full(len(table.frame), stated or default)
    if np.isnan(hubs).any():
        log.warning("%s: the rows without a hub height are given at %g m.", table.origin, default)
    return np.nan_to_num(hubs, nan=default)


def _climates(
    study: Study, sector_count: int, lon: np.ndarray, lat: np.ndarray, height: float
) -> tuple[np.ndarray, np.ndarray]:
    """Model some places at one height. Give their wind by sector as (points, layers, sectors), and their calms."""
    study_at_height = load_study(study, heights=[height], map=dict(study.map) | {"layers": ()})
    wind = predict_points(study_at_height, pd.DataFrame({"lon": lon, "lat": lat}))
    columns_by_layer = [sector_columns(layer + height_suffix(height), sector_count) for layer in _SECTOR_LAYERS]
    if columns_by_layer[0][0] not in wind:
        raise GeowindError(f"{study.path}: no station has directions, and a .tab needs them. Add some.")
    by_layer = np.array([wind[columns] for columns in columns_by_layer])
    return by_layer.transpose(1, 0, 2), wind["calm_fraction"].to_numpy()
