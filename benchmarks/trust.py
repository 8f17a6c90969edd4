"""Whether the verdict can be believed: certificates, rejections, advice, bounds and `check`."""

import numpy as np

from benchmarks.tables import Benchmark, percent
from ddlqg_ros import Experiment, synthesize
from ddlqg_ros.simulation.machines.cartpole import CartPoleParameters
from testbed.design import bounds, changes, hidden, kinds, linear, nonlinear
from testbed.plants import fleet

benchmark = Benchmark("trust", __doc__)

SMALL = [name for name in fleet.NAMES if len(fleet.member(name).A) < 8]
UNTUNED = 2000  # the first seed of the hidden kinds, beyond those that constants were chosen on


@benchmark.section
def verdicts(seeds=40):
    """Each kind of log across the fleet, and logs that hide something. A seed is a design."""
    yield (
        "kind",
        "designs",
        "certified",
        "certified but unstable",
        "stable, of those not rejected",
        "rejected, of the stable with cost under 1.5",
    )
    everything = []
    for label, trials in rows_of_trials(seeds):
        runs = [(design.verdict if design else "rejected", cost) for design, cost in trials]
        everything += runs
        yield verdict_row(label.replace("_", " "), runs)
    yield verdict_row("all", everything)


def rows_of_trials(count):
    """Yield a label and about so many trials for each kind. Few are of the slow, largest plant."""
    # A stride of 7 meets all plants, lengths, and both kinds of design within a few dozen trials.
    plans = [(7 * k, fleet.NAMES[:-1]) for k in range(count)]
    plans += [(k, fleet.NAMES[-1:]) for k in range(count // 50)]
    for kind in kinds.KINDS:
        yield kind.__name__, (kinds.trial(kind, *plan) for plan in plans)
    for kind in hidden.KINDS:
        for words, known in (("known", True), ("unknown", False)):
            trials = (hidden.trial(kind, UNTUNED + seed, known) for seed in range(count))
            yield f"{kind.__name__}, excitation {words}", trials


def verdict_row(label, runs):
    """Sum up some designs' verdicts and true costs."""
    verdict, cost = (np.array(column) for column in zip(*runs, strict=True))
    certified, rejected, stable = verdict == "certified", verdict == "rejected", cost < np.inf
    shares = percent(stable[~rejected]), percent(rejected[cost < 1.5])
    return label, len(runs), percent(certified), np.sum(certified & ~stable), *shares


@benchmark.section
def reach(seeds=20):
    """How much data a certificate takes."""
    yield "log", "certified"
    for T, noise in ((50, 0.02), (200, 0.02), (1000, 0.2)):
        runs = [linear.reactor_design(T, noise, seed).verdict for seed in range(seeds)]
        yield f"reactor, T = {T}, noise {noise}", percent([v == "certified" for v in runs])
    logs = (nonlinear.cartpole_log(CartPoleParameters(), seed, 3000) for seed in range(seeds))
    runs = [synthesize(log, **nonlinear.CARTPOLE_GOAL).verdict for log in logs]
    yield "cart-pole, one minute", percent([v == "certified" for v in runs])

    followed, index = [], 0
    while len(followed) < seeds:
        kind = (kinds.white, kinds.encoders, kinds.delayed)[index % 3]
        design, _ = kinds.trial(kind, index // 3, SMALL)
        times = design and design.verdict != "rejected" and design.summary()["record_longer"]
        if times and times <= 20:
            followed.append(kinds.trial(kind, index // 3, SMALL, times)[0].verdict == "certified")
        index += 1
    yield "after recording as much longer as advised, up to 20 times", percent(followed)


@benchmark.section
def tightness(seeds=42):
    """The constructed worst case over each bound, on the true plant."""
    yield "bound", "designs", "median", "largest"
    runs = []
    for seed in range(seeds):
        plant = fleet.member(fleet.NAMES[seed % len(fleet.NAMES)])
        log = plant.record(2000, seed)
        design = synthesize(Experiment(log.u, log.y, log.x, plant.dt), **plant.weights(True))
        if design.guarantee and design.identified.model.on_logged_state:
            runs.append(bounds.reached_shares(plant.A, plant.B, plant.C, design))
    for name in runs[0]:
        shares = [run[name] for run in runs]
        yield name, len(runs), f"{np.median(shares):.2f}", f"{max(shares):.2f}"


@benchmark.section
def check(seeds=30):
    """The share of right answers of `ddlqg check`."""
    yield "plant", "new log", "right"
    cartpole = [changes.cartpole_answers(seed) for seed in range(seeds)]
    others = [changes.fleet_answers(SMALL[seed % len(SMALL)], seed) for seed in range(seeds)]
    for label, runs in (("cart-pole", cartpole), ("fleet, under 8 states", others)):
        for change in runs[0]:
            yield label, change, percent([run[change] is (change == "same") for run in runs])


if __name__ == "__main__":
    benchmark.main()
