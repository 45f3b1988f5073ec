"""The step from a study's stations to a validated model."""

import uuid
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from threadpoolctl import threadpool_limits

from geowind.core.errors import GeowindError, listing
from geowind.core.files import atomic_files, fingerprint, remove, write_json
from geowind.core.guard import require_ours
from geowind.core.notices import holding_details, in_step
from geowind.core.progress import log
from geowind.core.provenance import InputWatcher, Provenance
from geowind.covariates.ahead import read_ahead
from geowind.covariates.landscape import Landscape
from geowind.covariates.names import Covariate, resolve
from geowind.mapping.anemometers import at_station_height, has_masts
from geowind.mapping.buoys import SeaLesson, land_and_water, learn_sea
from geowind.mapping.job import Region
from geowind.models.base import Training
from geowind.models.climate.cycles import fit_cycles
from geowind.models.fitting import fit_model, log_stations_used, require_enough_sites
from geowind.models.model import WindModel
from geowind.models.mountains.terms import covariates_for
from geowind.models.saving import SavedModel, load_model, save_model
from geowind.models.training.features import training_set
from geowind.models.training.placing import placed_by_elevation
from geowind.models.training.screening import screened, warn_of_gaps, warn_of_lost_lakes, warn_of_low_atlas
from geowind.models.training.selectors import warn_of_idle_limit
from geowind.rasters.places import Points
from geowind.stations.loading import describe_findings, describe_period
from geowind.stations.mixing import load_networks
from geowind.stations.quality import report
from geowind.stations.table import Stations
from geowind.study.file import Study, StudyLike, load_study
from geowind.study.outputs import data_inputs, fit_files, writing
from geowind.study.staleness import READERS, fit_provenance, law_provenance
from geowind.tables.writing import update_credits, write_table
from geowind.validation.breakdown import breakdown, network_effects
from geowind.validation.calibration import Calibration
from geowind.validation.climate import learn_climate
from geowind.validation.discounted import report_discounted
from geowind.validation.folds import Plan, plan_folds
from geowind.validation.importance import selection
from geowind.validation.schemes import out_of_fold_table, validate_recipe


@dataclass(frozen=True)
class FitResult:
    """What `fit` found.

    Attributes
    ----------
    model : SavedModel
        The model that was fitted to all the stations. `make_map` and `predict_points` take it as `model`.
    scores : dict
        The content of `validation.json`. Its main keys are:

        - `random`, and `spatial` and `holdout` if the study asks for them: the scores at held-out stations in each
          scheme, such as `["mean_speed"]["rmse"]` in m/s, `["mean_quantile_r2"]` and `["interval_coverage"]`.
        - `idw`: the scores of inverse-distance weighting on the same folds, if the stations have quantiles.
        - `roses` and `extremes`: their scores, if they were learnt.
        - `networks`: each network's speeds relative to the reference network's, and its noise.
        - `mountains`: if the built-in knowledge of terrain is used, its credit, and the factor by which the study's own
          crest stations scaled it.
        - `importance` and `selection`: which covariates matter, and which ones the model uses.
    out_of_fold : pandas.DataFrame
        The content of `out_of_fold.csv`: one row for each `scheme`, `repeat` and `station_id`, with the
        `observed_mean_speed`, and the held-out `mean_speed`, `calm_fraction` and quantiles. Speeds are in m/s at 10 m.
    stations : pandas.DataFrame
        The content of `stations.csv`: one row for each station, with what it measured.
    quality : pandas.DataFrame
        The content of `quality.csv`: what was dropped or doubted, as `station_id`, `check`, `action`, `values` and
        `detail`.
    """

    model: SavedModel
    scores: dict[str, Any]
    out_of_fold: pd.DataFrame
    stations: pd.DataFrame
    quality: pd.DataFrame = field(default_factory=pd.DataFrame)


