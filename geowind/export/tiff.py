"""The bytes of a cloud-optimised GeoTIFF: all directories first, then the blocks from the coarsest image to the finest.

GDAL can only copy a finished raster to a COG, which compresses and reads every block again. So GDAL is asked only for
the tags that describe a raster, and the blocks are laid out here as https://gdal.org/drivers/raster/cog.html says.
"""

import struct
from collections.abc import Iterable, Iterator, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from isal import isal_zlib

from geowind.core.compiled import kernel

BLOCK = 256
"""The side of a block, in cells."""
_LARGEST_CLASSIC = 2**32 - 1  # in bytes; a larger file must be a BigTIFF
_CLASSIC_SIGNATURE = b"II*\0"
_BIG_SIGNATURE = b"II+\0\x08\0\0\0"
_CLASSIC_ENTRY_BYTES = 12
# A block's size goes before it, and its last four bytes are repeated after it.
_LEADER_BYTES = 4
_TRAILER_BYTES = 4
_FRAME_BYTES = _LEADER_BYTES + _TRAILER_BYTES
_LAYOUT = (
    b"LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n"
    b"BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n "
)

# TIFF's codes for the type of a field.
_BYTE = 1
_ASCII = 2
_SHORT = 3
_LONG = 4
_RATIONAL = 5
_DOUBLE = 12
_LONG8 = 16
_BYTES_OF_TYPE = {_BYTE: 1, _ASCII: 1, _SHORT: 2, _LONG: 4, _RATIONAL: 8, _DOUBLE: 8, _LONG8: 8}

# TIFF's codes for the values of some tags.
_DEFLATE = 8
_INTEGER_PREDICTOR = 2
_FLOAT_PREDICTOR = 3
_REDUCED_RESOLUTION = 1

_COMPRESSION_LEVEL = 1
_PRIMING_BYTES = 16


class Tag(IntEnum):
    """The numbers of the TIFF tags that are written or copied here."""

    SUBFILE_TYPE = 254
    WIDTH = 256
    HEIGHT = 257
    BITS_PER_SAMPLE = 258
    COMPRESSION = 259
    PHOTOMETRIC = 262
    SAMPLES_PER_PIXEL = 277
    PLANAR_CONFIGURATION = 284
    PREDICTOR = 317
    TILE_WIDTH = 322
    TILE_HEIGHT = 323
    TILE_OFFSETS = 324
    TILE_BYTE_COUNTS = 325
    EXTRA_SAMPLES = 338
    SAMPLE_FORMAT = 339
    GDAL_NODATA = 42113


_FIRST_GEO_TAG = 33550  # the georeferencing and GDAL's metadata have this number or a higher one
_TAGS_OF_EVERY_IMAGE = (
    Tag.BITS_PER_SAMPLE,
    Tag.PHOTOMETRIC,
    Tag.SAMPLES_PER_PIXEL,
    Tag.PLANAR_CONFIGURATION,
    Tag.EXTRA_SAMPLES,
    Tag.SAMPLE_FORMAT,
    Tag.GDAL_NODATA,
)


class Field(NamedTuple):
    """The value of a tag.

    Attributes
    ----------
    kind : int
        TIFF's code for its type.
    content : bytes
        Its little-endian bytes.
    """

    kind: int
    content: bytes

    @classmethod
    def of(cls, kind: int, numbers: int | np.ndarray) -> "Field":
        """Make a field of unsigned integers.

        Parameters
        ----------
        kind : int
            TIFF's code for their type.
        numbers : int or numpy.ndarray
            One number or several.

        Returns
        -------
        Field
            The field.
        """
        return cls(kind, np.asarray(numbers).astype(f"<u{_BYTES_OF_TYPE[kind]}").tobytes())


_Directory = dict[int, Field]


class Image(NamedTuple):
    """The full resolution of a raster, or one of its overviews.

    Attributes
    ----------
    height, width : int
        Its size, in cells.
    sizes : numpy.ndarray
        The compressed bytes of each block, of shape (rows of blocks, columns of blocks).
    """

    height: int
    width: int
    sizes: np.ndarray


