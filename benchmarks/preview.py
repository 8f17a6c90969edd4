"""The linear model's feedforward: its cost against the best, and the vibration that it leaves."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from benchmarks.machines import WORKERS
from benchmarks.tables import Benchmark, UnavailableError, count
from ddlqg_ros import synthesize
from testbed.machines import MissingModelError, machine, vibration
from testbed.plants import fleet, tracking

benchmark = Benchmark("preview", __doc__)

MOST_COST, MOST_VIBRATION = 1.1, 0.2
# What takes many seconds a seed gets at most so many.
FEWER = {"chain_30": 5, "stiff_drive": 5, "servo_arm": 4}
AT_REST = 3


def measured(function, name, seeds):
    """Return what a function finds for each seed."""
    with ProcessPoolExecutor(WORKERS) as pool:
        return list(pool.map(partial(function, name), range(min(seeds, FEWER.get(name, seeds)))))


def cells(values, most):
    """Return the median and the worst, and how many meet the target."""
    return f"{np.median(values):.3f}, {max(values):.3f}", count([v <= most for v in values])


def costs(name, seed):
    """Return the relative cost from a log in motion and, for the first seeds, from one at rest."""
    course, logs = tracking.Course(fleet.member(name), seed), (True, False)[: 1 + (seed < AT_REST)]
    return [course.relative_cost(tracking.designed(course, moving)) for moving in logs]


@benchmark.section
def plants(seeds=20):
    """The cost of following a path, over that of the true model's optimal preview controller."""
    yield "Plant", "Log in motion: median, worst", "Within 10%", "Log at rest", "Within 10%"
    for name in fleet.NAMES:
        found = measured(costs, name, seeds)
        moving, resting = [each[0] for each in found], [each[1] for each in found[:AT_REST]]
        yield name, *cells(moving, MOST_COST), *cells(resting, MOST_COST)


def vibrations(name, seed):
    """Return the vibration without us and ours over it, by the kind of move and the rival."""
    robot, found = machine(name, seed), {}
    gains = synthesize(robot.record(reach=0.8), **robot.goal).gains
    rivals = {"baseline": robot.baseline}
    if name == "crane":
        rivals["trolley PID alone"] = robot.trolley_pid
    for move, plan in {"`follow`": vibration.followed, "step": vibration.stepped}.items():
        law, offsets = plan(robot, gains)
        ours = vibration.residual(robot, law, offsets)
        for rival, new_law in rivals.items():
            theirs = vibration.residual(robot, new_law(), offsets)
            found[move, rival] = theirs, np.inf if gains.verdict == "rejected" else ours / theirs
    return found


@benchmark.section
def ringing(seeds=20):
    """The vibration after a move that rings, over that of other laws on the same reference."""
    yield "Machine", "Move", "Against", "Its vibration", "Ours over it: median, worst", "Under 0.2"
    for name, unit in {"crane": "rad", "servo_arm": "N·m"}.items():
        try:
            found = measured(vibrations, name, seeds)
        except MissingModelError as error:
            raise UnavailableError(f"{name}: {error}") from None
        for case in found[0]:
            theirs, ratios = zip(*(each[case] for each in found), strict=True)
            yield name, *case, f"{np.median(theirs):.2g} {unit}", *cells(ratios, MOST_VIBRATION)


if __name__ == "__main__":
    benchmark.main()
