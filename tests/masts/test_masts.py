"""A site's map from a few masts recovers a planted wind."""

import numpy as np
import pandas as pd
import pytest
import rioxarray
from affine import Affine
from pyproj import Transformer

import geowind
from geowind.steps.masts import load_campaign

from world import FLAT, edit_study, flat_raster, write_raster, write_study

GRID = {"crs": FLAT, "resolution": 200}


def hills(x, y):
    return 500 + 40 * np.sin(x / 300) * np.cos(y / 400)


def planted(x, y):
    return 6 + (hills(x, y) - 500) / 20


def site(folder, count, level=planted, **changes):
    rng = np.random.default_rng(0)
    times = pd.date_range("2020-06", periods=600, freq="h")
    flat_raster(folder / "dem.tif", hills, cell=50)
    x, y = rng.uniform(-2000, 2000, (2, count))
    lon, lat = Transformer.from_crs(FLAT, 4326, always_xy=True).transform(x, y)
    weather = rng.weibull(2, 600) / 0.886
    direction = rng.uniform(0, 360, 600)
    hours = pd.DataFrame({"time": times, "dir_deg": direction})
    parts = [
        hours.assign(site=f"m{n}", lon=lon[n], lat=lat[n], speed_ms=weather * level(x[n], y[n]))[5 * n :]
        for n in range(count)
    ]
    pd.concat(parts).to_parquet(folder / "masts.parquet")
    return write_study(
        folder,
        stations={"records": "masts.parquet", "checks": False},
        elevation="dem.tif",
        grid=GRID,
        masts={"most_features": 2},
        **changes,
    )


def edit_records(folder, change):
    change(pd.read_parquet(folder / "masts.parquet")).to_parquet(folder / "masts.parquet")


def predicted(study, x, y):
    lon, lat = Transformer.from_crs(FLAT, 4326, always_xy=True).transform(x, y)
    return geowind.predict_from_masts(study, pd.DataFrame({"lon": lon, "lat": lat}))


@pytest.mark.parametrize("variant", ["gp", "knnc"])
def test_the_map_and_its_points_recover_the_planted_wind(tmp_path, cli, variant):
    study = edit_study(site(tmp_path, 25), masts={"variant": variant, "most_features": 2})
    cli("masts", study, "-o", tmp_path / "maps")
    mean = rioxarray.open_rasterio(tmp_path / "maps/mean_speed.tif", mask_and_scale=True)[0, 12:28, 12:28]
    x, y = (axis.ravel() for axis in np.meshgrid(mean.x, mean.y))
    assert np.corrcoef(mean.to_numpy().ravel(), planted(x, y))[0, 1] > 0.95
    lon, lat = Transformer.from_crs(FLAT, 4326, always_xy=True).transform(x, y)
    pd.DataFrame({"lon": lon, "lat": lat}).to_csv(tmp_path / "p.csv")
    cli("masts", study, "--points", tmp_path / "p.csv", "-o", tmp_path / "at.csv")
    found = pd.read_csv(tmp_path / "at.csv")
    np.testing.assert_allclose(found["mean_speed"], mean.to_numpy().ravel(), rtol=1e-6)
    assert (found["power_density"] / found["mean_speed"] ** 3).mean() == pytest.approx(1.167 / 2 * 1.91, rel=0.1)


def test_the_default_learns_which_slopes_are_sheltered(tmp_path):
    """In a west wind the slopes that face east are calm. Only the direction tells them from those that face west."""

    def sheltered(x, y):
        return 6 + 2 * np.cos(x / 300) * np.cos(y / 400)

    study = site(tmp_path, 25, sheltered)
    x, y = np.random.default_rng(1).uniform(-2000, 2000, (2, 200))
    edit_records(tmp_path, lambda records: records.assign(dir_deg=270.0))
    with_direction = predicted(study, x, y)["mean_speed"] - sheltered(x, y)
    edit_records(tmp_path, lambda records: records.drop(columns="dir_deg"))
    without = predicted(study, x, y)["mean_speed"] - sheltered(x, y)
    assert with_direction.abs().mean() < 0.3
    assert with_direction.abs().mean() < 0.5 * without.abs().mean()


def test_the_lee_can_be_turned_off(tmp_path):
    """The feet of a steep ridge are alike in linear flow, whereas the lee slows the downwind one."""
    study = site(tmp_path, 3, lambda x, y: 6)
    flat_raster(tmp_path / "dem.tif", lambda x, y: 100 * np.exp(-((x / 200) ** 2)), cell=50)
    edit_records(tmp_path, lambda records: records.assign(dir_deg=270.0))
    ratios = {}
    for lee in (True, False):
        edit_study(study, masts={"variant": "flow", "lee": lee})
        upwind, downwind = predicted(study, [-400, 400], [0, 0])["mean_speed"]
        ratios[lee] = downwind / upwind
    assert ratios[False] == pytest.approx(1, abs=0.02)
    assert ratios[True] < 0.6


