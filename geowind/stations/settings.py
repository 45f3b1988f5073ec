"""The `stations` section of a study."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, NonNegativeInt, model_validator

from geowind.core.entries import Source, SourceList
from geowind.core.settings import Settings
from geowind.distributions.levels import PROBABILITIES
from geowind.stations.pspline import EXCEEDANCE


def _rising(levels: tuple[float, ...]) -> tuple[float, ...]:
    if not levels or not all(a < b for a, b in pairwise((0, *levels, 1))):
        raise ValueError("give rising fractions between 0 and 1, such as [0.1, 0.5, 0.9].")
    return levels


Probabilities = Annotated[tuple[float, ...], AfterValidator(_rising)]


class StationSettings(Settings):
    records: SourceList = ()
    sites: Source | None = None
    summary: Source | None = None
    min_hours: NonNegativeInt = 4000
    probabilities: Probabilities = PROBABILITIES
    quantiles: Literal["empirical", "pspline"] = "empirical"
    calms: Literal["keep", "drop"] = "keep"
    exclude: tuple[str, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _the_splines_own_levels(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("quantiles") == "pspline":
            return {"probabilities": [round(1 - level / 100, 6) for level in EXCEEDANCE], **given}
        return given

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if bool(self.records) == bool(self.summary):
            raise ValueError("give either `records` (with `sites` if they lack positions) or `summary`.")
        if len(self.probabilities) < 3:
            raise ValueError("a distribution needs at least three `probabilities`. Add some.")
        return self
