"""One reader for each provider. A file's format is recognised from its content.

A provider's module only says what its headers leave unsaid, as a `Batch`. `records` then reads every format alike.
A format that is not a table with a header has the functions `recognises` and `read`. One that is such a table has an
adapter, which is offered each table and gives None for those of other providers.
"""

import csv
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from types import ModuleType

from geowind.core.documents import Document
from geowind.core.entries import Entry
from geowind.core.errors import GeowindError
from geowind.stations.piece import Piece
from geowind.stations.readers import (
    cweeds,
    dwd,
    eccc,
    epw,
    iowa,
    isd,
    isd_lite,
    knmi,
    loggers,
    meds,
    meteostat,
    noaa,
    tmy3,
)
from geowind.stations.readers.batch import Batch
from geowind.stations.readers.records import RecordReader
from geowind.stations.sites import STATION, sites_of
from geowind.stations.statements import stated_site
from geowind.tables.frames import keys_in_effect, read_rows
from geowind.tables.layout import Cells, IsHeader, is_stamp
from geowind.tables.preamble import stated_zone
from geowind.tables.table import POSITION, Table, has_chosen, has_columns
from geowind.tables.times import has_times
from geowind.tables.unread import Notice

_FORMATS = (epw, cweeds, isd_lite, isd, meteostat, dwd, eccc)
"""The modules of the formats that are not a table with a header."""
_ADAPTERS = (
    eccc.adapt,
    isd.adapt,
    meds.adapt,
    noaa.ghcnh,
    noaa.lcd,
    noaa.ndbc,
    tmy3.adapt,
    iowa.adapt,
    meteostat.adapt,
    dwd.adapt,
    knmi.adapt,
    loggers.adapt,
)
"""The adapters of tables. The first that accepts a table is used."""
_ERRORS_OF_DAMAGE = (ValueError, IndexError, KeyError, TypeError, AttributeError, RecursionError, csv.Error)
_SITE_COLUMNS = {**STATION, **POSITION}


def read_document(document: Document, entry: Entry) -> Iterator[Piece]:
    """Read a file of records, or a list of stations, as a piece for each batch, station, anemometer and height."""
    reader = RecordReader(entry, document.stem)
    known_format = None if document.is_parquet else next((one for one in _FORMATS if one.recognises(document)), None)
    batches = _in_format(document, known_format) if known_format else _as_table(document, entry)
    pieces: list[Piece] = []
    for batch in batches:
        table = batch.table
        if not _holds_times(entry, table.frame.columns) and _lists_sites(table):
            pieces += [Piece(str(station), None, dict(site)) for station, site in sites_of(table).iterrows()]
        elif batch.height_history:
            pieces.append(Piece(str(batch.station), None, height_history=batch.height_history))
        elif len(table.frame):
            pieces += reader.read(batch)
        elif entry.where and batch.notices:
            pieces.append(Piece("", None, notices=batch.notices))
    keys = {"encoding"} if known_format else keys_in_effect(document)
    for piece in reader.named(pieces):
        yield replace(piece, keys=piece.keys | keys)


def _in_format(document: Document, module: ModuleType) -> Iterator[Batch]:
    try:
        yield from module.read(document)
    except _ERRORS_OF_DAMAGE as error:
        cause = str(error).partition("\n")[0]
        raise GeowindError(f"{document.name}: damaged {module.FORMAT} file ({cause}). Download it again.") from None


def _as_table(document: Document, entry: Entry) -> Iterator[Batch]:
    """Read the rows that meet the entry's `where`, with what the provider and the preamble add to them."""
    chosen = [*entry.columns.values(), *entry.where]

    def is_described(cells: Cells) -> bool:
        return has_chosen(chosen, cells) and _is_header(entry, cells)

    header_tests: list[IsHeader] = [partial(_is_header, entry), partial(has_columns, _SITE_COLUMNS)]
    if chosen:
        header_tests.insert(0, is_described)
    for rows in read_rows(document, header_tests, entry, footer=True):
        whole = Table(rows, document.name, {})
        table = whole.matching(entry.where) if _holds_times(entry, whole.frame.columns) else whole
        if table.frame.empty and not whole.frame.empty:
            yield Batch(table, notices=(Notice(whole.no_match(entry.where)),))
            continue
        batch = _adapted(table, document)
        if rows.preamble and not batch.identified:
            site, doubt = stated_site(rows, with_height=not batch.is_logger)
            zone = stated_zone(rows)
            batch = replace(batch, site=site, height_doubt=doubt, usual_zone=batch.usual_zone if zone is None else zone)
        yield batch


def _adapted(table: Table, document: Document) -> Batch:
    """Give a table the conventions of its provider, or none if no provider claims it."""
    for adapt in _ADAPTERS:
        batch = adapt(table, document)
        if batch is not None:
            return batch
    return Batch(table)


def _lists_sites(table: Table) -> bool:
    return all(table.find(name, others) for name, others in _SITE_COLUMNS.items())


def _holds_times(entry: Entry, cells: Iterable[str]) -> bool:
    """Say whether some of these headers name times."""
    cells = list(map(str, cells))
    stated = [column for role, column in entry.columns.items() if role in ("time", "year")]
    if stated and has_chosen(stated, cells):
        return True
    is_buoy_header = [cell.strip("# ") for cell in cells[:3]] == ["YY", "MM", "DD"]
    return is_buoy_header or has_times(cells)


def _is_header(entry: Entry, cells: Cells) -> bool:
    """Say whether a row is the header of records. A line of the preamble such as "Date:, 2020-01-31" is not."""
    names = [cell.strip() for cell in cells if cell.strip()]
    if len(names) < 2 or names[0].endswith(":"):
        return False
    if any(is_stamp(name) and not name.isdigit() for name in names):  # Digits alone may be a station's identifier.
        return False
    return _holds_times(entry, cells)
