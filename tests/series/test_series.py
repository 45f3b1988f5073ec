"""Each method of hourly series recovers a planted weather at new places."""

import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import signal, stats

import geowind
from geowind.series import measure_correlate_predict, read_reanalysis, score_series

from world import build_world, edit_study, height, true_scale

TIMES = pd.date_range("2020-01-01", periods=2400, freq="h")
POINTS = pd.DataFrame({"station_id": ["007", "b"], "lon": [-64.5, -63.0], "lat": [46.5, 47.5]})


def weather(seed):
    return signal.lfilter([0.44], [1, -0.9], np.random.default_rng(seed).normal(size=len(TIMES)))


COMMON = stats.weibull_min.ppf(stats.norm.cdf(weather(0)), 2)


def planted(lon, lat):
    """One weather over all, scaled by place, with an afternoon breeze on the high ground only."""
    return (
        COMMON
        * true_scale(lon, lat)
        * (1 + 0.5 * (height(lon, lat) > 300) * np.sin(TIMES.hour.to_numpy() * np.pi / 12))
    )


def era5():
    u = np.broadcast_to((5 * COMMON * (np.arange(len(TIMES)) % 500 > 2))[:, None, None], (len(TIMES), 5, 9))
    axes = {"valid_time": TIMES, "latitude": np.linspace(48, 46, 5), "longitude": np.linspace(-66, -62, 9)}
    return xr.Dataset({"u10": (list(axes), u), "v10": (list(axes), 0 * u), "t2m": (list(axes), 280 + u)}, axes)


@pytest.fixture(scope="module")
def concurrent(tmp_path_factory):
    study = build_world(tmp_path_factory.mktemp("series"), stations=40)
    rng = np.random.default_rng(0)
    parts = []
    for site in pd.read_csv(study.with_name("sites.csv"), dtype={"station_id": str}).itertuples():
        speed = (planted(site.lon, site.lat) * rng.lognormal(0, 0.05, len(TIMES))).round(2)
        part = pd.DataFrame({"station_id": site.station_id, "time_utc": TIMES, "wind_speed_ms": speed})
        parts.append(part[(rng.random(len(TIMES)) > 0.1) & (part.index != 100)])
    pd.concat(parts).to_parquet(study.with_name("hourly.parquet"))
    era5().to_netcdf(study.with_name("era5.nc"))
    stations = {"records": "hourly.parquet", "sites": "sites.csv", "min_hours": 100}
    model = {"covariates": ["elevation", "distance_to_sea", "relief_5000m"]}
    return edit_study(study, stations=stations, reanalysis="era5.nc", model=model)


def test_idw_equals_its_formula_around_gaps(concurrent, cli, tmp_path):
    from pyproj import Geod

    POINTS.to_csv(tmp_path / "p.csv", index=False)
    method = ["--method", "idw", "--neighbours", 4, "--power", 1.7]
    cli("series", concurrent, *method, "--points", tmp_path / "p.csv", "-o", tmp_path / "s.csv")
    series = pd.read_csv(tmp_path / "s.csv", dtype={"station_id": str}, parse_dates=["time_utc"])
    found = series.query("station_id == '007'")
    sites = pd.read_csv(concurrent.with_name("sites.csv"), dtype={"station_id": str})
    hours = pd.read_parquet(concurrent.with_name("hourly.parquet")).merge(sites)
    distances = Geod(ellps="WGS84").inv(hours["lon"], hours["lat"], 0 * hours["lon"] - 64.5, 0 * hours["lat"] + 46.5)[2]
    hours["weight"] = distances**-1.7
    hours["product"] = hours["weight"] * hours["wind_speed_ms"]
    nearest_four = hours.sort_values("weight").groupby("time_utc").tail(4)
    near = nearest_four.groupby("time_utc")
    np.testing.assert_allclose(found["wind_speed_ms"], near["product"].sum() / near["weight"].sum(), atol=2e-3)
    assert len(found) == len(TIMES) - 1
    assert str(found["time_utc"].dt.tz) == "UTC"


@pytest.mark.parametrize("method", ["default", "duration-curve", "lightgbm", "constant-factor", "quantile-mapping"])
def test_methods_recover_the_planted_wind(concurrent, method):
    found = geowind.predict_series(concurrent, POINTS, method)
    assert found["wind_speed_ms"].between(0, 60).all()
    for point in POINTS.itertuples():
        ours = found[found["station_id"] == point.station_id].set_index("time_utc")["wind_speed_ms"].tz_convert(None)
        scores = score_series(pd.Series(planted(point.lon, point.lat), TIMES), ours)
        assert scores["correlation"] > 0.75
        assert abs(scores["bias"]) < 0.5
        assert scores["hours"] >= len(TIMES) - 1


BY_STATIONS = ["default", "idw", "duration-curve", "lightgbm", "constant-factor", "quantile-mapping"]


