"""A joint that turns without end and takes positions: no start or stop may cost it a turn."""

from functools import cache

import numpy as np
import pytest
from exported import CompiledController

from ddlqg_ros import Controller, DdlqgError, Experiment, synthesize
from ddlqg_ros.arrays import wrap_angle
from ddlqg_ros.export.cpp import cpp_header
from testbed.runtime.scenarios import rig_for

DT = 0.05
CONFIG = {
    "rate": 1 / DT,
    "inputs": ["drive"],
    "outputs": ["angle"],
    "signals.drive.follows": "angle",
    "signals.angle.angle": True,
    "controller.stop": "hold",
}


class Joint:
    """It goes a third of the way to its command in each period. Its sensor may wrap."""

    def __init__(self, position, wraps):
        self.position, self._wraps = np.array([position]), wraps
        self._random = np.random.default_rng(0)

    def measure(self):
        read = self.position + self._random.normal(0, 1e-4)
        return wrap_angle(read) if self._wraps else read

    def step(self, command):
        self.position = self.position + (command - self.position) / 3


def record():
    """The log is of a sensor that wraps, two turns from the drive's zero."""
    joint, y = Joint(13.0, wraps=True), []
    u = 13.0 + np.random.default_rng(1).normal(0, 0.2, (600, 1))
    for command in u:
        y.append(joint.measure())
        joint.step(command)
    return u, y


@cache
def gains():
    u, y = record()
    log = Experiment(u, y, dt=DT, inputs=["drive"], outputs=["angle"], angles=["angle"])
    return synthesize(log, max_error=0.1, max_effort=0.2, follows={"drive": "angle"}).gains


@pytest.fixture(scope="module")
def controllers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cpp")
    return Controller(gains()), CompiledController(cpp_header(gains()), gains(), folder, "-O0")


@pytest.mark.parametrize(("position", "wraps"), [(-3.0, False), (20.0, False), (20.0, True)])
def test_a_controller_starts_on_the_drives_turn(controllers, position, wraps):
    runs = []
    for controller in controllers:
        controller.reset()
        joint, commands = Joint(position, wraps), []
        applied = joint.position if wraps else None
        for _ in range(60):
            commands.append(controller.step(joint.measure(), [position + 0.1], applied))
            joint.step(applied := commands[-1])
        assert np.array(commands) == pytest.approx(position, abs=0.5)
        assert joint.position == pytest.approx(position + 0.1, abs=0.005)
        runs.append(commands)
    assert np.abs(np.subtract(*runs)).max() < 1e-9


def test_a_fault_on_the_first_step_latches_the_reading(controllers):
    for controller in controllers:
        controller.reset()
        assert controller.step([20.0], [np.nan]) == pytest.approx(20.0)


@pytest.mark.parametrize("has_gains", [False, True])
def test_the_node_starts_on_the_turn_of_the_reading(has_gains):
    rig = rig_for(CONFIG, Joint(20.0, wraps=False)).start(gains() if has_gains else None)
    assert rig.run(1.0)[1] == pytest.approx(20.0, abs=0.01)


@pytest.mark.parametrize("wraps", [False, True])
def test_a_joint_that_has_gone_round_stays_through_a_hold_and_a_stop(wraps):
    rig = rig_for(CONFIG, Joint(0.0, wraps)).start(gains())
    for setpoint in (2.5, 5.0, 7.5, 10.0):
        rig.references.take_setpoint([wrap_angle(setpoint)], rig.time)
        rig.run(3.0)
    for is_on in (False, True, None, True):
        rig.loop.stop("") if is_on is None else rig.supervisor.enable(is_on)
        assert rig.run(1.0)[1] == pytest.approx(10.0, abs=0.01)


def test_a_joint_goes_the_long_way_if_the_short_one_passes_its_commands_limit():
    u, y = record()
    log = Experiment(u - 4 * np.pi, y, dt=DT, inputs=["drive"], outputs=["angle"], angles=["angle"])
    goal = {"max_error": 0.1, "max_effort": 0.2, "limits": 3, "method": "nominal"}
    controller = Controller(synthesize(log, **goal, follows={"drive": "angle"}).gains)
    joint = Joint(2.5, wraps=True)
    for _ in range(200):
        joint.step(controller.step(joint.measure(), [-2.5]))
    assert joint.position == pytest.approx(-2.5, abs=0.005)


@pytest.mark.parametrize("unit", [180 / np.pi, 1e-3, -1.0])
def test_a_command_in_another_unit_or_sign_is_refused(unit):
    u, y = record()
    log = Experiment(unit * u, y, dt=DT, inputs=["drive"], outputs=["angle"], angles=["angle"])
    with pytest.raises(DdlqgError, match="same unit and sign"):
        synthesize(log, follows={"drive": "angle"}, method="nominal")
