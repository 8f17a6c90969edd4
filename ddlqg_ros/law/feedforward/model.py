"""The linear model, steered along the reference."""

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.gains import Gains
from ddlqg_ros.law.parts.tracking import Tracking

_SETTLED = 1e-26  # z·z below which the model stands still: far less than any command shows


class ReferenceModel:
    """Runs the equations of :class:`Preview`, as one product for the preview and one for the rest.

    The state takes the change that the reference really made. So y_ref and u_ref are a motion of
    the model even where the reference jumps, or does not do as was expected.

    Attributes:
        horizon: How many ticks it looks ahead.
        output: y_ref on this tick.
        command: u_ref on this tick.
        turns: The whole turns, in radians, that it leaves out of each tracked angle.
    """

    def __init__(self, gains: Gains, tracking: Tracking) -> None:
        model, tracked = tracking.preview, tracking.tracked
        (n, m), p, t = model.B.shape, len(model.C), len(tracked)
        self.horizon = int(model.horizon)
        self._ahead = np.ascontiguousarray(model.ahead.swapaxes(0, 1).reshape(m, -1))
        self._origin, self._rest_state = gains.output_offset[tracked], model.rest_state
        # After a whole turn a machine is where it was, but its position command is not.
        is_commanded = (model.rest_input == 1).any(axis=0)
        periods = np.array([gains.outputs[i].period for i in tracked])
        self._wraps, self._turn = (periods > 0) & ~is_commanded, np.where(periods > 0, periods, 1.0)

        # The product maps (z but for r's last change, that change, r, the preview, the turns, 1).
        parts = np.cumsum([n, t, t, m, t])
        self._known = np.ones(parts[-1] + 1)
        self._z, self._change, self._position, self._preview, self.turns, _ = np.split(
            self._known, parts
        )
        early, change, position, preview, turns, one = np.split(np.eye(len(self._known)), parts)
        z, r = early - model.rest_state @ change, position - turns - self._origin[:, None] * one
        w = model.gain @ z + preview
        command = gains.input_offset[:, None] * one + model.rest_input @ r + w
        output = gains.output_offset[:, None] * one + model.rest_output @ r + model.C @ z
        output[tracked] += turns
        self._matrix = np.vstack([command, output, model.A @ z + model.B @ w, z])
        self._slices = np.s_[:m, m : m + p, m + p : m + p + n, m + p + n :]
        self.start(self._origin)

    @property
    def state(self) -> Array:
        """Its state on this tick, from the operating point."""
        r = self._position - self.turns - self._origin
        state: Array = self._rest_state @ r + self._found[self._slices[3]]
        return state

    @property
    def motion(self) -> Array:
        """The change of that state over the coming tick."""
        change: Array = self._z - self._found[self._slices[3]]
        return change

    def start(self, position: Array) -> None:
        """Rest at a position of the tracked outputs."""
        turns = np.floor((position - self._origin) / self._turn + 0.5)
        self._z[:], self._position[:], self.turns[:] = 0, position, self._turn * turns * self._wraps
        self._resting_at: list[float] | None = None
        self.advance(position, None)

    def advance(self, position: Array, changes: Array | None) -> None:
        """Take this tick's reference, and its change over each coming tick: None if it rests."""
        if changes is not None:
            self._ahead.dot(changes.ravel(), self._preview)
        elif position.tolist() == self._resting_at:
            return
        else:
            self._preview.fill(0.0)
        np.subtract(position, self._position, self._change)
        self._position[:] = position
        self._found = found = self._matrix.dot(self._known)
        command, output, later, now = self._slices
        self.command: Array = found[command]
        self.output: Array = found[output]
        self._z[:] = found[later]
        is_settled = changes is None and found[now].dot(found[now]) < _SETTLED
        self._resting_at = position.tolist() if is_settled else None
