"""A run's output reads as its steps, and ends with its result."""

import importlib.util
import json
import shlex

import pandas as pd
import pytest

from geowind.cli import notices
from geowind.cli.run import _describe_score
from geowind.stations.loading import describe_findings
from geowind.stations.quality import LEFT_OUT, Finding

from world import edit_study

STEPS = ["Stations", "Model", "Map", "GeoTIFFs", "Report"]
# The world's rasters have cells of about 1 km, and this set begins at 100 m.
QUICK = {"model": {"recipe": "idw", "covariates": ["papers"]}, "validation": {"folds": 2, "repeats": 1, "schemes": []}}


def labels(output):
    """The names in the column at the left."""
    lines = [line for line in output.splitlines() if not line.startswith(("warning: ", "Fitting again"))]
    return [label for line in lines if (label := line[: notices.LABEL_WIDTH].strip())]


def spoil_records(study):
    """Give one station three impossible speeds, and another too few hours."""
    path = study.with_name("hourly.parquet")
    hours = pd.read_parquet(path)
    hours.loc[[10, 20, 30], "wind_speed_ms"] = 90
    hours.drop(hours.query("station_id == '007'").index[100:]).to_parquet(path, index=False)


def test_a_run_names_its_steps_and_sums_up_its_details(study, cli):
    spoil_records(study)
    said = cli("run", edit_study(study, **QUICK)).err
    assert labels(said) == STEPS
    findings = pd.read_csv(study.parent / "out/quality.csv")
    dropped = findings.query("action == 'values dropped'")["values"].sum()
    assert f"49 stations, with {len(findings)} quality findings (1 station left out, {dropped} values dropped)" in said
    assert str(study.parent / "out/quality.csv") in said
    assert "\nwarning: Quality, too_few_hours: station left out: 007." in said
    assert said.count("Scales finer than") == 1
    assert "impossible_speed" not in said and "Covariate set" not in said


def test_verbose_gives_each_detail_in_its_own_step(study, cli):
    spoil_records(study)
    stations, model = cli("fit", edit_study(study, **QUICK), "--verbose").err.split("\nModel ")
    assert "impossible_speed: 3 values dropped: 000" in stations
    assert "left out the scales 100, 500, 1000 m" in model


def test_a_fit_that_fails_gives_the_details_that_no_file_will_hold(study, cli):
    spoil_records(study)
    stations = {"records": "hourly.parquet", "sites": "sites.csv", "min_hours": 100_000}
    said = cli("fit", edit_study(study, stations=stations), fails=["no station has"]).err
    assert "impossible_speed: 3 values dropped" in said


def test_a_second_run_gives_one_line_for_each_step_and_the_result(study, cli):
    said = cli("run", study)
    assert labels(said.err) == STEPS
    assert all(line.endswith("up to date.") for line in said.err.splitlines())
    out = study.parent / "out"
    rmse = json.loads((out / "validation.json").read_text())["random"]["mean_speed"]["rmse"]
    assert f"At 50 stations held out of the fit, the mean speed is off by {rmse:.2f} m/s" in said.out
    for name in ("report.html", "geotiff", "wind.zarr"):
        assert f" {out / name}\n" in said.out


@pytest.mark.parametrize("installed", [True, False])
def test_the_last_line_opens_the_viewer(study, cli, monkeypatch, installed):
    find_spec = importlib.util.find_spec

    def find_starlette(name, *arguments):
        if name != "starlette":
            return find_spec(name, *arguments)
        return object() if installed else None

    monkeypatch.setattr(importlib.util, "find_spec", find_starlette)
    study = study.parent.rename(study.parent.with_name("l'île verte")) / "study.yaml"
    command = cli("run", study).out.splitlines()[-1].partition(":")[2]
    assert shlex.split(command, comments=True) == ["geowind", "view", str(study)]
    assert ("pip install '.[view]'" in command) != installed


def test_stations_without_a_mean_speed_have_no_score():
    assert "no held-out score" in _describe_score({"random": {"stations": 0, "mean_speed": {"rmse": None}}})


def test_every_finding_that_touched_data_is_counted():
    doubt = Finding("A", "many_calms", "reported", 0, "")
    assert describe_findings([doubt]) == "1 quality finding (no data dropped)"
    findings = [
        doubt,
        Finding("", "unreadable_file", "file skipped", 0, "a.csv"),
        Finding("B", "incomplete", LEFT_OUT, 0, ""),
        Finding("B", "too_few_hours", LEFT_OUT, 12, ""),
        Finding("C", "spike", "values dropped", 1, ""),
        Finding("D", "stuck_sensor", "values dropped", 1200, ""),
        Finding("E", "anemometer_height", "adjusted", 9000, ""),
    ]
    assert describe_findings(findings) == (
        "7 quality findings (1 file skipped, 1 station left out, 1,201 values dropped, 1 station adjusted for height)"
    )
