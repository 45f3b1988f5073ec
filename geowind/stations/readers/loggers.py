"""Masts' loggers: Campbell's TOA5, and the exports of NRG SymphoniePRO and Windographer."""

from geowind.core.documents import Document
from geowind.stations.readers.batch import Batch
from geowind.tables.preamble import stated_values
from geowind.tables.speed_units import read_label
from geowind.tables.table import Table


def adapt(table: Table, _document: Document) -> Batch | None:
    """Mark a table as a logger's, and name its mast where the file does."""
    preamble = table.rows.preamble
    if not preamble:
        return None
    first_row = preamble[0]
    if first_row and first_row[0] == "TOA5":
        mast = first_row[1].strip() if len(first_row) > 1 else ""
        return Batch(table, "TOA5", station=mast or None, is_logger=True)
    stated = stated_values(table.rows)
    if "site_number" in stated or "NRG" in " ".join(first_row):
        return Batch(table, "SymphoniePRO", station=stated.get("site_number"), is_logger=True)
    if any("Windographer" in cell for row in preamble for cell in row):
        # Its columns need not state their unit, but the threshold of calm does.
        unit = read_label(stated.get("calm_threshold", "")).name
        return Batch(table, "Windographer", usual_unit=unit, is_logger=True)
    return None
