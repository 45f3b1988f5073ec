"""Reading back the scores and tables that `fit` wrote."""

import json
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geowind.core.errors import GeowindError
from geowind.rasters.projection import LONLAT
from geowind.stations.table import station_key
from geowind.study.file import Study, StudyLike, load_study
from geowind.tables.table import Table

_TEXT_COLUMNS = ("station_id", "network", "site_kind", "surface", "name", "scheme", "check", "action", "detail")
_LEADING_COLUMNS = ("station_id", "network", "name", "observed", "predicted", "residual")


def _result(study: Study, name: str) -> Path:
    """Give the path of a file that `fit` writes, or raise if it is not there."""
    path = study.output / name
    if not path.exists():
        raise GeowindError(f"{path}: it is not there yet. Run `geowind fit` on the study first.")
    return path


def read_scores(study: Study) -> dict[str, Any]:
    """Read the scores of a study's model.

    Parameters
    ----------
    study : Study
        A study that has been fitted.

    Returns
    -------
    dict
        The content of `validation.json`, which `FitResult` describes.

    Raises
    ------
    GeowindError
        If the study has not been fitted.
    """
    return json.loads(_result(study, "validation.json").read_text(encoding="utf-8"))


def read_result(study: Study, name: str) -> pd.DataFrame:
    """Read one of the tables that `fit` wrote.

    Parameters
    ----------
    study : Study
        A study that has been fitted.
    name : str
        "stations.csv", "out_of_fold.csv" or "quality.csv".

    Returns
    -------
    pandas.DataFrame
        The table. Identifiers stay text, so that a station "007" keeps its zeros.

    Raises
    ------
    GeowindError
        If the study has not been fitted, or the table is damaged.
    """
    table = Table.read(_result(study, name), {"station_id": ()})
    columns = {}
    for column in table.names():
        if column in _TEXT_COLUMNS:
            columns[column] = table.text(column).to_numpy(object)
        else:
            columns[column] = table.numbers(column)
    return pd.DataFrame(columns)


def station_results(study: StudyLike) -> gpd.GeoDataFrame:
    """Compare each station's mean speed with what the model predicted when that station was held out.

    Parameters
    ----------
    study : Study, str or Path
        A study that has been fitted.

    Returns
    -------
    geopandas.GeoDataFrame
        One row for each station, as a point in longitude and latitude. Speeds are in m/s, at the station's own height.

        - `station_id`, and `network` and `name` if the stations have them.
        - `observed`: the measured mean speed. It is NaN at a station that only has annual maxima.
        - `predicted`: the prediction in random folds, averaged over their repeats.
        - `residual`: `observed` minus `predicted`.
        - The other columns of `stations.csv`, such as `lon`, `lat` and the quantiles.
        - With roses, the held-out `predicted_sector_frequency_0` and so on. With extremes,
          `observed_extreme_speed_50` and `predicted_extreme_speed_50`, and so on for each return period.

    Raises
    ------
    GeowindError
        If the study has not been fitted.

    Examples
    --------
    >>> import geowind
    >>> stations = geowind.station_results("demo/study.yaml")
    >>> stations.loc[[1], ["name", "observed", "predicted", "residual"]].round(1)
                 name  observed  predicted  residual
    1  THUNDER BAY CS       3.3        3.0       0.3
    """
    study = load_study(study)
    stations = read_result(study, "stations.csv").rename(columns={"mean_speed": "observed"})
    stations["observed"] = stations.get("observed", np.nan)
    keys = [name for name in ("network", "station_id") if name in stations]
    out_of_fold = read_result(study, "out_of_fold.csv").query("scheme == 'random'")

    stations = _with_predicted_speed(stations, out_of_fold, keys)
    _add_predicted_at_sea(stations, read_scores(study).get("sea", {}).get("by_station", {}))
    stations["residual"] = (stations["observed"] - stations["predicted"]).round(3)
    stations = stations.join(_held_out_climate(out_of_fold, keys), on=keys)

    leading = [name for name in _LEADING_COLUMNS if name in stations]
    stations = stations[[*leading, *stations.columns.drop(leading)]]
    return gpd.GeoDataFrame(stations, geometry=gpd.points_from_xy(stations["lon"], stations["lat"]), crs=LONLAT)


def _with_predicted_speed(stations: pd.DataFrame, out_of_fold: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Add the column `predicted`: each station's held-out mean speed, at the station's own height."""
    predicted = out_of_fold.groupby(keys)["mean_speed"].mean()
    stations = stations.join(predicted.round(3).rename("predicted"), on=keys)
    if "height_m" in stations:
        # Validation is at 10 m, but the table keeps a mast's speeds as they were measured.
        observed_at_10m = out_of_fold.groupby(keys)["observed_mean_speed"].mean()
        height_gain = stations["observed"] / stations.join(observed_at_10m, on=keys)["observed_mean_speed"]
        stations["predicted"] = (stations["predicted"] * height_gain.fillna(1)).round(3)
    return stations


def _add_predicted_at_sea(stations: pd.DataFrame, scored: dict[str, dict[str, float]]) -> None:
    """Fill in `predicted` for the stations on water, in the height and the years of their own row."""
    ratios = {key: means["held_out"] / means["observed"] for key, means in scored.items()}
    networks = stations.get("network", [""] * len(stations))
    keys = pd.Series(map(station_key, networks, stations["station_id"]), stations.index)
    stations["predicted"] = stations["predicted"].fillna(
        (stations["observed"] * keys.map(ratios).astype(float)).round(3)
    )


def _held_out_climate(out_of_fold: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Pick the roses and extremes, which are held out only once, in the first repeat."""
    first_repeat = out_of_fold.query("repeat == 0").set_index(keys)
    climate = first_repeat.filter(regex="sector_frequency|extreme_speed")
    return climate.rename(columns=lambda name: name if "observed" in name else f"predicted_{name}")
