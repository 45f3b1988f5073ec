"""WAsP's text formats: the resource grid (.wrg) and the binned wind climate (.tab)."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS
from scipy.special import gamma

from geowind.core.errors import GeowindError
from geowind.core.files import atomic, write_text
from geowind.core.progress import log
from geowind.distributions.energy import air_density
from geowind.distributions.height import STATION_HEIGHT, height_suffix
from geowind.distributions.roses import STATION_SECTORS
from geowind.distributions.sectors import weibull_moment, weibull_of_moments, without_calms
from geowind.export.climate import from_grid_north, sector_layers
from geowind.export.view import View
from geowind.mapping.grid import Grid
from geowind.rasters.distortion import MOST_DISTORTION, scale_factors, suitable_crs
from geowind.rasters.lattice import Window
from geowind.rasters.projection import LONLAT, project
from geowind.stations.record import Record
from geowind.stations.roses import sums_by_sector
from geowind.tables.vocabulary import AVERAGING

Elevation = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Gives the elevation in metres at some x and y in a view's CRS."""
_MOST_CELLS = 2_000_000
_COORDINATE_WIDTH = 10  # characters
_MOST_BINS = 50  # that a .tab may have
_ROWS_AT_ONCE = 128
_RAREST_BIN = 1e-5  # the bins of a mapped .tab end where every sector is this unlikely to be faster
# A sector of a .wrg holds three whole numbers: its frequency, its scale and its shape, multiplied by these.
_PER_MILLE = 1000
_SCALE_MULTIPLIER = 10
_SHAPE_MULTIPLIER = 100


def write_sector_wrg(path: Path, view: View, height: float, elevation: Elevation) -> None:
    """Write a resource grid with the map's sectors, counted from grid north."""
    grid = view.grid
    _require_wrg_grid(path, grid)
    sector_count = len(sector_layers(view, height)[0].levels)
    x, y = np.meshgrid(*grid.lattice.centres(grid.window))
    ground = np.nan_to_num(elevation(x.ravel(), y.ravel())).reshape(x.shape)
    power_layer = view.offered.get(f"power_density{height_suffix(height)}")
    mapped_power = view.array(power_layer)[0] if power_layer else None
    cell_format = f"GridPoint %10.1f%10.1f%8.1f{height:5.1f}%5.2f%6.3f%15.4f{sector_count:3}"
    line_format = cell_format + "%4.0f%4.0f%5.0f" * sector_count

    with atomic(path) as scratch, scratch.open("w", encoding="ascii") as file:
        file.write(_wrg_header(grid))
        for top in reversed(range(0, grid.window.height, _ROWS_AT_ONCE)):  # the format runs from the south
            window = Window(top, 0, min(_ROWS_AT_ONCE, grid.window.height - top), grid.window.width)
            rows = slice(top, top + window.height)
            climate = from_grid_north(view, height, window)
            if climate is None:
                climate = np.full((3, sector_count, *window.shape), np.nan)
            frequency, scale, shape = climate
            mean = (frequency * weibull_moment(scale, shape, 1)).sum(axis=0)
            mean_cube = (frequency * weibull_moment(scale, shape, 3)).sum(axis=0)
            if mapped_power is None:
                density = air_density(ground[rows] + height)
                power = 0.5 * density * mean_cube
            else:
                power = mapped_power[rows]

            cell_fields = [x[rows], y[rows], ground[rows], *weibull_of_moments(mean, mean_cube), power]
            triples = [_whole_parts(frequency, _PER_MILLE), _SCALE_MULTIPLIER * scale, _SHAPE_MULTIPLIER * shape]
            sector_fields = np.stack(triples, axis=1).reshape(-1, *window.shape)
            fields = np.nan_to_num([*cell_fields, *sector_fields])
            lines_from_the_south = fields[:, ::-1].reshape(len(fields), -1).T
            np.savetxt(file, lines_from_the_south, line_format)


