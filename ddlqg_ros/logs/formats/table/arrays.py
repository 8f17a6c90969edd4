"""Tables from the arrays of a binary format, and what their readers share."""

import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ddlqg_ros.errors import DdlqgError, LogError
from ddlqg_ros.logs.formats.compression import check_expansion, table_limit
from ddlqg_ros.logs.formats.table.joined import JoinedLog
from ddlqg_ros.logs.formats.table.log import TableLog
from ddlqg_ros.logs.formats.table.sheet import SAMPLED_ROWS, Sheet
from ddlqg_ros.logs.formats.table.times import is_time_name
from ddlqg_ros.logs.limits import MAX_COLUMNS, MAX_TABLE_ROWS
from ddlqg_ros.logs.options import ReadOptions
from ddlqg_ros.logs.source import Log

_FEWEST_ROWS = 5  # A shorter array is a parameter.


def table_of(
    path: Path, kind: str, columns: Mapping[str, Any], options: ReadOptions, label: str = ""
) -> TableLog:
    """Return the log of some arrays of one length."""
    frame = pd.DataFrame(dict(enumerate(columns.values())), copy=False)
    check_shape(path, *frame.shape)
    frame.index += 1
    sample = [list(map(str, row)) for row in frame[:SAMPLED_ROWS].astype(object).to_numpy()]
    sheet = Sheet(list(columns), list(frame), sample, lambda wanted: frame[list(wanted)])
    return TableLog(path, kind, sheet, options, [], label)


def log_of(
    path: Path,
    kind: str,
    variables: Mapping[str, Any],
    options: ReadOptions,
    notes: Sequence[str] = (),
) -> Log:
    """Return the log of named arrays. Those of one length are a table, and tables are joined.

    Where several structures have a time of their own, each is a table.
    """
    columns = {n: v for name, value in variables.items() for n, v in _columns(path, name, value)}
    timed = {_parent(name) for name in columns if is_time_name(name)}
    tables: dict[tuple[int, str], dict[str, Any]] = defaultdict(dict)
    for name, values in columns.items():
        owner = max((p for p in timed if name.startswith(p)), key=len, default="")
        tables[len(values), owner * (len(timed) > 1)][name] = values
    if not tables:
        raise LogError(
            " ".join([f"{path} holds no array of numbers.", *notes]),
            "Save the time and each signal as a plain vector. In MATLAB, turn a table, a "
            "timetable or a timeseries into vectors first.",
        )
    parts = [table_of(path, kind, table, options) for table in tables.values()]
    log = parts[0] if len(parts) == 1 else JoinedLog(path, kind, parts, [])
    log.notes += notes
    return log


def _parent(name: str) -> str:
    return re.sub(r"[^.]*$", "", name)


def _columns(path: Path, name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Yield each vector in a variable: ``s.field`` of a structure, ``m[0]`` of a matrix or cell."""
    if isinstance(value, np.ndarray) and value.dtype.names and value.dtype.hasobject:
        return  # one of MATLAB's objects
    if isinstance(value, np.ndarray) and value.dtype.names:
        value = {field: value[field] for field in value.dtype.names}
    elif isinstance(value, np.ndarray) and value.dtype == object:
        value = value.ravel().tolist()
    elif isinstance(value, np.ndarray) and value.dtype.kind in "biufM":
        value = value.squeeze()
        if value.ndim == 1 and len(value) >= _FEWEST_ROWS:
            yield name, value.astype(value.dtype.newbyteorder("="), copy=False)
        elif value.ndim == 2:
            check_shape(path, max(value.shape), min(value.shape))
            value = list(value.T if len(value) >= value.shape[1] else value)
    if isinstance(value, dict):
        # dSPACE and Simulink keep a signal's own name beside its values.
        title = value.get("Name", value.get("label"))
        if isinstance(title, str) and title and (key := {"Data", "values"} & value.keys()):
            yield from _columns(path, f"{_parent(name)}{title}", value[min(key)])
            return
        for field, each in value.items():
            yield from _columns(path, f"{name}.{field}", each)
    elif isinstance(value, list):
        for index, each in enumerate(value):
            yield from _columns(path, f"{name}[{index}]", each)


def check_shape(path: Path, rows: int, columns: int) -> None:
    """Refuse a table that is past the limits."""
    if rows > MAX_TABLE_ROWS or columns > MAX_COLUMNS:
        raise LogError(
            f"{path} is past the limit of {MAX_TABLE_ROWS:,} rows and {MAX_COLUMNS:,} columns.",
            "Check that it is the right file. If so, save the part that you need.",
        )


def check_archive(path: Path) -> None:
    """Refuse a zip file that would unpack to too much. zipfile stops at the size that it states."""
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
    check_expansion(size, table_limit(path), str(path))


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever a damaged file makes a library raise into one message."""
    try:
        yield
    except (DdlqgError, ModuleNotFoundError):
        raise
    except Exception as error:
        reason = str(error).partition("\n")[0].rstrip(".")[:200] or "it is damaged"
        raise LogError(
            f"Cannot read {path} as {kind}: {reason}.", "Save or copy it again.", path=path
        ) from None
