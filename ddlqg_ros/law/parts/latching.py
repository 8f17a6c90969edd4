"""Which commands a fault latches."""

from dataclasses import dataclass

from ddlqg_ros.law.parts.part import Indices, Part, indices


@dataclass(frozen=True, eq=False)
class Latching(Part):
    """Position commands whose safe command is the last valid reading of their output.

    Attributes:
        inputs: The commands.
        outputs: The output of each.
    """

    inputs: Indices = indices("l", "m")
    outputs: Indices = indices("l", "p")
