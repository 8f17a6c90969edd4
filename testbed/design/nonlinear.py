"""Seeded experiments on nonlinear plants, judged by simulation."""

from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import numpy as np

from ddlqg_ros import Controller, Experiment, synthesize
from ddlqg_ros.simulation.machines.cartpole import CartPole, CartPoleParameters
from testbed.plants.cartpole import baseline_gains
from testbed.plants.friction import BacklashGear, FrictionServo

CARTPOLE_GOAL = {"max_error": [0.05, 0.05], "max_effort": 5.0, "limits": 15.0}


class ProportionalDerivative:
    """``u = kp y + kd dy/dt`` by differences, clipped."""

    def __init__(self, kp, kd, dt, limit):
        self.kp, self.kd, self.limit = np.atleast_2d(kp), np.atleast_2d(kd) / dt, limit
        self.before = None

    def step(self, y):
        """Return the command."""
        change, self.before = y - (y if self.before is None else self.before), y
        return np.clip(self.kp @ y + self.kd @ change, -self.limit, self.limit)

    def state_space(self):
        """Return the law within its limit, as ``Ac, Bc, Cc, Dc``."""
        held = np.eye(self.kp.shape[1])
        return 0 * held, held, -self.kd, self.kp + self.kd


def run(plant, controller, steps, excitation=None, limit=np.inf):
    """Return the rows of u and y of a closed loop."""
    u, y = [], []
    for t in range(steps):
        y.append(plant.measure())
        extra = 0.0 if excitation is None else excitation[t]
        u.append(np.clip(controller.step(y[-1]) + extra, -limit, limit))
        plant.step(u[-1])
    return np.array(u), np.array(y)


def prbs(seed, steps, amplitude, hold=3):
    """Return a random binary signal that switches every ``hold`` samples."""
    return amplitude * np.repeat(np.random.default_rng([seed, 1]).choice([-1, 1], steps), hold)


def cartpole_baseline(parameters):
    """Return the hand-tuned PD law."""
    return ProportionalDerivative(*baseline_gains(parameters), parameters.dt, 15.0)


def cartpole_log(parameters, seed, steps=1500):
    """Record the two encoders under the baseline, with ±1 N of excitation."""
    plant, baseline = CartPole(parameters, seed), cartpole_baseline(parameters)
    u, y = run(plant, baseline, steps, prbs(seed, steps, 1.0), 15.0)
    return Experiment(u, y, dt=plant.dt, inputs=["force"], outputs=["cart", "pole"])


def cartpole_cost(parameters, controller, seed):
    """Return the mean cost over 20 s from a lean of 0.05 rad; infinite if the pole falls."""
    plant = CartPole(parameters, seed + 10_000)
    plant.state[1] = 0.05
    u, y = run(plant, controller, 1000)
    return np.mean(np.sum((y / 0.05) ** 2, axis=1) + (u[:, 0] / 5) ** 2) if upright(y) else np.inf


def upright(y):
    """Whether the pole stayed up and the cart near home."""
    return np.abs(y).max() < 0.5


def cartpole_trial(delay, seed):
    """Return the cost over the baseline's, and the error of the reported delay in samples.

    Every other seed has no process noise, only the encoders' quantisation.
    """
    noise = {} if seed % 2 else {"cart_noise": 0.0, "bob_noise": 0.0}
    parameters = CartPoleParameters(delay=delay, lag=min(0.01 * delay, 0.02), **noise)
    design = synthesize(cartpole_log(parameters, seed), **CARTPOLE_GOAL)
    error = design.delay / parameters.dt - delay
    if design.verdict == "rejected":
        return np.inf, error
    laws = Controller(design.gains), cartpole_baseline(parameters)
    learned, baseline = (cartpole_cost(parameters, law, seed) for law in laws)
    return learned / baseline, error


@dataclass(frozen=True)
class Drive:
    """A drive that must bring its last joint home from 0.2 rad, to within 0.05 rad at 1 N·m."""

    plant: type

    def cost(self, controller, seed):
        """Return the mean cost over 3 s."""
        plant = self.plant(seed + 10_000)
        plant.state[::2] = 0.2
        u, y = run(plant, controller, 300)
        return np.mean((y[:, -1] / 0.05) ** 2 + u[:, 0] ** 2)

    def pd(self, kp, kd):
        """Return a PD law on the motor's encoder."""
        motor = np.eye(1, len(self.plant().measure()))
        return ProportionalDerivative(-kp * motor, -kd * motor, self.plant.dt, 1.0)

    def ratios(self, seed):
        """Return the cost over the best PD law's: of the feedback alone, and of a shaped move."""
        gains = best_pd(self)
        u, y = run(
            self.plant(seed), self.pd(*np.divide(gains, 3)), 3000, prbs(seed, 3000, 0.4, 5), 1
        )
        errors = [np.inf] * (y.shape[1] - 1) + [0.05]
        design = synthesize(Experiment(u, y, dt=self.plant.dt), max_error=errors, limits=1.0)
        if design.verdict == "rejected":
            return np.full(2, np.inf)
        ours = replace(design.gains, tracking=None, digest=""), design.gains
        costs = np.array([self.cost(Controller(each), seed) for each in ours])
        return costs / self.cost(self.pd(*gains), seed)


@cache
def best_pd(drive):
    """Return the PD gains of least cost on the true plant, from a grid."""
    grid = product(np.geomspace(1, 32, 11), np.geomspace(0.05, 0.8, 9))
    return min(grid, key=lambda gains: drive.cost(drive.pd(*gains), 0))


DRIVES = {"Coulomb friction": Drive(FrictionServo), "backlash": Drive(BacklashGear)}
