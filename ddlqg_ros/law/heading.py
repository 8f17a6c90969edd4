"""A robot that turns: its position's errors, and its feedforward, in its own frame."""

import math

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.feedforward.model import ReferenceModel
from ddlqg_ros.law.gains import Gains
from ddlqg_ros.law.parts.tracking import Tracking
from ddlqg_ros.law.reference.reference import Reference


class Heading:
    """Shows the law a robot that still faces as it did in the log.

    The feedforward is linear, and knows only the recorded heading. A robot that has turned by δ
    sees the reference's changes Δ in the plane as ``cos δ · Δ + sin δ · (Δy, −Δx)``. So one
    reference model runs on Δ and one on (Δy, −Δx), and they are mixed by this tick's δ. Their
    states stay in the world's frame, so a turn in flight is not taken for a bend in the path.

    Attributes:
        output: What to add to y_ref on this tick.
        command: What to add to u_ref on this tick.
    """

    def __init__(self, gains: Gains, tracking: Tracking) -> None:
        self._angle, self._x, self._y = (int(index) for index in tracking.heading)
        self._recorded, self._offset = tracking.recorded_heading, gains.output_offset[self._angle]
        tracked = tracking.tracked.tolist()
        self._columns = x, y = tracked.index(self._x), tracked.index(self._y)
        self._plane, self._quarter = np.zeros((2, len(tracked), len(tracked)))
        self._plane[x, x] = self._plane[y, y] = self._quarter[y, x] = 1.0
        self._quarter[x, y] = -1.0
        self._along, self._across = ReferenceModel(gains, tracking), ReferenceModel(gains, tracking)
        self._origin = gains.output_offset[tracking.tracked]
        self._rest = self._along.output.copy(), self._along.command.copy()
        self._integrators = np.flatnonzero(gains.integral_rows[:, self._x]).tolist()
        self._integrators += np.flatnonzero(gains.integral_rows[:, self._y]).tolist()
        self.start(gains.output_offset, gains.output_offset)

    def start(self, output: Array, expected: Array) -> None:
        """Rest, with a measurement and the y_ref that goes with it."""
        self._along.start(self._origin)
        self._across.start(self._origin)
        self.output, self.command = (np.zeros(len(rest)) for rest in self._rest)
        self._error = output.item(self._angle) - expected.item(self._angle)
        self._turn = output.item(self._angle) - self._recorded

    def advance(self, reference: Reference, expected: Array, integral: Array) -> None:
        """Go on to this tick, whose y_ref is ``expected``.

        The integral is turned in place: it keeps its direction in the world, as a wind does.
        """
        last, self._turn = self._turn, expected.item(self._angle) + self._error - self._recorded
        if len(self._integrators) == 2:
            x, y = self._integrators
            integral[x], integral[y] = _turned(integral[x], integral[y], self._turn - last)
        along, across, changes = self._along, self._across, reference.changes(self._along.horizon)
        along.advance(self._origin, changes.dot(self._plane))
        across.advance(self._origin, changes.dot(self._quarter))
        a, b, (output, command) = math.cos(self._turn) - 1.0, math.sin(self._turn), self._rest
        self.output = a * (along.output - output) + b * (across.output - output)
        self.command = a * (along.command - command) + b * (across.command - command)

    def turned(self, output: Array, position: Array) -> Array:
        """Return a measurement, turned about the reference's position into the log's frame."""
        x, y = (position.item(column) for column in self._columns)
        ahead, left = _turned(output.item(self._x) - x, output.item(self._y) - y, self._turn)
        output = output.copy()
        output[self._x], output[self._y] = x + ahead, y + left
        return output

    def notice(self, seen: Array) -> None:
        """Take the angle's error from what the stepper admitted, so that no wild value turns it."""
        self._error = seen.item(self._angle) - self._offset


def _turned(x: float, y: float, angle: float) -> tuple[float, float]:
    """Return a vector's parts in a frame that has turned by an angle."""
    cos, sin = math.cos(angle), math.sin(angle)
    return cos * x + sin * y, cos * y - sin * x
