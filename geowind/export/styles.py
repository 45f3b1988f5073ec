"""The colours of the layers, and the style file that QGIS loads by itself from beside a GeoTIFF."""

from collections.abc import Mapping
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from geowind.mapping.layers import Layer

_COLOUR_MAPS_BY_PREFIX = {
    "power_density": "inferno",
    "annual_energy": "inferno",
    "net_energy": "inferno",
    "capacity_factor": "plasma",
    "net_capacity_factor": "plasma",
    "dissimilarity": "magma_r",
    "applicable": "cividis",
    "built_in_share": "magma_r",
    "sea_wind_share": "magma_r",
    "calm_fraction": "cividis",
    "aspect": "twilight",
    "prevailing_direction": "twilight",
    "energy_direction": "twilight",
    "extreme_speed": "magma",
}
_SHOWN_LEVELS = {"probability": 0.5, "sector": 270, "return_period": 50, "month": 1, "hour": 14}
_SHOWN_SPEED = 5  # in m/s
_RAMP_STANDARD_DEVIATIONS = 2.5
_RAMP_STOPS = 9
_OUR_FIRST_TAG = b'<qgis version="3.22" styleCategories="Symbology">'


def colour_map(name: str) -> str:
    """Choose a perceptually uniform colour map for a layer.

    Parameters
    ----------
    name : str
        The layer's name.

    Returns
    -------
    str
        The name of a Matplotlib colour map.
    """
    for prefix, colours in _COLOUR_MAPS_BY_PREFIX.items():
        if name.startswith(prefix):
            return colours
    return "viridis"


def shown_band(layer: Layer) -> int:
    """Choose the band of a layer that is shown first.

    Parameters
    ----------
    layer : Layer
        The layer.

    Returns
    -------
    int
        Counted from 0, the band nearest to the median, to 5 m/s, to the west, or to a return period of 50 years.
    """
    if not layer.levels:
        return 0
    wanted_level = _SHOWN_LEVELS.get(layer.dimension or "", _SHOWN_SPEED)
    return int(np.abs(np.array(layer.levels) - wanted_level).argmin())


def is_restyled(path: Path) -> bool:
    """Say whether a style is the user's own. QGIS writes one over ours with "Save as default".

    Parameters
    ----------
    path : Path
        A .qml file, which may not exist.

    Returns
    -------
    bool
        Whether it exists and geowind did not write it.
    """
    return path.exists() and not path.read_bytes().startswith(_OUR_FIRST_TAG)


def write_style(path: Path, layer: Layer, statistics: Mapping[str, float]) -> None:
    """Write a QGIS style that colours one band of a layer.

    Parameters
    ----------
    path : Path
        The .qml file.
    layer : Layer
        The layer.
    statistics : mapping of str to float
        The statistics of the stored values of its `shown_band`. It is empty if that band has no value.
    """
    low, high = _ramp_limits(layer, statistics)
    if layer.classes:
        stops = np.arange(low, high + 1)
        ramp_type = "EXACT"
    else:
        stops = np.linspace(low, max(high, low + 1e-6), _RAMP_STOPS)
        ramp_type = "INTERPOLATED"

    root = Element("qgis", version="3.22", styleCategories="Symbology")
    pipe = SubElement(root, "pipe")
    renderer = SubElement(
        pipe,
        "rasterrenderer",
        classificationMin=f"{low:.6g}",
        classificationMax=f"{stops[-1]:.6g}",
        type="singlebandpseudocolor",
        band=str(shown_band(layer) + 1),
        opacity="1",
    )
    shader = SubElement(renderer, "rastershader")
    ramp = SubElement(shader, "colorrampshader", colorRampType=ramp_type, clip="0")
    colours = colormaps[colour_map(layer.name)](np.linspace(0, 1, len(stops)))
    for value, colour in zip(stops, colours, strict=True):
        label = f"{value:.3g} {layer.units}".removesuffix(" 1").removesuffix(" class")
        SubElement(ramp, "item", value=f"{value:.6g}", color=to_hex(colour), alpha="255", label=label)
    ElementTree(root).write(path, "utf-8")


def _ramp_limits(layer: Layer, statistics: Mapping[str, float]) -> tuple[float, float]:
    """Choose the ends of the colour ramp. They are in real units, since QGIS applies the scale factor first."""
    if layer.name.endswith("_direction") and layer.units == "degree":
        return 0, 360  # the ramp is a circle
    if layer.name in ("built_in_share", "sea_wind_share"):
        return 0, 1  # it is 0 nearly everywhere, so its spread says nothing
    minimum = statistics.get("minimum", 0)
    maximum = statistics.get("maximum", 1)
    if layer.classes:
        first_class = 0 if layer.name == "applicable" else min(minimum, 1)
        return first_class, max(maximum, 1)
    step = layer.step or 1
    mean = statistics.get("mean", 0)
    spread = _RAMP_STANDARD_DEVIATIONS * statistics.get("stddev", 0)
    return max(minimum, mean - spread) * step, min(maximum, mean + spread) * step
