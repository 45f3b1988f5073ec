"""A whole run, skipping what is up to date."""

from dataclasses import replace
from pathlib import Path

import xarray as xr

from geowind.core import files
from geowind.core.errors import GeowindError, listing
from geowind.core.guard import require_ours, require_writable
from geowind.core.notices import in_step
from geowind.core.progress import log
from geowind.core.threads import core_count
from geowind.covariates.ahead import read_ahead
from geowind.export.cost import estimate_job
from geowind.export.folder import require_only_ours
from geowind.export.view import View
from geowind.mapping.engine import LABELS, run_job
from geowind.mapping.estimate import free_bytes, require_space, share_left
from geowind.mapping.grid import Grid
from geowind.mapping.job import Job
from geowind.mapping.store import Store, open_map
from geowind.mapping.wind import WindProduct
from geowind.models.saving import load_model, relabel_model
from geowind.steps.export import STATIONS_MARK, export_map
from geowind.steps.fetch import fetch_missing
from geowind.steps.fit import fit
from geowind.steps.maps import WIND_TITLE, grid_of, warn_if_map_outdated, wind_job
from geowind.study.file import Study, StudyLike, load_study
from geowind.study.ledger import Ledger
from geowind.study.outputs import fit_files, writing
from geowind.study.results import read_result, read_scores, station_results
from geowind.study.staleness import model_changes
from geowind.study.turbine import study_curve
from geowind.tables.writing import update_credits

# The bytes by which geowind recognises a `report.html` as its own.
_REPORT_MARK = b"<title>Wind map</title>"
# The second fit is for an input that was edited during the first.
_MOST_FITS = 2


def run(study: StudyLike, *, workers: int | None = None, overwrite: bool = False) -> xr.Dataset:
    """Fit the model, make the map, and write the GeoTIFFs and the report, skipping whatever is up to date.

    This is `fetch`, `fit`, `make_map`, `export_map` and `make_report` in turn. The output folder gets `model/` with its
    scores and tables, `wind.zarr`, `geotiff/`, `stations.gpkg` and `report.html`. A step is done again only if its
    inputs or settings have changed, and a run that was stopped goes on from where it was. An outdated map stays in
    place until the new one is complete.

    Parameters
    ----------
    study : Study, str or Path
        The study, which needs `stations`, `elevation` and `grid`.
    workers : int, optional
        The number of threads for the map. By default there is one for each core.
    overwrite : bool
        Whether to replace a store that is not the study's own map, such as one that `make_map` made with another
        `resolution`. The study's own map is replaced without it.

    Returns
    -------
    xarray.Dataset
        The map, opened lazily, with one variable for each layer on the dimensions `y` and `x`. `docs/layers.md` lists
        the layers.

    Raises
    ------
    GeowindError
        If an output would replace an input, another map or a file that geowind did not write, if the regressor is one
        of scikit-learn's, which cannot be saved, or if one of the steps fails.

    Examples
    --------
    The first run of the built-in study, from `write_sample("demo")`, takes about a minute. Later ones find it finished.

    >>> import geowind
    >>> wind = geowind.run("demo/study.yaml")
    >>> round(float(wind["mean_speed"].mean()), 1)
    4.8
    """
    study = load_study(study)
    if not study.model.built_in:
        raise GeowindError("A scikit-learn regressor cannot be saved. Use `make_map(study, model=fit(study).model)`.")
    outputs = [study.output / name for name in ("stations.gpkg", "report.html", "geotiff/mean_speed.tif")]
    with in_step("Download"):
        fetch_missing(study)
    with writing(study, [study.store, *outputs]):
        ledger = Ledger(study)
        _check_later_steps(study, ledger, overwrite)
        _refresh_model(study)
        with in_step("Map"):
            _refresh_map(study, workers, overwrite)
        with in_step("GeoTIFFs"):
            ledger.unless_done("export", lambda: _export_and_announce(study))
        with in_step("Report"):
            ledger.unless_done("report", lambda: _report_and_announce(study))
    return open_map(study.store)


