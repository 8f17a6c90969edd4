"""A URDF cut down to its mechanics."""

from pathlib import Path
from xml.etree import ElementTree

from ddlqg_ros.description.urdf import parse, refuse_xacro

_MECHANICS = ("link", "joint", "mujoco")


def mechanics(content: bytes, path: Path) -> ElementTree.Element:
    """Return the robot with only its inertias and joints.

    Its shapes go, and with them the need for meshes. A URDF has no floor to touch, and its links
    overlap at the joints, where MuJoCo would let them rub.
    """
    robot = parse(content, str(path))
    used = [*robot.findall("link/inertial"), *robot.findall("joint"), *robot.findall("mujoco")]
    refuse_xacro(robot, used, str(path))
    robot[:] = [element for element in robot if element.tag in _MECHANICS]
    for link in robot.findall("link"):
        link[:] = link.findall("inertial")
    return robot
