"""What the other networks add to the 122 hourly stations, on the same folds, and how much one station can move."""

from dataclasses import replace

import numpy as np

import geowind
from geowind.core.threads import in_threads
from geowind.covariates.names import evaluate, resolve
from geowind.models.base import Training
from geowind.models.fitting import fit_model
from geowind.models.recipes import Recipe
from geowind.models.training.features import encode
from geowind.models.training.groups import counted_once, random_folds, site_groups, splits
from geowind.rasters.projection import earth_centred, lonlat_of
from geowind.steps.fit import fold_plan, training_data
from geowind.validation.calibration import Calibration
from geowind.validation.crossval import hold_out
from geowind.validation.scores import errors

from timing import CANADA, print_table

FOLDS = 10
REPEATS = 3
HOURLY = "eccc_hourly"
AMERICAN = "us_tmy3"
KERNEL = "kernel_birnbaum_saunders"
RIDGE_HEIGHT = 60  # m above the mean of the 20 km around
RECIPE = Recipe()


def without_period(data: Training) -> Training:
    """Leave each station's wind in its own years, with no correction to the reference period."""
    table = data.stations.table.drop(columns="period_factor")
    return replace(data, stations=replace(data.stations, table=table))


def hourly_alone(data: Training, plan: list[np.ndarray]) -> np.ndarray:
    """Predict the mean speed at every station, (repeats, stations), from the hourly stations of the other folds."""
    data = without_period(data)
    mapped = np.empty((len(plan), len(data)))
    for repeat, folds in enumerate(plan):
        for training, held_out in splits(folds):
            hourly = training[data.stations.networks[training] == HOURLY]
            model = fit_model(data.take(hourly), RECIPE)
            mapped[repeat, held_out] = model.at(data.take(held_out)).moments[0]
    return mapped


def rmse(observed: np.ndarray, predicted: np.ndarray) -> float:
    """Give the root mean square error over arrays of any shape."""
    return errors(observed.ravel(), predicted.ravel())["rmse"]


def canadian_sites(data: Training, sites: np.ndarray) -> np.ndarray:
    """Mark one station at each Canadian site that has a measured mean."""
    networks = data.stations.networks
    chosen = data.stations.has_mean & (networks != AMERICAN)
    chosen[chosen] = counted_once(sites[chosen], networks[chosen])
    return chosen


def compare(data: Training, with_atlas: Training) -> None:
    """Print the errors and the coverage of the interval, when learning from the hourly stations and from all."""
    sites = site_groups(data.position)
    plan = [random_folds(sites, FOLDS, np.random.default_rng(seed)) for seed in range(REPEATS)]
    canadian = canadian_sites(data, sites)
    hourly = data.stations.networks == HOURLY
    observed = np.tile(data.stations.column("mean_speed"), (REPEATS, 1))
    alone = hourly_alone(data, plan)
    baselines = [rmse(observed[:, scored], alone[:, scored]) for scored in (canadian, hourly)]
    error_rows = [["the 122 alone", *(f"{baseline:.3f}" for baseline in baselines), "", "", ""]]
    coverage_rows = []
    for name, training in {"all": data, "all, no period": without_period(data), "all, atlas": with_atlas}.items():
        held = hold_out(training, RECIPE, plan, importance=True)
        row = [name]
        for scored, baseline in zip((canadian, hourly), baselines, strict=True):
            chosen = scored[held.rows]
            error = rmse(held.observed[chosen], held.mapped[chosen])
            row.append(f"{error:.3f} ({error / baseline:.3f})")
        in_own_years = held.where(canadian[held.rows]).scores((), every_network=True)
        at_hourly = held.where(hourly[held.rows]).scores([KERNEL])
        row.append(f"{in_own_years['mean_speed']['rmse']:.3f}")
        row.append(f"{at_hourly['mean_quantile_r2']:.3f}")
        row.append(f"{at_hourly['distributions'][KERNEL]['d']:.3f}")
        error_rows.append(row)

        inside = Calibration(fit_model(training, RECIPE), training, held).covered(held)
        coast = (training.stations.table["site_kind"] == "coast").to_numpy()
        has_mean = held.stations.has_mean[np.argsort(held.rows)][::REPEATS]
        groups = (canadian, canadian & coast, has_mean)
        coverage_rows.append([name, *(f"{inside[group[held.rows]].mean():.1%}" for group in groups)])
    header = [f"RMSE of the map at {canadian.sum()} Canadian sites", "at the 122", "in each one's years", "R²", "D"]
    print_table(["learnt from", *header], error_rows)
    print_table(["inside the interval", "Canadian sites", "their coasts", "every measured mean"], coverage_rows)


