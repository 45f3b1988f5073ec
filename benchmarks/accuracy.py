"""The default recipe beside the papers' on the 122 Canadian stations, with and without the atlas, and with shuffling."""

from dataclasses import replace

import numpy as np

import geowind
from geowind.models.recipes import RECIPES, Recipe
from geowind.study.fit import fold_plan, training_data
from geowind.validation.crossval import hold_out

from timing import CANADA, SHARED, print_table

grids = ("50m", "100m", "quarter_degree")
atlas = {f"atlas{number}": SHARED / "canada" / f"atlas_mean_{grid}.tif" for number, grid in enumerate(grids)}
study = geowind.load_study(CANADA, extra_covariates=atlas)
data = training_data(study, (region := study.region()).landscape)
plan = fold_plan(study, region, data)

rows = []
for name in ("default", "paper"):
    scores = hold_out(data, Recipe(recipe=name), plan["random"]).scores(())
    rows.append([name, scores["mean_speed"]["rmse"], scores["mean_quantile_r2"]])
print_table(["with the atlas grids", "RMSE of mean speed, m/s", "mean quantile R²"], rows)

shuffled = replace(data, stations=data.stations.take(np.random.default_rng(0).permutation(len(data))))
rows = [
    [name, hold_out(shuffled, Recipe(recipe=name), plan["random"][:1]).scores(())["mean_quantile_r2"]]
    for name in RECIPES
]
print_table(["shuffled targets", "mean quantile R²"], rows)
