"""The series methods, by name."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from geowind.core.errors import GeowindError, install_hint, suggestion
from geowind.core.progress import log
from geowind.distributions.height import LOWEST_MAST
from geowind.models.training.groups import site_groups
from geowind.series import corrections, neighbours
from geowind.series.mcp import RELATIONS, Relation, measure_correlate_predict
from geowind.series.training import Method, SeriesSettings, Sites, TrainingNetwork, on_hours
from geowind.stations.panel import Panel

_WITH_MAPPED_DISTRIBUTION = ("default", "duration-curve", "quantile-mapping")
# The full spread of the distribution adds to the error of each hour. Keeping this much of the regression takes 2 % off
# that error in Québec, at the same overlap, but 5 % off the mean cube. So a series at a hub has none.
_REGRESSION_SHARE = 0.12
_FEWEST_SITES_FOR_NEIGHBOURS = 3
_LONGER_RECORD_RATIO = 1.2  # a station can be the reference if it has over this many times the hours


def _deep(kind: str, training: TrainingNetwork) -> Method:
    """Fit a neural network. PyTorch is optional, so it is imported only here."""
    try:
        from geowind.series.deep import time_resolved
    except ImportError as error:
        raise GeowindError(f"The method `{kind}` needs PyTorch ({error}). {install_hint('deep')}") from None
    return time_resolved(kind, training)


def _default(training: TrainingNetwork) -> Method:
    """Join the timing of the best regression to the mapped distribution. No method of the thesis has both.

    With only one or two sites, the timing is the reanalysis's, if there is one.
    """
    site_count = site_groups(training.data.position).max() + 1
    if training.reanalysis is not None and site_count < _FEWEST_SITES_FOR_NEIGHBOURS:
        return corrections.quantile_mapping(training)
    kept_share = _REGRESSION_SHARE if training.frame.height < LOWEST_MAST else 0
    return corrections.onto_distribution(training, neighbours.boosted(training), kept_share)


def _best_longer_record(panel: Panel, row: int, name: str) -> pd.DataFrame:
    """Among the records that are clearly longer than one station's, give that which correlates best with it."""
    hour_counts = np.isfinite(panel.speed).sum(axis=1)
    is_longer = hour_counts > _LONGER_RECORD_RATIO * hour_counts[row]
    candidates = pd.DataFrame(panel.speed.T).loc[:, is_longer]
    correlations = candidates.corrwith(pd.Series(panel.speed[row])).dropna()
    if correlations.empty:
        raise GeowindError(f"{name}: no longer record overlaps it. Add one, or a `reanalysis`.")
    best = int(correlations.idxmax())
    times = panel.hours.astype("datetime64[s]")
    return pd.DataFrame({"speed": panel.speed[best], "direction": panel.direction[best]}, times)


def _extended(relation: Relation, training: TrainingNetwork) -> Method:
    """Extend stations' own records, with the reanalysis or else the best longer station as the reference.

    The sites that are asked for are matched to the stations by name.
    """
    panel = training.panel
    stations = training.sites
    names = list(stations.names)
    reanalysis = training.reanalysis
    hours = panel.hours if reanalysis is None else reanalysis.hours

    def predict(sites: Sites) -> Iterator[np.ndarray]:
        for name in sites.names:
            if name not in names:
                raise GeowindError(f"'{name}' has no record to extend. {suggestion(name, names)}")
            row = names.index(name)
            if reanalysis is None:
                reference = _best_longer_record(panel, row, name)
            else:
                reference = reanalysis.at(stations.lon[row], stations.lat[row])
            measured = pd.Series(on_hours(panel.speed[row], panel.hours, hours), reference.index, name=name)
            yield measure_correlate_predict(measured, reference, relation).to_numpy()

    return Method(hours, predict)


METHODS: dict[str, Callable[[TrainingNetwork], Method]] = {
    "default": _default,
    "idw": neighbours.inverse_distance,
    "duration-curve": neighbours.duration_curve,
    "lightgbm": neighbours.boosted,
    "reanalysis": corrections.uncorrected,
    "atlas": corrections.scaled_to_atlas,
    "constant-factor": corrections.constant_factor,
    "quantile-mapping": corrections.quantile_mapping,
    "lstm": partial(_deep, "lstm"),
    "transformer": partial(_deep, "transformer"),
    **{f"mcp-{relation}": partial(_extended, relation) for relation in RELATIONS},
}