def compress(block: np.ndarray) -> bytes:
    """Compress a block with TIFF's predictor and Deflate.

    Parameters
    ----------
    block : numpy.ndarray
        Int16 or float32 values, of shape (bands, rows, columns).

    Returns
    -------
    bytes
        The block as a TIFF holds it, with the bands of each cell side by side.
    """
    if block.dtype.kind == "f":
        changes = _float_changes(block)
    else:
        bands, rows, cols = block.shape
        changes = np.empty((rows, cols * bands), block.dtype)
        _interleave_changes(np.ascontiguousarray(block), changes)
    return _deflate(changes.data.cast("B"))


def _deflate(content: memoryview) -> bytes:
    """Compress bytes, with the same result in every thread and every run.

    If ISA-L's fast loop starts a stream, it hashes a memory address along with the data, and the output then varies.
    A few bytes that are flushed first take its plain loop instead, and cost no time that can be measured.
    """
    stream = isal_zlib.compressobj(_COMPRESSION_LEVEL)
    start = stream.compress(content[:_PRIMING_BYTES]) + stream.flush(isal_zlib.Z_SYNC_FLUSH)
    return b"".join([start, stream.compress(content[_PRIMING_BYTES:]), stream.flush()])


def _float_changes(block: np.ndarray) -> np.ndarray:
    """Apply the predictor for floats. It splits each row into planes of bytes, and takes differences along the row."""
    bands, rows, _ = block.shape
    interleaved = np.ascontiguousarray(block.transpose(1, 2, 0))
    sample_bytes = interleaved.view(np.uint8).reshape(rows, -1, block.itemsize)
    most_significant_first = sample_bytes[:, :, ::-1]
    changes = np.ascontiguousarray(most_significant_first.transpose(0, 2, 1)).reshape(rows, -1)
    changes[:, bands:] = changes[:, bands:] - changes[:, :-bands]
    return changes


@kernel
def _interleave_changes(block: Any, out: Any) -> None:
    """Apply the predictor for integers: each value less its western neighbour, with a cell's bands side by side."""
    bands, rows, cols = block.shape
    for row in range(rows):
        for band in range(bands):
            out[row, band] = block[band, row, 0]
            for col in range(1, cols):
                out[row, np.uint64(col * bands + band)] = block[band, row, col] - block[band, row, np.uint64(col - 1)]


