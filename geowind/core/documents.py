"""Users' files, also inside folders, gzip and zip, with limits that refuse a decompression bomb."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import IO, Any

from geowind.core.errors import GeowindError
from geowind.core.files import require_file
from geowind.core.text import LENIENT, encoding_of

MOST_UNPACKED = 8 << 30
"""The most bytes to which an archive may unpack."""
MOST_GROWTH = 200
"""How many times larger than an archive its contents may be."""
ANY_GROWTH_BELOW = 64 << 20
"""The unpacked size, in bytes, up to which `MOST_GROWTH` does not apply."""

_MOST_DEFLATE_GROWTH = 1032  # the highest ratio that gzip's compression can reach
_HEAD_BYTES = 1 << 16
_BLOCK_BYTES = 1 << 24
_SAMPLE_CHARACTERS = 1 << 17
_DEEPEST = 3  # levels of archives within archives
_GZIP_SIGNATURE = b"\x1f\x8b"
_ZIP_SIGNATURE = b"PK\x03\x04"
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_PARQUET_SIGNATURE = b"PAR1"
_WORKBOOK_MARKS = ("xl/workbook.xml", "xl/workbook.bin", "content.xml")
_LITTER_PREFIXES = (".", "~$")
_LITTER_NAMES = ("__MACOSX", "Thumbs.db", "desktop.ini")


@dataclass(frozen=True)
class Document:
    """The unpacked content of one file, which can be opened any number of times.

    Attributes
    ----------
    name : str
        How messages name the file.
    opener : callable
        Opens the bytes, and leaves the closing of whatever it opened to the `ExitStack` that it is given.
    encoding : str or None
        The encoding that the user stated, if any.
    """

    name: str
    opener: Callable[[ExitStack], IO[bytes]]
    encoding: str | None = None

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """Open the content as bytes, for the length of a block.

        Yields
        ------
        binary file
            The content, from its start.

        Raises
        ------
        GeowindError
            If the file or its archive cannot be read.
        """
        try:
            with ExitStack() as stack:
                yield self.opener(stack)
        except (OSError, EOFError, zlib.error, zipfile.BadZipFile, NotImplementedError) as error:
            raise GeowindError(f"{self.name}: cannot be read ({error}). Replace it with a whole copy.") from None

    @cached_property
    def head(self) -> bytes:
        """The first 64 KiB of the content."""
        with self.open() as file:
            return file.read(_HEAD_BYTES)

    @contextmanager
    def text(self) -> Iterator[IO[str]]:
        """Open the content as text, for the length of a block.

        Yields
        ------
        text file
            The content. Bytes that are not valid in its encoding are read as Windows-1252.
        """
        with self.open() as file:
            yield io.TextIOWrapper(file, self.encoding or encoding_of(self.head), LENIENT)

    @cached_property
    def lines(self) -> list[str]:
        """The first lines, from which the format is recognised. There is always at least one."""
        with self.text() as file:
            sample = file.read(_SAMPLE_CHARACTERS)
        lines = sample.split("\n")
        if len(sample) == _SAMPLE_CHARACTERS and len(lines) > 1:
            lines.pop()  # The sample probably ends within this line.
        return lines

    @property
    def stem(self) -> str:
        """The file's name without its folders, its suffix and any .gz."""
        return Path(self.name.removesuffix(".gz")).stem

    @property
    def is_parquet(self) -> bool:
        """Whether the content is a Parquet file."""
        return self.head.startswith(_PARQUET_SIGNATURE)

    @cached_property
    def is_workbook(self) -> bool:
        """Whether the content is an Excel or OpenDocument workbook."""
        if self.head.startswith(_ZIP_SIGNATURE):
            with self.open() as file:
                names = zipfile.ZipFile(file).namelist()
            return any(mark in names for mark in _WORKBOOK_MARKS)
        return self.head.startswith(_XLS_SIGNATURE)


class _LimitedGzipFile(gzip.GzipFile):
    """A gzip stream that counts its bytes, because the size in the trailer is modulo 4 GiB and may be false."""

    check_size: Callable[[int], None]

    def read(self, size: Any = -1) -> bytes:
        """Read as `GzipFile` does, checking the size before each block."""
        if size is None or size < 0:
            blocks = []
            while block := self.read(_BLOCK_BYTES):
                blocks.append(block)
            return b"".join(blocks)
        self.check_size(self.tell())
        return super().read(size)

    def read1(self, size: int = -1) -> bytes:
        """Read one buffer as `GzipFile` does, after checking the size."""
        self.check_size(self.tell())
        return super().read1(size)


def _require_small(name: str, packed: int, unpacked: int) -> None:
    """Refuse an archive whose unpacked size, in bytes, is beyond the limits."""
    allowed_by_growth = max(ANY_GROWTH_BELOW, MOST_GROWTH * packed)
    if unpacked > min(MOST_UNPACKED, allowed_by_growth):
        raise GeowindError(
            f"{name}: it unpacks to {unpacked / 2**20:,.0f} MiB or more. The limit is {MOST_UNPACKED >> 30} GiB, and "
            f"{MOST_GROWTH} times the packed size. If you trust it, unpack it yourself."
        )


