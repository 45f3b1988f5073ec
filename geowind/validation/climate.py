"""Adding roses, extremes and cycles to a model, and validating them on the model's own folds."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geowind.core.progress import log
from geowind.covariates.landscape import Landscape
from geowind.distributions.cells import CellDistributions
from geowind.distributions.cycles import CYCLES, CycleName
from geowind.models.base import Training
from geowind.models.climate.cycles import fit_cycles
from geowind.models.climate.extremes import FEWEST_SITES, fit_extremes
from geowind.models.climate.roses import fit_roses
from geowind.models.climate.surroundings import with_surroundings
from geowind.models.model import WindModel
from geowind.stations.maxima import FEWEST_YEARS
from geowind.validation.crossval import HeldOut
from geowind.validation.cycles import hold_out_cycles
from geowind.validation.extremes import hold_out_extremes
from geowind.validation.roses import hold_out_roses

_NO_CYCLE = {
    "month": "No station on land knows all twelve months, so the map has no cycle by month. Add monthly means or a "
    "year of hours, with no `season`, or remove `month` from `map.cycles`.",
    "hour": "No station on land has whole days on a known clock in every month, so the map has no cycle by hour. Add "
    "hourly records, or remove `hour` from `map.cycles`.",
}


class ClimateFit(NamedTuple):
    """A model with its roses, extremes and cycles, and how well they do at held-out stations.

    Attributes
    ----------
    model : WindModel
        The model, with whichever of these were asked for and could be learnt.
    scores : dict
        Their scores, under "roses", "extremes" and "cycles".
    out_of_fold : pandas.DataFrame
        Each station's predictions when it was held out, in the order of the stations.
    """

    model: WindModel
    scores: dict[str, Any]
    out_of_fold: pd.DataFrame


def learn_climate(
    model: WindModel,
    data: Training,
    landscape: Landscape,
    held_out: HeldOut,
    dissimilarity: np.ndarray,
    *,
    roses: bool,
    return_periods: tuple[float, ...],
    cycles: tuple[CycleName, ...],
    season: tuple[int, ...],
    seed: int,
) -> ClimateFit:
    """Add roses, extremes and cycles to a model, and validate them on the first repeat of its random folds.

    If the stations cannot give one of them, there is a warning, and the model goes without it.

    Parameters
    ----------
    model : WindModel
        The model of the wind-speed distribution.
    data : Training
        The stations that it was fitted to.
    landscape : Landscape
        The study's rasters.
    held_out : HeldOut
        The model's own predictions in random folds.
    dissimilarity : numpy.ndarray
        The dissimilarity of each of those predictions from the stations that made it, (predictions,).
    roses : bool
        Whether to learn roses.
    return_periods : tuple of float
        The return periods at which to score the extremes, in years. With none, no extremes are learnt.
    cycles : tuple of str
        The cycles that the map is to have. With any, both are learnt.
    season : tuple of int
        The months that the stations stand for, or none for all.
    seed : int
        The seed of the random draws.

    Returns
    -------
    ClimateFit
    """
    first_repeat = np.flatnonzero(held_out.repeat == 0)
    first_repeat = first_repeat[np.argsort(held_out.rows[first_repeat])]
    folds = held_out.fold[first_repeat]
    scores = {}
    columns: dict[str, np.ndarray] = {}

    if roses:
        data = with_surroundings(data, landscape)
        model = replace(model, roses=fit_roses(data, seed))
        if model.roses:
            held_out_roses = hold_out_roses(data, folds, seed)
            scores["roses"] = held_out_roses.scores(data.stations.networks == data.stations.reference)
            columns |= held_out_roses.columns()
        else:
            log.warning("No station has directions, so the map has no sectors. Add some, or remove `map.sectors`.")

    if return_periods:
        extremes = fit_extremes(data, seed)
        if extremes:
            wind = held_out.wind
            wind = CellDistributions(wind.quantiles[:, first_repeat], wind.calm[first_repeat], wind.probabilities)
            gain = held_out.takeover.gain[first_repeat]
            held_out_extremes = hold_out_extremes(data, folds, seed, wind, gain, dissimilarity[first_repeat])
            model = replace(model, extremes=replace(extremes, margins=held_out_extremes.margins()))
            scores["extremes"] = held_out_extremes.scores(return_periods)
            columns |= held_out_extremes.columns(return_periods)
        else:
            log.warning(
                "The map has no extreme speeds: they need %d sites with annual maxima, from a table or from %d "
                "complete years of hours. Add some, or remove `map.return_periods`.",
                FEWEST_SITES,
                FEWEST_YEARS,
            )

    if cycles:
        cycle_model = fit_cycles(data, season, seed)
        for name in cycles:
            if not cycle_model.knows(CYCLES[name]):
                log.warning(_NO_CYCLE[name])
        if known := [cycle for cycle in CYCLES.values() if cycle_model.knows(cycle)]:
            model = replace(model, cycles=cycle_model)
            scores["cycles"], cycle_columns = hold_out_cycles(data, known, folds, season, seed)
            columns |= cycle_columns
    return ClimateFit(model, scores, pd.DataFrame(columns))
