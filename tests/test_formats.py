"""Files of each released format, made from the invented world. They must open for ever: never write them again."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
import rioxarray

import geowind

MEANS = {
    "applicable": 0.7478,
    "kernel_cdf": 0.7491,
    "mean_speed": 3.7775,
    "mean_speed_100m": 5.2487,
    "power_density": 75.5527,
    "speed_quantile": 5.2568,
}


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(Path(__file__).with_name("formats") / "v1", tmp_path / "v1")


@pytest.mark.parametrize("model", ["default", "wpm", "regression_kriging", "idw"])
def test_a_model_predicts_what_it_did(old, model):
    then = pd.read_csv(old / "points.csv").query("model == @model").drop(columns="model")
    now = geowind.predict_points(old, then[["lon", "lat"]], model=geowind.load_model(old / model / "model"))
    assert now[then.columns].to_numpy(float) == pytest.approx(then.to_numpy(), rel=0.003)


def test_a_store_opens_exports_and_resumes(old):
    store = old / "default/wind.zarr"
    assert {name: float(layer.mean()) for name, layer in geowind.open_map(store).items()} == pytest.approx(MEANS, 1e-4)
    geowind.export_map(old, old / "gis", ["geotiff"])
    exported = rioxarray.open_rasterio(old / "gis/geotiff/mean_speed.tif", mask_and_scale=True)
    assert float(exported.mean()) == pytest.approx(MEANS["mean_speed"], 1e-4)
    next((store / "progress").glob("[0-9]*")).unlink()
    assert float(geowind.make_map(old)["mean_speed"].mean()) == pytest.approx(MEANS["mean_speed"], 1e-3)


def test_a_study_with_its_catalog_and_station_table_fits(old):
    table = pd.read_csv(old / "stations.csv", dtype={"station_id": str})
    pd.testing.assert_frame_equal(geowind.fit(old).stations[table.columns], table, check_dtype=False)


def test_a_model_of_format_2_predicts_what_it_did_and_its_table_fits(old):
    """It has two networks, a reference period and a mast."""
    shutil.copytree(Path(__file__).with_name("formats") / "v2", old, dirs_exist_ok=True)
    then = pd.read_csv(old / "mixed_points.csv")
    now = geowind.predict_points(old / "mixed.yaml", then[["lon", "lat"]])
    assert now[then.columns].to_numpy(float) == pytest.approx(then.to_numpy(), rel=0.003)
    assert "1991 to 2010" in geowind.fit(old / "mixed.yaml").model.about["period"]


def test_a_model_of_the_first_release_keeps_its_height_law_until_it_is_refitted(old):
    def gain():
        found = geowind.predict_points(old, pd.read_csv(old / "points.csv")[["lon", "lat"]])
        return found["mean_speed_100m"] / found["mean_speed"]

    assert gain().to_numpy() == pytest.approx(10 ** (1 / 7), rel=0.003)
    geowind.fit(old)
    assert gain().min() > 1.5


def test_a_model_of_format_3_predicts_its_roses_and_extremes_and_its_table_fits(old):
    shutil.copytree(Path(__file__).with_name("formats") / "v3", old, dirs_exist_ok=True)
    then = pd.read_csv(old / "climate_points.csv")
    now = geowind.predict_points(old / "climate.yaml", then[["lon", "lat"]])
    assert now[then.columns].to_numpy(float) == pytest.approx(then.to_numpy(), rel=0.003, abs=2e-4)
    assert {"roses", "extremes"} <= set(geowind.fit(old / "climate.yaml").scores)


def test_models_of_formats_1_to_3_keep_their_intervals_and_their_applicability(old):
    formats = Path(__file__).with_name("formats")
    for version in ("v2", "v3"):
        shutil.copytree(formats / version, old, dirs_exist_ok=True)
    for study, then in pd.read_csv(formats / "intervals_of_1_to_3.csv").groupby("study"):
        layers = then.columns.drop(["lon", "lat", "study"]).tolist()
        now = geowind.predict_points(geowind.load_study(old / study, map={"layers": layers}, heights=[100]), then)
        assert now[layers].to_numpy(float) == pytest.approx(then[layers].to_numpy(), abs=0.006)


def test_a_model_of_format_4_keeps_its_own_knowledge_of_mountains(tmp_path):
    folder = shutil.copytree(Path(__file__).with_name("formats") / "v4", tmp_path / "v4")
    then = pd.read_csv(folder / "peaks_points.csv")
    now = geowind.predict_points(folder / "peaks.yaml", then[["lon", "lat"]])
    assert now[then.columns].to_numpy(float) == pytest.approx(then.to_numpy(), rel=0.003)
    assert "mountains" in geowind.fit(folder / "peaks.yaml").scores


def test_a_model_of_format_5_keeps_its_cycles_and_its_sea_and_its_table_fits(tmp_path):
    folder = shutil.copytree(Path(__file__).with_name("formats") / "v5", tmp_path / "v5")
    then = pd.read_csv(folder / "shore_points.csv")
    now = geowind.predict_points(folder / "shore.yaml", then[["lon", "lat"]])
    assert now[then.columns].to_numpy(float) == pytest.approx(then.to_numpy(), rel=0.003)
    assert {"cycles", "sea"} <= set(geowind.fit(folder / "shore.yaml").scores)
