"""The gains beside the baseline, both simulated on the model."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import SettingError
from ddlqg_ros.report.cases import Move, Moved, Pushed, Stepped, move_of, pushes_of, steps_of
from ddlqg_ros.report.rival import Rival
from ddlqg_ros.report.words import at_most, figure
from ddlqg_ros.settings.config import Config
from ddlqg_ros.synthesis.design import Design, bench_of
from ddlqg_ros.synthesis.judge.margins import Margins
from ddlqg_ros.synthesis.predict.bench import Law
from ddlqg_ros.synthesis.predict.safe_range import SafeRange

# One figure is better than another if it differs by this factor.
_CLEARLY = 1.1


@dataclass(frozen=True, eq=False)
class Side:
    """What one law did in each case. ``margins`` is empty if it is unstable on the model."""

    name: str
    steps: list[Stepped]
    move: Moved | None
    pushes: list[Pushed]
    margins: list[Margins]


@dataclass(frozen=True)
class Row:
    """One figure of each law, as text. ``best`` is the side that is clearly better, if one is."""

    label: str
    cells: list[str]
    best: int | None = None


class Comparison:
    """Runs every case under the gains and, if the config has one, under the baseline.

    Attributes:
        sides: The gains first.
        no_baseline: Why there is no second side; empty if there is one.
    """

    def __init__(self, design: Design, safe: SafeRange, config: Config | None) -> None:
        self.bench = bench = bench_of(design)
        self.steps, self.pushes = steps_of(bench, safe), pushes_of(bench, safe)
        self.move: Move | None = move_of(bench, safe)
        self.inputs = [signal.name for signal in design.gains.inputs]
        self.outputs = [signal.name for signal in design.gains.outputs]
        # An output that is not regulated counts for next to nothing.
        self._scale = np.minimum(bench.max_error, 1e9 * (np.ptp(bench.recorded, axis=0) + 1e-9))
        self.sides = [self._side("New gains", bench.law, design.evidence.margins)]
        self.no_baseline = ""
        try:
            rival = Rival(bench, config or Config())
        except SettingError as error:
            self.no_baseline = f"{error.cause} {error.remedy}"
        else:
            self.sides.append(self._side("Baseline", rival, rival.margins()))

    def headline(self) -> Iterator[Row]:
        """Yield the worst of each figure. The push is the one that the gains take worst."""
        sides, worst = self.sides, ", worst" * (len(self.steps) > 1)
        if self.steps:
            on = "" if worst else f" on a step of {figure(self.steps[0].size)}"
            overshoots = [max(each.overshoot for each in side.steps) for side in sides]
            yield _overshoot(f"Overshoot{on}{worst}", overshoots)
            slowest = [max(side.steps, key=lambda each: each.time) for side in sides]
            yield self._time(f"Settling time{worst}", slowest)
        if self.move:
            errors = np.zeros((len(sides), len(self.outputs)))
            errors[:, self.bench.tracked] = [side.move.rms for side in sides if side.move]
            yield self._largest("RMS error on a move", errors)
        if self.pushes:
            index = int(np.argmax([(p.peaks / self._scale).max() for p in sides[0].pushes]))
            yield self._peak(index)
            last = [max(side.pushes, key=lambda each: each.time) for side in sides]
            yield self._time("Recovery from a push" + ", worst" * (len(self.pushes) > 1), last)
        yield from _margins([side.margins for side in sides], ", worst" * (len(self.inputs) > 1))

    def of_steps(self) -> Iterator[Row]:
        """Yield the figures of each step."""
        for index, step in enumerate(self.steps):
            name, found = self.outputs[step.output], [side.steps[index] for side in self.sides]
            label = f"{name} by {figure(step.size)}"
            yield _overshoot(f"{label}: overshoot", [each.overshoot for each in found])
            yield self._time(f"{label}: settling time", found)

    def of_move(self) -> Iterator[Row]:
        """Yield each tracked output's error."""
        for column, output in enumerate(self.bench.tracked):
            errors = [side.move.rms[column] for side in self.sides if side.move]
            yield Row(f"RMS error of {self.outputs[output]}", [*map(_size, errors)], _least(errors))

    def of_pushes(self) -> Iterator[Row]:
        """Yield the figures of each push."""
        for index, push in enumerate(self.pushes):
            yield self._peak(index)
            found = [side.pushes[index] for side in self.sides]
            yield self._time(f"Recovery from the push on {self.inputs[push.input]}", found)

    def most_pushed(self, index: int) -> int:
        """Return the output that a push moves most under the gains, for its ``max_error``."""
        outputs = self.sides[0].pushes[index].run.outputs - self.bench.gains.output_offset
        return int(np.argmax(np.abs(outputs).max(axis=0) / self._scale))

    @property
    def is_baseline_better(self) -> bool:
        """Whether the baseline has the smaller error both on the move and after the pushes."""
        scale = self._scale
        errors = [
            [np.linalg.norm([each.peaks / scale for each in side.pushes])]
            + ([np.linalg.norm(side.move.rms / scale[self.bench.tracked])] if side.move else [])
            for side in self.sides
        ]
        return len(errors) > 1 and bool(np.greater(errors[0], _CLEARLY * np.array(errors[1])).all())

    def _side(self, name: str, law: Law, margins: list[Margins]) -> Side:
        steps = [step.measure(self.bench, law) for step in self.steps]
        pushes = [push.measure(self.bench, law) for push in self.pushes]
        move = self.move.measure(self.bench, law) if self.move else None
        return Side(name, steps, move, pushes, margins)

    def _time(self, label: str, found: Sequence[Stepped | Pushed]) -> Row:
        def cell(each: Stepped | Pushed) -> str:
            if each.run.is_lost:
                return "runs away"
            if np.isinf(each.time):
                ticks = len(each.run.outputs) - self.bench.response // 2
                return f"over {at_most(ticks * self.bench.gains.dt)} s"
            return figure(_rough(each.time), " s") if each.time else "stays within"

        return Row(label, [*map(cell, found)], _least([each.time for each in found]))

    def _peak(self, index: int) -> Row:
        push = self.pushes[index]
        on = f" on {self.inputs[push.input]}" * (len(self.inputs) > 1)
        peaks = np.array([side.pushes[index].peaks for side in self.sides])
        return self._largest(f"Peak error, pushed by {figure(push.size)}{on}", peaks)

    def _largest(self, label: str, errors: Array) -> Row:
        """Return each law's error in the output where that is largest for its ``max_error``."""
        shares = errors / self._scale
        cells = [
            _size(row[i]) + f" in {self.outputs[i]}" * bool(len(row) > 1 and np.isfinite(row[i]))
            for row, i in zip(errors, shares.argmax(axis=1), strict=True)
        ]
        return Row(label, cells, _least(shares.max(axis=1).tolist()))


