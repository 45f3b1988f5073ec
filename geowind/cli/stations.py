from pathlib import Path
from typing import Annotated

import typer

import geowind
from geowind.cli import options


def command(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Station records.")],
    table: Annotated[Path, options.output("The table to write.", "TABLE.csv")],
    sites: Annotated[Path | None, typer.Option(metavar="CSV", help="station_id, lon and lat of each station.")] = None,
    min_hours: Annotated[int, typer.Option(min=0, metavar="N", help="Valid hours that a station needs.")] = 4000,
) -> None:
    """Summarise station records as one row a station."""
    options.save_table(geowind.summarise_stations(files, sites, min_hours=min_hours), table)
