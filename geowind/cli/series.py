"""`geowind series`: hourly wind at places with no station."""

from pathlib import Path
from typing import Annotated, Any

import typer

import geowind
from geowind.cli import options
from geowind.core.errors import GeowindError

_METHODS = (
    "default, idw, duration-curve, lightgbm; reanalysis, atlas, constant-factor, quantile-mapping, lstm, transformer; "
    "mcp-linear, mcp-variance-ratio, mcp-lightgbm. With --validate, a list."
)
_PRINTED_SCORES = ["method", "stations", "correlation", "rmse", "bias", "overlap", "skill"]


def command(
    study: options.StudyFile,
    path: Annotated[Path | None, options.output("Parquet or CSV; with --bounds a .zarr.", "FILE")] = None,
    method: Annotated[str | None, typer.Option(metavar="M", help=_METHODS)] = None,
    points: options.PointsFile = None,
    bounds: options.BoundsText = None,
    resolution: options.Resolution = None,
    years: options.Years = None,
    neighbours: Annotated[int | None, typer.Option(min=1, metavar="N", help="For idw; tuned if not given.")] = None,
    power: Annotated[float | None, typer.Option(metavar="P", help="For idw; tuned if not given.")] = None,
    turbines: Annotated[
        bool, typer.Option("--turbines", help="Give the output in MW of the points' turbines, one column each.")
    ] = False,
    per_unit: Annotated[bool, typer.Option("--per-unit", help="The same, as shares of rated power.")] = False,
    validate: options.Validate = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Give hourly wind at places with no station, from neighbours or a corrected reanalysis."""
    from geowind.steps.series import write_power, write_series

    loaded = geowind.load_study(study)
    first_and_last_year = options.parse_years(years)
    settings = loaded.series.model_dump(exclude_unset=True)
    if neighbours is not None:
        settings["neighbours"] = neighbours
    if power is not None:
        settings["power"] = power
    loaded = geowind.load_study(loaded, series=settings)

    if validate:
        _validate(loaded, options.parse_list(method), path or loaded.output / "series_scores.csv")
        return
    if path is None or bool(points) == bool(bounds):
        raise GeowindError("Give -o with either --points or --bounds, or else --validate.")
    method = method or "default"
    if turbines or per_unit:
        if not points:
            raise GeowindError("--turbines and --per-unit need --points, with a hub_height_m for each.")
        rows = write_power(loaded, points, path, method, years=first_and_last_year, per_unit=per_unit)
        print(f"Wrote {rows:,} hours to {path}")
        return
    if points:
        rows = write_series(loaded, points, path, method, years=first_and_last_year)
        print(f"Wrote {rows:,} rows to {path}")
        return
    cube = geowind.map_series(
        loaded,
        path,
        method,
        bounds=options.parse_bounds(bounds),
        resolution=resolution,
        years=first_and_last_year,
        overwrite=overwrite,
    )
    print(f"Wrote {cube.sizes['time']:,} hours of {cube.sizes['x']} × {cube.sizes['y']} cells to {path}")


def _validate(study: Any, methods: list[str] | None, path: Path) -> None:
    """Score the methods, save the scores and their summary, and print the medians over all stations."""
    from geowind.series.validation import summarise_scores

    summary_path = path.with_suffix(f".summary{path.suffix}")
    with options.writing_tables(study, [path, summary_path]):
        scores = geowind.validate_series(study, methods)
        options.save_table(scores, path)
        summary = summarise_scores(scores)
        options.save_table(summary, summary_path)
    medians = summary.query("group == 'all'").filter(_PRINTED_SCORES)
    print("Medians at held-out stations or years:")
    print(medians.round(3).to_string(index=False))
