"""The frame of a robot that turns."""

from dataclasses import dataclass

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.parts.part import Indices, Part, indices, numbers


@dataclass(frozen=True, eq=False)
class Heading(Part):
    """Which outputs turn, and what a turn looks like.

    Attributes:
        outputs: The angle, then x and y.
        recorded: The angle in the log, on average.
        rate_input: Each input in a steady turn of one radian a second, as a command of that rate.
        rate_output: Each output in that turn, as a gyro reads it.
    """

    outputs: Indices = indices("3", "p")
    recorded: float = numbers("")
    rate_input: Array = numbers("m")
    rate_output: Array = numbers("p")
