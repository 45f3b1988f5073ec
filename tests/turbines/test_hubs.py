"""Each row of a table of points may have its own hub height and turbine."""

import pandas as pd
import pytest

import geowind
from geowind.turbines.hubs import total_energy

from hub_points import LAKE, POINTS, aloft


def test_each_row_has_its_own_hub_and_turbine(finished, tmp_path):
    (tmp_path / "curve.csv").write_text("wind_speed_ms,power_kw\n3,0\n12,2000\n25,2000\n")
    rows = POINTS.assign(hub_height_m=[80, 117.5, 80], turbine=["", "curve.csv", "iec3"])
    rows = rows.assign(rotor_diameter_m=[120, None, None], rated_kw=[3000, None, None])
    pd.concat([rows, POINTS[:1], LAKE.assign(lon=10, hub_height_m=80)]).to_csv(tmp_path / "p.csv", index=False)
    found = geowind.predict_points(finished, tmp_path / "p.csv")
    turbines = [{"rotor_diameter_m": 120, "rated_kw": 3000}, str(tmp_path / "curve.csv"), "iec3"]
    for row, (height, turbine) in enumerate(zip(rows["hub_height_m"], turbines, strict=True)):
        mapped = aloft(finished, heights=[height], map={"turbine": turbine})
        for name in ("mean_speed", "mean_speed_low", "weibull_shape", "capacity_factor", "annual_energy"):
            assert found[f"{name}_hub"][row] == mapped[f"{name}_{height:g}m"][row]
    assert found["mean_speed_hub"][3:].isna().all()
    assert found["mean_speed"][3] > 0


def test_a_turbine_column_may_hold_labels_and_an_unknown_name_gets_no_energy(finished, caplog):
    layout = POINTS.assign(hub_height_m=90)
    labelled = geowind.predict_points(finished, layout.assign(turbine=["T01", "T02", "T03"]))
    assert labelled["annual_energy_hub"].equals(geowind.predict_points(finished, layout)["annual_energy_hub"])
    misspelt = geowind.predict_points(finished, layout.assign(turbine=["iec1", "Vestsa V82", "iec1"]))
    assert misspelt["annual_energy_hub"].isna().tolist() == [False, True, False]
    assert "Vestsa V82" in caplog.text
    assert misspelt["mean_speed_hub"].notna().all()


@pytest.mark.parametrize(
    "columns",
    [
        {"HubHeight (ft)": 80 / 0.3048, "Rotor Diameter [m]": 90, "Rated power (MW)": 2, "Number of turbines": 30},
        {"t_hh": 80, "t_rd": 90, "t_cap": 2000, "turbine_count": 30},
        {"hub_height": "80 m", "diameter": "90 m", "rated_power": "2 MW", "n_turbines": 30},
    ],
)
def test_a_list_of_turbines_under_other_names_and_units(finished, columns, caplog):
    usual = {"hub_height_m": 80, "rotor_diameter_m": 90, "rated_kw": 2000, "n_turbines": 30}
    expected = total_energy(geowind.predict_points(finished, POINTS.assign(**usual)))
    assert expected[0] == 90
    assert total_energy(geowind.predict_points(finished, POINTS.assign(**columns))) == expected
    assert "WARNING" not in caplog.text


def test_a_preamble_may_give_the_hub_of_every_row(finished, tmp_path):
    (tmp_path / "p.csv").write_text("Hub height: 80 m\n" + POINTS.to_csv(index=False))
    expected = geowind.predict_points(finished, POINTS.assign(hub_height_m=80))["annual_energy_hub"]
    assert geowind.predict_points(finished, tmp_path / "p.csv")["annual_energy_hub"].equals(expected)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"rotor_diameter_m": 47, "rated_kw": 660}, "'rated_kw' may give the turbine, but is not used. Add the column"),
        ({"height": 80}, "'height' may give the hub's height"),
        ({"hub_height_m": [80, None, 80]}, "line 1: there is no hub height"),
        ({"hub_height_m": 80, "Model": "V90"}, "'Model' may give the turbine"),
        ({"hub_height_m": 80, "air_density": 1.1}, "'air_density' may give"),
        ({"hub_height_m": 30, "rotor_diameter_m": 90, "rated_kw": 2000}, "strike the ground"),
    ],
)
def test_what_a_list_of_turbines_says_in_vain_is_named(finished, caplog, columns, words):
    geowind.predict_points(finished, POINTS.assign(**columns))
    assert words in caplog.text


@pytest.mark.parametrize("count", [-3, 2.5])
def test_an_impossible_number_of_turbines_is_refused(finished, count):
    with pytest.raises(geowind.GeowindError, match="no number of turbines"):
        geowind.predict_points(finished, POINTS.assign(hub_height_m=80, n_turbines=count))
