"""Scores of an hourly series: of its timing, its distribution and its variation between years."""

import numpy as np
import pandas as pd

from geowind.core.errors import GeowindError
from geowind.validation.scores import errors

_BIN_WIDTH = 0.5  # m/s
_DECILES = np.arange(1, 10) / 10
_TAIL_PROBABILITIES = (0.2, 0.8)
_FAIRLY_WHOLE_YEAR = 6000  # hours
_FEWEST_YEARS = 3


def _bin_numbers(speeds: np.ndarray) -> np.ndarray:
    """Give the bin of each speed. The small offset keeps a speed that lies on an edge in the upper bin."""
    return (speeds / _BIN_WIDTH + 1e-6).astype(int)


def _overlaps(observed: np.ndarray, predicted: np.ndarray) -> dict[str, float]:
    """Give Perkins's overlap of the two histograms, in all and in each tail."""
    observed_bins = _bin_numbers(observed)
    predicted_bins = _bin_numbers(predicted)
    bin_count = max(observed_bins.max(), predicted_bins.max()) + 1
    observed_shares = np.bincount(observed_bins, minlength=bin_count) / len(observed)
    predicted_shares = np.bincount(predicted_bins, minlength=bin_count) / len(predicted)
    common_shares = np.minimum(observed_shares, predicted_shares)
    low, high = np.quantile(observed_bins, _TAIL_PROBABILITIES).astype(int)
    ranges = {"overlap": slice(None), "overlap_low": slice(low + 1), "overlap_high": slice(high, None)}
    overlaps = {}
    for name, bins in ranges.items():
        larger_share = max(observed_shares[bins].sum(), predicted_shares[bins].sum())
        overlaps[name] = common_shares[bins].sum() / larger_share
    return overlaps


def _yearly_variation(speeds: pd.Series) -> float:
    """Give the median absolute deviation of the yearly medians, divided by their median."""
    by_year = speeds.groupby(pd.DatetimeIndex(speeds.index).year)
    medians = by_year.median()[by_year.count() > _FAIRLY_WHOLE_YEAR]
    if len(medians) < _FEWEST_YEARS:
        return np.nan
    return (medians - medians.median()).abs().median() / medians.median()


def _skill(triples: pd.DataFrame) -> float:
    """Give the share of the reanalysis's RMSE that the prediction removes."""
    rmse = ((triples["predicted"] - triples["observed"]) ** 2).mean() ** 0.5
    reanalysis_rmse = ((triples["reanalysis"] - triples["observed"]) ** 2).mean() ** 0.5
    return 1 - rmse / reanalysis_rmse if reanalysis_rmse else np.nan


def score_series(observed: pd.Series, predicted: pd.Series, reanalysis: pd.Series | None = None) -> dict[str, float]:
    """Score a predicted series against a measured one, on the times that both have.

    Parameters
    ----------
    observed, predicted : pandas.Series
        Hourly speeds in m/s, indexed by time.
    reanalysis : pandas.Series, optional
        The uncorrected reanalysis's speeds in m/s, as the baseline of `skill`.

    Returns
    -------
    dict of str to float
        With fewer than two shared times, only `hours`. Otherwise:

        - `hours`: the number of shared times.
        - `correlation`: Pearson's r, or NaN if a series is constant.
        - `rmse`, `mae`, `bias`: of predicted less observed, in m/s.
        - `overlap`: of the two histograms, from 0 to 1.
        - `overlap_low`, `overlap_high`: the same in the bins of the calmest and of the windiest 20 % of the observed
          hours.
        - `quantile_mae`, `quantile_rmse`: the errors of the nine deciles, in m/s.
        - `yearly_variation_observed`, `yearly_variation_predicted`: the median absolute deviation of the yearly
          medians, divided by their median. They are NaN unless three years have over 6,000 hours each.
        - `skill`: 1 − RMSE / RMSE of the reanalysis, on the times that all three have, if there are any.

    Raises
    ------
    GeowindError
        If an observed speed is below −0.5 m/s, as a code for a missing value would be.

    Notes
    -----
    The overlap is Perkins's skill score, Σ min(pᵢ, qᵢ), where pᵢ and qᵢ are the shares of the two series in bins of
    0.5 m/s. In a tail, the sum is divided by the larger of the two series' shares of that tail.

    Examples
    --------
    >>> import pandas as pd
    >>> from geowind.series import score_series
    >>> hours = pd.date_range("2024-01-01", periods=4, freq="h")
    >>> observed = pd.Series([2.0, 3.0, 4.0, 5.0], index=hours)
    >>> scores = score_series(observed, predicted=observed + 1, reanalysis=observed + 2)
    >>> {name: round(float(scores[name]), 2) for name in ("correlation", "bias", "overlap", "skill")}
    {'correlation': 1.0, 'bias': 1.0, 'overlap': 0.75, 'skill': 0.5}
    """
    pairs = pd.DataFrame({"observed": observed, "predicted": predicted}, dtype=float).dropna()
    if len(pairs) < 2:
        return {"hours": len(pairs)}
    measured, estimated = pairs.to_numpy().T
    if measured.min() < -_BIN_WIDTH:
        raise GeowindError(f"The observed series has a speed of {measured.min():g} m/s. Make missing values NaN.")
    both_vary = measured.std() * estimated.std() != 0
    hourly_errors = errors(measured, estimated)
    decile_errors = errors(np.quantile(measured, _DECILES), np.quantile(estimated, _DECILES))
    scores = {
        "hours": len(pairs),
        "correlation": np.corrcoef(measured, estimated)[0, 1] if both_vary else np.nan,
        "rmse": hourly_errors["rmse"],
        "mae": hourly_errors["mae"],
        "bias": hourly_errors["bias"],
        **_overlaps(measured, np.maximum(estimated, 0)),
        "quantile_mae": decile_errors["mae"],
        "quantile_rmse": decile_errors["rmse"],
        "yearly_variation_observed": _yearly_variation(pairs["observed"]),
        "yearly_variation_predicted": _yearly_variation(pairs["predicted"]),
    }
    if reanalysis is not None:
        triples = pairs.assign(reanalysis=reanalysis).dropna()
        if len(triples):
            scores["skill"] = _skill(triples)
    return scores
