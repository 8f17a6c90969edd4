"""A path through time, as polynomials between knots."""

from dataclasses import dataclass

import numpy as np

from ddlqg_ros.arrays import Array

POWERS = np.arange(6)


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A piecewise quintic. It starts at time 0, and rests at its last point after its end.

    Attributes:
        times: The knots, in seconds, (pieces + 1,).
        coefficients: Of the powers of the time since each piece began, (pieces, 6, columns).
        delay: How much later it ends than was asked, in seconds, to stay within the bounds.
    """

    times: Array
    coefficients: Array
    delay: float = 0.0

    @property
    def duration(self) -> float:
        """The time of the last point."""
        return float(self.times[-1])

    def sample(self, times: Array) -> Array:
        """Return the position, the speed and the acceleration, (3, times, columns)."""
        inside = np.clip(times, self.times[0], self.duration)
        # On a knot the later piece counts, whatever the rounding.
        pieces = np.searchsorted(self.times[1:-1], inside + 1e-9)
        rows = derivatives(inside - self.times[pieces])
        motion: Array = (rows.swapaxes(0, 1) @ self.coefficients[pieces]).swapaxes(0, 1)
        motion[1:, times >= self.duration - 1e-9] = 0.0
        return motion

    def within(self, shares: Array) -> Array:
        """Return the motion at these shares of every piece, (3, shares, pieces, columns)."""
        lengths = np.diff(self.times)[:, None]
        scaled = self.coefficients.swapaxes(0, 1) * lengths ** POWERS[:, None, None]
        motion = np.tensordot(derivatives(shares), scaled, 1)
        motion[1] /= lengths
        motion[2] /= lengths**2
        return motion


def derivatives(times: Array) -> Array:
    """Return the powers of each time, with their first and second derivatives, (3, times, 6)."""
    rows = np.zeros((3, len(times), 6))
    rows[0] = np.vander(times, 6, increasing=True)
    rows[1, :, 1:] = rows[0, :, :-1] * POWERS[1:]
    rows[2, :, 1:] = rows[1, :, :-1] * POWERS[1:]
    return rows


def quintics(times: Array, motion: Array) -> Trajectory:
    """Return the quintics that meet a position, speed and acceleration at each knot, (3, k, t)."""
    return between(times, motion[:, :-1], motion[:, 1:])


def between(times: Array, first: Array, last: Array) -> Trajectory:
    """Return the quintics with this motion at the start and at the end of each, (3, pieces, t)."""
    T = np.diff(times)[:, None]
    (p0, v0, a0), (p1, v1, a1) = first, last
    p, v, a = p1 - p0 - v0 * T - a0 * T**2 / 2, (v1 - v0 - a0 * T) * T, (a1 - a0) * T**2
    high = (
        (10 * p - 4 * v + a / 2) / T**3,
        (7 * v - 15 * p - a) / T**4,
        (6 * p - 3 * v + a / 2) / T**5,
    )
    return Trajectory(times, np.stack([p0, v0, a0 / 2, *high], axis=1))


def joined(first: Trajectory, second: Trajectory) -> Trajectory:
    """Return one trajectory after another."""
    times = np.append(first.times, first.duration + second.times[1:])
    return Trajectory(times, np.concatenate([first.coefficients, second.coefficients]))
