"""Records, summaries and power curves, written in random layouts with random names and units.

Each writer gives the text, the options that its user would know to give, and a description of it in full. Some of the
names and units are unknown to geowind on purpose.
"""

import csv
import io
from typing import NamedTuple

import numpy as np
import pandas as pd

UNITS = {
    "m/s": 1, "m s-1": 1, "mps": 1, "km/h": 1 / 3.6, "kph": 1 / 3.6, "kn": 1852 / 3600, "knots": 1852 / 3600,
    "mph": 0.44704, "0.1 m/s": 0.1, "m/s*10": 0.1, "1/10 kt": 185.2 / 3600, "cm/s": 0.01, "ft/s": 0.3048,
    "km/day": 1 / 86.4, "m/min": 1 / 60,
}  # fmt: skip
SPEED = ["wind_speed", "Wind Speed", "WSPD", "FF", "Vitesse du vent", "WS_Avg", "wind", "vitesse", "v_moy"]
DIRECTION = ["wind_dir", "Wind Direction (deg)", "WD", "Dir10m", "drct"]
STATION = ["station_id", "Site", "STN", "Station Name", "origin", "Messstelle", "code"]
CLOCK = ["Time", "Hour", "hr", "HH", "Heure", "Time of obs", "Termin"]
STAMPS = [
    "%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%S", "%Y%m%d%H", "%Y%m%d%H%M", "%Y%m%d:%H%M", "%Y%m%d_%H", "%Y%m%dT%H%M%S",
    "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d.%m.%y %H:%M", "%d-%b-%Y %H:%M", "%b %d, %Y %H:%M", "%Y/%m/%d %Hh%M",
    "%d%b%Y:%H:%M", "%Hh %d/%m/%Y",
]  # fmt: skip
DECOYS = {"Gust (m/s)": 1.5, "WS_Max": 1.4, "Speed SD": 0.1, "Temp (°C)": -2, "BattV": 0.9, "wind_chill": -1}


FROM_2_METRES = np.log(10 / 0.03) / np.log(2 / 0.03)
HEIGHTS = {"height_m": 2, "height_ft": 2 / 0.3048, "Sensor Height (ft)": 2 / 0.3048, "height": 2, "Messhöhe": 2}
HEIGHT_LINES = ["Anemometer height: 2 m", "sensor_height=200 cm", "Wind measured at 2 m", "Mast, height of cups 2 m"]


class Written(NamedTuple):
    text: str
    options: dict
    description: dict


def pick(rng, choices):
    """Choose one item at random, keeping its type."""
    return choices[rng.integers(len(choices))]


def record(rng):
    """Two stations' hours, in UTC and m/s."""
    start = pd.Timestamp("2021-01-01") + pd.Timedelta(hours=int(rng.integers(8000)))
    return pd.DataFrame(
        {
            "station": np.repeat(["A1", "B2"], 60),
            "time": np.tile(pd.date_range(start, periods=60, freq="h"), 2),
            "speed": np.round(np.repeat([4, 7], 60) * rng.weibull(2, 120), 1).clip(0.1, 14),
            "direction": 10 * rng.integers(1, 37, 120),
        }
    )


def _time_columns(rng, local, zone):
    """Write local times in one or more columns. Give those, the options that they need, and their description."""
    kind = rng.choice(["stamp", "clock", "parts", "offset", "unix"], p=[0.35, 0.25, 0.25, 0.1, 0.05])
    label = f" (UTC{zone:+g})" if zone else pick(rng, [" (UTC)", "_utc", " GMT"])
    if kind == "unix":
        seconds = (local - pd.Timestamp(0)) // pd.Timedelta("1s") - 3600 * zone
        return {"timestamp": seconds}, {}, {"columns": {"time": "timestamp"}, "time_format": "%s"}
    if kind == "offset":
        stamps = local.dt.strftime("%Y-%m-%d %H:%M") + pick(rng, ["", " UTC"]) + f"{zone:+03}:00"
        return {"time": stamps}, {}, {"columns": {"time": "time"}}
    options = {}
    if rng.random() < 0.4:
        label = ""
        options = {"timezone": zone}
    if kind == "stamp":
        header = pick(rng, ["time", "Date/Time", "TIMESTAMP", "valid", "Zeitpunkt"]) + label
        layout = pick(rng, STAMPS)
        return {header: local.dt.strftime(layout)}, options, {"columns": {"time": header}, "time_format": layout}
    first_hour = pd.Timedelta(hours=pick(rng, [0, 1]))  # hours may run from 1 to 24
    day = (local - first_hour).dt.normalize()
    hour = (local - day) // pd.Timedelta("1h")
    header = pick(rng, CLOCK) + label
    clock = {header: hour.map(pick(rng, ["{}", "{:02}:00", "{:02}00", "{}00", "{}:00:00"]).format)}
    if kind == "clock":
        layout = pick(rng, ["%Y-%m-%d", "%Y%m%d", "%m/%d/%Y", "%Y-%m-%d 00:00:00"])
        description = {"columns": {"time": "Date", "hour": header}, "time_format": layout}
        return {"Date": day.dt.strftime(layout)} | clock, options, description
    names = pick(rng, [("Year", "Month", "Day"), ("YEAR", "MO", "DY"), ("Année", "Mois", "Jour"), ("Rok", "Ms", "Dz")])
    roles = dict(zip(("year", "month", "day", "hour"), (*names, header), strict=True))
    return dict(zip(names, (day.dt.year, day.dt.month, day.dt.day), strict=True)) | clock, options, {"columns": roles}


