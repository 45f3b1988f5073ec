"""Products: a set of layers and the way to compute them at any places. Maps and points share this one route."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geowind.covariates.landscape import Landscape, Survey
from geowind.covariates.names import evaluate, resolve
from geowind.mapping.layers import Layer

Stored = dict[str, np.ndarray]


class Product(ABC):
    """Holds no open file, so that it can be sent to a cluster's workers."""

    layers: Sequence[Layer]
    land_only = True

    @abstractmethod
    def fill(self, survey: Survey, keep: np.ndarray, out: Stored) -> None:
        """Write each layer's stored values, (bands, places), at the places whose indices are in `keep`."""

    def blank(self, size: int) -> Stored:
        return {layer.name: np.full((len(layer.columns), size), layer.fill, layer.dtype) for layer in self.layers}

    def wanted(self, survey: Survey) -> np.ndarray:
        return ~np.isnan(survey.elevation)

    def table(self, landscape: Landscape, lon: np.ndarray, lat: np.ndarray) -> pd.DataFrame:
        """A column a band and a row a point, with the very values that a map would store."""

        def work(survey: Survey) -> np.ndarray:
            out = self.blank(survey.places.size)
            if len(keep := np.flatnonzero(self.wanted(survey))):
                self.fill(survey, keep, out)
            return np.vstack([layer.unpack(out[layer.name]) for layer in self.layers])

        bands = [(name, float if layer.step else np.float32) for layer in self.layers for name in layer.columns]
        values = landscape.at_points(lon, lat, work)
        return pd.DataFrame({name: row.astype(kind) for (name, kind), row in zip(bands, values, strict=True)})


@dataclass
class CovariateProduct(Product):
    """Covariates as they are: over the sea too, and wherever their own source has a value."""

    layers: Sequence[Layer]
    land_only = False

    @classmethod
    def of(cls, names: Sequence[str], landscape: Landscape) -> "CovariateProduct":
        chosen = [(covariate.name, covariate.metric) for covariate in resolve(names, landscape)]
        return cls([Layer(name, metric.units, metric.meaning, classes=bool(metric.classes)) for name, metric in chosen])

    def wanted(self, survey: Survey) -> np.ndarray:
        return np.ones(survey.places.size, bool)

    def fill(self, survey: Survey, keep: np.ndarray, out: Stored) -> None:
        values = evaluate(survey, resolve([layer.name for layer in self.layers], survey.landscape), keep)
        for layer, row in zip(self.layers, values, strict=True):
            layer.pack(row, keep, out[layer.name])
