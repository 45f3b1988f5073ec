import geowind
from geowind.cli import options


def command(study: options.StudyFile) -> None:
    """Train, validate and save the model."""
    options.print_scores(geowind.fit(study).scores)
