"""`geowind run`: every step of a study, and then its result."""

import importlib.util
import shlex
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import geowind
from geowind.cli import notices, options


def command(
    study: options.StudyFile,
    workers: options.Workers = None,
    overwrite: options.Overwrite = False,
    verbose: options.Verbose = False,
) -> None:
    """Summarise, fit, map, export and report, skipping what is up to date."""
    from geowind.steps.warm_up import compiling_ahead
    from geowind.study.results import read_scores

    if verbose:
        notices.show_details()
    loaded = geowind.load_study(study)
    # Someone who asks for one worker does not want a second process either.
    warm_up = nullcontext() if workers == 1 else compiling_ahead()
    with warm_up:
        geowind.run(loaded, workers=workers, overwrite=overwrite)

    print()
    print(_describe_score(read_scores(loaded)))
    print(f"The map describes: {geowind.load_model(loaded.output / 'model').about['period']}.")
    print(f"Open the report:  {loaded.output / 'report.html'}")
    print(f"GeoTIFFs for GIS: {loaded.output / 'geotiff'}")
    print(f"Zarr store:       {loaded.store}")
    print(f"Explore the map:  {_viewer_command(loaded.path)}")


def _describe_score(scores: Mapping[str, Any]) -> str:
    """Put the held-out error of the mean speed into a sentence."""
    random = scores["random"]
    rmse = random["mean_speed"]["rmse"]
    if rmse is None:
        return "No station measured its mean speed, so the map has no held-out score for it."
    sentence = f"At {random['stations']} stations held out of the fit, the mean speed is off by {rmse:.2f} m/s (RMSE)"
    if "spatial" in scores:
        sentence += f", or {scores['spatial']['mean_speed']['rmse']:.2f} m/s in spatial folds"
    return f"{sentence}."


def _viewer_command(study: Path) -> str:
    """Give the command that opens the viewer, as it can be pasted into a shell."""
    view = f"geowind view {shlex.quote(str(study))}"
    if importlib.util.find_spec("starlette") is None:
        return f"{view}  # after pip install '.[view]' in your clone of geowind"
    return view
