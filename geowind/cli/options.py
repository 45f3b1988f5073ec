"""Arguments and output that several commands share."""

import re
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Annotated, Any

import typer

from geowind.core.errors import GeowindError

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="The study's YAML file.", show_default=False)]
PointsFile = Annotated[Path | None, typer.Option("--points", metavar="CSV", help="A table with lon and lat.")]
BoundsText = Annotated[str | None, typer.Option("--bounds", metavar="W,S,E,N", help="Only this box, in degrees.")]
Resolution = Annotated[float | None, typer.Option("--resolution", metavar="M", help="Cell size in metres.")]
Workers = Annotated[int | None, typer.Option("--workers", min=1, metavar="N", help="Threads; by default one a core.")]
Years = Annotated[str | None, typer.Option("--years", metavar="FIRST-LAST", help="Such as 2015-2024.")]
Validate = Annotated[bool, typer.Option("--validate", help="Score the methods on data that they have not seen.")]
SitesFile = Annotated[Path | None, typer.Option("--sites", metavar="CSV", help="Each station's station_id, lon, lat.")]
Units = Annotated[
    str | None, typer.Option("--units", help="Of speeds that do not say: m/s, km/h, knots, mph, 0.1 m/s.")
]
DayFirst = Annotated[bool | None, typer.Option("--day-first/--month-first", help="How to read a date like 01/02/2020.")]
Merge = Annotated[list[str] | None, typer.Option("--merge", metavar="OLD=NEW", help="Join a renumbered station.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace a map of another grid or kind.")]
SkipBad = Annotated[bool, typer.Option("--skip-bad", help="Go on without files that cannot be read.")]
Verbose = Annotated[bool, typer.Option("--verbose", help="Also list the quality findings and the scales left out.")]


def output(meaning: str, metavar: str = "PATH") -> Any:
    """Declare a command's option `--output`, or `-o`.

    Parameters
    ----------
    meaning : str
        Its help.
    metavar : str
        The word that stands for its value in the help.

    Returns
    -------
    typer option
        To go in the parameter's `Annotated`.
    """
    return typer.Option("--output", "-o", metavar=metavar, help=meaning)


def parse_bounds(text: str | None) -> tuple[float, float, float, float] | None:
    """Read the value of `--bounds`.

    Parameters
    ----------
    text : str or None
        Four numbers with commas between them.

    Returns
    -------
    tuple of float or None
        West, south, east and north, in degrees. None if the option was not given.

    Raises
    ------
    GeowindError
        If the text is not four numbers.
    """
    if text is None:
        return None
    try:
        west, south, east, north = map(float, text.split(","))
    except ValueError:
        raise GeowindError(f"--bounds is '{text}'. Give four numbers in degrees, as in -80,43,-74,47.") from None
    return west, south, east, north


def parse_years(text: str | None) -> tuple[int, int] | None:
    """Read the value of `--years`.

    Parameters
    ----------
    text : str or None
        A year, or a range such as "2015-2024".

    Returns
    -------
    tuple of int or None
        The first and the last year. None if the option was not given.

    Raises
    ------
    GeowindError
        If the text is neither, or the range runs backwards.
    """
    if text is None:
        return None
    first = text[:4]
    last = text[-4:]
    if not re.fullmatch(r"\d{4}([-,:]\d{4})?", text) or first > last:
        raise GeowindError(f"--years is '{text}'. Give a year or a range, as in 2015-2024.")
    return int(first), int(last)


def parse_list(text: str | None) -> list[str] | None:
    """Read the value of an option that takes a list.

    Parameters
    ----------
    text : str or None
        Words with commas between them.

    Returns
    -------
    list of str or None
        The words. None if the option was not given, or is empty.
    """
    if not text:
        return None
    words = [word.strip() for word in text.split(",")]
    return [word for word in words if word]


def parse_pairs(texts: list[str] | None, flag: str) -> dict[str, str]:
    """Read the values of a repeated option of the form KEY=VALUE.

    Parameters
    ----------
    texts : list of str or None
        The values.
    flag : str
        The option's name, for the message.

    Returns
    -------
    dict of str to str

    Raises
    ------
    GeowindError
        If a text lacks its key or its value.
    """
    pairs = {}
    for text in texts or ():
        key, _, value = text.partition("=")
        if not key or not value:
            raise GeowindError(f"{flag} is '{text}'. Give two names joined by '='.")
        pairs[key] = value
    return pairs


def writing_tables(study: Any, tables: list[Path], *other_inputs: object) -> AbstractContextManager[None]:
    """Guard a command that ends by saving tables, so that a clash with an input is refused before the work.

    Parameters
    ----------
    study : Study
        The study, whose files are protected.
    tables : list of Path
        The tables that will be saved.
    *other_inputs
        More files that the command reads. An argument that is not a path is ignored.

    Returns
    -------
    context manager
        The inputs are protected inside it.
    """
    from geowind.study.outputs import table_files, writing

    outputs = []
    for table in tables:
        outputs += table_files(table)
    return writing(study, outputs, *other_inputs)


def save_table(table: Any, path: Path, layer: str = "points") -> None:
    """Write a table, and say so. A GeoDataFrame keeps its geometry only in a GeoPackage, as the layer `layer`."""
    from geowind.tables.writing import write_table

    is_geographic = hasattr(table, "set_geometry")
    if is_geographic and path.suffix.lower() == ".gpkg":
        from geowind.areas.files import write_geopackage

        write_geopackage(table, path, layer)
    else:
        write_table(table.select_dtypes(exclude="geometry") if is_geographic else table, path)
    print(f"Wrote {len(table)} rows to {path}")
