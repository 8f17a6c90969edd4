"""How clearly the outputs answer an excitation, from a short stretch of a running experiment."""

import numpy as np

from ddlqg_ros.arrays import Array

_OWN_LAGS, _INPUT_LAGS = 3, 4
BLOCKS = 128  # the most that are looked at


def information(outputs: Array, excitation: Array, hold: int, floor: Array) -> Array:
    """Return each output's Fisher information on the excitation, (outputs, inputs, inputs).

    An ARX model predicts each output's mean over a block of ticks. If an excitation has the
    direction d and unit power, ``dᵀ J d`` is the power of its effect over that of the model's
    residual. The residual holds the noise, and whatever friction or a deadband distorts. What
    chance adds to J is taken off, and J is zero while there are too few blocks.

    Args:
        outputs: The last ticks' outputs, (ticks, outputs), with angles unwrapped.
        excitation: What was added to the commands on those ticks, (ticks, inputs).
        hold: The ticks of a block.
        floor: The least residual of each output that is believed.
    """
    blocks, inputs = min(len(outputs) // hold, BLOCKS), excitation.shape[1]
    found = np.zeros((outputs.shape[1], inputs, inputs))
    count = 1 + _OWN_LAGS + _INPUT_LAGS * inputs
    rows = blocks - _INPUT_LAGS
    if rows < 2 * count:
        return found
    y, e = (x[-blocks * hold :].reshape(blocks, hold, -1).mean(1) for x in (outputs, excitation))
    y -= y.mean(axis=0)
    pushes = np.hstack([e[_INPUT_LAGS - lag : blocks - lag] for lag in range(_INPUT_LAGS)])
    for index, own in enumerate(y.T):
        past = [own[_INPUT_LAGS - lag : blocks - lag] for lag in range(1, _OWN_LAGS + 1)]
        regressors = np.column_stack([pushes, *past, np.ones(rows)])
        scale = np.linalg.norm(regressors, axis=0)
        scale[scale == 0] = np.inf
        regressors /= scale
        inverse = np.linalg.inv(regressors.T @ regressors + 1e-12 * np.eye(count))
        weights = inverse @ (regressors.T @ own[_INPUT_LAGS:])
        residual = own[_INPUT_LAGS:] - regressors @ weights
        variance = residual @ residual / (rows - count)
        spread = (np.outer(weights, weights) - variance * inverse) / np.outer(scale, scale)
        by_lag = spread[: pushes.shape[1], : pushes.shape[1]].reshape([_INPUT_LAGS, inputs] * 2)
        found[index] = np.einsum("lilj->ij", by_lag) / max(variance, floor[index] ** 2, 1e-300)
    return found
