"""What a series method learns from, and the sites at which it predicts."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat, PositiveInt

from geowind.core.errors import GeowindError
from geowind.core.settings import Settings
from geowind.distributions import Distribution, PiecewiseWeibull
from geowind.models.base import Features, Training
from geowind.models.fitting import FEWEST_SITES, fit_model
from geowind.models.model import WindModel
from geowind.models.recipes import Recipe
from geowind.models.training.groups import site_groups
from geowind.series.frame import Frame
from geowind.series.heights import Lifter
from geowind.series.reanalysis import Reanalysis
from geowind.stations.panel import Panel


class SeriesSettings(Settings):
    """The `series` section of a study.

    Attributes
    ----------
    neighbours : int, optional
        The number of stations in inverse-distance weighting. It is tuned if it is not given.
    power : float, optional
        The exponent of inverse-distance weighting. It is tuned if it is not given.
    height : float
        The reanalysis is read at its wind level nearest to this height, in metres. If the study does not give it,
        the height of the series is used.
    output_height : float, optional
        The height of the series, in metres. By default it is the anemometers' if they share one, and otherwise 10 m.
    atlas : str, optional
        The name of the mean-speed raster, among the study's `extra_covariates`, that the method `atlas` uses.
    train_years : tuple of int, optional
        The first and last years to learn from. Validation then scores the other years.
    epochs : int
        The largest number of epochs for which a neural network is trained.
    """

    neighbours: PositiveInt | None = None
    power: PositiveFloat | None = None
    height: PositiveFloat = 10
    output_height: Annotated[float, Field(ge=0.5, le=300)] | None = None
    atlas: str | None = None
    train_years: tuple[int, int] | None = None
    epochs: PositiveInt = 60


@dataclass(frozen=True)
class Sites:
    """Stations, points or map cells, with their covariates.

    Attributes
    ----------
    names : numpy.ndarray
        (sites,) identifiers.
    lon, lat : numpy.ndarray
        (sites,) coordinates in degrees.
    position : numpy.ndarray
        (3, sites) Earth-centred coordinates in metres.
    features : Features
        The covariates. There are none if no terrain was read.
    """

    names: np.ndarray
    lon: np.ndarray
    lat: np.ndarray
    position: np.ndarray
    features: Features

    def __len__(self) -> int:
        return len(self.lon)

    def take(self, rows: np.ndarray | slice) -> "Sites":
        """Select some of the sites.

        Parameters
        ----------
        rows : numpy.ndarray or slice
            Their indices.

        Returns
        -------
        Sites
            Those sites, in that order.
        """
        return Sites(self.names[rows], self.lon[rows], self.lat[rows], self.position[:, rows], self.features.take(rows))


@dataclass(frozen=True)
class TrainingNetwork:
    """The stations from which a method learns.

    Everything that a method learns comes from here, the mapped distribution included. So a station that `take` leaves
    out has no influence on its own prediction.

    Attributes
    ----------
    data : Training
        The stations' summaries, positions and covariates.
    panel : Panel
        Their hourly speeds and directions, in the same order.
    recipe : Recipe
        The model that maps the distribution. It also gives the random seed.
    settings : SeriesSettings
        The `series` section of the study.
    reanalysis : Reanalysis, optional
        The study's reanalysis, if it has one.
    weights_folder : Path, optional
        Where trained neural networks are kept. Without it, none is saved.
    frame : Frame
        The height and the months of the series.
    lifter : Lifter
        The height law. Its map has seen every station, so no method may use that.
    """

    data: Training
    panel: Panel
    recipe: Recipe
    settings: SeriesSettings
    reanalysis: Reanalysis | None = None
    weights_folder: Path | None = None
    frame: Frame = field(default_factory=Frame)
    lifter: Lifter = field(default_factory=Lifter)

    def take(self, rows: np.ndarray) -> "TrainingNetwork":
        """Select some of the stations.

        Parameters
        ----------
        rows : numpy.ndarray
            Their indices.

        Returns
        -------
        TrainingNetwork
            Those stations. It has no `weights_folder`, so that a fold never replaces the weights of the whole network.
        """
        panel = Panel(self.panel.hours, self.panel.speed[rows], self.panel.direction[rows])
        return replace(self, data=self.data.take(rows), panel=panel, weights_folder=None)

    @cached_property
    def sites(self) -> Sites:
        """The stations, as sites at which a method can predict."""
        stations = self.data.stations
        names = stations.table["station_id"].to_numpy(object)
        return Sites(names, stations.column("lon"), stations.column("lat"), self.data.position, self.data.features)

    @cached_property
    def can_use_covariates(self) -> bool:
        """Whether there are covariates, and enough sites to learn from them how places differ."""
        if not self.data.features.names:
            return False
        site_count = site_groups(self.data.position).max() + 1
        return site_count >= FEWEST_SITES

    @cached_property
    def model(self) -> WindModel:
        """The model of the distribution: the study's recipe, or inverse distance if covariates cannot be used."""
        recipe = self.recipe if self.can_use_covariates else Recipe(recipe="idw")
        return fit_model(self.data, recipe)

    def distributions(self, sites: Sites) -> Iterator[Distribution]:
        """Predict the distribution of speed at each site.

        Parameters
        ----------
        sites : Sites
            Where to predict.

        Returns
        -------
        iterator of Distribution
            For each site, the piecewise Weibull through its mapped quantiles, with its calm fraction.
        """
        wind = self.model.predict(sites.features, self.model.spatial(sites.position))
        return (
            PiecewiseWeibull(quantiles, wind.probabilities, calm)
            for quantiles, calm in zip(wind.quantiles.T, wind.calm, strict=True)
        )

    def require_reanalysis(self) -> Reanalysis:
        """Give the reanalysis to a method that cannot work without one.

        Returns
        -------
        Reanalysis
            The study's reanalysis.

        Raises
        ------
        GeowindError
            If the study has none.
        """
        if self.reanalysis is None:
            raise GeowindError("This method corrects a reanalysis. Name ERA5 or MERRA-2 files under `reanalysis`.")
        return self.reanalysis

    def weather(self, sites: Sites) -> Iterator[pd.DataFrame]:
        """Read the reanalysis at each site.

        Parameters
        ----------
        sites : Sites
            Where to read.

        Returns
        -------
        iterator of pandas.DataFrame
            One table for each site, as `Reanalysis.at` gives it. Each is read only when it is reached.
        """
        return (self.require_reanalysis().at(lon, lat) for lon, lat in zip(sites.lon, sites.lat, strict=True))

    def speeds_on_reanalysis_hours(self) -> np.ndarray:
        """Align the stations' measured speeds with the reanalysis.

        Returns
        -------
        numpy.ndarray
            (stations, hours of the reanalysis) speeds in m/s, with NaN in gaps.

        Raises
        ------
        GeowindError
            If there is no reanalysis, or if it shares no hour with the stations.
        """
        reanalysis = self.require_reanalysis()
        speeds = np.array([on_hours(speed, self.panel.hours, reanalysis.hours) for speed in self.panel.speed])
        if np.isnan(speeds).all():
            raise GeowindError(f"{reanalysis.origin}: it shares no hour with the stations. Add their years to it.")
        return speeds


@dataclass(frozen=True)
class Method:
    """A fitted method.

    Attributes
    ----------
    hours : numpy.ndarray
        The consecutive hours of UTC that it covers, as `datetime64[h]`.
    predict : callable
        Takes `Sites`, and gives for each in turn its (hours,) speeds in m/s, with NaN in gaps.
    """

    hours: np.ndarray
    predict: Callable[[Sites], Iterable[np.ndarray]]


def on_hours(values: np.ndarray, hours: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Read a series at other hours than its own.

    Parameters
    ----------
    values : numpy.ndarray
        (hours,) values.
    hours : numpy.ndarray
        Their consecutive hours, as `datetime64[h]`.
    wanted : numpy.ndarray
        The hours to read, as `datetime64[h]`.

    Returns
    -------
    numpy.ndarray
        A float32 value for each wanted hour, with NaN beyond the ends of the series.
    """
    indices = (wanted - hours[0]).astype(int)
    is_inside = (indices >= 0) & (indices < len(hours))
    return np.where(is_inside, values.take(indices, mode="clip"), np.nan).astype(np.float32)
