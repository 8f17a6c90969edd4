"""The config for joints behind a forward command controller."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ddlqg_ros.description.controllers import INTERFACES
from ddlqg_ros.description.pace import Pace, pace_for
from ddlqg_ros.description.pid import Pid, pid_for
from ddlqg_ros.description.ranges import Room, known, room_of
from ddlqg_ros.description.robot import JointReading, Robot
from ddlqg_ros.description.sheet import Sheet, parameter_name, rounded
from ddlqg_ros.description.urdf import UNLIMITED, Joint
from ddlqg_ros.errors import RobotError, SettingError, SignalError, suggest
from ddlqg_ros.signals.commands import FLOAT_ARRAY
from ddlqg_ros.signals.field import parse_field

# The manager cuts a command off at the velocity limit, so a reference keeps to this share of it.
_SPEED_SHARE = 0.5
# From the position error to a velocity command, in 1/s: this, and at most that share of the rate.
_GENTLE_GAIN, _GAIN_SHARE = 2.0, 0.25
# No number, so that a file without a joint's gains does not load.
_UNKNOWN = "unknown"
_FILL_IN = "UNKNOWN: fill it in"


@dataclass(frozen=True)
class _Axis:
    """A driven joint, the names of its signals, and the effort that holds it, if that is known."""

    joint: Joint
    input: str
    output: str
    room: Room
    holding: float | None


class ArmDraft:
    """Writes the sections that are particular to joints.

    Attributes:
        inputs: The names of the commands.
        outputs: The names of the positions.
        pace: The control rate.
    """

    def __init__(self, robot: Robot, sheet: Sheet) -> None:
        self._robot, self._sheet, self._interface = robot, sheet, robot.drive.interface
        self._limits_origin = robot.urdf.origin if robot.urdf else "robot_description"
        names = robot.drive.names("joints")
        if twice := [name for name in names if names.count(name) > 1]:
            raise SettingError(f"{robot.drive.origin} lists {twice[0]!r} twice.", "List it once.")
        unknown = dict.fromkeys(INTERFACES, UNLIMITED)
        joints = [robot.urdf.joint(n) if robot.urdf else Joint(n, "", unknown) for n in names]
        self._topic, readings = _joint_states(robot, names)
        self._axes = self._lay_out(joints, readings)
        self.inputs = [axis.input for axis in self._axes]
        self.outputs = [axis.output for axis in self._axes]
        self.pace: Pace = pace_for(self._topic, readings[names[0]].rate, robot.rate)
        self._note_limits()
        others = [n for n in readings if n not in names and robot.urdf and robot.urdf.is_free(n)]
        if others:
            sheet.notes.append(
                f"{robot.drive.short_name} does not drive {', '.join(others)}, which this config "
                "leaves out. If the robot balances on one, name its signals with --output."
            )

    def write_signals(self) -> None:
        """Add each command, and then each position."""
        for index, axis in enumerate(self._axes):
            self._write_input(index, axis)
        for axis in self._axes:
            self._write_output(axis)

    def write_baseline(self) -> None:
        """Add the PID. A position command needs none."""
        if self._interface == "position":
            return
        pids = [pid_for(a.joint.name, self._robot.drive, self._robot.tuned) for a in self._axes]
        pids = self._for_efforts(pids) if self._interface == "effort" else self._for_speeds(pids)
        origin = "; ".join(dict.fromkeys(pid.origin if pid else _FILL_IN for pid in pids))
        self._sheet.open(0, "baseline")
        for term in "pid":
            gains = [getattr(pid, term) if pid else _UNKNOWN for pid in pids]
            if any(gains):
                self._sheet.add(1, f"k{term}", gains, origin)
        if self._interface == "effort":
            self._write_bias()

    def write_stop(self) -> None:
        """Add what ``enable`` false does."""
        self._sheet.add(1, "stop", "hold", "default: `enable` false holds the pose")

    def _lay_out(
        self, joints: Sequence[Joint], readings: Mapping[str, JointReading]
    ) -> list[_Axis]:
        outputs: list[str] = []
        for joint in joints:
            outputs.append(parameter_name(joint.name, outputs))
        # A driver without effort sensors reports none, NaN, or zero for all.
        has_efforts = any(abs(readings[joint.name].effort) > 0 for joint in joints)
        axes: list[_Axis] = []
        for joint, output in zip(joints, outputs, strict=True):
            effort = "force" if joint.kind == "prismatic" else "torque"
            word = {"effort": effort, "velocity": "speed", "position": "command"}[self._interface]
            name = parameter_name(f"{output} {word}", [*outputs, *(axis.input for axis in axes)])
            reading, (low, high) = readings[joint.name], joint.limits["effort"]
            holding = rounded(round(reading.effort, 6), 4)
            is_known = has_efforts and low < holding < high
            room = room_of(joint, reading)
            axes.append(_Axis(joint, name, output, room, holding if is_known else None))
        return axes

    def _command_limits(self, axis: _Axis) -> tuple[float, float]:
        is_position = self._interface == "position"
        return axis.room.envelope if is_position else axis.joint.limits[self._interface]

    def _write_input(self, index: int, axis: _Axis) -> None:
        sheet, drive = self._sheet, self._robot.drive
        topic = drive.topics.get(FLOAT_ARRAY, f"{drive.name}/commands")
        source = str(parse_field(f"{topic}:data[{index}]"))
        sheet.open(1, axis.input)
        sheet.add(2, "source", source, drive.origin)
        origin = "the envelope" if self._interface == "position" else self._limits_origin
        self._write_range(self._command_limits(axis), origin)
        if self._interface == "position":
            sheet.add(2, "follows", axis.output, drive.origin)
            if fastest := _fastest(axis.joint):
                sheet.add(2, "max_rate", fastest, f"{self._limits_origin}: the velocity limit")
        elif self._interface == "velocity":
            sheet.add(2, "speed_of", axis.output, drive.origin)
        elif axis.holding is not None:
            sheet.add(2, "safe", axis.holding, f"{self._topic}: bears the weight at this pose only")
        else:
            sheet.add(2, "safe", None, "UNKNOWN: left out, it is 0, which drops a load")
            sheet.add(2, "safe_hold", 0.5, "default: seconds before a stop lets go")
            sheet.add(2, "safe_ramp", 2.0, "default: seconds in which it does")

    def _write_output(self, axis: _Axis) -> None:
        sheet, room, name = self._sheet, axis.room, axis.joint.name
        source = f"{self._topic}:position[{name}]"
        if "[" in name or "]" in name or parse_field(source).steps[-1].entry != name:
            raise SignalError(
                f"A source cannot spell the joint {name!r}.",
                "Rename it without brackets, and with no quotes or spaces at its ends.",
            )
        sheet.open(1, axis.output)
        sheet.add(2, "source", source, self._robot.drive.origin)
        if room.is_endless:
            sheet.add(2, "angle", True, f"{self._limits_origin}: a continuous joint")
            self._write_range(room.envelope, "default: nearly half a turn from the pose")
        else:
            self._write_range(room.envelope, f"{self._limits_origin}: just inside the limit")
        sheet.add(2, "setpoint", room.pose, f"{self._topic}: the present pose")
        if fastest := _fastest(axis.joint):
            origin = f"{self._limits_origin}: half the velocity limit"
            sheet.add(2, "max_speed", _SPEED_SHARE * fastest, origin)
        sheet.add(2, "explore", list(room.explore), f"CONFIRM that this is free, in {room.unit}")
        sheet.to_confirm.append(f"{name}: {room.explore[0]:g} to {room.explore[1]:g} {room.unit}")

    def _write_range(self, ends: tuple[float, float], origin: str) -> None:
        for key, end in zip(("min", "max"), map(known, ends), strict=True):
            self._sheet.add(2, key, end, _FILL_IN if end is None else origin)

    def _write_bias(self) -> None:
        if any(axis.holding is not None for axis in self._axes):
            bias = [axis.holding or 0.0 for axis in self._axes]
            self._sheet.add(1, "bias", bias, f"{self._topic}: the efforts that hold the pose")
        if unknown := [axis.joint.name for axis in self._axes if axis.holding is None]:
            self._sheet.notes.append(
                f"{self._topic} shows no usable holding effort for {', '.join(unknown)}. A loaded "
                "joint sags when it is enabled, and FALLS after a fault. If one bears a load, "
                "state its effort as its `safe` and in baseline.bias."
            )

    def _for_efforts(self, pids: list[Pid | None]) -> list[Pid | None]:
        if missing := [a.joint.name for a, pid in zip(self._axes, pids, strict=True) if not pid]:
            self._sheet.notes.append(
                f"No PID from position to effort was found for {', '.join(missing)}, and none can "
                f"be guessed. The file does not load until you replace each {_UNKNOWN!r} under "
                "`baseline`, or run init with --pid FILE. For a robot that balances, name its "
                "signals with --output instead."
            )
        if any(pids) and self.pace.sensor_rate > self.pace.rate:
            self._sheet.notes.append(
                f"The PID will run at {self.pace.rate:g} Hz and over topics, where the robot's own "
                f"loop has {self.pace.sensor_rate:g} Hz. If it then oscillates, lower it."
            )
        return pids

    def _for_speeds(self, pids: list[Pid | None]) -> list[Pid | None]:
        """A slow loop round a velocity servo is stable, whatever the robot."""
        most = _GAIN_SHARE * self.pace.rate
        gentle = Pid(min(_GENTLE_GAIN, most), 0.0, 0.0, "default: a gentle pull, in 1/s")
        pairs = zip(self._axes, pids, strict=True)
        if unfit := [axis.joint.name for axis, pid in pairs if pid and pid.p > most]:
            self._sheet.notes.append(
                f"The gains of {', '.join(unfit)} do not suit a velocity command at "
                f"{self.pace.rate:g} Hz, so the baseline has a kp of {gentle.p:g} in their place."
            )
        return [pid if pid and pid.p <= most else gentle for pid in pids]

    def _note_limits(self) -> None:
        ranges = {"position": [axis.room.envelope for axis in self._axes]}
        ranges[self._interface] = [self._command_limits(axis) for axis in self._axes]
        for kind, ends in ranges.items():
            pairs = zip(self._axes, ends, strict=True)
            if missing := [a.joint.name for a, (low, high) in pairs if math.isinf(high - low)]:
                cause = (
                    f"{self._limits_origin} has" if self._robot.urdf else "Without a URDF there are"
                )
                self._sheet.notes.append(
                    f"{cause} no {kind} limits for {', '.join(missing)}. No experiment starts "
                    "until you fill in each `min` and `max` that is marked UNKNOWN."
                )


def _fastest(joint: Joint) -> float | None:
    low, high = joint.limits["velocity"]
    return known(min(-low, high)) if low < 0 < high else None


def _joint_states(robot: Robot, names: Sequence[str]) -> tuple[str, Mapping[str, JointReading]]:
    """Find the topic that has these joints: in the controller's namespace, or else in the root."""
    home = robot.drive.namespace
    topics = (f"{place}/joint_states" for place in (home, f"{home}/joint_state_broadcaster", ""))
    heard = {t: robot.graph.joints[t] for t in topics if robot.graph.joints.get(t)}
    for topic, readings in heard.items():
        if all(name in readings for name in names):
            return topic, readings
    if not heard:
        others = ", ".join(topic for topic, joints in robot.graph.joints.items() if joints)
        raise RobotError(
            f"No joints came on {home}/joint_states, so the robot's pose is unknown.",
            f"Joints came on {others}: give that robot's --namespace."
            if others
            else "Start the robot or its simulator, on this ROS_DOMAIN_ID, or raise --listen.",
        )
    topic, readings = next(iter(heard.items()))
    absent = next(name for name in names if name not in readings)
    raise RobotError(f"{topic} has no position of the joint {absent!r}.", suggest(absent, readings))
