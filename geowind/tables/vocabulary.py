"""The quantities that any table may state, in a column or in its preamble: their names, units and possible values.

Each is read by `measure`, which is the one place where it is converted and checked.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from geowind.core.errors import GeowindError
from geowind.core.text import plain
from geowind.tables.table import Table

FOOT = 0.3048  # m
_LENGTHS = {"m|met(?:er|re)s?": 1.0, "ft|feet|foot": FOOT, "cm": 0.01}
_DURATIONS = {"h|hrs?|hours?": 1.0, "min|mins|minutes?": 1 / 60, "s|secs?|seconds?": 1 / 3600, "d|days?": 24.0}
KILOWATTS = {"kw|kilowatts?": 1.0, "mw|megawatts?": 1000.0, "w|watts?": 0.001}
_ABOVE_GROUND = "(?:agl|aboveground(?:level)?|(?:ue|u)bergrund)"
_ABOVE_SEA = "(?:am?sl|msl|above(?:mean)?sealevel)"
_HEIGHT = "(?:height|hgt|ht|hauteur|h(?:oe|o)he|altura)"
_MISSING_CODES = (-99999, -9999.9, -9999, -999.9, -999, 9999, 9999.9)
_NUMBER_AND_UNIT = r"^([+\-−]?\d[\d.,]*)\s*([^\d\s.,eE].*)$"


class Quantity(NamedTuple):
    """Something that a table may state.

    `names` and `after` match a plain header without its underscores, before and after the unit. `units` gives the size
    of each spelling in the unit of `name`, which is also that of a column that names none.
    """

    name: str
    names: str
    units: Mapping[str, float]
    limits: tuple[float, float]
    fault: str
    after: str = ""
    thousands: bool = False

    def match(self, header: str) -> re.Match[str] | None:
        """Match a header. The group `unit` is the unit that it names, if any."""
        units = "|".join(self.units) or "(?!)"
        after = f"(?:{self.after})?"
        return re.fullmatch(f"(?:{self.names}){after}(?:in)?(?P<unit>{units})?{after}", _squashed(header))

    def size(self, unit: str) -> float | None:
        """Give the size of a unit such as "ft" or "m above ground", or None if the text is no unit of this quantity."""
        for spelling, size in self.units.items():
            if re.fullmatch(f"(?:in)?(?:{spelling})(?:{self.after})?", _squashed(unit)):
                return size
        return None


def _squashed(text: str) -> str:
    return plain(text).replace("_", "")


ANEMOMETER_HEIGHT = Quantity(
    "height_m",
    # "Height" alone is as often the ground's elevation, so it must be followed by something.
    r"(?:wind(?:speed)?)?(?:anemo?(?:meter|metre)?|sensor|instrument|measure?(?:ment|ing)|meas|obs(?:ervation)?|mast|hub"
    rf"|wind(?:speed)?|ws|geber|mess){_HEIGHT}|{_HEIGHT}(?:of(?:the)?|de|del)?(?:anemom\w{{3,4}}|sensor|measurement|mesure)"
    rf"|{_HEIGHT}(?=.)|z(?=agl)",
    _LENGTHS,
    (0.5, 300),
    "not an anemometer's height above the ground. Correct it, or name the column elevation_m.",
    _ABOVE_GROUND,
)
ELEVATION = Quantity(
    "elevation_m",
    rf"(?:station|site|ground)?(?:elevation|elev|altitude?|alt(?=.))|stations?{_HEIGHT}|{_HEIGHT}(?=\w*{_ABOVE_SEA})",
    _LENGTHS,
    (-11_000, 9000),
    "which is no elevation. Correct it, or end the column's name in its unit, as in elevation_ft.",
    _ABOVE_SEA,
    thousands=True,
)
UTC_OFFSET = Quantity(
    "utc_offset_h", "utcoffset", _DURATIONS, (-14, 14), "not an offset from UTC. Give hours, such as -5."
)
AVERAGING = Quantity(
    "averaging_h",
    "(?:averaging|avg|aggregation)(?:period|time|interval)|averaging",
    _DURATIONS,
    (0, 8784),
    "which is no averaging period. Give it with its unit, as in 10 min.",
)
HUB_HEIGHT = Quantity(
    "hub_height_m",
    f"(?:turbine)?hub{_HEIGHT}|hub(?=.)|t?hh|{_HEIGHT}(?:du|de)(?:moyeu|buje)|naben{_HEIGHT}",
    _LENGTHS,
    (2, 300),
    "outside 2 to 300 m. Give metres above the ground.",
    _ABOVE_GROUND,
)
ROTOR_DIAMETER = Quantity(
    "rotor_diameter_m",
    "(?:rotor)?diam(?:eter|etre)?(?:durotor)?|rotor(?:dia|d|durchmesser)|rotor(?=.)|trd",
    _LENGTHS,
    (0.1, 400),
    "which is no rotor's diameter. Give metres.",
)
RATED_POWER = Quantity(
    "rated_kw",
    "(?:turbine)?(?:rated|nominal|nameplate)(?:power|capacity)?|capacity(?=kw)|turbinecapacity|tcap|puissancenominale"
    "|nennleistung",
    KILOWATTS,
    (0.01, 30_000),
    "which is no turbine's rated power. Give kilowatts, or end the column's name in _w or _mw.",
    thousands=True,
)
TURBINE_COUNT = Quantity(
    "n_turbines",
    "(?:n|nb|no|num|number|nombre)(?:of|de)?(?:turbines|wtgs?|eoliennes)|turbine(?:count|scount)",
    {},
    (0, 100_000),
    "which is no number of turbines. Correct it.",
    thousands=True,
)
CUT_OUT = Quantity(
    "cut_out",
    "cutout(?:wind)?(?:speed)?|vitessede(?:coupure|deconnexion)",
    {"ms1?|mps": 1.0, "kmh|kph": 1 / 3.6, "mph": 0.44704, "knots?|kts?|kn": 1852 / 3600},
    (8, 60),
    "which is no cut-out speed. Give m/s.",
)
AIR_DENSITY = Quantity(
    "air_density",
    "(?:reference|ref|standard|site)?(?:air)?(?:density|rho)|densite(?:del)?(?:air)?|massevolumique(?:delair)?|luftdichte",
    {"kgm3|kgperm3": 1.0, "gm3": 0.001, "lbs?ft3": 16.0185},
    (0.6, 1.6),
    "which is no density of air. Give kg/m3.",
)


def find(table: Table, quantity: Quantity) -> bool:
    """Look for a quantity's column, and let the quantity's own name stand for it."""
    return table.find(quantity.name, [name for name in table.names() if quantity.match(name)])


def measure(table: Table, quantity: Quantity) -> np.ndarray | None:
    """Read a quantity in its own unit, with NaN for gaps, and refuse an impossible value. None if no column has it."""
    if not find(table, quantity):
        return None
    name = quantity.name
    sizes: float | np.ndarray = _size_of_column(table, quantity)
    bare = table
    if table.column(name).dtype.kind not in "fiu":
        codes, text = table.distinct(name)
        if any(re.match(_NUMBER_AND_UNIT, cell) for cell in text):  # Each cell has its unit, as in "80 m".
            parts = text.str.extract(_NUMBER_AND_UNIT)
            own_sizes = parts[1].map(quantity.size, na_action="ignore").to_numpy(float, na_value=np.nan)
            numbers = text.mask(np.isfinite(own_sizes), parts[0])
            bare = table.with_columns({table.header(name): numbers.iloc[codes].array})
            sizes = np.where(np.isnan(own_sizes), sizes, own_sizes)[codes]
    is_large_unit = np.max(sizes) >= 1000  # In megawatts, "1,500" is one and a half.
    values = bare.numbers(plain(table.header(name)), thousands=quantity.thousands and not is_large_unit)
    values = np.where(np.isin(values, _MISSING_CODES), np.nan, values)
    if np.any(sizes != 1):
        values = (values * sizes).round(2 if quantity.units is _LENGTHS else 6)
    lowest, highest = quantity.limits
    table.refuse(name, (values < lowest) | (values > highest), quantity.fault)
    return values


def _size_of_column(table: Table, quantity: Quantity) -> float:
    """Give the size of the unit in a column's header or notes. The user may have chosen a column of any name."""
    header = table.header(quantity.name)
    matched = quantity.match(header)
    in_header = [matched["unit"] or ""] if matched else plain(header).split("_")[1:]
    sizes = {quantity.size(text) for text in (*in_header, *table.notes(quantity.name))}
    known = [size for size in sizes if size]
    if len(known) > 1:
        raise GeowindError(f"{table.origin}: '{header}' is given two units. Keep one.")
    return known[0] if known else 1.0
