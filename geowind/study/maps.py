"""The steps that apply a model, or the covariates alone, to a grid or to points."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import rioxarray
import xarray as xr

from geowind.core.errors import GeowindError
from geowind.core.files import atomic_files, fingerprint
from geowind.core.progress import log
from geowind.core.version import __version__
from geowind.distributions.height import STATION_HEIGHT
from geowind.export.cog import export_cogs, write_cog
from geowind.export.view import View
from geowind.mapping.engine import run_job
from geowind.mapping.estimate import Estimate, estimate, require_space
from geowind.mapping.grid import TILE_SIZE, Grid, study_bounds
from geowind.mapping.job import Job, Region
from geowind.mapping.products import CovariateProduct, Product
from geowind.mapping.store import Status, Store, open_map
from geowind.mapping.wind import WindProduct
from geowind.models.saving import SavedModel, load_model
from geowind.rasters.lattice import Bounds
from geowind.rasters.projection import LONLAT
from geowind.study.file import Study, StudyLike, load_study
from geowind.study.turbines import read_power_curve
from geowind.tables.table import POSITION, Table

PointsLike: TypeAlias = pd.DataFrame | str | Path


def wind_product(study: Study, region: Region, model: SavedModel | None = None) -> WindProduct:
    saved = model or load_model(study.output / "model")
    saved.covariates_in(region.landscape)
    heights = tuple(sorted(set(study.heights) - {STATION_HEIGHT}))
    curve = read_power_curve(study.map.turbine or "iec2", study.path.parent)
    return WindProduct(saved, study.map, heights, curve, study.map.height_law.chosen(region.landscape))


def grid_of(
    study: Study,
    region: Region,
    bounds: Bounds | None = None,
    resolution: float | None = None,
    tile_size: int = TILE_SIZE,
) -> Grid:
    if tile_size < 1 or (resolution is not None and not 0 < resolution < np.inf):
        raise GeowindError("The resolution and the tile size must be positive. Correct them.")
    box = study_bounds(region.landscape, region.area, region.bounds, bounds)
    return Grid.covering(region.sources.crs, resolution or study.require("grid").resolution, box, tile_size)


def provenance(title: str, credits: Sequence[str]) -> dict[str, Any]:
    credit = "; ".join(dict.fromkeys(credits)) or "not stated"
    return {"Conventions": "CF-1.9", "title": title, "source": f"geowind {__version__}", "credits": credit}


def wind_job(
    study: Study, store: Store, model: SavedModel | None = None, tile_size: int | None = None, **grid: Any
) -> Job:
    """Without a tile size, that of the store is kept, so that any command can resume it."""
    region, earlier = study.region(), store.attributes()
    product = wind_product(study, region, model)
    saved = product.saved
    attributes = provenance("Wind-speed distribution", [*saved.about["credits"], *study.credits()])
    attributes |= {"period": saved.about["period"], "model_fingerprint": saved.fingerprint}
    made_from = {"model": saved.fingerprint, "`map` section": study.map.model_dump(exclude={"turbine"})}
    made_from |= {"height law": product.law, "turbine": fingerprint(asdict(product.curve))}
    if tile_size is None:
        tile_size = earlier["geowind"]["identity"]["tile_size"] if earlier else TILE_SIZE
    return Job(product, region, grid_of(study, region, tile_size=tile_size, **grid), store, made_from, attributes)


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
) -> xr.Dataset:
    """Write the study's Zarr store, or finish it, and open it. `bounds` are west, south, east, north in degrees.

    After one shard of several, the dataset's `status` is "unfinished" and the other shards' cells are empty.
    """
    study = load_study(study)
    if not 0 <= shard[0] <= shard[1] > 0:
        raise GeowindError(f"There is no shard {shard[0]} of {shard[1]}. Number them from 1 to N, or from 0 to N - 1.")
    if overwrite and shard[1] > 1:
        raise GeowindError("With --overwrite, each shard would erase the others' work. Delete the store once instead.")
    job = wind_job(study, Store(store or study.store), model, tile_size, bounds=bounds, resolution=resolution)
    if overwrite:
        require_space(job, replacing=True)
        job.store.delete()
    run_job(job, workers, scheduler, shard)
    return open_map(job.store.address, allow_unfinished=True)


def estimate_map(
    study: StudyLike, *, bounds: Bounds | None = None, resolution: float | None = None, tile_size: int | None = None
) -> Estimate:
    """Cells, bytes and CPU seconds of a map, from a few sample tiles. Nothing is written."""
    study = load_study(study)
    return estimate(wind_job(study, Store(study.store), None, tile_size, bounds=bounds, resolution=resolution))


def map_status(target: StudyLike) -> Status:
    """How far a map has come, given its study or its store."""
    if isinstance(target, Study) or str(target).endswith((".yaml", ".yml")) or Path(target, "study.yaml").exists():
        target = load_study(target).store
    return Store(target).status()


def read_points(points: PointsLike) -> Table:
    if isinstance(points, gpd.GeoDataFrame) and points.crs and not {"lon", "lat"} <= set(points.columns):
        where = points.geometry.to_crs(LONLAT)
        points = pd.DataFrame(points.drop(columns=points.geometry.name)).assign(lon=where.x, lat=where.y)
    return Table(points, "points", POSITION) if isinstance(points, pd.DataFrame) else Table.read(Path(points), POSITION)


def at_points(product: Product, region: Region, points: PointsLike, credits: Sequence[str]) -> gpd.GeoDataFrame:
    """The points' own columns, unchanged and in order, then the product's."""
    table = read_points(points)
    lon, lat = table.positions()
    values = product.table(region.landscape, lon, lat)
    if empty := int(values.isna().all(axis=1).sum()):
        log.warning("%s: %d of %d points have no elevation, and are left empty.", table.origin, empty, len(values))
    own = table.frame if isinstance(points, pd.DataFrame) else table.frame.reset_index(drop=True)
    own = pd.DataFrame(own).rename(columns={name: f"{name}_input" for name in values.columns})
    joined = pd.concat([own, values.set_axis(own.index)], axis=1)
    column = "geometry" if "geometry" not in joined or isinstance(points, gpd.GeoDataFrame) else "point"
    located = gpd.GeoDataFrame(joined.assign(**{column: gpd.points_from_xy(lon, lat)}), geometry=column, crs=LONLAT)
    located.attrs["credits"] = list(credits)
    return located


def predict_points(study: StudyLike, points: PointsLike, *, model: SavedModel | None = None) -> gpd.GeoDataFrame:
    """Every layer at the `lon` and `lat` of a table or file. Points need elevation, but may lie outside the area."""
    study = load_study(study)
    region = study.region()
    return at_points(wind_product(study, region, model), region, points, study.credits())


def covariates_at(study: StudyLike, points: PointsLike, names: Sequence[str] | None = None) -> gpd.GeoDataFrame:
    """Covariates or named sets (by default the model's) at the `lon` and `lat` of a table or file."""
    study = load_study(study)
    region = study.region()
    return at_points(
        CovariateProduct.of(names or study.model.covariates, region.landscape), region, points, study.credits()
    )


def write_rasters(study: Study, product: Product, region: Region, path: Path, title: str, **grid: Any) -> xr.Dataset:
    """A product on the study's grid: a store if `path` ends in .zarr, one COG if in .tif, else a folder of COGs."""
    single = path.suffix.lower() in (".tif", ".tiff")
    if single and len(product.layers) > 1:
        raise GeowindError(f"{path}: one GeoTIFF holds one layer, not {len(product.layers)}. Give a folder or a .zarr.")
    if path.suffix == ".zarr":
        Store(path).attributes()  # refuses to replace what is not a map
    with atomic_files(path.absolute().parent) as scratch:
        store = Store(scratch / path.name if path.suffix == ".zarr" else scratch / "tiles.zarr")
        run_job(Job(product, region, grid_of(study, region, **grid), store, {}, provenance(title, study.credits())))
        if path.suffix != ".zarr":
            view, layer = View(store), product.layers[0]
            if single:
                write_cog(scratch / path.name, view.grid, layer, view.tiles(layer), view.attributes)
            else:
                export_cogs(view, path)
            store.delete()
    if path.suffix == ".zarr":
        return open_map(path)
    files = {layer.name: path / f"{layer.name}.tif" if path.is_dir() else path for layer in product.layers}
    opened: dict[str, Any] = {
        name: rioxarray.open_rasterio(file, chunks={}, mask_and_scale=True) for name, file in files.items()
    }
    return xr.Dataset({name: raster.squeeze("band", drop=True) for name, raster in opened.items()})


def map_covariates(
    study: StudyLike,
    path: str | Path,
    names: Sequence[str] | None = None,
    *,
    bounds: Bounds | None = None,
    resolution: float | None = None,
) -> xr.Dataset:
    """Write covariates on the study's grid, to a .zarr store, a .tif or a folder of GeoTIFFs, and open them."""
    study, path = load_study(study), Path(path)
    region = study.region()
    product = CovariateProduct.of(names or study.model.covariates, region.landscape)
    return write_rasters(study, product, region, path, "Covariates", bounds=bounds, resolution=resolution)