class _Draft:
    """A table on its way to a file, with what is needed to read it back."""

    def __init__(self, rng, columns, options=None, description=None):
        self.rng = rng
        self.columns = dict(columns)
        self.options = options or {}
        self.description = {"columns": {}} | self.options | (description or {})
        self.preamble = []
        self.units = {}

    def add(self, role, header, values):
        self.columns[header] = values
        self.description["columns"][role] = header

    def add_speeds(self, names, speeds, units, places):
        """Add speeds in m/s under one of some names, in one of some units, which is stated in one of some places."""
        unit = pick(self.rng, units)
        place = pick(self.rng, places)
        header = pick(self.rng, names) + {"bracket": f" ({unit})", "suffix": f"_{unit}"}.get(place, "")
        self.add("speed", header, speeds / UNITS[unit])
        is_known = unit not in ("km/day", "m/min")
        self.description |= {"units": unit} if is_known else {"units": "m/s", "scale": UNITS[unit]}
        if place == "option":
            self.options["units"] = unit
        elif place == "row":
            self.units[header] = unit
        elif place == "column":
            self.columns[pick(self.rng, ["units", "Unit", "speed_unit", "UOM"])] = unit
        elif place == "preamble":
            self.preamble.append(
                [pick(self.rng, ["Units: {}", "Wind speeds are in {}", "speed unit = {}"]).format(unit)]
            )

    def lowered(self, speeds):
        """Perhaps bring speeds from 10 m down to 2 m, and say so in a column or in the preamble."""
        place = pick(self.rng, ["column", "preamble", None, None])
        if place == "column":
            header = pick(self.rng, list(HEIGHTS))
            self.add("height", header, HEIGHTS[header])
        elif place == "preamble":
            self.preamble.append([pick(self.rng, HEIGHT_LINES)])
            self.description["height"] = 2
        return speeds / FROM_2_METRES if place else speeds

    def written(self, footers=("",)):
        rng = self.rng
        table = pd.DataFrame(self.columns)[rng.permutation(list(self.columns))]
        if rng.random() < 0.15:  # Each row is followed by one of another series.
            speed = self.description["columns"]["speed"]
            other = table.assign(**{speed: 1.5 * table[speed]})
            table = pd.concat([table.assign(series="mean"), other.assign(series="peak")]).sort_index(kind="stable")
            self.description["where"] = {"series": "mean"}
        mark = pick(rng, list(",,;;\t\t||~"))
        decimal = "," if mark == ";" and rng.random() < 0.5 else "."
        remarks = [["Exported by a logger"], ["Date:", "2021-12-31"], ["Owner", "us"], []][: rng.integers(5)]
        lines = [*remarks * rng.choice([1, 30]), *self.preamble, list(table)]
        self.description |= {"header_line": len(lines), "delimiter": mark}
        if self.units:
            lines.append([self.units.get(name, "") for name in table])
        text = io.StringIO()
        csv.writer(text, delimiter=mark, lineterminator="\n").writerows(lines)
        table.to_csv(text, sep=mark, decimal=decimal, header=False, index=False, float_format="%.5f")
        text.write(pick(rng, footers).format(mark))
        return Written(text.getvalue(), self.options, self.description)


