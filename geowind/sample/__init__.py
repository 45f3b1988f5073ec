"""The built-in study: real but coarse data for all of Canada. `data/SOURCES.md` gives origins and licences."""

from pathlib import Path

from geowind.study.start import copy_unless_changed


def write_sample(folder: str | Path) -> Path:
    """Copy the built-in study and its data into a folder, and return the study's path."""
    copy_unless_changed(Path(__file__).with_name("data").iterdir(), Path(folder))
    return Path(folder) / "study.yaml"
