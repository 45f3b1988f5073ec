"""Points that each have their own hub height and turbine, such as a layout or a list of farms."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from geowind.core.errors import GeowindError, listing
from geowind.core.progress import log
from geowind.covariates.landscape import Landscape
from geowind.distributions.energy import PowerCurve
from geowind.mapping.batch import Batch
from geowind.mapping.wind import WindProduct
from geowind.tables.preamble import with_stated
from geowind.tables.table import Table
from geowind.tables.unread import Topic, unread_columns, unread_lines, unused_columns
from geowind.tables.vocabulary import HUB_HEIGHT, RATED_POWER, ROTOR_DIAMETER, TURBINE_COUNT, measure
from geowind.turbines.curves import read_power_curve

_HEIGHT = Topic("the hub's height", "hubs?|heights?|hauteur", "If it does, call it hub_height_m.")
_TURBINE = Topic(
    "the turbine",
    "turbines?|wtg|model|curve|rotor|diameter|rated|capacity|kw|mw|manufacturer",
    "A row's turbine is named in the column `turbine`, or sized by rotor_diameter_m and rated_kw.",
)
_COUNT = Topic("the number of turbines", "count|quantity|qty|units", "If it does, call it n_turbines.")
_OF_THE_STUDY = Topic(
    "the losses or the air's density",
    "loss|losses|availability|efficiency|density",
    "They are the study's, from `map.losses` and `temperature`.",
)
# The columns of results and of observations, which may come back in a table of points.
_NOT_AN_INPUT = r".*(capacity_factor|power_density|annual_energy|_hub$|observed).*"
# What labels a position in a layout, such as "T01", "WTG-12b" or "A", and is not a model of turbine.
_POSITION_LABEL = r"(?i)[a-z]{0,7}[ _-]?\d{1,4}[a-z]?|[a-z]"

# The layers that need no power curve, and then all the layers that a hub gets.
_WIND = ("mean_speed", "mean_speed_low", "mean_speed_high", "weibull_scale", "weibull_shape", "power_density")
HUB_COLUMNS = (*_WIND, "capacity_factor", "annual_energy", "net_capacity_factor", "net_energy_p50", "net_energy_p90")
_ENERGY_LABELS = {"annual_energy_hub": "gross", "net_energy_p50_hub": "net P50", "net_energy_p90_hub": "net P90"}
_ANY_HUB_HEIGHT = 100.0  # m; the names of a hub's layers do not depend on it


@dataclass(frozen=True)
class Hubs:
    """The hub of each row of a table of points.

    Attributes
    ----------
    heights : numpy.ndarray
        The hub heights in metres above the ground, (points,). NaN marks a row that has none.
    curves : list of PowerCurve or None
        The power curve of each row. None marks a row that names an unknown turbine.
    """

    heights: np.ndarray
    curves: list[PowerCurve | None]


def read_hubs(table: Table, default_curve: PowerCurve, folders: list[Path]) -> Hubs | None:
    """Read the hub height and the turbine of each row of a table of points. None if it has no hub heights.

    `default_curve` is for the rows that have no turbine of their own. The files that rows name are sought in `folders`.
    """
    table = with_stated(table, (HUB_HEIGHT, ROTOR_DIAMETER, RATED_POWER))
    heights = measure(table, HUB_HEIGHT)
    if heights is None:
        _warn_of_unread(table, (), [_HEIGHT, _TURBINE._replace(remedy="Add the column hub_height_m.")])
        return None
    if np.isnan(heights).any():
        lines = listing(table.frame.index[np.isnan(heights)])
        log.warning("%s, line %s: there is no hub height, so the energy is left out. Fill it in.", table.origin, lines)
    counts = measure(table, TURBINE_COUNT)
    if counts is not None:
        table.refuse(TURBINE_COUNT.name, counts % 1 > 0, TURBINE_COUNT.fault)

    by_size = _curves_by_size(table, heights)
    by_name = _curves_by_name(table, folders, all_have_sizes=len(by_size) == len(heights))
    own_curves = by_size | by_name
    curves = [own_curves.get(row, default_curve) for row in range(len(heights))]
    used = (HUB_HEIGHT.name, ROTOR_DIAMETER.name, RATED_POWER.name, TURBINE_COUNT.name, "turbine_model")
    topics = [_OF_THE_STUDY] + [_TURBINE] * (not own_curves) + [_COUNT] * (not table.has(TURBINE_COUNT.name))
    _warn_of_unread(table, used, topics)
    return Hubs(heights, curves)


def _warn_of_unread(table: Table, used: Sequence[str], topics: Sequence[Topic]) -> None:
    unused = [name for name in unused_columns(table, used) if not re.fullmatch(_NOT_AN_INPUT, name)]
    for notice in (*unread_columns(table, unused, topics), *unread_lines(table, topics)):
        log.warning("%s: %s", table.origin, notice.text)


def _curves_by_size(table: Table, heights: np.ndarray) -> dict[int, PowerCurve]:
    """Make an idealised curve for each row that gives a rotor's diameter and a rated power."""
    diameters = measure(table, ROTOR_DIAMETER)
    rated_kw = measure(table, RATED_POWER)
    if diameters is None or rated_kw is None:
        if diameters is not rated_kw:
            log.warning(
                "%s: a turbine's size needs both rotor_diameter_m and rated_kw, so it is not used.", table.origin
            )
        return {}
    if (heights < diameters / 2).any():
        lines = listing(table.frame.index[heights < diameters / 2])
        log.warning("%s, line %s: the blades would strike the ground. Check the units.", table.origin, lines)
    half_given = np.isnan(diameters) != np.isnan(rated_kw)
    table.refuse("rated_kw", half_given, "but a turbine needs both its rotor and its power. Give both, or neither.")

    curves = {}
    curve_of_size = cache(PowerCurve.of_rotor)
    for row in np.flatnonzero(np.isfinite(diameters)).tolist():
        try:
            curves[row] = curve_of_size(diameters[row], rated_kw[row])
        except ValueError as error:
            is_this_row = np.arange(len(rated_kw)) == row
            table.refuse("rated_kw", is_this_row, f"so {error}")
    return curves


