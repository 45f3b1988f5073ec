"""`geowind init`: a new study, of a country or to edit."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

import geowind
from geowind.cli import options


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to start in.")],
    country: Annotated[str | None, typer.Option(metavar="CODE", help="A country's code, as CAN, or its name.")] = None,
    years: options.Years = None,
    resolution: options.Resolution = None,
    bounds: options.BoundsText = None,
    no_atlas: Annotated[bool, typer.Option("--no-atlas", help="Do without the Global Wind Atlas.")] = False,
) -> None:
    """Write the study of a country, or a commented one to edit."""
    study = geowind.init_study(
        folder,
        country=country,
        years=options.parse_years(years),
        resolution=resolution,
        bounds=options.parse_bounds(bounds),
        atlas=not no_atlas,
    )
    if country:
        print(f"Make the map with: geowind run {shlex.quote(str(study))}")
    else:
        print(f"Edit {study} and {study.with_name('data_catalog.yaml')}, then: geowind run {study}")
