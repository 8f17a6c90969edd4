"""Closed-loop logs that hide something: an unstable pole, or the signal that was fed back."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, signal

from ddlqg_ros import DdlqgError, Experiment, synthesize
from ddlqg_ros.simulation.optimum import optimal_law
from ddlqg_ros.simulation.plant import LinearModel
from testbed.plants.scoring import relative_cost


@dataclass(frozen=True)
class Hidden:
    """A log, the true plant behind it, and the largest error and effort that the user accepts."""

    log: Experiment
    truth: LinearModel
    max_error: float
    max_effort: float


def _log_uniform(random, low, high, size=None):
    return np.exp(random.uniform(np.log(low), np.log(high), size))


def _excitation(random, shape):
    """White noise, or a PRBS whose bits last one to three samples, of unit variance."""
    if random.random() < 0.5:
        return random.standard_normal(shape)
    return np.repeat(random.choice([-1.0, 1.0], shape), random.integers(1, 4), axis=0)[: shape[0]]


def record(truth, command, excitation, random, dt):
    """Record ``u = command(x, y) + excitation``."""
    w, v = (
        random.multivariate_normal(np.zeros(len(N)), N, len(excitation), method="eigh")
        for N in (truth.process_noise, truth.measurement_noise)
    )
    x, u, y = np.zeros(len(truth.A)), np.array(excitation), v
    for t in range(len(u)):
        y[t] += truth.C @ x
        u[t] += command(x, y[t])
        x = truth.A @ x + truth.B @ u[t] + w[t]
    return Experiment(u, y, dt=dt, excitation=excitation)


def weak_pole(seed):
    """A lag with an unstable pole that a zero nearly cancels, under an LQG law and much noise."""
    random = np.random.default_rng(seed)
    pole = (1 + _log_uniform(random, 0.02, 0.3)) * random.choice([1, 1, 1, -1])
    zero = pole + (abs(pole) - 1) * random.uniform(0.2, 0.9) * random.choice([-1, 1])
    A, B, C, _ = signal.zpk2ss([zero], [pole, random.uniform(0, 0.8)], 0.5)
    noise = _log_uniform(random, 0.05, 1.0) ** 2
    truth = LinearModel(
        A, B, C, noise * _log_uniform(random, 1e-4, 0.1) * B @ B.T, noise * np.eye(1)
    )
    Ac, Bc, Cc, Dc = optimal_law(truth, C.T @ C, np.eye(1) * _log_uniform(random, 0.1, 10))
    excitation = _excitation(random, (random.choice([400, 1000, 2000]), 1))
    state, added = np.zeros(len(Ac)), iter(excitation * random.integers(2))

    def command(x, y):  # in half of the logs, the law's observer is told of the excitation
        u = Cc @ state + Dc @ y
        state[:] = Ac @ state + Bc @ y + B @ next(added)
        return u

    return Hidden(
        record(truth, command, excitation, random, 0.1), truth, 1.0, random.uniform(0.5, 4)
    )


def unlogged_feedback(seed):
    """One or two loaded masses on springs. Their positions are logged, and their speeds fed back.

    The load is white or coloured, and the positions may be logged late.
    """
    random, dt = np.random.default_rng(seed), 0.02
    m, delay = random.choice([1, 1, 2]), random.choice([0, 0, 1, 2])
    colour = random.choice([0.0, 0.0, 0.8])
    stiffness = np.diag(random.uniform(-4, 25, m)) + random.uniform(0, 5) * (1 - np.eye(m))
    flow = np.zeros((3 * m, 3 * m))
    flow[: 2 * m, m:] = np.eye(2 * m)
    flow[m : 2 * m, : 2 * m] = -np.hstack([stiffness, random.uniform(0.1, 2) * np.eye(m)])
    step = linalg.expm(dt * flow)[: 2 * m]

    # The state is the positions, the speeds, the load, and the positions of earlier samples.
    n = (3 + delay) * m
    A, B, shocks = np.eye(n, k=-m), np.zeros((n, m)), np.eye(n, m, k=-2 * m)
    A[: 4 * m] = 0
    A[: 2 * m, : 3 * m], B[: 2 * m] = step, step[:, 2 * m :]
    A[2 * m : 3 * m, 2 * m : 3 * m] = colour * np.eye(m)
    A[3 * m : 4 * m, :m] = np.eye(m)[: n - 3 * m]
    C = np.eye(m, n, k=n - m if delay else 0)
    sensor = _log_uniform(random, 1e-4, 3e-3)
    truth = LinearModel(A, B, C, (1 - colour**2) * shocks @ shocks.T, sensor**2 * np.eye(m))

    gain = np.zeros((m, n))
    gain[:, :m] = -random.uniform(10, 40) * np.eye(m) * (np.linalg.eigvalsh(stiffness)[0] < 1)
    gain[:, m : 2 * m] = -np.diag(_log_uniform(random, 2, 30, m))
    shape = random.choice([1000, 3000]), m
    excitation = _log_uniform(random, 0.1, 5) * _excitation(random, shape)
    log = record(truth, lambda x, y: gain @ x, excitation, random, dt)
    return Hidden(log, truth, _log_uniform(random, 0.002, 0.05), 1.0)


KINDS = weak_pole, unlogged_feedback


def trial(kind, seed, with_excitation):
    """Return the design from the kind's log of this seed, or None, and its true cost."""
    case = kind(seed)
    log, truth = case.log, case.truth
    if not with_excitation:
        log = Experiment(log.u, log.y, dt=log.dt)
    try:
        design = synthesize(log, max_error=case.max_error, max_effort=case.max_effort)
    except DdlqgError:
        return None, np.inf
    weights = truth.C.T @ truth.C / case.max_error**2, np.eye(len(log.inputs)) / case.max_effort**2
    return design, relative_cost(truth, design.state_space(), *weights)
