"""The wind at one place, for the site sheet: from the study's model if it can be used, or else from the map's cell."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from geowind.covariates.landscape import Landscape, Survey
from geowind.covariates.surface.waters import OPEN
from geowind.distributions.energy import PowerCurve
from geowind.distributions.height import height_suffix
from geowind.export.view import View
from geowind.mapping.batch import Batch
from geowind.mapping.climate import Formulas, sector_formulas
from geowind.mapping.layers import Layer
from geowind.mapping.wind import WindProduct
from geowind.rasters.lattice import Window
from geowind.rasters.places import Points
from geowind.turbines.hubs import HUB_COLUMNS

PROFILE_HEIGHTS = (10.0, 20.0, 40.0, 70.0, 100.0, 150.0, 200.0)
_ONLY_PLACE = np.arange(1)


class Hub(NamedTuple):
    """A turbine on its tower.

    Attributes
    ----------
    height : float
        Of the hub, in metres above the ground.
    curve : PowerCurve
        The turbine's power curve.
    """

    height: float
    curve: PowerCurve


@dataclass
class Site:
    """The wind at a place.

    Attributes
    ----------
    values : dict
        The columns of `geowind point`, with NaN where there is no value.
    elevation : float
        Of the ground, in metres; NaN if it is not known.
    profile : list of dict
        At each `height` in metres, the `mean` speed and the `low` and `high` ends of its 90 % interval, in m/s.
    sectors : dict
        The columns of the layers by sector at the hub's height.
    cycles : dict
        The same for the layers by month and by hour, and for the hub's turbine.
    from_model : bool
        Whether the values were computed at the very place. If not, they are those of the map's cell.
    is_open_water : bool
        Whether the place is too far out on the water for stations on land to speak for it.
    """

    values: dict[str, float]
    elevation: float = np.nan
    profile: list[dict[str, float]] = field(default_factory=list)
    sectors: dict[str, float] = field(default_factory=dict)
    cycles: dict[str, float] = field(default_factory=dict)
    from_model: bool = True
    is_open_water: bool = False

    def sector_climate(self, height: float) -> np.ndarray | None:
        """Give the frequency and the Weibull scale and shape of each sector.

        Parameters
        ----------
        height : float
            In metres. It must be the hub's, or one of the map's.

        Returns
        -------
        numpy.ndarray or None
            Of shape (3, sectors), or None if they are not known at that height.
        """
        columns = self.values | self.sectors
        rows = []
        for quantity in ("frequency", "weibull_scale", "weibull_shape"):
            layer = f"sector_{quantity}{height_suffix(height)}"
            rows.append([value for name, value in columns.items() if name.rpartition("_")[0] == layer])
        if not all(rows) or np.isnan(rows).any():
            return None
        return np.array(rows)


def modelled_site(product: WindProduct, landscape: Landscape, lon: float, lat: float, hub: Hub | None) -> Site:
    """Compute the wind at a place, by the formulas that `geowind point` and the map use.

    Parameters
    ----------
    product : WindProduct
        The study's model and layers.
    landscape : Landscape
        The study's rasters.
    lon, lat : float
        The place, in degrees.
    hub : Hub or None
        With a hub, the site also has the columns that end in `_hub`, its profile and its sectors.

    Returns
    -------
    Site
        Its values are all NaN if the DEM has no elevation there.

    Raises
    ------
    GeowindError
        If a source cannot be read.
    """
    longitudes = np.array([lon])
    latitudes = np.array([lat])
    for source in landscape.sources.values():
        if source.tiles:
            source.tiles.expect(longitudes, latitudes)
    survey = Survey(landscape, Points.from_lonlat(longitudes, latitudes, landscape.crs))
    all_formulas = product.formulas()
    formulas = {layer: all_formulas[layer] for layer in product.layers}
    if hub:
        formulas |= _hub_formulas(product, hub)
    if not product.wanted(survey)[0]:
        return Site({column: np.nan for layer in formulas for column in layer.columns})
    reader = product.reader(landscape)._replace(needs=["roses", "extremes", "cycles"])
    inputs = reader.in_survey(survey, _ONLY_PLACE)
    batch = Batch(product.saved.model, inputs)
    site = Site(
        _evaluate(formulas, batch), float(inputs.ground[0]), is_open_water=bool(inputs.waters.openness[0] > OPEN)
    )
    if hub:
        site.profile = [_mean_speed(batch, height) for height in sorted({*PROFILE_HEIGHTS, hub.height})]
        site.cycles = _evaluate(product.cycle_formulas(*hub), batch)
    if hub and product.settings.sectors and product.saved.model.roses:
        site.sectors = _evaluate(sector_formulas(product.settings.sectors, hub.height), batch)
    return site


def stored_site(view: View, x: float, y: float) -> Site:
    """Read the wind at a place from the map's cell.

    Parameters
    ----------
    view : View
        The map.
    x, y : float
        The place, in the map's CRS.

    Returns
    -------
    Site
        Its values are all NaN if the map has none there.
    """
    grid = view.grid
    row = np.floor(-y / grid.resolution) - grid.window.row
    column = np.floor(x / grid.resolution) - grid.window.col
    on_grid = 0 <= row < grid.window.height and 0 <= column < grid.window.width
    values: dict[str, float] = {}
    for layer in view.layers:
        stored = view.read(layer, Window(int(row), int(column), 1, 1)) if on_grid else None
        values |= dict.fromkeys(layer.columns, np.nan) if stored is None else _columns(layer, stored)
    return Site(values, from_model=False)


def _hub_formulas(product: WindProduct, hub: Hub) -> Formulas:
    at_hub = {layer.name: (layer, formula) for layer, formula in product.formulas_at(*hub).items()}
    chosen = [at_hub[name] for name in HUB_COLUMNS if name in at_hub]
    return {layer.named(f"{layer.name}_hub", layer.title): formula for layer, formula in chosen}


def _evaluate(formulas: Formulas, batch: Batch) -> dict[str, float]:
    """Give the value of each band at a batch's only place, rounded as a store would round it."""
    values: dict[str, float] = {}
    for layer, formula in formulas.items():
        stored = np.empty((len(layer.levels) or 1, 1), layer.dtype)
        layer.pack(formula(batch), _ONLY_PLACE, stored)
        values |= _columns(layer, stored)
    return values


def _columns(layer: Layer, stored: np.ndarray) -> Mapping[str, float]:
    return dict(zip(layer.columns, layer.unpack(stored).ravel().tolist(), strict=True))


def _mean_speed(batch: Batch, height: float) -> dict[str, float]:
    low, high = batch.interval(height)
    speeds = {"mean": batch.aloft(height).mean, "low": low, "high": high}
    return {"height": height} | {name: round(float(speed[0]), 3) for name, speed in speeds.items()}
