"""The one reference that every control law of the node follows."""

import re
from dataclasses import dataclass

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.reference.reference import Reference
from ddlqg_ros.law.reference.trajectory import Trajectory
from ddlqg_ros.law.reference.waypoints import Waypoints
from ddlqg_ros.runtime.controllers.bounds import bounds_of, reference_for
from ddlqg_ros.runtime.controllers.braking import gentle_stop
from ddlqg_ros.runtime.controllers.tracked import Tracked
from ddlqg_ros.settings.config import Config

# The fields of ROS messages that hold a speed. To hold the pose is to bring those to zero.
_SPEED = re.compile(r":.*(velocity|twist|linear\.|angular\.)")
# Seconds after which any halt is over.
_LATER = 1e3


@dataclass(eq=False)
class Following:
    """A trajectory that the robot was given, and how far it has got. Each tick updates it.

    Attributes:
        trajectory: The path, with a column for each joint.
        desired: The position, the speed and the acceleration on the last tick, (3, joints).
        elapsed: The last tick's time along it. This runs on while the end is held.
        interrupted: None while it drives or its end is held. Otherwise a sentence that says why
            not: another trajectory, a setpoint, a halt, a stop, or a fault's fallback.
    """

    trajectory: Trajectory
    desired: Array
    elapsed: float = 0.0
    interrupted: str | None = None


