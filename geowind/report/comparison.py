"""The figure that goes with `geowind compare`."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure


def _dots(axes: Axes, table: pd.DataFrame, rows: str, series: str, value: str, label: str) -> None:
    names = list(table[rows].unique())
    for (name, part), marker in zip(table.groupby(series, sort=False), "osD^vP*X" * 9, strict=False):
        axes.plot(part[value], [names.index(row) for row in part[rows]], marker, label=name, alpha=0.85)
    axes.set(yticks=range(len(names)), yticklabels=names, xlabel=label, ylim=(len(names) - 0.5, -0.5))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False, fontsize="small")


def plot_comparison(tables: Mapping[str, pd.DataFrame]) -> Figure:
    """Recipes by scheme and by quantile, distributions by recipe, and selectors by regressor."""
    figure = Figure((13, 9), layout="constrained")
    recipes, quantiles, distributions, selectors = figure.subplots(2, 2).flat
    _dots(recipes, tables["recipes"], "recipe", "scheme", "mean_speed_rmse", "RMSE of mean speed, m/s")
    for name, part in tables["quantiles"].groupby("recipe", sort=False):
        quantiles.plot(
            part["quantile"].str.removeprefix("speed_q").astype(float), np.maximum(part["r2"], 0), ".-", label=name
        )
    quantiles.set(xlabel="Quantile, %", ylabel="R² in random folds (0 if negative)")
    quantiles.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False, fontsize="small")
    _dots(distributions, tables["distributions"], "distribution", "recipe", "d", "Kolmogorov–Smirnov D")
    if "selectors" in tables:
        _dots(selectors, tables["selectors"], "selector", "regressor", "mean_speed_rmse", "RMSE of mean speed, m/s")
    else:
        selectors.set_axis_off()
    return figure
