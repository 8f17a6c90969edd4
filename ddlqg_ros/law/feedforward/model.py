"""The linear model, steered along the reference."""

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.gains import Gains
from ddlqg_ros.law.parts.tracking import Tracking


class ReferenceModel:
    """Runs the equations of :class:`Preview`.

    Attributes:
        horizon: How many ticks it looks ahead.
        output: y_ref on this tick.
        command: u_ref on this tick.
        state: Its state on this tick, from the operating point.
    """

    def __init__(self, gains: Gains, tracking: Tracking) -> None:
        self._gains, self._preview = gains, tracking.preview
        self._origin = gains.output_offset[tracking.tracked]
        self.horizon = len(tracking.preview.ahead)
        self.start(self._origin)

    def start(self, position: Array) -> None:
        """Rest at a position of the tracked outputs."""
        self._z = np.zeros(len(self._preview.A))
        self.advance(position, np.zeros((self.horizon, len(position))))

    def advance(self, position: Array, changes: Array) -> None:
        """Take this tick's reference, and its change over each coming tick."""
        model, z, r = self._preview, self._z, position - self._origin
        w = model.gain @ z + np.einsum("hmt,ht->m", model.ahead, changes)
        self.command = self._gains.input_offset + model.rest_input @ r + w
        self.output = self._gains.output_offset + model.rest_output @ r + model.C @ z
        self.state = model.rest_state @ r + z
        self._z = model.A @ z + model.B @ w - model.rest_state @ changes[0]
