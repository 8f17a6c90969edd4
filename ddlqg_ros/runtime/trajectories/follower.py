"""One trajectory at a time, from its arrival to its result."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from ddlqg_ros.errors import DdlqgError
from ddlqg_ros.law.reference.trajectory import Trajectory
from ddlqg_ros.law.reference.waypoints import Waypoints
from ddlqg_ros.runtime.controllers.course import Following
from ddlqg_ros.runtime.supervisor import Supervisor
from ddlqg_ros.runtime.trajectories.goal import Code, Feedback, Goal, Result, TrajectoryError
from ddlqg_ros.runtime.trajectories.planning import Planning, Submit
from ddlqg_ros.runtime.trajectories.request import Request
from ddlqg_ros.runtime.trajectories.tolerances import default_limits

TRAJECTORY_NOTICE = "trajectory"
_FEEDBACK_PERIOD = 0.05
# With up to this many positions, points times joints, it is planned at once, between two ticks.
_SHORT = 3000
_REPLACED = "A new trajectory replaced it."


@dataclass
class _Run:
    request: Request
    following: Following
    remark: str
    ticks: int = 0


class Follower:
    """Checks each goal, has it followed, and judges how that goes.

    A refused goal changes nothing. It is reported, as one that was slowed down or given up is,
    until the next goal is followed.

    Args:
        supervisor: Moves the robot.
        reply: Gets each goal's feedback, and its one result.
        warn: Gets each report.
        submit: Runs a call on another thread.
    """

    def __init__(
        self,
        supervisor: Supervisor,
        reply: Callable[[Feedback | Result], None],
        warn: Callable[[str], None],
        submit: Submit | None = None,
    ) -> None:
        default_limits(supervisor.config)  # A config with the wrong count fails at the start.
        self._supervisor, self._reply, self._warn = supervisor, reply, warn
        self._submit = submit or ThreadPoolExecutor(1).submit
        self._feedback_ticks = max(round(_FEEDBACK_PERIOD / supervisor.loop.dt), 1)
        self._time = 0.0
        self._run: _Run | None = None
        self._planning: Planning | None = None

    @property
    def goal_ids(self) -> list[bytes]:
        """Those of the goals that wait for a result."""
        return [each.request.id for each in (self._planning, self._run) if each and each.request.id]

    def take(self, goal: Goal) -> None:
        """Follow a goal in place of the running one, or refuse it."""
        try:
            request = Request(goal, self._supervisor)
            if request.path.motion[0].size <= _SHORT:
                self._begin(request, request.waypoints(self._time))
            else:
                planning = Planning(request, self._supervisor, self._submit, self._time)
                self._drop(_REPLACED)
                self._planning = planning
        except DdlqgError as error:
            self._refuse(goal.id, error)

    def cancel(self, goal_id: bytes) -> None:
        """End a goal. If it drives, bring the robot to rest and hold it there."""
        self.check()
        if self._planning and self._planning.request.id == goal_id:
            self._drop("It was cancelled.", is_cancelled=True)
        elif self._run and self._run.request.id == goal_id:
            self._supervisor.halt()
            self._end(Code.SUCCESSFUL, "It was cancelled.", is_cancelled=True)
            if self._planning:
                self._planning.excuse()

    def check(self) -> None:
        """Abort the goals that a stop or a setpoint has ended. This needs no tick."""
        if self._run and self._run.following.interrupted:
            self._end(Code.INVALID_GOAL, self._run.following.interrupted)
        if self._planning and self._planning.is_overtaken:
            self._drop("A stop or a setpoint came before it had begun.")

    def finish_tick(self, time: float) -> None:
        """Judge the tick that has just run, at this ROS time."""
        self._time = time
        self.check()
        if self._run:
            self._judge(self._run)
        if (planning := self._planning) and not planning.is_overtaken:
            try:
                if trajectory := planning.finish_tick(time):
                    self._planning = None
                    self._begin(planning.request, trajectory)
            except DdlqgError as error:
                self._planning = None
                self._refuse(planning.request.id, error)

    def _begin(self, request: Request, path: Waypoints | Trajectory) -> None:
        following, remark = self._supervisor.follow(path), ""
        duration, delay = following.trajectory.duration, following.trajectory.delay
        if delay > self._supervisor.loop.dt:
            remark = (
                f"The trajectory was slowed from {duration - delay:.3g} s to {duration:.3g} s, "
                "to keep within max_speed and max_acceleration."
            )
        self._end(Code.INVALID_GOAL, _REPLACED)
        self._drop(_REPLACED)
        self._run = _Run(request, following, remark)
        self._report(remark)

    def _judge(self, run: _Run) -> None:
        following, joints, tolerances = run.following, run.request.joints, run.request.tolerances
        tolerances.update(joints.error(following.desired[0], self._supervisor.loop.reading.output))
        if run.request.id and run.ticks % self._feedback_ticks == 0:
            motion = joints.to_joints(following.desired).tolist(), tolerances.errors.tolist()
            self._reply(
                Feedback(run.request.id, self._time, following.elapsed, joints.names, *motion)
            )
        run.ticks += 1
        late = following.elapsed - following.trajectory.duration
        if late < 0:
            if breach := tolerances.off_path():
                self._give_up(Code.PATH_TOLERANCE_VIOLATED, f"It left its path. {breach}")
        elif tolerances.knows_velocity:
            if not (breach := tolerances.off_goal()):
                self._end(Code.SUCCESSFUL, f"The goal was reached. {run.remark}".rstrip())
            elif late > tolerances.goal_time:
                cause = f"It had not arrived {tolerances.goal_time:g} s after its end. {breach}"
                self._give_up(Code.GOAL_TOLERANCE_VIOLATED, cause)

    def _refuse(self, goal_id: bytes, error: DdlqgError) -> None:
        text = f"A trajectory was refused. {error}"
        if isinstance(column := error.data.get("column"), int):
            output = self._supervisor.config.outputs[self._supervisor.joints[column]]
            text = text.replace(f"its column {column}", output)
        self._report(text)
        code = error.code if isinstance(error, TrajectoryError) else Code.INVALID_GOAL
        self._answer(Result(goal_id, code, text))

    def _give_up(self, code: Code, cause: str) -> None:
        self._supervisor.halt(at_measurement=True)
        self._report(f"A trajectory was given up. {cause}")
        self._end(code, cause)

    def _end(self, code: Code, message: str, is_cancelled: bool = False) -> None:
        if self._run:
            self._answer(Result(self._run.request.id, code, message, is_cancelled))
            self._run = None

    def _drop(self, message: str, is_cancelled: bool = False) -> None:
        if self._planning:
            self._planning.drop()
            code = Code.SUCCESSFUL if is_cancelled else Code.INVALID_GOAL
            self._answer(Result(self._planning.request.id, code, message, is_cancelled))
            self._planning = None

    def _answer(self, result: Result) -> None:
        if result.id:
            self._reply(result)

    def _report(self, text: str) -> None:
        self._supervisor.notices[TRAJECTORY_NOTICE] = text
        if text:
            self._warn(text)
