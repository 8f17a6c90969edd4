"""A trajectory, tick by tick."""

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.reference.trajectory import Trajectory

# How many more ticks are sampled than are asked for. More would make one tick in many slow.
_SPARE = 128


class Playback:
    """Samples a trajectory in blocks, so that most ticks only take a slice.

    Attributes:
        tick: The present one. The trajectory's time 0 is tick 0.
    """

    def __init__(self, trajectory: Trajectory, dt: float) -> None:
        self._trajectory, self._dt = trajectory, dt
        self.tick = self._first = -1
        self._motion = self._changes = np.empty(0)

    def advance(self) -> Array:
        """Go on to the next tick, and return its motion."""
        self.tick += 1
        return self.at(0)

    def at(self, tick: int) -> Array:
        """Return the motion so many ticks later."""
        if tick > len(self._motion) + _SPARE:
            return self._trajectory.sample(np.array([self._dt * (self.tick + tick)]))[:, 0]
        row = self._row(tick)
        motion: Array = self._motion[row + tick]
        return motion

    def changes(self, ticks: int) -> Array:
        """Return the change over each coming tick."""
        row = self._row(ticks)
        return self._changes[row : row + ticks]

    def _row(self, ticks: int) -> int:
        """Return the present tick's row, in a block that reaches so much further."""
        if self.tick + ticks >= self._first + len(self._motion):
            count = max(ticks + _SPARE, len(self._motion))
            motion = self._trajectory.sample(
                self._dt * np.arange(self.tick, self.tick + count, dtype=float)
            )
            self._first, self._motion = self.tick, motion.transpose(1, 0, 2).copy()
            self._changes = np.diff(motion[0], axis=0)
        return self.tick - self._first
