"""The unit of a DEM's heights, and the heights that the Earth has."""

import math
import re

import numpy as np
from pyproj import CRS
from rasterio.io import DatasetReader

from geowind.core.entries import Entry
from geowind.core.errors import GeowindError, suggestion
from geowind.core.progress import warn_once
from geowind.core.text import plain

_FOOT = 0.3048
_SURVEY_FOOT = 1200 / 3937
_METRES_IN_UNIT = {
    r"m|met(er|re)s?|gpm": 1.0,
    r"dm|decimet(er|re)s?": 0.1,
    r"cm|centimet(er|re)s?": 0.01,
    r"mm|millimet(er|re)s?": 0.001,
    r"km|kilomet(er|re)s?": 1000.0,
    r"(intl?|international)?(ft|foot|feet)(intl?|international)?|pieds?|pi": _FOOT,
    r"(us|ussurvey|survey)(ft|foot|feet)|(ft|foot|feet)(us|ussurvey|survey)|sft|usft": _SURVEY_FOOT,
}
_USUAL_UNITS = ("m", "dm", "cm", "ft", "feet", "us-ft")
_DATUM = re.compile(r"(_(above|relative|navd|ngvd|cgvd|egm|wgs|msl|m_s_l)|_?(a_?m?_?s_?l)).*")
_UNIT_TAGS = ("units", "unit", "vertical_units", "vertical_unit", "z_units", "elevation_units")
_DEEPEST_METRES = -11_100.0
_HIGHEST_METRES = 9000.0


def metres_in(unit: str) -> float | None:
    """Give the length of a unit in metres.

    Parameters
    ----------
    unit : str
        Its name as a file writes it, such as "US survey foot" or "m a.s.l.".

    Returns
    -------
    float or None
        None if it is not a known unit of length.
    """
    word = _DATUM.sub("", plain(unit)).replace("_", "")
    for pattern, metres in _METRES_IN_UNIT.items():
        if re.fullmatch(pattern, word):
            return metres
    return None


def stated_metres(entry: Entry) -> float:
    """Give the length in metres of the unit that a DEM's entry states.

    Parameters
    ----------
    entry : Entry
        The DEM.

    Returns
    -------
    float
        1 if the entry has no `units`.

    Raises
    ------
    GeowindError
        If its `units` are not a known length.
    """
    metres = metres_in(entry.units or "m")
    if metres is None:
        raise GeowindError(f"{entry.label}: unknown units '{entry.units}'. {suggestion(entry.units, _USUAL_UNITS)}")
    return metres


def file_metres(entry: Entry, dataset: DatasetReader) -> float:
    """Give the factor that brings a file's heights to metres, where the entry leaves that to the file.

    Parameters
    ----------
    entry : Entry
        The DEM. Its `units` prevail, and so does a `scale` that already turns feet into metres.
    dataset : rasterio.io.DatasetReader
        One of its files. The unit of the band prevails over that of the CRS's vertical axis.

    Returns
    -------
    float
        1 if the entry says the unit, or if nothing does.

    Raises
    ------
    GeowindError
        If the entry's `units` are not a known length.
    """
    file_crs = dataset.crs.to_wkt() if dataset.crs else None
    systems = [CRS.from_user_input(crs) for crs in (entry.crs, file_crs) if crs]
    vertical_axes = [axis for crs in systems for axis in crs.axis_info if axis.direction == "up"]
    crs_metres = vertical_axes[0].unit_conversion_factor if vertical_axes else None
    band_unit = declared_unit(dataset, entry.band)
    band_metres = metres_in(band_unit) if band_unit else None

    # A vertical axis in the entry's own `crs` is the user's word, which prevails over the band's.
    crs_is_stated = bool(entry.crs and vertical_axes and len(systems[0].axis_info) > 2)
    metres = band_metres if band_metres and not crs_is_stated else crs_metres

    if entry.units:
        if metres and not _are_close(metres, stated_metres(entry)):
            name = band_unit if metres == band_metres or not vertical_axes else vertical_axes[0].unit_name
            warn_once(f"{entry.label}: it says {name}, but is read in {entry.units}. If it is right, remove `units`.")
        return 1.0
    if metres and entry.scale and _are_close(metres, _FOOT) and _are_close(entry.scale, _FOOT):
        return 1.0  # the entry's `scale` already turns feet into metres

    if band_metres and crs_metres and not crs_is_stated and not _are_close(band_metres, crs_metres):
        _warn_of_doubt(entry, f"its band says {band_unit} and its CRS says {vertical_axes[0].unit_name}", band_unit)
    elif band_unit and not metres:
        _warn_of_doubt(entry, f"its unit '{band_unit}' is not a known length", "metres")
    elif not metres and not entry.scale and systems and _has_positions_in_feet(systems[0]):
        _warn_of_doubt(entry, "its positions are in feet, and it does not say the unit of its heights", "metres")
    return metres or 1.0


def _has_positions_in_feet(crs: CRS) -> bool:
    return _are_close(crs.axis_info[0].unit_conversion_factor, _FOOT)


def declared_unit(dataset: DatasetReader, band: int) -> str | None:
    """Give the unit that a band declares, or else the one in its tags or in those of the file."""
    all_tags = dataset.tags() | dataset.tags(band)
    tags = {key.lower(): value for key, value in all_tags.items()}
    tagged_units = (tags[key] for key in _UNIT_TAGS if tags.get(key))
    return dataset.units[band - 1] or next(tagged_units, None)


def _are_close(first: float, second: float) -> bool:
    """Compare two units loosely enough that the international foot, the survey foot and 0.305 m are the same."""
    return math.isclose(first, second, rel_tol=1e-3)


def _warn_of_doubt(entry: Entry, doubt: str, unit: str | None) -> None:
    warn_once(f"{entry.label}: {doubt}. The heights are read in {unit}. To be sure, write `units: m` or `units: ft`.")


def impossible_height(metres: np.ndarray) -> int | None:
    """Find a cell that is deeper than any trench or higher than any summit.

    Parameters
    ----------
    metres : numpy.ndarray
        Heights in metres, with NaN in the gaps.

    Returns
    -------
    int or None
        The flat index of such a cell, or None if there is none.
    """
    if np.fmin.reduce(metres, None) < _DEEPEST_METRES:
        return int(np.nanargmin(metres))
    if np.fmax.reduce(metres, None) > _HIGHEST_METRES:
        return int(np.nanargmax(metres))
    return None


def checked_heights(entry: Entry, heights: np.ndarray) -> np.ndarray:
    """Convert heights to metres, and refuse those that the Earth does not have.

    Parameters
    ----------
    entry : Entry
        The DEM.
    heights : numpy.ndarray
        Heights in the entry's `units`.

    Returns
    -------
    numpy.ndarray
        The heights in metres.

    Raises
    ------
    GeowindError
        If the unit is unknown, or if a height is below -11,100 m or above 9,000 m.
    """
    factor = stated_metres(entry)
    metres = heights if factor == 1 else heights * np.float32(factor)
    cell = impossible_height(metres)
    if cell is not None:
        raise GeowindError(
            f"{entry.label}: it holds {heights.flat[cell]:g}, which is no elevation in {entry.units or 'm'}. "
            "Give its `units`."
        )
    return metres
