"""From a study's choice of height law to a factor at each place."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from geowind.core.errors import GeowindError
from geowind.core.settings import Settings
from geowind.covariates.landscape import LAND_COVER, Cover, Landscape, Survey
from geowind.covariates.windows import window_means
from geowind.distributions.height import log_law, power_law, roughness_exponent, shear_exponent
from geowind.rasters.pyramid import Moment

_OPEN_COUNTRY = 0.03  # the roughness length where land cover has a gap
_FOOTPRINT = 4000.0  # about the width of the ground that shapes the profile up to a hub


class HeightLaw(Settings):
    """`atlas` maps two heights to the names of two extra rasters. `exponent` also fills their gaps."""

    law: Literal["auto", "log", "power", "roughness", "atlas"] = "auto"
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

    def chosen(self, landscape: Landscape) -> str:
        """The law to use; refuses one whose sources are missing."""
        law = self.law
        if law == "auto":
            stated = "exponent" in self.model_fields_set or LAND_COVER not in landscape.sources
            law = "atlas" if self.atlas else "power" if stated else "log"
        for source in {"atlas": self.atlas.values(), "power": ()}.get(law, (LAND_COVER,)):
            if source not in landscape.sources:
                raise GeowindError(f"The height law '{law}' needs the source `{source}`. Add it, or use `power`.")
        return law

    def factors(self, survey: Survey, heights: tuple[float, ...]) -> list[np.ndarray]:
        """Speed at each height over speed at 10 m."""
        landscape, law = survey.landscape, self.chosen(survey.landscape)
        exponent = np.full(survey.places.size, self.exponent, np.float32)
        if law == "atlas":
            low, high = sorted(self.atlas)
            speeds = [survey.finest(landscape.pyramid(self.atlas[height]), Moment.MEAN) for height in (low, high)]
            found = shear_exponent(speeds[0], speeds[1], (low, high))
            exponent = np.where(np.isfinite(found), found, exponent)
        elif law != "power":
            channels = [Cover.LOG_ROUGHNESS, Cover.FOREST]
            roughness, forest = window_means(survey, landscape.pyramid(LAND_COVER), channels, _FOOTPRINT)
            roughness = np.nan_to_num(roughness, nan=np.log(_OPEN_COUNTRY))
            if law == "log":
                return [log_law(height, roughness, np.nan_to_num(forest)) for height in heights]
            exponent = roughness_exponent(roughness)
        return [power_law(height, exponent) for height in heights]
