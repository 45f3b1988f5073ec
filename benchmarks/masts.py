"""The flow model at Askervein and Parque Ficticio, and the mast variants at Big Southern Butte."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio

import geowind
from geowind.covariates.flow import speed_up
from geowind.covariates.landscape import Survey
from geowind.rasters.places import Points

from timing import SHARED, print_table

MASTS = SHARED / "masts"


def study_of(folder: Path, crs: str, **keys: object) -> geowind.Study:
    (folder / "study.yaml").write_text("version: 1")
    return geowind.load_study(folder, grid={"crs": crs, "resolution": 30}, **keys)


def modelled(folder: Path, contours: Path, crs: str, cell: int, x: np.ndarray, y: np.ndarray) -> Survey:
    study = study_of(folder, crs, elevation={"uri": contours, "crs": crs, "finest_cell": cell})
    return Survey(study.region().landscape, Points(np.asarray(x, float), np.asarray(y, float)))


def askervein(folder: Path) -> pd.DataFrame:
    """Line A at 10 m in run TU03-A, wind from 210°, against the reference tower's profile."""
    site = MASTS / "askervein"
    line = pd.read_csv(site / "ASW-ANE_TU03A_10m.csv", header=1).query("DIST > -100")
    profile = pd.read_csv(site / "RS-HT_TU03A_50m_tower.csv", header=1).dropna(subset="RS_SPEED")
    towers = pd.read_csv(site / "Askervein_devc_loc.csv", index_col="Name")[["Grid RefX", "Grid RefY"]]
    names = ["ASW85", "ASW UK 30 m tower", "ASW50", "ASW35", "ASW20", "ASW10", "HT Hill Top", "ANE10", "ANE20", "ANE40"]
    x, y = towers.loc[names].to_numpy().T - [[0], [800_000]]
    crs = "+proj=tmerc +x_0=75000 +y_0=23000 +datum=WGS84"  # the map's own metres
    survey = modelled(folder, site / "Askervein_Neutral_elevation-roughness.map", crs, 10, x, y)
    measured = line["SPEED"].to_numpy() / np.interp(np.log(10), np.log(profile["DZ"]), profile["RS_SPEED"]) - 1
    return pd.DataFrame(
        {"measured": measured, "model": speed_up(survey, 5000, 10, np.array([210]))[0].astype(float)}, 10 * line["DIST"]
    )


def parque_ficticio(folder: Path) -> list[list[object]]:
    rows = []
    for height in (30, 200):
        grids = []
        for sector in range(1, 13):
            with rasterio.open(
                MASTS / f"parque_ficticio/grids/Ridge area   Sector {sector}   Height {height}m   Orographic speed.grd"
            ) as grid:
                grids.append(grid.read(1, masked=True).ravel())
                x, y = grid.xy(*np.indices(grid.shape).reshape(2, -1))
        survey = modelled(folder, MASTS / "parque_ficticio/canela_terrain.map", "EPSG:32719", 25, x, y)
        theirs = np.ma.stack(grids)
        ours = 1 + speed_up(survey, 8000, height, np.arange(12) * 30)[~theirs.mask]
        miss = ours - theirs.compressed()
        rows.append(
            [
                height,
                *map(float, (miss.mean(), np.sqrt((miss**2).mean()), np.corrcoef(ours, theirs.compressed())[0, 1])),
            ]
        )
    return rows


def butte(folder: Path) -> geowind.Study:
    site = MASTS / "big_southern_butte"
    stations = {"records": {"uri": site / "wind_hourly.parquet", "units": "m/s"}, "min_hours": 1500}
    return study_of(folder, "EPSG:32612", stations=stations, elevation=site / "dem_big_butte.tif", masts={"height": 3})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        line = askervein(Path(name))
        print_table(
            ["m from the top", *line.index.astype(str)],
            [[key, *(f"{value:+.2f}" for value in line[key])] for key in line],
        )
        print_table(["ours less WAsP's speed-up factor, at m", "bias", "RMSE", "r"], parque_ficticio(Path(name)))
        start = time.perf_counter()
        tables = geowind.validate_masts(butte(Path(name)), Path(__file__).with_name("out") / "masts")
        errors = (
            tables["summary"]
            .pivot_table("mean_absolute_percent", ["variant", "kind"], "quantity", sort=False)
            .reset_index()
        )
        print_table(["variant", "kind", "mean speed, %", "power density, %"], errors.to_numpy().tolist())
        print(f"{len(tables['mast_to_mast'])} masts, the whole search: {time.perf_counter() - start:.0f} s")
