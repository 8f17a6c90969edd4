"""The experiment that finds its own excitation, and explores."""

import numpy as np
import pytest

from ddlqg_ros import DdlqgError
from ddlqg_ros.runtime.activities.excitation import Excitation
from ddlqg_ros.runtime.activities.follow_up import follow_up
from ddlqg_ros.runtime.activities.planning import (
    describe_experiment,
    experiment_warnings,
    plan_excitation,
)
from ddlqg_ros.runtime.safety.guard import Fault
from ddlqg_ros.settings.config import parse_config
from ddlqg_ros.simulation.machines.linear import LinearPlant
from ddlqg_ros.synthesis.synthesize import synthesize_from_config
from testbed.machines import machine
from testbed.runtime import automatic
from testbed.runtime.rig import SPRING
from testbed.runtime.scenarios import rig_for

DT = 0.05
CONFIG = {
    "rate": 1 / DT,
    "inputs": ["drive"],
    "outputs": ["position"],
    "signals.drive.min": -10,
    "signals.drive.max": 10,
    "signals.position.min": -2,
    "signals.position.max": 2,
    "signals.position.setpoint": 0.1,
    "baseline.kp": 10.0,
    "baseline.ki": 15.0,
    "baseline.kd": 5.0,
    "experiment.excitation": "auto",
}
EXPLORE = {"signals.position.explore": [-0.6, 0.6]}


def spring(changes=None):
    rig = rig_for(CONFIG | (changes or {}), LinearPlant(SPRING, DT, seed=0)).start()
    rig.run(3.0)
    return rig


def logged(changes=None):
    rig = spring(changes)
    return automatic.logged(rig, plan_excitation(rig.config))


def in_mid_move():
    """Return a spring at speed in a tour, and its reference so far."""
    rig = spring(EXPLORE)
    rig.supervisor.begin_experiment(plan_excitation(rig.config), 0.0)
    path = [0.1] * 2
    while abs(path[-1] - path[-2]) < 0.08 * DT:
        assert rig.loop.activities.experiment
        rig.tick()
        path.append(rig.loop.switcher.baseline.target[0])
    return rig, path


def test_it_starts_tiny_and_grows_past_a_joints_friction():
    joint = machine("joint", 0)
    recording = automatic.record(joint, {"experiment.duration": 30.0})
    added = recording.log.excitation[:, 0]
    assert np.abs(added[np.flatnonzero(added)[0] :][:50]).max() < 0.01 * joint.high[0]
    assert 2 * joint.unit[0] < recording.status.amplitudes[0] < joint.high[0] / 2
    assert len(np.unique(added[-1000:-500])) > 100
    assert (recording.status.experiment_state, recording.taken < 0.7) == ("finished", True)
    moved = recording.log.setpoints[:, 0] - joint.home[0]
    assert 0.5 < np.abs(moved).max() / (automatic.REACH * joint.span[0]) <= 1
    assert moved[-1] == pytest.approx(0, abs=1e-9)


def test_a_quadrotors_yaw_gets_more_than_its_roll():
    drone = machine("quadrotor", 4)
    recording = automatic.record(drone)
    slow = recording.log.excitation[3000:5800].reshape(-1, 8, 4).mean(axis=1)
    _, roll, pitch, yaw = (slow @ np.sign(drone.mixer).T).std(axis=0)
    assert yaw > 1.3 * max(roll, pitch)
    assert recording.taken < 0.8


def test_a_narrow_envelope_keeps_it_small():
    eager = {"experiment.vigour": 100.0, "signals.position.setpoint": 0.0}
    narrow = logged(eager | {"signals.position.min": -0.08, "signals.position.max": 0.08})
    assert np.abs(narrow.y).max() < 0.06 < np.abs(logged(eager).y).max()


def test_a_narrow_range_to_explore_keeps_it_near():
    log = logged({"experiment.vigour": 100.0, "signals.position.explore": [0.06, 0.14]})
    assert np.abs(log.y - log.setpoints).max() < 0.06


def test_stated_values_win():
    assert np.abs(logged({"signals.drive.amplitude": 0.123}).excitation).max() == pytest.approx(
        0.123, rel=0.01
    )
    added = logged({"signals.drive.band": [0.0, 1.0]}).excitation[:, 0]
    power = np.abs(np.fft.rfft(added)) ** 2
    assert power[np.fft.rfftfreq(len(added), DT) <= 2.0].sum() > 0.85 * power.sum()


def test_a_released_config_moves_as_it_did():
    rig = spring({"experiment.excitation": "prbs", "signals.drive.amplitude": 0.3})
    plan = plan_excitation(rig.config)
    log = automatic.logged(rig, plan)
    np.testing.assert_array_equal(log.excitation, plan.signal(DT))
    assert not np.ptp(log.setpoints)
    stiction = {"kind": "stiction", "effect": "rejects", "signals": ["drive"]}
    assert follow_up([stiction], rig.config) is None


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"signals.position.min": None}, "no output has an envelope"),
        ({"signals.drive.max": None}, "'drive' has no limits"),
        ({"signals.position.explore": [-0.6, 2.5]}, "explore"),
        ({"experiment.vigour": [1.0, 2.0]}, "one for each input"),
    ],
)
def test_what_nothing_bounds_is_refused(changes, message):
    with pytest.raises(DdlqgError, match=message):
        plan_excitation(parse_config(CONFIG | changes))


