"""What the covariates of some ground will read from remote rasters, so that it can be asked for beforehand."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial

import shapely

from geowind.core.progress import log
from geowind.core.threads import on_connections
from geowind.covariates.landscape import Landscape
from geowind.covariates.names import Covariate
from geowind.covariates.origins import is_streamed
from geowind.rasters.lattice import Window
from geowind.rasters.pyramid import Pyramid
from geowind.rasters.tiles import Tile

_SQUARE_METRES = 100_000
_BYTES_PER_CELL = 8  # of a block on disk, at most
# The roses, the height law and the knowledge of mountains read windows of their own, which are at most this wide.
_WIDEST_OTHER_SCALE = 200_000


def _blocks_near(pyramid: Pyramid, level: int, ground: shapely.STRtree, margin: float) -> list[Window]:
    """List a level's blocks that come within `margin` metres, along each axis, of some points and polygons."""
    west, south, east, north = shapely.total_bounds(ground.geometries)
    first = pyramid.block_at(level, west - margin, north + margin)
    last = pyramid.block_at(level, east + margin, south - margin)
    around = Window(first.row, first.col, last.row - first.row + 1, last.col - first.col + 1)
    blocks = pyramid.block_windows(level, around)
    boxes = []
    for block in blocks:
        west, south, east, north = pyramid.lattice(level).bounds(block)
        boxes.append(shapely.box(west - margin, south - margin, east + margin, north + margin))
    touched, _ = ground.query(boxes, predicate="intersects")
    return [blocks[number] for number in sorted(set(touched.tolist()))]


def _missing_blocks(
    pyramid: Pyramid, covariates: Sequence[Covariate], ground: shapely.STRtree
) -> list[tuple[int, Window]]:
    """List the blocks under some covariates that come from the source, and that the cache lacks but has room for."""
    if pyramid.files is None:
        return []
    margins: dict[int, float] = defaultdict(float)
    for covariate in covariates:
        level, _ = pyramid.level_for(covariate.scale)
        level_read = level if pyramid.takes_shortcut(level) else 0
        margins[level_read] = max(margins[level_read], covariate.metric.reach * covariate.scale)
    missing = []
    for level, margin in margins.items():
        blocks = _blocks_near(pyramid, level, ground, margin)
        # Blocks that push one another out of the cache would be read twice.
        if sum(block.height * block.width for block in blocks) * _BYTES_PER_CELL < pyramid.files.limit / 4:
            missing += [(level, block) for block in blocks if not pyramid.files.has(level, block)]
    return missing


def _read_blocks(pyramid: Pyramid, blocks: list[tuple[int, Window]]) -> None:
    for level, block in blocks:
        pyramid.read(level, block, [])


def read_ahead(landscape: Landscape, covariates: Sequence[Covariate], ground: Sequence[shapely.Geometry]) -> None:
    """Read the remote rasters around some points and polygons into the cache, on several connections.

    A fit or a map would read the same blocks, but on only one connection for each core.
    """
    for name, entry in landscape.entries.items():
        own = [covariate for covariate in covariates if covariate.metric.source_in(landscape) == name]
        if not (own and is_streamed(entry) and len(ground)):
            continue
        pyramid = landscape.pyramid(name)
        # All levels of one square go to one connection, which then has its tiles open and their overviews at hand.
        by_square = defaultdict(list)
        for level, block in _missing_blocks(pyramid, own, shapely.STRtree(ground)):
            west, _, _, north = pyramid.lattice(level).bounds(block)
            by_square[west // _SQUARE_METRES, north // _SQUARE_METRES].append((level, block))
        if by_square:
            log.info("Reading `%s` into the cache, where it stays.", name)
            jobs = [partial(_read_blocks, pyramid, by_square[square]) for square in sorted(by_square)]
            on_connections(jobs, f"Reading {name}")


def tiles_in_reach(
    landscape: Landscape, name: str, covariates: Sequence[Covariate], ground: Sequence[shapely.Geometry]
) -> set[Tile]:
    """Find every tile of a tiled source that a fit or a map of some points and polygons may open."""
    source = landscape.sources[name]
    pyramid = landscape.pyramid(name)
    widest = max([_WIDEST_OTHER_SCALE, *(covariate.scale for covariate in covariates)])
    level, _ = pyramid.level_for(widest)
    lattice = pyramid.lattice(level)
    # A slope reads 0.875 of its scale from a place. The blocks of finer levels lie within these.
    reach = widest + 3 * lattice.cell
    tiles: set[Tile] = set()
    for block in _blocks_near(pyramid, level, shapely.STRtree(ground), reach):
        tiles.update(source.tiles.under(landscape.crs, lattice.bounds(block.grow(1))) if source.tiles else ())
    return tiles
