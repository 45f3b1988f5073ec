"""A height law that allows for stability: light winds blow in stable air, and gain more with height than strong ones.

Justus and Mikhail (1976) found the shear exponent 0.37 - 0.0881 ln V over land, where V is the speed at 10 m in m/s.
When it is applied to each quantile, it turns a Weibull into a narrower Weibull.
"""

from typing import NamedTuple

import numpy as np

from geowind.distributions.height import STATION_HEIGHT, WATER_ROUGHNESS

FARMLAND_ROUGHNESS = 0.07
"""The roughness length of farmland, in metres."""
WATER_EXPONENT = 0.11
"""The shear exponent over open water."""
EXPONENT_ERROR = 0.033
"""The standard deviation of a law's exponent at one place, as `benchmarks/heights.py` finds it at measured towers."""
_GRASS_ROUGHNESS = 0.01  # m
_LAND_EXPONENT = 0.37
_LAND_DECLINE = 0.0881
# Without this limit, the law overstates the wind aloft by a third at the nearly calm towers of Perdigão.
_LARGEST_EXPONENT = 0.3
_USUAL_EXPONENT = 0.2
_USUAL_HUB_HEIGHT = 100.0  # m
_HILL_SPEED_UP = 1.6
_HILL_DECAY = 3.5
_LEAST_CREST_FACTOR = 0.3


class Shear(NamedTuple):
    """A shear exponent that depends on speed: for a speed V at 10 m, it is `intercept` - `decline` × ln V.

    Attributes
    ----------
    intercept : numpy.ndarray
        The exponent at 1 m/s, at each place.
    decline : numpy.ndarray
        How much the exponent falls for each unit of ln V, at each place.
    """

    intercept: np.ndarray
    decline: np.ndarray

    def times(self, factor: np.ndarray) -> "Shear":
        """Multiply the exponent of every speed by a factor.

        Parameters
        ----------
        factor : numpy.ndarray
            The factor at each place.

        Returns
        -------
        Shear
            The scaled shear.
        """
        return Shear(self.intercept * factor, self.decline * factor)

    def exponent(self, speed: np.ndarray) -> np.ndarray:
        """Compute the exponent for a speed.

        Parameters
        ----------
        speed : numpy.ndarray
            The speed at 10 m, in m/s.

        Returns
        -------
        numpy.ndarray
            The exponent of the power law.
        """
        return self.intercept - self.decline * np.log(speed)

    def limited(self, usual_speed: np.ndarray) -> "Shear":
        """Scale the shear down wherever the exponent of a place's usual speed is above 0.3.

        Parameters
        ----------
        usual_speed : numpy.ndarray
            The Weibull scale at 10 m at each place, in m/s.

        Returns
        -------
        Shear
            The limited shear.
        """
        return self.times(_LARGEST_EXPONENT / np.maximum(self.exponent(usual_speed), _LARGEST_EXPONENT))

    def power(self, height: float) -> np.ndarray:
        """Compute the power p such that the speed at a height is proportional to the speed at 10 m raised to p.

        Parameters
        ----------
        height : float
            The height, in metres.

        Returns
        -------
        numpy.ndarray
            p at each place. The Weibull shape at that height is the shape at 10 m divided by p.
        """
        return 1 - self.decline * _log_height_ratio(height)

    def lift(self, speed: np.ndarray, height: float) -> np.ndarray:
        """Carry speeds from 10 m to a height.

        Parameters
        ----------
        speed : numpy.ndarray
            Speeds at 10 m, in m/s. The last axis is the place.
        height : float
            The height, in metres.

        Returns
        -------
        numpy.ndarray
            The speeds at that height, in m/s.
        """
        return np.exp(self.power(height) * np.log(speed) + self.intercept * _log_height_ratio(height))

    def lower(self, speed: np.ndarray, height: float) -> np.ndarray:
        """Carry speeds from a height to 10 m. This undoes `lift`.

        Parameters
        ----------
        speed : numpy.ndarray
            Speeds at the height, in m/s. The last axis is the place.
        height : float
            The height, in metres.

        Returns
        -------
        numpy.ndarray
            The speeds at 10 m, in m/s.
        """
        return np.exp((np.log(speed) - self.intercept * _log_height_ratio(height)) / self.power(height))


FARMLAND_SHEAR = Shear(np.array(_LAND_EXPONENT), np.array(_LAND_DECLINE))
"""The shear of a place of which nothing is known."""


def _log_height_ratio(height: float) -> float:
    """Compute ln(height / 10 m) as a Python float, which leaves float32 arrays in single precision."""
    return float(np.log(height / STATION_HEIGHT))


def surface_shear(local_log_roughness: np.ndarray, upwind_log_roughness: np.ndarray) -> Shear:
    """Estimate the shear over level ground from its roughness.

    Parameters
    ----------
    local_log_roughness : numpy.ndarray
        The mean of ln z₀ over a few kilometres, where z₀ is the roughness length in metres.
    upwind_log_roughness : numpy.ndarray
        The same mean over the whole fetch.

    Returns
    -------
    Shear
        The shear at each place.

    Notes
    -----
    The law holds as published for grass and farmland. Over rougher land the exponent grows as the fifth root of z₀,
    which is the rule of Spera and Richards (1979). The wind at 10 m is that of a clearing, so z₀ is taken halfway, in
    logarithms, from farmland to the landscape. As the fetch goes from grass to water or ice, the exponent passes to a
    constant 0.11.
    """
    log_excess = np.maximum(local_log_roughness - float(np.log(FARMLAND_ROUGHNESS)), 0)
    log_water = float(np.log(WATER_ROUGHNESS))
    log_grass = float(np.log(_GRASS_ROUGHNESS))
    land_weight = np.clip((upwind_log_roughness - log_water) / (log_grass - log_water), 0, 1)
    land_factor = land_weight * np.exp(log_excess / 10)  # the fifth root, of half the excess
    intercept = land_factor * _LAND_EXPONENT + (1 - land_weight) * WATER_EXPONENT
    return Shear(intercept, land_factor * _LAND_DECLINE)


def crest_factor(rise: np.ndarray, width: float, mapped_speed_up: np.ndarray) -> np.ndarray:
    """Compute the share of the shear that is left on a hill, from 0.3 to 1. A hollow keeps all its shear.

    `rise` is the height H above the mean of a window, whose `width` is taken to be four half-lengths L of the hill.
    The speed-up at a height z is 1.6 H/L × exp(-3.5 z/L), which is the guideline of Taylor and Lee (1984) for rolling
    terrain. No more of it can fade than the map has at 10 m, where the speed is 1 + `mapped_speed_up` times that over
    level ground. What it loses between 10 m and 100 m is taken from a usual exponent of 0.2.
    """
    half_length = width / 4
    ground_speed_up = np.clip(np.minimum(_HILL_SPEED_UP * rise / half_length, mapped_speed_up), 0, 1)

    def log_gain(height: float) -> np.ndarray:
        return np.log1p(ground_speed_up * float(np.exp(-_HILL_DECAY * height / half_length)))

    lost_exponent = (log_gain(STATION_HEIGHT) - log_gain(_USUAL_HUB_HEIGHT)) / _log_height_ratio(_USUAL_HUB_HEIGHT)
    return np.maximum(1 - lost_exponent / _USUAL_EXPONENT, _LEAST_CREST_FACTOR)
