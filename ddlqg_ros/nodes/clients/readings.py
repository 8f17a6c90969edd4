"""What a moment of joint states says of each joint, and how often messages come."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from ddlqg_ros.description.robot import JointReading
from ddlqg_ros.logs.align.series import Rhythm
from ddlqg_ros.logs.source import NANOSECONDS

# A message, after the nanoseconds at which it arrived.
Arrival = tuple[int, Any]


def joint_readings(arrivals: Iterable[Arrival]) -> dict[str, JointReading]:
    """Sum up each joint that has a position. Joints may be spread over several messages."""
    rows: dict[str, list[tuple[Arrival, float, float]]] = defaultdict(list)
    for arrival in arrivals:
        message = arrival[1]
        joints = zip_longest(message.name, message.position, message.effort, fillvalue=math.nan)
        for name, position, effort in joints:
            if isinstance(name, str) and math.isfinite(position):
                rows[name].append((arrival, position, effort))
    readings = {}
    for name, row in rows.items():
        held, positions, efforts = zip(*row, strict=True)
        travel = float(np.ptp(np.unwrap(positions)))
        readings[name] = JointReading(positions[-1], travel, sum(efforts) / len(row), rate_of(held))
    return readings


def rate_of(arrivals: Sequence[Arrival]) -> float | None:
    """Return the rate in Hz by the senders' stamps, or by the arrivals if nothing is stamped."""
    stamps = {m.header.stamp.sec * 10**9 + m.header.stamp.nanosec for _, m in arrivals}
    times = sorted(stamps if len(stamps) > 1 else {time for time, _ in arrivals})
    if len(times) < 3:
        return None
    return NANOSECONDS / Rhythm.of(np.array([time - times[0] for time in times], float)).period
