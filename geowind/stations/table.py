"""The station table: one row for each station, with whatever it knows of the wind."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from geowind.distributions.cycles import Cycle
from geowind.distributions.levels import quantile_columns
from geowind.distributions.roses import sector_columns
from geowind.stations.quality import Finding

MAXIMA = ("annual_max_mean", "annual_max_sd")
"""The columns of the mean and the standard deviation of a station's annual maxima, in m/s."""
PERIOD = ("period_factor", "period_first_year", "period_last_year")
"""The columns that bring a station to the reference period."""
WATER = "water"
"""What the column `surface` holds for a buoy or a platform. It is empty for a station on land."""
ADJUSTED_FROM = "adjusted_from_m"
"""The column of the height at which a record was measured, if its speeds have been brought to 10 m."""


class Tally(NamedTuple):
    """A station's hours without their order.

    Attributes
    ----------
    speeds : numpy.ndarray
        Each distinct speed, rising, in m/s.
    counts : numpy.ndarray
        How often each occurred. They need not be whole if the observations were weighted.
    """

    speeds: np.ndarray
    counts: np.ndarray


@dataclass(frozen=True)
class Stations:
    """Stations and what they know. A value that a station does not know is NaN.

    Attributes
    ----------
    table : pandas.DataFrame
        One row for each station. It has a `network` column only if there are several networks.
    probabilities : tuple of float
        The levels of its quantiles.
    origin : str
        How messages name the table.
    tallies : mapping of str to Tally
        The speeds of each station that came from records, by its entry in `keys`.
    findings : tuple of Finding
        What was dropped or doubted.
    reference : str
        The network that a map stands for. It is empty if there is only one.
    """

    table: pd.DataFrame
    probabilities: tuple[float, ...]
    origin: str
    tallies: Mapping[str, Tally] = field(default_factory=dict)
    findings: tuple[Finding, ...] = ()
    reference: str = ""

    def __len__(self) -> int:
        return len(self.table)

    @property
    def networks(self) -> np.ndarray:
        """Each station's network. The names are empty if there is only one."""
        if "network" in self.table:
            return self.table["network"].to_numpy(str)
        return np.full(len(self), "")

    @property
    def keys(self) -> list[str]:
        """A name for each station that is unique among all networks."""
        pairs = zip(self.networks, self.table["station_id"], strict=True)
        return [station_key(network, station) for network, station in pairs]

    @property
    def has_mean(self) -> np.ndarray:
        """Which stations measured their mean speed."""
        return np.isfinite(self.column("mean_speed"))

    @property
    def has_quantiles(self) -> np.ndarray:
        """Which stations know their whole distribution."""
        lowest_quantile = quantile_columns("noncalm", self.probabilities)[0]
        return np.isfinite(self.column(lowest_quantile))

    @property
    def has_rose(self) -> np.ndarray:
        """Which stations know how often the wind blows from each sector."""
        return np.isfinite(self.column("sector_frequency_0"))

    @property
    def on_water(self) -> np.ndarray:
        """Which stations are buoys or platforms."""
        if "surface" not in self.table:
            return np.zeros(len(self), bool)
        return self.table["surface"].isin([WATER]).to_numpy()

    def indices(self, cycle: Cycle) -> np.ndarray:
        """Give each station's mean speed by month or by hour over its own `mean_speed`, as (steps, stations)."""
        return np.array([self.column(name) for name in cycle.columns])

    def take(self, rows: np.ndarray) -> "Stations":
        """Select some stations.

        Parameters
        ----------
        rows : numpy.ndarray
            Their positions, or one boolean for each station.

        Returns
        -------
        Stations
            Those rows of the table. The tallies and findings are still those of all stations.
        """
        return replace(self, table=self.table.iloc[rows])

    def column(self, name: str, default: float = np.nan) -> np.ndarray:
        """Give a column of numbers.

        Parameters
        ----------
        name : str
            The column, which the table need not have.
        default : float
            The value for the stations that do not know it.

        Returns
        -------
        numpy.ndarray
            One float for each station.
        """
        if name not in self.table:
            return np.full(len(self), default)
        return self.table[name].to_numpy(float, na_value=default)

    def quantiles(self, prefix: str) -> np.ndarray:
        """Give the quantiles of every station.

        Parameters
        ----------
        prefix : {"speed", "noncalm"}
            Those of all hours, or those of the hours with wind.

        Returns
        -------
        numpy.ndarray
            (levels, stations), in m/s.
        """
        return np.array([self.column(name) for name in quantile_columns(prefix, self.probabilities)])

    def by_sector(self, name: str) -> np.ndarray:
        """Give the roses of every station.

        Parameters
        ----------
        name : {"sector_frequency", "sector_speed"}
            The fraction of the hours with wind, or the mean speed in m/s.

        Returns
        -------
        numpy.ndarray
            (sectors, stations), clockwise from north.
        """
        return np.array([self.column(column) for column in sector_columns(name)])

    def scaled(self, factors: np.ndarray) -> "Stations":
        """Give the same stations, had the wind at each been faster by a factor.

        Parameters
        ----------
        factors : numpy.ndarray
            One factor for each station.

        Returns
        -------
        Stations
            The stations with their speeds and tallies multiplied by the factor, and `mean_cube` by its cube.
        """
        if (factors == 1).all():
            return self
        speed_columns = [
            *quantile_columns("speed", self.probabilities),
            *quantile_columns("noncalm", self.probabilities),
            "mean_speed",
            *MAXIMA,
            *sector_columns("sector_speed"),
        ]
        columns = {name: self.column(name) * factors for name in speed_columns if name in self.table}
        if "mean_cube" in self.table:
            columns["mean_cube"] = self.column("mean_cube") * factors**3
        tallies = {}
        for key, factor in zip(self.keys, factors, strict=True):
            if key in self.tallies:
                speeds, counts = self.tallies[key]
                tallies[key] = Tally(speeds * factor, counts)
        return replace(self, table=self.table.assign(**columns), tallies=tallies)


def station_key(network: str, station: str) -> str:
    """Name a station so that no station of another network has the same name.

    Parameters
    ----------
    network : str
        Its network. This is empty if there is only one.
    station : str
        Its identifier within that network.

    Returns
    -------
    str
        "network/station", or the identifier alone.
    """
    return f"{network}/{station}" if network else station
