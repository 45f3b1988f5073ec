"""Power curves from users' files."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from geowind.core.errors import GeowindError, listing
from geowind.core.files import require_file
from geowind.distributions.energy import GENERIC_TURBINES, SEA_LEVEL_DENSITY, PowerCurve
from geowind.tables.table import Table

_KILOWATTS = {"power_kw": 1.0, "power_mw": 1000.0, "power_w": 0.001}


def read_power_curve(source: str | Path, folder: Path = Path()) -> PowerCurve:
    """A generic curve (`iec1`, `iec2`, `iec3`), a WAsP .wtg file, or a table of `wind_speed_ms` and `power_kw`."""
    if str(source).lower() in GENERIC_TURBINES:
        return PowerCurve.generic(str(source).lower())
    path = require_file(folder / source, f"power curve (the built-in ones are {listing(GENERIC_TURBINES)})")
    try:
        return _wasp(path) if path.suffix.lower() == ".wtg" else _table(path)
    except (ElementTree.ParseError, KeyError, ValueError) as error:
        raise GeowindError(
            f"{path}: cannot be used as a power curve ({error}). Correct it or export it again."
        ) from None


def _table(path: Path) -> PowerCurve:
    table = Table.read(path, {"wind_speed_ms": ("wind_speed_m_s", "speed_ms", "speed_m_s", "wind_speed", "speed")})
    column = next(filter(table.has, _KILOWATTS), None)
    if column is None:
        raise ValueError(f"no column says the unit of power: name it one of {listing(_KILOWATTS)}")
    speeds, power = (
        table.numbers("wind_speed_ms", required=True),
        table.numbers(column, required=True, thousands=column != "power_mw"),
    )
    order = np.argsort(speeds)
    return PowerCurve(tuple(speeds[order].tolist()), tuple((power[order] * _KILOWATTS[column]).tolist()))


def _wasp(path: Path) -> PowerCurve:
    """Of the file's tables, the one nearest to standard air, between its cut-in and cut-out."""
    tables = ElementTree.parse(path).getroot().findall(".//{*}PerformanceTable")
    if not tables:
        raise ValueError("it has no PerformanceTable")
    table = min(tables, key=lambda one: abs(float(one.attrib["AirDensity"]) - SEA_LEVEL_DENSITY))
    points = sorted(
        (float(p.attrib["WindSpeed"]), float(p.attrib["PowerOutput"])) for p in table.findall(".//{*}DataPoint")
    )
    speeds, watts = np.array(points).T
    limits = table.find("{*}StartStopStrategy")
    given = {} if limits is None else limits.attrib
    start, stop = float(given.get("LowSpeedCutIn", speeds[0])), float(given.get("HighSpeedCutOut", speeds[-1]))
    running = np.unique(np.clip(speeds, start, stop))
    kilowatts = np.interp(running, speeds, watts) / 1000
    return PowerCurve(tuple(running.tolist()), tuple(kilowatts.tolist()), float(table.attrib["AirDensity"]))
