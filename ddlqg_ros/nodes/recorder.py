"""Live topics into a bag, as they are on the wire."""

from pathlib import Path
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription

from ddlqg_ros.errors import FileError
from ddlqg_ros.logs.bag_writer import BagWriter
from ddlqg_ros.nodes.preflight import message_class

# Enough that a slow disk, or a simulation that runs far ahead of real time, loses nothing.
_QUEUE = 20_000


class Recorder:
    """Subscriptions that write into one new bag.

    Attributes:
        path: The bag's folder.
        counts: How many messages each topic has given.
        latest: Each topic's last message, serialized.
    """

    def __init__(self, node: Node, path: Path) -> None:
        self.path = path
        self.counts: dict[str, int] = {}
        self.latest: dict[str, bytes] = {}
        self._node = node
        self._writer = BagWriter(path)
        self._subscriptions: list[Any] = []
        self._error: FileError | None = None

    def add(self, name: str, publishers: list[Any]) -> None:
        """Record a topic, by its full name, with the best QoS that all its publishers offer."""
        profiles = [publisher.qos_profile for publisher in publishers]
        qos = QoSProfile(depth=_QUEUE)
        if any(profile.reliability != ReliabilityPolicy.RELIABLE for profile in profiles):
            qos.reliability = ReliabilityPolicy.BEST_EFFORT
        if all(profile.durability == DurabilityPolicy.TRANSIENT_LOCAL for profile in profiles):
            qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
        kind = publishers[0].topic_type
        self._writer.add_topic(name, kind, profiles)
        self.counts[name] = 0

        def take(data: bytes) -> None:
            self._write(name, self._node.get_clock().now().nanoseconds, data)

        def take_with_info(data: bytes, info: dict[str, int]) -> None:
            stamp = info.get("received_timestamp") or self._node.get_clock().now().nanoseconds
            self._write(name, stamp, data)

        # The middleware's time of arrival is not smeared by waits for the disk. Humble has none.
        has_info = hasattr(Subscription, "CallbackType")
        is_exact = has_info and not self._node.get_parameter("use_sim_time").value
        callback = take_with_info if is_exact else take
        self._subscriptions.append(
            self._node.create_subscription(message_class(kind), name, callback, qos, raw=True)
        )

    def flush(self) -> None:
        """Put everything on disk, or raise why the disk refused."""
        if self._error is not None:
            raise self._error
        self._writer.flush()

    def close(self) -> None:
        """Stop listening, and finish the bag."""
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)
        self._subscriptions = []
        self._writer.close()

    def _write(self, name: str, stamp: int, data: bytes) -> None:
        if self._subscriptions and self._error is None:
            self.counts[name] += 1
            self.latest[name] = data
            try:
                self._writer.write(name, stamp, data)
            except FileError as error:
                self._error = error
