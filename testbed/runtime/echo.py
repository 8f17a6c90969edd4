"""A bare rclpy node that answers each sensor message, and the time that any node takes to."""

import sys
import time

import numpy as np
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

ECHO = """
import rclpy
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
rclpy.init()
node = rclpy.create_node("echo", namespace="echo")
out = node.create_publisher(Float64MultiArray, "commands", 1)
reply = lambda message: out.publish(Float64MultiArray(data=message.position[:2]))
node.create_subscription(JointState, "joint_states", reply, qos_profile_sensor_data)
executor = rclpy.executors.SingleThreadedExecutor()
executor.add_node(node)
executor.spin()
"""
WARM_UP = 200


def round_trips(stand, prefixes, rate, count):
    """Send the same message to each namespace in turn, and return a row of seconds for each.

    The clock stops when DDS delivers the command here, so no executor on this side dilutes it.
    """
    client = stand.client
    stand.processes.start("echo", [sys.executable, "-c", ECHO])
    peers = [
        (
            client.publisher(f"{prefix}joint_states", JointState, 1),
            client.node.create_subscription(Float64MultiArray, f"{prefix}commands", id, 1),
            [],
        )
        for prefix in prefixes
    ]
    stand.pause(1.0)
    stand.publish_sensors(None)
    message = JointState(name=stand.joints, position=[0.01] * len(stand.joints))
    for _ in range(count):
        for publisher, subscription, trips in peers:
            sent = time.time_ns()
            publisher.publish(message)
            time.sleep(1 / rate / len(peers))
            while True:
                taken = subscription.handle.take_message(Float64MultiArray, False)
                if taken and taken[1]["received_timestamp"] > sent:
                    break
                time.sleep(0.0005)
            trips.append(1e-9 * (taken[1]["received_timestamp"] - sent))
    return np.array([trips[WARM_UP:] for *_, trips in peers])
