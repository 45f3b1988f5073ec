"""Comparing recipes, selectors and distributions on a study's own data."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from geowind.core.files import atomic_files, remove
from geowind.core.guard import has_mark, require_ours
from geowind.core.settings import validate
from geowind.models.recipes import RECIPES, Recipe
from geowind.models.training.selectors import SELECTORS
from geowind.steps.fit import fold_plan, training_data
from geowind.study.file import Study, StudyLike, load_study
from geowind.study.outputs import writing
from geowind.tables.writing import write_table
from geowind.validation.comparison import compare_recipes, compare_selectors

_SLOW_RECIPES = ("hourly_quantiles",)
# The keys of the study's `model` section that every recipe in a comparison takes over.
_SHARED_KEYS = {"covariates", "features", "search", "seed", "mountains"}
# Each file, with the bytes by which geowind recognises it as its own.
_FILES = {
    "recipes.csv": b"recipe,scheme,",
    "quantiles.csv": b"recipe,quantile,",
    "distributions.csv": b"recipe,distribution,",
    "paired_tests.csv": b"scheme,first,second,",
    "selectors.csv": b"selector,regressor,",
    "comparison.png": b"",
}


def compare(
    study: StudyLike, recipes: Sequence[str] | None = None, selectors: Sequence[str] | None = None
) -> dict[str, pd.DataFrame]:
    """Score several recipes, and several ways to select covariates, on the same stations and folds.

    The tables are also written to the folder `compare` of the study's output, as CSV files, with `comparison.png`. The
    study's own model is neither needed nor changed. Every recipe is fitted in every fold, so a full comparison takes
    many times as long as `fit`.

    Parameters
    ----------
    study : Study, str or Path
        The study. Its own recipe keeps all its settings. The others take its `covariates`, `features`, `search` and
        `seed`.
    recipes : sequence of str, optional
        Some of `default`, `gaussian_process`, `paper`, `wpm`, `linear`, `regression_kriging`, `hourly_quantiles` and
        `idw`. By default it is all of them, without the slow `hourly_quantiles` unless that is the study's own.
    selectors : sequence of str, optional
        Some of `stepwise`, `lasso`, `elastic_net`, `genetic`, `rfe`, `permutation`, `mrmr` and `mrmr_mi`. By default it
        is all of them. An empty list compares no selectors.

    Returns
    -------
    dict of str to pandas.DataFrame
        The tables, by name. Errors of speed are in m/s. A table that would be empty is left out.

        - `recipes`: one row for each `recipe` and `scheme`, with `mean_speed_rmse`, `mean_quantile_r2` and others.
        - `quantiles`: the errors for each `recipe` and `quantile`, in random folds.
        - `distributions`: the goodness of fit for each `recipe` and `distribution`, in random folds.
        - `paired_tests`: for each `scheme` and pair of recipes, the `rmse_ratio` of the `first` to the `second`, and
          the p-values `t_test_p` and `wilcoxon_p`.
        - `selectors`: the scores for each `selector` and `regressor`, and the number of `features` that it picked.

    Raises
    ------
    GeowindError
        If a recipe or a selector is unknown, or for any of the reasons for which `fit` raises.

    Examples
    --------
    >>> import geowind
    >>> model = {"covariates": ["elevation", "distance_to_sea", "latitude"]}
    >>> validation = {"folds": 3, "repeats": 1, "schemes": []}
    >>> study = geowind.load_study(geowind.write_sample("canada"), model=model, validation=validation)
    >>> tables = geowind.compare(study, recipes=["linear", "idw"], selectors=[])
    >>> tables["recipes"][["recipe", "scheme", "mean_speed_rmse"]].round(1)
       recipe  scheme  mean_speed_rmse
    0  linear  random              1.3
    1     idw  random              1.0
    """
    from geowind.report.comparison import plot_comparison

    study = load_study(study)
    shared_settings = study.model.model_dump(include=_SHARED_KEYS, exclude_defaults=True)
    recipes_by_name = _build_recipes(study, recipes, shared_settings)
    if selectors is None:
        selectors = SELECTORS
    for selector in selectors:
        validate(Recipe, {"selector": selector}, "--selectors")

    folder = study.output / "compare"
    marks = {folder / name: mark for name, mark in _FILES.items()}
    with writing(study, marks):
        require_ours(marks)
        region = study.region()
        data = training_data(study, region.landscape)
        plan = fold_plan(study, region, data)
        tables = compare_recipes(data, recipes_by_name, plan)
        if selectors:
            first_random_folds = plan["random"][0]
            tables["selectors"] = compare_selectors(data, shared_settings, selectors, first_random_folds)

        with atomic_files(folder) as scratch:
            for name, table in tables.items():
                write_table(table, scratch / f"{name}.csv")
            plot_comparison(tables).savefig(scratch / "comparison.png", dpi=110)
        # A table that only an earlier comparison had would be taken for part of this one.
        for path, mark in marks.items():
            if path.suffix == ".csv" and path.stem not in tables and has_mark(path, mark):
                remove(path)
    return tables


def _build_recipes(study: Study, names: Sequence[str] | None, shared_settings: Mapping[str, Any]) -> dict[str, Recipe]:
    own_name = study.model.recipe
    if not names:
        names = [name for name in RECIPES if name not in _SLOW_RECIPES or name == own_name]
    recipes = {}
    for name in names:
        if name == own_name:
            recipes[name] = study.model
        else:
            recipes[name] = validate(Recipe, {**shared_settings, "recipe": name}, "--recipes")
    return recipes
