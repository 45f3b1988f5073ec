"""Series from the hours measured at neighbouring stations (Houndekindo's thesis, section 5)."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from geowind.core.errors import GeowindError
from geowind.distributions.cycles import solar_hours
from geowind.models.training.features import fill_gaps, typical_values
from geowind.models.training.groups import SAME_SITE, distances
from geowind.models.training.selectors import select
from geowind.models.trees.boosting import boost
from geowind.models.trees.forest import Forest
from geowind.rasters.projection import METRES_PER_DEGREE
from geowind.series.training import Method, Sites, TrainingNetwork, on_hours
from geowind.stations.panel import non_exceedance

_CANDIDATES = 30  # the nearest stations among which gaps are replaced
_GAP_RANK = 9999

# The tuning of inverse distance.
_COUNTS_TRIED = (3, 5, 8, 11, 16)
_POWERS_TRIED = (0.5, 1, 1.5, 2, 3)
_UNTUNED_COUNT = 11
_UNTUNED_POWER = 2
_MOST_TUNING_STATIONS = 40
_TUNING_HOURS = 1500

# The boosted trees.
_MOST_TRAINING_ROWS = 100_000
_FEWEST_TRAINING_ROWS = 100
_TREE_COUNT = 120
_SINGLE_NEIGHBOURS = 3  # how many of the nearest stations are given one by one
_COVARIATE_COUNT = 2
_DRIFT_SPEEDS = (12.0, -12.0)  # m/s towards the east; the trees find which way, if either, the weather moves
_DRIFT_NEIGHBOURS = 12
_DRIFT_POWER = 1.3
_HOURS_PER_YEAR = 8766


@dataclass(frozen=True)
class Neighbours:
    """The stations nearest to one site, nearest first. Where a station has a gap, the next one takes its rank.

    Attributes
    ----------
    values : numpy.ndarray
        (stations, hours) values, with 0 in gaps.
    distance : numpy.ndarray
        (stations,) distances in metres, of 1 m at least.
    rank : numpy.ndarray
        (stations, hours) ranks among the stations that report at that hour, from 1. A gap has a very large rank.
    """

    values: np.ndarray
    distance: np.ndarray
    rank: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, distance: np.ndarray, count: int = _CANDIDATES) -> "Neighbours":
        """Pick and rank the stations nearest to a site.

        Parameters
        ----------
        values : numpy.ndarray
            (stations, hours) values of the whole network, with NaN in gaps.
        distance : numpy.ndarray
            (stations,) distances to the site in metres. A station at an infinite distance is left out.
        count : int
            How many stations to keep. It is raised to 30, so that gaps can be replaced.

        Returns
        -------
        Neighbours
            The nearest stations.
        """
        kept_count = min(max(count, _CANDIDATES), np.isfinite(distance).sum())
        nearest = np.argsort(distance, kind="stable")[:kept_count]
        is_reported = ~np.isnan(values[nearest])
        return cls(
            values=np.where(is_reported, values[nearest], 0),
            distance=np.maximum(distance[nearest], 1).astype(np.float32),
            rank=np.where(is_reported, is_reported.cumsum(axis=0, dtype=np.int16), np.int16(_GAP_RANK)),
        )

    def weighted_mean(self, count: int, power: float) -> np.ndarray:
        """Interpolate each hour by inverse distance.

        Parameters
        ----------
        count : int
            How many of the nearest reporting stations to use.
        power : float
            A station's weight is its distance to the power of minus this.

        Returns
        -------
        numpy.ndarray
            (hours,) values, with NaN where no station reports.
        """
        scaled_distance = self.distance.astype(float) / 1e4  # in tens of km, to keep the weights within float32
        station_weights = (scaled_distance**-power).astype(np.float32)
        weights = (self.rank <= count) * station_weights[:, None]
        with np.errstate(invalid="ignore"):
            return (weights * self.values).sum(axis=0) / weights.sum(axis=0)

    def at_rank(self, rank: int) -> tuple[np.ndarray, np.ndarray]:
        """Give the station that has one rank at each hour.

        Parameters
        ----------
        rank : int
            1 for the nearest station that reports.

        Returns
        -------
        values, distance : numpy.ndarray
            (hours,) values and distances in metres, with NaN where too few stations report.
        """
        has_rank = self.rank == rank
        station = has_rank.argmax(axis=0)
        exists = has_rank.any(axis=0)
        values = np.where(exists, self.values[station, np.arange(len(station))], np.nan)
        distance = np.where(exists, self.distance[station], np.nan)
        return values, distance


def _distances_between_sites(training: TrainingNetwork) -> np.ndarray:
    """Give the distances between the stations. They are infinite within one site, which must not predict itself."""
    distance = distances(training.data.position, training.data.position)
    return np.where(distance > SAME_SITE, distance, np.inf)


def _tune(training: TrainingNetwork, values: np.ndarray) -> tuple[int, float]:
    """Find the count and power that best predict the stations from one another, unless the study gives them."""
    settings = training.settings
    distance = _distances_between_sites(training)
    counts = (settings.neighbours,) if settings.neighbours else _COUNTS_TRIED
    powers = (settings.power,) if settings.power else _POWERS_TRIED
    choices = list(product(counts, powers))
    if len(choices) == 1 or np.isinf(distance).all():
        return settings.neighbours or _UNTUNED_COUNT, settings.power or _UNTUNED_POWER
    stride = max(1, values.shape[1] // _TUNING_HOURS)
    if stride % 2 == 0:
        stride += 1  # an even stride would never meet half of the hours of the day
    sample = values[:, ::stride]
    stations = np.random.default_rng(0).permutation(len(sample))[:_MOST_TUNING_STATIONS]
    squared_errors = np.zeros(len(choices))
    for station in stations:
        neighbours = Neighbours.of(sample, distance[station])
        for index, (count, power) in enumerate(choices):
            residuals = neighbours.weighted_mean(count, power) - sample[station]
            squared_errors[index] += np.nansum(residuals**2)
    return choices[squared_errors.argmin()]


def _interpolation(training: TrainingNetwork, values: np.ndarray) -> Method:
    """Interpolate any (stations, hours) values by inverse distance."""
    count, power = _tune(training, values)

    def predict(sites: Sites) -> Iterator[np.ndarray]:
        for distance in distances(sites.position, training.data.position):
            yield Neighbours.of(values, distance, count).weighted_mean(count, power)

    return Method(training.panel.hours, predict)


def inverse_distance(training: TrainingNetwork) -> Method:
    """Interpolate the stations' speeds hour by hour, which is the method `idw`.

    Parameters
    ----------
    training : TrainingNetwork
        The stations. Unless its settings give the number of neighbours and the power, they are chosen for the least
        squared error at stations that are left out.

    Returns
    -------
    Method
        At each hour, Σ dᵢ⁻ᵖ wᵢ / Σ dᵢ⁻ᵖ over the nearest stations that report a speed wᵢ, at distances dᵢ.
    """
    return _interpolation(training, training.panel.speed)


def duration_curve(training: TrainingNetwork) -> Method:
    """Interpolate the stations' non-exceedance probabilities, which is the method `duration-curve`.

    Parameters
    ----------
    training : TrainingNetwork
        The stations.

    Returns
    -------
    Method
        At each hour, the quantile of the site's mapped distribution at the interpolated probability.
    """
    probabilities = np.array([non_exceedance(speed) for speed in training.panel.speed], np.float32)
    interpolation = _interpolation(training, probabilities)

    def predict(sites: Sites) -> Iterator[np.ndarray]:
        for probability, distribution in zip(interpolation.predict(sites), training.distributions(sites), strict=True):
            yield distribution.quantile(probability)

    return Method(interpolation.hours, predict)


def _shifted(values: np.ndarray, hours: int) -> np.ndarray:
    """Read a series some hours later. Where that falls in a gap, the unshifted value is kept."""
    later = values.take(np.arange(len(values)) + hours, mode="clip")
    return np.where(np.isnan(later), values, later)


def _drifted_mean(values: np.ndarray, distance: np.ndarray, site: Sites, stations: Sites, speed: float) -> np.ndarray:
    """Interpolate with each station read earlier or later, as weather that drifts east at `speed` would pass it."""
    degrees_east = (site.lon[0] - stations.lon + 180) % 360 - 180
    metres_east = degrees_east * METRES_PER_DEGREE * np.cos(np.radians(site.lat[0]))
    delay_hours = metres_east / speed / 3600
    nearest = np.argsort(distance)[:_DRIFT_NEIGHBOURS]
    delayed = np.array([_shifted(values[station], -round(delay_hours[station])) for station in nearest])
    return Neighbours.of(delayed, distance[nearest]).weighted_mean(_DRIFT_NEIGHBOURS, _DRIFT_POWER)


def _select_covariates(training: TrainingNetwork, mean_speeds: np.ndarray) -> dict[str, float]:
    """Pick covariates by MRMR against the mean speed, and give each with the value that fills its gaps."""
    if not training.can_use_covariates:
        return {}
    fill_values = typical_values(training.data.features)
    if not fill_values:
        return {}
    candidates = fill_gaps(training.data.features, fill_values).values.T
    columns = select("mrmr", candidates, mean_speeds, [], _COVARIATE_COUNT, 0)
    names = list(fill_values)
    return {names[column]: fill_values[names[column]] for column in columns}


def _tree_inputs(
    training: TrainingNetwork, relative: np.ndarray, covariates: dict[str, float], site: Sites, distance: np.ndarray
) -> np.ndarray:
    """Give the (features, hours) inputs of the trees at one site. The first is NaN where no station reports."""
    hours = training.panel.hours
    neighbours = Neighbours.of(relative, distance)
    local = neighbours.weighted_mean(count=8, power=2)
    regional = neighbours.weighted_mean(count=16, power=1)
    rows = [local, regional, neighbours.weighted_mean(count=4, power=1)]
    rows += [_shifted(local, lag) for lag in (-3, -1, 1, 3)]
    rows += [_shifted(regional, lag) for lag in (-2, 2)]
    rows += [_drifted_mean(relative, distance, site, training.sites, speed) for speed in _DRIFT_SPEEDS]
    for rank in range(1, _SINGLE_NEIGHBOURS + 1):
        rows.extend(neighbours.at_rank(rank))

    hours_since_1970 = hours.astype(int)
    solar_hour = np.floor(solar_hours(hours, site.lon[0]))
    time_of_year = np.cos(2 * np.pi * hours_since_1970 / _HOURS_PER_YEAR)
    rows += [solar_hour, time_of_year]
    rows += [np.full(len(hours), value) for value in fill_gaps(site.features, covariates).values[:, 0]]

    if training.reanalysis is not None:
        speed = training.reanalysis.at(site.lon[0], site.lat[0])["speed"]
        modelled = on_hours((speed / speed.mean()).to_numpy(), training.reanalysis.hours, hours)
        rows += [modelled, _shifted(modelled, -1), _shifted(modelled, 1)]
    return np.array(rows, np.float32)


def _fit_trees(inputs: np.ndarray, targets: np.ndarray, seed: int) -> Forest:
    """Fit LightGBM to (features, rows) inputs."""
    options = {
        "learning_rate": 0.08,
        "num_leaves": 15,
        "min_data_in_leaf": max(20, len(targets) // 100),
        "feature_fraction": 0.5,
        "max_bin": 63,
        "extra_trees": True,
        "seed": seed,
    }
    booster = boost(inputs.T, targets, options, _TREE_COUNT)
    return Forest([booster.model_to_string()], [range(len(inputs))])


def boosted(training: TrainingNetwork) -> Method:
    """Predict each hour with boosted trees on the neighbours' speeds, which is the method `lightgbm`.

    The trees read the neighbours' speeds and distances, two covariates, the time of day and of year, and the
    reanalysis if there is one. They learn to predict each station from those at other sites.

    Parameters
    ----------
    training : TrainingNetwork
        The stations.

    Returns
    -------
    Method
        A speed for each hour at which a neighbour reports.

    Raises
    ------
    GeowindError
        If the stations are all at one site, or share almost no hour.

    Notes
    -----
    Unlike in Houndekindo's thesis (section 5.3.3), speeds are taken relative to each station's mean, and the result is
    multiplied by the site's mapped mean. Trees that are given absolute speeds learn each training station's level by
    heart. The interpolated, shifted and drifted speeds are also additions, and the trees' options are not tuned.
    """
    origin = training.data.stations.origin
    mean_speeds = np.nanmean(training.panel.speed, axis=1)
    relative = training.panel.speed / mean_speeds[:, None]
    between_sites = _distances_between_sites(training)
    if np.isinf(between_sites).all():
        raise GeowindError(f"{origin}: this method needs stations at two sites or more. Add some.")
    covariates = _select_covariates(training, mean_speeds)

    rng = np.random.default_rng(training.recipe.seed)
    hours_per_station = _MOST_TRAINING_ROWS // len(mean_speeds)
    sampled_inputs = []
    sampled_targets = []
    for station in np.flatnonzero(np.isfinite(between_sites).any(axis=1)):
        site = training.sites.take(np.array([station]))
        inputs = _tree_inputs(training, relative, covariates, site, between_sites[station])
        usable_hours = np.flatnonzero(~np.isnan(inputs[0] + relative[station]))
        drawn = rng.permutation(usable_hours)[:hours_per_station]
        sampled_inputs.append(inputs[:, drawn])
        sampled_targets.append(relative[station, drawn])
    targets = np.concatenate(sampled_targets)
    if len(targets) < _FEWEST_TRAINING_ROWS:
        raise GeowindError(f"{origin}: the stations share almost no hour. Give concurrent records.")
    forest = _fit_trees(np.hstack(sampled_inputs), targets, training.recipe.seed)

    def predict(sites: Sites) -> Iterator[np.ndarray]:
        for row, distribution in enumerate(training.distributions(sites)):
            site = sites.take(np.array([row]))
            distance = distances(site.position, training.data.position)[0]
            inputs = _tree_inputs(training, relative, covariates, site, distance)
            speed = np.maximum(forest.predict(inputs)[0], 0) * distribution.mean()
            yield np.where(np.isnan(inputs[0]), np.nan, speed)

    return Method(training.panel.hours, predict)
