"""What a country's map will take, judged before any of its data is read. `docs/country.md` gives the grounds."""

from typing import NamedTuple

import shapely

_SURROUNDINGS = 250_000.0  # m of ground that the widest covariates read beyond the map and the stations
_STATION_SURROUNDINGS_KM2 = 1500.0  # read at full resolution around each station
_SHORELINE_MB = 150.0
_SHORELINE_INDEX_MB = 200.0
_STATION_YEAR_MB = 0.5  # about half of the listed stations have a file, of about 1 MB
_KEPT_STATION_YEAR_MB = 0.03
_FINE_MB_PER_KM2 = 0.0012  # the DEM, the land cover and the atlas together
_COARSE_MB_PER_KM2 = 0.00015  # the last overviews alone
_CACHE_MB_PER_KM2 = 0.002
_MAP_BYTES_PER_CELL = 250.0  # the store and the GeoTIFFs
_FIXED_SECONDS = 90.0  # of one core, like the three below
_SECONDS_PER_STATION = 0.4
_SECONDS_PER_KM2 = 0.0012
_SECONDS_PER_CELL = 1e-5
MEGABYTES_PER_SECOND = 10.0
"""The connection that the time assumes."""


class Cost(NamedTuple):
    """What to expect of a first run."""

    download_gb: float
    disk_gb: float
    minutes: float


def expected_cost(
    land: shapely.Geometry, stations: shapely.Geometry, station_years: int, resolution: float, cores: int
) -> Cost:
    """Estimate the cost of mapping some land from some points, both in metres."""
    land_km2 = land.area / 1e6
    station_count = shapely.get_num_geometries(stations)
    all_ground = shapely.union_all([land.convex_hull, stations.convex_hull])
    fine_km2 = min(land_km2 + station_count * _STATION_SURROUNDINGS_KM2, all_ground.area / 1e6)
    coarse_km2 = all_ground.buffer(_SURROUNDINGS).area / 1e6
    cells = land.area / resolution**2

    rasters_mb = fine_km2 * _FINE_MB_PER_KM2 + coarse_km2 * _COARSE_MB_PER_KM2
    download_mb = _SHORELINE_MB + station_years * _STATION_YEAR_MB + rasters_mb
    cache_mb = (
        _SHORELINE_MB + _SHORELINE_INDEX_MB + station_years * _KEPT_STATION_YEAR_MB + fine_km2 * _CACHE_MB_PER_KM2
    )
    disk_mb = cache_mb + cells * _MAP_BYTES_PER_CELL / 1e6
    work = (
        _FIXED_SECONDS + station_count * _SECONDS_PER_STATION + land_km2 * _SECONDS_PER_KM2 + cells * _SECONDS_PER_CELL
    )
    seconds = work / cores + download_mb / MEGABYTES_PER_SECOND
    return Cost(download_mb / 1000, disk_mb / 1000, seconds / 60)
