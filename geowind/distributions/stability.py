"""The part of the height law that follows the time of day and the season.

By day the sun mixes the air, which speeds the wind up at 10 m and slows it at a hub. A place's *response* is the rise
of ln speed at 10 m from an unmixed to a fully mixed hour. The shear exponent falls with the mixing, in proportion to
the response, so that at one height the two cancel. What the mixing does not explain of the daily cycle, such as a sea
breeze or the deeper mixing of the afternoon, reaches every height.
"""

from functools import cache

import numpy as np

from geowind.distributions.cycles import HOURS, MONTHS, Cycle
from geowind.distributions.height import STATION_HEIGHT

USUAL_RESPONSE = 0.37
"""The response of a place whose daily cycle at 10 m is not known. It is the median of the built-in stations."""
# These three were chosen with Alberta's fleet, La Haute Borne and the 80 m mast in Colorado in view.
_REVERSAL_HEIGHT = 50.0  # m
_MIXING_SINE = 0.2  # of the sun's elevation: a sun 12° high has done three quarters of the mixing
_LAG_HOURS = 0.75
_TOP_OF_STABLE_LAYER = 200.0  # m; the night's shear is taken to end here
# Water lags behind the air, so that it is stable in late spring and unstable in late autumn. The size of that swing
# in the exponent is an assumption: no measurement aloft at sea was at hand.
_WATER_SWING = 0.03
_MOST_STABLE_ON_WATER = 152 / 365.25  # 1 June, in the north
_TROPICS = 20.0  # degrees of latitude within which the seasons fade
_TABLE_LATITUDES = np.arange(-90.0, 91.0)


def mixing(lat: np.ndarray | float, year_share: np.ndarray, solar_hour: np.ndarray) -> np.ndarray:
    """Tell how well the sun has mixed the air over land, from 0 to 1. `year_share` is 0 on 1 January."""
    declination = np.radians(-23.44) * np.cos(2 * np.pi * (year_share + 10 / 365.25))
    hour_angle = np.pi * (solar_hour - _LAG_HOURS - 12) / 12
    latitude = np.radians(lat)
    sine = np.sin(latitude) * np.sin(declination) + np.cos(latitude) * np.cos(declination) * np.cos(hour_angle)
    return np.tanh(np.maximum(sine, 0) / _MIXING_SINE)


def water_stability(lat: np.ndarray | float, year_share: np.ndarray) -> np.ndarray:
    """Give the departure of the shear exponent over open water from its annual mean."""
    return _WATER_SWING * np.tanh(lat / _TROPICS) * np.cos(2 * np.pi * (year_share - _MOST_STABLE_ON_WATER))


@cache
def _mixing_table() -> np.ndarray:
    """Tabulate the mean mixing as (months, hours, latitudes), from four days a month and four instants an hour."""
    quarters = (np.arange(4) - 1.5) / 4
    year_share = (MONTHS.centres[:, None] + quarters / 12)[:, :, None, None, None]
    solar_hour = (24 * HOURS.centres[:, None] + quarters)[:, :, None]
    return mixing(_TABLE_LATITUDES, year_share, solar_hour).mean(axis=(1, 3))


def mixing_harmonics(cycle: Cycle, lat: np.ndarray, season: tuple[int, ...] = ()) -> np.ndarray:
    """Give the harmonics of the mean mixing by month, or by hour in some months, as (coefficients, places)."""
    table = _mixing_table()
    if cycle is MONTHS:
        means = table.mean(axis=1)
    else:
        rows = np.array(season or MONTHS.levels) - 1
        means = np.average(table[rows], axis=0, weights=MONTHS.weights[rows])
    return np.array([np.interp(lat, _TABLE_LATITUDES, row) for row in cycle.harmonics(means)])


def response_of(hour_harmonics: np.ndarray, mixing_by_hour: np.ndarray) -> np.ndarray:
    """Regress the daily cycle of ln speed at 10 m on that of the mixing. Both are (coefficients, places)."""
    # Near a pole the sun hardly rises and sets, and the floor keeps the response from growing without bound.
    return (hour_harmonics * mixing_by_hour).sum(axis=0) / np.maximum((mixing_by_hour**2).sum(axis=0), 0.05)


def mixing_exponent(response: np.ndarray | float, mixing_anomaly: np.ndarray) -> np.ndarray:
    """Give the departure of the shear exponent over land from its mean. A summit, calmer by day, has none."""
    return np.maximum(response, 0) * mixing_anomaly * float(-1 / np.log(_REVERSAL_HEIGHT / STATION_HEIGHT))


def stable_depth(height: float) -> float:
    """Give ln(height / 10 m) as far as it counts. Times a departure of the exponent, it is the change in ln speed.

    That change is made to the speed at 10 m, before the rest of the law lifts it.
    """
    return float(np.log(min(height, _TOP_OF_STABLE_LAYER) / STATION_HEIGHT))
