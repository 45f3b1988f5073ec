"""Stations on water: telling them from those on land, and learning the wind at sea from them and from islets."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geowind.core.errors import GeowindError
from geowind.covariates.landscape import SEA_WIND, Landscape
from geowind.covariates.names import resolve
from geowind.covariates.surface.waters import WIDE_WATER_WINDOW, has_water, water_share
from geowind.distributions.cells import CellDistributions
from geowind.distributions.cycles import MONTHS
from geowind.distributions.height import STATION_HEIGHT, anemometer_gain
from geowind.mapping.heights import NO_LAW
from geowind.mapping.inputs import InputReader
from geowind.models.model import WindModel
from geowind.models.sea import Observations, SeaFit, fit_sea
from geowind.rasters.projection import earth_centred
from geowind.stations.cycles import YEARS_OF_MONTHS
from geowind.stations.quality import LEFT_OUT, Finding
from geowind.stations.summary import announce
from geowind.stations.table import ADJUSTED_FROM, MAXIMA, WATER, Stations, station_key

_BUOY_WINDOW = 5000  # m, which hold no land around an unmarked buoy
_ALL_WATER = 0.9999
_ISLET_WINDOW = 10_000  # m
_ISLET_WATER_SHARE = 0.9
_WIDE_WATER_SHARE = 0.15
_SHORE_OPENNESS = 0.03  # at about 1 km
_NEARLY_ALL_MONTHS = 0.8  # of the time; a station with less is not taken to know the mean of the year
_UNSTATED_YEARS = 10


def _water_shares(stations: Stations, landscape: Landscape, scale: float) -> np.ndarray:
    lon = stations.column("lon")
    lat = stations.column("lat")
    return landscape.at_points(lon, lat, lambda survey: water_share(survey, scale)[None])[0]


def land_and_water(stations: Stations, landscape: Landscape) -> tuple[Stations, Stations]:
    """Part the stations on land from those on water. The first keep all the findings."""
    stations = _with_unmarked_buoys(stations, landscape)
    on_water = stations.on_water
    if on_water.all():
        raise GeowindError(f"{stations.origin}: every station is on water. A map needs stations on land too: add some.")
    land = stations.take(np.flatnonzero(~on_water))
    if land.reference not in land.networks:
        land = replace(land, reference=str(land.networks[0]))
    return replace(land, table=land.table.reset_index(drop=True)), stations.take(np.flatnonzero(on_water))


def _with_unmarked_buoys(stations: Stations, landscape: Landscape) -> Stations:
    """Take a station for a buoy if its anemometer is below 10 m and no land is near, though nothing says so."""
    adjusted_from = stations.column(ADJUSTED_FROM, STATION_HEIGHT)
    is_low = np.minimum(adjusted_from, stations.column("height_m", STATION_HEIGHT)) < STATION_HEIGHT
    rows = np.flatnonzero(is_low & ~stations.on_water)
    if len(rows) and has_water(landscape):
        rows = rows[_water_shares(stations.take(rows), landscape, _BUOY_WINDOW) > _ALL_WATER]
    if not len(rows) or not has_water(landscape):
        return stations

    factors = np.ones(len(stations))
    findings = []
    for row in rows.tolist():
        over_water, over_land = (anemometer_gain(adjusted_from[row], STATION_HEIGHT, wet) for wet in (True, False))
        factors[row] = over_water / over_land
        detail = "a low anemometer on open water, so it is brought to 10 m by the profile of water"
        findings.append(_finding(stations, row, "taken_for_buoy", "reported", detail))
    announce(findings)
    stations = stations.scaled(factors)
    on_water = stations.on_water | np.isin(np.arange(len(stations)), rows)
    table = stations.table.assign(surface=np.where(on_water, WATER, ""))
    return replace(stations, table=table, findings=(*stations.findings, *findings))


def _finding(stations: Stations, row: int, check: str, action: str, detail: str) -> Finding:
    return Finding(stations.table["station_id"].iloc[row], check, action, 0, detail, stations.networks[row])


def _observations(
    stations: Stations, afloat: np.ndarray, on_shore: np.ndarray, season: tuple[int, ...]
) -> Observations:
    """Gather what some stations, whose speeds are at 10 m, tell of the sea."""
    stations = stations.scaled(stations.column("period_factor", 1))
    mean = stations.column("mean_speed")
    monthly = stations.indices(MONTHS) * mean
    monthly[monthly <= 0] = np.nan
    weights = np.isin(MONTHS.levels, season or MONTHS.levels) * MONTHS.weights
    measured_share = weights @ np.isfinite(monthly) / weights.sum()
    # A station that gives no months gives the mean of all that the study is about.
    annual = np.where((measured_share == 0) | (measured_share >= _NEARLY_ALL_MONTHS), mean, np.nan)

    span = stations.column("last_year") - stations.column("first_year") + 1
    years = stations.column(YEARS_OF_MONTHS)
    years = np.nan_to_num(np.where(np.isnan(years), span, years), nan=_UNSTATED_YEARS)
    quantiles = np.nan_to_num(stations.quantiles("noncalm"), nan=1)
    shape = CellDistributions(quantiles, np.zeros(len(stations)), stations.probabilities).weibull_shape
    position = earth_centred(stations.column("lon"), stations.column("lat"))
    shape = np.where(stations.has_quantiles, shape, np.nan)
    maxima = np.array([stations.column(name) for name in MAXIMA])
    return Observations(position, monthly, annual, years, shape, maxima, afloat, on_shore)


class SeaLesson(NamedTuple):
    """A model with its sea, the scores at its stations on water, and the findings of those that taught nothing."""

    model: WindModel
    scores: dict[str, Any]
    findings: list[Finding]


def learn_sea(
    model: WindModel, land: Stations, buoys: Stations, landscape: Landscape, season: tuple[int, ...]
) -> SeaLesson:
    """Add the sea to a model of the land, if there is `sea_wind` or a station at sea. All speeds are at 10 m."""
    reported = {station_key(found.network, found.station_id) for found in land.findings if found.check == "at_sea"}
    at_sea = np.isin(land.keys, list(reported)) & land.has_mean
    on_islet = np.zeros(len(land), bool)
    if SEA_WIND in landscape.sources and has_water(landscape):
        on_islet = land.has_mean & (_water_shares(land, landscape, _ISLET_WINDOW) > _ISLET_WATER_SHARE)
    elif SEA_WIND not in landscape.sources and not (len(buoys) or at_sea.any()):
        return SeaLesson(model, {}, [])

    # The first station on land stands in if there is no other, and teaches nothing.
    rows = np.flatnonzero(at_sea | on_islet | (np.arange(len(land)) == 0))
    stations = replace(land, table=pd.concat([buoys.table, land.table.iloc[rows]], ignore_index=True))
    afloat = np.concatenate([np.ones(len(buoys), bool), at_sea[rows]])
    on_islet = np.concatenate([np.zeros(len(buoys), bool), on_islet[rows]])

    reader = InputReader(model, resolve(model.covariates, landscape), NO_LAW, needs=["open water"])
    inputs = reader.at_points(landscape, stations.column("lon"), stations.column("lat"))
    land_mean = model.predict(inputs.features, inputs.fields).moments[0]
    on_shore = afloat & (inputs.waters.openness < _SHORE_OPENNESS)
    if on_shore.any():
        on_shore &= has_water(landscape) and _water_shares(stations, landscape, WIDE_WATER_WINDOW) > _WIDE_WATER_SHARE
    afloat &= ~on_shore
    waters = inputs.waters._replace(openness=np.where(on_islet | on_shore, 1, afloat * inputs.waters.openness))
    fitted = fit_sea(_observations(stations, afloat, on_shore, season), land_mean, waters, season)

    findings = []
    for row in np.flatnonzero(np.isnan(fitted.observed[: len(buoys)])).tolist():
        if not stations.has_mean[row]:
            detail = "it has no mean speed"
        elif on_shore[row] and not waters.coverage[row]:
            detail = "it is on the shore, where `sea_wind` has no value; without `surface: water` it teaches the land"
        elif waters.openness[row]:
            detail = "it lacks some months, so it needs a `sea_wind` with a band for each month that covers it"
        else:
            detail = "the rasters have no wide water there; check its position, and `land_water`"
        action = "not used" if on_shore[row] else LEFT_OUT  # A pier would have taught little, and needs no warning.
        findings.append(_finding(stations, row, "unusable_buoy", action, detail))
    announce(findings)
    return SeaLesson(replace(model, sea=fitted.sea), _scores(buoys, afloat, fitted), findings)


def _scores(buoys: Stations, afloat: np.ndarray, fitted: SeaFit) -> dict[str, Any]:
    """Score each buoy, held out alone, by its mean speed at 10 m in the months that it measured."""
    rows = np.flatnonzero((afloat & np.isfinite(fitted.observed))[: len(buoys)])
    if not len(rows):
        return {}
    observed = fitted.observed[rows]
    held_out = fitted.held_out[rows]
    means = zip(np.take(buoys.keys, rows).tolist(), observed.tolist(), held_out.tolist(), strict=True)
    return {
        "stations": len(rows),
        "rmse": float(np.sqrt(np.mean((held_out - observed) ** 2))),
        "bias": float(np.mean(held_out - observed)),
        "coverage": float(np.mean(abs(np.log(held_out / observed)) <= fitted.log_margin[rows])),
        "by_station": {key: {"observed": measured, "held_out": predicted} for key, measured, predicted in means},
    }
