"""What a signal's name says of its role."""

import re
from enum import Enum, auto

import numpy as np

from ddlqg_ros.logs.formats.table.names import split_unit
from ddlqg_ros.logs.source import Stream


class Role(Enum):
    """What a signal may be."""

    BOOKKEEPING = auto()  # a clock, a count, a flag, or a controller's inner term
    REFERENCE = auto()
    COMMAND = auto()
    DRIVE = auto()  # a voltage or a torque, which may as well be measured
    INPUT = auto()  # of the plant, or of a PID
    OUTPUT = auto()
    SENSOR = auto()
    UNKNOWN = auto()


_EFFORTS = r"volts?|voltages?|force|torque|tau|effort|thrust|power"
# The first row with a word of the name decides.
_WORDS = [
    (
        Role.BOOKKEEPING,
        r"time|timestamps?|stamp|millis|micros|dt|epoch|seq|sequence|index|idx|unnamed|id|samples?|"
        r"iter\w*|frame|episode|status|mode|flags?|enabled?|valid|battery|batt?|vbat|bus|supply|"
        r"err|errors?|residual|covariance|variance|saturation|feedforward|ff|excitation|noise|"
        r"k[pid]|[pid] ?term|integral|proportional|derivative|predicted|simulated|model|layout",
    ),
    (
        Role.REFERENCE,
        r"targets?|set ?points?|set|sp|ref|refer\w+|desired|des|goal|soll\w*|consign[ae]|demand",
    ),
    (
        Role.COMMAND,
        r"cmds?|command(s|ed)?|u|(control|ctrl)(?! out)|plant in(put)?|actions?|actuators?|pwm|"
        r"duty|throttle|mv",
    ),
    (Role.INPUT, r"inputs?|in$|entrada"),
    (Role.DRIVE, rf"{_EFFORTS}|applied"),
    (
        Role.SENSOR,
        r"pos|positions?|posicion|angles?|angular|theta|alpha|phi|psi|roll|pitch|yaw|heading|tilt|"
        r"vel|veloci\w+|speeds?|rates?|rpm|omega|encoders?|enc|counts?|ticks|gyro|distance|height|"
        r"altitude|level|temp|temperatur\w*|pressure|flow|meas\w*|actual|feedback|sensor|pv|[xyz]|"
        r"turn|odom|state",
    ),
    (Role.DRIVE, r"drive|steer|steering|heater|valve|pump|accelerator|brake|servo|esc"),
    (Role.OUTPUT, r"outputs?|out|salida"),
]
_BOOKKEEPING_TYPES = ("tf2_msgs/", "rcl_interfaces/", "rosgraph_msgs/", "diagnostic_msgs/")
_STEADY = 0.9  # the share of a counter's steps that are one


def role_of(name: str, stream: Stream) -> Role:
    """Return a signal's role. A joint's measured effort is no command, unless its topic says so."""
    own = _by_words(name.removeprefix(f"{stream.name}:") if stream.name else name)
    may_ramp = own in (Role.REFERENCE, Role.COMMAND, Role.INPUT, Role.DRIVE)
    if stream.message_type.startswith(_BOOKKEEPING_TYPES) or (
        not may_ramp and _is_clock(name, stream)
    ):
        return Role.BOOKKEEPING
    if not stream.name or own in (Role.BOOKKEEPING, Role.REFERENCE):
        return own
    topic, is_message = _by_words(stream.name), "/" in stream.message_type
    if topic in (Role.REFERENCE, Role.COMMAND) or (topic is Role.INPUT and is_message):
        return Role.COMMAND if topic is Role.INPUT else topic
    if is_message:
        return topic if topic in (Role.DRIVE, Role.SENSOR) else _measured(own)
    if "field." in name and topic is Role.SENSOR:  # a message, as rostopic writes it
        return _measured(own)
    return topic if own is Role.UNKNOWN and topic is not Role.BOOKKEEPING else own


def _measured(role: Role) -> Role:
    return role if role is Role.SENSOR else Role.UNKNOWN


def telling_word(name: str) -> str:
    """Return the word that decides a name's role, such as ``torque``."""
    return _match(name)[1]


def _by_words(name: str) -> Role:
    return _match(name)[0]


def _match(name: str) -> tuple[Role, str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", split_unit(name)[0])
    text = " ".join(re.findall(r"[^\W\d_]+", spaced)).lower()
    found = ((role, re.search(rf"\b({words})\b", text)) for role, words in _WORDS)
    role, word = next(((role, match[0]) for role, match in found if match), (Role.UNKNOWN, ""))
    is_effort = re.search(rf"\b({_EFFORTS})\b", text)  # A target torque is what a drive is sent.
    return Role.COMMAND if role is Role.REFERENCE and is_effort else role, word


def _is_clock(name: str, stream: Stream) -> bool:
    """Tell whether a column rises with the time, or by one with each row."""
    if name not in stream.values or len(stream.stamps) < 10:
        return False
    values = stream.values[name]
    if np.mean(np.diff(values) == 1) > _STEADY:
        return True
    times = (stream.stamps - stream.stamps[0]).astype(np.float64)
    if not (values.std() * times.std() > 0 and np.mean(np.diff(values) < 0) < 0.01):
        return False
    return bool(np.corrcoef(values, times)[0, 1] > 0.99999)
