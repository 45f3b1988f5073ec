"""What each column of a table of records measures, and at what height, as far as its header tells."""

import re
from functools import lru_cache
from itertools import pairwise
from typing import Literal, NamedTuple

from geowind.tables.speed_units import parse_unit, read_label
from geowind.tables.table import Table
from geowind.tables.vocabulary import FOOT

Quantity = Literal["speed", "direction", "eastward", "northward", "other", "unknown"]
"""`other` is known not to be the mean wind, such as a gust or a temperature. `unknown` may be a station's name."""

# These match one word of a header at a time.
_SPEED = re.compile(
    r"\w*spd|w?speeds?|ws|wsp|wdsp|ff|fg|vit|vitesse|anem(o|ometer|ometre)?|vel|velocity|velocidade?|sknt|sped"
    r"|geschwindigkeit|snelheid"
)
_DIRECTION = re.compile(r"w?dir|direction|wd|drct|vane|richtung|richting|direccion|direcao")
_WIND = {"wind", "wnd", "vent", "winds", "vento", "viento"}
_EASTWARD = {"u", "uwnd", "ugrd", "ux", "eastward", "zonal"}
_NORTHWARD = {"v", "vwnd", "vgrd", "uy", "northward", "meridional"}
_ANGLE = {"deg", "degrees", "angle"}
_BEFORE_A_HEIGHT = {*_EASTWARD, *_NORTHWARD, "h", "z"}
# Words that make a speed or a direction something else: another statistic, a flag, or the speed of something else.
_NOT_THE_MEAN = re.compile(
    r"gusts?|gst|rafale|rajada|racha|dispersion|peak|pk|max\w*|min|mini\w+|std\w*|stdev|sd|dev|deviation|sig\w*|var|variance|ti|turbulence"
    r"|flags?|indicateur|quality|qc|qf|qn|source|code|status|uncert\w*|count|units?|type|height|cube|quantile"
    r"|vertical|vert|shear|veer|chill|run|up|rotor|generator|current|sound|waves?|swell|ship|solar|sun|nacelle|to"
)
# Words that say nothing of the quantity.
_NEUTRAL = {"avg", "ave", "mean", "average", "smp", "tot", "total", "at", "of", "in", "component", "comp", "m", "obs"}
_OTHER_QUANTITY = re.compile(
    r"t|ta|tc|td|tmp[cf]?|temp|temperature|air|dew|dwp[tcf]|point|rh|rhum|relh|relative|hum|humidity|p|ps|bp|baro|slp"
    r"|pres|press|pressure|batt?|battery|volts?|voltage|v|w|power|rain|rainfall|prcp|precip\w*|snow|depth|rad"
    r"|radiation|ghi|dni|record|rec|logger|id|panel|ptemp|density|vis|visibility|cloud|cover|c|f|k|deg|hpa|kpa|mb|mm"
    r"|\w*temperatur\w*|t?air|humid\w+|\w*feuchte|pression|\w*druck|pluie|regen|v?batt?|batterie|ch|chan|channel"
)

# These are sought in a whole header.
_OTHER_UNIT = re.compile(
    r"(?i)[(\[]\s*(°\s?[cf]?|deg\w*|[cfkvw%]|celc?[sc]ius|[hk]?pa|mbar|mm|volts?|kw|w/m.*)\s*[)\]]"
)
_HEIGHT = re.compile(r"(?i)(?<![\d.])(\d+(?:[.,]\d+)?)[ _]?(?:(ft|feet|foot)|met(?:er|re)s?|m(?!in|ax|ea))")

_SENSOR_HEIGHTS = (0.5, 1000)  # metres, if the header gives the unit
_BARE_HEIGHTS = (10, 300)  # metres, if it gives only a number


class Channel(NamedTuple):
    """A column of a table of records.

    Attributes
    ----------
    name : str
        Its plain name.
    quantity : str
        What it measures.
    height : float or None
        Metres above the ground, if the header says.
    """

    name: str
    quantity: Quantity
    height: float | None


def _words(text: str) -> list[str]:
    """Split a header into words and numbers in lower case, even where it runs them together."""
    # In "10 min", the last word is a period and not a minimum.
    text = re.sub(r"(?i)\d+[ _-]?(minutes?|min|hours?|hr|sec)(?![a-z])", " ", text)
    text = re.sub(r"(?i)_q[\d.]+$", " quantile", text)  # speed_q50
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", text).lower()  # WindSpeed, WSAvg
    text = re.sub(r"(?<=\d)(m[nsewab]{0,3})(std|sd|max|min)\b", r"\1 \2", text)  # spd80mnstd
    text = re.sub(r"(wind(?=spe|spd|dir|gus|ges|sne|ric|chi|run|vel)|speed|direction|gust)", r" \1 ", text)  # windspeed
    return re.findall(r"[a-z]+|\d+(?:\.\d+)?", text)


