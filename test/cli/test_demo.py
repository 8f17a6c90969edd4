import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from ddlqg_ros.cli import main
from ddlqg_ros.law.gains_file import load_gains
from ddlqg_ros.simulation.machines.cartpole import CartPoleParameters, linearise
from testbed.design.nonlinear import cartpole_baseline
from testbed.plants.scoring import relative_cost, stationary_cost

pytest.importorskip("rclpy")

DEMO = [sys.executable, "-m", "ddlqg_ros", "demo"]


def nodes_of(out):
    """Return the ids of the processes that were given this output folder."""
    found = []
    for entry in Path("/proc").glob("[0-9]*"):
        try:
            command = (entry / "cmdline").read_text(errors="replace")
        except OSError:
            continue
        if "ddlqg_ros.nodes." in command and str(out) in command:
            found.append(entry.name)
    return found


def run_demo(out, *flags):
    command = [*DEMO, "--out", str(out), "--json", *flags]
    done = subprocess.run(command, capture_output=True, text=True, timeout=500)
    assert done.returncode == 0, done.stderr
    assert not nodes_of(out)
    result = json.loads(done.stdout)
    assert result["cost"] < result["baseline_cost"]
    if result["plant"] != "arm":
        assert result["cost"] == pytest.approx(result["optimal_cost"], rel=0.25)
    assert (Path(result["bag"]) / "metadata.yaml").is_file()
    assert Path(result["plot"]).read_bytes().startswith(b"\x89PNG")
    return result


def test_the_cart_pole_is_certified_and_its_measured_costs_are_the_true_ones(tmp_path):
    result = run_demo(tmp_path / "my demo: 'one'")
    gains, model = load_gains(result["gains"]), linearise()
    weights = model.C.T @ model.C / 0.05**2, np.eye(1) / 5.0**2
    assert result["verdict"] == gains.verdict == "certified"
    assert relative_cost(model, gains.state_space(), *weights) < 1.25
    for key, law in (("cost", gains), ("baseline_cost", cartpole_baseline(CartPoleParameters()))):
        expected = stationary_cost(model, law.state_space(), *weights)
        assert result[key] == pytest.approx(expected, rel=0.3)


@pytest.mark.parametrize("plant", ["reactor", "target"])
def test_the_papers_plants(tmp_path, plant):
    assert run_demo(tmp_path, "--plant", plant)["plant"] == plant


def test_the_arm_follows_a_new_move_with_under_a_quarter_of_its_pids_error(tmp_path):
    pytest.importorskip("mujoco")
    result = run_demo(tmp_path, "--plant", "arm")
    assert 0 < result["tracking_error"] < result["baseline_tracking_error"] / 4


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_no_node_outlives_the_demo(tmp_path, number):
    command = [*DEMO, "--out", str(tmp_path)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as demo:
        assert any(line.startswith("2/5") for line in demo.stderr)
        assert len(nodes_of(tmp_path)) == 4
        demo.send_signal(number)
        assert "Traceback" not in demo.stderr.read()
    assert demo.returncode == (130 if number == signal.SIGINT else -signal.SIGKILL)
    deadline = time.monotonic() + 60
    while nodes_of(tmp_path):
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_an_unknown_plant_or_an_unwritable_folder_is_one_message(tmp_path, capsys):
    (tmp_path / "file").touch()
    assert main(["demo", "--plant", "cartpol"]) == 2
    assert "Did you mean 'cartpole'" in capsys.readouterr().err
    assert main(["demo", "--out", str(tmp_path / "file")]) == 2
    assert "writable folder" in capsys.readouterr().err
