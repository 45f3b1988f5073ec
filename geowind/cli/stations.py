"""`geowind stations`: records summed up as one row for each station."""

import re
from pathlib import Path
from typing import Annotated

import typer

import geowind
from geowind.cli import options

# The bytes by which geowind recognises a table of findings as its own.
_QUALITY_MARK = b"station_id,check,action,"


def _one_pair_each(texts: list[str]) -> list[str]:
    """Split "time=valid,speed=sknt" into its pairs, but not at a comma inside a column's name."""
    pairs = []
    for text in texts:
        pairs += re.split(r",\s*(?=[a-z]+=)", text)
    return pairs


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
    scale: Annotated[float | None, typer.Option(metavar="X", help="A factor on every speed.")] = None,
    nodata: Annotated[float | None, typer.Option(metavar="X", help="A code for a missing value.")] = None,
    height: Annotated[float | None, typer.Option(metavar="M", help="The anemometers' height above the ground.")] = None,
    columns: Annotated[
        list[str] | None,
        typer.Option(
            "--column",
            "--columns",
            metavar="ROLE=NAME",
            help="The column of the station, time, year, month, day, hour, minute, speed, direction, height, lon or "
            "lat, by its name or as #3.",
        ),
    ] = None,
    timezone: Annotated[
        str | None,
        typer.Option(metavar="ZONE", help="UTC, local, hours such as -5, or a name such as America/Toronto."),
    ] = None,
    direction_units: Annotated[str | None, typer.Option(metavar="UNITS", help="degrees or tens.")] = None,
    day_first: options.DayFirst = None,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="A code page, such as cp1250.")] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of a workbook.")] = None,
    keep_first: Annotated[
        bool, typer.Option("--keep-first", help="Keep the first of repeated times, even if their speeds differ.")
    ] = False,
    merge: options.Merge = None,
    skip_bad: options.SkipBad = False,
    header_line: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="The line of the columns' names, counted from 1.")
    ] = None,
    delimiter: Annotated[str | None, typer.Option(metavar="MARK", help="One character, or tab or space.")] = None,
    time_format: Annotated[
        str | None, typer.Option(metavar="FORMAT", help="As for strptime, such as '%d/%m/%Y %H:%M'.")
    ] = None,
    where: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN=VALUE", help="Only these rows. It may be repeated.")
    ] = None,
) -> None:
    """Summarise station records as one row a station. What was dropped, and why, goes to TABLE.quality.csv."""
    import pandas as pd

    from geowind.core.files import remove
    from geowind.core.guard import has_mark, protecting, require_ours
    from geowind.stations.loading import station_inputs
    from geowind.steps.stations import station_settings

    reading_options = {
        "units": units,
        "scale": scale,
        "nodata": nodata,
        "height": height,
        "columns": options.parse_pairs(_one_pair_each(columns or []), "--column"),
        "timezone": timezone,
        "direction_units": direction_units,
        "day_first": day_first,
        "encoding": encoding,
        "layer": sheet,
        "header_line": header_line,
        "delimiter": delimiter,
        "time_format": time_format,
        "where": where,
        "keep_first": keep_first,
        "merge": options.parse_pairs(merge, "--merge"),
        "skip_bad": skip_bad,
    }
    quality_table = table.with_suffix(".quality.csv")
    inputs = station_inputs(station_settings(files, sites, {}))
    with protecting(inputs, [table, quality_table]):
        summary = geowind.summarise_stations(files, sites, min_hours=min_hours, season=season, **reading_options)
        findings = summary.attrs["quality"]
        if findings:
            require_ours({quality_table: _QUALITY_MARK})
        options.save_table(summary, table)
        if findings:
            options.save_table(pd.DataFrame(findings), quality_table)
        elif has_mark(quality_table, _QUALITY_MARK):
            remove(quality_table)  # its findings were about an earlier table
