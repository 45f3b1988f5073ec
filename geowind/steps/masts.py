"""The steps that map a site from its masts, and validate that map."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr

from geowind.core.errors import GeowindError, suggestion
from geowind.core.files import atomic_files
from geowind.core.guard import require_ours
from geowind.mapping.job import Region
from geowind.mapping.points import PointsLike
from geowind.masts.campaign import Campaign, read_campaign
from geowind.masts.features import MastFeatureBuilder
from geowind.masts.validation import cross_predict
from geowind.masts.variants import VARIANTS, SiteProduct
from geowind.rasters.lattice import Bounds
from geowind.steps.points import at_points
from geowind.steps.rasters import write_rasters
from geowind.study.file import Study, StudyLike, load_study
from geowind.study.outputs import writing
from geowind.tables.writing import write_table

# Each file that a validation writes, with the bytes by which geowind knows it for its own.
_VALIDATION_FILES = {
    "cross_prediction.csv": b"error_percent",
    "summary.csv": b"mean_absolute_percent",
    "mast_to_mast.csv": b"",
    "feature_sets.csv": b"",
    "cross_prediction.png": b"",
}


def load_campaign(study: Study) -> tuple[Campaign, Region, MastFeatureBuilder, float]:
    """Read and check the masts of a study.

    Parameters
    ----------
    study : Study
        Its stations are the masts.

    Returns
    -------
    campaign : Campaign
        The masts.
    region : Region
        The study's rasters, with any speed-up grids.
    feature_builder : MastFeatureBuilder
        Computes the masts' features at other places.
    height : float
        The height of the map, in metres.

    Raises
    ------
    GeowindError
        If the study has no hourly records, if its variant cannot map, or if its masts cannot be compared.
    """
    stations = study.require("stations").hourly()
    settings = study.masts
    region = study.region()
    if not stations.records:
        raise GeowindError(f"{study.path}: masts are compared hour by hour. Give `stations.records`, not a summary.")
    if settings.variant.lower() not in VARIANTS:
        raise GeowindError(f"No map can be made by '{settings.variant}'. {suggestion(settings.variant, VARIANTS)}")
    campaign, feature_builder, height = read_campaign(stations, settings, region, study.map.height_law)
    return campaign, region, feature_builder, height


def _site_product(study: Study) -> tuple[SiteProduct, Region]:
    """Give the layers of the study's variant, learnt from all its masts, and the rasters that they need."""
    campaign, region, feature_builder, height = load_campaign(study)
    model = campaign.model(np.arange(len(campaign.names)))
    return SiteProduct(model, feature_builder, study.masts.variant.lower(), height), region


def predict_from_masts(study: StudyLike, points: PointsLike) -> gpd.GeoDataFrame:
    """Predict the mean speed and power density at points on a site, from its masts.

    The results describe the masts' period, not the long term.

    Parameters
    ----------
    study : Study, str or Path
        A study with `elevation` and a `grid`, whose stations are the masts and have concurrent `records`. Its `masts`
        section chooses the variant, the features and the height, as `docs/masts.md` describes.
    points : pandas.DataFrame, str or Path
        A table with `lon` and `lat` in degrees.

    Returns
    -------
    geopandas.GeoDataFrame
        The points' own columns, unchanged and in order, then `mean_speed` in m/s and `power_density` in W/m². They
        are at `masts.height`, or else at the height of the highest anemometer. A point with no elevation gets NaN.

    Raises
    ------
    GeowindError
        If the study has no hourly records, if a mast lies outside the DEM, if all masts are at one site, or if some
        have no period in common with the rest.

    Notes
    -----
    The default variant, `gp`, is a Gaussian process on terrain around a linear flow model. `knna`, `knnb` and `knnc`
    are adapted from Quiroga-Novoa et al. (2021). Unlike the paper, they predict means by sector and not each time
    step, take the median of the similar masts' best k and not the majority's, and average the four best sets of
    features. `knnb` uses a learnt power of the speed-up, where the paper uses WAsP's prediction.

    Examples
    --------
    The built-in study gives coarse terrain. Three masts on it are invented, with mean speeds of 5, 6 and 7 m/s.

    >>> import numpy as np
    >>> import pandas as pd
    >>> import geowind
    >>> path = geowind.write_sample("sample")
    >>> masts = pd.DataFrame({"station_id": ["a", "b", "c"], "lon": [-71.8, -71.5, -71.2], "mean": [5, 6, 7]})
    >>> hours = pd.DataFrame({"time_utc": pd.date_range("2024-01-01", periods=240, freq="h", tz="UTC")})
    >>> hours["weather"] = 1 + 0.8 * np.sin(np.linspace(0, 6 * np.pi, 240))
    >>> records = masts.merge(hours, how="cross").assign(lat=46.0).eval("wind_speed_ms = mean * weather")
    >>> records.to_csv("sample/masts.csv", index=False)
    >>> study = geowind.load_study(
    ...     path, stations={"records": "masts.csv"}, masts={"features": ["distance", "elevation"]}
    ... )
    >>> turbines = pd.DataFrame({"lon": [-71.7, -71.3], "lat": [46.0, 46.0]})
    >>> wind = geowind.predict_from_masts(study, turbines)
    >>> wind[["lon", "mean_speed"]].round(1)
        lon  mean_speed
    0 -71.7         5.9
    1 -71.3         6.5
    """
    study = load_study(study)
    product, region = _site_product(study)
    return at_points(product, region, points, study.credits())


