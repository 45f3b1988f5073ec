"""The height laws against measured profiles, and the 100 m map against the Global Wind Atlas.

Run `geowind fit benchmarks/canada/all.yaml` first.
"""

import numpy as np
import pandas as pd
from pyproj import Transformer

import geowind

import add_test_support  # noqa: F401
from real_towers import LAWS, towers
from timing import CANADA, print_table


def at_towers() -> None:
    """Print each law's error in the mean speed at the top of each tower."""
    sites = towers()
    errors = np.array([np.median([tower.errors() for tower in site], axis=0) for site in sites.values()])
    rows = []
    for name, site_errors in zip(sites, errors, strict=True):
        rows.append([name, *(f"{error:+.1%}" for error in site_errors)])
    rows.append(["mean absolute error", *(f"{error:.1%}" for error in abs(errors).mean(0))])
    print_table(["error of the upper mean speed", *LAWS], rows)

    inland = sites["Høvsøre"][0]._replace(sea=0)
    print(f"Høvsøre, if its sea were land: {inland.errors()[0]:+.2%}")
    log_height_ratios = np.log([site[0].high / site[0].low for site in sites.values()])
    exponent_errors = np.log1p(errors[:, 0]) / log_height_ratios
    is_measured = ["brightwind" not in name for name in sites]  # its publisher modified that record
    print(f"Root mean square error of the exponent: {np.sqrt(np.mean(exponent_errors[is_measured] ** 2)):.3f}\n")


def over_canada() -> None:
    """Print how a coarse map of Canada at 100 m differs from the atlas, and its speed in valleys and on lakes."""
    study = geowind.load_study(CANADA.with_name("all.yaml"))
    wind = geowind.make_map(study, study.output / "coarse.zarr", resolution=20_000, overwrite=True)
    cells = wind[["mean_speed", "mean_speed_80m", "mean_speed_100m"]].to_dataframe().dropna().reset_index()
    lon, lat = Transformer.from_crs(wind.rio.crs, 4326, always_xy=True).transform(cells["x"], cells["y"])
    places = pd.DataFrame({"lon": lon, "lat": lat})
    names = ["atlas_high", "atlas_fine", "elevation", "difference_from_mean_20000m", "water_share_20000m"]
    covariates = geowind.covariates_at(CANADA.with_name("all_with_atlas.yaml"), places, names)

    speed = cells["mean_speed_100m"]
    high_ground = covariates["elevation"] > 1500
    rows = []
    for name, label in (("atlas_high", "100 m, ½°"), ("atlas_fine", "¼°")):
        difference = speed - covariates[name]
        rows.append([label, speed.corr(covariates[name]), difference.mean(), difference[high_ground].mean()])
    print_table([f"the atlas, at {len(cells):,} cells", "r", "bias, m/s", "above 1,500 m"], rows)

    interior = covariates["lon"].between(-123, -116) & covariates["lat"].between(49, 54)
    valleys = interior & (covariates["difference_from_mean_20000m"] < -300)
    print(f"Deep valleys of interior British Columbia: {speed[valleys].mean():.2f} m/s, at {valleys.sum()} cells")
    lake_region = covariates["lon"].between(-93, -76) & (covariates["lat"] < 49)
    lakes = lake_region & (covariates["water_share_20000m"] > 0.9)
    print(f"The Great Lakes, open water: {speed[lakes].mean():.2f} m/s, at {lakes.sum()} cells")
    rising = (cells["mean_speed"] < cells["mean_speed_80m"]) & (cells["mean_speed_80m"] < speed)
    print(f"Speed rises with height in {rising.mean():.2%} of the cells")


if __name__ == "__main__":
    at_towers()
    over_canada()
