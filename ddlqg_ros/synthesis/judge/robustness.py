"""Whether a law holds on every model of the machine, with the margins that were asked for."""

from collections.abc import Iterator, Sequence

import numpy as np

from ddlqg_ros.findings import Effect, Finding
from ddlqg_ros.law.matrices import Matrices
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.judge.margins import Margins
from ddlqg_ros.synthesis.lqg.problem import LqgProblem
from ddlqg_ros.synthesis.lqg.reserves import InputLoop

_POINTS, _SPARE = 300, 0.01


def margin_findings(
    problem: LqgProblem, law: Matrices, margins: Sequence[Margins]
) -> Iterator[Finding]:
    """Judge the worst margins of a law that stabilises the model."""
    if not all(margin.disk for margin in margins):
        yield Finding(
            "local",
            Effect.REJECTS,
            f"The machine varies in the data, and these gains are unstable {margins[0].where}.",
            _remedy(problem, "Design for each condition apart, from a log of that one alone."),
        )
        return
    yield from _disk_findings(
        problem, dict(zip(problem.samples.inputs.names, margins, strict=True))
    )
    if problem.spec.states_a_change:
        yield from _change_findings(problem, law)


def _disk_findings(problem: LqgProblem, margins: dict[str, Margins]) -> Iterator[Finding]:
    stated = problem.spec.min_margin

    def below(least: float) -> tuple[list[str], str]:
        short = {name: margin for name, margin in margins.items() if margin.disk < least}
        return list(short), ", ".join(
            f"{_floored(margin.disk):g} at {name!r} {margin.where}".rstrip()
            for name, margin in short.items()
        )

    names, reached = below(stated or 0.0)
    if names:
        cause = f"The disk margin is only {reached}, and min_margin asks for {stated:g}."
        least = _floored(min(margin.disk for margin in margins.values()))
        remedy = _remedy(problem, f"Ask for at most {least:g}, or leave min_margin out.")
        yield Finding("margins", Effect.REJECTS, cause, remedy, names)
        return
    names, reached = below(tuned.THIN_DISK)
    if names:
        cause = (
            f"The margins are thin (disk margin {reached}), so a small change of the robot may "
            "make it unstable."
        )
        effect = Effect.WITHHOLDS if problem.local else Effect.INFORMS
        yield Finding("margins", effect, cause, "Try the gains in a trial first.", names)
        return
    names, reached = below(tuned.DEFAULT_DISK)
    if names and stated is None and problem.spec.method == "robust":
        cause = (
            f"The disk margin is {reached}: no gains were found that reach "
            f"{tuned.DEFAULT_DISK:g} at a modest cost."
        )
        remedy = "State min_margin to seek more at any cost."
        yield Finding("margins", Effect.INFORMS, cause, remedy, names)


def _change_findings(problem: LqgProblem, law: Matrices) -> Iterator[Finding]:
    """Try the stated gains and delay, at each input alone and at all together."""
    spec, inputs = problem.spec, problem.samples.inputs
    delay = spec.extra_delay / problem.samples.dt
    reach = np.array(
        [
            InputLoop(local.plant, law, _POINTS).reach(spec.gain_range, delay, _SPARE)
            for local in problem.conditions
        ]
    )
    if (share := reach.min()) >= 1:
        return
    worst, column = np.unravel_index(reach.argmin(), reach.shape)
    alone = len(inputs) == 1 or column < len(inputs)
    names = [inputs.name_of(min(int(column), len(inputs) - 1))] if alone else inputs.names
    place = f"at {names[0]!r}" if alone else "at all inputs together"
    place = f"{place} {problem.conditions[worst].where}".rstrip()

    def change(share: float) -> str:
        low, high = np.power(spec.gain_range, share)
        gains = [f"a gain_range of {low:.3g} to {high:.3g}"] * (spec.gain_range != (1, 1))
        return " with ".join(
            gains + [f"an extra_delay of {share * spec.extra_delay:.3g} s"] * (delay > 0)
        )

    cause = f"The loop must hold for {change(1)}, but {place} it bears only {change(share)}."
    yield Finding("margins", Effect.REJECTS, cause, _remedy(problem, "Ask for less."), names)


def _remedy(problem: LqgProblem, otherwise: str) -> str:
    """Name what kept the search from trying, if anything did."""
    if problem.spec.method != "robust":
        return "Use the method 'robust', which designs for margins."
    return otherwise + ("" if problem.spec.alpha2 is None else " Leaving alpha2 out may also do.")


def _floored(margin: float) -> float:
    """Round down, so that a margin that falls short never reads as if it did not."""
    return float(np.floor(100 * margin) / 100)
