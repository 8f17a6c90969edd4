"""The machines obey their physics, their baselines are sound, and the judge tells good from bad."""

from types import SimpleNamespace

import numpy as np
import pytest

from testbed.machines import HELD_OUT, MACHINES, MissingModelError, machine, scripts
from testbed.machines.judging import outcome
from testbed.machines.machine import Run


def drawn(name, seed=0, **variant):
    try:
        return machine(name, seed, **variant)
    except MissingModelError as error:
        pytest.skip(str(error))


def driven(robot, u, seconds):
    step, calm = robot.plant(False), [0.0] * len(robot.gust)
    return np.array([np.array(step(list(u), calm)) for _ in range(round(seconds / robot.dt))])


def scaled(robot, factor):
    law = robot.baseline()
    return lambda *signals: factor * law(*signals)


def test_a_third_of_the_fleet_is_held_out():
    assert 3 * len(HELD_OUT) >= len(MACHINES)


@pytest.mark.parametrize("name", MACHINES)
def test_the_baseline_makes_the_moves_and_survives_the_hardest_log(name):
    robot = drawn(name)
    moved = robot.outcomes(robot.baseline, ["moving"])["moving"]
    assert not moved.failed
    assert moved.error < 0.2 * robot.span.max()
    log = robot.record(amplitude=6, seconds=8, reach=0.8)
    assert np.abs(log.excitation).max(0) == pytest.approx(6 * robot.unit)


def test_a_variant_keeps_the_other_draws():
    usual, heavy, other = machine("gimbal", 1), machine("gimbal", 1, camera=2), machine("gimbal", 2)
    assert (heavy.camera, heavy.spring) == (2 * usual.camera, usual.spring)
    assert other.spring != usual.spring


def test_the_joint_sticks_and_then_slides_at_the_speed_that_friction_leaves():
    joint = machine("joint", deadband=2.0)
    breakaway = joint.friction + 2.0
    assert not driven(joint, 0.99 * breakaway, 1).any()
    speed = np.diff(driven(joint, breakaway + 5, 3))[-1] / joint.dt
    assert speed == pytest.approx(5 / joint.viscous, rel=1e-3)


def test_the_arm_sticks_below_its_friction():
    arm = drawn("arm")
    stuck, pushed = (
        np.abs(driven(arm, arm.rest_input + share * arm.friction, 0.5)[-1] - arm.home)
        for share in (0.8, 1.5)
    )
    assert stuck.max() < arm.resolution[0]
    assert pushed.min() > 0.01


def test_the_crane_swings_at_the_textbook_frequency():
    crane = machine("crane", cable=2.0)
    crane.friction[:], crane.viscous = 0.0, 0.0
    sway = driven(crane, [0.2], 30)[:, 1]
    peaks = np.flatnonzero(np.diff(np.sign(np.diff(sway))) < 0)
    w = np.sqrt(9.81 / 2.0 * (1 + crane.hanging / crane.trolley))
    assert np.diff(peaks).mean() * crane.dt == pytest.approx(2 * np.pi / w, rel=0.01)


def test_too_much_gain_oscillates_and_the_wrong_sign_falls():
    joint = machine("joint")
    usual, stiff, wrong = (
        joint.outcomes(lambda factor=factor: scaled(joint, factor), ["moving"])["moving"]
        for factor in (1, 4, -1)
    )
    assert not usual.failed
    assert stiff.oscillates
    assert wrong.fell


@pytest.mark.parametrize(
    ("error", "command", "failure"),
    [
        (lambda t: 0.004 * np.sin(9 * t), lambda t: 8 * np.sin(9 * t), None),
        (lambda t: 0.3 * np.exp(-t) * np.sin(9 * t), lambda t: 0 * t, None),
        (lambda t: 0.007 * np.sin(9 * t), lambda t: 0 * t, "oscillates"),
        (lambda t: 0 * t, lambda t: 20 * np.sin(150 * t), "oscillates"),
        (lambda t: 0.02 * t, lambda t: 0 * t, "fell"),
    ],
    ids=["hunting", "ringing down", "swinging", "buzzing", "running away"],
)
def test_what_counts_as_a_failure(error, command, failure):
    joint = machine("joint")
    script = scripts.loaded(joint)
    t = joint.dt * np.arange(len(script.calm))[:, None]
    run, still = Run(command(t), error(t), error(t), False), Run(0 * t, 0 * t, 0 * t, False)
    found = outcome(joint, script, run, still)
    assert (found.fell, found.oscillates) == (failure == "fell", failure == "oscillates")


def test_the_true_margins_are_python_controls():
    control = pytest.importorskip("control", "0.10.2")
    joint = machine("joint")
    pd = np.reshape([0, 1, 90 / joint.dt, -1500 - 90 / joint.dt], (4, 1, 1))
    law = SimpleNamespace(state_space=lambda: pd)
    plant = control.c2d(control.tf(1, [joint.inertia, joint.viscous, 0]), joint.dt)
    late = control.tf(1, [1, 0, 0], joint.dt)
    loop = -control.tf(control.ss(*pd, joint.dt)) * plant * late
    disk, _, _ = control.disk_margins(loop, np.geomspace(0.1, 600, 2000))
    _, phase, _, crossover = control.margin(control.frd(loop, np.geomspace(0.1, 600, 2000)))
    found = joint.true_margins(law)
    assert found.disk == pytest.approx(disk, rel=0.01)
    assert found.delay == pytest.approx(np.radians(phase) / crossover, rel=0.01)


def test_the_arms_linearisation_predicts_the_sliding_arm():
    arm = drawn("arm")
    arm.dry[:] = 0.0
    nudge, (A, B, C) = 1e-3 * arm.high, arm.sliding(arm.home)
    state = sum(np.linalg.matrix_power(A, tick) for tick in range(100)) @ B @ nudge
    moved = driven(arm, arm.rest_input + nudge, 0.5)[-1] - arm.home
    assert moved == pytest.approx(C @ state, rel=0.02)
