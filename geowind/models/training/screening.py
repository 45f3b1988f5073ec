"""Checks of the stations against the rasters, and of the rasters against one another, before anything is learnt."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from geowind.core.progress import log
from geowind.covariates.landscape import ELEVATION, LAND_COVER, LAND_WATER, Cover, Landscape, Survey, Water
from geowind.covariates.names import Covariate
from geowind.covariates.neighbourhoods.windows import window_means
from geowind.models.base import Training
from geowind.models.training.features import family_of
from geowind.rasters.lattice import Window
from geowind.rasters.places import Points
from geowind.rasters.projection import LONLAT, project
from geowind.stations.quality import LEFT_OUT, Finding
from geowind.stations.summary import announce
from geowind.stations.table import Stations

_OPEN_SEA_WINDOW = 10_000  # m; a lighthouse on a rock that the mask lacks still has a coast within this
_OPEN_SEA_SHARE = 0.9999
_MOST_IN_VOIDS = 0.2  # of the stations; with more, it is the DEM that needs mending
_SHARE_WORTH_A_WARNING = 0.05  # of the stations
_LAKE_SCALES = (20_000, 50_000, 200_000)  # m; the cells of their levels are about an eighth as wide
_LAKE_WATER_SHARE = 0.95
_FEWEST_LAKE_CELLS = 3
_LOWEST_USEFUL_ATLAS = 20  # m


def screened(stations: Stations, landscape: Landscape, drop: Collection[str]) -> Stations:
    """Leave out the odd station in a void of the DEM, and report those on the open sea, or leave them out too."""

    def sample(survey: Survey) -> np.ndarray:
        sea_share = np.zeros(survey.places.size, np.float32)
        if LAND_WATER in landscape.sources:
            sea_share = window_means(survey, landscape.pyramid(LAND_WATER), [Water.SEA], _OPEN_SEA_WINDOW)[0]
        return np.array([survey.elevation, sea_share])

    lon = stations.column("lon")
    lat = stations.column("lat")
    elevation, sea_share = landscape.at_points(lon, lat, sample)
    in_void = np.isnan(elevation) & _within_dem(landscape, lon, lat)
    if in_void.mean() > _MOST_IN_VOIDS:
        return stations  # the fit refuses them, and names the DEM
    at_sea = (sea_share > _OPEN_SEA_SHARE) & ~in_void

    findings = []
    for row in np.flatnonzero(in_void | at_sea):
        place = f"lon {lon[row]:g}, lat {lat[row]:g}"
        if in_void[row]:
            check, action, detail = "no_elevation", LEFT_OUT, f"the DEM has a void at {place}"
        else:
            action = LEFT_OUT if "at_sea" in drop else "reported"
            check, detail = (
                "at_sea",
                f"no land within 5 km of {place}; correct its position, or give it `surface: water`",
            )
        findings.append(
            Finding(stations.table["station_id"].iloc[row], check, action, 0, detail, stations.networks[row])
        )
    announce(findings)
    kept = stations.take(np.flatnonzero(~in_void & ~(at_sea & ("at_sea" in drop))))
    return replace(kept, table=kept.table.reset_index(drop=True), findings=(*stations.findings, *findings))


def _within_dem(landscape: Landscape, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Say which places lie in the box of one of the DEM's files. A station beyond them has a wrong position."""
    within = np.zeros(len(lon), bool)
    for raster in landscape.sources[ELEVATION].rasters:
        west, south, east, north = raster.bounds
        x, y = project(LONLAT, raster.crs, lon, lat)
        if raster.geographic:
            x = (x - west) % 360 + west
        within |= (west <= x) & (x <= east) & (south <= y) & (y <= north)
    return within


def warn_of_gaps(data: Training, landscape: Landscape, covariates: Sequence[Covariate]) -> None:
    """Name each source that has no value at many stations, and say what the fit does about it."""
    source_of = {covariate.metric.name: covariate.metric.source_in(landscape) for covariate in covariates}
    most_missing: dict[str, int] = {}
    for name, values in zip(data.features.names, data.features.values, strict=True):
        if source := source_of.get(family_of(name)):
            most_missing[source] = max(most_missing.get(source, 0), int(np.isnan(values).sum()))
    for source, count in most_missing.items():
        if count >= _SHARE_WORTH_A_WARNING * len(data):
            log.warning(
                "%s: `%s` has no value at %d of %d stations, so %s. Give a source that covers them.",
                landscape.entries[source].label,
                source,
                count,
                len(data),
                "it is not used" if 2 * count > len(data) else "they get the median of the others",
            )


def warn_of_low_atlas(landscape: Landscape) -> None:
    """Warn of the Global Wind Atlas at 10 m, which no score at the stations could expose."""
    for name, entry in landscape.entries.items():
        is_atlas = "globalwindatlas" in "".join([*entry.uris, entry.credit or ""]).lower().replace(" ", "")
        if is_atlas and entry.height and entry.height < _LOWEST_USEFUL_ATLAS:
            log.warning(
                "%s: the atlas at %g m lies inside the canopy of forests, and makes the map far too calm there. "
                "Remove `%s`, and use the atlas at 100 m.",
                entry.label,
                entry.height,
                name,
            )


def warn_of_lost_lakes(stations: Stations, landscape: Landscape, covariates: Sequence[Covariate]) -> None:
    """Warn if the mask calls land most of the wide lakes that the land cover shows around the stations."""
    if LAND_COVER not in landscape.sources or LAND_WATER not in landscape.sources:
        return
    cover = landscape.pyramid(LAND_COVER)
    points = Points.from_lonlat(stations.column("lon"), stations.column("lat"), landscape.crs)
    widest = max([_LAKE_SCALES[0], *(covariate.scale for covariate in covariates)])
    for scale in (scale for scale in _LAKE_SCALES if scale <= widest):  # so that nothing new has to be read
        level, _ = cover.level_for(scale)
        lattice = cover.lattice(level)
        watery: set[tuple[float, float]] = set()
        for x, y in zip(points.x, points.y, strict=True):
            window = Window(int(-y // lattice.cell), int(x // lattice.cell), 1, 1).grow(3)
            cell_x, cell_y = lattice.centres(window)
            rows, cols = np.nonzero(cover.read(level, window, [Cover.WATER])[0] > _LAKE_WATER_SHARE)
            watery.update(zip(cell_x[cols].tolist(), cell_y[rows].tolist(), strict=True))
        if len(watery) < _FEWEST_LAKE_CELLS:
            continue
        x, y = np.array(sorted(watery)).T
        mask = landscape.pyramid(LAND_WATER)
        sea, lake = window_means(Survey(landscape, Points(x, y)), mask, [Water.SEA, Water.LAKE], lattice.cell)
        is_lost = sea + lake < 1 - _LAKE_WATER_SHARE
        if is_lost.sum() >= max(_FEWEST_LAKE_CELLS, (lake > 0.5).sum()):
            lon, lat = project(landscape.crs, LONLAT, x[is_lost][:1], y[is_lost][:1])
            log.warning(
                "%s: the mask has land where the land cover has lakes, as at lon %.2f, lat %.2f, so their shores are "
                "mapped as inland. Give a mask with lakes: `land_water: gshhg`, or GSHHG's whole folder.",
                landscape.entries[LAND_WATER].label,
                lon[0],
                lat[0],
            )
            return
