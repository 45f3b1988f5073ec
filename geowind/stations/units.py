"""The unit of a column of speeds: from its header and notes, a column of units, the preamble, or the user."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from geowind.core.entries import Entry
from geowind.core.errors import GeowindError, listing, suggestion
from geowind.core.progress import warn_once
from geowind.core.text import plain
from geowind.tables.preamble import lines_of, mentioned_speed_unit, statements
from geowind.tables.speed_units import UNITS, Label, Unit, parse_unit, read_label, without_unit
from geowind.tables.table import MISSING_WORDS, Table

_UNIT_WORD = "(?:units?|uom|unites?|einheit|unidad(?:es)?|unitofmeasure(?:ment)?)"
_SPEED_WORD = "(?:(?:mean)?(?:wind)?(?:speed|spd)?|ws|wspd|value|measurement|data|vitesse)"
_AHCCD_UNITS = "windspeedunitsvitesseventunites"


class RowUnits(NamedTuple):
    """The units of a column, and each row's position among them. With a single unit, that is just 0."""

    units: Sequence[Unit]
    codes: np.ndarray | int = 0

    @property
    def sizes(self) -> np.ndarray:
        """The m/s in one of each row's unit."""
        return np.array([unit.size for unit in self.units])[self.codes]

    def __str__(self) -> str:
        return " and ".join(dict.fromkeys(map(str, self.units)))


def stated_unit(entry: Entry, origin: object) -> Unit | None:
    """Read an entry's `units`, if it has any."""
    if not entry.units:
        return None
    if unit := parse_unit(entry.units):
        return unit
    raise GeowindError(f"{origin}: unknown units '{entry.units}'. {suggestion(entry.units, [*UNITS, '0.1 m/s'])}")


def scaled(unit: Unit, entry: Entry) -> Unit:
    """Apply an entry's `scale` to a unit. One that only repeats the unit's own factor is applied once."""
    if entry.scale is None or entry.scale == unit.factor:
        return unit
    if not entry.scale > 0:
        raise GeowindError(f"{entry.label}: `scale` is {entry.scale:g}. Give a factor above 0 for speeds.")
    return Unit(unit.name, unit.factor * entry.scale)


def _names_units(name: str, of: str) -> bool:
    """Say whether a header, or a name in a preamble, is that of the units of the column `of`."""
    subject = f"(?:{_SPEED_WORD}|{re.escape(without_unit(of).replace('_', ''))})"
    pattern = f"{subject}{_UNIT_WORD}|{_UNIT_WORD}(?:of|de)?{subject}|{_AHCCD_UNITS}"
    return bool(re.fullmatch(pattern, plain(name).replace("_", "")))


def units_column(table: Table, name: str) -> str | None:
    """Find the column that gives each row's unit for a column of speeds. The most exact name is the longest."""
    of = plain(table.header(name))
    return max((other for other in table.names() if _names_units(other, of)), key=len, default=None)


def column_units(table: Table, name: str, entry: Entry, default: str | None = None, own_only: bool = False) -> RowUnits:
    """Give the units of a column of speeds, with the entry's `scale` applied.

    `default` is the unit if nothing gives one. With `own_only`, the preamble and the other columns have no say.
    """
    header = table.header(name)
    notes = [*table.notes(name)]
    own_unit = next((unit for text in (header, *notes) if (unit := read_label(text).name)), None)
    column = None if own_only else units_column(table, name)
    texts = [""]
    codes: np.ndarray | int = 0
    if column:
        codes, texts = _written_units(table, name, column)
    in_preamble = (
        [] if own_only else [value for key, value in statements(table.rows) if _names_units(key, plain(header))]
    )
    if own_unit:
        if others := {read_label(text).name or own_unit for text in (*texts, *in_preamble)} - {own_unit}:
            warn_once(
                f"{table.origin}: '{header}' is read in {own_unit}, although the file also gives the unit "
                f"{listing(sorted(others))}. If that is the column's, take {own_unit} out of its header."
            )
        texts, codes = [""], 0
    elif not own_only and not any(texts):
        notes += [text for text in in_preamble if parse_unit(text)]
        # A unit such as "imperial", or one that cannot be tied to this column, shows that the default may not hold.
        mentioned = {read_label(line).name for line in lines_of(table.rows)} - {None, default}
        default = mentioned_speed_unit(table.rows, header) or (None if in_preamble or mentioned else default)
    if len(texts) > 1 and "" in texts:
        default = None  # Where the rows differ, an empty cell may be in any unit.
    units = [_unit(table.origin, header, notes, text, entry, default) for text in texts]
    return RowUnits([scaled(unit, entry) for unit in units], codes)


def _written_units(table: Table, name: str, column: str) -> tuple[np.ndarray | int, list[str]]:
    """Read a column of units, beside the rows that have a speed. A unit that is written only once holds for all."""
    has_speed = ~table.text(name).str.fullmatch(MISSING_WORDS)
    text = table.text(column)
    text = text.mask(text.str.fullmatch(r"|[-—–]|(?i:na|n/a|nan|null|none)"), "")[has_speed]
    written = [unit for unit in text.unique() if unit]
    if len(written) < 2:
        return 0, written or [""]
    codes, distinct = pd.factorize(text.reindex(table.frame.index, fill_value=written[0]))
    return codes, distinct.tolist()


def _unit(origin: object, header: str, notes: Sequence[str], cell: str, entry: Entry, default: str | None) -> Unit:
    """Give the unit that the file says, or else the entry's, or else a default. `cell` is from a column of units."""
    stated = stated_unit(entry, origin)
    texts = [text for text in (*notes, cell) if text]
    # In a header that names no wind, a factor could be part of a station's name, unless the user calls it the speed.
    of_speed = f"speed {header}" if "speed" in entry.columns else header
    labels = [read_label(of_speed), *(read_label(f"({text.strip('()[]')})") for text in texts)]
    written = _combined(labels)
    if not written.understood or (cell and not labels[-1].name):
        cause = f"{origin}: the unit of '{' '.join([header, *texts])}' is not understood"
        if stated is None:
            raise GeowindError(
                f"{cause}. State `units` (--units), such as km/h or '0.1 m/s', and any factor as `scale` (--scale)."
            )
        warn_once(f"{cause}, so it is read in {scaled(stated, entry)}, as stated.")
        return stated
    if written.name:
        unit = Unit(written.name, written.factor)
        if stated and (stated.name != unit.name or stated.factor not in (1, unit.factor)):
            raise GeowindError(
                f"{origin}: '{header}' is in {unit}, not {stated}. Remove `units`. If the values need a factor, "
                "state it as `scale` (--scale)."
            )
        return unit
    assumed = stated or parse_unit(default or "")
    if assumed is None:
        raise GeowindError(
            f"{origin}: '{header}' does not say its unit. Name it as in wind_speed_ms or "
            f"'Speed (km/h)', or state `units` (--units): {listing(UNITS)}."
        )
    # A header such as "Speed (tenths)" gives a factor without a unit. If both give one, it is applied once.
    return Unit(assumed.name, min(assumed.factor, written.factor))


def _combined(labels: Sequence[Label]) -> Label:
    """Join what a header and its notes say. They are not understood if they disagree."""
    names = {label.name for label in labels if label.name}
    understood = len(names) < 2 and all(label.understood for label in labels)
    return Label(min(names, default=None), min(label.factor for label in labels), "", understood)
