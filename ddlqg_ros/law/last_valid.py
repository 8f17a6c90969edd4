"""Where the robot was last known to be."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.gate import Gate

# The scale of a change, in an output's unit. Ten of these, a millimetre or a milliradian, always
# pass: it does no harm to go to a reading that is so little off.
_SCALE = 1e-4


class LastValid:
    """The last reading of each output that the robot may be sent to.

    A law's gate is wide, as a glitch that it admits acts for one tick. A glitch that a stop latched
    would act for good. So this doubts any change of ten times the usual one, until it has lasted.

    Args:
        periods: With which each output wraps, or 0.
    """

    def __init__(self, periods: Sequence[float]) -> None:
        self._periods = periods
        self._gates = [Gate() for _ in periods]
        self._values = [math.nan] * len(periods)

    @property
    def output(self) -> Array:
        """Those readings; NaN for an output that has had none."""
        return np.array(self._values)

    def read(self, output: Array, invalid: Collection[int] = ()) -> None:
        """Take a tick's outputs, which are finite but for those that are known to be invalid."""
        values = self._values
        for index, value in enumerate(output.tolist()):
            if index in invalid:
                continue
            change = 0.0 if math.isnan(values[index]) else value - values[index]
            if abs(change) < 1.5 * (turn := self._periods[index]):
                change = (change + turn / 2) % turn - turn / 2
            gate, surprise = self._gates[index], [change / _SCALE]
            if gate.admits(surprise):
                values[index] = value
            elif gate.has_jumped:
                gate.reset()
                gate.admits(surprise)
                values[index] = value
