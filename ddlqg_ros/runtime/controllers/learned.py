"""A gain set, as a control law of the node."""

import math

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.gains import Gains
from ddlqg_ros.law.limits import Limits
from ddlqg_ros.law.stepper import Stepper
from ddlqg_ros.law.tracker import tracked_outputs
from ddlqg_ros.runtime.controllers.control_law import ControlLaw


class Learned(ControlLaw):
    """A gain set. Its commands keep to the design's limits as well as the config's.

    Attributes:
        growth: The rate of the model's fastest unstable mode, per second; 0 if it is stable.
        joints: The outputs that follow a setpoint.
    """

    name = "the learned gains"

    def __init__(self, gains: Gains, limits: Limits) -> None:
        super().__init__(limits.within(gains), gains.output_offset, gains.dt)
        self.gains = gains
        self.stepper = Stepper(gains)
        self.gate = self.stepper.gate
        self.needs = list(range(len(gains.outputs)))
        self.joints = tracked_outputs(gains)
        self.growth = math.log(np.abs(np.linalg.eigvals(gains.A)).max(initial=1.0)) / gains.dt

    @property
    def estimate(self) -> Array:
        """The design's state, from the operating point."""
        return self.stepper.estimate

    @property
    def output(self) -> Array:
        """The last measurement, with a prediction in place of a wild value."""
        return self.stepper.output

    @property
    def planned(self) -> tuple[Array, Array]:
        """The outputs and the inputs that its feedback is measured from."""
        return self.target, self.gains.input_offset

    def start(self, output: Array, applied: Array) -> None:
        """Start the observer at the measurement."""
        self.stepper.start_at(output, applied)

    def propose(self, output: Array) -> Array:
        """Return the law's command."""
        return self.stepper.propose(output, self.target)

    def acted(self, applied: Array, excess: Array | None) -> None:
        """Advance the observer and the integral."""
        self._tracked += 1
        self.stepper.act(applied, applied if excess is None else applied + excess)

    def watched(self, applied: Array) -> None:
        """Advance the observer alone."""
        self.stepper.watch(applied)

    def clear_integral(self) -> None:
        """Empty the integral."""
        self.stepper.integral.fill(0.0)

    def _pull(self) -> Array:
        return self.stepper.pull

    def _add_to_integral(self, command: Array) -> None:
        self.stepper.integral += self.stepper.to_integral @ command
