"""Runs the manual's `sh` and `python` blocks on the built-in study. `make examples` calls it."""

import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_every_example_runs(tmp_path):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    pages = sorted((ROOT / "docs").glob("*.md"), key=lambda page: page.name != "how-to.md")
    blocks = [block for page in pages for block in re.findall(r"```(sh|python)\n(.*?)```", page.read_text(), re.DOTALL)]
    assert blocks
    for language, code in [("sh", "geowind demo -o demo"), *blocks]:
        runner = ["bash", "-ec"] if language == "sh" else [sys.executable, "-c"]
        done = subprocess.run([*runner, code], cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, f"{code}\n{done.stderr}"
