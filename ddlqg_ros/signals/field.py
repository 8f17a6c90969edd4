"""The address of one number in a message: ``/topic:field.path``."""

import re
from dataclasses import dataclass

from ddlqg_ros.errors import SignalError

EULER_ANGLES = ("roll", "pitch", "yaw")

_TOPIC = re.compile(r"(~?/)?\w+(/\w+)*", re.ASCII)
_STEP = re.compile(r"([A-Za-z_]\w*)(?:\[([^\[\]]+)\])?(?:\.(?=.)|\Z)", re.ASCII | re.DOTALL)


@dataclass(frozen=True)
class Step:
    """A member of a message and, if it is an array, which entry: an index or a joint's name."""

    member: str
    entry: str | None = None

    def __str__(self) -> str:
        return self.member if self.entry is None else f"{self.member}[{self.entry}]"


@dataclass(frozen=True)
class Field:
    """A topic, and the way from its message to a number."""

    topic: str
    steps: tuple[Step, ...]

    def __str__(self) -> str:
        return f"{self.topic}:{self.path}"

    @property
    def path(self) -> str:
        """The part after the colon."""
        return ".".join(map(str, self.steps))


def parse_field(text: str) -> Field:
    """Parse ``/topic:field.path``, in which ``[...]`` picks an entry of an array."""
    topic, _, path = (part.strip() for part in text.partition(":"))
    steps: list[Step] = []
    position = 0
    while match := _STEP.match(path, position):
        entry = match[2] and match[2].strip().strip("'\"").strip()
        if entry == "":
            break
        steps.append(Step(match[1], entry))
        position = match.end()
    if not (_TOPIC.fullmatch(topic) and steps and position == len(path)):
        raise SignalError(
            f"{text!r} does not name a field of a topic.",
            "Write /topic:field.path, such as /joint_states:position[pole], "
            "/imu:orientation.pitch or /commands:data[0].",
            field=text,
        )
    return Field(topic, tuple(steps))


def is_euler_angle(text: str) -> bool:
    """Tell whether a field is the roll, pitch or yaw of an orientation."""
    return re.search(r"(?:orientation|rotation|quaternion)\.(?:roll|pitch|yaw)$", text) is not None
