"""The wind on open water: each buoy held out in turn, and what the corrections do to the open ocean.

Run `geowind fit` on benchmarks/canada/all.yaml first. With a file name, it also draws three waters there.
"""

import json
import sys
import tempfile

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import rasterio

import geowind

from timing import CANADA, SHARED, print_table

ALL_STATIONS = CANADA.with_name("all.yaml")
WATERS = {
    "Gulf of St Lawrence": (-68, 44.5, -56, 51.5),
    "Salish Sea": (-128, 47, -122, 50.8),
    "Lake Superior": (-92.5, 45, -83, 49.5),
}


def print_buoys() -> None:
    """Print each buoy's mean speed at 10 m in its own months, and what the others and the raster predict."""
    sea = json.loads((geowind.load_study(ALL_STATIONS).output / "validation.json").read_text())["sea"]
    rows = [
        [name, f"{mean['observed']:.2f}", f"{mean['held_out']:.2f}", f"{mean['held_out'] / mean['observed'] - 1:+.1%}"]
        for name, mean in sea["by_station"].items()
    ]
    print_table(["buoy", "observed", "held out", "error"], rows)
    print(f"RMSE {sea['rmse']:.2f} m/s; {sea['coverage']:.0%} inside the interval.\n")


def print_open_ocean() -> None:
    """Compare the map with COADS itself in cells of one degree, by the share of land within 100 km."""
    lon, lat = (axis.ravel() for axis in np.meshgrid(np.arange(-145.5, -48), np.arange(39.5, 66)))
    cells = pd.DataFrame({"lon": lon, "lat": lat})
    with rasterio.open(SHARED / "sea/coads_speed_monthly.tif") as raster:
        cells["coads"] = [values[0] for values in raster.sample(zip(lon, lat, strict=True))]
    water = geowind.covariates_at(ALL_STATIONS, cells, ["water_share_20000m", "water_share_200000m"])
    cells["wide"] = water["water_share_200000m"]
    cells = cells[(water["water_share_20000m"] > 0.999) & (cells["coads"] > 0)].copy()
    cells["mapped"] = geowind.predict_points(ALL_STATIONS, cells)["mean_speed"]
    rows = []
    for name, part in cells.groupby(np.where(cells["wide"] > 0.99, "no land within 100 km", "some land")):
        differences = part["mapped"] - part["coads"]
        figures = differences.mean(), np.sqrt((differences**2).mean()), part["mapped"].corr(part["coads"])
        rows.append([name, len(part), *(f"{figure:.2f}" for figure in figures)])
    print_table(["against COADS", "cells", "bias", "RMS difference", "r"], rows)


def draw_waters(path: str) -> None:
    """Draw the mean speed at 10 m and at 100 m, in which to look for steps and squares."""
    grid = dict(geowind.load_study(ALL_STATIONS).grid) | {"offshore_km": 200}
    study = geowind.load_study(ALL_STATIONS, grid=grid, map={"layers": ["mean_speed", "mean_speed_100m"]})
    figure, axes = plt.subplots(2, len(WATERS), figsize=(20, 11), layout="constrained")
    for column, (title, bounds) in zip(axes.T, WATERS.items(), strict=True):
        with tempfile.TemporaryDirectory() as folder:
            layers = geowind.make_map(study, f"{folder}/wind.zarr", bounds=bounds).load()
        for axis, name in zip(column, study.map.layers, strict=True):
            figure.colorbar(axis.imshow(layers[name], cmap="turbo", interpolation="nearest"), shrink=0.6)
            axis.set(title=f"{title}: {name}", xticks=[], yticks=[])
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    print_buoys()
    print_open_ocean()
    if len(sys.argv) > 1:
        draw_waters(sys.argv[1])
