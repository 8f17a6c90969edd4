"""A subscription for messages that are sent once, by a publisher of any quality of service."""

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy


class Listener:
    """Subscribes reliably, and also in whatever other way a publisher needs.

    A best-effort subscription can lose a new publisher's first message. A reliable one is deaf to
    a best-effort publisher, and misses what a transient-local one sent before the node started.
    The callback gets each message's ``data``, and may get it twice. With ``raw`` it gets the
    serialized message instead, and never one that was sent before it subscribed.
    """

    def __init__(
        self, node: Node, kind: Any, topic: str, callback: Callable[[Any], None], raw: bool = False
    ) -> None:
        self._raw = raw
        self._node, self._kind, self._topic, self._callback = node, kind, topic, callback
        self._served: set[tuple[bool, bool]] = set()
        self._subscribe(is_reliable=True, is_latched=False)

    def discover(self) -> None:
        """Match the publishers that have appeared."""
        node = self._node
        for publisher in node.get_publishers_info_by_topic(node.resolve_topic_name(self._topic)):
            self._subscribe(
                publisher.qos_profile.reliability != ReliabilityPolicy.BEST_EFFORT,
                publisher.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
                and not self._raw,
            )

    def _subscribe(self, is_reliable: bool, is_latched: bool) -> None:
        if (is_reliable, is_latched) in self._served:
            return
        self._served.add((is_reliable, is_latched))
        qos = QoSProfile(depth=10)
        if not is_reliable:
            qos.reliability = ReliabilityPolicy.BEST_EFFORT
        if is_latched:
            qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
        self._node.create_subscription(self._kind, self._topic, self._receive, qos, raw=self._raw)

    def _receive(self, message: Any) -> None:
        self._callback(message if self._raw else message.data)