def make_report(study: StudyLike) -> Path:
    """Write `report.html`: an interactive map, the scores and the limits, in one file that works offline.

    There is a warning if the map or the model is older than the study.

    Parameters
    ----------
    study : Study, str or Path
        A study that has been fitted and mapped.

    Returns
    -------
    Path
        The page, in the study's output folder.

    Raises
    ------
    GeowindError
        If the model or the map is missing, if the map is unfinished or was made with an earlier model, or if a
        `report.html` that geowind did not write is in the way.

    Examples
    --------
    >>> import geowind
    >>> geowind.make_report("demo/study.yaml").name
    'report.html'
    """
    study = load_study(study)
    path = study.output / "report.html"
    with writing(study, [path]):
        if not Ledger(study).has("report"):
            require_ours({path: _REPORT_MARK})
        _write_report(study)
    warn_if_map_outdated(study, Store(study.store))
    return path


def _write_report(study: Study) -> None:
    from geowind.report.overview import write_report

    view = View(Store(study.store))
    if view.attributes.get("model_fingerprint") != load_model(study.output / "model").fingerprint:
        raise GeowindError(f"{study.store}: it was made with an earlier model than the scores. Use `geowind run`.")
    quality = read_result(study, "quality.csv")
    geotiffs = study.output / "geotiff"
    write_report(study.output / "report.html", view, read_scores(study), station_results(study), quality, geotiffs)


def _check_later_steps(study: Study, ledger: Ledger, overwrite: bool) -> None:
    """Find the faults in the settings and the outputs of the later steps before the fit, and not after it."""
    region = study.region(for_energy=True)
    grid = grid_of(study, region)
    study.map.height_law.chosen(region.landscape)
    study_curve(study)

    if not ledger.has("export"):
        require_ours({study.output / "stations.gpkg": STATIONS_MARK})
    geotiffs = study.output / "geotiff"
    require_only_ours(geotiffs, [geotiffs / "mean_speed.tif"])
    if not ledger.has("report"):
        require_ours({study.output / "report.html": _REPORT_MARK})
    if not overwrite:
        _require_own_map(Store(study.store), grid, ledger)


def _require_own_map(store: Store, grid: Grid, ledger: Ledger) -> None:
    """Refuse to replace another kind of map, or one on a grid that a command asked for. Those are the user's."""
    attributes = store.attributes()
    if attributes is None:
        return
    if attributes["title"] != WIND_TITLE:
        raise GeowindError(
            f"{store.address}: it holds another kind of map ({attributes['title']}). Move it, or pass --overwrite."
        )
    stored, _ = store.layout()
    if replace(stored, tile_size=grid.tile_size) == grid:
        return
    # The first release did not record whose grid a store has, but `run` noted the stores that it exported.
    was_own_grid = attributes["geowind"].get("own_grid", ledger.done_by_first_release("export"))
    if not was_own_grid:
        raise GeowindError(
            f"{store.address}: it holds a map on another grid than the study's ({stored.resolution:g} m cells, "
            f"{stored.window.width} × {stored.window.height}), as --resolution or --bounds make. To use it, run "
            "`geowind export` and `geowind report`, or put its grid in the study. To replace it, pass --overwrite."
        )


def _refresh_model(study: Study) -> None:
    """Fit the model if it is missing or out of date. New credits are recorded without a fit."""
    reasons = _reasons_to_fit(study)
    if not reasons:
        with in_step("Stations"):
            log.info("The stations are up to date.")
        with in_step("Model"):
            log.info("The model is up to date.")
    for _ in range(_MOST_FITS):
        if not reasons:
            break
        fit(study)
        reasons = _reasons_to_fit(study)
    if reasons:
        raise GeowindError(f"{study.path}: its inputs keep changing ({listing(reasons)}). Run it once they rest.")

    folder = study.output / "model"
    earlier_credits = load_model(folder).about["credits"]
    if earlier_credits != study.credits():
        update_credits(study.credits(), study.output, earlier_credits)
        relabel_model(folder, {"credits": study.credits()})


