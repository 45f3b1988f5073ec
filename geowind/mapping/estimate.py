"""What a map will cost, judged from a few sample tiles."""

import shutil
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from geowind.core.errors import GeowindError
from geowind.core.threads import core_count
from geowind.covariates.landscape import Landscape
from geowind.mapping.grid import Grid, Tile
from geowind.mapping.job import Job
from geowind.mapping.layers import Layer
from geowind.mapping.metadata import CODEC

# A small map gets fewer and smaller samples, which would otherwise take as long as the map. Sides are in cells.
_LARGE_MAP_CELLS = 5_000_000
_LARGE_MAP_SAMPLES = 5
_LARGE_MAP_SAMPLE_SIDE = 256
_SMALL_MAP_SAMPLES = 2
_SMALL_MAP_SAMPLE_SIDE = 64
_COARSE_GRID_SIDE = 300  # of the grid on which the area's cells are counted
_PYRAMID_LEVEL = 4
_PLACES_LOOKED_UP = 200
_BEST_COMPRESSION = 200  # no map has compressed nearly so well
_BYTES_PER_GB = 1e9

Export = Callable[[Layer, np.ndarray], int]
"""Does an export's work on a layer's stored (bands, rows, columns), and gives the bytes that it would write."""


@dataclass(frozen=True)
class Estimate:
    """What a map will cost. The bytes and the seconds are extrapolated from samples.

    Attributes
    ----------
    cells : int
        The number of cells in the whole grid.
    area_cells : int
        About how many of them are in the study's area.
    tiles : int
        The number of tiles in the whole grid.
    bytes : int
        The size of the store.
    cpu_seconds : float
        The processor time that the store takes, summed over all workers.
    geotiff_bytes : int
        The size of the GeoTIFFs.
    geotiff_cpu_seconds : float
        The processor time that the GeoTIFFs take.
    pyramid_cpu_seconds : float
        The processor time for the coarse levels of the sources that the cache does not hold yet. Downloading is not
        counted.

    Examples
    --------
    >>> import geowind
    >>> cost = geowind.estimate_map("demo/study.yaml")
    >>> cost.tiles
    6
    >>> cost.area_cells < cost.cells and cost.bytes < cost.total_bytes
    True
    """

    cells: int
    area_cells: int
    tiles: int
    bytes: int
    cpu_seconds: float
    geotiff_bytes: int = 0
    geotiff_cpu_seconds: float = 0.0
    pyramid_cpu_seconds: float = 0.0

    @property
    def total_bytes(self) -> int:
        """The size of the store and the GeoTIFFs together."""
        return self.bytes + self.geotiff_bytes

    @property
    def total_cpu_seconds(self) -> float:
        """The processor time of the pyramids, the store and the GeoTIFFs together."""
        return self.pyramid_cpu_seconds + self.cpu_seconds + self.geotiff_cpu_seconds

    def with_share_left(self, share: float) -> "Estimate":
        """Give the estimate for a store that is partly made.

        Parameters
        ----------
        share : float
            The share of the store that is still to be made, from 0 to 1.

        Returns
        -------
        Estimate
            The same, with the store's bytes and seconds multiplied by that share.

        Examples
        --------
        >>> from geowind.mapping.estimate import Estimate
        >>> cost = Estimate(cells=10**8, area_cells=10**8, tiles=400, bytes=8 * 10**9, cpu_seconds=600.0)
        >>> cost.with_share_left(0.25).cpu_seconds
        150.0
        """
        return replace(self, bytes=round(self.bytes * share), cpu_seconds=self.cpu_seconds * share)

    def lines(self, workers: int) -> list[str]:
        """Put the estimate into words.

        Parameters
        ----------
        workers : int
            The number of threads that make the map. The GeoTIFFs are always written on this machine's cores.

        Returns
        -------
        list of str
            One line about the disk and one about the time.

        Examples
        --------
        >>> from geowind.mapping.estimate import Estimate
        >>> cost = Estimate(cells=10**8, area_cells=10**8, tiles=400, bytes=8 * 10**9, cpu_seconds=600.0)
        >>> print(*cost.lines(workers=4), sep="\\n")
        disk: about 8.000 GB (store 8.000, GeoTIFFs 0.000)
        time: about 2.5 minutes on 4 workers (pyramids 0.0, map 2.5, GeoTIFFs 0.0)
        """
        total_gb = self.total_bytes / _BYTES_PER_GB
        store_gb = self.bytes / _BYTES_PER_GB
        geotiff_gb = self.geotiff_bytes / _BYTES_PER_GB
        pyramid_minutes = self.pyramid_cpu_seconds / workers / 60
        map_minutes = self.cpu_seconds / workers / 60
        geotiff_minutes = self.geotiff_cpu_seconds / core_count() / 60
        total_minutes = pyramid_minutes + map_minutes + geotiff_minutes
        return [
            f"disk: about {total_gb:,.3f} GB (store {store_gb:,.3f}, GeoTIFFs {geotiff_gb:,.3f})",
            f"time: about {total_minutes:,.1f} minutes on {workers} workers "
            f"(pyramids {pyramid_minutes:,.1f}, map {map_minutes:,.1f}, GeoTIFFs {geotiff_minutes:,.1f})",
        ]


