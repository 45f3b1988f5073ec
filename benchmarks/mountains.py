"""The built-in knowledge of terrain: at Europe's summits, in the Rockies and on Mount Washington.

Run `geowind fit` on benchmarks/canada/all.yaml and rockies.yaml first. The name of one part, such as `summits`, runs
only that part.
"""

import sys
import tempfile
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from matplotlib.colors import LightSource
from matplotlib.figure import Figure
from pyproj import Geod

import geowind
from geowind.models.base import Training
from geowind.models.training.groups import site_groups
from geowind.models.training.placing import placed_by_elevation

import add_test_support  # noqa: F401
from europe import LOWLAND_RISE, RISE, SUMMIT_RISE, european_stations, european_study, european_training, teach
from timing import CANADA, print_table

# The FIPS codes of the countries in each part.
PARTS = {
    "Switzerland": ["SZ", "LS"],
    "Austria and Germany": ["AU", "GM"],
    "The Sudetes and Carpathians": ["PL", "EZ", "LO", "HU", "RO"],
    "Italy and the Balkans": ["IT", "RI", "GR", "MK", "MJ", "BK", "HR", "AL"],
    "Britain, France and Iberia": ["UK", "FR", "SP", "PO"],
}
ROCKIES = CANADA.with_name("rockies.yaml")
CREST_RISE = 450  # m above the mean of a 5 km window
SHOULDER_RISE = (100, 200)
PICTURE_BOUNDS = (-116.1, 50.9, -115.0, 51.45)  # the Bow valley
MOUNT_WASHINGTON = pd.DataFrame({"lon": [-71.3033], "lat": [44.2706]})


def described(data: Training) -> pd.DataFrame:
    """Give the table of stations, with each one's rise, site and position as placed."""
    placed = data.stations.table
    return european_stations().assign(
        rise=data.features.rows([RISE])[0],
        site=site_groups(data.position),
        placed_lon=placed["lon"].to_numpy(),
        placed_lat=placed["lat"].to_numpy(),
    )


def at_summits(folder: Path, stations: pd.DataFrame, **keys: object) -> pd.DataFrame:
    """Fit a study to the lowland stations among some, and compare its map with one station on each summit."""
    lowland = stations[stations["rise"] < LOWLAND_RISE]
    study = european_study(folder, lowland.loc[:, :"mean_speed"], **keys)
    geowind.fit(study)
    summits = stations[stations["rise"] > SUMMIT_RISE].drop_duplicates("site")
    mapped = geowind.predict_points(study, pd.DataFrame({"lon": summits["placed_lon"], "lat": summits["placed_lat"]}))
    inside = summits["mean_speed"].between(mapped["mean_speed_low"], mapped["mean_speed_high"])
    return pd.DataFrame({"error": np.log(mapped["mean_speed"] / summits["mean_speed"]), "inside": inside})


def summit_scores(found: pd.DataFrame) -> list[str]:
    """Format the bias and the mean absolute error in ln speed, and the share inside the interval."""
    return [f"{found['error'].mean():+.2f}", f"{found['error'].abs().mean():.3f}", f"{found['inside'].mean():.0%}"]


def summits(folder: Path) -> None:
    """Print the errors at the summits of each part of Europe, when neither the teacher nor the study has seen them."""
    data = european_training(folder / "europe")
    stations = described(data)
    taught = {}
    untaught = {}
    for part, countries in PARTS.items():
        in_part = stations["country_fips"].isin(countries)
        near_part = stations["site"].isin(stations["site"][in_part])
        slopes = teach(data.take(np.flatnonzero(~near_part)))
        with patch("geowind.models.fitting.built_in_slopes", return_value=slopes):
            taught[part] = at_summits(folder / part, stations[in_part])
        untaught[part] = at_summits(folder / part, stations[in_part], model={"mountains": False})
    taught["All"] = pd.concat(taught.values())
    untaught["All"] = pd.concat(untaught.values())
    scores = ["bias", "mean absolute error", "inside"]
    rows = [[part, len(found), *summit_scores(found), *summit_scores(untaught[part])] for part, found in taught.items()]
    print_table(["left out", "summits", *scores, *(f"{score}, `mountains: false`" for score in scores)], rows)


