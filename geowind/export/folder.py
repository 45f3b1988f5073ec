"""What a folder of exported files already holds: who wrote each file, and which map it came from."""

import re
import warnings
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import rasterio
from affine import Affine
from pyproj import CRS

from geowind.core.errors import GeowindError, listing
from geowind.core.files import remove
from geowind.core.guard import has_mark, require_ours
from geowind.core.progress import log
from geowind.export.styles import is_restyled
from geowind.mapping.grid import Grid

MAP_TAG = "map_fingerprint"
"""The tag in which an exported file records what its map was made from."""
ITEM = "item.json"
"""The name of the STAC item in a folder of GeoTIFFs."""
_ITEM_MARK = b'"geowind-'


@dataclass(frozen=True)
class Exported:
    """A raster file, as it describes itself.

    Attributes
    ----------
    path : Path
        The file.
    tags : mapping of str to str
        Its metadata.
    layer : str or None
        The description of its first band.
    crs : str
        Its CRS as WKT, or an empty string.
    transform : Affine
        From a column and a row to x and y.
    shape : tuple of int
        Its numbers of rows and columns.
    """

    path: Path
    tags: Mapping[str, str]
    layer: str | None
    crs: str
    transform: Affine
    shape: tuple[int, int]

    @classmethod
    def read(cls, path: Path) -> "Exported | None":
        """Read the header of a raster.

        Parameters
        ----------
        path : Path
            The file.

        Returns
        -------
        Exported or None
            Its description; None if it is missing or does not open.
        """
        try:
            with warnings.catch_warnings(action="ignore"), rasterio.open(path.absolute()) as raster:
                crs = raster.crs.to_wkt() if raster.crs else ""
                first_band = raster.descriptions[0] if raster.count else None
                return cls(path, raster.tags(), first_band, crs, raster.transform, raster.shape)
        except rasterio.RasterioIOError:
            return None

    @property
    def ours(self) -> bool:
        """Whether geowind wrote it."""
        return self.tags.get("source", "").startswith("geowind")

    @property
    def has_original_name(self) -> bool:
        """Whether it has the name that geowind gave it. A renamed copy is one that the user means to keep."""
        layer_name = re.sub(r"^speed_q[\d.]+", "speed_quantile", self.layer or "")
        layer_name = re.sub(r"^kernel_cdf_.*", "kernel_cdf", layer_name)
        return self.path.stem == layer_name

    def lies_on(self, grid: Grid) -> bool:
        """Say whether it has exactly the cells of a grid.

        Parameters
        ----------
        grid : Grid
            The grid.

        Returns
        -------
        bool
            Whether the shape, the transform and the CRS are the same.
        """
        same_cells = self.shape == grid.window.shape and self.transform.almost_equals(grid.transform)
        if not same_cells or not self.crs:
            return False
        return CRS(self.crs).equals(grid.crs, ignore_axis_order=True)

    def is_from(self, attributes: Mapping[str, Any]) -> bool:
        """Say whether it was exported from a given map.

        Parameters
        ----------
        attributes : mapping
            The map's attributes, as a `View` gives them.

        Returns
        -------
        bool
            Whether the fingerprints agree. A file of the first release recorded only its model, so that is compared.
        """
        key = MAP_TAG if MAP_TAG in self.tags else "model_fingerprint"
        return self.tags.get(key) == attributes.get(key)


def require_replaceable(paths: Iterable[Path], title: str, grid: Grid, source: Mapping[str, Any] | None = None) -> None:
    """Refuse to replace a GeoTIFF that holds another kind of map, or a map on another grid.

    Parameters
    ----------
    paths : iterable of Path
        The files that are about to be written.
    title : str
        The kind of map that they will hold.
    grid : Grid
        Its grid.
    source : mapping, optional
        The attributes of the store that is being exported. Another cut of that same store may be replaced, since it
        can be made again at any time.

    Raises
    ------
    GeowindError
        If geowind wrote such a map to one of the paths.
    """
    for path in paths:
        existing = Exported.read(path)
        if existing is None or not existing.ours:
            continue
        if source and existing.is_from(source):
            continue
        require_same_kind(path, existing.tags.get("title", ""), title, existing.lies_on(grid))


def require_same_kind(path: str | Path, old_title: str, title: str, same_grid: bool) -> None:
    """Refuse to replace a map with one of another kind or grid.

    Parameters
    ----------
    path : str or Path
        Where the old map is.
    old_title, title : str
        The kinds of the old map and of the new one.
    same_grid : bool
        Whether the two have the same cells.

    Raises
    ------
    GeowindError
        If the titles or the grids differ.
    """
    if old_title == title and same_grid:
        return
    content = "a map on another grid" if old_title == title else f"another kind of map ({old_title})"
    raise GeowindError(f"{path}: it holds {content}. Pass --overwrite to replace it, or -o to write somewhere else.")


def require_only_ours(folder: Path, paths: Iterable[Path]) -> None:
    """Refuse to replace a raster or a STAC item that geowind did not write.

    Parameters
    ----------
    folder : Path
        The folder of the export. If it has our STAC item, a raster that does not open is taken for a damaged export.
    paths : iterable of Path
        The rasters that are about to be written.

    Raises
    ------
    GeowindError
        If one of the files is someone else's.
    """
    require_ours({folder / ITEM: _ITEM_MARK})
    for path in paths:
        existing = Exported.read(path) if path.exists() else None
        is_ours = existing.ours if existing else has_mark(folder / ITEM, _ITEM_MARK)
        if not is_ours:
            require_ours({path: b""})  # with no mark, only an absent or empty file passes


def earlier_layers(folder: Path, title: str) -> list[Exported]:
    """List the layers of one kind of map that geowind has written to a folder.

    Parameters
    ----------
    folder : Path
        The folder, which may not exist.
    title : str
        The kind of map.

    Returns
    -------
    list of Exported
        The GeoTIFFs, in the order of their names. Those that the user has renamed are left out.
    """
    layers = []
    for path in sorted(folder.glob("*.tif")):
        existing = Exported.read(path)
        if existing and existing.ours and existing.has_original_name and existing.tags.get("title") == title:
            layers.append(existing)
    return layers


def remove_outdated(
    folder: Path, attributes: Mapping[str, Any], layers: Collection[str], rewritten: Collection[Path] = ()
) -> None:
    """Delete the GeoTIFFs that an earlier map left in a folder, with their styles and their STAC item.

    Parameters
    ----------
    folder : Path
        The folder. A style that the user has saved there is kept.
    attributes : mapping
        The attributes of the current map.
    layers : collection of str
        The names of all its layers.
    rewritten : collection of Path
        The files that are about to be written again. The notice does not mention them.
    """
    outdated = []
    for existing in earlier_layers(folder, attributes["title"]):
        if not existing.is_from(attributes) or existing.path.stem not in layers:
            outdated.append(existing.path)
    for path in outdated:
        remove(path)
        style = path.with_suffix(".qml")
        if not is_restyled(style):
            remove(style)
    if outdated:
        remove(folder / ITEM)
    removed_for_good = [path.name for path in outdated if path not in rewritten]
    if removed_for_good:
        log.info("Removed %s from %s: they were of an earlier map.", listing(removed_for_good), folder)
