"""The table of covariates: from names such as `slope_500m` to values."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from geowind.core.errors import GeowindError, listing, suggestion
from geowind.core.notices import log_detail
from geowind.covariates.directional import flow, upwind
from geowind.covariates.landscape import ELEVATION, ROLES, Landscape, Survey
from geowind.covariates.metric import Metric
from geowind.covariates.neighbourhoods import windows
from geowind.covariates.surface import cover, distances
from geowind.covariates.terrain import curvature, derivatives, landforms, texture

_FAMILIES = (windows, derivatives, curvature, texture, landforms, cover, upwind, flow, distances)
BUILT_IN = [metric for family in _FAMILIES for metric in family.METRICS]
LADDER = (100, 200, 500, 1000, 2000, 5000, 10_000, 20_000, 50_000, 100_000, 200_000)
"""The scales of the default set, in metres."""
_NAME = re.compile(r"(.+)_(\d+)m")
_EXAMPLE_SCALE = 1000  # metres, in the names that an error suggests
# 30″ cells are 927 m and 3″ cells 93 m: a round scale just under the cell is still that cell.
_FINEST_SCALE_CELLS = 0.95


def _at_scales(metrics: Sequence[str], scales: Iterable[int]) -> list[str]:
    """Name each metric at each scale."""
    return [f"{metric}_{scale}m" for scale in scales for metric in metrics]


_PAPER_METRICS = (
    "aspect",
    "slope",
    "deviation_from_mean",
    "difference_from_mean",
    "elevation_percentile",
    "relative_topographic_position",
    "gaussian_curvature",
    "maximal_curvature",
    "mean_curvature",
    "minimal_curvature",
    "plan_curvature",
    "tangential_curvature",
    "total_curvature",
    "laplacian_of_gaussian",
    "ruggedness",
    "standard_deviation_of_slope",
    "surface_area_ratio",
    "roughness",
)
_PAPER_SCALES = (100, 500, 1000, 1500, 2000)
_PAPER_PAIRS = ((100, 500), (100, 1000), (500, 1000), (300, 500), (1000, 2000), (1000, 1500), (100, 2000), (500, 2000))
_DEFAULT_METRICS = (
    "slope",
    "difference_from_mean",
    "deviation_from_mean",
    "relief",
    "log_roughness",
    "forest_share",
    "water_share",
)
SETS = {
    # Houndekindo and Ouarda (2023). They state no scale for the two landform classes.
    "papers": [
        "elevation",
        "distance_to_sea",
        "longitude",
        "latitude",
        "geomorphons_2000m",
        "pennock_100m",
        *_at_scales(_PAPER_METRICS, _PAPER_SCALES),
        *(f"difference_of_gaussians_{inner}m_{outer}m" for inner, outer in _PAPER_PAIRS),
    ],
    "default": [
        "elevation",
        "distance_to_sea",
        "distance_to_water",
        "longitude",
        "latitude",
        *_at_scales(_DEFAULT_METRICS, LADDER),
    ],
}


@dataclass(frozen=True)
class Covariate:
    """A metric at one scale.

    Attributes
    ----------
    metric : Metric
        What is computed.
    scale : int
        The scale in metres, or 0 if the metric has none.
    """

    metric: Metric
    scale: int = 0

    @property
    def name(self) -> str:
        """The full name, such as "slope_500m"."""
        return f"{self.metric.name}_{self.scale}m" if self.scale else self.metric.name

    def reach(self, cell: float) -> float:
        """Give the distance beyond which no cell of the source can change the value at a place.

        Parameters
        ----------
        cell : float
            The size of the source's finest cells, in metres.

        Returns
        -------
        float
            The distance in metres.
        """
        width = max(self.scale, 3 * cell)
        level_cell = max(cell, width / 8)  # the largest that the cells of its pyramid level can be
        return self.metric.reach * width + 7 * level_cell

    def definition(self, landscape: Landscape) -> dict[str, object]:
        """Describe what a saved model must find unchanged for this name to mean the same.

        Parameters
        ----------
        landscape : Landscape
            The open sources.

        Returns
        -------
        dict
            The metric, the scale, the source and its finest cell, and the settings of a Whitebox tool if it is one.
        """
        source = self.metric.source_in(landscape)
        cell = landscape.sources[source].finest.cell if source else None
        definition: dict[str, object] = {
            "metric": self.metric.name,
            "scale": self.scale,
            "source": source,
            "finest_cell": cell,
        }
        tool = landscape.tools.get(self.metric.name)
        if tool:
            definition["tool"] = tool.model_dump(mode="json")
        return definition


def _extras(landscape: Landscape) -> list[str]:
    """Name the study's own rasters and tools."""
    return [name for name in (*landscape.sources, *landscape.tools) if name not in ROLES]


