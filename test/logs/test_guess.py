"""The suggested signals are right, or there are none."""

import re

import numpy as np
import pytest

from ddlqg_ros.cli import main
from ddlqg_ros.logs.inspect.overview import overview_of
from ddlqg_ros.logs.options import ReadOptions
from testbed.logs.savers import DT, csv, motor

T, U, X, V = motor().values()
RANDOM = np.random.default_rng(1)
STEPS = np.repeat(RANDOM.uniform(-2, 2, 10), 100)
COMMAND, SPEED = np.zeros((2, len(T)))
for k in range(len(T) - 1):  # the motor under a PI
    COMMAND[k] = STEPS[k] - SPEED[k] + 4 * DT * np.sum(STEPS[:k] - SPEED[:k])
    SPEED[k + 1] = 0.9 * SPEED[k] + 0.2 * COMMAND[k] + 0.003 * RANDOM.standard_normal()


@pytest.mark.parametrize(
    ("columns", "inputs", "outputs"),
    [
        ({"b": V, "a": U, "n": np.arange(len(T)), "c": 1e3 * T + 7}, "a", "b"),
        (
            {"b": V, "a": U, "noise_free": RANDOM.random(len(T)), "d": RANDOM.random(len(T))},
            "a",
            "b",
        ),
        ({"Sollwert": STEPS, "Drehzahl": SPEED, "u": COMMAND}, "u", "Drehzahl"),
        ({"wish": STEPS, "n": SPEED, "pwm": COMMAND}, "pwm", "n"),
        ({"Setpoint": STEPS, "Input": SPEED, "Output": COMMAND}, "Output", "Input"),
        ({"input": U, "output": V}, "input", "output"),
        ({"goal": STEPS, "speed": SPEED, "error": STEPS - SPEED}, "goal", "speed"),
        ({"target speed": STEPS, "target torque": COMMAND, "rpm": SPEED}, "target torque", "rpm"),
        (
            {"volts": U, "torque": V + RANDOM.normal(0, 0.01, len(T)), "angle": X % 6.2832},
            "volts",
            "angle",
        ),
        ({"p": X, "q": V}, "", ""),
        ({"a": COMMAND, "b": RANDOM.random(len(T))}, "", ""),
        ({"position": X, "velocity": V}, "", ""),
    ],
)
def test_from_names_and_data(tmp_path, columns, inputs, outputs):
    csv(tmp_path / "log.csv", {"time": T, **columns})
    overview = overview_of(tmp_path / "log.csv", ReadOptions())
    assert (",".join(overview.inputs), ",".join(overview.outputs)) == (inputs, outputs)
    assert overview.basis.startswith("No signal") == (not inputs)


@pytest.mark.parametrize(
    ("path", "inputs", "outputs"),
    [
        ("cases/wrong_guess/reference.csv", ["u"], ["angle"]),
        ("cases/wrong_guess/index.csv", ["torque"], ["speed"]),
        ("cases/wrong_guess/camel.csv", ["inputSignal(8bits)"], ["encoder(steps)"]),
        ("cases/wrong_guess/goal.csv", ["goal"], ["position"]),
        ("cases/quadrotor/hover.csv.gz", [], []),
        ("hardware/qube_upright/qube.csv.gz", ["plant_input"], ["theta", "alpha"]),
    ],
)
def test_the_cases(real_data, path, inputs, outputs):
    overview = overview_of(real_data / path, ReadOptions())
    assert (overview.inputs, overview.outputs) == (inputs, outputs)


def test_the_plot_marks_gaps_wraps_and_saturation(tmp_path, capsys):
    kept, name = (T < 8) | (T > 9), r"$\angle <b>"
    columns = {"time": T, "u": np.clip(V, -1, 1.5), name: np.degrees(X) % 360}
    csv(tmp_path / "log.csv", {key: values[kept] for key, values in columns.items()})
    command = ["inspect", str(tmp_path / "log.csv"), "--plot"]
    assert main([*command, str(tmp_path / "log.svg")]) == 0
    texts = re.findall("<!-- (.*?) -->", (tmp_path / "log.svg").read_text(encoding="utf-8"))
    turns = np.count_nonzero(np.diff(np.degrees(X)[kept] // 360))
    saturated = np.mean(np.abs(V[kept] - 0.25) >= 1.25)
    assert {"gaps: 1", f"wraps at 360: {turns}"} <= set(texts)
    assert any(re.fullmatch(r"saturated: \d+%", text) for text in texts) == (saturated > 0.02)
    assert main([*command, str(tmp_path / "log.csv")]) == 2
    assert ".png" in capsys.readouterr().err
