"""What every model is trained on, and what every fitted part of a model can do."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from geowind.stations.table import Stations


@dataclass(frozen=True)
class Features:
    """The values of named features at some places. Models take rows by name, never by position.

    Attributes
    ----------
    names : tuple of str
        The name of each feature.
    values : numpy.ndarray
        The values as float32, (features, places).
    """

    names: tuple[str, ...]
    values: np.ndarray

    @cached_property
    def _index(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.names)}

    @property
    def size(self) -> int:
        """The number of places."""
        return self.values.shape[1]

    def rows(self, names: Sequence[str]) -> np.ndarray:
        """Give the values of some features.

        Parameters
        ----------
        names : sequence of str
            The features, in the order that is wanted.

        Returns
        -------
        numpy.ndarray
            The values, (names, places). Consecutive features are not copied if that can be avoided, so do not write
            to the result.
        """
        rows = [self._index[name] for name in names]
        if rows and rows == list(range(rows[0], rows[0] + len(rows))):
            return np.ascontiguousarray(self.values[rows[0] : rows[-1] + 1])
        return self.values[rows]

    def take(self, places: np.ndarray | slice) -> "Features":
        """Keep some of the places.

        Parameters
        ----------
        places : numpy.ndarray or slice
            An index into the places.

        Returns
        -------
        Features
            All features at those places.
        """
        return Features(self.names, self.values[:, places])


@dataclass(frozen=True)
class Training:
    """The stations from which a model learns. The last axis of each array is the station.

    Attributes
    ----------
    stations : Stations
        What the stations measured.
    features : Features
        The features at each station.
    position : numpy.ndarray
        Earth-centred coordinates in metres, (3, stations).
    skewed : frozenset of str
        The names of the features that have heavy tails.
    surroundings : mapping of str to numpy.ndarray
        The circular harmonics of what lies in each direction, by name. It is empty unless roses are to be learnt.
    terrain : Features
        What the built-in knowledge of mountains reads. The regression does not see it. It may have no feature.
    """

    stations: Stations
    features: Features
    position: np.ndarray
    skewed: frozenset[str] = frozenset()
    surroundings: Mapping[str, np.ndarray] = field(default_factory=dict)
    terrain: Features = field(default_factory=lambda: Features((), np.empty((0, 0), np.float32)))

    @property
    def all_features(self) -> Features:
        """The features, followed by those of `terrain` that they lack."""
        others = [name for name in self.terrain.names if name not in self.features.names]
        if not others:
            return self.features
        return Features((*self.features.names, *others), np.vstack([self.features.values, self.terrain.rows(others)]))

    def __len__(self) -> int:
        return len(self.stations)

    def take(self, rows: np.ndarray) -> "Training":
        """Keep some of the stations.

        Parameters
        ----------
        rows : numpy.ndarray
            Their row numbers.

        Returns
        -------
        Training
            Those stations, in that order.
        """
        return replace(
            self,
            stations=self.stations.take(rows),
            features=self.features.take(rows),
            position=self.position[:, rows],
            surroundings={name: harmonics[:, rows] for name, harmonics in self.surroundings.items()},
            terrain=self.terrain.take(rows) if self.terrain.names else self.terrain,
        )


class Text(NamedTuple):
    """Text that a saved model keeps in a file of its own.

    Attributes
    ----------
    content : str
        The text, such as that of a LightGBM booster.
    """

    content: str


class Saved:
    """The base of every dataclass that `geowind.models.saving` can write.

    A subclass gives its name on disk when it is defined, as in `class Linear(Saved, kind="linear")`. That name and the
    names of its fields are a file format, and must never change.

    Attributes
    ----------
    kinds : dict of str to type
        Every subclass that has been imported, by its name on disk.
    kind : str
        This class's name on disk.
    """

    kinds: ClassVar[dict[str, Any]] = {}
    kind: ClassVar[str]

    def __init_subclass__(cls, kind: str = "") -> None:
        if kind:
            cls.kind = kind
            Saved.kinds[kind] = cls


class Predictor(Saved, ABC):
    """A fitted regression of several targets.

    A prediction has two steps. `spatial` computes the fields that depend on position alone. They vary slowly, so a map
    evaluates them on a coarse lattice and interpolates. `predict` then combines those fields with the features.
    """

    @property
    def features(self) -> Sequence[str]:
        """The names of the features that `predict` reads."""
        return ()

    @property
    def field_count(self) -> int:
        """The number of fields that `spatial` gives."""
        return 0

    def selected_features(self) -> Sequence[Sequence[str]]:
        """List the features on which each target depends.

        Returns
        -------
        sequence of sequence of str
            The names for each target. It is empty if the regression uses no feature.
        """
        return []

    def spatial(self, position: np.ndarray) -> np.ndarray:
        """Compute the fields that depend on position alone.

        Parameters
        ----------
        position : numpy.ndarray
            Earth-centred coordinates in metres, (3, places).

        Returns
        -------
        numpy.ndarray
            The fields, (`field_count`, places).
        """
        return np.empty((0, position.shape[1]))

    @abstractmethod
    def predict(self, features: Features, fields: np.ndarray) -> np.ndarray:
        """Predict every target at some places.

        Parameters
        ----------
        features : Features
            The features at the places, with no gaps.
        fields : numpy.ndarray
            The result of `spatial` at the same places.

        Returns
        -------
        numpy.ndarray
            The predictions, (targets, places).
        """

    def at(self, data: Training) -> np.ndarray:
        """Predict every target at some stations.

        Parameters
        ----------
        data : Training
            The stations, with no gaps in their features.

        Returns
        -------
        numpy.ndarray
            The predictions, (targets, stations).
        """
        return self.predict(data.features, self.spatial(data.position))
