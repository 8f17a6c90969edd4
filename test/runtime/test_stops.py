"""A stop that holds the pose, and the stop of a robot that is commanded in position."""

from dataclasses import replace

import numpy as np
import pytest

from ddlqg_ros import Controller, DdlqgError
from ddlqg_ros.law.reference.waypoints import Waypoints
from ddlqg_ros.runtime.safety.guard import Fault
from ddlqg_ros.runtime.safety.lease import Party
from ddlqg_ros.runtime.safety.watchdog import Watchdog
from ddlqg_ros.runtime.wire.samples import Mode
from ddlqg_ros.settings.config import parse_config
from testbed.runtime.scenarios import rig_for, spring_gains

DT = 0.05
SIGNALS = {"rate": 1 / DT, "inputs": ["drive"], "outputs": ["position"]}
FOLLOWS = SIGNALS | {"signals.drive.follows": "position"}
HOLD = SIGNALS | {"controller.stop": "hold", "baseline.kp": 20, "baseline.kd": 6}
MOVE = Waypoints(np.array([3.0]), np.array([[0.9]]))


class Servo:
    """It goes half of the way to its command in each period, less a sag."""

    position, sag = 1.27, 0.01

    def measure(self):
        return np.array([self.position])

    def step(self, command):
        self.position += 0.5 * (command.item() - self.sag - self.position)


class Link:
    """The spring, with a weight that its log did not have."""

    position = speed = 0.0

    def measure(self):
        return np.array([self.position])

    def step(self, command):
        for _ in range(10):
            self.speed += DT / 10 * (command.item() - 9 * self.position - 1 - 0.2 * self.speed)
            self.position += DT / 10 * self.speed


def moving_servo(changes=None):
    rig = rig_for(FOLLOWS | (changes or {}), Servo()).start()
    rig.run(0.5)
    rig.supervisor.follow(MOVE)
    return rig, rig.run(1.5)[0][-1].item()


def test_a_position_command_stays_put_and_then_passes_the_setpoint():
    rig = rig_for(FOLLOWS, Servo()).start()
    assert (rig.run(2.0)[1] == 1.27).all()
    rig.references.take_setpoint([0.4], rig.time)
    assert rig.run(1.0)[1] == pytest.approx(0.4)


def test_a_stated_safe_position_is_a_stop_and_no_bias():
    rig = rig_for(FOLLOWS | {"signals.drive.safe": 0.3}, Servo()).start()
    assert (rig.run(1.0)[1] == 1.27).all()
    rig.supervisor.enable(False)
    assert rig.tick()[1] == 0.3


@pytest.mark.parametrize(
    "stop",
    [
        lambda rig: rig.supervisor.enable(False),
        lambda rig: rig.loop.emergency_stop(True),
        lambda rig: rig.loop.stop("The controller is shutting down."),
        lambda rig: rig.tick(Fault("overrun", "Late.")),
    ],
)
def test_a_stop_latches_the_position_once(stop):
    rig, position = moving_servo()
    stop(rig)
    assert (rig.run(2.0)[1] == position).all()
    rig.supervisor.enable(False)
    rig.loop.emergency_stop(True)
    assert (rig.run(0.5)[1] == position).all()


@pytest.mark.parametrize("envelope", [None, 2.0])
@pytest.mark.parametrize(("wrong", "ticks"), [(np.nan, 1), (65535.0, 5), (3.0, 1), (0.0, 3)])
def test_a_stop_never_latches_a_wrong_reading(wrong, ticks, envelope):
    rig, position = moving_servo({"signals.position.max": envelope})
    rig.distort = lambda _: np.array([wrong])
    rig.run(ticks * DT)
    rig.supervisor.enable(False)
    assert (rig.run(1.0)[1] == position).all()


def test_an_angle_is_latched_on_the_turn_of_its_command():
    rig = rig_for(FOLLOWS | {"signals.position.angle": True}, Servo())
    rig.distort = lambda y: (y + np.pi) % (2 * np.pi) - np.pi
    rig.start()
    for setpoint in (3.0, -2.0):
        rig.references.take_setpoint([setpoint], rig.time)
        rig.run(2.0)
    rig.supervisor.enable(False)
    assert rig.tick()[1] == pytest.approx(2 * np.pi - 2.0 - Servo.sag)


def test_the_watchdog_latches_what_the_controller_last_read():
    rig, position = moving_servo()
    watchdog = Watchdog(rig.config, 0.0)
    rig.supervisor.arbiter.sent(rig.loop.applied, is_heard=True)
    watchdog.party.hear(rig.supervisor.arbiter.party.announcement(), 0.0)
    commands = [watchdog.command(DT * tick) for tick in range(40)]
    assert {command.item() for command in commands if command is not None} == {position}


