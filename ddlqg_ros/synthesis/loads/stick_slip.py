"""An observer of axes that stick and slide, fitted by the prediction-error method.

A regression on the sign of the measured speed fails where that speed is a few counts of an encoder,
or is not the motor's. This observer knows when the motor is stuck.
"""

from dataclasses import dataclass

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.loads import bodies
from ddlqg_ros.synthesis.loads.motion import Mask, Rows, delayed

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

    def errors(self, stack: Array, most: int) -> Array:
        """Return about ``most`` innovations, (rows, sets, axes), for (parameters, sets, axes)."""
        windows = _windows(len(self.force), most)
        found = _filter(self, stack, windows)[0][_RUN_IN:]
        return found[self.fitted[windows[_RUN_IN:]]]


def refine(drives: Drives, start: Array, rows: int = tuned.FRICTION_ROWS) -> tuple[Array, Array]:
    """Return the parameters and the mean squared error of each axis, by Gauss–Newton steps."""
    parameters, axes, count = start, np.arange(start.shape[1]), len(start)
    nudge, longest = bodies.NUDGE[:count, None], bodies.LONGEST_STEP[:count, None]
    bounds = bodies.LOWEST[:count, None, None], bodies.HIGHEST[:count, None, None]
    for _ in range(tuned.FRICTION_STEPS):
        nudges = nudge * np.eye(count, count + 1, k=1)
        nudged = drives.errors(parameters[:, None] + nudges[..., None], rows)
        slopes = (nudged[:, 1:] - nudged[:, :1]).T
        normal, downhill = (
            slopes @ slopes.swapaxes(1, 2),
            -(slopes @ nudged[:, 0].T[..., None]).T[0],
        )
        # A parameter that presses against its bound is left out of the step.
        free = np.where(downhill < 0, parameters > bounds[0][:, 0], parameters < bounds[1][:, 0]).T
        inverse = np.linalg.pinv(normal * free[:, None] * free[..., None], rcond=1e-6)
        step = nudge * np.einsum("aij,ja->ia", inverse, downhill)
        step /= np.maximum(np.abs(step / longest).max(axis=0), 1.0)
        trials = np.clip(parameters[:, None] + _STEP_SHARES[:, None] * step[:, None], *bounds)
        losses = np.mean(drives.errors(trials, rows) ** 2, axis=0)
        parameters, loss = trials[:, losses.argmin(axis=0), axes], losses.min(axis=0)
        if (loss > (1 - 1e-3) * losses[0]).all():
            break
    return parameters, loss


def observe(drives: Drives, parameters: Array, ahead: Rows) -> bodies.Step:
    """Return each sample of each axis, as predicted from so many samples before.

    From the moment at which its command was sent, the friction is a function of the past. Taken out
    of that command, it then tells a fit nothing of later noise.
    """
    length, body = len(drives.force), bodies.body_of(parameters)
    states = _filter(drives, parameters[:, None], _windows(length, length))[1][_RUN_IN:, :, :, 0]
    states = states.transpose(1, 2, 0, 3).reshape(len(body.shift), -1, len(ahead))
    state = states[:, np.maximum(np.arange(length)[:, None] - ahead, 0), np.arange(len(ahead))]
    for back in range(int(ahead.max()), 0, -1):
        later = body.step(state, delayed(drives.force, back), delayed(drives.lightness, back))
        state = np.where(back <= ahead, later.state, state)
    return body.step(state, drives.force, drives.lightness)


def _windows(length: int, most: int) -> Rows:
    """Return the rows of windows that cover so many rows, evenly spread, (steps, windows)."""
    starts = np.arange(0, length, _WINDOW)[:: -(-length // most)]
    return np.asarray(np.clip(np.arange(-_RUN_IN, _WINDOW)[:, None] + starts, 0, length - 1))


def _filter(drives: Drives, stack: Array, windows: Rows) -> tuple[Array, Array]:
    """Return the innovations, (steps, windows, sets, axes), and each step's state.

    The gains are those of Benedict and Bordner's alpha-beta filter.
    """
    body, is_position = bodies.body_of(stack), drives.is_position
    alpha = 1 - np.exp(-np.exp(stack[bodies.LOG_BANDWIDTH]))
    beta = np.where(is_position, alpha**2 / (2 - alpha), alpha)
    measured, force, lightness = (
        values[windows][:, :, None] for values in (drives.measured, drives.force, drives.lightness)
    )
    fresh = (drives.starts[windows] | (np.arange(len(windows)) == 0)[:, None])[..., None, None]
    first = np.where(is_position, np.diff(measured, axis=0, append=measured[-1:]), measured)
    errors, shift = np.zeros((*windows.shape, *alpha.shape)), body.shift[:, None, None, None]
    position, state, states = errors[0], shift * errors[0], []
    for t in range(len(windows)):
        if fresh[t].any():
            position = np.where(fresh[t], measured[t], position)
            state = np.where(fresh[t], shift * first[t], state)
        errors[t] = error = measured[t] - np.where(is_position, position, body.speed(state))
        state = state + shift * (beta * error)
        states.append(state[:, :, :1].copy())
        step = body.step(state, force[t], lightness[t])
        position, state = position + alpha * error + step.distance, step.state
    return errors, np.array(states)
