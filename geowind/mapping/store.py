"""The Zarr store that workers fill tile by tile, on a disk or at any fsspec address."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import fsspec
import numpy as np

from geowind.core.errors import GeowindError, listing
from geowind.core.files import is_remote, remove, scratch_beside
from geowind.mapping.grid import Grid, Tile
from geowind.mapping.layers import Layer
from geowind.mapping.metadata import CODEC, skeleton

if TYPE_CHECKING:
    import xarray as xr

FORMAT = 1


class Status(NamedTuple):
    store: str
    complete: bool
    done: int
    left: int


class Store:
    """Each file appears whole or not at all, and a tile's marker is written last, so a kill loses nothing done."""

    def __init__(self, address: str | Path) -> None:
        self.remote = is_remote(address) and not str(address).startswith("file://")
        self.address = (
            str(address).rstrip("/") if self.remote else str(Path(str(address).removeprefix("file://")).absolute())
        )

    @contextmanager
    def _files(self) -> Iterator[tuple[Any, str]]:
        try:
            if self.remote:
                yield fsspec.core.url_to_fs(self.address, use_listings_cache=False)
            else:
                yield fsspec.filesystem("file"), self.address
        except ImportError as error:
            raise GeowindError(f"{self.address}: {error}. For S3, `pip install s3fs`.") from None
        except Exception as error:  # remote file systems raise errors of their own
            if not self.remote and not isinstance(error, OSError):
                raise
            raise GeowindError(
                f"{self.address}: {getattr(error, 'strerror', None) or error}. Check access and free space, then "
                "run the same command again: finished tiles are kept."
            ) from None

    def _get(self, key: str) -> bytes | None:
        with self._files() as (files, root):
            try:
                return files.cat_file(f"{root}/{key}")
            except (FileNotFoundError, NotADirectoryError):
                return None

    def _put(self, key: str, content: bytes, replace: bool = True) -> None:
        with self._files() as (files, root):
            if self.remote:
                if replace or not files.exists(f"{root}/{key}"):
                    files.pipe_file(f"{root}/{key}", content)
                return
            path = Path(root, key)
            path.parent.mkdir(parents=True, exist_ok=True)
            scratch = scratch_beside(path)
            try:
                scratch.write_bytes(content)
                (os.replace if replace else _put_if_absent)(scratch, path)
            finally:
                scratch.unlink(missing_ok=True)

    def _names(self, folder: str = "") -> list[str]:
        with self._files() as (files, root):
            if not files.exists(f"{root}/{folder}".rstrip("/")):
                return []
            return [name.rsplit("/", 1)[-1] for name in files.ls(f"{root}/{folder}".rstrip("/"), detail=False)]

    def attributes(self) -> dict[str, Any] | None:
        """The store's attributes, or None if there is nothing at the address yet."""
        # Listed first: another job that is creating the store writes its attributes before anything else.
        occupied = any(not name.startswith(".") or name == ".zgroup" for name in self._names())
        content = self._get(".zattrs")
        if content is None and not occupied:
            return None
        try:
            attributes = json.loads(content or b"")
            attributes["geowind"] = json.loads(attributes["geowind"])
        except (ValueError, KeyError, TypeError):
            raise GeowindError(f"{self.address}: this is not a geowind map store. Choose another path.") from None
        if attributes["geowind"]["format_version"] > FORMAT:
            raise GeowindError(f"{self.address}: the store's format is too new. Upgrade geowind.")
        return attributes

    def required_attributes(self) -> dict[str, Any]:
        if (attributes := self.attributes()) is None:
            raise GeowindError(f"{self.address}: there is no map here. Run `geowind map` on the study first.")
        return attributes

    def differences(self, identity: Mapping[str, Any]) -> list[str]:
        """How what is stored was made differently."""
        attributes, new = self.attributes(), json.loads(json.dumps(identity))
        old = attributes["geowind"]["identity"] if attributes else new
        shown = ("crs", "resolution", "tile_size")
        return [
            f"{key} ({old.get(key)} there, {new.get(key)} now)" if key in shown else key
            for key in {**old, **new}
            if old.get(key) != new.get(key)
        ]

    def require_same(self, identity: Mapping[str, Any]) -> None:
        if changed := self.differences(identity):
            raise GeowindError(
                f"{self.address}: it was made with a different {listing(changed)}, and maps are never mixed. "
                "Pass --overwrite to replace it, or -o to write another store."
            )

    def prepare(
        self,
        grid: Grid,
        layers: Sequence[Layer],
        identity: Mapping[str, Any],
        attributes: Mapping[str, Any],
        tiles: int,
    ) -> None:
        """Create the store, or join the same one. Jobs may do so at once: all write the same bytes."""
        own = {
            "format_version": FORMAT,
            "identity": identity,
            "tiles": tiles,
            "layers": [asdict(one) for one in layers],
        }
        keys = skeleton(grid, layers, {**attributes, "geowind": json.dumps(own), "status": "unfinished"})
        if self.attributes() is None:
            self._put(".zattrs", keys[".zattrs"], replace=False)
        self.require_same(identity)
        if self._get(".zmetadata") is None:
            for key in sorted(keys, key=".zmetadata".__eq__):
                self._put(key, keys[key], replace=False)

    def write(self, tile: Tile, layers: Sequence[Layer], values: Mapping[str, np.ndarray]) -> None:
        """Store a tile's (bands, size × size) values, if it has any, and mark it done."""
        chunks = {
            f"{folder}/{tile[0]}/{tile[1]}": CODEC.encode(band)
            for layer in (layers if values else ())
            for folder, band in zip(_folders(layer), values[layer.name], strict=True)
        }
        if self.remote and chunks:
            with self._files() as (files, root):
                files.pipe({f"{root}/{key}": content for key, content in chunks.items()})  # all at once
        else:
            for key, content in chunks.items():
                self._put(key, content)
        self._put(f"progress/{tile[0]}.{tile[1]}", b"")

    def read(self, tile: Tile, size: int, layer: Layer) -> np.ndarray | None:
        """A tile's stored (bands, size, size) values; None if it has none."""
        folders = _folders(layer)
        out = np.empty((len(folders), size, size), layer.dtype)
        for folder, target in zip(folders, out, strict=True):
            if (content := self._get(f"{folder}/{tile[0]}/{tile[1]}")) is None:
                return None
            try:
                CODEC.decode(content, target)
            except (RuntimeError, ValueError):
                raise GeowindError(
                    f"{self.address}: {folder}, tile {tile} is damaged. Map again with --overwrite."
                ) from None
        return out

    def done(self) -> np.ndarray:
        """(tiles, 2) rows and columns of the finished tiles."""
        names = (name for name in self._names("progress") if not name.startswith("."))
        return np.fromiter((int(part) for name in names for part in name.split(".")), int).reshape(-1, 2)

    def finish(self) -> bool:
        """Declare the store complete if every tile is done."""
        if len(self.done()) < self.required_attributes()["geowind"]["tiles"]:
            return False
        merged = json.loads(self._get(".zmetadata") or b"")
        merged["metadata"][".zattrs"]["status"] = "complete"
        self._put(".zmetadata", json.dumps(merged).encode())
        self._put(".zattrs", json.dumps(merged["metadata"][".zattrs"]).encode())
        return True

    def status(self) -> Status:
        attributes, done = self.required_attributes(), len(self.done())
        left = attributes["geowind"]["tiles"] - done
        return Status(self.address, attributes["status"] == "complete" and not left, done, left)

    def require_complete(self) -> None:
        if not (status := self.status()).complete:
            raise GeowindError(
                f"{self.address}: the map is unfinished ({status.done} of {status.done + status.left} tiles). "
                "Run the same `geowind map` command again to finish it."
            )

    def layout(self) -> tuple[Grid, list[Layer]]:
        own = self.required_attributes()["geowind"]
        made = own["identity"]
        layers = [Layer(**{**layer, "levels": tuple(layer["levels"])}) for layer in own["layers"]]
        return Grid.covering(made["crs"], made["resolution"], made["bounds"], made["tile_size"]), layers

    def delete(self) -> None:
        if self.attributes() is None:
            return
        with self._files() as (files, root):
            if self.remote:
                for key in ("progress", ".zmetadata"):  # first, so that a half-deleted store claims no tile
                    if files.exists(f"{root}/{key}"):
                        files.rm(f"{root}/{key}", recursive=True)
                files.rm(root, recursive=True)
            else:
                remove(Path(root).rename(scratch_beside(Path(root))))


def _folders(layer: Layer) -> list[str]:
    return [f"{layer.name}/{band}" for band in range(len(layer.levels))] or [layer.name]


def _put_if_absent(scratch: Path, path: Path) -> None:
    try:
        path.hardlink_to(scratch)
    except FileExistsError:
        pass
    except OSError:  # a file system without hard links
        if not path.exists():
            scratch.replace(path)


def open_map(address: str | Path, allow_unfinished: bool = False) -> "xr.Dataset":
    """A map store as a lazy, georeferenced dataset."""
    import rioxarray  # noqa: F401 (gives the dataset its .rio accessor)
    import xarray as xr

    store = Store(address)
    store.required_attributes() if allow_unfinished else store.require_complete()
    return xr.open_zarr(store.address, zarr_format=2, decode_coords="all")
