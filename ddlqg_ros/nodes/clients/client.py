"""Drives the running nodes through their services, as ``ros2 service call`` would."""

import contextlib
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import rclpy
from rcl_interfaces.srv import GetParameters, ListParameters, SetParametersAtomically
from rclpy.exceptions import InvalidNamespaceException
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import NodeNameNonExistentError
from rclpy.parameter import Parameter, parameter_value_to_python
from rclpy.qos import QoSProfile
from rclpy.signals import SignalHandlerOptions
from rclpy.validate_namespace import validate_namespace
from std_srvs.srv import SetBool, Trigger

from ddlqg_ros.errors import RobotError, SettingError


@dataclass(frozen=True)
class Answer:
    """What a service said."""

    success: bool
    message: str


class Client:
    """A node that waits for what it asks. Its callbacks run only while it waits.

    Args:
        namespace: The robot's namespace.
        domain: The DDS domain; ``ROS_DOMAIN_ID`` if left out.
        patience: How long, in seconds, a node may take to appear or to give a quick answer.
        watch: Called throughout each wait. It ends the wait by raising.
    """

    def __init__(
        self,
        namespace: str = "",
        domain: int | None = None,
        patience: float = 60.0,
        watch: Callable[[], None] = lambda: None,
    ) -> None:
        namespace = f"/{namespace.strip('/')}"
        try:
            validate_namespace(namespace)
        except InvalidNamespaceException:
            raise SettingError(
                f"{namespace!r} is not a ROS namespace.", "Use letters, digits, '_' and '/'."
            ) from None
        self.patience, self._watch = patience, watch
        self._context = rclpy.Context()
        rclpy.init(
            args=["--ros-args", "--disable-external-lib-logs"],
            context=self._context,
            domain_id=domain,
            signal_handler_options=SignalHandlerOptions.NO,
        )
        self.node = rclpy.create_node(
            f"ddlqg_client_{os.getpid()}",
            namespace=namespace,
            context=self._context,
            start_parameter_services=False,
            enable_rosout=False,
        )
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._services: dict[str, Any] = {}
        self._is_interrupted = False

    def close(self) -> None:
        """Leave the ROS graph."""
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.try_shutdown()

    def wait_until(
        self, condition: Callable[[], object], what: str, timeout: float | None = None
    ) -> None:
        """Run callbacks until a condition holds. ``what`` names it if it never does."""
        timeout = self.patience if timeout is None else timeout
        deadline = time.monotonic() + timeout
        with self._interrupts_held():
            while not (self._is_interrupted or condition()):
                self._watch()
                if time.monotonic() > deadline:
                    raise RobotError(
                        f"Waited {timeout:g} s in vain for {what}.",
                        "Check that the nodes run, with this ROS_DOMAIN_ID and namespace, "
                        "and that their network was up before they started.",
                    )
                self._executor.spin_once(timeout_sec=0.05)

    def connect(self, service: str, kind: Any = Trigger) -> Any:
        """Wait until a service is offered, and return its client."""
        if service not in self._services:
            self._services[service] = client = self.node.create_client(kind, service)
            self._introduce(service, client)
        self.wait_until(self._services[service].service_is_ready, f"the service {service!r}")
        return self._services[service]

    def begin(self, service: str, value: bool | None = None) -> Any:
        """Call a ``Trigger``, or a ``SetBool`` if there is a value. Returns the call's future."""
        if value is None:
            return self.connect(service).call_async(Trigger.Request())
        return self.connect(service, SetBool).call_async(SetBool.Request(data=value))

    def finish(self, service: str, future: Any, timeout: float | None = None) -> Answer:
        """Wait for the answer to a call that :meth:`begin` made."""
        response = self._response(service, future, timeout)
        return Answer(response.success, response.message)

    def call(self, service: str, value: bool | None = None, timeout: float | None = None) -> Answer:
        """Call a service and return its answer."""
        return self.finish(service, self.begin(service, value), timeout)

    def require(self, service: str, value: bool | None = None, timeout: float | None = None) -> str:
        """Call a service and return its message, or raise that message if it refuses."""
        answer = self.call(service, value, timeout)
        if not answer.success:
            raise RobotError(f"{service!r} failed:", answer.message, service=service)
        return answer.message

    def list_parameters(self, node: str) -> list[str]:
        """Return the names of a node's parameters."""
        service = f"{node}/list_parameters"
        future = self.connect(service, ListParameters).call_async(ListParameters.Request())
        return list(self._response(service, future).result.names)

    def get_parameters(self, node: str, names: Sequence[str]) -> dict[str, Any]:
        """Return a node's parameters. One that is not set is None."""
        service = f"{node}/get_parameters"
        request = GetParameters.Request(names=list(names))
        response = self._response(service, self.connect(service, GetParameters).call_async(request))
        values = [parameter_value_to_python(value) for value in response.values]
        return dict(zip(names, values or [None] * len(names), strict=True))

    def set_parameters(self, node: str, values: Mapping[str, Any]) -> Answer:
        """Set a node's parameters, all or none."""
        service = f"{node}/set_parameters_atomically"
        future = self.connect(service, SetParametersAtomically).call_async(atomic_request(values))
        result = self._response(service, future).result
        return Answer(result.successful, result.reason)

    def listen(self, topic: str, kind: Any, qos: QoSProfile | int = 10_000) -> list[Any]:
        """Return a list that gathers a topic's messages from now on."""
        messages: list[Any] = []
        self.node.create_subscription(kind, topic, lambda message: messages.append(message), qos)
        return messages

    def publisher(self, topic: str, kind: Any, qos: QoSProfile | int = 10) -> Any:
        """Return a publisher, once something listens to it."""
        publisher = self.node.create_publisher(kind, topic, qos)
        self.wait_until(publisher.get_subscription_count, f"a subscriber of {topic!r}")
        return publisher

    @contextlib.contextmanager
    def _interrupts_held(self) -> Iterator[None]:
        """Raise Ctrl-C after the block. Inside rclpy it can be lost, or leave the executor deaf."""
        is_ours = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if is_ours:
            signal.signal(signal.SIGINT, lambda *_: setattr(self, "_is_interrupted", True))
        try:
            yield
        finally:
            if is_ours:
                signal.signal(signal.SIGINT, signal.default_int_handler)
            if self._is_interrupted:
                self._is_interrupted = False
                raise KeyboardInterrupt

    def _introduce(self, service: str, client: Any) -> None:
        """Wait until the server knows of a new client: DDS drops an answer that is sent sooner.

        A node learns of our clients in the order that they were made. So it knows of this one once
        it answers a later one, which asks a harmless question as often as it takes.
        """
        self.wait_until(client.service_is_ready, f"the service {service!r}")
        name = self.node.resolve_service_name(service)
        self.wait_until(lambda: self._owner(name), f"the node behind {service!r}")
        probe = self.node.create_client(GetParameters, f"{self._owner(name)}/get_parameters")
        questions: list[Any] = []
        next_question = 0.0

        def answered() -> bool:
            nonlocal next_question
            if probe.service_is_ready() and time.monotonic() > next_question:
                questions.append(probe.call_async(GetParameters.Request()))
                next_question = time.monotonic() + 0.5
            return any(question.done() for question in questions)

        self.wait_until(answered, f"the node behind {service!r}")
        self.node.destroy_client(probe)

    def _owner(self, service: str) -> str | None:
        """Return the full name of the node that offers a service."""
        for name, namespace in self.node.get_node_names_and_namespaces():
            with contextlib.suppress(NodeNameNonExistentError):
                if service in dict(self.node.get_service_names_and_types_by_node(name, namespace)):
                    return f"{namespace.rstrip('/')}/{name}"
        return None

    def _response(self, service: str, future: Any, timeout: float | None = None) -> Any:
        """Wait for a response, but not for one from a node that has gone."""
        last_seen = time.monotonic()

        def answered() -> bool:
            nonlocal last_seen
            if self._services[service].service_is_ready():
                last_seen = time.monotonic()
            elif not future.done() and time.monotonic() - last_seen > 2.0:
                raise RobotError(
                    f"The node behind {service!r} went away before it answered.",
                    "Read its log, and start it again.",
                )
            return bool(future.done())

        self.wait_until(answered, f"an answer from {service!r}", timeout)
        return future.result()


def atomic_request(values: Mapping[str, Any]) -> Any:
    """Return the request that sets these parameters all at once."""
    parameters = [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]
    return SetParametersAtomically.Request(parameters=parameters)
