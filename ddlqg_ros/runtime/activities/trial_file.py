"""A trial's trajectory, from a CSV file or from a ``JointTrajectory`` that was saved as YAML."""

import csv
import io
import pickle
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ddlqg_ros.errors import DdlqgError, FileError
from ddlqg_ros.files import parse_yaml_stream, read_small_file
from ddlqg_ros.runtime.trajectories.message import JointPath

_TIME_COLUMNS = ("time", "t", "time_from_start", "seconds", "stamp", "timestamp")
_FIELDS = ("positions", "velocities", "accelerations")
_AS_CSV = "Give a header with `time` and each joint's name, and then a row of numbers a point."
_AS_YAML = "Save one message with `ros2 topic echo --once --full-length`."


def is_table(path: str) -> bool:
    """Tell whether a file is read as CSV, and not as YAML."""
    return Path(path).suffix.lower() in (".csv", ".tsv")


def located(path: str) -> Path:
    """Return the file that a setting names, or raise that there is none."""
    with suppress(OSError, RuntimeError):
        if (found := Path(path).expanduser()).is_file():
            return found
    raise FileError(
        f"The trial's trajectory {path} is no file.", "Give its whole path on the robot's computer."
    )


def read_path(path: str) -> JointPath:
    """Read a file's names, times and motion, or raise what is wrong with its form."""
    content = read_small_file(located(path))
    return _table(content, path) if is_table(path) else _message(content, path)


def read_path_apart(path: str) -> JointPath:
    """Do the same in a child process. A parser in a thread would keep the ticks from running."""
    child = subprocess.run([sys.executable, "-m", __name__, path], capture_output=True, check=False)
    if child.returncode:
        raise FileError(f"Reading {path} ended with status {child.returncode}.", "Call again.")
    found: JointPath | DdlqgError = pickle.loads(child.stdout)
    if isinstance(found, DdlqgError):
        raise found
    return found


def _table(content: bytes, path: str) -> JointPath:
    try:
        lines = list(io.StringIO(content.decode("utf-8-sig"), newline=None))
        delimiter = max(",;\t", key=next(filter(_has_cells, lines), "").count)
        reader = csv.reader(
            (line if _has_cells(line) else "" for line in lines),
            delimiter=delimiter,
            skipinitialspace=True,
        )
        rows = [(reader.line_num, row) for row in reader if row]
    except (UnicodeError, csv.Error):
        raise FileError(f"{path} is not CSV text in UTF-8.", "Save it as that.") from None
    if len(rows) < 2:
        raise FileError(f"{path} has no points.", _AS_CSV)
    # A column without a name is a spreadsheet's spare one, or a data frame's index.
    header = [(column, name.strip()) for column, name in enumerate(rows[0][1]) if name.strip()]
    clock = next((i for i, (_, name) in enumerate(header) if name.lower() in _TIME_COLUMNS), None)
    if clock is None:
        raise FileError(f"{path} has no column named time.", _AS_CSV)
    header.insert(0, header.pop(clock))
    values = np.empty((len(rows) - 1, len(header)))
    for numbers, (line, row) in zip(values, rows[1:], strict=True):
        if any(cell.strip() for cell in row[len(rows[0][1]) :]):
            raise FileError(f"{path}, line {line} has more cells than the header.", _AS_CSV)
        for index, (column, name) in enumerate(header):
            cell = row[column] if column < len(row) else ""
            try:
                numbers[index] = float(cell if delimiter == "," else cell.replace(",", "."))
            except ValueError:
                raise FileError(
                    f"{path}, line {line} has {cell!r:.40} for {name:.60}.", _AS_CSV
                ) from None
    return JointPath(0.0, tuple(name for _, name in header[1:]), values[:, 0], values[None, :, 1:])


def _has_cells(line: str) -> bool:
    return bool(line.strip(",;\t\n ")) and not line.startswith("#")


def _message(content: bytes, path: str) -> JointPath:
    messages = [each for each in parse_yaml_stream(content, path) if each is not None]
    if len(messages) != 1:
        raise FileError(f"{path} holds {len(messages)} messages.", _AS_YAML)
    message = messages[0] if isinstance(messages[0], dict) else {}
    names, points = message.get("joint_names"), message.get("points")
    if not (isinstance(names, list) and isinstance(points, list)):
        raise FileError(
            f"{path} is no JointTrajectory: it lacks joint_names or points.",
            f"{_AS_YAML} The name of a CSV file must end in .csv.",
        )
    if "..." in points:
        raise FileError(f"{path} was cut short after {points.index('...')} points.", _AS_YAML)
    if not points:
        raise FileError(f"{path} has no points.", _AS_YAML)
    times, motion = zip(
        *(_point(point, len(names), f"{path}: point {i}") for i, point in enumerate(points)),
        strict=True,
    )
    for index, given in enumerate(motion):
        if len(given) != len(motion[0]):
            field = _FIELDS[min(len(given), len(motion[0]))]
            raise FileError(
                f"{path}: of the points 0 and {index}, only one has {field}.",
                "Give them in every point, or in none.",
            )
    return JointPath(0.0, tuple(map(str, names)), np.array(times), np.array(motion).swapaxes(0, 1))


def _point(point: Any, joints: int, place: str) -> tuple[float, list[list[float]]]:
    """Return a point's time, and its positions with as many derivatives as it gives."""
    try:
        clock = point["time_from_start"]
        if not clock.keys() <= {"sec", "nanosec"}:
            raise KeyError
        time = float(clock.get("sec", 0)) + 1e-9 * float(clock.get("nanosec", 0))
        motion = [[float(value) for value in point.get(field) or ()] for field in _FIELDS]
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
        raise FileError(
            f"{place} is malformed.",
            "Give it lists of numbers, and a time_from_start with sec and nanosec.",
        ) from None
    if point.get("effort"):
        raise FileError(f"{place} has an effort.", "Leave it empty.")
    for field, values in zip(_FIELDS, motion, strict=True):
        if len(values) != joints and (values or field == "positions"):
            raise FileError(
                f"{place} has {len(values)} {field} for {joints} joints.",
                "Give one for each of joint_names.",
            )
    # Accelerations count only beside velocities.
    return time, motion[: 1 + [*motion[1:], []].index([])]


if __name__ == "__main__":
    try:
        sys.stdout.buffer.write(pickle.dumps(read_path(sys.argv[1])))
    except DdlqgError as error:
        sys.stdout.buffer.write(pickle.dumps(error))
