"""One geared joint with dry friction, driven by torque."""

import numpy as np
from scipy.linalg import expm

from testbed.machines.machine import Machine
from testbed.machines.margins import Linearisable
from testbed.machines.parts import pid, slide


class Joint(Machine, Linearisable):
    """The variant ``deadband`` is the half-width, in N·m, of commands that the drive ignores."""

    dt, delay = 0.005, 2
    inputs, outputs, tracked = ("torque",), ("angle",), ("angle",)
    high, max_error, max_effort = 150.0, 0.005, 30.0
    noise, resolution = 1e-5, 4.8e-5
    gust, push, span, fall = 0.5, 30.0, 1.0, 1.5

    def build(self, deadband=0.0):
        self.inertia, self.viscous, self.friction = map(self.near, (2.8, 15.0, 7.5))
        self.deadband = deadband

    def plant(self, loaded):
        h = self.dt / 4
        gain = h / (self.inertia * (1.4 if loaded else 1.0))
        grip, band = gain * self.friction.item(), self.deadband.item()
        angle = speed = 0.0

        def step(u, loads):
            nonlocal angle, speed
            torque = slide(u[0], band) + loads[0]
            for _ in range(4):
                before, speed = speed, slide(speed + gain * (torque - self.viscous * speed), grip)
                angle += h * (before + speed) / 2
            return angle

        return step

    def baseline(self):
        return pid(self, *np.array([1739, 8700, 96]) * self.inertia / 2.8)

    def inverse_dynamics(self, positions, speeds, accelerations):
        """Return the torques that rows of a motion take, but for the dry friction."""
        return self.inertia * accelerations + self.viscous * speeds

    def sliding(self, pose):
        rates = [[0, 1, 0], [0, -self.viscous / self.inertia, 1 / self.inertia], [0, 0, 0]]
        sampled = expm(self.dt * np.array(rates))
        return sampled[:2, :2], sampled[:2, 2:], np.eye(1, 2)
