"""`GEOWIND_MIRROR`: a folder or a server that stands in for every public address.

Entries keep their public addresses, so a result does not depend on where its sources were read. Only the code that
opens an address asks where it is.
"""

import os
import re
from pathlib import Path
from urllib.parse import unquote, urlsplit

from geowind.core.errors import GeowindError

VARIABLE = "GEOWIND_MIRROR"
# An address may follow GDAL's prefixes, as in /vsizip//vsicurl/https://host/a.zip/b.tif.
_ADDRESS = re.compile(r"(?P<archive>(/vsi(zip|gzip|tar)/)*)(/?vsicurl/)?(https?|ftp|s3|gs)://(?P<place>.*)", re.DOTALL)


def mirror() -> str:
    """Give the mirror's address or absolute path. It is empty if there is none."""
    given = os.environ.get(VARIABLE, "").strip()
    if not given or given.startswith(("http://", "https://")):
        return given.rstrip("/")
    folder = Path(unquote(urlsplit(given).path) if given.startswith("file://") else given).expanduser()
    if not folder.is_dir():
        raise GeowindError(f"{given}: {VARIABLE} names no folder. Give a folder or an http address, or unset it.")
    return str(folder.absolute())


def mirrored(uri: str) -> str:
    """Say where an address is read: https://HOST/PATH becomes MIRROR/HOST/PATH. A path stays as it is."""
    address = _ADDRESS.fullmatch(uri)
    root = mirror() if address else ""
    if not address or not root:
        return uri
    if "://" not in root:
        return address["archive"] + str(path_in(Path(root), address["place"]))
    if f"{root}/" in uri:
        return uri  # it is on the mirror already
    if address["archive"]:
        return f"{address['archive']}/vsicurl/{root}/{address['place']}"
    return f"{root}/{address['place']}"


def path_in(folder: Path, uri: str) -> Path:
    """Give the file that stands for an address in a mirror's folder."""
    parts = unquote(uri.rpartition("://")[2]).split("/")
    if ".." in parts:
        raise GeowindError(f"{uri}: an address with '..' has no place in a mirror. Write it without.")
    return folder.joinpath(*parts)
