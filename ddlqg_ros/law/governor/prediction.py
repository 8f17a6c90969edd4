"""The loop's coming ticks, as linear inequalities."""

from collections.abc import Iterator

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
# Where there is no range to go by, a signal's room is so many acceptable errors or efforts.
_ROOM = 5.0


def constraints(gains: Gains, tracking: Tracking, governing: Governing) -> tuple[Array, Array]:
    """Return F and G: the loop stays inside while ``F known + G offset ≤ 0``.

    ``known`` is (the command, u_ref, y_ref, the reference model's motion, the stepper's estimate,
    its innovation, 1). ``offset`` is that of each tracked output and then its drift, in acceptable
    errors. The rows are this tick's inputs and the coming outputs, each in the unit of its signal's
    room. The prediction holds the integral still, and expects no more surprise.
    """
    (n, m), p, t = gains.B.shape, len(gains.C), len(tracking.tracked)
    stride = int(governing.stride)
    parts = np.cumsum([m, m, p, n, n, p, 1, t])
    command, forward, expected, motion, estimate, surprise, [one], offset, drift = np.split(
        np.eye(parts[-1] + t), parts
    )
    pull = gains.setpoint_gain[:, tracking.tracked] * governing.scale
    command = command + pull @ offset
    x, u = estimate - gains.filter_gain @ surprise, command - forward
    held = u - gains.K @ x - gains.innovation_gain @ surprise
    step = pull @ drift * _DRIFT / (POINTS * stride)
    first = gains.A @ x + gains.B @ u + gains.L @ surprise
    closed = gains.A + gains.B @ gains.K
    coming = gains.C @ _ramped(closed, first, gains.B @ (held + step), gains.B @ step, stride)
    planned = _planned(tracking, motion, stride)

    rows = list(_of_inputs(gains, command, one))
    for index in np.flatnonzero(np.isfinite(tracking.envelope).any(axis=0)):
        errors = coming[:, index] + planned[:, index]
        effects = np.linalg.norm(errors[:, -2 * t :], axis=1)
        errors = errors[effects > _LEAST_EFFECT * effects.max()]
        for side, end in _ends(tracking.envelope[:, index]):
            if index in tracking.tracked:  # it may rest anywhere, so the way starts at y_ref
                rest = expected[index]
                room = _ROOM * governing.scale[tracking.tracked == index].item()
            else:
                rest = gains.output_offset[index] * one
                room = side * (end - gains.output_offset[index])
            bound = rest + SHARE * (end * one - rest)
            rows.extend(side * (expected[index] + errors - bound) / room if room > 0 else ())
    free, effect = np.hsplit(np.reshape(rows, (-1, len(one))), [-2 * t])
    return np.ascontiguousarray(free), effect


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
        room = min(np.ptp(ends) / 2, _ROOM / np.sqrt(weight) if weight > 0 else np.inf)
        yield from (side * (row - end * one) / room for side, end in _ends(ends))


def _ends(ends: Array) -> list[tuple[float, float]]:
    """List the finite ends of a range, each with −1 for the lower and 1 for the upper."""
    return [(side, end) for side, end in zip((-1.0, 1.0), ends, strict=True) if np.isfinite(end)]
