"""The loop's coming ticks, as linear inequalities."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.gains import Gains
from ddlqg_ros.law.parts.governing import Governing
from ddlqg_ros.law.parts.tracking import Tracking

POINTS = 8
# The share of the way to the envelope that the prediction may use. The rest is for its errors.
SHARE = 0.85
# A unit of the offset's drift takes it so many units further within the horizon.
_DRIFT = 3.0
# A point is left out if the offset moves it by less than this share of what it does at the best.
_LEAST_EFFECT = 0.01
# An input's room is half its range, or so many acceptable efforts if that is less.
_EFFORTS = 5.0
# A tracked output's room is so many acceptable errors: wide, so that it yields to a tilt. It is
# asked to keep back by at most this share of that.
_TRACKED, _MOST_ASKED = 50.0, 0.1


@dataclass(frozen=True, eq=False)
class Constraints:
    """The loop stays inside while ``free known + effect offset ≤ 0``.

    ``known`` is (the command, u_ref, y_ref, the reference model's motion, the stepper's estimate,
    its innovation, 1). ``offset`` is that of each tracked output and then its drift, in acceptable
    errors. The rows are this tick's inputs and the coming outputs, each in its signal's room.

    Attributes:
        present: For the last rows, which are the tracked outputs': their excess on this tick.
    """

    free: Array
    effect: Array
    present: Array

    def eased(self, excess: Array, known: Array) -> Array:
        """Ask a tracked output only to go no further out, and never for more than a little.

        Otherwise a robot that is pushed over the edge of its range would topple to get back.
        """
        firm, soft = np.split(excess, [len(excess) - len(self.present)])
        soft = np.minimum(soft - np.maximum(self.present.dot(known), 0.0), _MOST_ASKED)
        return np.concatenate([firm, soft])


def constraints(gains: Gains, tracking: Tracking, governing: Governing) -> Constraints:
    """Predict the loop, with the integral held still and no more surprise."""
    (n, m), p, t = gains.B.shape, len(gains.C), len(tracking.tracked)
    parts, stride = np.cumsum([m, m, p, n, n, p, 1, t]), int(governing.stride)
    command, forward, expected, motion, estimate, surprise, [one], offset, drift = np.split(
        np.eye(parts[-1] + t), parts
    )
    pull = gains.setpoint_gain[:, tracking.tracked] * governing.scale
    command = command + pull @ offset
    x, u = estimate - gains.filter_gain @ surprise, command - forward
    step = pull @ drift * _DRIFT / (POINTS * stride)
    held = u - gains.K @ x - gains.innovation_gain @ surprise + step
    first, closed = gains.A @ x + gains.B @ u + gains.L @ surprise, gains.A + gains.B @ gains.K
    errors = gains.C @ _ramped(closed, first, gains.B @ held, gains.B @ step, stride)
    coming, now = expected + errors + _planned(tracking, motion, stride), gains.C @ x + surprise

    firm, soft, present = list(_of_inputs(gains, command, one)), [], []
    scales = dict(zip(tracking.tracked, governing.scale, strict=True))
    for index, (ends, rest) in enumerate(
        zip(tracking.envelope.T, gains.output_offset, strict=True)
    ):
        effects = np.linalg.norm(coming[:, index, -2 * t :], axis=1)
        points = coming[effects > _LEAST_EFFECT * effects.max(), index]
        for side, end in _ends(ends):
            if index in scales:  # it may rest anywhere, so its way starts at y_ref
                way, per_room = (
                    SHARE * (end * one - expected[index]),
                    side / _TRACKED / scales[index],
                )
                soft += list((points - expected[index] - way) * per_room)
                present += [(now[index] - way) * per_room] * len(points)
            elif side * (end - rest) > 0:
                firm += list((points - rest * one) / (end - rest) - SHARE * one)
    rows, present_rows = (np.reshape(x, (-1, len(one))) for x in (firm + soft, present))
    return Constraints(rows[:, : -2 * t].copy(), rows[:, -2 * t :], present_rows[:, : -2 * t])


def _planned(tracking: Tracking, motion: Array, stride: int) -> Array:
    """Return y_ref's change at each point, if the reference keeps the model's present speed.

    That of an output which goes with the reference is left at zero: the reference stops in time.
    """
    model = tracking.preview
    closed, speed = model.A + model.B @ model.gain, model.C[tracking.tracked] @ motion
    trend = -model.B @ model.gain @ model.rest_state @ speed
    planned: Array = model.C @ _ramped(closed, motion, motion + trend, trend, stride)
    return planned - model.rest_output @ planned[:, tracking.tracked]


def _ramped(A: Array, x: Array, drive: Array, trend: Array, stride: int) -> Array:
    """Return x after each stride of ``x⁺ = A x + drive`` and ``drive⁺ = drive + trend``."""
    n = len(A)
    loop = np.eye(3 * n) + np.eye(3 * n, k=n)
    loop[:n, :n] = A
    leap, states = np.linalg.matrix_power(loop, stride), [np.vstack([x, drive, trend])]
    for _ in range(POINTS):
        states.append(leap @ states[-1])
    return np.array(states)[1:, :n]


def _of_inputs(gains: Gains, command: Array, one: Array) -> Iterator[Array]:
    limits = np.column_stack([gains.input_min, gains.input_max])
    for row, ends, weight in zip(command, limits, np.diag(gains.input_weight), strict=True):
        room = min(np.ptp(ends) / 2, _EFFORTS / np.sqrt(weight) if weight > 0 else np.inf)
        yield from (side * (row - end * one) / room for side, end in _ends(ends))


def _ends(ends: Array) -> list[tuple[float, float]]:
    """List the finite ends of a range, each with −1 for the lower and 1 for the upper."""
    return [(side, end) for side, end in zip((-1.0, 1.0), ends, strict=True) if np.isfinite(end)]
