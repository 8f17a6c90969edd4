"""The simulator node: a plant behind the topics that a robot would offer.

It publishes ``joint_states``, and ``imu`` and ``robot_description`` if the plant has them.
It obeys ``effort_controller/commands``, or the velocity or position controller's if it has such a
drive, and has that controller's parameters ``joints`` and ``interface_name``.
``simulator/push`` adds a load, and ``simulator/reset`` starts anew.
"""

import math
import sys
import time
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.time import Time
from rosgraph_msgs.msg import Clock as ClockMessage
from sensor_msgs.msg import Imu, JointState
from std_msgs.msg import Float64MultiArray, String
from std_srvs.srv import Trigger

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import RobotError, SettingError
from ddlqg_ros.nodes.common.plumbing import (
    COMMAND_QOS,
    RELIABLE_QOS,
    STATUS_QOS,
    ConfiguredNode,
    answer,
    run_node,
)
from ddlqg_ros.runtime.wire import samples
from ddlqg_ros.simulation.lockstep import Turn
from ddlqg_ros.simulation.rigs import SensorValues, robot_description
from ddlqg_ros.simulation.simulation import Simulation


class SimulatorNode(ConfiguredNode):
    """Runs in real time or, if ``controller.tick`` is ``lockstep``, in turn with the controller."""

    lean = True

    def __init__(self, **options: Any) -> None:
        super().__init__("simulator", **options)
        if self.config.rate is None:
            raise SettingError("The simulator has no rate.", "Set `rate` in the config, in Hz.")
        self._simulation = Simulation(self.config.simulator, self.config.rate)
        self._steps = 0
        self._joints = JointState(name=list(self._simulation.rig.joints))
        self._joint_states = self.create_publisher(JointState, "joint_states", RELIABLE_QOS)
        if self._simulation.read().imu is not None:
            self._imu = self.create_publisher(Imu, "imu", RELIABLE_QOS)
        self._describe()
        self._sim_clock = None
        if self.get_parameter("use_sim_time").value:
            self._sim_clock = self.create_publisher(ClockMessage, "/clock", RELIABLE_QOS)
        topic = f"{self._simulation.rig.interface}_controller/commands"
        self.create_subscription(Float64MultiArray, topic, self._on_command, COMMAND_QOS)
        self.create_subscription(Float64MultiArray, "simulator/push", self._on_push, RELIABLE_QOS)
        self.create_service(Trigger, "simulator/reset", lambda _, out: answer(out, self._reset))
        self._turn: Turn | None = None
        self._layout: samples.SampleLayout | None = None
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        if self.config.controller.tick == "lockstep":
            self._turn = Turn(0.0, time.monotonic())
            self.create_subscription(Float64MultiArray, samples.TOPIC, self._on_sample, 10)
            self.create_timer(1 / self.config.rate, self._on_idle, clock=steady)
        else:
            self.create_timer(self._simulation.rig.plant.dt, self._step, clock=steady)
        self.get_logger().info(
            f"The {self.config.simulator.name} is held at rest until it is commanded on {topic}."
        )

    def survive(self, error: Exception) -> None:
        """Report a malformed command, and go on as a drive would."""
        if not isinstance(error, RobotError):
            raise error
        self.get_logger().warning(str(error), throttle_duration_sec=1.0)

    def _describe(self) -> None:
        """Tell what robot_state_publisher and a forward command controller would."""
        rig = self._simulation.rig
        self.declare("joints", rig.joints[: rig.inputs], "The joints, in the command's order.")
        self.declare("interface_name", rig.interface, "What a command sets.")
        if urdf := robot_description(self.config.simulator):
            self.create_publisher(String, "robot_description", STATUS_QOS).publish(
                String(data=urdf)
            )

    def _reset(self) -> str:
        self._simulation.reset()
        return "The plant is held at rest until it is commanded."

    def _on_push(self, message: Any) -> None:
        self._simulation.push(message.data)

    def _on_command(self, message: Any) -> None:
        self._simulation.command(message.data)
        if self._turn is not None:
            self._turn.has_command = True
            if self._turn.is_urgent:
                self._take_turn()

    def _on_sample(self, message: Any) -> None:
        assert self._turn is not None
        label = message.layout.dim[0].label
        if self._layout is None or self._layout.label != label:
            self._layout = samples.SampleLayout.from_label(label)
        self._turn.note(self._layout.unpack(message.data))
        if self._turn.is_urgent:
            self._take_turn()

    def _on_idle(self) -> None:
        assert self._turn is not None
        if self._turn.is_over(time.monotonic(), self._simulation.held):
            self._take_turn()

    def _take_turn(self) -> None:
        for _ in range(self._simulation.steps_per_period):
            self._step()
        self._turn = Turn(self._steps * self._simulation.rig.plant.dt, time.monotonic())

    def _step(self) -> None:
        """Step the plant, and publish the IMU each time and the joints once a control period."""
        self._simulation.step()
        self._steps += 1
        reading, stamp = self._simulation.read(), self._stamp()
        if self._sim_clock is not None:
            self._sim_clock.publish(ClockMessage(clock=stamp))
        if reading.imu is not None:
            self._imu.publish(_imu_message(reading.imu, stamp))
        if self._steps % self._simulation.steps_per_period == 0:
            self._publish_joints(reading, stamp)

    def _stamp(self) -> Any:
        if self._turn is None and self._sim_clock is None:
            return self.get_clock().now().to_msg()
        return Time(nanoseconds=round(self._steps * self._simulation.rig.plant.dt * 1e9)).to_msg()

    def _publish_joints(self, reading: SensorValues, stamp: Any) -> None:
        self._joints.header.stamp = stamp
        self._joints.position = reading.position.tolist()
        if reading.velocity is not None:
            self._joints.velocity = reading.velocity.tolist()
        if reading.effort is not None:
            self._joints.effort = reading.effort.tolist()
        self._joint_states.publish(self._joints)


def _imu_message(values: Array, stamp: Any) -> Any:
    message = Imu()
    message.header.stamp = stamp
    pitch, message.angular_velocity.y, message.angular_velocity.z = values.tolist()
    message.orientation.w, message.orientation.y = math.cos(pitch / 2), math.sin(pitch / 2)
    message.linear_acceleration_covariance[0] = -1.0
    return message


def main() -> int:
    """Run the node."""
    return run_node(SimulatorNode)


if __name__ == "__main__":
    sys.exit(main())
