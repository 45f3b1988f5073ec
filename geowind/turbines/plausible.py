"""From the rows of any file to a power curve that a turbine can have."""

import numpy as np

from geowind.core.errors import GeowindError
from geowind.core.progress import warn_once
from geowind.distributions.energy import PowerCurve
from geowind.tables.vocabulary import AIR_DENSITY, RATED_POWER

_USUAL_CUT_OUT = 25.0  # m/s
_LOWEST_CUT_OUT = 20.0  # m/s. Hardly any turbine stops in less wind, so a table that ends earlier was cut short.
_HIGHEST_CUT_OUT = 45.0  # m/s
_AT_RATED_POWER = 0.9  # of the highest power
_LONG_PLATEAU = 1.75  # times the rated speed. A table that goes on so far was meant to end there.
_MOST_CONSUMED = 0.25  # of the highest power. A measured curve dips below zero, where the turbine draws power.


def plausible_curve(
    speeds: np.ndarray, kilowatts: np.ndarray, density: float, cut_out: float | None, origin: object
) -> PowerCurve:
    """Make a curve from distinct speeds in m/s and their powers. `cut_out` is the stated one, if any."""
    order = np.argsort(speeds)
    curve = PowerCurve(tuple(speeds[order].tolist()), tuple(kilowatts[order].tolist()), density)
    least, most = RATED_POWER.limits
    if not least <= curve.rated <= most:
        raise GeowindError(
            f"{origin}: its rated power would be {curve.rated:,.10g} kW, which no turbine has. Name the column of "
            f"power after its unit, which seems to be {'power_w' if curve.rated > most else 'power_kw or power_mw'}."
        )
    if min(curve.kilowatts) < -_MOST_CONSUMED * curve.rated:
        raise GeowindError(f"{origin}: it has a power of {min(curve.kilowatts):g} kW. Remove that row.")
    if not AIR_DENSITY.limits[0] <= density <= AIR_DENSITY.limits[1]:
        raise GeowindError(f"{origin}: it is for a density of {density:g}, {AIR_DENSITY.fault}")
    fastest = speeds[kilowatts > 0].max()
    if fastest > _HIGHEST_CUT_OUT:
        warn_once(
            f"{origin}: its speeds reach {fastest:.0f} m/s, and seem too high. Give their unit, as in 'Speed (km/h)'."
        )
    return _ending_at(curve, cut_out or _likely_cut_out(curve, origin))


def _likely_cut_out(curve: PowerCurve, origin: object) -> float:
    """Give the speed at which a curve ends. Makers often print it only as far as the rated power."""
    last = curve.speeds[-1]
    if last >= _LOWEST_CUT_OUT or curve.kilowatts[-1] <= 0:
        return last
    is_at_rated = np.array(curve.kilowatts) >= _AT_RATED_POWER * curve.rated
    stops_at_rated = is_at_rated[-1] and last < _LONG_PLATEAU * curve.speeds[is_at_rated.argmax()]
    cut_out = _USUAL_CUT_OUT if stops_at_rated else last
    warn_once(
        f"{origin}: it ends at {last:g} m/s, and is taken to cut out at {cut_out:g} m/s. "
        "For another cut-out, add a line such as 'Cut-out speed: 20 m/s' above the table."
    )
    return cut_out


def _ending_at(curve: PowerCurve, cut_out: float) -> PowerCurve:
    """Cut a curve short, or hold its last power, so that it ends at a speed."""
    if cut_out == curve.speeds[-1]:
        return curve
    speeds = [*(speed for speed in curve.speeds if speed < cut_out), cut_out]
    return PowerCurve(tuple(speeds), tuple(np.interp(speeds, curve.speeds, curve.kilowatts).tolist()), curve.density)
