"""The steps that make and validate hourly series."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from geowind.core.errors import GeowindError
from geowind.core.notices import holding_details
from geowind.core.progress import log
from geowind.covariates.landscape import Landscape
from geowind.mapping.points import PointsLike, read_points
from geowind.models.fitting import TooFewSitesError
from geowind.models.model import WindModel
from geowind.rasters.lattice import Bounds
from geowind.series import preparation
from geowind.series.cube import TITLE_PREFIX, Cube, require_replaceable_cube
from geowind.series.frame import Years
from geowind.series.heights import Lifter
from geowind.series.methods import at_heights, fit_for_output, fit_method, method_name, needs_terrain, quick_methods
from geowind.series.points import series_batches
from geowind.series.power import monthly_densities, output_shares, power_table, read_fleet
from geowind.series.preparation import SiteBuilder
from geowind.series.training import Sites, TrainingNetwork
from geowind.series.validation import score_methods
from geowind.stations.panel import Panel
from geowind.stations.sites import point_names
from geowind.steps.fit import unvalidated_model
from geowind.steps.maps import grid_of, provenance
from geowind.study.file import Study, StudyLike, load_study
from geowind.study.outputs import table_files, writing
from geowind.study.turbine import study_curve
from geowind.tables.table import Table
from geowind.tables.vocabulary import HUB_HEIGHT, find
from geowind.tables.writing import write_batches


class _Inputs(NamedTuple):
    """A study as the series methods see it. `test_panel` holds the years outside `series.train_years`, if set."""

    training: TrainingNetwork
    site_builder: SiteBuilder
    test_panel: Panel | None


def _site_builder(study: Study, with_terrain: bool) -> SiteBuilder:
    region = study.region() if study.elevation and with_terrain else None
    covariate_names = list(study.model.covariates)
    if study.series.atlas:
        covariate_names.append(study.series.atlas)
    return SiteBuilder(region, covariate_names)


def _lifter(study: Study) -> Lifter:
    if not (study.elevation and study.grid):
        return Lifter(study.map.height_law)

    @cache
    def landscape() -> Landscape:
        return study.region(for_energy=True).landscape

    def fit_map() -> WindModel | None:
        with suppress(TooFewSitesError), holding_details():
            return unvalidated_model(study, landscape())
        return None

    return Lifter(study.map.height_law, landscape, fit_map)


def _read_inputs(study: Study, methods: Sequence[str], with_terrain: bool) -> _Inputs:
    """Read a study's stations and reanalysis, and its terrain if it has any and that is asked for."""
    settings = study.require("stations").hourly()
    if not settings.records:
        raise GeowindError(f"{study.path}: a series needs hourly records, not a summary. Give `stations.records`.")
    lifter = _lifter(study)
    network, frame = preparation.read_levelled_network(settings, study.series.output_height, lifter)
    site_builder = _site_builder(study, with_terrain)
    years = study.series.train_years or settings.years
    stations = preparation.summarise_network(network, settings, years, methods)
    data = site_builder.at_stations(stations)

    panel = preparation.seasonal_panel(network, stations, frame)
    test_panel = None
    if study.series.train_years:
        test_panel = preparation.select_years(panel, study.series.train_years, inside=False)
    if years:
        panel = preparation.select_years(panel, years, inside=True)

    reanalysis = preparation.open_reanalysis(study.reanalysis, study.series, frame, network)
    training = TrainingNetwork(
        data, panel, study.model, study.series, reanalysis, study.output / "series", frame, lifter
    )
    preparation.announce_frame(training, methods)
    return _Inputs(training, site_builder, test_panel)


def _training_and_sites(study: Study, table: Table, method: str) -> tuple[TrainingNetwork, Sites]:
    lon, lat = table.positions()
    names = point_names(table)
    if not len(names):
        raise GeowindError(f"{table.origin}: it has no point. Add a row with lon and lat.")
    inputs = _read_inputs(study, [method], with_terrain=needs_terrain([method]))
    return inputs.training, inputs.site_builder.at_points(names, lon, lat)


def _batches(study: Study, points: PointsLike, method: str, years: Years) -> Iterator[pd.DataFrame]:
    """Fit a method, and give its series at a few points at a time."""
    table = read_points(points)
    method = method_name(method)
    training, sites = _training_and_sites(study, table, method)
    if find(table, HUB_HEIGHT):
        log.info("%s has hub heights. For the output of its turbines, add --turbines.", table.origin)
    yield from series_batches(fit_for_output(method, training), sites, training.frame, years)