def aloft(concurrent, folder, heights, **series):
    """The same records, as if measured at other heights."""
    sites = pd.read_csv(concurrent.with_name("sites.csv"), dtype=str)
    sites.assign(height_m=np.resize(heights, len(sites))).to_csv(folder / "sites.csv", index=False)
    stations = dict(geowind.load_study(concurrent).stations) | {"sites": folder / "sites.csv"}
    return geowind.load_study(concurrent, stations=stations, series=series)


@pytest.mark.parametrize("method", BY_STATIONS)
def test_every_method_gives_the_anemometers_height(concurrent, tmp_path, method):
    found = geowind.predict_series(aloft(concurrent, tmp_path, [80]), POINTS, method)
    measured = np.mean([planted(point.lon, point.lat).mean() for point in POINTS.itertuples()])
    assert found["wind_speed_ms"].mean() == pytest.approx(measured, rel=0.1)
    assert found.attrs["height_m"] == 80


def test_another_height_follows_the_studys_height_law(concurrent, tmp_path):
    def mean(method, heights, **series):
        study = aloft(concurrent, tmp_path, heights, **series)
        study = geowind.load_study(study, map={"height_law": {"exponent": 0.15}})
        return geowind.predict_series(study, POINTS, method)["wind_speed_ms"].mean()

    gain = 8**0.15
    low_gain = np.log(10 / 0.03) / np.log(3 / 0.03)
    assert mean("idw", [3], output_height=10) / mean("idw", [3]) == pytest.approx(low_gain, rel=0.01)
    assert mean("idw", [80]) / mean("idw", [80], output_height=10) == pytest.approx(gain, rel=1e-3)
    assert mean("reanalysis", [80]) / mean("reanalysis", [10]) == pytest.approx(gain, rel=1e-3)
    assert mean("idw", [10, 80]) == pytest.approx(mean("default", [10, 80]), rel=0.1)


@pytest.mark.parametrize("method", [*BY_STATIONS, "reanalysis"])
def test_every_method_keeps_to_the_season(concurrent, method):
    stations = dict(geowind.load_study(concurrent).stations) | {"season": "DJF"}
    found = geowind.predict_series(geowind.load_study(concurrent, stations=stations), POINTS[:1], method)
    local = found["time_utc"].dt.tz_convert("Etc/GMT+4")
    assert set(local.dt.month) == {12, 1, 2}
    assert len(found) > 1400
    assert found.attrs["months"] == "DJF"
    if method != "reanalysis":
        assert found["wind_speed_ms"].mean() == pytest.approx(planted(-64.5, 46.5)[: 60 * 24].mean(), rel=0.15)


@pytest.mark.parametrize("method", ["lstm", "transformer"])
def test_networks_carry_a_planted_signal_to_new_sites(concurrent, method):
    pytest.importorskip("torch")
    study = geowind.load_study(concurrent, series={"epochs": 6})
    new = pd.DataFrame({"lon": [-64.0, -64.35], "lat": 46.84})
    truth = np.concatenate([planted(lon, lat) for lon, lat in new.to_numpy()])
    ours, constant = (geowind.predict_series(study, new, name)["wind_speed_ms"] for name in (method, "constant-factor"))
    assert np.ptp(height(new["lon"], new["lat"])) > 200
    assert np.std(ours - truth) < 0.75 * np.std(constant - truth)
    saved = (study.output / f"series/{method}.safetensors").stat().st_mtime_ns
    assert geowind.predict_series(study, new, method)["wind_speed_ms"].equals(ours)
    assert (study.output / f"series/{method}.safetensors").stat().st_mtime_ns == saved


def test_without_pytorch_the_deep_methods_name_the_extra(concurrent, monkeypatch):
    monkeypatch.delitem(sys.modules, "geowind.series.deep", raising=False)
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(geowind.GeowindError, match=r"pip install '\.\[deep\]'"):
        geowind.predict_series(geowind.load_study(concurrent, elevation=None), POINTS, "lstm")


def test_a_held_out_station_reaches_neither_timing_nor_distribution(concurrent, tmp_path):
    hours = pd.read_parquet(concurrent.with_name("hourly.parquet")).query("station_id < '014'")
    means = []
    for factor in (1, 1.8):
        changed = hours.assign(wind_speed_ms=hours["wind_speed_ms"] * np.where(hours["station_id"] == "003", factor, 1))
        changed.to_parquet(tmp_path / "h.parquet")
        stations = {"records": tmp_path / "h.parquet", "sites": "sites.csv", "min_hours": 100, "checks": False}
        scores = geowind.validate_series(geowind.load_study(concurrent, stations=stations), ["default"]).set_index(
            "station_id"
        )
        means.append(scores["bias"]["003"] + changed.query("station_id == '003'")["wind_speed_ms"].mean())
    assert means[0] == pytest.approx(means[1], abs=1e-4)
    assert {"coast", "terrain", "skill"} <= set(scores)


