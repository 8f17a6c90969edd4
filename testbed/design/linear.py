"""Seeded experiments on linear plants, and their true costs."""

import numpy as np
from scipy import linalg

from ddlqg_ros import DdlqgError, Experiment, synthesize
from ddlqg_ros.simulation.machines.linear import reactor
from ddlqg_ros.simulation.optimum import lqr
from ddlqg_ros.simulation.plant import LinearModel
from testbed.plants import fleet
from testbed.plants.recording import record
from testbed.plants.scoring import relative_cost, stationary_cost

SHORT = 20  # logs up to this T are taken in open loop, and judged whatever their verdict
LAPLACIAN = 1.01 * np.eye(3) + 0.01 * (np.eye(3, k=1) + np.eye(3, k=-1))


def reactor_log(transitions, noise, seed, with_state=True):
    """Record the paper's reactor: from a random state if the log is short, else in closed loop."""
    model, short = reactor(noise), transitions <= SHORT
    weight = np.eye(4) if with_state else model.C.T @ model.C
    feedback = None if short else lqr(model, weight, 10 * np.eye(2))
    log = record(model, transitions, seed, feedback=feedback, start=1.0 * short)
    return Experiment(log.u, log.y, log.x if with_state else None, dt=0.1)


def reactor_design(transitions, noise, seed, with_state=True, **settings):
    """Design for the reactor with unit weights."""
    weight = {"state_weight" if with_state else "output_weight": 1.0}
    log = reactor_log(transitions, noise, seed, with_state)
    return synthesize(log, input_weight=1.0, **weight, **settings)


def reactor_cost(transitions, noise, seed, with_state=True, **settings):
    """Return the cost of that design; infinite if it is unstable, rejected or refused."""
    try:
        design = reactor_design(transitions, noise, seed, with_state, **settings)
    except DdlqgError:
        return np.inf
    if design.verdict == "rejected" and transitions > SHORT:
        return np.inf
    model = reactor(noise)
    weight = np.eye(4) if with_state else model.C.T @ model.C
    return relative_cost(model, design.state_space(), weight, np.eye(2))


def fleet_cost(name, seed, with_state, method="robust", **settings):
    """Return the cost of a design from 2000 transitions of a fleet member."""
    plant = fleet.member(name)
    log = plant.record(2000, seed)
    experiment = Experiment(log.u, log.y, log.x if with_state else None, plant.dt)
    try:
        design = synthesize(experiment, method=method, **plant.weights(with_state), **settings)
    except DdlqgError:
        return np.inf
    return np.inf if design.verdict == "rejected" else plant.cost(design.state_space(), with_state)


def laplacian_excess(sigma, seed):
    """Return the excess costs of `robust`, of least squares and of the covariance regulariser.

    The regulariser adds 0.1 times the inverse sample covariance of (x, u) to the weights.
    """
    random, unit, effort = np.random.default_rng(seed), np.eye(3), 1e-3 * np.eye(3)
    u, x = random.standard_normal((21, 3)), np.zeros((21, 3))
    x[0] = random.standard_normal(3)
    for t in range(20):
        x[t + 1] = LAPLACIAN @ x[t] + u[t] + sigma * random.standard_normal(3)
    true = LinearModel(LAPLACIAN, unit, unit, unit, 0 * unit)

    def static(gain):
        return np.zeros((1, 1)), np.zeros((1, 3)), np.zeros((3, 1)), gain

    data = np.hstack([x, u])[:-1]
    A, B = np.hsplit(np.linalg.lstsq(data, x[1:], rcond=None)[0].T, 2)
    design = synthesize(Experiment(u, x, x), state_weight=unit, input_weight=effort, min_margin=0)
    laws = [design.state_space()]
    for strength in (0.0, 0.1):
        W = linalg.block_diag(unit, effort) + strength * np.linalg.inv(data.T @ data / 20)
        W = (W + W.T) / 2
        P = linalg.solve_discrete_are(A, B, W[:3, :3], W[3:, 3:], s=W[:3, 3:])
        laws.append(static(-np.linalg.solve(W[3:, 3:] + B.T @ P @ B, B.T @ P @ A + W[3:, :3])))
    best = stationary_cost(true, static(lqr(true, unit, effort)), unit, effort)
    return [stationary_cost(true, law, unit, effort) / best - 1 for law in laws]
