"""The `model` section of a study: a named recipe, and the keys that override it."""

from typing import Any, Literal, Self

from pydantic import NonNegativeInt, PositiveFloat, PositiveInt, model_validator

from geowind.core.errors import suggestion
from geowind.core.settings import Settings, plain_keys
from geowind.models.training.selectors import SELECTORS

RECIPES: dict[str, dict[str, Any]] = {
    "default": {},
    "gaussian_process": {"regressor": "gaussian_process"},
    "paper": {"target": "quantiles", "selector": "mrmr", "regressor": "lightgbm"},
    "wpm": {"target": "weibull", "selector": "mrmr", "regressor": "lightgbm"},
    "linear": {"target": "quantiles", "selector": "mrmr", "regressor": "linear"},
    "regression_kriging": {"target": "quantiles", "selector": "mrmr", "regressor": "linear", "kriging": True},
    "hourly_quantiles": {"target": "quantiles", "selector": "mrmr", "regressor": "quantile_lightgbm", "search": 4},
    "idw": {"target": "quantiles", "regressor": "idw"},
}
"""The keys in which each named recipe differs from the defaults of `Recipe`."""
PROCESSES = ("ensemble", "gaussian_process")
"""The regressors that are built on a Gaussian process. Only they can learn from a station that has no quantiles."""
REGRESSORS = (*PROCESSES, "lightgbm", "quantile_lightgbm", "linear", "idw")


class Recipe(Settings):
    """How a model is learnt. The named recipe supplies each key that is not given.

    Attributes
    ----------
    recipe : str
        A name in `RECIPES`.
    covariates : tuple of str
        The names of covariates, or of sets of them.
    target : {"level_shape", "quantiles", "weibull"}
        The quantities to learn.
    selector : str
        How features are selected: "none", or a name in `SELECTORS`.
    regressor : str or object
        A name in `REGRESSORS`, or a scikit-learn regressor.
    kriging : bool
        Whether the kriged residuals are added to the regression.
    features : int or None
        The most features to select. By default their number is tuned.
    search : int
        The number of draws in the random search for LightGBM's options.
    neighbours : int
        The number of stations that inverse-distance weighting uses.
    power : float
        The power of distance in inverse-distance weighting.
    seed : int
        The seed of every random draw.
    mountains : bool
        Whether the built-in knowledge of terrain takes over where the stations do not reach.

    Notes
    -----
    The recipes `paper` and `wpm` follow Houndekindo and Ouarda (2023), but do not reproduce their models. The paper
    used XGBoost, with 1,000 draws of random search. These recipes use LightGBM, with 20 draws by default, and one
    search serves all targets. They also learn the non-calm hours and the calm fraction separately, and choose among
    geowind's own covariates.
    """

    recipe: str = "default"
    covariates: tuple[str, ...] = ("default",)
    target: Literal["level_shape", "quantiles", "weibull"] = "level_shape"
    selector: str = "none"
    regressor: Any = "ensemble"
    kriging: bool = False
    features: PositiveInt | None = None
    search: PositiveInt = 20
    neighbours: PositiveInt = 12
    power: PositiveFloat = 2.0
    seed: NonNegativeInt = 0
    mountains: bool = True

    @property
    def built_in(self) -> bool:
        """Whether the regressor is one of geowind's own. Only those can be saved."""
        return isinstance(self.regressor, str)

    @property
    def needs_quantiles(self) -> bool:
        """Whether the recipe can use only the stations that have a whole distribution."""
        return self.regressor not in PROCESSES or self.target != "level_shape" or self.kriging

    @property
    def knows_mountains(self) -> bool:
        """Whether the recipe uses the built-in knowledge of terrain, given a DEM that is fine enough."""
        return self.mountains and not self.needs_quantiles

    @model_validator(mode="after")
    def _check_choices(self) -> Self:
        if self.selector not in ("none", *SELECTORS):
            raise ValueError(f"unknown selector '{self.selector}'. {suggestion(self.selector, ('none', *SELECTORS))}")
        if self.regressor not in REGRESSORS and not hasattr(self.regressor, "fit"):
            raise ValueError(f"unknown regressor '{self.regressor}'. {suggestion(self.regressor, REGRESSORS)}")
        if self.regressor == "quantile_lightgbm" and self.target != "quantiles":
            raise ValueError("quantile_lightgbm learns quantiles. Set `target: quantiles`.")
        return self

    @model_validator(mode="before")
    @classmethod
    def _expand_name(cls, given: Any) -> Any:
        """Add the keys of the named recipe beneath those that were given. A bare name stands for a whole section."""
        if isinstance(given, str):
            given = {"recipe": given}
        if not isinstance(given, dict):
            return given
        overrides = {}
        for key, value in plain_keys(given).items():
            overrides[key] = value.lower() if isinstance(value, str) else value
        name = str(overrides.get("recipe", "default"))
        if name not in RECIPES:
            raise ValueError(f"unknown recipe '{name}'. {suggestion(name, RECIPES)}")
        return {**RECIPES[name], **overrides}
