"""From how far a cart-pole is caught by a law that starts cold, as the pole is let go."""

import copy

import numpy as np

from ddlqg_ros.simulation.machines.cartpole import CartPole, CartPoleParameters
from testbed.machines.machine import Machine
from testbed.machines.parts import pid, slide
from testbed.plants.cartpole import baseline_gains

STEP, WIDEST = 0.04, 0.6


class Pole(Machine):
    """The simulator's cart-pole with dry friction and a tight limit, to develop the start on.

    The variants are its ``delay`` in ticks, the RMS ``noise`` of both sensors, and its ``length``.
    """

    dt = 0.02
    inputs, outputs, tracked = ("force",), ("position", "angle"), ("position",)
    high, max_error, max_effort = 8.0, (0.05, 0.05), 3.0
    gust, push = 0.05, 2.0
    span, move_time, hold_time, fall = 0.3, 3.0, 6.0, (2.0, 0.8)

    def build(self, delay=1, noise=0.0, length=0.4):
        self.delay, self.noise, self.friction = delay, noise, self.near(0.4)
        self.body = CartPoleParameters(self.near(1.0), self.near(0.2), length, delay=0)

    def plant(self, loaded):
        pole = CartPole(self.body, self.seed)
        pole.state[:2] = self.lean
        grip = self.dt * self.friction.item() / self.body.cart_mass

        def step(u, loads):
            pole.step([u[0] + loads[0]])
            lost = pole.state[2] - slide(pole.state[2], grip)
            pole.state[2:4] += -lost, lost / self.body.length
            return pole.measure()

        return step

    def baseline(self):
        kp, kd = baseline_gains(CartPoleParameters(delay=self.delay))
        return pid(self, -kp, 0 * kp, -kd)


def is_caught(machine, new_law, angle):
    """Tell whether the pole stays up when it is let go at rest, at this angle."""
    leaning = copy.copy(machine)
    leaning.lean = angle * (np.array(machine.outputs) == "angle")
    return not leaning.trial(new_law(), "holding").fell


def largest_angle(machine, new_law, halvings=3):
    """Return the angle up to which the laws of ``new_law()`` catch the pole, on both sides.

    A law may drop it from one angle and catch it from a larger, so the first fall is found in steps
    of ``STEP`` before the bisection. For gains, ``new_law`` is ``lambda: machine.learned(gains)``.
    """

    def holds(angle):
        return all(is_caught(machine, new_law, side * angle) for side in (1, -1))

    caught, step = 0.0, STEP
    while caught < WIDEST and holds(caught + step):
        caught += step
    for _ in range(halvings):
        step /= 2
        caught += step * holds(caught + step)
    return caught
