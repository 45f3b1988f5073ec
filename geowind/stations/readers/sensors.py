"""Which columns of a batch are its anemometers, each with its vane, and their values in m/s."""

import re
from typing import NamedTuple

import numpy as np

from geowind.core.entries import Entry
from geowind.core.errors import GeowindError, listing
from geowind.core.text import plain
from geowind.distributions.height import STATION_HEIGHT
from geowind.stations.channels import Channel, channel
from geowind.stations.means import FASTEST_MEAN
from geowind.stations.quality import FASTEST
from geowind.stations.readers.batch import Batch
from geowind.stations.record import MISSING_CODES
from geowind.stations.units import RowUnits, column_units, scaled, stated_unit
from geowind.tables.speed_units import UNITS, Unit, parse_unit, unit_in
from geowind.tables.table import Table

_NAME_THE_SPEED = "State `columns: {speed: NAME}` (--column speed=NAME)."
_STEADIEST_WIND = 0.05  # A battery or a barometer varies by less than this share of its mean.
_FEWEST_TO_JUDGE = 20  # values
_SLOWEST_CODE = 40.0  # m/s. A missing-value code that would be a slower wind is taken as a wind.
_MOST_SINGLE_LETTERS = 4  # With more columns than this named by one letter, U and V are stations like A and B.


class Sensor(NamedTuple):
    """An anemometer, by the plain names of its columns.

    Attributes
    ----------
    speed : str
        The column of its speeds, or of the wind's eastward component if `northward` is set.
    height : float or None
        Metres above the ground, if the header says.
    direction : str or None
        The column of its vane.
    northward : str or None
        The column of the wind's northward component.
    is_station : bool
        Whether the table has one column for each station, so that the header is the station's name.
    """

    speed: str
    height: float | None
    direction: str | None = None
    northward: str | None = None
    is_station: bool = False

    @property
    def columns(self) -> list[str]:
        """The columns that it is read from."""
        return [name for name in (self.speed, self.direction, self.northward) if name]

    def label(self, table: Table) -> str:
        """Name the anemometer after its column."""
        header = table.header(self.speed)
        unit = unit_in(header)
        if unit is None:
            return header
        return re.sub(rf"(?i)\s*[(\[].*[)\]]$|[\s_]+({UNITS[unit]}|m/s|km/h)$", "", header)


class Speeds(NamedTuple):
    """An anemometer's values, with one for each row of the batch.

    Attributes
    ----------
    values : numpy.ndarray
        The speeds in m/s, with NaN where there is none.
    is_missing_code : numpy.ndarray
        Which rows held a code for a missing value, such as 999.
    unit : RowUnits
        The unit in which the speeds were written.
    used_units : bool
        Whether the entry's `units` took effect, or agrees with the file.
    direction : numpy.ndarray or None
        The degrees that the wind comes from, with north as 360.
    """

    values: np.ndarray
    is_missing_code: np.ndarray
    unit: RowUnits
    used_units: bool
    direction: np.ndarray | None = None


def find_sensors(batch: Batch, roles: dict[str, str], candidates: list[str]) -> list[Sensor]:
    """Find a batch's anemometers: its columns of speeds, or else its pairs of components, or else its stations.

    A `speed` or a `direction` among the `roles` is taken as it is. `candidates` are the other possible columns.
    """
    table = batch.table
    channels = [channel(table, name) for name in candidates]
    if "speed" in roles:
        anemometers = [channel(table, roles["speed"])]
    else:
        anemometers = _preferred(channels, "speed", "wind_speed_ms")
    if not anemometers:
        return _components(channels) or _stations_side_by_side(batch, roles, channels)
    lacks_height = any(anemometer.height is None for anemometer in anemometers)
    if len(anemometers) > 1 and lacks_height and not batch.is_logger:
        raise GeowindError(
            f"{table.origin}: {_headers(table, anemometers)} could each be the speed. "
            "State `columns: {speed: NAME}` (--column speed=NAME)."
        )
    sensors = []
    for anemometer in anemometers:
        vane = roles.get("direction") or _vane(table, channels, anemometer)
        sensors.append(Sensor(anemometer.name, anemometer.height, vane))
    return sensors


def _headers(table: Table, channels: list[Channel]) -> str:
    return listing(table.header(column.name) for column in channels)


def _preferred(channels: list[Channel], quantity: str, usual_name: str) -> list[Channel]:
    """List the columns of a quantity, or only the one that has geowind's own name for it."""
    columns = [column for column in channels if column.quantity == quantity]
    usual = [column for column in columns if column.name == usual_name]
    return usual or columns


def _vane(table: Table, channels: list[Channel], anemometer: Channel) -> str | None:
    """Choose the vane that is nearest in height to an anemometer, or the only one."""
    vanes = _preferred(channels, "direction", "wind_dir_deg")
    height = anemometer.height or STATION_HEIGHT
    distances = {vane.name: abs(vane.height - height) for vane in vanes if vane.height is not None}
    if distances:
        return min(distances, key=lambda name: distances[name])
    if len(vanes) > 1:
        raise GeowindError(
            f"{table.origin}: {_headers(table, vanes)} could each be the direction. "
            "State `columns: {direction: NAME}` (--column direction=NAME)."
        )
    return vanes[0].name if vanes else None


