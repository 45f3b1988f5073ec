"""Bringing stations of different years to one reference period, by the anomalies of long records around them.

A "donor" is a station whose dated means are long enough to give those anomalies.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from geowind.core.errors import GeowindError
from geowind.core.progress import log
from geowind.stations.quality import on_sphere
from geowind.stations.table import Stations

Years = tuple[int, int]
"""The first and the last year of a period."""
PERIOD_YEARS = 20
"""The length of the automatic period, and of the shortest record that can speak for its neighbours."""
_DECAY_DISTANCE = 500_000.0  # metres over which a donor's weight falls by a factor of e
_EDGE_YEARS = 10


def annual_anomalies(means: pd.DataFrame) -> pd.DataFrame:
    """Compute how much windier than usual each year was at each station.

    Parameters
    ----------
    means : pandas.DataFrame
        Monthly or annual means, with the columns `key` (the station), `year`, `month` and `speed`.

    Returns
    -------
    pandas.DataFrame
        One row for each station and one column for each year. A value is the year's mean of ln(speed), less the
        station's usual value for the same months. It is NaN if the year has under half as many months as that
        station's fullest year.
    """
    means = means.dropna(subset="year").astype({"year": int})
    log_speeds = np.log(means["speed"])
    usual = log_speeds.groupby([means["key"], means["month"]]).transform("mean")
    by_year = (log_speeds - usual).groupby([means["key"], means["year"]])
    month_counts = by_year.size().unstack()
    has_enough_months = month_counts.ge(month_counts.max(axis=1) / 2, axis=0)
    return by_year.mean().unstack().where(has_enough_months)


def latest_period(anomalies: pd.DataFrame) -> Years | None:
    """Choose the last twenty years that half of the long records reach.

    Parameters
    ----------
    anomalies : pandas.DataFrame
        From `annual_anomalies`. It may be empty.

    Returns
    -------
    tuple of int or None
        The first and the last year, or None if no station has twenty years.
    """
    long_records = anomalies[anomalies.count(axis=1) >= PERIOD_YEARS]
    if long_records.empty:
        return None
    last_years = long_records.apply(pd.Series.last_valid_index, axis=1)
    last = int(last_years.quantile(0.5, interpolation="lower"))
    return last - PERIOD_YEARS + 1, last


def _regional_anomalies(stations: Stations, donors: pd.DataFrame) -> pd.DataFrame:
    """Interpolate the donors' anomalies to every station, with one column for each year.

    One more column at each end holds the mean of the nearest decade, which stands for all years beyond the donors'.
    """
    positions = on_sphere(stations.column("lon"), stations.column("lat"))
    donor_rows = pd.Index(stations.keys).get_indexer(donors.index)
    weights = np.exp(-cdist(positions, positions[donor_rows]) / _DECAY_DISTANCE)
    weighted_sums = weights @ donors.fillna(0).to_numpy()
    total_weights = weights @ donors.notna().to_numpy()
    regional = pd.DataFrame(weighted_sums / total_weights, columns=donors.columns)
    first_year = donors.columns[0]
    last_year = donors.columns[-1]
    before = regional.iloc[:, :_EDGE_YEARS].mean(axis=1).rename(first_year - 1)
    after = regional.iloc[:, -_EDGE_YEARS:].mean(axis=1).rename(last_year + 1)
    every_year = regional.reindex(columns=range(first_year, last_year + 1)).interpolate(axis=1)
    return pd.concat([before, every_year, after], axis=1)


def _mean_anomaly(regional: pd.Series, first: int, last: int) -> float:
    """Average one station's row of `_regional_anomalies` over some years."""
    years = np.clip(np.arange(first, last + 1), regional.index[0], regional.index[-1])
    return float(regional.loc[years].mean())


def donors_of(anomalies: pd.DataFrame, period: Years) -> pd.Series:
    """Mark the records that are long, and that cover half of a period."""
    first, last = period
    is_long = anomalies.count(axis=1) >= PERIOD_YEARS
    covers_half = 2 * anomalies.loc[:, first:last].count(axis=1) >= last - first + 1
    return is_long & covers_half


def adjust_to_period(stations: Stations, anomalies: pd.DataFrame, period: Years) -> Stations:
    """Add the factor that turns each station's speeds into those of a period.

    Parameters
    ----------
    stations : Stations
        The stations, with `first_year` and `last_year`. One that states no years gets the factor 1.
    anomalies : pandas.DataFrame
        From `annual_anomalies`, for those of the stations that have dated means. They hold no station's level, so
        nothing of a held-out station's mean speed can pass through them.
    period : tuple of int
        The first and the last year.

    Returns
    -------
    Stations
        The same stations with `period_factor`, `period_first_year` and `period_last_year`. Their own values stay.

    Raises
    ------
    GeowindError
        If no station has twenty years of means that cover half of the period.

    Notes
    -----
    The factor is exp(a(period) − a(own years)), where a is the mean anomaly over those years. A donor uses its own
    anomalies. Any other station uses the mean of the donors', weighted by exp(−distance / 500 km).
    """
    first, last = period
    within = anomalies.loc[:, first:last]
    is_donor = donors_of(anomalies, period)
    if not is_donor.any():
        raise GeowindError(
            f"{stations.origin}: no station has {PERIOD_YEARS} years of monthly or annual means that cover half of "
            f"{first} to {last}. Add such a table, choose other years, or set `stations.period: none`."
        )
    # From here on, a donor's anomalies are relative to its own mean over the period.
    period_means = within[is_donor].mean(axis=1)
    donors = anomalies[is_donor].sub(period_means, axis=0).dropna(axis=1, how="all")
    regional = _regional_anomalies(stations, donors)

    factors = np.ones(len(stations))
    spans = zip(stations.keys, stations.column("first_year"), stations.column("last_year"), strict=True)
    for row, (key, start, end) in enumerate(spans):
        if np.isnan(start + end):
            continue
        if key in donors.index:
            own_anomaly = donors.loc[key].loc[int(start) : int(end)].mean()
            factors[row] = np.exp(-own_anomaly)
        else:
            period_anomaly = _mean_anomaly(regional.iloc[row], first, last)
            own_anomaly = _mean_anomaly(regional.iloc[row], int(start), int(end))
            factors[row] = np.exp(period_anomaly - own_anomaly)
    log.info(
        "Brought the stations to %d-%d by %d long records, with factors of %.2f to %.2f.",
        first,
        last,
        len(donors),
        factors.min(),
        factors.max(),
    )
    table = stations.table.assign(period_factor=factors.round(4), period_first_year=first, period_last_year=last)
    return replace(stations, table=table)
