"""The step that writes covariates, or any other product, as rasters under a name that the user gives."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import rioxarray
import xarray as xr

from geowind.core.errors import GeowindError
from geowind.core.files import atomic, atomic_files
from geowind.export.cog import cog_files, export_cogs, write_layer
from geowind.export.folder import ITEM, require_only_ours, require_replaceable, require_same_kind
from geowind.export.view import View
from geowind.mapping.engine import run_job
from geowind.mapping.grid import Grid
from geowind.mapping.job import Job, Region
from geowind.mapping.products import CovariateProduct, Product
from geowind.mapping.store import Store, open_map
from geowind.rasters.lattice import Bounds
from geowind.steps.maps import grid_of, provenance
from geowind.study.file import Study, StudyLike, load_study
from geowind.study.outputs import writing


def map_covariates(
    study: StudyLike,
    path: str | Path,
    names: Sequence[str] | None = None,
    *,
    bounds: Bounds | None = None,
    resolution: float | None = None,
    overwrite: bool = False,
) -> xr.Dataset:
    """Compute covariates on the study's grid, write them as rasters, and open them.

    Unlike the wind, covariates are also given over the sea, wherever their own source has a value.

    Parameters
    ----------
    study : Study, str or Path
        The study, which needs `elevation` and `grid`. It needs no stations and no model.
    path : str or Path
        A Zarr store if it ends in .zarr, or a single GeoTIFF of one covariate if it ends in .tif. Any other path is a
        folder, which gets a GeoTIFF and a QGIS style for each covariate.
    names : sequence of str, optional
        Covariates, such as "slope_1000m", or named sets, such as "papers". By default they are the study's
        `model.covariates`. `geowind covariates --list` shows them all, with their units.
    bounds : tuple of float, optional
        Only this box: west, south, east and north, in degrees.
    resolution : float, optional
        The cell size in metres. By default it is the study's.
    overwrite : bool
        Whether to replace a map of another kind or on another grid. An input of the study is never replaced.

    Returns
    -------
    xarray.Dataset
        The rasters, opened lazily, with one variable for each covariate on the dimensions `y` and `x`.

    Raises
    ------
    GeowindError
        If a covariate is unknown or the sources cannot give it, if a .tif is asked to hold several, or if the output
        would replace an input, another map or a file that geowind did not write.

    Examples
    --------
    >>> import geowind
    >>> study = geowind.write_sample("canada")
    >>> rasters = geowind.map_covariates(study, "rockies", ["elevation", "slope_20000m"], bounds=(-118, 50, -114, 52))
    >>> list(rasters.data_vars)
    ['elevation', 'slope_20000m']
    >>> round(float(rasters["elevation"].mean()), -2)
    1600.0
    """
    study = load_study(study)
    region = study.region()
    product = CovariateProduct.of(names or study.model.covariates, region.landscape)
    return write_rasters(
        study, product, region, Path(path), "Covariates", overwrite, bounds=bounds, resolution=resolution
    )


def write_rasters(
    study: Study,
    product: Product,
    region: Region,
    path: Path,
    title: str,
    overwrite: bool,
    *,
    bounds: Bounds | None = None,
    resolution: float | None = None,
) -> xr.Dataset:
    """Compute any product on the study's grid, write it as rasters, and open them.

    Parameters
    ----------
    study : Study
        The study.
    product : Product
        The layers to compute.
    region : Region
        The study's rasters and area.
    path : Path
        A Zarr store if it ends in .zarr, a single GeoTIFF if it ends in .tif, and otherwise a folder of GeoTIFFs.
    title : str
        The kind of map, by which a later call knows whether it may replace this one.
    overwrite : bool
        Whether to replace a map of another kind or on another grid.
    bounds : tuple of float, optional
        Only this box: west, south, east and north, in degrees.
    resolution : float, optional
        The cell size in metres. By default it is the study's.

    Returns
    -------
    xarray.Dataset
        The rasters, opened lazily, with one variable for each layer.

    Raises
    ------
    GeowindError
        If a .tif is asked to hold several layers, or if the output would replace what it must not.
    """
    if _is_geotiff(path) and len(product.layers) > 1:
        raise GeowindError(f"{path}: one GeoTIFF holds one layer, not {len(product.layers)}. Give a folder or a .zarr.")
    grid = grid_of(study, region, bounds, resolution)

    def compute_into(address: Path) -> Store:
        store = Store(address)
        run_job(Job(product, region, grid, store, {}, provenance(title, study.credits())))
        return store

    if path.suffix == ".zarr":
        with writing(study, [path]):
            _require_store_replaceable(Store(path), title, grid, overwrite)
            with atomic(path) as scratch:
                compute_into(scratch)
        return open_map(path)

    single_file = _is_geotiff(path)
    if single_file:
        folder = path.absolute().parent
        geotiffs = [path]
        outputs = geotiffs
    else:
        folder = path
        geotiffs = cog_files(folder, product.layers)
        outputs = [*geotiffs, folder / ITEM]
    with writing(study, outputs):
        if not single_file:
            require_only_ours(folder, geotiffs)
        if not overwrite:
            require_replaceable(geotiffs, title, grid)
        # GeoTIFFs are written from a store, so the tiles first go to a temporary one.
        with atomic_files(folder) as scratch:
            view = View(compute_into(scratch / "tiles.zarr"))
            if single_file:
                write_layer(scratch / path.name, view, product.layers[0])
            else:
                export_cogs(view, folder)
            view.store.delete()
    return _open_geotiffs(product, geotiffs)


def _is_geotiff(path: Path) -> bool:
    return path.suffix.lower() in (".tif", ".tiff")


def _require_store_replaceable(store: Store, title: str, grid: Grid, overwrite: bool) -> None:
    attributes = store.attributes()  # refuses a folder that is not a map
    store.require_only_ours()
    if attributes and not overwrite:
        stored_grid, _ = store.layout()
        same_grid = replace(stored_grid, tile_size=grid.tile_size) == grid
        require_same_kind(store.address, attributes["title"], title, same_grid)


def _open_geotiffs(product: Product, geotiffs: Sequence[Path]) -> xr.Dataset:
    variables = {}
    for layer, path in zip(product.layers, geotiffs, strict=True):
        raster: Any = rioxarray.open_rasterio(path.absolute(), chunks={}, mask_and_scale=True)
        variables[layer.name] = raster.squeeze("band", drop=True)
    return xr.Dataset(variables)
