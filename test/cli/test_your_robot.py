"""The recipes of docs/your-robot.md lead to accepted gains, as they are printed."""

import re
import shlex
import shutil
import subprocess
import sys
from collections import deque
from pathlib import Path

import numpy as np
import pytest

from ddlqg_ros.logs.load import load_configured
from ddlqg_ros.settings.config import load_config, read_parameters
from ddlqg_ros.settings.examples import share_folder
from ddlqg_ros.simulation.machines.cartpole import CartPole
from testbed.machines import machine
from testbed.runtime import automatic
from testbed.runtime.scenarios import rig_for
from testbed.runtime.trials import Gusty

PAGE = (Path(__file__).parents[2] / "docs" / "your-robot.md").read_text(encoding="utf-8")


def blocks(heading, language):
    section = PAGE.partition(f"## {heading}\n")[2].partition("\n## ")[0]
    return re.findall(rf"```{language}\n(.*?)```", section, re.DOTALL)


class Base:
    """Speeds that lag their commands and fall short of them, on a rough floor."""

    def __init__(self):
        self._speeds, self._rng, self._pending = np.zeros(2), np.random.default_rng(0), deque([0])

    def measure(self):
        return self._speeds + self._rng.normal(0, [0.003, 0.01])

    def step(self, command):
        self._pending.append(command)
        wanted = [0.9, 0.7] * np.asarray(self._pending.popleft()) + self._rng.normal(
            0, [0.01, 0.03]
        )
        self._speeds = self._speeds + 0.1 * (wanted - self._speeds)


class Drone:
    """The fleet's quadrotor 1.5 m up, with its cascade as an autopilot that takes velocities."""

    def __init__(self):
        quadrotor = machine("quadrotor", 0)
        self._plant, self._autopilot = Gusty(quadrotor), quadrotor.baseline()
        self._seen = self._plant.measure()

    def measure(self):
        return self._seen[:3] + np.array([0, 0, 1.5])

    def step(self, command):
        for _ in range(2):
            here, speed = np.append(self._seen[:3], np.zeros(6)), np.append(command, np.zeros(6))
            self._plant.step(np.clip(self._autopilot(self._seen, here, speed), 0, 13))
            self._seen = self._plant.measure()


@pytest.mark.parametrize(
    ("heading", "plant"),
    [("A robot that balances", CartPole), ("A mobile base", Base), ("A drone", Drone)],
)
def test_a_recipes_config(heading, plant, tmp_path):
    (tmp_path / "robot.yaml").write_text(*blocks(heading, "yaml"))
    rig = rig_for(read_parameters(tmp_path / "robot.yaml"), plant()).start()
    rig.run(2.0)
    _, status, _ = automatic.tune(rig)
    assert status.trial_state == "kept", status.trial_message
    assert rig.loop.fault is None


def test_the_arms_commands(tmp_path):
    """On the arm that takes positions. The demo's test has the one that takes torques."""
    pytest.importorskip("mujoco")
    from harness import Robot, lockstep, next_samples, node_command, statuses

    init, launch, tune = map(shlex.split, "".join(blocks("An arm", "sh")).splitlines())
    assert launch == ["ros2", "launch", "ddlqg_ros", "bringup.launch.py", "config:=robot.yaml"]
    shutil.copytree(share_folder() / "config" / "ros2_control", tmp_path, dirs_exist_ok=True)

    def run(words, *flags):
        command = [sys.executable, "-m", "ddlqg_ros", *words[1:], *flags]
        options = {"cwd": tmp_path, "env": robot.processes.environment, "timeout": 500}
        return subprocess.run(command, input="y\n" * 3, capture_output=True, text=True, **options)

    with Robot(tmp_path, "arm", lockstep({"simulator.drive": "position"})) as robot:
        robot.start("simulator")
        robot.client.connect("simulator/reset")
        # Discovery takes long on a busy computer.
        assert any(not run(init, "--listen", seconds).returncode for seconds in ("1", "6", "30"))
        for node in ("controller", "collector", "synthesizer"):
            changes = lockstep({"controller.state_dir": str(tmp_path / "state")})
            robot.processes.start(node, node_command(node, tmp_path / "robot.yaml", "", changes))
        next_samples(robot.client, 1)
        done = run(tune, "--timeout", "60")
        assert done.returncode == 0, done.stderr
        assert "wrist, flange between -0.3 and 0.3" in done.stderr
        figures = statuses(robot.client)().trial_figures
    assert figures["new"]["error"] < 0.5 * figures["previous"]["error"]
    bag = min(tmp_path.glob("**/bag_*"))
    log = load_configured(bag, load_config(tmp_path / "robot.yaml"))
    assert (np.ptp(log.setpoints, axis=0) > 0.4).all()
    assert np.abs(log.setpoints).max() <= 0.3 < np.abs(log.y).max() + 0.1
    assert log.excitation.any(axis=0).all()