def _components(channels: list[Channel]) -> list[Sensor]:
    """Pair each eastward component with the northward one at the same height."""
    single_letters = [column for column in channels if len(column.name) == 1]
    if len(single_letters) > _MOST_SINGLE_LETTERS:
        return []
    northward = {column.height: column.name for column in channels if column.quantity == "northward"}
    eastward = [column for column in channels if column.quantity == "eastward" and column.height in northward]
    return [Sensor(column.name, column.height, northward=northward[column.height]) for column in eastward]


def _stations_side_by_side(batch: Batch, roles: dict[str, str], channels: list[Channel]) -> list[Sensor]:
    """Take each column as a station, if the table has hardly any column of another quantity."""
    table = batch.table
    others = [column for column in channels if column.quantity in ("other", "direction")]
    # Under a tenth is allowed, because among many stations one may happen to be called RH.
    if len(others) >= len(channels) / 10 or "station" in roles or batch.is_logger:
        raise GeowindError(
            f"{table.origin}: no column of speeds among {listing(table.frame.columns)}. {_NAME_THE_SPEED}"
        )
    return [Sensor(column.name, column.height, is_station=True) for column in channels]


def _units(batch: Batch, name: str, entry: Entry) -> tuple[RowUnits, bool]:
    """Give a column's units, and say whether the entry's `units` took effect or agrees with them."""
    table = batch.table
    stated = stated_unit(entry, table.origin)
    fixed = parse_unit(batch.units.get(plain(table.header(name)), ""))
    if fixed is None:
        return column_units(table, name, entry, batch.usual_unit, own_only=batch.is_logger), stated is not None
    unit = scaled(fixed, entry)
    return RowUnits([unit]), stated is not None and scaled(stated, entry) == unit


def _numbers(table: Table, name: str) -> np.ndarray:
    """Read a column of speeds in its own unit, with the word "calm" as 0."""
    if table.column(name).dtype.kind not in "fiu":
        codes, text = table.distinct(name)
        is_calm = text.str.fullmatch("(?i)calme?|clm")
        if is_calm.any():
            cells = text.mask(is_calm, "0").iloc[codes].array
            return table.with_columns({table.header(name): cells}).numbers(name)
    return table.numbers(name)


def _missing_codes(values: np.ndarray, sizes: np.ndarray, entry: Entry, signed: bool) -> np.ndarray:
    """Mark missing-value codes, unless they could be real: 999 cm/s is a wind, and so is a component of −9."""
    rounded = values.round(2)
    is_no_wind = (abs(values) * sizes > _SLOWEST_CODE) | ((values < 0) & (not signed))
    is_code = np.isin(rounded, MISSING_CODES) & is_no_wind
    is_code |= np.isin(rounded, (99, 99.9)) & (sizes == 1)
    if entry.nodata is not None:
        is_code |= np.isin(values, entry.nodata)
    return is_code


def _column(batch: Batch, name: str, entry: Entry, signed: bool = False) -> Speeds:
    """Read one column as m/s. It is `signed` if it is a component of the wind."""
    values = _numbers(batch.table, name)
    units, used_units = _units(batch, name, entry)
    is_code = _missing_codes(values, units.sizes, entry, signed)
    # The offset is in the named unit, without any factor.
    shift = (entry.offset or 0) * units._replace(units=[Unit(unit.name) for unit in units.units]).sizes
    return Speeds(np.where(is_code, np.nan, values * units.sizes + shift), is_code, units, used_units)


def read_speeds(batch: Batch, sensor: Sensor, entry: Entry) -> Speeds:
    """Read an anemometer's speeds."""
    if sensor.northward:
        east = _column(batch, sensor.speed, entry, signed=True)
        north = _column(batch, sensor.northward, entry, signed=True)
        # The components say where the wind goes, and a direction says where it comes from.
        direction = 180 + np.degrees(np.arctan2(east.values, north.values))
        return east._replace(
            values=np.hypot(east.values, north.values),
            is_missing_code=east.is_missing_code | north.is_missing_code,
            direction=np.where(direction > 0, direction, 360),
        )
    speeds = _column(batch, sensor.speed, entry)
    if sensor.is_station and not _may_be_wind(speeds.values):
        raise GeowindError(
            f"{batch.table.origin}: no column is named as a speed, and the values of "
            f"'{batch.table.header(sensor.speed)}' are not those of a station's wind. If one column is the speed: "
            f"{_NAME_THE_SPEED} If each is a station, remove that one."
        )
    return speeds


def _may_be_wind(values: np.ndarray) -> bool:
    """Say whether values in m/s could be a wind: not often impossible, not too steady and not too fast on average."""
    finite = values[np.isfinite(values)]
    if len(finite) < _FEWEST_TO_JUDGE:
        return True
    impossible = (finite < 0) | (finite > FASTEST)
    # A few distinct impossible values may be codes, however often they occur.
    if impossible.mean() > 0.05 and len(np.unique(finite[impossible])) > 3:
        return False
    possible = finite[~impossible]
    if not len(possible):
        return True  # The checks of quality drop them, and say so.
    is_steady = 0 < possible.std().round(6) < _STEADIEST_WIND * possible.mean()
    return not is_steady and possible.mean() < FASTEST_MEAN
