"""Placing a station by its stated elevation, where its rounded position falls on the wrong part of a slope."""

from dataclasses import replace

import numpy as np

from geowind.covariates.landscape import ELEVATION, Landscape
from geowind.stations.quality import MOVED, Finding
from geowind.stations.summary import announce
from geowind.stations.table import Stations

# The steps to which lists of stations round their degrees, each with the most by which a value may miss a multiple.
# Whole minutes are often written with three decimals.
_ROUNDINGS = ((0.001, 1e-7), (0.01, 1e-7), (1 / 60, 5.1e-4))
_METRES_PER_DEGREE = 111_200
_FARTHEST_MOVE = 1200.0  # m; farther off, the same elevation is as likely to be on another hill
_STEPS_TO_EDGE = 6
_DEM_ERROR = 30.0  # m
_LEAST_GAIN = 50.0  # m; a coarse DEM is often this wrong at the right place
_LEAST_GAIN_SHARE = 0.25  # of the mismatch; if no place nearby does so much better, the elevation itself is in doubt


def position_precision(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Give the step in degrees to which each position seems to be rounded, or 0 if it is finer than 0.001°."""
    degrees = np.array([lon, lat])
    precision = np.zeros(len(lon))
    for step, tolerance in _ROUNDINGS:
        is_multiple = abs(degrees - np.rint(degrees / step) * step) < tolerance
        precision[is_multiple.all(axis=0)] = step
    return precision


def placed_by_elevation(stations: Stations, landscape: Landscape) -> Stations:
    """Move each station whose elevation disagrees with the DEM to a place that agrees, and add a finding for it.

    A station moves by at most one step of its rounding along each axis, since lists cut digits off as well as round
    them. A DEM whose cells are wider than that step moves no station.
    """
    lon = stations.column("lon")
    lat = stations.column("lat")
    stated = stations.column("elevation_m")
    precision = position_precision(lon, lat)
    is_resolved = precision * _METRES_PER_DEGREE >= landscape.sources[ELEVATION].cell
    rows = np.flatnonzero(is_resolved & np.isfinite(stated))
    if not len(rows):
        return stations

    near_lon, near_lat, distance = _places_around(lon[rows], lat[rows], precision[rows])
    ground = landscape.at_points(near_lon.ravel(), near_lat.ravel(), lambda survey: survey.elevation[None])
    ground = ground.reshape(distance.shape)
    mismatch = abs(ground - stated[rows, None])
    # Of the places that agree about equally well, the nearest wins.
    cost = (mismatch / _DEM_ERROR) ** 2 + (2 * distance / distance.max(axis=1, keepdims=True)) ** 2
    best_places = np.where(np.isnan(cost) | (distance > _FARTHEST_MOVE), np.inf, cost).argmin(axis=1)
    own_place = distance[0].argmin()

    new_lon = lon.copy()
    new_lat = lat.copy()
    findings = []
    for number, (row, best) in enumerate(zip(rows, best_places, strict=True)):
        gain = mismatch[number, own_place] - mismatch[number, best]
        if not gain >= max(_LEAST_GAIN, _LEAST_GAIN_SHARE * mismatch[number, own_place]):
            continue
        new_lon[row] = near_lon[number, best]
        new_lat[row] = near_lat[number, best]
        detail = (
            f"{stated[row]:.0f} m stated, {ground[number, own_place]:.0f} m in the DEM at lon {lon[row]:g}, lat "
            f"{lat[row]:g}; moved {distance[number, best]:.0f} m to lon {new_lon[row]:.5f}, lat {new_lat[row]:.5f}, "
            f"where the DEM has {ground[number, best]:.0f} m"
        )
        station_id = stations.table["station_id"].iloc[row]
        findings.append(Finding(station_id, "placed_by_elevation", MOVED, 0, detail, stations.networks[row]))
    announce(findings)
    table = stations.table.assign(lon=new_lon, lat=new_lat)
    return replace(stations, table=table, findings=(*stations.findings, *findings))


def _places_around(lon: np.ndarray, lat: np.ndarray, precision: np.ndarray) -> tuple[np.ndarray, ...]:
    """Give the lon, the lat and the distance in metres of a grid around each position, each as (positions, places)."""
    steps = np.linspace(-1, 1, 2 * _STEPS_TO_EDGE + 1)
    east, north = (np.outer(precision, offsets) for offsets in np.meshgrid(steps, steps))
    distance = _METRES_PER_DEGREE * np.hypot(east * np.cos(np.radians(lat))[:, None], north)
    return (lon[:, None] + east).round(6), (lat[:, None] + north).round(6), distance