def map_from_masts(
    study: StudyLike,
    path: str | Path,
    *,
    bounds: Bounds | None = None,
    resolution: float | None = None,
    overwrite: bool = False,
) -> xr.Dataset:
    """Write the mean speed and power density of a site on the study's grid, from its masts, and open them.

    Parameters
    ----------
    study : Study, str or Path
        As for `predict_from_masts`, which gives the same values at points.
    path : str or Path
        A .zarr store, or else a folder of GeoTIFFs.
    bounds : tuple of float, optional
        West, south, east and north, in degrees. By default, the study's whole area.
    resolution : float, optional
        The cell size in metres. By default, the study's.
    overwrite : bool
        Replace a map of another kind or grid. An input of the study is never replaced.

    Returns
    -------
    xarray.Dataset
        `mean_speed` in m/s and `power_density` in W/m², for the masts' period.

    Raises
    ------
    GeowindError
        As `predict_from_masts` does, or if the path holds something that may not be replaced.

    Examples
    --------
    The built-in study gives coarse terrain. Three masts on it are invented, with mean speeds of 5, 6 and 7 m/s.

    >>> import numpy as np
    >>> import pandas as pd
    >>> import geowind
    >>> path = geowind.write_sample("sample")
    >>> masts = pd.DataFrame({"station_id": ["a", "b", "c"], "lon": [-71.8, -71.5, -71.2], "mean": [5, 6, 7]})
    >>> hours = pd.DataFrame({"time_utc": pd.date_range("2024-01-01", periods=240, freq="h", tz="UTC")})
    >>> hours["weather"] = 1 + 0.8 * np.sin(np.linspace(0, 6 * np.pi, 240))
    >>> records = masts.merge(hours, how="cross").assign(lat=46.0).eval("wind_speed_ms = mean * weather")
    >>> records.to_csv("sample/masts.csv", index=False)
    >>> study = geowind.load_study(
    ...     path, stations={"records": "masts.csv"}, masts={"features": ["distance", "elevation"]}
    ... )
    >>> site = geowind.map_from_masts(study, "site.zarr", bounds=(-71.8, 45.9, -71.2, 46.1))
    >>> sorted(site.data_vars)
    ['mean_speed', 'power_density']
    >>> round(float(site["mean_speed"].mean()), 1)
    6.0
    """
    study = load_study(study)
    product, region = _site_product(study)
    return write_rasters(
        study, product, region, Path(path), "Wind from masts", overwrite, bounds=bounds, resolution=resolution
    )


def validate_masts(study: StudyLike, folder: str | Path | None = None) -> dict[str, pd.DataFrame]:
    """Score every variant by predicting each mast from the others, on concurrent hours.

    The anemometers of one tower are left out together.

    Parameters
    ----------
    study : Study, str or Path
        As for `predict_from_masts`.
    folder : str or Path, optional
        Where to write the tables as CSV files, with a plot. By default nothing is written.

    Returns
    -------
    dict of str to pandas.DataFrame
        - `cross_prediction`: `observed`, `predicted` and `error_percent` for each mast, variant and quantity. The
          mean speed is in m/s and the power density in W/m². `kind` is "left out", except for `knn0` and `knnd`,
          which are tuned on the mast's own record and so cannot map.
        - `summary`: the mean absolute error, the worst error and the bias of each quantity and variant, in %.
        - `mast_to_mast`: the flow model's error of mean speed in %, from the mast of each row to that of each column.
        - `feature_sets`: the twenty best sets of features of `knna` and `knnb`, on all the masts.

    Raises
    ------
    GeowindError
        As `predict_from_masts` does, or if the folder holds files of those names that geowind did not write.

    Examples
    --------
    The built-in study gives coarse terrain. Three masts on it are invented, with mean speeds of 5, 6 and 7 m/s.

    >>> import numpy as np
    >>> import pandas as pd
    >>> import geowind
    >>> path = geowind.write_sample("sample")
    >>> masts = pd.DataFrame({"station_id": ["a", "b", "c"], "lon": [-71.8, -71.5, -71.2], "mean": [5, 6, 7]})
    >>> hours = pd.DataFrame({"time_utc": pd.date_range("2024-01-01", periods=240, freq="h", tz="UTC")})
    >>> hours["weather"] = 1 + 0.8 * np.sin(np.linspace(0, 6 * np.pi, 240))
    >>> records = masts.merge(hours, how="cross").assign(lat=46.0).eval("wind_speed_ms = mean * weather")
    >>> records.to_csv("sample/masts.csv", index=False)
    >>> study = geowind.load_study(
    ...     path, stations={"records": "masts.csv"}, masts={"features": ["distance", "elevation"]}
    ... )
    >>> errors = geowind.validate_masts(study)["cross_prediction"]
    >>> by_distance = errors.query("variant == 'idw' and quantity == 'mean_speed'")
    >>> by_distance.set_index("station_id")[["observed", "predicted"]].round(1)
                observed  predicted
    station_id
    a                5.0        6.2
    b                6.0        6.0
    c                7.0        5.8
    """
    study = load_study(study)
    if not folder:
        return _cross_predict(study)
    from geowind.report.masts import plot_cross_prediction

    marks = {Path(folder, name): mark for name, mark in _VALIDATION_FILES.items()}
    with writing(study, marks):
        require_ours(marks)
        tables = _cross_predict(study)
        with atomic_files(Path(folder)) as scratch:
            for name, table in tables.items():
                write_table(table, scratch / f"{name}.csv")
            figure = plot_cross_prediction(tables["cross_prediction"], study.masts.variant.lower())
            figure.savefig(scratch / "cross_prediction.png", dpi=110)
    return tables


def _cross_predict(study: Study) -> dict[str, pd.DataFrame]:
    campaign, *_ = load_campaign(study)
    return cross_predict(campaign)
