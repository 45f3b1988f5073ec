"""The steps from station records to a validated model."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from geowind.core.files import atomic_files, fingerprint, write_json
from geowind.core.progress import log
from geowind.core.settings import validate
from geowind.core.tables import write_table
from geowind.covariates.landscape import Landscape
from geowind.covariates.names import resolve
from geowind.models.base import Training
from geowind.models.features import training_set
from geowind.models.fitting import fit_model, require_enough
from geowind.models.saving import save_model
from geowind.stations.settings import StationSettings
from geowind.stations.summary import Stations, load_stations
from geowind.study.file import Study, StudyLike, load_study
from geowind.validation.crossval import cross_validate


def summarise_stations(
    files: str | Path | Sequence[str | Path], sites: str | Path | None = None, **options: Any
) -> pd.DataFrame:
    """Records to one row a station. `options` are the keys of a study's `stations` section, such as `min_hours`."""
    given = {"records": files, "sites": sites, **options}
    return load_stations(validate(StationSettings, given, "stations")).table


def training_data(study: Study, landscape: Landscape) -> Training:
    covariates = resolve(study.model.covariates, landscape)
    data = training_set(load_stations(study.require("stations")), landscape, covariates)
    require_enough(data)
    return data


def fit_inputs(study: Study) -> str:
    """A fingerprint of all that a fit depends on."""
    stations = study.require("stations").model_dump(exclude={"records", "sites", "summary"})
    files = [entry.fingerprint() for entry in study.station_entries()]
    settings = study.model.model_dump(), study.validation.model_dump()
    return fingerprint(stations, files, study.require("grid").crs, study.region().sources.fingerprints(), settings)


def _period(stations: Stations) -> str:
    if "first_year" not in stations.table:
        return "not stated"
    return f"station records of {stations.table['first_year'].min():.0f} to {stations.table['last_year'].max():.0f}"


def fit(study: StudyLike) -> dict[str, Any]:
    """Train, validate and save the study's model, and return the scores. Nothing is written unless all succeeds."""
    study = load_study(study)
    landscape = study.region().landscape
    data = training_data(study, landscape)
    log.info("Fitting '%s' to %d stations and %d features.", study.model.recipe, len(data), len(data.features.names))
    scores = {
        "recipe": study.model.recipe,
        "stations": len(data),
        **cross_validate(data, study.model, study.validation),
    }
    model = fit_model(data, study.model)
    about = {
        "inputs": fit_inputs(study),
        "recipe": study.model.model_dump(),
        "covariates": {one.name: one.definition(landscape) for one in resolve(model.covariates, landscape)},
        "period": _period(data.stations),
        "credits": study.credits(),
    }
    with atomic_files(study.output) as scratch:
        save_model(model, about, scratch / "model")
        write_json(scratch / "validation.json", scores)
        write_table(data.stations.table, scratch / "stations.csv")
    return scores
