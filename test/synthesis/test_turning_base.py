"""A base that takes speeds in its own frame, and follows them with a lag."""

import numpy as np
import pytest

from ddlqg_ros import Controller, Experiment, synthesize

DT, LAG, LIMIT = 0.02, 0.15, 1.0
NAMES = ("x", "y", "yaw")


class Base:
    def __init__(self):
        self.pose, self.speed, self._random = np.zeros(3), np.zeros(3), np.random.default_rng(0)

    def measure(self):
        return self.pose + self._random.normal(0, 5e-4, 3)

    def step(self, command):
        self.speed += DT / LAG * (command - self.speed)
        planar = complex(*self.speed[:2]) * np.exp(1j * self.pose[2])
        self.pose += DT * np.array([planar.real, planar.imag, self.speed[2]])


def test_a_turn_keeps_to_the_speed_that_the_drive_has():
    base, u, y = Base(), [], []
    for shake in np.random.default_rng(1).choice([-0.15, 0.15], (400, 3)).repeat(4, axis=0):
        y.append(base.measure())
        u.append(shake - 2 * y[-1])
        base.step(u[-1])
    log = Experiment(u, y, dt=DT, outputs=NAMES, angles=["yaw"])
    goal = {"max_error": 0.02, "max_effort": 0.5, "limits": LIMIT, "method": "nominal"}
    gains = synthesize(log, **goal, tracked=NAMES, heading=("yaw", "x", "y")).gains

    base, controller, rates = Base(), Controller(gains), []
    controller.step(base.measure())
    controller.follow([0.5], [0, 0, 3.0])
    while controller.time_left:
        base.step(controller.step(base.measure()))
        rates.append(base.speed[2])
    assert base.pose == pytest.approx([0, 0, 3.0], abs=0.02)
    assert 0.5 * LIMIT < np.median(rates) < 0.95 * LIMIT
