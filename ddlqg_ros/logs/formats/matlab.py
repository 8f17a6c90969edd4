"""MATLAB's ``.mat`` files, up to version 7."""

import struct
import warnings
import zlib
from contextlib import ExitStack
from pathlib import Path

from scipy.io import loadmat

from ddlqg_ros.logs.formats.compression import check_expansion, table_limit
from ddlqg_ros.logs.formats.table.arrays import log_of, reading
from ddlqg_ros.logs.options import ReadOptions
from ddlqg_ros.logs.source import Log

_COMPRESSED, _STEP = 15, 2**14


def open_log(path: Path, options: ReadOptions, _: ExitStack) -> Log:
    """Read every vector, also those in matrices, structures and cells."""
    with reading(path, "a MATLAB file"), warnings.catch_warnings(), path.open("rb") as stream:
        warnings.simplefilter("ignore")
        _check_size(path)
        found = loadmat(stream, simplify_cells=True)
        return log_of(path, "MATLAB", {k: v for k, v in found.items() if k[:2] != "__"}, options)


def _check_size(path: Path) -> None:
    """Unpack each variable without keeping it: SciPy would do so without a limit."""
    size, limit = path.stat().st_size, table_limit(path)
    check_expansion(size, limit, str(path))
    with path.open("rb") as stream:
        order = {b"IM": "<", b"MI": ">"}.get(stream.read(128)[126:])
        while order and len(tag := stream.read(8)) == 8:
            kind, length = struct.unpack(f"{order}II", tag)
            end, unpacker = stream.tell() + length, zlib.decompressobj()
            while kind == _COMPRESSED and (data := stream.read(min(_STEP, end - stream.tell()))):
                size += len(unpacker.decompress(data)) - len(data)
                check_expansion(size, limit, str(path))
            stream.seek(end)
