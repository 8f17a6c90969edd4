"""What the plots share. Each is a figure of its own, so none touches pyplot's global state."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ddlqg_ros.arrays import Array

BLUE, ORANGE, GREY = "#1f6fb2", "#c8641b", "#555555"
MOST_POINTS = 1500
WIDTH = 10.8  # inches
_ROW, _LEGEND = 1.75, 0.25


def panels(
    titles: Sequence[str], across: str | None, width: float = WIDTH
) -> tuple[Figure, list[Axes]]:
    """Return a grid with a panel for each title. With no ``across``, each has room for its own."""
    count = len(titles)
    columns = 1 if width < WIDTH else count if count < 4 else 2 if count == 4 else 3
    rows = -(-count // columns)
    height = (_ROW + 0.25 * (across is None)) * rows + 0.55 + _LEGEND
    figure = Figure(figsize=(width if count > 1 else min(width, 0.6 * WIDTH), height))
    left = 0.65 / figure.get_figwidth()
    edges = {"top": 1 - (0.25 + _LEGEND) / height, "bottom": 0.45 / height, "left": left}
    figure.subplots_adjust(hspace=0.4 if across else 0.55, wspace=0.22, right=0.985, **edges)
    axes = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    for panel, title in zip(axes, titles, strict=True):
        panel.set_title(literal(title), loc="left", fontsize=9, y=1.0)
        panel.tick_params(labelsize=8)
        panel.locator_params(nbins=5)
        panel.yaxis.get_offset_text().set(fontsize=8, horizontalalignment="right")
        panel.grid(alpha=0.25)
    for panel in axes[-columns:] if across else ():
        panel.set_xlabel(across or "", fontsize=8)
    return figure, axes


def legend(figure: Figure) -> None:
    """Name the first panel's lines, above all panels."""
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="upper right", fontsize=8, ncol=len(labels), frameon=False)


def trace(panel: Axes, dt: float, values: Array, **style: str) -> None:
    """Draw a signal. A long one is drawn by its extremes, so that no spike is lost."""
    time = dt * np.arange(len(values))
    if len(values) > 2 * MOST_POINTS:
        starts = np.linspace(0, len(values), MOST_POINTS, endpoint=False).astype(int)
        extremes = [np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)]
        time, values = np.repeat(time[starts], 2), np.column_stack(extremes).ravel()
    panel.plot(time, values, linewidth=1.0)[0].set(**style)


def literal(text: str) -> str:
    """Keep matplotlib from reading a user's name as mathematics."""
    return "".join(c for c in text if c.isprintable()).replace("$", r"\$")
