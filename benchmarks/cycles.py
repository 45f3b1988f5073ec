"""Months and hours: at held-out stations, at Alberta's fleet, at two sites with an anemometer at 80 m, and in series.

Run `geowind fit` on benchmarks/canada/all.yaml first.
"""

import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import geowind
from geowind.countries.stations import BUILT_IN_STATIONS
from geowind.distributions.cycles import CYCLES, HOURS, MONTHS, solar_hours
from geowind.distributions.shear import FARMLAND_SHEAR
from geowind.distributions.stability import mixing_exponent, mixing_harmonics, response_of
from geowind.models.climate.cycles import Harmonics
from geowind.series.heights import Lifter

from series import quebec_study
from timing import CANADA, SHARED, print_table

ALL_STATIONS = CANADA.with_name("all.yaml")
HEADER = ["months: r", "RMS error", "no cycle", "hours: r", "RMS error", "no cycle"]
HALF_HOUR = pd.Timedelta("30min")


def indices(times: pd.Series, values: pd.Series, lon: float) -> list[np.ndarray]:
    """Give the index of each month and of each solar hour. `times` are the middles of the values' intervals."""
    utc = pd.DatetimeIndex(times).tz_localize(None)
    values = pd.Series(np.asarray(values, float))
    by_month = values.groupby(utc.month).mean().to_numpy()
    clock_hours = pd.DataFrame({"value": values, "solar": solar_hours(utc.to_numpy(), lon)}).groupby(utc.hour)
    by_clock_hour = clock_hours.agg({"value": "mean", "solar": "median"})
    by_hour = np.interp(np.arange(24) + 0.5, by_clock_hour["solar"], by_clock_hour["value"], period=24)
    return [MONTHS.normalised(by_month), HOURS.normalised(by_hour)]


def scores(observed: list[np.ndarray], predicted: list[np.ndarray]) -> list[str]:
    """Format the correlation, the RMS error, and that of no cycle at all, for each of some cycles."""
    cells = []
    for truth, ours in zip(observed, predicted, strict=True):
        errors = [np.sqrt(np.mean((truth - index) ** 2)) for index in (ours, 1)]
        cells += [f"{np.corrcoef(truth, ours)[0, 1]:.2f}", *(f"{error:.3f}" for error in errors)]
    return cells


def fleet_indices(study: Path, farms: pd.DataFrame) -> list[np.ndarray]:
    """Weight each farm's indices of energy at 80 m by its energy."""
    layers = geowind.predict_points(geowind.load_study(study, heights=[80]), farms)
    energy = layers["annual_energy_hub"] * farms["n_turbines"]
    by_cycle = [layers.filter(like=f"energy_index_by_{name}_80m") for name in CYCLES]
    return [np.average(table, axis=0, weights=energy) for table in by_cycle]


def alberta_rows() -> list[list[str]]:
    """Score the layers at Alberta's farms against the whole fleet's output."""
    farms = pd.read_csv(SHARED / "wind_farms/alberta_farms.csv")
    output = pd.read_parquet(SHARED / "wind_farms/alberta_hourly.parquet")
    lon = np.average(farms["lon"], weights=farms["n_turbines"] * farms["rated_kw"])
    observed = indices(output["time_utc"] + HALF_HOUR, output["wind_mw"] / output["capacity_mw"], lon)
    rows = [["Alberta's fleet, all.yaml", *scores(observed, fleet_indices(ALL_STATIONS, farms))]]
    with tempfile.TemporaryDirectory() as folder:
        built_in = geowind.write_sample(folder)
        geowind.fit(built_in)
        rows.append(["Alberta's fleet, the built-in study", *scores(observed, fleet_indices(built_in, farms))])
    return rows


def colorado_row() -> list[str]:
    """Score the layers of speed at 80 m against the mast below a canyon's mouth."""
    mast = pd.read_parquet(SHARED / "masts/nwtc/hourly_80m.parquet")
    place = pd.DataFrame({"lon": [-105.2348], "lat": [39.9107]})
    layers = geowind.predict_points(ALL_STATIONS, place)
    predicted = [layers.filter(like=f"speed_index_by_{name}_80m").to_numpy()[0] for name in CYCLES]
    observed = indices(mast["time_utc"], mast["wind_speed_ms"], place["lon"][0])
    return ["The mast in Colorado, speed", *scores(observed, predicted)]


