import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("rclpy")

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import TwistStamped
from harness import Robot, lockstep, next_samples, statuses
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, Float64, Float64MultiArray

from ddlqg_ros.nodes.common.plumbing import SENSOR_QOS, STATUS_QOS
from ddlqg_ros.nodes.common.processes import node_command
from ddlqg_ros.runtime.wire.gain_parameters import to_parameters
from ddlqg_ros.runtime.wire.samples import Mode
from ddlqg_ros.simulation.machines.cartpole import linearise
from testbed.runtime.rig import model_gains
from testbed.runtime.scenarios import misjudged
from testbed.runtime.stand import Stand

PATIENT = {"faults.sensor_timeout": 60, "faults.watchdog_timeout": 60, "faults.overrun": "continue"}


@pytest.fixture(scope="module")
def robot(tmp_path_factory):
    changes = lockstep({"trial.duration": 2.0, "trial.tolerance": 2.0})
    with Robot(tmp_path_factory.mktemp("robot"), "cartpole", changes, namespace="left") as robot:
        robot.start("simulator", "controller")
        robot.status = statuses(robot.client)
        yield robot


@pytest.fixture
def gains(robot):
    """Balance the robot with the true model's gains, and stop it afterwards."""
    gains = model_gains(
        linearise(), 0.02, robot.config, max_error=0.05, max_effort=5, verdict="certified"
    )
    assert robot.client.set_parameters("controller", to_parameters(gains)).success
    robot.client.require("accept")
    robot.client.require("enable", True)
    yield gains
    robot.client.require("enable", False)
    next_samples(robot.client, 2)
    robot.client.require("simulator/reset")
    next_samples(robot.client, 2)


def shown(robot, name):
    return list(robot.client.get_parameters("controller", [name])[name] or [])


def test_a_bad_gain_set_is_refused_whole_and_the_old_gains_run_on(robot, gains):
    other = to_parameters(replace(gains, K=0.9 * gains.K))
    for change, words in (
        ({"gains.L": [1.0, 2.0]}, "L has shape"),
        ({"gains.A": [float("nan")] * gains.A.size}, "A holds NaN"),
        ({"gains.dt": 0.01}, "for 100 Hz"),
    ):
        answer = robot.client.set_parameters("controller", other | change)
        assert not answer.success
        assert words in answer.message
    assert shown(robot, "gains.K") == gains.K.ravel().tolist()
    assert "no candidate" in robot.client.call("accept").message
    samples = next_samples(robot.client, 50)
    assert (samples.mode == Mode.ACTIVE).all()
    assert (np.diff(samples.tick) == 1).all()


def test_one_edited_matrix_loses_the_certificate_and_a_rollback_shows_the_old_one(robot, gains):
    client = robot.client
    assert client.set_parameters(
        "controller", {"gains.K": (0.9 * gains.K).ravel().tolist()}
    ).success
    assert client.require("accept").startswith("Accepted uncertified gains.")
    client.require("rollback")
    client.wait_until(lambda: shown(robot, "gains.K") == gains.K.ravel().tolist(), "the old gains")


def test_a_trial_keeps_good_gains_and_rolls_bad_ones_back(robot, gains):
    for candidate, words in ((gains, "Kept"), (misjudged(gains, drive=-1), "Rolled back")):
        robot.client.set_parameters("controller", to_parameters(candidate))
        answer = robot.client.call("trial")
        assert answer.success == (candidate is gains)
        assert answer.message.startswith(words)
        assert "Their cost was" in answer.message
    samples = next_samples(robot.client, 100)
    assert (samples.mode == Mode.ACTIVE).all()
    assert abs(samples.output[-1, 1]) < 0.1


