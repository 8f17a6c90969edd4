"""The topic ``joint_trajectory``, and the controller's side of ``follow_joint_trajectory``."""

import importlib.util
import re
import socket
import subprocess
import sys
import time

from rclpy.node import Node
from trajectory_msgs.msg import JointTrajectory

from ddlqg_ros.nodes.controller.listener import Listener
from ddlqg_ros.runtime.supervisor import Supervisor
from ddlqg_ros.runtime.trajectories.channel import Channel
from ddlqg_ros.runtime.trajectories.follower import Follower
from ddlqg_ros.runtime.trajectories.goal import Cancel, Feedback, Goal, Result

# The seconds that the server gets to deliver a last result, and to leave.
_EXIT_PATIENCE = 3.0
# The seconds after which a report is logged again.
_REPEAT_AFTER = 5.0


class Trajectories:
    """Connects a :class:`Follower` to the topic and, where ``control_msgs`` is, to the action.

    The action's server is a child process. rclpy holds the interpreter's lock while it unpacks a
    goal, and while Fast DDS waits to send a reply, so a thread would delay the ticks.

    Attributes:
        follower: Tell it of every tick.
        listener: The topic's.
    """

    def __init__(self, node: Node, supervisor: Supervisor) -> None:
        self._node, self._supervisor = node, supervisor
        self.follower = Follower(supervisor, self._reply, self._warn)
        self.listener = Listener(
            node,
            JointTrajectory,
            "joint_trajectory",
            lambda data: self.follower.take(Goal(data)),
            raw=True,
        )
        self._is_server_due = importlib.util.find_spec("control_msgs") is not None
        if not self._is_server_due:
            node.get_logger().info("There is no follow_joint_trajectory without control_msgs.")
        self._server: subprocess.Popen[bytes] | None = None
        self._channel: Channel | None = None
        self._warned = "", 0.0

    def offer_action(self) -> None:
        """Start the server, once it is known that no other controller drives and offers it."""
        arbiter, node = self._supervisor.arbiter, self._node
        if not self._is_server_due or arbiter.is_listening or arbiter.is_standing_by:
            return
        self._is_server_due = False
        ours, theirs = socket.socketpair()
        self._channel = Channel(ours.detach())
        command = [sys.executable, "-m", "ddlqg_ros.nodes.action_server", str(theirs.fileno())]
        command += [node.get_fully_qualified_name()]
        command += [node.resolve_topic_name("follow_joint_trajectory"), *sys.argv[1:]]
        with theirs:
            # In a session of its own, Ctrl-C cannot end it before the last result is out.
            self._server = subprocess.Popen(
                command, pass_fds=[theirs.fileno()], start_new_session=True
            )

    def serve(self) -> None:
        """Act on what the server has passed on. Cheap if there is nothing."""
        follower, channel = self.follower, self._channel
        follower.check()
        if channel is None:
            return
        for request in channel.take():
            if isinstance(request, Goal):
                follower.take(request)
            elif isinstance(request, Cancel):
                follower.cancel(request.id)
        if not channel.is_open:
            self._channel = None
            self._supervisor.notices["action"] = (
                "The server of follow_joint_trajectory has ended. Restart the controller."
            )
            for goal_id in follower.goal_ids:  # Nobody could cancel them any more.
                follower.cancel(goal_id)

    def close(self) -> None:
        """Let the server abort its goals, and end."""
        if self._channel:
            self._channel.close()
        if self._server:
            try:
                self._server.wait(_EXIT_PATIENCE)
            except subprocess.TimeoutExpired:
                self._server.kill()
                self._server.wait()

    def _reply(self, reply: Feedback | Result) -> None:
        if self._channel:
            self._channel.send(reply)

    def _warn(self, text: str) -> None:
        """Log a report, but not each of a stream that differs only in its numbers."""
        wording, now = re.sub(r"[-+.\de]", "", text), time.monotonic()
        last, since = self._warned
        if wording != last or now - since > _REPEAT_AFTER:
            self._node.get_logger().warning(text)
            self._warned = wording, now
