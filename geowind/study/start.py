"""Starting a study folder from files that the package ships."""

from collections.abc import Iterable
from pathlib import Path

from geowind.core.errors import GeowindError
from geowind.core.files import atomic, file_fingerprint

# The hashes of the templates and of the built-in study as earlier releases shipped them.
_SHIPPED_EARLIER = {
    "daf92b5ec77961cb",
    "fe4d00bf71089858",
    "ecce0c579bd2599c",
    "ae5130b8107c8330",
    "b9e58166e43a8d17",
    "fb657df9df4bd56e",
    "5117d9670ee01dee",
    "db6060f7bdd4e6c2",
    "23f016e3331ca50d",
    "e4306232ee155aa6",
}


def copy_unless_changed(files: Iterable[Path], folder: Path) -> None:
    """Copy files into a folder, but never over one that the user has changed or put there.

    A file that an earlier release shipped is replaced. A file that is already the same is left untouched.

    Parameters
    ----------
    files : iterable of Path
        The files of the package.
    folder : Path
        Where to put them. It is made if it does not exist.

    Raises
    ------
    GeowindError
        If the folder has a different file under one of the names. Nothing is copied then.
    """
    to_write = {}
    for file in files:
        content = file.read_bytes()
        target = folder / file.name
        if target.is_file():
            if target.read_bytes() == content:
                continue
            if file_fingerprint(target) not in _SHIPPED_EARLIER:
                raise GeowindError(
                    f"{target}: a different file is already there. Choose another folder, "
                    "or use `geowind run` on the study that is there."
                )
        to_write[target] = content
    for target, content in to_write.items():
        with atomic(target) as scratch:
            scratch.write_bytes(content)
