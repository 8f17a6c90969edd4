"""Trials on the nonlinear machines, and what the gains really do there."""

import copy
from collections import deque
from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import find_peaks

from ddlqg_ros.runtime.wire.status import Status
from testbed.machines import scripts
from testbed.machines.judging import EFFORT_SHARE
from testbed.runtime.machines import each, machine_rig

# The share of a machine's span that is explored.
REACH = 0.5
# A signal oscillates if it swings to and fro so often within the time of one move.
SWINGS = 4


def pid_keys(machine):
    """Return the config's PID that answers small errors at home as the machine's baseline does."""
    if getattr(machine, "servo", None) == "position":
        return each(machine.inputs, "follows", machine.tracked)
    size, ticks, still = 1e-6, np.arange(1, 201), 0 * machine.home
    answers = []
    for step in size * np.eye(len(still)):
        law = machine.baseline()
        rest = law(machine.home, machine.home, still)
        answers.append([rest - law(machine.home + step, machine.home, still) for _ in ticks])
    answers = np.transpose(answers, (1, 2, 0)) / size
    rise = answers[-1] - answers[-2]
    kp = answers[-1] - ticks[-1] * rise
    kick = answers - kp - ticks[:, None, None] * rise
    gains = {"kp": kp, "ki": rise / machine.dt, "kd": kick.sum(0) * machine.dt}
    keys = {f"baseline.{key}": gain.round(5).ravel().tolist() for key, gain in gains.items()}
    fading = np.abs(kick[1]).max() / max(np.abs(kick[0]).max(), 1e-3)
    keys["baseline.derivative_filter"] = round(machine.dt * fading / (1 - fading), 5)
    if getattr(machine, "servo", None):
        keys |= each(machine.inputs, "speed_of", machine.tracked)
    return keys | each(machine.inputs, "safe", machine.rest_input.tolist())


def trial_rig(machine, moving=True, strength=1.0, amplitude=1.0, changes=None):
    """Return a machine that has settled in its gusts under its PID, times ``strength``.

    ``amplitude`` is in the machine's unit, and is capped at what it survives.
    """
    values = pid_keys(machine)
    for key in values.keys() & {"baseline.kp", "baseline.ki", "baseline.kd"}:
        values[key] = [strength * gain for gain in values[key]]
    values |= each(machine.outputs, "setpoint", machine.home.tolist())
    values |= each(
        machine.inputs, "amplitude", (min(amplitude, machine.most) * machine.unit).tolist()
    )
    homes = machine.home[machine.tracked_columns]
    for name, home, way in zip(machine.tracked, homes, REACH * machine.span, strict=True):
        if moving and way:
            values[f"signals.{name}.explore"] = [float(home - way), float(home + way)]
    rig = machine_rig(machine, values | (changes or {}))
    rig.plant = Gusty(machine)
    rig.start().run(1.0)
    return rig


class Gusty:
    """A machine as a rig's plant, with its delay, its random loads and its sensors' faults.

    Attributes:
        path: The true outputs so far.
    """

    def __init__(self, machine):
        self.path, self._machine, self._rng = [machine.home], machine, machine.rng("rig")
        self._step, self._drawn = machine.plant(False), deque()
        self._pending = deque([machine.rest_input.tolist()] * machine.delay)
        self._grid = np.where(machine.resolution > 0, machine.resolution, 2.0**-40)

    def measure(self):
        """Return what the sensors read."""
        if not self._drawn:
            errors = self._machine.bias + self._machine.sensor_errors(self._rng, 5000)
            loads = scripts.gusts(self._machine, self._rng, 5000).tolist()
            self._drawn.extend(zip(errors, loads, strict=True))
        errors, self._loads = self._drawn.popleft()
        return np.rint((self.path[-1] + errors) / self._grid) * self._grid

    def step(self, command):
        """Send a command, and run one period."""
        self._pending.append(command.tolist())
        self.path.append(np.atleast_1d(self._step(self._pending.popleft(), self._loads)))


