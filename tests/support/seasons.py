"""The invented world with planted months and hours, a raster of sea wind, and buoys."""

import numpy as np
import pandas as pd
import rasterio
from affine import Affine
from scipy import signal, stats

from world import build_world, edit_study, mesh, true_scale, write_raster

TIMES = pd.date_range("2021-01-01", "2021-12-31 23:00", freq="h", tz="UTC")
MONTH_ANGLES = 2 * np.pi * np.arange(12) / 12
MODEL = {"regressor": "gaussian_process", "covariates": ["elevation", "distance_to_sea", "water_share_20000m"]}
COAST = -62.6  # the longitude east of which is sea
SEA_MEAN = 9.0


def month_index(lon):
    """Winter is windier than summer, and more so in the east."""
    return 1 + (0.1 + 0.04 * (lon + 66)) * np.cos(MONTH_ANGLES)


def hour_index(solar_time):
    """The wind at 10 m rises with the sun, and peaks early in the afternoon."""
    angle = 2 * np.pi * (solar_time - 13.5) / 24
    return 1 + 0.2 * np.cos(angle) + 0.06 * np.cos(2 * angle)


def shared_weather():
    """Give one weather for all stations, with the mean 1 in every month and nearly so at every hour."""
    noise = signal.lfilter([0.31], [1, -0.95], np.random.default_rng(0).normal(size=len(TIMES)))
    weather = pd.Series(stats.weibull_min.ppf(stats.norm.cdf(noise), 2))
    for groups in (TIMES.hour, TIMES.month):
        weather /= weather.groupby(groups).transform("mean")
    return weather.to_numpy()


def build_seasons(folder, **changes):
    """Write a study of 24 stations with a year of concurrent hours, and give its path."""
    study = build_world(folder, stations=24, model=MODEL, validation={"folds": 3, "repeats": 1, "schemes": []})
    weather = shared_weather()
    rng = np.random.default_rng(2)
    records = []
    for site in pd.read_csv(folder / "sites.csv", dtype={"station_id": str}).itertuples():
        cycles = month_index(site.lon)[TIMES.month - 1] * hour_index(TIMES.hour.to_numpy() + site.lon / 15)
        speed = 0.8 * true_scale(site.lon, site.lat) * weather * cycles * rng.lognormal(0, 0.1, len(TIMES))
        records.append(
            pd.DataFrame({"station_id": site.station_id, "time_utc": TIMES, "wind_speed_ms": speed.round(2)})
        )
    pd.concat(records).to_parquet(folder / "hourly.parquet", index=False)
    return edit_study(study, **{"heights": [80], "map": {"cycles": ["month", "hour"]}} | changes)


def widen_the_sea(folder):
    """Extend the world's rasters 300 km out to sea, where the DEM has no value."""
    for name, sea in (("dem.tif", -9999), ("water.tif", 0), ("cover.tif", 18)):
        with rasterio.open(folder / name) as raster:
            values, transform = raster.read(1), raster.transform
        wider = np.pad(values, ((0, 0), (0, 400)), constant_values=sea)
        write_raster(folder / name, wider, transform, nodata=sea if sea < 0 else None)


def write_bands(path, bands, cell=0.5):
    """Write a formula of longitude and latitude that gives one band or several, over the world and its sea."""
    transform = Affine(cell, 0, -68, 0, -cell, 50)
    shape = (round(6 / cell), round(12 / cell))
    values = np.broadcast_to(bands(*mesh(transform, shape)), (len(bands(np.zeros((1, 1)), 0)), *shape))
    with rasterio.open(path, "w", "GTiff", shape[1], shape[0], len(values), "EPSG:4326", transform, "float32") as file:
        file.write(values.astype("float32"))
    return str(path)


def sea_months(lon, lat):
    """The sea has 9 m/s, and 30 % more in January. North of 47.5°, ice leaves a gap in February."""
    speeds = SEA_MEAN * (1 + 0.3 * np.cos(MONTH_ANGLES))[:, None, None] + 0 * lon
    speeds[1] = np.where(lat > 47.5, np.nan, speeds[1])
    return speeds
