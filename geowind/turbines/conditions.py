"""What the table of a power curve says besides its speeds and powers: the air's density and the cut-out speed."""

import re
from collections.abc import Iterable

from geowind.core.errors import GeowindError
from geowind.core.progress import warn_once
from geowind.distributions.energy import SEA_LEVEL_DENSITY
from geowind.tables.preamble import lines_of, stated_measure
from geowind.tables.table import MISSING_WORDS, Table
from geowind.tables.unread import Topic, unread_columns, unread_lines, unused_columns
from geowind.tables.vocabulary import AIR_DENSITY, CUT_OUT, RATED_POWER, measure

DENSITY = re.compile(
    r"(?:(?:rho|ρ|density)\W{0,3}([01][.,]\d+)(?:\s*kg\S*)?|(?<![\d.,])([01](?:[.,]\d+)?)\s*kg\S*)", re.I
)
"""A density in a header or in prose, as in "at 1.15 kg/m3" or "rho=1.15"."""

_MISTAKEN_UNIT = 100  # a ratio of powers
_DENSITY = Topic(
    "the air's density", "density|densite|rho|\\w*dichte|kg|altitude", "Write it as in 'Air density: 1.15 kg/m3'."
)
_CUT_OUT = Topic("the cut-out speed", "cutout|out", "Write it as in 'Cut-out speed: 25 m/s'.")
_UNIT = Topic("a unit or a factor", "units?|uom|scale|multiplier", "Give the units in the headers.")


def density_in(text: str) -> float | None:
    """Find a density in a text, in kg/m³."""
    found = DENSITY.search(text)
    return float((found[1] or found[2]).replace(",", ".")) if found else None


def nearest_standard(densities: Iterable[float]) -> float:
    """Choose the density that is nearest to that of standard air at sea level."""
    return min(densities, key=lambda density: abs(density - SEA_LEVEL_DENSITY))


def at_one_density(table: Table, power_column: str, stated: float | None) -> tuple[Table, float | None]:
    """Give the rows of one curve and its density: from the user, a column, a header or the preamble, in that order.

    Of the curves for several densities, that nearest to the stated one is taken, or else that of standard air.
    """
    if (densities := measure(table, AIR_DENSITY)) is not None and (given := set(densities[densities > 0].tolist())):
        if len(given) == 1:
            return table, stated or given.pop()
        density = min(given, key=lambda density: abs(density - stated)) if stated else nearest_standard(given)
        table.refuse(AIR_DENSITY.name, ~(densities > 0), "but the densities differ, so each row needs its own.")
        return table.where(densities == density), density
    for texts in ([table.header(power_column)], table.frame.columns, lines_of(table.rows)):
        found = {density for text in texts if (density := density_in(str(text)))}
        if len(found) == 1:
            return table, stated or found.pop()
    return table, stated or stated_measure(table.rows, AIR_DENSITY)


def require_rated_power(table: Table, highest_kw: float) -> None:
    """Refuse powers that are nothing like the rated power in the preamble, as a mistake of unit makes them."""
    rated = stated_measure(table.rows, RATED_POWER)
    if rated and highest_kw < rated / _MISTAKEN_UNIT:
        raise GeowindError(
            f"{table.origin}: its rated power is {rated:g} kW, but its powers reach only {highest_kw:g} kW. Name their "
            "column after its true unit, as power_kw or power_mw."
        )


def stated_cut_out(table: Table) -> float | None:
    """Give the cut-out speed in m/s, from a column or the preamble."""
    speeds = measure(table, CUT_OUT)
    if speeds is not None and (speeds > 0).any():
        return float(speeds[speeds > 0][0])
    return stated_measure(table.rows, CUT_OUT)


def warn_of_unread(table: Table, used: Iterable[str], density: float | None, cut_out: float | None) -> None:
    """Name the columns and lines that may bear on a curve and were not used, and any column that names several."""
    unused = unused_columns(table, (*used, AIR_DENSITY.name, CUT_OUT.name))
    topics = [topic for topic, value in ((_DENSITY, density), (_CUT_OUT, cut_out)) if value is None]
    for notice in (*unread_columns(table, unused, [*topics, _UNIT]), *unread_lines(table, topics)):
        warn_once(f"{table.origin}: {notice.text}")
    for name in unused:
        _, values = table.distinct(name)
        words = values[~values.str.fullmatch(rf"{MISSING_WORDS}|[+-]?[\d.,]+([eE][+-]?\d+)?")]
        if re.search("turbine|model|mode|type|name|curve", name) and len(words) > 1:
            warn_once(
                f"{table.origin}: the column '{table.header(name)}' names {len(words)} curves, which are read as one. "
                "Keep one, or choose it with `where`."
            )
