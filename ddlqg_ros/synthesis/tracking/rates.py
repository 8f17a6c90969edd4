"""Which signals of a log are the rate of an output, as a gyro is of an angle."""

import numpy as np
from scipy import ndimage

from ddlqg_ros.arrays import Array
from ddlqg_ros.synthesis.tracking.basis import Basis

# Both sides are smoothed by a Gaussian of so many ticks, against noise and delay.
_WIDTH = 5
# A rate in any unit needs the first correlation. One whose gain is within this factor of ±1 is
# taken to be in the output's own unit a second, and needs only the second.
_CLEAR, _FAINT, _UNIT = 0.85, 0.3, 1.5


def rate_gains(basis: Basis, output: int) -> tuple[Array, Array]:
    """Return each input and each output for a unit of this output's rate; 0 if it is no rate."""
    covariance = np.cov(_with_rates(basis, [output]).T)
    shared, variances = covariance[0, 1:], np.diag(covariance)[1:]
    with np.errstate(all="ignore"):
        correlation = np.abs(shared) / np.sqrt(covariance[0, 0] * variances)
        gains = variances / shared  # the differences are noisier, so they are the regressand
        is_unit = (correlation > _FAINT) & (np.abs(np.log(np.abs(gains))) < np.log(_UNIT))
    gains = np.where(is_unit, np.sign(gains), np.where(correlation > _CLEAR, gains, 0.0))
    of_inputs, of_outputs = np.split(gains, [len(basis.gains.inputs)])
    return of_inputs, of_outputs


def is_commanded(basis: Basis, outputs: list[int]) -> bool:
    """Tell whether the inputs command the speeds of some outputs.

    A drive follows such a command with a lag, so the rates and their changes explain each input.
    """
    count = len(outputs)
    both = _with_rates(basis, outputs)
    rates, inputs, _ = np.split(both - both.mean(0), [count, count + len(basis.gains.inputs)], 1)
    motion = np.hstack([rates, np.gradient(rates, axis=0)])
    explained = motion @ np.linalg.lstsq(motion, inputs, rcond=None)[0]
    return bool((explained.std(0) > _CLEAR * inputs.std(0)).all())


def _with_rates(basis: Basis, outputs: list[int]) -> Array:
    """Return the rates of some outputs, the inputs and the outputs, as smoothed columns."""
    log = basis.logged
    rates = np.diff(log.outputs.values[:, outputs], axis=0, append=np.nan) / log.dt
    rates[log.breaks - 1] = np.nan
    both = np.column_stack([rates, log.inputs.values, log.outputs.values])
    smooth: Array = ndimage.gaussian_filter1d(both[np.isfinite(both).all(axis=1)], _WIDTH, axis=0)
    return smooth
