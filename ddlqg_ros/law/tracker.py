"""The law with two degrees of freedom: a feedforward, and the feedback on what it leaves."""

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.feedforward.feedforward import Feedforward
from ddlqg_ros.law.gains import Gains
from ddlqg_ros.law.parts.shaping import Shaping
from ddlqg_ros.law.parts.tracking import Tracking
from ddlqg_ros.law.reference.reference import Reference
from ddlqg_ros.law.stepper import Stepper


def tracked_outputs(gains: Gains) -> list[int]:
    """List the outputs that follow a setpoint."""
    if gains.tracking:
        return [int(index) for index in gains.tracking.tracked]
    return [int(index) for index in np.flatnonzero(gains.steady_output.any(axis=0))]


def reference_of(gains: Gains) -> Reference:
    """Return a reference for the tracked outputs. It shapes nothing if the gains do not track."""
    tracked, tracking = tracked_outputs(gains), gains.tracking
    free = np.full(len(tracked), np.inf)
    shaping = tracking.shaping if tracking else Shaping(free, free)
    envelope = tracking.envelope[:, tracked] if tracking else np.array([-free, free])
    return Reference(gains.dt, shaping, [gains.outputs[i].angle for i in tracked], envelope)


class Tracker:
    """``u = u_ref + C(y − y_ref)``, where C is a :class:`Stepper`.

    The stepper is shown y and u as if (y_ref, u_ref) were the operating point. Each tick is
    :meth:`propose`, and then :meth:`act` or :meth:`watch`. Arguments are in absolute units.

    Attributes:
        stepper: The feedback, with its gate, its innovation and its integral.
        feedforward: y_ref and u_ref.
    """

    def __init__(self, gains: Gains, tracking: Tracking) -> None:
        self.gains, self._tracking = gains, tracking
        self.stepper = Stepper(gains)
        self.feedforward = Feedforward(gains, tracking)
        self._shift = np.zeros(len(gains.inputs))

    @property
    def estimate(self) -> Array:
        """The state from the operating point, with the latest measurement included."""
        return self.stepper.estimate + self.feedforward.state

    def start(self, output: Array, reference: Reference, applied: Array | None) -> None:
        """Prepare to act at once."""
        self._rest(reference)
        held = None if applied is None else applied - self._shift
        self.stepper.reset()
        self.stepper.start(self._seen(output), None, held)

    def start_at(self, output: Array, reference: Reference, applied: Array) -> None:
        """Set the estimate as if the robot had long stood at ``output``."""
        self._rest(reference)
        self.stepper.start_at(self._seen(output), applied - self._shift)

    def propose(self, output: Array, reference: Reference) -> Array:
        """Read a measurement and this tick's reference, and return the command that it wants."""
        self.feedforward.advance(reference)
        self._shift = self.feedforward.command - self.gains.input_offset
        command: Array = self.stepper.propose(self._seen(output), None) + self._shift
        return command

    def act(self, applied: Array, wanted: Array) -> None:
        """Finish a tick in control."""
        self.stepper.act(applied - self._shift, wanted - self._shift)

    def watch(self, applied: Array) -> None:
        """Finish a tick on which something else was in control."""
        self.stepper.watch(applied - self._shift)

    def _rest(self, reference: Reference) -> None:
        self.feedforward.start(reference.now[0])
        self._shift = self.feedforward.command - self.gains.input_offset

    def _seen(self, output: Array) -> Array:
        return output - self.feedforward.output + self.gains.output_offset
