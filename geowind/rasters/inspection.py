"""A look over a whole raster source when it is opened, for faults that no single window shows."""

import math
import threading
import warnings
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache
from rasterio.errors import NotGeoreferencedWarning
from rasterio.io import DatasetReader

from geowind.core.companions import companions
from geowind.core.containers import GEOTIFFS, visible_files
from geowind.core.entries import Entry
from geowind.core.errors import GeowindError
from geowind.core.files import fingerprint, is_remote
from geowind.rasters.contours import is_contour_map
from geowind.rasters.datasets import is_on_server
from geowind.rasters.gaps import gaps_in, may_lack_codes, undeclared_codes, undeclared_error
from geowind.rasters.lattice import Window
from geowind.rasters.polygons import is_vector
from geowind.rasters.raster import Mosaic, Part, open_raster
from geowind.rasters.roles import RasterEntry, Role, holds_classes, role_of, warn_of_unused_keys
from geowind.rasters.selection import raster_addresses
from geowind.rasters.speeds import extent_of, is_mean_speed, require_mean_speeds, stated_factor

MOST_CELLS = 1 << 23
"""A larger source is judged by this many cells, in blocks from all over it."""
_MOST_FILES = 32
_LEAST_BLOCK_CELLS = 1 << 16
_findings_cache: LRUCache[str, "_Findings"] = LRUCache(256)
_lock = threading.Lock()


class _Findings(NamedTuple):
    """What a look over a source found.

    Attributes
    ----------
    codes : list of float
        The codes for gaps that it uses without declaring them.
    loose_gaps : bool
        Whether some gap does not equal its declared code exactly.
    converted : bool
        Whether some file's heights or speeds are converted from another unit.
    scaled_overviews : bool
        Whether some file's overviews need a scale, offset or unit that only the file declares.
    extent : tuple of float
        For a mean speed, the lowest, the median and the highest value, in m/s. They are NaN if none was read.
    """

    codes: list[float]
    loose_gaps: bool
    converted: bool
    scaled_overviews: bool
    extent: tuple[float, float, float]


def inspect_source(entry: RasterEntry) -> None:
    """Warn of the keys that a source has no use for, and look for undeclared codes and impossible speeds.

    Parameters
    ----------
    entry : RasterEntry
        The source, in its role.

    Raises
    ------
    GeowindError
        If it holds a code such as -999 that it does not declare.
    """
    form = source_form(entry)
    warn_of_unused_keys(entry, form)
    if form != "rasters" or holds_classes(entry):
        return
    if may_lack_codes(entry) and (codes := _findings(entry).codes):
        raise undeclared_error(entry, entry.label, codes)
    if is_mean_speed(entry) and entry.role == Role.EXTRA:  # The sea's wind is judged by all its months together.
        require_mean_speeds(entry, *_findings(entry).extent)


def source_form(entry: RasterEntry) -> str:
    """Say what a source's files hold.

    Parameters
    ----------
    entry : RasterEntry
        The source, in its role.

    Returns
    -------
    str
        "rasters", "contours", "polygons" or "a reanalysis".
    """
    if entry.tile_degrees:
        return "rasters"
    if is_contour_map(entry):
        return "contours"
    if entry.quantile:
        return "a reanalysis"
    return "polygons" if entry.role == Role.LAND_WATER and is_vector(entry) else "rasters"


def corrections(entry: RasterEntry) -> list[str]:
    """Name the ways in which a raster is now read otherwise than the first release read it.

    They join the identity of its results, so that those of a misread file are out of date, and no others.

    Parameters
    ----------
    entry : RasterEntry
        The source, in its role.

    Returns
    -------
    list of str
        Any of "tiles" (more of a folder's files are read), "unit" (heights or speeds are converted), "gaps" and
        "overviews" (they get the file's scale, offset and unit).
    """
    names: list[str] = []
    if source_form(entry) != "rasters":
        return names
    if any(_has_other_tiles(entry, Path(name)) for name in _local_names(entry)):
        names.append("tiles")
    if holds_classes(entry):
        return names
    findings = _findings(entry)
    remote = _remote_rasters(entry)
    is_converted = findings.converted or stated_factor(entry) not in (None, 1)
    if is_converted or any(raster.parts[0].metres != 1 for raster in remote):
        names.append("unit")
    if findings.loose_gaps or (findings.codes and may_lack_codes(entry)):
        names.append("gaps")
    if findings.scaled_overviews or any(map(_has_scaled_overviews, remote)):
        names.append("overviews")
    return names


def _has_other_tiles(entry: Entry, folder: Path) -> bool:
    """Say whether a folder gives other files than its *.tif, which were all that the first release read."""
    if not folder.is_dir():
        return False
    geotiffs = [str(file) for file in visible_files(folder, GEOTIFFS[0])]
    return bool(geotiffs) and raster_addresses(entry, str(folder)) != geotiffs


