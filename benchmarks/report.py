"""The report's predictions and safe ranges, against the true nonlinear machines."""

from functools import cache

import numpy as np

from benchmarks.tables import Benchmark, UnavailableError, count
from ddlqg_ros import DdlqgError, synthesize
from ddlqg_ros.report.comparison import Comparison
from ddlqg_ros.report.rival import Rival
from ddlqg_ros.synthesis.predict.safe_range import KINDS
from testbed.machines import HELD_OUT, MACHINES, MissingModelError, study
from testbed.machines.predicted import TruePlant, baseline_config, checked_range

benchmark = Benchmark("report", __doc__)
benchmark.parser.add_argument("--cases", nargs="+", choices=list(MACHINES))


@cache
def measure(job):
    """Return pairs of (predicted, true) by law and figure, and the checked safe range.

    A design that is refused or rejected has none, and gives None.
    """
    try:
        robot = job.machine()
        design = synthesize(job.logs(), **robot.goal)
    except MissingModelError as error:
        raise UnavailableError(f"{job.case}: {error}") from None
    except DdlqgError:
        return None
    if not (safe := design.safe_range):
        return None
    config = baseline_config(robot)
    shown = Comparison(design, safe, config)
    bench, pairs = shown.bench, {}
    for side, law in zip(shown.sides, (bench.law, Rival(bench, config)), strict=True):
        steps = [
            (predicted, step.measure(bench, law, TruePlant(robot)))
            for step, predicted in zip(shown.steps, side.steps, strict=True)
            if abs(step.size) >= bench.max_error[step.output]
        ]
        moved = shown.move and shown.move.measure(bench, law, TruePlant(robot, rough=True))
        pairs[side.name] = {
            "overshoot": [(each.overshoot, true.overshoot) for each, true in steps],
            "settling": [(each.time, true.time) for each, true in steps],
            "error": list(zip(side.move.rms, moved.rms, strict=True)) if moved else [],
        }
    explored = dict(zip(robot.tracked, 2 * job.moving * job.reach * robot.span, strict=True))
    return pairs, list(checked_range(robot, bench, safe, explored))


def results(cases, seeds, moving=(False, True)):
    """Return what was measured of the usable designs."""
    jobs = (job for job in study.jobs(cases, range(seeds)) if job.moving in moving)
    return list(filter(None, map(measure, jobs)))


def label(case):
    """Return a machine's name in a table."""
    return case + " (held out)" * (case in HELD_OUT)


def _ratios(pairs):
    """Return the least, the median and the most of predicted over true. Never and never agree."""
    ratios = [1.0 if predicted == true else predicted / true for predicted, true in pairs]
    return f"{min(ratios):.2f}, {np.median(ratios):.2f}, {max(ratios):.2f}"


def _prediction_row(name, found, law):
    overshoot, settling, error = (
        [pair for pairs, _ in found for pair in pairs[law][key]]
        for key in ("overshoot", "settling", "error")
    )
    if not overshoot:
        return name, 0, *"-" * 5
    misses = [0.0 if predicted == true else abs(predicted - true) for predicted, true in overshoot]
    return (
        name,
        len(overshoot),
        f"{np.median([true for _, true in overshoot]):.1f}",
        f"{np.median(misses):.1f}, {max(misses):.1f}",
        _ratios(settling),
        count([p == t or abs(p / t - 1) <= 0.2 for p, t in settling]),
        _ratios(error),
    )


@benchmark.section
def predictions(seeds=5, cases=tuple(MACHINES)):
    """Each step of at least max_error that a page shows, and its move."""
    spread = "predicted / true: least, median, most"
    yield (
        "Gains for",
        "Steps",
        "True overshoot, %: median",
        "Missed by, points: median, worst",
        f"Settling time, {spread}",
        "Within 20%",
        f"Error on the move, {spread}",
    )
    for case in cases:
        yield _prediction_row(label(case), results([case], seeds, [True]), "New gains")
    yield _prediction_row("all, from logs at rest", results(cases, seeds, [False]), "New gains")
    yield _prediction_row("the baselines of all", results(cases, seeds, [True]), "Baseline")


@benchmark.section
def safe_range(seeds=5, cases=tuple(MACHINES)):
    """Every figure of every usable design, from logs at rest and in motion."""
    yield "Machine", "Designs", "Overstated", "Short steps", "Short pushes", "Short starts"
    groups = [(label(case), [case], (False, True)) for case in cases]
    groups += [("all, from logs at rest", cases, [False]), ("all, in motion", cases, [True])]
    for name, chosen, moving in groups:
        found = results(chosen, seeds, moving)
        checks = [each for _, checked in found for each in checked]
        short = (count([each.is_short for each in checks if each.kind == kind]) for kind in KINDS)
        yield name, len(found), count([each.is_overstated for each in checks]), *short


if __name__ == "__main__":
    benchmark.main()
