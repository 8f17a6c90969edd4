"""The collector against topics that the test itself offers, with no controller."""

import numpy as np
import pytest
from harness import Robot

from ddlqg_ros import load_experiment

qos = pytest.importorskip("rclpy.qos")
Float64MultiArray = pytest.importorskip("std_msgs.msg").Float64MultiArray
JointState = pytest.importorskip("sensor_msgs.msg").JointState
String = pytest.importorskip("std_msgs.msg").String

COMMANDS = "/effort_controller/commands"


@pytest.fixture(scope="module")
def robot(tmp_path_factory):
    changes = {"rate": 10.0, "experiment.preflight_time": 0.1}
    with Robot(tmp_path_factory.mktemp("preflight"), "cartpole", changes) as robot:
        robot.start("collector")
        yield robot


@pytest.fixture
def node(robot):
    """The client's node, cleared of what a test adds to it."""
    node = robot.client.node
    kinds = {"timers": "timer", "publishers": "publisher", "subscriptions": "subscription"}
    before = {kind: list(getattr(node, kind)) for kind in kinds}
    yield node
    for kind, one in kinds.items():
        for entity in [e for e in getattr(node, kind) if e not in before[kind]]:
            getattr(node, f"destroy_{one}")(entity)


def publish_joints(node, names):
    publisher = node.create_publisher(JointState, "joint_states", qos.qos_profile_sensor_data)
    node.create_timer(0.02, lambda: publisher.publish(JointState(name=names, position=[0.1, 0.2])))


def refusal(robot, expected):
    """Call `record` until discovery has caught up and it refuses as expected."""
    client = robot.client
    client.set_parameters("collector", {"experiment.timeout": 0.2, "experiment.passive": False})
    answers = []

    def is_refused():
        answers.append(client.call("record"))
        return expected in answers[-1].message

    client.wait_until(is_refused, f"the refusal {expected!r}")
    assert not any(answer.success for answer in answers)
    return answers[-1].message


def test_a_missing_topic_is_named_with_the_nearest_one(robot, node):
    node.create_publisher(JointState, "joint_state", 1)
    assert "Nothing publishes /joint_states" in refusal(robot, "Did you mean '/joint_state'")


def test_a_missing_joint_is_named_with_the_nearest_one(robot, node):
    publish_joints(node, ["cart", "pole_joint"])
    assert "position[pole_joint]" in refusal(robot, "holds position[pole].")


def test_a_drive_that_is_not_there_is_named(robot, node):
    publish_joints(node, ["cart", "pole"])
    refusal(robot, f"Nothing listens to {COMMANDS}")


def test_a_drive_whose_qos_cannot_be_met_is_named(robot, node):
    publish_joints(node, ["cart", "pole"])
    latched = qos.QoSProfile(depth=1, durability=qos.DurabilityPolicy.TRANSIENT_LOCAL)
    robot.client.listen(COMMANDS, Float64MultiArray, latched)
    assert "transient local" in refusal(robot, "asks for a QoS")


def test_without_a_controller_only_passive_recording_is_offered(robot, node):
    publish_joints(node, ["cart", "pole"])
    robot.client.listen(COMMANDS, Float64MultiArray)
    assert "experiment.passive" in refusal(robot, "No controller runs")
    assert not list(robot.folder.rglob("*.db3"))


def test_a_bad_setting_is_refused_when_it_is_set(robot):
    answer = robot.client.set_parameters("collector", {"experiment.excitation": "chrip"})
    assert not answer.success
    assert "Did you mean 'chirp'" in answer.message


def test_passive_recording_keeps_another_controllers_work(robot, node):
    joints = node.create_publisher(JointState, "joint_states", qos.qos_profile_sensor_data)
    commands = node.create_publisher(Float64MultiArray, COMMANDS, 10)
    sent = []

    def control():
        sent.append(float(len(sent)))
        joints.publish(JointState(name=["pole", "cart"], position=[0.25, sent[-1]]))
        commands.publish(Float64MultiArray(data=[-sent[-1]]))

    node.create_timer(0.02, control)
    client, progress = robot.client, robot.client.listen("progress", String)
    settings = {"experiment.passive": True, "experiment.duration": 600, "experiment.timeout": 60}
    assert client.set_parameters("collector", settings).success
    client.connect("stop_recording")
    call = client.begin("record")
    client.wait_until(lambda: any("Recording" in m.data for m in progress), "the recording")
    enough = len(sent) + 60
    client.wait_until(lambda: len(sent) > enough, "more messages")
    client.require("stop_recording")
    answer = client.finish("record", call)
    assert answer.success
    experiment = load_experiment(
        answer.message,
        [f"{COMMANDS}:data[0]"],
        ["/joint_states:position[cart]", "/joint_states:position[pole]"],
    )
    assert len(experiment) > 20
    np.testing.assert_allclose(experiment.y[:, 1], 0.25)
    assert np.median(np.abs(experiment.u[:, 0] + experiment.y[:, 0])) <= 1
