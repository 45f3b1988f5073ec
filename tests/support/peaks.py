"""An invented plain with round mountains, on a DEM of any cell size."""

import numpy as np
import pandas as pd
from pyproj import Transformer

from geowind.distributions.levels import PROBABILITIES, quantile_columns

from world import FLAT, flat_raster, write_study

PLAIN_SPEED = 4.0
HEIGHT = 900  # m above the plain
PEAK_X = np.tile([-60_000, -30_000, 0, 30_000, 60_000], 3)
PEAK_Y = np.repeat([-50_000, 0, 50_000], 5)


def ground(x, y):
    """The elevation in metres: a gently rolling plain at 300 m, and the mountains."""
    mountains = sum(np.exp(-(np.hypot(x - a, y - b) ** 2) / 2500**2) for a, b in zip(PEAK_X, PEAK_Y, strict=True))
    return 300 + 5 * np.sin(x / 7000) * np.cos(y / 9000) + HEIGHT * mountains


def places(x, y):
    """Give a table of the places that lie some metres east and north of the middle mountain."""
    lon, lat = Transformer.from_crs(FLAT, "EPSG:4326", always_xy=True).transform(np.ravel(x), np.ravel(y))
    return pd.DataFrame({"lon": lon, "lat": lat})


def on_the_plain(count=40):
    """Scatter stations between the rows of mountains."""
    rng = np.random.default_rng(0)
    stations = places(rng.uniform(-75_000, 75_000, count), rng.choice([-25e3, 25e3], count) + rng.normal(0, 5e3, count))
    return stations.assign(mean_speed=PLAIN_SPEED * rng.lognormal(0, 0.05, count))


def on_the_peaks(numbers, speed):
    """Put a station on each of some mountains."""
    return places(PEAK_X[numbers], PEAK_Y[numbers]).assign(mean_speed=speed)


def build_peaks(folder, *more_stations, cell=500, **changes):
    """Write the study. Its stations have Rayleigh's distribution, an even rose, and maxima of five times their mean."""
    folder.mkdir(exist_ok=True)
    flat_raster(folder / "dem.tif", ground, cell, 170_000 // cell)
    table = pd.concat([on_the_plain(), *more_stations], ignore_index=True)
    mean = table["mean_speed"].to_numpy()
    rayleigh = np.sqrt(-4 / np.pi * np.log(1 - np.array(PROBABILITIES)))
    table[quantile_columns("speed", PROBABILITIES)] = np.outer(mean, rayleigh)
    table[[f"sector_frequency_{centre}" for centre in range(0, 360, 30)]] = 1 / 12
    table = table.assign(calm_fraction=0, annual_max_mean=5 * mean, annual_max_sd=mean / 2)
    table.rename_axis("station_id").to_csv(folder / "stations.csv")
    study = {
        "output": "out",
        "stations": {"summary": "stations.csv"},
        "elevation": "dem.tif",
        "grid": {"crs": FLAT, "resolution": 1000, "bounds": [-0.1, -0.1, 0.1, 0.1]},
        "model": {"covariates": ["elevation", "difference_from_mean_20000m", "longitude"]},
        "validation": {"folds": 3, "repeats": 1, "schemes": []},
        "heights": [100],
        "map": {"built_in_share": True, "at_heights": ["interval"]},
    }
    return write_study(folder, **study | changes)
