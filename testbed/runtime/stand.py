"""A test stand for the controller node: real topics, with sensors that say what they are told."""

import os
import time
from contextlib import ExitStack

import rclpy
import yaml
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from ddlqg_ros.nodes.clients.client import Client
from ddlqg_ros.nodes.common.plumbing import STATUS_QOS
from ddlqg_ros.nodes.common.processes import PrivateDomain, Processes, node_command
from ddlqg_ros.runtime.wire.status import STATUS_TOPIC, Status


class Stand:
    """Node processes in a domain of their own, and a client that plays the robot.

    Attributes:
        position: What ``joint_states`` says.
        ending: The process that was last sent a signal.
    """

    def __init__(self, folder, values, joints):
        self.folder, self.joints, self.position = folder, joints, [0.0] * len(joints)
        self.config_path = folder / "config.yaml"
        self.config_path.write_text(yaml.safe_dump({"/**": {"ros__parameters": values}}))
        self._stack = ExitStack()
        domain = PrivateDomain()
        self._stack.callback(domain.close)
        os.environ.update({k: v for k, v in domain.environment.items() if "DOMAIN" not in k})
        self.processes = Processes(folder, domain.environment)
        self._stack.callback(self.processes.close)
        self.client = Client("", domain.id, watch=self.processes.check)
        self._stack.callback(self.client.close)
        self._unspun = rclpy.create_node("stand", context=self.client.node.context)
        self._stack.callback(self._unspun.destroy_node)
        self._sensors = self.client.node.create_publisher(JointState, "joint_states", 10)
        self._timer = self.ending = None
        self._statuses = self.client.listen(STATUS_TOPIC, String, STATUS_QOS)

    def __enter__(self):
        return self

    def __exit__(self, kind, *_):
        for name in self.processes.running if kind else ():
            print(f"--- {name}\n{self.processes.output(name)}")
        self._stack.close()

    def start(self, *nodes):
        """Start nodes of the package."""
        for node in nodes:
            self.processes.start(node, node_command(node, self.config_path))

    def signal(self, node, number):
        """Send a node a signal that ends it, and return the time at which it went."""
        self.ending = self.processes.running.pop(node)
        self._stack.callback(self.ending.wait)
        self._stack.callback(self.ending.kill)
        self.ending.send_signal(number)
        return time.time()

    def record(self, topic, kind):
        """Return a function that lists the time of sending and the message, for all so far."""
        subscription, found = self._unspun.create_subscription(kind, topic, id, 100_000), []

        def messages():
            while taken := subscription.handle.take_message(kind, False):
                found.append((1e-9 * taken[1]["source_timestamp"], taken[0]))
            return found

        return messages

    def record_long(self, topic, kind):
        """Record, and keep emptying the reader, which under Fast DDS holds 5,000 at the most."""
        messages = self.record(topic, kind)
        self.client.node.create_timer(0.02, messages)
        return messages

    def publish_sensors(self, rate):
        """Publish ``joint_states`` at a rate whenever the client waits; or, for None, stop."""
        if self._timer:
            self.client.node.destroy_timer(self._timer)
        self._timer = rate and self.client.node.create_timer(1 / rate, self.send_sensors)

    def send_sensors(self):
        """Publish ``joint_states`` once."""
        self._sensors.publish(JointState(name=self.joints, position=self.position))

    def status(self):
        """Return the controller's latest status."""
        self.client.wait_until(lambda: self._statuses, "the controller's status")
        return Status.from_json(self._statuses[-1].data)

    def pause(self, seconds):
        """Play the robot for a while."""
        end = time.monotonic() + seconds
        self.client.wait_until(lambda: time.monotonic() > end, "the pause", seconds + 60)
