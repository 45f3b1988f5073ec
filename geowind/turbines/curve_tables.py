"""A power curve from a table, under the headers that people give it in English or French."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from geowind.core.documents import one_document
from geowind.core.errors import GeowindError, listing, suggestion
from geowind.core.table_keys import CurveFile
from geowind.core.text import plain
from geowind.distributions.energy import SEA_LEVEL_DENSITY, PowerCurve
from geowind.stations.units import units_column
from geowind.tables.frames import read_rows
from geowind.tables.layout import is_note, is_number
from geowind.tables.preamble import mentioned_speed_unit
from geowind.tables.speed_units import UNITS, Unit, parse_unit, read_label
from geowind.tables.table import Table, has_chosen
from geowind.tables.unread import words_of
from geowind.tables.vocabulary import RATED_POWER
from geowind.turbines.conditions import (
    DENSITY,
    at_one_density,
    density_in,
    nearest_standard,
    require_rated_power,
    stated_cut_out,
    warn_of_unread,
)
from geowind.turbines.plausible import plausible_curve

_KILOWATTS_IN = {"kw": 1.0, "mw": 1000.0, "w": 0.001}
_UNIT_OF_PREFIX = {"": "w", "k": "kw", "kilo": "kw", "m": "mw", "mega": "mw"}
# "giga" and "milli" are matched too, so that such a unit is refused and not taken for watts.
_ENDS_IN_WATTS = re.compile(r"(?:^|_)(?:(k|kilo|m|mega|g|giga|milli)_?)?(?:we?|watts?)$")
# A factor on the power, as in "(x 100 kW)" or "(0.1 MW)".
_POWER_FACTOR = re.compile(r"[(\[]\s*[x×*/]?\s*(0[.,]0*1|10+|10\^-?\d)\s*[x×*]?\s*[km]?w|[x×]\s?10+\b", re.I)

# The words of a header that say what its column holds, and those that rule a column out.
_SPEED_WORDS = {"speed", "speeds", "windspeed", "wind", "ws", "wspd", "velocity", "vitesse", "vent", "v", "u", "vhub"}
_POWER_WORDS = {"power", "output", "puissance", "production", "p", "pel", "generation"}
_NOT_SPEED = {"rotor", "generator", "tip", "rotation", "direction", "rpm", "cut", "std", "uncertainty", "unit", "units"}
_NOT_POWER = {
    "coefficient",
    "coeff",
    "cp",
    "ct",
    "thrust",
    "poussee",
    "sound",
    "acoustique",
    "std",
    "uncertainty",
    "rated",
    "unit",
}
# Other words in the header of a speed that are certainly not a unit.
_NEUTRAL_WORDS = {"hub", "height", "at", "mean", "average", "bin", "du", "de", "au", "la", "a", "moyeu", "moyenne"}

_STANDARD_SPEED_NAMES = ("wind_speed_ms", "wind_speed_m_s", "speed_ms", "speed_m_s", "wind_speed", "speed")
_STANDARD_POWER_NAMES = ("power_kw", "power_mw", "power_w")


def read_curve_table(path: Path, keys: CurveFile) -> PowerCurve:
    """Read a power curve from a table with a column of wind speeds and a column of powers.

    What `keys` state prevails over what the table seems to say. Numbers that are no curve raise a ValueError.
    """
    table, chosen = _read_table(path, keys)
    speed_column = chosen.get("speed") or _find_column(table, _is_speed, _STANDARD_SPEED_NAMES, "wind speed")
    others = [name for name in table.names() if name != speed_column]
    power_column = chosen.get("power") or _power_column(table, others)
    table, density = at_one_density(table, power_column, keys.air_density)

    speeds = table.numbers(speed_column, required=True) * _metres_a_second(table, speed_column, keys.units)
    kilowatts = _kilowatts(table, power_column, keys.power_units)
    require_rated_power(table, kilowatts.max())
    kept = _one_row_a_speed(table, speed_column, speeds, kilowatts)
    cut_out = keys.cut_out or stated_cut_out(table)
    if cut_out is None and (kilowatts[speeds == speeds.max()] == 0).any():  # The table itself shows the end.
        cut_out = float(speeds[kept].max())
    warn_of_unread(table, (speed_column, power_column, "stated_units", *map(plain, keys.where)), density, cut_out)
    return plausible_curve(speeds[kept], kilowatts[kept], density or SEA_LEVEL_DENSITY, cut_out, table.origin)


def _read_table(path: Path, keys: CurveFile) -> tuple[Table, dict[str, str]]:
    """Read the rows that `where` keeps, and give the plain names of the columns that the user has chosen."""
    document = one_document(path, keys.encoding)

    def is_described(row: Sequence[str]) -> bool:
        return has_chosen(keys.columns.values(), row) and (len(keys.columns) == 2 or _is_header_row(row))

    rows, *more_rows = read_rows(document, [is_described, _is_header_row], keys)
    if more_rows:
        raise ValueError("it has far more rows than a curve")
    names = rows.preamble[-1] if rows.preamble else ()
    is_below_names = len(names) == len(rows.frame.columns) and all(names) and not any(map(is_number, names))
    if is_below_names and not keys.header_line and all(is_note([cell]) for cell in rows.frame.columns if cell):
        # The row of units was taken for the header, since the names above it are unknown.
        return _read_table(path, keys.model_copy(update={"header_line": len(rows.preamble)}))
    as_written = Table(rows, document.name, {})
    positions = {role: f"#{as_written.position(column, role) + 1}" for role, column in keys.columns.items()}
    conditions = {f"#{as_written.position(column, 'where') + 1}": values for column, values in keys.where.items()}
    table = _with_units_in_headers(as_written).matching(conditions)
    if table.frame.empty:
        raise GeowindError(as_written.no_match(keys.where)) if keys.where else ValueError("it has no rows")
    return table.with_chosen(positions)


def _kilowatts(table: Table, column: str, stated_unit: str | None) -> np.ndarray:
    header = table.header(column)
    unit = stated_unit or (None if _POWER_FACTOR.search(header) else _power_unit(header))
    if unit is None:
        raise GeowindError(
            f"{table.origin}: '{header}' does not say the unit of power as kW, MW or W. "
            f"{_name_the_power(table, column)}"
        )
    # In megawatts, "1,500" is one and a half. In smaller units the comma may separate thousands.
    return table.numbers(column, required=True, thousands=unit != "mw") * _KILOWATTS_IN[unit]


def _name_the_power(table: Table, column: str | None) -> str:
    """Advise on the name of a column of powers. Only one unit is offered if the values rule out the others."""
    if column and pd.to_numeric(table.column(column), errors="coerce").max() > RATED_POWER.limits[1]:
        return f"The values of '{table.header(column)}' can only be watts, so name it power_w."
    return f"Name it after its unit, as one of {listing(_STANDARD_POWER_NAMES)}."


def _one_row_a_speed(table: Table, speed_column: str, speeds: np.ndarray, kilowatts: np.ndarray) -> np.ndarray:
    """Mark the rows to keep. A step at cut-in or cut-out is written as one speed twice, once with no power."""
    kept = ~pd.DataFrame({"speed": speeds, "power": kilowatts}).duplicated().to_numpy()
    running = speeds[kilowatts > 0]
    if len(running):
        for edge, beyond in ((running.min(), speeds <= running.min()), (running.max(), speeds >= running.max())):
            if (kilowatts[speeds == edge] == 0).any():
                kept &= ~(beyond & (kilowatts == 0))
    repeated = pd.Series(speeds).where(kept).duplicated().to_numpy() & kept
    table.refuse(
        speed_column,
        repeated,
        "which an earlier row has with another power. If the table holds several curves, keep one, or choose it with "
        "`where`.",
    )
    return kept


def _is_header_row(row: Sequence[str]) -> bool:
    """Say whether one cell of a row names a speed, and another names a power."""
    speed_cells = [cell for cell in row if _is_speed(cell)]
    other_cells = [cell for cell in row if cell not in speed_cells]
    return bool(speed_cells) and any(_is_power(cell) for cell in other_cells)


def _with_units_in_headers(table: Table) -> Table:
    """Move the rows of units into the headers, in brackets.

    The general reader sets aside the rows of units that it knows from weather records. It may leave ours as data.
    """
    frame = table.frame
    notes_by_column = [list(table.rows.notes.get(header, ())) for header in frame.columns]
    first_row = [str(cell).strip() for cell in frame.iloc[0]] if len(frame) else []
    if _is_row_of_units(first_row):
        for notes, cell in zip(notes_by_column, first_row, strict=True):
            notes.append(cell)
        frame = frame.iloc[1:]

    headers = []
    for header, notes in zip(frame.columns, notes_by_column, strict=True):
        units = [note.strip("()[] -") for note in notes]
        in_brackets = [f"({unit})" for unit in units if unit]
        headers.append(" ".join([str(header), *in_brackets]))
    rows = replace(table.rows, frame=frame.set_axis(headers, axis=1))
    return Table(rows, table.origin, {})


def _is_row_of_units(row: Sequence[str]) -> bool:
    only_dashes = {cell.strip("()[]") for cell in row} == {"-"}
    has_units = any(_speed_unit(cell) or _power_unit(cell) for cell in row)
    return only_dashes or (has_units and not any(map(is_number, row)))


def _is_speed(header: str) -> bool:
    words = set(words_of(header))
    if words & (_NOT_SPEED | _POWER_WORDS | _NOT_POWER) or _power_unit(header):
        return False
    return bool(words & _SPEED_WORDS or _speed_unit(header))


def _is_power(header: str) -> bool:
    words = set(words_of(header))
    if words & _NOT_POWER:
        return False
    return bool(words & _POWER_WORDS or _power_unit(header))


def _parts_with_unit(header: str) -> list[str]:
    """List the parts of a header that may end in a unit.

    A unit is in brackets, or it ends the header, perhaps before a condition such as "at 1.225 kg/m³".
    """
    in_brackets = re.findall(r"[(\[]([^)\]]*)", header)
    before_condition = re.split(r"\s(?:at|à|@)\s|[(\[]", header)[0]
    return [*in_brackets, before_condition, header]


def _single_unit(units: Iterable[str | None]) -> str | None:
    """Give the one unit that a header names. A header that names two different units is taken to name none."""
    distinct = {unit for unit in units if unit}
    return distinct.pop() if len(distinct) == 1 else None


def _speed_unit(header: str) -> str | None:
    return _single_unit(read_label(part).name for part in _parts_with_unit(header))


def _power_unit(header: str) -> str | None:
    units = []
    for part in _parts_with_unit(header):
        ending = _ENDS_IN_WATTS.search(plain(part))
        if ending:
            prefix = ending[1] or ""
            units.append(_UNIT_OF_PREFIX.get(prefix))
    return _single_unit(units)


def _power_column(table: Table, others: list[str]) -> str:
    """Find the column of powers among those that are not the speed's. Of one for each density, take standard air's."""
    headers = [str(header) for header in table.frame.columns if _is_power(header)]
    densities = [density for header in headers if (density := density_in(header))]
    if len(set(densities)) == len(headers) > 1:
        return plain(headers[densities.index(nearest_standard(densities))])
    if not headers:
        raise GeowindError(
            f"{table.origin}: no column of power among {listing(table.frame.columns)}. "
            f"{_name_the_power(table, others[0] if len(others) == 1 else None)}"
        )
    return _find_column(table, _is_power, _STANDARD_POWER_NAMES, "power")


def _find_column(table: Table, fits: Callable[[str], bool], standard_names: Sequence[str], quantity: str) -> str:
    """Find the column of a quantity.

    A standard name settles the matter. Otherwise only one header may fit, or only one of those that have a unit.
    """
    for name in standard_names:
        if table.has(name):
            return name
    fitting = [str(header) for header in table.frame.columns if fits(header)]
    with_unit = [header for header in fitting if _speed_unit(header) or _power_unit(header)]
    candidates = with_unit or fitting
    if len(candidates) == 1:
        return plain(candidates[0])
    if candidates:
        raise GeowindError(
            f"{table.origin}: {listing(candidates)} may each be the {quantity}. Remove the others, or choose one with "
            "`columns`."
        )
    raise GeowindError(
        f"{table.origin}: no column of {quantity} among {listing(table.frame.columns)}. Name it with its unit, as in "
        "'Wind speed (m/s)' or 'Wind speed (km/h)'."
    )


def _metres_a_second(table: Table, column: str, stated: str | None) -> float:
    """Give the size in m/s of the unit of a column of speeds.

    If nothing gives a unit, it is m/s, but only if no word of the header could be a unit that is not known here.
    """
    if stated:
        if unit := parse_unit(stated):
            return unit.size
        raise GeowindError(f"{table.origin}: unknown units '{stated}'. {suggestion(stated, UNITS)}")
    header = DENSITY.sub("", table.header(column))
    name = _speed_unit(header)
    label = read_label(header)
    unknown_words = set(words_of(header)) - _SPEED_WORDS - _NEUTRAL_WORDS
    # In a curve's header, a number such as 0.5 is as likely to be the width of the bins as a factor.
    has_factor = label.factor != 1
    if not label.understood or has_factor or (name is None and unknown_words):
        raise GeowindError(
            f"{table.origin}: '{table.header(column)}' does not say the unit of speed as one of {listing(UNITS)}. "
            "Convert it to one of them, and name it as in 'Wind speed (m/s)'."
        )
    return (parse_unit(name or _unit_elsewhere(table, column)) or Unit("m/s")).size


def _unit_elsewhere(table: Table, column: str) -> str:
    """Give the one unit of speed in a column of units, or else that which the preamble mentions."""
    if name := units_column(table, column):
        written = [text for text in table.distinct(name)[1] if text]
        if len(written) == 1 and parse_unit(written[0]):
            table.assign("stated_units", name)
            return str(written[0])
    return mentioned_speed_unit(table.rows, table.header(column)) or ""
