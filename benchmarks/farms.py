"""The wind at hub height against what 201 wind farms produce. No coefficient was fitted to them.

Run `geowind fit` on benchmarks/canada/all.yaml and all_with_atlas.yaml first.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import gamma

import geowind
from geowind.distributions import air_density

from timing import CANADA, SHARED, print_table

LOSSES = 0.15
WEIBULL_SHAPE = 2.2
POWER_COEFFICIENT = 0.45
CONSTANT_SPEED = 7.05  # m/s
RIDGE_HEIGHT = 60  # m above the mean of the 20 km around
SPEEDS = np.linspace(3, 25, 441)  # m/s, from cut-in to cut-out
ALL_STATIONS = CANADA.with_name("all.yaml")
WITH_ATLAS = CANADA.with_name("all_with_atlas.yaml")


def by_farm(table: pd.DataFrame, farms: pd.DataFrame) -> pd.DataFrame:
    """Average a table of turbines over each farm."""
    return table.groupby("farm_id").mean(numeric_only=True).loc[farms.index]


def implied_speed(farm: pd.Series) -> float:
    """Find the mean speed at which a Weibull gives the farm's capacity factor, after the assumed losses."""
    swept_area = np.pi * farm["rotor_diameter_m"] ** 2 / 4
    specific_power = 1000 * farm["rated_kw"] / swept_area
    density = air_density(farm["elevation"] + farm["hub_height_m"])
    available = POWER_COEFFICIENT * 0.5 * density * SPEEDS**3 / specific_power
    output = available / (1 + available**5) ** 0.2

    def excess(mean_speed: float) -> float:
        """Give the capacity factor at a mean speed, less the farm's own."""
        reduced = SPEEDS * gamma(1 + 1 / WEIBULL_SHAPE) / mean_speed
        pdf = WEIBULL_SHAPE / SPEEDS * reduced**WEIBULL_SHAPE * np.exp(-(reduced**WEIBULL_SHAPE))
        return (1 - LOSSES) * np.trapezoid(output * pdf, SPEEDS) - farm["capacity_factor"]

    return brentq(excess, 2, 13)


def load_farms() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Load the farms, with their implied speed, the atlas's speed and whether they are on a ridge; and the turbines."""
    farms = pd.read_csv(SHARED / "wind_farms/farms.csv", index_col="farm_id")
    turbines = pd.read_csv(SHARED / "wind_farms/turbines.csv")
    turbines = turbines.join(farms[["hub_height_m", "rotor_diameter_m", "rated_kw"]], on="farm_id")
    names = ["elevation", "difference_from_mean_20000m", "atlas_fine"]
    ground = by_farm(geowind.covariates_at(WITH_ATLAS, turbines, names), farms)
    farms["elevation"] = ground["elevation"]
    farms["implied_speed"] = farms.apply(implied_speed, axis=1)
    farms["atlas_speed"] = ground["atlas_fine"]
    farms["on_ridge"] = ground["difference_from_mean_20000m"] > RIDGE_HEIGHT
    return farms, turbines


def speed_scores(speed: pd.Series, farms: pd.DataFrame) -> list[str]:
    """Format the bias, mean absolute error, correlation and bias on ridges of the speeds at the hubs."""
    error = speed / farms["implied_speed"] - 1
    correlation = f"{speed.corr(farms['implied_speed']):.2f}" if speed.nunique() > 1 else ""
    return [f"{error.mean():+.1%}", f"{error.abs().mean():.1%}", correlation, f"{error[farms['on_ridge']].mean():+.1%}"]


def study_scores(path: Path, farms: pd.DataFrame, turbines: pd.DataFrame, **map_keys: object) -> list[str]:
    """Format the scores of a fitted study's speeds, the coverage of its interval, and its net capacity factors."""
    study = geowind.load_study(path, map={"layers": ["mean_speed"], "losses": LOSSES, **map_keys})
    predicted = by_farm(geowind.predict_points(study, turbines), farms)
    inside = farms["implied_speed"].between(predicted["mean_speed_low_hub"], predicted["mean_speed_high_hub"])
    half_width = (predicted["mean_speed_high_hub"] - predicted["mean_speed_low_hub"]) / 2 / predicted["mean_speed_hub"]
    net = predicted["net_capacity_factor_hub"]
    return [
        *speed_scores(predicted["mean_speed_hub"], farms),
        f"{inside.mean():.0%}",
        f"{half_width.median():.1%}",
        f"{net.mean():.3f}, {net[farms['on_ridge']].mean():.3f}",
    ]


def main() -> None:
    """Print the scores of each study, of the atlas and of one speed everywhere."""
    farms, turbines = load_farms()
    rows = [
        ["all.yaml", *study_scores(ALL_STATIONS, farms, turbines)],
        ["all_with_atlas.yaml", *study_scores(WITH_ATLAS, farms, turbines)],
    ]
    with tempfile.TemporaryDirectory() as folder:
        built_in = geowind.write_sample(folder)
        geowind.fit(built_in)
        rows.append(["the built-in study", *study_scores(built_in, farms, turbines)])
    rows.append(["all.yaml with the law `log`", *study_scores(ALL_STATIONS, farms, turbines, height_law="log")])
    atlas_at_hub = farms["atlas_speed"] * (farms["hub_height_m"] / 100) ** 0.2
    rows.append(["the atlas at ¼°, exponent 0.2", *speed_scores(atlas_at_hub, farms), "", "", ""])
    constant = pd.Series(CONSTANT_SPEED, farms.index)
    rows.append([f"{CONSTANT_SPEED} m/s everywhere", *speed_scores(constant, farms), "", "", ""])

    on_ridge = farms["on_ridge"]
    header = ["bias", "mean absolute error", "r", f"bias on {on_ridge.sum()} ridges", "inside the interval"]
    print_table([f"{len(farms)} farms", *header, "its median half width", "net capacity factor: all, ridges"], rows)
    produced = farms["capacity_factor"]
    print(f"They make {produced.mean():.3f}, and {produced[on_ridge].mean():.3f} on ridges.")


if __name__ == "__main__":
    main()
