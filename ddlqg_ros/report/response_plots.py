"""The plots of a comparison. Each law keeps its colour in all of them."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ddlqg_ros.arrays import Array
from ddlqg_ros.report.comparison import Comparison
from ddlqg_ros.report.drawing import BLUE, GREY, ORANGE, WIDTH, legend, panels, trace
from ddlqg_ros.report.words import figure as number

_BESIDE_TABLE = 0.48 * WIDTH


def headline_plot(comparison: Comparison) -> Figure:
    """Draw the first step, and below it the input that works hardest in it; or else a push."""
    if not comparison.steps:
        return push_plot(comparison, [0], _BESIDE_TABLE)
    inputs = [side.steps[0].run.inputs for side in comparison.sides]
    efforts = np.ptp(inputs[0], axis=0) * np.sqrt(np.diag(comparison.bench.gains.input_weight))
    hardest = int(np.argmax(efforts))
    titles = [_step_title(comparison, 0), comparison.inputs[hardest]]
    figure, (above, below) = panels(titles, "time (s)", _BESIDE_TABLE)
    figure.set_figheight(3.1)
    figure.subplots_adjust(top=0.87, bottom=0.13, hspace=0.5)
    _draw_step(above, comparison, 0)
    _draw(below, comparison, [each[:, hardest] for each in inputs])
    below.set_xlim(above.get_xlim())
    legend(figure)
    return figure


def step_plot(comparison: Comparison) -> Figure:
    """Draw each output in its own step."""
    indices = range(len(comparison.steps))
    figure, axes = panels([_step_title(comparison, index) for index in indices], "time (s)")
    for index, panel in enumerate(axes):
        _draw_step(panel, comparison, index)
    legend(figure)
    return figure


def move_plot(comparison: Comparison) -> Figure:
    """Draw each tracked output's error, and then the other outputs and the inputs."""
    moves, tracked = [side.move for side in comparison.sides if side.move], comparison.bench.tracked
    shown = [
        (f"error of {name}", [move.errors[:, tracked.index(index)] for move in moves])
        if index in tracked
        else (name, [move.run.outputs[: len(move.errors), index] for move in moves])
        for index, name in enumerate(comparison.outputs)
    ]
    shown += [
        (name, [move.run.inputs[: len(move.errors), index] for move in moves])
        for index, name in enumerate(comparison.inputs)
    ]
    figure, axes = panels([title for title, _ in shown], "time (s)")
    for panel, (_, signals) in zip(axes, shown, strict=True):
        _draw(panel, comparison, signals)
    legend(figure)
    return figure


def push_plot(comparison: Comparison, indices: Sequence[int], width: float = WIDTH) -> Figure:
    """Draw for each of some pushes the error of the output that it moves most."""
    outputs, rest = (
        [comparison.most_pushed(i) for i in indices],
        comparison.bench.gains.output_offset,
    )
    titles = [
        f"error of {comparison.outputs[output]}, pushed on "
        f"{comparison.inputs[comparison.pushes[index].input]}"
        for index, output in zip(indices, outputs, strict=True)
    ]
    figure, axes = panels(titles, "time (s)", width)
    for panel, index, output in zip(axes, indices, outputs, strict=True):
        runs = (side.pushes[index].run for side in comparison.sides)
        _draw(panel, comparison, [run.outputs[:, output] - rest[output] for run in runs])
    legend(figure)
    return figure


def _step_title(comparison: Comparison, index: int) -> str:
    step = comparison.steps[index]
    return f"{comparison.outputs[step.output]}: a step of {number(step.size)}"


def _draw_step(panel: Axes, comparison: Comparison, index: int) -> None:
    step, bench = comparison.steps[index], comparison.bench
    found = [side.steps[index] for side in comparison.sides]
    _draw(panel, comparison, [each.run.outputs[:, step.output] for each in found])
    reference = step.task.reference[:, 0, bench.tracked.index(step.output)]
    ticks = max(len(each.run.outputs) for each in found)
    reference = np.pad(reference, (0, max(ticks - len(reference), 0)), "edge")
    trace(panel, bench.gains.dt, reference, color=GREY, linestyle=":", label="Reference")


def _draw(panel: Axes, comparison: Comparison, signals: Sequence[Array]) -> None:
    for side, values, colour in zip(comparison.sides, signals, (BLUE, ORANGE), strict=False):
        trace(panel, comparison.bench.gains.dt, values, color=colour, label=side.name)
    panel.lines[0].set_zorder(3)
