from typing import Annotated

import typer

import geowind
from geowind.cli import options


def command(
    study: options.StudyFile,
    recipes: Annotated[str | None, typer.Option(metavar="A,B", help="By default all but hourly_quantiles.")] = None,
    selectors: Annotated[str | None, typer.Option(metavar="A,B", help="By default all; 'none' skips them.")] = None,
) -> None:
    """Score recipes, selectors and distributions on the same folds."""
    loaded = geowind.load_study(study)
    tables = geowind.compare(
        loaded, options.parse_list(recipes), [] if selectors == "none" else options.parse_list(selectors)
    )
    for name, rows, columns, value in (
        ("recipes", "recipe", "scheme", "mean_speed_rmse"),
        ("recipes", "recipe", "scheme", "mean_quantile_r2"),
        ("distributions", "distribution", "recipe", "d"),
        ("selectors", "selector", "regressor", "mean_quantile_r2"),
    ):
        if name in tables:
            print(f"{value}\n{tables[name].pivot_table(value, rows, columns, sort=False).round(3).to_string()}\n")
    print(f"The tables, paired tests and a plot are in {loaded.output / 'compare'}")
