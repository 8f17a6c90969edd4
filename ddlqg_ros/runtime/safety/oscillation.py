"""Tells an oscillation of the loop from one that is forced on it, or does no harm."""

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.gains import Gains
from ddlqg_ros.law.limits import Limits
from ddlqg_ros.law.noise import noise_spread
from ddlqg_ros.runtime.safety.swings import Swing, Swings

# A swing counts from max_error, or from this share of max_effort or of the limit ...
_EFFORT = 0.5
# ... and from so many times the RMS that the log's noise causes, and the friction and deadband.
_NOISE, _FRICTION = 4.0, 1.5
# At these multiples of that size, an error's and a command's swing is an oscillation by itself.
_LARGE_ERROR, _LARGE_EFFORT = 4.0, 8.0
# Gusts on a resonance look regular for a few periods, so an error's must last for so many.
_ERROR_CYCLES = 8
# A smaller swing of a command is one if it meets a limit, or if an error swings by this multiple.
_STRAYED = 2.0
# So it is from that multiple on, if it grows by this factor in each period.
_GROWING = 1.05
# A loop with sound margins answers a reference or an excitation by less than this factor.
_AMPLIFIED = 5.0
# The message is withdrawn after so many periods without it, and at least so many seconds.
_PERIODS, _SECONDS = 5, 5.0


class Oscillation:
    """Watches the tracking errors and the feedback's commands of the gains that act.

    An unstable loop grows until it meets a limit. A command that swings evenly inside its limits,
    while the errors stay acceptable, is rather the answer to a periodic load or to a sensor's tone.

    Attributes:
        gains: The gains that it watches.
        message: What oscillates, as a sentence; empty if nothing does.
    """

    def __init__(self, gains: Gains, limits: Limits) -> None:
        self.gains, self.message = gains, ""
        self._least = least_swings(gains, limits)
        self._swings = Swings(self._least, 2 * len(self._least))
        self._limited = self._strayed = self._expires = -np.inf

    def update(
        self, error: Array, feedback: Array, reference: Array, added: Array, is_limited: bool
    ) -> None:
        """Take a tick.

        Args:
            error: The outputs less their reference.
            feedback: The feedback's part of the command, before the limits.
            reference: The outputs' reference.
            added: The rest of the command: the feedforward and any excitation.
            is_limited: Whether a limit cut the command off.
        """
        swings = self._swings.update(np.concatenate((error, feedback, reference, added)))
        tick, dt = self._swings.tick, self.gains.dt
        if is_limited:
            self._limited = tick
        for swing in swings:
            if self._is_harmful(swing, tick):
                signal = (*self.gains.outputs, *self.gains.inputs)[swing.column]
                self.message = (
                    f"The learned gains oscillate: {signal.name} swings by ±{swing.amplitude:.3g} "
                    f"at {1 / (swing.period * dt):.3g} Hz. Record and design again, with more "
                    "min_margin or a wider gain_range."
                )
                self._expires = tick + max(_PERIODS * swing.period, _SECONDS / dt)
        if tick > self._expires:
            self.message = ""

    def _is_harmful(self, swing: Swing, tick: int) -> bool:
        size = swing.amplitude / self._least[swing.column]
        if size < _AMPLIFIED * (swing.in_step[len(self._least) :] / self._least).max():
            return False
        if swing.column < len(self.gains.outputs):
            self._strayed = tick if size > _STRAYED else self._strayed
            return bool(size > _LARGE_ERROR and swing.cycles >= _ERROR_CYCLES)
        has_company = tick - max(self._limited, self._strayed) <= swing.period
        return bool(has_company or size > (_STRAYED if swing.growth > _GROWING else _LARGE_EFFORT))


def least_swings(gains: Gains, limits: Limits, share: float = 1.0) -> Array:
    """Return the amplitude from which a swing counts, of each output and then each input.

    ``share`` scales the allowances for noise and for effort.
    """
    noise, effort = share * _NOISE, share * _EFFORT
    errors, efforts = (
        np.where(np.diag(weight) > 0, np.diag(weight), np.nan) ** -0.5
        for weight in (gains.output_weight, gains.input_weight)
    )
    outputs, inputs = (noise * np.sqrt(np.abs(np.diag(each))) for each in noise_spread(gains, 255))
    if loads := gains.tracking and gains.tracking.loads:
        inputs = np.maximum(inputs, _FRICTION * (loads.friction + loads.deadband))
    efforts = np.fmin(np.maximum(effort * efforts, inputs), effort * (limits.high - limits.low) / 2)
    least = np.concatenate([np.maximum(errors, outputs), efforts])
    return np.where(np.isnan(least), np.inf, least)
