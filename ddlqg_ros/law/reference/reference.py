"""The reference of one control law: where its tracked outputs should be, now and next."""

from collections.abc import Sequence

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.parts.shaping import Shaping
from ddlqg_ros.law.reference.planner import Planner
from ddlqg_ros.law.reference.playback import Playback
from ddlqg_ros.law.reference.ranges import Ranges
from ddlqg_ros.law.reference.shaper import Shaper
from ddlqg_ros.law.reference.trajectory import Trajectory
from ddlqg_ros.law.reference.waypoints import Waypoints

# A time this near a tick, in ticks, is that tick's.
_ON_TICK = 1e-6


class Reference:
    """Heads for a setpoint or follows a trajectory. Call :meth:`advance` at the start of a tick.

    The arrays that it returns are its own: read them, and do not change them.

    Args:
        dt: The control period.
        shaping: Its bounds. Where all are infinite, a setpoint passes as it is, at rest.
        angles: The period with which each column wraps, or 0. True stands for 2π.
        envelope: The lower and the upper end of each column's range, (2, columns).

    Attributes:
        now: The position, the speed and the acceleration on this tick, (3, columns).
        trajectory: The one that it follows; None once that has ended or been replaced.
        elapsed: This tick's time along it.
        planner: Plans within the present bounds. It keeps no state, so any thread may use it.
    """

    def __init__(
        self, dt: float, shaping: Shaping, angles: Sequence[float], envelope: Array
    ) -> None:
        self.dt, self._angles, self._still = dt, angles, np.zeros((0, len(angles)))
        self.trajectory: Trajectory | None = None
        self.elapsed = 0.0
        self._source: Shaper | Playback | None = None
        self._setpoint: list[float] | None = None
        self._idle = 0
        self._rest([0.0] * len(angles))
        self.bound(shaping, envelope)

    @property
    def is_resting(self) -> bool:
        """Whether it stands still, and will until it is told otherwise."""
        return self._source is None

    def bound(self, shaping: Shaping, envelope: Array) -> None:
        """Take other bounds, and keep the motion, the setpoint and the trajectory."""
        self._envelope, self._ranges = envelope, Ranges(self._angles, envelope)
        self._shaper = Shaper(self.dt, shaping, envelope)
        self.planner = Planner(self.dt, shaping, self._ranges, envelope)
        self._passes = bool(np.isinf([shaping.max_speed, shaping.max_acceleration]).all())
        setpoint, self._is_shaping = self._setpoint, False
        if not self.trajectory:
            self.halt()
        if setpoint:
            self.aim(np.array(setpoint))

    def start(self, position: Array) -> None:
        """Rest at a position, and forget the setpoint and the trajectory."""
        self._rest(self._ranges.turned(position.tolist(), position.tolist()))
        self.elapsed = 0.0

    def aim(self, setpoint: Array) -> None:
        """Head for a setpoint, from the next tick. That ends a trajectory.

        Setpoints that keep changing are followed as a stream. To repeat one changes nothing.
        """
        values = setpoint.tolist()
        if values == self._setpoint:
            return
        if self._passes:
            self._rest(np.clip(setpoint, *self._envelope).tolist())
        else:
            shaper = self._shape()
            goal = self._ranges.goal(values, shaper.cores)
            if self._setpoint:  # an angle that is not told anew keeps its turn
                pairs = zip(values, self._setpoint, goal, shaper.goal, strict=True)
                goal = [old if value == last else new for value, last, new, old in pairs]
            shaper.goal = goal
        self._setpoint = values

    def forget_streams(self) -> None:
        """Take the next setpoint as a step, however soon it comes."""
        self._shaper.forget_streams()

    def plan(self, waypoints: Waypoints) -> Trajectory:
        """Return how it would pass waypoints from its present motion, and change nothing.

        Raises:
            DataError: If they cannot be followed.
        """
        return self.planner.plan(waypoints, self.at(self.dt))

    def follow(self, path: Waypoints | Trajectory) -> Trajectory:
        """Follow waypoints, or a trajectory planned on this tick. Its time 0 is the next tick."""
        self.trajectory = self.plan(path) if isinstance(path, Waypoints) else path
        self._source = Playback(self.trajectory, self.dt)
        self.elapsed, self._setpoint = -self.dt, None
        return self.trajectory

    def halt(self) -> None:
        """Come to rest as soon as the bounds allow."""
        if self._passes:
            self._rest(self.now[0].tolist())
        elif self._source:
            self._shape().halt()
        self._setpoint = None

    def advance(self) -> None:
        """Go on to the next tick."""
        source = self._source
        if source is None:
            self._idle += 1
            return
        self.now = source.advance()
        if isinstance(source, Shaper):
            if source.is_resting:
                self._source = None
        elif self.trajectory:
            self.elapsed = source.tick * self.dt
            if self.elapsed >= self.trajectory.duration - _ON_TICK * self.dt:
                self._rest(self.now[0].tolist())

    def at(self, seconds: float) -> Array:
        """Return what ``now`` is expected to be, so much later."""
        if self._source is None or seconds <= 0:
            return self.now
        tick = int(seconds / self.dt + _ON_TICK)
        motion, share = self._source.at(tick), seconds / self.dt - tick
        if share < _ON_TICK:
            return motion
        return motion + share * (self._source.at(tick + 1) - motion)

    def changes(self, ticks: int) -> Array:
        """Return the position's expected change over each coming tick, (ticks, columns)."""
        if self._source:
            return self._source.changes(ticks)
        if ticks > len(self._still):
            self._still = np.zeros((ticks, self.now.shape[1]))
        return self._still[:ticks]

    def _rest(self, position: list[float]) -> None:
        self.now = np.zeros((3, len(position)))
        self.now[0] = position
        self.trajectory = self._source = self._setpoint = None
        self._is_shaping, self._idle = False, 0

    def _shape(self) -> Shaper:
        """Hand the present motion to the shaper, unless it has it already."""
        shaper = self._shaper
        if self.trajectory or not self._is_shaping:
            shaper.start(self.now)
        elif self._source is None:
            shaper.wait(self._idle)
        self._source, self.trajectory, self._is_shaping, self._idle = shaper, None, True, 0
        return shaper
