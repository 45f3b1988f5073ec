"""Cross-validation of a whole recipe."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geowind.core.threads import in_threads
from geowind.distributions.base import Distribution
from geowind.distributions.cells import CellDistributions
from geowind.distributions.families import FAMILIES
from geowind.distributions.levels import quantile_columns
from geowind.models.base import Training
from geowind.models.fitting import fit_model
from geowind.models.mountains.knowledge import Takeover
from geowind.models.recipes import Recipe
from geowind.models.training.groups import counted_once, site_groups, splits
from geowind.models.training.mean_speed import mean_speeds
from geowind.stations.table import Stations
from geowind.validation.importance import permutation_importance
from geowind.validation.scores import errors, goodness_of_fit, pp_points

DEFAULT_KERNEL = "kernel_birnbaum_saunders"
"""The family of distribution whose fit is reported when only one is."""
_PP_STEPS = 20  # a thinned P-P line keeps one point for each twentieth of probability
_BYTES_FOR_ALL_FOLDS = 2_200_000_000
_BYTES_FOR_TUNING = 150_000_000
_BYTES_FOR_A_PAIR_OF_STATIONS = 32


@dataclass(frozen=True)
class HeldOut:
    """Predictions at held-out stations. There is one entry for each station in each repeat.

    Attributes
    ----------
    rows : numpy.ndarray
        The row of each entry's station in the training set.
    repeat, fold : numpy.ndarray
        The repeat and the fold in which it was held out.
    site : numpy.ndarray
        The number of its site.
    stations : Stations
        What it measured.
    wind : CellDistributions
        The prediction, as the station's network would measure it in the station's years.
    mapped : numpy.ndarray
        The predicted mean speed in m/s as the map has it, which is for the reference network and period.
    observed : numpy.ndarray
        The measured mean speed in m/s, or else the one that the station's annual maxima imply.
    importance : dict of str to float
        The rise in the mean squared error of mean speed when each metric is shuffled, largest first. It is empty
        unless it was asked for.
    takeover : Takeover
        What the built-in knowledge of terrain did to each prediction.
    """

    rows: np.ndarray
    repeat: np.ndarray
    fold: np.ndarray
    site: np.ndarray
    stations: Stations
    wind: CellDistributions
    mapped: np.ndarray
    observed: np.ndarray
    importance: dict[str, float]
    takeover: Takeover

    def where(self, kept: np.ndarray) -> "HeldOut":
        """Keep some of the entries.

        Parameters
        ----------
        kept : numpy.ndarray
            True for each entry to keep.

        Returns
        -------
        HeldOut
            Those entries. `importance` stays that of all entries.
        """
        return replace(
            self,
            rows=self.rows[kept],
            repeat=self.repeat[kept],
            fold=self.fold[kept],
            site=self.site[kept],
            stations=self.stations.take(np.flatnonzero(kept)),
            wind=CellDistributions(self.wind.quantiles[:, kept], self.wind.calm[kept], self.wind.probabilities),
            mapped=self.mapped[kept],
            observed=self.observed[kept],
            takeover=Takeover(*(part[kept] for part in self.takeover)),
        )

    def one_per_site(self, eligible: np.ndarray) -> np.ndarray:
        """Keep one network at each site, so that a site which several networks share counts once.

        Parameters
        ----------
        eligible : numpy.ndarray
            True for each entry that may be kept, such as each that has a mean speed.

        Returns
        -------
        numpy.ndarray
            True for the eligible entries of the network that comes first at their site in the station table.
        """
        kept = eligible.copy()
        in_table_order = np.flatnonzero(eligible)[np.argsort(self.rows[eligible], kind="stable")]
        kept[in_table_order] = counted_once(self.site[in_table_order], self.stations.networks[in_table_order])
        return kept

    def scored(self, eligible: np.ndarray, every_network: bool = False) -> np.ndarray:
        """Choose the entries over which a score is taken.

        The map is of the reference network, so only its stations are scored, unless none of them is eligible.

        Parameters
        ----------
        eligible : numpy.ndarray
            True for each entry that has the quantity to be scored.
        every_network : bool, default False
            Whether to score the other networks in any case.

        Returns
        -------
        numpy.ndarray
            True for each entry to score. Each site is represented by one network.
        """
        of_reference = eligible & (self.stations.networks == self.stations.reference)
        if every_network or not of_reference.any():
            return self.one_per_site(eligible)
        return self.one_per_site(of_reference)

    @property
    def measured(self) -> "HeldOut":
        """The entries over which mean speed is scored."""
        return self.where(self.scored(self.stations.has_mean))

    def distribution(self, family: str) -> Distribution:
        """Build a distribution from each entry's predicted quantiles.

        Parameters
        ----------
        family : str
            A name in `FAMILIES`.

        Returns
        -------
        Distribution
            The distribution of that family, with one place for each entry.
        """
        return FAMILIES[family](self.wind.quantiles, self.wind.probabilities, self.wind.calm)

    def by_station(self, values: np.ndarray) -> np.ndarray:
        """Average some values over the repeats.

        Parameters
        ----------
        values : numpy.ndarray
            One value for each entry.

        Returns
        -------
        numpy.ndarray
            One value for each station that has entries, in the order of the station table.
        """
        return pd.Series(values).groupby(self.rows).mean().to_numpy()

    def residuals(self) -> np.ndarray:
        """Compute the error in mean speed.

        Returns
        -------
        numpy.ndarray
            The predicted minus the observed mean speed of each entry, in m/s.
        """
        return self.wind.moments[0] - self.observed

    def scores(self, families: Sequence[str] = tuple(FAMILIES), every_network: bool = False) -> dict[str, Any]:
        """Score the mean speed, the quantiles of all hours, and the distributions. The repeats are pooled.

        Parameters
        ----------
        families : sequence of str, optional
            The families of distribution to score. The default is all of them.
        every_network : bool, default False
            Whether to score every network, and not only the reference network. See `scored`.

        Returns
        -------
        dict
            The numbers of `stations`, `folds` and `repeats`. The result of `errors` for `mean_speed`, for each of the
            `quantiles`, and averaged over the quantiles, as in `mean_quantile_r2`. Under `distributions`, the mean of
            `goodness_of_fit` for each family, if any station has quantiles.
        """
        with_mean = self.where(self.scored(self.stations.has_mean, every_network))
        with_quantiles = self.where(self.scored(self.stations.has_quantiles, every_network))
        by_quantile = with_quantiles._quantile_scores()
        quantile_means = pd.DataFrame(by_quantile).mean(axis=1)
        by_family = {}
        if len(with_quantiles.rows):
            for family in families:
                by_entry = goodness_of_fit(with_quantiles.stations, with_quantiles.distribution(family))
                by_family[family] = pd.DataFrame(by_entry).mean().to_dict()
        return {
            "stations": len(set(with_mean.rows)),
            "folds": len(set(self.fold)),
            "repeats": len(set(self.repeat)),
            **{f"mean_quantile_{name}": value for name, value in quantile_means.items()},
            "mean_speed": errors(with_mean.observed, with_mean.wind.moments[0]),
            "quantiles": by_quantile,
            "distributions": by_family,
        }

    def _quantile_scores(self) -> dict[str, dict[str, float]]:
        levels = self.stations.probabilities
        names = quantile_columns("speed", levels)
        observed = self.stations.quantiles("speed")
        predicted = self.wind.quantile(levels)
        return {name: errors(observed[level], predicted[level]) for level, name in enumerate(names)}

    def pp_lines(self, most: int = 200) -> list[np.ndarray]:
        """Give the lines of a P-P plot of the kernel CDF, from the first repeat.

        Parameters
        ----------
        most : int, default 200
            The most stations to give. They are the first in the table that have quantiles.

        Returns
        -------
        list of numpy.ndarray
            For each station, the observed and the modelled probabilities at about 20 speeds, (2, speeds).
        """
        entries = self.where(self.stations.has_quantiles & (self.repeat == 0))
        if not len(entries.rows):
            return []
        observed, modelled, weight = pp_points(entries.stations, entries.distribution(DEFAULT_KERNEL))
        lines = []
        for station in np.argsort(entries.rows)[:most]:
            has_hours = weight[:, station] > 0
            steps = np.where(has_hours, np.rint(observed[:, station] * _PP_STEPS), 0)
            _, first_of_step = np.unique(steps, return_index=True)
            points = first_of_step[has_hours[first_of_step]]
            lines.append(np.array([observed[points, station], modelled[points, station]]).round(3))
        return lines

    def table(self) -> pd.DataFrame:
        """Lay the predictions out as a table.

        Returns
        -------
        pandas.DataFrame
            One row for each entry, sorted by repeat and then in the order of the station table. Speeds are in m/s.
        """
        levels = self.stations.probabilities
        columns = {"station_id": self.stations.table["station_id"].to_numpy()}
        if "network" in self.stations.table:
            columns["network"] = self.stations.table["network"].to_numpy()
        columns |= {
            "repeat": self.repeat,
            "fold": self.fold,
            "observed_mean_speed": self.stations.column("mean_speed"),
            "mean_speed": self.wind.moments[0],
            "mapped_mean_speed": self.mapped,
            "calm_fraction": self.wind.calm,
        }
        columns.update(zip(quantile_columns("speed", levels), self.wind.quantile(levels), strict=True))
        columns.update(zip(quantile_columns("noncalm", levels), self.wind.quantiles, strict=True))
        return pd.DataFrame(columns).iloc[np.lexsort([self.rows, self.repeat])]


def kernel_distance(scores: Mapping[str, Any]) -> float:
    """Read the mean Kolmogorov-Smirnov D of the default kernel from some scores.

    Parameters
    ----------
    scores : mapping
        The result of `HeldOut.scores`.

    Returns
    -------
    float
        D, or NaN if that kernel was not scored.
    """
    return scores["distributions"].get(DEFAULT_KERNEL, {}).get("d", np.nan)


class _Fold(NamedTuple):
    """One fold of one repeat. `folds` holds the fold of every station in that repeat."""

    repeat: int
    folds: np.ndarray
    training_rows: np.ndarray
    held_rows: np.ndarray


class _Prediction(NamedTuple):
    """What one fold adds to a `HeldOut`."""

    quantiles: np.ndarray
    calm: np.ndarray
    mapped: np.ndarray
    observed: np.ndarray
    importance: dict[str, float]
    takeover: Takeover


def _folds_at_once(station_count: int) -> int:
    """Count the folds that fit in memory together. Each holds a few matrices of stations by stations."""
    bytes_for_a_fold = _BYTES_FOR_TUNING + _BYTES_FOR_A_PAIR_OF_STATIONS * station_count**2
    return max(1, _BYTES_FOR_ALL_FOLDS // bytes_for_a_fold)


def hold_out(data: Training, recipe: Recipe, repeats: Sequence[np.ndarray], importance: bool = False) -> HeldOut:
    """Fit a recipe afresh without each fold, and predict the stations of that fold.

    Parameters
    ----------
    data : Training
        The stations.
    recipe : Recipe
        How to learn.
    repeats : sequence of numpy.ndarray
        For each repeat, the number of every station's fold. A station in fold -1 is never held out.
    importance : bool, default False
        Whether to measure the permutation importance of each metric as well.

    Returns
    -------
    HeldOut
        The predictions, fold after fold.

    Raises
    ------
    GeowindError
        If the recipe cannot be fitted to the stations that are left outside a fold.
    """
    tasks = []
    for repeat, folds in enumerate(repeats):
        for training_rows, held_rows in splits(folds):
            tasks.append(_Fold(repeat, folds, training_rows, held_rows))

    def predict_fold(task: _Fold) -> _Prediction:
        training = data.take(task.training_rows)
        held = data.take(task.held_rows)
        model = fit_model(training, recipe)
        wind, takeover = model.in_full_at(held)
        mapped = wind.moments[0]
        factors = model.measuring_factors(held.stations, mapped)
        observed = mean_speeds(held.stations, model.maxima_line)
        fold_importance = {}
        if importance:
            fold_importance = permutation_importance(model, held, observed / factors, training, recipe.seed)
        return _Prediction(wind.quantiles * factors, wind.calm, mapped, observed, fold_importance, takeover)

    predictions = list(in_threads(predict_fold, tasks, "Validating", _folds_at_once(len(data))))
    rows = np.concatenate([task.held_rows for task in tasks])
    total_importance: Counter[str] = Counter()
    for prediction in predictions:
        total_importance.update(prediction.importance)
    quantiles = np.hstack([prediction.quantiles for prediction in predictions])
    calm = np.hstack([prediction.calm for prediction in predictions])
    return HeldOut(
        rows=rows,
        repeat=np.concatenate([np.full(len(task.held_rows), task.repeat) for task in tasks]),
        fold=np.concatenate([task.folds[task.held_rows] for task in tasks]),
        site=site_groups(data.position)[rows],
        stations=data.stations.take(rows),
        wind=CellDistributions(quantiles, calm, data.stations.probabilities),
        mapped=np.hstack([prediction.mapped for prediction in predictions]),
        observed=np.hstack([prediction.observed for prediction in predictions]),
        importance={family: total / len(rows) for family, total in total_importance.most_common()},
        takeover=Takeover(*np.hstack([prediction.takeover for prediction in predictions])),
    )
