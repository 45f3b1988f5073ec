"""The export step."""

from pathlib import Path

from geowind.export.cog import export_cogs
from geowind.mapping.store import Store
from geowind.study.file import StudyLike, load_study


def export_map(study: StudyLike) -> list[Path]:
    study = load_study(study)
    return export_cogs(Store(study.store), study.output / "geotiff")
