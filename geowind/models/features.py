"""From covariates to the features that models see."""

from collections.abc import Mapping, Sequence

import numpy as np

from geowind.core.errors import GeowindError, listing
from geowind.covariates.landscape import ELEVATION, Landscape, Survey
from geowind.covariates.names import Covariate, evaluate
from geowind.models.base import Features, Training
from geowind.rasters.places import Points
from geowind.rasters.projection import earth_centred
from geowind.stations.summary import Stations


def covariate_of(feature: str) -> str:
    return feature.partition("=")[0]


def encode(covariates: Sequence[Covariate], values: np.ndarray) -> Features:
    """A covariate of classes becomes one indicator a class, named like `geomorphons_2000m=3`."""
    if not any(covariate.metric.classes for covariate in covariates):
        return Features(tuple(covariate.name for covariate in covariates), values)
    rows: dict[str, np.ndarray] = {}
    for covariate, row in zip(covariates, values, strict=True):
        if covariate.metric.classes:
            rows |= {f"{covariate.name}={code}": row == code for code in covariate.metric.classes}
        else:
            rows[covariate.name] = row
    return Features(tuple(rows), np.array(list(rows.values()), np.float32))


def typical_values(features: Features) -> dict[str, float]:
    """The median of each feature that is known at half the stations or more, and varies among them."""
    typical = {}
    for name, row in zip(features.names, features.values, strict=True):
        known = row[np.isfinite(row)]
        if 2 * len(known) >= len(row) and np.ptp(known) > 1e-6 * np.abs(known).max():
            typical[name] = float(np.median(known))
    return typical


def filled(features: Features, typical: Mapping[str, float]) -> Features:
    """Only the features in `typical`, with its values in their gaps: a gap in one covariate makes no hole."""
    values = features.rows(list(typical))
    if np.isnan(values.sum()):
        values = np.where(np.isnan(values), np.array(list(typical.values()), np.float32)[:, None], values)
    return Features(tuple(typical), values)


def training_set(stations: Stations, landscape: Landscape, covariates: Sequence[Covariate]) -> Training:
    lon, lat = stations.column("lon"), stations.column("lat")
    survey = Survey(landscape, Points.from_lonlat(lon, lat, landscape.crs))
    if (outside := np.isnan(survey.elevation)).any():
        rows = stations.table[outside]
        named = listing(f"{row.station_id} (lon {row.lon:g}, lat {row.lat:g})" for row in rows.itertuples())
        raise GeowindError(
            f"{landscape.entries[ELEVATION].label}: these stations lie outside the DEM or in a void: {named}. "
            "Correct their positions, use a DEM that covers them, or list them under `stations.exclude`."
        )
    return Training(stations, encode(covariates, evaluate(survey, covariates)), earth_centred(lon, lat))
