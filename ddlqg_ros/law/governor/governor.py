"""A command governor (Bemporad, Casavola and Mosca, 1997), whose offset may also drift."""

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.gains import Gains
from ddlqg_ros.law.governor.prediction import constraints
from ddlqg_ros.law.parts.governing import Governing
from ddlqg_ros.law.parts.tracking import Tracking
from ddlqg_ros.law.setpoints import wrapped
from ddlqg_ros.law.stepper import Stepper

# An excess of this share of a signal's room costs as much as one unit of the offset.
SOFTNESS = 0.01
_ITERATIONS, _HALVINGS = 8, 8
# An excess beyond this many rooms is of an estimate that has diverged, which is a fault.
_ABSURD = 1e6
_ONE = np.ones(1)

Plan = tuple[Array, Array, Array]  # u_ref, y_ref and the reference model's motion


class Governor:
    """Finds the least offset of the reference with which the predicted loop stays inside.

    The offset depends on the present state alone, so it is zero again as soon as it can be. It
    is measured against each output's present error: the reference gives way where the robot is
    off it, and does not bend the other outputs to use what the model wrongly couples to them.
    """

    def __init__(self, gains: Gains, tracking: Tracking, governing: Governing) -> None:
        self._gains, self._tracked, self._scale = gains, tracking.tracked, governing.scale
        self._constraints = constraints(gains, tracking, governing)
        self._pull = gains.setpoint_gain[:, tracking.tracked] * governing.scale
        self._none = self._last = np.zeros(2 * len(tracking.tracked))

    def correction(self, command: Array, plan: Plan, stepper: Stepper) -> Array | None:
        """Return what to add to this tick's command; None if nothing."""
        known = np.concatenate((command, *plan, stepper.estimate, stepper.innovation, _ONE))
        excess = self._constraints.free.dot(known)
        if not 0.0 < excess.max(initial=0.0) < _ABSURD:
            self._last = self._none
            return None
        error = wrapped(self._gains.outputs, stepper.output - self._gains.output_offset)
        sizes = np.tile(1.0 + np.abs(error[self._tracked]) / self._scale, 2)
        excess, effect = self._constraints.eased(excess, known), self._constraints.effect * sizes
        self._last = sizes * least_offset(excess / SOFTNESS, effect / SOFTNESS, self._last / sizes)
        correction: Array = self._pull.dot(self._last[: len(self._scale)])
        return correction


def least_offset(excess: Array, effect: Array, start: Array) -> Array:
    """Minimise ``|v|² + |max(excess + effect v, 0)|²`` by the finite Newton method.

    Each step lowers the cost, so one that is cut short at the last iteration is still of use.
    """
    v, identity = start, np.eye(len(start))
    over = np.maximum(excess + effect.dot(v), 0.0)
    for _ in range(_ITERATIONS):
        is_over, cost = over > 0.0, v.dot(v) + over.dot(over)
        rows = effect[is_over]
        step = np.linalg.solve(identity + rows.T.dot(rows), v + over.dot(effect))
        for halving in range(_HALVINGS):
            tried: Array = v - step / 2**halving
            over = np.maximum(excess + effect.dot(tried), 0.0)
            if not halving and np.array_equal(over > 0.0, is_over):
                return tried
            if tried.dot(tried) + over.dot(over) < cost:
                break
        v = tried
    return v
