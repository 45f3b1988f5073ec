"""From a batch of rows to a piece of record for each of its stations, anemometers and heights."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geowind.core.entries import Entry, Role
from geowind.core.errors import GeowindError
from geowind.core.text import plain
from geowind.stations.piece import Piece, Reading
from geowind.stations.readers.batch import Batch
from geowind.stations.readers.clocks import BatchTimes, read_times
from geowind.stations.readers.directions import agrees_with_entry, read_directions
from geowind.stations.readers.groups import distinguishing_columns, of_one_variable
from geowind.stations.readers.sensors import Sensor, Speeds, find_sensors, read_speeds
from geowind.stations.readers.unread import averaging_hours, notices_of
from geowind.stations.record import Record
from geowind.stations.sites import PLACE, SITE_COLUMNS, STATION, describe_sites, find_height
from geowind.stations.units import units_column
from geowind.tables.table import POSITION, Table, has_chosen
from geowind.tables.times import TimeReader, is_time_column, parts_by_position
from geowind.tables.unread import Notice, unused_columns
from geowind.tables.vocabulary import ANEMOMETER_HEIGHT, AVERAGING, measure

# The columns that describe the site or number the rows, and so are not measurements.
_OF_THE_SITE = {
    *POSITION,
    *POSITION["lon"],
    *POSITION["lat"],
    "elevation_m",
    "elevation",
    "altitude",
    "elev",
    "utc_offset_h",
    "utc_offset",
    "kind",
    "index",
    "id",
    "unnamed_0",
}
_KEYS_ALWAYS_USED = frozenset({"scale", "offset", "nodata", "height"})
_DATE_PARTS = ("year", "month", "day")
_ENDS_OF_IDENTIFIERS = ("name", "id", "code", "number", "no", "nr", "location", "tower")
_MOST_SINGLE_ROWS = 20  # With more rows than this, an `id` that never repeats is not a station.


class RowGroup(NamedTuple):
    """The rows of one station at one height.

    Attributes
    ----------
    station : str
        The station's identifier.
    rows : numpy.ndarray
        The positions of its rows in the batch, rising.
    site : dict
        What the batch says of the station.
    """

    station: str
    rows: np.ndarray
    site: dict[str, Any]


class RecordReader:
    """Reads the batches of one file.

    Parameters
    ----------
    entry : Entry
        What the user has said of the file.
    stem : str
        The file's name, which stands for a station that has no other.
    """

    def __init__(self, entry: Entry, stem: str) -> None:
        self._entry = entry
        self._stem = stem
        self._time_reader: TimeReader | None = None
        self._places: set[str] = set()
        self._only_station = stem

    def read(self, batch: Batch) -> Iterator[Piece]:
        """Read the next batch."""
        entry = self._entry
        table, roles = self._roles(batch)
        if not batch.identified:
            table, roles = of_one_variable(table, roles)
        batch = replace(batch, table=table)
        groups = self._groups(batch, roles)
        group_of_row = np.empty(len(table.frame), np.int32)
        for number, group in enumerate(groups):
            group_of_row[group.rows] = number

        if self._time_reader is None:
            self._time_reader = self._new_time_reader(batch, roles)
        times = read_times(batch, self._time_reader, entry, group_of_row)

        taken = {plain(table.header(name)) for name in (*roles.values(), *self._time_reader.columns)}
        candidates = [name for name in dict.fromkeys(table.names()) if name and name not in taken]
        sensors = find_sensors(batch, roles, [name for name in candidates if _may_be_measurement(table, name)])
        averaging = averaging_hours(batch)
        distinguishing: tuple[str, ...] = ()
        notices = batch.notices

        for sensor in sensors:
            speeds = read_speeds(batch, sensor, entry)
            if sensor.direction:
                speeds = speeds._replace(direction=read_directions(batch, sensor.direction, entry))
            if sensor is sensors[0] and not batch.identified:
                used = [*taken, *(name for other in sensors for name in other.columns)]
                used.append(units_column(table, sensor.speed) or "")
                rows = pd.DataFrame({"group": group_of_row, "time": times.values, "speed": speeds.values})
                distinguishing = distinguishing_columns(table, unused_columns(table, used), rows)
                notices += notices_of(batch, used, rows, entry, times, averaging)
            reading = self._reading(batch, roles, sensor, speeds, times)
            own_notices = notices
            if batch.height_doubt and not (entry.height or sensor.height or "height" in roles):
                own_notices += (Notice(batch.height_doubt),)
            for group in groups:
                piece = self._piece(batch, group, sensor, speeds, times)
                piece = replace(piece, reading=reading, distinguishing_columns=distinguishing, notices=own_notices)
                if averaging:
                    piece = replace(piece, site={**piece.site, AVERAGING.name: averaging})
                if sensor.is_station:
                    piece = replace(piece, station=sensor.label(table))
                elif len(sensors) > 1:
                    mast_is_known = (
                        "station" in roles or len(self._places) > 1 or batch.station is not None or "lon" in piece.site
                    )
                    prefix = f"{group.station}_" if mast_is_known else ""
                    is_nameless = not (mast_is_known or batch.is_logger)
                    piece = replace(piece, sensor=prefix + sensor.label(table), is_nameless=is_nameless)
                yield piece

    def named(self, pieces: list[Piece]) -> list[Piece]:
        """Settle the stations' identifiers, once the whole file has been read.

        A column of place names tells stations apart only if it holds several. A single station keeps the file's name.
        """
        if len(self._places) != 1:
            return pieces
        return [replace(piece, station=self._only_station) if piece.station else piece for piece in pieces]

    def _stated_columns(self, batch: Batch) -> Mapping[Role, str]:
        """Give the entry's `columns`, unless they were meant for other tables in one folder with a known format."""
        columns = self._entry.columns
        if batch.identified and not has_chosen(columns.values(), list(map(str, batch.table.frame.columns))):
            return {}
        return columns

    def _roles(self, batch: Batch) -> tuple[Table, dict[str, str]]:
        """Give the column of each role that the user or the provider has named, and those of the station and height.

        In the table that comes with them, each of those columns has a name of its own.
        """
        chosen: dict[Any, str] = dict(self._stated_columns(batch))
        has_dates = "time" in batch.columns or ("time" in chosen and not _holds_clock(batch.table, chosen["time"]))
        if not has_dates and chosen.keys().isdisjoint(_DATE_PARTS):
            chosen = parts_by_position(batch.table) | chosen
        table, stated = batch.table.with_chosen(chosen)
        roles: dict[str, str] = {**batch.columns, **stated}  # type: ignore[dict-item]
        if "station" not in roles and table.find("station_id", STATION["station_id"]) and not _counts_rows(table):
            roles["station"] = "station_id"
        if "station" not in roles and (place := _column_of_places(table, roles)):
            roles["place"] = place
        for role, name in (("height", "height_m"), ("lon", "lon"), ("lat", "lat")):
            if role in roles:
                table.assign(name, roles[role])
        if find_height(table):
            roles["height"] = "height_m"
        return table, roles

    def _new_time_reader(self, batch: Batch, roles: dict[str, str]) -> TimeReader:
        day_first = self._entry.day_first if batch.day_first is None else batch.day_first
        parts = {part: roles[part] for part in _DATE_PARTS if part in roles}
        layout = None if batch.identified and not self._stated_columns(batch) else self._entry.time_format
        return TimeReader(day_first, roles.get("time"), roles.get("hour"), roles.get("minute"), parts, layout)

    def _station_codes(self, batch: Batch, roles: dict[str, str]) -> tuple[np.ndarray, list[str]]:
        """Give the batch's stations, and each row's position among them."""
        table = batch.table
        self._only_station = batch.station or self._stem
        if "station" in roles:
            codes, distinct = table.distinct(roles["station"])
            nameless = (distinct == "").to_numpy(bool)[codes]
            table.refuse(roles["station"], nameless, "but each row needs a station. Fill it in.")
            return codes, distinct.tolist()
        if "place" in roles:
            # A spreadsheet may name a place only in its first row.
            places = table.text(roles["place"]).replace("", pd.NA).ffill().bfill().dropna()
            if len(places):
                codes, distinct = pd.factorize(places)
                self._places.update(distinct.tolist())
                return codes, distinct.tolist()
        return np.zeros(len(table.frame), int), [self._only_station]

    def _groups(self, batch: Batch, roles: dict[str, str]) -> list[RowGroup]:
        """Group the rows by station and height. A group's last row describes its site, and its first fills gaps."""
        table = batch.table
        codes, names = self._station_codes(batch, roles)
        boundaries = np.bincount(codes).cumsum()[:-1]
        rows_by_station = np.split(np.argsort(codes, kind="stable"), boundaries)
        parts = []
        for station, station_rows in zip(names, rows_by_station, strict=True):
            parts += [(station, rows) for rows in _by_height(table, station_rows)]
        first_sites = _sites_in_rows(table, [rows[0] for _, rows in parts])
        last_sites = _sites_in_rows(table, [rows[-1] for _, rows in parts])
        groups = []
        for (station, rows), first, last in zip(parts, first_sites, last_sites, strict=True):
            site = {**batch.site, **batch.sites.get(station, {}), **_without_nan(first), **_without_nan(last)}
            if abs(site.get("lat", 0)) > 90 or not -180 <= site.get("lon", 0) <= 360:
                raise GeowindError(f"{table.origin}: the position of {station} is not in degrees. Correct its header.")
            site["first_position"] = (first.get("lon", np.nan), first.get("lat", np.nan))
            groups.append(RowGroup(station, rows, site))
        return groups

    def _piece(self, batch: Batch, group: RowGroup, sensor: Sensor, speeds: Speeds, times: BatchTimes) -> Piece:
        """Make the piece of one anemometer in one group, without its missing and rejected values."""
        rows = group.rows[np.isfinite(speeds.values[group.rows])]
        dropped = {"missing_code": int(speeds.is_missing_code[group.rows].sum())}
        if batch.flagged is not None:
            dropped["provider_flag"] = int(batch.flagged[rows].sum())
            rows = rows[~batch.flagged[rows]]
        with np.errstate(over="ignore"):  # An absurd speed becomes infinite, and the checks drop it.
            speed = speeds.values[rows].astype(np.float32)
        direction = None
        if speeds.direction is not None:
            direction = np.where(speed > 0, speeds.direction[rows], np.nan).astype(np.float32)
        site = dict(group.site)
        if height := self._entry.height or sensor.height:
            site["height_m"] = height
        if times.offset is not None and (times.used_timezone or "utc_offset_h" not in site):
            site |= {"utc_offset_h": times.offset, "zone_is_assumed": False}
        return Piece(
            group.station,
            Record(times.values[rows], speed, direction, times.clock),
            site,
            dropped,
            suspect=0 if batch.suspect is None else int(batch.suspect[rows].sum()),
            origin=str(batch.table.origin),
            keys=self._used_keys(batch, sensor, speeds, times),
            identified=batch.identified,
        )

    def _used_keys(self, batch: Batch, sensor: Sensor, speeds: Speeds, times: BatchTimes) -> frozenset[str]:
        """Give the keys of the entry that took effect, so that the user can be warned of the others."""
        needed_order = self._time_reader is not None and self._time_reader.parser.needed_order
        took_effect = {
            "columns": bool(self._stated_columns(batch)),
            "units": speeds.used_units,
            "time_format": self._time_reader and self._time_reader.layout,
            "timezone": times.used_timezone,
            "day_first": needed_order and batch.day_first is None,
            "direction_units": sensor.direction and agrees_with_entry(batch, sensor.direction, self._entry),
        }
        return _KEYS_ALWAYS_USED | {key for key, used in took_effect.items() if used}

    def _reading(
        self, batch: Batch, roles: dict[str, str], sensor: Sensor, speeds: Speeds, times: BatchTimes
    ) -> Reading:
        """Put in words how one anemometer was read."""
        table = batch.table
        columns_by_role: dict[str, Sequence[str | None]] = {
            "station": [roles.get("place") if len(self._places) > 1 else roles.get("station")],
            "time": self._time_reader.columns if self._time_reader else [],
            "speed": [] if sensor.is_station else [sensor.speed, sensor.northward],
            "direction": [sensor.direction],
        }
        phrases = []
        for role, names in columns_by_role.items():
            headers = [f"'{table.header(name)}'" for name in names if name]
            if headers:
                phrases.append(f"{role} from {' + '.join(headers)}")
        if sensor.is_station:
            phrases.append("one station in each other column")
        if metres := self._entry.height or sensor.height:
            height = f"{metres:g} m"
        elif "height" in roles:
            height = f"from '{table.header('height_m')}'"
        elif "height_m" in batch.site:
            height = f"{batch.site['height_m']:g} m, from the preamble"
        else:
            height = "not in the file"
        return Reading(batch.format, ", ".join(phrases), str(speeds.unit), times.description, height)


