"""Checking a map against the speeds or the capacity factors that a user has observed."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geowind.core.errors import GeowindError, suggestion
from geowind.core.progress import log
from geowind.core.text import plain
from geowind.tables.speed_units import METRES_PER_SECOND, unit_in, without_unit
from geowind.tables.table import Table
from geowind.validation.scores import errors

_OBSERVATION_COLUMNS = ("observed_speed", "observed_mean_speed", "observed_capacity_factor")
_OBSERVATION_COLUMNS_AT_HUBS = ("capacity_factor", "net_capacity_factor", "mean_speed_input")
_FASTEST_MEAN = 25.0  # m/s


class _Observations(NamedTuple):
    """Checked observations, with the columns of the points that hold their `predicted`, `low` and `high` values."""

    values: np.ndarray
    quantity: str
    columns: dict[str, str]


def recognised_scores(points: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """Score each column whose name says that it holds observations.

    The user did not ask for these scores, so a column that cannot be scored gives a warning and not an error.

    Parameters
    ----------
    points : pandas.DataFrame
        The result of `predict_points`.

    Returns
    -------
    dict
        The result of `score_points` for each such column, by its name.
    """
    recognised = set(_OBSERVATION_COLUMNS)
    if "mean_speed_hub" in points:
        recognised.update(_OBSERVATION_COLUMNS_AT_HUBS)
    scores = {}
    for column in points.columns:
        if without_unit(plain(column)) not in recognised:
            continue
        try:
            scores[column] = score_points(points, column)
        except GeowindError as error:
            log.warning("'%s' is not scored. %s", column, error)
    return scores


def paired(points: pd.DataFrame, observed: str) -> pd.DataFrame:
    """Set a column of observations beside the prediction that it should match.

    Parameters
    ----------
    points : pandas.DataFrame
        The result of `predict_points`.
    observed : str
        The name of the column of observations, as for `score_points`.

    Returns
    -------
    pandas.DataFrame
        The columns `observed` and `predicted`, for the rows that have both. For a speed, it also has the `low` and
        `high` ends of the interval, if the points have them. `attrs["quantity"]` says what was compared.

    Raises
    ------
    GeowindError
        If the column or its prediction is missing, or if the column holds an impossible value.
    """
    if f"{observed}_input" in points:  # an input column gets this ending if a layer has its name
        observed = f"{observed}_input"
    if observed not in points:
        raise GeowindError(f"The points have no column '{observed}'. {suggestion(observed, map(str, points.columns))}")
    name = plain(observed)
    numbered_from_one = pd.DataFrame(points[[observed]]).set_axis(range(1, len(points) + 1))
    table = Table(numbered_from_one, "The points", {})
    if "capacity" in name or "cf" in name.split("_"):
        observations = _capacity_factors(points, table, observed)
    else:
        observations = _mean_speeds(points, table, observed)

    predictions = {}
    for role, column in observations.columns.items():
        if column in points:
            predictions[role] = points[column].to_numpy(float)
    if "predicted" not in predictions:
        raise GeowindError("Observed speeds are compared with the layer mean_speed. Add it to `map.layers`.")
    pairs = pd.DataFrame(predictions).assign(observed=observations.values).dropna(subset=["observed", "predicted"])
    pairs.attrs["quantity"] = observations.quantity
    return pairs


def _capacity_factors(points: pd.DataFrame, table: Table, observed: str) -> _Observations:
    """Read observed capacity factors as fractions. They are matched with the net prediction if there is one."""
    name = plain(observed)
    values = table.numbers(name)
    if "capacity_factor_hub" not in points:
        raise GeowindError("A capacity factor needs a turbine at a height. Add the column hub_height_m.")
    if "%" in observed or "percent" in name:
        values = values / 100
    table.refuse(name, (values < 0) | (values > 1), "which is no capacity factor. Give a fraction, such as 0.35.")
    if "net_capacity_factor_hub" in points:
        return _Observations(values, "net capacity factor", {"predicted": "net_capacity_factor_hub"})
    return _Observations(values, "gross capacity factor", {"predicted": "capacity_factor_hub"})


def _mean_speeds(points: pd.DataFrame, table: Table, observed: str) -> _Observations:
    """Read observed mean speeds in m/s. They are matched with the prediction at the hub if there is one."""
    name = plain(observed)
    values = table.numbers(name) * METRES_PER_SECOND[unit_in(name) or "m/s"]
    table.refuse(name, (values <= 0) | (values > _FASTEST_MEAN), "which is no mean speed in m/s. Correct it.")
    if "mean_speed_hub" in points:
        columns = {"predicted": "mean_speed_hub", "low": "mean_speed_low_hub", "high": "mean_speed_high_hub"}
        return _Observations(values, "mean speed at the hub, m/s", columns)
    columns = {"predicted": "mean_speed", "low": "mean_speed_low", "high": "mean_speed_high"}
    return _Observations(values, "mean speed at 10 m, m/s", columns)


def score_points(points: pd.DataFrame, observed: str) -> dict[str, Any]:
    """Score predictions against what was observed at the same points.

    Parameters
    ----------
    points : pandas.DataFrame
        The result of `predict_points`, which keeps the columns that came with the points.
    observed : str
        The name of the column of observations. Its empty rows are skipped.

        If the name contains "capacity" or the word "cf", the column is a capacity factor. That is a fraction, unless
        the name contains "%" or "percent". It is compared with the net capacity factor if the points have one, and
        otherwise with the gross one.

        Any other column is a mean speed, in m/s unless its name gives another unit. It is compared with the speed at
        the hub if the points have hub heights, and otherwise with the speed at 10 m.

    Returns
    -------
    dict
        - `quantity`: what was compared.
        - `points`: the number of rows that have both an observation and a prediction.
        - `bias`, `mae` and `rmse`: the mean, the mean absolute and the root-mean-square error. An error is the
          prediction minus the observation, in m/s or as a fraction.
        - `r2` and `r`: the coefficient of determination, and Pearson's correlation. `r` needs three points.
        - `relative_rmse`: `rmse` over the mean observation.
        - `relative_bias` and `relative_mae`: the mean and the mean absolute value of each point's error over its
          observation.
        - `interval_coverage`: the share of observations inside the 90 % interval. It is given only for a speed, and
          only if the points have that interval.

    Raises
    ------
    GeowindError
        If the column or its prediction is missing, or if the column holds a value that cannot be that quantity.

    Examples
    --------
    This table stands for a result of `geowind.predict_points`, at three masts whose mean speeds were measured.

    >>> import geowind
    >>> import pandas as pd
    >>> points = pd.DataFrame({"measured": [4.0, 5.0, 6.0], "mean_speed": [4.4, 4.8, 6.4]})
    >>> scores = geowind.score_points(points, "measured")
    >>> scores["quantity"]
    'mean speed at 10 m, m/s'
    >>> round(scores["bias"], 2), round(scores["rmse"], 2), round(scores["r2"], 2)
    (0.2, 0.35, 0.82)
    """
    pairs = paired(points, observed)
    quantity = pairs.attrs["quantity"]
    if quantity.startswith("gross"):
        log.warning("Observed capacity factors are net, and these are gross. Give the losses, as in --losses 0.15.")
    observations = pairs["observed"]
    predictions = pairs["predicted"]
    relative_errors = (predictions / observations - 1)[observations > 0]
    correlation = np.nan
    if len(pairs) > 2 and observations.nunique() > 1 and predictions.nunique() > 1:
        correlation = float(observations.corr(predictions))
    scores = {
        "quantity": quantity,
        "points": len(pairs),
        **errors(observations.to_numpy(), predictions.to_numpy()),
        "r": correlation,
        "relative_bias": float(relative_errors.mean()),
        "relative_mae": float(relative_errors.abs().mean()),
    }
    if "low" in pairs and "high" in pairs:
        scores["interval_coverage"] = float(observations.between(pairs["low"], pairs["high"]).mean())
    return scores