def predict_series(
    study: StudyLike, points: PointsLike, method: str = "default", *, years: Years = None
) -> pd.DataFrame:
    """Predict the hourly wind speed at points.

    Parameters
    ----------
    study : Study, str or Path
        A study whose stations have concurrent hourly `records`.
    points : pandas.DataFrame, str or Path
        A table with `lon` and `lat` in degrees, and optionally `station_id`.
    method : str
        One of these, which `docs/series.md` describes and compares:

        - From the neighbouring stations: "default", "lightgbm", "idw" or "duration-curve". "lightgbm" suits the
          least error hour by hour. "default" gives its timing the mapped distribution, which suits energy.
        - From the study's `reanalysis`: "reanalysis", "atlas", "constant-factor", "quantile-mapping", "lstm" or
          "transformer". The last two need the extra `deep`, and keep their weights in the study's output folder.
        - From a station's own short record, which the point's `station_id` names: "mcp-linear",
          "mcp-variance-ratio" or "mcp-lightgbm".
    years : tuple of int, optional
        The first and last years to give, in UTC. By default, all those that the method's inputs cover.

    Returns
    -------
    pandas.DataFrame
        `station_id`, `time_utc` and `wind_speed_ms`, with one row for each point and hour. An hour with no input at
        all is left out. The table's `attrs` state the `height_m` and the `months` of the series.

    Raises
    ------
    GeowindError
        If the method is unknown or needs something that the study lacks, if a point lies outside a source that the
        method reads, or if the inputs have no hour in those years.

    Notes
    -----
    The methods are adapted from Houndekindo's thesis (sections 5 and 6), and are not replicas. In particular,
    "constant-factor" learns its factor mainly with a Gaussian process, where the thesis uses gradient boosting.

    Examples
    --------
    Two invented stations share one weather, with means of 4 and 6 m/s. The point lies halfway between them.

    >>> from pathlib import Path
    >>> import numpy as np
    >>> import pandas as pd
    >>> import geowind
    >>> hours = pd.date_range("2024-01-01", periods=240, freq="h", tz="UTC")
    >>> weather = 1 + 0.8 * np.sin(np.linspace(0, 6 * np.pi, 240))
    >>> records = pd.DataFrame({"time_utc": hours, "lat": 46.5})
    >>> west = records.assign(station_id="west", lon=-72.0, wind_speed_ms=4 * weather)
    >>> east = records.assign(station_id="east", lon=-71.0, wind_speed_ms=6 * weather)
    >>> pd.concat([west, east]).to_csv("records.csv", index=False)
    >>> _ = Path("study.yaml").write_text("stations: {records: records.csv, min_hours: 100}")
    >>> points = pd.DataFrame({"station_id": ["farm"], "lon": [-71.5], "lat": [46.5]})
    >>> series = geowind.predict_series("study.yaml", points, method="idw")
    >>> series.head(3)
      station_id                  time_utc  wind_speed_ms
    0       farm 2024-01-01 00:00:00+00:00          5.000
    1       farm 2024-01-01 01:00:00+00:00          5.315
    2       farm 2024-01-01 02:00:00+00:00          5.628
    >>> series.attrs
    {'height_m': 10.0, 'months': 'all'}
    """
    return pd.concat(_batches(load_study(study), points, method, years), ignore_index=True)


def write_series(
    study: StudyLike, points: PointsLike, path: Path, method: str = "default", *, years: Years = None
) -> int:
    """Write the result of `predict_series` to a file, without holding it all in memory.

    Parameters
    ----------
    study, points, method, years
        As for `predict_series`.
    path : Path
        A Parquet or CSV file.

    Returns
    -------
    int
        The number of rows written.

    Raises
    ------
    GeowindError
        As `predict_series` does, or if the path is an input of the study.
    """
    study = load_study(study)
    with writing(study, table_files(path), points):
        return write_batches(_batches(study, points, method, years), path, study.credits())


