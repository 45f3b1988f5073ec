"""Carrying hourly series from one height to another by the map's height law, and giving them the map's wind there."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geowind.covariates.landscape import Landscape
from geowind.covariates.names import resolve
from geowind.covariates.surface.waters import OPEN, openness
from geowind.distributions import PiecewiseWeibull
from geowind.distributions.cycles import HOURS, solar_hours
from geowind.distributions.height import LOWEST_MAST, STATION_HEIGHT, anemometer_gain
from geowind.distributions.stability import (
    USUAL_RESPONSE,
    mixing,
    mixing_exponent,
    response_of,
    stable_depth,
    water_stability,
)
from geowind.mapping.batch import Batch
from geowind.mapping.heights import HeightLaw, Profiles
from geowind.mapping.inputs import InputReader
from geowind.models.model import WindModel
from geowind.stations.panel import non_exceedance

_SECONDS_PER_YEAR = 365.2425 * 86400
_FEWEST_FOR_RESPONSE = 10  # values in each hour of the day
_ADJUSTMENTS = 4  # of the daily cycle and the distribution in turn; the cycle is then within a thousandth or two


def _by_hour(values: np.ndarray, hour: np.ndarray) -> np.ndarray:
    return np.bincount(hour, values, 24) / np.maximum(np.bincount(hour, minlength=24), 1)


def _own_response(at_10m: np.ndarray, mixed: np.ndarray, hour: np.ndarray) -> float | None:
    """Regress a series' daily cycle of ln speed on that of the mixing. Give None if some hours are too rare."""
    mean_speeds = _by_hour(at_10m, hour)
    if np.bincount(hour, minlength=24).min() < _FEWEST_FOR_RESPONSE or not mean_speeds.all():
        return None
    return float(response_of(HOURS.harmonics(np.log(mean_speeds)), HOURS.harmonics(_by_hour(mixed, hour))))


@dataclass(frozen=True)
class Mast:
    """A place at which series are carried up or down."""

    lon: float
    lat: float
    profile: Profiles
    openness: float

    def carry(self, speed: np.ndarray, utc: np.ndarray, start: float, height: float) -> np.ndarray:
        """Carry a series, which may have gaps, from `start` to `height`.

        The law gives the speeds, exactly as it does for a map. Its part that follows the sun and the seasons decides
        which hour gets which.
        """
        is_valid = np.isfinite(speed)
        if start == height or not speed[is_valid].any():
            return speed
        on_water = self.openness > OPEN
        if max(start, height) < LOWEST_MAST:
            return speed * np.float32(anemometer_gain(start, height, on_water))

        measured = speed[is_valid]
        wind = self.profile.wind_at_10m(measured, start, on_water)
        if start < LOWEST_MAST:
            at_10m = measured * anemometer_gain(start, STATION_HEIGHT, on_water)
        else:
            at_10m = self.profile.lower_speeds(measured, wind, start)
        if height < LOWEST_MAST:
            speeds = at_10m * anemometer_gain(STATION_HEIGHT, height, on_water)
        else:
            speeds = self.profile.lift_speeds(at_10m, wind, height)

        from_depth, to_depth = (stable_depth(z) if z >= LOWEST_MAST else 0 for z in (start, height))
        exponent = self._exponent(at_10m, utc[is_valid], shows_response=start < LOWEST_MAST)
        order = np.argsort(at_10m * np.exp((to_depth - from_depth) * exponent), kind="stable")
        carried = np.full(len(speed), np.nan, np.float32)
        carried[np.flatnonzero(is_valid)[order]] = np.sort(speeds)
        return carried

    def _exponent(self, at_10m: np.ndarray, utc: np.ndarray, shows_response: bool) -> np.ndarray:
        """Give the departure of the shear exponent in each hour, up to a constant."""
        solar_time = solar_hours(utc, self.lon)
        year_share = utc.astype("datetime64[s]").astype(np.int64) / _SECONDS_PER_YEAR % 1
        mixed = mixing(self.lat, year_share, solar_time)
        response = _own_response(at_10m, mixed, solar_time.astype(int)) if shows_response else None
        if response is None:
            response = USUAL_RESPONSE * (1 - self.openness)
        return mixing_exponent(response, mixed) + self.openness * water_stability(self.lat, year_share)


@dataclass(frozen=True)
class Lifter:
    """A study's height law and its map, as series use them. Nothing is opened or fitted until it is needed.

    Without a landscape, the ground is level farmland. `fit_map` gives None if the study cannot make a map.
    """

    settings: HeightLaw = HeightLaw()  # noqa: RUF009 (it is frozen)
    open_landscape: Callable[[], Landscape] | None = None
    fit_map: Callable[[], WindModel | None] | None = None

    @cached_property
    def model(self) -> WindModel | None:
        """The model of the study's map, with its cycles."""
        return self.fit_map() if self.fit_map else None

    def masts(self, lon: np.ndarray, lat: np.ndarray) -> list[Mast]:
        """Read the law at some places. A hill keeps all its shear, since only a map tells its speed-up."""
        if self.open_landscape is None:
            profiles = self.settings.on_farmland(len(lon))
            open_shares = np.zeros(len(lon))
        else:
            landscape = self.open_landscape()
            profiles = self.settings.chosen(landscape).at_points(landscape, lon, lat)
            open_shares = landscape.at_points(lon, lat, lambda survey: openness(survey)[None])[0]
        return [Mast(lon[row], lat[row], profiles.take(np.array([row])), open_shares[row]) for row in range(len(lon))]

    def onto_map(
        self, series: Iterable[np.ndarray], utc: np.ndarray, lon: np.ndarray, lat: np.ndarray, heights: np.ndarray
    ) -> Iterator[np.ndarray]:
        """Give the series of each place the map's distribution and daily cycle at its height, if there is a map."""
        model = self.model
        if model is None or self.open_landscape is None:
            yield from series
            return
        landscape = self.open_landscape()
        reader = InputReader(model, resolve(model.covariates, landscape), self.settings.chosen(landscape), ["cycles"])
        batch = Batch(model, reader.at_points(landscape, lon, lat))
        knows_hours = model.cycles is not None and model.cycles.knows(HOURS)
        for row, (speed, height) in enumerate(zip(series, heights.tolist(), strict=True)):
            wind, gain, _ = batch.aloft(height)
            distribution = PiecewiseWeibull(wind.quantiles[:, row] * gain[row], wind.probabilities, wind.calm[row])
            is_valid = np.isfinite(speed)
            mapped = np.full(len(speed), np.nan)
            mapped[is_valid] = distribution.quantile(non_exceedance(speed[is_valid]))
            if knows_hours:
                index = batch.speed_index(HOURS, height)[:, row]
                mapped[is_valid] = _with_daily_cycle(mapped[is_valid], solar_hours(utc[is_valid], lon[row]), index)
            yield mapped


def _with_daily_cycle(speed: np.ndarray, solar_time: np.ndarray, index: np.ndarray) -> np.ndarray:
    """Deal the same speeds out again, in nearly the same order, so that the hours of the day have some indices."""
    hour = solar_time.astype(int)
    if np.bincount(hour, minlength=24).min() < _FEWEST_FOR_RESPONSE:
        return speed
    wanted = _by_hour(np.interp(solar_time, 24 * HOURS.centres, index, period=24), hour)
    in_order = np.sort(speed)
    ranking = speed.copy()
    dealt = speed.copy()
    for _ in range(_ADJUSTMENTS):
        ranking *= (wanted / np.maximum(_by_hour(dealt, hour) / speed.mean(), 0.01))[hour]
        dealt[np.argsort(ranking, kind="stable")] = in_order
    return dealt
