"""The MuJoCo engine on files as users have them, and its refusals."""

import sys

import numpy as np
import pytest

from ddlqg_ros.errors import DdlqgError, RobotError
from ddlqg_ros.settings.config import parse_config
from ddlqg_ros.simulation.simulation import Simulation

pytest.importorskip("mujoco")

INERTIAL = """<inertial><mass value="2"/>
  <inertia ixx="0.5" iyy="0.5" izz="0.5" ixy="0" ixz="0" iyz="0"/></inertial>"""
SHAPES = """<visual><geometry><mesh filename="package://bot/meshes/link.dae"/></geometry>
  <material name="undefined"/></visual>
  <collision><geometry><mesh filename="$(find bot)/meshes/link.stl"/></geometry></collision>
  <collision><origin xyz="0.1 0 0"/><geometry><box size="1 1 1"/></geometry></collision>"""
# A turntable that carries two jaws. Its shapes overlap, and its zero is outside its limits.
URDF = f"""
<?xml version="1.0"?>
<!-- ---- Gelenk für <mujoco> ---- -->
<robot name="bot" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <link name="base_link">{SHAPES}</link>
  <link name="table">{INERTIAL}{SHAPES}</link>
  <link name="tool0"/>
  <link name="left">{INERTIAL}</link>
  <link name="right">{INERTIAL}</link>
  <joint name="turn" type="revolute"><parent link="base_link"/><child link="table"/>
    <axis xyz="0 0 1"/><limit lower="0.5" upper="3" effort="4" velocity="1"/>
    <dynamics friction="1"/></joint>
  <joint name="flange" type="fixed"><parent link="table"/><child link="tool0"/></joint>
  <joint name="jaw" type="prismatic"><parent link="tool0"/><child link="left"/>
    <axis xyz="0 0 1"/><limit lower="-9" upper="9" effort="100" velocity="1"/></joint>
  <joint name="other_jaw" type="prismatic"><parent link="tool0"/><child link="right"/>
    <axis xyz="0 0 1"/><limit lower="-9" upper="9" effort="100" velocity="1"/>
    <mimic joint="jaw" multiplier="-1" offset="0.2"/></joint>
  <gazebo><sensor:camera name="$(arg camera)"/></gazebo>
  <ros2_control name="bot" type="system"><joint name="turn"/></ros2_control>
</robot>"""
# A cart under a servo, with a pendulum. It trades accuracy for speed.
MJCF = """<mujoco>
  <option timestep="0.02" iterations="1"><flag frictionloss="disable"/></option>
  <default><general gear="5" ctrlrange="-1 1" dyntype="filter" dynprm="9" armature="0.04"/>
  </default>
  <asset><mesh file="shell.stl"/><texture name="wood" type="2d" file="wood.png"/>
    <material name="wood" texture="wood"/></asset>
  <worldbody><body name="cart"><joint name="rail" type="slide" axis="1 0 0"/>
    <geom size="0.1" mass="3" material="wood"/><geom type="mesh" mesh="shell" mass="0"/>
    <body><joint axis="1 0 0"/><geom pos="0 0 -0.5" size="0.1" mass="1"/></body>
  </body></worldbody>
  <actuator><general name="servo" joint="rail" biastype="affine" biasprm="0 -900 0"
    forcerange="-4 4"/></actuator>
  <sensor><actuatorfrc actuator="servo"/></sensor>
  <keyframe><key qpos="0.3 0.1" ctrl="0.3"/></keyframe>
</mujoco>"""


def simulate(model, **settings):
    values = {f"simulator.{key}": value for key, value in {"delay": 0, **settings}.items()}
    return Simulation(parse_config({**values, "simulator.model": str(model)}).simulator, 100.0)


def saved(folder, text, name="robot.xml", encoding="utf-8"):
    (folder / name).write_text(text, encoding=encoding)
    return folder / name


def after(simulation, command, steps=50):
    """Return the true positions and velocities."""
    simulation.command(command)
    for _ in range(steps):
        simulation.step()
    return simulation.rig.plant.state.reshape(2, -1)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "latin-1"])
def test_a_urdf_runs_without_its_meshes_and_with_its_own_friction_and_limits(tmp_path, encoding):
    simulation = simulate(saved(tmp_path, URDF, "bot.urdf", encoding))
    assert (simulation.rig.joints, simulation.rig.inputs) == (("turn", "jaw", "other_jaw"), 2)
    np.testing.assert_allclose(simulation.read().position, [0.5, 0, 0.2])
    _, speeds = after(simulation, [50.0, 2.0])
    np.testing.assert_allclose(speeds, [0.5 * (4 - 1) / 1.5, 0.5 * 2 / 4, -0.5 * 2 / 4], rtol=1e-3)


def test_a_motor_without_a_command_holds_and_a_passive_joint_falls(tmp_path):
    path = saved(tmp_path, URDF.replace("<mimic", "<was_mimic"))
    simulation = simulate(path, joints="turn", passive="other_jaw", start=[1, 0.3, 0], friction=0)
    positions, speeds = after(simulation, [3.0])
    assert positions[1] == pytest.approx(0.3, abs=1e-6)
    np.testing.assert_allclose(speeds, [0.5 * 3 / 1.5, 0, -0.5 * 9.81], atol=1e-3)


