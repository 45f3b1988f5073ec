"""A fitted wind model: features in, the distribution of speed out."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from geowind.core.errors import GeowindError, listing
from geowind.distributions.cells import CellDistributions
from geowind.models.base import Features, Predictor, Saved, Training
from geowind.models.features import covariate_of, filled
from geowind.models.targets import Target
from geowind.models.trust import Trust


@dataclass(frozen=True)
class WindModel(Saved, kind="wind_model"):
    """`typical` names the features used, with the value that fills a gap in each.

    `spacing` is the lattice, in metres, on which a map evaluates the predictor's spatial fields.
    """

    predictor: Predictor
    target: Target
    typical: Mapping[str, float]
    spacing: float
    trust: Trust | None = None

    def calibrated(self) -> Trust:
        if self.trust is None:
            raise GeowindError("This model has not been validated, so it has no intervals. Use `geowind.fit`.")
        return self.trust

    @property
    def probabilities(self) -> tuple[float, ...]:
        return tuple(self.target.probabilities)

    @property
    def covariates(self) -> list[str]:
        return list(dict.fromkeys(map(covariate_of, self.typical)))

    def prepared(self, features: Features) -> Features:
        """The model's own features, without gaps."""
        if missing := [name for name in self.typical if name not in features.names]:
            raise GeowindError(f"The model needs the covariates {listing(missing)}. Add them to its input.")
        return filled(features, self.typical)

    def predict(self, features: Features, fields: np.ndarray) -> CellDistributions:
        outputs = self.predictor.predict(self.prepared(features), fields)
        return CellDistributions(*self.target.decode(outputs), self.probabilities)

    def at(self, data: Training) -> CellDistributions:
        return self.predict(data.features, self.predictor.spatial(data.position))
