"""Taking messages past the executor, which spends most of a millisecond on each one."""

import time
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile


class _Unscheduled(ReentrantCallbackGroup):
    def can_execute(self, _: Any) -> bool:
        return False


class Inbox:
    """A subscription whose messages wait in the middleware until they are asked for."""

    def __init__(
        self, node: Node, kind: Any, topic: str, qos: QoSProfile | int, raw: bool = False
    ) -> None:
        self._node = node
        self._subscription = node.create_subscription(
            kind, topic, lambda _: None, qos, callback_group=_Unscheduled(), raw=raw
        )

    def take(self) -> list[Any]:
        """Return the messages that have come since the last call."""
        return [message for message, _ in self.take_stamped()]

    def take_stamped(self) -> list[tuple[Any, int]]:
        """Return them, each with the nanosecond of its arrival on the wall clock."""
        subscription, found = self._subscription, []
        with subscription.handle:
            for _ in range(subscription.qos_profile.depth):
                taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
                if taken is None:
                    break
                message, info = taken
                # Not every middleware notes the arrival.
                stamp = info["received_timestamp"] or info["source_timestamp"] or time.time_ns()
                found.append((message, stamp))
        return found

    def close(self) -> None:
        """Unsubscribe."""
        self._node.destroy_subscription(self._subscription)
