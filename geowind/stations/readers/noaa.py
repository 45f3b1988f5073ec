"""NOAA's tables of stations and buoys: GHCNh, LCD and NDBC. `isd` and `isd_lite` hold the others."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from geowind.core.documents import Document
from geowind.stations.readers.batch import Batch, find_columns
from geowind.tables.table import Table

# The quality codes that accept a value (GHCNh's documentation, table 3). A letter is a rejection by its own checks.
_ACCEPTED = ["", "0", "1", "4", "5", "9"]
# These sources do not use ISD's codes. For them, 5 is a value that was removed.
_SOURCES_WITH_OWN_CODES = ["220", "221", "222", "223", "347", "348"]
_ACCEPTED_BY_THOSE = ["", "0", "1", "4", "9"]
_GHCNH_CODE_COLUMNS = ("wind_speed_measurement_code", "wind_speed_quality_code", "wind_speed_source_code")
_GHCN_IDENTIFIER = r"[A-Z]{2}\w\d{8}|[A-Z]{3}\d{4}\w{4}"


def _rejected(table: Table, name: str) -> np.ndarray:
    """Mark the rows whose quality code rejects the value in one of GHCNh's columns."""
    if not table.has(f"{name}_quality_code"):
        return np.zeros(len(table.frame), bool)
    is_accepted = _is_among(table, f"{name}_quality_code", _ACCEPTED)
    if table.has(f"{name}_source_code"):
        has_own_codes = _is_among(table, f"{name}_source_code", _SOURCES_WITH_OWN_CODES)
        is_accepted &= ~has_own_codes | _is_among(table, f"{name}_quality_code", _ACCEPTED_BY_THOSE)
    return ~is_accepted


def _is_among(table: Table, name: str, texts: list[str]) -> np.ndarray:
    """Mark the rows whose cell in a column is one of some texts."""
    codes, distinct = table.distinct(name)
    return distinct.str.removesuffix(".0").isin(texts).to_numpy(bool)[codes]


def ghcnh(table: Table, document: Document) -> Batch | None:
    """Give a table the conventions of GHCNh, the hours of the Global Historical Climatology Network.

    They are in UTC and m/s, with codes beside each value.
    """
    if not (table.has("wind_speed") and any(map(table.has, _GHCNH_CODE_COLUMNS))):
        return None
    columns = find_columns(table, station=("station_id", "station"), speed="wind_speed", direction="wind_direction")
    changes = {}
    if "direction" in columns:
        changes["wind_direction"] = table.column("wind_direction").mask(_rejected(table, "wind_direction"))
    if "station" in columns and (table.distinct(columns["station"])[1] == "").any():
        # A file is of one station, which some of its rows or all of them may fail to name.
        in_name = re.search(_GHCN_IDENTIFIER, document.stem)
        stations = table.text(columns["station"]).replace("", pd.NA).ffill().bfill()
        changes[columns["station"]] = stations.fillna(in_name[0] if in_name else document.stem)
    table = table.with_columns({table.header(name): values for name, values in changes.items()})
    return Batch(
        table,
        "GHCNh",
        columns,
        usual_unit="m/s",
        usual_zone="utc",
        zero_is_north=False,
        flagged=_rejected(table, "wind_speed"),
        identified=True,
    )


def lcd(table: Table, _document: Document) -> Batch | None:
    """Give a table the conventions of LCD, the Local Climatological Data.

    They are in local standard time. A trailing s marks a value that NOAA doubts but publishes.
    """
    if not table.has("hourlywindspeed"):
        return None
    columns = find_columns(
        table, station="station", time="date", speed="hourlywindspeed", direction="hourlywinddirection"
    )
    suspect = table.text("hourlywindspeed").str.endswith("s").to_numpy(bool)
    marked = [columns[role] for role in ("speed", "direction") if role in columns]
    table = table.with_columns({table.header(name): table.text(name).str.rstrip("sV") for name in marked})
    return Batch(
        table,
        "LCD",
        columns,
        usual_unit=_lcd_unit(table),
        usual_zone="local",
        zero_is_north=False,
        suspect=suspect,
        identified=True,
    )


def _lcd_unit(table: Table) -> str | None:
    """Tell the unit of LCD's speeds, or give None if it is in doubt.

    Version 1 has numbers for stations, and whole mph. Version 2 has GHCN's identifiers, and m/s with one decimal.
    Either can be ordered in the other unit, so the identifier and the values must agree.
    """
    if not table.has("station") or table.frame.empty:
        return None
    is_version_2 = bool(re.match(_GHCN_IDENTIFIER, table.text("station").iloc[0]))
    speeds = np.nan_to_num(table.numbers("hourlywindspeed"))
    if not speeds.any():  # Calms are the same in any unit.
        return "m/s"
    has_decimals = bool((speeds % 1 != 0).any())
    if has_decimals != is_version_2:
        return None
    return "m/s" if is_version_2 else "mph"


def ndbc(table: Table, document: Document) -> Batch | None:
    """Give a table the conventions of the National Data Buoy Center's weather and continuous winds.

    They are in UTC and m/s. MM is the month and mm the minute, so these columns are given names that differ.
    """
    headers = [str(header).lstrip("#") for header in table.frame.columns]
    has_date = headers[1:4] == ["MM", "DD", "hh"] and headers[0] in ("YY", "YYYY")
    has_speed = "WSPD" in headers or "SPD" in headers
    if not (has_date and has_speed):
        return None
    time_columns = ["year", "month", "day", "hour"]
    if headers[4] == "mm":
        time_columns.append("minute")
    frame = table.frame.set_axis([*time_columns, *headers[len(time_columns) :]], axis=1)
    table = Table(replace(table.rows, frame=frame), table.origin, {})
    years = table.numbers("year", required=True)
    table = table.with_columns({"year": np.where(years < 100, years + 1900, years)})  # two digits until 1998
    archived = re.fullmatch(r"(\w{5})[hc]\d{4}", document.stem.removesuffix(".txt"))
    return Batch(
        table,
        "NDBC",
        find_columns(table, speed=("wspd", "spd"), direction=("wdir", "wd", "dir")),
        usual_unit="m/s",
        zone="utc",
        station=archived[1] if archived else None,
    )
