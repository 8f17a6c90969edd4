"""The controllers of ros2_control, running or in their YAML file, and which one to command."""

import contextlib
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ddlqg_ros.errors import FileError, SettingError, suggest
from ddlqg_ros.files import read_yaml
from ddlqg_ros.settings.sections import flatten

INTERFACES = ("effort", "velocity", "position")
# The parameters that are read. A running controller is asked for no others.
WANTED = re.compile(
    r"joints|interface_name|command_interfaces?|reference_and_state_interfaces|gains\..*"
    r"|(left|right)_wheel_names|wheel_(radius|separation)|open_loop|(linear\.x|angular\.z)\..*"
    r"|simulator\.plant"
)

_MARK = "ros__parameters."
_GROUP_TYPE = re.compile(r"(effort|velocity|position)_controllers/JointGroup\w+Controller")


@dataclass(frozen=True)
class Controller:
    """A node of ros2_control.

    Attributes:
        name: Its full name.
        parameters: Its parameters, by dotted name.
        file: The file that they are from; empty if the controller runs.
        topics: For one that runs, the topics that it really uses, by message type.
        is_unplaced: Whether its section names no namespace, so that it may run in any.
    """

    name: str
    parameters: Mapping[str, Any]
    file: str = ""
    topics: Mapping[str, str] = field(default_factory=dict)
    is_unplaced: bool = False

    @property
    def short_name(self) -> str:
        """Its name without the namespace."""
        return self.name.rpartition("/")[2]

    @property
    def namespace(self) -> str:
        """Its namespace; empty for the root."""
        return self.name.rpartition("/")[0]

    @property
    def origin(self) -> str:
        """Where its parameters were read, in words."""
        if not self.file:
            return f"the running {self.name}"
        return f"{self.short_name} in {self.file}" if self.short_name else self.file

    @property
    def interface(self) -> str:
        """What a forward controller commands; empty for any other."""
        group = _GROUP_TYPE.fullmatch(str(self.parameters.get("type", "")).strip())
        return group[1] if group else "".join(self.names("interface_name"))

    @property
    def is_base(self) -> bool:
        """Whether it drives a differential base."""
        return "left_wheel_names" in self.parameters

    @property
    def is_drive(self) -> bool:
        """Whether our commands can go to it."""
        return self.is_base or (self.interface in INTERFACES and bool(self.names("joints")))

    def names(self, key: str) -> list[str]:
        """Return a parameter that is a list of names, or one name."""
        value = self.parameters.get(key)
        values = value if isinstance(value, list) else [] if value is None else [value]
        return [str(item) for item in values]

    def number(self, key: str) -> float | None:
        """Return a parameter that is a number. ros2_control writes NaN or infinity for none."""
        value = self.parameters.get(key)
        if value is None:
            return None
        if not isinstance(value, bool):
            with contextlib.suppress(TypeError, ValueError, OverflowError):
                return float(value) if math.isfinite(float(value)) else None
        raise SettingError(
            f"{key} of {self.origin} is {value!r:.60}.", "Write a number, such as 2.5."
        )


def read_controllers(path: str, namespace: str = "") -> list[Controller]:
    """Read a parameters file. A section that names no namespace is taken to be in this one.

    Keys that stand under no ``ros__parameters`` make a controller without a name.
    """
    document = read_yaml(path)
    sections: dict[str, dict[str, Any]] = {}
    placed = set()
    for dotted, value in flatten(document) if isinstance(document, dict) else ():
        section, _, key = dotted.rpartition(_MARK)
        parts = re.findall(r"[^/.]+", section)
        named = [part for part in parts if "*" not in part]
        is_placed = len(named) == len(parts) > 1
        name = f"{'' if is_placed else namespace}/{'/'.join(named)}"
        placed |= {name} if is_placed else set()
        sections.setdefault(name, {})[key] = value
    for name, parameters in sections.items():
        home, _, short = name.rpartition("/")
        managers = (sections.get(f"{place}/controller_manager", {}) for place in (home, namespace))
        for manager in managers:
            if f"{short}.type" in manager:
                parameters.setdefault("type", manager[f"{short}.type"])
    controllers = [
        Controller(name, parameters, path, is_unplaced=name not in placed)
        for name, parameters in sections.items()
        if name.startswith(f"{namespace}/")
    ]
    if not controllers:
        raise FileError(
            f"{path} holds no parameters{namespace and f' for {namespace}'}.",
            "Give the YAML file of this robot's controllers.",
        )
    return controllers


def choose_drive(
    running: Sequence[Controller], stated: Sequence[Controller], name: str | None
) -> Controller:
    """Return the controller to command: the one that is named, or else the only one.

    Those of a file come first. One that runs is preferred to its section there, because it decides
    what a command means.
    """
    everyone = (*running, *stated)
    running, stated = ([each for each in group if each.is_drive] for group in (running, stated))
    both = [each for each in running if any(_is_section_of(each, other) for other in stated)]
    found = _called(name, both) or _called(name, stated) or _called(name, running)
    if len(found) > 1:
        raise SettingError(
            f"Several controllers take commands: {', '.join(each.name for each in found)}.",
            "Name one with --controller.",
        )
    if found:
        return found[0]
    for each in _called(name, everyone):
        if "interface_name" in each.parameters or (name and "joints" in each.parameters):
            raise SettingError(
                f"In {each.origin}, the joints are {each.names('joints')} and "
                f"interface_name is {each.interface!r}, which cannot be commanded.",
                "Use a forward_command_controller with joints, on effort, velocity or position.",
            )
    if name is not None and (running or stated):
        raise SettingError(
            f"No forward or diff drive controller is called {name!r}.",
            suggest(name, [each.name for each in (*running, *stated)]),
        )
    raise SettingError(
        "No forward_command_controller or diff_drive_controller was found to take the commands.",
        "Start the robot with one loaded, as docs/ros.md describes, or give --controllers FILE.",
    )


def _is_section_of(running: Controller, section: Controller) -> bool:
    if section.is_unplaced:
        return running.short_name == section.short_name
    return running.name == section.name


def _called(name: str | None, controllers: Sequence[Controller]) -> list[Controller]:
    """Keep those of a full name, or of the end of one. None keeps all."""
    if name is None:
        return list(controllers)
    return [each for each in controllers if each.name == name or each.name.endswith(f"/{name}")]
