"""The stations from which a country's map learns."""

from pathlib import Path

import geopandas as gpd
import pandas as pd
import shapely

from geowind.core.errors import GeowindError
from geowind.countries.outline import Country
from geowind.models.fitting import FEWEST_SITES
from geowind.models.training.groups import count_sites
from geowind.rasters.projection import LONLAT, earth_centred

BUILT_IN_STATIONS = Path(__file__).parents[1] / "sample" / "data" / "summary.csv"
"""The table of Canada's stations, and of those across its border."""
_ACROSS_BORDER = (50_000.0, 100_000.0)  # m; the second is for a country that has few stations
_AROUND_BOUNDS = 300_000.0  # m; farther stations would cost a download and teach little about the part
_ENOUGH_SITES = 30


def positions(stations: pd.DataFrame, crs: str) -> gpd.GeoSeries:
    """Give the stations of a table as points in a CRS."""
    return gpd.GeoSeries.from_xy(stations["lon"], stations["lat"], crs=LONLAT).to_crs(crs)


def choose_stations(listed: pd.DataFrame, country: Country, origin: str) -> pd.DataFrame:
    """Keep the stations of a list that lie in a country or just beyond it, and refuse too few."""
    points = positions(listed, country.crs)
    listed = listed[points.is_valid]  # the far side of the Earth has no place in the CRS
    points = points[points.is_valid]
    shapely.prepare([country.land, country.mapped_land])
    is_near_map = shapely.dwithin(country.mapped_land, points.to_numpy(), _AROUND_BOUNDS)
    for margin in _ACROSS_BORDER:
        chosen = listed[is_near_map & shapely.dwithin(country.land, points.to_numpy(), margin)]
        sites = count_sites(earth_centred(chosen["lon"].to_numpy(), chosen["lat"].to_numpy())) if len(chosen) else 0
        if sites >= _ENOUGH_SITES:
            break
    if sites < FEWEST_SITES:
        raise GeowindError(
            f"{origin}: too few stations: it lists {len(chosen)}, at {sites} sites, within {margin / 1000:.0f} km of "
            f"{country.name}, and a map needs {FEWEST_SITES} sites. Map a larger part or a neighbouring country, or "
            "bring your own stations with `geowind init DIR`."
        )
    return chosen.sort_values("station_id")
