"""A URDF as ROS users have it, cut down to its mechanics."""

import re
import shlex
from pathlib import Path
from xml.etree import ElementTree
from xml.parsers import expat

from ddlqg_ros.errors import FileError

_MECHANICS = ("link", "joint", "mujoco")
_REMARKS = re.compile(rb"<!--.*?-->|<\?xml.*?\?>", re.DOTALL)


def mechanics(content: bytes, path: Path) -> ElementTree.Element:
    """Return the robot with only its inertias and joints.

    Its shapes go, and with them the need for meshes. A URDF has no floor to touch, and its links
    overlap at the joints, where MuJoCo would let them rub.
    """
    robot = _parse(content, path)
    is_macro = any(element.tag.startswith("xacro:") for element in robot.iter())
    robot[:] = [element for element in robot if element.tag in _MECHANICS]
    for link in robot.findall("link"):
        link[:] = link.findall("inertial")
    values = (value for element in robot.iter() for value in element.attrib.values())
    if is_macro or any("${" in value or "$(" in value for value in values):
        expanded = shlex.quote(path.name.partition(".")[0] + "_expanded.urdf")
        raise FileError(
            f"{path} is a xacro file, whose macros the simulator cannot expand.",
            f"Run `xacro {shlex.quote(str(path))} > {expanded}`, and give that file as the model.",
        )
    return robot


def _parse(content: bytes, path: Path) -> ElementTree.Element:
    """Parse as leniently as ROS does: any text in a comment, and prefixes that are not declared."""
    content = _REMARKS.sub(lambda remark: b"\n" * remark[0].count(b"\n"), content)
    builder, parser = ElementTree.TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    try:
        parser.Parse(content, True)
    except expat.ExpatError as error:
        raise FileError(f"{path} is not valid XML: {error}.", "Correct that line.") from None
    return builder.close()
