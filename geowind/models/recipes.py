"""The `model` section of a study: a named recipe, and whatever it overrides."""

from typing import Any, Literal

from pydantic import NonNegativeInt, PositiveFloat, PositiveInt, model_validator

from geowind.core.errors import suggestion
from geowind.core.settings import Settings

RECIPES: dict[str, dict[str, Any]] = {
    "default": {},
    "paper": {},
    "idw": {"regressor": "idw"},
}


class Recipe(Settings):
    """How to learn. `docs/models.md` describes each key."""

    recipe: str = "default"
    covariates: tuple[str, ...] = ("default",)
    regressor: Literal["lightgbm", "idw"] = "lightgbm"
    features: PositiveInt | None = None
    search: PositiveInt = 20
    neighbours: PositiveInt = 12
    power: PositiveFloat = 2.0
    seed: NonNegativeInt = 0

    @model_validator(mode="before")
    @classmethod
    def _named(cls, given: Any) -> Any:
        given = {"recipe": given} if isinstance(given, str) else given
        if not isinstance(given, dict):
            return given
        name = str(given.get("recipe", "default"))
        if name not in RECIPES:
            raise ValueError(f"unknown recipe '{name}'. {suggestion(name, RECIPES)}")
        return {**RECIPES[name], **given}
