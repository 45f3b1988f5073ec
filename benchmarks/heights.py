"""The height laws against measured profiles, and the 100 m map against the Global Wind Atlas.

Run `geowind fit benchmarks/canada/study.yaml` first.
"""

import numpy as np
import pandas as pd
from pyproj import Transformer

import geowind
from geowind.distributions.height import log_law, power_law, roughness_exponent

from timing import CANADA, SHARED, print_table

MASTS = SHARED / "masts"


def predicted(low: float, high: float, roughness: float, forest: float) -> dict[str, float]:
    ln = np.log(np.array(roughness))
    return {
        "log": log_law(high, ln, forest) / log_law(low, ln, forest),
        "power": power_law(high, 1 / 7, low),
        "roughness": power_law(high, roughness_exponent(ln), low),
    }


def binned_moments(name: str) -> np.ndarray:
    """The mean speed and mean cube of a WAsP histogram with 1 m/s bins."""
    lines = (SHARED / "formats" / "wasp" / name).read_text(encoding="utf-8").splitlines()
    sectors, table = np.array(lines[3].split(), float), np.loadtxt(lines[4:])
    shares = table[:, 1:] / table[:, 1:].sum(0) @ sectors / sectors.sum()
    return np.array([shares @ (table[:, 0] - 0.5) ** power for power in (1, 3)])


# Name, the two heights, measured ratio of mean speeds, and roughness and forest share (model-labelled from the
# sites' descriptions: no land cover comes with them).
reference = pd.read_csv(MASTS / "askervein/RS-HT_TU03A_50m_tower.csv", header=1, index_col="DZ")["RS_SPEED"]
demo = pd.read_parquet(MASTS / "brightwind_demo/mast_10min.parquet")[["Spd40mN", "Spd80mN"]].dropna().mean()
coast = binned_moments("hoevsoere_100.tab") / binned_moments("hoevsoere_10.tab")
cases = [
    ("Høvsøre, coastal farmland", 10, 100, coast[0], 0.03, 0),
    ("Askervein reference tower, one run", 8, 49, reference[49] / reference[8], 0.03, 0),
    ("brightwind's demonstration mast (modified data)", 40, 80, demo.iloc[1] / demo.iloc[0], 0.03, 0),
]
towers = pd.read_parquet(MASTS / "perdigao/sonics_5min.parquet").groupby(["tower", "height_m"])["vh"].mean().unstack()
for top in (60, 100):
    ratios = (towers[top] / towers[10]).dropna()
    cases.append(
        (f"Perdigão, wooded ridges, median of {len(ratios)} towers, 42 hours", 10, top, ratios.median(), 0.3, 0.4)
    )
rows = [
    [
        name,
        f"{low} → {high}",
        float(ratio),
        *(f"{law / ratio - 1:+.0%}" for law in predicted(low, high, *cover).values()),
    ]
    for name, low, high, ratio, *cover in cases
]
print_table(["error of mean speed", "m", "measured ratio", "log", "power", "roughness"], rows)
print(
    f"Høvsøre: the 10 m distribution, scaled to the true mean, misses the cube by {coast[0] ** 3 / coast[1] - 1:+.0%}\n"
)

atlas = {f"atlas{height}": SHARED / "canada" / f"atlas_mean_{height}m.tif" for height in (50, 100)}
study = geowind.load_study(CANADA, extra_covariates=atlas)
coarse = geowind.load_study(study, map={"layers": ["mean_speed", "applicable"]})
wind = geowind.make_map(coarse, study.output / "coarse.zarr", resolution=40_000, overwrite=True)
cells = wind["applicable"].to_series().loc[lambda applicable: applicable == 1].index.to_frame(index=False)

lon, lat = Transformer.from_crs(wind.rio.crs, 4326, always_xy=True).transform(cells["x"], cells["y"])
points = pd.DataFrame({"lon": lon, "lat": lat})
known = geowind.covariates_at(study, points, ["atlas100", "forest_share_20000m"])
forest, rows = known["forest_share_20000m"] > 0.7, []
for law in ("log", "power", "roughness", {"atlas": {50: "atlas50", 100: "atlas100"}}):
    ours = geowind.predict_points(geowind.load_study(study, map={"height_law": law}), points)["mean_speed_100m"]
    miss = ours - known["atlas100"]
    scores = (
        miss.mean(),
        miss[forest].mean(),
        miss[~forest].mean(),
        (miss**2).mean() ** 0.5,
        ours.corr(known["atlas100"]),
    )
    rows.append([law if isinstance(law, str) else "atlas (50 and 100 m)", *map(float, scores)])
print_table(
    [f"less the atlas at {len(points)} applicable cells, m/s", "bias", "in forest", "elsewhere", "RMSE", "r"], rows
)
