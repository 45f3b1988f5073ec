"""The command `geowind areas`."""

from pathlib import Path
from typing import Annotated

import typer

import geowind
from geowind.cli import options
from geowind.core.errors import GeowindError

_SUFFIXES = (".csv", ".parquet", ".gpkg")


def command(
    study: options.StudyFile,
    polygons: Annotated[
        Path, typer.Option(metavar="FILE", help="GeoPackage, GeoJSON, shapefile, KML or GeoParquet, in any CRS.")
    ],
    table: Annotated[Path, options.output("The table to write: .csv, .parquet, or .gpkg with the polygons.", "TABLE")],
    layer: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="A column of `geowind point`; by default the mean speed at the top height."),
    ] = None,
    above: Annotated[
        float | None, typer.Option(metavar="VALUE", help="Measure the area at or above this; 7 m/s for a speed.")
    ] = None,
    exclude: Annotated[
        list[Path] | None, typer.Option(metavar="FILE[:LAYER]", help="Leave out these polygons. It may be repeated.")
    ] = None,
    max_slope: Annotated[float | None, typer.Option(metavar="DEGREES", help="Leave out steeper cells.")] = None,
    applicable_only: Annotated[
        bool, typer.Option("--applicable-only", help="Leave out the cells that no station resembles.")
    ] = False,
    polygons_layer: Annotated[str | None, typer.Option(metavar="NAME", help="The layer of the polygon file.")] = None,
    polygons_crs: Annotated[str | None, typer.Option(metavar="CRS", help="Its CRS, if the file does not say.")] = None,
    store: Annotated[str | None, typer.Option("--store", metavar="STORE", help="Another store than wind.zarr.")] = None,
) -> None:
    """Give each polygon's area, its mean, its windiest tenth and its area above a speed."""
    from geowind.areas.files import split_layer

    if table.suffix.lower() not in _SUFFIXES:
        raise GeowindError(f"{table}: this format cannot be written. End the name in .csv, .parquet or .gpkg.")
    loaded = geowind.load_study(study)
    exclude = exclude or []
    input_files = [split_layer(source)[0] for source in (polygons, *exclude)]
    with options.writing_tables(loaded, [table], *input_files):
        summary = geowind.summarise_areas(
            loaded,
            polygons,
            layer=layer,
            above=above,
            exclude=exclude,
            max_slope=max_slope,
            applicable_only=applicable_only,
            polygons_layer=polygons_layer,
            polygons_crs=polygons_crs,
            store=store,
        )
        options.save_table(summary, table, "areas")
