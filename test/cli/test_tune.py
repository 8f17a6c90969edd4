import json
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from harness import Robot, lockstep, next_samples, statuses

from ddlqg_ros.runtime.wire.samples import Mode
from ddlqg_ros.settings.config import read_parameters
from ddlqg_ros.simulation.machines.balancer import PITCH_BIAS

Float64MultiArray = pytest.importorskip("std_msgs.msg").Float64MultiArray

TUNE = [sys.executable, "-m", "ddlqg_ros", "tune"]


def tune(robot, *flags, replies=""):
    return subprocess.run(
        [*TUNE, "--namespace", robot.namespace, "--json", *flags],
        env=robot.processes.environment,
        input=replies,
        capture_output=True,
        text=True,
        timeout=300,
    )


def test_a_balancer_goes_from_its_pid_to_gains_that_follow_setpoints(tmp_path):
    with Robot(tmp_path, "balancer", lockstep(), "segway") as robot:
        robot.start("simulator", "controller", "collector", "synthesizer")
        status = statuses(robot.client)
        declined = tune(robot, "--timeout", "60", replies="n\n")
        assert json.loads(declined.stdout) == {"outcome": "declined"}
        assert "shake drive by ±0.08, steer by ±0.05 (prbs) for 60 s" in declined.stderr
        assert not next_samples(robot.client, 1).commanded.any()

        done = tune(robot, "--timeout", "60", replies="y\nyes\n")
        assert done.returncode == 0, done.stderr
        result = json.loads(done.stdout)
        assert result["outcome"] == "kept"
        assert result["cost"] < result["previous_cost"]

        setpoints = robot.client.publisher("setpoint", Float64MultiArray)
        for wanted in ([0.4, 0.0], [-0.2, 1.0]):
            setpoints.publish(Float64MultiArray(data=wanted))
            robot.client.wait_until(
                lambda wanted=wanted: next_samples(robot.client, 1).setpoint[0, 0] == wanted[0],
                "the setpoint",
            )
            taken = next_samples(robot.client, 750)
            assert (taken.mode == Mode.ACTIVE).all()
            settled = taken.output[400:, :3].mean(axis=0)
            np.testing.assert_allclose(settled, [*wanted, PITCH_BIAS], atol=0.02)
        assert status().fault == ""


def test_it_moves_nothing_unasked_and_ctrl_c_leaves_the_robot_balancing(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "your-robot.md").read_text()
    (tmp_path / "robot.yaml").write_text(page.split("```yaml")[1].split("```")[0])
    config = read_parameters(tmp_path / "robot.yaml") | lockstep({"experiment.duration": 30_000.0})
    with Robot(tmp_path, None, config) as robot:
        robot.start("simulator", "controller", "collector", "synthesizer")
        status = statuses(robot.client)
        unanswered = tune(robot, "--timeout", "60")
        assert unanswered.returncode == 2
        assert "pass --yes" in unanswered.stderr
        assert not next_samples(robot.client, 1).commanded.any()

        robot.processes.start("tune", [*TUNE, "--yes", "--timeout", "60"])
        robot.client.wait_until(lambda: status().experiment_state == "running", "the experiment")
        assert robot.stop("tune", signal.SIGINT) == 130
        robot.client.wait_until(lambda: status().experiment_state == "stopped", "its end")
        assert (status().mode, status().fault) == ("baseline", "")


@pytest.mark.parametrize(
    ("flags", "expected"),
    [(["--timeout", "0.2"], "Check that the nodes run"), (["--namespace", "a b"], "namespace")],
)
def test_a_robot_that_is_not_there_is_one_message(tmp_path, flags, expected):
    with Robot(tmp_path) as robot:
        done = tune(robot, *flags)
    assert done.returncode == 2
    assert expected in done.stderr
    assert len(done.stderr.splitlines()) == 1


def test_stated_bags_are_refused_with_the_command_that_clears_them(tmp_path):
    with Robot(tmp_path, "reactor", lockstep({"bags": ["old"]}), "left") as robot:
        robot.start("controller", "collector", "synthesizer")
        done = tune(robot, "--timeout", "60", "--yes")
        assert done.returncode == 2
        assert "ros2 param set /left/synthesizer bags" in done.stderr


def test_a_faint_log_gets_a_second_recording(tmp_path):
    changes = {"experiment.excitation": "auto", "experiment.duration": 10.0}
    changes |= {"signals.force.amplitude": None, "baseline.kp": None, "baseline.kd": None}
    changes |= {"signals.position.min": -1.0, "signals.position.max": 1.0}
    changes |= {"signals.force.min": -1e-6, "signals.force.max": 1e-6}
    with Robot(tmp_path, "linear", lockstep(changes)) as robot:
        robot.start("simulator", "controller", "collector", "synthesizer")
        twice = tune(robot, "--timeout", "60", "--yes")
        assert (twice.returncode, twice.stderr.count("THE ROBOT WILL MOVE")) == (3, 2)
        assert "The log lacks a clear response to force." in twice.stderr
        bags = json.loads(twice.stdout)["bags"]
        assert [twice.stderr.count(f"Reading {bag}\n") for bag in bags] == [2, 1]
        assert "by up to ±5e-07" in twice.stderr
        assert "by up to ±7.5e-07" in twice.stderr
        for node, values in {
            "collector": {"experiment.vigour": 1.0},
            "synthesizer": {"bags": ""},
        }.items():
            assert robot.client.get_parameters(node, list(values)) == values


def test_the_trial_follows_the_users_file(tmp_path):
    job = tmp_path / "my job.csv"
    job.write_text("time,cart\n0,0\n3,0.2\n6,-0.1\n9,0\n")
    changes = {"experiment.duration": 30.0, "design.tracked": ["cart"]}
    with Robot(tmp_path, "cartpole", lockstep(changes)) as robot:
        robot.start("simulator", "controller", "collector", "synthesizer")
        missing = tune(robot, "--timeout", "60", "--yes", "--trajectory", "none.csv")
        assert (missing.returncode, len(missing.stderr.splitlines())) == (2, 1)
        assert not next_samples(robot.client, 1).commanded.any()

        done = tune(robot, "--timeout", "60", "--yes", "--trajectory", str(job))
        assert done.returncode == 0, done.stderr
        assert "cart between -0.1" in done.stderr
        figures = json.loads(done.stdout)["figures"]
        assert figures["new"]["error"] < figures["previous"]["error"]
        assert not any(robot.client.get_parameters("controller", ["trial.trajectory"]).values())