def _remote_rasters(entry: Entry) -> list[Mosaic]:
    """Open the remote files that may have been misread.

    Tiles, and an entry that states its unit, are passed over. So the catalog's sources are known without a server.
    """
    if entry.tile_degrees or entry.units:
        return []
    if role_of(entry) != Role.ELEVATION and not entry.uses_overviews:
        return []
    return [open_raster(entry, name) for name in entry.files() if is_on_server(name)]


def _has_scaled_overviews(raster: Mosaic) -> bool:
    """Say whether a file is read through overviews, and has a scale, offset or unit that its entry does not state."""
    part = raster.parts[0]
    has_own_scale = part.entry.scale is None and part.scale != 1
    has_own_offset = part.entry.offset is None and part.offset != 0
    return bool(raster.factors) and (has_own_scale or has_own_offset or part.metres != 1)


def _findings(entry: Entry) -> _Findings:
    """Inspect a source. The result is remembered until a file changes, since every step opens the source anew."""
    names = _even_sample(_local_names(entry))
    addresses = _even_sample([address for name in names for address in raster_addresses(entry, name)])
    files = [Path(name) for name in (*names, *addresses) if not is_remote(name)]
    files += [file for address in addresses for file in companions(address)]
    stamps = [_stamp(file) for file in files]
    key = fingerprint(entry.model_dump(), sorted(entry.model_fields_set), addresses, stamps)
    with _lock:
        if key not in _findings_cache:
            _findings_cache[key] = _inspect(entry, addresses)
        return _findings_cache[key]


def _local_names(entry: Entry) -> list[str]:
    with suppress(GeowindError):  # whoever opens the source says what is absent
        return [name for name in entry.files() if not is_on_server(name)]
    return []


def _even_sample(names: list[str]) -> list[str]:
    """Take at most `_MOST_FILES` names, evenly spread over the list."""
    step = max(1, math.ceil(len(names) / _MOST_FILES))
    return names[::step]


def _stamp(file: Path) -> tuple[int, int, int]:
    status = file.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _inspect(entry: Entry, addresses: list[str]) -> _Findings:
    values = [np.empty(0, np.uint8)]
    speeds = [np.empty(0)]
    loose_gaps = False
    converted = False
    scaled_overviews = False
    for address in addresses:
        # A damaged file is reported where its values are needed.
        with suppress(GeowindError), warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
            raster = open_raster(entry, address)
            scaled_overviews = scaled_overviews or _has_scaled_overviews(raster)
            part = raster.parts[0]
            converted = converted or part.metres != 1
            for window in _sample_windows(part, MOST_CELLS // len(addresses)):
                stored, missing, tag = part.stored(window)
                values.append(stored[~missing])
                if is_mean_speed(entry):
                    speeds.append((values[-1] * part.scale + part.offset) * part.metres)
                loose_gaps = loose_gaps or _has_loose_gaps(entry, stored, tag)
    codes = undeclared_codes(np.concatenate(values))
    return _Findings(codes, loose_gaps, converted, scaled_overviews, extent_of(np.concatenate(speeds)))


def _has_loose_gaps(entry: Entry, stored: np.ndarray, tag: float | None) -> bool:
    """Say whether some finite value counts as a gap although it equals no declared code exactly."""
    if stored.dtype.kind != "f":
        return False
    codes = [code for code in (tag, entry.nodata) if isinstance(code, float)]
    loose = stored[gaps_in(stored, codes) & np.isfinite(stored)]
    with np.errstate(over="ignore"):
        for code in codes:
            loose = loose[loose != code]
    return loose.size > 0


def _sample_windows(part: Part, most_cells: int) -> list[Window]:
    """Choose whole blocks of a file, the same ones each time. There are none if reading them would ask a server."""

    def block_shape(dataset: DatasetReader) -> tuple[int, int] | None:
        return None if any(map(is_on_server, dataset.files)) else dataset.block_shapes[0]

    shape = part.file.use(block_shape)
    if shape is None:
        return []
    height, width = shape
    height *= math.ceil(_LEAST_BLOCK_CELLS / (height * width))  # thin strips are read several at a time
    height = min(height, max(1, most_cells // width))

    whole = Window(0, 0, *part.window.shape)
    blocks_across = math.ceil(whole.width / width)
    block_count = blocks_across * math.ceil(whole.height / height)
    sample_size = min(block_count, max(1, most_cells // (height * width)))
    chosen = np.sort(np.random.default_rng(0).choice(block_count, sample_size, replace=False))

    windows = []
    for number in chosen.tolist():
        block_row, block_col = divmod(number, blocks_across)
        inside = Window(block_row * height, block_col * width, height, width).overlap(whole)
        if inside:
            windows.append(inside)
    return windows
