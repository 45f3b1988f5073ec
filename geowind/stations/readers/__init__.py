"""One reader for each provider. A file's format is recognised from its content.

A provider's module only says what its headers leave unsaid, as a `Batch`. `records` then reads every format alike.
A format that is not a table with a header has the functions `recognises` and `read`. One that is such a table has an
adapter, which is offered each table and gives None for those of other providers.
"""

import csv
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from geowind.core.documents import Document
from geowind.core.entries import Entry
from geowind.core.errors import GeowindError
from geowind.core.text import plain
from geowind.stations.piece import Piece
from geowind.stations.readers import cweeds, dwd, eccc, epw, iowa, isd, isd_lite, knmi, loggers, meteostat, noaa, tmy3
from geowind.stations.readers.batch import Batch
from geowind.stations.readers.preamble import site_in, stated_values, zone_in
from geowind.stations.readers.records import RecordReader
from geowind.stations.sites import STATION, sites_of
from geowind.tables.frames import read_rows
from geowind.tables.layout import Cells, is_stamp
from geowind.tables.table import POSITION, Table, has_columns
from geowind.tables.times import has_times

_FORMATS = (epw, cweeds, isd_lite, isd, meteostat, dwd, eccc)
"""Those that are not a table with a header."""
"""The modules of the formats that are not a table with a header."""
_ADAPTERS = (
    eccc.adapt,
    isd.adapt,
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
    """Read a file of records, or a list of stations.

    Parameters
    ----------
    document : Document
        The file, in any format that geowind knows, or as a table of times and speeds.
    entry : Entry
        What the user has said of the file.

    Yields
    ------
    Piece
        A piece for each batch, station, anemometer and height. Those from a list of stations have no record.

    Raises
    ------
    GeowindError
        If the file is damaged, or if it can be read in more than one way.
    """
    reader = RecordReader(entry, document.stem)
    pieces: list[Piece] = []
    for batch in _batches(document, entry):
        table = batch.table
        if not _holds_times(entry, table.names()) and _lists_sites(table):
            pieces += [Piece(str(station), None, dict(site)) for station, site in sites_of(table).iterrows()]
        elif len(table.frame):
            pieces += reader.read(batch)
    keys = _keys_of_file_type(document)
    for piece in reader.named(pieces):
        yield replace(piece, keys=piece.keys | keys)


def _keys_of_file_type(document: Document) -> set[str]:
    """Give the keys of an entry that have an effect on a file of this type, whatever it holds."""
    if document.is_workbook:
        return {"layer"}
    if document.is_parquet:
        return set()
    return {"encoding"}


def _batches(document: Document, entry: Entry) -> Iterator[Batch]:
    """Read a file by the first format that recognises it, or else as a table."""
    for module in () if document.is_parquet else _FORMATS:
        if module.recognises(document):
            try:
                yield from module.read(document)
            except _ERRORS_OF_DAMAGE as error:
                cause = str(error).partition("\n")[0]
                raise GeowindError(
                    f"{document.name}: damaged {module.FORMAT} file ({cause}). Download it again."
                ) from None
            return
    header_tests = [partial(_is_header, entry), partial(has_columns, _SITE_COLUMNS)]
    for rows in read_rows(document, header_tests, entry.layer, footer=True):
        batch = _adapted(Table(rows, document.name, {}), document)
        if rows.preamble and not batch.identified:
            stated = stated_values(rows.preamble)
            zone = zone_in(stated)
            if zone is not None:
                batch = replace(batch, usual_zone=zone)
            batch = replace(batch, site=site_in(stated))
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


def _holds_times(entry: Entry, cells: Cells) -> bool:
    """Say whether some of these headers name times."""
    if "time" in entry.columns and plain(entry.columns["time"]) in map(plain, cells):
        return True
    is_buoy_header = [cell.lstrip("#") for cell in cells[:3]] == ["YY", "MM", "DD"]
    return is_buoy_header or has_times(cells)


def _is_header(entry: Entry, cells: Cells) -> bool:
    """Say whether a row is the header of records. A line of the preamble such as "Date:, 2020-01-31" is not."""
    names = [cell.strip() for cell in cells if cell.strip()]
    if len(names) < 2 or names[0].endswith(":"):
        return False
    if any(is_stamp(name) and not name.isdigit() for name in names):  # Digits alone may be a station's identifier.
        return False
    return _holds_times(entry, names)