def _reasons_to_fit(study: Study) -> list[str]:
    """Name what has changed since the last fit, or else the files of it that are missing."""
    try:
        saved = load_model(study.output / "model")
    except GeowindError:
        return ["no model"]
    changes = model_changes(study, saved)
    if changes:
        log.info("Fitting again. Changed: %s.", listing(changes))
        return changes
    return [path.name for path in fit_files(study) if not path.exists()]


def _refresh_map(study: Study, workers: int | None, overwrite: bool) -> None:
    """Make, finish or replace the study's map, unless it is up to date."""
    store = Store(study.store)
    job = wind_job(study, store)
    changes = store.differences(job.identity)
    if not changes and store.attributes() and not job.reproduces_store():
        log.info("The map's cells do not come out the same again: geowind, a library or a remote source has changed.")
        # Whatever has changed may also have changed the stations' covariates.
        fit(study)
        job = wind_job(study, store)
        changes = ["result"]

    if changes:
        log.info("Mapping again, for a different %s.", ", ".join(changes))
        _replace_map(study, job, workers, overwrite)
    elif store.attributes() and store.status().complete:
        store.relabel({key: job.attributes[key] for key in LABELS})
        log.info("The map is up to date.")
    else:
        _announce_and_map(job, workers)


def _replace_map(study: Study, job: Job, workers: int | None, overwrite: bool) -> None:
    """Make the new map beside the outdated one, which stays in place until its successor is complete."""
    job.store.require_only_ours()
    destination = study.store.resolve()
    job = replace(job, store=Store(destination.with_suffix(".next.zarr")))
    require_writable([job.store.address])
    if not overwrite:
        _require_own_map(job.store, job.grid, Ledger(study))
    # An earlier run may have begun the successor, which is resumed only if it is this very map.
    if job.store.differences(job.identity) or not job.reproduces_store():
        job.store.delete()
        job = replace(job)  # a copy forgets the identity that was worked out for the deleted store
    _announce_and_map(job, workers)
    files.replace(Path(job.store.address), destination)


def _announce_and_map(job: Job, workers: int | None) -> None:
    """Say what is left of a map and what it will cost, warn if the disk is nearly too small, and make it."""
    require_space(job)  # first, since a hopeless map may be too large even to sample
    if isinstance(job.product, WindProduct):
        landscape = job.region.landscape
        read_ahead(landscape, job.product.saved.covariates_in(landscape), job.region.ground())
    window = job.grid.window
    cells = f"{window.width:,} × {window.height:,} cells of {job.grid.resolution:,g} m"
    layers = "1 layer" if len(job.product.layers) == 1 else f"{len(job.product.layers)} layers"
    log.info("Mapping %s on %s.", layers, cells)

    cost = estimate_job(job).with_share_left(share_left(job))
    for line in cost.lines(workers or core_count()):
        log.info("Estimated %s", line)
    free = free_bytes(job)
    if free is not None and cost.bytes < free < cost.total_bytes:
        log.warning(
            "%s: the disk has %.2f GB free, enough for the map but perhaps not for its GeoTIFFs. "
            "Make room, or use fewer `map.layers`.",
            job.store.address,
            free / 1e9,
        )
    run_job(job, workers)


def _export_and_announce(study: Study) -> None:
    written = export_map(study, overwrite=True)
    megabytes = sum(path.stat().st_size for path in written if path.suffix == ".tif") / 1e6
    log.info("Wrote one GeoTIFF for each layer (%s MB in all), and stations.gpkg.", f"{megabytes:,.1f}")


def _report_and_announce(study: Study) -> None:
    _write_report(study)
    log.info("Wrote report.html (%.1f MB).", (study.output / "report.html").stat().st_size / 1e6)
