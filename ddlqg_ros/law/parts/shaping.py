"""How fast the reference may move."""

from dataclasses import dataclass

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.parts.part import Part, numbers


@dataclass(frozen=True, eq=False)
class Shaping(Part):
    """The bounds on each tracked output's reference, in its unit and in seconds."""

    max_speed: Array = numbers("t", unbounded=True, positive=True)
    max_acceleration: Array = numbers("t", unbounded=True, positive=True)
