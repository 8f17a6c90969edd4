"""The server of ``follow_joint_trajectory``. The controller starts it, and decides everything.

It accepts every goal, because a rejection cannot carry a cause. One that the controller refuses is
aborted at once, with the cause in its result.
"""

import os
import signal
import sys
import time
from typing import Any

import numpy as np
import rclpy
from control_msgs.action import FollowJointTrajectory
from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.duration import Duration
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.serialization import serialize_message
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future
from rclpy.time import Time

from ddlqg_ros.runtime.trajectories.channel import Channel
from ddlqg_ros.runtime.trajectories.goal import Cancel, Code, Feedback, Goal, Result, Tolerance

# The seconds for which the last results can still be fetched, once the controller has gone.
_LINGER = 0.3
# DDS can hang in its teardown while its peers exit too, and nobody may be left to end this.
_TEARDOWN_SECONDS = 2


class ServerNode(Node):
    """Passes goals and cancellations to the controller, and its replies to the clients.

    Args:
        descriptor: Of the socket that leads to the controller.
        controller: That node's full name.
        action: The action's full name.

    Attributes:
        channel: To the controller.
        server: The action's.
    """

    def __init__(self, descriptor: int, controller: str, action: str) -> None:
        namespace, _, name = controller.rpartition("/")
        super().__init__(
            f"{name}_action",
            namespace=namespace,
            use_global_arguments=False,
            start_parameter_services=False,
            parameter_overrides=[Parameter("use_sim_time", value=False)],
        )
        self._goals: dict[bytes, tuple[Any, Future]] = {}
        self.channel = Channel(descriptor, self.create_guard_condition(self._deliver).trigger)
        self.server = ActionServer(
            self,
            FollowJointTrajectory,
            action,
            self._execute,
            cancel_callback=self._cancel,
            callback_group=ReentrantCallbackGroup(),
        )

    async def _execute(self, handle: Any) -> Any:
        goal, outcome = _goal(handle), Future()
        self._goals[goal.id] = handle, outcome
        self.channel.send(goal)
        if handle.is_cancel_requested:
            self._cancel(handle)
        self._deliver()
        result = await outcome
        if result.is_cancelled:
            handle.canceled()
        elif result.code == Code.SUCCESSFUL:
            handle.succeed()
        else:
            handle.abort()
        return FollowJointTrajectory.Result(
            error_code=int(result.code), error_string=result.message
        )

    def _cancel(self, handle: Any) -> Any:
        self.channel.send(Cancel(bytes(handle.goal_id.uuid)))
        return CancelResponse.ACCEPT

    def _deliver(self) -> None:
        is_open = self.channel.is_open
        for reply in self.channel.take():
            if isinstance(reply, Feedback):
                self._goals[reply.id][0].publish_feedback(_feedback(reply))
            elif isinstance(reply, Result):
                self._goals.pop(reply.id)[1].set_result(reply)
        while self._goals and not is_open:
            goal_id, (_, outcome) = self._goals.popitem()
            outcome.set_result(Result(goal_id, Code.INVALID_GOAL, "The controller has ended."))


def _goal(handle: Any) -> Goal:
    request = handle.request
    path, end = (
        tuple(Tolerance(each.name, each.position, each.velocity) for each in stated)
        for stated in (request.path_tolerance, request.goal_tolerance)
    )
    multi_dof = getattr(request, "multi_dof_trajectory", None)
    return Goal(
        serialize_message(request.trajectory),
        bytes(handle.goal_id.uuid),
        path,
        end,
        request.goal_time_tolerance.sec + request.goal_time_tolerance.nanosec / 1e9,
        bool(multi_dof and multi_dof.points),
    )


def _feedback(reply: Feedback) -> Any:
    message = FollowJointTrajectory.Feedback(joint_names=list(reply.names))
    message.header.stamp = Time(nanoseconds=round(reply.time * 1e9)).to_msg()
    actual = np.subtract(reply.desired[:2], reply.error).tolist()
    points = message.desired, message.actual, message.error
    for point, motion in zip(points, (reply.desired, actual, reply.error), strict=True):
        point.positions, point.velocities = motion[:2]
        point.time_from_start = Duration(seconds=reply.elapsed).to_msg()
    message.desired.accelerations = reply.desired[2]
    return message


def main() -> None:
    """Serve until the controller has gone, however it went."""
    if sys.platform == "linux":  # A real-time priority is the controller's alone.
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = ServerNode(int(sys.argv[1]), *sys.argv[2:4])
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    while node.channel.is_open:
        executor.spin_once(timeout_sec=1.0)
    deadline = time.monotonic() + _LINGER
    while time.monotonic() < deadline:
        executor.spin_once(timeout_sec=_LINGER / 10)
    signal.alarm(_TEARDOWN_SECONDS)
    node.server.destroy()
    node.destroy_node()
    rclpy.shutdown()


if __name__ == "__main__":
    main()
