"""Large steps of a balancer's speed, and a cart-pole that is let go at an angle."""

import numpy as np

from benchmarks.tables import Benchmark, UnavailableError, count
from ddlqg_ros import synthesize
from testbed.machines import MissingModelError, machine
from testbed.machines.cold_start import is_caught
from testbed.machines.steps import SPEED_STEPS, speed_steps

benchmark = Benchmark("steps", __doc__)

ANGLES = (0.15, 0.25, 0.35)


def contest(name, seed):
    """Return a machine, and what makes our law and its PID. A rejected design sends nothing."""
    try:
        robot = machine(name, seed)
    except MissingModelError as error:
        raise UnavailableError(f"{name}: {error}") from None
    gains = synthesize(robot.record(), **robot.goal).gains

    def ours():
        return (lambda *_: 0.0) if gains.verdict == "rejected" else robot.learned(gains)

    return robot, {"ours": ours, "PID": robot.baseline}


@benchmark.section
def balancer(seeds=20):
    """Plain setpoints of speed, with the default bounds."""
    found = {}
    for seed in range(seeds):
        robot, laws = contest("balancer", seed)
        for name, steps in SPEED_STEPS.items():
            for law, new_law in laws.items():
                found.setdefault((name, law), []).append(speed_steps(robot, new_law(), steps))
    spread = "median, worst"
    yield "Steps", "Law", "Stayed up", f"Lean, rad: {spread}", "Arrival, s", "Last error, m/s"
    for case, runs in found.items():
        figures = [(run.lean, run.arrival, run.miss) for run in runs if not run.fell]
        cells = [f"{np.median(x):.2f}, {max(x):.2f}" for x in np.transpose(figures)] or ["-"] * 3
        yield *case, count([not run.fell for run in runs]), *cells


@benchmark.section
def cold_start(seeds=20):
    """The held-out cart-pole, whose law starts on the tick on which the pole is let go."""
    found = {}
    for seed in range(seeds):
        robot, laws = contest("cartpole", seed)
        for law, new_law in laws.items():
            found.setdefault(law, []).append([is_caught(robot, new_law, a) for a in ANGLES])
    yield "Law", *(f"Caught from {angle} rad" for angle in ANGLES)
    for law, caught in found.items():
        yield law, *map(count, np.transpose(caught))


if __name__ == "__main__":
    benchmark.main()
