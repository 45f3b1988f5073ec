"""The stations that a robust fit does not follow."""

import numpy as np

from geowind.core.errors import listing
from geowind.core.progress import log
from geowind.models.base import Training
from geowind.models.model import WindModel
from geowind.models.training.mean_speed import mean_speeds
from geowind.stations.quality import Finding

_MOST_CREDENCE = 0.25
_LEAST_MISS = 1.3  # the ratio of the speeds; a station that is merely unlike all others has little weight too


def _measured_and_mapped(model: WindModel, data: Training) -> tuple[np.ndarray, np.ndarray]:
    """Give each station's mean speed, and the map's for the same network and years."""
    mapped = model.at(data).moments[0]
    return mean_speeds(data.stations, model.maxima_line), mapped * model.measuring_factors(data.stations, mapped)


def is_discounted(model: WindModel, data: Training) -> np.ndarray:
    """Mark those of a model's own stations that have little weight in it, and that its map misses by far."""
    if not len(model.credence):
        return np.zeros(len(data), bool)
    measured, mapped = _measured_and_mapped(model, data)
    return (model.credence < _MOST_CREDENCE) & (abs(np.log(measured / mapped)) > np.log(_LEAST_MISS))


def report_discounted(model: WindModel, data: Training) -> list[Finding]:
    """Warn of the discounted stations, the least believed first, and give a finding for each."""
    rows = sorted(np.flatnonzero(is_discounted(model, data)), key=lambda row: model.credence[row])
    if not rows:
        return []
    measured, mapped = _measured_and_mapped(model, data)
    findings = []
    labels = []
    for row in rows:
        station = data.stations.table.iloc[row]
        source = "measured" if data.stations.has_mean[row] else "implied by its maxima"
        speeds = f"{measured[row]:.1f} m/s {source}, {mapped[row]:.1f} mapped"
        detail = f"{speeds}; it has {model.credence[row]:.0%} of the usual weight"
        findings.append(
            Finding(station["station_id"], "discounted", "reported", 0, detail, data.stations.networks[row])
        )
        name = f" {station['name']}" if isinstance(station.get("name"), str) else ""
        labels.append(f"{station['station_id']}{name} ({speeds})")
    log.warning(
        "The fit discounts what is far from all like it: %s. The map does not follow these stations, and they make no "
        "place applicable. Check their positions and units; quality.csv lists them all.",
        listing(labels),
    )
    return findings
