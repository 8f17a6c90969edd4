import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from log_files import INPUT, OUTPUTS, assert_same, simulate, traffic, write_bag

from ddlqg_ros.cli import main
from ddlqg_ros.logs.load import load_configured
from ddlqg_ros.settings.config import load_config
from ddlqg_ros.settings.examples import share_folder

U, Y = simulate()


def test_a_config_from_a_bag_reads_that_bag_and_designs(tmp_path, capsys):
    bag, path = write_bag(tmp_path / "bag", traffic(np.hstack([U, 0 * U]), Y)), tmp_path / "r.yaml"
    assert main(["init", str(bag), "--out", str(path)]) == 0
    config = load_config(path)
    assert (config.rate, config.outputs) == (50, ("cart_position", "pole_position"))
    force = config.settings_of(config.inputs[0])
    assert (force.source, force.max) == ((INPUT,), pytest.approx(U.max(), abs=1e-3))
    assert config.signals["unused_1"].source == ("/cmd:data[1]",)
    assert_same(load_configured(bag, config), U, Y)
    gains = tmp_path / "gains.yaml"
    assert main(["synthesize", str(bag), "--config", str(path), "--out", str(gains)]) == 0

    text = path.read_text()
    assert main(["init", str(bag), "--out", str(path)]) == 2
    assert "exists" in capsys.readouterr().err
    assert path.read_text() == text


def test_odd_column_names_stay_text(tmp_path, capsys):
    names = ['u: "x" #1 {a}', "no", "温度 [°C]"]
    rows = "".join(
        f"{k / 50}\t{u!r}\t{a!r}\t{b!r}\n" for k, (u, a, b) in enumerate(np.c_[U, Y].tolist())
    )
    log = tmp_path / "a\nrate: 1.csv"
    log.write_text("\t".join(["time", *names]) + "\n" + rows, encoding="utf-8")
    assert main(["init", str(log), "--input", names[0]]) == 0
    (tmp_path / "r.yaml").write_text(capsys.readouterr().out, encoding="utf-8")
    config = load_config(tmp_path / "r.yaml")
    assert [config.signal(name).fields[0] for name in (*config.inputs, *config.outputs)] == names
    assert_same(load_configured(log, config), U, Y)


def test_with_nothing_to_guess_it_asks(tmp_path, capsys):
    (tmp_path / "a.csv").write_text("t,a,b\n0,1,2\n0.1,2,3\n0.2,1,1\n")
    assert main(["init", str(tmp_path / "a.csv")]) == 2
    assert "Name it with --input. Signals seen: a, b" in capsys.readouterr().err


def test_a_config_from_a_live_robot(tmp_path):
    from harness import Robot

    with Robot(tmp_path, "cartpole") as robot:
        robot.start("simulator")
        node = robot.client.node
        robot.client.wait_until(lambda: node.count_publishers("/joint_states"), "the simulator")
        call = [sys.executable, "-m", "ddlqg_ros", "init", "--out", str(tmp_path / "r.yaml")]
        environment = {**os.environ, **robot.domain.environment}
        for seconds in ("1.5", "6", "30"):  # discovery takes long on a busy computer
            flags = ["--listen", seconds]
            if not subprocess.call(call + flags, env=environment, cwd=Path(__file__).parents[2]):
                break
    config = load_config(tmp_path / "r.yaml")
    assert [config.signal(name).fields[0] for name in config.outputs] == OUTPUTS
    assert config.signal(config.inputs[0]).fields == ("/effort_controller/commands:data[0]",)
    assert len(config.inputs) == 1
    assert config.settings_of(config.inputs[0]).max is None


def test_the_arms_draft_holds_it_against_a_push_with_no_edit(tmp_path):
    pytest.importorskip("mujoco")
    from harness import Robot, lockstep, next_samples, node_command
    from sensor_msgs.msg import JointState
    from std_msgs.msg import Float64MultiArray

    pose = [0.4, -0.5, 0.3, 0.0, 0.6, -1.0]
    with Robot(tmp_path, "arm", lockstep({"simulator.start": pose}), namespace="left") as robot:
        robot.start("simulator")
        robot.client.connect("simulator/reset")
        robot.config_path = tmp_path / "draft.yaml"
        pid = share_folder() / "config" / "ros2_control" / "arm_controllers.yaml"
        call = [sys.executable, "-m", "ddlqg_ros", "init", "--pid", pid, "--out", robot.config_path]
        environment = {**os.environ, **robot.domain.environment}
        for seconds in ("1", "6", "30"):  # discovery takes long on a busy computer
            flags = ["--listen", seconds]
            if not subprocess.call(call + flags, env=environment, cwd=Path(__file__).parents[2]):
                break
        config = robot.config
        assert [config.settings_of(n).max for n in config.inputs] == [80, 80, 40, 12, 12, 12]
        command = node_command("controller", robot.config_path, "left", lockstep())
        robot.processes.start("controller", command)
        robot.client.wait_until(lambda: robot.client.call("enable", True).success, "the sensors")
        push = robot.client.publisher("simulator/push", Float64MultiArray)
        load = Float64MultiArray(data=[0, 8, 0, 0, 0, 0])
        joints = robot.client.listen("joint_states", JointState)
        robot.client.wait_until(
            lambda: push.publish(load) or any(m.position[1] > -0.499 for m in joints), "the push"
        )
        samples = next_samples(robot.client, 60)
    assert np.abs(samples.output - pose).max() < 0.03


def test_seven_joints_in_a_log_give_seven_inputs_and_nothing_to_invent(tmp_path, capsys):
    names = [f"{kind}{n}" for kind in ("torque", "q") for n in range(7)]
    rows = np.c_[np.arange(200) / 50, np.random.default_rng(0).normal(size=(200, 14))]
    log = tmp_path / "arm.csv"
    np.savetxt(log, rows, delimiter=",", header=",".join(["time", *names]), comments="")
    assert main(["init", str(log), "--out", str(tmp_path / "r.yaml")]) == 0
    config = load_config(tmp_path / "r.yaml")
    assert [*config.inputs, *config.outputs] == names
    assert config.experiment.excitation == "auto"
    assert not re.search("amplitude:|max_error|max_effort", (tmp_path / "r.yaml").read_text())

    assert main(["init", str(log), "--urdf", "arm.urdf"]) == 2
    assert "from the running robot" in capsys.readouterr().err
