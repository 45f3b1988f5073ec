"""The wind on open water: the raster `sea_wind`, corrected near the stations that stand on water, islets or piers.

The correction of ln speed is a Gaussian process for each month. It has a slope for shelter, an offset for lakes and a
local field, but no constant, so that stations near a shore leave the open ocean as the raster has it. Where there is no
raster, the local field corrects the model of the land.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from geowind.covariates.surface.waters import OPEN, Waters, smoothstep
from geowind.distributions.cells import CellDistributions
from geowind.distributions.cycles import MONTHS, weighted_sum
from geowind.distributions.parametric import Weibull
from geowind.models.base import Saved
from geowind.models.gaussian.surfaces import SpatialFields
from geowind.models.regressors.linear import combine

SPACING = 4096.0
"""The spacing in metres of the lattice on which a map evaluates the local field."""
_COVERED = 0.5  # a place with less coverage lies in a gap of the raster
_REACH = 60_000.0  # m; the correlation length of the local field, about as far as a coast is felt
# A cell of the raster that is mostly land says little about its water: COADS has the middle of the Strait of Georgia
# calmer than its shores. There the land's model, which has learnt from lighthouses, keeps most of its say.
_STRAIT_SHELTER = (0.55, 0.8)
_SHARE_IN_STRAITS = 0.35
_LEAST_SUPPORT = np.exp(-1)  # what one station on water gives at the distance `_REACH`

# The priors, in ln speed. Land is about a fifth calmer than the water beside it.
_SLOPES = np.array([-0.2, 0.0])  # for shelter and for lakes
_SLOPE_DEVIATIONS = np.array([0.1, 0.15])
_FIELD_DEVIATION = 0.08  # about the raster
_LAND_FIELD_DEVIATION = 0.2  # about the land's model, which is a third too windy in Juan de Fuca Strait
_BUOY_NOISE = 0.04
_YEAR_TO_YEAR = 0.06  # of a station's mean speed in one year
_ISLET_NOISE = 0.2  # its own cliffs and buildings; also that of a pier
_SHORE_OFFSET = -0.2  # what all piers lose to the land behind them, which the map's open water does not
_SHORE_DEVIATION = 0.15

# The standard deviations of ln mean speed that make the interval. COADS misses satellite winds on the open ocean by the
# first. The second is an assumption for where there is no raster and no station.
_OPEN_SEA_ERROR = 0.08
_UNKNOWN_ERROR = 0.15
_SHELTER_ERROR = 0.2  # times the shelter
_Z95 = 1.6449
# The distribution on open water, which counts as one more buoy: the Weibull shape, and the mean and the standard
# deviation of the annual maximum over the mean speed. They are about those of the buoys in the Gulf of Maine.
_USUAL_SHAPE = 2.0
_USUAL_MAXIMA = (3.2, 0.3)
_MOST_SHELTER_FOR_SHAPE = 0.2  # A coast has more light winds than the sea, so its buoys teach only the mean.


class Offshore(NamedTuple):
    """The wind at 10 m at some places, and what the knowledge of the sea did to it."""

    wind: CellDistributions
    own_shape: np.ndarray  # the share of the sea's own distribution in its shape and its extremes
    share: np.ndarray  # the share of `sea_wind` in ln mean speed
    is_known: np.ndarray  # whether that raster, or a station on water, speaks for the place
    log_margin: np.ndarray  # the half-width in ln speed of the 90 % interval of open water
    log_months: np.ndarray  # ln speed in each month, up to a constant, as (months, places)

    @classmethod
    def unchanged(cls, wind: CellDistributions) -> "Offshore":
        """Describe places where nothing is known of the sea."""
        zeros = np.zeros_like(wind.calm)
        return cls(wind, zeros, zeros, zeros > 0, zeros, np.zeros((12, len(zeros)), np.float32))


class Observations(NamedTuple):
    """What the stations on water and on islets measured, at 10 m and in the reference period."""

    position: np.ndarray  # Earth-centred metres, (3, stations)
    monthly: np.ndarray  # m/s as (months, stations), with NaN in a month that was not measured
    annual: np.ndarray  # m/s, or NaN for a station that lacks some month of the study
    years: np.ndarray
    shape: np.ndarray  # of the Weibull distribution, or NaN
    maxima: np.ndarray  # the mean and the standard deviation of the annual maxima in m/s, (2, stations), or NaN
    afloat: np.ndarray  # false on an islet or a shore
    on_shore: np.ndarray  # true on a pier or a jetty


def _raster_share(waters: Waters) -> np.ndarray:
    """Give the share of the raster on open water. It fades out just beyond the raster's edge."""
    in_strait = smoothstep(waters.shelter, *_STRAIT_SHELTER)
    return smoothstep(waters.coverage, 0, _COVERED) * (1 - (1 - _SHARE_IN_STRAITS) * in_strait)