def _height(text: str, words: list[str]) -> float | None:
    """Find the height, in metres, in a header from which the unit of speed has been taken out."""
    if written := _HEIGHT.search(text):
        number, feet = written.groups()
        height = float(number.replace(",", "."))
        if feet:
            height *= FOOT
        lowest, highest = _SENSOR_HEIGHTS
        return round(height, 2) if lowest <= height <= highest else None
    # The number in ws80 or u_100 is a height, but that in ws2 or anem12 only numbers the sensor.
    lowest, highest = _BARE_HEIGHTS
    for word, following in pairwise(words):
        names_wind = _SPEED.fullmatch(word) or _DIRECTION.fullmatch(word) or word in _BEFORE_A_HEIGHT
        names_instrument = word.startswith(("anem", "vane"))
        if names_wind and not names_instrument and following.isdigit() and lowest <= int(following) <= highest:
            return float(following)
    return None


def _quantity(header: str, notes: tuple[str, ...], words: list[str], has_speed_unit: bool) -> Quantity:
    """Decide what a column measures, trying in turn a direction, a component, a speed and another quantity."""
    keywords = {word for word in words if word not in _NEUTRAL and not word[0].isdigit()}
    notes_deny_mean = any(_NOT_THE_MEAN.fullmatch(note.lower()) for note in notes)
    is_not_the_mean = notes_deny_mean or any(map(_NOT_THE_MEAN.fullmatch, keywords))
    labels = [header, *(f"({note})" for note in notes)]
    has_other_unit = any(map(_OTHER_UNIT.search, labels))

    is_wind_angle = keywords & _ANGLE and keywords & {*_WIND, "d", "dd"}
    if is_wind_angle or any(map(_DIRECTION.fullmatch, keywords)):
        return "other" if is_not_the_mean or has_speed_unit else "direction"

    if component := _component(keywords):
        return "other" if notes_deny_mean or has_other_unit else component

    # A header such as "Mean (m/s)" or "M(m/s)" names nothing but a speed.
    is_only_wind = keywords <= _WIND and (keywords or (has_speed_unit and not set(words).isdisjoint(_NEUTRAL)))
    if is_only_wind or any(map(_SPEED.fullmatch, keywords)):
        return "other" if is_not_the_mean or has_other_unit else "speed"

    if has_other_unit or notes_deny_mean:
        return "other"
    is_numbered = re.fullmatch(r"[A-Za-z][ _-]?\d*", header)  # T2 may be a turbine, but T2m is a temperature.
    if keywords and not is_numbered and all(map(_is_weather_word, keywords)):
        return "other"
    return "unknown"


def _component(keywords: set[str]) -> Quantity | None:
    """Name the component of the wind, if the words that do not mean wind or speed all name the same one."""
    remaining = {word for word in keywords - _WIND if not _SPEED.fullmatch(word)}
    if remaining and remaining <= _EASTWARD:
        return "eastward"
    if remaining and remaining <= _NORTHWARD:
        return "northward"
    return None


def _is_weather_word(word: str) -> bool:
    return word in _WIND or bool(_OTHER_QUANTITY.fullmatch(word) or _NOT_THE_MEAN.fullmatch(word))


@lru_cache(maxsize=4096)
def _quantity_and_height(header: str, notes: tuple[str, ...]) -> tuple[Quantity, float | None]:
    label = read_label(header)
    words = _words(label.rest)
    has_speed_unit = bool(label.name) or any(map(parse_unit, notes))
    rests = [read_label(note).rest for note in notes]
    heights = (_height(rest, _words(rest)) for rest in (label.rest, *rests))
    return _quantity(header, notes, words, has_speed_unit), next(filter(None, heights), None)


def quantity_named(text: str) -> Quantity:
    """Say what a variable measures, to judge by its name."""
    return _quantity_and_height(text, ())[0]


def channel(table: Table, name: str) -> Channel:
    """Describe one column of a table, from its header and its notes."""
    quantity, height = _quantity_and_height(table.header(name), table.notes(name))
    return Channel(name, quantity, height)
