"""Does the automatic experiment stay inside the envelope, and give gains as good as a tuned one?"""

import itertools
from dataclasses import dataclass

import numpy as np

from benchmarks.machines import USABLE, kept, require, spread
from benchmarks.tables import Benchmark, count
from ddlqg_ros import DdlqgError, synthesize
from ddlqg_ros.runtime.activities.follow_up import follow_up
from testbed.machines import HELD_OUT, MACHINES, TUNED, machine
from testbed.runtime import automatic

TASKS = ("holding", "pushed", "moving")
# The grid: amplitudes in the machine's unit, and the ticks for which a level is held.
GRID, GRID_SEEDS = list(itertools.product((1.5, 3.0, 6.0), (1, 3, 9))), 3

benchmark = Benchmark("automatic", __doc__)
benchmark.parser.add_argument("--machines", nargs="+", choices=MACHINES, help="only these")


@dataclass(frozen=True)
class Job:
    """One design: from a point of the grid, or else from the automatic experiment."""

    case: str
    seed: int
    point: tuple = ()

    def __str__(self):
        return "-".join(map(str, ("excited", self.case, self.seed, *(self.point or ["auto"]))))


def designed(robot, logs):
    """Return the design, or None if it is refused."""
    try:
        return synthesize(logs, **robot.goal)
    except DdlqgError:
        return None


def judged(robot, design):
    """Return the verdict and, for usable gains, their cost over the baseline's."""
    if design is None:
        return {"verdict": "refused", "cost": np.inf}
    judgement = robot.judge(design.gains, TASKS)
    is_good = design.verdict in USABLE and not judgement.failed()
    ratios = judgement.cost_ratio(), judgement.cost_ratio("moving")
    return {"verdict": design.verdict, "cost": np.mean(ratios) if is_good else np.inf}


def tuned(robot):
    """Record and design as ``ddlqg tune`` does, with a second recording if it offers one."""
    recordings = [automatic.record(robot)]
    design = designed(robot, recordings[0].log)
    findings = [finding.summary() for finding in design.findings] if design else []
    if second := follow_up(findings, recordings[0].config):
        recordings.append(automatic.record(robot, second.changes, recordings=1))
        design = designed(robot, [each.log for each in recordings])
    return judged(robot, design) | {
        "taken": max(each.taken for each in recordings),
        "whole": all(each.status.experiment_state == "finished" for each in recordings),
        "twice": second is not None,
    }


def measure(job):
    """Record, design and judge."""
    robot = machine(job.case, job.seed)
    if not job.point:
        return tuned(robot)
    amplitude, robot.bit = job.point
    try:
        log = robot.record(amplitude=amplitude, reach=automatic.REACH)
    except RuntimeError:
        return {"verdict": "fell", "cost": np.inf}
    return judged(robot, designed(robot, log))


def cells(found, cases, seeds):
    """Return the figures of some machines."""
    ours = [found[Job(case, seed)] for case in cases for seed in range(seeds)]
    usable, ratios = [each for each in ours if each["verdict"] in USABLE], []
    for case in cases:
        costs = {
            point: np.mean([found[Job(case, s, point)]["cost"] for s in range(GRID_SEEDS)])
            for point in ((), *GRID)
        }
        ratios.append(costs.pop(()) / min(costs.values()))
    return (
        count([each["whole"] and each["taken"] < 1 for each in ours]),
        spread([each["taken"] for each in ours], ".0%"),
        sum(each["twice"] for each in ours),
        count([each["verdict"] in USABLE for each in ours]),
        sum(np.isinf(each["cost"]) for each in usable),
        f"{ratios[0]:.2f}" if len(ratios) == 1 else spread(ratios),
    )


@benchmark.section
def fleet(seeds=20, machines=tuple(MACHINES)):
    """Each machine with its own baseline and weights, and no amplitude or band."""
    seeds = max(seeds, GRID_SEEDS)
    jobs = [Job(case, seed) for seed in range(seeds) for case in machines]
    jobs += [Job(c, seed, point) for seed in range(GRID_SEEDS) for c in machines for point in GRID]
    found, missing = kept(measure, jobs)
    require(missing)
    yield (
        *("Machine", "Finished inside the envelope", "Of the way to it: median, worst"),
        *("Recorded twice", "Usable", "Usable that fail", "Cost over the grid's best"),
    )
    for group, members in {"tuned": TUNED, "held out": HELD_OUT}.items():
        if cases := [case for case in members if case in machines]:
            for case in cases:
                yield case, *cells(found, [case], seeds)
            yield f"**All {group}**", *cells(found, cases, seeds)


@dataclass(frozen=True)
class Bare:
    """One walk through the job, with nothing stated that could be left out."""

    case: str
    seed: int
    reach: float

    def __str__(self):
        return f"bare-{self.case}-{self.seed}-{self.reach}"


def walk(job):
    """Record, design and try."""
    rig = automatic.bare_rig(machine(job.case, job.seed), job.reach)
    try:
        design, status, seconds = automatic.tune(rig)
    except DdlqgError:
        return {"verdict": "refused", "kept": False, "seconds": rig.time}
    found = {"verdict": design.verdict, "kept": status.trial_state == "kept", "seconds": seconds}
    return found | {"cost": found["kept"] and status.trial_cost / status.trial_previous_cost}


@benchmark.section
def bare(seeds=10):
    """The balancer and the quadrotor, from their baselines to accepted gains."""
    rows = list(itertools.product(("balancer", "quadrotor"), (0.0, automatic.REACH)))
    found, missing = kept(walk, [Bare(c, s, reach) for c, reach in rows for s in range(seeds)])
    require(missing)
    spreads = "Seconds: median, most", "Cost in the trial over the baseline's: median, worst"
    yield "Machine", "`explore`", "Accepted", *spreads
    for case, reach in rows:
        ends = [found[Bare(case, seed, reach)] for seed in range(seeds)]
        yield (
            *(case, "yes" if reach else "no", count([end["kept"] for end in ends])),
            spread([end["seconds"] for end in ends], ".0f"),
            spread([end["cost"] for end in ends if end["kept"]]),
        )


if __name__ == "__main__":
    benchmark.main()
