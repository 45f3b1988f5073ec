"""`geowind fit`: training and validating the model."""

import math
from collections.abc import Mapping
from typing import Any

import geowind
from geowind.cli import notices, options


def command(study: options.StudyFile, verbose: options.Verbose = False) -> None:
    """Train, validate and save the model."""
    if verbose:
        notices.show_details()
    scores = geowind.fit(study).scores
    _print_schemes(scores)
    _print_climate(scores)
    _print_networks(scores)


def _print_schemes(scores: Mapping[str, Any]) -> None:
    for scheme in ("random", "spatial", "holdout"):
        if scheme in scores:
            r2 = scores[scheme]["mean_quantile_r2"]
            rmse = scores[scheme]["mean_speed"]["rmse"]
            of_quantiles = "" if r2 is None or math.isnan(r2) else f"mean quantile R² {r2:.3f}, "
            print(f"Held-out stations, {scheme}: {of_quantiles}RMSE of mean speed {rmse:.3f} m/s")


def _print_climate(scores: Mapping[str, Any]) -> None:
    roses = scores.get("roses")
    if roses:
        print(f"Roses: overlap {roses['overlap']:.3f}, and {roses['idw']['overlap']:.3f} by inverse distance")
    extremes = scores.get("extremes", {})
    for period, score in extremes.get("return_periods", {}).items():
        print(f"{period}-year speed: RMSE {score['rmse']:.2f} m/s, and {score['idw']['rmse']:.2f} by inverse distance")
    for name, score in scores.get("cycles", {}).items():
        print(f"Index by {name}: RMSE {score['rmse']:.3f}, and {score['idw']['rmse']:.3f} by inverse distance")
    if sea := scores.get("sea"):
        print(f"Stations on water, each held out: {sea['stations']}, with an RMSE of {sea['rmse']:.2f} m/s")


def _print_networks(scores: Mapping[str, Any]) -> None:
    for name, network in scores.get("networks", {}).items():
        held_out = scores["random"]["by_network"][name]
        rmse = held_out["mean_speed"]["rmse"]
        offset = "the reference" if network["reference"] else f"{network['speed_ratio'] - 1:+.0%} from the reference"
        print(f"  {name}: {held_out['stations']} stations, RMSE {rmse:.3f} m/s, {offset}")