def test_a_watchdog_that_knows_no_position_sends_none():
    rig = rig_for(FOLLOWS, Servo())
    watchdog, controller = Watchdog(rig.config, 0.0), Party("controller", rig.loop.limits, 0.0)
    controller.take(0.0)
    watchdog.party.hear(controller.announcement(), 0.0)
    assert [watchdog.command(DT * tick) for tick in range(40)] == [None] * 40


@pytest.mark.parametrize("wrong", [np.nan, 65535.0])
def test_a_controllers_fault_latches_the_position_once(wrong):
    gains = spring_gains(is_servo=True)
    controller = Controller(gains)
    for position in np.linspace(0.5, 0.6, 20):
        controller.step([position], [0.6])
    while not controller.fault:
        command = controller.step([wrong], [0.6])
    assert [command.item(), *(controller.step([y]).item() for y in (0.59, 0.58))] == [0.6] * 3
    unlatched = Controller(replace(gains, tracking=replace(gains.tracking, latching=None)))
    assert unlatched.step([np.nan]) == 0


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"signals.drive.follows": "positon"}, "no output.*position"),
        ({"signals.drive.speed_of": "position"}, "both follows and speed_of"),
        ({"signals.position.follows": "position"}, "stated for an output"),
    ],
)
def test_a_wrong_follows_is_refused(changes, words):
    with pytest.raises(DdlqgError, match=words):
        parse_config(FOLLOWS | changes)


@pytest.mark.parametrize("baseline", [{}, {"baseline.bias": 1}, {"baseline.passthrough": ["a:b"]}])
def test_a_hold_needs_a_baseline_that_can_hold(baseline):
    with pytest.raises(DdlqgError, match="no baseline that could hold"):
        rig_for(SIGNALS | {"controller.stop": "hold"} | baseline, Link())


@pytest.mark.parametrize("has_gains", [False, True])
@pytest.mark.parametrize(("seconds", "way"), [(1.5, 0.2), (8.0, 0.002)])
def test_a_hold_takes_gravity_over_even_without_an_integral(has_gains, seconds, way):
    """In the middle of the move, the gains' bounds need 0.1 to brake, and 0.45 is left to go."""
    rig = rig_for(HOLD, Link()).start(spring_gains() if has_gains else None)
    rig.run(8.0)
    rig.supervisor.follow(MOVE)
    y, u = rig.run(seconds)
    assert "Holding" in rig.supervisor.enable(False)
    rig.references.take_setpoint([-0.5], rig.time)
    held, commands = rig.run(4.0)
    assert commands[0] == pytest.approx(u[-1])
    assert np.abs(held - y[-1]).max() < way
    assert (rig.supervisor.status().mode, rig.supervisor.mode) == ("holding", Mode.BASELINE)


def test_only_enable_or_a_real_stop_ends_a_hold():
    rig = rig_for(HOLD | {"baseline.ki": 30, "signals.position.setpoint": 0.5}, Link()).start()
    supervisor = rig.supervisor
    rig.run(10.0)
    supervisor.enable(False)
    supervisor.propose(spring_gains())
    for request in (supervisor.begin_trial, lambda: supervisor.follow(MOVE)):
        with pytest.raises(DdlqgError, match="is holding"):
            request()
    assert "Call enable" in supervisor.accept()
    rig.references.take_setpoint([0.2], rig.time)
    assert rig.run(2.0)[0] == pytest.approx(0.5, abs=1e-3)
    supervisor.enable(True)
    assert rig.run(6.0)[0][-1] == pytest.approx(0.2, abs=1e-2)
    supervisor.enable(False)
    rig.ages = [9.0]
    assert rig.tick()[1] == 0
    assert supervisor.enable(False) == "Disabled."
    assert supervisor.status().mode == "disabled"


@pytest.mark.parametrize(("ki", "speed"), [(4, 2), (None, 1)])
def test_a_hold_brings_a_speed_to_zero(motor, ki, speed):
    changes = {"signals.speed.source": "odom:twist.twist.linear.x", "signals.speed.setpoint": 2}
    rig = motor(changes | {"controller.stop": "hold", "baseline.ki": ki}).start()
    assert rig.run(3.0)[0][-1] == pytest.approx(speed, abs=0.02)
    rig.supervisor.enable(False)
    assert rig.run(3.0)[0][-1] == pytest.approx(0, abs=0.02)
