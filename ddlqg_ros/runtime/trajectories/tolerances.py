"""Whether the robot is on its path, and whether it has arrived."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from ddlqg_ros.arrays import Array, per_signal
from ddlqg_ros.runtime.trajectories.goal import Goal, Tolerance, TrajectoryError
from ddlqg_ros.runtime.trajectories.joints import Joints
from ddlqg_ros.settings.config import Config

# A velocity is the mean over this many seconds: from tick to tick it would be mostly noise.
_VELOCITY_WINDOW = 0.05
_NONE = -1.0


def default_limits(config: Config) -> Array:
    """Return the config's limits on the path and at the goal, (2, position and velocity, outputs).

    A limit of zero is none, which is returned as infinity.
    """
    path, goal, stopped = (
        per_signal(getattr(config.trajectory, key), len(config.outputs), f"trajectory.{key}")
        for key in ("path_tolerance", "goal_tolerance", "stopped_velocity")
    )
    limits = np.array([[path, 0 * path], [goal, stopped]])
    return np.where(limits > 0, limits, np.inf)


class Tolerances:
    """One goal's limits, and the errors that they apply to. Call :meth:`update` on each tick.

    Attributes:
        goal_time: The seconds after the end in which it must arrive.
        errors: Of each joint's position and velocity, (2, joints).
    """

    def __init__(self, config: Config, goal: Goal, joints: Joints, dt: float) -> None:
        self._joints, self._dt = joints, dt
        path, end = default_limits(config)[..., joints.outputs]
        self._path = self._resolved(path, goal.path_tolerance)
        self._goal = self._resolved(end, goal.goal_tolerance)
        self.goal_time = _resolve(
            goal.goal_time_tolerance, config.trajectory.goal_time or math.inf, "goal_time_tolerance"
        )
        self._recent: deque[Array] = deque(maxlen=math.ceil(_VELOCITY_WINDOW / dt) + 1)
        self.errors = np.zeros((2, len(joints.names)))

    @property
    def knows_velocity(self) -> bool:
        """Whether enough ticks have passed. Until then, the velocity's error counts as zero."""
        return len(self._recent) == self._recent.maxlen

    def update(self, error: Array) -> None:
        """Take this tick's errors of position."""
        self._recent.append(error)
        self.errors[0] = error
        if self.knows_velocity:
            self.errors[1] = (error - self._recent[0]) / (self._dt * (len(self._recent) - 1))

    def off_path(self) -> str:
        """Say which joint breaks its path tolerance, if one does."""
        return self._breach(self._path)

    def off_goal(self) -> str:
        """Say which joint breaks its goal tolerance, if one does."""
        return self._breach(self._goal)

    def _breach(self, limits: Array) -> str:
        is_over = np.abs(self.errors) > limits
        if not is_over.any():
            return ""
        row, joint = np.argwhere(is_over)[0]
        return (
            f"The {('position', 'velocity')[row]} of {self._joints.names[joint]} is off by "
            f"{abs(self.errors[row, joint]):.3g}, and its tolerance is {limits[row, joint]:g}."
        )

    def _resolved(self, defaults: Array, stated: Sequence[Tolerance]) -> Array:
        limits = defaults.copy()
        for tolerance in stated:
            joint = self._joints.index(tolerance.name)
            for row, value in enumerate((tolerance.position, tolerance.velocity)):
                name = f"A tolerance of {tolerance.name}"
                limits[row, joint] = _resolve(value, defaults[row, joint], name)
        return limits


def _resolve(stated: float, default: float, name: str) -> float:
    if stated == _NONE:
        return math.inf
    if not stated >= 0:
        raise TrajectoryError(
            f"{name} is {stated:g}.", "Give a positive number, 0 for the default, or -1 for none."
        )
    return stated or default
