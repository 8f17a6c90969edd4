"""Sensors that wrap, from the log to the running law."""

import math
from functools import cache

import numpy as np
import pytest
from exported import CompiledController

from ddlqg_ros import Controller, DdlqgError, Experiment, load_experiment, synthesize
from ddlqg_ros.cli import main
from ddlqg_ros.export.cpp import cpp_header
from ddlqg_ros.law.gains_file import load_gains, save_gains
from ddlqg_ros.logs.wraps import find_wrap, sawtooth
from ddlqg_ros.signals.signal import Signal
from testbed.logs.savers import DT, GAIN, LAG, csv, motor
from testbed.runtime.scenarios import rig_for

T, U, X, V = motor().values()
DEGREES = np.degrees(X)


def written(folder, values):
    csv(folder / "log.csv", {"time": T, "voltage": U, "sensor": values})
    return folder / "log.csv"


@pytest.mark.parametrize(
    ("true", "period", "low"),
    [
        (X, math.tau, 0),
        (X, math.tau, -math.pi),
        (math.pi + V / 20, math.tau, -math.pi),
        (DEGREES, 360, -180),
        (np.rint(700 * X), 4096, 0),
        (np.rint(9000 * X), 65536, -32768),
        (np.rint(12000 * V), 65536, -32768),
        (np.rint(2**31 - 50_000 + 9000 * X), 2**32, -(2**31)),
    ],
)
def test_an_obvious_wrap_is_undone_with_a_note(tmp_path, true, period, low):
    log = load_experiment(written(tmp_path, (true - low) % period + low), "voltage", "sensor")
    np.testing.assert_allclose(np.diff(log.y[:, 0]), np.diff(true), atol=1e-9)
    assert log.outputs[0].period == period
    assert "sensor wraps" in log.notes[-1]


def test_an_unusual_period_is_refused_with_the_flag_and_then_taken(tmp_path, capsys):
    path = written(tmp_path, np.rint(900 * X) % 4000)
    command = ["inspect", str(path), "--input", "voltage", "--output", "sensor"]
    assert main([*command, "--plot", str(tmp_path / "log.svg")]) == 2
    assert "--wrap 'sensor=4000'" in capsys.readouterr().err
    assert (tmp_path / "log.svg").exists()
    assert main([*command, "--wrap", "sensor=4000"]) == 0
    assert "--wrap sensor=4000" in capsys.readouterr().out
    log = load_experiment(path, "voltage", "sensor", wrap={"sensor": 4000})
    np.testing.assert_array_equal(np.diff(log.y[:, 0]), np.diff(np.rint(900 * X)))
    for flag in ("sensor", "sensor=-1", "sensr=360"):
        assert main([*command, "--wrap", flag]) == 2
        assert "--wrap" in capsys.readouterr().err


def test_zero_says_that_it_does_not_wrap(tmp_path):
    log = load_experiment(written(tmp_path, DEGREES % 360), "voltage", "sensor", wrap={"sensor": 0})
    np.testing.assert_array_equal(log.y[:, 0], DEGREES % 360)


NOISE = np.random.default_rng(0).standard_normal(len(T))


@pytest.mark.parametrize(
    "values",
    [
        math.pi * (U - 0.5) * 0.98 + 0.01 * NOISE,  # a plant that is faster than the log
        np.clip(np.rint(600 * U + 200 + 30 * NOISE + 300 * (U - 0.5)), 0, 1023),
        np.rint(np.clip(128 + 45 * NOISE, 0, 255)),
        np.where(T < 12, DEGREES / 2, DEGREES / 2 - DEGREES[600] / 2),  # zeroed again
        np.where(np.arange(len(T)) % 97, 300 + V, 0.0),  # dropouts
    ],
)
def test_other_jumps_are_no_wrap(values):
    assert (find_wrap(values), sawtooth(values)) == (None, None)


