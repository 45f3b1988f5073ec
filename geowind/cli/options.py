"""Arguments and output that several commands share."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from geowind.core.errors import GeowindError

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="The study's YAML file.", show_default=False)]
PointsFile = Annotated[Path | None, typer.Option("--points", metavar="CSV", help="A table with lon and lat.")]
BoundsText = Annotated[str | None, typer.Option("--bounds", metavar="W,S,E,N", help="Only this box, in degrees.")]
Resolution = Annotated[float | None, typer.Option("--resolution", metavar="M", help="Cell size in metres.")]
Workers = Annotated[int | None, typer.Option("--workers", min=1, metavar="N", help="Threads; by default one a core.")]


def output(meaning: str, metavar: str = "PATH") -> Any:
    return typer.Option("--output", "-o", metavar=metavar, help=meaning)


def parse_bounds(text: str | None) -> tuple[float, float, float, float] | None:
    if text is None:
        return None
    try:
        west, south, east, north = map(float, text.split(","))
    except ValueError:
        raise GeowindError(f"--bounds is '{text}'. Give four numbers in degrees, as in -80,43,-74,47.") from None
    return west, south, east, north


def parse_list(text: str | None) -> list[str] | None:
    return [word.strip() for word in text.split(",") if word.strip()] if text else None


def save_table(table: Any, path: Path) -> None:
    from geowind.core.tables import write_table

    write_table(table.select_dtypes(exclude="geometry") if hasattr(table, "set_geometry") else table, path)
    print(f"Wrote {len(table)} rows to {path}")


def print_scores(scores: Mapping[str, Any]) -> None:
    for scheme in ("random", "spatial", "holdout"):
        if scheme in scores:
            r2, rmse = scores[scheme]["mean_quantile_r2"], scores[scheme]["mean_speed"]["rmse"]
            print(f"Held-out stations, {scheme}: mean quantile R² {r2:.3f}, RMSE of mean speed {rmse:.3f} m/s")
