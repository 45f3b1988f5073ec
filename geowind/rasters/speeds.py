"""The unit and the possible values of a raster of mean wind speed: `sea_wind`, or an extra one with a `height`."""

import math

import numpy as np
from rasterio.io import DatasetReader

from geowind.core.entries import Entry
from geowind.core.errors import GeowindError, listing
from geowind.core.progress import warn_once
from geowind.rasters.elevation import declared_unit
from geowind.rasters.roles import Role, role_of
from geowind.tables.speed_units import UNITS, Unit, parse_unit

# In m/s. The Southern Ocean has a mean of about 14 at 100 m, and an atlas gives a few peaks twice that.
_HIGHEST_MEDIAN = 17.0
_HIGHEST_MEAN = 60.0
_LOWEST_MEDIAN = 0.7
_NO_SPEED = "It must hold mean speeds. If it is an extra raster of something else, remove `height`."


def is_mean_speed(entry: Entry) -> bool:
    """Say whether a source's values are taken as mean speeds."""
    return role_of(entry) == Role.SEA_WIND or (role_of(entry) == Role.EXTRA and entry.height is not None)


def stated_factor(entry: Entry) -> float | None:
    """Give the m/s in a mean speed's `units`. None if the source is no mean speed, or states none."""
    if not is_mean_speed(entry) or not entry.units:
        return None
    unit = parse_unit(entry.units)
    if unit is None:
        raise GeowindError(f"{entry.label}: '{entry.units}' is no unit of speed, such as {listing(UNITS)}. {_NO_SPEED}")
    return _unless_scaled(unit, entry)


def speed_factor(entry: Entry, dataset: DatasetReader) -> float:
    """Give the factor that brings a file's mean speeds to m/s, by the entry's unit or else its own. Otherwise 1."""
    if not is_mean_speed(entry):
        return 1.0
    written = declared_unit(dataset, entry.band)
    own = parse_unit(written or "")
    stated = stated_factor(entry)
    if stated:
        if own and own != parse_unit(entry.units or ""):
            warn_once(
                f"{entry.label}: it says {written}, but is read in {entry.units}. If it is right, remove `units`."
            )
        return stated
    if written and not own and written.strip().lower() not in ("1", "-", "none", "unknown"):
        raise GeowindError(f"{entry.label}: its unit is '{written}'. If that is wrong, state `units`. {_NO_SPEED}")
    return _unless_scaled(own, entry) if own else 1.0


def _unless_scaled(unit: Unit, entry: Entry) -> float:
    """Give a unit's size, less what the entry's `scale` has already done of the conversion."""
    if entry.scale is not None and math.isclose(entry.scale, unit.size, rel_tol=0.01):
        return 1.0
    return Unit(unit.name).size if entry.scale == unit.factor else unit.size


def extent_of(speeds: np.ndarray) -> tuple[float, float, float]:
    """Give the lowest, the median and the highest of some speeds. Zeros often stand for gaps, and do not count."""
    speeds = speeds[np.isfinite(speeds) & (speeds != 0)]
    if not len(speeds):
        return math.nan, math.nan, math.nan
    return float(speeds.min()), float(np.median(speeds)), float(speeds.max())


def require_mean_speeds(entry: Entry, lowest: float, median: float, highest: float) -> None:
    """Refuse a raster whose values cannot be mean speeds in m/s."""
    if lowest < 0 or highest > _HIGHEST_MEAN or median > _HIGHEST_MEDIAN or median < _LOWEST_MEDIAN:
        raise GeowindError(
            f"{entry.label}: its values would be {lowest:.3g} to {highest:.3g} m/s, with a median of {median:.3g}, "
            f"which no mean wind has. State its `units`, its `scale` or its `nodata`. {_NO_SPEED}"
        )
