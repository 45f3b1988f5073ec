from pathlib import Path
from typing import Annotated

import typer

import geowind
from geowind.cli import options


def command(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Files, folders, patterns or archives.")],
    table: Annotated[Path, options.output("The table to write.", "TABLE.csv")],
    sites: options.SitesFile = None,
    min_hours: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="Valid hours needed; 4,000 a whole year.")
    ] = None,
    season: Annotated[
        str | None, typer.Option(metavar="DJF", help="Only these months, as initials or numbers.")
    ] = None,
    units: options.Units = None,
    day_first: options.DayFirst = None,
    merge: options.Merge = None,
    skip_bad: options.SkipBad = False,
) -> None:
    """Summarise station records as one row a station. What was dropped, and why, goes to TABLE.quality.csv."""
    import pandas as pd

    reading = {
        "units": units,
        "day_first": day_first,
        "merge": options.parse_pairs(merge, "--merge"),
        "skip_bad": skip_bad,
    }
    summary = geowind.summarise_stations(files, sites, min_hours=min_hours, season=season, **reading)
    options.save_table(summary, table)
    quality = table.with_suffix(".quality.csv")
    if summary.attrs["quality"]:
        options.save_table(pd.DataFrame(summary.attrs["quality"]), quality)
    else:
        quality.unlink(missing_ok=True)
