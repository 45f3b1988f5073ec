"""What `geowind areas` costs on a large map: `python benchmarks/areas.py [STUDY]`.

Without a finished study, Canada is first mapped at 250 m with sectors and return periods, which needs 20 GB of disk.
Each command runs in a process of its own, start-up included.
"""

import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from national_map import finished_study
from timing import SHARED, command_cost, print_table

PRAIRIES = (-114, 50, -98, 55)  # west, south, east and north, in degrees
LOTS = 5000
LOT_METRES = 1414


def squares(lon: np.ndarray, lat: np.ndarray, side_metres: float) -> gpd.GeoSeries:
    """Make squares around places."""
    centres = gpd.GeoSeries(shapely.points(lon, lat), crs=4326).to_crs(3979)
    return centres.buffer(side_metres / 2, cap_style="square")


def main(study: Path, folder: Path) -> None:
    """Time the command for polygons of very different sizes and numbers."""
    rng = np.random.default_rng(0)
    west, south, east, north = PRAIRIES
    provinces = gpd.read_file(SHARED / "canada" / "boundaries.gpkg", layer="provinces")
    lots = squares(rng.uniform(west, east, LOTS), rng.uniform(south, north, LOTS), LOT_METRES)
    foothills = squares(np.array([-115.0]), np.array([51.0]), 100_000)
    jobs = {
        "compiling": (foothills, ["--max-slope", 15]),
        "the provinces and territories": (provinces, []),
        f"{LOTS:,} lots of 2 km²": (lots, []),
        "one square of 10,000 km²": (foothills, []),
        "the same, with a limit on slope": (foothills, ["--max-slope", 15]),
    }
    rows = []
    for number, (name, (polygons, options)) in enumerate(jobs.items()):
        path = folder / f"{number}.gpkg"
        polygons.to_file(path)
        cost = command_cost("areas", study, "--polygons", path, *options, "-o", path.with_suffix(".csv"))
        rows.append([name, *cost])
    print_table(["polygons", "seconds", "seconds of CPU", "peak GB"], rows)


if __name__ == "__main__":
    with finished_study(__doc__) as canada, tempfile.TemporaryDirectory() as scratch:
        main(canada, Path(scratch))
