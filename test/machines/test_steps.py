"""The balancer takes a large step, and a cart-pole is caught from a cold start."""

from dataclasses import replace

import pytest

from ddlqg_ros import synthesize
from testbed.machines import MissingModelError, machine
from testbed.machines.cold_start import is_caught
from testbed.machines.steps import SPEED_STEPS, speed_steps


def designed(name, seconds):
    try:
        robot = machine(name)
    except MissingModelError as error:
        pytest.skip(str(error))
    return robot, synthesize(robot.record(seconds=seconds), **robot.goal).gains


def test_the_balancer_takes_steps_that_topple_its_pid_and_needs_the_taper_to_brake():
    robot, gains = designed("balancer", 30)
    braking = [(10, 7), (5, 11)]
    for steps in (SPEED_STEPS["to and fro"], braking):
        ours = speed_steps(robot, robot.learned(gains), steps)
        assert ours.lean < 0.35
        assert ours.miss < robot.max_error[0]
        assert speed_steps(robot, robot.baseline(), steps).fell
    shaping = replace(gains.tracking.shaping, taper=None)
    abrupt = replace(gains, tracking=replace(gains.tracking, shaping=shaping))
    assert speed_steps(robot, robot.learned(abrupt), braking).fell


def test_the_cart_pole_is_caught_from_a_cold_start():
    robot, gains = designed("cartpole", 60)
    assert is_caught(robot, lambda: robot.learned(gains), 0.15)
    assert not is_caught(robot, lambda: robot.learned(gains), 0.7)
