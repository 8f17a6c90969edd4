"""When the monitor warns and an oscillation is reported, on the nonlinear machines.

Each design comes from a minute in motion, and is run by the controller node's own logic.
"""

from collections import defaultdict
from functools import cache

import numpy as np

from benchmarks.tables import Benchmark, UnavailableError, count
from ddlqg_ros import synthesize
from testbed.machines import MACHINES, MissingModelError, machine
from testbed.machines.judging import outcome
from testbed.runtime.alarms import Case, busy, destabilised, scaled, wandering, watch

benchmark = Benchmark("runtime_alarms", __doc__)
WARN = {"faults.oscillation": "warn"}
WEAK = "Drives 40% weaker, in the same moves"


@cache
def design(name, seed):
    """Return a machine and its gains."""
    robot = machine(name, seed)
    return robot, synthesize(robot.record(), **robot.goal).gains


def fleet(seeds):
    """Yield each machine's name, the machine and its gains."""
    try:
        for name in MACHINES:
            for seed in range(seeds):
                yield name, *design(name, seed)
    except MissingModelError as error:
        raise UnavailableError(error) from None


def names(machines, flags):
    """List the machines of the flagged runs, each once."""
    return ", ".join(dict.fromkeys(np.array(machines)[np.array(flags)]))


@benchmark.section
def warnings(seeds=3):
    """Unchanged machines at work, and weaker drives."""
    runs = defaultdict(list)
    for name, robot, gains in fleet(seeds):
        weak = Case(wandering(robot), drive=scaled(robot, 0.6))
        for label, case in (busy(robot) | {WEAK: weak}).items():
            kinds = {subject.split()[0] for subject in watch(robot, gains, case, WARN)[1].first}
            runs[label].append(
                (name, *(kind in kinds for kind in ("input", "output", "oscillation")))
            )
    yield "Case", "Changed effect", "Predicted worse", "Oscillation", "The monitor warns on"
    for label, rows in runs.items():
        machines, effect, worse, oscillation = zip(*rows, strict=True)
        warns = np.logical_or(effect, worse)
        if warns.all():
            which = "all"
        elif warns.mean() > 0.5:
            which = f"all but {names(machines, ~warns)}"
        else:
            which = names(machines, warns) or "none"
        yield label, count(effect), count(worse), count(oscillation), which


@benchmark.section
def oscillations(seeds=3):
    """Changes that may make a loop fall or oscillate, after one push."""
    runs = defaultdict(list)
    for name, robot, gains in fleet(seeds):
        for label, case in destabilised(robot).items():
            run, law = watch(robot, gains, case, WARN)
            seconds = law.first.get("oscillation", [np.inf])[0]
            fails = outcome(robot, case.script, run, run).failed
            runs[label].append((name, fails, seconds, len(run.u) * robot.dt if run.fell else 0))
    yield "Change", "Reported where it fails", "After: median, most", "Where it holds", "Missed"
    for label, rows in runs.items():
        _, fails, seconds, _ = map(np.array, zip(*rows, strict=True))
        came = np.isfinite(seconds)
        times = seconds[fails & came]
        missed = (
            f"{name}, which falls in {end:.1f} s" if end else name
            for name, has_failed, time, end in rows
            if has_failed and time == np.inf
        )
        yield (
            label,
            count(came[fails]) if fails.any() else "",
            f"{np.median(times):.1f} s, {times.max():.1f} s" if len(times) else "",
            count(came[~fails]) if not fails.all() else "",
            "; ".join(missed),
        )


if __name__ == "__main__":
    benchmark.main()
