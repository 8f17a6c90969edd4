"""How does a quadrotor take large steps, turns and pushes, beside its PID?"""

import math
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.machines import WORKERS
from benchmarks.tables import Benchmark
from ddlqg_ros import DdlqgError, synthesize
from testbed.machines import flights, machine

FAR, SETTLED = 10.0, 0.05  # the largest step in metres, and the share of a step that may remain
# How long a law gets for a step, in seconds. Ours is given less, to save time.
OUR_TIME, PID_TIME, FAR_TIME = 8.0, 15.0, 9.0
# Each figure's row, its target, and whether ours and the PID's meet that.
ROWS = {
    "tilt": ("Largest tilt in steps and turns, rad", "0.5", lambda ours, _: ours <= flights.TILT),
    "miss": ("Distance left after those, m", "0.5", lambda ours, _: ours <= SETTLED * FAR),
    1.0: ("Settling of a 1 m step, s", "The PID's", lambda ours, pid: ours <= pid),
    3.0: ("Settling of a 3 m step, s", "The PID's", lambda ours, pid: ours <= pid),
    "follow": ("Eight by `follow`, RMS m", "⅓ of the PID's", lambda ours, pid: ours < pid / 3),
    "stream": ("Eight as setpoints, RMS m", "⅓ of the PID's", lambda ours, pid: ours < pid / 3),
}
SHARES = (0.8, 1.0)  # of the push that the PID fails at

benchmark = Benchmark("large_moves", __doc__)


def steps(robot, new_law, seconds):
    """Return a law's figures in steps. Every law gets the same directions and headings."""
    rng, found = robot.rng("large steps"), {}
    bearing, other, facing, to_face = rng.uniform(-math.pi, math.pi, 4)
    level, slanted = np.array([math.cos(bearing), math.sin(bearing), 0.0]), rng.normal(size=3)
    runs = [flights.step(robot, new_law(), (*size * level, 0.0), seconds) for size in (1.0, 3.0)]
    for size, run in zip((1.0, 3.0), runs, strict=True):
        found[size] = flights.settling_time(robot, run, SETTLED * size)
    aside = FAR * math.cos(other), FAR * math.sin(other), 0.0, facing
    turning = *FAR * slanted / np.linalg.norm(slanted), to_face
    far = [
        flights.step(robot, new_law(), aside, FAR_TIME, facing),
        flights.step(robot, new_law(), turning, FAR_TIME),
    ]
    found["tilt"] = max(map(flights.tilt, runs + far))
    found["miss"] = max(math.inf if run.fell else math.hypot(*run.error[-1, :3]) for run in far)
    return found


def measure(seed):
    """Return the verdict and, with usable gains, our figures, the PID's and the pushes survived."""
    robot = machine("quadrotor", seed)
    try:
        gains = synthesize(robot.record(), **robot.goal, **flights.GOAL).gains
    except DdlqgError:
        return "refused", None
    if gains.verdict == "rejected":
        return gains.verdict, None
    ours = steps(robot, lambda: robot.learned(gains), OUR_TIME)
    pid, eight = steps(robot, robot.baseline, PID_TIME), flights.eight(robot)
    ours["follow"], ours["stream"], pid["follow"] = (
        flights.path_error(flights.fly(robot, law, eight))
        for law in (robot.learned(gains, eight), robot.learned(gains), robot.baseline())
    )
    pid["stream"] = pid["follow"]
    direction = list(flights.PUSHES.values())[seed % len(flights.PUSHES)]
    most = flights.least_fatal_push(robot, robot.baseline, direction)
    held = [flights.survives(robot, robot.learned(gains), direction, s * most) for s in SHARES]
    return gains.verdict, (ours, pid, held)


def spread(values):
    """Return the median and the worst, as text."""
    cells = np.median(values), max(values)
    return ", ".join(f"{cell:.3g}" if math.isfinite(cell) else "failed" for cell in cells)


@benchmark.section
def quadrotor(seeds=20):
    """A seed without usable gains meets no target."""
    with ProcessPoolExecutor(WORKERS) as pool:
        verdicts, found = zip(*pool.map(measure, range(seeds)), strict=True)
    usable = [figures for figures in found if figures]
    yield "Figure", "Ours: median, worst", "PID: median, worst", "Target", "Seeds that meet it"
    counts = ", ".join(f"{verdicts.count(word)} {word}" for word in sorted(set(verdicts)))
    yield "Designs", counts, "", "Usable", f"{len(usable)} of {seeds}"
    for key, (label, target, meets) in ROWS.items() if usable else ():
        ours, pid = ([figures[side][key] for figures in usable] for side in (0, 1))
        met = sum(math.isfinite(a) and meets(a, b) for a, b in zip(ours, pid, strict=True))
        yield label, spread(ours), spread(pid), target, f"{met} of {seeds}"
    for index, share in enumerate(SHARES):
        held = sum(figures[2][index] for figures in usable)
        yield f"A push of {share:.0%} of what fells the PID", "", "", "Back", f"{held} of {seeds}"


if __name__ == "__main__":
    benchmark.main()
