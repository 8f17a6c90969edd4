"""A geared joint that holds a weight above its axis, through a drive with a deadband."""

import math

import numpy as np

from testbed.machines.machine import Machine
from testbed.machines.parts import pid, slide


class Pendulum(Machine):
    """The angle is measured from upright, so gravity's slope is an unstable pole."""

    dt, delay = 0.005, 1
    inputs, outputs, tracked = ("torque",), ("angle",), ("angle",)
    high, max_error, max_effort = 15.0, 0.01, 4.0
    noise, resolution = 2e-5, 2 * np.pi / 2**15
    gust, push, span, fall = 0.05, 3.0, 0.7, 1.0

    def build(self):
        self.inertia, self.weight, self.viscous = map(self.near, (0.25, 6.0, 0.3))
        self.friction, self.deadband = self.near(0.4), self.near(0.2)
        self.home = self.near(0.15)
        self.rest_input = -self.weight * math.sin(self.home) - self.deadband

    def plant(self, loaded):
        h, scale = self.dt / 3, 1.3 if loaded else 1.0
        gain, weight = h / (scale * self.inertia), scale * self.weight
        grip, band = gain * self.friction.item(), self.deadband.item()
        angle, speed = self.home.item(), 0.0

        def step(u, loads):
            nonlocal angle, speed
            torque = slide(u[0], band) + loads[0]
            for _ in range(3):
                free = speed + gain * (torque + weight * math.sin(angle) - self.viscous * speed)
                before, speed = speed, slide(free, grip)
                angle += h * (before + speed) / 2
            return angle

        return step

    def baseline(self):
        """A PID at 25 rad/s, stiffer by what gravity takes."""
        kp = self.inertia * 25.0**2
        return pid(self, kp + self.weight, 5 * kp, 1.5 * 25.0 * self.inertia)
