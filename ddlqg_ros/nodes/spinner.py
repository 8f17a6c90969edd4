"""A lean executor for one node that must keep a high rate.

For every callback, rclpy's executors build a task and, twice, a wait set over all of the node's
entities. With the controller's services that takes longer than a period at 500 Hz. This keeps one
wait set, and calls the callbacks directly.
"""

import inspect
from collections.abc import Coroutine, Iterator
from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node


def waiting_messages(subscription: Any) -> Iterator[Any]:
    """Take the messages that have arrived but have not yet had their callback."""
    with subscription.handle:
        for _ in range(subscription.qos_profile.depth):
            taken = subscription.handle.take_message(subscription.msg_type, False)
            if taken is None:
                return
            yield taken[0]


class Spinner:
    """Serves a node's subscriptions, then its timers, then its services.

    A service's callback may be a coroutine, which is resumed on every pass. Clients, guard
    conditions and QoS events are not served, and no entity may be destroyed by a callback.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self._entities: tuple[list[Any], ...] = ()
        self._pointers: list[list[tuple[Any, int]]] = []
        self._wait_set: Any = None
        self._unanswered: list[tuple[Any, Any, Coroutine[Any, Any, Any]]] = []

    def spin_once(self, timeout_sec: float) -> None:
        """Wait until something is ready or the time is up, and serve all that is."""
        subscriptions, timers, services = self._wait(timeout_sec)
        ready = self._wait_set.get_ready_entities
        pointers = ready("subscription")
        for subscription in [s for s, pointer in subscriptions if pointer in pointers]:
            for message in waiting_messages(subscription):
                subscription.callback(message)
        for timer, _ in timers:
            if timer.handle.is_timer_ready():
                timer.handle.call_timer()
                timer.callback()
        if pointers := ready("service"):
            for service in [s for s, pointer in services if pointer in pointers]:
                self._serve(service)
        for call in list(self._unanswered):
            self._resume(call)

    def _wait(self, timeout: float) -> list[list[tuple[Any, int]]]:
        node = self._node
        entities = list(node.subscriptions), list(node.timers), list(node.services)
        if entities != self._entities:
            self._entities = entities
            self._pointers = [[(e, e.handle.pointer) for e in kind] for kind in entities]
            subscriptions, timers, services = map(len, entities)
            self._wait_set = rclpy_implementation.WaitSet(
                subscriptions, 0, timers, 0, services, 0, node.context.handle
            )
        wait_set = self._wait_set
        wait_set.clear_entities()
        adders = wait_set.add_subscription, wait_set.add_timer, wait_set.add_service
        for add, kind in zip(adders, entities, strict=True):
            for entity in kind:
                add(entity.handle)
        wait_set.wait(round(timeout * 1e9))
        return self._pointers

    def _serve(self, service: Any) -> None:
        request, header = service.handle.service_take_request(service.srv_type.Request)
        if header is not None:
            response = service.callback(request, service.srv_type.Response())
            if inspect.iscoroutine(response):
                self._unanswered.append((service, header, response))
            else:
                service.send_response(response, header)

    def _resume(self, call: tuple[Any, Any, Coroutine[Any, Any, Any]]) -> None:
        service, header, coroutine = call
        self._unanswered.remove(call)
        try:
            coroutine.send(None)
            self._unanswered.append(call)
        except StopIteration as finished:
            service.send_response(finished.value, header)
