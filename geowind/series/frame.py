"""The height and the months that all series of a study share, whichever method makes them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from geowind.core.errors import GeowindError
from geowind.core.seasons import season_name
from geowind.distributions.height import STATION_HEIGHT
from geowind.series.heights import Lifter
from geowind.stations.network import Network
from geowind.stations.panel import years_of
from geowind.stations.record import Record, utc_offset

Years = tuple[int, int] | None


def in_years(hours: np.ndarray, years: tuple[int, int]) -> np.ndarray:
    """Say which hours lie within a span of years.

    Parameters
    ----------
    hours : numpy.ndarray
        Hours of UTC, as `datetime64[h]`.
    years : tuple of int
        The first and last years, both included.

    Returns
    -------
    numpy.ndarray
        One boolean for each hour.
    """
    year = years_of(hours)
    return (year >= years[0]) & (year <= years[1])


@dataclass(frozen=True)
class Frame:
    """The height and the season of a series.

    Attributes
    ----------
    height : float
        The height above the ground, in metres.
    height_stated : bool
        False if 10 m is only assumed, since no anemometer has a stated height.
    months : tuple of int
        The months of the season, from 1 to 12. It is empty for the whole year.
    utc_offset : float
        Hours from UTC to the standard time in which the months begin.
    """

    height: float = STATION_HEIGHT
    height_stated: bool = False
    months: tuple[int, ...] = ()
    utc_offset: float = 0.0

    @classmethod
    def of(cls, network: Network, months: tuple[int, ...], height: float | None) -> Self:
        """Choose the frame for a network.

        Parameters
        ----------
        network : Network
            The stations.
        months : tuple of int
            The months of the season, from 1 to 12.
        height : float or None
            In metres. If None, it is the anemometers' height if they share one, and otherwise 10 m.

        Returns
        -------
        Frame
            Its standard time is the median of the stations'.
        """
        sites = list(network.sites.values())
        height_stated = height is not None or any("height_m" in site for site in sites)
        if not height:
            heights = {site.get("height_m", STATION_HEIGHT) for site in sites}
            height = heights.pop() if len(heights) == 1 else STATION_HEIGHT
        season = months if len(months) < 12 else ()
        offset = np.median([utc_offset(site) for site in sites])
        return cls(float(height), height_stated, season, float(offset))

    def levelled(self, network: Network, lifter: Lifter) -> Network:
        """Bring every record to this height. The sites then state no height, so that nothing adjusts them again."""
        sites = {station: dict(site) for station, site in network.sites.items()}
        measured_at = {station: sites[station].pop("height_m", STATION_HEIGHT) for station in network.records}
        moved = [station for station, height in measured_at.items() if height != self.height]
        records = dict(network.records)
        if moved:
            lon, lat = (np.array([sites[station][axis] for station in moved]) for axis in ("lon", "lat"))
            for station, mast in zip(moved, lifter.masts(lon, lat), strict=True):
                record = records[station]
                speed = mast.carry(record.speed, record.time, measured_at[station], self.height)
                records[station] = replace(record, speed=speed)
        return replace(network, records=records, sites=sites)

    def in_season(self, hours: np.ndarray) -> np.ndarray:
        """Say which hours are in the season.

        Parameters
        ----------
        hours : numpy.ndarray
            Hours of UTC, as `datetime64[h]`.

        Returns
        -------
        numpy.ndarray
            One boolean for each hour.
        """
        if not self.months:
            return np.ones(len(hours), bool)
        months_since_year_0 = Record(hours.astype("datetime64[s]"), np.empty(0)).months(self.utc_offset)
        return np.isin(months_since_year_0 % 12 + 1, self.months)

    def output_hours(self, hours: np.ndarray, years: Years) -> np.ndarray:
        """Say which hours belong in an output.

        Parameters
        ----------
        hours : numpy.ndarray
            The hours of UTC that a method covers, as `datetime64[h]`.
        years : tuple of int or None
            The first and last years that are asked for, or None for all.

        Returns
        -------
        numpy.ndarray
            One boolean for each hour, true if it is in the season and in those years.

        Raises
        ------
        GeowindError
            If no hour is left.
        """
        is_wanted = self.in_season(hours)
        if years:
            is_wanted &= in_years(hours, years)
        if not is_wanted.any():
            raise GeowindError(f"The inputs run from {hours[0]} to {hours[-1]}, outside the years or months asked for.")
        return is_wanted

    def labels(self) -> dict[str, float | str]:
        """Give the attributes by which an output states its height and months.

        Returns
        -------
        dict
            `height_m`, and `months`, which is a name such as "DJF", or "all".
        """
        months = season_name(self.months) if self.months else "all"
        return {"height_m": self.height, "months": months}
