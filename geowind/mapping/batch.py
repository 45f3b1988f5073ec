"""The wind at a few thousand places, at any height. Every layer is read from it."""

from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from geowind.covariates.surface.waters import OPEN
from geowind.distributions.cycles import MONTHS, Cycle
from geowind.distributions.energy import PowerCurve, air_density
from geowind.distributions.extremes import return_level
from geowind.distributions.height import STATION_HEIGHT, felt_shelter
from geowind.distributions.sectors import SectorWeibulls, sector_weibulls
from geowind.mapping.heights import Aloft
from geowind.mapping.inputs import Inputs
from geowind.models.climate.cycles import CycleModel, Harmonics
from geowind.models.climate.extremes import ExtremeModel
from geowind.models.climate.roses import rose_from
from geowind.models.model import WindModel
from geowind.models.regressors.linear import combine
from geowind.models.sea import Offshore
from geowind.models.uncertainty.intervals import LOWEST_SPEED, Uncertainty

# The 95th and the 90th percentile of the standard normal distribution.
_Z95 = 1.6449
_Z90 = 1.2816
_LOG_SPEED_STEP = 0.3  # between the three points through which ln energy is drawn as a parabola in ln speed
_LEAST_CAPACITY_FACTOR = 1e-12
_OFF_THE_SHORE = 0.1  # the openness, at about 2 km, from which the sea can speak for a place
_STEPS_PER_WATT = 32  # of power density; finer digits would not compress


