"""The months of the year and the hours of the day, and the indices that say how the wind follows them.

An index is the mean of a month, or of an hour of the day, over the mean of all the time. Hour h runs from h:00 to h:59
in local mean solar time.
"""

from typing import Literal, NamedTuple

import numpy as np

CycleName = Literal["month", "hour"]
DEGREES_PER_HOUR = 15
"""The longitude that the sun crosses in one hour."""
HARMONICS = 3
"""A model keeps the waves of one, two and three to a cycle. Shorter ones are mostly the noise of sampling."""


class Cycle(NamedTuple):
    """The steps into which a year or a day is divided."""

    name: CycleName
    levels: tuple[int, ...]
    lengths: tuple[float, ...]  # in any unit

    @property
    def weights(self) -> np.ndarray:
        """The share of the time that each step has."""
        return np.divide(self.lengths, sum(self.lengths))

    @property
    def centres(self) -> np.ndarray:
        """The middle of each step, as a share of the cycle."""
        return self.weights.cumsum() - self.weights / 2

    @property
    def columns(self) -> list[str]:
        """The columns of the station table that hold its indices."""
        return [f"speed_index_by_{self.name}_{level}" for level in self.levels]

    def normalised(self, values: np.ndarray) -> np.ndarray:
        """Turn (steps, places) means into indices. A place whose means are all 0 has the index 1."""
        mean = weighted_sum(self.weights, values)
        return np.divide(values, mean, out=np.ones_like(values), where=np.not_equal(mean, 0))

    def harmonics(self, values: np.ndarray) -> np.ndarray:
        """Fit the coefficients of `waves` to (steps, places) values. Their mean is dropped."""
        basis = np.column_stack([waves(self.centres), np.ones(len(self.levels))])
        return (np.linalg.pinv(basis) @ values)[:-1]


MONTHS = Cycle("month", tuple(range(1, 13)), (31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31))
HOURS = Cycle("hour", tuple(range(24)), (1,) * 24)
CYCLES = {cycle.name: cycle for cycle in (MONTHS, HOURS)}


def weighted_sum(weights: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Add up rows in a fixed order. Unlike a product of matrices, that gives the same however places are batched."""
    return np.asarray(sum(weight * row for weight, row in zip(weights.tolist(), rows, strict=True)))


def waves(phase: np.ndarray) -> np.ndarray:
    """Give the cosine and the sine of each harmonic at some shares of a cycle, as (phases, 2 × harmonics)."""
    angles = 2 * np.pi * np.outer(phase, np.arange(1, HARMONICS + 1))
    return np.stack([np.cos(angles), np.sin(angles)], axis=2).reshape(len(phase), -1)


def solar_hours(utc: np.ndarray, lon: float) -> np.ndarray:
    """Give the local mean solar time of some instants, from 0 to 24."""
    return (utc.astype("datetime64[s]").astype(np.int64) / 3600 + lon / DEGREES_PER_HOUR) % 24
