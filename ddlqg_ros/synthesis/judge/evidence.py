"""What a control engineer reads of a design, and what follows from it for the verdict."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ddlqg_ros.arrays import Array, root
from ddlqg_ros.findings import Effect, Finding
from ddlqg_ros.law.matrices import Matrices
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.data.scaling import ScaledLog
from ddlqg_ros.synthesis.identify.identification import Identified
from ddlqg_ros.synthesis.judge.informativity import delay_samples
from ddlqg_ros.synthesis.judge.margins import Margins, worst_margins
from ddlqg_ros.synthesis.judge.plausible import stable_share
from ddlqg_ros.synthesis.judge.validation import Validation, validate
from ddlqg_ros.synthesis.linear import close_loop, gramian, spectral_radius
from ddlqg_ros.synthesis.lqg.problem import LqgProblem

UNSTABLE = Finding(
    "unstable",
    Effect.REJECTS,
    "These gains do not stabilise the plant that the log shows.",
    "Use the method 'robust', and let it choose the regularisers.",
)


@dataclass(frozen=True, eq=False)
class Evidence:
    """Figures from the model and the log, in the user's units and order of signals.

    Attributes:
        validation: The prediction of held-out samples.
        delay: The time that passes, beyond one period, before an input shows; in seconds.
        poles: The model's poles, in rad/s.
        margins: At each input, the worst over the model and the local models; empty if the loop
            is unstable on the model.
        effort: The RMS of each input while holding the operating point against the noise.
        error: The same for each output.
        stable_share: The share of the plausible plants that the law stabilises.
    """

    validation: Validation
    delay: float
    poles: np.ndarray
    margins: list[Margins]
    effort: Array
    error: Array
    stable_share: float


def gather_evidence(identified: Identified, problem: LqgProblem, law: Matrices) -> Evidence:
    """Compute every figure."""
    model, samples = identified.model, identified.samples
    p, count = len(model.C), len(problem.noise)
    loop = close_loop(model, law)
    at_inputs: list[Margins] = []
    if spectral_radius(loop.A) < 1:
        found = worst_margins(problem, law)
        at_inputs = [found[column] for column in samples.inputs.columns]
    entry, direct = (matrix[:, :count] @ root(problem.noise) for matrix in (loop.B, loop.D))
    spread = np.sqrt(
        np.diag(loop.C @ gramian(loop.A, entry @ entry.T) @ loop.C.T + direct @ direct.T)
    )
    poles = np.linalg.eigvals(model.A).astype(complex)
    return Evidence(
        validation=validate(identified.source or identified),
        delay=delay_samples(identified.source or identified) * samples.dt,
        poles=np.sort_complex(np.log(poles[np.abs(poles) > 1e-6]) / samples.dt)[::-1],
        margins=at_inputs,
        effort=samples.inputs.to_user @ spread[p:],
        error=samples.outputs.to_user @ spread[:p],
        stable_share=stable_share(problem, law),
    )


def loop_findings(evidence: Evidence, samples: ScaledLog, headroom: Array) -> Iterator[Finding]:
    """Judge the loop on the model and on the plausible plants.

    ``headroom`` is how far each input may go from the operating point before its nearer limit.
    """
    if not evidence.margins:
        yield UNSTABLE
        return
    unstable = (evidence.poles.real * samples.dt > tuned.SETTLING).any()
    for name, effort, room in zip(samples.inputs.names, evidence.effort, headroom, strict=True):
        saturated = room <= 0 or effort > tuned.SATURATED * room
        effect = Effect.REJECTS if unstable and saturated else Effect.INFORMS
        if room <= 0:
            cause = f"Holding the operating point puts {name!r} at or past its limit."
            yield Finding("saturation", effect, cause, "Give a setpoint that it can hold.", [name])
        elif tuned.NOISE_PEAK * effort > room:
            cause = (
                f"Noise alone drives {name!r} into its limit: it needs {effort:.3g} RMS and has "
                f"{room:.3g}."
            )
            remedy = "Lower its max_effort, or allow a larger max_error."
            yield Finding("saturation", effect, cause, remedy, [name])
