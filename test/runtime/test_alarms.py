"""The monitor, the setpoint warnings and the oscillation fault, on a joint with dry friction."""

import re

import numpy as np
import pytest

from ddlqg_ros import synthesize
from ddlqg_ros.law.setpoints import setpoint_warnings
from testbed.machines import machine, scripts
from testbed.runtime.alarms import Case, late, scaled, settling, wandering, watch
from testbed.runtime.scenarios import spring_gains

JOINT = machine("joint", 1)


@pytest.fixture(scope="module")
def gains():
    return synthesize(JOINT.record(seconds=30.0), **JOINT.goal).gains


@pytest.mark.parametrize(
    "case",
    [
        Case(wandering(JOINT)),
        Case(scripts.pushed(JOINT)),
        Case(scripts.holding(JOINT), excitation=("chirp", ())),
    ],
    ids=["beyond its log", "pushed", "in an experiment"],
)
def test_an_unchanged_joint_raises_no_alarm(gains, case):
    run, law = watch(JOINT, gains, case)
    assert not run.fell
    assert law.first == {}


def test_a_weaker_drive_is_measured_through_the_friction(gains):
    law = watch(JOINT, gains, Case(wandering(JOINT), drive=scaled(JOINT, 0.6)))[1]
    assert law.first.keys() == {"input torque"}
    percent = re.search(r"(\d+)% less effect", law.first["input torque"][1])[1]
    assert int(percent) == pytest.approx(40, abs=10)


def test_a_limit_cycle_from_a_late_drive_is_a_fault_within_a_second(gains):
    law = watch(JOINT, gains, Case(settling(JOINT), drive=late(JOINT, 9)))[1]
    seconds, message = law.first["fault"]
    assert seconds < 1
    assert "oscillate: torque swings" in message
    assert law.supervisor.status().mode == "baseline"


def test_only_an_output_that_needs_an_input_is_tied_to_its_recorded_range(gains):
    wide = np.array([-1e3]), np.array([1e3])
    assert not setpoint_warnings(gains, 3 * gains.recorded_max, *wide)
    spring = spring_gains()
    assert setpoint_warnings(spring, 3 * spring.recorded_max, *wide).keys() == {"range of position"}
    assert not setpoint_warnings(spring, 1.05 * spring.recorded_max, *wide)
