"""From covariates to the features that models see.

A covariate is one metric at one scale, such as `relief_20000m`. It becomes one feature, unless it holds classes: then
it becomes one feature for each class. All features of one metric form a family.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from geowind.core.errors import GeowindError, listing
from geowind.core.progress import log
from geowind.covariates.landscape import ELEVATION, Landscape, Survey
from geowind.covariates.names import Covariate, evaluate
from geowind.models.base import Features, Training
from geowind.models.uncertainty.exposure import SITE_KINDS, site_kinds
from geowind.rasters.distortion import require_low_distortion
from geowind.rasters.projection import earth_centred
from geowind.stations.quality import Finding
from geowind.stations.summary import announce
from geowind.stations.table import Stations

_LEAST_RELATIVE_RANGE = 1e-6  # a feature that varies less than this differs only by rounding
_ELEVATION_TOLERANCE = 100  # m
_TOLERANCE_PER_CELL_METRE = 0.03  # a coarse cell averages over the valley in which a station stands
_COARSE_POSITION_ERROR = 1000  # m: about a hundredth of a degree


def covariate_of(feature: str) -> str:
    """Name the covariate from which a feature is made.

    Parameters
    ----------
    feature : str
        The name of the feature, such as `geomorphons_2000m=3`.

    Returns
    -------
    str
        The name without its class, such as `geomorphons_2000m`.
    """
    return feature.partition("=")[0]


def family_of(feature: str) -> str:
    """Name the metric from which a feature is made.

    Parameters
    ----------
    feature : str
        The name of the feature, such as `geomorphons_2000m=3`.

    Returns
    -------
    str
        The name without its scale or class, such as `geomorphons`.
    """
    return re.sub(r"(_\d+m)+$", "", covariate_of(feature))


def encode(covariates: Sequence[Covariate], values: np.ndarray) -> Features:
    """Turn the values of covariates into features.

    Parameters
    ----------
    covariates : sequence of Covariate
        The covariates.
    values : numpy.ndarray
        Their values as float32, (covariates, places).

    Returns
    -------
    Features
        The same values, except that a covariate of classes becomes one indicator for each class. An indicator is
        0 or 1, and has a name such as `geomorphons_2000m=3`.
    """
    if not any(covariate.metric.classes for covariate in covariates):
        return Features(tuple(covariate.name for covariate in covariates), values)
    rows: dict[str, np.ndarray] = {}
    for covariate, row in zip(covariates, values, strict=True):
        if covariate.metric.classes:
            for code in covariate.metric.classes:
                rows[f"{covariate.name}={code}"] = row == code
        else:
            rows[covariate.name] = row
    return Features(tuple(rows), np.array(list(rows.values()), np.float32))


def typical_values(features: Features) -> dict[str, float]:
    """Find the features that a model can use, and the median of each.

    A feature is usable if at least half of the stations have it, if it varies among them, and if it does not repeat
    an earlier feature. Two scales repeat each other when both were widened to three cells.

    Parameters
    ----------
    features : Features
        The features at the stations.

    Returns
    -------
    dict of str to float
        The median of each usable feature, by name.
    """
    medians = {}
    seen = set()
    for name, row in zip(features.names, features.values, strict=True):
        present = row[np.isfinite(row)]
        if 2 * len(present) < len(row):
            continue
        varies = np.ptp(present) > _LEAST_RELATIVE_RANGE * np.abs(present).max()
        if varies and row.tobytes() not in seen:
            seen.add(row.tobytes())
            medians[name] = float(np.median(present))
    return medians


def fill_gaps(features: Features, typical: Mapping[str, float]) -> Features:
    """Keep some features and fill their gaps, so that a gap in one covariate makes no hole in a map.

    Parameters
    ----------
    features : Features
        The features at some places.
    typical : mapping of str to float
        The features to keep, each with the value that replaces its NaNs.

    Returns
    -------
    Features
        Those features, in the order of `typical`.
    """
    values = features.rows(list(typical))
    if np.isnan(values.sum()):  # a quick test for any NaN
        fill_values = np.array(list(typical.values()), np.float32)
        values = np.where(np.isnan(values), fill_values[:, None], values)
    return Features(tuple(typical), values)


def training_set(
    stations: Stations, landscape: Landscape, covariates: Sequence[Covariate], terrain: Sequence[Covariate] = ()
) -> Training:
    """Compute the features at the stations, and check the stations against the DEM.

    Parameters
    ----------
    stations : Stations
        The stations.
    landscape : Landscape
        The rasters of the study.
    covariates : sequence of Covariate
        The covariates to compute.
    terrain : sequence of Covariate, optional
        Those of the built-in knowledge of mountains.

    Returns
    -------
    Training
        The stations with their features and positions. Their table gains the column `site_kind`, and their findings
        gain each elevation that disagrees with the DEM.

    Raises
    ------
    GeowindError
        If a station has no elevation in the DEM, or if the study's CRS is too distorted at the stations.
    """
    lon = stations.column("lon")
    lat = stations.column("lat")

    def sample(survey: Survey) -> np.ndarray:
        values = evaluate(survey, [*covariates, *terrain])
        return np.vstack([survey.elevation, site_kinds(survey), values], dtype=np.float32)

    sampled = landscape.at_points(lon, lat, sample)
    dem_elevation = sampled[0]
    kind_numbers = sampled[1]
    covariate_values, terrain_values = np.split(sampled[2:], [len(covariates)])

    _require_elevation(stations, dem_elevation, landscape)
    mismatches = _elevation_mismatches(stations, dem_elevation, landscape)
    announce(mismatches)
    _warn_of_coarse_positions(stations, covariates)
    require_low_distortion(landscape.crs, lon, lat)

    table = stations.table.assign(site_kind=np.take(SITE_KINDS, kind_numbers.astype(int)))
    stations = replace(stations, table=table, findings=(*stations.findings, *mismatches))
    skewed = frozenset(covariate.name for covariate in covariates if _is_skewed(covariate))
    features = encode(covariates, covariate_values)
    return Training(stations, features, earth_centred(lon, lat), skewed, terrain=encode(terrain, terrain_values))


def _is_skewed(covariate: Covariate) -> bool:
    """Tell whether a covariate has a heavy tail, as heights, distances and slopes do."""
    return covariate.metric.units == "m" or covariate.metric.name == "slope"


def _require_elevation(stations: Stations, dem_elevation: np.ndarray, landscape: Landscape) -> None:
    outside = np.isnan(dem_elevation)
    if not outside.any():
        return
    dem = landscape.entries[ELEVATION].label
    rows = stations.table[outside]
    named = listing(f"{row.station_id} (lon {row.lon:g}, lat {row.lat:g})" for row in rows.itertuples())
    raise GeowindError(
        f"{dem}: these stations lie outside the DEM or in a void: {named}. Check that lon and lat are not swapped "
        "and that west is negative, use a DEM that covers them, or list them under `stations.exclude`."
    )


def _elevation_mismatches(stations: Stations, dem_elevation: np.ndarray, landscape: Landscape) -> list[Finding]:
    """Report each station whose stated elevation is far from the DEM's, which suggests that its position is wrong."""
    if "elevation_m" not in stations.table:
        return []
    stated = stations.column("elevation_m")
    tolerance = _ELEVATION_TOLERANCE + _TOLERANCE_PER_CELL_METRE * landscape.sources[ELEVATION].cell
    networks = stations.networks
    findings = []
    for row in np.flatnonzero(abs(stated - dem_elevation) > tolerance):
        station_id = stations.table["station_id"].iloc[row]
        detail = f"{stated[row]:.0f} m stated, {dem_elevation[row]:.0f} m in the DEM"
        findings.append(Finding(station_id, "elevation_mismatch", "reported", 0, detail, networks[row]))
    return findings


def _warn_of_coarse_positions(stations: Stations, covariates: Sequence[Covariate]) -> None:
    coarse = [finding.station_id for finding in stations.findings if finding.check == "coarse_position"]
    finest_scale = min((covariate.scale for covariate in covariates if covariate.scale), default=np.inf)
    if coarse and finest_scale < _COARSE_POSITION_ERROR:
        log.warning(
            "The positions of %s have two decimals (about 1 km), too coarse for covariates at %d m. Give finer ones.",
            listing(coarse),
            finest_scale,
        )
