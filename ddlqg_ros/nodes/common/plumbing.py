"""What every node shares: its config, its qualities of service, and how it starts and ends."""

import gc
import signal
import sys
from collections.abc import Callable
from importlib import import_module
from types import FrameType
from typing import Any

import rclpy
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from ddlqg_ros.errors import DdlqgError, RobotError, SignalError
from ddlqg_ros.nodes.common.internals import Spinner
from ddlqg_ros.settings.config import (
    Config,
    config_keys,
    parse_config,
    read_parameters,
    without_defaults,
)

# Best effort matches any publisher. The depth serves joints that are spread over several messages.
SENSOR_QOS = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
COMMAND_QOS = QoSProfile(depth=1, reliability=ReliabilityPolicy.RELIABLE)
RELIABLE_QOS = QoSProfile(depth=10, reliability=ReliabilityPolicy.RELIABLE)
SAMPLES_QOS = QoSProfile(depth=2000, reliability=ReliabilityPolicy.RELIABLE)
STATUS_QOS = QoSProfile(
    depth=1, reliability=ReliabilityPolicy.RELIABLE, durability=DurabilityPolicy.TRANSIENT_LOCAL
)
_TEARDOWN_SECONDS = 15


class ConfiguredNode(Node):
    """A node whose parameters are the config.

    ROS's own parser refuses lists such as ``[1, 0.5]``. The parameter ``config`` may therefore
    name the file, which is then read as ``ddlqg --config`` reads it; other parameters override it.

    Args:
        name: The node's name.
        writable: Tells which keys may be set while the node runs. The others are read-only.
        options: For :class:`rclpy.node.Node`, such as ``namespace`` or ``parameter_overrides``.

    Attributes:
        lean: Whether :func:`run_node` serves it with a :class:`Spinner`, within that one's limits.
    """

    lean = False

    def __init__(
        self, name: str, writable: Callable[[str], bool] = lambda _: False, **options: Any
    ) -> None:
        super().__init__(name, automatically_declare_parameters_from_overrides=True, **options)
        given = {key: value.value for key, value in self.get_parameters_by_prefix("").items()}
        given.pop("start_type_description_service", None)  # ROS has declared it for good.
        for key in given:
            self.undeclare_parameter(key)
        path = given.pop("config", "")
        del given["use_sim_time"]
        values = {**(read_parameters(str(path), self.get_namespace()) if path else {}), **given}
        self.config = parse_config(values)
        values.setdefault("design.integral", self.config.design.integral)  # auto may imply it
        self.declare("config", path, "The config file, if it is not given as parameters.")
        self._keys = config_keys(list(dict.fromkeys([*self.config.signals, *self.config.outputs])))
        for key in self._keys:
            value = values.get(key.name)
            value = key.default if value is None else key.convert(value)
            self.declare(key.name, value, key.doc, writable(key.name))
        # Declared again so that the file's value is the default, which an override still beats.
        self.declare_parameter("use_sim_time", values.get("use_sim_time") is True)

    def declare(self, name: str, value: Any, doc: str, writable: bool = False) -> None:
        """Declare a parameter that takes any type, so that an integer serves for a float."""
        descriptor = ParameterDescriptor(
            description=doc, read_only=not writable, dynamic_typing=True
        )
        value = (list(value) or None) if isinstance(value, tuple) else value
        self.declare_parameter(name, value, descriptor, ignore_override=True)

    def config_with(self, changes: dict[str, Any]) -> Config:
        """Validate the config with the present values of its parameters, and then ``changes``."""
        now = {key.name: self.get_parameter_or(key.name).value for key in self._keys}
        return parse_config({**without_defaults(self._keys, now), **changes})

    def has_answers(self) -> bool:
        """Tell a :class:`Spinner` whether a service that waited can now answer."""
        return False

    def close(self) -> None:
        """Do what must be done before the node goes, while it can still publish."""

    def survive(self, error: Exception) -> None:
        """Handle an exception from a callback. Unless this is overridden, it ends the node."""
        raise error


def message_class(name: str) -> Any:
    """Return the class of a type such as ``sensor_msgs/msg/Imu``."""
    package, *_, kind = name.split("/") if "/" in name else (name, "")
    try:
        return getattr(import_module(f"{package}.msg"), kind)
    except (ImportError, AttributeError, ValueError, TypeError):
        raise SignalError(
            f"The message type {name!r} is not installed.",
            "Source the workspace that defines it, and write it as package/msg/Type.",
        ) from None


def answer(response: Any, action: Callable[[], str]) -> Any:
    """Fill a ``Trigger`` or ``SetBool`` response with an action's message, or with its refusal."""
    try:
        response.success, response.message = True, action()
    except DdlqgError as error:
        response.success, response.message = False, str(error)
    return response


def run_node(make_node: Callable[[], ConfiguredNode]) -> int:
    """Spin a node until SIGINT, SIGTERM or SIGHUP, close it, and return the exit status.

    Under rclpy's own signal handlers the context is gone before a last command can be sent, so
    these only set a flag.
    """
    received: list[int] = []

    def note(number: int, _: FrameType | None) -> None:
        received.append(number)

    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, note)
    try:
        _init()
        node = make_node()
        try:
            _spin(node, received)
        finally:
            node.close()
            # All is sent and saved. DDS can hang in its teardown while its peers exit too.
            signal.alarm(_TEARDOWN_SECONDS)
            node.destroy_node()
    except DdlqgError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    finally:
        rclpy.try_shutdown()
    return 0


def _init() -> None:
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise RobotError(
            f"ROS cannot start: {str(error).partition(', at ')[0]}.",
            "Check the arguments. If ROS refuses the parameters file, pass it as -p config:=FILE.",
        ) from None


def _spin(node: ConfiguredNode, received: list[int]) -> None:
    executor: Any
    if node.lean:
        executor = Spinner(node, node.has_answers)
        gc.freeze()  # A full collection over all that was imported would outlast many periods.
    else:
        executor = SingleThreadedExecutor()
        executor.add_node(node)
    while not received:
        try:
            executor.spin_once(timeout_sec=0.05)
        except Exception as error:
            node.survive(error)
