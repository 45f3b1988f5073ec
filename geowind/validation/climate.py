"""Adding roses and extremes to a model, and validating them on the model's own folds."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geowind.core.progress import log
from geowind.covariates.landscape import Landscape
from geowind.distributions.cells import CellDistributions
from geowind.models.base import Training
from geowind.models.climate.extremes import FEWEST_SITES, fit_extremes
from geowind.models.climate.roses import fit_roses
from geowind.models.climate.surroundings import with_surroundings
from geowind.models.model import WindModel
from geowind.stations.maxima import FEWEST_YEARS
from geowind.validation.crossval import HeldOut
from geowind.validation.extremes import hold_out_extremes
from geowind.validation.roses import hold_out_roses


class ClimateFit(NamedTuple):
    """A model with its roses and extremes, and how well they do at held-out stations.

    Attributes
    ----------
    model : WindModel
        The model, with whichever of the two were asked for and could be learnt.
    scores : dict
        Their scores, under "roses" and "extremes".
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
    seed: int,
) -> ClimateFit:
    """Add roses and extremes to a model, and validate them on the first repeat of its random folds.

    If the stations cannot give one of the two, there is a warning, and the model goes without it.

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
    return ClimateFit(model, scores, pd.DataFrame(columns))
