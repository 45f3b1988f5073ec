"""The months and the hours of any place, learnt from the stations that know them.

Each harmonic of ln index at 10 m is a Gaussian process, linear in the features. So is the response to the sun's mixing,
from which `distributions.stability` gives the cycles at other heights.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from geowind.distributions.cycles import HARMONICS, HOURS, MONTHS, Cycle, waves
from geowind.distributions.height import LOWEST_MAST, STATION_HEIGHT
from geowind.distributions.shear import FARMLAND_SHEAR
from geowind.distributions.stability import (
    USUAL_RESPONSE,
    mixing_exponent,
    mixing_harmonics,
    response_of,
    stable_depth,
    water_stability,
)
from geowind.models.base import Features, Predictor, Saved, Training
from geowind.models.gaussian.process import fit_linear_process
from geowind.models.regressors.linear import combine
from geowind.models.training.features import fill_gaps, typical_values
from geowind.rasters.projection import lonlat_of
from geowind.stations.cycles import YEARS_OF_MONTHS
from geowind.stations.table import Stations

_PARTS = 2 * HARMONICS
_LEAST_INDEX = 0.1  # so that an hour that is always calm has a logarithm
_LONG_RECORD_YEARS = 3


class Harmonics(NamedTuple):
    """One cycle at some places. Each part is (coefficients, places)."""

    cycle: Cycle
    at_10m: np.ndarray  # of ln index
    exponent: np.ndarray  # of the shear exponent

    def indices(self, height: float = STATION_HEIGHT, power: np.ndarray | float = 1.0) -> np.ndarray:
        """Give the index of speed, (steps, places), at a height where speeds go as a `power` of those at 10 m."""
        coefficients = (power * (self.at_10m + stable_depth(height) * self.exponent)).astype(np.float32)
        basis = waves(self.cycle.centres)
        return self.cycle.normalised(np.exp(combine(basis, np.zeros(len(basis)), coefficients)))


@dataclass(frozen=True)
class CycleModel(Saved, kind="cycle_model"):
    """A fitted model of the wind by month and by hour. A cycle that no station knows is None."""

    months: Predictor | None  # of the harmonics
    hours: Predictor | None  # of the harmonics, and then of the response less the usual one
    typical: Mapping[str, float]
    season: Sequence[int]  # the months that the hours stand for; empty for all

    def knows(self, cycle: Cycle) -> bool:
        """Say whether some station knew a cycle."""
        return (self.months if cycle is MONTHS else self.hours) is not None

    def spatial(self, position: np.ndarray) -> np.ndarray:
        """Compute all that depends on position alone: the course of the sun, and then the predictors' fields."""
        _, lat = lonlat_of(position)
        mixing = [mixing_harmonics(cycle, lat, tuple(self.season)) for cycle in (MONTHS, HOURS)]
        on_water = MONTHS.harmonics(water_stability(lat, MONTHS.centres[:, None]))
        fields = [predictor.spatial(position) for predictor in (self.months, self.hours) if predictor]
        return np.vstack([*mixing, on_water, *fields], dtype=np.float32)

    def predict(self, features: Features, fields: np.ndarray, openness: np.ndarray) -> dict[Cycle, Harmonics]:
        """Predict both cycles. `openness` runs from 0 on land to 1 on open water, which has no daily cycle."""
        features = fill_gaps(features, self.typical)
        month_count = self.months.field_count if self.months else 0
        ends = np.cumsum([_PARTS, _PARTS, _PARTS, month_count])
        mixing_by_month, mixing_by_hour, on_water, month_fields, hour_fields = np.split(fields, ends)
        nothing = np.zeros((_PARTS + 1, features.size), np.float32)
        by_month = self.months.predict(features, month_fields) if self.months else nothing[:_PARTS]
        by_hour = self.hours.predict(features, hour_fields) if self.hours else nothing
        on_land = 1 - openness
        response = on_land * (by_hour[_PARTS] + USUAL_RESPONSE)
        return {
            MONTHS: Harmonics(MONTHS, by_month, mixing_exponent(response, mixing_by_month) + openness * on_water),
            HOURS: Harmonics(HOURS, on_land * by_hour[:_PARTS], mixing_exponent(response, mixing_by_hour)),
        }


def observed_indices(stations: Stations, cycle: Cycle) -> np.ndarray:
    """Give the stations' indices, (steps, stations), which are all NaN for one that lacks a step."""
    return cycle.normalised(stations.indices(cycle))


def _harmonics_at_10m(data: Training, cycle: Cycle, season: tuple[int, ...]) -> np.ndarray:
    """Give the targets of a cycle. A mast's are those that the height law would carry back to what it measured."""
    harmonics = cycle.harmonics(np.log(np.maximum(observed_indices(data.stations, cycle), _LEAST_INDEX)))
    mixing = mixing_harmonics(cycle, data.stations.column("lat"), season)
    excess_response = response_of(harmonics, mixing) - USUAL_RESPONSE
    heights = data.stations.column("height_m", STATION_HEIGHT)
    for row in np.flatnonzero(heights >= LOWEST_MAST):
        # Near the height of reversal, a mast's own cycle cannot tell its response.
        from_mixing = stable_depth(heights[row]) * mixing_exponent(USUAL_RESPONSE, mixing[:, row])
        harmonics[:, row] = harmonics[:, row] / FARMLAND_SHEAR.power(heights[row]) - from_mixing
        excess_response[row] = 0
    return np.vstack([harmonics, excess_response]) if cycle is HOURS else harmonics


def _by_length_of_record(stations: Stations) -> Stations:
    """Regroup stations into long and short records, so that each group is believed as far as it deserves."""
    is_long = stations.column(YEARS_OF_MONTHS, np.inf) >= _LONG_RECORD_YEARS  # normals state no years
    networks = np.where(is_long, "long", "short")
    return replace(stations, table=stations.table.assign(network=networks), reference=str(min(networks)))


def _fit_cycle(data: Training, cycle: Cycle, season: tuple[int, ...], seed: int) -> Predictor | None:
    data = data.take(np.flatnonzero(np.isfinite(data.stations.indices(cycle)).all(axis=0)))
    if not len(data):
        return None
    targets = _harmonics_at_10m(data, cycle, season)
    if cycle is MONTHS:
        data = replace(data, stations=_by_length_of_record(data.stations))
    elif data.stations.reference not in data.stations.networks:
        data = replace(data, stations=replace(data.stations, reference=str(data.stations.networks[0])))
    return fit_linear_process(data, targets, seed)


def fit_cycles(data: Training, season: tuple[int, ...], seed: int) -> CycleModel:
    """Learn both cycles, since the months at a hub depend on the hours."""
    typical = typical_values(data.features)
    data = replace(data, features=fill_gaps(data.features, typical))
    months, hours = (_fit_cycle(data, cycle, season, seed) for cycle in (MONTHS, HOURS))
    return CycleModel(months, hours, typical, season)
