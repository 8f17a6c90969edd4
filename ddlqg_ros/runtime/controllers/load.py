"""What it takes to hold the robot still, for the baseline to take over."""

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.limits import Limits
from ddlqg_ros.runtime.controllers.control_law import TRACKING_TIME
from ddlqg_ros.runtime.controllers.tracked import Tracked

# Over how many seconds the whole command is averaged. Gravity changes with the pose, so this is
# short; a shorter mean would take a move's acceleration for a load.
_PLAIN_TIME = 0.5


class Load:
    """The learned feedforward at rest, if there is one, plus the mean of what it left over.

    Attributes:
        planner: The gains whose feedforward that is.
    """

    def __init__(self, limits: Limits, dt: float) -> None:
        self._limits, self._dt = limits, dt
        self.forget()

    def forget(self, planner: Tracked | None = None) -> None:
        """Start the mean anew."""
        self.planner = planner
        self._mean, self._count = np.zeros(len(self._limits.safe)), 0
        self._memory = max((TRACKING_TIME if planner else _PLAIN_TIME) / self._dt, 1.0)

    def add(self, applied: Array, planner: Tracked | None) -> None:
        """Count a tick's command."""
        if planner is not self.planner:
            self.forget(planner)
        self._count += 1
        left = applied - planner.planned[1] if planner else applied
        self._mean += (left - self._mean) / min(self._count, self._memory)

    @property
    def present(self) -> Array:
        """The command that the present motion takes, as far as it is known."""
        return self._mean + self.planner.planned[1] if self.planner else self._mean

    def at(self, target: Array) -> Array:
        """Return the command that holds the robot at a target; NaN where that is not known."""
        if self.planner:
            return self._mean + self.planner.resting_command(target)
        load = self._mean + (0.0 if self._count else np.nan)
        load[list(self._limits.follows)] = np.nan  # The mean of a position command is a past pose.
        return load
