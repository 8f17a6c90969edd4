"""The watchdog node: it stops the robot if the controller dies without doing so."""

import sys
import time
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import Float64MultiArray

from ddlqg_ros.nodes.actuators import Actuators
from ddlqg_ros.nodes.plumbing import ConfiguredNode, run_node
from ddlqg_ros.nodes.spinner import waiting_messages
from ddlqg_ros.runtime import samples
from ddlqg_ros.runtime.watchdog import Watchdog

_LATEST_ONLY = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


class WatchdogNode(ConfiguredNode):
    """Connects a :class:`Watchdog` to the controller's samples and the robot's commands."""

    lean = True

    def __init__(self, **options: Any) -> None:
        super().__init__("watchdog", **options)
        self._watchdog = Watchdog(self.config, bool(self.get_parameter("use_sim_time").value))
        self._actuators = Actuators(self, self.config)
        self._samples = self.create_subscription(
            Float64MultiArray, samples.TOPIC, self._hear, _LATEST_ONLY
        )
        self.create_timer(
            self._watchdog.dt, self._check, clock=Clock(clock_type=ClockType.STEADY_TIME)
        )

    def close(self) -> None:
        """Stay until the controller has proved to be alive, or the robot has been stopped.

        A launch file may end the watchdog in the very moment that the controller dies.
        """
        closing_at = time.monotonic()
        while not self._watchdog.may_leave(closing_at):
            time.sleep(self._watchdog.dt)
            self._check()
        self._actuators.flush()

    def _hear(self, message: Any) -> None:
        was_armed = self._watchdog.is_armed
        self._watchdog.hear(message.data, time.monotonic())
        if self._watchdog.is_armed and not was_armed:
            self.get_logger().info("Guarding the controller.")

    def _check(self) -> None:
        for message in waiting_messages(self._samples):
            self._hear(message)
        had_acted = self._watchdog.is_acting
        command = self._watchdog.command(time.monotonic())
        if command is not None:
            self._actuators.send(command)
            if not had_acted:
                self.get_logger().error("The controller is silent. Sending the safe command.")


def main() -> int:
    """Run the watchdog."""
    return run_node(WatchdogNode)


if __name__ == "__main__":
    sys.exit(main())
