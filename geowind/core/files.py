"""Atomic writes, and fingerprints of files and settings."""

import hashlib
import json
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

from geowind.core.errors import GeowindError

_LARGEST_HASHED = 512 << 20


def is_remote(uri: str | Path) -> bool:
    return "://" in str(uri) or str(uri).startswith("/vsi")


def local_path(folder: Path, written: str) -> Path:
    """A path from a settings file, which may have been written on Windows."""
    path = folder / Path(written.strip()).expanduser()
    return path if path.exists() or "\\" not in written else folder / written.replace("\\", "/")


def require_file(path: str | Path, what: str = "file") -> Path:
    path = Path(path)
    if not path.exists():
        raise GeowindError(f"{path}: no such {what}. Check the path; in a study it is relative to the study file.")
    return path


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def scratch_beside(path: Path) -> Path:
    """A hidden, unused name in the same folder. It keeps the suffix, by which writers choose a format."""
    return path.with_name(f".{path.stem}-{uuid.uuid4().hex[:8]}{path.suffix}")


def replace(new: Path, path: Path) -> None:
    """Put a finished file or folder in place of an older one."""
    if new.is_dir() and path.is_dir():
        old = path.rename(scratch_beside(path))
        new.rename(path)
        remove(old)
    else:
        new.replace(path)


@contextmanager
def _writing(path: Path, scratch: Path) -> Iterator[None]:
    try:
        scratch.parent.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise GeowindError(
            f"{path}: cannot be written ({error.strerror or error}). Check the path, its permissions and free space."
        ) from error
    finally:
        if scratch.exists():
            remove(scratch)


@contextmanager
def atomic(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path for a file or folder, which takes the place of `path` only if the block succeeds."""
    path = Path(path).absolute()
    scratch = scratch_beside(path)
    with _writing(path, scratch):
        yield scratch
        replace(scratch, path)


@contextmanager
def atomic_files(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder whose files move into `folder` if the block succeeds. Other files there are kept."""
    scratch = scratch_beside(folder / "writing")
    with _writing(folder, scratch):
        scratch.mkdir()
        yield scratch
        for path in scratch.iterdir():
            replace(path, folder / path.name)


def write_text(path: str | Path, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_json(path: str | Path, content: Any) -> None:
    """Write strict JSON: a value that is not finite becomes null."""
    plain = json.loads(json.dumps(content, default=lambda value: value.tolist()), parse_constant=lambda _: None)
    write_text(path, json.dumps(plain, indent=1, ensure_ascii=False) + "\n")


def fingerprint(*parts: Any) -> str:
    """A short hash of JSON-like values."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:16]


def file_fingerprint(uri: str | Path) -> str:
    """A hash of the content, so that a copied study stays up to date.

    A very large file is known by its size and time instead, and a remote one by its address.
    """
    if is_remote(uri):
        return fingerprint(str(uri))
    path = require_file(uri)
    if path.is_dir():
        return fingerprint([file_fingerprint(file) for file in sorted(path.rglob("*")) if file.is_file()])
    status = path.stat()
    return _content_hash(path.absolute(), status.st_size, status.st_mtime_ns, status.st_ctime_ns)


@lru_cache(maxsize=4096)
def _content_hash(path: Path, size: int, modified: int, _changed: int) -> str:
    if size > _LARGEST_HASHED:
        return fingerprint(size, modified // 10**9)
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]
