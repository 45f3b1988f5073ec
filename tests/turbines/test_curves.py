"""A turbine may be given by a file, by its name or by its size."""

import pytest

import geowind
from geowind.distributions import (
    PowerCurve,
)

from hub_points import POINTS
from world import SHARED, edit_study, needs_shared


def test_turbines_by_name():
    turbines = pytest.importorskip("turbine_models.parser").Turbines()
    theirs = turbines.table("IEA_Reference_3.4MW_130", "onshore")
    assert geowind.read_power_curve("iea reference 3.4MW").kilowatts == pytest.approx(theirs["power_kw"].tolist())
    with pytest.raises(geowind.GeowindError, match=r"VestasV82_1\.65MW_82"):
        geowind.read_power_curve("Vestas V82")


def test_megawatts_are_not_taken_for_kilowatts(study, cli):
    edit_study(study, map={"turbine": {"rotor_diameter_m": 120, "rated_kw": 3}})
    cli("run", study, fails=["map.turbine", "kilowatts"])


def test_a_study_may_describe_its_curve_in_full(study):
    study.with_name("curve.txt").write_text("a~b\n3~0\n12~2000000\n25~2000000\n")
    keys = {"uri": "curve.txt", "delimiter": "~", "columns": {"speed": "a", "power": "b"}, "power_units": "W"}
    loaded = geowind.load_study(edit_study(study, map={"turbine": keys | {"units": "m/s"}}, heights=[80]))
    wind = geowind.predict_points(loaded, POINTS)
    assert (wind["annual_energy_80m"] / wind["capacity_factor_80m"]).tolist() == pytest.approx([2 * 8766] * 3, 1e-3)


def test_power_curves_from_files(tmp_path):
    points = "".join(f'<DataPoint WindSpeed="{w}" PowerOutput="{p}"/>' for w, p in ((3, 0), (5, 2e5), (30, 2e5)))
    tables = (
        f'<PerformanceTable AirDensity="{rho}"><StartStopStrategy LowSpeedCutIn="4" HighSpeedCutOut="25"/>'
        f"<DataTable>{points}</DataTable></PerformanceTable>"
        for rho in (1.0, 1.225)
    )
    (tmp_path / "a.wtg").write_text(f"<WindTurbineGenerator>{''.join(tables)}</WindTurbineGenerator>")
    (tmp_path / "a.csv").write_text("Wind speed (m/s),Power (MW)\n4,0.1\n5,0.2\n25,0.2\n")
    for name in ("a.wtg", "a.csv"):
        assert geowind.read_power_curve(tmp_path / name) == PowerCurve((4, 5, 25), (100, 200, 200))
    (tmp_path / "b.csv").write_text("speed,power\n4,1\n5,2\n")
    with pytest.raises(geowind.GeowindError, match=r"b\.csv.*power_kw"):
        geowind.read_power_curve(tmp_path / "b.csv")


@needs_shared
def test_real_turbine_files():
    rated = [geowind.read_power_curve(path).rated for path in sorted((SHARED / "formats/wasp").glob("*.wtg"))]
    assert rated == [1000, 2750, 3075]
