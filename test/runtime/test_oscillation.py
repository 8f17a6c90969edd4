import re
from dataclasses import replace

import numpy as np
import pytest

from ddlqg_ros.runtime.safety.swings import Swings
from ddlqg_ros.simulation.machines.linear import LinearPlant
from testbed.runtime.rig import SPRING, STIFFNESS
from testbed.runtime.scenarios import rig_for, spring_gains

TICKS = np.arange(1000)
SINE = np.sin(2 * np.pi * TICKS / 40)
PID = {"baseline.kp": 0.2, "baseline.kd": 0.2}


def swings(signal):
    finder = Swings(np.array([0.1]), 1)
    return [swing for value in signal for swing in finder.update(np.array([value]))]


def test_a_swing_is_measured_whatever_it_rides_on():
    last = swings(3 * SINE + 100 + 0.002 * TICKS)[-1]
    assert (last.period, last.amplitude) == (40, pytest.approx(3, rel=0.01))
    assert last.in_step[0] == pytest.approx(3, rel=0.05)


@pytest.mark.parametrize(
    "signal",
    [0.09 * SINE, 5 * SINE * np.exp(-0.02 * 2 * np.pi * TICKS / 40), 5.0 * (TICKS % 40 == 0)],
    ids=["small", "ring with 2% of damping", "knocks"],
)
def test_what_is_no_swing(signal):
    assert not swings(signal)


def test_a_runaway_is_found_within_three_periods():
    assert swings((SINE * np.exp(TICKS / 40))[:120])


def spring(changes, drive, gains=None):
    """Run gains on the spring, whose drive has become so many times as strong."""
    values = {"rate": 20, "inputs": ["drive"], "outputs": ["position"]}
    values |= {"signals.drive.min": -10.0, "signals.drive.max": 10.0, "signals.drive.safe": 0.0}
    plant = LinearPlant(replace(SPRING, B=drive * SPRING.B), 0.05, seed=1)
    return rig_for(values | changes, plant).start(gains or spring_gains())


@pytest.fixture(scope="module")
def too_strong():
    """A drive's factor at which the true loop is unstable, and that pole's frequency."""
    A, B, C, D = spring_gains().state_space()[:4]
    for factor in 1.3 ** np.arange(30):
        drive = factor * SPRING.B
        loop = np.block([[SPRING.A + drive @ D @ SPRING.C, drive @ C], [B @ SPRING.C, A]])
        pole = max(np.linalg.eigvals(loop), key=abs)
        if abs(pole) > 1.02:
            return factor, abs(np.angle(pole)) / (2 * np.pi * 0.05)
    raise AssertionError("No drive is too strong.")


def test_an_unstable_loop_falls_back_to_the_baseline_and_calms_down(too_strong):
    factor, frequency = too_strong
    rig = spring(PID, factor)
    outputs, _ = rig.run(40.0)
    status = rig.supervisor.status()
    assert (status.fault, status.mode) == ("oscillation", "baseline")
    said = float(re.search(r"at (\S+) Hz", status.fault_message)[1])
    assert said == pytest.approx(frequency, rel=0.2)
    assert np.abs(outputs[-100:]).max() < 0.1 * np.abs(outputs).max()


@pytest.mark.parametrize(
    ("changes", "has_tracking", "fault", "mode"),
    [
        ({}, True, "", "active"),
        (PID, False, "", "active"),
        (PID | {"faults.oscillation": "warn"}, True, "", "active"),
        (PID | {"faults.oscillation": "continue"}, True, "oscillation", "active"),
        (PID | {"faults.oscillation": "stop"}, True, "oscillation", "disabled"),
        (PID | {"faults.oscillation": "baseline"}, False, "oscillation", "baseline"),
        ({"faults.oscillation": "baseline"}, True, "oscillation", "disabled"),
    ],
)
def test_the_answer_to_an_oscillation(too_strong, changes, has_tracking, fault, mode):
    gains = spring_gains() if has_tracking else replace(spring_gains(), tracking=None, digest="")
    rig = spring(changes, too_strong[0], gains)
    rig.run(20.0)
    status = rig.supervisor.status()
    assert (status.fault, status.mode) == (fault, mode)
    assert "oscillate" in (status.fault_message or rig.supervisor.warnings()["oscillation"])


def test_the_warning_is_withdrawn_when_the_swing_has_ended(too_strong):
    rig = spring({}, too_strong[0])
    rig.run(20.0)
    assert "oscillation" in rig.supervisor.warnings()
    rig.plant.model = SPRING
    rig.run(30.0)
    assert "oscillation" not in rig.supervisor.warnings()


def test_a_large_commanded_sine_is_no_oscillation():
    rig, commands = spring(PID, 1.0), []
    for wave in 0.5 * np.sin(2 * np.pi * TICKS / 120):
        rig.references.take_setpoint([wave], 0.0)
        commands.append(rig.tick()[1])
    assert np.ptp(commands) > 0.6 * STIFFNESS
    assert rig.loop.fault is None
    assert "oscillation" not in rig.supervisor.warnings()
