"""The wind at a few thousand places, at any height. Every layer is read from it."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from geowind.covariates.directional.surroundings import surroundings, true_north, turn_to_true_north
from geowind.covariates.landscape import Survey
from geowind.covariates.names import evaluate
from geowind.distributions.energy import PowerCurve, air_density
from geowind.distributions.extremes import return_level
from geowind.distributions.height import STATION_HEIGHT, felt_shelter
from geowind.distributions.sectors import SectorWeibulls, sector_weibulls
from geowind.mapping.heights import Aloft, Law, Profiles
from geowind.mapping.temperature import temperature_ratio
from geowind.models.base import Features
from geowind.models.climate.extremes import ExtremeModel
from geowind.models.climate.roses import RoseModel, rose_from
from geowind.models.model import WindModel
from geowind.models.saving import SavedModel
from geowind.models.training.features import encode
from geowind.models.uncertainty.intervals import LOWEST_SPEED

# The 95th and the 90th percentile of the standard normal distribution.
_Z95 = 1.6449
_Z90 = 1.2816
_STEPS_PER_WATT = 32  # of power density; finer digits would not compress


class Inputs(NamedTuple):
    """All that the wind at some places depends on. The last axis of each array is the place.

    Attributes
    ----------
    features : Features
        The model's encoded covariates.
    fields : numpy.ndarray
        The parts of the model that depend on position alone, such as kriging, of shape (fields, places).
    ground : numpy.ndarray
        The elevation, in metres.
    temperature_ratio : numpy.ndarray
        The air's absolute temperature over that of the standard atmosphere. It divides the air's density.
    profiles : Profiles
        The height law.
    harmonics : numpy.ndarray
        The harmonics of the rose, from true north. It has no rows unless roses were asked for.
    extreme_fields : numpy.ndarray
        Like `fields`, for the annual maxima. It has no rows unless extremes were asked for.
    """

    features: Features
    fields: np.ndarray
    ground: np.ndarray
    temperature_ratio: np.ndarray
    profiles: Profiles
    harmonics: np.ndarray
    extreme_fields: np.ndarray

    @classmethod
    def of(
        cls, survey: Survey, keep: np.ndarray, saved: SavedModel, law: Law, roses: bool = False, extremes: bool = False
    ) -> "Inputs":
        """Read the inputs at some of the places of a survey.

        Parameters
        ----------
        survey : Survey
            The places, and the study's rasters.
        keep : numpy.ndarray
            The indices of the places that are wanted.
        saved : SavedModel
            The model.
        law : Law
            The height law.
        roses, extremes : bool
            Whether to read also what the roses and the extreme speeds need, if the model has them.

        Returns
        -------
        Inputs
            The inputs, in the order of `keep`.
        """
        model = saved.model
        covariates = saved.covariates_in(survey.landscape)
        features = encode(covariates, evaluate(survey, covariates, keep))
        fields = harmonics = extreme_fields = np.empty((0, len(keep)), np.float32)
        if model.field_count:
            fields = survey.smooth(model.spatial, model.spacing).take(keep, axis=1)
        if roses and model.roses:
            harmonics = _rose_harmonics(survey, model.roses).take(keep, axis=1)
        if extremes and model.extremes:
            extreme_fields = survey.smooth(model.extremes.predictor.spatial, 2 * model.spacing).take(keep, axis=1)
        profiles = law.profiles(survey).take(keep)
        ground = survey.elevation[keep]
        ratio = temperature_ratio(survey)[keep]
        return cls(features, fields, ground, ratio, profiles, harmonics, extreme_fields)

    def take(self, places: np.ndarray | slice) -> "Inputs":
        """Select some of the places.

        Parameters
        ----------
        places : numpy.ndarray or slice
            Their indices.

        Returns
        -------
        Inputs
            The inputs at those places.
        """
        return Inputs(
            self.features.take(places),
            self.fields[:, places],
            self.ground[places],
            self.temperature_ratio[places],
            self.profiles.take(places),
            self.harmonics[:, places],
            self.extreme_fields[:, places],
        )


def _rose_harmonics(survey: Survey, model: RoseModel) -> np.ndarray:
    """Add the local part of the rose, which is turned from grid north to true north, to its regional part."""
    harmonics = model.local(surroundings(survey, model.surroundings), survey.places.size)
    north = true_north(survey)
    for half in np.split(harmonics, 2):  # the frequency and the relative speed have a half each
        turn_to_true_north(half, north)
    harmonics += survey.smooth(model.regional, model.spacing)
    return harmonics


class Batch:
    """The wind at some places. What several layers share is computed at its first use, and kept.

    Heights are in metres above the ground, and the last axis of every result is the place.

    Parameters
    ----------
    model : WindModel
        A model that has been validated.
    inputs : Inputs
        What it needs to know about the places.

    Attributes
    ----------
    inputs : Inputs
        As given.
    uncertainty : Uncertainty
        The model's intervals and its index of dissimilarity.
    features : Features
        The features, as the model has prepared them.
    wind : CellDistributions
        The distribution of speed at 10 m.
    takeover : Takeover
        What the built-in knowledge of terrain did to it.

    Raises
    ------
    GeowindError
        If the model has not been validated.
    """

    def __init__(self, model: WindModel, inputs: Inputs) -> None:
        self.uncertainty = model.calibrated()
        self.inputs = inputs
        self.features = model.prepared(inputs.features)
        self.wind, self.takeover = model.predict_in_full(inputs.features, inputs.fields)
        self._profiles = replace(inputs.profiles, level_speed=self.takeover.level_speed)
        self._extremes = model.extremes
        self._intervals: dict[float, tuple[np.ndarray, ...]] = {}
        self._aloft: dict[float, Aloft] = {}
        self._roses: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        self._sector_weibulls: dict[tuple[int, float], SectorWeibulls] = {}
        self._capacity_factors: dict[tuple[float, PowerCurve], np.ndarray] = {}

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
            self._aloft[height] = self._profiles.lift(self.wind, height)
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
            self._intervals[shelter] = tuple(ends)
        return self._intervals[shelter]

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
        return cast(ExtremeModel, self._extremes).moments(self.inputs.features, fields, self.wind, self.takeover.gain)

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
        return air_density(self.inputs.ground + height) / self.inputs.temperature_ratio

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
