"""A gain set with tracking, as a control law of the node."""

from dataclasses import replace

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.feedforward.feedforward import Feedforward
from ddlqg_ros.law.gains import Gains
from ddlqg_ros.law.limits import Limits
from ddlqg_ros.law.parts.tracking import Tracking
from ddlqg_ros.law.tracker import Tracker
from ddlqg_ros.runtime.controllers.bounds import envelope_of, reference_for
from ddlqg_ros.runtime.controllers.learned import Learned
from ddlqg_ros.settings.config import Config


class Tracked(Learned):
    """Runs a :class:`Tracker`, inside the config's limits and envelope as well as its own.

    Attributes:
        tracking: The gains' second degree of freedom.
        own: A reference for the outputs that it tracks, which heads for its ``target``.
        reference: The one that it reads: the course's, unless that has other columns.
    """

    def __init__(self, gains: Gains, tracking: Tracking, limits: Limits, config: Config) -> None:
        super().__init__(gains, limits)
        self.tracking = tracking
        low, high = self.limits.low, self.limits.high
        safe = np.clip(gains.safe_command, low, high)
        narrowed = replace(gains, input_min=low, input_max=high, safe_command=safe, digest="")
        self.tracker = Tracker(narrowed, replace(tracking, envelope=envelope_of(config, tracking)))
        self.stepper = self.tracker.stepper
        self.gate = self.stepper.gate
        self.own = self.reference = reference_for(config, gains.dt, self.joints, tracking)
        self._resting = Feedforward(gains, tracking)

    @property
    def estimate(self) -> Array:
        """The design's state, from the operating point."""
        return self.tracker.estimate

    @property
    def output(self) -> Array:
        """The last measurement, in the robot's frame, with a prediction for a wild value."""
        return self.stepper.output - self.gains.output_offset + self.tracker.expected

    @property
    def planned(self) -> tuple[Array, Array]:
        """y_ref and u_ref on this tick."""
        return self.tracker.expected, self.tracker.forward

    def resting_command(self, target: Array) -> Array:
        """Return u_ref at rest at a target, with the learned gravity."""
        self._resting.start(target[self.joints])
        command: Array = self._resting.command
        return command

    def advance(self) -> None:
        """Go on to the next tick, if it reads its own reference."""
        if self.reference is self.own:
            if self.own.trajectory is None:
                self.own.aim(self.target[self.joints])
            self.own.advance()

    def start(self, output: Array, applied: Array) -> None:
        """Start the observer at the measurement."""
        self.tracker.start(output, self.reference, applied)

    def propose(self, output: Array) -> Array:
        """Return the law's command."""
        return self.tracker.propose(output, self.reference)

    def acted(self, applied: Array, excess: Array | None) -> None:
        """Advance the observer and the integral."""
        self._tracked += 1
        self.tracker.act(applied, applied if excess is None else applied + excess)

    def watched(self, applied: Array) -> None:
        """Advance the observer alone."""
        self.tracker.watch(applied)

    def _pull(self) -> Array:
        """In a move the acting law answers the same error, and that is no load to take over."""
        return self.tracker.pull if self.speed is None else np.zeros(len(self.gains.inputs))
