"""The steps of a design, in order."""

import functools
import inspect
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import ParamSpec

from numpy.typing import ArrayLike

from ddlqg_ros.errors import DataError, SettingError, SolverError, suggest
from ddlqg_ros.experiment import Experiment
from ddlqg_ros.findings import Effect, Finding, gravest_first, unless_refused, verdict_of
from ddlqg_ros.settings.config import Config
from ddlqg_ros.synthesis.conditions import by_condition
from ddlqg_ros.synthesis.data.checks import check_data
from ddlqg_ros.synthesis.data.mending import mended
from ddlqg_ros.synthesis.data.quality import spiky_sensors
from ddlqg_ros.synthesis.design import Design
from ddlqg_ros.synthesis.identify.identification import identify
from ddlqg_ros.synthesis.judge.evidence import gather_evidence
from ddlqg_ros.synthesis.judge.feedback import feedback_findings, unbiased
from ddlqg_ros.synthesis.judge.hunting import hunting_findings
from ddlqg_ros.synthesis.judge.loads import load_findings, timid_findings
from ddlqg_ros.synthesis.judge.verdict import check_law, check_model, relevant
from ddlqg_ros.synthesis.loads.sliding import as_commanded, expecting, in_poses, without_loads
from ddlqg_ros.synthesis.lqg.weights import about_setpoints
from ddlqg_ros.synthesis.proof.prove import prove
from ddlqg_ros.synthesis.reduction import simplest, solve_keeping_margins
from ddlqg_ros.synthesis.specification import Specification, from_config, from_keywords
from ddlqg_ros.synthesis.tracking.basis import Basis
from ddlqg_ros.synthesis.tracking.findings import tried
from ddlqg_ros.synthesis.tracking.tracking import design_tracking
from ddlqg_ros.synthesis.user_units import to_gains

Progress = Callable[[str], None]
BySignal = ArrayLike | Mapping[str, float]
Keywords = ParamSpec("Keywords")


def _suggesting(function: Callable[Keywords, Design]) -> Callable[Keywords, Design]:
    """Answer an unknown keyword with the nearest known one, in place of Python's TypeError."""
    known = inspect.signature(function).parameters

    @functools.wraps(function)
    def checked(*args: Keywords.args, **keywords: Keywords.kwargs) -> Design:
        for name in keywords:
            if name not in known:
                raise SettingError(f"synthesize has no setting {name!r}.", suggest(name, known, 1))
        return function(*args, **keywords)

    return checked


@_suggesting
def synthesize(
    experiment: Experiment | Sequence[Experiment],
    *,
    progress: Progress | None = None,
    method: str | None = "robust",
    solver: str | None = "auto",
    max_error: BySignal | None = None,
    max_effort: BySignal | None = None,
    limits: ArrayLike | Sequence[object] | Mapping[str, ArrayLike] | None = None,
    max_rate: BySignal | None = None,
    setpoint: BySignal | None = None,
    envelope: ArrayLike | Sequence[object] | Mapping[str, ArrayLike] | None = None,
    max_speed: BySignal | None = None,
    max_acceleration: BySignal | None = None,
    heading: Sequence[str] | None = None,
    follows: Mapping[str, str] | None = None,
    state_weight: ArrayLike | None = None,
    output_weight: ArrayLike | None = None,
    input_weight: ArrayLike | None = None,
    process_noise: ArrayLike | None = None,
    measurement_noise: ArrayLike | None = None,
    disturbance: BySignal | None = None,
    alpha1: float | None = None,
    alpha2: float | None = None,
    integral: bool | None = False,
    integral_time: float | None = None,
    tracked: Sequence[str] | None = None,
    min_margin: float | None = None,
    gain_range: Sequence[float] | None = None,
    extra_delay: float | None = None,
    lags: int | None = None,
    order: int | None = None,
    noise_bound: BySignal | tuple[ArrayLike, ArrayLike] | None = None,
    confidence: float | None = 0.95,
) -> Design:
    """Design an LQG controller from recorded data, and judge it.

    A setting for each signal is one number, a list, or a mapping from names. A matrix may also be
    one number or its diagonal. All are in the user's units; what is left out, or is None, comes
    from the data.

    Args:
        experiment: One recording, or several of the same signals.
        progress: Called with a sentence as each step starts.
        method: ``robust``, ``paper`` or ``nominal``.
        solver: ``auto``, ``sdp`` or ``riccati``.
        max_error: The largest acceptable error of each output, or of each logged state. Infinite
            for an output that is measured but not regulated.
        max_effort: The largest acceptable effort of each input.
        limits: Where each input saturates: a number for ± that, or (lower, upper). With two
            inputs a list may have two readings, and then warns: give them by name.
        max_rate: How fast each input may change, per second. The controller keeps to it, and the
            verdict is judged with it.
        setpoint: The outputs at the operating point.
        envelope: Each output's range, written like ``limits``. The reference keeps the robot in it.
        max_speed: How fast each tracked output's reference may move, per second.
        max_acceleration: How fast that speed may change.
        heading: The names (yaw, x, y): the errors of x and y are taken in the frame that yaw turns.
        follows: For each input that is a position command, the name of its output.
        state_weight: Wx, in place of ``max_error``.
        output_weight: Wy, in place of ``max_error``.
        input_weight: Wu, in place of ``max_effort``.
        process_noise: The covariance Nx of the logged state's noise.
        measurement_noise: The covariance Ny.
        disturbance: The RMS of a random load on each input, beyond what the log shows.
        alpha1: The regulator's regulariser.
        alpha2: The observer's regulariser.
        integral: Whether to add integral action.
        integral_time: With it, the time constant with which a constant load's error dies away.
        tracked: The names of the outputs that follow setpoints.
        min_margin: The least disk margin at each input. 0 asks for none. Left out, it is 0.5 as
            far as the plant allows that at a modest cost.
        gain_range: (low, high): the loop must hold when the effect of any input, or of all,
            changes by such factors.
        extra_delay: The loop must hold, over that range, with so many more seconds of delay.
        lags: How many past samples predict the next.
        order: How many states the model has.
        noise_bound: The largest one-step noise on each state and then each output; or the pair
            (on states, on outputs). The proof then rests on it, in place of ``confidence``.
        confidence: The probability that the proof's set holds the true plant.

    Returns:
        The design, whatever its verdict.

    Raises:
        DdlqgError: If no design can be computed from this input.
    """
    keywords = dict(locals())  # first, while the parameters are all there is
    experiments = list(experiment) if isinstance(experiment, list | tuple) else [experiment]
    logs = [log for log in experiments if isinstance(log, Experiment)]
    if not logs or len(logs) < len(experiments):
        raise DataError(
            "synthesize got no Experiment.",
            "Make one with Experiment(...) or load_experiment(...).",
        )
    spec = from_keywords(logs[0], keywords)
    for doubt in spec.doubts:
        warnings.warn(doubt.message, stacklevel=3)
    return _design(logs, spec, progress)