def test_a_grid_equals_its_points(concurrent, tmp_path):
    from pyproj import Transformer

    cube = geowind.map_series(concurrent, tmp_path / "s.zarr", "duration-curve", bounds=(-64.6, 46.9, -64.4, 47))
    cell = cube["wind_speed_ms"][:, 2, 3]
    lon, lat = Transformer.from_crs(cube.rio.crs, 4326, always_xy=True).transform(cell.x.item(), cell.y.item())
    found = geowind.predict_series(concurrent, pd.DataFrame({"lon": [lon], "lat": [lat]}), "duration-curve")
    np.testing.assert_allclose(cell.dropna("time"), found["wind_speed_ms"], atol=0.005)


def test_an_atlas_sets_the_mean_and_reanalysis_quantiles_are_covariates(concurrent):
    study = geowind.load_study(
        concurrent, extra_covariates={"q": {"uri": "era5.nc", "quantile": 0.9}}, series={"atlas": "q"}
    )
    expected = float(era5()["u10"].quantile(0.9))
    np.testing.assert_allclose(geowind.covariates_at(study, POINTS, ["q"])["q"], expected, rtol=2e-3)
    assert geowind.predict_series(study, POINTS, "atlas")["wind_speed_ms"].mean() == pytest.approx(expected, rel=2e-3)


def test_typical_years_are_refused(concurrent, tmp_path):
    times = pd.date_range("2001", periods=8760, freq="h")
    times = [time.replace(year=1985 + 4 * (time.month % 5)) for time in times]
    pd.DataFrame({"station_id": "000", "time_utc": times, "wind_speed_ms": np.resize(COMMON, 8760)}).to_parquet(
        tmp_path / "t.parquet"
    )
    with pytest.raises(geowind.GeowindError, match="typical years"):
        geowind.predict_series(
            geowind.load_study(concurrent, stations={"records": tmp_path / "t.parquet", "sites": "sites.csv"}),
            POINTS,
            "idw",
        )


def test_every_era5_layout_gives_the_same_series(tmp_path):
    new = era5().isel(valid_time=slice(48))
    old = new.rename(valid_time="time").assign_coords(longitude=new.longitude % 360)
    split = xr.concat(
        [old.where(old.time < TIMES[20]), old.where(old.time >= TIMES[20])], pd.Index([1, 5], name="expver")
    )
    layouts = {"new": new.assign_coords(expver=("valid_time", ["0001"] * 48)), "old": old, "split": split}
    layouts |= {"part1": old.isel(time=slice(30)), "part2": old.isel(time=slice(25, None))}
    for name, data in layouts.items():
        data.to_netcdf(tmp_path / f"{name}.nc")
    for name in ("new", "old", "split", "part*"):
        found = read_reanalysis(tmp_path / f"{name}.nc", -64, 47)
        np.testing.assert_allclose(found["speed"], new["u10"][:, 0, 0], rtol=1e-6)
        assert found["direction"].iloc[5] == 270


@pytest.mark.parametrize("method", ["linear", "variance-ratio", "lightgbm"])
def test_mcp_recovers_a_relation_by_sector(method):
    reference = pd.DataFrame({"speed": 7 * COMMON, "direction": np.where(weather(1) > 0, 90.0, 270.0)}, TIMES)
    truth = reference["speed"] * np.where(reference["direction"] == 90, 1.3, 0.7) + 0.5
    errors = measure_correlate_predict(truth[:1000], reference, method) - truth
    assert errors.abs().mean() < (0.2 if method == "lightgbm" else 1e-9)


def test_a_code_for_a_missing_speed_is_not_scored():
    with pytest.raises(geowind.GeowindError, match=r"-999 m/s.*NaN"):
        score_series(pd.Series([2.0, -999, 4]), pd.Series([2.0, 3, 4]))


def test_scores_of_known_cases():
    times = pd.date_range("2001", "2004-12-31 23:00", freq="h")
    observed = pd.Series(
        np.linspace(0, 4, 101)[:-1].take(np.arange(len(times)), mode="wrap") * (times.year - 2000), times
    )
    same = score_series(observed, observed)
    shifted = score_series(observed[:8700], observed + 1, observed + 2)
    assert [same["overlap"], same["rmse"], same["yearly_variation_observed"]] == pytest.approx([1, 0, 0.4], abs=0.02)
    assert [shifted[name] for name in ("overlap", "bias", "quantile_mae", "skill", "overlap_low")] == pytest.approx(
        [0.75, 1, 1, 0.5, 0], abs=0.01
    )


def test_daily_means_are_not_taken_for_hours(concurrent, tmp_path, caplog):
    hours = pd.read_parquet(concurrent.with_name("hourly.parquet"))
    daily = hours.groupby(["station_id", hours["time_utc"].dt.floor("D")])["wind_speed_ms"].mean().reset_index()

    def series(records):
        records.to_parquet(tmp_path / "h.parquet")
        stations = {"records": tmp_path / "h.parquet", "sites": "sites.csv", "min_hours": 50}
        return geowind.predict_series(geowind.load_study(concurrent, stations=stations), POINTS, "idw")

    others = hours.query("station_id != '003'")
    assert series(pd.concat([others, daily.query("station_id == '003'")])).equals(series(others))
    assert "003 hold daily or longer means" in caplog.text
    with pytest.raises(geowind.GeowindError, match="this needs hours"):
        series(daily)