def geared(machine, most):
    """Return the machine with drives that grow up to ``most`` times as strong away from home.

    That is what a linkage does, or an arm that folds.
    """
    changed, columns = copy.copy(machine), machine.tracked_columns

    def plant(loaded):
        step, now = machine.plant(loaded), [machine.home]

        def geared_step(u, loads):
            away = abs(now[0][columns[0]] - machine.home[columns[0]]) / (REACH * machine.span[0])
            factor = 1 + (most - 1) * min(1.5 * away, 1.0) ** 2
            felt = machine.rest_input + factor * (u - machine.rest_input)
            now[0] = np.atleast_1d(step(felt.tolist(), loads))
            return now[0]

        return geared_step

    changed.plant = plant
    return changed


def later(machine, ticks):
    """Return the machine with more delay."""
    changed = copy.copy(machine)
    changed.delay += ticks
    return changed


@dataclass(frozen=True)
class Truth:
    """What gains do on a machine, with no trial, node or guard.

    Attributes:
        is_quiet: Whether nothing oscillates at home, in the usual noise and gusts.
        oscillates: Whether something does in moves through the explored range.
        cost: In those moves, over the baseline's.
    """

    is_quiet: bool
    oscillates: bool
    cost: float


def truth(machine, gains):
    """Run gains through ``Controller`` at rest and in moves that no trial makes."""
    rng, seconds = machine.rng("truth"), 4 * machine.move_time
    still, moves = (scripts.wandering(machine, rng, seconds, reach) for reach in (0.0, REACH))
    widest = np.maximum(np.abs(moves.offset).max(axis=0), 1e-9)
    moves = replace(moves, offset=moves.offset * REACH * machine.span / widest)
    resting, moving = (machine.run(machine.learned(gains, s), s, rng) for s in (still, moves))
    usual = machine.run(machine.baseline(), moves, rng)
    ours, theirs = (
        np.mean((run.error / machine.max_error) ** 2, axis=0).sum()
        + np.sum(run.u.var(axis=0) / machine.max_effort**2)
        for run in (moving, usual)
    )
    is_quiet = not (resting.fell or _swings(machine, resting))
    return Truth(is_quiet, _swings(machine, moving), np.inf if moving.fell else ours / theirs)


def _swings(machine, run):
    """Tell whether an error swings by ``max_error``, or a command by half of ``max_effort``."""
    sizes = np.concatenate([machine.max_error, EFFORT_SHARE * machine.max_effort])
    for signal, size in zip(np.hstack([run.error, run.u]).T, sizes, strict=True):
        peaks = find_peaks(signal, prominence=2 * size)[0] * machine.dt
        if (peaks[SWINGS:] - peaks[:-SWINGS] <= machine.move_time).any():
            return True
    return False


@dataclass(frozen=True)
class Tried:
    """How a trial ended.

    Attributes:
        status: The controller's, at the end.
        seconds: For how long the new gains drove.
        peak: Their largest true error of a tracked output, over the baseline's in its turn.
        fell: Whether the machine fell, then or in the three seconds after.
    """

    status: Status
    seconds: float
    peak: float
    fell: bool

    @property
    def is_kept(self):
        """Whether the new gains are active."""
        return self.status.trial_state == "kept"


def tried(machine, gains, **options):
    """Try gains, whatever their verdict. The options are those of :func:`trial_rig`."""
    rig = trial_rig(machine, **options)
    supervisor, errors, sides = rig.supervisor, [], []
    supervisor.propose(replace(gains, verdict="uncertified", digest=""))
    supervisor.begin_trial()
    while supervisor.activities.trial:
        sides.append(supervisor.switcher.on_trial)
        rig.tick()
        errors.append(rig.plant.path[-2] - supervisor.switcher.baseline.target)
    status, sides = supervisor.status(), np.array(sides)
    sizes = np.abs(errors / machine.max_error)[:, machine.tracked_columns].max(axis=1)
    for _ in range(round(3.0 / machine.dt)):
        rig.tick()
        errors.append(rig.plant.path[-2] - supervisor.switcher.baseline.target)
    supervisor.close()
    fell = not (np.abs(errors) < machine.fall).all() or rig.loop.fault is not None
    peak = sizes[sides].max(initial=0.0) / max(sizes[~sides].max(), 1e-9)
    return Tried(status, sides.sum() * machine.dt, peak, fell)