def metrics_of(landscape: Landscape) -> list[Metric]:
    """List the metrics that a study may name.

    Parameters
    ----------
    landscape : Landscape
        The open sources.

    Returns
    -------
    list of Metric
        The built-in metrics, then those of the study's extra rasters and Whitebox tools.
    """
    metrics = list(BUILT_IN)
    for name in _extras(landscape):
        if tool := landscape.tools.get(name):
            metrics += windows.own_metrics(name, tool.units, ELEVATION, tool.classes)
        else:
            entry = landscape.entries[name]
            is_converted = entry.height and entry.units and not entry.quantile
            metrics += windows.own_metrics(name, "m s-1" if is_converted else entry.units or "", name)
    return metrics


def _split_length(name: str) -> tuple[str, int]:
    """Split "slope_500m" into "slope" and 500. A name that ends in no length is given whole, with 0."""
    match = _NAME.fullmatch(name)
    if match is None:
        return name, 0
    return match[1], int(match[2])


def parse(name: str, metrics: Sequence[Metric]) -> Covariate:
    """Read the name of a covariate.

    Parameters
    ----------
    name : str
        A name such as "latitude", "slope_500m" or "speedup_w_80m_8000m".
    metrics : sequence of Metric
        The metrics that it may stand for.

    Returns
    -------
    Covariate
        The metric and its scale.

    Raises
    ------
    GeowindError
        If the name is unknown. The message suggests the nearest one.
    """
    unscaled = {metric.name: metric for metric in metrics if not metric.scaled}
    scaled = {metric.name: metric for metric in metrics if metric.scaled}
    if name in unscaled:
        return Covariate(unscaled[name])
    stem, scale = _split_length(name)
    if stem in scaled and scale:
        return Covariate(scaled[stem], scale)
    base_name, second_length = _split_length(stem)
    base = scaled.get(base_name)
    if base and base.variant and 0 < second_length < scale:
        return Covariate(base.variant(second_length), scale)

    example_scale = scale or _EXAMPLE_SCALE
    examples = [f"{metric.name}_{example_scale}m" if metric.scaled else metric.name for metric in metrics]
    raise GeowindError(
        f"unknown covariate '{name}'. {suggestion(name, [*examples, *SETS])} `geowind covariates --list` shows all."
    )


def resolve(names: Iterable[str], landscape: Landscape) -> list[Covariate]:
    """Turn the names of covariates and of sets into covariates.

    Parameters
    ----------
    names : iterable of str
        Names of covariates, or keys of `SETS`. A set also holds the study's extra rasters and tools, and leaves out
        what the sources cannot give.
    landscape : Landscape
        The open sources.

    Returns
    -------
    list of Covariate
        Each covariate once, in the order in which it was first named.

    Raises
    ------
    GeowindError
        If a name is unknown, lacks its source, or has a scale finer than that source's cells.
    """
    metrics = metrics_of(landscape)
    chosen: dict[str, Covariate] = {}
    for name in names:
        if name in SETS:
            covariates = _resolve_set(name, metrics, landscape)
        else:
            covariates = [_resolve_name(name, metrics, landscape)]
        for covariate in covariates:
            chosen[covariate.name] = covariate
    return list(chosen.values())


