"""Dissimilarity follows its definition, and the interval covers new stations and widens where it should."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist, pdist

import geowind
from geowind.distributions import Weibull
from geowind.models.base import Features
from geowind.models.uncertainty.exposure import Exposure
from geowind.models.uncertainty.intervals import Dissimilarity, _nearest

from world import true_scale


def test_it_is_the_nearest_of_all_stations_whatever_the_neighbours():
    rng = np.random.default_rng(0)
    stations = rng.normal(size=(300, 19)).astype("float32")
    walk = stations[7] + rng.normal(0, 0.04, (3000, 19)).cumsum(0)
    places = np.vstack([walk, stations[:50], 1e4 * stations[:5]]).astype("float32")
    found = _nearest(places.T.copy(), stations)
    np.testing.assert_allclose(found, cdist(places, stations).min(1), rtol=1e-4, atol=5e-3)
    order = rng.permutation(len(places))  # among scattered places, no station can be passed over
    np.testing.assert_array_equal(_nearest(places[order].T.copy(), stations), found[order])


def test_the_interval_widens_at_the_kind_of_place_where_errors_are_larger():
    rng = np.random.default_rng(0)
    coast = rng.random(800) < 0.3
    relief = rng.uniform(0, 1000, 800)
    features = Features(("water_share_20000m", "relief_20000m"), np.array([0.5 * coast, relief], "float32"))
    misses = abs(rng.normal(0, np.where(coast, 0.4, 0.2)))
    widening = Exposure.fit(features, misses, np.ones(800)).widening(features)
    assert widening[coast].mean() / widening[~coast].mean() == pytest.approx(2, rel=0.15)
    assert widening[~coast].max() < 1.15


def test_dissimilarity_follows_its_definition():
    rng = np.random.default_rng(0)
    stations = rng.normal(3, 2, (5, 40)).astype("float32")
    places = rng.normal(3, 4, (5, 700)).astype("float32")
    ours = Dissimilarity.of(Features(tuple("abcde"), stations), {}).at(Features(tuple("abcde"), places))
    seen, new = ((values.T - stations.mean(1)) / stations.std(1) for values in (stations, places))
    np.testing.assert_allclose(ours, cdist(new, seen).min(1) / pdist(seen).mean(), rtol=1e-4)


def test_intervals_cover_new_stations_and_widen_with_dissimilarity(finished):
    rng = np.random.default_rng(7)
    new = pd.DataFrame({"lon": rng.uniform(-65.9, -62.7, 500), "lat": rng.uniform(46.1, 47.9, 500)})
    truth = 0.92 * Weibull(true_scale(new["lon"], new["lat"]) * rng.lognormal(0, 0.03, 500), 2).mean()
    found = geowind.predict_points(geowind.load_study(finished, map={"built_in_share": True}), new)
    assert 0.82 < np.mean((found["mean_speed_low"] <= truth) & (truth <= found["mean_speed_high"])) < 0.97
    found = found[found["built_in_share"] == 0]  # elsewhere, the built-in knowledge has a say in both
    assert len(found) > 350
    width = found["mean_speed_high"] ** 0.5 - found["mean_speed_low"] ** 0.5
    assert width.corr(found["dissimilarity"], method="spearman") > 0.9
    cutoff = json.loads((finished.parent / "out/validation.json").read_text())["dissimilarity_cutoff"]
    assert ((found["dissimilarity"] <= cutoff) == found["applicable"]).mean() > 0.99