def _terms(waters: Waters) -> np.ndarray:
    return _raster_share(waters) * np.array([waters.shelter, waters.lake])


def _field_deviation(waters: Waters) -> np.ndarray:
    """Give the factor on the local field, whose own variance is 1."""
    return _LAND_FIELD_DEVIATION + _raster_share(waters) * (_FIELD_DEVIATION - _LAND_FIELD_DEVIATION)


def _season_mean(monthly: np.ndarray, season: Sequence[int]) -> np.ndarray:
    """Average (months, places) over the months of a season, in a fixed order. One row stands for all months."""
    if len(monthly) == 1:
        return monthly[0]
    rows = np.array(season or MONTHS.levels) - 1
    weights = MONTHS.weights[rows] / MONTHS.weights[rows].sum()
    return weighted_sum(weights, monthly[rows])


def _uncorrected(land_mean: np.ndarray, waters: Waters, season: Sequence[int]) -> np.ndarray:
    """Give ln speed by month before any correction: the mean of land and raster, with the raster's own months."""
    raster_mean = _season_mean(waters.speeds, season)
    log_mean = np.log(land_mean) + waters.openness * _raster_share(waters) * np.log(raster_mean / land_mean)
    return log_mean + np.log(waters.speeds / raster_mean)


def _error(waters: Waters) -> np.ndarray:
    """Give the standard deviation of ln mean speed that is expected on open water."""
    share = _raster_share(waters)
    of_raster = np.hypot(_OPEN_SEA_ERROR, _SHELTER_ERROR * waters.shelter)
    return share * of_raster + (1 - share) * _UNKNOWN_ERROR


@dataclass(frozen=True)
class Sea(Saved, kind="sea"):
    """The fitted corrections of the wind on open water."""

    slopes: np.ndarray  # (months, terms)
    fields: SpatialFields  # the local field of each month, and then the support of the stations on water
    shape: float
    maxima: np.ndarray  # as `_USUAL_MAXIMA`
    widening: float  # the factor on the interval, if held-out stations miss by more than it expects
    season: Sequence[int]

    def _log_months(self, land_mean: np.ndarray, waters: Waters, fields: np.ndarray) -> np.ndarray:
        corrections = combine(self.slopes, np.zeros(12), _terms(waters).astype(np.float32))
        corrections += _field_deviation(waters) * fields[:12]
        return _uncorrected(land_mean, waters, self.season) + waters.openness * corrections

    def annual_maxima(self, of_land: np.ndarray, offshore: Offshore) -> np.ndarray:
        """Move the mean and the standard deviation of the annual maximum, (2, places), to those of open water."""
        of_sea = self.maxima.astype(np.float32)[:, None] * offshore.wind.moments[0]
        return of_land + offshore.own_shape * (of_sea - of_land)

    def take_over(self, land: CellDistributions, waters: Waters, fields: np.ndarray) -> Offshore:
        """Give open water its own wind. `fields` are those of `self.fields`. The land keeps its wind bit for bit."""
        on_water = waters.openness > 0
        if not on_water.any():
            return Offshore.unchanged(land)
        support = fields[12]
        share = waters.openness * _raster_share(waters)
        own_shape = waters.openness * np.maximum(smoothstep(waters.coverage, 0, _COVERED), np.minimum(support, 1))
        weibull = Weibull(1.0, self.shape)
        at_sea = (weibull.quantile(np.array(land.probabilities)) / weibull.mean()).astype(np.float32)
        land_mean = land.moments[0]
        quantiles = land.quantiles * (at_sea[:, None] * land_mean / land.quantiles) ** own_shape
        calm = land.calm * (1 - own_shape)
        reshaped = CellDistributions(quantiles, calm, land.probabilities)

        log_months = self._log_months(land_mean, waters, fields)
        mean = _season_mean(np.exp(log_months), self.season)
        quantiles = np.where(on_water, quantiles * (mean / reshaped.moments[0]), land.quantiles)
        return Offshore(
            wind=CellDistributions(quantiles, calm, land.probabilities),
            own_shape=own_shape,
            share=share,
            is_known=(waters.coverage >= _COVERED) | (support >= _LEAST_SUPPORT),
            log_margin=_Z95 * self.widening * _error(waters),
            log_months=log_months.astype(np.float32),
        )


