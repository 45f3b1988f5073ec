"""`report.html`: a subsample of the map to click on, and its scores, in one file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from geowind.export.view import View
from geowind.mapping.grid import Grid
from geowind.rasters.distortion import scale_factors
from geowind.rasters.projection import LONLAT, project
from geowind.report import borders, plots, roses
from geowind.report.pages import drawn, embedded, write_page
from geowind.report.stations import list_stations
from geowind.report.subsample import Subsample, encode, subsample

_POSITION_STEP_DEGREES = 1e-3
_SCALE_FACTORS_ACROSS = 9
_BORDER_TOLERANCE_CELLS = 0.2
_LISTED_FINDINGS = 300


def write_report(
    path: Path,
    view: View,
    scores: Mapping[str, Any],
    stations: gpd.GeoDataFrame,
    quality: pd.DataFrame,
    geotiffs: Path | None = None,
) -> None:
    """Write the page.

    Parameters
    ----------
    path : Path
        The file to write.
    view : View
        The map.
    scores : mapping
        The content of `validation.json`.
    stations : geopandas.GeoDataFrame
        The table that `station_results` gives.
    quality : pandas.DataFrame
        The findings of the checks on the stations.
    geotiffs : Path, optional
        A folder to which the map may have been exported. A large map is read from the overviews there.
    """
    cells = subsample(view, geotiffs)
    placed = stations.to_crs(view.grid.crs)
    data = _map_data(view.grid, cells)
    data["stations"] = _placed_stations(placed, cells)
    data["rmse"] = scores["random"]["mean_speed"]["rmse"]
    checks = quality.groupby(["check", "action"], as_index=False)
    summary = checks.agg(stations=("station_id", "nunique"), dropped=("values", "sum"))
    write_page(
        path,
        "report.html",
        data=data,
        scores=scores,
        about=view.attributes,
        borders_credit=borders.CREDIT,
        resolution=view.grid.resolution,
        figures={title: embedded(figure) for title, figure in _figures(scores, placed, cells).items()},
        summary=summary.to_dict("records"),
        findings=quality[:_LISTED_FINDINGS].to_dict("records"),
        all_findings=len(quality),
        has_mask=any(layer.name == "applicable" for layer in view.layers),
        has_built_in_share=any(layer.name == "built_in_share" for layer in view.layers),
        extrapolated=any("extrapolated" in layer.title for layer in view.layers),
    )


def _map_data(grid: Grid, cells: Subsample) -> dict[str, Any]:
    """Give what `map.js` draws the map from."""
    x, y = np.meshgrid(cells.x, cells.y)
    position = project(grid.crs, LONLAT, x[cells.filled], y[cells.filled])
    return {
        "height": len(cells.y),
        "width": len(cells.x),
        "west": cells.x[0],
        "north": cells.y[0],
        "spacing": cells.spacing,
        "stride": cells.stride,
        "span": cells.span,
        "filled": encode(cells.filled.ravel().astype(float), 1),
        "position": [encode(degrees, _POSITION_STEP_DEGREES) for degrees in position],
        "layers": cells.layers,
        "borders": _border_lines(grid, cells),
        "scale_factors": _scale_factors(grid, cells),
    }


def _border_lines(grid: Grid, cells: Subsample) -> dict[str, list[Any]]:
    """Give the borders that cross the map, as lines of columns and rows."""

    def to_cells(degrees: np.ndarray) -> np.ndarray:
        return np.nan_to_num(cells.cells_of(*project(LONLAT, grid.crs, *degrees.T))).clip(-1e6, 1e6)

    found = {}
    for kind, lines in borders.borders_within(borders.degree_bounds(grid)).items():
        clipped = shapely.clip_by_rect(shapely.transform(lines, to_cells), 0, 0, len(cells.x), len(cells.y))
        simplified = shapely.simplify(shapely.get_parts(clipped), _BORDER_TOLERANCE_CELLS)
        found[kind] = [shapely.get_coordinates(line).round(1).tolist() for line in simplified if not line.is_empty]
    return found


def _scale_factors(grid: Grid, cells: Subsample) -> list[list[float]]:
    """Give the grid metres in a ground metre on a coarse mesh over the map, for the scale bar."""
    x = np.linspace(cells.x[0], cells.x[-1], _SCALE_FACTORS_ACROSS)
    y = np.linspace(cells.y[0], cells.y[-1], _SCALE_FACTORS_ACROSS)
    lon, lat = project(grid.crs, LONLAT, *np.meshgrid(x, y))
    factors = scale_factors(grid.crs, lon.ravel(), lat.ravel())
    return np.nan_to_num(factors, posinf=1).round(3).reshape(lon.shape).tolist()


def _placed_stations(placed: gpd.GeoDataFrame, cells: Subsample) -> list[dict[str, Any]]:
    where = cells.cells_of(placed.geometry.x.to_numpy(), placed.geometry.y.to_numpy()).round(2).tolist()
    return [
        station | {"col": col, "row": row} for station, (col, row) in zip(list_stations(placed), where, strict=True)
    ]


def _figures(scores: Mapping[str, Any], placed: gpd.GeoDataFrame, cells: Subsample) -> dict[str, Figure]:
    """Draw each figure that the study has the data for, under its title."""

    def residual_map(axes: Axes) -> None:
        west = cells.x[0]
        north = cells.y[0]
        extent = (west, west + len(cells.x) * cells.spacing, north - len(cells.y) * cells.spacing, north)
        axes.imshow(cells.filled, cmap="Greys", vmin=0, vmax=6, extent=extent)
        plots.plot_residuals(placed, axes)

    figures = {}
    if placed["observed"].notna().any():
        figures["Observed against predicted"] = drawn(plots.plot_observed, placed)
        figures["Where the model is wrong"] = drawn(residual_map)
    if scores["pp"]:
        figures["Whole distributions (P–P), with one line for each station"] = drawn(plots.plot_pp, scores)
    if scores["importance"]:
        figures["What the model leans on"] = drawn(plots.plot_importance, scores)
    if scores.get("roses"):
        title = "Roses at held-out stations, from the worst to the best"
        figures[title] = roses.plot_held_out_roses(_stations_with_roses(placed))
    if scores.get("extremes", {}).get("stations"):
        figures["Extreme speeds"] = drawn(roses.plot_held_out_extremes, placed)
    return figures


def _stations_with_roses(placed: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Keep the reference network, which comes first, unless none of its stations has a rose."""
    if "network" not in placed:
        return placed
    reference = placed[placed["network"] == placed["network"].iloc[0]]
    return reference if reference["predicted_sector_frequency_0"].notna().any() else placed
