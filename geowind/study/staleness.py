"""Whether a saved model or map still belongs to its study, and the warning when it does not."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from geowind.core.entries import Entry
from geowind.core.errors import GeowindError, listing
from geowind.core.files import fingerprint
from geowind.core.progress import log
from geowind.core.provenance import Provenance, changed_parts, companion_parts, formulas, settings_parts, source_parts
from geowind.core.settings import Settings
from geowind.covariates.landscape import SEA_WIND
from geowind.models.saving import SavedModel
from geowind.stations.mixing import load_networks
from geowind.study.file import Study
from geowind.tables.table import Table

READERS = 3
"""The revision of the readers of records. Raise it when a correction changes the speeds in some kind of file."""
_FIT_STAGES = ("stations", "covariates", "regression")
_HEIGHT_LAW = "`map.height_law`"
_AREA = "grid.area"
_BOUNDS = "grid.bounds"
_SOURCE_KEYS = {"records", "sites", "summary", "networks"}
_SAME_SPEED = 1e-4  # m/s

# The first release kept one hash of all its settings, including those that had their default values.
_FIRST_STATION_KEYS = {
    "min_hours",
    "season",
    "years",
    "probabilities",
    "quantiles",
    "calms",
    "exclude",
    "merge",
    "skip_bad",
    "checks",
    "drop",
    "completeness",
}
_FIRST_RECIPE_KEYS = {
    "recipe",
    "covariates",
    "target",
    "selector",
    "regressor",
    "kriging",
    "features",
    "search",
    "neighbours",
    "power",
    "seed",
}
_FIRST_MAP_KEYS = {"kernel", "speeds", "probabilities", "layers", "time_above", "height_law"}
_FIRST_VALIDATION_KEYS = {"schemes", "folds", "repeats", "holdout"}


def fit_provenance(study: Study) -> Provenance:
    """Name everything that a fit depends on, except the height law.

    Parameters
    ----------
    study : Study
        The study.

    Returns
    -------
    Provenance
        The formulas, sources and settings, each under the words by which a message names it.

    Raises
    ------
    GeowindError
        If the study lacks a section that a fit needs, or a source's file is missing.
    """
    region = study.region()
    stations = study.require("stations")
    parts = formulas(*_FIT_STAGES) | {"`grid.crs`": region.sources.crs, f"`{_BOUNDS}`": region.bounds}

    for name, entry in _fit_sources(study).items():
        parts |= source_parts(name, entry, raster=name in study.rasters() or name == SEA_WIND)
    for name, corrections in region.sources.corrections().items():
        parts[f"the way geowind reads `{name}`"] = corrections
    for name, tool in study.whitebox.items():
        parts[f"`whitebox.{name}`"] = fingerprint(tool.model_dump())

    parts |= settings_parts("stations", stations, exclude=_SOURCE_KEYS)
    # Only the anemometers' heights count here. The height of a raster belongs to the height law.
    for name, entry in stations.sources().items():
        if entry.height:
            parts[f"the `height` of `{name}`"] = entry.height
    if study.sea_wind:
        parts["the `height` of `sea wind`"] = study.sea_wind.height
    if stations.networks:
        parts["the order of `stations.networks`"] = [network.name for network in stations.networks]

    parts |= settings_parts("model", study.model)
    parts |= settings_parts("validation", study.validation)
    return parts


def law_provenance(study: Study) -> Provenance:
    """Name the height law, on which a fit depends only if some station is a mast.

    Parameters
    ----------
    study : Study
        The study.

    Returns
    -------
    Provenance
        One part, which covers `map.height_law` and the heights that rasters state.
    """
    raster_heights = {name: entry.height for name, entry in study.rasters().items() if entry.height}
    return {_HEIGHT_LAW: fingerprint(study.map.height_law.model_dump(exclude_unset=True), raster_heights)}


def model_changes(study: Study, saved: SavedModel) -> list[str]:
    """Name what has changed in a study since a model was fitted to it.

    Parameters
    ----------
    study : Study
        The study as it is now.
    saved : SavedModel
        Its model.

    Returns
    -------
    list of str
        The changes, in words for a message. The list is empty if the model is up to date.

    Raises
    ------
    GeowindError
        If a source is missing or cannot be read.
    """
    changes = _recorded_changes(study, saved)
    for key in study.map.learnt_on_request():
        if key not in saved.about.get("asked", ()):
            changes.append(f"`map.{key}`")
    if changes:
        return changes
    return _corrected_readings(study, saved)


def warn_if_outdated(study: Study, saved: SavedModel) -> bool:
    """Warn if a study's own model is older than its inputs, or if that cannot be told.

    Parameters
    ----------
    study : Study
        The study as it is now.
    saved : SavedModel
        Its model.

    Returns
    -------
    bool
        Whether the model is known to be up to date.
    """
    try:
        changes = _recorded_changes(study, saved)
    except GeowindError as error:
        log.warning("%s: geowind cannot tell whether the model is up to date. %s", saved.folder, error)
        return False
    # The area shapes the spatial folds, but not the model.
    changes = [change for change in changes if _AREA not in change and _BOUNDS not in change]
    if changes:
        log.warning(
            "%s: the model is out of date. Changed since it was fitted: %s. Run `geowind fit`, or `geowind run`.",
            saved.folder,
            listing(changes),
        )
    return not changes


def settings_of_map(study: Study) -> Mapping[str, Any]:
    """Give the `map` section as a store records it.

    Parameters
    ----------
    study : Study
        The study.

    Returns
    -------
    mapping
        The settings. The turbine is left out, because a store records the power curve itself.
    """
    return _as_first_released(study.map, _FIRST_MAP_KEYS, {"turbine"})


def _fit_sources(study: Study) -> dict[str, Entry]:
    """List every source that a fit reads, by its key in the study."""
    sources = study.require("stations").sources() | study.rasters()
    if study.sea_wind:
        sources[SEA_WIND] = study.sea_wind
    area = study.require("grid").area
    if area:
        sources[_AREA] = area
    return sources


def _recorded_changes(study: Study, saved: SavedModel) -> list[str]:
    """Compare a study with what its model recorded, without reading any station."""
    if saved.first_release:
        return _first_release_changes(study, saved)
    current = fit_provenance(study)
    if _HEIGHT_LAW in saved.about["made_from"]:
        current |= law_provenance(study)
    return changed_parts(saved.about["made_from"], current)


def _corrected_readings(study: Study, saved: SavedModel) -> list[str]:
    """Name a station whose records an earlier release misread.

    Most records are read as they always were, so only reading them again shows which ones were not.
    """
    path = saved.folder.parent / "stations.csv"
    if saved.about.get("readers") == READERS or not path.is_file():
        return []
    earlier = Table.read(path, {"station_id": ()})
    current = load_networks(study.require("stations")).table
    current_means = current.set_index("station_id")["mean_speed"].dropna()
    earlier_means = pd.Series(earlier.numbers("mean_speed"), earlier.text("station_id").to_numpy(str)).dropna()
    for station, earlier_mean in earlier_means.items():
        # Several networks may have a station of this name.
        candidates = current_means[current_means.index == station]
        if not np.isclose(candidates, earlier_mean, atol=_SAME_SPEED).any():
            return [f"the wind at station {station}, which an earlier release misread"]
    return []


def _as_first_released(settings: Settings, keys: set[str], exclude: set[str] | None = None) -> dict[str, Any]:
    """Dump the keys that the first release had, and any newer key that differs from its default."""
    in_use = settings.model_dump(exclude=exclude, exclude_defaults=True)
    return in_use | settings.model_dump(include=keys)


def _first_release_changes(study: Study, saved: SavedModel) -> list[str]:
    """Compare a study with the single hash that a model of the first release has."""
    region = study.region()
    inputs = fingerprint(
        _as_first_released(study.require("stations"), _FIRST_STATION_KEYS, _SOURCE_KEYS),
        [entry.fingerprint() for entry in study.station_entries()],
        region.sources.crs,
        region.bounds,
        region.fingerprints(),
        (
            _as_first_released(study.model, _FIRST_RECIPE_KEYS),
            _as_first_released(study.validation, _FIRST_VALIDATION_KEYS),
        ),
    )
    changes = list(formulas(*_FIT_STAGES))
    if inputs != saved.about["inputs"]:
        changes.append("a source, the stations or a setting (a model of the first release does not record which)")
    # That hash leaves out the files beside a source, so their dates decide.
    fitted_at = (saved.folder / "model.json").stat().st_mtime
    for name, entry in _fit_sources(study).items():
        changes += companion_parts(name, entry, name in study.rasters(), fitted_at)
    return changes
