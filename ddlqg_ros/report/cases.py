"""The steps, the move and the pushes that laws are compared on, and the figures of each."""

from dataclasses import dataclass

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import DataError
from ddlqg_ros.law.parts.shaping import Shaping
from ddlqg_ros.runtime.activities.moves import briskest, tour
from ddlqg_ros.synthesis.predict.bench import Bench, Law, Plant, Run
from ddlqg_ros.synthesis.predict.safe_range import SafeRange
from ddlqg_ros.synthesis.predict.tasks import Task

SETTLED = 0.05  # of a step


@dataclass(frozen=True, eq=False)
class Stepped:
    """One law's answer to a step. Both figures are infinite if it was lost.

    Attributes:
        run: The signals.
        overshoot: In percent of the step.
        time: Seconds from the new setpoint until the output stays within :data:`SETTLED` of the
            step. Infinite if it has not when the run ends.
    """

    run: Run
    overshoot: float
    time: float


@dataclass(frozen=True, eq=False)
class Step:
    """A step of one output's setpoint from the operating point."""

    output: int
    size: float
    task: Task

    def measure(self, bench: Bench, law: Law, plant: Plant | None = None) -> Stepped:
        """Run a law."""
        band = bench.max_error.copy()
        band[self.output] = SETTLED / 4 * abs(self.size)
        run = bench.run(self.task, law, band, plant=plant)
        if run.is_lost:
            return Stepped(run, np.inf, np.inf)
        beyond = (
            run.outputs[:, self.output] - bench.gains.output_offset[self.output]
        ) / self.size - 1
        settling = _time_until(np.abs(beyond), SETTLED, bench)
        return Stepped(run, 100 * max(float(beyond.max()), 0.0), settling)


@dataclass(frozen=True, eq=False)
class Moved:
    """One law's answer to the move.

    Attributes:
        run: The signals.
        errors: Each tracked output less its reference, (ticks, tracked).
        rms: Of those while the reference moves, with what the log's noise adds on the model.
            Infinite if the law was lost.
    """

    run: Run
    errors: Array
    rms: Array


@dataclass(frozen=True, eq=False)
class Move:
    """A smooth trajectory of all tracked outputs at once, to both sides and back."""

    task: Task

    def measure(self, bench: Bench, law: Law, plant: Plant | None = None) -> Moved:
        """Run a law."""
        run = bench.run(self.task, law, np.full(len(bench.max_error), np.inf), plant=plant)
        wanted = self.task.reference[: len(run.outputs), 0]
        errors = run.outputs[: len(wanted), bench.tracked] - wanted
        noise = 0.0 if plant else bench.noise_error(law, len(errors))[bench.tracked]
        rms = np.hypot(np.sqrt(np.mean(errors**2, axis=0)), noise)
        return Moved(run, errors, np.where(run.is_lost, np.inf, rms))


@dataclass(frozen=True, eq=False)
class Pushed:
    """One law's answer to a push. Both figures are infinite if it was lost.

    Attributes:
        run: The signals.
        peaks: Each output's largest distance from the operating point.
        time: Seconds from the push's start until every output stays within ``max_error``.
    """

    run: Run
    peaks: Array
    time: float


@dataclass(frozen=True, eq=False)
class Push:
    """A load on one input at the operating point."""

    input: int
    size: float
    task: Task

    def measure(self, bench: Bench, law: Law, plant: Plant | None = None) -> Pushed:
        """Run a law."""
        run = bench.run(self.task, law, bench.max_error / 2, plant=plant)
        errors = np.abs(run.outputs - bench.gains.output_offset)
        if run.is_lost:
            return Pushed(run, np.full(errors.shape[1], np.inf), np.inf)
        recovery = _time_until((errors / bench.max_error).max(axis=1), 1.0, bench)
        return Pushed(run, errors.max(axis=0), recovery)


def steps_of(bench: Bench, safe: SafeRange) -> list[Step]:
    """Step each tracked output by a round figure, toward the farther of its safe setpoints.

    A step within ``max_error`` says little, and is left out unless all are.
    """
    steps = []
    for column, (output, ends) in enumerate(
        zip(bench.tracked, safe.setpoints.values(), strict=True)
    ):
        way = max(np.subtract(ends, bench.home[column]), key=abs)
        if size := _round(way):
            goal = bench.home + size * np.eye(len(bench.home))[column]
            steps.append(Step(output, size, Task(bench.gains, bench.home, goal)))
    return [step for step in steps if abs(step.size) >= bench.max_error[step.output]] or steps


def move_of(bench: Bench, safe: SafeRange) -> Move | None:
    """Return a tour of the safe setpoints, as brisk as an experiment's. None if there are none."""
    gains, home, ranges = bench.gains, bench.home, np.transpose([*safe.setpoints.values()])
    if not ranges.size or not np.ptp(ranges, axis=0).any():
        return None
    free = np.full(len(home), np.inf)
    shaping = gains.tracking.shaping if gains.tracking else Shaping(free, free)
    seconds = max(briskest(gains.dt), 3 * bench.response * gains.dt)
    path = tour(home, home, ranges, seconds, shaping, np.random.default_rng(0))
    positions, speeds, accelerations = path.sample(path.times)
    task = Task(gains, home, home, path=(path.times, positions, speeds, accelerations))
    try:
        return Move(task) if len(task.reference) > 1 else None
    except DataError:  # The operating point is outside the envelope.
        return None


def pushes_of(bench: Bench, safe: SafeRange) -> list[Push]:
    """Push each input with a round figure near its ``max_effort``, or its safe push if less."""
    gains, pushes = bench.gains, []
    for index, (weight, most) in enumerate(
        zip(np.diag(gains.input_weight), safe.push.values(), strict=True)
    ):
        if size := _round(min(weight**-0.5, most.size)):
            push = size * np.eye(len(gains.inputs))[index]
            pushes.append(Push(index, size, Task(gains, bench.home, bench.home, push=push)))
    return pushes


def _round(value: float) -> float:
    """Cut a number down to one significant digit."""
    if not value:
        return 0.0
    unit = 10.0 ** np.floor(np.log10(abs(value)) + 1e-9)
    return float(f"{np.trunc(value / unit * (1 + 1e-8)) * unit:.1g}")


def _time_until(errors: Array, band: float, bench: Bench) -> float:
    """Return the seconds after which errors stay within a band, if that is seen to last."""
    ticks = int(np.flatnonzero(errors > band).max(initial=-1)) + 1
    return ticks * bench.gains.dt if len(errors) - ticks >= bench.response // 2 else np.inf
