"""All that the wind at some places depends on, read from the rasters."""

from collections.abc import Collection
from typing import Literal, NamedTuple

import numpy as np

from geowind.covariates.directional.surroundings import surroundings, true_north, turn_to_true_north
from geowind.covariates.landscape import SEA_WIND, Landscape, Survey
from geowind.covariates.names import Covariate, evaluate
from geowind.covariates.surface.waters import Waters, waters_at
from geowind.mapping.heights import Law, Profiles
from geowind.mapping.temperature import temperature_ratios
from geowind.models import sea
from geowind.models.base import Features
from geowind.models.climate.roses import RoseModel
from geowind.models.model import WindModel
from geowind.models.training.features import encode

Need = Literal["roses", "extremes", "cycles", "open water"]
"""A part of a model that only some layers use. "open water" has the sea read on land too, for a station on an islet."""


class Inputs(NamedTuple):
    """The inputs at some places, which are the last axis of each array. What was not asked for has no rows.

    "Fields" are the parts of a model that depend on position alone.
    """

    features: Features
    profiles: Profiles
    waters: Waters
    ground: np.ndarray  # m above the sea
    temperature_ratios: np.ndarray  # of the year, and then of each month if the raster has months
    fields: np.ndarray
    sea_fields: np.ndarray
    harmonics: np.ndarray  # of the rose, from true north
    extreme_fields: np.ndarray
    cycle_fields: np.ndarray

    def _arrays(self) -> list[np.ndarray]:
        return [self.features.values, self.profiles.values, *self.waters, *self[3:]]

    def _with_arrays(self, arrays: list[np.ndarray]) -> "Inputs":
        features, profiles, *others = arrays
        water_count = len(self.waters)
        return Inputs(
            Features(self.features.names, features),
            Profiles(self.profiles.law, profiles),
            Waters(*others[:water_count]),
            *others[water_count:],
        )

    def take(self, places: np.ndarray | slice) -> "Inputs":
        """Select some of the places."""
        return self._with_arrays([array[..., places] for array in self._arrays()])


class InputReader(NamedTuple):
    """What to read, and for which model. `covariates` are the model's own, as one landscape defines them."""

    model: WindModel
    covariates: list[Covariate]
    law: Law
    needs: Collection[Need] = ()

    def in_survey(self, survey: Survey, keep: np.ndarray) -> Inputs:
        """Read the inputs at the places of a survey whose indices are in `keep`."""
        model = self.model
        features = encode(self.covariates, evaluate(survey, self.covariates, keep))
        waters = waters_at(survey, everywhere="open water" in self.needs)
        fields = sea_fields = harmonics = extreme_fields = cycle_fields = np.empty((0, survey.places.size), np.float32)
        if model.field_count:
            fields = survey.smooth(model.spatial, model.spacing)
        if model.sea and waters.openness.any():
            sea_fields = survey.smooth(model.sea.fields.spatial, sea.SPACING)
        elif model.sea:
            sea_fields = np.zeros((model.sea.fields.field_count, survey.places.size), np.float32)
        if model.roses and "roses" in self.needs:
            harmonics = _rose_harmonics(survey, model.roses)
        if model.extremes and "extremes" in self.needs:
            extreme_fields = survey.smooth(model.extremes.predictor.spatial, 2 * model.spacing)
        if model.cycles and "cycles" in self.needs:
            cycle_fields = survey.smooth(model.cycles.spatial, 4 * model.spacing)
        ground = ground_of(survey)
        ratios = temperature_ratios(survey, ground, by_month="cycles" in self.needs)

        def kept(array: np.ndarray) -> np.ndarray:
            return array if len(keep) == survey.places.size else array.take(keep, axis=-1)

        others = ground, ratios, fields, sea_fields, harmonics, extreme_fields, cycle_fields
        return Inputs(features, self.law.profiles(survey).take(keep), Waters(*map(kept, waters)), *map(kept, others))

    def at_points(self, landscape: Landscape, lon: np.ndarray, lat: np.ndarray) -> Inputs:
        """Read the inputs at one or more points."""
        groups = []

        # The landscape works on groups of points, and joins one array from each. So the inputs travel stacked.
        def stacked(survey: Survey) -> np.ndarray:
            inputs = self.in_survey(survey, np.arange(survey.places.size))
            groups.append(inputs)
            return np.vstack(inputs._arrays(), dtype=np.float32)

        rows = np.ascontiguousarray(landscape.at_points(lon, lat, stacked))
        examples = groups[0]._arrays()
        ends = np.cumsum([len(np.atleast_2d(array)) for array in examples])
        parts = zip(np.split(rows, ends[:-1]), examples, strict=True)
        return groups[0]._with_arrays([part.reshape(*example.shape[:-1], len(lon)) for part, example in parts])


def ground_of(survey: Survey) -> np.ndarray:
    """Give the elevation in metres. In a study with `sea_wind`, a sea that the DEM leaves out is at 0."""
    elevation = survey.elevation
    if SEA_WIND not in survey.landscape.sources or not np.isnan(elevation).any():
        return elevation
    return np.where(np.isnan(elevation) & survey.is_sea, np.float32(0), elevation)


def _rose_harmonics(survey: Survey, model: RoseModel) -> np.ndarray:
    """Add the local part of the rose, which is turned from grid north to true north, to its regional part."""
    harmonics = model.local(surroundings(survey, model.surroundings), survey.places.size)
    north = true_north(survey)
    for half in np.split(harmonics, 2):  # the frequency and the relative speed have a half each
        turn_to_true_north(half, north)
    harmonics += survey.smooth(model.regional, model.spacing)
    return harmonics
