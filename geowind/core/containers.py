"""The rasters and polygon files that a folder or an archive holds, as addresses that GDAL reads in place."""

import zipfile
import zlib
from collections.abc import Iterator
from itertools import accumulate
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple

from geowind.core.documents import is_encrypted, is_litter
from geowind.core.errors import GeowindError

GEOTIFFS = ("*.tif", "*.[tT][iI][fF]", "*.[tT][iI][fF][fF]")
"""The wildcards of GeoTIFFs, the commonest first."""
RASTER_SUFFIXES = (".tif", ".tiff", ".hgt", ".asc", ".img", ".bil", ".flt", ".dem", ".dt0", ".dt1", ".dt2", ".jp2")
VECTOR_SUFFIXES = (".shp", ".gpkg", ".geojson", ".fgb", ".kml", ".gml")
_ZARR_MARKS = (".zgroup", ".zarray", "zarr.json")
_ARCINFO_MARK = "hdr.adf"


class Member(NamedTuple):
    """A dataset in a folder or an archive.

    Attributes
    ----------
    file : Path
        The file on disk that holds it.
    name : str
        Its path within the folder or archive.
    address : str
        What GDAL opens to read it.
    """

    file: Path
    name: str
    address: str


def tile_name(name: str) -> str:
    """Give the part of a file's name that the same tile has in any format.

    Parameters
    ----------
    name : str
        A path, such as "tiles/N45W074.hgt.gz".

    Returns
    -------
    str
        The name in lower case, without its folders and suffixes, such as "n45w074".
    """
    return Path(name.lower().removesuffix(".gz")).stem


def is_zarr(folder: Path) -> bool:
    """Say whether a folder is a Zarr store.

    Parameters
    ----------
    folder : Path
        The folder, which need not exist.

    Returns
    -------
    bool
        True if it holds the metadata of a group or an array, of format 2 or 3.
    """
    return any((folder / mark).is_file() for mark in _ZARR_MARKS)


def is_zip(path: Path) -> bool:
    """Say whether a file is named as a zip archive.

    Parameters
    ----------
    path : Path
        The file. Its content is not read.

    Returns
    -------
    bool
        True if it exists and ends in .zip, in any letter case.
    """
    return path.suffix.lower() == ".zip" and path.is_file()


def visible_files(folder: Path, wildcard: str = "**/*") -> list[Path]:
    """List the files that match a wildcard, except those that systems hide.

    Parameters
    ----------
    folder : Path
        Where to search.
    wildcard : str
        A pattern relative to the folder. The default matches every file at any depth.

    Returns
    -------
    list of Path
        The files, in the order of their paths.
    """
    found = (file for file in sorted(folder.glob(wildcard)) if file.is_file())
    return [file for file in found if not is_litter(file.relative_to(folder).parts)]


def members(path: Path, suffixes: tuple[str, ...]) -> list[Member]:
    """Find the datasets of some formats in a file, a zip or a folder.

    Parameters
    ----------
    path : Path
        A folder is searched at any depth, and so are the zips in it. A dataset may be compressed with gzip.
    suffixes : tuple of str
        The suffixes of the formats, in lower case.

    Returns
    -------
    list of Member
        The datasets, in the order of their names.

    Raises
    ------
    GeowindError
        If a zip is damaged or needs a password.
    """
    if not path.is_dir():
        return _in_file(path, path.parent, suffixes)
    found = []
    for file in visible_files(path):
        found += _in_file(file, path, suffixes)
    return found


def rasters_in(path: Path) -> list[Member]:
    """Find the rasters that a file or folder stands for.

    A folder with .tif files of its own stands only for the rasters at its top, since results may lie below. If such a
    folder holds a tile both as a .tif and in another format, only the .tif is taken.

    Parameters
    ----------
    path : Path
        A raster, an archive or a folder.

    Returns
    -------
    list of Member
        The rasters. The list is empty if none has a known suffix, or if the folder is itself one dataset.

    Raises
    ------
    GeowindError
        If a zip is damaged or needs a password.
    """
    if not path.is_dir():
        return members(path, RASTER_SUFFIXES)
    if is_zarr(path) or (path / _ARCINFO_MARK).exists():
        return []
    geotiffs = [Member(file, file.name, str(file)) for file in visible_files(path, GEOTIFFS[0])]
    if not geotiffs:
        return members(path, RASTER_SUFFIXES)
    geotiff_tiles = {tile_name(member.name) for member in geotiffs}
    others = []
    for file in visible_files(path, "*"):
        for member in _in_file(file, path, RASTER_SUFFIXES):
            if tile_name(member.name) not in geotiff_tiles:
                others.append(member)
    return geotiffs + others


def _in_file(file: Path, folder: Path, suffixes: tuple[str, ...]) -> list[Member]:
    """List the datasets that one file is or holds."""
    if not is_zip(file):
        address = _gdal_address(str(file), suffixes)
        if address is None:
            return []
        return [Member(file, file.relative_to(folder).as_posix(), address)]
    try:
        with file.open("rb") as archive:
            return [Member(file, name, address) for name, address in _in_zip(archive, str(file.absolute()), suffixes)]
    except (zipfile.BadZipFile, zlib.error, NotImplementedError, EOFError) as error:
        raise GeowindError(f"{file}: cannot be read as a zip ({error}). Replace it with a whole copy.") from None


def in_zip(archive: str, name: str) -> str:
    """Give GDAL's address of a member of a zip. The braces that mark the archive cannot enclose an unpaired one."""
    depths = list(accumulate((character == "{") - (character == "}") for character in archive))
    are_paired = min(depths) >= 0 and depths[-1] == 0
    return f"/vsizip/{{{archive}}}/{name}" if are_paired else f"/vsizip/{archive}/{name}"


def _in_zip(archive: IO[bytes], address: str, suffixes: tuple[str, ...], top: bool = True) -> Iterator[tuple[str, str]]:
    """Yield each dataset's name and address. Zips in the top zip are opened too, as tiles are often packed singly."""
    with zipfile.ZipFile(archive) as opened:
        for entry in sorted(opened.infolist(), key=lambda entry: entry.filename):
            name = entry.filename.replace("\\", "/").removeprefix("./")
            if entry.is_dir() or is_litter(PurePosixPath(name).parts):
                continue
            if is_encrypted(entry):
                raise GeowindError(f"{address}: the archive needs a password. Unpack it, and name the folder.")
            inner = in_zip(address, name)
            if top and name.lower().endswith(".zip"):
                with opened.open(entry) as packed:
                    yield from _in_zip(packed, inner, suffixes, top=False)
            elif dataset := _gdal_address(inner, suffixes):
                yield name, dataset


def _gdal_address(address: str, suffixes: tuple[str, ...]) -> str | None:
    """Give the address to open, or None if the file is in none of the formats."""
    name = address.lower()
    if not name.removesuffix(".gz").endswith(suffixes):
        return None
    return f"/vsigzip/{address}" if name.endswith(".gz") else address