def test_a_trial_follows_the_file_that_a_parameter_names(robot, gains, tmp_path):
    client, path = robot.client, tmp_path / "job.csv"
    assert (
        "is no file" in client.set_parameters("controller", {"trial.trajectory": str(path)}).message
    )
    assert client.set_parameters("controller", to_parameters(gains)).success
    path.write_text("time,cart\n0,far\n")
    assert client.set_parameters("controller", {"trial.trajectory": str(path)}).success
    try:
        assert "line 2 has 'far'" in client.call("trial").message
        path.write_text("time,cart\n0,0.05\n")
        assert "In the moves: error" in client.require("trial")
    finally:
        assert client.set_parameters("controller", {"trial.trajectory": ""}).success


def test_setpoints_come_from_a_parameter_and_a_topic(robot, gains):
    client = robot.client
    assert not client.set_parameters("controller", {"signals.cart.setpoint": 7}).success
    assert not client.set_parameters("controller", {"signals.force.max": 99.0}).success
    assert client.set_parameters("controller", {"signals.cart.setpoint": 0.2}).success
    assert next_samples(client, 150).output[-1, 0] == pytest.approx(0.2, abs=0.03)
    diagnostics = client.listen("/diagnostics", DiagnosticArray)
    client.wait_until(lambda: diagnostics, "diagnostics")
    entry = diagnostics[-1].status[0]
    assert (entry.name, entry.level) == ("/left/controller", DiagnosticStatus.WARN)
    assert "outside the recorded" in entry.message
    client.publisher("setpoint", Float64MultiArray).publish(Float64MultiArray(data=[0.0, 0.0]))
    client.wait_until(lambda: next_samples(client, 1).setpoint[0, 0] == 0, "the new setpoint")


def test_the_shadow_command_the_estimate_and_the_innovation_are_published(robot, gains):
    client = robot.client
    client.set_parameters("controller", to_parameters(gains))
    client.require("shadow", True)
    sizes = {"shadow_command": 1, "estimate": len(gains.A), "innovation": 2}
    heard = {topic: client.listen(topic, Float64MultiArray) for topic in sizes}
    client.wait_until(lambda: all(heard.values()), "the three topics")
    assert {topic: len(messages[-1].data) for topic, messages in heard.items()} == sizes
    assert next_samples(client, 1).mode == Mode.SHADOW
    client.require("shadow", False)


def test_commands_take_any_type_and_a_missing_state_stops_nothing(tmp_path):
    values = PATIENT | {
        "rate": 20,
        "inputs": ["cmd_vel:twist.linear.x", "arm:effort[elbow]"],
        "outputs": ["joint_states:position[joint]"],
        "states": ["absent:data"],
        "signals.wrist.source": "arm:effort[wrist]",
        "signals.wrist.constant": 0.5,
        "baseline.kp": [1, 2],
        "controller.blend_time": 0,
    }
    with Stand(tmp_path, values, ["joint"]) as stand:
        twists, efforts = stand.record("cmd_vel", TwistStamped), stand.record("arm", JointState)
        stand.position = [-1.5]
        stand.start("controller")
        stand.publish_sensors(20)
        stand.client.wait_until(
            lambda: "Nothing publishes /absent" in str(stand.status()), "a warning"
        )
        assert not twists()
        stand.client.require("enable", True)
        stand.client.wait_until(lambda: twists() and efforts(), "commands")
        (sent, twist), (_, effort) = twists()[-1], efforts()[-1]
        assert twist.twist.linear.x == 1.5
        assert twist.header.stamp.sec == pytest.approx(sent, abs=5)
        assert dict(zip(effort.name, effort.effort, strict=True)) == {"elbow": 3.0, "wrist": 0.5}


