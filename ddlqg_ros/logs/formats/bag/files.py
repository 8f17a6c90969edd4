"""The files of a bag, and their messages.

The storage files are the truth. ``metadata.yaml`` is missing after a crash and can disagree with
them, so it only serves to notice that a file has gone.
"""

import re
import sqlite3
import struct
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath

from mcap.exceptions import McapError
from rosbags.rosbag1 import ReaderError

from ddlqg_ros.errors import FileError, LogError
from ddlqg_ros.files import read_yaml
from ddlqg_ros.logs.formats.bag import mcap, ros1, sqlite
from ddlqg_ros.logs.formats.bag.storage import Storage
from ddlqg_ros.logs.formats.compression import (
    DECOMPRESSION_ERRORS,
    check_expansion,
    expansion_limit,
    open_plain,
    opener_of,
)

_STORAGES: dict[bytes, Callable[[Path], Storage]] = {
    sqlite.MAGIC: sqlite.SqliteStorage,
    mcap.MAGIC: mcap.McapStorage,
    ros1.MAGIC: ros1.Ros1Storage,
}
MAGICS = tuple(_STORAGES)
STORAGE_NAME = re.compile(r"[^.].*\.(db3|mcap|bag)(\.zstd?|\.gz)?", re.IGNORECASE)
_DAMAGE = (*DECOMPRESSION_ERRORS, sqlite3.Error, struct.error, ReaderError, McapError)
_MALFORMED = (ValueError, OverflowError, AssertionError, KeyError, IndexError, TypeError)


def storage_files(path: Path, notes: list[str]) -> list[Path]:
    """List the files of a bag in the order of recording."""
    folder = path.parent if path.name == "metadata.yaml" else path
    if not folder.is_dir():
        return [path]
    found = {file.name: file for file in folder.iterdir() if STORAGE_NAME.fullmatch(file.name)}
    # A file that was unpacked in place, or was being packed, is there twice.
    names = [name for name in found if Path(name).stem not in found and found[name].is_file()]
    if listed := _listed_files(folder / "metadata.yaml"):
        series = {_series_of(name) for name in listed}
        names = [name for name in names if _series_of(name) in series] or names
        if names and len(names) < len(listed):
            notes.append(
                f"{len(listed) - len(names)} of the bag's {len(listed)} files are missing."
            )
    if not names:
        raise LogError(
            f"{folder} is not a bag: it holds no .db3, .mcap or .bag file, and no table.",
            "Give the folder of one bag, or a file.",
            path=folder,
        )
    if len({_series_of(name) for name in names}) > 1:
        raise LogError(
            f"{folder} holds the files of several bags: {', '.join(sorted(names)[:4])}.",
            "Give the files that you want, one by one.",
            path=folder,
        )
    return [found[name] for name in sorted(names, key=lambda name: (len(name.split(".")[0]), name))]


def open_storage(path: Path, stack: ExitStack) -> Storage:
    """Open one file, unpacked first if it is compressed. ``stack`` releases it."""
    with reporting_damage(path):
        plain = _unpack(path, stack) if opener_of(path) else path
        with plain.open("rb") as stream:
            start = stream.read(16)
        for magic, kind in _STORAGES.items():
            if start.startswith(magic):
                storage = kind(plain)
                stack.callback(storage.close)
                return storage
        raise ValueError("it does not start as a bag does" if start else "it is empty")


@contextmanager
def reporting_damage(path: Path) -> Iterator[None]:
    """Turn whatever a damaged file makes its reader raise into one message."""
    try:
        yield
    except (*_DAMAGE, *_MALFORMED) as error:
        raise LogError(
            f"Cannot read the bag file {path}: {str(error).rstrip('.') or 'it is damaged'}.",
            "Copy it again, or repair it: 'mcap recover', sqlite3's '.recover', 'rosbag reindex'.",
            path=path,
        ) from None


def _series_of(name: str) -> str:
    """Return what the files of one split bag share: their name up to the counter."""
    return re.sub(r"(_\d+)?\.(db3|mcap|bag)(\.\w+)?$", "", name, flags=re.IGNORECASE)


def _listed_files(metadata: Path) -> list[str]:
    try:
        paths = read_yaml(metadata)["rosbag2_bagfile_information"]["relative_file_paths"]
        return [PurePosixPath(path).name for path in paths]
    except (FileError, KeyError, TypeError):
        return []


def _unpack(path: Path, stack: ExitStack) -> Path:
    target = Path(stack.enter_context(tempfile.TemporaryDirectory()), "unpacked")
    limit = expansion_limit(path)
    with open_plain(path) as source, target.open("wb") as sink:
        while block := source.read(2**20):
            if sink.tell() == 0 and not block.startswith(MAGICS):
                raise ValueError("it does not unpack to a bag")
            sink.write(block)
            check_expansion(sink.tell(), limit, str(path))
    return target
