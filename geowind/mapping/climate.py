"""The layers by direction, by month and by hour, and the layers of extreme speed."""

from collections.abc import Callable

import numpy as np

from geowind.distributions.cycles import Cycle
from geowind.distributions.energy import PowerCurve
from geowind.distributions.height import STATION_HEIGHT, height_suffix
from geowind.distributions.roses import centres
from geowind.distributions.sectors import peak_direction
from geowind.mapping.batch import Batch
from geowind.mapping.layers import SHAPE_STEP, SHARE_STEP, SPEED_STEP, Layer

Formulas = dict[Layer, Callable[[Batch], np.ndarray]]
"""Some layers, each with the function that gives its real values at the places of a batch."""
_DIRECTION_STEP_DEGREES = 0.5
_INDEX_STEP = 0.002
_CYCLE_COMMENTS = {
    "month": "A month's mean over that of the year.",
    "hour": "An hour's mean over that of the day. Hour 0 runs from midnight to 1:00, in local mean solar time.",
}
_SECTOR_COMMENT = "A sector is where the wind comes from, from true north. Calms are shared among the sectors."
_NO_TURNING_COMMENT = "The turning of the wind with height is not modelled."
_DIRECTION_COMMENT = "Where it comes from, from true north."
_EXTREME_COMMENT = "A maximum of hourly reports, and not a gust. It is for screening, and is no design value."


def sector_formulas(count: int, height: float) -> Formulas:
    """Define the layers by sector at one height.

    Parameters
    ----------
    count : int
        The number of sectors.
    height : float
        In metres above the ground.

    Returns
    -------
    dict of Layer to callable
        The frequency, the Weibull scale and the Weibull shape, each with one band for each sector.
    """
    levels = tuple(centres(count).tolist())

    def sector_layer(name: str, units: str, title: str, step: float) -> Layer:
        comment = _SECTOR_COMMENT
        if height != STATION_HEIGHT:
            title += f" at {height:g} m (extrapolated)"
            comment += f" {_NO_TURNING_COMMENT}"
        return Layer(name + height_suffix(height), units, title, step, "sector", levels, height=height, comment=comment)

    frequency = sector_layer("sector_frequency", "1", "Share of hours by sector", SHARE_STEP)
    scale = sector_layer("sector_weibull_scale", "m s-1", "Weibull scale by sector", SPEED_STEP)
    shape = sector_layer("sector_weibull_shape", "1", "Weibull shape by sector", SHAPE_STEP)
    return {
        frequency: lambda batch: batch.rose(count)[0],
        scale: lambda batch: batch.sector_weibulls(count, height).scale,
        shape: lambda batch: batch.sector_weibulls(count, height).shape,
    }


def direction_formulas(count: int) -> Formulas:
    """Define the directions that bring the most hours and the most energy, at 10 m.

    Parameters
    ----------
    count : int
        The number of sectors of the rose that they are read from.

    Returns
    -------
    dict of Layer to callable
        The two layers, in degrees from true north.
    """
    direction = Layer("", "degree", "", _DIRECTION_STEP_DEGREES, height=STATION_HEIGHT, comment=_DIRECTION_COMMENT)

    def prevailing_direction(batch: Batch) -> np.ndarray:
        frequency, _ = batch.rose(count)
        return peak_direction(frequency)

    def energy_direction(batch: Batch) -> np.ndarray:
        frequency, _ = batch.rose(count)
        # The sectors of a place share their shape, so their energy goes as the cube of their scale.
        scale = batch.sector_weibulls(count, STATION_HEIGHT).scale
        return peak_direction(frequency * scale * scale * scale)

    return {
        direction.named("prevailing_direction", "Prevailing direction"): prevailing_direction,
        direction.named("energy_direction", "Direction that carries most energy"): energy_direction,
    }


def cycle_formulas(cycle: Cycle, height: float, curve: PowerCurve, turbine: str) -> Formulas:
    """Define the index of speed by month or by hour at one height and, except at 10 m, that of a turbine's energy."""
    where = "" if height == STATION_HEIGHT else f" at {height:g} m (extrapolated)"

    def index_layer(quantity: str, title: str) -> Layer:
        name = f"{quantity}_index_by_{cycle.name}{height_suffix(height)}"
        title = f"{title} by {cycle.name}{where}"
        comment = _CYCLE_COMMENTS[cycle.name]
        return Layer(name, "1", title, _INDEX_STEP, cycle.name, cycle.levels, height=height, comment=comment)

    formulas: Formulas = {index_layer("speed", "Index of speed"): lambda batch: batch.speed_index(cycle, height)}
    if height != STATION_HEIGHT:
        energy = index_layer("energy", f"Index of the energy of {turbine}")
        formulas[energy] = lambda batch: batch.energy_index(cycle, height, curve)
    return formulas


def extreme_formulas(periods: tuple[float, ...]) -> Formulas:
    """Define the extreme speeds at 10 m, and the ends of their 90 % interval.

    Parameters
    ----------
    periods : tuple of float
        Return periods, in years.

    Returns
    -------
    dict of Layer to callable
        The three layers, each with one band for each period.
    """
    title = "Extreme hourly speed"
    speed = Layer(
        "extreme_speed",
        "m s-1",
        title,
        SPEED_STEP,
        "return_period",
        periods,
        height=STATION_HEIGHT,
        comment=_EXTREME_COMMENT,
    )
    low = speed.named("extreme_speed_low", f"{title}, lower end of the 90 % interval")
    high = speed.named("extreme_speed_high", f"{title}, upper end of the 90 % interval")
    return {
        speed: lambda batch: batch.extreme_speeds(periods),
        low: lambda batch: batch.extreme_speeds(periods) / batch.extreme_margins(periods),
        high: lambda batch: batch.extreme_speeds(periods) * batch.extreme_margins(periods),
    }
