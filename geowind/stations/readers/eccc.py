"""Environment and Climate Change Canada: bulk CSV of every layout in both languages, and GeoMet CSV and GeoJSON.

Speeds are in km/h. Directions are in tens of degrees, 36 for north; 0 means calm or unknown.
"""

import json
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from geowind.core.documents import Document
from geowind.core.entries import Entry
from geowind.core.text import plain
from geowind.stations.record import METRES_A_SECOND, Piece, piece
from geowind.stations.sites import CLIMATE_ID, describe_sites, sites_of
from geowind.tables.frames import Rows
from geowind.tables.table import Table
from geowind.tables.times import TimeReader

FORMAT = "ECCC"
_SPEED = ("wind_spd_km_h", "vit_du_vent_km_h", "wind_speed")
_DIRECTION = ("wind_dir_10s_deg", "dir_du_vent_10s_deg", "wind_direction")


def _is_header(cells: Sequence[str]) -> bool:
    names = set(map(plain, cells))
    return bool(names & set(_SPEED[:2])) or {"wind_speed", "climate_identifier"} <= names


def _is_geojson(document: Document) -> bool:
    return document.lines[0].lstrip().startswith("{")


def recognises(document: Document) -> bool:
    start = plain(" ".join(document.lines[:30]))
    tabular = any(name in start for name in _SPEED) and any(name in start for name in CLIMATE_ID)
    return tabular or (_is_geojson(document) and b"Feature" in document.head)


def _tables(document: Document) -> Iterator[Table]:
    if _is_geojson(document):
        with document.text() as file:
            features = json.load(file)["features"]
        rows = [
            dict(zip("xy", (one.get("geometry") or {}).get("coordinates", ()), strict=False)) | one["properties"]
            for one in features
        ]
        yield Table(pd.DataFrame(rows, index=range(1, len(rows) + 1)), document.name, {})
        return
    for table in Table.batches(document, _is_header):
        # The old layouts give the station above the header, as names and values.
        above = {row[0]: row[1] for row in table.rows.preamble if len(row) > 1 and not table.has(plain(row[0]))}
        yield Table(Rows(table.frame.assign(**above), (), table.rows.separator), table.origin, {})


def read(document: Document, entry: Entry) -> Iterator[Piece]:
    times = TimeReader(entry.day_first)
    for table in _tables(document):
        if table.frame.empty:
            continue
        table.find("lon", ["x"])
        table.find("lat", ["y"])
        if not table.find("speed", _SPEED):  # GeoMet's list of stations
            yield from (Piece(str(station), None, dict(site)) for station, site in sites_of(table).iterrows())
            continue
        if not table.find("climate_id", CLIMATE_ID):
            raise ValueError("it has no Climate ID")
        time, in_utc = times.read(table)
        speed, sites = table.numbers("speed"), describe_sites(table)
        tens = table.numbers("direction") if table.find("direction", _DIRECTION) else np.zeros(len(speed))
        if in_utc and table.has("local_date"):
            local = pd.to_datetime(table.text("local_date"), format="ISO8601", errors="coerce").to_numpy(
                "datetime64[s]"
            )
            sites["utc_offset_h"] = (local - time) / np.timedelta64(1, "h")
        for station, rows in table.frame.groupby(table.text("climate_id").to_numpy()).indices.items():
            site = dict(sites.iloc[rows[-1]])
            site.setdefault("utc_offset_h", _standard_offset(station, site.get("lon", np.nan), site.get("lat", np.nan)))
            direction = np.where(tens[rows] > 0, 10 * tens[rows], np.nan)
            yield piece(
                station, site, time[rows], "utc" if in_utc else "local", speed[rows], METRES_A_SECOND["km/h"], direction
            )


def _standard_offset(climate_id: str, lon: float, lat: float) -> float:
    """The zone where the Climate ID's province and the position leave no doubt; elsewhere the user must state it."""
    certain = (
        (-8, "1", lon < -123),
        (-7, "3", True),
        (-6, "4", lon > -107),
        (-6, "5", True),
        (-5, "6", lon > -86),
        (-5, "7", lon < -67.5),
        (-4, ("81", "82", "83"), True),
        (-3.5, "84", lat < 51.4),
    )
    return next((offset for offset, prefix, inside in certain if climate_id.startswith(prefix) and inside), np.nan)
