"""The log's scaled signals, as functions of the tracked outputs' motion."""

import numpy as np
from scipy import ndimage

from ddlqg_ros.arrays import Array
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.loads.motion import Motion

# Rows of the regression that are averaged, so that noise in a slope does not shrink its gain.
_AVERAGED = 15


class Kinematics:
    """Which sensed signals are a tracked output again, or its speed, in whatever unit.

    Attributes:
        constant: With the next, each derivative of each scaled signal, (3, sensed). A signal that
            is neither, such as a crane's sway, stays at its mean.
        by_motion: What a motion in the user's units adds, (3, sensed, 3, tracked).
        source: For each signal that is one, the order of the derivative and the tracked column.
        logged: The log's own motion in the user's units, (rows, 3, tracked).
    """

    def __init__(self, motion: Motion, tracked: list[int]) -> None:
        samples, at_rows = motion.samples, motion.derivatives[:, motion.rows]
        outputs, seconds = samples.outputs, samples.dt ** np.arange(3)
        own = outputs.columns[tracked].tolist()
        unit, centre = outputs.to_user[tracked, own], outputs.centre[tracked]
        self.logged = at_rows[:, :, own].swapaxes(0, 1) * unit / seconds[:, None]
        self.logged[:, 0] += centre
        self.constant = np.zeros((3, samples.sensed))
        self.by_motion = np.zeros((3, samples.sensed, 3, len(own)))
        self.source: dict[int, tuple[int, int]] = {}
        calm = ndimage.uniform_filter1d(at_rows, _AVERAGED, axis=1)
        for j in range(samples.sensed if own else 0):
            if j in own:
                order, column, weights, offset = 0, own.index(j), np.ones(1), 0.0
            elif found := _copied(calm[:, :, own], calm[0, :, j]):
                order, column, weights, offset = found
            else:
                continue
            self.source[j] = order, column
            for k in range(3):
                for row, weight in zip(range(k + order, 3), weights, strict=False):
                    self.by_motion[k, j, row, column] = weight * seconds[row] / unit[column]
            self.constant[0, j] = offset - self.by_motion[0, j, 0, column] * centre[column]

    def place(self, derivative: int, signal: int) -> tuple[int, int] | None:
        """Return the row and the column of the motion that a signal's derivative is, if any."""
        if signal not in self.source or self.source[signal][0] + derivative > 2:
            return None
        order, column = self.source[signal]
        return order + derivative, column


def _copied(tracked: Array, signal: Array) -> tuple[int, int, Array, float] | None:
    """Regress a signal on the position or the speed that it is like, and on the next derivative.

    That second weight is the sensor's lag.
    """
    centred, level = tracked[:2] - tracked[:2].mean(axis=1, keepdims=True), signal - signal.mean()
    sizes = np.linalg.norm(centred, axis=1) * np.linalg.norm(level) + 1e-100
    likeness = np.abs(level @ centred) / sizes
    order, column = map(int, np.unravel_index(np.argmax(likeness), likeness.shape))
    if likeness[order, column] < tuned.SAME_MOTION:
        return None
    columns = np.column_stack([*tracked[order : order + 2, :, column], np.ones(len(signal))])
    *weights, offset = np.linalg.lstsq(columns, signal, rcond=None)[0]
    return order, column, np.array(weights), float(offset)
