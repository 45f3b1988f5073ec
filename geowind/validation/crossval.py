"""Cross-validation of a whole recipe."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geowind.core.threads import in_threads
from geowind.distributions.base import Distribution
from geowind.distributions.cells import CellDistributions
from geowind.distributions.families import FAMILIES
from geowind.distributions.levels import quantile_columns
from geowind.models.base import Training
from geowind.models.fitting import fit_model
from geowind.models.groups import splits
from geowind.models.recipes import Recipe
from geowind.stations.summary import Stations
from geowind.validation.importance import permutation_harm
from geowind.validation.scores import errors, goodness_of_fit, pp_points


@dataclass(frozen=True)
class HeldOut:
    """Predictions at held-out stations. A station appears once for each repeat; `rows` says which it is."""

    rows: np.ndarray
    repeat: np.ndarray
    fold: np.ndarray
    stations: Stations
    wind: CellDistributions
    importance: dict[str, float]

    def distribution(self, family: str) -> Distribution:
        return FAMILIES[family](self.wind.quantiles, self.wind.probabilities, self.wind.calm)

    def by_station(self, values: np.ndarray) -> np.ndarray:
        """The mean over the repeats, in the order of the station table."""
        return pd.Series(values).groupby(self.rows).mean().to_numpy()

    def misses(self) -> np.ndarray:
        return self.wind.moments[0] - self.stations.column("mean_speed")

    def scores(self, families: Sequence[str] = tuple(FAMILIES)) -> dict[str, Any]:
        """Repeats are pooled. Quantiles are those of all hours."""
        levels = self.stations.probabilities
        pairs = zip(
            quantile_columns("speed", levels), self.stations.quantiles("speed"), self.wind.quantile(levels), strict=True
        )
        quantiles = {name: errors(observed, predicted) for name, observed, predicted in pairs}
        fits = {family: goodness_of_fit(self.stations, self.distribution(family)) for family in families}
        return {
            "stations": len(set(self.rows)),
            "folds": len(set(self.fold)),
            "repeats": len(set(self.repeat)),
            **{f"mean_quantile_{name}": value for name, value in pd.DataFrame(quantiles).mean(axis=1).items()},
            "mean_speed": errors(self.stations.column("mean_speed"), self.wind.moments[0]),
            "quantiles": quantiles,
            "distributions": {family: pd.DataFrame(fit).mean().to_dict() for family, fit in fits.items()},
        }

    def pp_lines(self, most: int = 200) -> list[np.ndarray]:
        """Observed and kernel probabilities at some stations, thinned for a plot."""
        observed, modelled, weight = pp_points(self.stations, self.distribution("kernel_birnbaum_saunders"))
        lines = []
        for column in np.flatnonzero(self.repeat == 0)[:most]:
            rows = np.unique(np.rint(observed[:, column] * 20 * (weight[:, column] > 0)), return_index=True)[1]
            rows = rows[weight[rows, column] > 0]
            lines.append(np.array([observed[rows, column], modelled[rows, column]]).round(3))
        return lines

    def table(self) -> pd.DataFrame:
        levels, wind = self.stations.probabilities, self.wind
        columns = {
            "station_id": self.stations.table["station_id"].to_numpy(),
            "repeat": self.repeat,
            "fold": self.fold,
            "observed_mean_speed": self.stations.column("mean_speed"),
            "mean_speed": wind.moments[0],
            "calm_fraction": wind.calm,
            **dict(zip(quantile_columns("speed", levels), wind.quantile(levels), strict=True)),
            **dict(zip(quantile_columns("noncalm", levels), wind.quantiles, strict=True)),
        }
        return pd.DataFrame(columns).iloc[np.lexsort([self.rows, self.repeat])]


def hold_out(data: Training, recipe: Recipe, repeats: Sequence[np.ndarray], importance: bool = False) -> HeldOut:
    """Fit the recipe afresh without each fold, and predict that fold."""
    tasks = [(repeat, folds, *split) for repeat, folds in enumerate(repeats) for split in splits(folds)]

    def work(task: tuple[Any, ...]) -> tuple[CellDistributions, dict[str, float]]:
        fit, held = data.take(task[2]), data.take(task[3])
        model = fit_model(fit, recipe)
        return model.at(held), permutation_harm(model, held, fit, recipe.seed) if importance else {}

    winds, harms = zip(*in_threads(work, tasks, "Validating"), strict=True)
    rows = np.concatenate([held for *_, held in tasks])
    total: Counter[str] = Counter()
    for harm in harms:
        total.update(harm)
    quantiles, calm = np.hstack([wind.quantiles for wind in winds]), np.hstack([wind.calm for wind in winds])
    return HeldOut(
        rows,
        np.concatenate([np.full(len(held), repeat) for repeat, *_, held in tasks]),
        np.concatenate([folds[held] for _, folds, _, held in tasks]),
        data.stations.take(rows),
        CellDistributions(quantiles, calm, data.stations.probabilities),
        {family: harm / len(rows) for family, harm in total.most_common()},
    )