def test_a_log_that_never_reaches_the_wrap_takes_it_from_another(tmp_path):
    for name, values in {"a": DEGREES / 20, "b": DEGREES % 360}.items():
        csv(tmp_path / f"{name}.csv", {"time": T, "u": U / (20 if name == "a" else 1), "y": values})
    flags = ["--input", "u", "--output", "y", "--out", str(tmp_path / "gains.yaml")]
    assert main(["synthesize", str(tmp_path / "a.csv"), str(tmp_path / "b.csv"), *flags]) == 0
    assert load_gains(tmp_path / "gains.yaml").outputs[0].wrap == 360


@pytest.mark.parametrize(("name", "output"), [("wrap_rad", "angle"), ("int16_pos", "counts")])
def test_the_cases(real_data, name, output):
    log = load_experiment(
        real_data / "cases" / "wrapping_sensor" / f"{name}.csv", "voltage", output
    )
    assert np.abs(np.diff(log.y[:, 0])).max() < log.outputs[0].period / 20
    assert synthesize(log).verdict != "rejected"


class Wheel:
    """The motor, with an encoder in degrees."""

    def __init__(self, angle):
        self.angle, self._speed = angle, 0.0

    def measure(self):
        return np.array([self.angle % 360])

    def step(self, command):
        speed = self._speed + (1 - math.exp(-DT / LAG)) * (GAIN * command[0] - self._speed)
        self.angle, self._speed = self.angle + math.degrees(DT * (self._speed + speed) / 2), speed


@cache
def wheel_gains():
    log = Experiment(U, DEGREES % 360, dt=DT, inputs=["u"], outputs=[Signal("y", wrap=360.0)])
    return synthesize(log, max_error=5.0, max_effort=2.0, limits=6.0).gains


def test_the_law_and_its_header_go_the_short_way_through_the_wrap(tmp_path):
    save_gains(wheel_gains(), tmp_path / "gains.yaml")
    gains, wheel = load_gains(tmp_path / "gains.yaml"), Wheel(340.0)
    ours, compiled = (
        Controller(gains),
        CompiledController(cpp_header(gains), gains, tmp_path, "-O0"),
    )
    for setpoint, end in ((20.0, 380), (150.0, 510), (290.0, 650), (45.0, 765), (300.0, 660)):
        for _ in range(250):
            command = ours.step(wheel.measure(), [setpoint])
            assert compiled.step(wheel.measure(), [setpoint]) == pytest.approx(command, abs=1e-8)
            wheel.step(command)
        assert (wheel.angle, ours.fault) == (pytest.approx(end, abs=0.5), None)


CONFIG = {"rate": 1 / DT, "inputs": ["u"], "outputs": ["y"], "baseline.kp": 0.03}
CONFIG |= {"signals.y.wrap": 360, "signals.y.min": -40, "signals.y.max": 40}


@pytest.mark.parametrize("is_learned", [False, True])
def test_the_node_does_too_and_its_envelope_spans_the_wrap(is_learned):
    wheel = Wheel(340.0)
    rig = rig_for(CONFIG | {"signals.y.setpoint": 20.0}, wheel)
    rig.start(wheel_gains() if is_learned else None).run(6.0)
    assert (wheel.angle, rig.loop.fault) == (pytest.approx(380, abs=0.5), None)
    wheel.angle = 200.0
    rig.run(1.0)
    assert rig.loop.fault is not None


def test_gains_for_another_period_are_refused():
    with pytest.raises(DdlqgError, match=r"wraps at 360.*wraps at 4096"):
        rig_for(CONFIG | {"signals.y.wrap": 4096}, Wheel(0.0)).start(wheel_gains())
    with pytest.raises(DdlqgError, match="another `wrap`"):
        rig_for(CONFIG | {"signals.y.angle": True}, Wheel(0.0))


def test_a_gap_in_which_it_turned_on_does_not_hide_the_wrap(tmp_path):
    kept = (T < 8) | ((T > 11.5) & (T < 14))
    csv(tmp_path / "log.csv", {"time": T[kept], "u": U[kept], "y": DEGREES[kept] % 360})
    assert load_experiment(tmp_path / "log.csv", "u", "y").outputs[0].wrap == 360
