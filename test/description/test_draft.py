"""The config that follows from a URDF, the controllers' file and the joints' readings."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from ddlqg_ros.description.controllers import Controller, choose_drive, read_controllers
from ddlqg_ros.description.draft import draft_config
from ddlqg_ros.description.pace import pace_for
from ddlqg_ros.description.robot import Graph, JointReading, Robot
from ddlqg_ros.description.urdf import Urdf
from ddlqg_ros.errors import DdlqgError, SettingError
from ddlqg_ros.law.limits import Limits
from ddlqg_ros.nodes.clients.readings import joint_readings
from ddlqg_ros.runtime.controllers.baseline import Baseline
from ddlqg_ros.settings.config import load_config
from ddlqg_ros.settings.examples import example_config, share_folder
from ddlqg_ros.settings.simulator import SimulatorSettings
from ddlqg_ros.simulation.rigs import build_rig, robot_description

FOLDER = share_folder() / "config" / "ros2_control"
URDF = """<robot name="bot">
  <joint name="lift" type="prismatic"><limit upper="0.5" effort="300" velocity="0.2"/></joint>
  <joint name="elbow" type="revolute"><limit lower="-2" upper="2" effort="40" velocity="3"/></joint>
  <joint name="roll" type="continuous"><limit effort="5" velocity="4"/></joint>
  <joint name="finger" type="revolute"><limit upper="1" effort="1" velocity="1"/></joint>
  <joint name="thumb" type="revolute"><mimic joint="finger"/></joint>
  <joint name="mount" type="fixed"/>
