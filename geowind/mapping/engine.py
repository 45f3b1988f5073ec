"""Running a job's tiles on dask."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import dask.threaded
import numpy as np
from threadpoolctl import threadpool_limits

from geowind.core.progress import bar
from geowind.core.threads import core_count
from geowind.mapping.job import Job

_TILES_A_GRAPH = 256


def run_job(job: Job, made_from: Mapping[str, Any], attributes: Mapping[str, Any], workers: int | None = None) -> None:
    """Create or resume the job's store and compute the tiles it lacks."""
    grid, store = job.grid, job.store
    tiles = grid.tiles_touching(job.region.area)
    store.prepare(grid, job.product.layers, identity(job, made_from), attributes, len(tiles))
    done = np.zeros(grid.tile_counts, bool)
    done[*store.done().T] = True
    left = tiles[~done[*tiles.T]]
    with bar("Mapping", len(left)) as advance:
        _on_threads(job, left, workers or core_count(), advance)
    store.finish()


def identity(job: Job, made_from: Mapping[str, Any]) -> dict[str, Any]:
    """Everything that the stored values depend on."""
    layers = [[layer.name, *layer.levels] for layer in job.product.layers]
    sources = {f"`{name}` source": value for name, value in job.region.fingerprints().items()}
    return {**made_from, **sources, **job.grid.describe(), "set of layers": layers}


def _on_threads(job: Job, tiles: np.ndarray, workers: int, advance: Callable[[], None]) -> None:
    def work(row: int, col: int) -> None:
        job.run((row, col))
        advance()

    with threadpool_limits(1), ThreadPoolExecutor(workers) as pool:
        for start in range(0, len(tiles), _TILES_A_GRAPH):
            batch = tiles[start : start + _TILES_A_GRAPH].tolist()
            graph = {f"tile-{number:03}": (partial(work, *tile),) for number, tile in enumerate(batch)}
            dask.threaded.get(graph, list(graph), pool=pool)
