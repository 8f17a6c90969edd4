"""How fast the reference may move."""

from dataclasses import dataclass, field

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.parts.part import Part, numbers


def _optional(axes: str) -> dict[str, object]:
    return {**numbers(axes, unbounded=True, positive=True).metadata, "optional": True}


@dataclass(frozen=True, eq=False)
class Shaping(Part):
    """The bounds on each tracked output's reference, in its unit and in seconds.

    Attributes:
        max_speed: Of each column.
        max_acceleration: Of each column.
        ramp_time: How long a step's acceleration takes to build up, which bounds its jerk.
        path_bounds: The speed and the acceleration above which a trajectory is slowed,
            (2, columns). It is known ahead, so it needs less to spare. None is the bounds above.
        taper: Further than this from zero, a column's bound on its speed falls in proportion. That
            is for a tracked speed which the robot leans to change: the lean times the speed
            unsettles its steering, and no linear model shows it.
    """

    max_speed: Array = numbers("t", unbounded=True, positive=True)
    max_acceleration: Array = numbers("t", unbounded=True, positive=True)
    ramp_time: float = field(default=0.0, metadata=numbers("").metadata)
    path_bounds: Array | None = field(default=None, metadata=_optional("2t"))
    taper: Array | None = field(default=None, metadata=_optional("t"))

    @property
    def tapers(self) -> Array:
        """``taper``, which is infinite where there is none."""
        return np.full(len(self.max_speed), np.inf) if self.taper is None else self.taper

    @property
    def for_paths(self) -> Array:
        """The bounds on a trajectory's speed and acceleration, (2, columns)."""
        if self.path_bounds is None:
            return np.array([self.max_speed, self.max_acceleration])
        return self.path_bounds
