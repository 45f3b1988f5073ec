"""The steps that apply a model, or the covariates alone, to points."""

from collections.abc import Sequence
from pathlib import Path

import geopandas as gpd
import pandas as pd

from geowind.core.progress import log
from geowind.mapping.job import Region
from geowind.mapping.points import PointsLike, join_to_points, read_points
from geowind.mapping.products import CovariateProduct, Product
from geowind.mapping.wind import WindProduct
from geowind.models.saving import SavedModel
from geowind.rasters.distortion import require_low_distortion
from geowind.steps.maps import wind_product
from geowind.study.file import StudyLike, load_study
from geowind.turbines.hubs import at_hubs, read_hubs


def predict_points(study: StudyLike, points: PointsLike, *, model: SavedModel | None = None) -> gpd.GeoDataFrame:
    """Compute every layer of the map at some points, and the energy of a turbine at each if they have hub heights.

    The values are computed at the points themselves, so no map is needed. A point must have elevation, but it may lie
    outside the study's area.

    Parameters
    ----------
    study : Study, str or Path
        A study that has been fitted.
    points : pandas.DataFrame, str or Path
        A table or a file with `lon` and `lat` in degrees, or a GeoDataFrame of points. With `hub_height_m`, each row
        also gets its wind and energy at that height. Its turbine is the one that `turbine` names, or an idealised one
        of `rotor_diameter_m` and `rated_kw`, or else the study's.
    model : SavedModel, optional
        The model to apply. By default it is the study's own, with a warning if that is out of date.

    Returns
    -------
    geopandas.GeoDataFrame
        One row for each point, in the same order. A point with no elevation is left empty, with a warning.

        - The points' own columns. One that has the name of a layer gets the ending `_input`.
        - One column for each band of each layer, such as `mean_speed` (m/s), `power_density_100m` (W/m²), `speed_q50`
          and `sector_frequency_270`. `docs/layers.md` lists the layers.
        - With hub heights, columns that end in `_hub`, such as `mean_speed_hub`, `capacity_factor_hub` and
          `annual_energy_hub` (MWh).

        `attrs["credits"]` holds the credits of the study's sources.

    Raises
    ------
    GeowindError
        If the study has not been fitted, if a position, a hub height or a turbine's size is not valid, or if the grid's
        CRS is not true to scale at a point.

    Examples
    --------
    >>> import geowind
    >>> import pandas as pd
    >>> points = pd.DataFrame({"name": ["Regina"], "lon": [-104.6], "lat": [50.4], "hub_height_m": [120]})
    >>> wind = geowind.predict_points("demo/study.yaml", points)
    >>> wind[["name", "mean_speed", "mean_speed_hub", "capacity_factor_hub"]].round(1)
         name  mean_speed  mean_speed_hub  capacity_factor_hub
    0  Regina         4.7             8.5                  0.5
    """
    study = load_study(study)
    region = study.region(for_energy=True)
    product = wind_product(study, region, model)
    return at_points(product, region, points, study.credits(), study.path.parent)


def covariates_at(study: StudyLike, points: PointsLike, names: Sequence[str] | None = None) -> gpd.GeoDataFrame:
    """Compute covariates at some points, by the same code that gives them to the stations and the map.

    Parameters
    ----------
    study : Study, str or Path
        The study, which needs `elevation` and `grid`. It needs no stations and no model.
    points : pandas.DataFrame, str or Path
        A table or a file with `lon` and `lat` in degrees, or a GeoDataFrame of points.
    names : sequence of str, optional
        Covariates, such as "slope_1000m", or named sets, such as "papers". By default they are the study's
        `model.covariates`. `geowind covariates --list` shows them all, with their units. A set leaves out the members
        that the sources cannot give.

    Returns
    -------
    geopandas.GeoDataFrame
        One row for each point, in the same order: the points' own columns, and then one for each covariate. An own
        column that has the name of a covariate gets the ending `_input`.

    Raises
    ------
    GeowindError
        If a covariate is unknown, needs a source that the study lacks or is finer than its source's cells, or if a
        position is not valid.

    Examples
    --------
    >>> import geowind
    >>> import pandas as pd
    >>> points = pd.DataFrame({"name": ["Regina", "Banff"], "lon": [-104.6, -115.6], "lat": [50.4, 51.2]})
    >>> covariates = geowind.covariates_at(geowind.write_sample("canada"), points, ["elevation", "slope_20000m"])
    >>> covariates["elevation"].round(-2).tolist()
    [600.0, 1900.0]
    """
    study = load_study(study)
    region = study.region()
    product = CovariateProduct.of(names or study.model.covariates, region.landscape)
    return at_points(product, region, points, study.credits())


def at_points(
    product: Product, region: Region, points: PointsLike, credits: Sequence[str], *folders: Path
) -> gpd.GeoDataFrame:
    """Compute any product at some points.

    Parameters
    ----------
    product : Product
        The layers to compute. A wind product also answers at the points' hubs, if they have `hub_height_m`.
    region : Region
        The study's rasters.
    points : pandas.DataFrame, str or Path
        A table or a file with `lon` and `lat` in degrees, or a GeoDataFrame of points.
    credits : sequence of str
        The credits for the result's `attrs["credits"]`.
    *folders : Path
        Where to look for the files of the points' turbines, after the folder of the points themselves.

    Returns
    -------
    geopandas.GeoDataFrame
        The points' own columns, unchanged and in order, and then those of the product.

    Raises
    ------
    GeowindError
        If a position or a hub is not valid, or if the grid's CRS is not true to scale at a point.
    """
    table = read_points(points)
    lon, lat = table.positions()
    values = product.table(region.landscape, lon, lat)
    if isinstance(product, WindProduct):
        own_folder = Path() if isinstance(points, pd.DataFrame) else Path(points).parent
        hubs = read_hubs(table, product.curve, [own_folder, *folders])
        if hubs:
            values = values.join(at_hubs(product, region.landscape, lon, lat, hubs))

    answered = values.notna().any(axis=1).to_numpy()
    require_low_distortion(region.sources.crs, lon[answered], lat[answered])
    if isinstance(product, WindProduct) and answered.any():
        product.warn_of_unknown_water(region.landscape, lon[answered], lat[answered], str(table.origin))
    empty = int((~answered).sum())
    if empty:
        log.warning("%s: %d of %d points have no elevation, and are left empty.", table.origin, empty, len(values))
    result = join_to_points(points, table, values, lon, lat)
    result.attrs["credits"] = list(credits)
    return result