def _is_too_fine(covariate: Covariate, source_cell: float) -> bool:
    return 0 < covariate.scale < _FINEST_SCALE_CELLS * source_cell


def _resolve_name(name: str, metrics: Sequence[Metric], landscape: Landscape) -> Covariate:
    """Give the covariate of one name, or refuse it if the sources cannot give it."""
    covariate = parse(name, metrics)
    source = covariate.metric.source_in(landscape)
    if source and source not in landscape.sources:
        raise GeowindError(f"{name} needs the source `{source}`. Add it to the study, or drop {name}.")
    if source and _is_too_fine(covariate, landscape.sources[source].cell):
        raise GeowindError(
            f"{landscape.entries[source].label}: {name} is finer than this source's "
            f"{landscape.sources[source].cell:.0f} m cells. Use a larger scale or a finer source."
        )
    return covariate


def _resolve_set(name: str, metrics: Sequence[Metric], landscape: Landscape) -> list[Covariate]:
    """Give the members of a set that the sources can give, with a notice of the scales that are too fine."""
    covariates = []
    too_fine: dict[str, set[int]] = {}
    for member in [*SETS[name], *_extras(landscape)]:
        covariate = parse(member, metrics)
        source = covariate.metric.source_in(landscape)
        if source and source not in landscape.sources:
            continue
        if source and _is_too_fine(covariate, landscape.sources[source].cell):
            too_fine.setdefault(source, set()).add(covariate.scale)
        else:
            covariates.append(covariate)
    for source in sorted(too_fine):
        scales = listing(sorted(too_fine[source]), 20)
        log_detail("Covariate set '%s': left out the scales %s m, which are finer than `%s`.", name, scales, source)
    return covariates


def catalogue() -> list[tuple[str, str, str]]:
    """Describe the built-in covariates, for `geowind covariates --list` and the manual.

    Returns
    -------
    list of tuple of str
        The name, units and meaning of each. The eight sectors of a family share one row.
    """
    sector_suffix = rf"_({'|'.join(upwind.SECTORS)})$"
    rows = {}
    for metric in BUILT_IN:
        name = re.sub(sector_suffix, "_<sector>", metric.name)
        if metric.scaled:
            name += "_<scale>m"
        codes = ", ".join(f"{code} {label}" for code, label in (metric.classes or {}).items())
        rows[name] = (name, metric.units, f"{metric.meaning}: {codes}" if codes else metric.meaning)
    return list(rows.values())


def evaluate(survey: Survey, covariates: Sequence[Covariate], keep: np.ndarray | None = None) -> np.ndarray:
    """Compute covariates at the places of a survey.

    Parameters
    ----------
    survey : Survey
        The landscape and the places at which to evaluate it.
    covariates : sequence of Covariate
        What to compute.
    keep : numpy.ndarray of int, optional
        The indices of the places that are wanted. By default all are.

    Returns
    -------
    numpy.ndarray of float32
        The values, of shape (covariates, places). A place with no elevation has no terrain covariate.
    """
    if keep is not None and np.array_equal(keep, np.arange(survey.places.size)):
        keep = None  # as in any inland tile, where picking them would only copy
    place_count = survey.places.size if keep is None else len(keep)
    out = np.empty((len(covariates), place_count), np.float32)
    scale = None
    for index, covariate in sorted(enumerate(covariates), key=lambda pair: pair[1].scale):
        if covariate.scale != scale:  # only covariates of one scale share their work
            survey.forget()
            scale = covariate.scale
        values = covariate.metric.compute(survey, scale)
        out[index] = values if keep is None else values[keep]
    survey.forget()
    terrain_rows = [index for index, covariate in enumerate(covariates) if covariate.metric.source == ELEVATION]
    if terrain_rows:
        elevation = survey.elevation if keep is None else survey.elevation[keep]
        voids = np.flatnonzero(np.isnan(elevation))
        out[np.array(terrain_rows)[:, None], voids] = np.nan
    return out