def in_spatial_folds(study: geowind.Study, data: Training) -> None:
    """Print the coverage of the interval at Canadian sites, in the study's own spatial folds."""
    plan = fold_plan(study, study.region(), data)
    calibration = Calibration(fit_model(data, RECIPE), data, hold_out(data, RECIPE, plan["random"], importance=True))
    held = hold_out(data, RECIPE, plan["spatial"])
    inside = calibration.covered(held)
    canadian = held.stations.networks != AMERICAN
    groups = {
        "hourly stations": held.stations.networks == HOURLY,
        "sites with a measured mean": held.one_per_site(canadian & held.stations.has_mean),
        "all sites, with the means that maxima imply": held.one_per_site(canadian),
    }
    rows = []
    for name, members in groups.items():
        windiest = members & (held.mapped > np.quantile(held.mapped[members], 0.8))
        rows.append([name, members.sum(), f"{inside[members].mean():.1%}", f"{inside[windiest].mean():.1%}"])
    print_table(["in spatial folds", "number", "inside the interval", "of the windiest fifth"], rows)


def ridge_cells(study: geowind.Study, data: Training) -> Training:
    """Sample places in Canada that lie on ridges."""
    region = study.region()
    lon, lat = lonlat_of(region.sample_positions(3000))
    covariates = resolve(study.model.covariates, region.landscape)
    values = region.landscape.at_points(lon, lat, lambda survey: evaluate(survey, covariates))
    features = encode(covariates, values)
    ridges = np.flatnonzero(features.rows(["difference_from_mean_20000m"])[0] > RIDGE_HEIGHT)
    return Training(data.stations, features.take(ridges), earth_centred(lon[ridges], lat[ridges]))


def influence(data: Training, ridges: Training) -> None:
    """Print how far the ridges' wind moves when one station goes: each on a ridge, the 20 windiest and 20 at random."""
    table = data.stations.table
    on_ridges = np.flatnonzero(table["site_kind"] == "ridge")
    windiest = np.argsort(-np.nan_to_num(data.stations.column("mean_speed")))[:20]
    drawn = np.random.default_rng(0).permutation(len(data))[:20]
    tried = np.unique([*on_ridges, *windiest, *drawn]).tolist()

    def mean_without(row: int | None) -> float:
        """Give the mean speed over the ridges, learnt without one station, or from all of them for None."""
        kept = np.array([other for other in range(len(data)) if other != row])
        model = fit_model(data.take(kept), RECIPE)
        return float(model.at(ridges).moments[0].mean())

    with_all = mean_without(None)
    changes = np.array(list(in_threads(mean_without, tried, "Removing stations"))) / with_all - 1
    largest = np.argsort(-abs(changes))[:3]
    rows = [[table["name"].iloc[tried[number]], f"{changes[number]:+.1%}"] for number in largest]
    print_table([f"removed, of {len(tried)} tried", f"change over {ridges.features.size} ridge cells"], rows)


def with_shuffled_targets(data: Training) -> None:
    """Print the score when the stations' winds are shuffled. Any skill would show a leak."""
    order = np.random.default_rng(0).permutation(len(data))
    shuffled = replace(data, stations=data.stations.take(order))
    folds = random_folds(site_groups(data.position), FOLDS, np.random.default_rng(0))
    scores = hold_out(shuffled, RECIPE, [folds]).scores((), every_network=True)
    print(f"Shuffled targets: R² {scores['mean_speed']['r2']:.3f}")


def main() -> None:
    """Run every comparison on all the stations."""
    study = geowind.load_study(CANADA.with_name("all.yaml"))
    atlas_study = geowind.load_study(CANADA.with_name("all_with_atlas.yaml"))
    data = training_data(study, study.region().landscape)
    compare(data, training_data(atlas_study, atlas_study.region().landscape))
    in_spatial_folds(study, data)
    influence(data, ridge_cells(study, data))
    with_shuffled_targets(data)


if __name__ == "__main__":
    main()
