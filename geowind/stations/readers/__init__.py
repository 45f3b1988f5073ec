"""One reader a provider. A file's format is recognised from its content, never from its name."""

from collections.abc import Iterator

from geowind.core.documents import Document
from geowind.core.entries import Entry
from geowind.core.errors import GeowindError
from geowind.stations.readers import cweeds, eccc, epw, generic, isd_lite
from geowind.stations.record import Piece


def read_document(document: Document, entry: Entry) -> Iterator[Piece]:
    for reader in (epw, cweeds, isd_lite, eccc):
        if reader.recognises(document):
            try:
                yield from reader.read(document, entry)
            except (ValueError, IndexError, KeyError, TypeError) as error:
                cause = str(error).splitlines()[0]
                raise GeowindError(
                    f"{document.name}: damaged {reader.FORMAT} file ({cause}). Download it again."
                ) from None
            return
    yield from generic.read(document, entry)
