"""The keys with which a user describes a table in full, so that nothing need be guessed."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat, PositiveInt

from geowind.core.settings import Settings

_DELIMITERS = {"tab": "\t", "space": " ", "comma": ",", "semicolon": ";", "pipe": "|"}
_OTHER_NAMES = {"\t": "tab", "\\t": "tab", " ": "space", "spaces": "space", "whitespace": "space", "\\s+": "space"}


def _delimiter(given: Any) -> str:
    """Accept one character or its name. White space is kept by name, since settings are trimmed."""
    text = str(given)
    name = _OTHER_NAMES.get(text.lower(), text.lower())
    if name in _DELIMITERS:
        return name
    if len(text) != 1 or text.isalnum() or text in '"\r\n' or not text.isascii():
        raise ValueError(f"got {text!r}. Give one character, such as ';', or the word tab or space.")
    return text


def _conditions(given: Any) -> dict[str, list[str]]:
    """List the accepted values of each column, from a mapping, a text COLUMN=VALUE, or a list of such texts."""
    conditions: dict[str, list[str]] = {}
    if isinstance(given, dict):
        for column, values in given.items():
            conditions[str(column)] = list(map(str, values if isinstance(values, list | tuple) else [values]))
        return conditions
    for text in given if isinstance(given, list | tuple) else [given]:
        column, equals, value = str(text).partition("=")
        if not column or not equals:
            raise ValueError(f"got {text!r}. Give a column and its value, as in parameter=wind_speed.")
        conditions.setdefault(column, []).append(value)
    return conditions


def _time_format(layout: str) -> str:
    directives = set(re.findall("%(.?)", layout))
    if not directives or not directives <= set("aAbBdfHIjmMpSsyYzZ%"):
        raise ValueError(f"got {layout!r}. Give the codes of strptime, as in '%d/%m/%Y %H:%M'.")
    return layout


TimeFormat = Annotated[str, AfterValidator(_time_format)]


class TableKeys(Settings):
    """Where a table lies in its file, and which of its rows to read. `docs/study.md` describes each key."""

    layer: str | None = None
    encoding: str | None = None
    header_line: PositiveInt | None = None
    delimiter: Annotated[str, BeforeValidator(_delimiter)] | None = None
    where: Annotated[dict[str, tuple[str, ...]], BeforeValidator(_conditions)] = {}  # noqa: RUF012 (it is copied)

    @property
    def separator(self) -> str | None:
        """The character that `delimiter` stands for."""
        return _DELIMITERS.get(self.delimiter or "", self.delimiter)


class CurveFile(TableKeys):
    """The table of a power curve, with what the file does not say. `docs/turbines.md` describes each key."""

    uri: Annotated[str, BeforeValidator(str)]
    columns: dict[Literal["speed", "power"], str] = {}  # noqa: RUF012 (pydantic copies defaults)
    units: str | None = None
    power_units: Literal["w", "kw", "mw"] | None = None
    air_density: Annotated[float, Field(ge=0.6, le=1.6)] | None = None
    cut_out: PositiveFloat | None = None

    def __str__(self) -> str:
        return self.uri
