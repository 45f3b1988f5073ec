import geowind
from geowind.cli import options


def command(study: options.StudyFile) -> None:
    """Write the map as GeoTIFFs."""
    for path in geowind.export_map(study):
        print(path)
