"""What a family of covariates declares about each of its metrics."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from geowind.covariates.landscape import ELEVATION, LAND_COVER, LAND_WATER, Landscape, Survey

ANY_WATER = "water"


@dataclass(frozen=True)
class Metric:
    """`compute(survey, scale)` gives one value a place. A metric that is not `scaled` is passed a scale of 0.

    `reach` is how far from a place the metric looks, in scales, not counting a few cells of its pyramid level.
    `variant` makes the metric for a name with a second length before the scale, such as a height.
    """

    name: str
    units: str
    meaning: str
    compute: Callable[[Survey, float], np.ndarray]
    source: str | None = ELEVATION
    scaled: bool = True
    reach: float = 0.5
    classes: Mapping[int, str] | None = None
    variant: "Callable[[int], Metric] | None" = None

    def source_in(self, landscape: Landscape) -> str | None:
        """The name of the source that the metric reads, whether or not the landscape has it."""
        if self.source == ANY_WATER:
            return LAND_COVER if LAND_COVER in landscape.sources and LAND_WATER not in landscape.sources else LAND_WATER
        return self.source
