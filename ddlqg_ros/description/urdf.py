"""A URDF as ROS users have it, and the limits of its joints."""

import math
import re
import shlex
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from xml.parsers import expat

from ddlqg_ros.errors import FileError, suggest

Range = tuple[float, float]

UNLIMITED = (-math.inf, math.inf)
# Exporters write a number as large as this where they mean no limit.
_VAST = 1e6
_MOVING = ("revolute", "continuous", "prismatic")
_REMARKS = re.compile(rb"<!--.*?-->|<\?xml.*?\?>", re.DOTALL)


@dataclass(frozen=True)
class Joint:
    """A joint that a motor can drive.

    Attributes:
        name: Its name.
        kind: ``revolute``, ``continuous`` or ``prismatic``.
        limits: The range of its ``position``, ``velocity`` and ``effort``. An end that the URDF
            does not give is infinite.
    """

    name: str
    kind: str
    limits: dict[str, Range]


class Urdf:
    """The joints of a robot's description. ``origin`` is its file or its topic."""

    def __init__(self, content: bytes, origin: str) -> None:
        self.origin, self._robot = origin, parse(content, origin)
        if self._robot.tag != "robot":
            raise FileError(
                f"{origin} is no URDF: its top element is <{self._robot.tag}>.",
                "Give the XML whose top element is <robot>, as robot_state_publisher takes it.",
            )
        refuse_xacro(self._robot, self._robot.findall("joint"), origin)
        self._joints = {joint.get("name", ""): joint for joint in self._robot.findall("joint")}

    @classmethod
    def read(cls, path: str) -> "Urdf":
        """Read a file."""
        try:
            return cls(Path(path).read_bytes(), path)
        except OSError as error:
            raise FileError(f"Cannot read {path}: {error.strerror}.", "Check the path.") from None

    def is_free(self, name: str) -> bool:
        """Tell whether there is such a joint, and it moves by itself."""
        joint = self._joints.get(name)
        return joint is not None and joint.get("type") in _MOVING and joint.find("mimic") is None

    def joint(self, name: str) -> Joint:
        """Return a joint, within its hard limits, its soft ones and those of ros2_control."""
        element = self._drivable(name)
        kind, limit = element.attrib["type"], element.find("limit")
        limits = dict.fromkeys(("position", "velocity", "effort"), UNLIMITED)
        for key in ("velocity", "effort"):
            if (largest := self._number(name, _attribute(limit, key), 0.0)) > 0:
                limits[key] = (-largest, largest)
        stops = ((limit, "{}"), (element.find("safety_controller"), "soft_{}_limit"))
        for part, key in stops if kind != "continuous" else ():
            low, high = (
                self._number(name, _attribute(part, key.format(end)), 0.0)
                for end in ("lower", "upper")
            )
            if low != high:
                limits["position"] = self._narrowed(name, limits["position"], (low, high))
        for hardware in self._robot.iterfind("ros2_control/joint"):
            for interface in hardware.iterfind("command_interface"):
                if hardware.get("name") == name and (key := interface.get("name", "")) in limits:
                    stated = {p.get("name"): p.text for p in interface.iterfind("param")}
                    low = self._number(name, stated.get("min"), -math.inf)
                    high = self._number(name, stated.get("max"), math.inf)
                    limits[key] = self._narrowed(name, limits[key], (low, high))
        return Joint(name, kind, limits)

    def _drivable(self, name: str) -> Element:
        if name not in self._joints:
            free = [other for other in self._joints if self.is_free(other)]
            raise FileError(
                f"{self.origin} has no joint {name!r}.",
                suggest(name, free) if free else "Give the description of this robot.",
            )
        element = self._joints[name]
        if not self.is_free(name):
            is_mimic = element.find("mimic") is not None
            what = "mimics another" if is_mimic else f"has the type {element.get('type')!r}"
            raise FileError(
                f"In {self.origin}, the joint {name!r} {what}, so it takes no command of its own.",
                "Take it out of the controller's joints.",
            )
        return element

    def _number(self, joint: str, text: str | None, default: float) -> float:
        try:
            value = default if text is None else float(text)
        except ValueError:
            value = math.nan
        if math.isnan(value):
            raise FileError(
                f"In {self.origin}, a limit of the joint {joint!r} is {text!r}.",
                "Write a number such as 1.57, or expand the file with `xacro` if it is a macro.",
            )
        return value if abs(value) < _VAST else math.copysign(math.inf, value)

    def _narrowed(self, joint: str, one: Range, other: Range) -> Range:
        low, high = max(one[0], other[0]), min(one[1], other[1])
        if low >= high:
            raise FileError(
                f"In {self.origin}, the joint {joint!r} may go from {low:g} to {high:g}.",
                "Put each lower limit below the upper ones.",
            )
        return low, high


def parse(content: bytes, origin: str) -> Element:
    """Parse as leniently as ROS does: any text in a comment, and prefixes that are not declared."""
    content = _REMARKS.sub(lambda remark: b"\n" * remark[0].count(b"\n"), content)
    builder, parser = ElementTree.TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(content, True)
    except expat.ExpatError as error:
        raise FileError(f"{origin} is not valid XML: {error}.", "Correct that line.") from None
    return builder.close()


def refuse_xacro(robot: Element, used: Iterable[Element], origin: str) -> None:
    """Raise if a robot has macros, or if the parts that are used have expressions."""
    is_macro = any(element.tag.startswith("xacro:") for element in robot.iter())
    values = (value for part in used for each in part.iter() for value in each.attrib.values())
    if is_macro or any("${" in value or "$(" in value for value in values):
        expanded = shlex.quote(Path(origin).name.partition(".")[0] + "_expanded.urdf")
        raise FileError(
            f"{origin} is a xacro file, whose macros are not expanded.",
            f"Run `xacro {shlex.quote(origin)} > {expanded}`, and give that file.",
        )


def _attribute(element: Element | None, key: str) -> str | None:
    return None if element is None else element.get(key)