def _least(values: list[float], floor: float = 0.0) -> int | None:
    """Return which of two values is clearly less. Below the floor they are alike."""
    if len(values) < 2 or not max(values) > _CLEARLY * max(min(values), floor):
        return None
    return int(np.argmin(values))


def _overshoot(label: str, values: list[float]) -> Row:
    cells = [f"{value:.0f}%" if np.isfinite(value) else "runs away" for value in values]
    return Row(label, cells, _least(values, floor=2.0))


def _size(error: float) -> str:
    return figure(_rough(error)) if np.isfinite(error) else "runs away"


def _rough(value: float) -> float:
    return float(f"{value:.2g}")


def _margins(sides: list[list[Margins]], worst: str) -> Iterator[Row]:
    gains = [
        f"{figure(round(max(m.gain_low for m in side), 2), '×')} to "
        f"{figure(_rough(min(m.gain_high for m in side)), '×')}"
        if side
        else "unstable on the model"
        for side in sides
    ]
    yield Row(f"Gain margin{worst}", gains)
    for key, unit in (("phase", "°"), ("delay", " s")):
        least = [min((getattr(m, key) for m in side), default=0.0) for side in sides]
        loser = _least(least)
        cells = [figure(_rough(value), unit) if value else "none" for value in least]
        yield Row(f"{key.capitalize()} margin{worst}", cells, None if loser is None else 1 - loser)
