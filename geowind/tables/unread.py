"""The columns and lines of a table that look as if they bear on the result, and that were not used."""

import re
import shlex
from collections.abc import Iterable, Sequence
from functools import reduce
from typing import NamedTuple

from geowind.core.text import plain
from geowind.tables.preamble import lines_of, statements
from geowind.tables.table import Table
from geowind.tables.vocabulary import ELEVATION

_LONGEST_QUOTE = 70  # characters
# A height, a unit or a flag of one of these says nothing of the mean wind.
_OTHER_SUBJECT = re.compile(
    r"cloud|ceiling|ceil|sky|wave|swell|snow|tide|water|baro\w*|press\w*|pres|temp\w*|dew\w*|hum\w*|rh|precip\w*|rain\w*"
    r"|vis\w*|rad\w*|solar|ghi|dni|dhi|gusts?|dir\w*|vane|roughness|boundary|geopotential|mixing|canopy|tree|tip|noise"
)


class Topic(NamedTuple):
    """Something that bears on a result.

    `words` matches a word of a header or a line, and `phrase` any part of its text. `settled_by` is the key of a site
    that makes a mention harmless. A topic that counts only `if_it_varies` is one that selects rows.
    """

    meaning: str
    words: str
    remedy: str
    settled_by: str = ""
    if_it_varies: bool = False
    in_preamble: bool = True
    phrase: str = "(?!)"


class Notice(NamedTuple):
    """A warning about a file, without the file's name. It is not given if the station has the key `settled_by`."""

    text: str
    settled_by: str = ""


def words_of(text: str) -> list[str]:
    """Split a header or a line into plain words. "WindSpeed" is two words, but "kW" is one."""
    return plain(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", str(text))).split("_")


def is_of_other_subject(text: str) -> bool:
    """Say whether a header or a line is about something other than the mean wind, such as clouds or gusts."""
    return any(map(_OTHER_SUBJECT.fullmatch, words_of(text)))


def option(flag: str, key: str, value: object) -> str:
    """Write an option such as --where 'Sensor name=A', so that it can be pasted into a shell."""
    return f"{flag} {shlex.quote(f'{key}={value}')}"


def _topic_of(text: str, topics: Sequence[Topic]) -> Topic | None:
    words = words_of(text)
    for topic in topics:
        if any(re.fullmatch(topic.words, word) for word in words) or re.search(topic.phrase, text, re.IGNORECASE):
            return topic
    return None


def unused_columns(table: Table, used: Iterable[str]) -> list[str]:
    """List the plain names of the columns that are not among some names or aliases, and that are not ambiguous."""
    taken = {plain(table.header(name)) for name in used if table.has(name)}
    names = table.names()
    return [name for name in names if name and name not in taken and names.count(name) == 1]


def unread_columns(table: Table, unused: Iterable[str], topics: Sequence[Topic]) -> list[Notice]:
    """Name those of some unused columns that are about one of the topics, and are not empty."""
    notices = []
    for name in unused:
        header = table.header(name)
        topic = _topic_of(header, topics)
        if not topic or is_of_other_subject(header):
            continue
        _, values = table.distinct(name)
        if len(values) > 1 or (not topic.if_it_varies and (values != "").any()):
            text = f"the column '{header}' may give {topic.meaning}, but is not used. {topic.remedy}"
            notices.append(Notice(text, topic.settled_by))
    return notices


def unread_lines(table: Table, topics: Sequence[Topic]) -> list[Notice]:
    """Name the first line of the preamble about each of the topics. A row of names counts if values lie below it."""
    notices: dict[Topic, Notice] = {}
    lines = lines_of(table.rows)
    elevations = {name for name, _ in statements(table.rows) if ELEVATION.match(name)}  # such as "Station height"
    for number, (line, below) in enumerate(zip(lines, [*lines[1:], ""], strict=False), 1):
        has_value = re.search(r"\d|[:=]\s*\w", line) or re.match(r"[+-]?\d", below)
        parts = [part for part in re.split("[,;\t]", line) if not is_of_other_subject(part)]
        parts = [reduce(lambda text, name: text.replace(name, ""), elevations, part) for part in parts]
        for topic in topics if has_value else ():
            if topic.in_preamble and any(_topic_of(part, [topic]) for part in parts):
                quote = " ".join(line.split())[:_LONGEST_QUOTE]
                text = f"line {number}, '{quote}', may give {topic.meaning}, but is not used. {topic.remedy}"
                notices.setdefault(topic, Notice(text, topic.settled_by))
    return list(notices.values())
