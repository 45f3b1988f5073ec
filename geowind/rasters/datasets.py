"""Reading through GDAL so that the result is either whole or an error. A remote file is tried several times."""

import os
import re
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

import numpy as np
import rasterio
from cachetools import LRUCache
from rasterio.errors import RasterioError
from rasterio.io import DatasetReader
from rasterio.windows import Window

from geowind.core.errors import GeowindError
from geowind.core.files import is_remote
from geowind.core.mirror import mirrored
from geowind.core.version import __version__
from geowind.rasters import lattice
from geowind.rasters.complaints import Complaint, complaints
from geowind.rasters.kept import covers, kept_pieces, stand_in

T = TypeVar("T")

# GDAL's block cache would otherwise grow to 5 % of the machine's memory.
GDAL_OPTIONS = {"GDAL_CACHEMAX": 128 << 20, "GDAL_NUM_THREADS": "1"}
# GDAL would otherwise leave a note of its size beside a gzip file.
_LEAVE_NOTHING = {"CPL_VSIL_GZIP_WRITE_PROPERTIES": "NO"}
# GDAL keeps refusals and cut answers for the life of the process, unless told to forget a file when it is closed.
_FORGET_ON_CLOSE = {"CPL_VSIL_CURL_NON_CACHED": "/vsi"}
_REMOTE_OPTIONS = {
    "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",
    # Each coarse level of a pyramid reads a tile's last overview, and the usual 16 MB would have forgotten it.
    "CPL_VSIL_CURL_CACHE_SIZE": str(128 << 20),
    "GDAL_HTTP_MAX_RETRY": "2",
    "GDAL_HTTP_RETRY_DELAY": "0.1",
    "GDAL_HTTP_TIMEOUT": "120",
    "GDAL_HTTP_CONNECTTIMEOUT": "20",
    "GDAL_HTTP_USERAGENT": f"geowind/{__version__}",
}
PAUSES = (0.0, 1.0, 3.0, 9.0)
"""Seconds to wait before each further attempt at a remote file."""
_REFUSAL = re.compile(r"HTTP response code: (40[0134]|410)")
_LOCAL_ARCHIVES = re.compile(r"(/vsi(zip|gzip)/\{?)+")

_MOST_OPEN_FILES = 32  # in each thread

# A GDAL dataset must not be shared between threads.
_this_thread = threading.local()


def is_on_server(uri: str) -> bool:
    """Say whether reading an address takes the network.

    Parameters
    ----------
    uri : str
        A path or an address that GDAL can open.

    Returns
    -------
    bool
        False for a local file, also if it is inside a local archive.
    """
    archives = _LOCAL_ARCHIVES.match(uri)
    inner_address = uri[archives.end() :] if archives else uri
    return is_remote(inner_address) or "/vsicurl" in uri


def raster_address(uri: str | Path) -> str:
    """Give the address under which rasterio opens just this file, and without credentials.

    A relative path such as zip:a/dem.tif would be taken for an address. Where boto3 is installed, rasterio takes any
    address with amazonaws.com in it for a private bucket. It then searches for credentials at every opening, which is
    slow, and asks the cloud's metadata service.
    """
    address = str(uri)
    if address.startswith(("http://", "https://")):
        return f"/vsicurl/{address}" if "amazonaws.com" in address else address
    is_file = not is_remote(address) and os.path.lexists(address)
    return str(Path(address).absolute()) if is_file else address


class AbsentError(GeowindError):
    """The server says that there is no such raster, as it does for a tile that is all sea."""


class _FaultError(Exception):
    """One attempt failed, for the cause given."""


