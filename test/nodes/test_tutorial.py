"""The tutorial's `ros2` lines, in their order, made by the client on the real nodes."""

import shlex
from pathlib import Path

import pytest
import yaml
from harness import Robot, lockstep, next_samples

Float64MultiArray = pytest.importorskip("std_msgs.msg").Float64MultiArray

PAGE = Path(__file__).parents[2] / "docs" / "tutorial.md"


def perform(client, words):
    match words:
        case ["service", "call", name, "std_srvs/srv/Trigger"]:
            client.require(name, timeout=300)
        case ["service", "call", name, "std_srvs/srv/SetBool", request]:
            client.require(name, yaml.safe_load(request)["data"])
        case ["param", "get", node, name]:
            assert client.get_parameters(node, [name])[name]
        case ["param", "set", node, name, value]:
            assert client.set_parameters(node, {name: yaml.safe_load(value)}).success
        case ["topic", "pub", "--once", "/setpoint", "std_msgs/msg/Float64MultiArray", text]:
            wanted = yaml.safe_load(text)["data"]
            client.publisher("/setpoint", Float64MultiArray).publish(Float64MultiArray(data=wanted))
            client.wait_until(lambda: next_samples(client, 1).setpoint.any(), "the setpoint")
            settled = next_samples(client, 400).output[200:].mean(axis=0)
            assert settled == pytest.approx(wanted, abs=0.02)
        case _:
            pytest.fail(f"the tutorial has a line that is not tested: {words}")


def test_every_line_succeeds(tmp_path):
    lines = [
        shlex.split(line) for line in PAGE.read_text().splitlines() if line.startswith("ros2 ")
    ]
    launch, *calls = (words[1:] for words in lines)
    assert launch == ["launch", "ddlqg_ros", "bringup.launch.py"]
    with Robot(tmp_path, "cartpole", lockstep({"experiment.duration": 30.0})) as robot:
        robot.start("simulator", "controller", "collector", "synthesizer")
        next_samples(robot.client, 1)
        for words in calls:
            perform(robot.client, words)
