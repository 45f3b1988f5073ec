"""Draw the README's map.

python scripts/draw_canada.py demo/wind.zarr
"""

import sys
import textwrap
from pathlib import Path

from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

import geowind
from geowind.report import plot_map

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "canada.png"
TITLES = {
    "mean_speed": "Mean wind speed at 10 m",
    "mean_speed_100m": "Mean wind speed at 100 m",
    "dissimilarity": "How unlike any station a place is",
}


def main(store: str) -> None:
    """Draw three layers side by side, from the built-in study's store, above the credits of their sources."""
    wind = geowind.open_map(store)
    figure = Figure((16, 4.8), dpi=80, layout="constrained")
    for axes, (layer, title) in zip(figure.subplots(1, len(TITLES)), TITLES.items(), strict=True):
        values = wind[layer]
        if layer != "dissimilarity":
            plot_map(wind["applicable"], axes, cmap=ListedColormap(["0.85"]), add_colorbar=False, cbar_kwargs=None)
            values = values.where(wind["applicable"] == 1)
        plot_map(values, axes).set_title(title)
    credits = wind.attrs["credits"].replace("\n", "; ")
    figure.supxlabel(textwrap.fill(f"Grey is not applicable. {credits}", width=190), fontsize=7, color="0.4")
    figure.savefig(PICTURE)


if __name__ == "__main__":
    main(sys.argv[1])