def crest_stations(folder: Path) -> None:
    """Print the held-out errors of the Swiss network, which has crest stations of its own."""
    data = european_training(folder / "europe")
    stations = described(data)
    slopes = teach(data.take(np.flatnonzero(~stations["country_fips"].isin(PARTS["Switzerland"]))))
    swiss = stations[stations["network"] == "swiss_daytime"]
    on_summit = (swiss["rise"] > SUMMIT_RISE).to_numpy()
    rows = []
    for mountains in (True, False):
        study = european_study(folder / "swiss", swiss.loc[:, :"mean_speed"], model={"mountains": mountains})
        with patch("geowind.models.fitting.built_in_slopes", return_value=slopes):
            held = geowind.fit(study).out_of_fold
        errors = np.log(held["mean_speed"] / held["observed_mean_speed"]).to_numpy()
        rows.append(
            [mountains, errors[on_summit].mean(), abs(errors[on_summit]).mean(), abs(errors[~on_summit]).mean()]
        )
    print_table(["Swiss network, `mountains`", "bias on summits", "mean absolute error there", "elsewhere"], rows)


def placing(folder: Path) -> None:
    """Round the exact Swiss positions to whole minutes, and print what placing by elevation gives back."""
    study = european_study(folder, european_stations().query("network == 'swiss_daytime'"))
    landscape = study.region().landscape
    exact = european_training(folder / "europe").stations
    exact = exact.take(exact.networks == "swiss_daytime")
    rounded_table = exact.table.assign(**{name: np.rint(exact.column(name) * 60) / 60 for name in ("lon", "lat")})
    rounded = type(exact)(rounded_table, exact.probabilities, exact.origin)
    placed = placed_by_elevation(rounded, landscape)
    moved = placed.table[["lon", "lat"]].ne(rounded_table[["lon", "lat"]]).any(axis=1)
    truth = geowind.covariates_at(study, exact.table[moved], [RISE])
    rows = []
    for name, stations in (("rounded", rounded), ("placed", placed)):
        found = geowind.covariates_at(study, stations.table[moved], [RISE])
        *_, metres = Geod(ellps="WGS84").inv(found["lon"], found["lat"], truth["lon"], truth["lat"])
        rows.append([name, f"{np.median(metres):.0f}", f"{(found[RISE] - truth[RISE]).abs().median():.0f}"])
    print_table([f"{moved.sum()} moved stations", "median metres from the true place", "error of the rise, m"], rows)


def rockies(folder: Path) -> None:
    """Print the wind on the crests and shoulders of the Rockies, and draw a part of the map beside its DEM."""
    study = geowind.load_study(ROCKIES)
    rng = np.random.default_rng(0)
    places = pd.DataFrame({"lon": rng.uniform(-117.5, -114, 200_000), "lat": rng.uniform(49.3, 52.2, 200_000)})
    rise = geowind.covariates_at(study, places, ["difference_from_mean_5000m"])["difference_from_mean_5000m"]
    wind = geowind.predict_points(study, places)
    kinds = {"crests": rise > CREST_RISE, "shoulders": rise.between(*SHOULDER_RISE), "valleys": rise < -200}
    layers = ["mean_speed", "mean_speed_100m", "built_in_share", "applicable"]
    means = {kind: wind.loc[chosen, layers].mean() for kind, chosen in kinds.items()}
    print_table(["The Rockies", "places", *layers], [[kind, kinds[kind].sum(), *means[kind]] for kind in kinds])
    print(f"Crests over shoulders at 100 m: {means['crests'].iloc[1] / means['shoulders'].iloc[1] - 1:+.1%}\n")

    mapped = geowind.make_map(study, folder / "wind.zarr", bounds=PICTURE_BOUNDS)
    elevation = geowind.map_covariates(study, folder / "dem.zarr", ["elevation"], bounds=PICTURE_BOUNDS)["elevation"]
    figure = Figure(figsize=(16, 11), layout="constrained")
    shading = LightSource().hillshade(elevation.fillna(elevation.mean()).to_numpy(), dx=100, dy=100)
    for axes, layer in zip(figure.subplots(2, 2).flat, [elevation, *map(mapped.get, layers[:3])], strict=True):
        figure.colorbar(axes.imshow(layer, cmap="gist_earth" if layer is elevation else "viridis"), shrink=0.7)
        if layer is elevation:
            axes.imshow(shading, cmap="gray", alpha=0.3)
        axes.set(title=layer.name, xticks=[], yticks=[])
    figure.savefig(study.output / "rockies.png", dpi=100)
    print(f"Look at {study.output / 'rockies.png'}\n")


def mount_washington(_folder: Path) -> None:
    """Print what all.yaml gives on a summit that measures 15.1 m/s."""
    wind = geowind.predict_points(CANADA.with_name("all.yaml"), MOUNT_WASHINGTON)
    layers = ["mean_speed", "mean_speed_low", "mean_speed_high", "mean_speed_100m", "built_in_share", "applicable"]
    print_table(["", *layers], [["Mount Washington", *wind[layers].iloc[0]]])


if __name__ == "__main__":
    for part in (summits, crest_stations, placing, mount_washington, rockies):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            with tempfile.TemporaryDirectory() as scratch:
                part(Path(scratch))
