"""The config for a base behind a diff drive controller."""

import math

from ddlqg_ros.description.pace import pace_for
from ddlqg_ros.description.ranges import known
from ddlqg_ros.description.robot import Robot
from ddlqg_ros.description.sheet import Sheet, rounded
from ddlqg_ros.description.urdf import UNLIMITED, Range
from ddlqg_ros.errors import RobotError
from ddlqg_ros.signals.commands import TWIST, TWIST_STAMPED

ODOMETRY = "nav_msgs/msg/Odometry"

_AXES = ("linear.x", "angular.z")
_FASTEST = 50.0
# The envelope, as a multiple of the largest command. Odometry overshoots, and is noisy.
_ENVELOPE = 1.5
_RAMPS = ("max_acceleration", "min_acceleration", "max_deceleration")
_REVERSE_RAMPS = ("max_acceleration_reverse", "max_deceleration_reverse")


class BaseDraft:
    """Writes the sections that are particular to a base.

    Attributes:
        inputs: The names of the commands.
        outputs: The names of the speeds.
        pace: The control rate.
    """

    def __init__(self, robot: Robot, sheet: Sheet) -> None:
        self._robot, self._drive, self._sheet = robot, robot.drive, sheet
        self.inputs, self.outputs = ["speed_command", "turn_command"], ["speed", "turn_rate"]
        if self._drive.parameters.get("open_loop") is True:
            raise RobotError(
                f"{self._drive.origin} has open_loop, so its odometry only repeats the command.",
                "Set open_loop to false.",
            )
        self._odometry = self._drive.topics.get(ODOMETRY, f"{self._drive.name}/odom")
        if self._odometry not in robot.graph.rates:
            raise RobotError(
                f"No odometry came on {self._odometry}.",
                "Activate the controller, on this ROS_DOMAIN_ID, or raise --listen.",
            )
        measured = robot.graph.rates[self._odometry]
        self.pace = pace_for(self._odometry, measured, robot.rate, _FASTEST)

    def write_signals(self) -> None:
        """Add the two commands, and then the two speeds."""
        sheet, origin = self._sheet, self._drive.origin
        limits = [self._limits(axis) for axis in _AXES]
        for name, axis, (ends, source) in zip(self.inputs, _AXES, limits, strict=True):
            sheet.open(1, name)
            sheet.add(2, "source", self._command_prefix() + axis, origin)
            sheet.add(2, "min", known(ends[0]), source)
            sheet.add(2, "max", known(ends[1]), source)
            ramps = (self._stated(axis, key, "acceleration") for key in (*_RAMPS, *_REVERSE_RAMPS))
            if ramp := min((abs(each) for each in ramps if each), default=None):
                sheet.add(2, "max_rate", ramp, origin)
        for name, axis, (ends, source) in zip(self.outputs, _AXES, limits, strict=True):
            reach = known(rounded(_ENVELOPE * max(-ends[0], ends[1]), 3))
            remark = f"default: {_ENVELOPE:g} times the largest command" if reach else source
            sheet.open(1, name)
            sheet.add(2, "source", f"{self._odometry}:twist.twist.{axis}", origin)
            sheet.add(2, "min", reach and -reach, remark)
            sheet.add(2, "max", reach, remark)
            sheet.add(2, "setpoint", 0.0, "default: at rest")
            if reach is None:
                sheet.notes.append(
                    f"Neither the controller nor a URDF limits {axis}. No experiment starts until "
                    "you fill in each `min` and `max` that is marked UNKNOWN."
                )
        sheet.notes.append("The base is excited in open loop, and wanders. Clear the floor.")

    def write_baseline(self) -> None:
        """Add nothing: a base is stable by itself."""

    def write_stop(self) -> None:
        """Add nothing: a stop sends zero, which brakes."""

    def _command_prefix(self) -> str:
        drive = self._drive
        if TWIST in drive.topics:
            return f"{drive.topics[TWIST]}:"
        if drive.parameters.get("use_stamped_vel") is False:
            return f"{drive.name}/cmd_vel_unstamped:"
        return f"{drive.topics.get(TWIST_STAMPED, f'{drive.name}/cmd_vel')}:twist."

    def _stated(self, axis: str, key: str, kind: str) -> float | None:
        is_off = self._drive.parameters.get(f"{axis}.has_{kind}_limits") is False
        return None if is_off else self._drive.number(f"{axis}.{key}")

    def _limits(self, axis: str) -> tuple[Range, str]:
        """Return a command's range and its origin: the controller's, within the wheels'."""
        low, high = (self._stated(axis, f"{end}_velocity", "velocity") for end in ("min", "max"))
        ends, origin = UNLIMITED, "UNKNOWN: fill it in"
        if high:
            ends, origin = (-high if low is None else low, high), self._drive.origin
        share = rounded(self._wheel_share(axis), 3)
        if self._robot.urdf and share < max(-ends[0], ends[1]):
            origin = f"{self._robot.urdf.origin}: half the wheels' velocity limit"
            ends = (max(ends[0], -share), min(ends[1], share))
        return ends, origin

    def _wheel_share(self, axis: str) -> float:
        """Return the command that takes half of the wheels' speed. The other takes the rest."""
        drive, urdf = self._drive, self._robot.urdf
        radius, track = drive.number("wheel_radius"), drive.number("wheel_separation")
        wheels = drive.names("left_wheel_names") + drive.names("right_wheel_names")
        if not (urdf and radius and track and wheels):
            return math.inf
        rim = radius * min(urdf.joint(wheel).limits["velocity"][1] for wheel in wheels)
        return rim / 2 if axis == "linear.x" else rim / track