def predict_power(
    study: StudyLike, points: PointsLike, method: str = "default", *, years: Years = None, per_unit: bool = False
) -> pd.DataFrame:
    """Predict the hourly output of turbines or wind farms.

    Each point gets the series of `predict_series` at its own hub. That goes through its power curve, at the air
    density of its place and month. The study's `map.losses` are taken off every hour. Wakes are not modelled.

    Parameters
    ----------
    study : Study, str or Path
        A study with hourly `stations.records`.
    points : pandas.DataFrame, str or Path
        A table or its file, with `lon`, `lat` and `hub_height_m`. As for `predict_points`, a row may give its
        `turbine_model`, or its `rotor_diameter_m` and `rated_kw`, and otherwise has the study's turbine. It may also
        give its `n_turbines`.
    method : str, default "default"
        A method of `predict_series`.
    years : tuple of int, optional
        The first and the last year to give.
    per_unit : bool, default False
        Whether to give shares of the rated power, as PyPSA's `p_max_pu` has them, and not megawatts.

    Returns
    -------
    pandas.DataFrame
        One row for each hour, indexed by `time_utc`, which carries no time zone. There is a column for each point,
        under its name, and then the column `total`.

    Raises
    ------
    GeowindError
        If a point has no hub height or an unknown turbine, or for any reason of `predict_series`.

    Examples
    --------
    An invented station has the same weather every day. Two farms near it have ten turbines of 3 MW each.

    >>> from pathlib import Path
    >>> import numpy as np
    >>> import pandas as pd
    >>> import geowind
    >>> hours = pd.date_range("2024-01-01", periods=240, freq="h", tz="UTC")
    >>> records = pd.DataFrame({"time_utc": hours, "wind_speed_ms": 6 + 4 * np.sin(np.arange(240) / 9)})
    >>> records.assign(station_id="mast", lon=-72.0, lat=46.5).to_csv("records.csv", index=False)
    >>> _ = Path("study.yaml").write_text("stations: {records: records.csv, min_hours: 100}")
    >>> farms = pd.DataFrame({"name": ["low", "high"], "lon": -71.9, "lat": 46.5, "hub_height_m": [60, 120]})
    >>> power = geowind.predict_power("study.yaml", farms.assign(n_turbines=10), method="idw")
    >>> power.max().round()
    low      30.0
    high     30.0
    total    60.0
    dtype: float64
    """
    study = load_study(study)
    table = read_points(points)
    method = method_name(method)
    own_folder = Path() if isinstance(points, pd.DataFrame) else Path(points).parent
    heights, curves, megawatts = read_fleet(table, study_curve(study), [own_folder, study.path.parent])

    # The method is fitted once, at the middle one of the hubs.
    series_settings = study.series.model_dump(exclude_unset=True) | {"output_height": float(np.median(heights))}
    study = load_study(study, series=series_settings)
    training, sites = _training_and_sites(study, table, method)
    fitted = fit_method(method, training)
    is_wanted = training.frame.output_hours(fitted.hours, years)
    hours = fitted.hours[is_wanted]

    open_landscape = training.lifter.open_landscape
    densities = monthly_densities(open_landscape() if open_landscape else None, sites.lon, sites.lat, heights)
    months = hours.astype("datetime64[M]").astype(int) % 12
    net_share = 1 - (study.map.losses or 0)
    rows = zip(at_heights(method, fitted, training, sites, heights), curves, densities, strict=True)
    shares = [net_share * output_shares(speed[is_wanted], curve, density[months]) for speed, curve, density in rows]
    power = power_table(shares, hours, sites.names, megawatts, per_unit)
    power.attrs["credits"] = study.credits()
    return power


def write_power(study: Study, points: PointsLike, path: Path, method: str, *, years: Years, per_unit: bool) -> int:
    """Write the result of `predict_power`, with its times as the first column or the index. Count its hours."""
    with writing(study, table_files(path), points):
        power = predict_power(study, points, method, years=years, per_unit=per_unit)
        return write_batches([power], path, study.credits(), index=True)


def validate_series(study: StudyLike, methods: Sequence[str] | None = None) -> pd.DataFrame:
    """Score series methods on measurements that they have not seen.

    Each site is held out in turn, also from the mapped distribution. Stations within 3 km of one another are one
    site. With over 40 sites there are 10 folds instead, and the neural networks always have 5 at most. If the study
    sets `series.train_years`, no station is held out, and the other years are scored.

    Parameters
    ----------
    study : Study, str or Path
        A study whose stations have concurrent hourly `records`.
    methods : sequence of str, optional
        Names as for `predict_series`. By default, every quick method that the study allows.

    Returns
    -------
    pandas.DataFrame
        One row for each `method` and `station_id`, with the scores of `geowind.series.score_series`. Where the
        covariates allow, `coast`, `terrain` and `roughness` classify the station. The table's `attrs` state the
        `height_m` and the `months`.

    Raises
    ------
    GeowindError
        If a method is unknown or needs something that the study lacks, or if nothing can be held out.

    Examples
    --------
    Two invented stations share one weather, with means of 4 and 6 m/s. So each gives the other the right timing at the
    wrong level.

    >>> from pathlib import Path
    >>> import numpy as np
    >>> import pandas as pd
    >>> import geowind
    >>> hours = pd.date_range("2024-01-01", periods=240, freq="h", tz="UTC")
    >>> weather = 1 + 0.8 * np.sin(np.linspace(0, 6 * np.pi, 240))
    >>> records = pd.DataFrame({"time_utc": hours, "lat": 46.5})
    >>> west = records.assign(station_id="west", lon=-72.0, wind_speed_ms=4 * weather)
    >>> east = records.assign(station_id="east", lon=-71.0, wind_speed_ms=6 * weather)
    >>> pd.concat([west, east]).to_csv("records.csv", index=False)
    >>> _ = Path("study.yaml").write_text("stations: {records: records.csv, min_hours: 100}")
    >>> scores = geowind.validate_series("study.yaml", ["idw"])
    >>> scores[["method", "station_id", "hours", "correlation", "bias"]].round(2)
      method station_id  hours  correlation  bias
    0    idw       east    240          1.0  -2.0
    1    idw       west    240          1.0   2.0
    """
    study = load_study(study)
    if not methods:
        methods = quick_methods(study.series, has_reanalysis=bool(study.reanalysis))
    names = [method_name(name) for name in methods]
    inputs = _read_inputs(study, names, with_terrain=True)  # the terrain also classifies the stations
    scores = score_methods(inputs.training, names, inputs.test_panel)
    scores.attrs.update(inputs.training.frame.labels())
    return scores


