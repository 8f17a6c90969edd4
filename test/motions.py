"""A reference with round bounds, and the checks of its motion."""

import numpy as np

from ddlqg_ros.law.parts.shaping import Shaping
from ddlqg_ros.law.reference.reference import Reference

DT, SPEED, ACCELERATION, RAMP = 0.005, 2.0, 10.0, 0.05


def make(columns=1, angle=False, end=np.inf, speed=SPEED, acceleration=ACCELERATION, at=0.0):
    ones = np.ones(columns)
    shaping = Shaping(speed * ones, acceleration * ones, RAMP)
    reference = Reference(DT, shaping, [angle] * columns, np.outer([-end, end], ones))
    reference.start(at * ones)
    return reference


def run(reference, setpoints):
    """Return the motion on each tick, (3, ticks, columns). None gives no setpoint."""
    rows = []
    for setpoint in setpoints:
        if setpoint is not None:
            reference.aim(np.atleast_1d(np.asarray(setpoint, float)))
        reference.advance()
        rows.append(reference.now.copy())
    return np.array(rows).swapaxes(0, 1)


def peak(positions, order):
    return np.abs(np.diff(positions, order, axis=0)).max() / DT**order


def assert_bounded(positions, slack=1e-6):
    assert peak(positions, 1) <= SPEED * (1 + slack)
    assert peak(positions, 2) <= ACCELERATION * (1 + slack)