def fit(study: StudyLike) -> FitResult:
    """Train the study's model, validate it on held-out stations, and save it.

    The output folder gets `model/`, `validation.json`, `out_of_fold.csv`, `stations.csv` and `quality.csv`, and
    `credits.txt` if the sources have credits. Nothing is written unless the whole fit succeeds. The model is fitted
    even if it is up to date; `run` skips it then.

    Parameters
    ----------
    study : Study, str or Path
        The study, which needs `stations`, `elevation` and `grid`. Its sections `model` and `validation` say what to fit
        and how to score it. Roses and extremes are learnt too if it has `map.sectors` or `map.return_periods`.

    Returns
    -------
    FitResult
        The `model`, its `scores`, and the tables `out_of_fold`, `stations` and `quality`.

    Raises
    ------
    GeowindError
        If a source cannot be read, if there are too few stations or one lies outside the DEM, or if an output would
        replace an input or a file that geowind did not write.

    Notes
    -----
    A scikit-learn regressor, as in `load_study(path, model={"regressor": SVR()})`, could only be saved as a pickle, so
    nothing is written for it. Pass the result's `model` to `make_map` or `predict_points`.

    Examples
    --------
    A small model of the built-in study, which takes a few seconds:

    >>> import geowind
    >>> model = {"recipe": "linear", "covariates": ["elevation", "distance_to_sea", "latitude"]}
    >>> validation = {"folds": 3, "repeats": 1, "schemes": []}
    >>> study = geowind.load_study(geowind.write_sample("canada"), model=model, validation=validation, map={})
    >>> result = geowind.fit(study)
    >>> len(result.stations)
    1006
    >>> round(float(result.scores["random"]["mean_speed"]["rmse"]), 1)
    1.3
    """
    study = load_study(study)
    if not study.model.built_in:
        return _fit(study)
    with writing(study, [*fit_files(study), study.output / "credits.txt"]):
        require_ours(fit_files(study))
        return _save(study, _fit(study))


def training_data(study: Study, landscape: Landscape) -> Training:
    """Read a study's stations on land, and give them their features and their wind at 10 m.

    Parameters
    ----------
    study : Study
        The study.
    landscape : Landscape
        Its rasters, from `study.region().landscape`.

    Returns
    -------
    Training
        What a model learns from.

    Raises
    ------
    GeowindError
        If a source cannot be read, if there are too few stations, or if one lies outside the DEM.
    """
    covariates = resolve(study.model.covariates, landscape)
    measured, _ = _as_measured(study, landscape, covariates, study.model.mountains)
    return _at_10m(study, landscape, measured)


def unvalidated_model(study: Study, landscape: Landscape) -> WindModel:
    """Fit the model that a study's map has, with its sea and both cycles, but without intervals, roses or extremes."""
    covariates = resolve(study.model.covariates, landscape)
    measured, buoys = _as_measured(study, landscape, covariates, study.model.knows_mountains)
    data = _at_10m(study, landscape, measured)
    with threadpool_limits(1):
        model = fit_model(data, study.model)
        cycles = fit_cycles(data, study.require("stations").season, study.model.seed)
        return _with_sea(study, landscape, replace(model, cycles=cycles), data, buoys).model


def fold_plan(study: Study, region: Region, data: Training) -> Plan:
    """Deal the stations into the folds that a study asks for.

    Parameters
    ----------
    study : Study
        The study, whose `validation` section and seed decide the folds.
    region : Region
        Its area, which shapes the spatial folds.
    data : Training
        The stations.

    Returns
    -------
    Plan
        For each scheme and each of its repeats, the fold of every station.
    """
    return plan_folds(data.position, study.validation, study.model.seed, region.sample_positions)