class Course:
    """Turns the setpoint or a trajectory into what the laws aim for on each tick.

    Attributes:
        joints: The outputs that the reference has a column for.
        reference: Gains with tracking read it, and so do the other laws where it is shaped.
        setpoint: Where each output is to come to rest. NaN leaves it to each law's default.
        lead: The gains whose bounds the reference keeps to, besides the config's.
        has_started: Whether the reference has ever been put where the robot is.
        has_path: Whether the joints were last told a trajectory, and not a setpoint.
        is_shaped: Whether every law meets a setpoint through the reference, and not at once.
        target: What the laws aim for on this tick, with NaN as in ``setpoint``.
        speed: How fast that moves, or None at rest.
        interruptions: Counts whatever ends a trajectory, whether or not one drives.
    """

    def __init__(self, config: Config, dt: float, joints: list[int], followed: list[int]) -> None:
        self._config, self._dt, self._followed = config, dt, followed
        self.setpoint = self.target = np.full(len(config.outputs), np.nan)
        self.speed: Array | None = None
        self.joints, self.reference = joints, reference_for(config, dt, joints, None)
        self.lead: Tracked | None = None
        self.has_path = self.has_started = self._is_led = False
        stated = map(config.settings_of, config.outputs)
        self._is_bounded = self.is_shaped = any(s.max_speed or s.max_acceleration for s in stated)
        fields = (config.signal(name).fields for name in config.outputs)
        self._is_speed = np.array([all(map(_SPEED.search, each)) for each in fields], bool)
        self._following: Following | None = None
        self._tour: Trajectory | None = None
        self._ticks = self.interruptions = 0
        self._stay = self.setpoint.copy()
        self._shift: Array | None = None
        # After a start or new bounds, it sets out by itself. That is not a stream's first value.
        self._has_set_out = False

    @property
    def goal(self) -> Array:
        """The setpoint. Where that is NaN, a position command stays where it was."""
        if not self._followed:
            return self.setpoint
        return np.where(np.isnan(self.setpoint), self._stay, self.setpoint)

    @property
    def is_holding(self) -> bool:
        """Whether it holds the pose, and keeps any setpoint for the next start."""
        return self._shift is not None

    @property
    def is_on_the_way(self) -> bool:
        """Whether a trajectory has yet to reach its end."""
        return self._following is not None and not self.reference.is_resting

    @property
    def has_speeds(self) -> bool:
        """Whether any joint is a speed."""
        return bool(self._is_speed[self.joints].any())

    def lay(
        self, joints: list[int], leading: list[Tracked], idle: list[Tracked], is_start: bool
    ) -> bool:
        """Take the joints, and the bounds of some gains. Returns whether to call :meth:`start`.

        The first ``leading`` gains shape a setpoint for every law. Failing those, the first
        ``idle`` ones shape it for gains with tracking alone, and have no say in a trajectory.
        A step that has begun shaped ends so. Where shaping begins, it does so from the robot.
        """
        lead = next(iter(leading or (() if self.has_path else idle)), None)
        tracking = lead.tracking if lead else None
        if joints != self.joints:
            self.interrupt("Gains that track other outputs became active.")
            if self.has_path:  # An output that is no joint any more must not jump to the end.
                self._end_at(np.where(self._is_speed[self.joints], 0.0, self.reference.now[0]))
            self.joints, is_start = joints, True
            self.reference = reference_for(self._config, self._dt, joints, tracking)
        is_same = lead is self.lead and bool(leading) == self._is_led
        is_finishing = self._is_led and not leading and not self.reference.is_resting
        if (is_same or is_finishing) and not is_start:
            return False
        was_shaped = self.is_shaped or self.has_path
        self.lead, self._is_led = lead, bool(leading)
        self.is_shaped = self._is_led or self._is_bounded
        self.reference.bound(*bounds_of(self._config, joints, tracking))
        self._has_set_out = True
        return is_start or (self.is_shaped and not was_shaped)

    def stop(self, reason: str) -> None:
        """End a trajectory or a hold."""
        self.interrupt(reason)
        self.reference.start(self.reference.now[0])
        self._shift = None
        self._retarget()

    def stay_at(self, output: Array) -> None:
        """Say where the position commands that have no setpoint are to stay."""
        self._stay[self._followed] = output[self._followed]

    def start(self, output: Array) -> None:
        """Rest where the robot is. It then heads for the setpoint, but stays after a trajectory."""
        output = np.where(np.isnan(output), np.nan_to_num(self.setpoint), output)
        self.reference.start(output[self.joints])
        self.has_started = True
        if self.has_path:
            self._end_at(np.where(self._is_speed, 0.0, output)[self.joints])
            self.reference.aim(self.setpoint[self.joints])
        self._retarget()

    def aim(self, setpoint: Array) -> None:
        """Take a setpoint for every output."""
        self.interrupt("A setpoint replaced it.")
        if self._has_set_out and not np.array_equal(setpoint, self.setpoint, equal_nan=True):
            self.reference.forget_streams()
            self._has_set_out = False
        self.stay_at(self.goal)
        self.setpoint, self.has_path = setpoint, False
        self._retarget()

    def origin(self, target: Array) -> Reference:
        """Return the reference that a trajectory would leave from, at the acting law's target."""
        if self.is_shaped or self.has_path:
            return self.reference
        reference = reference_for(self._config, self._dt, self.joints, None)
        reference.start(target[self.joints])
        return reference

    def follow(self, path: Waypoints | Trajectory, reference: Reference) -> Following:
        """Follow a path from its :meth:`origin`. If it is refused, nothing changes."""
        trajectory = reference.plan(path) if isinstance(path, Waypoints) else path
        self.interrupt("Another trajectory replaced it.")
        reference.follow(trajectory)
        self.reference, self.has_path, self._ticks = reference, True, 0
        self._end_at(trajectory.sample(np.array([trajectory.duration]))[0, 0])
        self._following = Following(trajectory, reference.now.copy())
        return self._following

    def tour(self, moves: Trajectory, reference: Reference) -> Following:
        """Follow smooth moves of the node's own. A halt is no harder than they are."""
        self._tour = moves
        return self.follow(moves, reference)

    def halt(self, reason: str) -> bool:
        """End a trajectory, and rest as soon as the bounds allow. Returns whether there was one."""
        if self._following is None:
            return False
        self.interrupt(reason)
        self._end_at(self._brake())
        return True

    def hold(self, output: Array) -> Array:
        """Brake from where the robot is, and stay. Returns the target at rest."""
        joints, reference = self.joints, self.reference
        if not (self.is_shaped or self.has_path):
            reference.start(output[joints])
        gap = np.nan_to_num(output[joints] - reference.now[0])
        self._shift = np.where(self._is_speed[joints], 0.0, gap)
        self.target = self.target.copy()
        self.target[joints] = self._brake() + self._shift
        return self.target

    def interrupt(self, reason: str) -> None:
        """Tell whoever gave the trajectory that it no longer drives."""
        self.interruptions += 1
        if self._following:
            self._following.interrupted, self._following = reason, None

    def advance(self, default: Array) -> None:
        """Go on to the next tick. The reference takes ``default`` where the setpoint has NaN."""
        reference, joints, shift = self.reference, self.joints, self._shift
        goal, is_told = self.goal, self.has_path or shift is not None
        if not is_told:
            reference.aim(np.where(np.isnan(goal), default, goal)[joints])
        reference.advance()
        if self._following:
            self._following.desired = reference.now.copy()
            self._following.elapsed = self._ticks * self._dt
            self._ticks += 1
        self.speed = None
        if is_told or self.is_shaped:
            self.target = self.target.copy()
            self.target[joints] = reference.now[0] if shift is None else reference.now[0] + shift
            if not reference.is_resting:
                self.speed = np.zeros(len(self.target))
                self.speed[joints] = reference.now[1]
        else:
            self.target = goal

    def _retarget(self) -> None:
        if not self.is_holding:
            self.target, self.speed = self.goal, None

    def _brake(self) -> Array:
        """Bring the reference to rest, with any speed among the joints at zero. Returns where."""
        reference = self.reference
        if self._tour and reference.trajectory is self._tour and not self._is_led:
            stop = gentle_stop(self._tour, reference.at(self._dt), self._is_speed[self.joints])
            end: Array = reference.follow(stop).sample(stop.times[-1:])[0, 0]
            return end
        self.reference.halt()
        rest = np.where(self._is_speed[self.joints], 0.0, self.reference.at(_LATER)[0])
        if self.has_speeds:
            self.reference.aim(rest)
        return rest

    def _end_at(self, position: Array) -> None:
        self.setpoint = self.setpoint.copy()
        self.setpoint[self.joints] = position