def written_record(rng, hours):
    """Write the hours of `record`."""
    zone = int(pick(rng, [0, 0, -5, -8, 1]))
    if rng.random() < 0.5:
        hours = hours.sort_values("time", kind="stable", ignore_index=True)
    draft = _Draft(rng, *_time_columns(rng, hours["time"] + pd.Timedelta(hours=zone), zone))
    draft.add("station", pick(rng, STATION), hours["station"])
    draft.add("direction", pick(rng, DIRECTION), hours["direction"])
    speeds = draft.lowered(hours["speed"])
    is_at_10_metres = np.allclose(speeds, hours["speed"])
    names = [*SPEED, "Spd10m"] if is_at_10_metres else SPEED
    draft.add_speeds(names, speeds, list(UNITS), ["bracket", "suffix", "row", "option", "column", "preamble"])
    draft.columns |= {name: DECOYS[name] * hours["speed"] for name in rng.choice(list(DECOYS), rng.integers(4), False)}
    return draft.written(["", "", "\nEnd of file\n", "Total{}120\n", "\n(c) 2021, somebody; all rights reserved"])


def written_summary(rng, means):
    """Write the mean speeds of some stations at 10 m, as one figure each or as those of two years."""
    years = pick(rng, [None, "year", "date"])
    rows = pd.DataFrame({"station": means.index, "speed": means.to_numpy()})
    draft = _Draft(rng, {})
    if years:
        rows = pd.concat(
            [rows.assign(year=2001, speed=0.9 * rows["speed"]), rows.assign(year=2002, speed=1.1 * rows["speed"])],
            ignore_index=True,
        )
    if years == "year":
        draft.add("year", pick(rng, ["year", "Année", "Rok"]), rows["year"])
    elif years == "date":
        layout = pick(rng, ["{}", "{}-01-01", "{}-12-31 00:00:00"])
        draft.add("time", pick(rng, ["date", "Time", "Okres"]), rows["year"].map(layout.format))
    draft.add("station", pick(rng, ["station_id", "Site", "StationName", "Messstelle"]), rows["station"])
    lon, lat = pick(rng, [("lon", "lat"), ("Longitude", "Latitude"), ("LON", "LAT"), ("Ost", "Nord")])
    draft.add("lon", lon, -70.123 + pd.factorize(rows["station"])[0])
    draft.add("lat", lat, 46.123)
    names = ["mean_speed", "mean_speed", "Mean wind speed", "wind_speed", "AvgWindSpeed", "Mittel"]
    draft.add_speeds(
        names, draft.lowered(rows["speed"]), list(UNITS), ["bracket", "suffix", "row", "option", "column", "preamble"]
    )
    return draft.written()


def written_curve(rng, curve):
    """Write a power curve that keeps its rated power from its last speed but one to a cut-out of 25 m/s."""
    rows = pd.DataFrame({"speed": curve.speeds, "power": curve.kilowatts})
    ending = pick(rng, ["whole", "twice", "at rated"])
    if ending == "twice":
        rows.loc[len(rows)] = [25, 0]
    elif ending == "at rated":
        rows = rows[:-1]
    draft = _Draft(rng, {})
    names = ["Wind speed", "wind_speed", "v", "Vitesse du vent", "Windgeschw."]
    draft.add_speeds(
        names, rows["speed"], ["m/s", "m/s", "km/h", "knots", "mph"], ["bracket", "row", "column", "preamble"]
    )

    unit, kilowatts = pick(rng, [("kW", 1), ("MW", 1000), ("W", 0.001)])
    place = pick(rng, ["bracket", "bracket", "row", "nowhere"])
    header = pick(rng, ["Power", "P", "Puissance", "value", "Leistung"]) + (f" ({unit})" if place == "bracket" else "")
    density = f"{curve.density:g}"
    where = pick(rng, ["header", "column", "preamble"])
    if where == "header":
        header += f" at {density} kg/m3"
    elif where == "column":
        draft.columns[pick(rng, ["Air density (kg/m3)", "rho", "Dichte der Luft"])] = curve.density
    else:
        draft.preamble.append(
            [pick(rng, ["Air density: {} kg/m3", "rho = {}", "Density at the site, {}"]).format(density)]
        )
    if place == "row":
        draft.units[header] = unit
    draft.add("power", header, rows["power"] / kilowatts)
    draft.description |= {"power_units": unit, "air_density": curve.density, "cut_out": 25}
    return draft.written()
