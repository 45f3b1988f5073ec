"""Running the tiles of a job with dask, on threads here or on a cluster. Nothing forks.

Tasks return no data, and only a few hundred exist at a time. So the graph and the client stay small for any map.
"""

import itertools
import pickle
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from geowind.core.errors import GeowindError, listing
from geowind.core.guard import Inputs
from geowind.core.progress import bar, log
from geowind.core.provenance import InputWatcher, Provenance, formulas
from geowind.core.threads import core_count
from geowind.mapping.estimate import require_space
from geowind.mapping.job import STAGES, Job

LABELS = ("credits", "period")
"""The attributes of a store that can change while every value stays the same."""
_TILES_PER_GRAPH = 256
_MOST_TILES_PER_TASK = 16
_TASKS_PER_THREAD = 8
_PENDING_TASKS_PER_THREAD = 4


def run_job(
    job: Job, workers: int | None = None, scheduler: str | None = None, shard: tuple[int, int] = (1, 1)
) -> bool:
    """Create or resume the store of a job, and compute the tiles that it lacks.

    Parameters
    ----------
    job : Job
        The map to make.
    workers : int, optional
        The number of threads; by default one for each core.
    scheduler : str, optional
        The address of a dask scheduler. Its cluster then does the work, in place of the threads.
    shard : tuple of int
        (I, N) computes only stretch I of N along the curve through the tiles. I is taken modulo N, so the numbers 0 to
        N - 1 serve as well as 1 to N.

    Returns
    -------
    bool
        Whether the store is now complete.

    Raises
    ------
    GeowindError
        If the store holds another map, if the disk is too small, if a tile or the cluster fails, or if a source or the
        store is changed during the run.
    """
    store = job.store
    watch = InputWatcher(_source_files(job))
    tiles = _open_store(job)
    tiles_left = _tiles_left(job, tiles, shard)
    try:
        with bar("Mapping", len(tiles_left)) as advance:
            if scheduler:
                _on_cluster(job, tiles_left, scheduler, advance)
            else:
                _on_threads(job, tiles_left, workers or core_count(), advance)
    finally:
        edited = watch.edited()
        if edited:
            store.require_unreplaced(job.identity)
            store.withdraw(tiles_left)
    if edited:
        raise GeowindError(
            f"{listing(edited)} changed while the map was being made, so this job's tiles were taken back. "
            "Run the command again."
        )
    store.require_unreplaced(job.identity)
    store.relabel({key: job.attributes[key] for key in LABELS if key in job.attributes})
    return store.finish()


def _source_files(job: Job) -> Inputs:
    files = Inputs()
    for entry in job.region.entries().values():
        files += entry.inputs(raster=True)
    return files


def _open_store(job: Job) -> np.ndarray:
    """Create the store, or check that the one there holds this very map. Return all its tiles, as (tiles, 2)."""
    store = job.store
    store.require_same(job.identity)
    require_space(job)
    tiles = job.grid.tiles_touching(job.region.extent)
    store.prepare(job.grid, job.product.layers, job.identity, job.attributes, len(tiles), job.own_grid)
    if not job.reproduces_store():
        raise GeowindError(
            f"{store.address}: its finished cells do not come out the same again, so geowind, a library or a remote "
            "source has changed, and maps are never mixed. Pass --overwrite to replace it, or -o for another store."
        )
    return tiles


def _tiles_left(job: Job, tiles: np.ndarray, shard: tuple[int, int]) -> np.ndarray:
    """Select the tiles of a shard that are not done yet."""
    is_done = np.zeros(job.grid.tile_counts, bool)
    is_done[*job.store.done().T] = True
    index, count = shard
    shard_tiles = np.array_split(tiles, count)[index % count]
    tiles_left = shard_tiles[~is_done[*shard_tiles.T]]
    if 0 < len(tiles_left) < len(shard_tiles):
        log.info("Resuming: %d of %d tiles are left.", len(tiles_left), len(shard_tiles))
    return tiles_left


def _on_threads(job: Job, tiles: np.ndarray, workers: int, advance: Callable[[], None]) -> None:
    import dask.threaded

    def run_tile(row: int, col: int) -> None:
        job.run((row, col))
        advance()

    cache = job.region.landscape.cache
    cache.make_room(min(workers, len(tiles)))
    lending_idle_cores = cache.lending(workers - len(tiles))
    with threadpool_limits(1), lending_idle_cores, ThreadPoolExecutor(workers) as pool:
        for start in range(0, len(tiles), _TILES_PER_GRAPH):
            batch = tiles[start : start + _TILES_PER_GRAPH].tolist()
            graph = {f"tile-{number:03}": (partial(run_tile, *tile),) for number, tile in enumerate(batch)}
            dask.threaded.get(graph, list(graph), pool=pool)


def _unpack(pickled_job: bytes, revisions: Provenance) -> Job:
    """Rebuild the job on a worker, whose formulas must be those of the client."""
    if revisions != formulas(*STAGES):
        raise GeowindError("A worker's geowind has other formulas than this one. Install the same version on all.")
    threadpool_limits(1)
    return pickle.loads(pickled_job)


def _run_tiles(job: Job, tiles: list[list[int]]) -> int:
    """Do one task of a cluster, and return the number of its tiles."""
    for row, col in tiles:
        job.run((row, col))
    return len(tiles)


def _on_cluster(job: Job, tiles: np.ndarray, address: str, advance: Callable[[], None]) -> None:
    import distributed

    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise GeowindError(
            f"{address}: no dask scheduler answers ({error}). Start one, or check the address."
        ) from None
    with client:
        threads = sum(client.nthreads().values())
        if not threads:
            log.info("Waiting for the cluster's first worker.")
        # The job is itself a task. So each worker keeps one copy, with its caches, and a lost copy is made again.
        remote_job = client.submit(_unpack, pickle.dumps(job), formulas(*STAGES), pure=False)

        # A task takes several neighbouring tiles, because they share cached blocks.
        wanted_tasks = _TASKS_PER_THREAD * max(threads, 1)
        tiles_per_task = int(np.clip(len(tiles) // wanted_tasks, 1, _MOST_TILES_PER_TASK))
        batches = (tiles[start : start + tiles_per_task].tolist() for start in range(0, len(tiles), tiles_per_task))

        # A task is submitted only when it is drawn from this generator: one more for each that finishes.
        futures = (client.submit(_run_tiles, remote_job, batch, pure=False) for batch in batches)
        most_pending = max(_TILES_PER_GRAPH, _PENDING_TASKS_PER_THREAD * threads)
        pending: Any = distributed.as_completed(itertools.islice(futures, most_pending), loop=client.loop)
        try:
            for future in pending:
                for _ in range(future.result()):
                    advance()
                pending.update(itertools.islice(futures, 1))
        except (distributed.KilledWorker, distributed.CancelledError, OSError, ImportError) as error:
            reason = " ".join(str(error).split())
            raise GeowindError(
                f"{address}: the cluster failed ({reason}). Check that its workers have geowind "
                "and 2 GB each, then run the same command again: finished tiles are kept."
            ) from None