def write_wrg(path: Path, view: View, height: float, elevation: Elevation) -> None:
    """Write a resource grid with one sector, for a map that has no directions. A warning says that it has only one.

    Parameters
    ----------
    path : Path
        The .wrg file. Cells without a value are written as zeros.
    view : View
        The map.
    height : float
        In metres above the ground.
    elevation : callable
        Gives the elevation in metres at some x and y in the view's CRS.

    Raises
    ------
    GeowindError
        If the view's grid is too large or is not projected, or if the map lacks a layer that is needed.

    Notes
    -----
    The format has no calms. So the scale is multiplied by (1 - calm fraction)^(1/3), which gives the Weibull the mean
    cube of all hours.
    """
    grid = view.grid
    suffix = height_suffix(height)
    _require_wrg_grid(path, grid)

    def from_the_south(name: str) -> np.ndarray:
        return np.nan_to_num(view.array(view.layer(name))[0, ::-1]).ravel()

    scale = from_the_south(f"weibull_scale{suffix}")
    shape = from_the_south("weibull_shape")
    calm = from_the_south("calm_fraction")
    power = from_the_south(f"power_density{suffix}")
    eastings, northings = grid.lattice.centres(grid.window)
    x, y = (axis.ravel() for axis in np.meshgrid(eastings, northings[::-1]))
    ground = np.nan_to_num(elevation(x, y))
    if f"weibull_shape{suffix}" in view.offered:
        shape = from_the_south(f"weibull_shape{suffix}")
    elif view.store.required_attributes()["geowind"]["identity"].get("height law") == "stability":
        shape = _shape_from_power(power / air_density(ground + height), scale, calm)
    scale_of_all_hours = scale * (1 - calm) ** (1 / 3)

    cells = zip(x, y, ground, scale_of_all_hours, shape, power, strict=True)
    lines = [_one_sector_line(height, *cell) for cell in cells]
    write_text(path, _wrg_header(grid) + "".join(lines))
    log.warning("%s has one sector: do not use it for wake losses. Set `map.sectors` to get more.", path.name)


def _one_sector_line(height: float, x: float, y: float, ground: float, scale: float, shape: float, power: float) -> str:
    cell = f"GridPoint {x:10.1f}{y:10.1f}{ground:8.1f}{height:5.1f}{scale:5.2f}{shape:6.3f}{power:15.4f}{1:3}"
    sector = f"{_PER_MILLE:4}{_SCALE_MULTIPLIER * scale:4.0f}{_SHAPE_MULTIPLIER * shape:5.0f}"
    return f"{cell}{sector}\n"


