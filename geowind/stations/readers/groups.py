"""The columns that split a table's rows into groups: by variable, by station, or by something unknown."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from geowind.core.errors import GeowindError, listing
from geowind.stations.channels import channel, quantity_named
from geowind.tables.table import MISSING_WORDS, Table
from geowind.tables.times import is_time_column
from geowind.tables.unread import Notice, is_of_other_subject, option, words_of

_VALUE_COLUMNS = ("value", "values", "val", "valeur", "wert", "valor", "observation", "result", "reading")
_OF_A_PLACE = {"station", "site", "location", "name"}
_OF_THE_WEATHER = re.compile(
    r"seasons?|saison|months?|week\w*|quarter|daytime|night|weather|conditions?|sector|report|\w*beaufort"
)
_MOST_GROUPS = 500
_MOST_NUMBERED_GROUPS = 12
_MOST_DISTINGUISHING = 3  # columns that a message suggests
_SAMPLE_ROWS = 200
_LEAST_CONTRAST = 1.1  # the ratio of two groups' mean speeds
_SIGNIFICANCE = 0.01


def _groups_in(table: Table, name: str) -> tuple[np.ndarray, pd.Series, bool] | None:
    """Give a column's codes and distinct values, and whether it is text. None if it holds measurements."""
    sample = table.at(slice(_SAMPLE_ROWS)).distinct(name)[1]
    if table.column(name).dtype.kind == "M" or sample.str.fullmatch(r"[+-]?\d*[.,]\d+").any():
        return None
    codes, values = table.distinct(name)
    is_text = not values.str.fullmatch(rf"{MISSING_WORDS}|[+-]?\d*[.,]?\d+").all()
    return (codes, values, is_text) if len(values) <= (_MOST_GROUPS if is_text else _MOST_NUMBERED_GROUPS) else None


def of_one_variable(table: Table, roles: dict[str, str]) -> tuple[Table, dict[str, str]]:
    """Recognise a long table, whose rows each name their variable, and refuse it while it holds several.

    Once it holds only a speed, that variable's name serves as a note on the values, with any unit or height in it.
    """
    names = [name for name in table.names() if name and table.names().count(name) == 1]
    if any(channel(table, name).quantity == "speed" for name in ([roles["speed"]] if "speed" in roles else names)):
        return table, roles
    value_column = roles.get("speed") or next(filter(table.has, _VALUE_COLUMNS), None)
    for name in names if value_column else ():
        groups = None if is_time_column(name) else _groups_in(table, name)
        variables = {value: quantity_named(value) for value in groups[1] if value} if groups and groups[2] else {}
        speeds = [value for value, quantity in variables.items() if quantity == "speed"]
        names_stations = "station" in roles and table.header(roles["station"]) == table.header(name)
        if not speeds or not value_column or (names_stations and "direction" not in variables.values()):
            continue
        header = table.header(name)
        if len(variables) > 1:
            raise GeowindError(
                f"{table.origin}: the column '{header}' gives each row's variable ({listing(variables)}). Keep only "
                f"the rows of the wind's speed, with {option('--where', header, speeds[0])} (`where`)."
            )
        notes = {**table.rows.notes, table.header(value_column): (*table.notes(value_column), speeds[0])}
        return table.with_rows(replace(table.rows, notes=notes)), roles | {"speed": value_column}
    return table, roles


def splitting_columns(table: Table, unused: list[str], rows: pd.DataFrame, is_known: bool) -> dict[str, Notice]:
    """Warn of each unused column that divides a station's rows into groups with their own periods or winds.

    `rows` has the `group`, `time` and `speed` of each row. In a format that `is_known`, only foreign columns count.
    """
    notices = {}
    for name in unused:
        header = table.header(name)
        quantity = channel(table, name).quantity
        if _is_harmless(header) or quantity == "direction" or (is_known and quantity != "unknown"):
            continue
        groups = _groups_in(table, name)
        if groups is None or len(groups[1]) < 2 or (not groups[2] and quantity != "unknown"):
            continue
        codes, values, is_text = groups
        if difference := _difference(rows.assign(code=codes).dropna(), is_text):
            notices[name] = Notice(
                f"the column '{header}' splits the rows into groups with their own {difference} "
                f"({listing(values[values != ''], 4)}), which are read as one. If they are stations, state "
                f"{option('--column', 'station', header)} (`columns`). To keep one, state "
                f"{option('--where', header, values[values != ''].iloc[0])} (`where`)."
            )
    return notices


def _is_harmless(header: str) -> bool:
    """Say whether a column is of the time or the weather, with which a station's wind is bound to differ."""
    words = words_of(header)
    if not _OF_A_PLACE.isdisjoint(words):
        return False
    return is_time_column(header) or is_of_other_subject(header) or any(map(_OF_THE_WEATHER.fullmatch, words))


def _difference(rows: pd.DataFrame, is_text: bool) -> str | None:
    """Say in what the rows of each `code` differ within some station: their periods, their winds, or nothing."""
    groups = rows.groupby(["group", "code"]).agg(
        first=("time", "min"), last=("time", "max"), n=("speed", "size"), mean=("speed", "mean"), var=("speed", "var")
    )
    for _, of_station in groups[groups["n"] > 1].sort_values("first").groupby("group"):
        if len(of_station) < 2:
            continue
        first, last, count, mean, variance = (of_station[name].to_numpy() for name in of_station)
        if (first[1:] > last[:-1]).all():
            return "periods"
        # An analysis of variance, whose test is the F distribution's tail.
        between = (count * (mean - np.average(mean, weights=count)) ** 2).sum() / (len(count) - 1)
        within = np.average(variance, weights=count - 1)
        chance = fdtrc(len(count) - 1, (count - 1).sum(), between / max(within, 1e-12))
        if is_text and chance < _SIGNIFICANCE and mean.max() > _LEAST_CONTRAST * mean.min():
            return "winds"
    return None


def distinguishing_columns(table: Table, unused: list[str], rows: pd.DataFrame) -> tuple[str, ...]:
    """Give the headers of unused columns that could tell repeated times apart, for the message that refuses those.

    A column counts if it removes half of the repeats. Those of no known quantity come first, and then those with the
    fewest values. If no time repeats within this batch, every column of no known quantity is given.
    """
    keys = rows[["group", "time"]]
    repeats = keys.duplicated().sum() if unused else 0
    if not repeats:
        return tuple(table.header(name) for name in unused if channel(table, name).quantity == "unknown")
    ranks = {}
    for name in unused:
        codes, distinct = table.distinct(name)
        if len(distinct) > 1 and keys.assign(value=codes).duplicated().sum() <= repeats / 2:
            ranks[table.header(name)] = (channel(table, name).quantity != "unknown", len(distinct))
    return tuple(sorted(ranks, key=lambda header: ranks[header])[:_MOST_DISTINGUISHING])
