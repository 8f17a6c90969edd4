"""The log's motion, smoothed without lag. Row t stands for the interval from sample t to t + 1."""

import numpy as np
import numpy.typing as npt
from scipy import ndimage, signal

from ddlqg_ros.arrays import Array
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.data.scaling import ScaledLog

Mask = npt.NDArray[np.bool_]
Rows = npt.NDArray[np.intp]

_BINOMIAL = np.array([0.25, 0.5, 0.25])  # what a central second difference does to a held force


class Motion:
    """Scaled sensed signals and their first two derivatives, through one Gaussian filter.

    Attributes:
        samples: The log.
        derivatives: Of order 0, 1 and 2, per sample, (3, rows, sensed).
        used: Which of those carry something of their own, (3, sensed). Where a position and its
            speed are both logged, the noisier account of the motion is left out.
        zero: Where each signal is zero in the user's units.
        rows: Those that a regression takes: clear of the breaks, and about one for each width.
        held_out: Which of those it must not fit.
    """

    def __init__(self, samples: ScaledLog, width: float) -> None:
        self.samples, self._width = samples, width
        s = np.vstack(samples.segments)[:, : samples.sensed]
        step = np.diff(s, axis=0, append=s[-1:])
        bend = ndimage.gaussian_filter1d(np.gradient(step, axis=0), width, axis=0)
        self.derivatives = np.array([self.smooth(s + step / 2), self.smooth(step), bend])
        groups = samples.outputs, samples.states
        self.zero = np.concatenate([group.scale(0 * group.centre) for group in groups])
        reach = int(4 * width) + 2
        clear = np.flatnonzero(inside(samples, reach + tuned.MOST_DELAY, reach))
        self.rows = clear[:: max(int(width), len(clear) // tuned.MOTION_ROWS, 1)]
        self.held_out = held_out(len(samples))[self.rows]
        self.used = _independent(self.derivatives[:, self.rows])

    def smooth(self, values: Array) -> Array:
        """Filter anything that is held over each interval as the derivatives are filtered."""
        matched = ndimage.convolve1d(values, _BINOMIAL, axis=0)
        return np.asarray(ndimage.gaussian_filter1d(matched, self._width, axis=0))

    def foreseen(self, ahead: int) -> Array:
        """Return the derivatives as they are extrapolated from so many samples before.

        A load that is computed from later samples would improve any prediction, real or not.
        """
        s = np.vstack(self.samples.segments)[:, : self.samples.sensed]
        step = np.diff(s, axis=0, prepend=s[:1]) * inside(self.samples, 1, 0)[:, None]
        kept = np.exp(-1 / self._width)
        slope = delayed(signal.lfilter([1 - kept], [1, -kept], step, axis=0), ahead)
        return np.array([delayed(s, ahead) + (ahead + 0.5) * slope, slope, 0 * slope])

    def quick(self, values: Array) -> Array:
        """Return signals less their slow part, in which a load of the pose would hide the rest."""
        slow = ndimage.uniform_filter1d(values, int(tuned.SLOW_WIDTHS * self._width) | 1, axis=0)
        return np.asarray(values - slow)

    def speed(self, column: int, order: int) -> Array:
        """Return the speed that a signal is (order 0), or has (order 1)."""
        return np.asarray(self.derivatives[order, :, column] - self.zero[column] * (order == 0))


def inside(samples: ScaledLog, before: int, after: int) -> Mask:
    """Tell which rows have so many rows of their own stretch on each side."""
    places = ((np.arange(len(rows)), len(rows)) for rows in samples.segments)
    return np.concatenate([(at >= before) & (at < length - after) for at, length in places])


def held_out(length: int) -> Mask:
    """Hold out every fourth block of the log, so that a quiet end hides nothing."""
    return np.asarray(np.arange(length) * tuned.LOAD_BLOCKS // length % 4 == 2)


def delayed(values: Array, samples: int) -> Array:
    """Return rows so many samples later, or earlier if negative. The ends are repeated."""
    return values[np.clip(np.arange(len(values)) - samples, 0, len(values) - 1)]


def _independent(derivatives: Array) -> Mask:
    """Leave out the higher derivatives of a signal whose motion another one shows better."""
    used = np.ones(derivatives.shape[::2], dtype=bool)
    if derivatives.shape[1] < 2:
        return used
    centred = derivatives - derivatives.mean(axis=1, keepdims=True)
    size = np.linalg.norm(centred, axis=1) + 1e-100
    value, slope = centred[:2] / size[:2, None]
    for one, other in np.argwhere(np.triu(np.abs(slope.T @ slope), 1) > tuned.SAME_SIGNAL):
        used[:, other] &= not used[0, one]
    for position, speed in np.argwhere(np.abs(slope.T @ value) > tuned.SAME_MOTION):
        if not (used[0, position] and used[0, speed]):
            continue
        if size[2, position] / size[1, position] < size[1, speed] / size[0, speed]:
            used[:, speed] = False
        else:
            used[1:, position] = False
    return used
