"""Whether a trial that moves tells good gains from those that oscillate only in motion.

Which gains are which is found without a trial, by running them on the true machine.
"""

from functools import cache
from itertools import cycle, islice

import numpy as np

from benchmarks.tables import Benchmark, UnavailableError, count
from ddlqg_ros import DdlqgError, synthesize
from testbed.machines import MACHINES, MissingModelError, machine
from testbed.runtime.scenarios import misjudged
from testbed.runtime.trials import geared, later, tried, truth

benchmark = Benchmark("runtime_trials", __doc__)
benchmark.parser.add_argument("--machines", nargs="+", choices=MACHINES)

FIRST_SEED, MOST_SEEDS = 10, 20
# In each machine's unit, which is mostly its friction. The pushes are half of that.
AMPLITUDES = (1.0, 2.0, 6.0)
# Friction holds these still, so a loop that is unstable can be quiet at rest.
STICKING = ("joint", "gimbal", "crane", "pendulum", "conveyor")
# For odd seeds, these have half of their PID's gains. Others might fall.
STEADY = ("joint", "arm", "gimbal", "scara", "conveyor")


@cache
def designed(name, seed, shake=None):
    """Return gains from a log in motion; or from a shake at rest, with the friction left in."""
    robot = machine(name, seed)
    seconds = 60 if robot.dt >= 0.02 or name == "quadrotor" else 30
    try:
        if shake:
            log = robot.record(moving=False, amplitude=shake, seconds=seconds / 2)
            return synthesize(log, method="nominal", **robot.goal).gains
        gains = synthesize(robot.record(seconds=seconds), **robot.goal).gains
    except DdlqgError:
        return None
    return None if gains.verdict == "rejected" else gains


def shaken(robot, name, gains):
    """Yield machines and gains, as each cause does: the mildest first."""
    for shake in (1.5, 1.0) if name in STICKING else ():
        if found := designed(name, robot.seed, shake):
            yield robot, found


def lighter(robot, name, gains):
    """The gains are for drives with less effect."""
    return ((robot, misjudged(gains, 1 / factor)) for factor in (2.0, 2.5, 3.2))


def delayed(robot, name, gains):
    """The machine answers later than in its log."""
    return ((later(robot, ticks), gains) for ticks in (2, 3, 5))


def folding(robot, name, gains):
    """The drives have more effect away from home."""
    return ((geared(robot, factor), gains) for factor in (2.5, 3.2, 4.0))


CAUSES = {
    "A small shake at rest, with the friction left in": shaken,
    "Drives 2 to 3.2 times as strong as modelled": lighter,
    "2 to 5 more ticks of delay": delayed,
    "Drives 2.5 to 4 times as strong away from home": folding,
}


def draws(machines):
    """Yield each machine in turn, seed after seed, with its name and its usable gains."""
    for seed in range(FIRST_SEED, FIRST_SEED + MOST_SEEDS):
        for name in machines:
            if gains := designed(name, seed):
                yield machine(name, seed), name, gains


def good(machines):
    """Yield the gains that never oscillate, and beat the baseline in motion."""
    for robot, name, gains in draws(machines):
        found = truth(robot, gains)
        if found.is_quiet and not found.oscillates and found.cost < 1:
            yield name, robot, gains


def treacherous(machines, cause):
    """Yield each draw's mildest case that is quiet at rest and oscillates in motion."""
    for robot, name, gains in draws(machines):
        for changed, wrong in cause(robot, name, gains):
            found = truth(changed, wrong)
            if found.is_quiet and found.oscillates:
                yield name, changed, wrong
                break


def trials(cases):
    """Return each case's name, its trial at rest, and its trial in motion."""
    found = []
    for (name, robot, gains), amplitude in zip(cases, cycle(AMPLITUDES)):
        strength = 0.5 if robot.seed % 2 and name in STEADY else 1.0
        options = {"strength": strength, "amplitude": amplitude}
        ends = (tried(robot, gains, moving=moving, **options) for moving in (False, True))
        found.append((name, *ends))
    return found


def row(label, found, names=True):
    """Return the figures of some trials."""
    machines, resting, moving = zip(*found, strict=True)
    seconds, peaks = np.array([(end.seconds, end.peak) for end in moving]).T
    return (
        label,
        ", ".join(dict.fromkeys(machines)) * names,
        *(count([end.is_kept for end in ends]) for ends in (resting, moving)),
        f"{np.median(seconds):.1f} s, {seconds.max():.1f} s",
        f"{np.median(peaks):.2f}, {peaks.max():.2f}",
        sum(end.fell for end in moving),
    )


@benchmark.section
def moves(seeds=50, machines=tuple(MACHINES)):
    """So many good gains, and as many that are quiet at rest but oscillate in motion."""
    yield (
        "Gains",
        "Machines",
        "Kept by a trial at rest",
        "Kept by a trial that moves",
        "They drove for: median, most",
        "Their peak error over the baseline's: median, most",
        "Fell",
    )
    try:
        every = []
        for index, (label, cause) in enumerate(CAUSES.items()):
            share = len(range(index, seeds, len(CAUSES)))
            if found := trials(islice(treacherous(machines, cause), share)):
                every += found
                yield row(label, found)
        yield row("**All that oscillate in motion**", every, names=False)
        yield row("**Good gains**", trials(islice(good(machines), seeds)))
    except MissingModelError as error:
        raise UnavailableError(error) from None


if __name__ == "__main__":
    benchmark.main()
