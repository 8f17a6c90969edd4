"""A path through time, as polynomials between knots."""

from dataclasses import dataclass

import numpy as np

from ddlqg_ros.arrays import Array

_POWERS = np.arange(6)


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A piecewise quintic. It starts at time 0, and rests at its last point after its end.

    Attributes:
        times: The knots, in seconds, (pieces + 1,).
        coefficients: Of the powers of the time since each piece began, (pieces, 6, columns).
    """

    times: Array
    coefficients: Array

    @property
    def duration(self) -> float:
        """The time of the last point."""
        return float(self.times[-1])

    def sample(self, times: Array) -> Array:
        """Return the position, the speed and the acceleration, (3, times, columns)."""
        inside = np.clip(times, 0.0, self.duration)
        pieces = np.minimum(np.searchsorted(self.times, inside, "right"), len(self.times) - 1) - 1
        powers = (inside - self.times[pieces])[:, None] ** _POWERS
        found, coefficients = [], self.coefficients[pieces]
        for order in range(3):
            found.append(np.einsum("kp,kpc->kc", powers[:, : 6 - order], coefficients))
            coefficients = coefficients[:, 1:] * _POWERS[1 : 6 - order, None]
        motion = np.array(found)
        motion[1:, times >= self.duration] = 0.0
        return motion
