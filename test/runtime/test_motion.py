"""Steps and trajectories in the node's logic, and what may happen in the middle of one."""

from dataclasses import replace

import numpy as np
import pytest

from ddlqg_ros import Controller, DdlqgError
from ddlqg_ros.law.reference.waypoints import Waypoints
from ddlqg_ros.runtime.activities.excitation import Excitation
from ddlqg_ros.runtime.safety.guard import Fault
from ddlqg_ros.simulation.machines.linear import LinearPlant
from ddlqg_ros.simulation.plant import LinearModel
from testbed.runtime.rig import SPRING
from testbed.runtime.scenarios import rig_for, spring_gains

DT = 0.05
CONFIG = {
    "rate": 1 / DT,
    "inputs": ["drive"],
    "outputs": ["position"],
    "signals.drive.min": -10,
    "signals.drive.max": 10,
    "signals.drive.amplitude": 1,
    "signals.position.setpoint": 0,
    "baseline.kp": 10,
    "baseline.ki": 15,
    "baseline.kd": 5,
    "faults.overrun": "baseline",
}
# From rest to rest, that is the quintic of least jerk.
MOVE = Waypoints(np.array([4.0]), np.array([[0.8]]), np.zeros((1, 1)), np.zeros((1, 1)))


def least_jerk(ticks):
    s = np.minimum(DT * np.arange(ticks) / 4.0, 1.0)
    return 0.8 * (10 * s**3 - 15 * s**4 + 6 * s**5), 0.2 * 30 * s**2 * (1 - s) ** 2


def spring(changes=None, gains=None, model=SPRING):
    quiet = replace(
        model, process_noise=0 * model.process_noise, measurement_noise=np.zeros((1, 1))
    )
    rig = rig_for(CONFIG | (changes or {}), LinearPlant(quiet, DT)).start(gains)
    rig.run(3.0)
    return rig


def targets(rig, ticks):
    """Return what the samples would record as the setpoint."""
    return np.array([rig.tick() and rig.loop.switcher.acting.target.item() for _ in range(ticks)])


def test_the_node_follows_a_trajectory_as_a_controller_does():
    rig = spring(gains=spring_gains())
    plant, controller = LinearPlant(rig.plant.model, DT), Controller(spring_gains())
    for _ in range(60):
        plant.step(controller.step(plant.measure(), [0.0]))
    following = rig.supervisor.follow(MOVE)
    controller.follow(MOVE.times, MOVE.positions, MOVE.velocities, MOVE.accelerations)
    for wanted in least_jerk(120)[0]:
        plant.step(command := controller.step(plant.measure()))
        y, u = rig.tick()
        assert u == pytest.approx(command, abs=0.01)
        assert (y.item(), following.desired[0, 0]) == pytest.approx((wanted, wanted), abs=0.02)
    assert (following.elapsed, following.interrupted) == (pytest.approx(119 * DT), None)


def test_the_baseline_follows_a_trajectory_with_its_speed():
    rig = spring({"baseline.ki": None})
    rig.supervisor.follow(MOVE)
    y, u = (values[:, 0] for values in rig.run(6.0))
    position, speed = least_jerk(120)
    assert u == pytest.approx(10 * (position - y) + 5 * (speed - np.diff(y, prepend=0) / DT))


def test_a_velocity_command_gets_the_speed_and_stops_at_zero():
    wheel = LinearModel(*np.reshape([1.0, DT, 1.0, 0.0, 0.0], (5, 1, 1)))
    changes = {"signals.drive.speed_of": "position", "baseline.ki": None, "baseline.kd": None}
    rig = spring(changes, model=wheel)
    rig.supervisor.follow(MOVE)
    y, u = (values[:, 0] for values in rig.run(2.0))
    position, speed = least_jerk(40)
    assert u == pytest.approx(speed + 10 * (position - y))
    rig.supervisor.enable(False)
    assert rig.tick()[1] == 0


@pytest.mark.parametrize(
    ("stated", "has_gains", "speed"),
    [(None, False, 10), (0.2, False, 0.2), (None, True, 1), (0.2, True, 0.2), (5, True, 1)],
)
def test_the_baseline_gets_a_step_within_the_narrowest_bounds(stated, has_gains, speed):
    changes = {"signals.position.max_speed": stated}
    rig = spring(changes, spring_gains() if has_gains else None)
    rig.supervisor.use_baseline(True)
    rig.references.take_setpoint([0.5 if speed != 1 else 1.0], rig.time)
    fastest = np.diff(targets(rig, 100), prepend=0).max() / DT
    assert fastest == pytest.approx(speed, rel=0.02)


def test_a_candidate_changes_no_command_of_the_baseline():
    rigs = [spring(), spring()]
    rigs[1].supervisor.propose(spring_gains())
    rigs[1].supervisor.shadow(True)
    commands = []
    for rig in rigs:
        rig.references.take_setpoint([0.5], rig.time)
        step = rig.run(0.3)[1]
        rig.supervisor.follow(MOVE)
        commands.append(np.vstack([step, rig.run(5.0)[1]]))
    assert (commands[0] == commands[1]).all()


def accept(rig):
    rig.supervisor.propose(spring_gains())
    rig.supervisor.accept()


EVENTS = {
    "use_baseline": lambda rig: rig.supervisor.use_baseline(True),
    "rollback": lambda rig: rig.supervisor.rollback(),
    "accept": accept,
}


