"""Plans a long trajectory beside the ticks, which cannot wait for that."""

import math
from collections.abc import Callable
from concurrent.futures import Future

import numpy as np

from ddlqg_ros.law.reference.trajectory import Trajectory
from ddlqg_ros.runtime.supervisor import Supervisor
from ddlqg_ros.runtime.trajectories.request import Request

Submit = Callable[..., Future[Trajectory]]

# The seconds that a first attempt is given.
_FIRST_LEAD = 0.2


class Planning:
    """Plans from the motion that the reference will have on a later tick, and waits for that tick.

    Meanwhile the running trajectory goes on. A plan that comes too late, or finds another motion,
    is made again for a later tick. One without a stamp may leave early, from a reference at rest.

    Args:
        request: What to plan.
        supervisor: Moves the robot.
        submit: Runs a call on another thread.
        now: The last tick's ROS time.
    """

    def __init__(
        self, request: Request, supervisor: Supervisor, submit: Submit, now: float
    ) -> None:
        self.request, self._supervisor, self._submit = request, supervisor, submit
        self._lead = math.ceil(_FIRST_LEAD / supervisor.loop.dt) + 1
        self._attempt(now)
        self.excuse()

    @property
    def is_overtaken(self) -> bool:
        """Whether something that ends a trajectory has come since this one did."""
        return self._interruptions != self._supervisor.switcher.course.interruptions

    def excuse(self) -> None:
        """Let it go on, in spite of what has come so far."""
        self._interruptions = self._supervisor.switcher.course.interruptions

    def finish_tick(self, now: float) -> Trajectory | None:
        """Return the trajectory, if it is to leave on the next tick, or raise why it cannot."""
        self._waited += 1
        left, is_stamped = self._lead - self._waited, bool(self.request.path.stamp)
        if not self._plan.done():
            return None
        trajectory = self._plan.result()
        if left == 1 or not is_stamped:
            origin = self._supervisor.origin()
            if np.allclose(origin.at(origin.dt), self._start, rtol=0, atol=1e-9):
                return trajectory
        if left <= 1:
            self._lead = max(self._lead, 2 * self._waited)
            self._attempt(now)
        return None

    def drop(self) -> None:
        """Spare the thread a plan that it has not begun."""
        self._plan.cancel()

    def _attempt(self, now: float) -> None:
        origin, waypoints = self._supervisor.origin(), self.request.waypoints(now, self._lead)
        self._start, self._waited = origin.at(self._lead * origin.dt).copy(), 0
        self._plan = self._submit(origin.planner.plan, waypoints, self._start)
