"""The layers by month and by hour recover planted cycles, and the height law turns the hours over at a hub."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import geowind
from geowind.distributions import PiecewiseWeibull, PowerCurve
from geowind.distributions.cycles import HOURS
from geowind.distributions.levels import PROBABILITIES
from geowind.distributions.stability import mixing

from seasons import MONTH_ANGLES, TIMES, build_seasons, hour_index, month_index, shared_weather, write_bands
from world import load_map

POINTS = pd.DataFrame({"station_id": ["west", "east"], "lon": [-65.6, -63.2], "lat": [46.4, 47.4]})


def indices(table, name):
    return table.filter(regex=rf"^{name}_\d+$").to_numpy()


def by_solar_hour(speed, lon):
    hours = pd.Series(np.asarray(speed)).groupby(np.floor((TIMES.hour + lon / 15) % 24)).mean()
    return (hours / hours.mean()).to_numpy()


def test_the_planted_cycles_are_recovered_at_new_places(seasonal):
    found = geowind.predict_points(seasonal, POINTS)
    for row, lon in enumerate(POINTS["lon"]):
        assert indices(found, "speed_index_by_month")[row] == pytest.approx(month_index(lon), abs=0.02)
        assert indices(found, "speed_index_by_hour")[row] == pytest.approx(hour_index(np.arange(24) + 0.5), abs=0.025)
    scores = json.loads((seasonal.parent / "out/validation.json").read_text())["cycles"]
    for name in ("month", "hour"):
        assert scores[name]["rmse"] < 0.2 * scores[name]["no_cycle"]["rmse"]


def test_every_cycle_averages_to_one_in_every_cell_and_equals_its_point(seasonal, tmp_path):
    layers = load_map(seasonal.parent / "out/wind.zarr")
    names = [name for name in layers if "_index_by_" in name]
    assert len(names) == 6
    days = pd.date_range("2021", "2024-12-31").month.value_counts().sort_index().to_numpy()
    for name in names:
        means = np.average(layers[name], axis=0, weights=days if "month" in name else None)
        assert np.nanmax(abs(means - 1)) < 1e-3
    geowind.make_map(seasonal, tmp_path / "small.zarr", tile_size=37)
    assert load_map(tmp_path / "small.zarr")[names].equals(layers[names])


def test_a_hub_peaks_at_night_and_gains_in_winter(seasonal):
    study = geowind.load_study(seasonal, heights=[20, 50, 120])
    found = geowind.predict_points(study, POINTS[:1])
    hours = [indices(found, f"speed_index_by_hour{suffix}")[0] for suffix in ("", "_20m", "_50m", "_120m")]
    noon_over_midnight = [index[12] / index[0] for index in hours]
    assert (np.diff(noon_over_midnight) < -0.05).all()
    assert noon_over_midnight[-1] < 0.97
    assert 6 <= hours[-1].argmin() <= 10
    low, high = (indices(found, f"speed_index_by_month{suffix}")[0] for suffix in ("", "_120m"))
    assert high[0] / high[6] > 1.03 * low[0] / low[6]


def test_the_sun_mixes_by_day_and_in_each_hemispheres_summer():
    june, december = np.array(172 / 365), np.array(355 / 365)
    assert mixing(45, june, np.array([0, 13])) == pytest.approx([0, 1], abs=0.01)
    assert mixing(80, december, np.arange(24)).max() == 0
    assert mixing(-80, december, np.arange(24)).min() > 0.5


def test_the_index_of_energy_equals_the_integral_of_the_power_curve(seasonal):
    study = geowind.load_study(seasonal, map={"cycles": "month", "at_heights": ["quantiles"]})
    found = geowind.predict_points(study, POINTS[:1])
    quantiles = found.filter(regex=r"^speed_q.*_80m$").to_numpy()[0]
    speeds = PiecewiseWeibull(quantiles, PROBABILITIES, 0).quantile((np.arange(20000) + 0.5) / 20000)
    curve = PowerCurve.generic("iec2")
    scaled = np.outer(indices(found, "speed_index_by_month_80m")[0], speeds)
    output = np.interp(scaled, curve.speeds, curve.kilowatts, left=0, right=0).mean(axis=1)
    assert indices(found, "energy_index_by_month_80m")[0] == pytest.approx(output / output.mean(), abs=0.015)


@pytest.mark.parametrize("year_first", [False, True])
def test_cold_months_give_more_energy_and_the_year_has_their_mean(seasonal, tmp_path, year_first):
    celsius = 5 - 15 * np.cos(MONTH_ANGLES)
    bands = [5, *celsius] if year_first else celsius
    monthly = write_bands(tmp_path / "months.tif", lambda lon, lat: np.reshape(bands, (-1, 1, 1)))
    annual = write_bands(tmp_path / "year.tif", lambda lon, lat: np.full((1, 1, 1), 5.0))
    ours, plain = (
        geowind.predict_points(geowind.load_study(seasonal, temperature=path), POINTS) for path in (monthly, annual)
    )
    assert ours["power_density_80m"].to_numpy() == pytest.approx(plain["power_density_80m"], rel=1e-3)
    gain = indices(ours, "energy_index_by_month_80m") / indices(plain, "energy_index_by_month_80m")
    denser = 293.15 / 263.15  # January's air over July's; output rises a little more slowly than density
    assert (denser**0.3 < gain[:, 0] / gain[:, 6]).all()
    assert (gain[:, 0] / gain[:, 6] < denser).all()


def test_a_study_is_told_of_the_cycle_that_its_stations_lack(seasonal, tmp_path, caplog):
    table = pd.read_csv(seasonal.parent / "out/stations.csv", dtype={"station_id": str})
    table.drop(columns=HOURS.columns).to_csv(tmp_path / "months.csv", index=False)
    study = geowind.load_study(seasonal, stations={"summary": tmp_path / "months.csv"}, output=tmp_path / "out")
    geowind.fit(study)
    assert "no cycle by hour" in caplog.text
    assert "no cycle by month" not in caplog.text
    found = geowind.predict_points(study, POINTS)
    assert "energy_index_by_month_80m_1" in found
    assert not any("by_hour" in name for name in found)


def test_masts_give_the_map_their_own_cycles_at_their_height(tmp_path):
    study = build_seasons(tmp_path, model={"recipe": "idw"})
    sites = pd.read_csv(tmp_path / "sites.csv", dtype={"station_id": str})
    sites.assign(height_m=80).to_csv(tmp_path / "sites.csv", index=False)
    geowind.fit(study)
    found = geowind.predict_points(study, POINTS[:1])
    assert indices(found, "speed_index_by_hour_80m")[0] == pytest.approx(hour_index(np.arange(24) + 0.5), abs=0.04)
    assert indices(found, "speed_index_by_month_80m")[0] == pytest.approx(month_index(-65.6), abs=0.03)


def test_areas_and_the_report_take_the_cycles(seasonal, cli, tmp_path):
    import geopandas as gpd
    import shapely

    gpd.GeoDataFrame({"name": ["west"]}, geometry=[shapely.box(-65.7, 46.3, -65.5, 46.5)], crs=4326).to_file(
        tmp_path / "a.geojson"
    )
    options = ["--polygons", tmp_path / "a.geojson", "--layer", "speed_index_by_month_1", "-o", tmp_path / "a.csv"]
    cli("areas", seasonal, *options)
    assert pd.read_csv(tmp_path / "a.csv")["mean"][0] == pytest.approx(month_index(-65.6)[0], abs=0.02)
    assert "energy_index_by_hour_80m_23" in (seasonal.parent / "out/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("method", ["default", "idw"])
def test_a_series_at_80_m_has_the_maps_mean_distribution_and_hours(seasonal, method):
    mapped = geowind.predict_points(
        geowind.load_study(seasonal, map={"cycles": "hour", "at_heights": ["quantiles"]}), POINTS
    )
    study = geowind.load_study(seasonal, series={"output_height": 80})
    series = geowind.predict_series(study, POINTS, method)
    at_10m = geowind.predict_series(seasonal, POINTS, method)
    for row, (name, lon) in enumerate(zip(POINTS["station_id"], POINTS["lon"], strict=True)):
        speed = series.loc[series["station_id"] == name, "wind_speed_ms"]
        low = at_10m.loc[at_10m["station_id"] == name, "wind_speed_ms"]
        hours = indices(mapped, "speed_index_by_hour_80m")[row]
        assert by_solar_hour(speed, lon) == pytest.approx(hours, abs=0.015 if method == "default" else 0.035)
        assert by_solar_hour(low, lon)[13] > 1.2
        assert stats.spearmanr(speed, shared_weather()).statistic > 0.9
        if method == "default":
            assert speed.mean() == pytest.approx(mapped["mean_speed_80m"][row], rel=0.03)
            assert speed.quantile([0.2, 0.95]).tolist() == pytest.approx(
                mapped[["speed_q20_80m", "speed_q95_80m"]].iloc[row], rel=0.01
            )
        else:
            gain = mapped["mean_speed_80m"][row] / mapped["mean_speed"][row]
            assert speed.mean() / low.mean() == pytest.approx(gain, rel=0.1)


FARMS = POINTS.assign(hub_height_m=[60, 120], rotor_diameter_m=[80, 136], rated_kw=[2000, 4200], n_turbines=[10, 3])


def test_hourly_power_adds_up_to_the_energy_of_each_hub(seasonal, cli, tmp_path):
    study = geowind.load_study(seasonal, map={"losses": 0.1})
    power = geowind.predict_power(study, FARMS)
    expected = geowind.predict_points(study, FARMS)["net_energy_p50_hub"] * FARMS["n_turbines"]
    assert power.columns.tolist() == ["west", "east", "total"]
    assert (8766 * power.mean()).tolist() == pytest.approx([*expected, expected.sum()], rel=0.01)
    assert power.index.equals(TIMES.tz_localize(None))

    FARMS.to_csv(tmp_path / "farms.csv", index=False)
    for name in ("p.csv", "p.parquet"):
        cli(
            "series",
            seasonal,
            "--points",
            tmp_path / "farms.csv",
            "--per-unit",
            "--method",
            "idw",
            "-o",
            tmp_path / name,
        )
    from_csv = pd.read_csv(tmp_path / "p.csv", index_col=0, parse_dates=True)
    pd.testing.assert_frame_equal(from_csv, pd.read_parquet(tmp_path / "p.parquet"), check_index_type=False)
    assert from_csv.max().tolist() == pytest.approx([1, 1, 1], abs=1e-3)
    assert from_csv["total"].to_numpy() == pytest.approx(
        from_csv[["west", "east"]] @ [20 / 32.6, 12.6 / 32.6], abs=1e-5
    )


@pytest.mark.parametrize(
    ("farms", "words"),
    [
        (POINTS, "hub_height_m"),
        (FARMS.assign(hub_height_m=[80, np.nan]), "height of each hub"),
        (FARMS.assign(station_id=["total", "b"]), "Rename it"),
        (FARMS.assign(n_turbines=[1, -2]), "no number of turbines"),
    ],
)
def test_power_refuses_a_fleet_that_is_not_whole(seasonal, farms, words):
    with pytest.raises(geowind.GeowindError, match=words):
        geowind.predict_power(seasonal, farms)
