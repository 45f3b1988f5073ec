"""The air's temperature, as it corrects the density of the standard atmosphere."""

import numpy as np

from geowind.core.entries import Entry
from geowind.core.errors import GeowindError, suggestion
from geowind.core.progress import warn_once
from geowind.core.text import plain
from geowind.covariates.landscape import TEMPERATURE, Landscape, Survey
from geowind.covariates.monthly import band_names, band_pyramid, month_bands
from geowind.distributions.cycles import MONTHS, weighted_sum
from geowind.distributions.energy import standard_temperature
from geowind.rasters.pyramid import Moment

_FREEZING_KELVINS = 273.15
_COLDEST_MEAN_KELVINS = _FREEZING_KELVINS - 70
_WARMEST_MEAN_KELVINS = _FREEZING_KELVINS + 45
# Without `units`, a reading above this is in kelvins, and any other is in degrees Celsius.
_HIGHEST_CELSIUS_READING = 150
# For each scale, the kelvins in one degree, and the reading at which water freezes.
_SCALES = {"degc": (1.0, 0.0), "k": (1.0, _FREEZING_KELVINS), "degf": (5 / 9, 32.0)}
_SPELLINGS = {"c": "degc", "celsius": "degc", "deg_c": "degc", "kelvin": "k", "f": "degf", "fahrenheit": "degf"}


def has_twelve_bands(landscape: Landscape) -> bool:
    """Say whether the temperature of the year has to be averaged from the months, since no band begins with it."""
    if TEMPERATURE not in landscape.sources:
        return False
    return month_bands(band_names(landscape, TEMPERATURE))[:1] == [1]


def temperature_ratios(survey: Survey, ground: np.ndarray, by_month: bool) -> np.ndarray:
    """Divide the mean air temperature by that of the standard atmosphere at the ground, both in kelvins.

    The first row is the year's. With `by_month`, a raster that has months adds a row for each. The standard density
    is to be divided by the ratio, which is 1 where the study has no temperature.
    """
    landscape = survey.landscape
    if TEMPERATURE not in landscape.sources:
        return np.ones((1, survey.places.size), np.float32)
    names = band_names(landscape, TEMPERATURE)
    bands = month_bands(names)
    entry = landscape.entries[TEMPERATURE]
    if len(names) > 1 and not bands:
        warn_once(f"{entry.label}: only the first of its {len(names)} bands is read. Give twelve months, or `band`.")
    needs_average = has_twelve_bands(landscape)
    cell = landscape.sources[TEMPERATURE].finest.cell
    pyramids = [band_pyramid(landscape, TEMPERATURE, band, cell) for band in bands if by_month or needs_average]
    months = [survey.finest(pyramid, Moment.MEAN) for pyramid in pyramids]
    if needs_average:
        year = weighted_sum(MONTHS.weights, np.array(months))
    else:
        year = survey.finest(landscape.pyramid(TEMPERATURE), Moment.MEAN)
    kelvins = _kelvins(np.array([year, *months] if by_month else [year]), entry)
    return np.nan_to_num(kelvins / standard_temperature(ground), nan=1).astype(np.float32)


def _kelvins(readings: np.ndarray, entry: Entry) -> np.ndarray:
    """Convert the readings of a raster to kelvins, and refuse those that are implausible."""
    if entry.units:
        spelling = plain(entry.units)
        unit = _SPELLINGS.get(spelling, spelling)
        if unit not in _SCALES:
            raise GeowindError(
                f"{entry.label}: unknown units '{entry.units}'. {suggestion(unit, ('degC', 'K', 'degF'))}"
            )
        kelvins_per_degree, freezing_point = _SCALES[unit]
        kelvins = (readings - freezing_point) * kelvins_per_degree + _FREEZING_KELVINS
    else:
        kelvins = np.where(readings > _HIGHEST_CELSIUS_READING, readings, readings + _FREEZING_KELVINS)
    implausible = readings[(kelvins < _COLDEST_MEAN_KELVINS) | (kelvins > _WARMEST_MEAN_KELVINS)]
    if len(implausible):
        raise GeowindError(
            f"{entry.label}: {implausible[0]:g} is no mean air temperature. State its `units`, `scale` or `nodata`."
        )
    return kelvins
