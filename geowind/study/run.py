"""A whole run, skipping what is up to date."""

import json
from collections.abc import Callable
from pathlib import Path

import xarray as xr

from geowind.core.errors import GeowindError
from geowind.core.files import file_fingerprint, fingerprint, replace, write_json
from geowind.core.progress import log
from geowind.export.cog import remove_outdated
from geowind.export.view import View
from geowind.mapping.engine import run_job
from geowind.mapping.store import Store, open_map
from geowind.models.saving import load_model
from geowind.study.export import export_map
from geowind.study.file import Study, StudyLike, load_study
from geowind.study.fit import fit, fit_inputs
from geowind.study.maps import grid_of, wind_job
from geowind.study.results import read_result, read_scores, station_results
from geowind.study.turbines import read_power_curve


def run(study: StudyLike, *, workers: int | None = None) -> xr.Dataset:
    """Stations, fit, map, GeoTIFFs and report. Returns the map."""
    study = load_study(study)
    if not study.model.built_in:
        raise GeowindError("A scikit-learn regressor cannot be saved. Use `make_map(study, model=fit(study).model)`.")
    # Faults in the later steps' settings should show before the fit, not after it.
    grid_of(study, region := study.region())
    study.map.height_law.chosen(region.landscape)
    read_power_curve(study.map.turbine or "iec2", study.path.parent)
    if _fitted(study):
        log.info("The model is up to date.")
    else:
        fit(study)
    _map(study, workers)
    store = Store(study.store)
    made = fingerprint(store.required_attributes())
    view, folder = View(store), study.output / "geotiff"
    files = [study.output / "stations.gpkg", *(folder / f"{layer.name}.tif" for layer in view.layers)]

    def export() -> None:
        export_map(study)
        remove_outdated(folder, view)

    _unless_done(study, "export", made, files, export)
    scored = fingerprint(made, file_fingerprint(study.output / "validation.json"))
    _unless_done(study, "report", scored, [study.output / "report.html"], lambda: make_report(study))
    return open_map(study.store)


def make_report(study: StudyLike) -> Path:
    """Write `report.html` from the study's map and scores."""
    from geowind.report.overview import write_report

    study = load_study(study)
    view, path = View(Store(study.store)), study.output / "report.html"
    if view.attributes["model_fingerprint"] != load_model(study.output / "model").fingerprint:
        raise GeowindError(f"{study.store}: it was made with an earlier model than the scores. Use `geowind run`.")
    write_report(path, view, read_scores(study), station_results(study), read_result(study, "quality.csv"))
    return path


def _fitted(study: Study) -> bool:
    inputs = fit_inputs(study)
    try:
        same = load_model(study.output / "model").about["inputs"] == inputs
    except GeowindError:
        return False
    return same and all(
        (study.output / name).exists() for name in ("validation.json", "stations.csv", "out_of_fold.csv", "quality.csv")
    )


def _map(study: Study, workers: int | None) -> None:
    """An outdated map stays in place until its successor is complete."""
    job = wind_job(study, Store(study.store))
    changed = job.store.differences(job.identity)
    if not changed and job.store.attributes() and job.store.status().complete:
        log.info("The map is up to date.")
        return
    if changed:
        log.info("Mapping again, for a different %s.", ", ".join(changed))
        job.store = Store(study.output / "wind.next.zarr")
        if job.store.differences(job.identity):
            job.store.delete()
    run_job(job, workers)
    if changed:
        replace(Path(job.store.address), study.store)


def _unless_done(study: Study, step: str, inputs: str, outputs: list[Path], work: Callable[[], object]) -> None:
    ledger = study.output / ".steps.json"
    try:
        done = json.loads(ledger.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        done = {}

    def state() -> str:
        return fingerprint(inputs, [path.stat().st_size if path.exists() else None for path in outputs])

    if done.get(step) == state():
        log.info("The %s is up to date.", step)
        return
    work()
    write_json(ledger, done | {step: state()})