def framed(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """Give the parts of the file that follow its header.

    Parameters
    ----------
    blocks : iterable of bytes
        The compressed blocks, in the file's order.

    Yields
    ------
    bytes
        For each block in turn: its size, the block, and its last four bytes again.
    """
    for block in blocks:
        yield struct.pack("<I", len(block))
        yield block
        yield block[-_TRAILER_BYTES:]


def header(template: bytes, images: Sequence[Image], floating: bool) -> bytes:
    """Make all that precedes the first block. A file of 4 GiB or more becomes a BigTIFF.

    Parameters
    ----------
    template : bytes
        A classic little-endian GeoTIFF of any size, with the bands, georeferencing and metadata that are wanted.
    images : sequence of Image
        The full resolution, then each overview.
    floating : bool
        Whether the values are floats, which have a predictor of their own.

    Returns
    -------
    bytes
        The start of the file.
    """
    full_fields, overview_fields = _descriptive_fields(template, floating)

    def header_for(data_start: int, big: bool) -> bytes:
        full_layout, *overview_layouts = _layout_fields(images, data_start, big)
        overviews = [overview_fields | layout for layout in overview_layouts]
        return _pack([full_fields | full_layout, *overviews], big)

    # The header's length does not depend on where the blocks start, so a first one is made only to be measured.
    data_bytes = sum(int((image.sizes + _FRAME_BYTES).sum()) for image in images)
    big = len(header_for(0, big=True)) + data_bytes > _LARGEST_CLASSIC
    header_bytes = len(header_for(0, big))
    return header_for(header_bytes, big)


def _descriptive_fields(template: bytes, floating: bool) -> tuple[_Directory, _Directory]:
    """Give the fields that do not depend on an image's size: those of the full resolution, and those of an overview."""
    template_fields = _read_fields(template)
    shared = {tag: field for tag, field in template_fields.items() if tag in _TAGS_OF_EVERY_IMAGE}
    shared[Tag.COMPRESSION] = Field.of(_SHORT, _DEFLATE)
    shared[Tag.PREDICTOR] = Field.of(_SHORT, _FLOAT_PREDICTOR if floating else _INTEGER_PREDICTOR)
    shared[Tag.TILE_WIDTH] = Field.of(_SHORT, BLOCK)
    shared[Tag.TILE_HEIGHT] = Field.of(_SHORT, BLOCK)
    georeferencing = {tag: field for tag, field in template_fields.items() if tag >= _FIRST_GEO_TAG}
    return shared | georeferencing, shared | {Tag.SUBFILE_TYPE: Field.of(_LONG, _REDUCED_RESOLUTION)}


def _layout_fields(images: Sequence[Image], data_start: int, big: bool) -> list[_Directory]:
    """Give the size of each image and the places of its blocks, if the first block of the file is at `data_start`."""
    layouts: list[_Directory] = []
    start = data_start
    for image in reversed(images):  # the blocks of the coarsest image come first
        framed_sizes = image.sizes.ravel() + _FRAME_BYTES
        frame_starts = start + np.cumsum(framed_sizes) - framed_sizes
        layouts.append(
            {
                Tag.WIDTH: Field.of(_LONG, image.width),
                Tag.HEIGHT: Field.of(_LONG, image.height),
                Tag.TILE_OFFSETS: Field.of(_LONG8 if big else _LONG, frame_starts + _LEADER_BYTES),
                Tag.TILE_BYTE_COUNTS: Field.of(_LONG, image.sizes),
            }
        )
        start += int(framed_sizes.sum())
    return layouts[::-1]


def _read_fields(tiff: bytes) -> _Directory:
    """Read the first directory of a classic little-endian TIFF."""
    (directory_start,) = struct.unpack_from("<I", tiff, len(_CLASSIC_SIGNATURE))
    (entry_count,) = struct.unpack_from("<H", tiff, directory_start)
    first_entry = directory_start + 2
    fields = {}
    for number in range(entry_count):
        entry = first_entry + number * _CLASSIC_ENTRY_BYTES
        tag, kind, count, offset = struct.unpack_from("<HHII", tiff, entry)
        size = count * _BYTES_OF_TYPE[kind]
        # A value of up to four bytes stands in the entry itself, in the place of the offset.
        start = offset if size > 4 else entry + 8
        fields[tag] = Field(kind, tiff[start : start + size])
    return fields


def _pack(directories: Sequence[_Directory], big: bool) -> bytes:
    """Write a header.

    The directories come first and the long lists of blocks last, so that a reader's first request finds every
    directory.
    """
    pointer = struct.Struct("<Q" if big else "<I")
    counter = struct.Struct("<Q" if big else "<H")
    out = bytearray(_BIG_SIGNATURE if big else _CLASSIC_SIGNATURE)
    link_position = len(out)  # where the pointer to the next directory goes
    out += bytes(pointer.size)
    out += b"GDAL_STRUCTURAL_METADATA_SIZE=%06d bytes\n" % len(_LAYOUT) + _LAYOUT

    def point_to_the_end(pointer_position: int) -> None:
        if len(out) % 2:
            out.append(0)  # TIFF's offsets are even
        pointer.pack_into(out, pointer_position, len(out))

    # A value that does not fit in its entry is written later, and the entry gets a pointer to it.
    long_values = []
    block_lists = []
    for fields in directories:
        point_to_the_end(link_position)
        out += counter.pack(len(fields))
        for tag, (kind, content) in sorted(fields.items()):
            count = len(content) // _BYTES_OF_TYPE[kind]
            out += struct.pack("<HH", tag, kind) + pointer.pack(count)
            if len(content) > pointer.size:
                if tag in (Tag.TILE_OFFSETS, Tag.TILE_BYTE_COUNTS):
                    block_lists.append((len(out), content))
                else:
                    long_values.append((len(out), content))
            out += content[: pointer.size].ljust(pointer.size, b"\0")
        link_position = len(out)
        out += bytes(pointer.size)
    for pointer_position, content in long_values + block_lists:
        point_to_the_end(pointer_position)
        out += content
    return bytes(out)
