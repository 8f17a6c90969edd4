"""How fast the reference may move."""

from dataclasses import dataclass, field

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.parts.part import Part, numbers


@dataclass(frozen=True, eq=False)
class Shaping(Part):
    """The bounds on each tracked output's reference, in its unit and in seconds.

    Attributes:
        max_speed: Of each column.
        max_acceleration: Of each column.
        ramp_time: How long a step's acceleration takes to build up, which bounds its jerk.
    """

    max_speed: Array = numbers("t", unbounded=True, positive=True)
    max_acceleration: Array = numbers("t", unbounded=True, positive=True)
    ramp_time: float = field(default=0.0, metadata=numbers("").metadata)