def test_commands_and_values_follow_the_order_of_the_config(tmp_path):
    simulation = simulate(saved(tmp_path, URDF), joints=["jaw", "turn"], friction=[1, 2])
    assert simulation.rig.joints == ("jaw", "turn", "other_jaw")
    np.testing.assert_allclose(after(simulation, [5, 3.5])[1], [0.5, 0.5, -0.5], rtol=1e-3)


@pytest.mark.parametrize(
    ("name", "settings", "acceleration"),
    [
        ("robot.xml", {}, 20 / (4 + 0.04 * 5**2)),
        ("robot.mjcf", {"rotor_inertia": 2, "friction": 6, "effort_limit": 30}, 24 / 6),
    ],
)
def test_the_drive_takes_the_place_of_an_mjcfs_actuator(
    tmp_path, caplog, name, settings, acceleration
):
    simulation = simulate(saved(tmp_path, MJCF, name), **settings)
    assert "Nothing collides with the absent meshes shell" in caplog.text
    assert (simulation.rig.joints, simulation.rig.inputs) == (("rail", "unnamed_2"), 1)
    np.testing.assert_allclose(simulation.read().position, [0.3, 0.1])
    (tmp_path / name).unlink()
    positions, speeds = after(simulation, [100.0])
    assert speeds[0] == pytest.approx(0.5 * acceleration, rel=1e-3)
    assert positions[1] < 0


def test_a_mesh_that_is_present_gives_its_mass(tmp_path):
    corners = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n"
    (tmp_path / "shell.obj").write_text(corners)
    text = MJCF.replace("shell.stl", "shell.obj").replace('mass="0"', 'density="30" contype="0"')
    _, speeds = after(simulate(saved(tmp_path, text), rotor_inertia=0), [9.0])
    assert speeds[0] == pytest.approx(0.5 * 9 / (4 + 30 / 6), rel=1e-3)


def test_a_ur5e_without_its_meshes_follows_a_position_command(real_data):
    simulation = simulate(
        real_data / "models/ur5e/ur5e.xml",
        drive="position",
        rotor_inertia=[1.9] * 3 + [0.2] * 3,
        friction=[7.5] * 3 + [1.4] * 3,
    )
    home = simulation.read().position
    np.testing.assert_allclose(home, np.pi / 2 * np.array([-1, -1, 1, -1, -1, 0]), atol=1e-4)
    np.testing.assert_allclose(after(simulation, home + 0.1, 100)[0], home + 0.1, atol=1e-4)


def test_upkies_wheels_turn_on_locked_legs():
    path = pytest.importorskip("upkie_description").URDF_PATH
    simulation = simulate(path, joints=["left_wheel", "right_wheel"], drive="velocity")
    positions, speeds = after(simulation, [3.0, -2.0])
    np.testing.assert_allclose(speeds[:2], [3, -2], rtol=1e-2)
    np.testing.assert_allclose(positions[2:], np.zeros(4), atol=1e-6)


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (None, {}, "Cannot read .*robot.xml: No such file.* full path"),
        ("<sdf><model/></sdf>", {}, "neither MJCF nor URDF"),
        ("", {}, "neither MJCF nor URDF"),
        (URDF.replace("<gazebo>", "<xacro:arm/><gazebo>"), {}, "Run `xacro .* > robot_expanded"),
        (URDF.replace('"2"', '"${mass}"'), {}, "is a xacro file"),
        (URDF.replace('"tool0"/>\n', '"tool0">\n'), {}, "not valid XML: mismatched tag: line 30"),
        (URDF.replace('child link="left"', 'child link="lefty"'), {}, "MuJoCo refuses"),
        (URDF.replace(INERTIAL, ""), {}, "'turn' moves no mass. Give the links an <inertial>"),
        (MJCF.replace(' mass="0"', ""), {}, "'cart' takes its mass from .*shell.stl"),
        (MJCF.replace("<sensor>", "<sensors>"), {}, "MuJoCo refuses"),
        (MJCF.replace('size="0.1" mass="1"', 'size="0"'), {}, "MuJoCo refuses .*size"),
        ("<mujoco/>", {}, "no hinge or slide joint"),
        (URDF, {"joints": "trun"}, "simulator.joints names 'trun'.* Did you mean 'turn'"),
        (URDF, {"passive": "flange"}, "simulator.passive names 'flange', which is no hinge"),
        (URDF, {"joints": "jaw", "passive": "jaw"}, "'jaw' is named twice"),
        (URDF, {"passive": ["turn", "jaw"]}, "No joint .* has a motor"),
        (URDF, {"damping": [1] * 4}, "has 4 numbers.* each of turn, jaw, and .* other_jaw"),
        (URDF, {"start": 0}, "puts 'turn' at 0.* from 0.5 to 3"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_bad_input_gets_one_line_with_a_remedy(tmp_path, capfd, text, settings, message):
    path = tmp_path / "robot.xml" if text is None else saved(tmp_path, text)
    with pytest.raises(DdlqgError, match=message) as caught:
        simulate(path, **settings)
    assert caught.value.remedy
    assert "\n" not in str(caught.value)
    assert capfd.readouterr() == ("", "")


def test_mujoco_without_a_model_asks_for_one():
    with pytest.raises(DdlqgError, match=r"Set simulator\.model"):
        Simulation(parse_config({"simulator.plant": "mujoco"}).simulator, 100.0)


def test_a_missing_package_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "mujoco", None)
    with pytest.raises(RobotError, match="pip install mujoco"):
        simulate(saved(tmp_path, URDF))
