"""The European stations as a study, and what they teach about terrain."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import geowind
from geowind.models.mountains.knowledge import fit_mountains, level_design, level_weights
from geowind.models.mountains.terms import Slopes, terms_of
from geowind.steps.fit import training_data

from shared_data import SHARED

EUROPE = SHARED / "europe"
CREDIT = (
    "Effects of terrain: learnt from the stations of NOAA's ISD and of MeteoSwiss, with elevations from Viewfinder "
    "Panoramas and land cover from NASA MODIS"
)
RISE = "difference_from_mean_20000m"
SUMMIT_RISE = 200  # m above the mean within 10 km
LOWLAND_RISE = 100
SLOPE_VARIANCE = 0.2**2


def european_stations():
    """Give the believable long-term means, and then the Swiss daytime means as a network of their own."""
    means = pd.read_csv(EUROPE / "means.csv")
    means = means[(means["sd_of_years"] <= 0.3 * means["mean_speed"]) & (means["lowest_year"] > 0)]
    swiss = pd.read_csv(EUROPE / "swiss_sites.csv").rename(columns={"mean_speed_daytime": "mean_speed"})
    swiss = swiss[~swiss["is_tower"]].assign(country_fips="SZ")
    stations = pd.concat([means.assign(network="isd"), swiss.assign(network="swiss_daytime")], ignore_index=True)
    return stations[["station_id", "network", "name", "country_fips", "lon", "lat", "elevation_m", "mean_speed"]]


def european_study(folder, stations, **keys):
    """Write a study of some of those stations, and load it."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    stations.drop(columns="country_fips").to_csv(folder / "stations.csv", index=False)
    box = [stations["lon"].min(), stations["lat"].min(), stations["lon"].max(), stations["lat"].max()]
    study = {
        "output": "out",
        "stations": {"summary": "stations.csv"},
        "elevation": str(EUROPE / "dem_15s.tif"),
        "land_cover": {"uri": str(EUROPE / "land_cover_igbp.tif"), "legend": "igbp"},
        "grid": {"crs": "EPSG:3035", "resolution": 1000, "bounds": [float(edge) for edge in box]},
        "validation": {"repeats": 1, "schemes": []},
    }
    (folder / "study.yaml").write_text(yaml.safe_dump(study | keys))
    return geowind.load_study(folder)


def european_training(folder):
    """Give all the stations, placed by their elevations, with the covariate that tells a summit."""
    study = european_study(folder, european_stations(), model={"covariates": [RISE]})
    return training_data(study, study.region().landscape)


def teach(data):
    """Learn the slopes of the terms, beside two fields that take the regional climate."""
    terms = terms_of(data.terrain).astype(float)
    speeds = data.stations.column("mean_speed")
    log_speeds = np.log(speeds)
    design = level_design(data, terms)
    weights = level_weights(design, log_speeds - log_speeds.mean(), SLOPE_VARIANCE, np.zeros(len(data)))
    slopes = Slopes(SLOPE_VARIANCE * terms @ weights, terms.min(1), terms.max(1), 0.0, CREDIT)

    # The error is that of a network without hills: only the lowland stations set the regional wind.
    rise = data.features.rows([RISE])[0]
    lowland = np.flatnonzero(rise < LOWLAND_RISE)
    mountains = fit_mountains(data.take(lowland), speeds[lowland], np.ones(len(lowland)), slopes)
    mapped = mountains.mean_level + mountains.regional.spatial(data.position)[0] + slopes.effects(data.terrain).sum(0)
    errors = (mapped - log_speeds)[rise > SUMMIT_RISE]
    return replace(slopes, summit_error=float(np.sqrt(np.mean(errors**2))))
