"""How much faster the wind is at another height than at the stations' 10 m. These laws assume neutral air."""

import numpy as np

STATION_HEIGHT = 10.0
"""The standard height of an anemometer, in metres."""
LOWEST_MAST = 20.0
"""From this height in metres, a measurement is kept at its own height, and the height law relates it to the map."""
CLEARING_ROUGHNESS = 0.1
"""Stations stand in clearings, so their roughness length in metres is taken to be at most that of farmland."""
WATER_ROUGHNESS = 0.0002
"""The roughness length of water and ice, in metres."""
_OPEN_COUNTRY_ROUGHNESS = 0.03  # m
_BLENDING_HEIGHT = 60.0  # m
_FOREST_DISPLACEMENT = 10.0  # m: two thirds of a canopy that is 15 m high


def log_law(height: float, log_roughness: np.ndarray, forest_share: np.ndarray) -> np.ndarray:
    """Compute the speed at a height over the speed at 10 m, from a logarithmic profile in two layers.

    Parameters
    ----------
    height : float
        The height above the ground, in metres.
    log_roughness : numpy.ndarray
        ln z₀ of the landscape, where z₀ is the roughness length in metres.
    forest_share : numpy.ndarray
        The fraction of the landscape that is forest.

    Returns
    -------
    numpy.ndarray
        The ratio of speeds at each place.

    Notes
    -----
    In each layer, speed is proportional to ln((z - d) / z₀). Up to the blending height of 60 m, z₀ is that of a
    clearing and d is 0. Above it, z₀ is that of the landscape, and a forest displaces the profile by d = 10 m. To
    apply the roughness of a forest all the way down to the anemometer would double its speed by 100 m.
    """
    log_clearing = np.minimum(log_roughness, float(np.log(CLEARING_ROUGHNESS)))
    log_top = float(np.log(min(height, _BLENDING_HEIGHT)))
    lower_gain = (log_top - log_clearing) / (float(np.log(STATION_HEIGHT)) - log_clearing)
    if height <= _BLENDING_HEIGHT:
        return lower_gain
    displacement = _FOREST_DISPLACEMENT * forest_share
    at_height = np.log(height - displacement) - log_roughness
    at_blending_height = np.log(_BLENDING_HEIGHT - displacement) - log_roughness
    return lower_gain * at_height / at_blending_height


def felt_shelter(height: float) -> float:
    """Give the share of the variance from a 10 m mast's own hedges and buildings that is still felt at a height.

    It falls with ln height to nothing at the blending height, where the wind no longer knows single obstacles.
    """
    return float(np.clip(np.log(_BLENDING_HEIGHT / height) / np.log(_BLENDING_HEIGHT / STATION_HEIGHT), 0, 1))


def open_country_gain(start: float, height: float) -> float:
    """Give the speed at `height` over that at `start`, both in metres, in the logarithmic profile of an open site."""
    return anemometer_gain(start, height, on_water=False)


def anemometer_gain(start: float, height: float, on_water: bool) -> float:
    """Do the same for open country or for water. It serves for anemometers that are below `LOWEST_MAST`."""
    roughness = WATER_ROUGHNESS if on_water else _OPEN_COUNTRY_ROUGHNESS
    return float(np.log(height / roughness) / np.log(start / roughness))


def power_law(height: float, exponent: np.ndarray | float, start: float = STATION_HEIGHT) -> np.ndarray:
    """Compute the ratio of the speeds at two heights, by the power law.

    Parameters
    ----------
    height : float
        The height at which the speed is wanted, in metres.
    exponent : numpy.ndarray or float
        The shear exponent.
    start : float, default 10
        The height at which the speed is known, in metres.

    Returns
    -------
    numpy.ndarray
        (height / start)^exponent.
    """
    return np.exp(exponent * float(np.log(height / start)))


def roughness_exponent(log_roughness: np.ndarray) -> np.ndarray:
    """Estimate the exponent of the power law from the roughness length.

    Parameters
    ----------
    log_roughness : numpy.ndarray
        ln z₀, where z₀ is the roughness length in metres. A length below 1 mm is taken as 1 mm.

    Returns
    -------
    numpy.ndarray
        Counihan's (1975) exponent, 0.24 + 0.096 log₁₀ z₀ + 0.016 (log₁₀ z₀)².
    """
    log10_roughness = np.maximum(log_roughness / float(np.log(10)), -3)
    return 0.24 + 0.096 * log10_roughness + 0.016 * log10_roughness**2


def shear_exponent(low: np.ndarray, high: np.ndarray, heights: tuple[float, float]) -> np.ndarray:
    """Compute the exponent of the power law that joins the speeds at two heights.

    Parameters
    ----------
    low, high : numpy.ndarray
        The speeds at the first and at the second height.
    heights : tuple of float
        The two heights, in metres.

    Returns
    -------
    numpy.ndarray
        The exponent. It is not finite where either speed is missing or zero.
    """
    with np.errstate(all="ignore"):
        return np.log(high / low) / float(np.log(heights[1] / heights[0]))


def height_suffix(height: float) -> str:
    """Give the ending of a layer's name at a height.

    Parameters
    ----------
    height : float
        The height, in metres.

    Returns
    -------
    str
        An ending such as `_100m`. It is empty at the stations' 10 m.
    """
    return "" if height == STATION_HEIGHT else f"_{height:g}m"
