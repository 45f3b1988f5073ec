"""A measurement campaign: the masts of a site, read, checked and given their features."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from geowind.core.errors import GeowindError, listing
from geowind.covariates.landscape import ELEVATION, Landscape, Survey
from geowind.distributions.cells import CellDistributions
from geowind.distributions.height import LOWEST_MAST, STATION_HEIGHT, open_country_gain
from geowind.mapping.heights import HeightLaw, Profiles
from geowind.mapping.job import Region
from geowind.masts.climate import POWERS, Climate
from geowind.masts.features import MastFeatureBuilder, MastFeatures, MastSettings
from geowind.masts.variants import SiteModel
from geowind.masts.wasp import speedup_sources
from geowind.models.training.groups import distances
from geowind.rasters.distortion import require_low_distortion
from geowind.rasters.places import Points
from geowind.stations.network import read_network
from geowind.stations.panel import Panel, panel_of
from geowind.stations.settings import StationSettings
from geowind.stations.summary import load_stations

_SAME_SITE_DISTANCE = 5.0  # metres
_FEWEST_SHARED_HOURS = 24
_DEFAULT_SECTORS = 12


@dataclass(frozen=True)
class Campaign:
    """The masts of a site, with their hours and features.

    Attributes
    ----------
    names : numpy.ndarray
        (masts,) identifiers.
    sites : numpy.ndarray
        (masts,) numbers of their sites. The anemometers of one tower share a number, and are left out together.
    masts : MastFeatures
        Their features, each at its own height.
    panel : Panel
        Their hourly speeds and directions.
    settings : MastSettings
        The `masts` section of the study.
    """

    names: np.ndarray
    sites: np.ndarray
    masts: MastFeatures
    panel: Panel
    settings: MastSettings

    def climate(self, rows: np.ndarray, period: np.ndarray | None = None) -> Climate:
        """Summarise the wind of some masts.

        Parameters
        ----------
        rows : numpy.ndarray
            Their indices.
        period : numpy.ndarray, optional
            (hours,) booleans that select the period, as for `Climate.of`.

        Returns
        -------
        Climate
            Their wind, in which no other mast has a part.
        """
        panel = Panel(self.panel.hours, self.panel.speed[rows], self.panel.direction[rows])
        sector_count = self.masts.gain.shape[1]
        return Climate.of(panel, sector_count, period)

    def model(self, rows: np.ndarray, period: np.ndarray | None = None) -> SiteModel:
        """Build the model of some masts.

        Parameters
        ----------
        rows : numpy.ndarray
            Their indices.
        period : numpy.ndarray, optional
            (hours,) booleans that select the period, as for `Climate.of`.

        Returns
        -------
        SiteModel
            A model in which no other mast has a part.
        """
        return SiteModel(self.masts.take(rows), self.sites[rows], self.climate(rows, period), self.settings)

    def leave_out(self, mast: int) -> tuple[np.ndarray, np.ndarray]:
        """Find the masts that may predict one mast, and the period over which they can.

        Parameters
        ----------
        mast : int
            Its index.

        Returns
        -------
        rows : numpy.ndarray
            The indices of the masts at other sites.
        period : numpy.ndarray
            (hours,) booleans, true where this mast and at least one of those report.
        """
        rows = np.flatnonzero(self.sites != self.sites[mast])
        period = np.isfinite(self.panel.speed[mast]) & np.isfinite(self.panel.speed[rows]).any(axis=0)
        return rows, period

    def observed(self, mast: int, period: np.ndarray, quantity: str) -> float:
        """Give what one mast measured.

        Parameters
        ----------
        mast : int
            Its index.
        period : numpy.ndarray
            (hours,) booleans. The mast must report at each hour that they select.
        quantity : {"mean_speed", "power_density"}
            Selects the mean speed or the mean cube.

        Returns
        -------
        float
            In m/s or in m³/s³.
        """
        speed = self.panel.speed[mast, period].astype(float)
        return float((speed ** POWERS[quantity]).mean())


def read_campaign(
    stations: StationSettings, settings: MastSettings, region: Region, law: HeightLaw
) -> tuple[Campaign, MastFeatureBuilder, float]:
    """Read a site's masts, check that they can be compared, and compute their features.

    Parameters
    ----------
    stations : StationSettings
        Names the masts' hourly records.
    settings : MastSettings
        The `masts` section of the study.
    region : Region
        The study's rasters, which must not be open yet. Any speed-up grids are added to its sources, in place.
    law : HeightLaw
        The study's height law, for a map above or below all the anemometers.

    Returns
    -------
    campaign : Campaign
        The masts.
    feature_builder : MastFeatureBuilder
        Computes the same features at other places.
    height : float
        The height of the map, in metres.

    Raises
    ------
    GeowindError
        If a mast has no position or lies outside the DEM, if all masts are at one site, or if some have no period in
        common with the rest.
    """
    network = read_network(stations)
    network.keep_hourly()
    network.require_positions()
    # Local clocks will do if every mast has one, but they cannot be mixed with UTC.
    is_utc = [record.clock == "utc" for record in network.records.values()]
    if any(is_utc) and not all(is_utc):
        network.require_utc()
    admission = stations.model_copy(update={"min_hours": stations.min_hours or _FEWEST_SHARED_HOURS})
    table = load_stations(admission, network, as_measured=True).table
    names = table["station_id"].to_numpy(object)
    network.records = {name: network.records[name].during(stations.season, stations.years, 0) for name in names}
    panel = panel_of(network, list(names))

    default_height = settings.height or STATION_HEIGHT
    heights = np.array([network.sites[name].get("height_m", default_height) for name in names])
    map_height = settings.height or float(heights.max())
    grids = speedup_sources(settings.speedup_grids, map_height) if settings.speedup_grids else {}
    region.sources = replace(region.sources, entries={**region.sources.entries, **grids})
    builder = MastFeatureBuilder(
        settings, _sector_count(panel, len(grids)), (heights.min(), heights.max()), list(grids)
    )

    points = _locate(names, table["lon"].to_numpy(float), table["lat"].to_numpy(float), region)
    extrapolates = not heights.min() <= map_height <= heights.max()
    if extrapolates and max(*heights, map_height) >= LOWEST_MAST and "roughness" not in settings.model_fields_set:
        builder = replace(builder, level_gain=_level_gain(law, region.landscape, table, panel, heights))
    masts = _features_at_own_heights(builder, region.landscape, points, heights)
    sites = _number_sites(masts)
    _require_comparable(names, sites, panel, network.origin)
    return Campaign(names, sites, masts, panel, settings), builder, map_height


def _level_gain(
    law: HeightLaw, landscape: Landscape, table: pd.DataFrame, panel: Panel, heights: np.ndarray
) -> Callable[[float], float]:
    """Apply the height law to the wind of the middle one of the highest anemometers, as if the ground were level."""
    highest = np.flatnonzero(heights == heights.max())
    row = highest[np.argsort(np.nanmean(panel.speed[highest], axis=1))[len(highest) // 2]]
    lon, lat = (table[axis].to_numpy(float)[[row]] for axis in ("lon", "lat"))
    profile = law.chosen(landscape).at_points(landscape, lon, lat)
    return partial(_gain_in_mean, profile, profile.wind_at_10m(panel.speed[row], heights[row]))


def _gain_in_mean(profile: Profiles, wind: CellDistributions, height: float) -> float:
    if height < STATION_HEIGHT:
        return open_country_gain(STATION_HEIGHT, height)
    return float(profile.lift(wind, height).mean[0] / wind.moments[0, 0])


def _sector_count(panel: Panel, grid_count: int) -> int:
    """Give one sector if no mast has directions, and otherwise one for each speed-up grid, or twelve."""
    if not np.isfinite(panel.direction).any():
        return 1
    return grid_count or _DEFAULT_SECTORS


def _locate(names: np.ndarray, lon: np.ndarray, lat: np.ndarray, region: Region) -> Points:
    """Project the masts' positions, and check that the DEM and the CRS serve them."""
    landscape = region.landscape
    points = Points.from_lonlat(lon, lat, landscape.crs)
    is_outside = np.isnan(Survey(landscape, points).elevation)
    if is_outside.any():
        dem = region.sources.entries[ELEVATION].label
        raise GeowindError(f"{dem}: the masts {listing(names[is_outside])} lie outside it. Check their positions.")
    require_low_distortion(landscape.crs, lon, lat)
    return points


