"""The demo's picture: each controller under the same disturbances, and what each one cost."""

import io
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ddlqg_ros.files import write_atomically
from ddlqg_ros.settings.config import Config
from ddlqg_ros.simulation.yardstick import Followed, Run

_STYLES = {
    "baseline": ("#e08a2e", "-", 1.2),
    "learned": ("#1f6fb4", "-", 1.6),
    "true model": ("#333333", ":", 1.0),
}
_MOST_TICKS = 500
_MOST_SECONDS = 10.0


def write_demo_plot(
    path: Path,
    config: Config,
    runs: Mapping[str, Run],
    costs: Mapping[str, float],
    verdict: str,
    first: int,
) -> None:
    """Draw up to two of the weighted signals and the first input, from the tick ``first`` on."""
    assert config.rate is not None
    kind, names = ("state", config.states) if config.states else ("output", config.outputs)
    traces = [(name, kind, column) for column, name in enumerate(names[:2])]
    traces.append((config.inputs[0], "input", 0))
    count = min(_MOST_TICKS, round(_MOST_SECONDS * config.rate))
    figure = Figure(figsize=(9, 4), layout="constrained")
    grid = figure.add_gridspec(len(traces), 2, width_ratios=[3, 1])
    for row, (name, kind, column) in enumerate(traces):
        axes = figure.add_subplot(grid[row, 0])
        for label, run in runs.items():
            colour, dashes, width = _STYLES[label]
            values = getattr(run, kind)[first : first + count, column]
            seconds = np.arange(len(values)) / config.rate
            axes.plot(seconds, values, dashes, color=colour, linewidth=width)
        axes.set_ylabel(name)
        axes.margins(x=0)
        axes.tick_params(labelbottom=row == len(traces) - 1)
    axes.set_xlabel("seconds, under the same disturbances")
    figure.align_ylabels()
    _draw_bars(figure.add_subplot(grid[:, 1]), costs, "mean cost (lower is better)")
    _finish(figure, path, config, verdict)


def write_move_plot(
    path: Path, config: Config, moves: Mapping[str, Followed], verdict: str
) -> None:
    """Draw a move, and every joint's error in it under each controller."""
    assert config.rate is not None
    first = moves["baseline"]
    figure = Figure(figsize=(9, 4.5), layout="constrained")
    grid = figure.add_gridspec(1 + len(moves), 2, width_ratios=[3, 1])
    seconds, axes = np.arange(len(first.error)) / config.rate, figure.add_subplot(grid[0, 0])
    axes.plot(seconds, first.reference, color=_STYLES["true model"][0], linewidth=0.8)
    axes.set_ylabel("a new move\nrad")
    most = 1100 * max(np.abs(move.error).max() for move in moves.values())
    for row, (label, move) in enumerate(moves.items(), 1):
        axes.tick_params(labelbottom=False)
        axes = figure.add_subplot(grid[row, 0], sharex=axes, ylim=(-most, most))
        axes.plot(seconds, 1000 * move.error, color=_STYLES[label][0], linewidth=0.8)
        axes.set_ylabel(f"{label}\nerror, mrad")
    axes.set(xlabel=f"seconds, with a line for each of {first.error.shape[1]} joints")
    axes.set_xlim(0, seconds[-1])
    figure.align_ylabels()
    errors = {label: 1000 * move.rms for label, move in moves.items()}
    _draw_bars(figure.add_subplot(grid[:, 1]), errors, "RMS error, mrad")
    _finish(figure, path, config, verdict)


def _finish(figure: Figure, path: Path, config: Config, verdict: str) -> None:
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    plant, duration = config.simulator.plant, config.experiment.duration
    figure.suptitle(f"{plant}: learned from {duration:g} s of data, {verdict}")
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=100)
    write_atomically(path, image.getvalue())


def _draw_bars(axes: Axes, costs: Mapping[str, float], title: str) -> None:
    colours = [_STYLES[label][0] for label in costs]
    labels = [label.replace(" ", "\n") for label in costs]
    axes.bar_label(axes.bar(labels, list(costs.values()), color=colours), fmt="%.3g")
    axes.set_ylabel(title)
    axes.set_yticks([])
