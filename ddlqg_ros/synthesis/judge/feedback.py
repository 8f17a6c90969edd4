"""Feedback from signals that the log lacks, where the excitation shows it."""

from collections.abc import Iterator

import numpy as np

from ddlqg_ros.findings import Effect, Finding
from ddlqg_ros.law.gains import Gains
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.data.feedback import LOUDER
from ddlqg_ros.synthesis.data.instrument import Instrument, without_unlogged_feedback
from ddlqg_ros.synthesis.data.scaling import ScaledLog
from ddlqg_ros.synthesis.linear import close_loop, spectral_radius
from ddlqg_ros.synthesis.loads.loads import Loads
from ddlqg_ros.synthesis.specification import Specification


def unbiased(
    logged: ScaledLog, sliding: ScaledLog, loads: Loads, spec: Specification
) -> tuple[ScaledLog, Loads, Instrument | None]:
    """Return the log to fit, its loads, and the test. ``robust`` removes a bias that it shows.

    ``sliding`` is ``logged`` less the loads. A load can pass for feedback, and feedback for a load.
    A true load still improves the prediction once the excitation is among the regressors.
    """
    test = Instrument.of(logged)
    if test and test.shows_bias and loads.found:
        unloaded = Instrument.of(sliding)
        if unloaded and unloaded.misfit < test.misfit:
            test = unloaded
        else:
            sliding, loads = logged, Loads.none(logged.inputs.values)
    if not (test and test.shows_bias):
        return sliding, loads, test
    corrected = without_unlogged_feedback(sliding) if spec.method == "robust" else None
    return corrected or sliding, loads, test


def feedback_findings(
    test: Instrument | None, fitted: ScaledLog, gains: Gains
) -> Iterator[Finding]:
    """Say what became of a bias, and judge the law on the response to the excitation alone."""
    names = fitted.inputs.names
    if test and test.fault:
        cause = f"The excitation {test.fault}, so it is not used."
        remedy = "Name the test signal alone, as it was added to each input."
        yield Finding("feedback", Effect.INFORMS, cause, remedy, names)
    if not (test and test.shows_bias):
        return
    cause = "The recording controller used a signal that the log lacks, which biases a plain fit."
    louder = f"Add that signal to the outputs, or record with {LOUDER}."
    if spectral_radius(close_loop(test.plant, gains).A) > tuned.CLEARLY_UNSTABLE:
        cause += " By the response to the excitation, these gains are probably unstable."
        yield Finding("feedback", Effect.REJECTS, cause, louder, names)
    elif not np.any(fitted.inputs.correction):
        remedy = (
            "Add that signal to the outputs, or use the method 'robust', which removes the bias."
        )
        yield Finding(
            "feedback",
            Effect.WITHHOLDS,
            cause,
            remedy if gains.method != "robust" else louder,
            names,
        )
    elif test.ratio > tuned.MOST_UNLOGGED:
        cause += " The model rests on the excitation instead, which is too weak for a proof."
        yield Finding("feedback", Effect.WITHHOLDS, cause, louder, names)
    else:
        cause += " The model rests on the excitation instead."
        yield Finding("feedback", Effect.INFORMS, cause, "", names)
