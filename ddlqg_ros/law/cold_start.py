"""The extra gains of a Kalman filter that starts from a wide prior.

An error δ in the steady observer's first state shows in its innovations as ``C (A − LC)ᵏ δ``.
Estimating δ from them by recursive least squares gives the time-varying Kalman filter, as the
steady one plus a correction that dies out (Lainiotis's partitioned filter).
"""

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.gains import Gains

# The correction ends once it takes less than this share of any innovation, or after so many ticks.
_NEGLIGIBLE = 0.02
LONGEST = 50


def schedule(gains: Gains, motion: Array) -> Array:
    """Return the gain from e to the correction of x̂ on each tick, (ticks, states, outputs).

    ``motion`` is a factor of the first state's covariance, given the first reading. That reading
    is used up, so the first gain is zero.
    """
    (p, n), observer = gains.C.shape, gains.A - gains.L @ gains.C
    white = whitener(gains)
    table = [np.zeros((n, p))]
    while len(table) < LONGEST:
        motion = observer @ motion
        left, seen, right = np.linalg.svd(white @ gains.C @ motion, full_matrices=False)
        spread, ratio = motion @ right.T, seen**2
        if ratio.max() < _NEGLIGIBLE:
            break
        table.append(spread * (seen / (1 + ratio)) @ left.T @ white)
        motion = motion - spread * (1 - (1 + ratio) ** -0.5) @ right
    return np.array(table)


def innovation_variance(gains: Gains) -> Array:
    """Return that of each output. One that the log predicted exactly still has rounding errors."""
    floor = np.maximum(1e-6 * (gains.recorded_max - gains.recorded_min), 1e-12) ** 2
    return np.asarray(np.abs(np.diag(gains.innovation_covariance) + floor))


def whitener(gains: Gains) -> Array:
    """Return the matrix that gives the innovations a covariance of I, or less where it is flat."""
    scale = np.sqrt(innovation_variance(gains))
    correlation = gains.innovation_covariance / np.outer(scale, scale)
    np.fill_diagonal(correlation, 1.0)
    values, vectors = np.linalg.eigh(correlation)
    return np.asarray((vectors / np.sqrt(np.maximum(values, 1e-3))).T / scale)