@pytest.mark.parametrize("event", EVENTS)
def test_a_handover_in_the_middle_of_a_trajectory_has_no_bump(event):
    rig = spring(gains=spring_gains())
    following = rig.supervisor.follow(MOVE)
    before = rig.run(2.0)[1]
    EVENTS[event](rig)
    y, u = rig.run(8.0)
    steps = np.abs(np.diff(np.vstack([before, u]), axis=0))
    # The blend pauses the rising command for one tick, and then catches up.
    assert steps[39:].max() < 2 * steps[:39].max()
    assert y[-1] == pytest.approx(0.8, abs=0.01)
    assert following.interrupted is None


def test_gains_that_come_in_the_middle_of_a_trajectory_are_as_ready_as_the_active_ones():
    rig = spring(gains=spring_gains())
    rig.supervisor.follow(MOVE)
    rig.run(2.0)
    rig.supervisor.propose(spring_gains())
    for _ in range(10):
        command = rig.tick()[1]
        assert rig.loop.switcher.proposals[rig.loop.switcher.candidate] == pytest.approx(
            command, abs=0.02
        )


def test_a_step_that_began_shaped_ends_so_after_a_rollback():
    rig = spring(gains=spring_gains())
    rig.references.take_setpoint([1.0], rig.time)
    before = targets(rig, 8)
    rig.supervisor.rollback()
    assert np.diff([*before, *targets(rig, 50)]).max() <= 1.001 * DT


def test_a_fallback_brakes_and_takes_the_load_over():
    rig = spring(gains=spring_gains())
    following = rig.supervisor.follow(MOVE)
    y, u = rig.run(2.0)
    assert rig.tick(Fault("overrun", "Late."))[1] == pytest.approx(u[-1], abs=0.5)
    assert "Late." in following.interrupted
    assert rig.run(6.0)[0] == pytest.approx(y[-1].item(), abs=0.15)
    with pytest.raises(DdlqgError, match="fault is latched"):
        rig.supervisor.follow(MOVE)


@pytest.mark.parametrize("has_gains", [False, True])
def test_after_a_stop_the_robot_stays_where_it_is_found(has_gains):
    rig = spring({"signals.drive.safe": 2}, spring_gains() if has_gains else None)
    following = rig.supervisor.follow(MOVE)
    rig.run(3.0)
    rig.supervisor.enable(False)
    assert following.interrupted == "The controller was disabled."
    found = rig.run(0.5)[0][-1].item()
    rig.supervisor.enable(True)
    assert (targets(rig, 100) == found).all()


def test_after_a_stop_the_way_back_to_a_setpoint_is_shaped():
    rig = spring({"signals.drive.safe": 8}, spring_gains())
    rig.supervisor.enable(False)
    found = rig.run(1.0)[0][-1].item()
    rig.supervisor.enable(True)
    way = targets(rig, 80)
    assert found > 1
    assert np.abs(np.diff(way, prepend=found)).max() <= 1.001 * DT
    assert way[-1] == pytest.approx(0)


def test_a_halt_can_give_way_to_an_obstacle():
    ends = []
    for at_measurement in (False, True):
        rig = spring(gains=spring_gains())
        rig.supervisor.follow(MOVE)
        rig.distort = lambda y: np.minimum(y, 0.2)
        rig.run(2.0)
        rig.supervisor.halt(at_measurement)
        ends.append(targets(rig, 20)[-1])
    assert ends == pytest.approx([0.4 + 0.375**2 / 4, 0.2], abs=0.03)


def test_an_earlier_setpoints_timeout_leaves_a_trajectory_alone():
    rig = spring({"controller.setpoint_timeout": 1})
    rig.references.take_setpoint([0.0], rig.time)
    following = rig.supervisor.follow(MOVE)
    assert targets(rig, 120)[-1] == pytest.approx(0.8)
    rig.references.take_setpoint([0.1], rig.time)
    assert following.interrupted == "A setpoint replaced it."
    assert targets(rig, 30)[[0, -1]] == pytest.approx([0.1, 0])


def test_trajectories_and_activities_do_not_mix():
    rig = spring()
    rig.supervisor.propose(spring_gains())
    rig.supervisor.follow(MOVE)
    rig.tick()
    with pytest.raises(DdlqgError, match="trajectory is running"):
        rig.supervisor.begin_trial()
    rig.supervisor.halt()
    rig.supervisor.begin_experiment(Excitation(1, "prbs", 1.0, (1.0,), ((),)), 0.0)
    with pytest.raises(DdlqgError, match="experiment is running"):
        rig.supervisor.follow(MOVE)


def test_a_step_does_not_add_to_a_trials_budget():
    costs = []
    for setpoint in (0.0, 0.8):
        rig = spring(gains=spring_gains())
        rig.references.take_setpoint([setpoint], rig.time)
        status = rig.trial(spring_gains())
        assert status.trial_state == "kept"
        costs += [status.trial_previous_cost, status.trial_cost]
    assert costs == pytest.approx([costs[0]] * 4, rel=0.25)


def test_a_setpoint_just_after_enable_is_a_step_and_no_stream():
    rig = spring({"signals.position.max_speed": 2, "signals.position.max_acceleration": 2})
    rig.references.take_setpoint([0.01], rig.time)
    rig.supervisor.enable(False)
    rig.run(0.5)
    rig.supervisor.enable(True)
    rig.run(2 * DT)
    rig.references.take_setpoint([0.03], rig.time)
    path = targets(rig, 40)
    assert path.max() == pytest.approx(0.03) == path[-1]
