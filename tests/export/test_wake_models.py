"""FLORIS, PyWake and windkit read the exports by sector, and find the energy and the directions that geowind has."""

import numpy as np
import pandas as pd
import pytest
import windkit
from pyproj import Transformer

import geowind
from geowind.distributions.energy import air_density
from geowind.export.wasp import mapped_tab

from samples import remedy
from valleys import GEOD, axis_of, valleys

VALLEY = valleys("yukon").loc[12]
TO_GRID = Transformer.from_crs(4326, 3979, always_xy=True)
X, Y = np.floor(np.array(TO_GRID.transform(VALLEY["lon"], VALLEY["lat"])) / 1000) * 1000 + 500  # a cell's centre


@pytest.fixture(scope="module")
def exported(channelled, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wake")
    geowind.export_map(channelled, folder, ["wrg", "wwc"])
    return folder


@pytest.fixture(scope="module")
def turbine(channelled, tmp_path_factory):
    """NREL's 5 MW turbine as FLORIS has it, the air's density at its hub, and geowind's own energy for it in Wh."""
    floris = pytest.importorskip("floris")
    model = floris.FlorisModel("defaults")
    model.set(layout_x=[0.0], layout_y=[0.0])
    table = model.core.farm.turbine_definitions[0]["power_thrust_table"]
    curve = pd.DataFrame({"wind_speed_ms": table["wind_speed"], "power_kw": table["power"]})
    path = tmp_path_factory.mktemp("curve") / "nrel.csv"
    curve.to_csv(path, index=False)
    lon, lat = TO_GRID.transform(X, Y, direction="INVERSE")
    place = pd.DataFrame({"lon": [lon], "lat": [lat], "hub_height_m": 90, "turbine": str(path)})
    ground = geowind.covariates_at(channelled, place, ["elevation"])["elevation"].item()
    own = geowind.predict_points(channelled, place)["annual_energy_hub"].item()
    return table, float(air_density(ground + 90)), 1e6 * own


def row_of_three(bearing):
    """Turbines 500 m apart on a line at a true bearing."""
    lon, lat, _ = GEOD.fwd([VALLEY["lon"]] * 3, [VALLEY["lat"]] * 3, [bearing] * 3, [-500, 0, 500])
    return TO_GRID.transform(lon, lat)


def test_floris_finds_geowinds_energy_and_most_wakes_along_the_valley(exported, turbine):
    floris = pytest.importorskip("floris")
    _, density, own = turbine
    rose = floris.WindRoseWRG(exported / "wind_90m.wrg", wd_step=10.0)
    model = floris.FlorisModel("defaults")

    def energy(x, y, wakes=True):
        model.set(layout_x=x, layout_y=y, wind_data=rose, wind_shear=0.0, air_density=density)
        model.run() if wakes else model.run_no_wake()
        return model.get_farm_AEP()

    assert energy([X], [Y]) == pytest.approx(own, rel=0.03)
    rows = [row_of_three(VALLEY["axis"] + aside) for aside in (0, 90)]
    along, across = (1 - energy(*row) / energy(*row, wakes=False) for row in rows)
    assert along > 3 * across > 0


@pytest.mark.parametrize("name", ["wind_climate.nc", "wind_90m.wrg"])
def test_pywake_finds_geowinds_energy_and_most_wakes_along_the_valley(exported, turbine, name):
    pytest.importorskip("py_wake")
    from py_wake.literature.noj import Jensen_1983
    from py_wake.site import XRSite
    from py_wake.wind_turbines import WindTurbine
    from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

    table, density, own = turbine
    speeds = np.array(table["wind_speed"]) * (1.225 / density) ** (1 / 3)
    machine = WindTurbine(
        "NREL", 126, 90, PowerCtTabular(speeds, table["power"], "kW", np.minimum(table["thrust_coefficient"], 1))
    )
    climate = windkit.read_wwc(exported / name, **({"crs": 3979} if name.endswith("wrg") else {}))
    climate = climate[["A", "k", "wdfreq"]]
    farm = Jensen_1983(XRSite.from_pwc(climate.assign(Speedup=1.0).load(), method_speedup="existing"), machine)
    bins = {"wd": np.arange(0, 360, 5), "ws": np.arange(0.5, 45)}
    assert 1e9 * farm([X], [Y], **bins).aep().sum().item() == pytest.approx(own, rel=0.03)
    results = [farm(*row_of_three(VALLEY["axis"] + aside), **bins) for aside in (0, 90)]
    along, across = (1 - one.aep().sum().item() / one.aep(with_wake_loss=False).sum().item() for one in results)
    assert along > 3 * across > 0


@pytest.mark.parametrize("crs", ["EPSG:3979", "EPSG:32608"])
def test_windkit_finds_the_valley_where_it_lies_on_each_grid(channelled, tmp_path, crs):
    geowind.export_map(channelled, tmp_path, ["wrg", "wwc"], crs=crs)
    lon, lat, _ = GEOD.fwd([VALLEY["lon"]] * 2, [VALLEY["lat"]] * 2, [VALLEY["axis"]] * 2, [0, 1000])
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)
    on_the_grid = np.degrees(np.arctan2(x[1] - x[0], y[1] - y[0])) % 180
    assert (abs(on_the_grid - VALLEY["axis"]) > 30) == (crs == "EPSG:3979")
    climate = windkit.read_wwc(tmp_path / "wind_climate.nc")
    assert climate["height"].values.tolist() == [10, 90]
    assert windkit.spatial.get_crs(climate) == crs
    for grid in (climate, windkit.read_wwc(tmp_path / "wind_90m.wrg", crs=crs)):
        cell = grid.sel(west_east=x[0], south_north=y[0], height=90, method="nearest")
        assert axis_of(cell["wdfreq"]) == pytest.approx(on_the_grid, abs=7)
        assert cell["wdfreq"].sum() == pytest.approx(1, abs=1e-6)


