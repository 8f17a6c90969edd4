"""The reference of one control law: where its tracked outputs should be, now and next."""

from collections.abc import Sequence

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.parts.shaping import Shaping
from ddlqg_ros.law.reference.trajectory import Trajectory
from ddlqg_ros.law.reference.waypoints import Waypoints


class Reference:
    """Heads for a setpoint or follows a trajectory. Call :meth:`advance` at the start of a tick.

    Args:
        dt: The control period.
        shaping: Its bounds. Where both are infinite, a setpoint passes as it is, at rest.
        angles: Whether each column wraps at a full turn.
        envelope: The lower and the upper end of each column's range, (2, columns).

    Attributes:
        now: The position, the speed and the acceleration on this tick, (3, columns).
        trajectory: The one that it follows; None once that has ended or been replaced.
        elapsed: This tick's time along it.
    """

    def __init__(
        self, dt: float, shaping: Shaping, angles: Sequence[bool], envelope: Array
    ) -> None:
        self.dt, self._shaping, self._angles, self._envelope = dt, shaping, angles, envelope
        self.start(np.zeros(len(angles)))

    @property
    def is_resting(self) -> bool:
        """Whether it stands still, and will until it is told otherwise."""
        return self._plan is None

    def start(self, position: Array) -> None:
        """Rest at a position, and forget the setpoint and the trajectory."""
        self.now = np.array([position, 0 * position, 0 * position])
        self.trajectory: Trajectory | None = None
        self._plan: Trajectory | None = None
        self._goal, self.elapsed = position, 0.0

    def bound(self, shaping: Shaping, envelope: Array) -> None:
        """Take other bounds, and keep the motion, the setpoint and the trajectory."""
        self._shaping, self._envelope = shaping, envelope

    def aim(self, setpoint: Array) -> None:
        """Head for a setpoint, from the next tick. That ends a trajectory."""
        if self.trajectory is None and np.array_equal(setpoint, self._goal):
            return
        way, shaping = np.abs(setpoint - self.now[0]), self._shaping
        times = 1.9 * way / shaping.max_speed, np.sqrt(5.8 * way / shaping.max_acceleration)
        if not np.max(times, initial=0.0):
            self.start(setpoint)
            return
        self.follow(Waypoints(np.array([np.max(times) + self.dt]), setpoint[None]))
        self.trajectory, self._goal = None, setpoint

    def plan(self, waypoints: Waypoints) -> Trajectory:
        """Return how it would pass waypoints from its present motion, and change nothing.

        Raises:
            DataError: If they cannot be followed.
        """
        return waypoints.from_motion(self.now)

    def follow(self, path: Waypoints | Trajectory) -> Trajectory:
        """Follow waypoints, or a planned trajectory. Its time 0 is the next tick."""
        self._plan = self.trajectory = self.plan(path) if isinstance(path, Waypoints) else path
        self.elapsed, self._goal = -self.dt, np.empty(0)
        return self.trajectory

    def halt(self) -> None:
        """Come to rest as soon as the bounds allow."""
        self.start(self.now[0])

    def advance(self) -> None:
        """Go on to the next tick."""
        if self._plan is not None:
            self.elapsed += self.dt
            self.now = self.at(0.0)
            if self.elapsed >= self._plan.duration:
                self._plan = self.trajectory = None

    def at(self, seconds: float) -> Array:
        """Return what ``now`` is expected to be, so much later."""
        if self._plan is None:
            return self.now
        return self._plan.sample(np.array([self.elapsed + seconds]))[:, 0]

    def changes(self, ticks: int) -> Array:
        """Return the position's expected change over each coming tick, (ticks, columns)."""
        if self._plan is None:
            return np.zeros((ticks, self.now.shape[1]))
        coming: Array = self._plan.sample(self.elapsed + self.dt * np.arange(ticks + 1))[0]
        return coming[1:] - coming[:-1]
