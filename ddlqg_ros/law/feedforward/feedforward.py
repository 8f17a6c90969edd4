"""y_ref and u_ref: the linear model's, and the loads."""

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.feedforward.loads import LoadFeedforward
from ddlqg_ros.law.feedforward.model import ReferenceModel
from ddlqg_ros.law.gains import Gains
from ddlqg_ros.law.parts.tracking import Tracking
from ddlqg_ros.law.reference.reference import Reference


class Feedforward:
    """Reads the reference and no measurement, so it cannot destabilise the loop.

    A rigid machine moves as the reference does, under its learned inverse dynamics. Any other
    moves as the reference model does, and the loads are added to that model's command.

    Attributes:
        output: y_ref on this tick.
        command: u_ref on this tick, with the loads.
    """

    output: Array
    command: Array

    def __init__(self, gains: Gains, tracking: Tracking) -> None:
        self._model, loads = ReferenceModel(gains, tracking), tracking.loads
        self._loads = LoadFeedforward(loads) if loads else None
        self._rigid = rigid = loads.rigid if loads else None
        if rigid:
            self._to_output = rigid.by_motion.reshape(len(rigid.constant), -1)
        self._origin = np.outer([1, 0, 0], gains.output_offset[tracking.tracked])
        self.start(self._origin[0])

    @property
    def state(self) -> Array:
        """The design's state that goes with them, from the operating point."""
        if not self._rigid:
            return self._model.state
        motion = (self._now - self._origin).ravel()
        state: Array = self._rigid.state.reshape(-1, len(motion)).dot(motion)
        return state

    @property
    def motion(self) -> Array:
        """The change of the reference model's state over the coming tick; zero if it is rigid."""
        return self._model.motion

    def start(self, position: Array) -> None:
        """Rest at a position of the tracked outputs."""
        self._model.start(position)
        motion = np.outer([1, 0, 0], position)
        self._take(motion, motion)
        self._resting: Array | None = None

    def advance(self, reference: Reference) -> None:
        """Go on to the reference's present tick. Once all has settled, nothing is computed."""
        now, rests, model, rigid = reference.now, reference.is_resting, self._model, self._rigid
        last = model.command
        if not rigid:
            model.advance(now[0], None if rests else reference.changes(model.horizon))
        if now is not self._resting or not rests or model.command is not last:
            self._take(now, reference.at(rigid.lead) if rigid else now)
            self._resting = now if rests else None

    def _take(self, now: Array, ahead: Array) -> None:
        model, loads, self._now = self._model, self._loads, now
        if loads and self._rigid:
            self.output = self._rigid.constant + self._to_output.dot(now.ravel())
            self.command = loads.along(ahead)
        else:
            self.output = model.output
            self.command = loads.beside(now, model) if loads else model.command