def test_windkit_reads_the_tab_of_any_point_at_any_height(channelled, tmp_path, cli):
    places = pd.DataFrame({"name": ["Site 1/a"], "lon": VALLEY["lon"], "lat": VALLEY["lat"]})
    places.to_csv(tmp_path / "p.csv", index=False)
    cli("export", channelled, "--format", "tab", "--points", tmp_path / "p.csv", "--height", 120, "-o", tmp_path)
    climate = windkit.read_bwc(tmp_path / "Site_1_a_120m.tab", crs=4326)
    own = geowind.predict_points(channelled, places.assign(hub_height_m=120))["mean_speed_hub"].item()
    assert windkit.mean_wind_speed(climate).item() == pytest.approx(own, rel=0.005)
    assert axis_of(climate["wdfreq"].squeeze()) == pytest.approx(VALLEY["axis"], abs=7)
    assert (climate["height"].item(), climate["south_north"].item()) == (120, VALLEY["lat"])


def test_an_export_by_sector_says_what_it_lacks(finished, channelled, tmp_path, cli):
    points = tmp_path / "p.csv"
    pd.DataFrame({"lon": [-120.0], "lat": [60.0]}).to_csv(points, index=False)
    cli("export", finished, "--format", "wwc", "-o", tmp_path, fails=["no sectors", "map.sectors"])
    cli("export", finished, "--format", "tab", "--points", points, "-o", tmp_path, fails=["needs sectors"])
    cli("export", channelled, "--format", "wwc", "--height", 50, "-o", tmp_path, fails=["Choose from 10, 90"])
    cli("export", channelled, "--format", "tab", "--points", points, "-o", tmp_path, fails=["p.csv", "no elevation"])


@pytest.mark.parametrize(("crs", "fault"), [("EPSG:2263", "US survey foot"), ("EPSG:3857", "times their true length")])
def test_a_resource_grid_is_in_true_metres(channelled, tmp_path, crs, fault):
    with pytest.raises(geowind.GeowindError, match=fault) as refusal:
        geowind.export_map(channelled, tmp_path, ["wrg"], crs=crs)
    assert not list(tmp_path.glob("*.wrg"))
    (path,) = geowind.export_map(channelled, tmp_path, ["wrg"], crs=remedy(str(refusal.value), "--crs")[1])
    assert len({len(line) for line in path.read_text().splitlines()[1:]}) == 1


def test_each_tab_is_at_its_own_hub_unless_a_height_is_given(channelled, tmp_path, caplog):
    station = geowind.station_results(channelled).geometry.to_crs(4326).iloc[0]
    points = pd.DataFrame({"name": ["low", "high"], "lon": station.x, "lat": station.y, "hub_height_m": [50, 140]})
    low, high = geowind.export_map(channelled, tmp_path / "own", ["tab"], points=points)
    assert [low.name, high.name] == ["low_50m.tab", "high_140m.tab"]
    _, stated = geowind.export_map(channelled, tmp_path / "stated", ["tab"], points=points, height=140)
    assert high.read_text() == stated.read_text()
    assert low.read_text().splitlines()[4:] != high.read_text().splitlines()[4:]
    assert "hub heights are not used" in caplog.text


def test_a_tab_has_fifty_bins_at_most_and_loses_no_hour():
    climate = np.array([[1 / 12], [14], [1.3]]).repeat(12, axis=1)
    bins = np.loadtxt(mapped_tab("gale", (0, 50, 100), climate, 0).splitlines()[4:])
    assert bins[:, 0].tolist() == list(range(1, 51))
    assert bins[:, 1:].sum(axis=0) == pytest.approx(1000, abs=0.1)
    assert bins[-1, 1] == pytest.approx(1000 * np.exp(-((49 / 14) ** 1.3)), abs=0.05)
