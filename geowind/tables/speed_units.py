"""Units of speed, as headers write them. A unit that is not wholly understood is never accepted."""

import re
from typing import NamedTuple

from geowind.core.text import plain, without_accents

METRES_PER_SECOND = {"m/s": 1.0, "km/h": 1 / 3.6, "knots": 1852 / 3600, "mph": 0.44704}
"""The m/s in each of the usual units of speed."""
UNITS = {"m/s": "m_?s(?:_?1)?|mps", "km/h": "km_?hr?(?:_?1)?|kph", "knots": "knots?|kts?|kn|noeuds", "mph": "mp_?h"}
"""How the usual units end a plain header."""

_SIZES = METRES_PER_SECOND | {"cm/s": 0.01, "dm/s": 0.1, "mm/s": 0.001, "ft/s": 0.3048}  # in m/s
_LONGEST_HEADER = 200  # characters that are looked at

# The patterns below match a header in lower case, with its own punctuation.
_PER = r"\s?(?:/|[ _]per[ _]|[ _]par[ _])\s?"
_INVERSE = r"(?:(?:\^|\*\*)?[(]?-1[)]?|_?1)"  # the power in "m s-1"
_SECOND = rf"(?:{_PER}s(?:ec(?:onde?)?)?|[ _.·*]?s(?:ec)?{_INVERSE}?)"
_HOUR = rf"(?:{_PER}(?:hour|heure|hr|h)|[ _.·*]?hr?{_INVERSE}?)"
_SPELLINGS = {
    "m/s": rf"(?:m|met(?:er|re)s?){_SECOND}|mp/?s",
    "km/h": rf"(?:km|kilomet(?:er|re)s?){_HOUR}|km?p/?h",
    "knots": "knots?|kts?|kn|noeuds?|nœuds?|knoten|nudos|knopen",
    "mph": rf"mp[/_]?h|m\.p\.h|(?:mi|miles?){_HOUR}",
    "cm/s": rf"cm{_SECOND}",
    "dm/s": rf"dm{_SECOND}",
    "mm/s": rf"mm{_SECOND}",
    "ft/s": rf"(?:ft|feet|foot){_SECOND}|fps",
}
# It has one group for each entry of `_SPELLINGS`, in the same order.
_UNIT = re.compile("(?<![a-z/])(?:" + "|".join(f"({pattern})" for pattern in _SPELLINGS.values()) + r")(?![a-z\d])")
# The ways of saying that values are in tenths or hundredths of the unit.
_FACTORS = (
    (0.01, r"hundredths?(?: of(?: an?)?)?|(?:1\s?)?/\s?100(?:ths?)?|100ths?|[x×*]\s?100|1e-0?2|10\^?-2|0[_p]01"),
    (0.1, r"(?:tenths?|dixiemes?|zehntel)(?: of(?: an?)?| de)?|(?:1\s?)?/\s?10(?:ths?)?|10ths?|[x×*]\s?10|1e-0?1"),
    (0.1, r"10\^?-1|0[_p]1|10\s?[x×*]|(?:times|div|by)[ _]?10|deci"),
    (0.01, r"(?:times|div|by)[ _]?100|centi"),
)
# A factor such as the 0.1 in "0.1 m/s", but not a height such as "0.5 m".
_FRACTION = re.compile(r"(?<![\d.,])(?:[x×*]\s?)?0?[.,](\d+)(?!\d|\s?m(?![a-z/])(?![ _.]s))")
_LENGTH_OR_PERIOD = r"\d+(?:[.,]\d+)?[ _-]?(?:m|met(?:er|re)s?|ft|feet|min\w*|mn|s|sec\w*|h|hr|hour\w*)(?![a-z])"
_OF_WIND = re.compile(r"speed|spd|wind|wnd|vel|vit|vent|anem|(?<![a-z])(ws|ff|fh|fg|u|v)(?![a-z])")
# Text that holds a factor and nothing else.
_BARE_FACTOR = (
    r"(?:[^a-z]|x(?=\s?\d)|e-|p0?1|ths?|tenths?|hundredths?|dixiemes?|zehntel|deci|centi|times|of|an?|de|in)*+"
)
# Signs of a unit that is not a known unit of speed.
_NO_SPEED = re.compile(r"beaufort|bft|/ ?(?:s|sec|min|h|hr|day|d)(?![a-z])|(?<![a-z])(?:rpm|hz|volts?|mv)(?![a-z])")


class Unit(NamedTuple):
    """A unit of speed, which may be a fraction of a named one, as KNMI's 0.1 m/s is.

    Attributes
    ----------
    name : str
        The named unit, such as "km/h".
    factor : float
        How many of the named unit make one of this.
    """

    name: str
    factor: float = 1.0

    @property
    def size(self) -> float:
        """The m/s in one of this unit."""
        return self.factor * _SIZES[self.name]

    def __str__(self) -> str:
        return self.name if self.factor == 1 else f"{self.factor:g} {self.name}"


