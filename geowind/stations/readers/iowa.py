"""Airports' reports from the Iowa Environmental Mesonet: knots or mph, in UTC unless another zone was ordered."""

from geowind.core.documents import Document
from geowind.stations.readers.batch import Batch, find_columns
from geowind.tables.table import Table


def adapt(table: Table, _document: Document) -> Batch | None:
    """Give a table the conventions of Iowa's ASOS downloads."""
    columns = find_columns(
        table, station="station", time=("valid", "valid_utc"), speed=("sknt", "sped"), direction="drct"
    )
    if "time" not in columns or "speed" not in columns:
        return None
    units = {"sknt": "knots", "sped": "mph"}
    return Batch(table, "Iowa's ASOS", columns, units, usual_zone="utc", zero_is_north=False, identified=True)
