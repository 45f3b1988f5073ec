"""A fitted wind model: features in, the distribution of speed out."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from geowind.core.errors import GeowindError, listing
from geowind.distributions.cells import CellDistributions
from geowind.models.base import Features, Predictor, Saved, Training
from geowind.models.features import covariate_of, filled

_MOST_CALM = 0.9


@dataclass(frozen=True)
class WindModel(Saved, kind="wind_model"):
    """`typical` names the features used, with the value that fills a gap in each.

    `spacing` is the lattice, in metres, on which a map evaluates the predictor's spatial fields.
    """

    predictor: Predictor
    probabilities: tuple[float, ...]
    typical: Mapping[str, float]
    spacing: float

    @property
    def covariates(self) -> list[str]:
        return list(dict.fromkeys(map(covariate_of, self.typical)))

    def predict(self, features: Features, fields: np.ndarray) -> CellDistributions:
        if missing := [name for name in self.typical if name not in features.names]:
            raise GeowindError(f"The model needs the covariates {listing(missing)}. Add them to its input.")
        outputs = self.predictor.predict(filled(features, self.typical), fields)
        # Quantiles modelled one by one may cross; sorting them never increases the error (Chernozhukov et al. 2010).
        quantiles = np.sort(outputs[:-1].astype(np.float32), axis=0)
        return CellDistributions(quantiles, np.clip(outputs[-1], 0, _MOST_CALM), tuple(self.probabilities))

    def at(self, data: Training) -> CellDistributions:
        return self.predict(data.features, self.predictor.spatial(data.position))
