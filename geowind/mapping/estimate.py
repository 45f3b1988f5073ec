"""What a map will cost, from a few sample tiles."""

import shutil
import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from geowind.core.errors import GeowindError
from geowind.mapping.grid import Grid
from geowind.mapping.job import Job
from geowind.mapping.metadata import CODEC

_SAMPLES, _LARGEST_SAMPLE = 5, 256


@dataclass(frozen=True)
class Estimate:
    """`cells` counts the whole grid and `area_cells` those in the area; the rest is extrapolated from samples."""

    cells: int
    area_cells: int
    tiles: int
    bytes: int
    cpu_seconds: float


def _area(job: Job) -> tuple[int, np.ndarray]:
    """About how many cells are in the area, and the rows and columns of some of them."""
    grid = job.grid
    factor = max(1, max(grid.window.shape) // 300)
    coarse = Grid.covering(grid.crs, grid.resolution * factor, grid.lattice.bounds(grid.window))
    inside = job.region.inside(coarse, coarse.window)
    places = np.minimum(np.argwhere(inside) * factor, np.array(grid.window.shape) - 1)
    return round(inside.mean() * grid.window.height * grid.window.width), places


def estimate(job: Job) -> Estimate:
    """Each sample is timed after its neighbour, since a real run also finds the coarse levels already built."""
    cells, places = _area(job)
    size = min(job.grid.tile_size, _LARGEST_SAMPLE)
    trial, sampled, stored, seconds = replace(job, grid=replace(job.grid, tile_size=size)), 0, 0, 0.0
    for row, col in np.random.default_rng(0).permutation(places)[:_SAMPLES] // size:
        trial.compute((row, max(col - 1, 0)))
        start = time.thread_time()
        stored += sum(len(CODEC.encode(band)) for bands in trial.compute((row, col)).values() for band in bands)
        seconds += time.thread_time() - start
        sampled += int(job.region.inside(trial.grid, trial.grid.tile((row, col))).sum())
    whole, scale = job.grid.window.height * job.grid.window.width, cells / max(sampled, 1)
    return Estimate(whole, cells, int(np.prod(job.grid.tile_counts)), round(stored * scale), seconds * scale)


def free_bytes(job: Job) -> int | None:
    if job.store.remote:
        return None
    path = Path(job.store.address)
    return shutil.disk_usage(next(folder for folder in (path, *path.parents) if folder.exists())).free


def require_space(job: Job, replacing: bool = False) -> None:
    """Refuse a run that cannot fit. Samples are computed only if it would not fit uncompressed."""
    free, attributes = free_bytes(job), job.store.attributes()
    left = 1 - len(job.store.done()) / max(attributes["geowind"]["tiles"], 1) if attributes else 1.0
    if replacing and free is not None:  # checked before the old map is deleted, counting the room that it takes
        free, left = free + sum(path.stat().st_size for path in Path(job.store.address).rglob("*")), 1.0
    raw = _area(job)[0] * sum(len(layer.columns) * layer.dtype.itemsize for layer in job.product.layers) * left
    if free is None or raw <= free:
        return
    hopeless = raw / 200 > free  # no map has compressed nearly so well
    needed = raw / 200 if hopeless else estimate(job).bytes * left
    if needed > free:
        raise GeowindError(
            f"{job.store.address}: the map needs {'over' if hopeless else 'about'} {needed / 1e9:,.2f} GB, and the "
            f"disk has {free / 1e9:,.2f} GB free. Use another disk, a coarser resolution or fewer `map.layers`."
        )
