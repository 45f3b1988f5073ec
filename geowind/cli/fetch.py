"""`geowind fetch`: downloading public data."""

from pathlib import Path
from typing import Annotated

import typer

import geowind
from geowind.cli import options


def command(
    source: Annotated[str, typer.Argument(metavar="NAME", help="A catalog entry, or a study file.")],
    folder: Annotated[
        Path | None, options.output("By default the cache. For a study, a mirror to fill.", "DIR")
    ] = None,
    bounds: options.BoundsText = None,
    years: options.Years = None,
    catalog: Annotated[Path | None, typer.Option(metavar="FILE", help="A catalog of your own.")] = None,
) -> None:
    """Download public data. Run it again to resume."""
    paths = geowind.fetch(
        source, folder, bounds=options.parse_bounds(bounds), years=options.parse_years(years), catalog=catalog
    )
    if not paths:
        print("Nothing to fetch.")
        return
    if folder and source.endswith((".yaml", ".yml")):
        print(f"{len(paths)} files in {folder}. To read them, set GEOWIND_MIRROR to that folder.")
        return
    folders = sorted({str(path.parent) for path in paths})
    print(f"{len(paths)} files in {', '.join(folders)}")
