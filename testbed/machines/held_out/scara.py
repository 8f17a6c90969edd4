"""A level arm of two links, whose friction falls as a joint gets going."""

import math

import numpy as np

from testbed.machines.machine import Machine
from testbed.machines.parts import pid, slide


class Scara(Machine):
    """Static friction is ``breakaway`` times the Coulomb friction: the Stribeck effect."""

    dt, delay = 0.004, 2
    inputs, outputs = ("torque1", "torque2"), ("shoulder", "elbow")
    tracked, home = outputs, (0.0, 1.4)
    high, max_error, max_effort = (40.0, 20.0), 0.003, (10.0, 4.0)
    noise, resolution = 1e-5, 2 * np.pi / 2**17
    gust, push = (0.1, 0.04), (8.0, -3.0)
    span, move_time, hold_time, fall = 0.9, 1.5, 3.0, 1.4

    def build(self):
        self.upper, self.fore, self.rotor = map(self.near, (1.0, 0.16, 0.1))
        self.coupling = self.near(0.16)
        self.friction, self.viscous = self.near(np.array([[2.0, 0.8], [2.5, 0.8]]))
        self.breakaway, self.stribeck_speed = 1 + self.near(0.4), self.near(0.05)

    def _inertias(self, elbow, scale=1.0):
        """Return the mass matrix's entries 11, 12 and 22."""
        fore, cross = scale * self.fore, scale * self.coupling * math.cos(elbow)
        return self.upper + fore + 2 * cross, fore + cross, fore + self.rotor

    def plant(self, loaded):
        h, scale = self.dt / 2, 1.4 if loaded else 1.0
        (dry1, dry2), (wet1, wet2) = self.friction.tolist(), self.viscous.tolist()
        (q1, q2), v1, v2 = self.home.tolist(), 0.0, 0.0

        def stribeck(speed):
            return 1 + (self.breakaway - 1) * math.exp(-((speed / self.stribeck_speed) ** 2))

        def step(u, loads):
            nonlocal q1, q2, v1, v2
            for _ in range(2):
                m11, m12, m22 = self._inertias(q2, scale)
                swirl = scale * self.coupling * math.sin(q2)
                p1 = m11 * v1 + m12 * v2 + h * (u[0] + loads[0] + (swirl * (2 * v1 + v2)) * v2)
                p2 = m12 * v1 + m22 * v2 + h * (u[1] + loads[1] - swirl * v1**2)
                grip1, grip2, next2 = h * dry1 * stribeck(v1), h * dry2 * stribeck(v2), v2
                for _ in range(6):  # Gauss–Seidel on the two joints' friction
                    next1 = slide(p1 - m12 * next2, grip1) / (m11 + h * wet1)
                    next2 = slide(p2 - m12 * next1, grip2) / (m22 + h * wet2)
                q1, q2, v1, v2 = q1 + h * (v1 + next1) / 2, q2 + h * (v2 + next2) / 2, next1, next2
            return q1, q2

        return step

    def baseline(self):
        """A PID at 25 rad/s for each joint's inertia at home."""
        inertias = np.diag(self._inertias(self.home[1])[::2])
        return pid(self, 625 * inertias, 3125 * inertias, 40 * inertias)
