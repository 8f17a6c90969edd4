"""A trolley with dry friction, and a load that swings below it."""

import math

import numpy as np

from testbed.machines.machine import Machine
from testbed.machines.parts import G, pid, slide


class Crane(Machine):
    """The variant ``cable`` is the cable's length; else it is drawn from 0.4 to 4 m.

    The one load is a level force on what hangs.
    """

    dt, delay, bit = 0.02, 2, 4
    inputs, outputs, tracked = ("force",), ("position", "sway"), ("position",)
    high, max_error, max_effort = 60.0, (0.02, 0.02), 15.0
    noise, resolution = (1e-4, 5e-4), (1e-4, 0.0)
    gust, push = 0.1, 8.0
    span, move_time, hold_time, fall = 1.0, 4.0, 12.0, (2.0, 1.0)

    def build(self, cable=None):
        self.trolley, self.hanging = self.near(10.0), self.near(5.0)
        self.viscous, self.friction = self.near(2.0), self.near(1.5)
        self.cable = cable or 0.4 * 10 ** self.rng("cable").uniform()

    @property
    def period(self):
        """Of the swing under a trolley that stands still."""
        return 2 * math.pi * math.sqrt(self.cable / G)

    def plant(self, loaded):
        h, cable, friction = self.dt / 5, self.cable, self.friction.item()
        hanging = self.hanging * (1.5 if loaded else 1.0)
        position = speed = rate = 0.0
        sway = float(np.broadcast_to(self.lean, 2)[1])

        def step(u, loads):
            nonlocal position, speed, sway, rate
            for _ in range(5):
                middle = sway + h / 2 * rate
                sin, cos = math.sin(middle), math.cos(middle)
                pull = hanging * (G * cos + cable * rate**2) + loads[0] * sin
                gain = h / (self.trolley + hanging * sin**2)
                force = u[0] + pull * sin - self.viscous * speed
                change = slide(speed + gain * force, gain * friction) - speed
                turn = (h * (loads[0] * cos / hanging - G * sin) - change * cos) / cable
                turn -= h * 0.02 * rate
                position, sway = position + h * (speed + change / 2), middle + h / 2 * (rate + turn)
                speed, rate = speed + change, rate + turn
            return position, sway

        return step

    def baseline(self):
        """A PID on the trolley and a PD on the sway, which place two damped pairs of poles."""
        swing = math.sqrt(G / self.cable)
        w = min(swing, 2.5)
        pairs = np.polymul([1, 1.6 * w, w**2], [1, swing, swing**2])
        _, cubic, square, linear, constant = self.trolley * self.cable * pairs
        kp, kd = constant / G, linear / G
        on_sway = square - kp * self.cable - (self.trolley + self.hanging) * G
        return pid(self, [kp, -on_sway], [kp * w / 6, 0], [kd, kd * self.cable - cubic], 0.02)

    def trolley_pid(self):
        """A PID on the trolley alone, at 5 rad/s, as on a crane that has no sensor for the sway."""
        kp = (self.trolley + self.hanging) * 5.0**2
        return pid(self, [kp, 0], [kp * 5.0 / 6, 0], [kp * 1.6 / 5.0, 0], 0.02)
