"""What a moving reference asks of the model's inputs and outputs."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.parts.preview import Preview

# The responses are followed for so many horizons.
_HORIZONS = 4


@dataclass(frozen=True, eq=False)
class Demand:
    """The most that a unit of each column takes, with a row for each of [u, u̇, y].

    What an input or an output needs to rest at the reference is not counted.

    Attributes:
        of_speed: In steady motion.
        of_onset: Besides that, when the acceleration goes from zero to one.
        of_reversal: And when it goes from one to minus one, as in the middle of a short step.
    """

    of_speed: Array
    of_onset: Array
    of_reversal: Array


def demand_of(preview: Preview, window: int, dt: float) -> Demand:
    """Return the demand of a reference that has passed a moving average of so many ticks."""
    inputs, outputs, is_moving = _speed_step(preview, preview.ahead)
    rates = np.diff(inputs, axis=0, prepend=0.0) + is_moving * preview.rest_input
    response = np.concatenate([inputs * dt, rates, outputs * dt], axis=1)
    passing = ndimage.uniform_filter1d(response - is_moving * response[-1], window, axis=0)
    onset = np.cumsum(passing, axis=0) * dt
    peaks = (np.abs(each).max(0) for each in (onset, onset[-1] - 2 * onset))
    return Demand(np.abs(response[-1]), *peaks)


def lag_of(preview: Preview, tracked: list[int]) -> Array:
    """Return the ticks by which each column's model would trail a ramp without its preview."""
    settled = np.eye(len(preview.A)) - preview.A - preview.B @ preview.gain
    trailing = preview.C[tracked] @ np.linalg.solve(settled, preview.rest_state)
    lags: Array = np.maximum(np.abs(np.diag(trailing)), 1.0)
    return lags


def _speed_step(model: Preview, ahead: Array) -> tuple[Array, Array, Array]:
    """Return u and y on each tick, for each column setting out at one unit a tick; and when."""
    ticks = len(ahead)
    seen = np.cumsum(ahead[::-1], axis=0)
    is_moving = np.arange((1 + _HORIZONS) * ticks) >= ticks - 1
    z, inputs, outputs = np.zeros_like(model.rest_state), [], []
    for tick, moves in enumerate(is_moving):
        inputs.append(model.gain @ z + seen[min(tick, ticks - 1)])
        outputs.append(model.C @ z)
        z = model.A @ z + model.B @ inputs[-1] - moves * model.rest_state
    return np.array(inputs), np.array(outputs), is_moving[:, None, None].astype(float)
