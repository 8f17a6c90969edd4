"""Trials in which both controllers make the same moves."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from ddlqg_ros import DdlqgError, synthesize
from ddlqg_ros.runtime.activities.trial_route import describe_trial
from ddlqg_ros.runtime.safety.guard import Fault
from ddlqg_ros.runtime.wire.samples import Mode
from ddlqg_ros.runtime.wire.status import Status
from ddlqg_ros.simulation.machines.cartpole import linearise
from ddlqg_ros.simulation.machines.linear import LinearPlant
from testbed.machines import machine
from testbed.runtime.rig import SPRING, model_gains
from testbed.runtime.scenarios import (
    cartpole,
    cartpole_gains,
    destabilising,
    rig_for,
    spring_gains,
)
from testbed.runtime.trials import geared, later, tried, truth

DT, HOME, PUSHED = 0.05, 0.1, 20
CONFIG = {
    "rate": 1 / DT,
    "inputs": ["drive"],
    "outputs": ["position"],
    "signals.drive.min": -10,
    "signals.drive.max": 10,
    "signals.drive.amplitude": 0.5,
    "signals.position.setpoint": HOME,
    "signals.position.explore": [-0.6, 0.6],
    "baseline.kp": 10.0,
    "baseline.ki": 15.0,
    "baseline.kd": 5.0,
    "trial.duration": PUSHED * DT,
}
SHORT = {"changes": {"trial.duration": 0.5}}


def spring(changes=None, gains=None):
    """Return a spring at rest, whose trial has just been asked for."""
    rig = rig_for(CONFIG | (changes or {}), LinearPlant(SPRING, DT, seed=0)).start()
    rig.run(3.0)
    rig.supervisor.propose(gains or spring_gains())
    rig.supervisor.begin_trial()
    return rig


def ticks(rig, is_done):
    """Return each tick's target, output, command, and whether the candidate drove."""
    rows = []
    while not is_done(len(rows)):
        is_tried = rig.supervisor.mode == Mode.TRIAL
        output, command = rig.tick()
        rows.append((rig.loop.switcher.baseline.target[0], output[0], command[0], is_tried))
    return np.array(rows).T


def to_the_end(rig):
    return ticks(rig, lambda _: not rig.supervisor.activities.trial)


@cache
def joint_gains():
    joint = machine("joint")
    return synthesize(joint.record(seconds=15), **joint.goal).gains


def test_both_make_the_same_moves_and_the_figures_are_the_measured_ones():
    rig = spring()
    targets, outputs, commands, is_tried = to_the_end(rig)
    length = int(is_tried.sum())
    turns = {"previous": np.s_[-2 * length : -length], "new": np.s_[-length:]}
    assert targets[turns["new"]] == pytest.approx(targets[turns["previous"]])
    assert -0.6 <= targets.min() < -0.5
    assert 0.5 < targets.max() <= 0.6
    assert targets[-PUSHED:] == pytest.approx(HOME)
    status = Status.from_json(rig.supervisor.status().to_json())
    assert (status.trial_state, status.mode) == ("kept", "active")
    for side, turn in turns.items():
        error, command = (outputs - targets)[turn][PUSHED:], commands[turn][PUSHED:]
        assert status.trial_figures[side] == pytest.approx(
            {
                "error": np.sqrt(np.mean(error**2)),
                "peak": np.abs(error).max(),
                "effort": command.std(),
                "chatter": np.sqrt(np.mean(np.diff(command) ** 2)),
            }
        )
    new, previous = (status.trial_figures[side]["peak"] for side in ("new", "previous"))
    assert f"peak {new:.3g} against {previous:.3g}" in status.trial_message
    said = describe_trial(rig.config)
    assert "position between -0.6 and 0.6" in said
    assert f"{2 * length * DT:.0f} s in all" in said


@pytest.mark.parametrize("setpoint", [HOME, None])
def test_the_setpoint_is_as_before_and_may_be_repeated_meanwhile(setpoint):
    rig = spring({"signals.position.setpoint": setpoint})
    course = rig.loop.switcher.course
    before = course.setpoint.copy()
    while rig.supervisor.activities.trial:
        rig.supervisor.aim(before.copy())
        rig.tick()
    assert rig.supervisor.status().trial_state == "kept"
    np.testing.assert_array_equal(course.setpoint, before)
    assert not course.has_path


def test_a_setpoint_that_times_out_meanwhile_does_so_afterwards():
    rig = rig_for(CONFIG | {"controller.setpoint_timeout": 4}, LinearPlant(SPRING, DT)).start()
    rig.references.take_setpoint([0.3], rig.time)
    rig.run(3.0)
    assert rig.trial(spring_gains()).trial_state == "kept"
    assert rig.run(3.0)[0][-1] == pytest.approx(HOME, abs=0.03)


INTERRUPTIONS = {
    "rollback": lambda rig: rig.supervisor.rollback(),
    "stop_trial": lambda rig: rig.supervisor.stop_trial(),
    "hold": lambda rig: rig.supervisor.enable(False),
    "fault": lambda rig: rig.loop.trip(Fault("overrun", "Late.")),
    "halt": lambda rig: rig.supervisor.halt(),
    "setpoint": lambda rig: rig.references.take_setpoint([-0.2], rig.time),
}


