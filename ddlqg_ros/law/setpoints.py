"""Setpoints: their short forms, and what is wrong with one."""

from collections.abc import Sequence

import numpy as np

from ddlqg_ros.arrays import Array, wrap_angle
from ddlqg_ros.errors import DataError
from ddlqg_ros.law.gains import Gains
from ddlqg_ros.signals.signal import Signal

# The share of an output's recorded range by which it may miss its setpoint unreported.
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
    """Return a difference of signals, with the angles among them in [−π, π)."""
    angles = [signal.angle for signal in signals]
    return np.where(angles, wrap_angle(difference), difference) if any(angles) else difference


def holding_input(gains: Gains, setpoint: Array) -> Array:
    """Return the input at which the model rests: where ``x = (A + BK) x + B setpoint_gain r``."""
    target = wrapped(gains.outputs, setpoint - gains.output_offset)
    if tracking := gains.tracking:  # in which free modes are exact
        return gains.input_offset + tracking.preview.rest_input @ target[tracking.tracked]
    push = gains.setpoint_gain @ target
    rest = np.linalg.pinv(np.eye(len(gains.A)) - gains.A - gains.B @ gains.K) @ gains.B @ push
    needed: Array = gains.input_offset + gains.K @ rest + push
    return needed


def setpoint_warnings(gains: Gains, setpoint: Array, low: Array, high: Array) -> dict[str, str]:
    """Say, by signal, where a setpoint leaves the log, or cannot be held within low and high."""
    target = wrapped(gains.outputs, setpoint - gains.output_offset)
    reached = gains.steady_output @ target
    slack = _NEGLIGIBLE * np.maximum(gains.recorded_max - gains.recorded_min, np.abs(target))
    warnings = {}
    for index in regulated_outputs(gains):
        name, offset = gains.outputs[index].name, gains.output_offset[index]
        least, most = gains.recorded_min[index], gains.recorded_max[index]
        subject = f"The setpoint {setpoint[index]:.4g} of {name}"
        if abs(reached[index] - target[index]) > slack[index]:
            settled = offset + reached[index]
            warnings[f"hold of {name}"] = (
                f"{subject} cannot be held: it will settle at {settled:.4g}."
            )
        elif target[index] and not least <= offset + target[index] <= most:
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
