"""The wind layers."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator

from geowind.core.settings import Settings
from geowind.covariates.landscape import Survey
from geowind.covariates.names import evaluate
from geowind.distributions.cells import CellDistributions
from geowind.mapping.layers import Layer
from geowind.mapping.products import Product, Stored
from geowind.models.features import encode
from geowind.models.saving import SavedModel
from geowind.stations.settings import Probabilities

SPEED_STEP, SHARE_STEP = 0.005, 0.0001
_CELLS_AT_ONCE = 8192  # so that a batch's arrays stay in the processor's cache


def _rising(speeds: tuple[float, ...]) -> tuple[float, ...]:
    if not speeds or not all(a < b for a, b in pairwise((0, *speeds))):
        raise ValueError("give rising, positive speeds in m/s.")
    return speeds


class MapSettings(Settings):
    kernel: Literal["birnbaum_saunders", "lognormal", "weibull"] = "birnbaum_saunders"
    speeds: Annotated[tuple[float, ...], AfterValidator(_rising)] = tuple(float(speed) for speed in range(1, 26))
    probabilities: Probabilities | None = None


@dataclass
class WindProduct(Product):
    saved: SavedModel
    settings: MapSettings

    def __post_init__(self) -> None:
        self.layers = list(self._formulas())

    def _formulas(self) -> dict[Layer, Callable[[CellDistributions], np.ndarray]]:
        kernel, speeds = self.settings.kernel, self.settings.speeds
        levels = self.settings.probabilities or self.saved.model.probabilities
        return {
            Layer("mean_speed", "m s-1", "Mean wind speed", SPEED_STEP): lambda wind: wind.moments[0],
            Layer("power_density", "W m-2", "Mean power density"): lambda wind: 0.6125 * wind.moments[1],
            Layer("speed_quantile", "m s-1", "Wind-speed quantile", SPEED_STEP, "probability", levels): (
                lambda wind: wind.quantile(levels)
            ),
            Layer("kernel_cdf", "1", "Share of hours at or below a speed", SHARE_STEP, "speed", speeds): (
                lambda wind: wind.kernel_cdf(kernel, speeds)
            ),
            Layer("kernel_bandwidth", "1", "Kernel bandwidth", SHARE_STEP): lambda wind: wind.bandwidth(kernel),
            Layer("weibull_scale", "m s-1", "Weibull scale of non-calm hours", SPEED_STEP): lambda wind: (
                wind.weibull_scale
            ),
            Layer("weibull_shape", "1", "Weibull shape of non-calm hours", 0.002): lambda wind: wind.weibull_shape,
            Layer("calm_fraction", "1", "Share of calm hours", SHARE_STEP): lambda wind: wind.calm,
        }

    def fill(self, survey: Survey, keep: np.ndarray, out: Stored) -> None:
        model, covariates = self.saved.model, self.saved.covariates_in(survey.landscape)
        features = encode(covariates, evaluate(survey, covariates, keep))
        fields = np.empty((0, len(keep)), np.float32)
        if model.predictor.field_count:
            fields = survey.smooth(model.predictor.spatial, model.spacing)[:, keep]
        formulas = self._formulas()
        for start in range(0, len(keep), _CELLS_AT_ONCE):
            batch = slice(start, start + _CELLS_AT_ONCE)
            wind = model.predict(features.take(batch), fields[:, batch])
            for layer in self.layers:
                layer.pack(formulas[layer](wind), keep[batch], out[layer.name])
