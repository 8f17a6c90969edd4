"""Which signals to try as the inputs and the outputs, from their names, types and data."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

from ddlqg_ros.logs.inspect.leads import Leads
from ddlqg_ros.logs.inspect.roles import Role, role_of, telling_word
from ddlqg_ros.logs.source import Stream

# Signals that no type marks as sensors are guessed up to this many, or as many as the inputs.
MOST_GUESSED = 6
# Among more candidates, chance and couplings make almost any pair look like cause and effect.
MOST_CANDIDATES = 48
_SAME, _RELATED, _APART = 0.999, 0.9, 0.5  # correlations

BY_NAMES = "The signals below are a guess from their names."
_BY_BOTH = "The signals below are a guess: the names fit, and the inputs lead the outputs."
_MEASURED = Role.SENSOR, Role.OUTPUT, Role.UNKNOWN
# Where the inputs are looked for, in this order.
_SOURCES = {
    Role.COMMAND: _BY_BOTH,
    Role.INPUT: _BY_BOTH,
    Role.DRIVE: _BY_BOTH,
    Role.UNKNOWN: "The signals below are a guess from which leads which. Their names do not tell.",
    Role.REFERENCE: "The signals below are a guess. The log has no command, so the input is a "
    "setpoint, and the design would be for the loop that follows it.",
}

# In each list, the first pattern that matches anything decides.
_SENSOR_PATHS = {
    "sensor_msgs/msg/JointState": (r":position\[", r":velocity\["),
    "sensor_msgs/msg/Imu": (r":orientation\.(pitch|roll)$", r":angular_velocity\."),
    "nav_msgs/msg/Odometry": (r":twist\.twist\.(linear\.x|angular\.z)$",),
}
# The inputs and the outputs of PX4's rate loop.
_PX4 = (
    (r"vehicle_torque_setpoint(_0)?:xyz", r"actuator_controls_0(_0)?:control\[[0-2]\]"),
    (
        r"vehicle_angular_velocity(_0)?:xyz\[",
        r"vehicle_attitude(_0)?:(roll|pitch|yaw)speed",
        r"sensor_combined(_0)?:gyro_rad",
    ),
)


@dataclass(frozen=True)
class Guess:
    """The signals to try, and a sentence on what that rests on. Either list may be empty."""

    inputs: list[str]
    outputs: list[str]
    basis: str


def candidates(streams: Sequence[Stream], moving_only: bool = True) -> dict[str, Role]:
    """Return each signal that may be an input, an output or a reference, with its name's role."""
    roles = {
        name: role_of(name, stream)
        for stream in streams
        for name, (low, high) in stream.ranges.items()
        if low < high or not moving_only
    }
    roles = {name: role for name, role in roles.items() if role is not Role.BOOKKEEPING}
    inputs, outputs = (_first_matches(patterns, list(roles)) for patterns in _PX4)
    if inputs and outputs:
        return dict.fromkeys(inputs, Role.COMMAND) | dict.fromkeys(outputs, Role.SENSOR)
    typed = [
        name
        for kind, patterns in _SENSOR_PATHS.items()
        for names in [[n for s in streams if s.message_type == kind for n in s.ranges]]
        for name in _first_matches(
            patterns, [n for n in names if roles.get(n) in (Role.SENSOR, Role.UNKNOWN)]
        )
    ]
    if typed:
        roles = {n: role for n, role in roles.items() if role not in (Role.SENSOR, Role.UNKNOWN)}
    return roles | dict.fromkeys(typed, Role.SENSOR)


def guess_signals(
    streams: Sequence[Stream], moving_only: bool = True
) -> tuple[list[str], list[str]]:
    """Return the likely inputs and outputs by their names alone. Either may be empty."""
    roles = candidates(streams, moving_only)
    inputs = _first_with(roles, Role.COMMAND, Role.INPUT, Role.DRIVE)
    outputs = _first_with(roles, Role.SENSOR, Role.OUTPUT, Role.UNKNOWN)
    is_typed = any(s.message_type in _SENSOR_PATHS and set(outputs) & {*s.ranges} for s in streams)
    return inputs, outputs if is_typed else outputs[: max(MOST_GUESSED, len(inputs))]


