"""The pieces of a remote raster that `geowind fetch` put in the cache, as a stand-in for that raster.

One VRT for each resolution gives the pieces the remote file's own grid. So a value is the same from either.
"""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, parse, tostring

from rasterio.dtypes import dtype_rev, typename_fwd
from rasterio.io import DatasetReader

from geowind.core.files import cache_folder, fingerprint, write_text
from geowind.core.mirror import mirrored
from geowind.rasters.lattice import Window

_RECTANGLE = ("yOff", "xOff", "ySize", "xSize")  # in the order of a `Window`


class Piece(NamedTuple):
    """A file that holds one window of a raster."""

    path: Path
    window: Window


def kept_folder(uri: str) -> Path:
    """Give the folder of a remote raster's stand-in, whether or not there is one."""
    return cache_folder() / "stand-ins" / fingerprint(mirrored(uri))


def stand_in(uri: str, level: int | None = None) -> Path:
    """Give the VRT that stands for a remote raster, or for one of its overviews, whether or not there is one."""
    return kept_folder(uri) / ("full.vrt" if level is None else f"overview-{level}.vrt")


def kept_pieces(uri: str, level: int | None) -> list[Piece]:
    """List the pieces of one resolution that are still there."""
    vrt = stand_in(uri, level)
    if not vrt.is_file():
        return []
    pieces = []
    for source in parse(vrt).iterfind(".//SimpleSource"):
        rectangle = next(source.iter("DstRect"))
        window = Window(*(int(rectangle.attrib[name]) for name in _RECTANGLE))
        pieces.append(Piece(Path(os.path.normpath(vrt.parent / source.findtext("SourceFilename", ""))), window))
    return [piece for piece in pieces if piece.path.is_file()]


def covers(pieces: Sequence[Piece], window: Window) -> bool:
    """Say whether some pieces, which never overlap, hold every cell of a window."""
    shared = filter(None, (window.overlap(piece.window) for piece in pieces))
    return sum(part.height * part.width for part in shared) == window.height * window.width


def write_stand_in(uri: str, level: int | None, pieces: Sequence[Piece], dataset: DatasetReader) -> None:
    """Add some pieces to the VRT of one resolution, which `dataset` has open. The overviews must be written first."""
    vrt = stand_in(uri, level)
    root = Element("VRTDataset", rasterXSize=str(dataset.width), rasterYSize=str(dataset.height))
    SubElement(root, "SRS").text = dataset.crs.to_wkt() if dataset.crs else ""
    SubElement(root, "GeoTransform").text = ", ".join(map(repr, dataset.transform.to_gdal()))
    band = SubElement(root, "VRTRasterBand", dataType=typename_fwd[dtype_rev[dataset.dtypes[0]]], band="1")
    stated = {
        "NoDataValue": dataset.nodata,
        "Scale": dataset.scales[0],
        "Offset": dataset.offsets[0],
        "UnitType": dataset.units[0],
    }
    for tag, value in stated.items():
        if value is not None:
            SubElement(band, tag).text = str(value)

    def add_source(tag: str, path: Path) -> Element:
        source = SubElement(band, tag)
        SubElement(source, "SourceFilename", relativeToVRT="1").text = os.path.relpath(path, vrt.parent)
        SubElement(source, "SourceBand").text = "1"
        return source

    for window, path in {piece.window: piece.path for piece in (*kept_pieces(uri, level), *pieces)}.items():
        source = add_source("SimpleSource", path)
        SubElement(source, "SrcRect", dict(zip(_RECTANGLE, map(str, window._replace(row=0, col=0)), strict=True)))
        SubElement(source, "DstRect", dict(zip(_RECTANGLE, map(str, window), strict=True)))
    for overview in range(len(dataset.overviews(1)) if level is None else 0):
        add_source("Overview", stand_in(uri, overview))
    write_text(vrt, tostring(root, encoding="unicode"))