class Batch:
    """The wind at some places. What several layers share is computed at its first use, and kept.

    Heights are in metres above the ground, and the last axis of every result is the place.

    Parameters
    ----------
    model : WindModel
        The model. Only one that has been validated has intervals and an area of applicability.
    inputs : Inputs
        What it needs to know about the places.

    Attributes
    ----------
    inputs : Inputs
        As given.
    features : Features
        The features, as the model has prepared them.
    wind : CellDistributions
        The distribution of speed at 10 m.
    takeover, offshore
        What the built-in knowledge of terrain did to it, and then the knowledge of the sea.
    profiles : Profiles
        The height law.
    """

    def __init__(self, model: WindModel, inputs: Inputs) -> None:
        self._model = model
        self.inputs = inputs
        self.features = model.prepared(inputs.features)
        land, self.takeover = model.predict_in_full(inputs.features, inputs.fields)
        sea = model.sea
        self.offshore = sea.take_over(land, inputs.waters, inputs.sea_fields) if sea else Offshore.unchanged(land)
        self.wind = self.offshore.wind
        self.profiles = replace(inputs.profiles, level_speed=self.takeover.level_speed)
        self.profiles = self.profiles.towards_water(self.offshore.own_shape)
        self._extremes = model.extremes
        self._intervals: dict[float, tuple[np.ndarray, ...]] = {}
        self._aloft: dict[float, Aloft] = {}
        self._speed_indices: dict[tuple[Cycle, float], np.ndarray] = {}
        self._energy_parabolas: dict[tuple[float, PowerCurve], tuple[np.ndarray, np.ndarray]] = {}
        self._roses: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        self._sector_weibulls: dict[tuple[int, float], SectorWeibulls] = {}
        self._capacity_factors: dict[tuple[float, PowerCurve], np.ndarray] = {}

    @property
    def uncertainty(self) -> Uncertainty:
        """The model's intervals and its index of dissimilarity."""
        return self._model.calibrated()

    @property
    def is_unknown_water(self) -> np.ndarray:
        """Which places are open water for which neither `sea_wind` nor a station on water speaks."""
        return (self.inputs.waters.openness > OPEN) & ~self.offshore.is_known

    @property
    def is_applicable(self) -> np.ndarray:
        """Where stations resemble the place and decide its wind, or the wind of its open water is known."""
        on_land = self.uncertainty.is_applicable(self.dissimilarity, self.takeover.share)
        openness = self.inputs.waters.openness
        return (on_land & (openness <= OPEN)) | (self.offshore.is_known & (openness > _OFF_THE_SHORE))

    @cached_property
    def dissimilarity(self) -> np.ndarray:
        """How unlike the stations each place is."""
        return self.uncertainty.index.at(self.features)

    def aloft(self, height: float) -> Aloft:
        """Give the wind at a height.

        Parameters
        ----------
        height : float
            In metres.

        Returns
        -------
        Aloft
            The wind there, by the height law.
        """
        if height not in self._aloft:
            self._aloft[height] = self.profiles.lift(self.wind, height)
        return self._aloft[height]

    def interval(self, height: float) -> tuple[np.ndarray, ...]:
        """Give the 90 % interval of the mean speed.

        Parameters
        ----------
        height : float
            In metres.

        Returns
        -------
        low, high : numpy.ndarray
            The two ends, in m/s.

        Notes
        -----
        At a height z, an end lies a factor exp(√((p m)² + (1.645 σ ln(z/10))²)) from the mean. Here m is the logarithm
        of that factor at 10 m, without the shelter that is not felt at z. p is `Aloft.power`, and σ is the standard
        error of the law's exponent.
        """
        if height == STATION_HEIGHT:
            return self._interval_at_10m(height)
        below, above = self._log_margins(height)
        mean = self.aloft(height).mean
        return mean * np.exp(-below), mean * np.exp(above)

    def _interval_at_10m(self, felt_at: float) -> tuple[np.ndarray, ...]:
        """Give the interval at 10 m, with only as much of a mast's shelter as is felt at some height."""
        shelter = felt_shelter(felt_at)
        if shelter not in self._intervals:
            mean = self.wind.moments[0]
            ends = self.uncertainty.interval(mean, self.dissimilarity, self.features, self.takeover.share, shelter)
            self._intervals[shelter] = tuple(map(self._towards_open_water, ends, (-1, 1)))
        return self._intervals[shelter]

    def _towards_open_water(self, end: np.ndarray, sign: int) -> np.ndarray:
        """Move an end of the land's interval to that of open water. Where that is unknown, it only widens."""
        openness = self.inputs.waters.openness
        if not (self._model.sea and openness.any()):
            return end
        mean = self.wind.moments[0]
        of_land = abs(np.log(np.maximum(end, LOWEST_SPEED) / mean))
        known = self.offshore.share
        margin = of_land + known * (self.offshore.log_margin - of_land)
        margin += (openness - known) * np.maximum(self.offshore.log_margin - of_land, 0)
        return np.where(openness > 0, mean * np.exp(sign * margin), end).astype(np.float32)

    def _log_margins(self, height: float) -> list[np.ndarray]:
        """Give |ln(end / mean)| for both ends of the interval: the model's error, carried up, and the law's error."""
        law_margin = _Z95 * self.uncertainty.exponent_error * float(np.log(height / STATION_HEIGHT))
        margins = []
        for end in self._interval_at_10m(height):
            margin_at_10m = np.log(np.maximum(end, LOWEST_SPEED) / self.wind.moments[0])
            model_margin = self.aloft(height).power * margin_at_10m
            margins.append(np.sqrt(model_margin**2 + law_margin**2))
        return margins

    def rose(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Give the wind rose. The inputs must have been read with `roses`.

        Parameters
        ----------
        count : int
            The number of sectors.

        Returns
        -------
        frequency : numpy.ndarray
            The share of hours in each sector, of shape (sectors, places).
        log_speed_ratios : numpy.ndarray
            The logarithm of each sector's relative speed at 10 m, of the same shape.
        """
        if count not in self._roses:
            self._roses[count] = rose_from(np.ascontiguousarray(self.inputs.harmonics), count)
        return self._roses[count]

    def sector_weibulls(self, count: int, height: float) -> SectorWeibulls:
        """Give a Weibull distribution for each sector.

        Parameters
        ----------
        count : int
            The number of sectors.
        height : float
            In metres.

        Returns
        -------
        SectorWeibulls
            The Weibulls that, weighted by the rose, have the mean speed and the power density of that height.
        """
        if (count, height) not in self._sector_weibulls:
            wind, gain, power = self.aloft(height)
            mean_and_mean_cube = wind.moments * [gain, gain * gain * gain]
            frequency, log_speed_ratios = self.rose(count)
            weibulls = sector_weibulls(frequency, log_speed_ratios, mean_and_mean_cube, power)
            self._sector_weibulls[count, height] = weibulls
        return self._sector_weibulls[count, height]

    @cached_property
    def _annual_maxima(self) -> np.ndarray:
        """The mean and the standard deviation of the annual maxima, in m/s."""
        fields = np.ascontiguousarray(self.inputs.extreme_fields)
        of_land = cast(ExtremeModel, self._extremes).moments(
            self.inputs.features, fields, self.wind, self.takeover.gain
        )
        return self._model.sea.annual_maxima(of_land, self.offshore) if self._model.sea else of_land

    def extreme_speeds(self, periods: tuple[float, ...]) -> np.ndarray:
        """Give the extreme speeds at 10 m. The inputs must have been read with `extremes`.

        Parameters
        ----------
        periods : tuple of float
            Return periods, in years.

        Returns
        -------
        numpy.ndarray
            Speeds in m/s, of shape (periods, places).
        """
        mean, spread = self._annual_maxima
        return return_level(mean, spread, np.array(periods)[:, None])

    def extreme_margins(self, periods: tuple[float, ...]) -> np.ndarray:
        """Give the width of the 90 % intervals of the extreme speeds.

        Parameters
        ----------
        periods : tuple of float
            Return periods, in years.

        Returns
        -------
        numpy.ndarray
            Factors of shape (periods, places). An interval runs from the speed over its factor to the speed times it.
        """
        log_margins = cast(ExtremeModel, self._extremes).margin(periods).astype(np.float32)
        widened = log_margins[:, None] * self.uncertainty.widening(self.dissimilarity)
        return np.exp(self.uncertainty.with_summits(widened, self.takeover.share))

    def _air_density(self, height: float) -> np.ndarray:
        return air_density(self.inputs.ground + height) / self.inputs.temperature_ratios[0]

    def power_density(self, height: float) -> np.ndarray:
        """Give the mean power density, which is half the air's density times the mean cube of the speed.

        Parameters
        ----------
        height : float
            In metres.

        Returns
        -------
        numpy.ndarray
            In W/m², rounded to 1/32.
        """
        wind, gain, _ = self.aloft(height)
        mean_cube = wind.moments[1]
        watts = 0.5 * self._air_density(height) * mean_cube * gain * gain * gain
        return np.rint(watts * _STEPS_PER_WATT) / _STEPS_PER_WATT

    def capacity_factor(self, height: float, curve: PowerCurve) -> np.ndarray:
        """Give a turbine's gross capacity factor, at the air density of each place.

        Parameters
        ----------
        height : float
            The hub's height, in metres.
        curve : PowerCurve
            The turbine.

        Returns
        -------
        numpy.ndarray
            Mean power over rated power, before losses.
        """
        if (height, curve) not in self._capacity_factors:
            self._capacity_factors[height, curve] = self._capacity_factor(height, curve, 1.0)
        return self._capacity_factors[height, curve]

    def capacity_factor_p90(self, height: float, curve: PowerCurve, year_to_year: float) -> np.ndarray:
        """Give the gross capacity factor that one year exceeds with a probability of 90 %.

        Parameters
        ----------
        height : float
            The hub's height, in metres.
        curve : PowerCurve
            The turbine.
        year_to_year : float
            The standard deviation of a year's mean speed, as a share of the long-term mean.

        Returns
        -------
        numpy.ndarray
            Mean power over rated power, before losses. It is never above `capacity_factor`.

        Notes
        -----
        Every speed is multiplied by exp(-1.2816 √(σ² + `year_to_year`²)), where σ is the map's standard error in the
        logarithm of the mean speed.
        """
        lower_margin, _ = self._log_margins(height)
        spread = np.sqrt((lower_margin / _Z95) ** 2 + year_to_year**2)
        in_a_poor_year = self._capacity_factor(height, curve, np.exp(-_Z90 * spread))
        # Where storms pass the cut-out speed, a weaker wind could give more energy.
        return np.minimum(in_a_poor_year, self.capacity_factor(height, curve))

    def _capacity_factor(self, height: float, curve: PowerCurve, speed_factor: np.ndarray | float) -> np.ndarray:
        """Give the gross capacity factor if every speed were multiplied by a factor."""
        wind, gain, _ = self.aloft(height)
        density_gain = curve.speed_gain(self._air_density(height))
        return wind.time_above(*curve.steps, speed_factor * gain * density_gain)

    @cached_property
    def _harmonics(self) -> dict[Cycle, Harmonics]:
        """Both cycles. The months of open water are those of `sea_wind`, if it has any."""
        waters = self.inputs.waters
        fields = np.ascontiguousarray(self.inputs.cycle_fields)
        harmonics = cast(CycleModel, self._model.cycles).predict(self.inputs.features, fields, waters.openness)
        if len(waters.speeds) > 1 and self.offshore.share.any():
            of_land = harmonics[MONTHS].at_10m
            projection = MONTHS.harmonics(np.eye(12))
            of_sea = combine(projection, np.zeros(len(projection)), self.offshore.log_months)
            harmonics[MONTHS] = harmonics[MONTHS]._replace(at_10m=of_land + self.offshore.share * (of_sea - of_land))
        return harmonics

    def speed_index(self, cycle: Cycle, height: float) -> np.ndarray:
        """Give the mean speed of each month or hour over that of the year. The inputs must have the cycles."""
        if (cycle, height) not in self._speed_indices:
            self._speed_indices[cycle, height] = self._harmonics[cycle].indices(height, self.aloft(height).power)
        return self._speed_indices[cycle, height]

    def energy_index(self, cycle: Cycle, height: float, curve: PowerCurve) -> np.ndarray:
        """Give the same for a turbine's output. Each step has the year's distribution, scaled by its index of speed."""
        log_gains = np.log(self.speed_index(cycle, height))
        of_year, *of_months = self.inputs.temperature_ratios
        if cycle is MONTHS and of_months:
            log_gains += np.log(of_year / of_months) / 3  # denser air acts as a faster wind
        slope, curvature = self._energy_parabola(height, curve)
        return cycle.normalised(np.exp(log_gains * (slope + curvature * log_gains)))

    def _energy_parabola(self, height: float, curve: PowerCurve) -> tuple[np.ndarray, np.ndarray]:
        """Relate ln energy to ln of a factor on every speed. It saves integrating the curve for each month and hour."""
        if (height, curve) not in self._energy_parabolas:
            factor = float(np.exp(_LOG_SPEED_STEP))
            slower, faster = (self._capacity_factor(height, curve, gain) for gain in (1 / factor, factor))
            factors = [slower, self.capacity_factor(height, curve), faster]
            low, middle, high = np.log(np.maximum(factors, _LEAST_CAPACITY_FACTOR))
            slope = (high - low) / (2 * _LOG_SPEED_STEP)
            self._energy_parabolas[height, curve] = slope, (high - 2 * middle + low) / (2 * _LOG_SPEED_STEP**2)
        return self._energy_parabolas[height, curve]
