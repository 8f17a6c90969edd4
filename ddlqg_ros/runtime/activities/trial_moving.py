"""A trial on the job: both controllers are pushed, make the same moves, and rest."""

import math

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.reference.trajectory import Trajectory
from ddlqg_ros.runtime.activities.trial import Trial
from ddlqg_ros.runtime.activities.trial_referee import Phase, Referee
from ddlqg_ros.runtime.activities.trial_route import Route
from ddlqg_ros.runtime.controllers.course import Following
from ddlqg_ros.runtime.controllers.switcher import Switcher
from ddlqg_ros.runtime.controllers.tracked import Tracked
from ddlqg_ros.settings.config import Config

# The seconds over which the incumbent's commands are averaged, to tell the load in a pose.
_LOAD_TIME = 0.1


class MovingTrial:
    """Gives each side one turn: the pushes of a trial at rest, the moves, and as long a rest.

    Args:
        resting: That trial.
        route: The moves.
        switcher: Has the reference, which the trial takes over until :meth:`end`.
        config: The robot's.

    Attributes:
        is_suspect: Has no effect: a trial moves no more than it has said.
    """

    def __init__(self, resting: Trial, route: Route, switcher: Switcher, config: Config) -> None:
        self.incumbent, self.candidate = resting.incumbent, resting.candidate
        self.is_suspect, self.remark = False, resting.remark
        self._pushes, self._route, self._switcher = resting.pushes, route, switcher
        self._course, self._dt = switcher.course, resting.candidate.gains.dt
        self._setpoint, self._had_path = self._course.setpoint, self._course.has_path
        self._referee = Referee(self.candidate, route.moved, resting.pushes, config)
        self._path: Trajectory | None = None
        self._following: Following | None = None
        self._commands: list[Array] = []
        self._count, self._arrival, self._length = 0, 0, 0

    @property
    def is_waiting(self) -> bool:
        """Whether it has yet to take the reference over."""
        return self._path is None

    @property
    def is_candidates_turn(self) -> bool:
        """Whether the incumbent has had its turn."""
        return self._count >= self._length > 0

    @property
    def is_over(self) -> bool:
        """Whether both have."""
        return self._count == 2 * self._length > 0

    @property
    def previous_cost(self) -> float | None:
        """The incumbent's mean cost so far."""
        return self._referee.previous.cost

    @property
    def cost(self) -> float | None:
        """The candidate's mean cost so far."""
        return self._referee.new.cost

    @property
    def figures(self) -> dict[str, dict[str, float]]:
        """Of each side, over as much of the moves and the rest as both have had."""
        return self._referee.figures()

    def is_about(self, setpoint: Array) -> bool:
        """Tell whether a setpoint is the one to which it will return."""
        return np.array_equal(setpoint, self._setpoint, equal_nan=True)

    def push(self) -> Array:
        """Return the disturbance for the tick that was last scored."""
        tick = (self._count - 1) % self._length
        row: Array = self._pushes[tick] if tick < len(self._pushes) else 0 * self._pushes[0]
        return row

    def score(self, output: Array, wanted: Array) -> str | None:
        """Count a tick, before its command is sent. Returns the objection to it, if any."""
        assert self._following
        if self._following.interrupted:
            return f"the trial was cut short. {self._following.interrupted.rstrip('.')}"
        phase, is_tried = self._phase, self.is_candidates_turn
        self._count += 1
        if is_tried:
            return self._referee.judge(output, wanted, phase)
        self._referee.observe(output, wanted, phase)
        self._commands.append(wanted)
        return None

    def steer(self) -> None:
        """After a tick, begin a turn if one is due."""
        if self._path is None and not self._switcher.is_moving:
            origin, rest = self._switcher.origin(), len(self._pushes)
            self._path = self._route.leaving(origin.now[0], rest * self._dt)
            self._arrival = math.ceil(self._path.duration / self._dt) + 1
            self._length = self._arrival + rest
        elif self._path is None or self._count != self._length:
            return
        self._following = self._course.follow(self._path, self._switcher.origin())
        self._switcher.leader = candidate = self.candidate
        if isinstance(candidate, Tracked) and candidate.joints != self._route.joints:
            whole = np.zeros((*self._path.coefficients.shape[:2], len(candidate.target)))
            whole[:, 0] = candidate.target
            whole[..., self._route.joints] = self._path.coefficients
            candidate.own.follow(Trajectory(self._path.times, whole[..., candidate.joints]))

    def end(self) -> None:
        """Give the reference back: with the old setpoint, or braking if it is in the moves."""
        switcher, course, candidate = self._switcher, self._course, self.candidate
        switcher.leader = None
        if self._following is None:
            return
        if isinstance(candidate, Tracked):
            candidate.own.halt()
        tick, is_away = self._count % self._length, self._phase is Phase.MOVING
        if is_away and switcher.on_trial and self.incumbent is switcher.baseline:
            # Its integral has stood still since the start. It knew the load here in its own turn.
            recent = self._commands[max(tick - math.ceil(_LOAD_TIME / self._dt), 0) : tick]
            switcher.expect(np.mean(recent, axis=0))
        if course.halt("The trial has ended.") and not (is_away or self._had_path):
            switcher.aim(self._setpoint)

    @property
    def _phase(self) -> Phase:
        """That of the coming tick."""
        tick = self._count % self._length
        if tick < len(self._pushes):
            return Phase.PUSHED
        return Phase.MOVING if tick < self._arrival else Phase.RESTING
