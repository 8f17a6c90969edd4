"""Setpoints: their short forms, and what is wrong with one."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ddlqg_ros.arrays import Array, wrap_columns
from ddlqg_ros.errors import DataError
from ddlqg_ros.law.feedforward.feedforward import Feedforward
from ddlqg_ros.law.gains import Gains
from ddlqg_ros.signals.signal import Signal

# The share of an output's recorded range by which it may miss its setpoint, or that may leave
# the range, unreported.
_NEGLIGIBLE = 0.05


def regulated_outputs(gains: Gains) -> list[int]:
    """List the outputs that the cost weighs."""
    return [index for index, row in enumerate(gains.output_weight) if row.any()]


def expand_setpoint(values: Array, default: Array, subsets: Sequence[Sequence[int]]) -> Array:
    """Return a setpoint for every output, from values for all or for the first subset that fits."""
    choices = [range(len(default)), *filter(None, subsets)]
    for indices in choices:
        if len(indices) == len(values):
            setpoint = default.copy()
            setpoint[list(indices)] = values
            return setpoint
    counts = " or ".join(str(count) for count in sorted({len(indices) for indices in choices}))
    raise DataError(
        f"The setpoint has {len(values)} values, not {counts}.",
        "Give one for each output, for each regulated one, or for each tracked one.",
    )


def wrapped(signals: Sequence[Signal], difference: Array) -> Array:
    """Return a difference of signals, with those that wrap taken the short way."""
    periods = [signal.period for signal in signals]
    return wrap_columns(difference, np.array(periods)) if any(periods) else difference


def free_outputs(gains: Gains) -> list[int]:
    """List the tracked outputs, such as a position, at any value of which the robot is the same.

    They need no steady input, or only a position command, and no learned load of any size
    beside ``max_effort`` depends on them.
    """
    if not (tracking := gains.tracking):
        return []
    is_free = np.isin(tracking.preview.rest_input, (0, 1)).all(axis=0)
    if tracking.loads and (terms := tracking.loads.terms):
        sizes = np.abs(terms.weights) * np.abs(terms.range).max(axis=0)[terms.factors].prod(axis=0)
        counts = (np.sqrt(np.diag(gains.input_weight)) @ sizes) > _NEGLIGIBLE
        is_free &= ~terms.by_motion[terms.factors[:, counts].ravel(), 0].any(axis=0)
    return [int(index) for index in tracking.tracked[is_free]]


# Building one takes too long to do it for every status.
_feedforward = lru_cache(maxsize=4)(Feedforward)


def holding_input(gains: Gains, setpoint: Array) -> Array:
    """Return the input that holds a setpoint: u_ref at rest there, with the learned loads.

    Without tracking, it is where ``x = (A + BK) x + B setpoint_gain r``.
    """
    if tracking := gains.tracking:
        feedforward = _feedforward(gains, tracking)
        feedforward.start(setpoint[tracking.tracked])
        return feedforward.command.copy()
    target = wrapped(gains.outputs, setpoint - gains.output_offset)
    push = gains.setpoint_gain @ target
    rest = np.linalg.pinv(np.eye(len(gains.A)) - gains.A - gains.B @ gains.K) @ gains.B @ push
    needed: Array = gains.input_offset + gains.K @ rest + push
    return needed


def setpoint_warnings(gains: Gains, setpoint: Array, low: Array, high: Array) -> dict[str, str]:
    """Say, by signal, where a setpoint leaves the log, or cannot be held within low and high."""
    target = wrapped(gains.outputs, setpoint - gains.output_offset)
    reached = gains.steady_output @ target
    spans = np.maximum(gains.recorded_max - gains.recorded_min, 1e-12)
    # The slight couplings of a fit grow with the distance, so the slack does too.
    distance = np.abs(np.diag(gains.steady_output) * target / spans).max(initial=0.5)
    slack = _NEGLIGIBLE * np.maximum(2 * distance * spans, np.abs(target))
    warnings, free = {}, free_outputs(gains)
    for index in regulated_outputs(gains):
        name, offset = gains.outputs[index].name, gains.output_offset[index]
        least, most = gains.recorded_min[index], gains.recorded_max[index]
        outside = max(least - offset - target[index], offset + target[index] - most)
        subject = f"The setpoint {setpoint[index]:.4g} of {name}"
        if abs(reached[index] - target[index]) > slack[index]:
            settled = offset + reached[index]
            warnings[f"hold of {name}"] = (
                f"{subject} cannot be held: it will settle at {settled:.4g}."
            )
        elif target[index] and index not in free and outside > _NEGLIGIBLE * spans[index]:
            warnings[f"range of {name}"] = (
                f"{subject} lies outside the recorded {least:.4g} to {most:.4g}."
            )
    needed = holding_input(gains, setpoint)
    for signal, effort, least, most in zip(gains.inputs, needed, low, high, strict=True):
        if not least <= effort <= most:
            warnings[f"effort of {signal.name}"] = (
                f"The setpoint cannot be held: it needs {signal.name} at {effort:.4g}, "
                "past its limit."
            )
    return warnings