def test_the_controller_checks_its_own_envelope():
    rig = spring({"signals.position.min": None})
    rig.supervisor.begin_experiment(Excitation(1, "auto", 60.0, (None,), ((),)), 0.0)
    assert rig.supervisor.status().experiment_state == "refused"
    assert not rig.loop.activities.experiment


@pytest.mark.parametrize("how", ["stop", "heartbeat"])
def test_a_tour_that_is_ended_brakes_no_harder_than_it_moves(how):
    rig, path = in_mid_move()
    hardest = np.abs(np.diff(logged(EXPLORE).setpoints[:, 0], 2)).max()
    if how == "stop":
        rig.supervisor.stop_experiment()
    else:
        rig.supervisor.activities.abort("The collector's heartbeat stopped.")
    for _ in range(round(4 / DT)):
        rig.tick()
        path.append(rig.loop.switcher.baseline.target[0])
    assert np.abs(np.diff(path, 2)).max() < 1.01 * hardest
    assert path[-1] == path[-20]
    assert np.abs(path).max() <= 0.6
    assert not rig.loop.excitation.any()
    assert rig.supervisor.status().experiment_state == {"stop": "stopped"}.get(how, "aborted")


def test_a_fault_ends_it_at_once():
    rig, _ = in_mid_move()
    assert not rig.tick(Fault("envelope", "It has left its envelope."))[1].any()
    assert rig.supervisor.status().experiment_state == "aborted"


def test_a_setpoint_ends_the_exploring_and_is_followed():
    rig, _ = in_mid_move()
    rig.references.take_setpoint(np.array([0.3]), rig.time)
    rig.run(60.0)
    status = rig.supervisor.status()
    assert status.experiment_state == "finished"
    assert "stopped exploring early" in status.experiment_message
    assert rig.run(5.0)[0][-1, 0] == pytest.approx(0.3, abs=0.05)


def test_it_says_how_far_it_will_move_and_keeps_to_that():
    changes = EXPLORE | {"experiment.vigour": 100.0}
    text = describe_experiment(parse_config(CONFIG | changes))
    assert "drive by up to ±7.5 (auto) for 60 s, while it moves position between -0.6 and" in text
    assert np.abs(logged(changes).excitation).max() <= 7.5
    assert "position between -2 and 2" in describe_experiment(parse_config(CONFIG))


def test_an_output_without_an_envelope_is_named():
    assert not experiment_warnings(parse_config(CONFIG))
    (warning,) = experiment_warnings(parse_config(CONFIG | {"outputs": ["position", "sway"]}))
    assert "sway" in warning
    assert "position" not in warning


@pytest.mark.parametrize(
    ("kind", "effect", "signals", "changes"),
    [
        ("stiction", "rejects", ["b"], {"experiment.vigour": [1.0, 2.0, 1.0]}),
        ("unmoved", "withholds", ["position"], {"experiment.vigour": [2.0, 2.0, 1.0]}),
        ("uncertain", "rejects", [], {"experiment.duration": 120.0}),
        ("stiction", "rejects", ["stated"], None),
        ("proof", "withholds", [], None),
        ("excitation", "informs", ["a"], None),
    ],
)
def test_a_second_recording_is_aimed_at_what_lacks(kind, effect, signals, changes):
    values = {key: value for key, value in CONFIG.items() if not key.startswith("baseline")}
    values |= {"inputs": ["a", "b", "stated"], "signals.stated.amplitude": 1.0}
    values = {key: value for key, value in values.items() if "drive" not in key}
    found = follow_up([{"kind": kind, "effect": effect, "signals": signals}], parse_config(values))
    assert (found and found.changes) == changes


@pytest.mark.parametrize(("name", "reach"), [("balancer", automatic.REACH), ("quadrotor", 0.0)])
def test_signals_limits_envelope_and_baseline_are_enough(name, reach):
    robot = machine(name, 0)
    design, status, seconds = automatic.tune(automatic.bare_rig(robot, reach))
    assert status.trial_state == "kept", status.trial_message
    assert [robot.outputs[i] for i in design.gains.tracking.tracked] == list(robot.tracked)
    assert seconds < 300


def test_a_second_recording_frees_a_joint_that_friction_held():
    timid = {"experiment.vigour": 0.25, "experiment.duration": 40.0}
    rig = automatic.bare_rig(machine("joint", 1), changes=timid)
    first = synthesize_from_config([automatic.logged(rig, plan_excitation(rig.config))], rig.config)
    assert first.verdict == "rejected"
    _, status, _ = automatic.tune(automatic.bare_rig(machine("joint", 1), changes=timid))
    assert status.trial_state == "kept"
