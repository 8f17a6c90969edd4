"""The true machines under the report's tasks, so that its predictions can be checked."""

import copy
from collections import deque
from dataclasses import dataclass

import numpy as np

from ddlqg_ros.settings.config import parse_config
from ddlqg_ros.synthesis.predict.safe_range import BACK, KINDS, tasks_of
from testbed.machines.scripts import gusts, smooth

NUDGE, PROBE_TICKS = 1e-6, 120
ROUGH_TICKS = 10_000


class TruePlant:
    """A machine with its delay and its sensors' steps and offsets, and maybe its noise and gusts.

    It is brought to a pose by its own baseline.
    """

    def __init__(self, machine, rough=False):
        self._machine = machine
        self._grid = np.where(machine.resolution > 0, machine.resolution, 2.0**-40)
        rng = machine.rng("predicted")
        self._gusts = rough * gusts(machine, rng, ROUGH_TICKS)
        self._errors = machine.bias + rough * machine.sensor_errors(rng, ROUGH_TICKS)

    def start(self, pose, lean):
        """Stand at a pose, with ``lean`` added to the outputs."""
        machine = copy.copy(self._machine)
        machine.lean, dt = lean, machine.dt
        self._step, self._tick = machine.plant(False), 0
        self._pending = deque([machine.rest_input.tolist()] * machine.delay)
        y = self._read(machine.home + lean)
        if lean.any():
            return y
        way = np.zeros(len(y))
        way[machine.tracked_columns] = pose - machine.home[machine.tracked_columns]
        share = np.minimum(
            np.arange(0, machine.move_time + machine.hold_time, dt) / machine.move_time, 1
        )
        reference = machine.home + np.outer(smooth(share), way)
        law = machine.baseline()
        for wanted, speed in zip(reference, np.gradient(reference, dt, axis=0), strict=True):
            y = self.step(np.clip(law(y, wanted, speed), machine.low, machine.high), 0.0, None)
        return y

    def step(self, command, push, planned):
        """Return the next outputs. The push passes the inputs' limits by."""
        self._pending.append((command + push).tolist())
        self._tick = (self._tick + 1) % ROUGH_TICKS
        return self._read(self._step(self._pending.popleft(), self._gusts[self._tick].tolist()))

    def _read(self, outputs):
        return np.rint((np.asarray(outputs) + self._errors[self._tick]) / self._grid) * self._grid


def baseline_config(machine):
    """Return a config whose PID matrices are the machine's baseline, linearised at home."""
    answers = []
    for nudge in NUDGE * np.eye(len(machine.outputs)):
        law, home = machine.baseline(), machine.home
        rest = law(home, home, 0 * home)
        answers.append(
            [(rest - law(home + nudge, home, 0 * home)) / NUDGE for _ in range(PROBE_TICKS)]
        )
    # A step of the error is answered by kp + ki dt (k + 1) + kd / dt · share (1 − share)ᵏ.
    answers, dt = np.transpose(answers, (1, 2, 0)), machine.dt
    ki = (answers[-1] - answers[-2]) / dt
    kp = answers[-1] - ki * dt * PROBE_TICKS
    first, second = (answers[k] - kp - ki * dt * (k + 1) for k in (0, 1))
    is_derivative = np.abs(first).max() > 1e-3 * np.abs(kp).max() > 0
    share = min(1 - np.sum(first * second) / np.sum(first**2), 1.0) if is_derivative else 1.0
    values = {"inputs": list(machine.inputs), "outputs": list(machine.outputs)}
    values["baseline.derivative_filter"] = float(dt / share - dt)
    for key, gain in (("kp", kp), ("ki", ki), ("kd", first * dt / share * is_derivative)):
        values[f"baseline.{key}"] = (
            np.where(np.abs(gain) > 1e-5 * np.abs(kp).max(), gain, 0.0).ravel().tolist()
        )
    for name, low, high in zip(machine.inputs, machine.low, machine.high, strict=True):
        values |= {f"signals.{name}.min": float(low), f"signals.{name}.max": float(high)}
    if servo := getattr(machine, "servo", None):
        key = {"position": "follows", "velocity": "speed_of"}[servo]
        values |= {
            f"signals.{u}.{key}": y for u, y in zip(machine.inputs, machine.tracked, strict=True)
        }
    return parse_config(values)


def taken(machine, bench, kind, index, size):
    """Return the runs both ways, or None if the machine falls in one or does not come back."""
    runs = []
    for task in tasks_of(bench, kind, index, size):
        ends = np.tile(machine.home, (2, 1))
        ends[:, machine.tracked_columns] = np.sort([task.pose, task.goal], axis=0)
        bounds, plant = ends + np.outer([-1, 1], machine.fall), TruePlant(machine)
        band = machine.max_error
        runs.append(bench.run(task, bench.law, band, share=BACK, bounds=bounds, plant=plant))
        if not runs[-1].is_back:
            return None
    return runs


@dataclass(frozen=True)
class Checked:
    """One figure of a safe range, against the truth.

    Attributes:
        kind: Step, push or start.
        signal: Its name.
        is_overstated: Whether the machine fails at that size, or at half of it.
        is_short: Whether it takes twice the size, which is less than the range that was explored.
            For a push or a lean that is the signal's recorded range.
    """

    kind: str
    signal: str
    is_overstated: bool
    is_short: bool


def checked_range(machine, bench, safe, explored):
    """Check each figure of a safe range. ``explored`` has the width of each setpoint's moves."""
    for kind in KINDS:
        logged = bench.basis.logged.inputs if kind == "push" else bench.basis.logged.outputs
        for name, reach in getattr(safe, kind).items():
            index = logged.names.index(name)
            recorded = np.ptp(logged.values[:, index])
            runs = taken(machine, bench, kind, index, reach.size)
            holds = runs and taken(machine, bench, kind, index, reach.size / 2)
            is_short = reach.size < 0.999 * min(explored.get(name, np.inf), recorded) and bool(
                holds and taken(machine, bench, kind, index, 2 * reach.size)
            )
            yield Checked(kind, name, bool(reach.size) and not holds, is_short)
