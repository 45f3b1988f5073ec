"""The figure that goes with `geowind masts --validate`."""

import pandas as pd
from matplotlib.figure import Figure

from geowind.report.plots import ACCENT, INK, plot_observed


def plot_cross_prediction(table: pd.DataFrame, variant: str) -> Figure:
    """Each mast's mean speed against its prediction, and the spread of each variant's errors."""
    figure = Figure((14, 4.6), layout="constrained")
    scatter, *spreads = figure.subplots(1, 3)
    plot_observed(table.query("quantity == 'mean_speed' and variant == @variant"), scatter).set_title(variant)
    for axes, (quantity, part) in zip(spreads, table.groupby("quantity"), strict=True):
        axes.axvline(0, color="0.6", linewidth=1)
        for (name, kind), errors in part.groupby(["variant", "kind"], sort=False)["error_percent"]:
            label = f"{name}{'' if kind == 'left out' else ' (uses the mast)'}: {errors.abs().mean():.0f} %"
            axes.scatter(errors, [label] * len(errors), 16, color=INK if kind == "left out" else ACCENT, alpha=0.5)
        axes.invert_yaxis()
        axes.set_xscale("symlog", linthresh=100, linscale=2)
        ticks = [tick for tick in (-100, -50, 0, 50, 100, 1000) if tick <= 2 * part["error_percent"].max() + 50]
        axes.set_xticks(ticks, map(str, ticks))
        axes.set(title=str(quantity).replace("_", " "), xlabel="Error at each mast, %")
    return figure
