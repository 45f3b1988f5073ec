"""The large finished map on which the viewer and the statistics by polygon are timed."""

import argparse
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import yaml

from timing import CANADA, SHARED, command_cost


def map_canada(folder: Path) -> Path:
    """Fit all.yaml and map it at 250 m."""
    text = CANADA.with_name("all.yaml").read_text(encoding="utf-8")
    settings = yaml.safe_load(text.replace("../../../shared/data", str(SHARED)))
    settings["grid"]["resolution"] = 250
    study = folder / "study.yaml"
    study.write_text(yaml.safe_dump(settings | {"output": "out", "heights": [100]}))
    command_cost("fit", study)
    command_cost("map", study)
    return study


@contextmanager
def finished_study(description: str) -> Iterator[Path]:
    """Give the study that the command line names, or else map Canada in a temporary folder."""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("study", type=Path, nargs="?", help="A study of Canada whose map is finished.")
    given = parser.parse_args().study
    with tempfile.TemporaryDirectory() as name:
        yield given or map_canada(Path(name))