class _Cost(NamedTuple):
    """The bytes and the processor time of some cells."""

    store_bytes: float
    store_seconds: float
    export_bytes: float
    export_seconds: float


def estimate(job: Job, export: Export | None = None) -> Estimate:
    """Estimate the cost of a job, by computing a few small tiles. Nothing is written to its store.

    Parameters
    ----------
    job : Job
        The map.
    export : callable, optional
        Does the work of the GeoTIFFs on a sample. Without it, they are counted as costing nothing.

    Returns
    -------
    Estimate
        The cost of the whole map, whatever its store already holds.
    """
    area_cells, places = _area(job)
    places = np.random.default_rng(0).permutation(places)
    is_large = area_cells > _LARGE_MAP_CELLS
    sample_count = _LARGE_MAP_SAMPLES if is_large else _SMALL_MAP_SAMPLES
    side = min(job.grid.tile_size, _LARGE_MAP_SAMPLE_SIDE if is_large else _SMALL_MAP_SAMPLE_SIDE)
    trial = replace(job, grid=replace(job.grid, tile_size=side))
    _, tile_columns = trial.grid.tile_counts

    sampled_cells = 0
    totals = np.zeros(len(_Cost._fields))
    with threadpool_limits(1):
        for row, col in places[:sample_count] // side:
            # A neighbour goes first and is not timed, since a real run also finds the coarse levels already built.
            neighbour_col = col - 1 if col else min(1, tile_columns - 1)
            with job.region.landscape.cache.lending(core_count() - 1):
                _sample(trial, (row, neighbour_col), export)
            totals += _sample(trial, (row, col), export)
            sampled_cells += int(job.region.inside(trial.grid, trial.grid.tile((row, col)), with_waters=True).sum())
        pyramid_seconds = _pyramid_seconds(job, places, area_cells) if is_large else 0.0

    cost = _Cost(*(totals * area_cells / max(sampled_cells, 1)).tolist())
    return Estimate(
        cells=job.grid.window.height * job.grid.window.width,
        area_cells=area_cells,
        tiles=int(np.prod(job.grid.tile_counts)),
        bytes=round(cost.store_bytes),
        cpu_seconds=cost.store_seconds,
        geotiff_bytes=round(cost.export_bytes),
        geotiff_cpu_seconds=cost.export_seconds,
        pyramid_cpu_seconds=pyramid_seconds,
    )


