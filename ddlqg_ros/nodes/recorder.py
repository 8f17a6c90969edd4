"""Live topics into a bag, as they are on the wire."""

import time
from pathlib import Path
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from ddlqg_ros.logs.bag_writer import FLUSH_PERIOD, BagWriter
from ddlqg_ros.nodes.inbox import Inbox
from ddlqg_ros.nodes.plumbing import message_class

# Enough that a slow disk, or a simulation that runs far ahead of real time, loses nothing.
_QUEUE = 20_000


class Recorder:
    """Subscriptions that write into one new bag.

    Messages carry the middleware's time of arrival, so waiting for the disk does not smear it.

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
        self._inboxes: dict[str, Inbox] = {}
        self._flushed_at = time.monotonic()

    def add(self, name: str, publishers: list[Any]) -> None:
        """Record a topic, by its full name, with the best QoS that all its publishers offer."""
        profiles = [publisher.qos_profile for publisher in publishers]
        qos = QoSProfile(depth=_QUEUE)
        if any(profile.reliability != ReliabilityPolicy.RELIABLE for profile in profiles):
            qos.reliability = ReliabilityPolicy.BEST_EFFORT
        if all(profile.durability == DurabilityPolicy.TRANSIENT_LOCAL for profile in profiles):
            qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
        kind = publishers[0].topic_type
        self._inboxes[name] = Inbox(self._node, message_class(kind), name, qos, raw=True)
        self._writer.add_topic(name, kind, profiles)
        self.counts[name] = 0

    def poll(self) -> None:
        """Write what has come. Call it several times a second.

        Raises:
            FileError: The disk refused. The bag holds what came before.
        """
        for name, inbox in self._inboxes.items():
            for data, stamp in inbox.take_stamped():
                self._writer.write(name, stamp, data)
                self.counts[name] += 1
                self.latest[name] = data
        if time.monotonic() - self._flushed_at > 2 * FLUSH_PERIOD:  # In case the topics are silent.
            self._writer.flush()
            self._flushed_at = time.monotonic()

    def close(self) -> None:
        """Stop listening, and finish the bag."""
        for inbox in self._inboxes.values():
            inbox.close()
        self._writer.close()