def _curves_by_name(table: Table, folders: list[Path], all_have_sizes: bool) -> dict[int, PowerCurve | None]:
    """Read the curve of each row that names a turbine. An unknown turbine gets None, and a warning.

    A `turbine` column may instead hold labels, such as T01 and T02, which each name one row. It is then ignored.
    """
    if not table.find("turbine_model", ("turbine",)):
        return {}
    names = table.text("turbine_model")
    curves = {}
    errors = {}
    for name in names.unique():
        if not name:
            continue
        folder = _folder_holding(name, folders)
        try:
            curves[name] = read_power_curve(name, folder)
        except GeowindError as error:
            errors[name] = error

    none_is_known = bool(errors) and not curves
    are_labels = names.is_unique and names.str.fullmatch(_POSITION_LABEL).all()
    if none_is_known and (are_labels or all_have_sizes):
        return {}
    for name, cause in errors.items():
        log.warning("%s: the energy of '%s' is left empty. %s", table.origin, name, cause)
    return {row: curves.get(name) for row, name in enumerate(names) if name}


def _folder_holding(name: str, folders: list[Path]) -> Path:
    """Give the first folder that has a file of some name, or else the first folder."""
    for folder in folders:
        if (folder / name).exists():
            return folder
    return folders[0]


def at_hubs(product: WindProduct, landscape: Landscape, lon: np.ndarray, lat: np.ndarray, hubs: Hubs) -> pd.DataFrame:
    """Compute each point's wind and energy at its own hub, by the same formulas as the map.

    Each column is a layer with `_hub` added. A point with no hub height or no elevation is NaN, and so is the energy of
    an unknown turbine.
    """
    offered = [layer.name for layer in product.formulas_at(_ANY_HUB_HEIGHT, product.curve)]
    columns = {name: np.full(len(lon), np.nan) for name in HUB_COLUMNS if name in offered}

    rows_by_hub = defaultdict(list)
    if len(lon):
        inputs = product.reader(landscape).at_points(landscape, lon, lat)
        has_height_and_ground = np.isfinite(hubs.heights + inputs.ground)
        for row in np.flatnonzero(has_height_and_ground).tolist():
            rows_by_hub[float(hubs.heights[row]), hubs.curves[row]].append(row)

    for (height, curve), rows in rows_by_hub.items():
        batch = Batch(product.saved.model, inputs.take(np.array(rows)))
        wanted = HUB_COLUMNS if curve else _WIND
        for layer, formula in product.formulas_at(height, curve or product.curve).items():
            if layer.name in columns and layer.name in wanted:
                columns[layer.name][rows] = layer.as_stored(formula(batch))
    return pd.DataFrame(columns).add_suffix("_hub")


def turbine_counts(table: Table) -> np.ndarray:
    """Read how many turbines each row stands for. The default is one."""
    counts = measure(table, TURBINE_COUNT)
    return np.ones(len(table.frame)) if counts is None else np.nan_to_num(counts, nan=1)


def total_energy(points: pd.DataFrame) -> tuple[float, dict[str, float]]:
    """Count the turbines in a result of `predict_points`, and add up their energy.

    Parameters
    ----------
    points : pandas.DataFrame
        A result that has `annual_energy_hub`. A row stands for `n_turbines` if it has that column, and else for one.

    Returns
    -------
    turbines : float
        The number of turbines whose energy is known.
    energy : dict of str to float
        The MWh in a year, under "gross", and with losses also under "net P50" and "net P90".

    Notes
    -----
    The rows' P90 values are added as they are, because neighbours share both the map's error and the weather.
    """
    # The rows are numbered from 1 for the message about a count that is not a number.
    numbered = pd.DataFrame(points).set_axis(range(1, len(points) + 1))
    table = Table(numbered, "The points", {})
    counts = np.where(points["annual_energy_hub"].isna(), 0, turbine_counts(table))

    energy = {}
    for column, label in _ENERGY_LABELS.items():
        if column in points:
            energy[label] = float((points[column] * counts).sum())
    return float(counts.sum()), energy