def map_series(
    study: StudyLike,
    path: str | Path,
    method: str = "default",
    *,
    bounds: Bounds | None = None,
    resolution: float | None = None,
    years: Years = None,
    overwrite: bool = False,
) -> xr.Dataset:
    """Write the hourly wind speed on the study's grid to a Zarr store, and open it.

    Parameters
    ----------
    study : Study, str or Path
        A study with `elevation`, a `grid`, and stations that have concurrent hourly `records`.
    path : str or Path
        The store, whose name should end in .zarr.
    method : str
        As for `predict_series`, except for those that extend a station's own record.
    bounds : tuple of float, optional
        West, south, east and north, in degrees. By default, the study's whole area.
    resolution : float, optional
        The cell size in metres. By default, the study's.
    years : tuple of int, optional
        The first and last years to give, in UTC. By default, all those that the method's inputs cover.
    overwrite : bool
        Replace a series on another grid. One on the same grid is always replaced.

    Returns
    -------
    xarray.Dataset
        `wind_speed_ms(time, y, x)` in steps of 0.005 m/s, read lazily. It is NaN at sea, outside the study's area and
        at hours with no input. The `attrs` state the `height_m` and the `months` of the series.

    Raises
    ------
    GeowindError
        If the method is unknown or needs something that the study lacks, if the inputs have no hour in those years,
        or if the path holds something that may not be replaced.

    Examples
    --------
    The built-in study gives the terrain and the grid. It has no hourly records, so two stations are invented.

    >>> import numpy as np
    >>> import pandas as pd
    >>> import geowind
    >>> path = geowind.write_sample("sample")
    >>> hours = pd.date_range("2024-01-01", periods=240, freq="h", tz="UTC")
    >>> weather = 1 + 0.8 * np.sin(np.linspace(0, 6 * np.pi, 240))
    >>> records = pd.DataFrame({"time_utc": hours, "lat": 46.0})
    >>> west = records.assign(station_id="west", lon=-72.0, wind_speed_ms=4 * weather)
    >>> east = records.assign(station_id="east", lon=-71.0, wind_speed_ms=6 * weather)
    >>> pd.concat([west, east]).to_csv("sample/records.csv", index=False)
    >>> stations = {"records": "records.csv", "min_hours": 100}
    >>> study = geowind.load_study(path, stations=stations, model={"covariates": ["elevation"]})
    >>> cube = geowind.map_series(study, "series.zarr", "idw", bounds=(-71.7, 45.9, -71.3, 46.1))
    >>> dict(cube["wind_speed_ms"].sizes)
    {'time': 240, 'y': 8, 'x': 9}
    >>> round(float(cube["wind_speed_ms"].mean()), 1)
    5.0
    """
    import rioxarray  # noqa: F401 (gives the dataset its .rio accessor)

    study = load_study(study)
    path = Path(path)
    with writing(study, [path]):
        grid = grid_of(study, study.region(), bounds, resolution)
        require_replaceable_cube(path, grid, overwrite)
        method = method_name(method)
        training, site_builder, _ = _read_inputs(study, [method], with_terrain=True)
        fitted = fit_for_output(method, training)
        is_wanted = training.frame.output_hours(fitted.hours, years)
        region = site_builder.region or study.region()
        attributes = provenance(f"{TITLE_PREFIX} {method}", study.credits()) | training.frame.labels()
        Cube(fitted, is_wanted, region, site_builder.covariates, grid).write(path, attributes)
    return xr.open_zarr(path, decode_coords="all")
