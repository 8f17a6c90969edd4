"""Moves the setpoints through the ranges to explore while an experiment runs."""

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import RobotError, SettingError
from ddlqg_ros.law.parts.shaping import Shaping
from ddlqg_ros.law.reference.trajectory import Trajectory
from ddlqg_ros.runtime.activities.excitation import Excitation
from ddlqg_ros.runtime.activities.moves import briskest, tour
from ddlqg_ros.runtime.controllers.bounds import bounds_of
from ddlqg_ros.runtime.controllers.braking import peaks
from ddlqg_ros.runtime.controllers.course import Following
from ddlqg_ros.runtime.controllers.switcher import Switcher
from ddlqg_ros.runtime.controllers.tracked import Tracked
from ddlqg_ros.settings.config import Config

# The first tour takes so many times the briskest, and covers this share of the ranges.
_FIRST_PACE, _FIRST_REACH = 2.0, 0.6
# From one tour to the next: the change of its reach, and the least and most of its acceleration.
_FACTOR, _CHANGES = 1.4, (0.5, 2.5)
# No tour is asked to take more than so many times the briskest. One through a whole range has
# about this acceleration, in half ranges over its duration squared.
_SLOWEST, _GENTLEST = 4.0, 70.0
# The load that a tour aims for, that at which none begins, and that at which one is broken off.
_AIM, _HARD, _TOO_HARD = 0.9, 1.0, 1.15


class Explorer:
    """Tours the ranges, first slowly and then as briskly as the robot's room allows.

    The last tour ends where the first began.

    Attributes:
        remark: Why it ended early, as a sentence; empty if it has not.
    """

    def __init__(self, plan: Excitation, config: Config, switcher: Switcher, dt: float) -> None:
        self._config, self._switcher, self._dt = config, switcher, dt
        self._joints = joints = list(switcher.joints)
        ranges = np.array([each or (np.nan, np.nan) for each in plan.explore]).T
        _require_followed(ranges, config, switcher)
        self._ranges, self._random = ranges[:, joints], np.random.default_rng([plan.seed, 2**16])
        self._halves = (self._ranges[1] - self._ranges[0]) / 2
        self._seconds, self._reach = _FIRST_PACE * briskest(dt), _FIRST_REACH
        self._acceleration = np.inf  # the next tour's bound, in half ranges
        self._home: Array | None = None
        self._setpoint: Array | None = None
        self._following: Following | None = None
        self._peak, self._is_last, self._is_over = 0.0, False, False
        self.remark = ""

    @property
    def is_away(self) -> bool:
        """Whether it has left home, and is still to come back."""
        return self._home is not None and not self._is_over

    def observe(self, load: float, seconds_left: float) -> None:
        """Take a tick's largest load, and begin the next tour if it is time."""
        switcher, course = self._switcher, self._switcher.course
        if self._is_over:
            return
        if self._following and self._following.interrupted:
            self._is_over = True
            self.remark = f"It stopped exploring early. {self._following.interrupted}"
            return
        self._peak = max(self._peak, load)
        if self._following and course.is_on_the_way:
            if load > _TOO_HARD and not self._is_last:
                self._brake()
        elif self._is_last:
            self._is_over = True
            if self._setpoint is not None:
                switcher.aim(self._setpoint)
        elif course.reference.is_resting and (load < _HARD or seconds_left < self._seconds):
            self._set_out(seconds_left)

    def stop(self) -> None:
        """Brake, and stay there."""
        if self.is_away:
            self._brake()
        self._is_over = True

    def _brake(self) -> None:
        if self._following and not self._following.interrupted:
            self._switcher.course.halt("The experiment stopped moving it.")
        self._following = None

    def _set_out(self, seconds_left: float) -> None:
        course, origin = self._switcher.course, self._switcher.origin()
        here = origin.now[0].copy()
        if self._home is None:
            self._home, self._setpoint = here, None if course.has_path else course.setpoint
        else:
            self._adapt()
        moves = self._plan(here, self._home, seconds_left)
        self._acceleration = float(np.nanmax(peaks(moves)[1] / self._halves))
        self._following, self._peak = course.tour(moves, origin), 0.0

    def _adapt(self) -> None:
        """Scale the next tour by the room that the last one left."""
        room = _AIM / max(self._peak, 1e-3)
        self._acceleration *= float(np.clip(room**1.5, *_CHANGES))
        self._seconds = briskest(self._dt)
        if self._peak > _TOO_HARD:
            self._reach /= _FACTOR
        elif room > 1:
            self._reach = min(self._reach * _FACTOR, 1.0)

    def _plan(self, here: Array, home: Array, seconds_left: float) -> Trajectory:
        """Return the next tour. The last takes the time that is left, and is narrowed to fit it."""
        acting, random = self._switcher.acting, self._random
        tracking = acting.tracking if isinstance(acting, Tracked) else None
        shaping = bounds_of(self._config, self._joints, tracking)[0]
        least = _GENTLEST / (_SLOWEST * briskest(self._dt)) ** 2
        bound = np.fmin(shaping.max_acceleration, max(self._acceleration, least) * self._halves)
        shaping = Shaping(shaping.max_speed, bound)
        ranges = home + self._reach * (self._ranges - home)
        anywhere = ranges[0] + random.random(len(home)) * (ranges[1] - ranges[0])
        end = np.where(np.isnan(anywhere), home, anywhere)
        moves = tour(here, end, ranges, self._seconds, shaping, random)
        if 2 * moves.duration <= seconds_left:
            return moves
        self._is_last, seconds = True, max(seconds_left, self._seconds)
        for share in (1.0, 0.5, 0.25, 0.0):
            moves = tour(here, home, home + share * (ranges - home), seconds, shaping, random)
            if moves.duration <= seconds:
                break
        return moves


def _require_followed(ranges: Array, config: Config, switcher: Switcher) -> None:
    if switcher.course.is_on_the_way:
        raise RobotError("A trajectory is running.", "Wait until it has ended.")
    used = switcher.acting.needs if switcher.acting else []
    low, high = bounds_of(config, range(len(config.outputs)), None)[1]
    for index in np.flatnonzero(np.isfinite(ranges[0])).tolist():
        name = config.outputs[index]
        if index not in used or index not in switcher.joints:
            raise SettingError(
                f"signals.{name}.explore is stated, but the controller follows no setpoint of it.",
                "Give the baseline a gain on it and list it in design.tracked, or leave `explore` "
                "out and move the robot yourself.",
            )
        if ranges[0, index] <= low[index] or ranges[1, index] >= high[index]:
            raise SettingError(
                f"signals.{name}.explore reaches the controller's envelope.",
                "Give the collector and the controller the same config.",
            )