def _fit(study: Study) -> FitResult:
    """Do the whole fit, and write nothing."""
    watch = InputWatcher(data_inputs(study))
    made_from = fit_provenance(study)
    region = study.region()
    landscape = region.landscape
    # A wrong covariate should be refused before the stations are read, but its notices belong to the model's step.
    with holding_details() as scale_notices:
        covariates = resolve(study.model.covariates, landscape)

    with in_step("Stations"):
        with holding_details() as quality_notices:
            measured, buoys = _as_measured(study, landscape, covariates, study.model.knows_mountains)
        data = _at_10m(study, landscape, measured)
        tables = [stations.table for stations in (measured.stations, buoys) if len(stations)]
        all_stations = replace(measured.stations, table=pd.concat(tables, ignore_index=True))
        _announce_stations(study, all_stations, quality_notices)
    if has_masts(all_stations):
        made_from |= law_provenance(study)

    with in_step("Model"):
        _announce_model(study, data, scale_notices)
        log_stations_used(data, study.model)
        model, scores, out_of_fold = _train_and_validate(study, region, data)
        discounted = report_discounted(model, data)
        with threadpool_limits(1):
            model, sea_scores, unused_buoys = _with_sea(study, landscape, model, data, buoys)
        if sea_scores:
            scores["sea"] = sea_scores

    edited = watch.edited()
    if edited:
        log.warning("%s changed during the fit, so the model is out of date. Run `geowind fit` again.", listing(edited))
        made_from |= {f"{Path(file).name}, during the fit": True for file in edited}
    about = _about_model(study, landscape, data.stations, model, made_from)
    unsaved = SavedModel(model, about, study.output / "model", uuid.uuid4().hex[:16])
    quality = report([*data.stations.findings, *discounted, *unused_buoys])
    return FitResult(unsaved, scores, out_of_fold, all_stations.table, quality)


def _as_measured(
    study: Study, landscape: Landscape, covariates: Sequence[Covariate], with_terrain: bool
) -> tuple[Training, Stations]:
    """Read the stations on land with their features, and those on water. A mast's speeds are still at its height."""
    settings = study.require("stations")
    stations = load_networks(settings)
    terrain = covariates_for(landscape) if with_terrain else []
    points = Points.from_lonlat(stations.column("lon"), stations.column("lat"), landscape.crs)
    read_ahead(landscape, [*covariates, *terrain], list(shapely.points(points.x, points.y)))
    stations, buoys = land_and_water(stations, landscape)
    if settings.checks:
        stations = placed_by_elevation(stations, landscape)
    data = training_set(screened(stations, landscape, settings.drop), landscape, covariates, terrain)
    warn_of_gaps(data, landscape, covariates)
    warn_of_lost_lakes(data.stations, landscape, covariates)
    warn_of_low_atlas(landscape)
    warn_of_idle_limit(study.model.selector, study.model.features)
    require_enough_sites(data)
    return data, buoys


def _with_sea(study: Study, landscape: Landscape, model: WindModel, data: Training, buoys: Stations) -> SeaLesson:
    law = study.map.height_law.chosen(landscape) if has_masts(buoys) else None
    buoys = at_station_height(buoys, law, landscape, level_speed=np.full(len(buoys), np.inf))
    return learn_sea(model, data.stations, buoys, landscape, study.require("stations").season)


def _at_10m(study: Study, landscape: Landscape, data: Training) -> Training:
    """Bring the speeds of any masts down to 10 m, by the study's height law."""
    law = study.map.height_law.chosen(landscape) if has_masts(data.stations) else None

    def lowered(level_speed: np.ndarray) -> Training:
        return replace(data, stations=at_station_height(data.stations, law, landscape, level_speed))

    without_speed_up = lowered(np.full(len(data), np.inf))
    if not (law and study.model.knows_mountains and data.terrain.names):
        return without_speed_up
    # On a hill, the law depends on the map's own speed over level ground. A first fit gives that nearly enough.
    with threadpool_limits(1):
        first_model = fit_model(without_speed_up, study.model)
    return lowered(first_model.in_full_at(data).takeover.level_speed)