@pytest.mark.parametrize("in_new_turn", [False, True])
@pytest.mark.parametrize("event", INTERRUPTIONS)
def test_an_interrupted_move_brakes_and_holds_with_no_jump(event, in_new_turn):
    rig = spring({"controller.stop": "hold", "faults.overrun": "baseline"})
    switcher = rig.loop.switcher
    before = ticks(
        rig, lambda _: switcher.on_trial == in_new_turn and switcher.baseline.target[0] < -0.35
    )
    INTERRUPTIONS[event](rig)
    targets, outputs, commands, _ = np.hstack([before[:, -2:], ticks(rig, lambda n: n == 100)])
    assert rig.supervisor.status().trial_state == "rolled_back"
    assert (switcher.acting, switcher.active) == (switcher.baseline, None)
    end = -0.2 if event == "setpoint" else before[1, -1]
    assert abs(targets[-1] - end) < (1e-9 if event == "setpoint" else 0.2)
    assert np.ptp(targets[-50:]) == 0
    assert outputs[-1] == pytest.approx(targets[-1], abs=0.02)
    # The spring takes 3.2 here, which a baseline that had stayed at home would let go of.
    assert np.abs(np.diff(commands)).max() < 1.5
    if event != "hold":  # A hold starts from where the robot is.
        assert np.abs(np.diff(targets, 2)).max() <= 2.0 * DT**2 * 1.01


def test_gains_without_tracking_are_tried_in_motion_too():
    rig = rig_for(CONFIG, LinearPlant(SPRING, DT, seed=0)).start()
    gains = model_gains(SPRING, DT, rig.config, max_error=0.02, max_effort=5, integral=1e-2)
    status = rig.trial(gains)
    assert status.trial_state == "kept"
    assert status.trial_figures["new"]["error"] < status.trial_figures["previous"]["error"]


def test_a_baseline_that_is_passed_through_is_tried_at_rest():
    values = CONFIG | dict.fromkeys(["baseline.kp", "baseline.ki", "baseline.kd"])
    rig = rig_for(values | {"baseline.passthrough": ["pid:data"]}, LinearPlant(SPRING, DT))
    rig.passthrough = np.zeros(1)
    status = rig.start().trial(spring_gains())
    assert "at rest, as the baseline follows no setpoint" in status.trial_message
    assert not status.trial_figures
    rig.supervisor.use_baseline(True)
    rig.supervisor.set_trial_trajectory(__file__)
    with pytest.raises(DdlqgError, match="baseline follows no setpoint"):
        rig.trial(spring_gains())


@pytest.mark.parametrize(
    ("stated", "found", "push"), [(0.5, [2.0], 0.25), (None, [2.0], 1.0), (None, [], 0.0)]
)
def test_the_pushes_follow_the_amplitudes_that_were_found(stated, found, push):
    values = CONFIG | {"signals.drive.amplitude": stated, "experiment.excitation": "auto"}
    rig = rig_for(
        values | {"signals.position.min": -2, "signals.position.max": 2}, LinearPlant(SPRING, DT)
    ).start()
    activities = rig.supervisor.activities
    activities.outcome = replace(activities.outcome, amplitudes=found)
    rig.supervisor.propose(spring_gains())
    rig.supervisor.begin_trial()
    pushes = [rig.tick() and abs(rig.loop.excitation[0]) for _ in range(3 * PUSHED)]
    assert max(pushes) == pytest.approx(push)
    assert ("Nothing pushed" in activities.outcome.trial_message) == (not push)


def test_good_gains_are_kept_although_they_chatter_more_and_ring_under_hard_pushes():
    end = tried(machine("joint"), joint_gains(), strength=0.3, amplitude=6.0)
    new, previous = (end.status.trial_figures[side] for side in ("new", "previous"))
    assert end.is_kept
    assert new["chatter"] > 1.5 * previous["chatter"]


@pytest.mark.parametrize("change", [lambda joint: later(joint, 3), lambda joint: geared(joint, 4)])
def test_gains_that_oscillate_only_in_motion_get_no_budget_from_a_poor_baseline(change):
    joint = change(machine("joint"))
    found = truth(joint, joint_gains())
    assert found.is_quiet
    assert found.oscillates
    end = tried(joint, joint_gains(), strength=0.15, **SHORT)
    assert "they oscillate" in end.status.trial_message or "chatter:" in end.status.trial_message
    assert end.status.trial_cost < end.status.trial_previous_cost
    assert end.seconds < 2.5
    assert not end.fell


def test_a_swing_that_the_robot_forces_on_both_sides_is_no_objection():
    rig = spring({"trial.duration": 4.0})
    rig.distort = lambda output: output + 0.12 * np.sin(2 * np.pi * 2.0 * rig.time)
    to_the_end(rig)
    assert "oscillate" not in rig.supervisor.status().trial_message


def test_a_feedforward_that_the_feedback_must_cancel_is_rolled_back():
    crane = machine("crane", 10)
    log = crane.record(moving=False, amplitude=1.0, seconds=30)
    end = tried(crane, synthesize(log, method="nominal", **crane.goal).gains)
    assert "the feedforward of force was off" in end.status.trial_message


@pytest.mark.parametrize("seed", [None, 0, 1])
def test_a_pole_stays_up_although_its_baseline_follows_more_outputs_than_the_gains(seed):
    rig, gains = cartpole(0, **{"signals.cart.explore": [-0.1, 0.1]}).start(), cartpole_gains(0)
    rig.supervisor.propose(gains if seed is None else destabilising(gains, linearise(), seed))
    assert rig.supervisor.joints != rig.supervisor.switcher.candidate.joints
    rig.supervisor.begin_trial()
    angles = []
    rig.distort = lambda output: angles.append(abs(output[1])) or output
    targets = to_the_end(rig)[0]
    rig.run(3.0)
    assert np.ptp(targets) > 0.18
    assert rig.supervisor.status().trial_state == ("kept" if seed is None else "rolled_back")
    assert max(angles) < 0.15