def _holds_clock(table: Table, chosen: str) -> bool:
    first_cell = str(table.frame.iloc[0, table.position(chosen, "time")])
    return bool(re.fullmatch(r"\d\d?(:\d\d){0,2}\D*", first_cell))


def _column_of_places(table: Table, roles: dict[str, str]) -> str | None:
    """Find a column that names places. In a table with one column for each station, Airport is one of those."""
    names = table.names()
    for name in (place for place in PLACE if place in names):
        is_measured = table.at(slice(_MOST_SINGLE_ROWS)).text(name).str.fullmatch(r"\d{1,2}([.,]\d+)?").all()
        if name not in roles.values() and (not is_measured or name.endswith(_ENDS_OF_IDENTIFIERS)):
            return name
    return None


def _counts_rows(table: Table) -> bool:
    """Say whether a column called `id` numbers the rows, as a database's does."""
    if plain(table.header("station_id")) != "id":
        return False
    _, identifiers = table.distinct("station_id")
    never_repeats = len(identifiers) == len(table.frame)
    return never_repeats and len(table.frame) > _MOST_SINGLE_ROWS


def _sites_in_rows(table: Table, rows: list[int]) -> list[dict[str, Any]]:
    """Give what each of some rows says of its site."""
    sites = describe_sites(table.at(np.array(rows)))
    if sites.columns.empty:  # pandas would give no records at all.
        return [{} for _ in rows]
    return sites.to_dict("records")


def _without_nan(site: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in site.items() if not pd.isna(value)}


def _may_be_measurement(table: Table, name: str) -> bool:
    of_the_site = {plain(table.header(alias)) for alias in (*SITE_COLUMNS, AVERAGING.name) if table.has(alias)}
    return not is_time_column(name) and name not in of_the_site and name not in _OF_THE_SITE


def _by_height(table: Table, rows: np.ndarray) -> list[np.ndarray]:
    """Group a station's rows by the height of the anemometer. A row without one keeps the height before it."""
    if not table.has("height_m"):
        return [rows]
    heights = pd.Series(measure(table.at(rows), ANEMOMETER_HEIGHT)).ffill().bfill().fillna(0)
    return [rows[part] for part in heights.groupby(heights).indices.values()]
