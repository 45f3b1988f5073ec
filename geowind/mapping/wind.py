"""The wind layers, and the section of a study that chooses them."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat, WrapValidator, model_validator

from geowind.core.errors import GeowindError, suggestion
from geowind.core.progress import log
from geowind.core.settings import Settings, plain_keys
from geowind.core.table_keys import CurveFile
from geowind.covariates.landscape import SEA_WIND, Landscape, Survey
from geowind.covariates.surface.waters import OPEN, openness
from geowind.distributions.cycles import CYCLES, CycleName
from geowind.distributions.energy import HOURS_PER_YEAR, PowerCurve
from geowind.distributions.height import STATION_HEIGHT
from geowind.distributions.kernels import KernelName
from geowind.mapping.batch import Batch
from geowind.mapping.climate import Formulas, cycle_formulas, direction_formulas, extreme_formulas, sector_formulas
from geowind.mapping.heights import NO_LAW, HeightLaw, Law
from geowind.mapping.inputs import InputReader, Need, ground_of
from geowind.mapping.layers import SHAPE_STEP, SHARE_STEP, SPEED_STEP, Layer
from geowind.mapping.products import Product, Stored
from geowind.models.saving import SavedModel
from geowind.stations.settings import Probabilities

_CELLS_AT_ONCE = 8192  # so that a batch's arrays stay in the processor's cache
_DISSIMILARITY_STEP = 0.002
_BUILT_IN_STEP = 0.01
_STEPS_PER_MWH = 8  # of energy; finer digits would not compress


def _rising(speeds: tuple[float, ...]) -> tuple[float, ...]:
    rises_from_zero = all(lower < higher for lower, higher in pairwise((0, *speeds)))
    if not speeds or not rises_from_zero:
        raise ValueError("give rising, positive speeds in m/s.")
    return speeds


def _as_list(given: Any) -> Any:
    return [given] if isinstance(given, str) else given


def _each_once(names: tuple[CycleName, ...]) -> tuple[CycleName, ...]:
    return tuple(name for name in CYCLES if name in names)


def _in_order(periods: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(sorted(set(periods)))


class Rotor(Settings):
    """A turbine that is known only by its size.

    Attributes
    ----------
    rotor_diameter_m : float
        The rotor's diameter, in metres.
    rated_kw : float
        The rated power, in kW.
    """

    rotor_diameter_m: PositiveFloat
    rated_kw: PositiveFloat

    @model_validator(mode="after")
    def _plausible(self) -> Self:
        self.curve()  # it refuses a size that no turbine has
        return self

    def curve(self) -> PowerCurve:
        """Make the idealised power curve of this size.

        Returns
        -------
        PowerCurve
            The curve.
        """
        return PowerCurve.of_rotor(self.rotor_diameter_m, self.rated_kw)

    def __str__(self) -> str:
        return f"a {self.rated_kw:g} kW turbine with a {self.rotor_diameter_m:g} m rotor"


def _by_size_or_name(given: Any, handler: Callable[[Any], Any]) -> Any:
    """Choose how to read `turbine`. Left to itself, pydantic would report a fault in a size as a fault in a name."""
    if not isinstance(given, dict):
        return handler(given)
    return (CurveFile if "uri" in plain_keys(given) else Rotor).model_validate(given)


class MapSettings(Settings):
    """The `map` section of a study. `docs/study.md` gives the defaults.

    Attributes
    ----------
    kernel : str
        The kernel of the layer `kernel_cdf`.
    speeds : tuple of float
        The bands of `kernel_cdf`, in m/s.
    probabilities : tuple of float or None
        The bands of `speed_quantile`; by default those that the model learnt.
    layers : tuple of str
        The only layers to make; by default all the usual ones.
    time_above : tuple of float
        Speeds in m/s. Each gets a layer of the share of hours above it.
    turbine : str, Rotor, CurveFile or None
        The name of a turbine, the file of its power curve, or its size.
    height_law : HeightLaw
        How the wind is carried from 10 m to the other heights.
    at_heights : tuple of str
        More layers at each height: any of "interval", "shape" and "quantiles".
    losses : float or None
        The share of energy that is lost. Stating it adds the net layers.
    year_to_year : float
        The standard deviation of a year's mean speed, as a share of the long-term mean. It enters P90.
    sectors : int or None
        The number of sectors of the wind rose. Without it, no rose is mapped.
    return_periods : tuple of float
        The return periods of the extreme speeds, in years.
    built_in_share : bool
        Whether to add the layer that shows where the built-in knowledge was used.
    cycles : tuple of str
        "month", "hour" or both: the cycles whose indices are mapped.
    """

    kernel: KernelName = "birnbaum_saunders"
    speeds: Annotated[tuple[float, ...], AfterValidator(_rising)] = tuple(float(speed) for speed in range(1, 26))
    probabilities: Probabilities | None = None
    layers: tuple[str, ...] = ()
    time_above: tuple[PositiveFloat, ...] = ()
    turbine: Annotated[str | Rotor | CurveFile, WrapValidator(_by_size_or_name)] | None = None
    height_law: HeightLaw = HeightLaw()
    at_heights: tuple[Literal["interval", "shape", "quantiles"], ...] = ()
    losses: Annotated[float, Field(ge=0, lt=1)] | None = None
    year_to_year: float = Field(0.05, ge=0, le=0.5)
    sectors: Annotated[int, Field(ge=4, le=36)] | None = None
    return_periods: Annotated[tuple[Annotated[float, Field(ge=2, le=1000)], ...], AfterValidator(_in_order)] = ()
    built_in_share: bool = False
    cycles: Annotated[tuple[CycleName, ...], BeforeValidator(_as_list), AfterValidator(_each_once)] = ()

    def learnt_on_request(self) -> list[str]:
        """Name the stated keys for which a fit must learn more than the distribution of speed.

        Returns
        -------
        list of str
            Any of "sectors", "return_periods" and "cycles".
        """
        return [key for key in ("sectors", "return_periods", "cycles") if getattr(self, key)]


# Templates, from which `Layer.named` makes the layers.
_SPEED = Layer("", "m s-1", "", SPEED_STEP, height=STATION_HEIGHT)
_SHARE = Layer("", "1", "", SHARE_STEP, height=STATION_HEIGHT)
_ENERGY = Layer("", "MW h", "")
# What a layer needs of the model, by its dimension or its unit.
_NEEDS: dict[str | None, Need] = {
    "sector": "roses",
    "degree": "roses",
    "return_period": "extremes",
    "month": "cycles",
    "hour": "cycles",
}
# For each word of `map.at_heights`, how the names of the layers that it asks for begin.
_PREFIXES_ON_REQUEST = {
    "interval": ("mean_speed_low", "mean_speed_high"),
    "shape": ("weibull_shape",),
    "quantiles": ("speed_q",),
}


@dataclass
class WindProduct(Product):
    """The wind layers of a study, at 10 m and at its other heights.

    Attributes
    ----------
    saved : SavedModel
        The model.
    settings : MapSettings
        The study's `map` section.
    heights : tuple of float
        The heights other than 10 m, in metres.
    curve : PowerCurve
        The turbine of the energy layers.
    law : Law
        The height law.

    Raises
    ------
    GeowindError
        If the settings ask for an unknown layer, or for roses, extremes or cycles that the model was not fitted for.
    """

    saved: SavedModel
    settings: MapSettings
    heights: tuple[float, ...]
    curve: PowerCurve
    law: Law

    def __post_init__(self) -> None:
        for key in self.settings.learnt_on_request():
            if key not in self.saved.about.get("asked", ()):
                raise GeowindError(
                    f"{self.saved.folder}: the model was fitted without `map.{key}`, so it cannot map them. "
                    "Run `geowind fit` again, or `geowind run`."
                )
        offered = {layer.name: layer for layer in self.formulas()}
        for name in self.settings.layers:
            if name not in offered:
                raise GeowindError(f"map.layers: unknown layer '{name}'. {suggestion(name, offered)}")
        usual_names = [name for name, layer in offered.items() if self._is_usual(layer)]
        names = self.settings.layers or usual_names
        self.layers = [offered[name] for name in dict.fromkeys(names)]

    def reader(self, landscape: Landscape) -> InputReader:
        """Describe what the speed and the energy at any height depend on."""
        return InputReader(self.saved.model, self.saved.covariates_in(landscape), self.law)

    def wanted(self, survey: Survey) -> np.ndarray:
        """Accept the places that have an elevation, or lie at sea in a study with `sea_wind`."""
        return ~np.isnan(ground_of(survey))

    def warn_of_unknown_water(self, landscape: Landscape, lon: np.ndarray, lat: np.ndarray, origin: str) -> None:
        """Warn of the points on open water of which the study knows nothing."""
        is_open = landscape.at_points(lon, lat, lambda survey: openness(survey)[None])[0] > OPEN
        if not is_open.any():
            return
        inputs = self.reader(landscape)._replace(law=NO_LAW).at_points(landscape, lon[is_open], lat[is_open])
        count = int(Batch(self.saved.model, inputs).is_unknown_water.sum())
        if count:
            cause = "`sea_wind` has a gap" if SEA_WIND in landscape.sources else "the study has no `sea_wind`"
            log.warning(
                "%s: %d of %d points are on open water, where %s and no station on water is near. Their wind is a "
                "guess from the land, and is not `applicable`. Give a `sea_wind` that covers them, or buoys.",
                origin,
                count,
                len(lon),
                cause,
            )

    def fill(self, survey: Survey, keep: np.ndarray, out: Stored) -> None:
        """Compute every layer at the places in `keep`, a few thousand places at a time."""
        needs = {_NEEDS[key] for layer in self.layers for key in (layer.dimension, layer.units) if key in _NEEDS}
        reader = self.reader(survey.landscape)._replace(law=self.law if self.heights else NO_LAW, needs=needs)
        inputs = reader.in_survey(survey, keep)
        formulas = self.formulas()
        for start in range(0, len(keep), _CELLS_AT_ONCE):
            part = slice(start, start + _CELLS_AT_ONCE)
            batch = Batch(self.saved.model, inputs.take(part))
            for layer in self.layers:
                layer.pack(formulas[layer](batch), keep[part], out[layer.name])

    def formulas_at(self, height: float, curve: PowerCurve) -> Formulas:
        """Define the layers of speed, energy and distribution at any height.

        Parameters
        ----------
        height : float
            In metres above the ground.
        curve : PowerCurve
            The turbine of the energy layers.

        Returns
        -------
        dict of Layer to callable
            The layers and their formulas. Their names and titles do not mention the height.
        """
        return self._speed_formulas(height) | self._energy_formulas(height, curve) | self._distribution_formulas(height)

    def cycle_formulas(self, height: float, curve: PowerCurve) -> Formulas:
        """Define the indices at any height, for the cycles that the study asks for and the model knows."""
        formulas: Formulas = {}
        model = self.saved.model.cycles
        for name in self.settings.cycles:
            if model and model.knows(CYCLES[name]):
                formulas |= cycle_formulas(CYCLES[name], height, curve, self._turbine_name())
        return formulas

    def _is_usual(self, layer: Layer) -> bool:
        """Say whether a layer is made when the study does not list its layers."""
        if layer.name.startswith("annual_energy"):
            return bool(self.settings.turbine)
        if layer.name == "built_in_share":
            return self.settings.built_in_share
        for request, prefixes in _PREFIXES_ON_REQUEST.items():
            if layer.name.startswith(prefixes) and layer.height != STATION_HEIGHT:
                return request in self.settings.at_heights
        return True

    def formulas(self) -> Formulas:
        """Define every layer that can be asked for.

        The order is part of a store's identity, so a new layer goes after those that were released.

        Returns
        -------
        dict of Layer to callable
            The layers and their formulas.
        """
        formulas = self._formulas_at_10m()
        comment = f"Extrapolated from 10 m by the height law '{self.law.name}'."
        for height in self.heights:
            for layer, formula in self.formulas_at(height, self.curve).items():
                name = f"{layer.name}_{height:g}m"
                title = f"{layer.title} at {height:g} m (extrapolated)"
                formulas[layer.named(name, title, height=height, comment=comment)] = formula
        sectors = self.settings.sectors
        if sectors and self.saved.model.roses:
            formulas |= direction_formulas(sectors)
            for height in (STATION_HEIGHT, *self.heights):
                formulas |= sector_formulas(sectors, height)
        if self.settings.return_periods and self.saved.model.extremes:
            formulas |= extreme_formulas(self.settings.return_periods)
        for height in (STATION_HEIGHT, *self.heights):
            formulas |= self.cycle_formulas(height, self.curve)
        formulas[self._built_in_layer()] = lambda batch: batch.takeover.share
        if self.saved.about.get("sea_wind"):
            sea_share = _SHARE.named("sea_wind_share", "Share of the raster of sea wind", step=_BUILT_IN_STEP)
            formulas[sea_share] = lambda batch: batch.offshore.share
        return formulas

    def _built_in_layer(self) -> Layer:
        mountains = self.saved.model.mountains
        comment = mountains.slopes.credit if mountains else "This model uses no built-in knowledge."
        title = "Share of built-in knowledge"
        return _SHARE.named("built_in_share", title, step=_BUILT_IN_STEP, comment=comment)

    def _formulas_at_10m(self) -> Formulas:
        kernel = self.settings.kernel
        speeds = self.settings.speeds
        distribution = self._distribution_formulas(STATION_HEIGHT)
        quantiles, shape, low, high = distribution
        cdf = _SHARE.named("kernel_cdf", "Share of hours at or below a speed", dimension="speed", levels=speeds)
        bandwidth = _SHARE.named("kernel_bandwidth", "Kernel bandwidth", comment=kernel)
        calm = _SHARE.named("calm_fraction", "Share of calm hours")
        dissimilarity = _SHARE.named("dissimilarity", "Dissimilarity from the stations", step=_DISSIMILARITY_STEP)
        applicable = _SHARE.named("applicable", "1 where stations resemble the place", step=1.0, classes=True)
        return {
            **self._speed_formulas(STATION_HEIGHT),
            quantiles: distribution[quantiles],
            cdf: lambda batch: batch.wind.kernel_cdf(kernel, speeds),
            bandwidth: lambda batch: batch.wind.bandwidth(kernel),
            shape: distribution[shape],
            calm: lambda batch: batch.wind.calm,
            low: distribution[low],
            high: distribution[high],
            dissimilarity: lambda batch: batch.dissimilarity,
            applicable: lambda batch: batch.is_applicable,
        }

    def _speed_formulas(self, height: float) -> Formulas:
        """Define the layers that say how strong the wind is."""

        def weibull_scale(batch: Batch) -> np.ndarray:
            aloft = batch.aloft(height)
            return aloft.wind.weibull_scale * aloft.gain

        def time_above(speed: float, batch: Batch) -> np.ndarray:
            aloft = batch.aloft(height)
            return aloft.wind.time_above([speed], [1], aloft.gain)

        mean = _SPEED.named("mean_speed", "Mean wind speed")
        power = Layer("power_density", "W m-2", "Mean power density", height=STATION_HEIGHT)
        scale = _SPEED.named("weibull_scale", "Weibull scale of non-calm hours")
        formulas: Formulas = {
            mean: lambda batch: batch.aloft(height).mean,
            power: lambda batch: batch.power_density(height),
            scale: weibull_scale,
        }
        for speed in self.settings.time_above:
            share = _SHARE.named(f"time_above_{speed:g}ms", f"Share of hours above {speed:g} m/s")
            formulas[share] = partial(time_above, speed)
        return formulas

    def _distribution_formulas(self, height: float) -> Formulas:
        """Define the quantiles, the Weibull shape, and the two ends of the interval of the mean, in that order."""
        levels = self.settings.probabilities or self.saved.model.probabilities

        def speed_quantiles(batch: Batch) -> np.ndarray:
            aloft = batch.aloft(height)
            return aloft.wind.quantile(levels) * aloft.gain

        quantiles = _SPEED.named("speed_quantile", "Wind-speed quantile", dimension="probability", levels=levels)
        shape = _SHARE.named("weibull_shape", "Weibull shape of non-calm hours", step=SHAPE_STEP)
        low = _SPEED.named("mean_speed_low", "Mean speed, lower end of the 90 % interval")
        high = _SPEED.named("mean_speed_high", "Mean speed, upper end of the 90 % interval")
        return {
            quantiles: speed_quantiles,
            shape: lambda batch: batch.aloft(height).wind.weibull_shape,
            low: lambda batch: batch.interval(height)[0],
            high: lambda batch: batch.interval(height)[1],
        }

    def _energy_formulas(self, height: float, curve: PowerCurve) -> Formulas:
        """Define a turbine's gross capacity factor and energy, and the net ones if the study states its losses."""
        turbine = self._turbine_name()
        full_output_mwh = curve.rated * HOURS_PER_YEAR / 1000

        def gross(batch: Batch) -> np.ndarray:
            return batch.capacity_factor(height, curve)

        def energy(capacity_factor: np.ndarray) -> np.ndarray:
            return np.rint(capacity_factor * full_output_mwh * _STEPS_PER_MWH) / _STEPS_PER_MWH

        gross_factor = _SHARE.named("capacity_factor", f"Gross capacity factor of {turbine}")
        gross_energy = _ENERGY.named("annual_energy", f"Gross annual energy of {turbine}")
        formulas: Formulas = {gross_factor: gross, gross_energy: lambda batch: energy(gross(batch))}
        if self.settings.losses is None:
            return formulas

        net_share = 1 - self.settings.losses
        year_to_year = self.settings.year_to_year
        net_factor = _SHARE.named("net_capacity_factor", f"Net capacity factor of {turbine}")
        p50 = _ENERGY.named("net_energy_p50", f"Net annual energy of {turbine}, P50")
        p90 = _ENERGY.named("net_energy_p90", f"Net annual energy of {turbine}, P90 of one year")
        formulas[net_factor] = lambda batch: net_share * gross(batch)
        formulas[p50] = lambda batch: energy(net_share * gross(batch))
        formulas[p90] = lambda batch: energy(net_share * batch.capacity_factor_p90(height, curve, year_to_year))
        return formulas

    def _turbine_name(self) -> str:
        """Name the study's turbine for a title. A file is named without its folder and its suffix."""
        turbine = self.settings.turbine or "iec2"
        if isinstance(turbine, Rotor):
            return str(turbine)
        return re.sub(r"(?i)\.[a-z]+$", "", Path(str(turbine)).name)
