"""How well the methods control: stability and cost on simulated plants, and fit on real logs."""

import os
from pathlib import Path

import numpy as np

from benchmarks.tables import Benchmark, UnavailableError, percent
from ddlqg_ros import synthesize
from testbed.design import linear, nonlinear, real
from testbed.plants import fleet

benchmark = Benchmark("robust", __doc__)


def outcome(costs):
    """Return the share of stable runs and the median cost, as one cell."""
    median = np.median(costs)
    return percent(np.isfinite(costs)) + (f", {median:.3f}" if np.isfinite(median) else "")


@benchmark.section
def reactor(seeds=20):
    """The paper's reactor, with more and more data."""
    yield "T", "noise", "data", "robust", "nominal", "paper"
    noises = {0.02: (15, 200, 2000), 0.1: (15,), 0.2: (15, 50, 200, 2000)}
    cases = [(T, noise, True) for noise, lengths in noises.items() for T in lengths]
    for T, noise, with_state in [*cases, (500, 0.02, False), (2000, 0.02, False)]:
        printed = {"method": "paper", "process_noise": 0.02, "measurement_noise": 0.02}
        methods = [{}, {"method": "nominal"}, printed][: 2 + with_state]
        cells = [
            outcome([linear.reactor_cost(T, noise, s, with_state, **m) for s in range(seeds)])
            for m in methods
        ]
        yield T, noise, "state" if with_state else "outputs", *cells, *["-"] * (not with_state)


@benchmark.section
def laplacian(seeds=100):
    """The Laplacian system: stable share and median excess cost."""
    yield "σ", "robust", "least squares", "covariance regulariser"
    for sigma in (0.01, 0.1, 0.3, 0.7, 1.0):
        runs = np.array([linear.laplacian_excess(sigma, seed) for seed in range(seeds)])
        yield sigma, *(f"{percent(np.isfinite(r))}, {np.median(r):.3g}" for r in runs.T)


@benchmark.section
def cartpole(seeds=20):
    """The nonlinear cart-pole from its two encoders."""
    yield "delay, samples", "balances, cost over the baseline's", "delay exact", "within one sample"
    for delay in range(4):
        ratios, errors = np.array([nonlinear.cartpole_trial(delay, s) for s in range(seeds)]).T
        yield delay, outcome(ratios), percent(abs(errors) < 0.5), percent(abs(errors) < 1.5)


@benchmark.section
def drives(seeds=20):
    """Friction and backlash."""
    yield "plant", "law", "usable, cost over the best PD law's", "worst"
    for name, drive in nonlinear.DRIVES.items():
        found = zip(*(drive.ratios(seed) for seed in range(seeds)), strict=True)
        for law, ratios in zip(("the feedback alone", "a shaped move"), found, strict=True):
            yield name, law, outcome(ratios), f"{max(ratios):.3f}"


@benchmark.section
def plants(seeds=5):
    """Every plant of the fleet, with the default margins and without. The other methods get two."""
    ours = ("outputs only", "outputs only, `min_margin=0`", "robust", "`min_margin=0`")
    yield "plant", "states", *ours, "nominal", "paper"
    columns = [(seeds, state, how) for state in (False, True) for how in ({}, {"min_margin": 0})]
    columns += [(min(seeds, 2), True, {"method": method}) for method in ("nominal", "paper")]
    medians = []
    for name in fleet.NAMES:
        runs = [
            [linear.fleet_cost(name, seed, with_state, **how) for seed in range(count)]
            for count, with_state, how in columns
        ]
        medians.append([np.median(costs) for costs in runs])
        yield name, len(fleet.member(name).A), *map(outcome, runs)
    yield "median over plants", "", *(f"{cost:.3f}" for cost in np.median(medians, axis=0))


@benchmark.section
def real_logs():
    """The logs of real machines, if DDLQG_TEST_DATA names their folder."""
    if "DDLQG_TEST_DATA" not in os.environ:
        raise UnavailableError("set DDLQG_TEST_DATA to the folder of real logs.")
    yield "log", "figure", "ours", "tuned ARX", "best ARX in hindsight"
    folder = Path(os.environ["DDLQG_TEST_DATA"])
    for name in ("flywheel", "tclab"):
        log = real.load(folder, name)
        fits = synthesize(log).fit, *real.arx_fits(log)
        yield name, "held-out fit, %", *(", ".join(f"{v:.1f}" for v in fit) for fit in fits)
    log = real.load(folder, "qube")
    yield "qube", "unstable pole, rad/s", synthesize(log).evidence.poles[0].real, "-", "-"
    yield "qube", "spectral radius across halves", real.qube_halves(log)[1], "-", "-"


if __name__ == "__main__":
    benchmark.main()