def _announce_stations(study: Study, stations: Stations, quality_notices: Sequence[str]) -> None:
    """Give one line in place of the routine notices of the quality checks, which only --verbose shows."""
    if stations.findings:
        # The tables of a model that cannot be saved are not written either.
        table = study.output / "quality.csv" if study.model.built_in else "the result's `quality`"
        log.info("Using %d stations, with %s: see %s", len(stations), describe_findings(stations.findings), table)
    else:
        log.info("Using %d stations. The quality checks found nothing.", len(stations))
    for notice in quality_notices:
        log.debug("%s", notice)


def _announce_model(study: Study, data: Training, scale_notices: Sequence[str]) -> None:
    """Say what is being fitted, with one line in place of the notices about scales, which only --verbose shows."""
    log.info("Fitting '%s' to %d stations and %d features.", study.model.recipe, len(data), len(data.features.names))
    if study.model.knows_mountains and not data.terrain.names:
        log.info("The DEM is too coarse to show summits, so the built-in knowledge of mountains is not used.")
    if scale_notices:
        log.info("Scales finer than the rasters' cells are left out (--verbose lists them).")
    for notice in scale_notices:
        log.debug("%s", notice)


def _train_and_validate(study: Study, region: Region, data: Training) -> tuple[WindModel, dict[str, Any], pd.DataFrame]:
    """Give the model of all the stations, its scores, and the table of held-out predictions."""
    recipe = study.model
    with threadpool_limits(1):  # so that one seed gives one model on any number of cores
        scores, held_out = validate_recipe(data, recipe, fold_plan(study, region, data))
        calibration = Calibration(fit_model(data, recipe), data, held_out["random"])
        dissimilarity = calibration.held_out_dissimilarity
        climate = learn_climate(
            calibration.model(),
            data,
            region.landscape,
            held_out["random"],
            dissimilarity,
            roses=bool(study.map.sectors),
            return_periods=study.map.return_periods,
            cycles=study.map.cycles,
            season=study.require("stations").season,
            seed=recipe.seed,
        )
    model = climate.model
    for scheme, predictions in held_out.items():
        scores[scheme] |= breakdown(predictions, calibration.covered(predictions))
    scores |= climate.scores
    scores["networks"] = network_effects(model, data)
    scores["selection"] = selection(model, data)
    scores["dissimilarity_cutoff"] = model.calibrated().cutoff
    if model.mountains:
        scores["mountains"] = {"credit": model.mountains.slopes.credit, "strength": model.mountains.strength}
    return model, scores, out_of_fold_table(held_out, climate.out_of_fold)


def _about_model(
    study: Study, landscape: Landscape, stations: Stations, model: WindModel, made_from: Provenance
) -> dict[str, Any]:
    """Gather what `model.json` records besides the model itself."""
    covariates = resolve(model.covariates, landscape)
    return {
        "made_from": made_from,
        "readers": READERS,
        "asked": study.map.learnt_on_request(),
        "sea_wind": bool(study.sea_wind),
        "inputs": fingerprint(made_from),
        "recipe": study.model.model_dump(),
        "covariates": {covariate.name: covariate.definition(landscape) for covariate in covariates},
        "period": describe_period(stations, study.require("stations").season),
        "credits": study.credits(),
    }


def _save(study: Study, result: FitResult) -> FitResult:
    """Write a fit's files, and give the result with the model as it is read back."""
    folder = result.model.folder
    earlier_credits = []
    with suppress(GeowindError):
        earlier_credits = load_model(folder).about["credits"]
    with atomic_files(study.output) as scratch:
        write_json(scratch / "validation.json", result.scores)
        write_table(result.out_of_fold, scratch / "out_of_fold.csv")
        write_table(result.stations, scratch / "stations.csv")
        write_table(result.quality, scratch / "quality.csv")
        # If a kill comes between the model and its scores, their absence tells `run` that the fit is unfinished.
        remove(study.output / "validation.json")
        save_model(result.model.model, result.model.about, folder)
    update_credits(study.credits(), study.output, earlier_credits)
    return replace(result, model=load_model(folder))
