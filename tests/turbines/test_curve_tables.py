"""A power curve is the same under any ordinary headers and units, or is refused for its true cause."""

import numpy as np
import pytest

import geowind
from geowind.distributions import PowerCurve

from world import SHARED, needs_shared

SPEEDS = np.array([3, 5, 8, 12, 25])
KILOWATTS = np.array([30, 400, 1750, 3450, 3450])
MILE_AN_HOUR = 1609.344 / 3600
KNOT = 1852 / 3600


def read(folder, header, metres_a_second=1, kilowatts=1):
    mark = ";" if ";" in header else ","
    spare = [0.4] * (header.splitlines()[-1].count(mark) - 1)
    rows = zip(SPEEDS / metres_a_second, KILOWATTS / kilowatts, strict=True)
    body = "\n".join(mark.join(f"{value:.9g}" for value in (*row, *spare)) for row in rows)
    (folder / "curve.csv").write_text(f"{header}\n{body.replace('.', ',') if mark == ';' else body}\n", "utf-8")
    return geowind.read_power_curve(folder / "curve.csv")


@pytest.mark.parametrize(
    ("header", "metres_a_second", "kilowatts"),
    [
        ("Wind speed (m/s),Power output (kW)", 1, 1),
        ("Wind Speed [mph],Electrical Power [MW],Power coefficient [-],Thrust [kN]", MILE_AN_HOUR, 1000),
        ("Vitesse du vent (km/h);Puissance électrique (kW)", 1 / 3.6, 1),
        ("Vent en nœuds;Puissance en watts", KNOT, 0.001),
        ("ws_kts,p_w,ct", KNOT, 0.001),
        ("WindSpeed,ActivePower kW,Rotor speed (rpm)", 1, 1),
        ("v (m s-1),P (kW)", 1, 1),
        ("m/s,kW", 1, 1),
        ("Wind speed (ft/s),Power (kW)", 0.3048, 1),
        ("Speed (m / s),Power Output (k W)\n-,-", 1, 1),
        ("Speed,Power in mega watts", 1, 1000),
        ("Wind speed (m/s) at 100 m,Output in megawatts", 1, 1000),
        ("Wind turbine power curve,\nWind speed,Power\nkm/h,MW", 1 / 3.6, 1000),
        ("Speed,Power,Cp\n[knots],[kW],[-]", KNOT, 1),
    ],
)
def test_ordinary_headers(tmp_path, header, metres_a_second, kilowatts):
    curve = read(tmp_path, header, metres_a_second, kilowatts)
    assert curve.speeds == pytest.approx(SPEEDS)
    assert curve.kilowatts == pytest.approx(KILOWATTS)


def test_the_density_in_a_header_is_the_curves(tmp_path):
    assert read(tmp_path, "Wind speed (m/s),Power (kW) at 1.15 kg/m3").density == 1.15


@pytest.mark.parametrize(
    ("header", "cause", "mended"),
    [
        ("Wind speed (Bft),Power (kW)", "unit of speed", "Wind speed (m/s),Power (kW)"),
        ("Wind speed (0.1 m/s),Power (kW)", "unit of speed", "Wind speed (m/s),Power (kW)"),
        ("Wind speed (m/s) [mph],Power (kW)", "unit of speed", "Wind speed (m/s),Power (kW)"),
        ("speed,Power (%)", "unit of power", "speed,power_kw"),
        ("speed,Power (kW) [MW]", "unit of power", "speed,power_kw"),
        ("speed,Production (kWh)", "unit of power", "speed,power_kw"),
        ("speed,Power (100 W)", "unit of power", "speed,power_kw"),
        ("speed,Mode 0 (kW),Mode 1 (kW)", "may each be the power", "speed,power_kw,Mode 1 (kW)"),
        ("x,power_kw", "no column of wind speed", "wind_speed_ms,power_kw"),
    ],
)
def test_refusals_and_their_remedies(tmp_path, header, cause, mended):
    with pytest.raises(geowind.GeowindError, match=rf"curve\.csv.*{cause}"):
        read(tmp_path, header)
    assert read(tmp_path, mended).kilowatts == pytest.approx(KILOWATTS)


def test_speeds_too_high_for_metres_a_second_are_announced(tmp_path, caplog):
    read(tmp_path, "speed,power_kw", 1 / 3.6)
    assert "seem too high" in caplog.text
    assert read(tmp_path, "Speed (km/h),power_kw", 1 / 3.6).speeds == pytest.approx(SPEEDS)


ROWS = "3,0\n5,400\n8,1750\n12,3000\n13,3000\n"
HEADER = "Wind speed (m/s),Power (kW)\n"
WHOLE = PowerCurve((3, 5, 8, 12, 13, 25), (0, 400, 1750, 3000, 3000, 3000))


