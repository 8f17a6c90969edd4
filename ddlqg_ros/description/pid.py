"""The PID gains that a robot's controllers have for a joint."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ddlqg_ros.description.controllers import Controller
from ddlqg_ros.errors import SettingError


@dataclass(frozen=True)
class Pid:
    """Gains from a joint's position error to its command, and where they were read."""

    p: float
    i: float
    d: float
    origin: str = field(compare=False)


def pid_for(joint: str, drive: Controller, groups: Sequence[Sequence[Controller]]) -> Pid | None:
    """Return a joint's gains, from the first group in which a controller closes this very loop."""
    return next(filter(None, (_agreed(joint, drive, group) for group in groups)), None)


def _agreed(joint: str, drive: Controller, controllers: Sequence[Controller]) -> Pid | None:
    """Take the gains in the drive's namespace. Only a file's unplaced sections serve any robot."""
    own = [each for each in controllers if each.namespace == drive.namespace or each.is_unplaced]
    found = [pid for each in own if _closes(each, drive.interface) for pid in _gains(each, joint)]
    if len(set(found)) > 1:
        raise SettingError(
            f"The joint {joint!r} has different gains in {' and '.join(p.origin for p in found)}.",
            "Put only the right ones in a file, and give it with --pid.",
        )
    return found[0] if found else None


def _closes(controller: Controller, interface: str) -> bool:
    """Tell whether its PID goes from position to this interface, as far as it says."""
    commands = controller.names("command_interfaces") or controller.names("command_interface")
    reads = controller.names("reference_and_state_interfaces")
    return commands in ([], [interface]) and reads[:1] in ([], ["position"])


def _gains(controller: Controller, joint: str) -> list[Pid]:
    """Find ``<joint>.p``, at any depth. A controller without gains declares them as zero."""
    stems = [key[:-1] for key in controller.parameters if f".{key}".endswith(f".{joint}.p")]
    terms = [[controller.number(stem + term) or 0.0 for term in "pid"] for stem in stems]
    if any(gain < 0 for gains in terms for gain in gains):
        raise SettingError(
            f"The joint {joint!r} has a negative gain in {controller.origin}.",
            "Gains must be above zero. If the motor is reversed, correct that in its driver.",
        )
    return [Pid(p, i, d, controller.origin) for p, i, d in terms if p]