class SeaFit(NamedTuple):
    """The fitted sea, and each station's mean speed in its own months: measured, and predicted without it."""

    sea: Sea
    observed: np.ndarray  # NaN for a station that can teach nothing
    held_out: np.ndarray
    log_margin: np.ndarray  # of the 90 % interval at the station, before any widening


def _residuals(observed: Observations, background: np.ndarray, waters: Waters, season: Sequence[int]) -> np.ndarray:
    """Compare the stations with ln speed by month. They are compared month by month only with a monthly raster."""
    of_year = np.log(observed.annual / _season_mean(np.exp(background), season))
    by_month = np.log(observed.monthly) - background
    has_months = np.isfinite(by_month).any(axis=0) & (waters.coverage > 0) & (len(waters.speeds) == 12)
    residuals = np.where(has_months, by_month, of_year)
    in_season = np.isin(MONTHS.levels, season or MONTHS.levels)
    # Only a station that is afloat can speak for the water without the raster.
    can_teach = (waters.openness > 0) & (observed.afloat | (waters.coverage > 0))
    return np.where(in_season[:, None] & can_teach, residuals, np.nan)


def fit_sea(observed: Observations, land_mean: np.ndarray, waters: Waters, season: Sequence[int]) -> SeaFit:
    """Fit each month's correction to the stations that measured it. `land_mean` is the land's model at them."""
    background = np.broadcast_to(_uncorrected(land_mean, waters, season), observed.monthly.shape)
    residuals = _residuals(observed, background, waters, season)
    terms = waters.openness * _terms(waters).astype(float)
    innovations = residuals - _SLOPES @ terms - _SHORE_OFFSET * observed.on_shore
    position = np.ascontiguousarray(observed.position.T)
    deviation = waters.openness * _field_deviation(waters)
    field = np.outer(deviation, deviation) * np.exp(-cdist(position, position) / _REACH)
    noise = np.where(observed.afloat, _BUOY_NOISE, _ISLET_NOISE) ** 2 + _YEAR_TO_YEAR**2 / observed.years
    covariance = (terms.T * _SLOPE_DEVIATIONS**2) @ terms + field + np.diag(noise)
    covariance += _SHORE_DEVIATION**2 * np.outer(observed.on_shore, observed.on_shore)

    weights = np.zeros_like(residuals)
    held_out_errors = np.full_like(residuals, np.nan)
    for month, values in enumerate(innovations):
        rows = np.flatnonzero(np.isfinite(values))
        inverse = np.linalg.inv(covariance[np.ix_(rows, rows)])
        weights[month, rows] = inverse @ values[rows]
        held_out_errors[month, rows] = weights[month, rows] / np.diag(inverse)

    days = np.isfinite(residuals) * MONTHS.weights[:, None]
    measured = np.nan_to_num(np.exp(background + residuals))
    with np.errstate(invalid="ignore"):
        observed_mean = (days * measured).sum(axis=0) / days.sum(axis=0)
        held_out = (days * measured * np.exp(-np.nan_to_num(held_out_errors))).sum(axis=0) / days.sum(axis=0)

    teaches = observed.afloat & np.isfinite(observed_mean)
    checks = teaches & (waters.openness > OPEN)
    standardised = (np.log(held_out / observed_mean) / _error(waters))[checks]
    is_open = teaches & (waters.shelter < _MOST_SHELTER_FOR_SHAPE)
    shapes = observed.shape[is_open & np.isfinite(observed.shape * observed.annual)]
    maxima = observed.maxima / observed.annual
    maxima = maxima[:, is_open & np.isfinite(maxima).all(axis=0)]
    # A buoy that is lifted for the winter supports the map by the share of the year that it measures.
    support = teaches * waters.openness * days.sum(axis=0) / _season_share(season)
    field_weights = np.vstack([deviation * weights, support])
    sea = Sea(
        slopes=_SLOPES + _SLOPE_DEVIATIONS**2 * (weights @ terms.T),
        fields=SpatialFields(position, field_weights[None].astype(np.float32), np.array([_REACH])),
        shape=float(np.mean([_USUAL_SHAPE, *shapes])),
        maxima=np.mean([_USUAL_MAXIMA, *maxima.T], axis=0),
        widening=max(float(np.sqrt(np.mean([1.0, *standardised**2]))), 1.0),
        season=season,
    )
    return SeaFit(sea, observed_mean, held_out, _Z95 * _error(waters))


def _season_share(season: Sequence[int]) -> float:
    return float(MONTHS.weights[np.array(season or MONTHS.levels) - 1].sum())
