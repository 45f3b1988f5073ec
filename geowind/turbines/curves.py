"""Power curves from users' files, or by name."""

from collections.abc import Mapping
from difflib import SequenceMatcher
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from geowind.core.errors import GeowindError, install_hint, listing
from geowind.core.progress import warn_once
from geowind.core.settings import validate
from geowind.core.table_keys import CurveFile
from geowind.core.text import plain
from geowind.distributions.energy import GENERIC_TURBINES, SEA_LEVEL_DENSITY, PowerCurve
from geowind.turbines.curve_tables import read_curve_table
from geowind.turbines.plausible import plausible_curve

_NAMES_SUGGESTED = 3


def read_power_curve(source: str | Path | Mapping[str, Any] | CurveFile, folder: Path = Path()) -> PowerCurve:
    """Read a turbine's power curve, from a file or by name.

    Parameters
    ----------
    source : str, Path or dict
        One of these:

        - `iec1`, `iec2` or `iec3`: an idealised 3 MW turbine of that IEC class.
        - A WAsP .wtg file. Of its tables, the one nearest to standard air is used.
        - A CSV, Excel or Parquet table of speed and power, whose headers say their units, such as "Wind speed (m/s)"
          and "Puissance (kW)". A speed with no unit is in m/s.
        - Such a table described in full, as in `{"uri": "curve.txt", "columns": {"speed": "v", "power": "value"},
          "power_units": "W"}`. The other keys are `units`, `air_density`, `cut_out`, `header_line`, `delimiter`,
          `where`, `layer` and `encoding`.
        - With the extra `turbines`, a name from NREL's turbine-models, such as `IEA_Reference_3.4MW_130`. The end of
          the name may be left off if no other turbine begins the same way.
    folder : Path
        The folder that a relative path starts from. By default it is the working folder.

    Returns
    -------
    PowerCurve
        The power in kW at rising speeds in m/s, and the air density that it is valid for.

    Raises
    ------
    GeowindError
        If there is no such turbine, or its file is not a power curve.

    Examples
    --------
    >>> import geowind
    >>> geowind.read_power_curve("iec2").rated
    3000.0

    >>> from pathlib import Path
    >>> _ = Path("curve.csv").write_text("Wind speed (m/s),Power (MW)\\n3,0\\n12,2.5\\n25,2.5\\n")
    >>> geowind.read_power_curve("curve.csv").kilowatts
    (0.0, 2500.0, 2500.0)
    """
    if isinstance(source, CurveFile):
        keys = source
    else:
        keys = validate(CurveFile, dict(source) if isinstance(source, Mapping) else {"uri": source}, "turbine")
    name = keys.uri
    if name.lower() in GENERIC_TURBINES:
        return PowerCurve.generic(name.lower())
    path = folder / name
    if not path.exists():
        path = _from_library(name, path)
    try:
        if path.suffix.lower() == ".wtg":
            return _read_wtg(path, keys)
        return read_curve_table(path, keys)
    except (ElementTree.ParseError, KeyError, ValueError) as error:
        raise GeowindError(
            f"{path}: cannot be used as a power curve ({error}). Correct it or export it again."
        ) from None


def library_turbines() -> dict[str, Path]:
    """List the curves of NREL's turbine-models, except those in shares of rated power."""
    package = find_spec("turbine_models")
    if package is None or not package.submodule_search_locations:
        return {}
    files = sorted(Path(package.submodule_search_locations[0], "data").glob("*/*.csv"))
    return {file.stem: file for file in files if "normalized" not in file.stem.lower()}


def _from_library(name: str, path: Path) -> Path:
    """Find a turbine of NREL's by its name, or by the start of its name. `path` is the file that was not found."""
    library = library_turbines()
    wanted = plain(name)
    matches = [turbine for turbine in library if plain(turbine) == wanted]
    if not matches:
        matches = [turbine for turbine in library if plain(turbine).startswith(f"{wanted}_")]
    if len(matches) == 1:
        return library[matches[0]]

    def likeness(turbine: str) -> float:
        return SequenceMatcher(None, wanted, plain(turbine)).ratio()

    if library:
        nearest = matches or sorted(library, key=likeness, reverse=True)[:_NAMES_SUGGESTED]
        remedy = f"The nearest of NREL's turbines are {listing(nearest)}."
    else:
        remedy = f"NREL's turbines by name need more. {install_hint('turbines')}"
    raise GeowindError(f"{path}: no such power curve (the built-in ones are {listing(GENERIC_TURBINES)}). {remedy}")


def _read_wtg(path: Path, keys: CurveFile) -> PowerCurve:
    """Read the table of a WAsP file that is nearest to standard air, between its cut-in and cut-out speeds."""
    tables = ElementTree.parse(path).getroot().findall(".//{*}PerformanceTable")
    if not tables:
        raise ValueError("it has no PerformanceTable")
    if unused := sorted(keys.model_fields_set - {"uri", "air_density", "cut_out"}):
        warn_once(f"{path}: a .wtg file has no use for {listing(unused)}. Remove them.")
    wanted_density = keys.air_density or SEA_LEVEL_DENSITY
    table = min(tables, key=lambda candidate: abs(_air_density(candidate) - wanted_density))

    points = [
        (float(point.attrib["WindSpeed"]), float(point.attrib["PowerOutput"]))
        for point in table.findall(".//{*}DataPoint")
    ]
    speeds, watts = np.array(sorted(points)).T

    strategy = table.find("{*}StartStopStrategy")
    limits = {} if strategy is None else strategy.attrib
    cut_in = float(limits.get("LowSpeedCutIn", speeds[0]))
    cut_out = keys.cut_out or float(limits.get("HighSpeedCutOut", 0)) or None
    running_speeds = np.unique(np.maximum(speeds, cut_in))
    kilowatts = np.interp(running_speeds, speeds, watts) / 1000
    return plausible_curve(running_speeds, kilowatts, _air_density(table), cut_out, path)


def _air_density(table: ElementTree.Element) -> float:
    return float(table.attrib["AirDensity"])
