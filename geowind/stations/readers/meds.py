"""Canada's buoys, from its Marine Environmental Data Section: UTC, m/s, and longitudes positive to the west."""

from dataclasses import replace

import numpy as np

from geowind.core.documents import Document
from geowind.stations.readers.batch import Batch, find_columns
from geowind.stations.record import MISSING_CODES
from geowind.stations.table import WATER
from geowind.tables.table import Table
from geowind.tables.unread import Notice

_NO_HEIGHT = Notice(
    "MEDS does not give the anemometer's height, so it is taken as 10 m. State `height` (--height), which is about 5 m "
    "on most buoys.",
    "height_m",
)


def adapt(table: Table, _document: Document) -> Batch | None:
    """Give a table the conventions of MEDS, if it has its columns. The second anemometer fills the first's gaps."""
    if not all(map(table.has, ("stn_id", "date", "q_flag", "latitude", "longitude", "wspd"))):
        return None
    speeds = _readings(table, "wspd")
    directions = _readings(table, "wdir")
    rows = np.arange(len(table.frame))
    anemometer = np.isfinite(speeds).argmax(axis=0)
    columns = {"WSPD": speeds[anemometer, rows]}
    if len(directions):
        columns["WDIR"] = directions[np.minimum(anemometer, len(directions) - 1), rows]

    frame = table.frame[[table.header("stn_id"), table.header("date")]].assign(**columns)
    # A buoy swings round its mooring, and some rows are from its way there.
    positions = frame[[]].assign(lon=-abs(table.numbers("longitude")), lat=table.numbers("latitude"))
    frame = frame.join(positions.groupby(table.text("stn_id")).transform("median"))
    table = Table(replace(table.rows, frame=frame), table.origin, {})
    return Batch(
        table,
        "MEDS",
        find_columns(table, station="stn_id", time="date", speed="wspd", direction="wdir"),
        usual_unit="m/s",
        zone="utc",
        day_first=False,
        site={"surface": WATER},
        identified=True,
        notices=(_NO_HEIGHT,),
    )


def _readings(table: Table, name: str) -> np.ndarray:
    """Read every column of one name, as (anemometers, rows). Users often rename the second to WSPD2 or WSPD_2."""
    readings = []
    for position, other in enumerate(table.names(), 1):
        if other.rstrip("_.12") == name:
            alone, names = table.with_chosen({name: f"#{position}"})
            readings.append(alone.numbers(names[name]))
    return np.where(np.isin(readings, MISSING_CODES), np.nan, readings)
