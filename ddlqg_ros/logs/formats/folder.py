"""Files that belong together: one for each topic, given one by one or as a folder."""

from collections.abc import Callable, Sequence
from pathlib import Path

from ddlqg_ros.errors import DdlqgError, LogError
from ddlqg_ros.logs.formats.compression import check_expansion
from ddlqg_ros.logs.formats.table.joined import JoinedLog
from ddlqg_ros.logs.formats.table.log import TableLog
from ddlqg_ros.logs.limits import MAX_FILES, MAX_TABLE_BYTES
from ddlqg_ros.logs.source import Log


def join(path: Path, files: Sequence[Path], opened: Callable[[Path], Log]) -> JoinedLog:
    """Open some files as one log. Of a folder's, those that hold no table are left out."""
    if len(files) > MAX_FILES:
        raise LogError(f"{path} has over {MAX_FILES} files.", "Give those that you need.")
    check_expansion(sum(f.stat().st_size for f in files if f.exists()), MAX_TABLE_BYTES, str(path))
    parts, errors = list[TableLog](), list[DdlqgError]()
    for file in files:
        try:
            log = opened(file)
            if not isinstance(log, TableLog | JoinedLog):
                raise LogError(f"{file} is a bag, and is not joined with tables.", "Give it alone.")
            parts += log.parts if isinstance(log, JoinedLog) else [log]
        except DdlqgError as error:
            if not path.is_dir():
                raise
            errors.append(error)
    if not parts:
        raise errors[0]
    kinds = " and ".join(dict.fromkeys(part.format for part in parts))
    return JoinedLog(path, f"{kinds} files", parts, [error.cause for error in errors])
