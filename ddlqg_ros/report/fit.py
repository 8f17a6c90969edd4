"""The held-out fit in the outputs' own units, and why a low one is low."""

from dataclasses import dataclass

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.report.words import figure, listed
from ddlqg_ros.synthesis.design import Design
from ddlqg_ros.synthesis.linear import free_response

LOW = 50.0  # percent, below which a fit is explained
# A miss is put down to noise if it is within this factor of what the model expects of that.
_AS_EXPECTED = 1.5


@dataclass(frozen=True, eq=False)
class Fit:
    """RMS figures for each output, on the held-out samples.

    Attributes:
        motion: About its mean.
        miss: Of the prediction.
        noise: The miss that the model expects of the noise and the disturbances in the log.
        seconds: How far ahead it predicts.
    """

    motion: Array
    miss: Array
    noise: Array
    seconds: float


def fit_of(design: Design) -> Fit | None:
    """Return the figures, or None if the log is too short to hold samples out."""
    validation, model = design.evidence.validation, design.identified.model
    if len(validation.measured) < 2:
        return None
    later = free_response(model.A, model.C, validation.horizon)[:-1] @ model.process
    variance = np.sum(later**2, axis=(0, 2)) + np.sum(model.measurement**2, axis=1)
    return Fit(
        motion=validation.measured.std(axis=0),
        miss=np.sqrt(np.mean((validation.measured - validation.predicted) ** 2, axis=0)),
        noise=design.identified.samples.outputs.to_user @ np.sqrt(variance),
        seconds=validation.horizon * design.gains.dt,
    )


def explained(design: Design) -> str:
    """Return each output's fit, followed by the reason for those that are low."""
    names, fit = np.array(design.identified.samples.outputs.names), fit_of(design)
    if fit is None:
        return "unknown: the log is too short to hold samples out"
    ahead = figure(fit.seconds, " s")
    words = [
        f"{listed(names, design.fit.round(), '%')}, predicting {ahead} ahead on held-out samples."
    ]
    is_low = design.fit < LOW
    is_noise = is_low & (fit.miss <= _AS_EXPECTED * fit.noise)
    if is_noise.any():
        words.append(
            f"It is low for {', '.join(names[is_noise])} because noise and disturbances, which no "
            f"model foresees, add up in {ahead} to about the whole miss (RMS "
            f"{listed(names[is_noise], fit.miss[is_noise])})."
        )
    if (is_other := is_low & ~is_noise).any():
        cause = (
            "The model is of the sliding machine, and friction held it for part of the log"
            if design.friction.any()
            else "The machine may not be linear, or met disturbances that the rest of the log lacks"
        )
        words.append(
            f"For {', '.join(names[is_other])} the miss (RMS "
            f"{listed(names[is_other], fit.miss[is_other])}) is more than noise explains. {cause}."
        )
    if is_low.any() and design.verdict != "rejected":
        words.append(
            "Feedback corrects every sample, so the verdict asks only that the log shows how the "
            "inputs act."
        )
    return " ".join(words)