def haute_borne_rows() -> list[list[str]]:
    """Score the law alone at the nacelles. No station is near, so two stand-ins give the cycle at 10 m."""
    folder = SHARED / "masts/la_haute_borne"
    lon, lat = 5.586, 48.452
    scada = pd.read_parquet(folder / "scada_10min.parquet")
    merra = pd.read_parquet(folder / "merra2_hourly.parquet")
    utc = pd.DatetimeIndex(merra["datetime"]).tz_localize(None)
    is_concurrent = utc.year.isin([2014, 2015])
    (mast,) = Lifter().masts(np.array([lon]), np.array([lat]))
    at_10m = np.hypot(merra["u_10"], merra["v_10"]).to_numpy()
    lifted = mast.carry(at_10m[is_concurrent], utc[is_concurrent].to_numpy(), 10, 80)
    observed = indices(scada["time_utc"], scada["Ws_avg"], lon)
    from_merra = indices(utc[is_concurrent], lifted, lon)

    stations = pd.read_csv(BUILT_IN_STATIONS)
    usual = stations[abs(stations["lat"] - lat) < 2.5][HOURS.columns].mean().to_numpy()
    at_10m = HOURS.harmonics(np.log(usual)[:, None])
    mixing = mixing_harmonics(HOURS, np.array([lat]))
    harmonics = Harmonics(HOURS, at_10m, mixing_exponent(response_of(at_10m, mixing), mixing))
    from_stations = harmonics.indices(80, FARMLAND_SHEAR.power(80))[:, 0]
    return [
        [
            "La Haute Borne, speed, from the stations of its latitude",
            "",
            "",
            "",
            *scores(observed[1:], [from_stations]),
        ],
        ["La Haute Borne, speed, from MERRA-2 at 10 m", *scores(observed, from_merra)],
    ]


def print_held_out() -> None:
    """Print the scores of the fit's own folds."""
    cycles = json.loads((geowind.load_study(ALL_STATIONS).output / "validation.json").read_text())["cycles"]
    rows = []
    for name, network in (("month", "ahccd"), ("hour", "eccc_hourly"), ("hour", "us_tmy3")):
        score = cycles[name]["networks"][network]
        errors = score["rmse"], score["idw"]["rmse"], score["no_cycle"]["rmse"]
        rows.append([f"by {name}, {network}", score["stations"], *(f"{error:.3f}" for error in errors)])
    print_table(["held out at 10 m", "stations", "RMS error", "inverse distance", "no cycle"], rows)


def print_series() -> None:
    """Compare series at 80 m with the map of the same stations, at three places in Québec."""
    places = pd.DataFrame({"lon": [-67.7, -70.9, -71.4], "lat": [48.6, 47.55, 46.2]})
    with tempfile.TemporaryDirectory() as folder:
        series = {"output_height": 80}
        study = geowind.load_study(quebec_study(), output=folder, heights=[80], map={"cycles": "hour"}, series=series)
        layers = geowind.predict_points(study, places, model=geowind.fit(study).model)
        hours = geowind.predict_series(study, places)
    rows = []
    for row, (_, one) in enumerate(hours.groupby("station_id")):
        _, by_hour = indices(one["time_utc"], one["wind_speed_ms"], places["lon"][row])
        mapped = layers.filter(like="speed_index_by_hour_80m").to_numpy()[row]
        ratio = one["wind_speed_ms"].mean() / layers["mean_speed_80m"][row]
        rows.append([f"{ratio:.3f}", f"{abs(by_hour - mapped).max():.3f}", f"{by_hour[14] / by_hour[22]:.2f}"])
    print_table(["series' mean over the map's", "largest difference in an hour's index", "14 h over 22 h"], rows)


if __name__ == "__main__":
    print_held_out()
    print_table(["", *HEADER], [*alberta_rows(), colorado_row(), *haute_borne_rows()])
    print_series()
