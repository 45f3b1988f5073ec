"""A command loads only the libraries that it needs, and works without the others."""

import io
import subprocess
import sys

import pytest
import typer

from geowind.cli import app, main


def test_a_point_loads_no_library_of_fitting_mapping_or_drawing(finished, tmp_path):
    arguments = ["point", finished, "--points", finished.with_name("sites.csv"), "-o", tmp_path / "at.csv"]
    command = [sys.executable, "-X", "importtime", "-m", "geowind", *arguments]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    loaded = {line.rpartition("|")[2].strip() for line in lines}
    assert "numba" in loaded
    assert not loaded & {"dask", "lightgbm", "matplotlib", "scipy.stats._stats_py", "sklearn", "zarr"}


def test_without_lightgbm_help_and_mapping_work_and_fit_names_the_fix(study, tmp_path):
    (tmp_path / "lightgbm.py").write_text("raise OSError('libgomp.so.1: cannot open shared object file')")

    def run(*arguments):
        return subprocess.run(
            [sys.executable, "-m", "geowind", *arguments], cwd=tmp_path, capture_output=True, text=True
        )

    assert run("--help").returncode == run("map", study, "-o", "new.zarr").returncode == 0
    failed = run("fit", study)
    assert failed.returncode == 1
    assert "libgomp1" in failed.stderr
    assert "Traceback" not in failed.stderr


def test_help_loads_no_heavy_library(cli):
    for name in typer.main.get_command(app).commands:
        assert f"Usage: geowind {name}" in cli(name, "--help").out
    code = "import sys, geowind.cli; print(*{'numpy', 'pandas', 'pydantic', 'lightgbm'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_output_in_a_narrow_code_page_does_not_stop_a_command(monkeypatch):
    output = io.TextIOWrapper(io.BytesIO(), "cp1252")
    monkeypatch.setattr(sys, "stdout", output)
    with pytest.raises(SystemExit, match="0"):
        main(["covariates", "--list"])
    output.seek(0)
    assert "Scales are in metres" in output.read()
