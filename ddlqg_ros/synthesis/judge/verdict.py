"""The checks of a model and of a law, in the order in which their reasons are given."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ddlqg_ros.findings import Effect, Finding
from ddlqg_ros.law.gains import Gains
from ddlqg_ros.law.gains_file import is_sound
from ddlqg_ros.law.matrices import Matrices
from ddlqg_ros.law.setpoints import wrapped
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.data.scaling import ScaledLog
from ddlqg_ros.synthesis.identify.identification import Identified
from ddlqg_ros.synthesis.judge.effect import effect_findings
from ddlqg_ros.synthesis.judge.evidence import UNSTABLE, Evidence, loop_findings
from ddlqg_ros.synthesis.judge.informativity import dependence_findings, excitation_findings
from ddlqg_ros.synthesis.judge.integral import integral_findings
from ddlqg_ros.synthesis.judge.limited_loop import LimitedLoop
from ddlqg_ros.synthesis.judge.modes import mode_findings
from ddlqg_ros.synthesis.judge.plausible import uncertainty_findings
from ddlqg_ros.synthesis.judge.rate_limits import rate_findings
from ddlqg_ros.synthesis.judge.robustness import margin_findings
from ddlqg_ros.synthesis.judge.stationarity import change_findings
from ddlqg_ros.synthesis.lqg.problem import LqgProblem
from ddlqg_ros.synthesis.specification import Specification

_OF_THE_PLANT = ("uncertain", "unstable", "margins", "saturation", "operating_point")


def check_model(identified: Identified, spec: Specification) -> Iterator[Finding]:
    """Judge what the model shows of the log, before any law is designed."""
    identified = identified.source or identified
    of_excitation = list(excitation_findings(identified))
    yield from of_excitation
    if all(finding.effect is not Effect.REJECTS for finding in of_excitation):
        yield from effect_findings(identified, spec)
    yield from mode_findings(identified.model, identified.samples.dt)
    if spec.method == "paper":
        yield from dependence_findings(identified)


def check_law(
    identified: Identified,
    problem: LqgProblem,
    law: Matrices,
    gains: Gains,
    evidence: Evidence,
    tell: Callable[[str], None],
) -> Iterator[Finding]:
    """Judge a law. ``gains`` are the same law in the user's units."""
    samples, spec = problem.samples, problem.spec
    # The limits apply to the command, which is the input plus the user's feedforward.
    room = spec.limits - gains.input_offset - samples.feedforward.mean(axis=0)
    yield from change_findings(identified, law)
    yield from _unmet_wishes(gains, spec)
    yield from _unrecorded_rest(problem)
    if evidence.margins:
        yield from uncertainty_findings(identified, law, evidence.stable_share)
        yield from margin_findings(problem, law, evidence.margins)
        yield from integral_findings(problem, law, evidence.margins)
    yield from loop_findings(evidence, samples, np.minimum(-room[0], room[1]))
    yield from _feedforward_findings(samples)
    if evidence.margins and not is_sound(gains):  # the method `paper` has a model of its own
        yield UNSTABLE
    elif evidence.margins and np.isfinite(spec.max_rate).any():
        tell("Simulating the rate limits")
        yield from rate_findings(LimitedLoop(problem, law, room), samples, spec.max_rate)


def relevant(findings: Sequence[Finding]) -> list[Finding]:
    """Leave out what merely follows from a missing effect or from stiction: it would mislead."""
    rejecting = {finding.kind for finding in findings if finding.effect is Effect.REJECTS}
    following = set(_OF_THE_PLANT if rejecting & {"no_effect", "unmoved"} else ())
    if "stiction" in rejecting:  # friction that is left in passes for unlogged feedback
        following.add("feedback")
    return [finding for finding in findings if finding.kind not in following]


def _unmet_wishes(gains: Gains, spec: Specification) -> Iterator[Finding]:
    """Say which stated values the design does not follow."""
    missed = np.abs(wrapped(gains.outputs, spec.setpoint - gains.output_offset))
    spans = gains.recorded_max - gains.recorded_min
    for index in np.flatnonzero(missed > tuned.MISSED_SETPOINT * spans):
        name, rest = gains.outputs[index].name, gains.output_offset[index]
        cause = f"The inputs cannot hold {name!r} at its setpoint: it will rest at {rest:.3g}."
        remedy = "Leave that setpoint out, or track it."
        yield Finding("setpoint", Effect.INFORMS, cause, remedy, [name])
    if spec.method == "nominal" and (spec.alpha1 or spec.alpha2):
        yield Finding("ignored", Effect.INFORMS, "The method 'nominal' ignores alpha1 and alpha2.")


def _unrecorded_rest(problem: LqgProblem) -> Iterator[Finding]:
    """Say which inputs hold the operating point at a value that the log never had."""
    inputs, is_stated = problem.samples.inputs, np.isfinite(problem.spec.setpoint).any()
    resting = inputs.unscale(problem.targets.resting_input)
    for (name, values), rest in zip(inputs, resting, strict=True):
        low, high = values.min(), values.max()
        if max(low - rest, rest - high) > tuned.JUST_OUTSIDE * (high - low):
            cause = (
                f"Holding the {'setpoint' if is_stated else 'machine at rest'} needs {name!r} at "
                f"{rest:.3g}, outside the {low:.3g} to {high:.3g} that the log shows."
            )
            remedy = "Check that the drive takes that, and record around it."
            yield Finding("operating_point", Effect.INFORMS, cause, remedy, [name])


def _feedforward_findings(samples: ScaledLog) -> Iterator[Finding]:
    for name, added in zip(samples.inputs.names, samples.feedforward.T, strict=True):
        if added.any():
            cause = (
                f"The log has a feedforward on {name!r}, of {added.mean():.3g} on average, which "
                "these gains do not supply."
            )
            remedy = "Keep publishing it to the controller node."
            yield Finding("feedforward", Effect.INFORMS, cause, remedy, [name])
