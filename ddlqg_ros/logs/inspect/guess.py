"""A first guess at which signals are the inputs and the outputs, from their names and types."""

import re
from collections.abc import Sequence

from ddlqg_ros.logs.formats.table.names import split_unit
from ddlqg_ros.logs.source import Stream

# Signals that nothing marks as sensors are guessed up to this many, or as many as the inputs.
MOST_GUESSED = 6

# In each list, the first pattern that matches anything decides.
_COMMAND_NAMES = (
    r"\b(cmd|commands?|input|u\d*)\b",
    r"\b(volts?|voltage|heater|pwm|duty|throttle|force|torque|effort|control)\d*\b",
)
_NEITHER = (
    r"\b(target|set ?point|ref|reference|desired|goal|"
    r"saturation|feedforward|excitation|seq|index)\b"
)
_OTHER_COMMANDS = r"\b(control|cmd|commands?)\b"
_SENSOR_PATHS = {
    "sensor_msgs/msg/JointState": (r":position\[", r":velocity\["),
    "sensor_msgs/msg/Imu": (r":orientation\.(pitch|roll)$", r":angular_velocity\."),
    "nav_msgs/msg/Odometry": (r":twist\.twist\.(linear\.x|angular\.z)$",),
}
_BOOKKEEPING = ("tf2_msgs/", "rcl_interfaces/", "rosgraph_msgs/", "diagnostic_msgs/")


def guess_signals(
    streams: Sequence[Stream], moving_only: bool = True
) -> tuple[list[str], list[str]]:
    """Return the likely inputs and outputs. Either may be empty."""
    offered = {
        name: stream
        for stream in streams
        for name, (low, high) in stream.ranges.items()
        if (low < high or not moving_only)
        and not stream.message_type.startswith(_BOOKKEEPING)
        and not re.search(_NEITHER, _spoken(name))
    }
    # A joint's measured effort is no command, unless its topic says so.
    spoken = {name: _spoken(stream.name or name) for name, stream in offered.items()}
    inputs = _first_matches(_COMMAND_NAMES, spoken)
    topics = {offered[name].name for name in inputs} - {""}
    rest = {
        name: stream
        for name, stream in offered.items()
        if name not in inputs
        and stream.name not in topics
        and not re.search(_OTHER_COMMANDS, spoken[name])
    }
    outputs = [
        name
        for message_type, patterns in _SENSOR_PATHS.items()
        for name in _first_matches(
            patterns, {n: n for n, stream in rest.items() if stream.message_type == message_type}
        )
    ]
    return inputs, outputs or list(rest)[: max(MOST_GUESSED, len(inputs))]


def _spoken(name: str) -> str:
    return re.sub(r"[\W_]+", " ", split_unit(name)[0]).lower()


def _first_matches(patterns: Sequence[str], texts: dict[str, str]) -> list[str]:
    for pattern in patterns:
        if found := [name for name, text in texts.items() if re.search(pattern, text)]:
            return found
    return []
