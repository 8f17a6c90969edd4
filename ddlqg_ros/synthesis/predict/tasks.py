"""What a law is asked to do in a prediction, and the reference that every law follows in it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.gains import Gains
from ddlqg_ros.law.reference.waypoints import read_waypoints
from ddlqg_ros.law.tracker import reference_of

_PUSH_TIME, _LEAST_PUSH_TICKS = 0.3, 5
_LONGEST_MOVE = 20_000  # ticks


def push_ticks(dt: float) -> int:
    """Return for how many ticks a push lasts."""
    return max(round(_PUSH_TIME / dt), _LEAST_PUSH_TICKS)


@dataclass(frozen=True, eq=False)
class Task:
    """The machine rests at a pose, and then something happens on tick 0.

    Attributes:
        gains: Their shaping makes the reference.
        pose: Where the tracked outputs rest.
        goal: Their setpoint from then on.
        path: A trajectory that ends at the goal, as the arguments of ``Controller.follow``.
        push: The load that is added to each input for :func:`push_ticks`.
        lean: What is added to each output as the machine is let go.
        is_cold: Whether the law starts on tick 0. Otherwise it has been holding the pose.
    """

    gains: Gains = field(repr=False)
    pose: Array
    goal: Array
    path: tuple[Array, Array, Array, Array] | None = None
    push: Array | float = 0.0
    lean: Array | float = 0.0
    is_cold: bool = False

    @cached_property
    def reference(self) -> Array:
        """The motion on each tick until it rests, (ticks, 3, tracked outputs)."""
        reference = reference_of(self.gains)
        reference.start(self.pose)
        if self.path:
            reference.follow(read_waypoints(*self.path, len(self.pose)))
        else:
            reference.aim(self.goal)
        motion: list[Array] = []
        while not motion or (not reference.is_resting and len(motion) < _LONGEST_MOVE):
            reference.advance()
            motion.append(reference.now.copy())
        return np.array(motion)
