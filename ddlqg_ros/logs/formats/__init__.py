"""The formats of log files, and the one table through which they are found.

A new format is a module with ``open_log(path, options, stack)``, and a row of ``FORMATS``. If it
has named columns, it hands them to ``table.arrays``.
"""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from ddlqg_ros.errors import FileError, LogError, SettingError
from ddlqg_ros.files import PathLike
from ddlqg_ros.logs.formats.bag import files, log
from ddlqg_ros.logs.formats.foreign import refuse_foreign
from ddlqg_ros.logs.options import ReadOptions
from ddlqg_ros.logs.source import Log


class LogFormat(NamedTuple):
    """How a format is known, and what reads it.

    Attributes:
        module: Its reader. It is imported on first use, so no format pays for another's libraries.
        name: A pattern for the whole name of such a file. A folder's name ends in a slash.
        starts: The bytes with which such a file may start, whatever its name.
    """

    module: str
    name: str
    starts: tuple[bytes, ...] = ()


# The first row that fits decides.
FORMATS = [
    LogFormat(log.__name__, rf".*/|metadata\.yaml|{files.STORAGE_NAME.pattern}", files.MAGICS),
    LogFormat(f"{__name__}.ulog", r".*\.ulg", (b"ULog\x01",)),
    LogFormat(f"{__name__}.matlab", r".*\.mat", (b"MATLAB 5",)),
    LogFormat(f"{__name__}.parquet", r".*\.(parquet|pq)", (b"PAR1\x15",)),
    LogFormat(f"{__name__}.npz", r".*\.npz"),
    LogFormat(f"{__name__}.excel", r".*\.xls[xm]", (b"PK\x03\x04",)),
    LogFormat(f"{__name__}.sysid", r".*\.json", (b'{"', b"{\n", b"{\r")),
    LogFormat(f"{__name__}.csv.log", r".*"),
]
# The files of a folder that are taken for tables.
_TABLE_NAME = re.compile(
    r"[^.~].*\.((csv|tsv|txt|dat)(\.(gz|bz2|xz|zstd?))?|ulg|mat|parquet|pq|npz|xls[xm]|json)", re.I
)

Paths = PathLike | Sequence[PathLike]


@contextmanager
def open_log(path: Paths, options: ReadOptions) -> Iterator[Log]:
    """Open a log, in whichever format it is. Several files, or a folder of tables, are joined."""
    given = [*path] if isinstance(path, list | tuple) else [path]
    paths = [Path(each).expanduser() for each in given if isinstance(each, str | os.PathLike)]
    if not 0 < len(paths) == len(given):
        raise SettingError(f"The path cannot be {path!r:.60}.", "Give the path of one log.")
    with ExitStack() as stack:
        opened = partial(_open, options=options, stack=stack)
        if not (members := paths if len(paths) > 1 else tables_in(paths[0])):
            yield opened(paths[0])
            return
        from ddlqg_ros.logs.formats.folder import join

        name = Path(" + ".join(each.name for each in paths)) if len(paths) > 1 else paths[0]
        yield join(name, members, opened)


def tables_in(path: Path) -> list[Path]:
    """List the tables of a folder that is no bag."""
    with suppress(OSError, ValueError):
        found = sorted(path.iterdir())
        if not any(re.fullmatch(FORMATS[0].name, file.name, re.IGNORECASE) for file in found):
            return [file for file in found if _TABLE_NAME.fullmatch(file.name) and file.is_file()]
    return []


def is_bag(path: Path) -> bool:
    """Tell whether a path would be opened as a bag."""
    return not tables_in(path) and _format_of(path).module == log.__name__


def _open(path: Path, options: ReadOptions, stack: ExitStack) -> Log:
    module = _format_of(path).module
    try:
        with _reporting(path):
            opened: Log = import_module(module).open_log(path, options, stack)
            return opened
    except ModuleNotFoundError as error:
        package = str(error.name).partition(".")[0]
        raise LogError(
            f"Reading {path} needs the Python package {package}.", f"Run: pip install {package}"
        ) from None


@contextmanager
def _reporting(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise FileError(f"Cannot read {path}: {reason}.", "Check the path.", path=path) from None


def _format_of(path: Path) -> LogFormat:
    name, start = f"{path.name}/", b""
    with _reporting(path):
        if not path.is_dir():
            if path.exists() and not path.is_file():
                raise OSError(0, "it is not a regular file")
            with path.open("rb") as stream:
                name, start = path.name, stream.read(64)
            refuse_foreign(path, start)
    return next(
        row
        for row in FORMATS
        if start.startswith(row.starts) or re.fullmatch(row.name, name, re.IGNORECASE | re.DOTALL)
    )