def guess_from_data(roles: dict[str, Role], leads: Leads, is_typed: bool) -> Guess:
    """Choose among the candidates by which leads which.

    Where a message type marks the outputs, ``is_typed``, whole topics are kept: a robot needs each
    joint.
    """
    roles = {name: _settled(name, roles, leads) for name in roles}
    measured = [name for name, role in roles.items() if role in _MEASURED]
    for role, basis in _SOURCES.items():
        offered = _may_drive(role, roles, leads)
        inputs = [x for x in offered if any(_moves(x, y, roles, leads) for y in measured)]
        led = {
            y: roles[y]
            for y in measured
            if y not in inputs and any(_moves(x, y, roles, leads) for x in inputs)
        }
        if led and is_typed:
            topics = {name.partition(":")[0] for name in inputs}
            inputs = [name for name in offered if name.partition(":")[0] in topics]
            outputs = _first_with(roles, Role.SENSOR)
        elif led:
            outputs = _unless_references(_first_with(led, *_MEASURED), inputs, leads)
            outputs = _distinct(outputs, leads, _SAME)[: max(MOST_GUESSED, len(inputs))]
            inputs = _distinct(inputs, leads, _RELATED if inputs[len(outputs) :] else _SAME)
        elif role is Role.DRIVE and (named := _first_with(roles, Role.COMMAND) or offered):
            inputs = _distinct(named, leads, _SAME)
            outputs = _first_with(roles, Role.SENSOR)[: None if is_typed else MOST_GUESSED]
            if len(inputs) <= len(outputs):
                return Guess(inputs, outputs, f"{BY_NAMES} The data shows no effect of the inputs.")
        if led:
            is_shown = any(leads.lead(x, y) for x in inputs for y in outputs)
            return Guess(inputs, outputs, basis if is_shown or basis != _BY_BOTH else BY_NAMES)
    return Guess([], [], "No signal looks like a command that changes and leads a measurement.")


def _settled(name: str, roles: dict[str, Role], leads: Leads) -> Role:
    """Let the data decide where a name may mean two things, as a PID's input and output do."""
    role = roles[name]
    references = _first_with(roles, Role.REFERENCE)
    others = [other for other in roles if other not in references]
    is_open = role in (Role.INPUT, Role.OUTPUT, Role.UNKNOWN, Role.DRIVE)
    if is_open and any(leads.nearest(others, reference) == name for reference in references):
        return Role.SENSOR
    if role is Role.INPUT and any(leads.drives(y, name) for y in _first_with(roles, Role.OUTPUT)):
        return Role.SENSOR
    if role is Role.OUTPUT:
        settled = (_settled(n, roles, leads) for n in others if roles[n] is not Role.OUTPUT)
        return Role.DRIVE if Role.SENSOR in settled else role
    return role


def _may_drive(role: Role, roles: dict[str, Role], leads: Leads) -> list[str]:
    """List the signals of a role that may be inputs.

    One with no telling name must follow no other, and be no other's speed. A test stand measures
    volts, torque and thrust at once, so of several such kinds only what moves in steps counts.
    """
    names = _first_with(roles, role)
    if role is Role.UNKNOWN:
        return [
            x
            for x in names
            if not any(leads.drives(y, x) or leads.is_rate_of(x, y) for y in roles if y != x)
        ]
    if role is Role.REFERENCE:  # Of a cascade's, only the outermost is free.
        return [x for x in names if not any(leads.drives(y, x) for y in names if y != x)]
    if role is Role.DRIVE and len(set(map(telling_word, names))) > 1:
        if stepped := [name for name in names if leads.is_steps(name)]:
            return stepped
        first = [x for x in names if all(leads.drives(x, other) for other in names if other != x)]
        return first or names * all(
            leads.likeness(*pair) < _APART for pair in combinations(names, 2)
        )
    return names


def _unless_references(outputs: list[str], inputs: list[str], leads: Leads) -> list[str]:
    """Of two that stay together, keep the one on which the inputs have the clearer effect."""
    effect = {y: sum(leads.lead(x, y) for x in inputs) for y in outputs}

    def yields(y: str, other: str) -> bool:
        clearer = 1.1 if leads.likeness(y, other) > _SAME else 2.0
        return leads.is_near(y, other) and effect[other] > clearer * effect[y]

    return [y for y in outputs if not any(yields(y, other) for other in outputs)]


def _moves(cause: str, effect: str, roles: dict[str, Role], leads: Leads) -> bool:
    """Tell whether the data shows an effect. The less the names say, the more it must show."""
    if cause == effect or leads.likeness(cause, effect) > 1 - 1e-9:
        return False
    if roles[cause] is Role.UNKNOWN:
        is_set = leads.is_steps(cause) or leads.is_rougher(cause, effect)
        return is_set and leads.drives(cause, effect) and not leads.is_steps(effect)
    if roles[effect] is Role.UNKNOWN:
        return leads.lead(cause, effect) > 0 and not leads.is_steps(effect)
    return leads.lead(cause, effect, 0) > 0


def _distinct(names: Sequence[str], leads: Leads, most: float) -> list[str]:
    kept: list[str] = []
    for name in names:
        if all(leads.likeness(name, other) < most for other in kept):
            kept.append(name)
    return kept


def _first_with(roles: dict[str, Role], *wanted: Role) -> list[str]:
    """List the signals of the first of these roles that any has."""
    found = ([name for name, role in roles.items() if role is each] for each in wanted)
    return next(filter(None, found), [])


def _first_matches(patterns: Sequence[str], names: Sequence[str]) -> list[str]:
    found = ([name for name in names if re.search(pattern, name)] for pattern in patterns)
    return next(filter(None, found), [])


def has_typed_sensors(streams: Sequence[Stream], roles: dict[str, Role]) -> bool:
    """Tell whether a message type marks the outputs."""
    if all(_first_matches(patterns, list(roles)) for patterns in _PX4):
        return True
    typed = (name for s in streams if s.message_type in _SENSOR_PATHS for name in s.ranges)
    return any(roles.get(name) is Role.SENSOR for name in typed)
