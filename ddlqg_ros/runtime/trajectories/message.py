"""A ``JointTrajectory`` as arrays, read straight from its serialized form.

rclpy builds an object for each point, which would hold up the ticks for as long as that takes. In
CDR, points that have the same fields lie at equal distances, so each field is one strided view.
"""

import struct
from dataclasses import dataclass
from typing import Any

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.limits import LARGEST
from ddlqg_ros.runtime.trajectories.goal import Code, TrajectoryError

# Points times joints. Even reading delays the next tick, by a time that grows with them.
_MOST_POSITIONS = 120_000
_FIELDS = ("positions", "velocities", "accelerations", "effort")
_BYTE_ORDERS = {b"\0\0": ">", b"\0\1": "<"}  # by the encapsulation, of plain CDR


@dataclass(frozen=True, eq=False)
class JointPath:
    """A trajectory that is sound in itself: complete, finite, and with times that rise.

    Attributes:
        stamp: The ROS time at which it starts, in seconds. Zero means at once.
        names: The joints.
        times: Each point's ``time_from_start``.
        motion: The positions and, as far as given, the velocities and the accelerations,
            (1 to 3, points, joints).
    """

    stamp: float
    names: tuple[str, ...]
    times: Array
    motion: Array


def read_trajectory(data: bytes) -> JointPath:
    """Read a serialized message, or raise a :class:`TrajectoryError` that says what is wrong."""
    try:
        reader = _Reader(data)
        seconds, nanoseconds = reader.number("i"), reader.number("I")
        reader.text()
        names = tuple(reader.text() for _ in range(reader.number("I")))
        times, motion = _points(reader, len(names))
    except (KeyError, struct.error):
        raise TrajectoryError(
            "It is not a JointTrajectory in plain CDR.", "Check the publisher's message type."
        ) from None
    for field, values in zip(_FIELDS, motion, strict=False):
        if not np.abs(values).max() < LARGEST:
            point = np.abs(values).max(axis=1).argmax()  # NaN counts as the largest.
            raise TrajectoryError(
                f"Point {point} has the {field} {values[point].tolist()!s:.80}.",
                "Send finite numbers.",
            )
    for point in np.flatnonzero(np.diff(times) <= 0)[:1]:
        raise TrajectoryError(
            f"Point {point + 1} is at {times[point + 1]:g} s, after one at {times[point]:g} s.",
            "Make time_from_start rise from each point to the next.",
        )
    return JointPath(seconds + 1e-9 * nanoseconds, names, times, motion)


class _Reader:
    """Reads CDR, in which each number is aligned to its size, counted from after the header."""

    def __init__(self, data: bytes) -> None:
        self._order, self._body = _BYTE_ORDERS[data[:2]], memoryview(data)[4:]
        self.at = 0

    def skip(self, size: int, count: int) -> int:
        """Pass some numbers, and return where they began."""
        start = self.at + (-self.at % size if count else 0)
        self.at = start + size * count
        return start

    def number(self, kind: str) -> int:
        return int(struct.unpack_from(self._order + kind, self._body, self.skip(4, 1))[0])

    def text(self) -> str:
        start = self.skip(1, self.number("I"))
        return bytes(self._body[start : self.at - 1]).decode(errors="replace")

    def point(self) -> tuple[list[int], list[int]]:
        """Pass a point. Returns each field's length, and where each and then the time begin."""
        lengths, starts = [], []
        for _ in _FIELDS:
            lengths.append(self.number("I"))
            starts.append(self.skip(8, lengths[-1]))
        return lengths, [*starts, self.skip(4, 2)]

    def table(self, kind: str, start: int, stride: int, rows: int, columns: int) -> Any:
        """View as many of some equally spaced rows as the message holds."""
        dtype = np.dtype(self._order + kind)
        room = len(self._body) - start - dtype.itemsize * columns
        if room < 0:
            raise struct.error
        shape = min(rows, room // stride + 1), columns
        return np.ndarray(shape, dtype, self._body, start, (stride, dtype.itemsize))


def _points(reader: _Reader, joints: int) -> tuple[Array, Array]:
    count = reader.number("I")
    if not joints:
        raise TrajectoryError("It names no joints.", "Fill joint_names.", Code.INVALID_JOINTS)
    if not count:
        raise TrajectoryError("It has no points.", "To stop, cancel the goal or send a setpoint.")
    if count > (most := _MOST_POSITIONS // joints):
        raise TrajectoryError(
            f"It has {count} points.", f"Send at most {most}: fewer, with velocities, or in parts."
        )
    lengths, starts = reader.point()
    _require_complete(0, lengths, joints)
    # From one point's first position to the next one's, over a length and any padding.
    end = reader.at
    stride = end + 4 + -(end + 4) % 8 - starts[0]
    if count > 1:
        second, second_starts = reader.point()
        _require_alike(1, second, lengths, joints)
        # Only the first point's padding can differ, so the lengths are placed as in the second.
        places = [end, *(s + 8 * n for s, n in zip(second_starts, lengths[:3], strict=False))]
        found = [reader.table("I", place, stride, count - 1, 1)[:, 0] for place in places]
        wrong = [np.flatnonzero(f != n)[:1] for f, n in zip(found, lengths, strict=True)]
        if any(map(len, wrong)) or len(found[-1]) < count - 1:
            point = int(np.concatenate([*wrong, [len(found[-1])]]).min())
            reader.at = end + point * stride
            _require_alike(point + 1, reader.point()[0], lengths, joints)
    clock = reader.table("i", starts[-1], stride, count, 2)
    if len(clock) < count:
        raise struct.error
    # Accelerations count only beside velocities.
    given = starts[: lengths.index(0)]
    motion = np.array([reader.table("d", s, stride, count, joints) for s in given], np.float64)
    return clock[:, 0] + 1e-9 * clock[:, 1].astype(np.uint32), motion


def _require_complete(point: int, lengths: list[int], joints: int) -> None:
    if lengths[-1]:
        raise TrajectoryError(
            f"Point {point} has an effort.", "Leave it empty; the feedforward topic takes efforts."
        )
    for field, length in zip(_FIELDS, lengths, strict=True):
        if length != joints and (length or field == "positions"):
            raise TrajectoryError(
                f"Point {point} has {length} {field} for {joints} joints.",
                "Give one for each of joint_names.",
            )


def _require_alike(point: int, lengths: list[int], first: list[int], joints: int) -> None:
    _require_complete(point, lengths, joints)
    for field, length, expected in zip(_FIELDS, lengths, first, strict=True):
        if length != expected:
            raise TrajectoryError(
                f"Point {point} has {length} {field}, but point 0 has {expected}.",
                f"Give {field} in every point, or in none.",
            )
