"""The steps that apply a model to a grid, and what they share with those for points."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from geowind.core.errors import GeowindError, listing
from geowind.core.files import fingerprint
from geowind.core.progress import log
from geowind.core.provenance import changed_parts
from geowind.core.version import __version__
from geowind.covariates.landscape import ELEVATION
from geowind.distributions.height import STATION_HEIGHT
from geowind.mapping.crs import require_low_grid_distortion
from geowind.mapping.engine import run_job
from geowind.mapping.estimate import Estimate, require_space
from geowind.mapping.grid import TILE_SIZE, Grid, study_bounds
from geowind.mapping.job import Job, Region
from geowind.mapping.store import Status, Store, open_map
from geowind.mapping.temperature import has_twelve_bands
from geowind.mapping.wind import WindProduct
from geowind.models.saving import SavedModel, load_model
from geowind.rasters.lattice import Bounds
from geowind.study.file import Study, StudyLike, load_study
from geowind.study.outputs import writing
from geowind.study.staleness import settings_of_map, warn_if_outdated
from geowind.study.turbine import study_curve

if TYPE_CHECKING:
    import xarray as xr

WIND_TITLE = "Wind-speed distribution"
"""The `title` of a store of wind layers, by which it is told from other kinds of map."""


def make_map(
    study: StudyLike,
    store: str | Path | None = None,
    *,
    bounds: Bounds | None = None,
    resolution: float | None = None,
    tile_size: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    shard: tuple[int, int] = (1, 1),
    overwrite: bool = False,
    model: SavedModel | None = None,
) -> "xr.Dataset":
    """Apply the study's model to every cell of its grid, and write the layers to a Zarr store.

    The map is made tile by tile, so memory does not grow with its size. If the store is unfinished, the same call
    computes only the tiles that it lacks. No value depends on the tiles, the workers or the bounds.

    Parameters
    ----------
    study : Study, str or Path
        The study. Its sections `grid`, `heights` and `map` say which cells and layers to make.
    store : str or Path, optional
        A path or an fsspec URL. By default it is `wind.zarr` in the study's output folder.
    bounds : tuple of float, optional
        Only this box: west, south, east and north, in degrees.
    resolution : float, optional
        The cell size in metres. By default it is the study's.
    tile_size : int, optional
        The cells along each side of a tile. By default it is that of the store, or 512 for a new store.
    workers : int, optional
        The number of threads. By default there is one for each core.
    scheduler : str, optional
        The address of a dask cluster to run on. Its workers must reach the sources and the store.
    shard : tuple of int
        `(i, n)` makes only part i of n, so that n batch jobs can share one store. The parts may be numbered from 1 to
        n, or from 0 to n - 1.
    overwrite : bool
        Whether to delete the store first, instead of resuming it. It cannot be combined with several shards.
    model : SavedModel, optional
        The model to apply. By default it is the study's own, with a warning if that is out of date.

    Returns
    -------
    xarray.Dataset
        The store, opened lazily, with one variable for each layer on the dimensions `y` and `x`. `docs/layers.md` lists
        the layers. Until every shard is done, its attribute `status` is "unfinished" and the missing cells are empty.

    Raises
    ------
    GeowindError
        If the study has not been fitted, if the store holds a different map and `overwrite` is not given, if the disk
        has too little room, or if the grid's CRS is not true to scale over the area.

    Examples
    --------
    >>> import geowind
    >>> wind = geowind.make_map("demo/study.yaml", "gaspe.zarr", bounds=(-67, 48, -64, 49.5), resolution=10_000)
    >>> wind.attrs["status"]
    'complete'
    >>> bool(7 < wind["mean_speed_100m"].mean() < 8)
    True
    """
    study = load_study(study)
    index, count = shard
    if count < 1 or not 0 <= index <= count:
        raise GeowindError(f"There is no shard {index} of {count}. Number them from 1 to N, or from 0 to N - 1.")
    if overwrite and count > 1:
        raise GeowindError("With --overwrite, each shard would erase the others' work. Delete the store once instead.")
    target = Store(store or study.store)
    target.attributes()  # refuses a folder that is not a map
    local_outputs = [] if target.remote else [target.address]
    with writing(study, local_outputs):
        job = wind_job(study, target, model, tile_size, bounds=bounds, resolution=resolution)
        if overwrite:
            require_space(job, replacing=True)
            job.store.delete()
        run_job(job, workers, scheduler, shard)
    return open_map(job.store.address, allow_unfinished=True)


def estimate_map(
    study: StudyLike, *, bounds: Bounds | None = None, resolution: float | None = None, tile_size: int | None = None
) -> Estimate:
    """Estimate the cells, disk space and time that a map and its GeoTIFFs will take, from a few sample tiles.

    No result is written. The pyramids that the samples need are kept in the cache.

    Parameters
    ----------
    study : Study, str or Path
        A study that has been fitted.
    bounds : tuple of float, optional
        Only this box: west, south, east and north, in degrees.
    resolution : float, optional
        The cell size in metres. By default it is the study's.
    tile_size : int, optional
        The cells along each side of a tile. By default it is that of the study's store, or 512 if there is none.

    Returns
    -------
    Estimate
        The `cells` and `tiles` of the whole grid, and about how many `area_cells` lie in the area. `bytes` and
        `cpu_seconds` are those of the store. `total_bytes` and `total_cpu_seconds` add the GeoTIFFs, and the time for
        the pyramids. `lines(workers)` puts them in words.

    Raises
    ------
    GeowindError
        If the study has not been fitted, or a source cannot be read.

    Examples
    --------
    >>> import geowind
    >>> cost = geowind.estimate_map("demo/study.yaml", bounds=(-67, 48, -64, 49.5), resolution=1000)
    >>> cost.cells, cost.tiles
    (67977, 1)
    """
    from geowind.export.cost import estimate_job  # it loads the writers, which points do not need

    study = load_study(study)
    job = wind_job(study, Store(study.store), tile_size=tile_size, bounds=bounds, resolution=resolution)
    return estimate_job(job)


def map_status(target: StudyLike) -> Status:
    """Count the tiles of a map that are done and that are left. The map may still be in the making.

    Parameters
    ----------
    target : Study, str or Path
        A study, or the path or URL of a store.

    Returns
    -------
    Status
        The address of the `store`, whether it is `complete`, and the numbers of tiles that are `done` and `left`.

    Raises
    ------
    GeowindError
        If there is no map there.

    Examples
    --------
    >>> import geowind
    >>> status = geowind.map_status("demo/study.yaml")
    >>> status.complete, status.left
    (True, 0)
    """
    if isinstance(target, Study) or _names_a_study(target):
        target = load_study(target).store
    return Store(target).status()


def _names_a_study(path: str | Path) -> bool:
    return str(path).endswith((".yaml", ".yml")) or Path(path, "study.yaml").exists()


def wind_product(study: Study, region: Region, model: SavedModel | None = None) -> WindProduct:
    """Put together a study's wind layers, from its model, heights, turbine and height law.

    Parameters
    ----------
    study : Study
        The study.
    region : Region
        Its rasters, from `study.region(for_energy=True)`.
    model : SavedModel, optional
        The model to apply. By default it is the study's own, with a warning if that is out of date.

    Returns
    -------
    WindProduct

    Raises
    ------
    GeowindError
        If the study has not been fitted, if its rasters do not give the covariates that the model was trained on, or if
        a layer or the turbine is unknown.
    """
    saved = model or _current_model(study)
    if saved.format < 4:
        region.as_fitted_before_format_4()
    saved.covariates_in(region.landscape)  # refuses rasters that define a covariate otherwise than in training
    heights = tuple(sorted(set(study.heights) - {STATION_HEIGHT}))
    law = study.map.height_law.chosen(region.landscape, saved.first_release)
    return WindProduct(saved, study.map, heights, study_curve(study), law)


def _current_model(study: Study) -> SavedModel:
    """Load the study's own model, with a warning if it is out of date. A current one takes the study's credits."""
    saved = load_model(study.output / "model")
    is_current = warn_if_outdated(study, saved)
    if is_current:
        return replace(saved, about={**saved.about, "credits": study.credits()})
    return saved


def grid_of(
    study: Study,
    region: Region,
    bounds: Bounds | None = None,
    resolution: float | None = None,
    tile_size: int = TILE_SIZE,
) -> Grid:
    """Lay out the grid of a study's map.

    Parameters
    ----------
    study : Study
        The study.
    region : Region
        Its rasters and its area.
    bounds : tuple of float, optional
        Only this box: west, south, east and north, in degrees.
    resolution : float, optional
        The cell size in metres. By default it is the study's.
    tile_size : int
        The cells along each side of a tile.

    Returns
    -------
    Grid

    Raises
    ------
    GeowindError
        If a size is not positive, if the bounds miss the study's area, or if the CRS is not true to scale there.
    """
    valid_resolution = resolution is None or 0 < resolution < np.inf
    if tile_size < 1 or not valid_resolution:
        raise GeowindError("The resolution and the tile size must be positive. Correct them.")
    box = study_bounds(region.landscape, region.extent, region.bounds, bounds)
    dem_rasters = region.landscape.sources[ELEVATION].rasters
    require_low_grid_distortion(region.sources.crs, dem_rasters, region.area_entry, region.bounds, bounds)
    return Grid.covering(region.sources.crs, resolution or study.require("grid").resolution, box, tile_size)


def provenance(title: str, credits: Sequence[str]) -> dict[str, Any]:
    """Build the attributes that say what a store holds and where it comes from.

    Parameters
    ----------
    title : str
        The kind of map.
    credits : sequence of str
        The credits of its sources. One that is repeated is given once.

    Returns
    -------
    dict
        The CF attributes `Conventions`, `title` and `source`, and the `credits`.
    """
    joined_credits = "; ".join(dict.fromkeys(credits)) or "not stated"
    return {"Conventions": "CF-1.9", "title": title, "source": f"geowind {__version__}", "credits": joined_credits}


def wind_job(
    study: Study,
    store: Store,
    model: SavedModel | None = None,
    tile_size: int | None = None,
    *,
    bounds: Bounds | None = None,
    resolution: float | None = None,
) -> Job:
    """Describe the making of a study's wind map, without computing any of it.

    Parameters
    ----------
    study : Study
        The study.
    store : Store
        Where the map goes.
    model : SavedModel, optional
        The model to apply. By default it is the study's own.
    tile_size : int, optional
        The cells along each side of a tile. By default the store keeps its own, so that any command can resume it.
    bounds : tuple of float, optional
        Only this box: west, south, east and north, in degrees.
    resolution : float, optional
        The cell size in metres. By default it is the study's.

    Returns
    -------
    Job

    Raises
    ------
    GeowindError
        If the store is not a map, or for the reasons for which `wind_product` and `grid_of` raise.
    """
    region = study.region(for_energy=True)
    stored_attributes = store.attributes()
    product = wind_product(study, region, model)
    saved = product.saved

    attributes = provenance(WIND_TITLE, [*saved.about["credits"], *study.credits()])
    attributes["period"] = saved.about["period"]
    attributes["model_fingerprint"] = saved.fingerprint
    made_from: dict[str, Any] = {
        "model": saved.fingerprint,
        "`map` section": settings_of_map(study),
        "height law": product.law.name,
        "turbine": fingerprint(asdict(product.curve)),
    }
    if product.law.name == "stability" and product.law.atlas:
        made_from["height of an atlas"] = product.law.atlas

    if region.offshore_km:
        made_from["`grid.offshore_km`"] = region.offshore_km
    if has_twelve_bands(region.landscape):
        made_from["the way geowind reads `temperature`"] = "the mean of its months"
    if tile_size is None:
        tile_size = stored_attributes["geowind"]["identity"]["tile_size"] if stored_attributes else TILE_SIZE
    grid = grid_of(study, region, bounds, resolution, tile_size)
    own_grid = not bounds and grid.resolution == study.require("grid").resolution
    return Job(product, region, grid, store, made_from, attributes, own_grid)


def warn_if_map_outdated(study: Study, store: Store) -> None:
    """Warn if a map is older than its model or its study, or if that cannot be told.

    A map may still be used without its model or its sources, so their absence is no error. Nothing is said about
    another kind of map, or if the study has no model.

    Parameters
    ----------
    study : Study
        The study as it is now.
    store : Store
        The map.

    Raises
    ------
    GeowindError
        If the store is not a map.
    """
    attributes = store.required_attributes()
    has_model = (study.output / "model" / "model.json").exists()
    if attributes["title"] != WIND_TITLE or not has_model:
        return
    try:
        saved = load_model(study.output / "model")
        if not warn_if_outdated(study, saved):
            return  # the warning about the model is enough
        job = wind_job(study, store, saved)
        changes = changed_parts(attributes["geowind"]["identity"], job.identity)
    except GeowindError as error:
        log.warning("%s: geowind cannot tell whether the map is up to date. %s", store.address, error)
        return
    # A grid that a command asked for is meant to differ from the study's.
    if not attributes["geowind"].get("own_grid"):
        changes = [change for change in changes if change not in job.grid.describe()]
    if attributes["credits"] != provenance(WIND_TITLE, study.credits())["credits"]:
        changes.append("credits")
    if changes:
        log.warning(
            "%s: the map is out of date. Changed since it was made: %s. Run `geowind run`, or `geowind map`.",
            store.address,
            listing(changes),
        )
