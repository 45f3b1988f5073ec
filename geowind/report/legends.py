"""Colour scales that begin and end on round numbers, for the report and the viewer."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.ticker import MaxNLocator

from geowind.export.styles import colour_map
from geowind.mapping.layers import Layer
from geowind.report.plots import readable

_SHOWN_PERCENTILES = (1, 99)
_COLOURS_IN_A_LEGEND = 64


def round_ticks(layer: Layer, values: np.ndarray) -> list[float]:
    """Choose round numbers that span all but the rarest values of a layer.

    Parameters
    ----------
    layer : Layer
        The layer.
    values : numpy.ndarray
        A sample of its values, in its own units. NaN is ignored.

    Returns
    -------
    list of float
        Two or more evenly spaced numbers. The first and the last are the ends of the colour scale.
    """
    if layer.units == "degree":
        return [0.0, 90.0, 180.0, 270.0, 360.0]
    values = values[np.isfinite(values)]
    if layer.classes or layer.name in ("built_in_share", "sea_wind_share") or not values.size:
        return [0.0, float(values.max(initial=1))]
    low, high = np.percentile(values, _SHOWN_PERCENTILES)
    high = max(high, low + 4 * (layer.step or 1 / 32))
    ticks = MaxNLocator(nbins=5 if "_index_by_" in layer.name else 7, steps=[1, 2, 5, 10]).tick_values(low, high)
    return [float(f"{tick:.10g}") for tick in ticks]


def colours(layer: Layer, count: int) -> np.ndarray:
    """Give a layer's colours, from its lowest value to its highest.

    Parameters
    ----------
    layer : Layer
        The layer.
    count : int
        How many colours to give.

    Returns
    -------
    numpy.ndarray
        Bytes of red, green and blue, of shape (count, 3).
    """
    return colormaps[colour_map(layer.name)](np.linspace(0, 1, count), bytes=True)[:, :3]


def describe_layer(layer: Layer) -> dict[str, Any]:
    """Give what a page needs to name a layer, to list its bands and to draw its legend.

    Parameters
    ----------
    layer : Layer
        The layer.

    Returns
    -------
    dict
        Plain values, ready for JSON.
    """
    return {
        "name": layer.name,
        "title": layer.title,
        "units": readable(layer.units),
        "height": layer.height,
        "dimension": layer.dimension,
        "levels": layer.levels,
        "columns": layer.columns,
        "classes": layer.classes,
        "colours": colours(layer, _COLOURS_IN_A_LEGEND).tolist(),
    }
