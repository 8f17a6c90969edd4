"""Which of the logs that a user gives are recordings of their own, and which are joined."""

from collections.abc import Sequence
from pathlib import Path

from ddlqg_ros.files import PathLike
from ddlqg_ros.logs.formats import Paths, is_bag, open_log, tables_in
from ddlqg_ros.logs.options import ReadOptions


def recordings(
    paths: Sequence[PathLike], fields: Sequence[str], options: ReadOptions
) -> list[Paths]:
    """Group paths. Tables that each hold every field stay apart, and others are joined by time."""
    files = [p for p in paths if len(paths) > 1 and _at(p).is_file() and not is_bag(_at(p))]
    is_joined = len(files) > 1 and not _whole_files(files, fields, options)
    together: dict[Path | None, list[PathLike]] = {}
    for file in files * is_joined:  # Where names repeat, each folder has a recording.
        is_repeated = len({_at(each).name for each in files}) < len(files)
        together.setdefault(_at(file).parent if is_repeated else None, []).append(file)
    found: list[Paths] = [*together.values()]
    for path in paths:
        if tables_in(_at(path)) and len(whole := _whole_files(path, fields, options)) > 1:
            found += whole
        elif not (is_joined and path in files):
            found.append(path)
    return found


def _at(path: PathLike) -> Path:
    return Path(path).expanduser()


def _whole_files(paths: Paths, fields: Sequence[str], options: ReadOptions) -> list[Path]:
    """List the files that hold every field."""
    from ddlqg_ros.logs.formats.table.joined import JoinedLog

    with open_log(paths, options) as log:
        assert isinstance(log, JoinedLog)
        holders = [{part.path for part in log.holders(field, anywhere=True)} for field in fields]
    return sorted(set.intersection(*holders)) if holders else []
