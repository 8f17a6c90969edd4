"""The report's figures against a true joint with friction and gravity, in the fleet's own loop."""

from dataclasses import replace

import numpy as np
import pytest

from ddlqg_ros import synthesize
from ddlqg_ros.report.comparison import Comparison
from ddlqg_ros.report.load_curves import friction_curves, gravity_curves
from ddlqg_ros.report.next_step import next_steps
from ddlqg_ros.settings.controller import BaselineSettings
from testbed.machines.joint import Joint
from testbed.machines.predicted import baseline_config
from testbed.machines.scripts import Script

WEIGHT, LEAD_IN = 40.0, 100


class HangingJoint(Joint):
    def plant(self, loaded):
        level, angle = super().plant(loaded), 0.0

        def step(u, loads):
            nonlocal angle
            angle = level(u, [loads[0] - WEIGHT * np.sin(angle)])
            return angle

        return step


JOINT = HangingJoint(0)


@pytest.fixture(scope="module")
def design():
    return synthesize(JOINT.record(seconds=30, reach=1.0), **JOINT.goal)


@pytest.fixture(scope="module")
def comparison(design):
    return Comparison(design, design.safe_range, baseline_config(JOINT))


def true_angles(law, setpoints, push=0.0, is_calm=True):
    """Return the angles from the first setpoint on, which is held for two more seconds."""
    offset = np.pad(np.concatenate([np.zeros(LEAD_IN), setpoints]), (0, 400), "edge")
    pushed = np.isin(np.arange(len(offset)), LEAD_IN + np.arange(60)) * push / JOINT.push
    script = Script(offset[:, None], pushed, np.full(len(offset), is_calm), pushed > 0)
    return (JOINT.run(law, script, JOINT.rng("test")).error[:, 0] + offset)[LEAD_IN:]


@pytest.mark.parametrize("side", [0, 1], ids=["gains", "baseline"])
def test_a_step_is_predicted(design, comparison, side):
    (step,), (predicted,) = comparison.steps, comparison.sides[side].steps
    if side:
        angles = true_angles(JOINT.baseline(), step.task.reference[:, 0, 0])
    else:
        angles = true_angles(JOINT.learned(design.gains), [step.size])
    shares = angles / step.size
    assert predicted.overshoot == pytest.approx(100 * (shares.max() - 1), abs=1)
    outside = np.flatnonzero(np.abs(shares - 1) > 0.05)
    assert predicted.time == pytest.approx(JOINT.dt * (outside[-1] + 1), rel=0.05)


@pytest.mark.parametrize("side", [0, 1], ids=["gains", "baseline"])
def test_a_push_is_predicted_with_the_friction(design, comparison, side):
    (push,), (predicted,) = comparison.pushes, comparison.sides[side].pushes
    law = JOINT.baseline() if side else JOINT.learned(design.gains)
    errors = np.abs(true_angles(law, [0.0], push.size))
    assert predicted.peaks[0] == pytest.approx(errors.max(), rel=0.08)
    outside = np.flatnonzero(errors > JOINT.max_error)
    assert predicted.time == pytest.approx(JOINT.dt * outside[-1], rel=0.1)


def test_the_error_on_a_move_is_predicted_with_the_gusts(design, comparison):
    path = comparison.move.task.reference[:, 0, 0]
    ahead = Script(np.pad(path, (LEAD_IN, 0))[:, None], None, None, None)
    laws = JOINT.learned(design.gains, ahead), JOINT.baseline()
    for side, law, factor in zip(comparison.sides, laws, (2.0, 1.1), strict=True):
        errors = true_angles(law, path, is_calm=False)[: len(path)] - path
        assert 1 / factor < side.move.rms[0] / np.sqrt(np.mean(errors**2)) < factor


def test_the_baselines_margins_are_those_on_the_true_joint(comparison):
    (A, B, C), dt, (found,) = JOINT.sliding(None), JOINT.dt, comparison.sides[1].margins
    kp, ki, kd = np.array([1739, 8700, 96]) * JOINT.inertia / 2.8
    omega = np.linspace(10, 300, 3000)
    z = np.exp(1j * omega * dt)
    plant = (C @ np.linalg.inv(z[:, None, None] * np.eye(2) - A) @ B)[:, 0, 0] / z**JOINT.delay
    loop = plant * (kp + ki * dt / (1 - 1 / z) + kd * (1 - 1 / z) / dt)
    crossing = np.argmin(np.abs(np.abs(loop) - 1))
    opposed = crossing + np.argmax(loop.imag[crossing:] > 0)
    assert found.phase == pytest.approx(np.angle(-loop[crossing], deg=True), rel=0.05)
    assert found.gain_high == pytest.approx(1 / np.abs(loop[opposed]), rel=0.05)


def test_friction_and_gravity_are_drawn_in_the_joints_units(design):
    (friction,), (gravity,) = friction_curves(design), gravity_curves(design)
    assert (friction.input, gravity.against) == ("torque", "angle")
    for curve, truth in (
        (friction, lambda speed: JOINT.friction * np.sign(speed) + JOINT.viscous * speed),
        (gravity, lambda angle: WEIGHT * np.sin(angle)),
    ):
        np.testing.assert_allclose(curve.line[1], truth(curve.line[0]), atol=1.5)
        assert np.median(np.abs(curve.dots[1] - truth(curve.dots[0]))) < 1


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"baseline": BaselineSettings()}, "No baseline is stated"),
        ({"baseline": BaselineSettings(passthrough=("/pid:data",))}, "another node's command"),
        ({"baseline": BaselineSettings(kp=(1.0, 2.0))}, "baseline.kp has 2 numbers"),
        ({"outputs": ("another",)}, "for these signals"),
    ],
)
def test_without_a_baseline_to_simulate_the_gains_stand_alone(design, change, words):
    alone = Comparison(design, design.safe_range, replace(baseline_config(JOINT), **change))
    assert words in alone.no_baseline
    assert {len(row.cells) for row in alone.headline()} == {1}


def test_an_unstable_baseline_is_said_to_be(design):
    config = replace(baseline_config(JOINT), baseline=BaselineSettings(kp=(-2000.0,)))
    rows = {row.label: row for row in Comparison(design, design.safe_range, config).headline()}
    assert rows["Gain margin"].cells[1] == "unstable on the model"
    assert rows["Settling time"].cells[1].startswith(("over", "runs away"))
    assert rows["Settling time"].best == 0


def test_the_next_step_is_a_trial_unless_the_baseline_holds_tighter(design, comparison):
    assert "trial" in next_steps(design, comparison)[0]
    goal = JOINT.goal | {"max_error": 0.5, "disturbance": 0.1, "method": "nominal"}
    slack = synthesize(JOINT.record(seconds=10), **goal)
    beside = Comparison(slack, slack.safe_range, baseline_config(JOINT))
    assert "baseline is predicted to hold tighter" in next_steps(slack, beside)[0]
