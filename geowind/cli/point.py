from pathlib import Path
from typing import Annotated

import typer

import geowind
from geowind.cli import options


def command(
    study: options.StudyFile,
    points: Annotated[Path, typer.Option(metavar="CSV", help="A table with lon and lat.")],
    table: Annotated[Path, options.output("The table to write.", "CSV")],
) -> None:
    """Give every layer at each point."""
    options.save_table(geowind.predict_points(study, points), table)
