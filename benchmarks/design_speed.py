"""How long a design takes, and how much memory. Run it on a quiet machine."""

import multiprocessing
import pickle
import resource
import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np
from scipy import linalg

from benchmarks.tables import Benchmark, UnavailableError
from ddlqg_ros import Experiment, synthesize
from ddlqg_ros.report.page import write_page
from ddlqg_ros.simulation.machines.cartpole import CartPoleParameters
from ddlqg_ros.simulation.machines.linear import with_uniform_noise
from ddlqg_ros.synthesis.data.regression import qr_factor
from ddlqg_ros.synthesis.lqg import riccati
from ddlqg_ros.synthesis.paper import programs
from ddlqg_ros.synthesis.proof.prove import prove
from testbed.design import linear, nonlinear
from testbed.design.chains import Chain
from testbed.plants.recording import record

benchmark = Benchmark("design_speed", __doc__)
benchmark.parser.add_argument("--samples", type=int, nargs="+", help="the long logs' lengths")
benchmark.parser.add_argument("--transitions", type=int, help="the length of the regulator's log")
benchmark.parser.add_argument("--joints", type=int, nargs="+", help="the chains' lengths")

ROOT, FIRST_RELEASE = Path(__file__).parents[1], "01ff72a"
# Run in a checkout, whose package it then imports. The peak is read from /proc, since getrusage
# includes the parent's.
DESIGN = """
import pickle, re, sys, time
from ddlqg_ros import Experiment, synthesize
u, y, dt, goal = pickle.load(sys.stdin.buffer)
start = time.process_time()
design = synthesize(Experiment(u, y, dt=dt), **goal)
took = time.process_time() - start
peak = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) // 1024
pickle.dump((took, peak, str(design.verdict), tuple(design.state_space())), sys.stdout.buffer)
"""


def seconds(work):
    """Return how long a call takes, and its result."""
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def six_joints(samples):
    """Design for six coupled joints at 1 kHz. Return the time, the peak memory and the design."""
    links = np.eye(6) - np.eye(6, k=-1)
    stiffness = 2000 * links.T @ links
    flow = np.zeros((18, 18))
    flow[:6, 6:12], flow[6:12] = np.eye(6), np.hstack([-stiffness, -8 * np.eye(6), 300 * np.eye(6)])
    step = linalg.expm(1e-3 * flow)
    units = np.diag([50.0] * 6 + [1.0] * 6)
    log = record(with_uniform_noise(step[:12, :12], step[:12, 12:], units, 1e-3), samples, 0)
    took, design = seconds(lambda: synthesize(Experiment(log.u, log.y, dt=1e-3)))
    return took, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, repr(design)


@benchmark.timing
def long_logs(samples=(60_000, 600_000)):
    """Six inputs and twelve outputs, each length in a process of its own."""
    yield "samples", "seconds", "peak memory, MB", "result"
    for length in samples:
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            yield length, *pool.apply(six_joints, (length,))


def chain_design(checkout, chain, samples):
    """Design in a new process. Return its CPU time, peak memory, verdict, order and true cost."""
    log = chain.record(samples, 0)
    task = pickle.dumps((log.u, log.y, log.dt, chain.goal))
    answer = subprocess.check_output([sys.executable, "-c", DESIGN], input=task, cwd=checkout)
    took, peak, verdict, law = pickle.loads(answer)
    return took, peak, f"{verdict}, {len(law[0])} states", chain.cost(law)


@benchmark.timing
def chains(joints=(12, 24)):
    """Chains with each joint's position and speed, from 6,000 samples, and the first release."""
    figures = "s", "MB", "result", "cost"
    yield "joints", "chain", *figures, *(f"first release: {name}" for name in figures), "time ratio"
    archive = subprocess.run(
        ["git", "archive", FIRST_RELEASE, "ddlqg_ros"], cwd=ROOT, capture_output=True, check=False
    )
    if archive.returncode:
        raise UnavailableError(f"It needs a git clone that has the commit {FIRST_RELEASE}.")
    kinds = {"grounded": (True, 0), "floating, delay 2": (False, 2), "shaken": (False, 0, 0.5)}
    with tempfile.TemporaryDirectory() as first:
        subprocess.run(["tar", "-x"], input=archive.stdout, cwd=first, check=True)
        for count, (name, kind) in product(joints, kinds.items()):
            now, then = (chain_design(tree, Chain(count, *kind), 6000) for tree in (ROOT, first))
            yield count, name, *now, *then, now[0] / then[0]


@benchmark.timing
def chain_growth(joints=(12, 24)):
    """The grounded chains, from ten times the samples."""
    yield "joints", "6,000 samples, s", "60,000 samples, s", "ratio", "MB", "result", "cost"
    for count in joints:
        short, long = (chain_design(ROOT, Chain(count), samples) for samples in (6000, 60_000))
        yield count, short[0], long[0], long[0] / short[0], *long[1:]


@benchmark.timing
def regulator(transitions=100):
    """The regulator of eq:lqr_noise, on the reactor."""
    yield "literal SDP, s", "Riccati form, s", "ratio", "largest difference in K"
    log = linear.reactor_log(transitions, 0.02, 0)
    X0, U0, X1 = log.x[:-1].T, log.u[:-1].T, log.x[1:].T

    def by_riccati():
        factor = qr_factor(np.vstack([X0, U0, X1]).T).T
        A, B = np.hsplit(factor[6:, :6] @ np.linalg.inv(factor[:6, :6]), [4])
        return riccati.paper_regulator(A, B, np.eye(6), factor[:6, :6], factor[6:, 6:], 0.2)

    slow, literal = seconds(lambda: programs.data_regulator(X0, U0, X1, np.eye(4), np.eye(2), 0.2))
    fast, gain = min((seconds(by_riccati) for _ in range(5)), key=lambda pair: pair[0])
    yield slow, fast, round(slow / fast), np.abs(gain - literal).max()


@benchmark.timing
def report():
    """A minute of the cart-pole."""
    yield "whole design, s", "of it the certificate, s", "bounds and page, s"
    log = nonlinear.cartpole_log(CartPoleParameters(), 0, 3000)
    whole, design = seconds(lambda: synthesize(log, **nonlinear.CARTPOLE_GOAL))
    proof, _ = seconds(lambda: prove(design.identified, design.law, design.problem.spec))
    with tempfile.TemporaryDirectory() as folder:
        yield whole, proof, seconds(lambda: write_page(design, Path(folder) / "design.html"))[0]


if __name__ == "__main__":
    benchmark.main()
