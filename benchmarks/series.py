"""Hourly series: held-out stations in Québec, a held-out year at La Haute Borne, and the memory of 1,000 points."""

import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

import geowind
from geowind.models.training.groups import random_folds, splits
from geowind.series.validation import summarise_scores
from geowind.steps.series import write_series

from timing import CANADA, SHARED, peak_gigabytes, print_table

DRAWS = 6
STATION_SCORES = ["stations", "correlation", "rmse", "overlap", "quantile_mae"]
ONE_SITE_METHODS = (
    "reanalysis",
    "constant-factor",
    "quantile-mapping",
    "mcp-linear",
    "mcp-variance-ratio",
    "mcp-lightgbm",
    "lstm",
    "transformer",
)


def print_medians(scores: pd.DataFrame, columns: list[str]) -> None:
    """Print each method's median scores over all the stations."""
    medians = summarise_scores(scores).query("group == 'all'")[["method", *columns]]
    print_table(list(medians), medians.to_numpy().tolist())


def quebec_study() -> geowind.Study:
    """Make the study of the stations in Québec that have most hours of 2024."""
    source = SHARED / "quebec_2024"
    stations = {"records": source / "hourly.parquet", "sites": source / "sites.csv", "min_hours": 7600}
    return geowind.load_study(CANADA, stations=stations, series={"neighbours": 11, "power": 1.7})


def haute_borne_study(folder: Path) -> geowind.Study:
    """Make the study of the mean of the four nacelle anemometers, trained on 2014."""
    source = SHARED / "masts/la_haute_borne"
    scada = pd.read_parquet(source / "scada_10min.parquet").drop_duplicates(["Wind_turbine_name", "time_utc"])
    farm = scada.groupby("time_utc")["Ws_avg"].mean().rename("wind_speed_ms").reset_index()
    farm.assign(station_id="farm", lon=5.586, lat=48.452).to_parquet(folder / "farm.parquet")
    settings = "stations: {records: farm.parquet}\nseries: {height: 100, train_years: [2014, 2014]}"
    (folder / "study.yaml").write_text(settings)
    return geowind.load_study(folder, reanalysis=source / "era5_hourly.parquet")


def time_many_points(study: geowind.Study, folder: Path) -> None:
    """Print the time and memory of the series at 1,000 points. Call it first, since the peak is that of the process."""
    rng = np.random.default_rng(0)
    start = time.perf_counter()
    points = pd.DataFrame({"lon": rng.uniform(-75, -68, 1000), "lat": rng.uniform(45.5, 49, 1000)})
    rows = write_series(study, points, folder / "series.parquet")
    print(f"1,000 points, {rows:,} rows: {time.perf_counter() - start:.0f} s, {peak_gigabytes():.2f} GB\n")


def validate_with_twins(study: geowind.Study) -> pd.DataFrame:
    """Leave each station out by itself, so that another within 3 km of it still helps to predict it."""
    with mock.patch("geowind.series.validation.site_groups", lambda position: np.arange(position.shape[1])):
        return geowind.validate_series(study, ["idw", "lightgbm", "default"])


def quarter_rows(study: geowind.Study) -> list[list[object]]:
    """Hold out a quarter of the stations at a time, in several draws, and give the median scores of each draw."""
    rows = []
    for seed in range(DRAWS):

        def quarters(_: str, groups: np.ndarray, seed: int = seed) -> list[tuple[np.ndarray, np.ndarray]]:
            return list(splits(random_folds(groups, 4, np.random.default_rng(seed))))

        with mock.patch("geowind.series.validation._station_splits", quarters):
            scores = geowind.validate_series(study, ["idw", "default"])
        medians = scores.groupby("method")[["rmse", "overlap"]].median()
        rows.append([seed, medians["rmse"]["default"] / medians["rmse"]["idw"], medians["overlap"]["default"]])
    return rows


def validate_and_time(study: geowind.Study) -> pd.DataFrame:
    """Score each method that works at a single site, and add the seconds that it takes."""
    tables = []
    for method in ONE_SITE_METHODS:
        start = time.perf_counter()
        scores = geowind.validate_series(study, [method])
        tables.append(scores.assign(seconds=time.perf_counter() - start))
    return pd.concat(tables)


if __name__ == "__main__":
    quebec = quebec_study()
    with tempfile.TemporaryDirectory() as name:
        time_many_points(quebec, Path(name))
        print_medians(geowind.validate_series(quebec), STATION_SCORES)
        print_medians(validate_with_twins(quebec), STATION_SCORES)
        print_table(["draw", "RMSE of default over idw's", "overlap"], quarter_rows(quebec))
        haute_borne = haute_borne_study(Path(name))
        print_medians(validate_and_time(haute_borne), ["correlation", "rmse", "bias", "overlap", "seconds"])
