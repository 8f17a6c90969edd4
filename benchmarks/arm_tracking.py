"""How closely do an arm and a joint follow new moves, beside the stiffest PID?"""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from benchmarks.machines import WORKERS, spread
from benchmarks.tables import Benchmark, UnavailableError
from testbed.machines import MissingModelError, following

LAWS = {
    "PID": "PID",
    "true": "PID with the true inverse dynamics",
    "follow": "`follow`",
    "stream": "A stream of setpoints",
    "plain": "The same feedback without tracking",
}
# The targets, over the PID's figures: for the error by the payload, and for the chatter.
MOST_ERROR, MOST_CHATTER = {0.0: 1 / 4, following.PAYLOAD: 1 / 2}, 3.0

benchmark = Benchmark("arm_tracking", __doc__)
benchmark.parser.add_argument("--amplitude", type=float, help="the excitation, in frictions")
benchmark.parser.add_argument("--reach", type=float, help="the log's share of each joint's span")


def table(names, seeds, amplitude, reach):
    """Yield a row for each machine and law. A seed without usable gains meets no target."""
    yield (
        *("Machine", "Law", "Error × 1000: median, worst", "Over the PID's: median, worst"),
        *("Meet the error's target", "Chatter over the PID's: median, worst", "At most 3"),
    )
    with ProcessPoolExecutor(WORKERS) as pool:
        for name in names:
            measure = partial(following.measure, name, amplitude=amplitude, reach=reach)
            try:
                usable = [found for found in pool.map(measure, range(seeds)) if found]
            except MissingModelError as error:
                raise UnavailableError(f"{name}: {error}") from None
            if len(usable) < seeds:
                yield name, f"No usable gains on {seeds - len(usable)} of {seeds}", *[""] * 5
            for payload in usable[0] if usable else ():
                label = f"{name}, {payload:g} kg" if payload else name
                runs = [found[payload] for found in usable]
                for law in runs[0]:
                    yield label, LAWS[law], *cells(runs, law, MOST_ERROR[payload], seeds)


def cells(runs, law, most_error, seeds):
    """Return one law's figures, and how they compare with the PID's on the same seed."""
    size = spread([1e3 * run[law].error for run in runs], ".3g")
    if law == "PID":
        return size, *[""] * 4
    errors = np.array([run[law].error / run["PID"].error for run in runs])
    chatters = np.array([run[law].chatter / run["PID"].chatter for run in runs])
    return (
        *(size, spread(errors), f"{np.sum(errors <= most_error)} of {seeds}"),
        *(spread(chatters), f"{np.sum(chatters <= MOST_CHATTER)} of {seeds}"),
    )


@benchmark.section
def tuned(seeds=20, amplitude=1.5, reach=0.8):
    """The arm and the joint, against the stiffest PID that a disk margin of 0.5 allows."""
    yield from table(("arm", "joint"), seeds, amplitude, reach)


@benchmark.section
def held_out(seeds=20, amplitude=1.5, reach=0.8):
    """Machines that nothing was tuned on, against their own baselines."""
    yield from table(("scara", "pendulum", "conveyor"), seeds, amplitude, reach)


if __name__ == "__main__":
    benchmark.main()