def _features_at_own_heights(
    builder: MastFeatureBuilder, landscape: Landscape, points: Points, heights: np.ndarray
) -> MastFeatures:
    """Compute the masts' features one height at a time, and put them back in the masts' order."""
    rows_by_height = [np.flatnonzero(heights == height) for height in np.unique(heights)]
    parts = []
    for rows in rows_by_height:
        survey = Survey(landscape, Points(points.x[rows], points.y[rows]))
        parts.append(builder.build(survey, heights[rows[0]]))
    original_order = np.argsort(np.concatenate(rows_by_height))
    return MastFeatures.join(parts).take(original_order)


def _number_sites(masts: MastFeatures) -> np.ndarray:
    """Give the anemometers within a few metres of one another the same number, counting from 0."""
    position = masts.features["distance"][:, 0].T
    is_close = distances(position, position) < _SAME_SITE_DISTANCE
    _, sites = connected_components(is_close, directed=False)
    return sites.astype(int)


def _require_comparable(names: np.ndarray, sites: np.ndarray, panel: Panel, origin: str) -> None:
    """Check that there are two sites or more, and that shared hours link every mast to the rest."""
    if sites.max() == 0:
        raise GeowindError(f"{origin}: this needs masts at two places or more, and there is one. Add another.")
    is_reported = np.isfinite(panel.speed).astype(np.float32)
    shared_hours = is_reported @ is_reported.T
    is_linked = (shared_hours >= _FEWEST_SHARED_HOURS) & (sites[:, None] != sites)
    group_count, group = connected_components(is_linked, directed=False)
    if group_count > 1:
        largest_group = np.bincount(group).argmax()
        raise GeowindError(
            f"{origin}: {listing(names[group != largest_group])} have no common period with the other "
            "masts. Extend them with `geowind series --method mcp-linear`, or list them under `stations.exclude`."
        )
