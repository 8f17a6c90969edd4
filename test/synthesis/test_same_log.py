"""``inspect`` and ``check`` read a log as the design does, and a fault is blamed on its cause."""

from dataclasses import replace

import numpy as np
import pytest
from log_files import simulate
from scipy import signal

from ddlqg_ros import DdlqgError, Experiment, synthesize
from ddlqg_ros.synthesis.inspection import check_experiment
from ddlqg_ros.synthesis.judge.loads import has_loads_out
from ddlqg_ros.synthesis.recheck import recheck


def linear(seed=0, gain=1.0):
    random = np.random.default_rng(seed)
    u = random.choice([-1.0, 1.0], 300).repeat(5)
    y = gain * signal.lfilter([0, 0.05, 0.04], [1, -1.6, 0.69], u)
    return u, y + 0.01 * random.standard_normal(len(u))


def joint(*, friction=0.3, amplitude=1.0, gravity=0.0, inertia=0.05):
    """Shake a joint under PD control. Under gravity it also swings through 2 rad."""
    random, angle, speed, rows = np.random.default_rng(0), 0.0, 0.0, []
    shakes = amplitude * random.standard_normal(190).repeat(8)
    for tick, shake in enumerate(shakes):
        seen = angle + 1e-4 * random.standard_normal()
        wanted = 1.2 * np.sin(0.01 * tick) * bool(gravity)
        torque = shake + 8 * (wanted - seen) - 0.5 * (speed + 1e-3 * random.standard_normal())
        rows.append((torque, seen))
        for _ in range(4):
            free = speed + 0.0025 * (torque - 0.1 * speed - gravity * np.sin(angle)) / inertia
            after = np.sign(free) * max(abs(free) - 0.0025 * friction / inertia, 0)
            angle, speed = angle + 0.0025 * (speed + after) / 2, after
    return Experiment(*np.transpose(rows), dt=0.01, angles=True, excitation=shakes)


def test_gains_whose_model_has_the_friction_in_it_still_fit_until_the_joint_changes():
    log = joint()
    gains = synthesize(log, method="nominal").gains
    result = recheck(gains, log)
    assert result.fits
    assert "loads left in" in result.reasons[-1]
    assert not recheck(gains, joint(inertia=0.1)).fits
    sliding = synthesize(log).gains
    assert has_loads_out(sliding)
    older = replace(gains, reasons=sliding.reasons, tracking=None, digest="")
    assert not recheck(older, log).fits


def test_the_model_is_of_the_setpoints_pose_on_any_turn_and_is_checked_there():
    log = joint(gravity=2.0)
    for setpoint in (0.8, 0.8 - 2 * np.pi):
        design = synthesize(log, setpoint=setpoint)
        frequency = np.abs(design.evidence.poles).max()
        assert frequency == pytest.approx(np.sqrt(2.0 * np.cos(0.8) / 0.05), rel=0.05)
    assert recheck(design.gains, log).fits


def test_check_blames_a_frozen_sensor_and_not_the_plant():
    u, y = linear()
    gains = synthesize(Experiment(u, y)).gains
    y[700:900] = y[700]
    result = recheck(gains, Experiment(u, y))
    assert result.fits
    assert "frozen" in result.reasons[-1]


def test_a_stuck_joint_is_named_alone_and_by_every_command():
    stuck = joint(friction=1.0, amplitude=0.6)
    for findings in (check_experiment(stuck), synthesize(stuck).findings):
        assert (findings[0].kind, findings[0].effect) == ("stiction", "rejects")
        assert "feedback" not in [finding.kind for finding in findings]
    with pytest.raises(DdlqgError, match=r"cannot tell.*friction holds"):
        recheck(synthesize(joint()).gains, stuck)
    assert not check_experiment(joint())


def test_a_glitch_in_the_last_sample_does_not_move_the_zero():
    u, y = linear()
    clean = synthesize(Experiment(u, y)).gains
    y[-1] += 5
    design = synthesize(Experiment(u, y))
    assert "jump" in [finding.kind for finding in design.findings]
    assert design.gains.output_offset == pytest.approx(clean.output_offset, abs=0.01)


def test_a_motor_that_is_reversed_between_logs_is_not_taken_for_stiction():
    design = synthesize([Experiment(*linear()), Experiment(*linear(2, gain=-1.0))])
    kinds = [finding.kind for finding in design.findings]
    assert "conditions" in kinds
    assert "stiction" not in kinds


def test_spikes_of_a_sensor_are_not_taken_for_stiction():
    u, y = simulate(1000)
    y[[100, 700], 0] = 4.0
    assert synthesize(Experiment(u, y)).verdict != "rejected"
