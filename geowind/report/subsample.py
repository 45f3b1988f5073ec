"""As much of a map as fits in the report, packed for its script."""

import base64
import math
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from geowind.distributions.cycles import CYCLES
from geowind.export.cog import cog_files, is_current, read_overview
from geowind.export.styles import shown_band
from geowind.export.view import View
from geowind.mapping.layers import Layer
from geowind.report.legends import describe_layer, round_ticks

_MOST_BYTES = 11_000_000
_MOST_SIDE = 1200
_MOST_VALUES = 24_000_000
_MISSING = -(2**30)
_ROSE_STEP = 0.002  # finer than a drawing shows
_INDEX_STEP = 0.01
_FLOAT_STEP = 1 / 32
_LEAST_OVERVIEW_STRIDE = 4
Arrays = dict[Layer, np.ndarray]


@dataclass(frozen=True)
class Subsample:
    """Evenly spaced cells of a map.

    Attributes
    ----------
    x, y : numpy.ndarray
        The centre of each column and of each row, in the map's CRS.
    spacing : float
        The distance between two of them, in metres.
    stride : int
        That distance in the map's cells.
    span : int
        How many of the map's cells each value is the mean of, along a side.
    filled : numpy.ndarray
        True at each row and column that has values.
    layers : list of dict
        Each layer's description, with the encoded values of its bands at those cells.
    """

    x: np.ndarray
    y: np.ndarray
    spacing: float
    stride: int
    span: int
    filled: np.ndarray
    layers: list[dict[str, Any]]

    def cells_of(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Give the column and the row of some places, counted from the north-west corner.

        Parameters
        ----------
        x, y : numpy.ndarray
            The places, in the map's CRS.

        Returns
        -------
        numpy.ndarray
            Fractional columns and rows, of shape (places, 2).
        """
        return np.column_stack([x - self.x[0], self.y[0] - y]) / self.spacing + 0.5


def encode(values: np.ndarray, step: float) -> str:
    """Pack values as text, which `decode` in `map.js` unpacks.

    Each value is rounded to whole steps, and stored as its difference from the one before. The first bytes of all the
    differences come first, then the second bytes, and so on, because they compress better that way.

    Parameters
    ----------
    values : numpy.ndarray
        One row of values, with NaN for a missing one.
    step : float
        Their precision.

    Returns
    -------
    str
        Base64 of deflated bytes.
    """
    steps = np.rint(np.nan_to_num(values) / step).clip(_MISSING + 1, -_MISSING - 1)
    steps = np.where(np.isnan(values), _MISSING, steps)
    changes: np.ndarray = np.diff(steps.astype(np.int64), prepend=0)
    unsigned = ((changes << 1) ^ (changes >> 63)).astype("<u4")  # zigzag: small changes of either sign stay small
    byte_planes = unsigned.view(np.uint8).reshape(-1, 4).T
    return base64.b64encode(zlib.compress(byte_planes.tobytes(), 4)).decode()


def subsample(view: View, geotiffs: Path | None) -> Subsample:
    """Take cells of a map or of its overviews, as close together as the page's size allows.

    Parameters
    ----------
    view : View
        The map.
    geotiffs : Path or None
        A folder to which it may have been exported.

    Returns
    -------
    Subsample
        The layers that the page needs.
    """
    top = max((layer.height or 0 for layer in view.layers if layer.dimension in CYCLES), default=0)
    layers = [layer for layer in view.layers if _is_shown(layer, top)] or view.layers
    first_stride, span, arrays = _read(view, layers, geotiffs)
    thinning = 1
    while True:
        thinned = {layer: values[:, ::thinning, ::thinning] for layer, values in arrays.items()}
        filled = np.isfinite(thinned[layers[0]][0])
        packed = [_packed(layer, values[:, filled]) for layer, values in thinned.items()]
        size = sum(len(band) for layer in packed for band in layer["bands"])
        if size <= _MOST_BYTES:
            break
        thinning = max(thinning + 1, int(thinning * math.sqrt(size / _MOST_BYTES)))
    stride = first_stride * thinning
    x, y = view.grid.lattice.centres(view.grid.window)
    to_centre = (span - 1) / 2 * view.grid.resolution
    spacing = view.grid.resolution * stride
    return Subsample(x[::stride] + to_centre, y[::stride] - to_centre, spacing, stride, span, filled, packed)


def _is_shown(layer: Layer, top: float) -> bool:
    """Of the layers by sector or by probability, the page needs only the rose, and of the cycles those at the `top`."""
    if layer.dimension in CYCLES:
        return layer.height == top
    return layer.dimension not in ("probability", "sector") or layer.name == "sector_frequency"


def _packed(layer: Layer, values: np.ndarray) -> dict[str, Any]:
    step = layer.step or _FLOAT_STEP
    if layer.dimension == "sector":
        step = _ROSE_STEP
    elif layer.dimension in CYCLES:
        step = _INDEX_STEP
    return describe_layer(layer) | {
        "band": shown_band(layer),
        "step": step,
        "ticks": round_ticks(layer, values[shown_band(layer)]),
        "bands": [encode(band, step) for band in values],
    }


def _read(view: View, layers: list[Layer], geotiffs: Path | None) -> tuple[int, int, Arrays]:
    """Give the stride of the cells that are read, how many of the map's cells each spans, and their values.

    A small map is read from its store. A large one is read from its GeoTIFFs' overviews, if they are current.
    """
    bands = sum(len(layer.columns) for layer in layers)
    height, width = view.grid.window.shape
    stride = math.ceil(max(height / _MOST_SIDE, width / _MOST_SIDE, math.sqrt(height * width * bands / _MOST_VALUES)))
    if geotiffs and stride >= _LEAST_OVERVIEW_STRIDE:
        multiple = 1 << max(stride.bit_length() - 2, 1)  # of an overview's cell, at most half the stride
        rounded = math.ceil(stride / multiple) * multiple
        if found := _from_overviews(view, layers, geotiffs, rounded):
            return rounded, *found
    return stride, 1, {layer: view.array(layer, stride) for layer in layers}


def _from_overviews(view: View, layers: list[Layer], geotiffs: Path, stride: int) -> tuple[int, Arrays] | None:
    """Give the overviews' factor and their cells at a stride of the map's; None if the GeoTIFFs cannot serve."""
    factor = math.gcd(stride, 1 << stride.bit_length())
    arrays = {}
    for layer, path in zip(layers, cog_files(geotiffs, layers), strict=True):
        if not is_current(path, view, layer, verify=False):
            return None
        values = read_overview(path, layer, factor)
        if values is None:
            return None
        arrays[layer] = values[:, :: stride // factor, :: stride // factor].copy()
    return factor, arrays
