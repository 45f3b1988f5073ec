"""Band statistics, gathered while tiles stream past."""

from typing import Any

import numpy as np

from geowind.core.compiled import kernel
from geowind.mapping.layers import Layer


class Statistics:
    """Of the stored values, as GDAL expects them: before the scale factor."""

    def __init__(self, layer: Layer) -> None:
        self.layer = layer
        self._sums = np.tile([0, 0, 0, np.inf, -np.inf], (len(layer.columns), 1))

    def add(self, values: np.ndarray) -> None:
        _accumulate(np.ascontiguousarray(values).reshape(len(values), -1), float(self.layer.fill), self._sums)

    def bands(self) -> list[dict[str, float]]:
        """An empty dictionary for a band with no value."""
        found = []
        for count, total, squares, low, high in self._sums.tolist():
            mean = total / max(count, 1)
            spread = max(squares / max(count, 1) - mean**2, 0) ** 0.5
            found.append({"minimum": low, "maximum": high, "mean": mean, "stddev": spread} if count else {})
        return found


@kernel
def _accumulate(values: Any, fill: float, sums: Any) -> None:
    for band in range(len(values)):
        count, total, squares, low, high = sums[band]
        for i in range(values.shape[1]):
            value = np.float64(values[band, i])
            if value != fill and value == value:
                count, total, squares = count + 1, total + value, squares + value * value
                low, high = min(low, value), max(high, value)
        sums[band, 0], sums[band, 1], sums[band, 2], sums[band, 3], sums[band, 4] = count, total, squares, low, high
