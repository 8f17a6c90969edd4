"""Which motion each input drives, and how late: the axis that its friction would act on."""

from dataclasses import dataclass, replace

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.loads.motion import Motion


@dataclass(frozen=True)
class Axis:
    """An input and the motion that it drives, by their scaled columns.

    Attributes:
        input: The column among the inputs.
        signal: The column among the sensed signals.
        order: 1 if that signal is a position, and 0 if it is a speed.
        delay: The samples that pass before a command acts.
        direction: 1, or −1 if a positive command moves the signal down.
        rubs: Whether the sign of the speed explains some of the input, as friction would.
    """

    input: int
    signal: int
    order: int
    delay: int
    direction: float
    rubs: bool


def find_axes(motion: Motion, u: Array) -> tuple[list[Axis], float]:
    """Regress each input on the motion, at each delay and with the sign of each speed.

    Also return how much the regressions explain, as a log-likelihood a row.
    """
    rows, lags = motion.rows, np.arange(tuned.MOST_DELAY + 1)
    speeds = [(int(j), int(k)) for k, j in np.argwhere(motion.used[:2] & motion.used[1:])]
    if not speeds:
        return [], -np.inf
    base = motion.quick(motion.derivatives.swapaxes(0, 1)[:, motion.used])[rows]
    inverse = np.linalg.pinv(base, rcond=1e-9)
    signs = np.column_stack([np.sign(motion.speed(*at)) for at in speeds])
    signs = motion.quick(motion.smooth(signs))[rows]
    signs -= base @ (inverse @ signs)
    signs /= np.linalg.norm(signs, axis=0) + 1e-6
    place = np.cumsum(motion.used).reshape(motion.used.shape) - 1
    pushed = base[:, [place[order + 1, signal] for signal, order in speeds]]
    pushed /= np.linalg.norm(pushed, axis=0) + 1e-100
    axes, explained = [], 0.0
    for index, force in enumerate(motion.quick(motion.smooth(u)).T):
        forces = force[rows[:, None] - lags]
        left = forces - base @ (inverse @ forces)
        total = np.sum(left**2, axis=0) + 1e-12 * len(rows)
        inertia = pushed.T @ forces
        rubbing = np.maximum(np.sign(inertia) * (signs.T @ left), 0.0) ** 2
        rubbing *= np.abs(inertia) > tuned.LEAST_INERTIA * np.abs(inertia).max(axis=0)
        best, delay = np.unravel_index(np.argmin(total - rubbing), rubbing.shape)
        rubs = bool(rubbing[best, delay] > tuned.LEAST_RUBBING * total[delay])
        explained -= np.log((total - rubbing)[best, delay] / (forces.var() * len(rows) + 1e-12))
        best = best if rubs else np.argmax(np.abs(inertia[:, delay]))
        direction = 1.0 if inertia[best, delay] > 0 else -1.0
        axes.append(Axis(index, *speeds[best], int(delay), direction, rubs))
    # Where most joints of an arm rub, the others are tried too.
    if len({axis.signal for axis in axes}) == len(axes) < 2 * sum(axis.rubs for axis in axes):
        axes = [replace(axis, rubs=True) for axis in axes]
    return axes, explained / len(axes)
