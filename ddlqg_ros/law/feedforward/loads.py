"""The command that carries the learned loads along a reference."""

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.feedforward.model import ReferenceModel
from ddlqg_ros.law.parts.loads import Affine, LoadModel, Terms

# A command crosses the deadband as it grows to a quarter of it. A step there would kick at rest.
DEADBAND_SLOPE = 4.0


class LoadFeedforward:
    """Runs the equations of :class:`LoadModel`. They are continuous, and have no memory."""

    def __init__(self, loads: LoadModel) -> None:
        self._friction, self._terms, self._inputs = loads.friction, loads.terms, len(loads.friction)
        self._deadband = np.outer([-1, 1], loads.deadband) if loads.deadband.any() else None
        matrix = np.vstack([_stacked(loads.linear), _stacked(loads.sliding)])
        self._ones = np.ones(self._inputs)
        self._low, self._high, self._wraps = -self._ones, self._ones, np.empty(0, np.intp)
        if terms := loads.terms:
            rows = np.column_stack([terms.constant, terms.by_motion.reshape(len(terms.reach), -1)])
            matrix = np.vstack([matrix, np.pad(rows, ((0, 0), (0, len(matrix.T) - len(rows.T))))])
            self._low, self._high = np.hstack([[self._low, self._high], terms.range])
            self._wraps = np.flatnonzero(terms.period)
        self._matrix, self._known = matrix, np.eye(len(matrix.T))[0]
        sizes = np.cumsum([1, loads.linear.by_motion[0].size, len(loads.linear.by_state.T)])
        _, motion, self._state, self._command = np.split(self._known, sizes)
        self._motion = motion.reshape(3, -1)
        self._last, self._answer = b"", self._ones

    def beside(self, motion: Array, model: ReferenceModel) -> Array:
        """Return u_ref for a motion, which the reference model has just taken."""
        self._motion[:], self._state[:], self._command[:] = motion, model.state, model.command
        self._motion[0] -= model.turns
        return self._answered()

    def along(self, motion: Array) -> Array:
        """Return u_ref for the motion of a rigid machine."""
        self._motion[:] = motion
        return self._answered()

    def _answered(self) -> Array:
        if (known := self._known.tobytes()) != self._last:
            self._last, self._answer = known, self._evaluate()
        return self._answer

    def _evaluate(self) -> Array:
        m, terms = self._inputs, self._terms
        found = self._matrix.dot(self._known)
        variables = found[2 * m :]
        if terms and len(wraps := self._wraps):
            period = terms.period[wraps]
            variables[wraps] -= period * np.floor(variables[wraps] / period + 0.5)
        stopped = np.minimum(np.maximum(found[m:], self._low), self._high)
        command: Array = found[:m] + self._friction * stopped[:m]
        if terms:
            command += _sum(terms, variables, stopped[m:])
        if (band := self._deadband) is not None:
            command += np.minimum(np.maximum(DEADBAND_SLOPE * command, band[0]), band[1])
        return command


def _sum(terms: Terms, variables: Array, stopped: Array) -> Array:
    products = np.multiply.reduce(stopped.take(terms.factors))
    if variables.tobytes() != stopped.tobytes():
        left = np.minimum(np.maximum(2.0 - np.abs(variables - stopped) / terms.reach, 0.0), 1.0)
        products *= np.minimum.reduce(left.take(terms.factors))
    total: Array = np.maximum(terms.weights.dot(products), terms.bounds[0])
    np.minimum(total, terms.bounds[1], out=total)
    return total


def _stacked(affine: Affine) -> Array:
    by_motion = affine.by_motion.reshape(len(affine.constant), -1)
    return np.column_stack([affine.constant, by_motion, affine.by_state, affine.by_command])
