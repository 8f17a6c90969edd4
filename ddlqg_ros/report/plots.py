"""The plots of the log and the model."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from ddlqg_ros.report.drawing import BLUE, GREY, MOST_POINTS, ORANGE, legend, literal, panels, trace
from ddlqg_ros.report.load_curves import Curve
from ddlqg_ros.synthesis.design import Design
from ddlqg_ros.synthesis.linear import input_sensitivity


def data_plot(design: Design) -> Figure:
    """Draw every recorded input, output and state."""
    log = design.logged
    signals = [*log.inputs, *log.outputs, *log.states]
    figure, axes = panels([name for name, _ in signals], "time (s)")
    for index, (panel, (_, values)) in enumerate(zip(axes, signals, strict=True)):
        trace(panel, log.dt, values, color=ORANGE if index < len(log.inputs) else BLUE)
    return figure


def prediction_plot(design: Design) -> Figure:
    """Draw the held-out samples beside their prediction."""
    samples, validation = design.identified.samples, design.evidence.validation
    figure, axes = panels(samples.outputs.names, "time into the held-out part (s)")
    for index, panel in enumerate(axes):
        for values, colour, label in (
            (validation.measured, BLUE, "measured"),
            (validation.predicted, ORANGE, "predicted"),
        ):
            trace(panel, samples.dt, values[:MOST_POINTS, index], color=colour, label=label)
    legend(figure)
    return figure


def load_plot(curves: Sequence[Curve]) -> Figure:
    """Draw each learned curve over the samples that it came from."""
    figure, axes = panels([curve.input for curve in curves], None)
    for panel, curve in zip(axes, curves, strict=True):
        dots = curve.dots[:, :: -(-curve.dots.shape[1] // MOST_POINTS) or 1]
        panel.plot(*dots, ".", color=GREY, markersize=2, alpha=0.4, label="log")
        panel.plot(*curve.line, color=BLUE, label="learned")
        panel.set_xlabel(literal(curve.against), fontsize=8)
    legend(figure)
    return figure


def loop_plot(design: Design) -> Figure:
    """Draw the loop's gain and the sensitivity at each input."""
    samples = design.identified.samples
    figure, axes = panels(samples.inputs.names, "frequency (Hz)")
    plant = samples.unscaled(design.identified.model)
    angles, sensitivity = input_sensitivity(plant, design.gains, 300)
    frequency = angles[1:] / (2 * np.pi * samples.dt)
    for panel, S in zip(axes, sensitivity[1:].T, strict=True):
        panel.loglog(frequency, np.abs(1 / S - 1) + 1e-9, color=BLUE, label="loop gain")
        panel.loglog(frequency, np.abs(S), color=ORANGE, label="sensitivity")
        panel.axhline(1.0, color=GREY, linewidth=0.6)
        panel.set_ylim(0.01, 100)
        panel.minorticks_off()
        for axis in (panel.xaxis, panel.yaxis):
            axis.set_major_formatter("{x:g}")
    legend(figure)
    return figure