def of_text(folder, text, **keys):
    (folder / "curve.csv").write_text(text, "utf-8")
    return geowind.read_power_curve({"uri": folder / "curve.csv", **keys})


def with_cell(rows, cell):
    return "".join(f"{row},{cell}\n" for row in rows.split())


@pytest.mark.parametrize("end", ["25,3000\n25,0\n", "25,0\n25,3000\n26,0\n30,0\n", "25,3000\n25,3000\n"])
def test_a_cut_out_may_be_written_as_one_speed_twice(tmp_path, caplog, end):
    assert of_text(tmp_path, HEADER + ROWS + end) == WHOLE
    assert "WARNING" not in caplog.text


def test_a_curve_that_stops_at_rated_power_goes_on_to_its_cut_out(tmp_path, caplog):
    assert of_text(tmp_path, HEADER + ROWS) == WHOLE
    assert "cut out at 25 m/s" in caplog.text
    caplog.clear()
    assert of_text(tmp_path, HEADER + ROWS + "18,3000\n18,0\n").speeds[-1] == 18
    assert of_text(tmp_path, HEADER + ROWS, cut_out=22).speeds[-1] == 22
    for line in ("Cut-out wind speed: 20 m/s", "Cut-out (km/h),72", "cut_in=3 cut_out=20"):
        assert of_text(tmp_path, f"{line}\n{HEADER}{ROWS}").speeds[-1] == pytest.approx(20)
    assert "WARNING" not in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "Air density: 1.0 kg/m3\n" + HEADER + ROWS,
        "# Valid for ρ = 1,0 kg/m³\n" + HEADER + ROWS,
        "Turbine,X 100\nReference air density [kg/m3],1.0\n" + HEADER + ROWS,
        "Wind speed (m/s),Power (kW),Air density (kg/m3)\n" + with_cell(ROWS, 1.0),
        "Wind speed (m/s),Power (kW),rho\n" + with_cell(ROWS, 1.0) + with_cell("3,0 13,2000", 0.9),
        "Wind speed (m/s),kW at 1.0 kg/m3,kW at 0.9 kg/m3\n" + with_cell(ROWS, 7),
    ],
)
def test_a_density_is_found_wherever_the_table_states_it(tmp_path, text):
    assert of_text(tmp_path, text) == PowerCurve(WHOLE.speeds, WHOLE.kilowatts, 1.0)


def test_what_may_bear_on_a_curve_and_is_not_used_is_named(tmp_path, caplog):
    of_text(tmp_path, "Density: site average\n" + HEADER + ROWS)
    assert "'Density: site average', may give the air's density" in caplog.text
    with pytest.raises(geowind.GeowindError, match=r"line 2.*no density of air"):
        of_text(tmp_path, "speed,power_kw,density\n" + with_cell(ROWS, 1225))


def test_watts_are_never_taken_for_kilowatts(tmp_path):
    watts = "3,0\n5,400000\n8,1750000\n12,3000000\n13,3000000\n"
    for header in ("wind_speed,value", "wind_speed,power", "wind_speed,power_kw", "wind_speed,Power (MW)"):
        with pytest.raises(geowind.GeowindError, match=r"curve\.csv.*power_w\.$"):
            of_text(tmp_path, f"{header}\n{watts}")
    assert of_text(tmp_path, f"wind_speed,power_w\n{watts}") == WHOLE
    assert of_text(tmp_path, f"wind_speed,value\n{watts}", columns={"power": "value"}, power_units="W") == WHOLE


def test_megawatts_under_a_header_of_kilowatts_are_found_out_by_the_rated_power(tmp_path):
    with pytest.raises(geowind.GeowindError, match="reach only 3 kW"):
        of_text(tmp_path, "Rated power: 3 MW\nspeed,power_kw\n3,0\n12,3\n25,3\n")
    assert of_text(tmp_path, "Rated power: 3 MW\nspeed,power_mw\n3,0\n12,3\n25,3\n").rated == 3000


def test_one_of_several_curves_must_be_chosen(tmp_path):
    text = "speed,power_kw,Mode\n" + with_cell(ROWS, "loud") + with_cell("3,0 5,300 13,2000", "quiet")
    with pytest.raises(geowind.GeowindError, match=r"line 8.*several curves.*`where`"):
        of_text(tmp_path, text)
    assert of_text(tmp_path, text, where={"Mode": "loud"}) == WHOLE


@needs_shared
@pytest.mark.parametrize(("name", "factor"), [("output.csv", 1), ("mph.csv", 1609.344 / 3600)])
def test_the_shared_cases(name, factor):
    curve = geowind.read_power_curve(SHARED.with_name("cases") / "power-curve-headers" / name)
    assert curve.rated == 3450
    assert curve.speeds == pytest.approx(np.array([3, 5, 8, 12, 25]) * factor)
