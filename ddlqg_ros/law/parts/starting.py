"""What a law knows of the robot before its first reading."""

from dataclasses import dataclass

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.parts.part import Part, numbers


@dataclass(frozen=True, eq=False)
class Starting(Part):
    """A robot that is let go anywhere, and is more likely at rest than in motion.

    Attributes:
        pose: The state of a robot that stands at an output, both from their references.
        motion: A factor of the covariance of the true state about that one.
    """

    pose: Array = numbers("np")
    motion: Array = numbers("nn")