def is_litter(parts: tuple[str, ...]) -> bool:
    """Say whether a file is hidden, or is one that macOS, Windows or Office leaves behind.

    Parameters
    ----------
    parts : tuple of str
        The parts of its path, relative to the folder or archive that the user named.

    Returns
    -------
    bool
        True if the file, or any folder on that path, is of such a kind.
    """
    return any(part.startswith(_LITTER_PREFIXES) or part in _LITTER_NAMES for part in parts)


def is_encrypted(member: zipfile.ZipInfo) -> bool:
    """Say whether a member of a zip needs a password.

    Parameters
    ----------
    member : zipfile.ZipInfo
        The member's entry in the archive.

    Returns
    -------
    bool
        The lowest of its flag bits.
    """
    return bool(member.flag_bits & 1)


def paths_in(path: str | Path) -> list[Path]:
    """List the files that a path stands for.

    Parameters
    ----------
    path : str or Path
        A file or a folder.

    Returns
    -------
    list of Path
        The file itself, or the visible files at any depth of the folder, in the order of their paths.

    Raises
    ------
    GeowindError
        If the path does not exist, is an empty folder, or is a pipe or a device.
    """
    path = require_file(path)
    if path.is_file():
        return [path]
    if not path.is_dir():  # Each file is read more than once, which a pipe does not allow.
        raise GeowindError(f"{path}: this is a pipe or a device. Save the data to a file first.")
    files = [file for file in sorted(path.rglob("*")) if file.is_file()]
    visible = [file for file in files if not is_litter(file.relative_to(path).parts)]
    if not visible:
        raise GeowindError(f"{path}: the folder is empty. Put the files there, or correct the path.")
    return visible


def documents(path: Path, encoding: str | None = None) -> list[Document]:
    """List what a file holds: itself, or the contents of an archive.

    Parameters
    ----------
    path : Path
        The file. A zip or gzip is recognised from its first bytes. A workbook counts as one document.
    encoding : str, optional
        The encoding of the text, if the user stated it.

    Returns
    -------
    list of Document
        The documents, in the order of their names.

    Raises
    ------
    GeowindError
        If the file cannot be read, needs a password, is nested too deep or unpacks to too large a size.
    """

    def open_file(stack: ExitStack) -> IO[bytes]:
        return stack.enter_context(path.open("rb"))

    return _unpacked(Document(str(path), open_file, encoding), depth=0)


def one_document(path: str | Path, encoding: str | None = None) -> Document:
    """Find the only document in a file, an archive or a folder.

    Parameters
    ----------
    path : str or Path
        Where the document is.
    encoding : str, optional
        The encoding of the text, if the user stated it.

    Returns
    -------
    Document
        The document.

    Raises
    ------
    GeowindError
        If there is none, or more than one.
    """
    found = []
    for file in paths_in(path):
        found += documents(file, encoding)
    if len(found) != 1:
        raise GeowindError(f"{path}: it holds {len(found)} files, where one table is expected. Name the one to read.")
    return found[0]


def _unpacked(outer: Document, depth: int) -> list[Document]:
    """List the documents in an archive at any depth, or the document itself if it is no archive."""
    if not outer.head.startswith((_GZIP_SIGNATURE, _ZIP_SIGNATURE)):
        return [outer]
    if depth >= _DEEPEST:
        raise GeowindError(f"{outer.name}: archives are nested more than {_DEEPEST} deep. Unpack them yourself.")
    with outer.open() as file:
        packed_size = file.seek(0, io.SEEK_END)
        if outer.head.startswith(_ZIP_SIGNATURE):
            members = [member for member in zipfile.ZipFile(file).infolist() if not member.is_dir()]
            _require_small(outer.name, packed_size, sum(member.file_size for member in members))
            if outer.is_workbook:
                return [outer]
            contents = _zip_contents(outer, members)
        else:
            _require_small(outer.name, packed_size, _size_in_trailer(file, packed_size))
            contents = [Document(outer.name, partial(_open_gzip, outer, packed_size), outer.encoding)]
    found = []
    for document in contents:
        found += _unpacked(document, depth + 1)
    return found


def _zip_contents(archive: Document, members: list[zipfile.ZipInfo]) -> list[Document]:
    if any(is_encrypted(member) for member in members):
        raise GeowindError(f"{archive.name}: the archive needs a password. Unpack it yourself.")
    names = sorted(member.filename for member in members if not is_litter(Path(member.filename).parts))
    return [
        Document(f"{archive.name}/{name}", partial(_open_zip_member, archive, name), archive.encoding) for name in names
    ]


def _size_in_trailer(file: IO[bytes], packed_size: int) -> int:
    """Read the unpacked size from the last four bytes of a gzip file, or give 0 if that size is impossible."""
    file.seek(max(packed_size - 4, 0))
    size = int.from_bytes(file.read(4), "little")
    # A file that was cut off ends in noise, and not in its size.
    return size if size <= _MOST_DEFLATE_GROWTH * packed_size else 0


def _open_zip_member(archive: Document, name: str, stack: ExitStack) -> IO[bytes]:
    opened = zipfile.ZipFile(archive.opener(stack))
    return stack.enter_context(opened.open(name))


def _open_gzip(archive: Document, packed_size: int, stack: ExitStack) -> Any:
    file = _LimitedGzipFile(fileobj=archive.opener(stack))
    file.check_size = partial(_require_small, archive.name, packed_size)
    return stack.enter_context(file)