def _require_wrg_grid(path: Path, grid: Grid) -> None:
    """Refuse a grid that a .wrg cannot hold. The format has no CRS, so its readers take coordinates for true metres."""
    if grid.window.height * grid.window.width > _MOST_CELLS:
        raise GeowindError(
            f"{path}: a .wrg needs a projected area of at most {_MOST_CELLS:,} cells. Use --bounds or --clip."
        )
    crs = CRS.from_user_input(grid.crs)
    ends_and_middles = [centres[[0, len(centres) // 2, -1]] for centres in grid.lattice.centres(grid.window)]
    x, y = (axis.ravel() for axis in np.meshgrid(*ends_and_middles))
    lon, lat = project(grid.crs, LONLAT, x, y)
    is_on_earth = np.isfinite(lon + lat)
    lon, lat = lon[is_on_earth], lat[is_on_earth]
    is_in_metres = crs.is_projected and crs.axis_info[0].unit_conversion_factor == 1
    factors = scale_factors(grid.crs, lon, lat) if is_in_metres else np.ones(1)
    if not is_in_metres:
        fault = f"has the unit {crs.axis_info[0].unit_name}"
    elif abs(np.median(factors) - 1) > MOST_DISTORTION:
        fault = f"shows distances there {np.median(factors):.2f} times their true length"
    elif max(len(f"{value:.1f}") for value in (*x, *y)) > _COORDINATE_WIDTH:
        fault = "has coordinates there that overflow its columns"
    else:
        if (worst := abs(factors - 1).max()) > MOST_DISTORTION:
            log.warning("%s: at its edge, distances are %.0f %% wrong. Use --bounds or --crs.", path.name, 100 * worst)
        return
    better = suitable_crs(lon, lat)
    remedy = f"Give --crs '{better}', or leave --crs out." if better else "Leave --crs out."
    raise GeowindError(f"{path}: a .wrg needs a projected CRS in true metres, and {crs.name} {fault}. {remedy}")


def _wrg_header(grid: Grid) -> str:
    """Give the numbers of columns and rows, the centre of the south-west cell, and the cell size."""
    x, y = grid.lattice.centres(grid.window)
    return f"{len(x)} {len(y)} {x[0]:.1f} {y[-1]:.1f} {grid.resolution:g}\n"


def _whole_parts(shares: np.ndarray, total: int) -> np.ndarray:
    """Round shares along the first axis to whole parts that still sum to the total."""
    return np.diff(np.rint(total * shares.cumsum(axis=0)), axis=0, prepend=0)


def _shape_from_power(power_over_density: np.ndarray, scale: np.ndarray, calm: np.ndarray) -> np.ndarray:
    """Find the Weibull shape k of a map whose shape changes with height but was not stored.

    It solves P / ρ = ½ (1 - calm) A³ Γ(1 + 3/k), for the power density P, the air density ρ and the scale A.
    """
    shapes = np.linspace(6, 1, 501)  # they fall, so that the gamma function rises
    gamma_value = 2 * power_over_density / np.maximum((1 - calm) * scale**3, 1e-9)
    return np.where(scale > 0, np.interp(gamma_value, gamma(1 + 3 / shapes), shapes), 0)


def write_tab(path: Path, station: str, site: Mapping[str, Any], record: Record, credits: str) -> None:
    """Write the observed wind of a station, in twelve sectors and in bins of 1 m/s.

    Hours with no direction, calms among them, are shared among the sectors in proportion to their frequencies.
    """
    if record.direction is None or np.isnan(record.direction).all():
        raise GeowindError(f"{path}: the record of {station} has no directions, and a .tab needs them. Choose another.")
    if record.holds_means(site.get(AVERAGING.name, 0)):
        raise GeowindError(
            f"{path}: the record of {station} is of daily means, and a .tab needs hours. Choose another."
        )
    if record.speed.max() > _MOST_BINS:
        log.warning("%s: a .tab ends at %d m/s, so faster reports are counted in its last bin.", path, _MOST_BINS)
    # A bin holds its upper edge, and the first also holds the calms.
    bins = np.maximum(np.ceil(record.speed.round(3)).astype(int), 1) - 1
    has_direction = ~np.isnan(record.direction)
    weights = record.weights()
    if weights is None:
        weights = np.ones(len(record))

    is_in_bin = bins[has_direction] == np.arange(bins.max() + 1)[:, None]
    weights_by_bin = np.where(is_in_bin, weights[has_direction], 0)
    hours = sums_by_sector(record.take(has_direction), weights_by_bin, STATION_SECTORS)
    hours_without_direction = np.bincount(bins[~has_direction], weights[~has_direction], len(hours))
    hours += np.outer(hours_without_direction, hours.sum(axis=0) / hours.sum())

    place = (site["lon"], site["lat"], site.get("height_m", STATION_HEIGHT))
    write_text(path, _histogram(f"{station} {site.get('name', '')}, observed. {credits}", place, hours))


def mapped_tab(title: str, place: Sequence[float], climate: np.ndarray, calm: float) -> str:
    """Give the mapped wind of a place as a .tab, in bins of 1 m/s and with sectors from true north.

    `place` is the longitude, latitude and height. `climate` is the frequency, the Weibull scale and the shape of
    all hours, as (3, sectors). The share of `calm` hours goes into the first bin.
    """
    frequency, scale, shape = climate
    scale, shape = without_calms(scale, shape, np.array(calm))
    fastest = np.max(scale * (-np.log(_RAREST_BIN)) ** (1 / shape))
    edges = np.arange(np.ceil(fastest) + 1)[:, None]
    exceedance = np.exp(-((edges / scale) ** shape))
    shares = (1 - calm) * -np.diff(exceedance, axis=0)
    shares[0] += calm
    return _histogram(title, place, frequency * shares)


def _histogram(title: str, place: Sequence[float], hours: np.ndarray) -> str:
    """Give a .tab from hours, or shares of them, of shape (bins of 1 m/s, sectors). The last bin takes the rest."""
    hours = np.add.reduceat(hours, np.arange(min(len(hours), _MOST_BINS)))
    lon, lat, height = place
    sector_hours = hours.sum(axis=0)
    sector_percentages = 100 * sector_hours / hours.sum()
    per_mille_of_sector = _PER_MILLE * hours / np.maximum(sector_hours, 1e-9)
    lines = [
        " ".join(title.split()),
        f"{lat:.5f} {lon:.5f} {height:.1f}",
        f"{hours.shape[1]} 1.00 0.00",  # the sectors, the factor on speeds and the offset of directions
        "      " + _columns(sector_percentages),
    ]
    for upper_edge, shares in enumerate(per_mille_of_sector, 1):
        lines.append(f"{upper_edge:5.1f} {_columns(shares)}")
    return "\n".join(lines) + "\n"


def _columns(values: np.ndarray) -> str:
    return " ".join(f"{value:7.2f}" for value in values)