class Label(NamedTuple):
    """What a header says of its unit.

    Attributes
    ----------
    name : str or None
        The unit that it names, if any.
    factor : float
        The factor on that unit, such as 0.1 for "tenths".
    rest : str
        The header with spaces in place of the unit and the factor.
    understood : bool
        False if something in the rest may alter the unit.
    """

    name: str | None
    factor: float
    rest: str
    understood: bool


def unit_in(text: str) -> str | None:
    """Name the usual unit in which a header ends."""
    name = plain(text)
    for unit, pattern in UNITS.items():
        if re.search(f"(^|_)({pattern})$", name):
            return unit
    return None


def without_unit(name: str) -> str:
    """Take the unit off the end of a plain name."""
    any_unit = "|".join(UNITS.values())
    return re.sub(f"_({any_unit})$", "", name)


def _blanked(text: str, match: re.Match[str]) -> str:
    """Put spaces in place of a match, so that the rest of the text keeps its positions."""
    return text[: match.start()] + " " * len(match[0]) + text[match.end() :]


def _is_height_and_boom(text: str, match: re.Match[str]) -> bool:
    """Say whether what looks like m/s is a height on a southern boom, as in Spd80mS."""
    before = text[: match.start()]
    if not re.fullmatch("m[ _]?s", match[0]):
        return False
    if re.search(r"0[._,p]0?1[ _]?$", before):  # The number is a factor, as in 0.1ms.
        return False
    if before[-1:].isdigit():
        return True
    follows_number = before.rstrip(" _")[-1:].isdigit()
    return follows_number and text.startswith(("m S", "m_S"), match.start())


def read_label(header: str) -> Label:
    """Find the unit in a header such as "Speed 80 m (0.1 m/s)", and any factor. Of several units, the last counts."""
    rest = without_accents(header).replace("−", "-")[:_LONGEST_HEADER]
    rest = re.sub(r"(?i)(?<=speed)(?=(mph|kmh|kph|kts?|ms|mps|knots)$)", " ", rest)  # windspeedmph
    # `lower` is what is searched. It is lowered letter by letter, so that it keeps the same positions as `rest`.
    lower = "".join(letter.lower()[0] for letter in rest)

    name = None
    understood = True
    units = [match for match in _UNIT.finditer(lower) if not _is_height_and_boom(rest, match)]
    if units:
        unit = units[-1]
        name = list(_SPELLINGS)[(unit.lastindex or 1) - 1]
        rest = _blanked(rest, unit)
        lower = _blanked(lower, unit)
        has_power_or_divisor = re.match(r"\s?(\^|\*\*|-\d|/\s?[a-z])", lower[unit.end() :])  # as in m/s^2
        understood = not has_power_or_divisor

    is_only_a_unit = name and re.fullmatch(_BARE_FACTOR, lower)
    if not _OF_WIND.search(lower) and not is_only_a_unit:
        # It may be a station's name, such as X10 or Tenth Line, so only its brackets can hold a factor.
        lower = _only_brackets(lower)
    factor, rest, lower = _take_factors(rest, lower)

    has_unread_multiplier = re.search(r"[*×]\s?\d|(?<![a-z])x\s?\d", lower)
    if has_unread_multiplier or not factor > 0:
        understood = False
    if units and _has_arithmetic_beside(lower, units[-1].start()):
        understood = False
    if not name and _NO_SPEED.search(lower):
        understood = False
    return Label(name, factor, rest, understood)


def _only_brackets(text: str) -> str:
    """Put spaces in place of everything that is outside brackets."""
    return re.sub(r"(^|[)\]])([^()\[\]]*)", lambda outside: outside[1] + " " * len(outside[2]), text)


def _take_factors(rest: str, lower: str) -> tuple[float, str, str]:
    """Multiply the factors that are found in `lower`, and blank them in both forms of the header."""
    factor = 1.0
    for size, pattern in _FACTORS:
        if found := re.search(rf"(?<![a-z\d.])(?:{pattern})(?![a-z\d]| ?m\b)", lower):
            factor *= size
            rest = _blanked(rest, found)
            lower = _blanked(lower, found)
    if found := _FRACTION.search(lower):
        factor *= float(f"0.{found[1]}")
        rest = _blanked(rest, found)
        lower = _blanked(lower, found)
    return factor, rest, lower


def _has_arithmetic_beside(lower: str, unit_position: int) -> bool:
    """Say whether the unit's brackets still hold a number or an operator, other than in a height or a period."""
    for bracket in re.finditer(r"[(\[]([^()\[\]]*)[)\]]", lower):
        if bracket.start() < unit_position < bracket.end():
            remainder = re.sub(_LENGTH_OR_PERIOD, "", bracket[1])
            return bool(re.search(r"\d|[*×/^]|\b(x|times|scaled)\b", remainder))
    return False


def parse_unit(text: str) -> Unit | None:
    """Read a text that is a unit of speed and nothing else."""
    label = read_label(text)
    other_words = re.sub(r"\bin\b|[\s_()\[\]*×]", "", label.rest)
    if label.name and label.understood and not other_words:
        return Unit(label.name, label.factor)
    return None
