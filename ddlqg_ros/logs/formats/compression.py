"""Decompression that stops at a limit, whatever size the data claims to have."""

import bz2
import gzip
import io
import lzma
import sys
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

import lz4.frame  # type: ignore[import-untyped]

from ddlqg_ros.errors import LogError
from ddlqg_ros.logs.limits import MAX_CHUNK_BYTES, MAX_EXPANSION, MAX_TABLE_BYTES

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
# What a decompressor raises for damaged data. lz4 has no error class of its own.
DECOMPRESSION_ERRORS = (OSError, EOFError, zlib.error, lzma.LZMAError, zstd.ZstdError, RuntimeError)

_OPENERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ": lzma.open,
    **{b"BZh%d" % level: bz2.open for level in range(1, 10)},
    ZSTD_MAGIC: zstd.open,
}
_DECOMPRESSORS: dict[str, Callable[[], Any]] = {
    "zstd": zstd.ZstdDecompressor,
    "lz4": lz4.frame.LZ4FrameDecompressor,
    "bz2": bz2.BZ2Decompressor,
}
_STEP = 2**22


def opener_of(path: Path) -> Callable[..., IO[bytes]] | None:
    """Return the function that opens a file, if its first bytes say that it is compressed."""
    with path.open("rb") as stream:
        start = stream.read(8)
    return next((opener for magic, opener in _OPENERS.items() if start.startswith(magic)), None)


def open_plain(path: Path) -> io.BufferedIOBase:
    """Open a file for reading, through its decompressor if it has one."""
    stream: Any = (opener_of(path) or open)(path, "rb")
    return stream  # type: ignore[no-any-return]


def inflate(data: bytes, method: str, is_cut: bool = False) -> bytes:
    """Decompress a chunk or a message of a bag; or as much as there is of one that ``is_cut``."""
    if method not in _DECOMPRESSORS:
        raise LogError(
            f"The bag is compressed with {method!r:.40}, which cannot be read.",
            "Convert it to zstd or lz4, or to no compression.",
        )
    decompressor = _DECOMPRESSORS[method]()
    parts = [decompressor.decompress(data, _STEP)]
    while not decompressor.eof:
        if is_cut and not parts[-1]:
            break
        if not parts[-1]:
            raise EOFError("a compressed block ends early")
        check_expansion(sum(map(len, parts)), MAX_CHUNK_BYTES, "One block of the bag")
        parts.append(decompressor.decompress(b"", _STEP))
    return b"".join(parts)


def expansion_limit(path: Path) -> int:
    """Return how many bytes a compressed file may grow to."""
    return max(MAX_CHUNK_BYTES, MAX_EXPANSION * path.stat().st_size)


def table_limit(path: Path) -> int:
    """Return how many bytes a file's tables may take."""
    return min(MAX_TABLE_BYTES, expansion_limit(path))


def check_expansion(size: int, limit: int, what: str) -> None:
    """Refuse data that has grown past its limit."""
    if size > limit:
        raise LogError(
            f"{what} holds more than the limit of {limit >> 20:,} MiB.",
            "Check that it is the right file. If so, save the part that you need, uncompressed.",
            limit=limit,
        )