def _area(job: Job) -> tuple[int, np.ndarray]:
    """Give about how many cells are in the area, and the rows and columns of some of them, as (places, 2)."""
    grid = job.grid
    factor = max(1, max(grid.window.shape) // _COARSE_GRID_SIDE)
    coarse = Grid.covering(grid.crs, grid.resolution * factor, grid.lattice.bounds(grid.window))
    inside = job.region.inside(coarse, coarse.window, with_waters=True)
    last_cell = np.array(grid.window.shape) - 1
    places = np.minimum(np.argwhere(inside) * factor, last_cell)
    return round(inside.mean() * grid.window.height * grid.window.width), places


def _sample(job: Job, tile: Tile, export: Export | None) -> _Cost:
    """Measure what one tile costs to store, and then to export."""
    size = job.grid.tile_size
    started = time.thread_time()
    values = job.compute(tile)
    chunks = []
    for bands in values.values():
        chunks += [CODEC.encode(band) for band in bands]
    mapped = time.thread_time()
    export_bytes = 0
    if export and values:
        for chunk in chunks:
            CODEC.decode(chunk)  # a real export reads the store
        for layer in job.product.layers:
            export_bytes += export(layer, values[layer.name].reshape(-1, size, size))
    return _Cost(sum(map(len, chunks)), mapped - started, export_bytes, time.thread_time() - mapped)


def _pyramid_seconds(job: Job, places: np.ndarray, area_cells: int) -> float:
    """Time one coarse block of each source, and multiply by the number that the area needs and the cache lacks."""
    landscape = job.region.landscape
    without_cache = Landscape(landscape.crs, landscape.sources, landscape.entries)
    x, y = job.grid.lattice.centres(job.grid.window)
    seconds = 0.0
    for name in landscape.sources:
        pyramid = landscape.pyramid(name)
        blocks = [pyramid.block_at(_PYRAMID_LEVEL, x[col], y[row]) for row, col in places[:_PLACES_LOOKED_UP]]
        lacking = [block for block in blocks if not (pyramid.files and pyramid.files.has(_PYRAMID_LEVEL, block))]
        if not lacking:
            continue
        started = time.thread_time()
        without_cache.pyramid(name).read(_PYRAMID_LEVEL, lacking[0], [0])
        block_seconds = time.thread_time() - started
        side_in_map_cells = lacking[0].width * pyramid.lattice(_PYRAMID_LEVEL).cell / job.grid.resolution
        blocks_needed = area_cells / side_in_map_cells**2
        seconds += block_seconds * blocks_needed * len(lacking) / len(blocks)
    return seconds


def share_left(job: Job) -> float:
    """Find how much of a job is still to be done.

    Parameters
    ----------
    job : Job
        The map.

    Returns
    -------
    float
        The share of the tiles that its store does not hold yet. It is 1 if there is no store.
    """
    attributes = job.store.attributes()
    if not attributes:
        return 1.0
    return 1 - len(job.store.done()) / max(attributes["geowind"]["tiles"], 1)


def free_bytes(job: Job) -> int | None:
    """Find the room on the disk of a job's store.

    Parameters
    ----------
    job : Job
        The map. Its store need not exist yet.

    Returns
    -------
    int or None
        The free bytes; None for a remote store.
    """
    if job.store.remote:
        return None
    path = Path(job.store.address)
    nearest_existing = next(folder for folder in (path, *path.parents) if folder.exists())
    return shutil.disk_usage(nearest_existing).free


def require_space(job: Job, replacing: bool = False) -> None:
    """Refuse a run that cannot fit on its disk. Samples are computed only if the map would not fit uncompressed.

    Parameters
    ----------
    job : Job
        The map.
    replacing : bool
        Whether the store that is there will be deleted first. The room that it takes then counts as free.

    Raises
    ------
    GeowindError
        If the tiles that are left need more than the free room.
    """
    free = free_bytes(job)
    share = share_left(job)
    if replacing and free is not None:
        free += sum(path.stat().st_size for path in Path(job.store.address).rglob("*"))
        share = 1.0
    area_cells, _ = _area(job)
    bytes_per_cell = sum(len(layer.columns) * layer.dtype.itemsize for layer in job.product.layers)
    uncompressed = area_cells * bytes_per_cell * share
    if free is None or uncompressed <= free:
        return
    needed = uncompressed / _BEST_COMPRESSION
    qualifier = "over"
    if needed <= free:
        needed = estimate(job).bytes * share
        qualifier = "about"
    if needed > free:
        raise GeowindError(
            f"{job.store.address}: the map needs {qualifier} {needed / _BYTES_PER_GB:,.2f} GB, and the disk has "
            f"{free / _BYTES_PER_GB:,.2f} GB free. Use another disk, a coarser resolution or fewer `map.layers`."
        )
