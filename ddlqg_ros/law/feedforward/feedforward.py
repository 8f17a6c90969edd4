"""y_ref and u_ref: the linear model's, and the loads."""

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.feedforward.model import ReferenceModel
from ddlqg_ros.law.gains import Gains
from ddlqg_ros.law.parts.tracking import Tracking
from ddlqg_ros.law.reference.reference import Reference


class Feedforward:
    """Reads the reference and no measurement, so it cannot destabilise the loop.

    Attributes:
        output: y_ref on this tick.
        command: u_ref on this tick, with the loads.
    """

    def __init__(self, gains: Gains, tracking: Tracking) -> None:
        self._model = ReferenceModel(gains, tracking)
        self.output, self.command = self._model.output, self._model.command

    @property
    def state(self) -> Array:
        """The design's state that goes with them, from the operating point."""
        return self._model.state

    def start(self, position: Array) -> None:
        """Rest at a position of the tracked outputs."""
        self._model.start(position)
        self.output, self.command = self._model.output, self._model.command

    def advance(self, reference: Reference) -> None:
        """Go on to the reference's present tick."""
        self._model.advance(reference.now[0], reference.changes(self._model.horizon))
        self.output, self.command = self._model.output, self._model.command
