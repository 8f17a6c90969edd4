"""From inputs to the fields of command messages, and back."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import SignalError
from ddlqg_ros.signals.field import Field, parse_field
from ddlqg_ros.signals.signal import Signal

FLOAT = "std_msgs/msg/Float64"
FLOAT_ARRAY = "std_msgs/msg/Float64MultiArray"
TWIST = "geometry_msgs/msg/Twist"
TWIST_STAMPED = "geometry_msgs/msg/TwistStamped"
JOINT_STATE = "sensor_msgs/msg/JointState"

# The paths of these types do not overlap, so a command's fields tell its type.
_PATHS = {
    FLOAT: r"data",
    FLOAT_ARRAY: r"data\[(0|[1-9]\d{0,3})\]",
    TWIST: r"(linear|angular)\.[xyz]",
    TWIST_STAMPED: r"twist\.(linear|angular)\.[xyz]",
    JOINT_STATE: r"(position|velocity|effort)\[[^\]]+\]",
}


class Mixer:
    """The linear map from inputs to their fields: ``fields = matrix (u + offsets)``.

    Attributes:
        fields: Every field that an input is sent to, each once.
        matrix: (fields, inputs). Inputs that share a field add up in it.
        offsets: (inputs,).
    """

    def __init__(self, inputs: Sequence[Signal]) -> None:
        self.fields = tuple(dict.fromkeys(field for s in inputs for field in s.fields))
        self.offsets = np.array([signal.offset for signal in inputs], dtype=np.float64)
        self.matrix = np.zeros((len(self.fields), len(inputs)))
        for column, signal in enumerate(inputs):
            for field, scale in zip(signal.fields, signal.scales, strict=True):
                self.matrix[self.fields.index(field), column] += scale
        if not self.fields or np.linalg.matrix_rank(self.matrix) < len(inputs):
            raise SignalError(
                f"The inputs {[signal.name for signal in inputs]} are not independent commands.",
                "Give each input a field of its own, or a mix that no other inputs add up to.",
            )
        self._inverse = np.linalg.solve(self.matrix.T @ self.matrix, self.matrix.T)

    def to_fields(self, u: Array) -> Array:
        """Map inputs, (..., inputs), to the values of the fields, (..., fields)."""
        return (u + self.offsets) @ self.matrix.T

    def to_inputs(self, values: Array) -> Array:
        """Return the inputs whose fields are nearest to these values: the least-squares inverse."""
        inputs: Array = values @ self._inverse.T - self.offsets
        return inputs


class CommandMap:
    """Fills command messages from the inputs.

    Args:
        inputs: The inputs, in the order of u.
        constants: A value for each field that no input is sent to. An array needs one for each such
            entry; the rest of a ``Twist`` is zero.

    Attributes:
        mixer: The map between the inputs and their fields.
        types: The message type of each command topic, such as ``std_msgs/msg/Float64``.
    """

    def __init__(
        self, inputs: Sequence[Signal], constants: Mapping[str, float] | None = None
    ) -> None:
        constants = constants or {}
        self.mixer = Mixer(inputs)
        self._constants = [float(value) for value in constants.values()]
        slots: dict[str, dict[Field, int]] = {}
        for slot, field in enumerate(map(parse_field, (*self.mixer.fields, *constants))):
            if slots.setdefault(field.topic, {}).setdefault(field, slot) != slot:
                raise SignalError(
                    f"The command field {str(field)!r} is set twice.",
                    "Spell it the same way in every input, and give it no constant.",
                )
        self.types = {topic: _message_type(list(fields)) for topic, fields in slots.items()}
        self._layouts = {topic: _Layout(self.types[topic], slots[topic]) for topic in slots}

    def fill(self, messages: Mapping[str, Any], u: Array) -> None:
        """Write u into one message for each topic of ``types``. Headers are left to the caller."""
        values = self.mixer.to_fields(u).tolist() + self._constants
        for topic, layout in self._layouts.items():
            layout.fill(messages[topic], values)


class _Layout:
    """Which value goes where in one message."""

    def __init__(self, message_type: str, slots: Mapping[Field, int]) -> None:
        self._numbers: list[tuple[list[str], str, int]] = []
        self._arrays: dict[str, list[int]] = {}
        self._joints: list[str] = []
        if message_type == FLOAT_ARRAY:
            count = 1 + max(int(field.steps[0].entry or 0) for field in slots)
            self._arrays = _whole_arrays(slots, [str(index) for index in range(count)])
        elif message_type == JOINT_STATE:
            self._joints = list(dict.fromkeys(str(field.steps[0].entry) for field in slots))
            self._arrays = _whole_arrays(slots, self._joints)
        else:
            for field, slot in slots.items():
                *parents, member = (step.member for step in field.steps)
                self._numbers.append((parents, member, slot))

    def fill(self, message: Any, values: Sequence[float]) -> None:
        if self._joints:
            message.name = list(self._joints)
        for member, slots in self._arrays.items():
            setattr(message, member, [values[slot] for slot in slots])
        for parents, member, slot in self._numbers:
            target = message
            for parent in parents:
                target = getattr(target, parent)
            setattr(target, member, values[slot])


def _message_type(fields: Sequence[Field]) -> str:
    for message_type, pattern in _PATHS.items():
        if all(re.fullmatch(pattern, field.path) for field in fields):
            return message_type
    raise SignalError(
        f"No command message has the fields {[str(field) for field in fields]}.",
        "Use data (Float64), data[0] (Float64MultiArray), linear.x (Twist), twist.linear.x "
        "(TwistStamped) or effort[joint] (JointState), and one kind on each topic.",
    )


def _whole_arrays(slots: Mapping[Field, int], entries: Sequence[str]) -> dict[str, list[int]]:
    """Return the slot of every entry of each array in use, or name an entry that has no value."""
    topic = next(iter(slots)).topic
    by_path = {field.path: slot for field, slot in slots.items()}
    arrays = {}
    for member in dict.fromkeys(field.steps[0].member for field in slots):
        paths = [f"{member}[{entry}]" for entry in entries]
        if unset := [f"{topic}:{path}" for path in paths if path not in by_path]:
            raise SignalError(
                f"No input is sent to {unset[0]}, and zero may not be safe there.",
                "State a constant for that entry in the config.",
                fields=unset,
            )
        arrays[member] = [by_path[path] for path in paths]
    return arrays
