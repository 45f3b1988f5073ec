"""From a study's choice of height law to the wind at any height of each place.

`HeightLaw` is what the study says, `Law` is the law that follows from it, and `Profiles` is that law at some places.
`docs/turbines.md` describes each law.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from geowind.core.errors import GeowindError
from geowind.core.settings import Settings
from geowind.covariates.landscape import ELEVATION, LAND_COVER, LAND_WATER, ROLES, Cover, Landscape, Survey, Water
from geowind.covariates.neighbourhoods.windows import window_means
from geowind.distributions.cells import CellDistributions
from geowind.distributions.height import (
    LOWEST_MAST,
    STATION_HEIGHT,
    WATER_ROUGHNESS,
    anemometer_gain,
    log_law,
    power_law,
    roughness_exponent,
    shear_exponent,
)
from geowind.distributions.levels import PROBABILITIES
from geowind.distributions.shear import (
    FARMLAND_ROUGHNESS,
    FARMLAND_SHEAR,
    WATER_EXPONENT,
    Shear,
    crest_factor,
    surface_shear,
)
from geowind.rasters.pyramid import Moment

_OPEN_COUNTRY_ROUGHNESS = 0.03  # in metres, for where the land cover has a gap
_FOOTPRINT_METRES = 4000.0  # about the width of the ground that shapes the profile up to a hub
_FETCH_METRES = 20_000.0  # the profile of water reaches a hub some 10 km from the shore
_HILL_WIDTH_METRES = 5000.0
_ATLAS_WEIGHT = 1 / 3
_ATLAS_FACTOR_LIMITS = (0.5, 1.5)
_LOWERING_ITERATIONS = 12


class HeightLaw(Settings):
    """The key `map.height_law` of a study. The name of a law alone may stand for it.

    Attributes
    ----------
    law : str
        The name of a law, or "auto" to have one chosen.
    exponent : float
        The exponent of the law "power". It also fills the gaps in the rasters of the law "atlas".
    atlas : dict of float to str
        For two heights in metres, the names of the extra rasters that hold the mean speed there.
    """

    law: Literal["auto", "stability", "log", "power", "roughness", "atlas"] = "auto"
    exponent: float = Field(1 / 7, ge=0, le=1)
    atlas: dict[PositiveFloat, str] = {}  # noqa: RUF012 (pydantic copies defaults)

    @model_validator(mode="before")
    @classmethod
    def _named(cls, given: object) -> object:
        return {"law": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _two_rasters(self) -> Self:
        if (self.law == "atlas" or self.atlas) and len(self.atlas) != 2:
            raise ValueError("name two of `extra_covariates` by their heights, as in atlas: {50: low, 100: high}.")
        return self

    def chosen(self, landscape: Landscape, first_release: bool = False) -> "Law":
        """Settle the law to use.

        Parameters
        ----------
        landscape : Landscape
            The study's rasters.
        first_release : bool
            Whether the model was fitted by the first release. Such a model keeps that release's meaning of "auto".

        Returns
        -------
        Law
            The law.

        Raises
        ------
        GeowindError
            If the law needs a source that the study lacks.
        """
        name = self._automatic(landscape, first_release) if self.law == "auto" else self.law
        atlas = {source: height for height, source in sorted(self.atlas.items())}
        if name == "stability":
            for source, entry in landscape.entries.items():
                if source not in ROLES and entry.height:
                    atlas[source] = entry.height

        needed: Iterable[str] = ()
        if name in ("atlas", "stability"):
            needed = atlas
        elif name in ("log", "roughness"):
            needed = (LAND_COVER,)
        for source in needed:
            if source not in landscape.sources:
                raise GeowindError(f"The height law '{name}' needs the source `{source}`. Add it, or use `power`.")
        narrowest_window = 3 * landscape.sources[ELEVATION].finest.cell
        return Law(name, self.exponent, atlas, max(_HILL_WIDTH_METRES, narrowest_window))

    def on_farmland(self, count: int) -> "Profiles":
        """Give the law at some places of a study that has no rasters, which are taken for level farmland."""
        if self.law == "power" or (self.law == "auto" and "exponent" in self.model_fields_set):
            return Profiles(Law("power", self.exponent, {}), np.full((1, count), self.exponent, np.float32))
        if self.law not in ("auto", "stability") or self.atlas:
            raise GeowindError("This `map.height_law` needs the study's rasters. Add them, or use `power`.")
        values = np.array([*FARMLAND_SHEAR, 0], np.float32)
        return Profiles(Law("stability", self.exponent, {}), np.repeat(values[:, None], count, axis=1))

    def _automatic(self, landscape: Landscape, first_release: bool) -> str:
        """Name the law that "auto" stands for."""
        if self.atlas:
            return "atlas"
        if "exponent" in self.model_fields_set:
            return "power"
        if first_release:
            return "log" if LAND_COVER in landscape.sources else "power"
        return "stability"


@dataclass(frozen=True)
class Law:
    """A height law that has been settled.

    Attributes
    ----------
    name : str
        "stability", "log", "power", "roughness" or "atlas".
    exponent : float
        The exponent of the law "power", and of the law "atlas" where its rasters have a gap.
    atlas : mapping of str to float
        The name of each raster of mean speed that the law uses, and its height in metres.
    hill_width : float
        The width of the window above whose mean a hill rises, in metres.
    """

    name: str
    exponent: float
    atlas: Mapping[str, float]
    hill_width: float = _HILL_WIDTH_METRES

    def profiles(self, survey: Survey) -> "Profiles":
        """Read what the law needs to know about some places.

        Parameters
        ----------
        survey : Survey
            The places, and the study's rasters.

        Returns
        -------
        Profiles
            The law at those places.
        """
        fixed_exponent = np.full(survey.places.size, self.exponent, np.float32)
        if self.name == "power":
            return Profiles(self, fixed_exponent[None])
        if self.name == "atlas":
            low_speed, high_speed = self._atlas_speeds(survey)
            heights = min(self.atlas.values()), max(self.atlas.values())
            exponent = shear_exponent(low_speed, high_speed, heights)
            return Profiles(self, np.where(np.isfinite(exponent), exponent, fixed_exponent)[None])
        if self.name == "stability":
            shear = surface_shear(_log_roughness(survey, _FOOTPRINT_METRES), _log_roughness(survey, _FETCH_METRES))
            atlas_speeds = self._atlas_speeds(survey)
            return Profiles(self, np.array([*shear, _rise(survey), *atlas_speeds], np.float32))

        cover = survey.landscape.pyramid(LAND_COVER)
        log_roughness, forest = window_means(survey, cover, [Cover.LOG_ROUGHNESS, Cover.FOREST], _FOOTPRINT_METRES)
        log_roughness = np.nan_to_num(log_roughness, nan=np.log(_OPEN_COUNTRY_ROUGHNESS))
        if self.name == "log":
            return Profiles(self, np.array([log_roughness, np.nan_to_num(forest)]))
        return Profiles(self, roughness_exponent(log_roughness)[None])

    def at_points(self, landscape: Landscape, lon: np.ndarray, lat: np.ndarray) -> "Profiles":
        """Read the law at some points, as if the ground were level."""
        return Profiles(self, landscape.at_points(lon, lat, lambda survey: self.profiles(survey).values), np.inf)

    def _atlas_speeds(self, survey: Survey) -> list[np.ndarray]:
        return [survey.finest(survey.landscape.pyramid(source), Moment.MEAN) for source in self.atlas]


NO_LAW = Law("power", 0.0, {})
"""The law for a map at 10 m alone. It reads no raster."""


def _log_roughness(survey: Survey, scale: float) -> np.ndarray:
    """Give the mean of ln z₀ over a window of `scale` metres. Without land cover, land is taken for farmland."""
    landscape = survey.landscape
    fallback = np.full(survey.places.size, np.log(FARMLAND_ROUGHNESS), np.float32)
    if LAND_WATER in landscape.sources:
        water_share = np.nan_to_num(window_means(survey, landscape.pyramid(LAND_WATER), [Water.ANY], scale)[0])
        fallback += water_share * np.float32(np.log(WATER_ROUGHNESS / FARMLAND_ROUGHNESS))
    if LAND_COVER not in landscape.sources:
        return fallback
    from_cover = window_means(survey, landscape.pyramid(LAND_COVER), [Cover.LOG_ROUGHNESS], scale)[0]
    return np.where(np.isnan(from_cover), fallback, from_cover)


def _rise(survey: Survey) -> np.ndarray:
    """Give the height of each place above the ground around it, in metres."""
    terrain = survey.landscape.pyramid(ELEVATION)
    return np.nan_to_num(survey.elevation - window_means(survey, terrain, [Moment.MEAN], _HILL_WIDTH_METRES)[0])


class Aloft(NamedTuple):
    """The wind at one height, at some places.

    Attributes
    ----------
    wind : CellDistributions
        The distributions, before `gain` is applied.
    gain : numpy.ndarray
        The factor by which every speed of `wind` is to be multiplied, of shape (places,).
    power : numpy.ndarray or float
        How a relative change at 10 m carries up: 1 % there is `power` % at this height.
    """

    wind: CellDistributions
    gain: np.ndarray
    power: np.ndarray | float = 1.0

    @property
    def mean(self) -> np.ndarray:
        """The mean speed at each place, in m/s."""
        return self.wind.moments[0] * self.gain


@dataclass(frozen=True)
class Profiles:
    """A height law at some places.

    Attributes
    ----------
    law : Law
        The law.
    values : numpy.ndarray
        Its parameters, of shape (parameters, places). For "log", the rows are ln z₀ and the share of forest. For
        "stability", they are the two fields of `Shear`, the rise of the ground, and then the speed of each atlas
        raster. The other laws have one row, the exponent.
    level_speed : numpy.ndarray or float
        The mean speed that the map would have at 10 m if the ground were level, in m/s. Only the excess over it can
        fade with height. By default, a hill has its full speed-up.
    """

    law: Law
    values: np.ndarray
    level_speed: np.ndarray | float = 0.0

    def take(self, places: np.ndarray | slice) -> "Profiles":
        """Select some of the places."""
        level_speed = self.level_speed[places] if isinstance(self.level_speed, np.ndarray) else self.level_speed
        return Profiles(self.law, self.values[:, places], level_speed)

    def towards_water(self, share: np.ndarray) -> "Profiles":
        """Move the shear to that of open water, as far as the speed at 10 m has already become the sea's."""
        if self.law.name != "stability" or not share.any():
            return self
        intercept, decline, *others = self.values
        values = [intercept + share * (WATER_EXPONENT - intercept), (1 - share) * decline, *others]
        return replace(self, values=np.array(values, np.float32))

    def lift(self, wind: CellDistributions, height: float) -> Aloft:
        """Carry the wind at 10 m to another height.

        Parameters
        ----------
        wind : CellDistributions
            The wind at 10 m at each place.
        height : float
            In metres above the ground.

        Returns
        -------
        Aloft
            The wind at that height. Only the law "stability" changes the shape of the distribution.
        """
        no_gain = np.ones_like(wind.calm)
        if height == STATION_HEIGHT:
            return Aloft(wind, no_gain)
        if self.law.name != "stability":
            return Aloft(wind, self._gain(height))
        shear = self._shear(wind)
        lifted = CellDistributions(shear.lift(wind.quantiles, height), wind.calm, wind.probabilities)
        return Aloft(lifted, no_gain, shear.power(height))

    def lower(self, wind: CellDistributions, height: float) -> CellDistributions:
        """Find the wind at 10 m that `lift` would carry to a wind that was measured higher up.

        Parameters
        ----------
        wind : CellDistributions
            The measured wind at each place.
        height : float
            The height of the measurement, in metres.

        Returns
        -------
        CellDistributions
            The wind at 10 m.
        """
        # The limit on the shear, and an atlas, make the shear depend on the answer, so the answer is iterated.
        lowered = wind
        for _ in range(_LOWERING_ITERATIONS):
            quantiles = self.lower_speeds(wind.quantiles, lowered, height)
            lowered = CellDistributions(quantiles, wind.calm, wind.probabilities)
        return lowered

    def wind_at_10m(self, speeds: np.ndarray, height: float, on_water: bool = False) -> CellDistributions:
        """Give the distribution at 10 m of one place, from a series at some height that may have gaps."""
        speeds = speeds[np.isfinite(speeds)]
        quantiles = np.quantile(speeds[speeds > 0], PROBABILITIES)[:, None]
        calm = np.mean(speeds == 0, keepdims=True)
        if height < LOWEST_MAST:
            return CellDistributions(quantiles * anemometer_gain(height, STATION_HEIGHT, on_water), calm, PROBABILITIES)
        return self.lower(CellDistributions(quantiles, calm, PROBABILITIES), height)

    def lift_speeds(self, speeds: np.ndarray, at_10m: CellDistributions, height: float) -> np.ndarray:
        """Carry single speeds up from 10 m, at places whose distribution at 10 m is known."""
        if self.law.name != "stability":
            return speeds * self._gain(height)
        with np.errstate(divide="ignore"):  # a calm stays a calm
            return self._shear(at_10m).lift(speeds, height)

    def lower_speeds(self, speeds: np.ndarray, at_10m: CellDistributions, height: float) -> np.ndarray:
        """Bring single speeds down to 10 m, at places whose distribution at 10 m is known.

        Parameters
        ----------
        speeds : numpy.ndarray
            In m/s. The last axis is the place.
        at_10m : CellDistributions
            The wind at 10 m at each place.
        height : float
            The height of the speeds, in metres.

        Returns
        -------
        numpy.ndarray
            The speeds at 10 m, in m/s.
        """
        if self.law.name != "stability":
            return speeds / self._gain(height)
        with np.errstate(divide="ignore"):  # a calm stays a calm
            return self._shear(at_10m).lower(speeds, height)

    def _gain(self, height: float) -> np.ndarray:
        """Give the speed at a height over that at 10 m, for the laws that treat all speeds alike."""
        if self.law.name == "log":
            log_roughness, forest_share = self.values
            return log_law(height, log_roughness, forest_share)
        return power_law(height, self.values[0])

    def _shear(self, wind: CellDistributions) -> Shear:
        """Give the shear of the law "stability". An atlas moves its exponent a third of the way to the atlas's own."""
        intercept, decline, rise = self.values[:3]
        with np.errstate(divide="ignore"):
            crest = crest_factor(rise, self.law.hill_width, wind.moments[0] / self.level_speed - 1)
        shear = Shear(intercept, decline).limited(wind.weibull_scale).times(crest)
        if not self.law.atlas:
            return shear
        own_exponent = np.maximum(shear.exponent(wind.weibull_scale), 1e-3)
        atlas_exponent = self._atlas_exponent(wind, own_exponent)
        factor = 1 + _ATLAS_WEIGHT * (atlas_exponent / own_exponent - 1)
        return shear.times(np.clip(factor, *_ATLAS_FACTOR_LIMITS))

    def _atlas_exponent(self, wind: CellDistributions, fallback: np.ndarray) -> np.ndarray:
        """Fit the exponent that leads from the mean speed V₁₀ at 10 m to the atlas's speeds V at their heights z.

        By least squares, it is Σ ln(z/10) ln(V/V₁₀) / Σ ln²(z/10). It is `fallback` where no raster has a speed.
        """
        sum_of_products, sum_of_squares = np.zeros((2, len(wind.calm)), np.float32)
        for height, speed in zip(self.law.atlas.values(), self.values[3:], strict=True):
            has_speed = speed > 0
            log_height_ratio = float(np.log(height / STATION_HEIGHT))
            sum_of_products += log_height_ratio * np.log(np.where(has_speed, speed / wind.moments[0], 1))
            sum_of_squares[has_speed] += np.float32(log_height_ratio**2)
        return np.where(sum_of_squares > 0, sum_of_products / np.maximum(sum_of_squares, 1e-6), fallback)