def test_the_default_learns_a_shear_that_the_flow_model_lacks(tmp_path):
    """The exponent is 0.3, where the logarithmic profile would give 0.14 and so be 20 % off at each height."""
    study = site(tmp_path, 10)
    low = pd.read_parquet(tmp_path / "masts.parquet").assign(height_m=10)
    high = low.assign(site=low["site"] + "top", height_m=80, speed_ms=low["speed_ms"] * 8**0.3)
    pd.concat([low, high]).to_parquet(tmp_path / "masts.parquet")
    x, y = np.random.default_rng(1).uniform(-2000, 2000, (2, 50))
    for height in (10, 80):
        found = predicted(edit_study(study, masts={"height": height}), x, y)["mean_speed"]
        assert np.abs(found / (planted(x, y) * (height / 10) ** 0.3) - 1).mean() < 0.06


def test_a_map_above_the_masts_follows_the_studys_height_law(tmp_path):
    study = site(tmp_path, 10)
    pd.read_parquet(tmp_path / "masts.parquet").assign(height_m=40).to_parquet(tmp_path / "masts.parquet")
    x, y = np.random.default_rng(1).uniform(-2000, 2000, (2, 20))

    def speeds(exponent):
        keys = {"masts": {"height": 100}, "map": {"height_law": {"exponent": exponent}}}
        return predicted(edit_study(study, **keys), x, y)["mean_speed"].to_numpy()

    assert speeds(0.3) / speeds(0.1) == pytest.approx(2.5**0.2, rel=0.005)


def test_a_point_does_not_depend_on_the_others(tmp_path):
    campaign = load_campaign(geowind.load_study(site(tmp_path, 12)))[0]
    model = campaign.model(np.arange(7))
    together = model.predict(campaign.masts, "gp", "power_density")
    alone = [model.predict(campaign.masts.take(np.array([mast])), "gp", "power_density")[0] for mast in range(12)]
    np.testing.assert_array_equal(together, alone)


def test_a_mast_left_out_takes_no_part_in_its_prediction(tmp_path, cli):
    study = site(tmp_path, 12)
    cli("masts", study, "--validate", "-o", tmp_path / "v")
    before = pd.read_csv(tmp_path / "v/cross_prediction.csv")
    records = pd.read_parquet(tmp_path / "masts.parquet")
    records.assign(speed_ms=records["speed_ms"] * np.where(records["site"] == "m3", 1.5, 1)).to_parquet(
        tmp_path / "masts.parquet"
    )
    after = geowind.validate_masts(study)["cross_prediction"]
    same = np.isclose(before["predicted"], after["predicted"], rtol=1e-9)[before["station_id"] == "m3"]
    left_out = before.query("station_id == 'm3'")["kind"] == "left out"
    assert same[left_out].all()
    assert not same[~left_out].all()
    errors = (
        before.query("quantity == 'mean_speed'").groupby("variant")["error_percent"].agg(lambda one: one.abs().mean())
    )
    assert errors["knn0"] < errors["knnc"] < 0.6 * errors["idw"]
    assert (tmp_path / "v/cross_prediction.png").exists()
    assert errors["gp"] < 0.6 * errors["idw"]


def test_wasp_grids_replace_the_flow_model(tmp_path):
    study = site(tmp_path, 4, lambda x, y: 5 * (1 + x / 1e4))
    for sector in range(1, 5):
        values = np.tile(1 + (np.arange(80) * 100 - 3950) / 1e4, (80, 1)).astype("float32")
        write_raster(tmp_path / "g.tif", values, Affine(100, 0, -4000, 0, -100, 4000), FLAT)
        rioxarray.open_rasterio(tmp_path / "g.tif").rio.to_raster(
            tmp_path / f"Sector {sector} Height 10m speed.grd", driver="GSAG"
        )
    edit_study(study, masts={"speedup_grids": {"uri": "*speed.grd", "crs": FLAT}})
    summary = geowind.validate_masts(study)["summary"]
    assert summary.query("variant == 'flow'")["worst_percent"].max() < 0.01


def test_two_masts_identical_features_several_heights_and_no_common_period(tmp_path, cli):
    study = site(tmp_path, 2, lambda x, y: 6)
    flat_raster(tmp_path / "dem.tif", lambda x, y: 0 * x, cell=50)
    assert geowind.validate_masts(study)["summary"]["worst_percent"].max() < 0.01
    study = site(tmp_path, 5, lambda x, y: 6)
    flat_raster(tmp_path / "dem.tif", lambda x, y: 0 * x, cell=50)
    low = pd.read_parquet(tmp_path / "masts.parquet").assign(height_m=10)
    high = low.assign(
        site=low["site"] + "top", height_m=80, speed_ms=low["speed_ms"] * np.log1p(80 / 0.03) / np.log1p(10 / 0.03)
    )
    pd.concat([low, high]).to_parquet(tmp_path / "masts.parquet")
    assert geowind.validate_masts(study)["summary"].query("variant in ('gp', 'knnc')")["worst_percent"].max() < 0.01
    low.assign(time=low["time"] + pd.to_timedelta(99 * (low["site"] == "m1"), "D")).to_parquet(
        tmp_path / "masts.parquet"
    )
    cli("masts", study, fails=["m1 have no common period"])
