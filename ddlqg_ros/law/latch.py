"""The command of a :class:`Controller` after a fault."""

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.gains import Gains
from ddlqg_ros.law.gate import Gate
from ddlqg_ros.law.last_valid import LastValid
from ddlqg_ros.law.limits import LARGEST, Limits


class Latch:
    """Gives the safe command, with each position command at the last valid position."""

    def __init__(self, gains: Gains, limits: Limits) -> None:
        self._limits = limits
        self._last_valid = LastValid([signal.period for signal in gains.outputs])
        self._command: Array | None = None

    def read(self, output: Array, gate: Gate) -> None:
        """Take a step's outputs, before the law's gate has. What that last found wild stays out."""
        if self._limits.latched:
            broken = [i for i, value in enumerate(output.tolist()) if not abs(value) <= LARGEST]
            self._last_valid.read(output, broken + gate.wild if gate.is_shut else broken)

    def command(self, last: Array | None) -> Array:
        """Return what the first call found. With no valid position, the ``last`` command stays."""
        if self._command is None:
            position = self._last_valid.output
            here = self._limits.at_reading(position)
            last = here if last is None else np.where(np.isfinite(last), last, here)
            self._command = self._limits.safe_at(position, last)
        return self._command.copy()
