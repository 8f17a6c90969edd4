"""The loads that the feedforward carries."""

from dataclasses import dataclass

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.parts.part import Part, numbers


@dataclass(frozen=True, eq=False)
class LoadModel(Part):
    """What the inputs work against, as a function of the reference."""

    friction: Array = numbers("m")
