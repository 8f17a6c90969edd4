"""An observer of axes that stick and slide, fitted by the prediction-error method.

Each axis is a mass with viscous and Coulomb friction. A regression on the sign of the measured
speed fails where that speed is a few counts of an encoder. This observer knows when it is stuck.
"""

from dataclasses import dataclass

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.loads.motion import Mask, Rows

# The parameters of an axis, and the steps of their difference quotients. A mobility is the speed
# that a unit force adds in a sample. The damping is per sample; the bias is in frictions.
LOG_MOBILITY, LOG_FRICTION, DAMPING, BIAS, LOG_BANDWIDTH = range(5)
_NUDGES = np.array([0.03, 0.03, 0.003, 0.03, 0.1])
_LONGEST_STEP = np.array([0.7, 0.5, 0.1, 0.5, 0.7])
_STEP_SHARES = np.array([0.0, 0.1, 0.3, 0.6, 1.0, 2.0])
_WINDOW, _RUN_IN = 100, 50  # the log is cut into windows that are filtered side by side


@dataclass(frozen=True, eq=False)
class Drives:
    """What the log shows of some axes. The arrays are (rows, axes), each turned to its direction.

    Attributes:
        measured: The position, or the speed.
        is_position: Which of the two, for each axis.
        force: The command as it arrives, less what the rest of the machine takes.
        lightness: The mean inertia over that of the present pose.
        starts: The rows at which a stretch starts.
        fitted: The rows whose errors count.
    """

    measured: Array
    is_position: Mask
    force: Array
    lightness: Array
    starts: Mask
    fitted: Mask


def refine(drives: Drives, start: Array) -> tuple[Array, Array]:
    """Return the parameters, (5, axes), and each axis's mean loss, by Gauss and Newton's method."""
    windows = _windows(len(drives.force), tuned.FRICTION_ROWS)
    counted = drives.fitted[windows[_RUN_IN:]].ravel()

    def errors(stack: Array) -> Array:
        found = _filter(drives, stack, windows)[0][_RUN_IN:]
        return found.reshape(-1, *found.shape[2:])[counted]

    parameters, axes = start, np.arange(start.shape[1])
    for _ in range(tuned.FRICTION_STEPS):
        nudged = errors(parameters[:, None] + np.pad(np.diag(_NUDGES), ((0, 0), (1, 0)))[..., None])
        slopes = (nudged[:, 1:] - nudged[:, :1]).T
        normal = slopes @ slopes.swapaxes(1, 2)
        step = np.linalg.pinv(normal, rcond=1e-8) @ slopes @ -nudged[:, 0].T[..., None]
        step = step[..., 0].T * _NUDGES[:, None]
        step /= np.maximum(np.abs(step / _LONGEST_STEP[:, None]).max(axis=0), 1.0)
        trials = parameters[:, None] + _STEP_SHARES[:, None] * step[:, None]
        trials[DAMPING] = np.clip(trials[DAMPING], -0.02, 1.0)
        trials[LOG_BANDWIDTH] = np.clip(trials[LOG_BANDWIDTH], np.log(0.03), np.log(3.0))
        losses = np.mean(errors(trials) ** 2, axis=0)
        parameters, loss = trials[:, losses.argmin(axis=0), axes], losses.min(axis=0)
        if (loss > (1 - 1e-3) * losses[0]).all():
            break
    return parameters, loss


def observe(drives: Drives, parameters: Array, ahead: Array) -> tuple[Array, Array]:
    """Return the friction in each interval, and the share of the interval spent sliding.

    Both are predicted from the measurements of ``ahead`` samples before, which is when the command
    of that interval was sent. What is taken out of a command then tells nothing of later noise.
    """
    length = len(drives.force)
    found = _filter(drives, parameters[:, None], _windows(length, length))[1:]
    speeds = found[0][_RUN_IN:, :, 0].swapaxes(0, 1).reshape(-1, len(ahead))[:length]
    rows, axes = np.arange(length)[:, None], np.arange(len(ahead))
    speed = speeds[np.maximum(rows - ahead, 0), axes]
    for back in range(int(ahead.max()), 0, -1):
        at = np.maximum(rows[:, 0] - back, 0)
        later = _Axes(parameters).step(speed, drives.force[at], drives.lightness[at])[0]
        speed = np.where(back <= ahead, later, speed)
    model = _Axes(parameters)
    after, _, before_stop = model.step(speed, drives.force, drives.lightness)
    gained = (after - speed) / drives.lightness + model.damping * speed
    sliding = before_stop + (1 - before_stop) * (after != 0)
    return drives.force - model.bias - gained / model.mobility, sliding


class _Axes:
    def __init__(self, parameters: Array) -> None:
        self.mobility, self.friction = np.exp(parameters[[LOG_MOBILITY, LOG_FRICTION]])
        self.damping, self.bias = parameters[DAMPING], parameters[BIAS] * self.friction

    def step(self, speed: Array, force: Array, lightness: Array) -> tuple[Array, Array, Array]:
        """Return the next speed, the distance, and the share of the interval before any stop."""
        push = lightness * self.mobility * (force - self.bias)
        grip = lightness * self.mobility * self.friction
        onward = speed + push - grip * np.sign(speed) - lightness * self.damping * speed
        keeps_on = onward * speed > 0
        share = np.where(keeps_on, 1.0, np.abs(speed) / (np.abs(speed - onward) + 1e-100))
        afresh = (1 - share) * (push - np.clip(push, -grip, grip))
        after = np.where(keeps_on, onward, afresh)
        return after, (share * speed + np.where(keeps_on, 1.0, 1 - share) * after) / 2, share


def _windows(length: int, most: int) -> Rows:
    """Return the rows of windows that cover so many rows, evenly spread, (steps, windows)."""
    starts = np.arange(0, length, _WINDOW)
    starts = starts[:: -(-length // most)]
    return np.asarray(np.clip(np.arange(-_RUN_IN, _WINDOW)[:, None] + starts, 0, length - 1))


def _filter(drives: Drives, stack: Array, windows: Rows) -> tuple[Array, Array]:
    """Return the innovations and the speeds, (steps, windows, parameter sets, axes).

    The gains are those of Benedict and Bordner's alpha-beta filter.
    """
    model, is_position = _Axes(stack), drives.is_position
    alpha = 1 - np.exp(-np.exp(stack[LOG_BANDWIDTH]))
    beta = np.where(is_position, alpha**2 / (2 - alpha), alpha)
    measured, force, lightness = (
        values[windows][:, :, None] for values in (drives.measured, drives.force, drives.lightness)
    )
    fresh = (drives.starts[windows] | (np.arange(len(windows)) == 0)[:, None])[..., None, None]
    onward = np.diff(measured, axis=0, append=measured[-1:])
    first = np.where(is_position, onward, measured)
    errors, speeds = np.zeros((2, *windows.shape, *alpha.shape))
    position, speed = errors[0], speeds[0]
    for t in range(len(windows)):
        if fresh[t].any():
            position = np.where(fresh[t], measured[t], position)
            speed = np.where(fresh[t], first[t], speed)
        errors[t] = error = measured[t] - np.where(is_position, position, speed)
        speeds[t] = speed = speed + beta * error
        speed, distance, _ = model.step(speed, force[t], lightness[t])
        position = position + alpha * error + distance
    return errors, speeds
