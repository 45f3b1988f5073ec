from pathlib import Path
from typing import Annotated

import geowind
from geowind.cli import options, run


def command(folder: Annotated[Path, options.output("The folder to work in.", "DIR")] = Path("demo")) -> None:
    """Write the built-in study of Canada and run it."""
    run.command(geowind.write_sample(folder))
