"""The command that carries the learned loads along a reference."""

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.feedforward.model import ReferenceModel
from ddlqg_ros.law.parts.loads import Affine, LoadModel, Terms

# A command crosses the deadband as it grows to a quarter of it. A step there would kick at rest.
DEADBAND_SLOPE = 4.0


class LoadFeedforward:
    """Runs the equations of :class:`LoadModel`. They are continuous, and have no memory.

    One product maps (1, the motion, the model's state and command) to (the terms' variables, the
    sliding speeds, the linear part). Those are stopped at their bounds, and a second adds up.
    """

    def __init__(self, loads: LoadModel) -> None:
        terms, (m, n) = loads.terms, loads.linear.by_state.shape
        matrix = np.vstack([_stacked(loads.sliding), _stacked(loads.linear)])
        bounds = np.outer([-1, 1], np.repeat([1.0, np.inf], m))
        if terms:
            rows = np.column_stack([terms.constant, terms.by_motion.reshape(len(terms.reach), -1)])
            matrix = np.vstack([np.pad(rows, ((0, 0), (0, n + m))), matrix])
            bounds = np.hstack([terms.range, bounds])
        self._matrix, (self._low, self._high), v = matrix, bounds, len(matrix) - 2 * m
        self._known, self._found = np.eye(len(matrix.T))[0], np.zeros(len(matrix))
        _, motion, self._state, self._command = np.split(self._known, [1, -n - m, -m])
        self._motion, parts = motion.reshape(3, -1), np.zeros(v + 3 * m)
        self._stopped, self._parts = parts[:-m], parts[v:]
        self._polynomial = terms and _Polynomial(terms, self._found[:v], parts[:v], parts[-m:])
        self._adding = np.hstack([np.diag(loads.friction), np.eye(m), np.eye(m)])
        self._deadband = (-loads.deadband, loads.deadband) if loads.deadband.any() else None

    def beside(self, motion: Array, model: ReferenceModel) -> Array:
        """Return u_ref for a motion, which the reference model has just taken."""
        self._state[:], self._command[:] = model.state, model.command
        motion = motion.copy()
        motion[0] -= model.turns
        return self.along(motion)

    def along(self, motion: Array) -> Array:
        """Return u_ref for the motion of a rigid machine."""
        polynomial, found, stopped = self._polynomial, self._found, self._stopped
        self._motion[:] = motion
        self._matrix.dot(self._known, found)
        if polynomial and polynomial.wraps:
            polynomial.wrap()
        np.minimum(np.maximum(found, self._low, out=stopped), self._high, out=stopped)
        if polynomial:
            polynomial.add_up()
        command: Array = self._adding.dot(self._parts)
        if band := self._deadband:
            command += np.minimum(np.maximum(DEADBAND_SLOPE * command, band[0]), band[1])
        return command


class _Polynomial:
    """Runs :class:`Terms` in place: on the variables, on those as stopped, and on the sum."""

    def __init__(self, terms: Terms, variables: Array, stopped: Array, total: Array) -> None:
        self._terms, self._variables, self._stopped, self._total = terms, variables, stopped, total
        self._low, self._high = terms.bounds
        self.wraps = bool(terms.period.any())
        self._frequency = 1 / np.where(terms.period > 0, terms.period, np.inf)

    def wrap(self) -> None:
        """Take whole turns out of the angles. Their terms have faded where they jump."""
        self._variables -= self._terms.period * np.floor(self._variables * self._frequency + 0.5)

    def add_up(self) -> None:
        """Sum the terms, each faded by the variable of it that is furthest out."""
        terms, variables, stopped, total = self._terms, self._variables, self._stopped, self._total
        products = np.multiply.reduce(stopped[terms.factors])
        if variables.tobytes() != stopped.tobytes():
            left = np.minimum(np.maximum(2.0 - np.abs(variables - stopped) / terms.reach, 0.0), 1.0)
            products *= np.minimum.reduce(left[terms.factors])
        terms.weights.dot(products, total)
        np.minimum(np.maximum(total, self._low, out=total), self._high, out=total)


def _stacked(affine: Affine) -> Array:
    by_motion = affine.by_motion.reshape(len(affine.constant), -1)
    return np.column_stack([affine.constant, by_motion, affine.by_state, affine.by_command])
