"""The law with two degrees of freedom: a feedforward, and the feedback on what it leaves."""

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.feedforward.feedforward import Feedforward
from ddlqg_ros.law.frame import Frame
from ddlqg_ros.law.gains import Gains
from ddlqg_ros.law.governor.governor import Governor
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
    return Reference(gains.dt, shaping, [gains.outputs[i].period for i in tracked], envelope)


def angle_commands(gains: Gains, tracking: Tracking) -> list[tuple[int, int]]:
    """List each input that is a position command for an angle, with that output."""
    inputs, columns = np.nonzero(tracking.preview.rest_input == 1)
    pairs = zip(inputs.tolist(), tracking.tracked[columns].tolist(), strict=True)
    return [(index, output) for index, output in pairs if gains.outputs[output].period]


class Tracker:
    """``u = u_ref + C(y − y_ref)``, where C is a :class:`Stepper`.

    The stepper is shown y and u as if (y_ref, u_ref) were the operating point. Each tick is
    :meth:`propose`, and then :meth:`act` or :meth:`watch`. Arguments are in absolute units.

    An angle is the same after a whole turn, but its position command is not. So until the law acts,
    that command keeps to the turn of the applied one or, if none is known, to that of the reading.

    Attributes:
        stepper: The feedback, with its gate, its innovation and its integral.
        feedforward: y_ref and u_ref, at the recorded heading.
        expected: y_ref on this tick.
        forward: u_ref on this tick.
        correction: What the governor added to this tick's command; None if nothing.
        seen_input: The last applied command as the stepper saw it: less the feedforward.
    """

    def __init__(self, gains: Gains, tracking: Tracking) -> None:
        self.gains, heading, governing = gains, tracking.heading, tracking.governing
        self.stepper = Stepper(gains)
        self.feedforward = Feedforward(gains, tracking)
        self._frame = Frame(gains, tracking, heading) if heading else None
        self._governor = Governor(gains, tracking, governing) if governing else None
        self.expected, self.forward = gains.output_offset, gains.input_offset
        self.seen_input, self._shift = gains.input_offset, np.zeros(len(gains.inputs))
        self.correction: Array | None = None
        self._angle_commands = angle_commands(gains, tracking)
        self._turns, self._limits = np.zeros(len(gains.inputs)), (gains.input_min, gains.input_max)

    @property
    def estimate(self) -> Array:
        """The state from the operating point, with the latest measurement included."""
        return self.stepper.estimate + self.feedforward.state

    @property
    def innovation(self) -> Array:
        """The last measurement less its prediction, in the robot's frame."""
        return self.stepper.innovation

    @property
    def pull(self) -> Array:
        """The part of the last command that is owed to the reference's distance from the robot."""
        pull = self.stepper.pull
        return pull if self.correction is None else pull + self.correction

    def start(self, output: Array, reference: Reference, applied: Array | None) -> None:
        """Prepare to act at once."""
        seen = self._rest(output, reference, applied)
        self.stepper.start_cold(seen, None if applied is None else applied - self._shift)

    def start_at(self, output: Array, reference: Reference, applied: Array) -> None:
        """Set the estimate as if the robot had long stood at ``output``."""
        seen = self._rest(output, reference, applied)
        self.stepper.start_at(seen, applied - self._shift)

    def propose(self, output: Array, reference: Reference) -> Array:
        """Read a measurement and this tick's reference, and return the command that it wants."""
        stepper, frame = self.stepper, self._frame
        self.feedforward.advance(reference)
        if frame:
            frame.advance(reference, self.feedforward.output, stepper.integral)
        command: Array = stepper.propose(self._seen(output), None) + self._shift
        if frame:
            frame.notice(stepper.output)
        if self._governor:
            motion = self.feedforward.motion + frame.motion if frame else self.feedforward.motion
            plan = self.forward, self.expected, motion
            self.correction = self._governor.correction(command, plan, stepper)
        return command if self.correction is None else command + self.correction

    def act(self, applied: Array, wanted: Array) -> None:
        """Finish a tick in control. To the integral, the governor is one more limit."""
        if self.correction is not None:
            wanted = wanted - self.correction
        self.seen_input = seen = applied - self._shift
        self.stepper.act(seen, seen if applied is wanted else wanted - self._shift)

    def watch(self, applied: Array) -> None:
        """Finish a tick on which something else was in control."""
        if self._angle_commands:
            self._turn_to(applied)
        self.seen_input = applied - self._shift
        self.stepper.watch(self.seen_input)

    def _rest(self, output: Array, reference: Reference, applied: Array | None) -> Array:
        """Let the feedforward rest at the reference, and return what the stepper sees."""
        self.feedforward.start(reference.now[0])
        if self._frame:
            self._frame.start(output, self.feedforward.output, reference.now[0])
        self.correction = None
        self._turns.fill(0.0)
        seen, read = self._seen(output), self.forward.copy()
        for index, followed in self._angle_commands:
            read[index] = output[followed]
        self._turn_to(read if applied is None else applied)
        return seen

    def _turn_to(self, held: Array) -> None:
        """Move u_ref of each angle's position command to the turn that is nearest to ``held``.

        One that is inside its limits stays inside.
        """
        for index, output in self._angle_commands:
            turn = self.stepper.gains.outputs[output].period
            now, low, high = (x[index] for x in (self.forward, *self._limits))
            turns = turn * np.floor((held[index] - now) / turn + 0.5)
            if turns and (low <= now + turns <= high or not low <= now <= high):
                self._turns[index] += turns
                self.forward = self.forward.copy()
                self.forward[index] += turns
                self._shift = self.forward - self.gains.input_offset

    def _seen(self, output: Array) -> Array:
        """Take this tick's y_ref and u_ref, and return a measurement as the stepper sees it."""
        self.expected, self.forward = self.feedforward.output, self.feedforward.command
        if frame := self._frame:
            self.expected, self.forward = self.expected + frame.output, self.forward + frame.command
            output = frame.to_robot(output)
        if self._angle_commands:
            self.forward = self.forward + self._turns
        self._shift = self.forward - self.gains.input_offset
        return output - self.expected + self.gains.output_offset