</robot>"""
FORWARD = "arm: {ros__parameters: {joints: [elbow, roll, lift], interface_name: effort}}\n"
GAINS = "{lift: {p: 900, d: 90}, roll: {p: 5, i: 1e-1}, elbow: {p: 100.0, i: 20, d: 8}}"
TRAJECTORY = f"jtc: {{ros__parameters: {{command_interfaces: [effort], gains: {GAINS}}}}}\n"
POSE = {"finger": 0.0, "lift": 0.2, "roll": 40.0, "thumb": 0.0, "elbow": -0.7}
EFFORTS = {"lift": 98.1, "elbow": -7.5}


@pytest.fixture
def draft(tmp_path):
    """Return a function that gives the config and the notes for a robot, with parts changed."""

    def make(controllers=FORWARD + TRAJECTORY, urdf=URDF, pose=POSE, efforts=EFFORTS, **more):
        groups = []
        for name, text in (("pid", more.get("pid")), ("controllers", controllers)):
            path = tmp_path / f"{name}\nrate: 1.yaml"
            path.write_text(text or "", encoding="utf-8")
            groups.append(read_controllers(str(path), more.get("namespace", "")) if text else [])
        readings = {
            name: JointReading(at, more.get("travel", 0.0), efforts.get(name, 0.0), 100.3)
            for name, at in pose.items()
        }
        joints = {more.get("topic", "/joint_states"): readings}
        graph = Graph(joints=joints, rates={"/diff_drive_controller/odom": 249.0})
        drive = choose_drive(more.get("running", []), groups[1], more.get("name"))
        sheet = draft_config(Robot(graph, drive, urdf and Urdf(urdf.encode(), "bot.urdf"), groups))
        (tmp_path / "robot.yaml").write_text(sheet.text(), encoding="utf-8")
        return load_config(tmp_path / "robot.yaml"), " ".join(sheet.notes)

    return make


def command_at(config, output):
    baseline = Baseline(config, Limits.from_config(config, 0.01), 0.01)
    baseline.target = np.array([config.settings_of(name).setpoint for name in config.outputs])
    baseline.start(np.array(output), np.array(output))
    return baseline.propose(np.array(output))


def test_every_value_follows_the_controllers_order(draft, tmp_path):
    config, notes = draft()
    assert config.inputs == ("elbow_torque", "roll_torque", "lift_force")
    assert config.signal("lift_force").fields == ("/arm/commands:data[2]",)
    assert config.signal("lift").fields == ("/joint_states:position[lift]",)
    assert (config.baseline.ki, config.baseline.kd) == ((20, 0.1, 0), (8, 0, 90))
    assert command_at(config, [-0.8, 40.0, 0.19]) == pytest.approx([-7.5 + 10, 0, 98.1 + 9])
    limits = Limits.from_config(config, 0.01)
    assert (list(limits.high), list(limits.safe)) == ([40, 5, 300], [-7.5, 0, 98.1])
    elbow, roll, lift = map(config.settings_of, config.outputs)
    assert (elbow.min, elbow.max, elbow.explore, elbow.max_speed) == (-1.95, 1.95, (-1, -0.4), 1.5)
    assert (roll.angle, roll.min, roll.max, roll.explore) == (True, 37, 43, (39.7, 40.3))
    assert (lift.min, lift.max, lift.explore) == (0.005, 0.495, (0.15, 0.25))
    assert (config.rate, config.experiment.excitation) == (100, "auto")
    assert "does not drive finger, which" in notes
    lines = (tmp_path / "robot.yaml").read_text().splitlines()
    assert [line for line in lines if line and not line.endswith(":") and "#" not in line] == []


@pytest.mark.parametrize("pose", [1.97, 1.9, 1.5, -1.96])
def test_near_a_limit_the_ranges_shrink_and_stay_nested(draft, pose):
    elbow = draft(pose=POSE | {"elbow": pose})[0].settings_of("elbow")
    low, high = elbow.explore
    assert -2 < elbow.min < low < pose < high < elbow.max < 2
    assert high - low < 0.6


def test_soft_limits_and_the_hardwares_narrow_the_hard_ones(draft):
    soft = '<safety_controller soft_lower_limit="-1.5" soft_upper_limit="2.5"/>'
    hardware = """<ros2_control><joint name="elbow"><command_interface name="effort">
      <param name="max"> 30 </param></command_interface></joint></ros2_control></robot>"""
    urdf = URDF.replace('<limit lower="-2"', soft + '<limit lower="-2"')
    signals = draft(urdf=urdf.replace("</robot>", hardware))[0].signals
    assert (signals["elbow"].min, signals["elbow"].max) == (-1.45, 1.95)
    assert (signals["elbow_torque"].min, signals["elbow_torque"].max) == (-40, 30)


@pytest.mark.parametrize("limit", ["", 'lower="-1e16" upper="1e16" effort="0" velocity="-1"'])
def test_limits_that_the_urdf_lacks_are_left_open_and_named(draft, limit):
    config, notes = draft(urdf=URDF.replace('lower="-2" upper="2" effort="40" velocity="3"', limit))
    elbow, torque = config.signals["elbow"], config.signals["elbow_torque"]
    assert {elbow.min, elbow.max, elbow.max_speed, torque.min, torque.max} == {None}
    assert "no position limits for elbow." in notes
    assert "no effort limits for elbow." in notes


def test_without_a_urdf_a_joint_may_be_a_slide(draft):
    config, notes = draft(urdf=None)
    assert config.signals["lift"].explore == (0.15, 0.25)
    assert "Without a URDF" in notes


@pytest.mark.parametrize("efforts", [{}, dict.fromkeys(POSE, math.nan), dict.fromkeys(POSE, 999.0)])
def test_without_holding_efforts_none_is_invented(draft, efforts):
    config, notes = draft(efforts=efforts)
    assert (config.baseline.bias, config.signals["lift_force"].safe) == ((), None)
    assert "no usable holding effort for elbow, roll, lift" in notes


@pytest.mark.parametrize(
    "other",
    [
        "",
        TRAJECTORY.replace("p: 5,", "p: 0.0,"),
        TRAJECTORY.replace("[effort]", "[velocity]"),
        TRAJECTORY.replace("command_interfaces: [effort]", "reference_and_state_interfaces: [v]"),
        TRAJECTORY.replace("jtc", "/other/jtc"),
    ],
)
def test_a_torque_joint_without_its_own_pid_does_not_run(draft, other, tmp_path):
    with pytest.raises(SettingError, match=r"baseline\.kp cannot be 'unknown'"):
        draft(FORWARD + other)
    assert "No PID from position to effort was found for" in (tmp_path / "robot.yaml").read_text()


@pytest.mark.parametrize(
    "pid",
    [
        GAINS,
        f"gains: {GAINS}",
        TRAJECTORY,
        "{gains.lift.p: '900', gains.roll.p: 5, gains.elbow.p: 1e2}",
        "/**: {pid: {ros__parameters: {command_interface: effort, "
        f"reference_and_state_interfaces: [position, velocity], gains: {GAINS}}}}}}}",
    ],
)
def test_a_pid_file_in_any_layout_beats_the_controllers(draft, pid):
    config, _ = draft(FORWARD + TRAJECTORY.replace("900", "1"), pid=pid)
    assert config.baseline.kp == (100, 5, 900)


def test_a_position_command_starts_at_the_pose_and_takes_no_gains(draft):
    config, _ = draft(FORWARD.replace("effort", "position"), pid=GAINS)
    assert command_at(config, [-0.8, 40.0, 0.19]) == pytest.approx([-0.7, 40, 0.2])
    assert Limits.from_config(config, 0.01).latched == [0, 1, 2]
    assert config.signals["lift_command"].max_rate == 0.2


def test_a_velocity_command_takes_no_gain_that_its_rate_cannot_bear(draft):
    group = "velocity_controllers/JointGroupVelocityController"
    manager = f"controller_manager: {{ros__parameters: {{arm: {{type: {group}}}}}}}\n"
    config, notes = draft(manager + FORWARD.replace(", interface_name: effort", ""), pid=GAINS)
    assert config.commanded("speed_of") == {0: 0, 1: 1, 2: 2}
    assert (config.baseline.kp, config.baseline.bias) == ((2, 5, 2), ())
    assert config.signals["lift_speed"].max == 0.2
    assert "gains of elbow, lift do not suit" in notes


@pytest.mark.parametrize("section", ["arm", "/**/arm", "/left/arm", "left/arm"])
def test_a_namespace_picks_its_robot(draft, section):
    text = FORWARD.replace("arm", section) + FORWARD.replace("arm", "/right/arm") + TRAJECTORY
    config, _ = draft(text, namespace="/left", topic="/left/joint_states")
    assert config.signal("elbow_torque").fields == ("/left/arm/commands:data[0]",)
    assert config.signal("elbow").fields == ("/left/joint_states:position[elbow]",)


def test_the_running_controller_decides_the_layout(draft):
    parameters = {"joints": ["lift", "elbow"], "interface_name": "effort"}
    running = Controller("/a/arm", parameters, topics={"std_msgs/msg/Float64MultiArray": "/moved"})
    others = FORWARD.replace("arm", "idle")
    config, _ = draft(FORWARD + others + TRAJECTORY, running=[running])
    assert config.baseline.kp == (900, 100)
    assert config.signal("elbow_torque").fields == ("/moved:data[1]",)


@pytest.mark.parametrize("name", ["on", "1", "肘", "a: #b {c}", "lift force", "arm/j.1"])
def test_a_joints_name_stays_text(draft, name):
    text = (FORWARD + TRAJECTORY).replace("elbow", f'"{name}"')
    config, _ = draft(text, URDF.replace("elbow", name), POSE | {name: 0.1})
    assert config.signal(config.outputs[0]).fields == (f"/joint_states:position[{name}]",)
    assert (len(config.signals), config.baseline.kp[0]) == (6, 100)


def test_a_base_keeps_to_its_own_limits_and_its_wheels(draft):
    wheel = '<joint name="{}_wheel" type="continuous"><limit velocity="12"/></joint>'
    urdf = f"<robot>{wheel.format('left')}{wheel.format('right')}</robot>"
    stated = """open_loop: false
    linear.x: {max_velocity: 0.3, min_velocity: .NAN, max_acceleration: 2.0, max_deceleration: -1.0}
    angular.z: {has_velocity_limits: false, max_velocity: 0.1}"""
    text = (FOLDER / "controllers.yaml").read_text().replace("open_loop: false", stated)
    config, _ = draft(text, urdf, name="diff_drive_controller")
    shipped = load_config(FOLDER / "diff_drive.yaml")
    for name in (*shipped.inputs, *shipped.outputs):
        assert config.signal(name).fields == (f"/{shipped.signal(name).fields[0]}",)
    speed, turn = map(config.settings_of, config.inputs)
    assert (speed.min, speed.max, speed.max_rate) == (-0.3, 0.3, 1.0)
    assert turn.max * 0.4 / 2 / 0.08 == pytest.approx(12 / 2)
    assert (config.rate, config.controller.tick_every) == (50, 5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"controllers": FORWARD.replace("roll", "thumb")}, "'thumb' mimics another"),
        ({"controllers": FORWARD.replace("roll", "mount")}, "has the type 'fixed'"),
        ({"controllers": FORWARD.replace("roll", "rol")}, "no joint 'rol'. Did you mean 'roll'"),
        ({"controllers": FORWARD.replace("roll", "lift")}, "lists 'lift' twice"),
        ({"controllers": FORWARD + FORWARD.replace("arm", "b")}, "/arm, /b. Name one"),
        ({"controllers": TRAJECTORY}, "No forward_command_controller"),
        ({"controllers": "[1, 2]"}, "holds no parameters"),
        ({"name": "amr"}, "is called 'amr'. Did you mean '/arm'"),
        ({"controllers": FORWARD.replace("effort", "torque")}, "interface_name is 'torque'"),
        ({"pid": TRAJECTORY + TRAJECTORY.replace("jtc", "b").replace("900", "9")}, "different"),
        ({"pid": GAINS.replace("900", "'9,5'")}, "is '9,5'. Write a number"),
        ({"pid": GAINS.replace("900", "-900")}, "must be above zero"),
        ({"urdf": URDF.replace('"40"', '"${most}"')}, "is a xacro file"),
        ({"urdf": URDF.replace('"40"', '"4,5"')}, "'elbow' is '4,5'"),
        ({"urdf": URDF.replace('"-2"', '"3"')}, "from 3 to 2"),
        ({"urdf": "<mujoco/>"}, "is no URDF"),
        ({"pose": POSE | {"lift": 0.0}}, "needs room on both sides"),
        ({"pose": POSE | {"elbow": 2.5}}, "needs room on both sides"),
        ({"pose": {"elbow": 0.0, "roll": 0.0}}, "no position of the joint 'lift'"),
        ({"pose": {}}, "pose is unknown. Start the robot"),
        ({"topic": "/right/joint_states"}, "give that robot's --namespace"),
        ({"travel": 0.01}, "'lift' moved by 0.01 m"),
    ],
)
def test_what_cannot_work_is_refused(draft, changes, message):
    with pytest.raises(DdlqgError, match=message):
        draft(**changes)


@pytest.mark.parametrize(
    ("measured", "stated", "rate", "every"),
    [
        (98.7, None, 100, 1),
        (124.0, None, 125, 1),
        (502.0, None, 125, 4),
        (990.0, None, 200, 5),
        (333.3, None, 111, 3),
        (500.0, 100.0, 100, 5),
        (125.0, 100.0, 100, None),
    ],
)
def test_the_rate_is_a_share_of_the_sensors(measured, stated, rate, every):
    pace = pace_for("/joint_states", measured, stated)
    assert (pace.rate, pace.every) == (rate, every)


@pytest.mark.parametrize("is_stamped", [True, False])
def test_joints_that_come_in_separate_messages_have_their_own_rates(is_stamped):
    def arrival(k, **fields):
        stamp = SimpleNamespace(sec=0, nanosec=2_000_000 * k * is_stamped)
        return 2_000_000 * k, SimpleNamespace(header=SimpleNamespace(stamp=stamp), **fields)

    arm = [arrival(k, name=["a"], position=[0.5], effort=[k % 2]) for k in range(100)]
    hand = [arrival(k, name=["b", "c"], position=[0.1], effort=[]) for k in range(0, 100, 10)]
    readings = joint_readings(arm + hand)
    assert readings["a"] == JointReading(0.5, 0.0, 0.5, 500.0)
    assert (list(readings), readings["b"].rate) == (["a", "b"], 50.0)
    assert math.isnan(readings["b"].effort)


def test_the_example_files_describe_the_example_arm(draft):
    pytest.importorskip("mujoco")
    start = (0.3, -0.4, 0.5, 0.6, -0.7, 0.8)
    urdf = SimulatorSettings(model=str(FOLDER / "arm.urdf"), start=start)
    rigs = [build_rig(each, 0.01) for each in (SimulatorSettings(plant="arm", start=start), urdf)]
    theirs, ours = (rig.read(rig.plant).effort for rig in rigs)
    assert ours == pytest.approx(theirs, abs=1e-6)
    assert (rigs[0].plant._machine.model.jnt_range == rigs[1].plant._machine.model.jnt_range).all()

    example = load_config(example_config("arm"))
    rig = build_rig(example.simulator, 0.01)
    config, _ = draft(
        (FOLDER / "arm_controllers.yaml").read_text(),
        robot_description(example.simulator),
        dict.fromkeys(rig.joints, 0.0),
        dict(zip(rig.joints, rig.read(rig.plant).effort, strict=True)),
        name="effort_controller",
    )
    assert (config.inputs, config.outputs) == (example.inputs, example.outputs)
    for key in ("kp", "ki", "kd", "bias"):
        expected = getattr(example.baseline, key)
        assert getattr(config.baseline, key) == pytest.approx(expected, abs=0.01)
    assert [config.signals[n].max for n in config.inputs] == list(rig.plant._machine.limit)
