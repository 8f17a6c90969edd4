"""What a user gives as a trajectory, and the polynomials through it."""

from dataclasses import dataclass

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.reference.trajectory import Trajectory


@dataclass(frozen=True, eq=False)
class Waypoints:
    """Points to pass, with a row for each time and a column for each tracked output.

    Attributes:
        times: Seconds from the next tick, rising. Those below zero have passed already.
        positions: Where to be.
        velocities: How fast, if given.
        accelerations: And with what acceleration, if given.
        is_smooth: Whether what is missing is derived from a spline. Otherwise the pieces are
            straight, cubic or quintic by what is given, as in ``joint_trajectory_controller``.
    """

    times: Array
    positions: Array
    velocities: Array | None = None
    accelerations: Array | None = None
    is_smooth: bool = True

    def from_motion(self, start: Array) -> Trajectory:
        """Return the trajectory that leaves from a position, speed and acceleration, (3, t)."""
        coming = self.times > 0
        times = np.concatenate([[0.0], self.times[coming]])
        positions = np.vstack([start[0], self.positions[coming]])
        motion = [positions]
        for order, given in enumerate((self.velocities, self.accelerations), start=1):
            derived = np.gradient(motion[-1], times, axis=0)
            derived[-1] = 0.0
            motion.append(
                np.vstack([start[order], derived[1:] if given is None else given[coming]])
            )
        return quintics(times, np.array(motion))


def quintics(times: Array, motion: Array) -> Trajectory:
    """Return the quintics that meet a position, speed and acceleration at each knot, (3, k, t)."""
    T = np.diff(times)[:, None]
    (p0, v0, a0), (p1, v1, a1) = motion[:, :-1], motion[:, 1:]
    p, v, a = p1 - p0 - v0 * T - a0 * T**2 / 2, (v1 - v0 - a0 * T) * T, (a1 - a0) * T**2
    high = (
        (10 * p - 4 * v + a / 2) / T**3,
        (7 * v - 15 * p - a) / T**4,
        (6 * p - 3 * v + a / 2) / T**5,
    )
    return Trajectory(times, np.stack([p0, v0, a0 / 2, *high], axis=1))
