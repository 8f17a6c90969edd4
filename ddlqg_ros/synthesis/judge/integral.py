"""Whether a stated ``integral_time`` is met, and what it costs."""

from collections.abc import Iterator, Sequence

import numpy as np

from ddlqg_ros.findings import Effect, Finding
from ddlqg_ros.law.matrices import Matrices
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.judge.margins import Margins
from ddlqg_ros.synthesis.linear import load_loop
from ddlqg_ros.synthesis.lqg.problem import LqgProblem

# A decay may take this many times the stated time unreported. Two equal poles take 1.35.
_LATE = 1.5
# The decay is timed between these shares of the error's peak, which are two time constants apart.
_LEVELS = 0.5, 0.5 * np.exp(-2)
# The step response is sampled this often, before its stride doubles.
_SAMPLES = 64


def integral_findings(
    problem: LqgProblem, law: Matrices, margins: Sequence[Margins]
) -> Iterator[Finding]:
    """Say where the rest of the loop is too slow for the stated time, or margins are lacking."""
    stated, least = problem.spec.integral_time, problem.spec.min_margin
    if not stated:
        return
    taken = _decay_time(problem, law, stated)
    if taken > _LATE * stated:
        cause = (
            f"integral_time is {stated:g} s, but the rest of the loop is slower: the error from a "
            f"load dies away with a time constant of {taken:.2g} s."
        )
        remedy = "State a longer time, or stiffen the loop with a smaller max_error."
        yield Finding("integral_time", Effect.INFORMS, cause, remedy)
    if min(margin.disk for margin in margins) < (tuned.DEFAULT_DISK if least is None else least):
        cause = f"The integral was kept at the stated {stated:g} s, and not slowed to gain margin."
        remedy = "A longer integral_time, or none, may give more."
        yield Finding("integral_time", Effect.INFORMS, cause, remedy)


def _decay_time(problem: LqgProblem, law: Matrices, stated: float) -> float:
    """Return the time constant of the tracked outputs' error, after a load on every input."""
    loop, dt = load_loop(problem.model, law), problem.samples.dt
    seen = law.integral_rows @ loop.C[: len(law.C)]
    leap, push, state, stride = loop.A, loop.B, 0 * loop.B, dt
    times, errors = [0.0], [0.0]
    while times[-1] < max(10 * stated, len(problem.samples) * dt):
        for _ in range(_SAMPLES):
            state = leap @ state + push
            times.append(times[-1] + stride)
            errors.append(float(np.linalg.norm(seen @ state)))
        leap, push, stride = leap @ leap, leap @ push + push, 2 * stride
    left = np.maximum.accumulate(errors[::-1])
    first, last = np.interp(np.multiply(_LEVELS, left[-1]), left, times[::-1])
    return float(last - first) / 2
