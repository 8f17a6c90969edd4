"""The feedforward of the loads, against the true forces of simulated machines."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from ddlqg_ros import Experiment, synthesize
from ddlqg_ros.law.feedforward.feedforward import Feedforward
from ddlqg_ros.law.feedforward.loads import LoadFeedforward
from ddlqg_ros.law.gains_file import load_gains, save_gains
from ddlqg_ros.law.reference.waypoints import Waypoints
from ddlqg_ros.law.tracker import reference_of
from ddlqg_ros.signals.signal import Signal
from ddlqg_ros.synthesis.judge.loads import has_loads_out
from testbed.machines import following, machine
from testbed.machines.joint import Joint
from testbed.machines.stiff_pid import stiffest


class Lever(Joint):
    """The joint with a weight that hangs straight down at 0."""

    weight = 40.0

    def plant(self, loaded):
        step, angle = super().plant(loaded), 0.0

        def with_weight(u, loads):
            nonlocal angle
            return (angle := step(u, [loads[0] - self.weight * np.sin(angle)]))

        return with_weight


def along(gains, positions):
    """Return y_ref and u_ref on each tick of a trajectory."""
    forward, reference = Feedforward(gains, gains.tracking), reference_of(gains)
    reference.start(positions[0])
    forward.start(positions[0])
    reference.follow(Waypoints(gains.dt * np.arange(len(positions)), positions))
    rows = []
    for _ in positions:
        reference.advance()
        forward.advance(reference)
        rows.append((forward.output, forward.command))
    return map(np.array, zip(*rows, strict=True))


def holding(gains, positions):
    """Return the u_ref that rests at each position."""
    forward, commands = Feedforward(gains, gains.tracking), []
    for position in positions:
        forward.start(np.atleast_1d(position))
        commands.append(forward.command)
    return np.squeeze(commands)


def without_loads(gains):
    return replace(gains, tracking=replace(gains.tracking, loads=None), digest="")


@pytest.fixture(scope="module")
def lever():
    robot = Lever(0)
    log = robot.record(True, 1.5, 20, reach=1.2)
    log = Experiment(
        log.u, log.y, dt=log.dt, inputs=log.inputs, outputs=[Signal("angle", angle=True)]
    )
    return robot, log, synthesize(log, **robot.goal).gains


def test_new_moves_have_a_quarter_of_the_stiffest_pids_error(lever):
    robot, _, gains = lever
    script, pid = following.new_moves(robot, 0.8), stiffest(robot, [robot.home])
    usual = following.figures(robot, pid.law(robot), script)
    ours = following.figures(robot, robot.learned(gains, script), script)
    assert ours.error < usual.error / 4
    assert ours.chatter < 3 * usual.chatter


def test_the_command_is_the_true_torque_ahead_by_the_delay(lever):
    robot, _, gains = lever
    script = following.new_moves(robot, 0.8)
    outputs, commands = along(gains, script.offset)
    weight = robot.weight * np.sin(np.roll(script.offset, -robot.delay))
    missed = (commands - following.true_feedforward(robot, script) - weight)[: -robot.delay]
    assert outputs == pytest.approx(script.offset, abs=1e-9)
    assert np.quantile(np.abs(missed), 0.9) < 0.05 * robot.friction


def test_gravity_holds_in_the_log_fades_beyond_it_and_repeats_each_turn(lever):
    robot, log, gains = lever
    angles = np.linspace(-np.pi, np.pi, 601)
    held, is_logged = holding(gains, angles), (angles > log.y.min()) & (angles < log.y.max())
    assert held[is_logged] == pytest.approx(
        robot.weight * np.sin(angles[is_logged]), abs=2 * robot.gust.item()
    )
    assert np.abs(held).max() < robot.weight
    assert np.abs(np.diff(held)).max() < 1.5 * robot.weight * (angles[1] - angles[0])
    assert held[0] == pytest.approx(held[-1], abs=1e-9)
    assert holding(gains, angles[::50] + 6 * np.pi) == pytest.approx(held[::50], abs=1e-6)


def test_no_motion_however_wild_makes_more_than_the_linear_forces_and_the_logs_loads(lever):
    robot, _, gains = lever
    loads, random = LoadFeedforward(gains.tracking.loads), np.random.default_rng(0)
    for motion in random.standard_normal((300, 3, 1)) * 10 ** random.uniform(-2, 4, (300, 3, 1)):
        linear = robot.inverse_dynamics(*motion)
        doubt = 0.1 * robot.inverse_dynamics(*np.abs(motion))
        assert abs(loads.along(motion) - linear) < doubt + robot.weight + 1.1 * robot.friction


def test_saved_gains_give_the_same_commands_and_say_that_loads_are_out(lever, tmp_path):
    robot, _, gains = lever
    save_gains(gains, tmp_path / "gains.yaml")
    loaded, positions = load_gains(tmp_path / "gains.yaml"), following.new_moves(robot, 0.8).offset
    assert loaded.digest == gains.digest
    assert [*along(loaded, positions[:400])][1] == pytest.approx(
        [*along(gains, positions[:400])][1]
    )
    assert has_loads_out(replace(gains, reasons=()))
    assert not has_loads_out(without_loads(gains))


def test_other_units_a_reversed_motor_and_a_logged_speed():
    joint = machine("joint", 1)
    log = joint.record(True, 1.5, 12, reach=0.8)
    rpm = 30 / np.pi * np.diff(log.y, axis=0, prepend=log.y[:1]) / log.dt
    rpm += 0.02 * np.random.default_rng(0).standard_normal(rpm.shape)
    other = Experiment(-10 * log.u, np.hstack([rpm, 40 + np.degrees(log.y)]), dt=log.dt)
    gains = synthesize(other, max_error=[np.inf, 0.3], max_effort=300, integral=True).gains
    script = following.new_moves(joint, 0.6)
    outputs, commands = along(gains, 40 + np.degrees(script.offset))
    true = following.true_feedforward(joint, script)
    assert np.quantile(np.abs(commands / -10 - true), 0.8) < 0.15 * joint.friction
    speed = 30 / np.pi * np.gradient(script.offset[:, 0], log.dt)
    assert outputs[:, 0] == pytest.approx(speed, abs=0.02 * speed.max())


def test_a_crane_gets_its_friction_at_the_trolleys_speed_and_none_at_rest():
    crane = machine("crane", 1)
    gains = synthesize(crane.record(True, 1.5, 60), **crane.goal).gains
    positions = np.pad(following.new_moves(crane, 0.5).offset, ((0, 1000), (0, 0)), "edge")
    outputs, commands = along(gains, positions)
    added = (commands - [*along(without_loads(gains), positions)][1])[: -crane.delay - 1, 0]
    speeds = np.diff(outputs[crane.delay :, 0]) / crane.dt
    slides = np.abs(speeds) > 0.005
    assert slides.sum() > 500
    assert added[slides] == pytest.approx(crane.friction * np.sign(speeds[slides]), rel=0.15)
    assert np.abs(added[-100:]).max() < 0.01 * crane.friction


def test_a_linear_plant_gets_no_loads():
    random = np.random.default_rng(0)
    u = random.uniform(-1, 1, 120).repeat(5)
    y = signal.lfilter([0, 0.1, 0.1], [1, -1.9, 0.9], u) + 0.01 * random.standard_normal(len(u))
    assert synthesize(Experiment(u, y, dt=0.02)).gains.tracking.loads is None


def test_the_stiffest_pid_has_its_margin_and_beats_the_hand_tuned_one():
    joint = machine("joint")
    pid, script = stiffest(joint, [joint.home]), following.new_moves(joint, 0.8)
    assert 0.5 <= joint.true_margins(pid).disk < 0.505
    stiff, usual = (
        following.figures(joint, law, script) for law in (pid.law(joint), joint.baseline())
    )
    assert stiff.error < usual.error


def test_the_arms_true_inverse_dynamics_move_it_without_feedback(real_data):
    arm = machine("arm")
    arm.dry, arm.friction = 0 * arm.dry, 0 * arm.friction
    script = following.new_moves(arm, 0.8)
    step, commands = arm.plant(False), following.true_feedforward(arm, script) + arm.rest_input
    start = round(following.LEAD_IN / arm.dt)
    for command in commands[start - arm.delay : start + 100]:
        angles = step(command, np.zeros(6))
    moved = script.offset[start + 100 + arm.delay]
    assert np.abs(moved).max() > 0.05
    assert angles - arm.home == pytest.approx(moved, abs=0.01 * np.abs(moved).max())
