"""A fitted wind model, which turns features into the distribution of speed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from geowind.core.errors import GeowindError, listing
from geowind.distributions.cells import CellDistributions
from geowind.models.base import Features, Predictor, Saved, Training
from geowind.models.climate.cycles import CycleModel
from geowind.models.climate.extremes import ExtremeModel
from geowind.models.climate.roses import RoseModel
from geowind.models.mountains.knowledge import Mountains, Takeover
from geowind.models.sea import Sea
from geowind.models.training.features import covariate_of, fill_gaps
from geowind.models.training.mean_speed import LEAST_ROOT_RATIO, open_water_gain
from geowind.models.training.targets import LEAST_MEAN, Target
from geowind.models.uncertainty.intervals import Uncertainty
from geowind.stations.table import Stations


class Prediction(NamedTuple):
    """The wind at 10 m at some places, and what the built-in knowledge of terrain did to it."""

    wind: CellDistributions
    takeover: Takeover


@dataclass(frozen=True)
class WindModel(Saved, kind="wind_model"):
    """A fitted model of the wind at 10 m, as the reference network measures it in the reference period.

    Attributes
    ----------
    predictor : Predictor
        The regression.
    target : Target
        What the regression predicts, and how that becomes a distribution.
    typical : mapping of str to float
        The features that the model uses, each with the value that fills its gaps.
    spacing : float
        The spacing of the lattice on which a map evaluates the predictor's spatial fields, in metres.
    trust : Uncertainty or None
        The prediction interval and the area of applicability. It is None until the model has been validated. Read it
        through `calibrated`.
    offsets, noise : mapping of str to float
        Each network's offset from the reference network, and the standard deviation of its noise. Both apply to the
        root of mean speed, in √(m/s).
    maxima_line : tuple of float
        The slope and the intercept that relate ln mean speed to ln mean annual maximum.
    open_water : bool
        Whether speeds are raised over open water, by `open_water_gain`.
    roses : RoseModel or None
        The model of direction, if the study asked for sectors.
    extremes : ExtremeModel or None
        The model of annual maxima, if the study asked for return periods.
    mountains : Mountains or None
        The built-in knowledge of terrain, if the model uses it.
    cycles : CycleModel or None
        The model of months and hours, if the study asked for them.
    sea : Sea or None
        The wind on open water, if the study has `sea_wind` or stations on water. `predict` does not apply it.
    credence : numpy.ndarray
        The share of the usual weight that each training station was given. Only a Gaussian process has it.
    site_margin : float
        `Posterior.site_margin` in the root of mean speed. It is 0 for a recipe that cannot tell it.
    assumes_speed_up : bool
        Whether the height law takes every hill to have its full speed-up at 10 m, as it does in formats 1 to 3.
    """

    predictor: Predictor
    target: Target
    typical: Mapping[str, float]
    spacing: float
    trust: Uncertainty | None = None
    offsets: Mapping[str, float] = field(default_factory=dict)
    noise: Mapping[str, float] = field(default_factory=dict)
    maxima_line: tuple[float, ...] = ()
    open_water: bool = False
    roses: RoseModel | None = None
    extremes: ExtremeModel | None = None
    mountains: Mountains | None = None
    credence: np.ndarray = field(default_factory=lambda: np.empty(0))
    site_margin: float = 0.0
    assumes_speed_up: bool = True
    cycles: CycleModel | None = None
    sea: Sea | None = None

    def calibrated(self) -> Uncertainty:
        """Give the model's calibrated uncertainty.

        Returns
        -------
        Uncertainty
            The prediction interval and the area of applicability.

        Raises
        ------
        GeowindError
            If the model has not been validated.
        """
        if self.trust is None:
            raise GeowindError("This model has not been validated, so it has no intervals. Use `geowind.fit`.")
        return self.trust

    @property
    def probabilities(self) -> tuple[float, ...]:
        """The probability of each quantile that the model predicts."""
        return tuple(self.target.probabilities)

    @property
    def covariates(self) -> list[str]:
        """The names of the covariates from which the model's features are made, each given once."""
        features = list(self.typical)
        if self.extremes:
            features.extend(self.extremes.typical)
        if self.cycles:
            features.extend(self.cycles.typical)
        if self.mountains:
            features.extend(self.mountains.covariates)
        return list(dict.fromkeys(covariate_of(feature) for feature in features))

    def prepared(self, features: Features) -> Features:
        """Keep the features that the model uses, and fill their gaps.

        Parameters
        ----------
        features : Features
            The features at some places. They may include others.

        Returns
        -------
        Features
            The model's own features, with no NaN.

        Raises
        ------
        GeowindError
            If one of the model's features is missing.
        """
        missing = [name for name in self.typical if name not in features.names]
        if missing:
            raise GeowindError(f"The model needs the covariates {listing(missing)}. Add them to its input.")
        return fill_gaps(features, self.typical)

    @property
    def field_count(self) -> int:
        """The number of fields that `spatial` gives."""
        return self.predictor.field_count + bool(self.mountains)

    def spatial(self, position: np.ndarray) -> np.ndarray:
        """Compute all that depends on position alone, (fields, places), from Earth-centred metres, (3, places)."""
        fields = self.predictor.spatial(position)
        return np.vstack([fields, self.mountains.regional.spatial(position)]) if self.mountains else fields

    def predict(self, features: Features, fields: np.ndarray) -> CellDistributions:
        """Predict the distribution of speed at 10 m, as `predict_in_full` does."""
        return self.predict_in_full(features, fields).wind

    def predict_in_full(self, features: Features, fields: np.ndarray) -> Prediction:
        """Predict the wind from features that may have gaps, and from the result of `spatial` at the same places."""
        prepared = self.prepared(features)
        learnt_fields, other_fields = np.split(fields, [self.predictor.field_count])
        outputs = self.predictor.predict(prepared, learnt_fields)
        if self.mountains:
            (regional,) = other_fields
            root_mean = np.maximum(outputs[self.target.lead], LEAST_MEAN**0.5)
            takeover = self.mountains.take_over(features, regional, root_mean**2)
        else:
            takeover = self._no_takeover(features.size)
        quantiles, calm = self.target.decode(outputs)
        quantiles *= takeover.gain
        if self.open_water:
            quantiles *= open_water_gain(prepared)
        return Prediction(CellDistributions(quantiles, calm, self.probabilities), takeover)

    def _no_takeover(self, size: int) -> Takeover:
        """Leave the wind as it is. The speed over level ground gives a hill its full speed-up, or none."""
        level_speed = np.full(size, 0 if self.assumes_speed_up else np.inf, np.float32)
        return Takeover(np.zeros(size, np.float32), np.ones(size, np.float32), level_speed)

    def measuring_factors(self, stations: Stations, mapped: np.ndarray) -> np.ndarray:
        """Compute the factors that turn the map's speeds into those that some stations would measure.

        A station differs from the map by its network's offset, and by how windy its own years were.

        Parameters
        ----------
        stations : Stations
            The stations.
        mapped : numpy.ndarray
            The map's mean speed at each station, in m/s.

        Returns
        -------
        numpy.ndarray
            The factor for each station.
        """
        offsets = np.array([self.offsets.get(name, 0.0) for name in stations.networks])
        root_ratios = np.maximum(1 + offsets / np.sqrt(mapped), LEAST_ROOT_RATIO)
        return root_ratios**2 / stations.column("period_factor", 1)

    def at(self, data: Training) -> CellDistributions:
        """Predict the wind at 10 m at some stations, as the map has it. What they measured is not read."""
        return self.in_full_at(data).wind

    def in_full_at(self, data: Training) -> Prediction:
        """Do the same, and say what the built-in knowledge did there."""
        return self.predict_in_full(data.all_features, self.spatial(data.position))
