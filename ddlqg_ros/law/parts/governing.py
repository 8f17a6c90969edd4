"""What the governor's prediction is built from."""

from dataclasses import dataclass

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import GainsError
from ddlqg_ros.law.parts.part import REMEDY, Part, numbers

LONGEST_STRIDE = 1000


@dataclass(frozen=True, eq=False)
class Governing(Part):
    """The governor's numbers. The prediction itself is derived when the gains are loaded.

    Attributes:
        stride: The ticks between two points of the prediction.
        scale: Each tracked output's acceptable error.
    """

    stride: float = numbers("")
    scale: Array = numbers("t", positive=True)

    def __post_init__(self) -> None:
        if self.stride not in range(1, LONGEST_STRIDE + 1):
            cause = f"The governor's stride is no whole number from 1 to {LONGEST_STRIDE}."
            raise GainsError(cause, REMEDY, name="tracking.governing.stride")
