from typing import Annotated

import typer

import geowind
from geowind.cli import options


def command(
    study: options.StudyFile,
    store: Annotated[
        str | None, options.output("The store; by default wind.zarr in the study's output.", "STORE")
    ] = None,
    bounds: options.BoundsText = None,
    resolution: options.Resolution = None,
    tile_size: Annotated[int, typer.Option(min=1, metavar="N", help="Cells along a tile's side.")] = 512,
    workers: options.Workers = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the store instead of resuming it.")] = False,
) -> None:
    """Write the map's Zarr store, or finish an interrupted one."""
    wind = geowind.make_map(
        study,
        store,
        bounds=options.parse_bounds(bounds),
        resolution=resolution,
        tile_size=tile_size,
        workers=workers,
        overwrite=overwrite,
    )
    print(f"Mapped {wind.sizes['x']} × {wind.sizes['y']} cells.")