def test_a_command_passes_through_with_a_feedforward_on_every_other_message(tmp_path):
    values = PATIENT | {
        "rate": 10,
        "inputs": ["drive:data"],
        "outputs": ["joint_states:position[joint]"],
        "controller.tick": "measurement",
        "controller.tick_every": 2,
        "baseline.passthrough": ["pid:data"],
        "baseline.passthrough_timeout": 60,
    }
    with Stand(tmp_path, values, ["joint"]) as stand:
        node, commands = stand.client.node, stand.record("remapped", Float64)
        command = node_command("controller", stand.config_path)
        stand.processes.start("controller", [*command, "-r", "drive:=remapped"])
        stand.publish_sensors(20)
        pid = node.create_publisher(Float64, "pid", 1)
        node.create_timer(0.1, lambda: pid.publish(Float64(data=1.5)))
        stand.client.require("enable", True)
        stand.client.publisher("feedforward", Float64MultiArray).publish(
            Float64MultiArray(data=[0.25])
        )
        stand.client.wait_until(lambda: commands() and commands()[-1][1].data == 1.75, "the sum")
        sample = next_samples(stand.client, 1)
        assert (sample.command, sample.input) == (1.75, 1.5)


def test_an_emergency_stop_is_heard_whatever_its_quality_of_service(tmp_path):
    with Robot(tmp_path, "cartpole") as robot:
        client = robot.client
        latched = client.node.create_publisher(Bool, "emergency_stop", STATUS_QOS)
        latched.publish(Bool(data=True))
        robot.start("controller")
        status = statuses(client)
        client.wait_until(lambda: status().fault == "emergency_stop", "the stop from before")
        latched.publish(Bool(data=False))
        client.wait_until(lambda: client.call("reset_fault").success, "the release")
        client.wait_until(lambda: not status().fault, "the reset")
        hasty = client.node.create_publisher(Bool, "emergency_stop", SENSOR_QOS)
        client.wait_until(lambda: hasty.publish(Bool(data=True)) or status().fault, "the next stop")


def test_a_misspelt_joint_is_named(tmp_path):
    values = {"rate": 20, "inputs": ["u:data"], "outputs": ["joint_states:position[elbwo]"]}
    with Stand(tmp_path, values, ["shoulder", "elbow"]) as stand:
        stand.start("controller")
        stand.publish_sensors(20)
        stand.client.wait_until(lambda: "Did you mean" in str(stand.status()), "advice")
        answer = stand.client.call("enable", True)
        assert not answer.success
        assert "Did you mean 'position[elbow]'?" in answer.message


def test_an_exit_ramps_down_and_leaves_the_watchdog_quiet(tmp_path):
    values = PATIENT | {
        "rate": 20,
        "inputs": ["u"],
        "outputs": ["joint_states:position[joint]"],
        "signals.u.source": "u:data[0]",
        "signals.u.safe": 0.5,
        "signals.u.safe_ramp": 1,
        "baseline.bias": 2,
        "controller.blend_time": 0,
    }
    with Stand(tmp_path, values, ["joint"]) as stand:
        commands = stand.record("u", Float64MultiArray)
        stand.start("controller", "watchdog")
        stand.publish_sensors(20)
        stand.client.require("enable", True)
        stand.client.wait_until(
            lambda: "Guarding" in stand.processes.output("watchdog"), "the watchdog"
        )
        for node in ("controller", "watchdog"):
            stand.signal(node, signal.SIGTERM)
            assert stand.ending.wait(30) == 0
        values = [message.data[0] for _, message in commands()]
        assert (values[0], values[-1]) == (2, 0.5)
        assert values == sorted(values, reverse=True)
        assert len(set(values)) > 3
        assert "silent" not in stand.processes.output("watchdog")


def test_a_bad_config_ends_the_node_with_one_message(tmp_path):
    with Robot(tmp_path, "cartpole", {"faults.envelop": "stop"}) as robot:
        robot.start("controller")
        assert robot.wait_for_exit("controller") == 2
        assert robot.processes.output("controller").splitlines() == [
            "error: The config has no key 'faults.envelop'. Did you mean 'faults.envelope'?"
        ]


def test_the_robots_nodes_import_no_solver():
    code = (
        "import sys, ddlqg_ros.nodes.controller.node, ddlqg_ros.nodes.watchdog;"
        "sys.exit(', '.join({'scipy', 'cvxpy', 'rosbags', 'matplotlib'} & set(sys.modules)) or 0)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
