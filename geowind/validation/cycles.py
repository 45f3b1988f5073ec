"""Months and hours at held-out stations, beside those of inverse distance and of no cycle at all."""

from typing import Any

import numpy as np

from geowind.core.threads import in_threads
from geowind.distributions.cycles import Cycle
from geowind.distributions.height import LOWEST_MAST, STATION_HEIGHT
from geowind.distributions.shear import FARMLAND_SHEAR
from geowind.models.base import Training
from geowind.models.climate.cycles import Harmonics, fit_cycles, observed_indices
from geowind.models.recipes import Recipe
from geowind.models.regressors.idw import InverseDistance
from geowind.models.training.groups import splits

_FOLDS_AT_ONCE = 4


def _at_anemometers(harmonics: Harmonics, heights: np.ndarray) -> np.ndarray:
    """Give the indices at 10 m, or at its own height for a mast."""
    indices = harmonics.indices()
    for height in np.unique(heights[heights >= LOWEST_MAST]).tolist():
        indices = np.where(heights == height, harmonics.indices(height, FARMLAND_SHEAR.power(height)), indices)
    return indices


def _scores(observed: np.ndarray, predicted: np.ndarray, baseline: np.ndarray, rows: np.ndarray) -> dict[str, Any]:
    def rmse(indices: np.ndarray) -> float:
        return float(np.sqrt(np.mean((indices - observed)[:, rows] ** 2)))

    return {
        "stations": int(rows.sum()),
        "rmse": rmse(predicted),
        "idw": {"rmse": rmse(baseline)},
        "no_cycle": {"rmse": rmse(np.ones_like(observed))},
    }


def hold_out_cycles(
    data: Training, cycles: list[Cycle], folds: np.ndarray, season: tuple[int, ...], seed: int
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Fit the cycles afresh without each fold. Give the scores of each, and the predictions as columns of a table."""
    observed = {cycle: observed_indices(data.stations, cycle) for cycle in cycles}
    predicted = {cycle: np.full_like(observed[cycle], np.nan) for cycle in cycles}
    baseline = {cycle: np.full_like(observed[cycle], np.nan) for cycle in cycles}
    idw = Recipe(recipe="idw")

    def predict_fold(split: tuple[np.ndarray, np.ndarray]) -> None:
        training_rows, held_rows = split
        model = fit_cycles(data.take(training_rows), season, seed)
        held = data.take(held_rows)
        harmonics = model.predict(held.features, model.spatial(held.position), np.zeros(len(held), np.float32))
        for cycle in filter(model.knows, cycles):
            heights = held.stations.column("height_m", STATION_HEIGHT)
            predicted[cycle][:, held_rows] = _at_anemometers(harmonics[cycle], heights)
            rows = training_rows[np.isfinite(observed[cycle][0, training_rows])]
            neighbours = InverseDistance(data.position[:, rows], observed[cycle][:, rows], idw.neighbours, idw.power)
            baseline[cycle][:, held_rows] = neighbours.spatial(held.position)

    list(in_threads(predict_fold, list(splits(folds)), "Validating cycles", _FOLDS_AT_ONCE))

    scores: dict[str, Any] = {}
    columns: dict[str, np.ndarray] = {}
    networks = data.stations.networks
    for cycle in cycles:
        columns.update(zip(cycle.columns, predicted[cycle].round(4), strict=True))
        indices = observed[cycle], predicted[cycle], baseline[cycle]
        scored = np.isfinite(observed[cycle][0] + predicted[cycle][0])
        if scored.any():
            names = [name for name in dict.fromkeys(networks[scored].tolist()) if name]
            by_network = {name: _scores(*indices, scored & (networks == name)) for name in names}
            scores[cycle.name] = _scores(*indices, scored) | {"networks": by_network}
    return scores, columns
