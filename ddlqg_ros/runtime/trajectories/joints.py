"""Which output each joint of a message is, and in what unit."""

from collections.abc import Sequence

import numpy as np

from ddlqg_ros.arrays import Array, wrap_columns
from ddlqg_ros.errors import suggest
from ddlqg_ros.runtime.trajectories.goal import Code, TrajectoryError
from ddlqg_ros.settings.config import Config
from ddlqg_ros.signals.field import parse_field
from ddlqg_ros.signals.signal import Signal


class Joints:
    """Converts between a message's joints and the columns of the reference.

    An output that reads ``position[elbow]`` answers to ``elbow``, with values as that message has
    them, before the output's scale and offset. It also answers to its own name, in its own unit.

    Args:
        config: The signals.
        tracked: The output that each column is.
        names: The message's joints, which must be all of those, in any order.
        is_whole: Whether they must. If not, only the attributes are of use.

    Attributes:
        outputs: Each joint's place among the config's outputs.
        scales: The output's change for each unit of the joint.
    """

    def __init__(
        self, config: Config, tracked: Sequence[int], names: Sequence[str], is_whole: bool = True
    ) -> None:
        signals = [config.signal(config.outputs[output]) for output in tracked]
        known = {signal.name: (column, 1.0, 0.0) for column, signal in enumerate(signals)}
        usual = [_joint_of(signal) for signal in signals]
        for column, (joint, signal) in enumerate(zip(usual, signals, strict=True)):
            if joint:
                known[joint] = column, signal.scales[0], signal.offset
        self.names = tuple(names)
        self._columns: list[int] = []
        for name in names:
            if name not in known:
                raise _refusal(f"{name!r:.60} is no joint here.", suggest(name[:60], known))
            if known[name][0] in self._columns:
                raise _refusal(f"It names {name!r} twice.", "Name each joint once.")
            self._columns.append(known[name][0])
        missing = [usual[i] or s.name for i, s in enumerate(signals) if i not in self._columns]
        if missing and (is_whole or not names):
            raise _refusal(f"It lacks {', '.join(missing)}.", "Give positions for every joint.")
        self.outputs = [tracked[column] for column in self._columns]
        _, self.scales, self._offsets = np.array([known[name] for name in names]).T
        self._periods = np.array([signals[column].period for column in self._columns])

    def index(self, name: str) -> int:
        """Return a joint's place in the message."""
        if name not in self.names:
            raise _refusal(
                f"A tolerance is for {name!r:.60}, which is not in joint_names.",
                suggest(name[:60], self.names),
            )
        return self.names.index(name)

    def to_columns(self, motion: Array) -> Array:
        """Convert positions and their derivatives, (1 to 3, points, joints), for the reference."""
        scaled: Array = motion * self.scales
        scaled[0] += self._offsets
        return scaled[..., np.argsort(self._columns)]

    def to_joints(self, motion: Array) -> Array:
        """Convert the reference's position and its derivatives, (3, columns), back."""
        shifted = motion[:, self._columns]
        shifted[0] -= self._offsets
        return np.asarray(shifted / self.scales)

    def error(self, position: Array, output: Array) -> Array:
        """Return by how much each joint is short of the reference's position."""
        error = position[self._columns] - output[self.outputs]
        return np.asarray(wrap_columns(error, self._periods) / self.scales)


def _joint_of(signal: Signal) -> str | None:
    """Return the joint whose position an output is, if it is just that."""
    if len(signal.fields) != 1 or not signal.scales[0]:
        return None
    step = parse_field(signal.fields[0]).steps[-1]
    return step.entry if step.member == "position" and not str(step.entry).isdigit() else None


def _refusal(cause: str, remedy: str) -> TrajectoryError:
    return TrajectoryError(cause, remedy, Code.INVALID_JOINTS)
