"""A goal that has passed every check but the planner's."""

import numpy as np

from ddlqg_ros.law.reference.waypoints import Waypoints
from ddlqg_ros.runtime.supervisor import Supervisor
from ddlqg_ros.runtime.trajectories.goal import Code, Goal, TrajectoryError
from ddlqg_ros.runtime.trajectories.joints import Joints
from ddlqg_ros.runtime.trajectories.message import read_trajectory
from ddlqg_ros.runtime.trajectories.tolerances import Tolerances

# A final velocity above this is not zero, as in joint_trajectory_controller.
_AT_REST = float(np.finfo(np.float32).eps)
# A stamp that is this many seconds ahead, a day, is on another clock than the node's.
_FOREIGN_STAMP = 86_400.0


class Request:
    """Reads a goal for this robot, or raises a :class:`TrajectoryError`."""

    def __init__(self, goal: Goal, supervisor: Supervisor) -> None:
        if goal.is_multi_dof:
            raise TrajectoryError("It has a multi_dof_trajectory.", "Send single joints only.")
        self.id, self._dt = goal.id, supervisor.loop.dt
        self.path = path = read_trajectory(goal.trajectory)
        self.joints = Joints(supervisor.config, supervisor.joints, path.names)
        for name, velocity in zip(path.names, path.motion[1:2, -1].ravel(), strict=False):
            if abs(velocity) > _AT_REST:
                raise TrajectoryError(
                    f"{name} ends with a velocity of {velocity:.3g}.", "End the trajectory at rest."
                )
        self.tolerances = Tolerances(supervisor.config, goal, self.joints, self._dt)
        self._motion = self.joints.to_columns(path.motion)

    def waypoints(self, now: float, ticks: int = 1) -> Waypoints:
        """Return the points for a start so many ticks after the one at the ROS time ``now``."""
        path, lead = self.path, ticks * self._dt
        ahead = path.stamp - now if path.stamp else lead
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
        times = path.times + (ahead - lead)
        times[-1] = max(times[-1], self._dt)
        positions, speeds, accelerations, *_ = *self._motion, None, None
        assert positions is not None
        return Waypoints(times, positions, speeds, accelerations, is_smooth=False)
