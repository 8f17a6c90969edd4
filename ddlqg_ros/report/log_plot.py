"""A log's signals as they were recorded, with their gaps, wraps and saturation."""

import io
from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ddlqg_ros.errors import SettingError
from ddlqg_ros.files import write_atomically
from ddlqg_ros.logs.align.series import Series
from ddlqg_ros.logs.source import NANOSECONDS
from ddlqg_ros.logs.wraps import find_wrap, sawtooth, wrap_rows
from ddlqg_ros.report.drawing import BLUE, GREY, ORANGE, literal
from ddlqg_ros.synthesis.data.quality import dwelling_limits

KINDS = ("png", "svg", "pdf")
_RED, _PURPLE = "#c62828", "#7b1fa2"
# A longer signal is drawn as the least and the greatest value of each of so many stretches.
_STRETCHES, _MOST_MARKS = 3000, 500


def kind_of(path: Path) -> str:
    """Return the picture format that a file's name asks for."""
    if (kind := path.suffix.lower().lstrip(".")) not in KINDS:
        raise SettingError(f"--plot cannot write {path}.", "End its name in .png, .svg or .pdf.")
    return kind


def write_log_plot(
    path: Path, series: Mapping[str, Series], inputs: Collection[str], periods: Mapping[str, float]
) -> None:
    """Draw a panel for each signal. ``periods`` has those that are stated."""
    figure = Figure(figsize=(11, 1 + 1.35 * len(series)), layout="constrained")
    axes = figure.subplots(len(series), sharex=True, squeeze=False)[:, 0]
    for panel, (name, each) in zip(axes, series.items(), strict=True):
        _draw(panel, each, name in inputs, periods.get(name))
        panel.set_title(literal(name), loc="left", fontsize=9, pad=3)
        panel.margins(x=0.005)
        panel.grid(alpha=0.25)
        if panel.get_legend_handles_labels()[0]:
            panel.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8, frameon=False)
    axes[-1].set_xlabel("seconds from the first sample")
    image = io.BytesIO()
    figure.savefig(image, format=kind_of(path), dpi=100)
    write_atomically(path, image.getvalue())


def _draw(panel: Axes, series: Series, is_input: bool, period: float | None) -> None:
    seconds, values = series.times / NANOSECONDS, series.values
    gaps = np.flatnonzero(series.gaps_after(0.0)[:-1] & (series.rhythm.regular or not is_input))
    size = -(-len(values) // _STRETCHES)
    blocks = np.pad(values, (0, -len(values) % size), mode="edge").reshape(-1, size)
    extremes = size * np.arange(len(blocks)) + [blocks.argmin(axis=1), blocks.argmax(axis=1)]
    rows = np.unique(
        [0, len(values) - 1, *np.minimum(extremes, len(values) - 1).flat, *gaps, *gaps + 1]
    )
    cuts = np.searchsorted(rows, gaps, "right")
    line = (np.insert(each[rows], cuts, np.nan) for each in (seconds, values))
    panel.plot(*line, color=ORANGE if is_input else BLUE, linewidth=0.8, drawstyle="steps-post")

    if len(gaps):
        spans = [(seconds[row], seconds[row + 1] - seconds[row]) for row in gaps[:_MOST_MARKS]]
        label, across = f"gaps: {len(gaps)}", panel.get_xaxis_transform()
        panel.broken_barh(spans, (0, 1), label=label, color=GREY, alpha=0.35, transform=across)
    if period is None and not is_input and len(values) > 2:
        period = find_wrap(values, gaps=gaps.tolist()) or sawtooth(values, gaps.tolist())
    if period and len(wraps := wrap_rows(values, period)):
        label = f"wraps at {period:.5g}: {len(wraps)}"
        shown = wraps[:: 1 + len(wraps) // _MOST_MARKS]
        panel.plot(seconds[shown], values[shown], "v", color=_PURPLE, markersize=4, label=label)
    if len(held := np.flatnonzero(np.isin(values, dwelling_limits(values)))):
        label, shown = (
            f"saturated: {len(held) / len(values):.0%}",
            held[:: 1 + len(held) // _STRETCHES],
        )
        panel.plot(seconds[shown], values[shown], ".", color=_RED, markersize=3, label=label)
