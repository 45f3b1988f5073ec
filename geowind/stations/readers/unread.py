"""What a table of records says beside its times and speeds: its averaging period, and whatever was not used."""

from contextlib import suppress

import pandas as pd

from geowind.core.entries import Entry
from geowind.core.errors import GeowindError
from geowind.core.text import plain
from geowind.stations import statements
from geowind.stations.readers.batch import Batch
from geowind.stations.readers.clocks import BatchTimes
from geowind.stations.readers.groups import splitting_columns
from geowind.stations.sites import SITE_COLUMNS
from geowind.tables.preamble import stated_measure
from geowind.tables.unread import Notice, unread_columns, unread_lines, unused_columns
from geowind.tables.vocabulary import AVERAGING, find, measure


def averaging_hours(batch: Batch) -> float | None:
    """Give the averaging period that the format fixes, or that a column or the preamble states, if it can be read."""
    table = batch.table
    if batch.identified:
        return 24 if batch.is_daily else 1
    with suppress(GeowindError):
        hours = measure(table.at(slice(1)) if find(table, AVERAGING) else table, AVERAGING)
        return stated_measure(table.rows, AVERAGING) if hours is None else float(hours[0])
    return None


def notices_of(
    batch: Batch, used: list[str], rows: pd.DataFrame, entry: Entry, times: BatchTimes, averaging: float | None
) -> tuple[Notice, ...]:
    """Name the columns and lines that may bear on the wind, and that were not used."""
    table = batch.table
    is_known = batch.format != Batch.format
    site_columns = [name for name in SITE_COLUMNS if name != "timezone" or times.clock != "unknown"]
    unused = unused_columns(table, [*used, *site_columns, *map(plain, entry.where)])
    splitting = splitting_columns(table, unused, rows, is_known)
    if is_known:
        return tuple(splitting.values())
    unused = [name for name in unused if name not in splitting]
    topics = [statements.HEIGHT, statements.POSITION]
    if times.clock == "unknown":
        topics.append(statements.ZONE)
    if entry.scale is None:
        topics.append(statements.FACTOR)
    if averaging is None:
        topics.append(statements.AVERAGING)
    columns = unread_columns(table, unused, [*topics, statements.QUALITY])
    return (*splitting.values(), *columns, *unread_lines(table, topics))
