"""Annual maxima at any place: their mean and their standard deviation, learnt from the stations that have them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from geowind.distributions.cells import CellDistributions
from geowind.distributions.extremes import frequency_factor, return_level
from geowind.models.base import Features, Predictor, Saved, Training
from geowind.models.gaussian.process import fit_process
from geowind.models.training.features import fill_gaps, typical_values
from geowind.models.training.groups import count_sites
from geowind.stations.quality import WIDEST_MAXIMA
from geowind.stations.table import MAXIMA, Stations

FEWEST_SITES = 10
"""The number of sites with annual maxima that a map of extremes needs."""
CALIBRATED_PERIODS = (2, 10, 50, 100, 1000)
"""The return periods at which the interval is calibrated, in years."""
MEAN_MAXIMUM, MAXIMUM_DEVIATION = MAXIMA
# A spread is a coefficient of variation: the standard deviation of the annual maxima over their mean.
_USUAL_SPREAD = 0.12  # the median at 259 Canadian stations
_SPREAD_LIMITS = (0.04, WIDEST_MAXIMA)
_COMPONENTS = 8  # three times as many lowered the error by 0.2 %, at twice the cost to a map
_SURELY_EXCEEDED = 0.995  # the quantile of hourly speed that is exceeded for 44 hours a year


@dataclass(frozen=True)
class ExtremeModel(Saved, kind="extreme_model"):
    """A fitted model of the annual maximum of hourly reports at 10 m.

    Attributes
    ----------
    predictor : Predictor
        The regression of two targets: the logarithm of the mean annual maximum, and the maxima's coefficient of
        variation minus its usual value of 0.12.
    typical : mapping of str to float
        The features that the model uses, each with the value that fills its gaps.
    margins : numpy.ndarray
        The half-width of the 90 % interval in ln speed, before widening, at each of `CALIBRATED_PERIODS`.
    """

    predictor: Predictor
    typical: Mapping[str, float]
    margins: np.ndarray = field(default_factory=lambda: np.zeros(len(CALIBRATED_PERIODS)))

    def moments(self, features: Features, fields: np.ndarray, wind: CellDistributions, gain: np.ndarray) -> np.ndarray:
        """Predict the mean and the standard deviation of the annual maximum.

        Few stations with maxima stand on ridges. So the mean is never allowed below the speed that the mapped wind
        exceeds for 44 hours a year.

        Parameters
        ----------
        features : Features
            The features at some places. They may have gaps.
        fields : numpy.ndarray
            The result of `predictor.spatial` at the same places.
        wind : CellDistributions
            The mapped distribution of hourly speed at the same places.
        gain : numpy.ndarray
            The factor by which the built-in knowledge of terrain changed that wind. It changes the maxima alike.

        Returns
        -------
        numpy.ndarray
            The mean and the standard deviation in m/s, (2, places).
        """
        log_mean, spread_anomaly = self.predictor.predict(fill_gaps(features, self.typical), fields)
        least_mean = wind.quantile((_SURELY_EXCEEDED,))[0]
        mean = np.maximum(np.exp(log_mean) * gain, least_mean)
        spread = np.clip(spread_anomaly + _USUAL_SPREAD, *_SPREAD_LIMITS)
        return np.array([mean, mean * spread], np.float32)

    def margin(self, periods: tuple[float, ...]) -> np.ndarray:
        """Interpolate `margins` to other return periods.

        Parameters
        ----------
        periods : tuple of float
            The return periods, in years.

        Returns
        -------
        numpy.ndarray
            The half-width of the 90 % interval in ln speed, before widening, at each period.
        """
        return np.interp(frequency_factor(periods), frequency_factor(CALIBRATED_PERIODS), self.margins)


def observed_spreads(stations: Stations) -> np.ndarray:
    """Compute the coefficient of variation of each station's annual maxima.

    Parameters
    ----------
    stations : Stations
        The stations.

    Returns
    -------
    numpy.ndarray
        The standard deviation over the mean. It is NaN where it is missing, or so large that spikes in the record must
        have caused it.
    """
    mean = stations.column(MEAN_MAXIMUM)
    deviation = stations.column(MAXIMUM_DEVIATION)
    return np.where(deviation <= WIDEST_MAXIMA * mean, deviation / mean, np.nan)


def observed_levels(stations: Stations, periods: tuple[float, ...]) -> np.ndarray:
    """Compute the speeds of some return periods from the stations' own annual maxima.

    Parameters
    ----------
    stations : Stations
        The stations.
    periods : tuple of float
        The return periods, in years.

    Returns
    -------
    numpy.ndarray
        The speeds in m/s, (periods, stations). They are NaN where `observed_spreads` is NaN.
    """
    mean = stations.column(MEAN_MAXIMUM)
    return return_level(mean, mean * observed_spreads(stations), np.array(periods)[:, None])


def fit_extremes(data: Training, seed: int, fewest_sites: int = FEWEST_SITES) -> ExtremeModel | None:
    """Learn the annual maxima, with the same kind of Gaussian process as mean speed.

    The result is that of the network which has the most stations with maxima. The maxima are not brought to the
    reference period, because the anomalies of mean speed say little about storms.

    Parameters
    ----------
    data : Training
        The stations. Those without maxima are left out.
    seed : int
        The seed for drawing the stations on which a large network is tuned.
    fewest_sites : int, default 10
        The number of sites that must have maxima.

    Returns
    -------
    ExtremeModel or None
        The model, whose margins are still zero. It is None if too few sites have maxima, or if no feature varies
        among them.
    """
    data = data.take(np.flatnonzero(data.stations.column(MEAN_MAXIMUM) > 0))
    if not len(data) or count_sites(data.position) < fewest_sites:
        return None
    typical = typical_values(data.features)
    if not typical:
        return None
    networks, station_counts = np.unique(data.stations.networks, return_counts=True)
    stations = replace(data.stations, reference=str(networks[station_counts.argmax()]))
    data = replace(data, stations=stations, features=fill_gaps(data.features, typical))
    targets = np.array([np.log(stations.column(MEAN_MAXIMUM)), observed_spreads(stations) - _USUAL_SPREAD])
    process = fit_process(data, targets, lead=0, seed=seed, components=_COMPONENTS)
    return ExtremeModel(process.predictor, typical)
