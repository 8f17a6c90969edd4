"""The controller that the user already has: a PID, or another node's commands."""

import math

import numpy as np

from ddlqg_ros.arrays import Array, per_signal, wrap_angle
from ddlqg_ros.errors import SettingError
from ddlqg_ros.law.gate import Gate
from ddlqg_ros.law.limits import Limits, unwound
from ddlqg_ros.law.matrices import Matrices
from ddlqg_ros.law.setpoints import wrapped
from ddlqg_ros.law.stepper import LEAP
from ddlqg_ros.runtime.controllers.control_law import ControlLaw
from ddlqg_ros.settings.config import Config

# A change of the reference in one tick that no sensor could show.
_NOTHING = 1e-15


class Baseline(ControlLaw):
    """``u = bias + kp e + ki ∫e + kd (ṙ − ẏ)``, with e = r − y.

    A step that is not shaped has no ṙ, and so gives no kick through kd. A position command adds r,
    and a velocity command ṙ.

    Attributes:
        bias: The command at zero error. In pass-through, the other node's latest command.
        is_stated: Whether the config gives a baseline. If not, it is the safe command.
    """

    name = "the baseline"

    def __init__(self, config: Config, limits: Limits, dt: float) -> None:
        stated = config.baseline
        m, p = len(config.inputs), len(config.outputs)
        super().__init__(limits, np.zeros(p), dt)
        kp, ki, kd = (_matrix(getattr(stated, name), m, p, name) for name in ("kp", "ki", "kd"))
        has_gains = np.any([kp, ki, kd])
        if stated.passthrough and (len(stated.passthrough) != m or has_gains or stated.bias):
            raise SettingError(
                f"baseline.passthrough needs one signal for each of the {m} inputs, and no gains.",
                "Give either passthrough, or kp, ki, kd and bias.",
            )
        follows, speed_of = (_passed(config, key) for key in ("follows", "speed_of"))
        self.needs = np.flatnonzero(np.vstack([kp, ki, kd, follows, speed_of]).any(axis=0)).tolist()
        self._follows, self._speed_of = follows[:, self.needs], speed_of[:, self.needs]
        self._passes = bool(follows.any())
        bias = np.where(follows.any(axis=1), 0.0, limits.safe)
        self.bias = per_signal(stated.bias, m, "baseline.bias") if stated.bias else bias
        self.is_stated = bool(self.needs or stated.bias or stated.passthrough)
        self._signals = [config.signal(config.outputs[index]) for index in self.needs]
        self._kp, self._kd = kp[:, self.needs], kd[:, self.needs] / dt
        self._ki = ki[:, self.needs] * dt
        self._reach = ki @ np.linalg.pinv(ki)
        self._dt, self._smoothing = dt, dt / (dt + stated.derivative_filter)
        self._integral, self._carried = np.zeros(m), np.zeros(m)
        self._applied = limits.safe
        self.gate = Gate()
        self._sensitivity = self._inverse_scale(config)
        self._last = self._change = self._error = np.zeros(len(self.needs))
        self._lead: Array | None = None

    def start(self, output: Array, applied: Array) -> None:
        """Start the derivative at rest."""
        self._last, self._change = output[self.needs], np.zeros(len(self.needs))
        self._applied, self._lead = applied, None
        self.gate.reset()
        self.clear_integral()

    def propose(self, output: Array) -> Array:
        """Return the PID's command. In place of a wild sample it goes on from the last good one."""
        used = output[self.needs]
        step = used - self._last
        change = wrapped(self._signals, step)
        surprise = change * self._sensitivity
        if change is not step:  # An angle that leaps by several turns to somewhere else is wild.
            is_leap = (np.abs(step) > LEAP) & (np.abs(surprise) > 1)
            surprise = np.where(is_leap, step * self._sensitivity, surprise)
        if not self.gate.admits(surprise.tolist()):
            wild = self.gate.wild
            change[wild] = self._change[wild]
            used[wild] = self._last[wild] + change[wild]
        self._error, self._last = wrapped(self._signals, self.target[self.needs] - used), used
        self._change = self._change + self._smoothing * (change - self._change)
        command = self._base(self.target) + self._integral + self._carried
        command = command + self._kp @ self._error - self._kd @ self._change
        return command if self.speed is None and self._lead is None else command + self._moving()

    def acted(self, applied: Array, excess: Array | None) -> None:
        """Advance the integral."""
        self._tracked += 1
        self._applied = applied
        increment = self._ki @ self._error
        self._integral += increment if excess is None else unwound(increment, excess)

    def watched(self, applied: Array) -> None:
        """Note the command, for the turn that an angle is on."""
        self._applied = applied

    def carry(self, load: Array, target: Array, whole: bool) -> None:
        """Take over the command that holds the robot at a target, where that is not NaN.

        The integral takes it. With ``whole``, so do the inputs that have none, until :meth:`shed`.
        """
        extra = np.where(np.isnan(load), self._integral, load - self._base(target))
        # The base is on the drive's turn, which the load need not be.
        for index, (_, turn) in self.limits.follows.items():
            if turn:
                extra[index] = wrap_angle(extra[index], turn)
        self._integral = self._reach @ extra
        self._carried = (extra - self._integral) * whole

    def shed(self) -> None:
        """Drop the load of the inputs that have no integral."""
        self._carried.fill(0.0)

    def clear_integral(self) -> None:
        """Empty the integral."""
        self._integral.fill(0.0)

    def feedback(self) -> Matrices:
        """Return the linear law from y to u. Its state is the low-pass filter of each output."""
        used = np.eye(len(self.target))[self.needs]
        left, sizes, right = np.linalg.svd(self._ki, full_matrices=False)
        sums = sizes > 1e-12 * sizes.max(initial=0.0)
        share, damping = self._smoothing, self._smoothing * self._kd
        return Matrices(
            A=(1 - share) * np.eye(len(used)),
            B=0 * damping.T,
            C=0 * used.T,
            K=damping,
            L=share * used,
            filter_gain=0 * used,
            innovation_gain=-(self._kp + damping) @ used,
            integral_gain=-(left * sizes)[:, sums],
            integral_rows=right[sums] @ used,
        )

    def _base(self, target: Array) -> Array:
        if not self._passes:
            return self.bias
        passed = self.limits.moved_to(target, self._applied)
        return self.bias + passed * self._follows.any(axis=1)

    def _moving(self) -> Array:
        """Return the terms in ṙ, which passes the same filter as ẏ."""
        speed = np.zeros(len(self.needs)) if self.speed is None else self.speed[self.needs]
        lead = 0.0 if self._lead is None else self._lead
        filtered = lead + self._smoothing * (speed * self._dt - lead)
        self._lead = filtered if math.hypot(*filtered.tolist()) > _NOTHING else None
        return self._kd @ filtered + self._speed_of @ speed

    def _pull(self) -> Array:
        return (self._kp + self._follows) @ self._error

    def _add_to_integral(self, command: Array) -> None:
        self._integral += self._reach @ command

    def _inverse_scale(self, config: Config) -> Array:
        """An output's scale is the step that swings a command end to end, or its envelope."""
        direct = np.abs(self._kp) + np.abs(self._ki) + self._smoothing * np.abs(self._kd)
        direct += self._follows
        swing = (direct / (self.limits.high - self.limits.low)[:, None]).max(axis=0)
        stated = (config.settings_of(signal.name) for signal in self._signals)
        widths = [math.inf if s.min is None or s.max is None else s.max - s.min for s in stated]
        inverse: Array = np.maximum(swing, 1 / np.array(widths))
        return inverse


def _passed(config: Config, key: str) -> Array:
    """Return a matrix with a 1 where an input commands an output. Pass-through has none."""
    matrix = np.zeros((len(config.inputs), len(config.outputs)))
    for index, output in config.commanded(key).items():
        matrix[index, output] = not config.baseline.passthrough
    return matrix


def _matrix(values: tuple[float, ...], rows: int, columns: int, name: str) -> Array:
    if not values:
        return np.zeros((rows, columns))
    if len(values) == rows * columns:
        return np.reshape(values, (rows, columns))
    if len(values) == rows == columns:
        return np.diag(values)
    raise SettingError(
        f"baseline.{name} has {len(values)} numbers, for {rows} inputs and {columns} outputs.",
        f"Give {rows * columns}: for each input in turn, its gain from every output.",
    )
