"""One trajectory at a time, from its arrival to its result."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import DdlqgError
from ddlqg_ros.law.reference.waypoints import Waypoints
from ddlqg_ros.runtime.controllers.course import Following
from ddlqg_ros.runtime.supervisor import Supervisor
from ddlqg_ros.runtime.trajectories.goal import Code, Feedback, Goal, Result, TrajectoryError
from ddlqg_ros.runtime.trajectories.joints import Joints
from ddlqg_ros.runtime.trajectories.message import JointPath, read_trajectory
from ddlqg_ros.runtime.trajectories.tolerances import Tolerances, default_limits

TRAJECTORY_NOTICE = "trajectory"
_FEEDBACK_PERIOD = 0.05
# A final velocity above this is not zero, as in joint_trajectory_controller.
_AT_REST = float(np.finfo(np.float32).eps)
# A stamp that is this many seconds ahead, a day, is on another clock than the node's.
_FOREIGN_STAMP = 86_400.0


@dataclass
class _Run:
    id: bytes
    joints: Joints
    tolerances: Tolerances
    following: Following
    remark: str
    ticks: int = 0


class Follower:
    """Checks each goal, has it followed, and judges how that goes.

    A refused goal changes nothing. It is reported, as one that was slowed down or given up is,
    until the next goal is taken.

    Args:
        supervisor: Moves the robot.
        reply: Gets each goal's feedback, and its one result.
        warn: Gets each report.
    """

    def __init__(
        self,
        supervisor: Supervisor,
        reply: Callable[[Feedback | Result], None],
        warn: Callable[[str], None],
    ) -> None:
        default_limits(supervisor.config)  # A config with the wrong count fails at the start.
        self._supervisor, self._reply, self._warn = supervisor, reply, warn
        self._dt = supervisor.loop.dt
        self._feedback_ticks = max(round(_FEEDBACK_PERIOD / self._dt), 1)
        self._time = 0.0
        self._run: _Run | None = None

    @property
    def goal_id(self) -> bytes:
        """That of the running goal. Empty if there is none, or it came on the topic."""
        return self._run.id if self._run else b""

    def take(self, goal: Goal) -> None:
        """Follow a goal from the next tick, in place of the running one, or refuse it."""
        try:
            run = self._begin(goal)
        except DdlqgError as error:
            code = error.code if isinstance(error, TrajectoryError) else Code.INVALID_GOAL
            text = f"A trajectory was refused. {error}"
            if isinstance(column := error.data.get("column"), int):
                output = self._supervisor.config.outputs[self._supervisor.joints[column]]
                text = text.replace(f"its column {column}", output)
            self._report(text)
            if goal.id:
                self._reply(Result(goal.id, code, text))
            return
        self.abandon("A new trajectory replaced it.")
        self._run = run
        self._report(run.remark)

    def cancel(self, goal_id: bytes) -> None:
        """Bring the robot to rest and hold it there, if this goal is the one that runs."""
        if self._run and self._run.id == goal_id:
            if not self._run.following.interrupted:
                self._supervisor.halt()
            self._end(Code.SUCCESSFUL, "It was cancelled.", is_cancelled=True)

    def abandon(self, reason: str) -> None:
        """Abort the running goal, because something else now decides where the robot goes."""
        self._end(Code.INVALID_GOAL, reason)

    def check(self) -> None:
        """Abort a goal that a stop or a setpoint has ended. This needs no tick."""
        if self._run and self._run.following.interrupted:
            self.abandon(self._run.following.interrupted)

    def finish_tick(self, time: float) -> None:
        """Judge the tick that has just run, at this ROS time."""
        self._time = time
        self.check()
        run = self._run
        if run is None:
            return
        following, tolerances = run.following, run.tolerances
        output = self._supervisor.loop.reading.output
        tolerances.update(run.joints.error(following.desired[0], output))
        if run.id and run.ticks % self._feedback_ticks == 0:
            desired = run.joints.to_joints(following.desired).tolist()
            errors = tolerances.errors.tolist()
            self._reply(
                Feedback(run.id, time, following.elapsed, run.joints.names, desired, errors)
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

    def _begin(self, goal: Goal) -> _Run:
        if goal.is_multi_dof:
            raise TrajectoryError("It has a multi_dof_trajectory.", "Send single joints only.")
        supervisor = self._supervisor
        path = read_trajectory(goal.trajectory)
        joints = Joints(supervisor.config, supervisor.joints, path.names)
        _require_rest(path)
        tolerances = Tolerances(supervisor.config, goal, joints, self._dt)
        times = self._times(path)
        positions, *rates = joints.to_columns(path.motion)
        speeds, accelerations, *_ = *rates, None, None
        following = supervisor.follow(
            Waypoints(times, positions, speeds, accelerations, is_smooth=False)
        )
        remark, duration = "", following.trajectory.duration
        if following.trajectory.delay > self._dt:
            remark = (
                f"The trajectory was slowed from {times[-1]:.3g} s to {duration:.3g} s, "
                "to keep within max_speed and max_acceleration."
            )
        return _Run(goal.id, joints, tolerances, following, remark)

    def _times(self, path: JointPath) -> Array:
        """Return the points' times from the next tick. The last one is a tick later, at least."""
        ahead = path.stamp - self._time if path.stamp else self._dt
        if ahead + path.times[-1] < 0:
            raise TrajectoryError(
                f"It ended {-ahead - path.times[-1]:.3g} s ago.",
                "Leave header.stamp zero to start at once, or check the clocks and use_sim_time.",
                Code.OLD_HEADER_TIMESTAMP,
            )
        if ahead > _FOREIGN_STAMP:
            raise TrajectoryError(
                f"Its stamp is {ahead:.3g} s ahead of the controller's clock.",
                "Leave header.stamp zero to start at once, or check use_sim_time.",
            )
        times = path.times + (ahead - self._dt)
        times[-1] = max(times[-1], self._dt)
        return times

    def _give_up(self, code: Code, cause: str) -> None:
        self._supervisor.halt(at_measurement=True)
        self._report(f"A trajectory was given up. {cause}")
        self._end(code, cause)

    def _end(self, code: Code, message: str, is_cancelled: bool = False) -> None:
        if self.goal_id:
            self._reply(Result(self.goal_id, code, message, is_cancelled))
        self._run = None

    def _report(self, text: str) -> None:
        self._supervisor.notices[TRAJECTORY_NOTICE] = text
        if text:
            self._warn(text)


def _require_rest(path: JointPath) -> None:
    for name, velocity in zip(path.names, path.motion[1:2, -1].ravel(), strict=False):
        if abs(velocity) > _AT_REST:
            raise TrajectoryError(
                f"{name} ends with a velocity of {velocity:.3g}.", "End the trajectory at rest."
            )
