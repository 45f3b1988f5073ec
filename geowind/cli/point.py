"""`geowind point`: the wind and the energy at points."""

from pathlib import Path
from typing import Annotated, Any

import typer

import geowind
from geowind.cli import options


def command(
    study: options.StudyFile,
    points: Annotated[
        Path, typer.Option(metavar="CSV", help="A table with lon and lat; for turbines, also hub_height_m.")
    ],
    table: Annotated[Path, options.output("The table to write: .csv, .parquet or .gpkg.", "TABLE")],
    plot: Annotated[bool, typer.Option("--plot", help="Also draw the first 12 points, as a PNG beside it.")] = False,
    observed: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Score against this mean speed or capacity factor.")
    ] = None,
    losses: Annotated[
        float | None, typer.Option(metavar="SHARE", help="Of energy, such as 0.15; by default the study's.")
    ] = None,
) -> None:
    """Give every layer at each point, and the energy of each turbine. Observed values are scored and drawn."""
    from geowind.validation.observed import recognised_scores

    loaded = geowind.load_study(study)
    if losses is not None:
        loaded = geowind.load_study(loaded, map=dict(loaded.map) | {"losses": losses})
    picture = table.with_suffix(".png")
    outputs = [table, picture] if plot else [table]
    with options.writing_tables(loaded, outputs, points):
        wind = geowind.predict_points(loaded, points)
        scores = {observed: geowind.score_points(wind, observed)} if observed else recognised_scores(wind)
        options.save_table(wind, table)
        _print_energy(wind)
        if plot:
            _draw_points(wind, picture)
        for column, score in scores.items():
            _print_scores(column, score)
        scored_columns = [column for column, score in scores.items() if score["points"]]
        if scored_columns:
            _draw_scores(wind, scored_columns, table.with_suffix(".scores.png"))


def _print_energy(wind: Any) -> None:
    from geowind.turbines.hubs import total_energy

    if "annual_energy_hub" not in wind:
        return
    turbines, energy = total_energy(wind)
    totals = [f"{label} {megawatt_hours:,.0f} MWh a year" for label, megawatt_hours in energy.items()]
    print(f"{turbines:,.0f} turbines: {', '.join(totals)}")


def _print_scores(column: str, score: dict[str, Any]) -> None:
    print(f"{column} against the {score['quantity']}, at {score['points']} points:")
    if not score["points"]:
        return
    print(f"  bias {score['bias']:+.3f} ({score['relative_bias']:+.1%}), r {score['r']:.2f}")
    print(f"  mean absolute error {score['mae']:.3f} ({score['relative_mae']:.1%}), RMSE {score['rmse']:.3f}")
    if "interval_coverage" in score:
        print(f"  inside the 90 % interval: {score['interval_coverage']:.0%}")


def _draw_points(wind: Any, path: Path) -> None:
    from geowind.report.pages import save_figure
    from geowind.report.plots import plot_places

    save_figure(plot_places(wind), path)
    print(f"Drew {path}")


def _draw_scores(wind: Any, columns: list[str], path: Path) -> None:
    from geowind.report.pages import save_figure
    from geowind.report.plots import plot_pairs
    from geowind.validation.observed import paired

    pairs = [paired(wind, column) for column in columns]
    save_figure(plot_pairs(pairs), path)
    print(f"Drew {path}")
