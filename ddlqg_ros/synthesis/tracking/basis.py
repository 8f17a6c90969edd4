"""What each part of the tracking is designed from."""

from dataclasses import dataclass

from ddlqg_ros.law.gains import Gains
from ddlqg_ros.law.matrices import Matrices
from ddlqg_ros.synthesis.data.scaling import ScaledLog
from ddlqg_ros.synthesis.identify.identification import Identified
from ddlqg_ros.synthesis.loads.loads import Loads
from ddlqg_ros.synthesis.lqg.problem import LqgProblem


@dataclass(frozen=True, eq=False)
class Basis:
    """A finished feedback design.

    Attributes:
        gains: The feedback, in the user's units.
        identified: The model, and the log that it was fitted to.
        problem: The cost, the steady states and the specification.
        law: The feedback in scaled units.
        logged: The log as it was recorded, with the loads in.
        loads: What was taken out of it.
    """

    gains: Gains
    identified: Identified
    problem: LqgProblem
    law: Matrices
    logged: ScaledLog
    loads: Loads

    @property
    def tracked(self) -> list[int]:
        """The tracked outputs, among the user's."""
        return [index for index, column in enumerate(self.gains.steady_output.T) if column.any()]