def synthesize_from_config(
    logs: Sequence[Experiment], config: Config, progress: Progress | None = None
) -> Design:
    """Design from experiments that were loaded with this config's signals."""
    return _design(logs, from_config(logs[0], config), progress)


@contextmanager
def _blaming(findings: list[Finding]) -> Iterator[None]:
    """Where no law can be computed from a log that is known to be bad, blame the log."""
    try:
        yield
    except (SolverError, SettingError):
        for finding in findings:
            if finding.effect is Effect.REJECTS:
                raise finding.error() from None
        raise


def _design(logs: Sequence[Experiment], spec: Specification, progress: Progress | None) -> Design:
    tell = progress or (lambda message: None)
    tell(f"Fitting a model to {sum(map(len, logs)):,} samples")
    samples, faults = mended(logs, spec)
    spec = about_setpoints(spec, logs)
    findings = unless_refused([*faults, *check_data(samples, spec, advice=False)])
    findings += spiky_sensors(samples, spec)
    sliding, loads = without_loads(samples, spec)
    sliding, loads, bias = unbiased(samples, sliding, loads, spec)
    findings += load_findings(loads, samples)
    spec = expecting(loads, spec)
    with _blaming(findings):
        identified, differences = by_condition(simplest(identify(sliding, spec), spec), spec)
        findings += unless_refused(check_model(identified, spec)) + spec.doubts + differences

        tell(f"Designing the regulator and the observer for {len(identified.model.A)} states")
        posed = functools.partial(in_poses, loads=loads)
        identified, problem, law, tuning = solve_keeping_margins(identified, spec, posed)
    seen = as_commanded(identified.samples, samples) if loads.found else identified.samples
    gains = to_gains(identified, problem, law, seen)
    basis = Basis(gains, identified, problem, law, samples, loads)
    tracking = design_tracking(basis)

    tell("Checking the design against the log")
    evidence = gather_evidence(identified, problem, law)
    findings += unless_refused(check_law(identified, problem, law, gains, evidence, tell))
    findings += feedback_findings(bias, sliding, gains)
    findings += hunting_findings(loads, evidence.margins, problem, law)

    tell("Looking for a proof of stability")
    certificate = None
    if all(finding.effect is Effect.INFORMS for finding in findings):
        certificate, outcome = prove(identified, law, spec)
        findings.append(outcome)

    if verdict_of(findings) == "uncertified":
        findings += timid_findings(loads, gains, samples, spec, findings.copy())

    if tracking and verdict_of(findings) != "rejected":
        tracking, told = tried(basis, tracking)
        findings += told

    findings = gravest_first(relevant(findings))
    gains = replace(
        gains,
        verdict=verdict_of(findings),
        reasons=tuple(finding.message for finding in findings),
        delay_margin=min((margin.delay for margin in evidence.margins), default=0.0),
        digest="",
        tracking=tracking,
    )
    parts = identified, problem, law, tuning, loads, samples
    return Design(gains, findings, evidence, certificate, *parts)
