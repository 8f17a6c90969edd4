"""Taking messages past the executor, which spends most of a millisecond on each one."""

import time
from collections.abc import Iterator
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.qos import QoSProfile

# How long one subscription may keep the executor from the node's timers and services.
_BURST_SECONDS = 0.02


class _Unscheduled(ReentrantCallbackGroup):
    def can_execute(self, _: Any) -> bool:
        return False


class Inbox:
    """A subscription whose messages wait in the middleware until they are asked for."""

    def __init__(
        self, node: Node, kind: Any, topic: str, qos: QoSProfile | int, raw: bool = False
    ) -> None:
        self._node = node
        self.subscription = node.create_subscription(
            kind, topic, lambda _: None, qos, callback_group=_Unscheduled(), raw=raw
        )

    def take(self) -> list[Any]:
        """Return the messages that have come since the last call."""
        return [message for message, _ in self.take_stamped()]

    def take_stamped(self) -> list[tuple[Any, int]]:
        """Return them, each with the nanosecond of its arrival on the wall clock."""
        subscription, found = self.subscription, []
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
        self._node.destroy_subscription(self.subscription)


def burst(node: Node, subscription: Any) -> Iterator[Any]:
    """Wait for a subscription's messages for a moment. Two nodes in lock-step take turns so."""
    end = time.monotonic() + _BURST_SECONDS
    with node.context.handle, subscription.handle:
        waiter = rclpy_implementation.WaitSet(1, 0, 0, 0, 0, 0, node.context.handle)
        while (left := end - time.monotonic()) > 0:
            waiter.clear_entities()
            waiter.add_subscription(subscription.handle)
            waiter.wait(round(left * 1e9))
            taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
            if taken is not None:
                yield taken[0]
