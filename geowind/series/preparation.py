"""From a study's sources to the stations, hours and sites that the series methods work on."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from geowind.core.entries import Entry
from geowind.core.errors import GeowindError
from geowind.core.progress import log
from geowind.covariates.landscape import ELEVATION, Survey
from geowind.covariates.names import Covariate, evaluate, resolve
from geowind.mapping.job import Region
from geowind.models.base import Features, Training
from geowind.models.training.features import encode, training_set
from geowind.rasters.distortion import require_low_distortion
from geowind.rasters.projection import earth_centred
from geowind.series.frame import Frame, Years, in_years
from geowind.series.heights import Lifter
from geowind.series.methods import extends_a_record
from geowind.series.reanalysis import Reanalysis
from geowind.series.training import SeriesSettings, Sites, TrainingNetwork
from geowind.stations.network import Network, read_network
from geowind.stations.panel import Panel, panel_of
from geowind.stations.settings import StationSettings
from geowind.stations.summary import load_stations
from geowind.stations.table import Stations


def _no_features(count: int) -> Features:
    return Features((), np.empty((0, count), np.float32))


@dataclass
class SiteBuilder:
    """Gives stations and points their covariates.

    Attributes
    ----------
    region : Region or None
        The study's rasters. If None, no terrain is read and there are no covariates.
    covariate_names : sequence of str
        Covariates or named sets.
    """

    region: Region | None
    covariate_names: Sequence[str]

    @cached_property
    def covariates(self) -> list[Covariate]:
        """The covariates that the names stand for."""
        if self.region is None:
            return []
        return resolve(self.covariate_names, self.region.landscape)

    def at_stations(self, stations: Stations) -> Training:
        """Give the stations their covariates.

        Parameters
        ----------
        stations : Stations
            Their summaries.

        Returns
        -------
        Training
            The summaries with covariates and positions.
        """
        if self.region is not None:
            return training_set(stations, self.region.landscape, self.covariates)
        lon = stations.column("lon")
        lat = stations.column("lat")
        return Training(stations, _no_features(len(lon)), earth_centred(lon, lat))

    def at_points(self, names: np.ndarray, lon: np.ndarray, lat: np.ndarray) -> Sites:
        """Give points their covariates.

        Parameters
        ----------
        names : numpy.ndarray
            (points,) identifiers.
        lon, lat : numpy.ndarray
            (points,) coordinates in degrees.

        Returns
        -------
        Sites
            The points, in the same order.

        Raises
        ------
        GeowindError
            If terrain is read and a point has no elevation, or lies where the study's CRS is too distorted.
        """
        return Sites(names, lon, lat, earth_centred(lon, lat), self._features(lon, lat))

    def _features(self, lon: np.ndarray, lat: np.ndarray) -> Features:
        if self.region is None:
            return _no_features(len(lon))

        def elevation_and_covariates(survey: Survey) -> np.ndarray:
            return np.vstack([survey.elevation, evaluate(survey, self.covariates)])

        values = self.region.landscape.at_points(lon, lat, elevation_and_covariates)
        lacks_elevation = np.isnan(values[0])
        if lacks_elevation.any():
            first = lacks_elevation.argmax()
            dem = self.region.sources.entries[ELEVATION].label
            raise GeowindError(f"{dem}: it has no value at lon {lon[first]:g}, lat {lat[first]:g}. Remove that point.")
        require_low_distortion(self.region.landscape.crs, lon, lat)
        return encode(self.covariates, values[1:])


def read_levelled_network(settings: StationSettings, height: float | None, lifter: Lifter) -> tuple[Network, Frame]:
    """Read the stations' records in UTC, and bring them all to a height. Without one, `Frame.of` chooses it."""
    network = read_network(settings)
    network.keep_hourly()
    network.require_positions()
    network.require_utc()
    frame = Frame.of(network, settings.season, height)
    return frame.levelled(network, lifter), frame


def summarise_network(network: Network, settings: StationSettings, years: Years, methods: Sequence[str]) -> Stations:
    """Summarise the stations that have enough hours to learn from.

    Parameters
    ----------
    network : Network
        The records.
    settings : StationSettings
        The study's rules for admitting a station.
    years : tuple of int or None
        The first and last training years, or None for all.
    methods : sequence of str
        The methods to be fitted. If they all extend short records, a record of any length is admitted, unless the
        study sets `min_hours`.

    Returns
    -------
    Stations
        One summary for each admitted station. Calms are kept, as they are in the hourly series.
    """
    changes: dict[str, Any] = {"years": years, "calms": "keep"}
    if all(extends_a_record(name) for name in methods):
        changes["min_hours"] = settings.min_hours or 1
    return load_stations(settings.model_copy(update=changes), network)


def seasonal_panel(network: Network, stations: Stations, frame: Frame) -> Panel:
    """Put the admitted stations' records on one hourly axis.

    Parameters
    ----------
    network : Network
        The records.
    stations : Stations
        The admitted stations, which give the order of the rows.
    frame : Frame
        Gives the season.

    Returns
    -------
    Panel
        Its speeds are NaN outside the season.
    """
    panel = panel_of(network, list(stations.table["station_id"]))
    return _keep_hours(panel, frame.in_season(panel.hours))


def select_years(panel: Panel, years: tuple[int, int], *, inside: bool) -> Panel:
    """Keep only the speeds inside, or outside, a span of years.

    Parameters
    ----------
    panel : Panel
        The stations' hours.
    years : tuple of int
        The first and last years of the span.
    inside : bool
        True keeps the span, and False keeps the other years.

    Returns
    -------
    Panel
        The same hours, with NaN for the speeds that are not kept.
    """
    is_inside = in_years(panel.hours, years)
    return _keep_hours(panel, is_inside if inside else ~is_inside)


def _keep_hours(panel: Panel, is_kept: np.ndarray) -> Panel:
    return panel._replace(speed=np.where(is_kept, panel.speed, np.nan))


def open_reanalysis(
    entries: Sequence[Entry], settings: SeriesSettings, frame: Frame, network: Network
) -> Reanalysis | None:
    """Open a study's reanalysis at the wind level that suits its series.

    Parameters
    ----------
    entries : sequence of Entry
        The study's `reanalysis`.
    settings : SeriesSettings
        Its `height` picks the level, if the study gives it.
    frame : Frame
        Otherwise, its height picks the level.
    network : Network
        Gives positions to the tables that name only a station.

    Returns
    -------
    Reanalysis or None
        None if there is no entry.
    """
    if not entries:
        return None
    height = settings.height if "height" in settings.model_fields_set else frame.height
    return Reanalysis(entries, height, network.sites)


def announce_frame(training: TrainingNetwork, methods: Sequence[str]) -> None:
    """Log the height and months of the series, and warn if the raw reanalysis is at another height.

    Parameters
    ----------
    training : TrainingNetwork
        Gives the frame and the reanalysis.
    methods : sequence of str
        The methods to be fitted.
    """
    frame = training.frame
    log.info("The series are at %(height_m)g m. Months: %(months)s.", frame.labels())
    if training.reanalysis is None or "reanalysis" not in methods:
        return
    if training.reanalysis.level != frame.height and not frame.height_stated:
        log.warning(
            "The method `reanalysis` gives the wind at its own %d m, since no anemometer has a stated height. "
            "Add `height_m` to the sites, or set `series.output_height`.",
            training.reanalysis.level,
        )
