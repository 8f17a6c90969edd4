"""Whether the plant stayed the same throughout the log."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import special

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import SolverError
from ddlqg_ros.findings import Effect, Finding
from ddlqg_ros.law.matrices import Matrices
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.data.regression import compress
from ddlqg_ros.synthesis.data.scaling import ScaledLog
from ddlqg_ros.synthesis.identify.identification import Identified, SplitTables
from ddlqg_ros.synthesis.identify.model import Model
from ddlqg_ros.synthesis.judge.validation import innovation_covariance
from ddlqg_ros.synthesis.linear import ComplexArray, close_loop, load_loop, spectral_radius
from ddlqg_ros.synthesis.lqg.problem import design_observer, estimated_noise

_ENDS = ((0.0, 0.125), (0.875, 1.0))  # a change here would be diluted in its half


def change_findings(identified: Identified, law: Matrices) -> Iterator[Finding]:
    """Find a change of the plant. Logs that have local models may differ from each other."""
    samples, whole = identified.samples, identified.tables.whole
    if identified.source is None:
        yield from _change(identified, law, "the log" + "s" * (len(samples.log_ends) > 1))
        return
    for number, (start, end) in enumerate(pairwise((0, *samples.log_ends)), 1):
        log = samples.part(start / len(samples), end / len(samples))
        tables = SplitTables.of(log, whole.lags, whole.constant)
        yield from _change(replace(identified, samples=log, tables=tables), law, f"log {number}")


def _change(identified: Identified, law: Matrices, where: str) -> Iterator[Finding]:
    """Compare the two halves by Chow's test, and try the law on each if they differ."""
    tables = identified.tables
    if min(half.rows for half in tables.halves) < 2 * tables.whole.width:
        return
    if identified.unchanged_p_value() > tuned.CHANGE_LEVEL:
        return
    first, second = map(identified.refit, tables.halves)
    cause = f"The plant changed between the first and the second half of {where}, or is not linear"
    how = "with nothing changed on the robot and near one operating point, or crop the log."
    if _equally_excited(identified) and any(
        _surely_unstable(model, law) for model in (first, second) if model
    ):
        cause += ", and these gains are unstable on one of the halves."
        yield Finding("change", Effect.REJECTS, cause, f"Record {how}")
    elif not (first and second) or _matters(identified, first, second, law):
        cause += ", so no proof is possible."
        remedy = f"After large moves that is usual, and a trial decides. For a proof, record {how}"
        yield Finding("change", Effect.WITHHOLDS, cause, remedy)


def _matters(identified: Identified, first: Model, second: Model, law: Matrices) -> bool:
    """Whether the halves differ in the loop, or one end of the log from the whole.

    A part that shows little of the plant, such as a ramp, has a wrong model of its own. So that
    only counts if it also predicts the part better than the other model does.
    """
    samples, whole = identified.samples, identified.tables.whole
    if (
        _predicts_better(first, second, samples.part(0.0, 0.5))
        and _predicts_better(second, first, samples.part(0.5, 1.0))
        and loop_distance(first, second, law) > tuned.LEAST_CHANGE
    ):
        return True
    overall = identified.refit(whole) or identified.model  # this may be one log of several
    for start, end in _ENDS:
        part = samples.part(start, end, whole.lags)
        own = identified.refit(compress(part, whole.lags, whole.constant))
        if (
            own
            and _predicts_better(own, overall, part)
            and loop_distance(own, overall, law) > tuned.LEAST_CHANGE
        ):
            return True
    return False


def _predicts_better(own: Model, other: Model, part: ScaledLog) -> bool:
    """Whether a part's own model has smaller innovations there than chance explains."""
    volumes = []
    for model in (own, other):
        try:
            L = design_observer(model, estimated_noise(model)).L
        except SolverError:
            return True
        volumes.append(np.linalg.slogdet(innovation_covariance(model, L, part))[1])
    parameters = len(own.A) * (part.width + part.sensed) + part.sensed
    by_chance = special.chdtri(parameters, tuned.CHANGE_LEVEL)
    return bool(len(part) * (volumes[1] - volumes[0]) > by_chance)


def loop_distance(one: Model, other: Model, law: Matrices) -> float:
    """Return by what share two plants' closed loops differ, beyond the doubt in their fits.

    The loops go from a load on the inputs to each output and input, and each of those is measured
    against its own peak. For the inputs the difference is S₁ K (G₁ − G₂) S₂: the small-gain product
    of the change, which grows as the margins shrink. The outputs show a change under a gentle law.
    """
    angles = np.union1d(*(load_loop(model, law).grid(30) for model in (one, other)))
    (a, doubt_a), (b, doubt_b) = (_response(model, law, angles) for model in (one, other))
    apart = np.linalg.norm(a - b, axis=2) - tuned.CHANGE_SIGMAS * np.hypot(doubt_a, doubt_b)
    peak = np.minimum(*(np.linalg.norm(response, axis=2).max(axis=0) for response in (a, b)))
    return float((apart / (peak + 1e-300)).max())


def _response(model: Model, law: Matrices, angles: Array) -> tuple[ComplexArray, Array]:
    """Return the loop's frequency response, and the median distance of the plausible plants'."""
    own, plants = load_loop(model, law).response(angles), model.draw(2 * tuned.HALF_DRAWS)
    drawn = (load_loop(plants[k], law).response(angles) for k in range(tuned.HALF_DRAWS))
    return own, np.median([np.linalg.norm(other - own, axis=2) for other in drawn], axis=0)


def _equally_excited(identified: Identified) -> bool:
    """Whether every input moves in every quarter of the log. A quiet half gives a wrong model."""
    samples = identified.samples
    quarters = (np.vstack(samples.part(k / 4, (k + 1) / 4).segments) for k in range(4))
    return all((rows[:, samples.sensed :].std(axis=0) > tuned.QUIET).all() for rows in quarters)


def _surely_unstable(model: Model, law: Matrices) -> bool:
    loops = close_loop(model.draw(tuned.HALF_DRAWS), law).A
    return all(spectral_radius(A) > tuned.GROWING for A in loops)