class RasterFile:
    """A local or remote raster, which each thread opens at its first use.

    Parameters
    ----------
    uri : str
        A path or an address that GDAL can open.
    level : int, optional
        The overview to open, 0 being the finest. By default the full resolution.
    """

    def __init__(self, uri: str, level: int | None = None) -> None:
        self.uri = uri
        self.level = level
        self._address = mirrored(uri)
        self._kept = kept_pieces(uri, level) if is_on_server(uri) else []
        self._stand_in = RasterFile(str(stand_in(uri, level))) if self._kept else None

    def holding(self, window: lattice.Window) -> "RasterFile":
        """Give the file from which to read a window: the fetched pieces if they hold it, or else this one."""
        return self._stand_in if self._stand_in and covers(self._kept, window) else self

    @property
    def header(self) -> "RasterFile":
        """The nearest file that has this one's grid, unit and overviews."""
        return self._stand_in or self

    def use(self, work: Callable[[DatasetReader], T]) -> T:
        """Read from the open dataset, and try again after a fault if the file is remote.

        Parameters
        ----------
        work : callable
            Takes the dataset and returns what is wanted of it. It is called again after a broken transfer.

        Returns
        -------
        object
            What `work` returned in an attempt during which GDAL got every byte that it asked for.

        Raises
        ------
        AbsentError
            If the server answers 404 twice in a row.
        GeowindError
            If no attempt succeeds.
        """
        remote = is_on_server(self._address)
        if self._address != self.uri and not is_remote(self._address) and not Path(self._address).exists():
            raise AbsentError(
                f"{self.uri}: the mirror has no file {self._address}. Put it there, with `geowind fetch`."
            )
        pauses = list(PAUSES) if remote else []
        options = _REMOTE_OPTIONS if remote else _FORGET_ON_CLOSE  # a local VRT may name remote files
        last_status = None
        while True:
            try:
                return self._attempt(work, options)
            except _FaultError as fault:
                cause = " ".join(str(fault).split()).rstrip(".")
            if options is _REMOTE_OPTIONS:
                self._forget()
                options = _REMOTE_OPTIONS | _FORGET_ON_CLOSE
            refusal = _REFUSAL.search(cause)
            status = refusal[1] if refusal else None
            confirmed = status is not None and status == last_status
            if confirmed or not pauses:
                error_type = AbsentError if confirmed and status == "404" else GeowindError
                raise error_type(f"{self._address}: cannot be read as a raster ({cause}). {self._remedy(cause)}")
            last_status = status
            time.sleep(pauses.pop(0))

    def _attempt(self, work: Callable[[DatasetReader], T], options: dict[str, str]) -> T:
        """Call `work` once, and raise `_FaultError` if GDAL failed or made values up."""
        datasets = vars(_this_thread).setdefault("datasets", LRUCache(_MOST_OPEN_FILES))
        with rasterio.Env(**GDAL_OPTIONS, **_LEAVE_NOTHING, **options), complaints() as messages:
            try:
                if self not in datasets:
                    datasets[self] = self._open()
                result = work(datasets[self])
            except RasterioError as error:
                cause = str(error.__cause__ or error)
            else:
                faults = [complaint.text for complaint in messages if self._spoils_result(complaint)]
                if not faults:
                    return result
                cause = faults[0]
            if self in datasets:
                datasets.pop(self).close()  # it holds the blocks that were made up
        raise _FaultError(cause)

    def _forget(self) -> None:
        """Empty GDAL's cache of this file, which rasterio has no other way to do."""
        with rasterio.Env(**_REMOTE_OPTIONS, **_FORGET_ON_CLOSE), suppress(RasterioError):
            rasterio.open(raster_address(self._address)).close()

    def _open(self) -> DatasetReader:
        if self.level is None:
            return rasterio.open(raster_address(self._address))
        return rasterio.open(raster_address(self._address), overview_level=self.level)

    def _spoils_result(self, complaint: Complaint) -> bool:
        """Say whether one of GDAL's messages means that the values cannot be trusted."""
        if complaint.text.startswith("PROJ"):  # about the CRS, which the source may state itself
            return False
        return complaint.is_short_read or (complaint.is_error and is_on_server(self._address))

    def _remedy(self, cause: str) -> str:
        if is_on_server(self._address):
            return "Check the address and the connection, then run the same command again."
        if Path(self.uri).is_dir():
            return "The folder holds no tiles with a known suffix. Name its rasters by a pattern, such as tiles/*.grd."
        if "not recognized" in cause:
            return "Replace it with a sound copy or, if it is another kind of file, export it as a GeoTIFF."
        return "Replace it with a sound copy."


def read_band(dataset: DatasetReader, band: int, window: Window) -> np.ndarray:
    """Read a window of one band. Call it within `RasterFile.use`, which notices the faults.

    Parameters
    ----------
    dataset : rasterio.io.DatasetReader
        The open raster.
    band : int
        Its band, counted from 1.
    window : rasterio.windows.Window
        The cells to read.

    Returns
    -------
    numpy.ndarray
        The values as they are stored.
    """
    values = dataset.read(band, window=window)
    if dataset.driver == "VRT":
        # Where one of its files once failed to open, a VRT stays blank without a message. A checksum gives one.
        blank = values == (dataset.nodatavals[band - 1] or 0)
        if blank.any() or np.isnan(values).any():
            dataset.checksum(band, window=window)
    return values


@contextmanager
def gdal_cache(size: int) -> Iterator[None]:
    """Give GDAL's cache of decoded blocks another size, in all threads, for the length of a `with` statement.

    Parameters
    ----------
    size : int
        In bytes.
    """
    usual_size = GDAL_OPTIONS["GDAL_CACHEMAX"]
    GDAL_OPTIONS["GDAL_CACHEMAX"] = size
    try:
        with rasterio.Env(**GDAL_OPTIONS):
            yield
    finally:
        GDAL_OPTIONS["GDAL_CACHEMAX"] = usual_size
