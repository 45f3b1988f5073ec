"""The interface that every distribution of wind speed has."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike


class Distribution(ABC):
    """Speeds in m/s at any array of cells. Arguments broadcast against the cells, as in scipy.stats.

    With calm fraction c and the distribution F₊ of the other hours, F(w) = c + (1 - c) F₊(w).
    """

    def __init__(self, calm: ArrayLike = 0.0) -> None:
        self.calm = np.asarray(calm, float)

    def cdf(self, speed: ArrayLike) -> np.ndarray:
        """The share of all hours at or below a speed."""
        speed = np.asarray(speed, float)
        with np.errstate(all="ignore"):
            windy = np.where(speed <= 0, 0, self._cdf(np.maximum(speed, 1e-300)))
        return np.where(speed < 0, 0, np.clip(self.calm + (1 - self.calm) * windy, 0, 1))

    def pdf(self, speed: ArrayLike) -> np.ndarray:
        """The density per m/s above zero. It integrates to 1 - c: calms are a mass at zero."""
        speed = np.asarray(speed, float)
        with np.errstate(all="ignore"):
            return np.where(speed <= 0, 0, (1 - self.calm) * self._pdf(np.maximum(speed, 1e-300)))

    def quantile(self, probability: ArrayLike) -> np.ndarray:
        """The speed that a share of all hours does not exceed; 0 within the calms."""
        probability = np.asarray(probability, float)
        with np.errstate(all="ignore"):
            windy = self._quantile(np.maximum((probability - self.calm) / (1 - self.calm), 1e-300))
        return np.where(probability <= self.calm, 0, windy)

    def moment(self, order: int) -> np.ndarray:
        """The mean of speed to a positive power, over all hours."""
        return (1 - self.calm) * self._moment(order)

    def mean(self) -> np.ndarray:
        return self.moment(1)

    @abstractmethod
    def _cdf(self, speed: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _pdf(self, speed: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _quantile(self, probability: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _moment(self, order: int) -> np.ndarray: ...
