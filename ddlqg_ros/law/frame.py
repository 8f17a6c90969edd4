"""A robot that turns: its position's errors, and its feedforward, in its own frame."""

import math

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.feedforward.model import ReferenceModel
from ddlqg_ros.law.gains import Gains
from ddlqg_ros.law.parts.heading import Heading
from ddlqg_ros.law.parts.tracking import Tracking
from ddlqg_ros.law.reference.reference import Reference


class Frame:
    """Shows the law a robot that still faces as it did in the log.

    The feedforward is linear, and knows only the recorded heading. A robot that has turned by δ
    sees the reference's motion (x, y) as ``cos δ · (x, y) + sin δ · (y, −x)``. So one reference
    model follows (x, y) and one (y, −x), and they are mixed by this tick's δ. Their states stay in
    the world's frame, so a turn in flight is not taken for a bend in the path.

    Attributes:
        output: What to add to y_ref on this tick.
        command: What to add to u_ref on this tick.
    """

    def __init__(self, gains: Gains, tracking: Tracking, heading: Heading) -> None:
        self._gains, self._heading, tracked = gains, heading, tracking.tracked.tolist()
        self._angle, self._x, self._y = heading.outputs.tolist()
        self._column, x, y = (tracked.index(index) for index in heading.outputs)
        self._columns, self._origin = (x, y), gains.output_offset[tracked]
        # A row of the tracked outputs, times each of these, is (x, y) and (y, −x).
        self._views = np.zeros((2, len(tracked), len(tracked)))
        self._views[[0, 0, 1, 1], [x, y, y, x], [x, y, x, y]] = 1.0, 1.0, 1.0, -1.0
        self._models = [ReferenceModel(gains, tracking) for _ in self._views]
        self._rest_output = tracking.preview.rest_output
        self._integrators = np.nonzero(gains.integral_rows.T[[self._x, self._y]])[1].tolist()
        self.start(gains.output_offset, gains.output_offset, self._origin)

    @property
    def motion(self) -> Array:
        """What to add to the feedforward's ``motion`` on this tick."""
        along, across = self._models
        return (math.cos(self._turn) - 1.0) * along.motion + math.sin(self._turn) * across.motion

    def start(self, output: Array, expected: Array, position: Array) -> None:
        """Rest at a position of the reference, with a measurement and that position's y_ref."""
        for model, view in zip(self._models, self._views, strict=True):
            model.start(self._origin + position.dot(view))
        self.output, self.command = np.zeros(len(output)), np.zeros(len(self._gains.inputs))
        self._error = output.item(self._angle) - expected.item(self._angle)
        self._turn, self._position = output.item(self._angle) - self._heading.recorded, position

    def advance(self, reference: Reference, expected: Array, integral: Array) -> None:
        """Go on to this tick, whose y_ref is ``expected``.

        The integral is turned in place: it keeps its direction in the world, as a wind does.
        """
        gains, heading, last = self._gains, self._heading, self._turn
        self._turn = turn = expected.item(self._angle) + self._error - heading.recorded
        if len(self._integrators) == 2:
            x, y = self._integrators
            integral[x], integral[y] = _turned(integral[x], integral[y], turn - last)
        self._position, rate = reference.now[0], reference.now.item(1, self._column)
        self.output, self.command = rate * heading.rate_output, rate * heading.rate_input
        changes = None if reference.is_resting else reference.changes(self._models[0].horizon)
        shares = math.cos(turn) - 1.0, math.sin(turn)
        for model, view, share in zip(self._models, self._views, shares, strict=True):
            moved = self._position.dot(view)
            model.advance(self._origin + moved, None if changes is None else changes.dot(view))
            at_rest = gains.output_offset + self._rest_output.dot(moved)
            self.output += share * (model.output - at_rest)
            self.command += share * (model.command - gains.input_offset)

    def to_robot(self, output: Array) -> Array:
        """Return a measurement, turned about the reference's position into the log's frame."""
        x, y = (self._position.item(column) for column in self._columns)
        ahead, left = _turned(output.item(self._x) - x, output.item(self._y) - y, self._turn)
        output = output.copy()
        output[self._x], output[self._y] = x + ahead, y + left
        return output

    def notice(self, seen: Array) -> None:
        """Take the angle's error from what the stepper admitted, so that no wild value turns it."""
        self._error = seen.item(self._angle) - self._gains.output_offset.item(self._angle)


def _turned(x: float, y: float, angle: float) -> tuple[float, float]:
    """Return a vector's parts in a frame that has turned by an angle."""
    cos, sin = math.cos(angle), math.sin(angle)
    return cos * x + sin * y, cos * y - sin * x
