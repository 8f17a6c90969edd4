"""What a user gives as a trajectory, and what can be wrong with it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ddlqg_ros.arrays import Array, as_array
from ddlqg_ros.errors import DataError

# Times and values beyond these are mistakes, such as a date for a time, and would lose the digits
# that the polynomials need.
_LEAST_GAP, _LONGEST, _LARGEST = 1e-6, 1e7, 1e12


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

    def rows(self, chosen: slice | np.ndarray) -> "Waypoints":
        """Return some of the points."""
        v, a = (None if x is None else x[chosen] for x in (self.velocities, self.accelerations))
        return Waypoints(self.times[chosen], self.positions[chosen], v, a, self.is_smooth)

    def check(self, columns: int) -> None:
        """Raise a :class:`DataError` if they are malformed."""
        times = self.times
        if not columns:
            raise DataError(
                "These gains track no output, so they cannot follow a trajectory.",
                "Design them with tracked outputs.",
            )
        if times.ndim != 1 or not len(times):
            raise DataError(
                f"The trajectory's times have shape {times.shape}.",
                "Give a flat list with one time for each point, and at least one point.",
            )
        for name in ("times", "positions", "velocities", "accelerations"):
            values, limit = getattr(self, name), _LONGEST if name == "times" else _LARGEST
            if values is None:
                continue
            if name != "times" and values.shape != (len(times), columns):
                raise DataError(
                    f"The trajectory's {name} have shape {values.shape}, "
                    f"not {(len(times), columns)}.",
                    "Give a row for each time, and a column for each tracked output.",
                )
            if len(bad := np.argwhere(~(np.abs(values) <= limit))):
                raise DataError(
                    f"The trajectory's {name} hold {values[tuple(bad[0])]:g} at point {bad[0, 0]}.",
                    f"Give finite numbers below {limit:g}, with times in seconds from its start.",
                )
        if (is_early := np.diff(times) < _LEAST_GAP).any():
            row = is_early.argmax()
            raise DataError(
                f"The trajectory's times do not rise: point {row + 1} is at "
                f"{times[row + 1]:g} s, after {times[row]:g} s.",
                "Give each point a later time than the one before, by a microsecond or more.",
            )
        if times[-1] < 0:
            raise DataError(
                f"The trajectory ended {-times[-1]:g} s ago.", "Give it times that lie ahead."
            )


def read_waypoints(
    times: ArrayLike,
    positions: ArrayLike,
    velocities: ArrayLike | None,
    accelerations: ArrayLike | None,
    columns: int,
) -> Waypoints:
    """Return a checked copy of a user's arguments. One column, or one point, may be a flat list."""
    seconds = np.atleast_1d(as_array(times, "times", DataError))

    def table(value: ArrayLike, name: str) -> Array:
        array, shape = as_array(value, name, DataError), (len(seconds), columns)
        is_flat = array.ndim < 2 and 1 in shape and array.size == shape[0] * columns
        return array.reshape(shape) if is_flat else array

    waypoints = Waypoints(
        seconds,
        table(positions, "positions"),
        None if velocities is None else table(velocities, "velocities"),
        None if accelerations is None else table(accelerations, "accelerations"),
    )
    waypoints.check(columns)
    if seconds[0] < 0:
        raise DataError(
            f"The trajectory's times start at {seconds[0]:g} s, in the past.",
            "Count them in seconds from the next step.",
        )
    return waypoints
