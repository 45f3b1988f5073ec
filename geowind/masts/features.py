"""The features that say how alike two places on a site are."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from pydantic import PositiveFloat, PositiveInt

from geowind.core.entries import Source
from geowind.core.settings import Settings
from geowind.covariates.directional.flow import OPEN_COUNTRY, speed_up
from geowind.covariates.directional.lee import lee_factor
from geowind.covariates.directional.upwind import shelter
from geowind.covariates.landscape import ELEVATION, Survey
from geowind.covariates.names import evaluate, resolve
from geowind.models.training.features import encode
from geowind.rasters.pyramid import Moment

OWN_FEATURES = ("distance", "rix", "speedup", "shear", "time", "weibull")
"""The features that this package defines. Any other name is that of a covariate."""

GAINS = (0.3, 3.0)
"""The least and greatest factors of speed. Beyond them, the flow model means nothing."""

_FLOW_SCALE = 8000  # metres
_RIX_SCALE = 2000  # metres
_REFERENCE_HEIGHT = 10  # metres


class MastSettings(Settings):
    """The `masts` section of a study.

    Attributes
    ----------
    variant : str
        The method that makes the map: "gp", "knna", "knnb", "knnc", "idw" or "flow".
    height : float, optional
        The height of the map, and of the masts that state none, in metres. By default the map is at the height of the
        highest anemometer, and a mast that states none is at 10 m.
    roughness : float
        The roughness length of the flow model, in metres. If stated, its logarithmic profile is the height law.
    features : tuple of str
        Any of `OWN_FEATURES`, and any covariates.
    most_features : int
        The size of the largest set of features that the search for neighbours tries.
    speedup_grids : Entry, optional
        WAsP's speed-up grids, in place of the flow model and its lee.
    lee : bool
        Whether the flow model slows the wind behind steep ground.
    """

    variant: str = "gp"
    height: PositiveFloat | None = None
    roughness: PositiveFloat = OPEN_COUNTRY
    # The difference from the mean, and not the deviation: having no unit, that makes a knoll look like a summit.
    features: tuple[str, ...] = (*OWN_FEATURES, "elevation", "difference_from_mean_1000m", "shelter_1000m")
    most_features: PositiveInt = 4
    speedup_grids: Source | None = None
    lee: bool = True


def flow_factors(
    survey: Survey, scale: float, height: float, bearings: np.ndarray, settings: MastSettings
) -> np.ndarray:
    """Give the flow model's speed over the undisturbed speed at the same height.

    Parameters
    ----------
    survey : Survey
        The places.
    scale : float
        The terrain counts within half of this distance, in metres.
    height : float
        The height above the ground, in metres.
    bearings : numpy.ndarray
        Where the wind comes from, in degrees from true north.
    settings : MastSettings
        Gives the roughness, and whether the model has a lee.

    Returns
    -------
    numpy.ndarray
        (bearings, places) factors, not yet limited to `GAINS`.
    """
    linear = 1 + speed_up(survey, scale, height, bearings, settings.roughness)
    if not settings.lee:
        return linear
    return linear * lee_factor(survey, scale, height, bearings)


@dataclass(frozen=True)
class MastFeatures:
    """The features of some places, which may be masts, points or map cells.

    Attributes
    ----------
    features : dict of str to numpy.ndarray
        Each is (places, sectors, dimensions), with one sector if it does not depend on the direction. `distance` is
        always there, and holds the Earth-centred position in metres.
    gain : numpy.ndarray
        (places, sectors): the flow model's speed over the undisturbed speed at 10 m.
    profile : numpy.ndarray
        (places, 1): the part of `gain` that is due to the height alone.
    elevation : numpy.ndarray
        (places,) elevations of the ground in metres.
    by_sector : dict of str to numpy.ndarray
        (places, sectors, 1) values of the features that `features` holds as a mean of all directions. Only the
        Gaussian process reads them.
    """

    features: dict[str, np.ndarray]
    gain: np.ndarray
    profile: np.ndarray
    elevation: np.ndarray
    by_sector: dict[str, np.ndarray] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.gain)

    def take(self, rows: np.ndarray | slice) -> "MastFeatures":
        """Select some of the places.

        Parameters
        ----------
        rows : numpy.ndarray or slice
            Their indices.

        Returns
        -------
        MastFeatures
            Those places, in that order.
        """
        features = {name: values[rows] for name, values in self.features.items()}
        by_sector = {name: values[rows] for name, values in self.by_sector.items()}
        return MastFeatures(features, self.gain[rows], self.profile[rows], self.elevation[rows], by_sector)

    @staticmethod
    def join(parts: list["MastFeatures"]) -> "MastFeatures":
        """Put several sets of places end to end.

        Parameters
        ----------
        parts : list of MastFeatures
            Sets that have the same features and sectors.

        Returns
        -------
        MastFeatures
            All their places, in order.
        """
        features = {name: np.concatenate([part.features[name] for part in parts]) for name in parts[0].features}
        by_sector = {name: np.concatenate([part.by_sector[name] for part in parts]) for name in parts[0].by_sector}
        gain = np.concatenate([part.gain for part in parts])
        profile = np.concatenate([part.profile for part in parts])
        elevation = np.concatenate([part.elevation for part in parts])
        return MastFeatures(features, gain, profile, elevation, by_sector)


def _covariate(survey: Survey, name: str) -> np.ndarray:
    """Give a covariate as a (places, 1, dimensions) feature. One of classes has a dimension for each class."""
    covariates = resolve([name], survey.landscape)
    encoded = encode(covariates, evaluate(survey, covariates))
    return encoded.values.T[:, None]


@dataclass(frozen=True)
class MastFeatureBuilder:
    """Computes the features of any places on a site, in the same way as those of its masts.

    Attributes
    ----------
    settings : MastSettings
        Names the features, and sets up the flow model.
    sectors : int
        The number of direction sectors. It is 1 if the masts have no directions.
    heights : tuple of float
        The heights of the lowest and highest anemometers, in metres. The feature `shear` is taken between them.
    grids : list of str
        The sources that replace the flow model, one for each sector, if there are any.
    level_gain : callable, optional
        The height law, as the speed at a height over that at 10 m. It leads beyond `heights`. Between them, the profile
        starts as a logarithmic one, which the masts' own measurements correct.
    """

    settings: MastSettings
    sectors: int
    heights: tuple[float, float]
    grids: list[str] = field(default_factory=list)
    level_gain: Callable[[float], float] | None = None

    def build(self, survey: Survey, height: float) -> MastFeatures:
        """Compute the features of some places.

        Parameters
        ----------
        survey : Survey
            The places.
        height : float
            Their height above the ground, in metres.

        Returns
        -------
        MastFeatures
            `shear` is left out if all anemometers have one height. `time` and `weibull` depend on the wind, so they
            are left to the regression.
        """
        low, high = self.heights
        gain = self._gain(survey, height)
        features = {}
        for name in self.settings.features:
            if name == "speedup":
                features[name] = gain[..., None]
            elif name == "shear" and high > low:
                features[name] = self._shear_exponent(survey)
            elif name == "rix":
                three_cells = round(3 * survey.landscape.sources[ELEVATION].cell)
                features[name] = _covariate(survey, f"rix_{max(_RIX_SCALE, three_cells)}m")
            elif name not in OWN_FEATURES:
                features[name] = _covariate(survey, name)
        features["distance"] = survey.position.T[:, None]
        profile = np.full((len(gain), 1), self._profile(height))
        return MastFeatures(features, gain, profile, survey.elevation, self._shelter_by_sector(survey))

    def _bearings(self) -> np.ndarray:
        """Give the sectors' centres or, without directions, bearings whose mean stands for all winds."""
        if self.sectors > 1:
            return np.arange(self.sectors) * (360 / self.sectors)
        if self.settings.lee:
            return np.arange(0, 360, 30)
        return np.array([0, 90])  # linear flow is quadratic in the direction, so two are enough

    def _speedup(self, survey: Survey, height: float) -> np.ndarray:
        """Give the (places, sectors) factors of the terrain. Without directions, the one sector takes their mean."""
        factors = flow_factors(survey, _FLOW_SCALE, height, self._bearings(), self.settings)
        if self.grids:
            from_grids = np.array([survey.finest(survey.landscape.pyramid(name), Moment.MEAN) for name in self.grids])
            if self.sectors == 1:
                from_grids = from_grids.mean(axis=0)
            factors = np.where(np.isnan(from_grids), factors, from_grids)  # the flow model fills in beyond the grids
        if self.sectors == 1:
            factors = factors.mean(axis=0, keepdims=True)
        return np.clip(factors, *GAINS).T

    def _profile(self, height: float) -> float:
        """Give the speed at a height over that at 10 m, on level ground."""
        roughness = self.settings.roughness
        nearest = float(np.clip(height, *self.heights))
        if self.level_gain and height != nearest:
            return self._profile(nearest) * self.level_gain(height) / self.level_gain(nearest)
        return np.log1p(height / roughness) / np.log1p(_REFERENCE_HEIGHT / roughness)

    def _gain(self, survey: Survey, height: float) -> np.ndarray:
        return self._speedup(survey, height) * self._profile(height)

    def _shear_exponent(self, survey: Survey) -> np.ndarray:
        """Give the flow model's (places, sectors, 1) power-law exponent between the lowest and highest anemometers."""
        low, high = self.heights
        speed_ratio = self._gain(survey, high) / self._gain(survey, low)
        return np.log(speed_ratio)[..., None] / np.log(high / low)

    def _shelter_by_sector(self, survey: Survey) -> dict[str, np.ndarray]:
        """Give (places, sectors, 1) angles to the horizon, for each feature that is the shelter of all directions."""
        shelters = {}
        for name in self.settings.features:
            match = re.fullmatch(r"shelter_(\d+)m", name)
            if match and self.sectors > 1:
                angles = [shelter(bearing, survey, float(match[1])) for bearing in self._bearings()]
                shelters[name] = np.transpose(angles)[..., None]
        return shelters