def fit_method(name: str, training: TrainingNetwork) -> Method:
    """Fit a method.

    Parameters
    ----------
    name : str
        A key of `METHODS`.
    training : TrainingNetwork
        What it learns from.

    Returns
    -------
    Method
        Its series have the height and the months of `training.frame`.

    Raises
    ------
    GeowindError
        If the method needs something that the study lacks, such as a reanalysis.
    """
    return corrections.limit_to_season(training, METHODS[name](training))


def method_name(given: str) -> str:
    """Give the standard spelling of a method's name.

    Parameters
    ----------
    given : str
        The name in any letter case, with hyphens or underscores.

    Returns
    -------
    str
        A key of `METHODS`.

    Raises
    ------
    GeowindError
        If there is no such method.
    """
    name = given.lower().replace("_", "-")
    if name not in METHODS:
        raise GeowindError(f"Unknown method '{given}'. {suggestion(name, METHODS)}")
    return name


def extends_a_record(name: str) -> bool:
    """Say whether a method extends a station's own record, and so cannot predict anywhere else.

    Parameters
    ----------
    name : str
        A key of `METHODS`.

    Returns
    -------
    bool
        True for the methods of measure-correlate-predict.
    """
    return name.startswith("mcp")


def needs_terrain(names: list[str]) -> bool:
    """Say whether the terrain is to be read for some methods.

    Parameters
    ----------
    names : list of str
        Keys of `METHODS`.

    Returns
    -------
    bool
        False if they all extend records, or if they are all among `idw` and `reanalysis`.
    """
    if all(extends_a_record(name) for name in names):
        return False
    return not set(names) <= {"idw", "reanalysis"}


def quick_methods(settings: SeriesSettings, has_reanalysis: bool) -> list[str]:
    """List the methods that are validated when none is asked for.

    Parameters
    ----------
    settings : SeriesSettings
        With `train_years`, the methods that need the neighbours' own hours are left out, since the scored years are
        hidden from them.
    has_reanalysis : bool
        Whether the study has a reanalysis.

    Returns
    -------
    list of str
        Keys of `METHODS`. If no method applies it is `reanalysis` alone, whose error then says what is missing.
    """
    names = []
    if not settings.train_years:
        names += ["idw", "duration-curve", "lightgbm", "default"]
    if has_reanalysis:
        names += ["reanalysis", "constant-factor", "quantile-mapping"]
        if settings.atlas:
            names.append("atlas")
    return names or ["reanalysis"]


def at_heights(
    name: str, method: Method, training: TrainingNetwork, sites: Sites, heights: np.ndarray
) -> Iterator[np.ndarray]:
    """Predict with a fitted method at a height of each site's own, where it has the map's wind if it has it at 10 m."""
    series = method.predict(sites)
    start = training.frame.height
    if (heights != start).any():
        rows = zip(series, training.lifter.masts(sites.lon, sites.lat), heights.tolist(), strict=True)
        series = (mast.carry(speed, method.hours, start, height) for speed, mast, height in rows)
    if name in _WITH_MAPPED_DISTRIBUTION:
        series = training.lifter.onto_map(series, method.hours, sites.lon, sites.lat, heights)
    return iter(series)


def fit_for_output(name: str, training: TrainingNetwork) -> Method:
    """Fit a method whose series are given to a user. Unlike one that is validated, it may lean on the study's map."""
    method = fit_method(name, training)
    height = training.settings.output_height
    if not height or height < LOWEST_MAST:
        return method
    if name in _WITH_MAPPED_DISTRIBUTION and training.lifter.model:  # It is fitted here, before any thread needs it.
        log.info("The series get the map's distribution and daily cycle at %g m.", height)
    return Method(method.hours, lambda sites: at_heights(name, method, training, sites, np.full(len(sites), height)))
