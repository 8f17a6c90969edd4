"""`ddlqg synthesize` and `ddlqg check`."""

import json
from dataclasses import replace

import numpy as np
import pytest

from ddlqg_ros import Controller
from ddlqg_ros.cli import main
from testbed.plants import fleet
from testbed.plants.recording import record

SIGNALS = ["--input", "torque", "--output", "angle"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_log("log.csv", 0)
    return tmp_path


def write_log(name, seed, motor=1.0):
    servo = fleet.member("servo")
    model = replace(servo.model, B=motor * servo.B)
    log = record(model, 1500, seed, feedback=motor * servo.feedback)
    rows = np.column_stack([servo.dt * np.arange(1501), log.u, log.y])
    np.savetxt(name, rows, delimiter=",", header="time,torque,angle", comments="")


def test_json_is_one_object_and_the_gains_run(capsys):
    flags = ["--max-error", "1", "--max-effort", "10", "--limit", "3", "--json"]
    assert main(["synthesize", "log.csv", *SIGNALS, "--out", "gains.yaml", *flags]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["verdict"], result["samples"], result["rate"]) == ("certified", 1501, 50)
    proof = {"kind": "proof", "effect": "proves", "signals": [], "message": result["reasons"][0]}
    assert result["findings"][0] == proof
    assert result["fit"][0] > 50
    assert result["fit_horizon"] == 50
    safe, angles = result["safe_range"], np.loadtxt("log.csv", delimiter=",", skiprows=1)[:, 2]
    assert safe["setpoints"] == {"angle": pytest.approx([angles.min(), angles.max()])}
    assert safe["step"] == safe["start"] == {"angle": pytest.approx(np.ptp(angles))}
    assert safe["push"]["torque"] > 0
    controller = Controller.load("gains.yaml")
    assert fleet.member("servo").cost(controller.gains.state_space(), with_state=False) < 1.05
    controller.step([0.0])
    assert min(controller.step([angle])[0] for angle in np.linspace(0, 20, 40)) == -3


def test_the_config_gives_weights_and_limits_and_the_text_shows_what_was_assumed(folder, capsys):
    (folder / "robot.yaml").write_text(
        "/**:\n  ros__parameters:\n    inputs: [drive]\n    outputs: [angle]\n"
        "    design: {integral: true}\n    baseline: {kp: 0.5}\n"
        "    signals:\n      drive: {source: torque, min: -2, max: 4, safe: 1, max_rate: 1e2}\n"
    )
    flags = ["--config", "robot.yaml", "--out", "gains.yaml", "--report", "design.html"]
    assert main(["synthesize", "log.csv", *flags]) == 0
    printed = capsys.readouterr().out
    assert "max_error: angle" in printed
    assert "Safe push   drive ±" in printed
    gains = Controller.load("gains.yaml").gains
    assert [*gains.input_min, *gains.input_max, *gains.safe_command] == [-2, 4, 1]
    assert gains.input_rate == pytest.approx([100])
    assert gains.integral_gain.shape == (1, 1)
    page = (folder / "design.html").read_text(encoding="utf-8")
    assert "drive" in page
    assert "<th>Baseline</th>" in page


def test_a_rejected_design_exits_3_and_keeps_the_last_gains(folder, capsys):
    write_log("dead.csv", 1, motor=0.0)
    (folder / "gains.yaml").write_text("the last good gains")
    assert main(["synthesize", "dead.csv", *SIGNALS, "--out", "gains.yaml"]) == 3
    assert capsys.readouterr().out.startswith("REJECTED")
    assert (folder / "gains.yaml").read_text() == "the last good gains"


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--out", "log.csv"], "would be overwritten"),
        (["--out", "."], "Cannot write"),
        (["--out", "g.yaml", "--max-error", "1", "2"], "one for each signal"),
        (["--out", "g.yaml", "--end", "0.1"], "Too few samples"),
        (["--out", "g.yaml", "--config", "none.yaml"], "Cannot read none.yaml"),
    ],
)
def test_bad_input_exits_2_with_one_message(folder, capsys, flags, words):
    before = (folder / "log.csv").read_bytes()
    assert main(["synthesize", "log.csv", *SIGNALS, *flags]) == 2
    assert words in capsys.readouterr().err.splitlines()[-1]
    assert (folder / "log.csv").read_bytes() == before


def test_check_exits_3_for_a_reversed_motor(capsys):
    main(["synthesize", "log.csv", *SIGNALS, "--out", "gains.yaml"])
    write_log("fresh.csv", 1)
    write_log("reversed.csv", 2, motor=-1.0)
    assert main(["check", "gains.yaml", "fresh.csv"]) == 0
    capsys.readouterr()
    assert main(["check", "gains.yaml", "reversed.csv", "--json"]) == 3
    result = json.loads(capsys.readouterr().out)
    assert not result["stable"]
    assert result["change"]["torque"] == pytest.approx(2, abs=0.3)


def test_the_real_flywheel_gets_a_speed_controller(real_data):
    log = real_data / "hardware/flywheel/flywheel.csv"
    signals = ["--input", "Input voltage (V)", "--output", "Angular velocity (rad/s)"]
    assert main(["synthesize", str(log), *signals, "--limit", "12", "--out", "gains.yaml"]) == 0
    # In the log, 4 V holds 393 rad/s and each volt adds 107, with a time constant near 0.6 s.
    controller, speed = Controller.load("gains.yaml"), 0.0
    for _ in range(500):
        volts = controller.step([speed], setpoint=[400.0])[0]
        speed += 0.02 / 0.6 * (393 + 107 * (volts - 4) - speed)
    assert speed == pytest.approx(400, abs=10)
