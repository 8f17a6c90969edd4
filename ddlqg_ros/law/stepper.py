"""The observer and the regulator of a gain set, without limits or checks."""

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.cold_start import schedule
from ddlqg_ros.law.gains import Gains
from ddlqg_ros.law.gate import Gate
from ddlqg_ros.law.limits import unwound
from ddlqg_ros.law.setpoints import wrapped

# No sensor that wraps changes its count of turns by this much in a tick.
LEAP = 2.5


class Stepper:
    """The equations of :class:`Gains`, as one matrix product a tick.

    :class:`Controller` and the node both run this, and the C++ header is tested against it. Each
    tick is :meth:`propose`, and then :meth:`act` or :meth:`watch`. Arguments and results are in
    absolute units; what is stored is measured from the operating point.

    The product maps (x̂ before the input acts, the last applied input, ξ, y, r) to
    (u, e, x̂, the next x̂ before the input acts, the increment of ξ, e in the outputs' scales).
    A wild measurement is replaced by its prediction.

    Attributes:
        gate: Finds the wild measurements.
        scale: Each output's ordinary size: its recorded range, or its acceptable error if larger.
        feedback: The command from the operating point, as of the last :meth:`propose`.
        innovation: e, as of the last :meth:`propose`.
        integral: ξ.
        to_integral: The ξ that gives a command, (integrators, inputs).
        holdable: Whether each output can rest at a setpoint. A balanced pole cannot.
        rest_by_input: With the next, where x̂ settles if u and y stand still: (I − A + LC)⁻¹ B.
        rest_by_output: (I − A + LC)⁻¹ L.
        likeliest_input: The constant u that best explains a constant y, (inputs, outputs).
        schedule: The extra gains from e to x̂ on the first ticks after :meth:`start_cold`.
    """

    def __init__(self, gains: Gains) -> None:
        self.gains = gains
        (n, m), p, i = gains.B.shape, len(gains.C), len(gains.integral_rows)
        self.gate, self.scale = Gate(), _scale(gains)
        self._matrix = _stack(gains, self.scale)
        self._known = np.zeros(n + m + i + 2 * p)
        self._found = np.zeros(m + 2 * p + 2 * n + i)
        self._drift, self._input, self.integral, self._output, self._target = np.split(
            self._known, np.cumsum([n, m, i, p])
        )
        *found, self._surprise = np.split(self._found, np.cumsum([m, p, n, n, i]))
        self.feedback, self.innovation, self._state, self._next_drift, self._increment = found
        self._prediction = gains.C @ np.hstack([np.eye(n), gains.B])
        self._history = self._known[: n + m]
        self._angles = [(i, s.period) for i, s in enumerate(gains.outputs) if s.period]
        self._turns, self._integrates = [0.0] * p, i > 0
        self.holdable = np.abs(np.diag(gains.steady_output)) > 0.5
        self.to_integral = np.linalg.pinv(gains.integral_gain)
        settled = np.linalg.pinv(np.eye(n) - gains.A + gains.L @ gains.C)
        self.rest_by_input, self.rest_by_output = settled @ gains.B, settled @ gains.L
        spread = np.maximum(gains.recorded_max - gains.recorded_min, 1e-12)[:, None]
        surprise = (np.eye(p) - gains.C @ self.rest_by_output) / spread
        effect = gains.C @ self.rest_by_input / spread
        self.likeliest_input = np.linalg.pinv(effect, rcond=1e-6) @ surprise
        starting = gains.tracking.starting if gains.tracking else None
        self._pose = starting.pose if starting else self.rest_by_output
        self.schedule = schedule(gains, starting.motion) if starting else np.zeros((0, n, p))
        self._due: list[Array] = []

    @property
    def estimate(self) -> Array:
        """The state from the operating point, with the latest measurement included."""
        estimate: Array = self._state + self.gains.filter_gain @ self.innovation
        return estimate

    @property
    def output(self) -> Array:
        """The last measurement as the law took it: with a prediction in place of a wild value."""
        output: Array = self.gains.output_offset + self._output
        return output

    @property
    def error(self) -> Array:
        """That measurement less the setpoint."""
        error: Array = self._output - self._target
        return error

    @property
    def pull(self) -> Array:
        """The part of the last command that is owed to the setpoint's distance from the robot."""
        pull: Array = self.gains.setpoint_gain @ (self._target - self._output)
        return pull

    def reset(self) -> None:
        """Return to the operating point."""
        self.gate.reset()
        self._known[:] = 0.0
        self._found[:] = 0.0
        self._due = []

    def start_cold(self, output: Array, applied: Array | None) -> None:
        """Take the robot to be let go at ``output``, and let the next readings tell its motion."""
        self.reset()
        if applied is not None:
            np.subtract(applied, self.gains.input_offset, self._input)
        self._drift[:] = self._pose @ (self._deviation(output) - self._prediction @ self._history)
        self._due = list(self.schedule)

    def start(self, output: Array, setpoint: Array | None, applied: Array | None) -> None:
        """Prepare to act at once: at the operating point or, where that would kick, at ``output``.

        It would if the surprise saturated an input, or if a setpoint is given and the robot is far
        outside the log. Starting at the output takes the robot to stand still, which a speed sensor
        may belie, so it is kept only if it makes the first command gentler.
        """
        gains = self.gains
        deviation = self._deviation(output)
        reading = gains.output_offset + deviation
        spread = gains.recorded_max - gains.recorded_min
        far = (reading < gains.recorded_min - spread) | (reading > gains.recorded_max + spread)
        first = gains.innovation_gain @ deviation
        state = gains.L @ deviation + gains.B @ first
        second = gains.K @ state + gains.innovation_gain @ (deviation - gains.C @ state)
        kicks = gains.input_offset + np.array([first, second])
        saturates = (kicks < gains.input_min).any() or (kicks > gains.input_max).any()
        if saturates or (setpoint is not None and far.any()):
            cold = self.propose(output, setpoint) - gains.input_offset
            self.start_at(output, applied)
            warm = self.propose(output, setpoint) - gains.input_offset
            if not np.abs(warm).sum() < max(np.abs(cold).sum(), np.abs(second).sum()):
                self.reset()
            self.gate.reset()

    def start_at(self, output: Array, applied: Array | None = None) -> None:
        """Set the estimate as if the robot had long stood at ``output``.

        That suits an observer that watches before it acts. If the input that held it there is
        unknown, the one that the model finds likeliest is taken.
        """
        gains = self.gains
        deviation = self._deviation(output)
        state = self.rest_by_output @ deviation
        if applied is None:
            likeliest = gains.input_offset + self.likeliest_input @ deviation
            applied = np.clip(likeliest, gains.input_min, gains.input_max)
        self.reset()
        self._drift[:] = state + self.rest_by_input @ (applied - gains.input_offset)

    def propose(self, output: Array, setpoint: Array | None) -> Array:
        """Read a measurement, and return the command that the law wants."""
        gains = self.gains
        np.subtract(output, gains.output_offset, self._output)
        if setpoint is None:
            self._target.fill(0.0)
        else:
            np.subtract(setpoint, gains.output_offset, self._target)
        if self._angles:
            self._unwrap()
        self._matrix.dot(self._known, self._found)
        if not self.gate.admits(self._surprise.tolist()):
            wild = self.gate.wild
            self._output[wild] = (self._prediction @ self._history)[wild]
            self._aim_angles()
            self._matrix.dot(self._known, self._found)
        if self._due:
            self._drift += self._due.pop(0) @ self.innovation
            self._matrix.dot(self._known, self._found)
        command: Array = self.feedback + gains.input_offset
        return command

    def act(self, applied: Array, wanted: Array) -> None:
        """Finish a tick in control. ξ takes no error that the actuators could not answer."""
        self._drift[:] = self._next_drift
        np.subtract(applied, self.gains.input_offset, self._input)
        if not self._integrates:
            return
        if applied is wanted or applied.tolist() == wanted.tolist():
            self.integral += self._increment
        else:
            self.integral += unwound(self._increment, self.to_integral @ (wanted - applied))

    def watch(self, applied: Array) -> None:
        """Finish a tick on which something else was in control, with the observer alone.

        Whole turns are taken out of the estimate, as when a hand has spun a pendulum round.
        """
        self._drift[:] = self._next_drift
        np.subtract(applied, self.gains.input_offset, self._input)
        for index, turn in self._angles:
            if turns := round(self._output[index] / turn):
                self._drift -= turns * turn * self.rest_by_output[:, index]
                self._turns[index] += turns * turn

    def _deviation(self, output: Array) -> Array:
        return wrapped(self.gains.outputs, output - self.gains.output_offset)

    def _unwrap(self) -> None:
        """Move each angle to the turn of its prediction, and its setpoint to the nearest turn.

        An angle that leaps by several turns to somewhere else is left for the gate to see.
        """
        predicted = self._prediction.dot(self._history).tolist()
        for index, turn in self._angles:
            read = self._output.item(index)
            angle = predicted[index] + (read - predicted[index] + turn / 2) % turn - turn / 2
            leap = read - angle - self._turns[index]
            is_elsewhere = abs(angle - predicted[index]) > self.scale[index]
            if abs(leap) > LEAP * turn and is_elsewhere and not self.gate.is_open:
                angle += leap
            else:
                self._turns[index] = read - angle
            self._output[index] = angle
        self._aim_angles()

    def _aim_angles(self) -> None:
        for index, turn in self._angles:
            target = self._target.item(index)
            near = self._output.item(index) if self.holdable[index] else 0.0
            self._target[index] = near + (target - near + turn / 2) % turn - turn / 2


def _scale(gains: Gains) -> Array:
    weights = np.diag(gains.output_weight)
    acceptable = np.where(weights > 0, weights, np.inf) ** -0.5
    scale = np.maximum(gains.recorded_max - gains.recorded_min, acceptable)
    return np.where(scale > 0, scale, np.inf)


def _stack(gains: Gains, scale: Array) -> Array:
    (n, m), p, i = gains.B.shape, len(gains.C), len(gains.integral_rows)
    drift, last, integral, y, r = np.split(np.eye(n + m + i + 2 * p), np.cumsum([n, m, i, p]))
    state = drift + gains.B @ last
    innovation = y - gains.C @ state
    command = gains.K @ state + gains.innovation_gain @ innovation
    command += gains.setpoint_gain @ r + gains.integral_gain @ integral
    next_drift = gains.A @ state + gains.L @ innovation
    increment, surprise = gains.integral_rows @ (y - r), innovation / scale[:, None]
    return np.vstack([command, innovation, state, next_drift, increment, surprise])
