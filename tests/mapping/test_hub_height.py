"""The wind and the energy at hub height: the law, the masts and the atlas that inform it, and the air's density."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from affine import Affine
from scipy import stats

import geowind
from geowind.distributions import PowerCurve, Weibull, air_density

from hub_points import EVERYTHING, LAKE, POINTS, aloft
from world import edit_study, write_raster

QUICK = {
    "model": {"covariates": ["elevation", "distance_to_sea"]},
    "validation": {"folds": 3, "repeats": 1, "schemes": []},
}


def constant(study, name, value):
    write_raster(study.with_name(name), np.full((20, 20), value, "float32"), Affine(1, 0, -75, 0, -1, 55))
    return name


def exponent(found):
    return np.log10(found["mean_speed_100m"] / found["mean_speed"])


def covered_by(roughness):
    return {"uri": "cover.tif", "legend": dict.fromkeys((1, 15, 18), roughness)}


@pytest.fixture(scope="module")
def plain_model(finished, tmp_path_factory):
    """A model that does not see land cover, so that the cover can change under it."""
    return geowind.fit(geowind.load_study(finished, output=tmp_path_factory.mktemp("plain"), **QUICK)).model


def over(finished, plain_model, roughness, points=POINTS):
    study = geowind.load_study(finished, heights=[100], land_cover=covered_by(roughness), map=EVERYTHING)
    return geowind.predict_points(study, points, model=plain_model)


def test_over_level_farmland_it_is_justus_and_mikhails_law(finished, plain_model):
    shore = pd.DataFrame({"lon": [-62.4], "lat": [47.0]})  # the DEM is level there
    found = over(finished, plain_model, 0.05, shore).iloc[0]
    for level in ("q27.5", "q50", "q95"):
        speed = found[f"speed_{level}"]
        assert found[f"speed_{level}_100m"] == pytest.approx(speed * 10 ** (0.37 - 0.0881 * np.log(speed)), abs=0.02)
    assert found["weibull_shape_100m"] == pytest.approx(found["weibull_shape"] / (1 - 0.0881 * np.log(10)), rel=0.01)


def test_shear_is_least_over_water_and_greatest_over_forest(finished, plain_model):
    water, farmland, forest = (exponent(over(finished, plain_model, z0)) for z0 in (0.0002, 0.1, 0.9))
    assert water.tolist() == pytest.approx([0.11] * 3, abs=0.01)
    assert (farmland > water + 0.05).all()
    assert (forest > farmland + 0.03).all()
    assert exponent(aloft(finished, LAKE))[0] == pytest.approx(0.11, abs=0.01)


@pytest.mark.parametrize("as_formats_1_to_3", [False, True])
def test_a_crest_with_the_wind_of_a_plain_loses_shear_only_in_older_models(study, as_formats_1_to_3):
    edit_study(study, model="idw", validation=QUICK["validation"], land_cover=None, land_water=None)
    model = geowind.fit(study).model
    if as_formats_1_to_3:
        model = replace(model, model=replace(model.model, assumes_speed_up=True))
    lon = np.arange(-66, -62, 0.005)
    ridge = np.tile(400 * np.exp(-(((lon + 64.2) / 0.015) ** 2)), (400, 1)).astype("float32")
    found = {}
    for name, heights in (("crest", ridge), ("plain", 0 * ridge)):
        write_raster(study.with_name(f"{name}.tif"), heights, Affine(0.005, 0, -66, 0, -0.005, 48))
        source = {"uri": f"{name}.tif", "finest_cell": 1100}
        found[name] = geowind.predict_points(
            geowind.load_study(study, elevation=source, heights=[100]), POINTS[1:2], model=model
        )
    assert found["crest"]["mean_speed"].iloc[0] == found["plain"]["mean_speed"].iloc[0]
    if as_formats_1_to_3:
        assert 0.05 < exponent(found["crest"]).iloc[0] < exponent(found["plain"]).iloc[0] - 0.015
    else:
        assert exponent(found["crest"]).iloc[0] == exponent(found["plain"]).iloc[0]


def test_speed_rises_with_height_and_quantiles_never_cross_in_any_cell(study):
    heights = [2, 30, 100, 300]
    wind = geowind.make_map(edit_study(study, heights=heights, map=EVERYTHING), overwrite=True, resolution=4000).load()
    means = [wind["mean_speed_2m"], wind["mean_speed"], *(wind[f"mean_speed_{height}m"] for height in heights[1:])]
    assert np.nanmin(np.diff(means, axis=0)) > 0
    for height in heights:
        assert wind[f"speed_quantile_{height}m"].diff("probability").min() >= 0
        low, mean, high = (wind[f"mean_speed{end}_{height}m"] for end in ("_low", "", "_high"))
        assert (mean - low).min() > 0
        assert (high - mean).min() > 0


def test_the_interval_at_a_height_drops_the_shelter_of_a_mast_and_adds_the_error_of_the_law(finished):
    found = aloft(finished, map={"height_law": "power"})
    shelter = geowind.load_model(finished.parent / "out/model").model.calibrated().shelter
    root = found["mean_speed"] ** 0.5
    # The world's stations scatter by 3 %, which is 1.5 % of the root of their speed.
    assert shelter == pytest.approx(stats.norm.ppf(0.95) * 0.015 * root.mean(), rel=0.4)
    without_shelter = np.sqrt((found["mean_speed_high"] ** 0.5 - root) ** 2 - shelter**2)
    expected = np.hypot(2 * np.log1p(without_shelter / root), stats.norm.ppf(0.95) * 0.033 * np.log(10))
    np.testing.assert_allclose(np.log(found["mean_speed_high_100m"] / found["mean_speed_100m"]), expected, atol=0.003)


def test_a_study_keeps_its_layers_unless_it_asks_for_more(finished):
    found = geowind.predict_points(geowind.load_study(finished, heights=[100]), POINTS)
    names = {name.removesuffix("_100m") for name in found.filter(like="_100m")}
    assert names == {"mean_speed", "power_density", "weibull_scale", "capacity_factor"}


def test_an_atlas_with_a_height_draws_the_speed_towards_its_own(study):
    alone = aloft(study)
    atlas = {"atlas": {"uri": constant(study, "atlas.tif", 7), "height": 100}}
    drawn = aloft(study, extra_covariates=atlas)
    assert drawn["mean_speed"].equals(alone["mean_speed"])
    share = np.log(drawn["mean_speed_100m"] / alone["mean_speed_100m"]) / np.log(7 / alone["mean_speed_100m"])
    assert share.between(0.25, 0.42).all()


@pytest.mark.parametrize("kind", ["records", "means"])
@pytest.mark.parametrize("law", ["auto", "log"])
def test_masts_give_back_their_own_wind_at_their_own_height(study, cli, kind, law):
    """Every station is declared a mast at 80 m. A fixed profile down and the law up would miss by several percent."""
    measured = pd.read_csv(study.parent / "out/stations.csv", dtype={"station_id": str})
    measured[["station_id", "lon", "lat", "mean_speed"]].assign(height_m=80).to_csv(study.with_name("masts.csv"))
    stations = {"records": "hourly.parquet", "sites": "masts.csv"} if kind == "records" else {"summary": "masts.csv"}
    edit_study(
        study, stations=stations, heights=[80], map=EVERYTHING | {"height_law": law}, validation=QUICK["validation"]
    )
    table = geowind.fit(study).stations
    assert table["mean_speed"].tolist() == pytest.approx(measured["mean_speed"].tolist())
    assert set(table["height_m"]) == {80}
    found = geowind.predict_points(study, measured[["lon", "lat"]])
    assert (found["mean_speed_80m"] / measured["mean_speed"]).mean() == pytest.approx(1, abs=0.01)
    assert abs(geowind.station_results(study)["residual"].mean()) < 0.1
    if kind == "records":
        assert found["weibull_shape_80m"].mean() == pytest.approx(2, abs=0.06)
    edit_study(study, map={"height_law": "power"})
    said = cli("point", study, "--points", study.with_name("sites.csv"), "-o", study.with_name("p.csv")).err
    assert "`map.height_law`" in said


def test_net_energy_and_its_p90(finished):
    options = {"turbine": {"rotor_diameter_m": 120, "rated_kw": 3000}, "losses": 0.15, "year_to_year": 0.06}
    found = aloft(finished, map=options)
    np.testing.assert_allclose(found["net_energy_p50_100m"], 0.85 * found["capacity_factor_100m"] * 3 * 8766, rtol=1e-3)
    spread = np.hypot(np.log(found["mean_speed_100m"] / found["mean_speed_low_100m"]) / stats.norm.ppf(0.95), 0.06)
    poor = Weibull(
        found["weibull_scale_100m"] * np.exp(stats.norm.ppf(0.1) * spread),
        found["weibull_shape_100m"],
        found["calm_fraction"],
    )
    density = air_density(geowind.covariates_at(finished, POINTS, ["elevation"])["elevation"] + 100)
    np.testing.assert_allclose(
        found["net_energy_p90_100m"], 0.85 * PowerCurve.of_rotor(120, 3000).annual_energy(poor, density), rtol=0.03
    )


@pytest.mark.parametrize(("reading", "units"), [(-10, None), (263.15, None), (14, "°F")])
def test_cold_air_is_denser(study, reading, units):
    sea = pd.DataFrame({"lon": [-62.4], "lat": [47.0]})
    standard = aloft(study, sea)
    cold = aloft(study, sea, temperature={"uri": constant(study, "t.tif", reading), "units": units})
    assert (cold["power_density_100m"] / standard["power_density_100m"])[0] == pytest.approx(288.15 / 263.15, rel=1e-3)
    assert cold["mean_speed_100m"].equals(standard["mean_speed_100m"])


def test_a_temperature_outdates_the_map_but_not_the_model(study, cli):
    said = cli("run", edit_study(study, temperature=constant(study, "t.tif", 2))).err
    assert "model is up to date" in said
    assert "air temperature" in said
    cli("run", edit_study(study, temperature=constant(study, "t.tif", 95)), fails=["t.tif", "no mean air temperature"])
