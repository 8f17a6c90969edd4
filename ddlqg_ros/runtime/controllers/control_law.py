"""What every control law that can drive the robot offers."""

from abc import ABC, abstractmethod

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.gate import Gate
from ddlqg_ros.law.limits import Limits

# Over how many seconds an idle integrator averages the command that it would have to take over.
TRACKING_TIME = 2.0


class ControlLaw(ABC):
    """A control law. Each tick it gets :meth:`propose`, and then :meth:`acted` or :meth:`watched`.

    Attributes:
        name: What messages call it.
        limits: The bounds on its commands.
        target: What it aims for on this tick, for every output.
        default_target: Its target where there is no setpoint.
        speed: How fast the target moves, or None at rest.
        needs: The outputs without which it cannot run.
        gate: Keeps wild samples of those from it.
    """

    name: str
    needs: list[int]
    gate: Gate

    def __init__(self, limits: Limits, default_target: Array, dt: float) -> None:
        self.limits = limits
        self.target = self.default_target = default_target
        self.speed: Array | None = None
        self._memory = max(TRACKING_TIME / dt, 10.0)
        self._tracked = 0

    def goal(self, setpoint: Array) -> Array:
        """Return a setpoint with this driver's default in place of each NaN."""
        return np.where(np.isnan(setpoint), self.default_target, setpoint)

    def aim(self, target: Array, speed: Array | None = None) -> None:
        """Take a tick's target, in which NaN leaves an output at this driver's default."""
        self.target, self.speed = self.goal(target), speed

    def track(self, shortfall: Array) -> None:
        """Move the integral towards the load that another driver carries, to take it over.

        ``shortfall`` is the applied less the proposed command. What the proposal owes to a distant
        setpoint is no load: an integral that cancelled it would kick when the setpoint came back.
        """
        self._tracked += 1
        self._add_to_integral((shortfall + self._pull()) / min(self._tracked, self._memory))

    @abstractmethod
    def start(self, output: Array, applied: Array) -> None:
        """Begin as if the robot had long stood at ``output``, with an empty integral."""

    @abstractmethod
    def propose(self, output: Array) -> Array:
        """Read a measurement, and return the command that the law wants."""

    @abstractmethod
    def acted(self, applied: Array, excess: Array | None) -> None:
        """Finish a tick in control. ``excess`` is what the limits took off the command, if any."""

    @abstractmethod
    def watched(self, applied: Array) -> None:
        """Finish a tick on which something else was in control."""

    @abstractmethod
    def clear_integral(self) -> None:
        """Empty the integral."""

    @abstractmethod
    def _pull(self) -> Array:
        """Return the part of the last proposal that is owed to the error."""

    @abstractmethod
    def _add_to_integral(self, command: Array) -> None: ...
