"""PX4's ULog files. Each topic is a table, and a signal is ``topic:field``."""

import io
from contextlib import ExitStack, redirect_stdout
from functools import cache
from pathlib import Path
from typing import Any

from pyulog import ULog

from ddlqg_ros.errors import LogError
from ddlqg_ros.logs.formats.compression import check_expansion, table_limit
from ddlqg_ros.logs.formats.table.arrays import reading, table_of
from ddlqg_ros.logs.formats.table.joined import JoinedLog
from ddlqg_ros.logs.options import ReadOptions
from ddlqg_ros.logs.source import Log

_HEADER = 16  # bytes
_LONGEST = 10_000  # bytes of a message of a later kind, which pyulog then passes over
_MOST_FIELDS = 2**16  # No message has more bytes.


def open_log(path: Path, options: ReadOptions, _: ExitStack) -> Log:
    """Read every topic. A second instance of one is ``topic_1``."""
    with reading(path, "a ULog file"), redirect_stdout(io.StringIO()):  # pyulog prints its doubts
        check_expansion(path.stat().st_size, table_limit(path), str(path))
        _check_formats(ULog(_definitions(path)).message_formats)
        log, tables = ULog(str(path)), []
    for topic in log.data_list:
        fields = {name: each for name, each in topic.data.items() if "_padding" not in name}
        columns = {"timestamp": fields.pop("timestamp", 0).astype("int64"), **fields}
        label = topic.name + f"_{topic.multi_id}" * bool(topic.multi_id)
        tables.append(table_of(path, "ULog", columns, options, label))
    if not tables:
        raise LogError(f"{path} holds no message.", "Check that the logger ran, and copy it again.")
    notes = ["Parts of the file are damaged, and are left out."] * log.file_corruption
    return JoinedLog(path, "ULog", tables, notes)


def _definitions(path: Path) -> io.BytesIO:
    """Return the file up to its data, if that part is sound. In damage there, pyulog can hang."""
    with path.open("rb") as stream:
        end, size = stream.seek(_HEADER), path.stat().st_size
        while (head := stream.read(3)) and head[2:] not in (b"A", b"L", b"C"):
            length, kind = int.from_bytes(head[:2], "little"), head[2:]
            end = stream.seek(length, io.SEEK_CUR)
            if end > size or not (kind.isupper() and (kind in b"BFIMPQ" or 0 < length < _LONGEST)):
                raise ValueError("its definitions are damaged")
        stream.seek(0)
        return io.BytesIO(stream.read(end))


def _check_formats(formats: dict[str, Any]) -> None:
    """Refuse nested arrays that pyulog would spell out until memory ends."""

    @cache
    def count(name: str) -> int:
        fields = formats[name].fields if name in formats else ()
        return sum(max(length, 1) * count(kind) for kind, length, _ in fields) or 1

    if any(count(name) > _MOST_FIELDS for name in formats):
        raise ValueError("it defines a message that is larger than any can be")
