"""The controllers of ros2_control that run, and their parameters. It only asks."""

import contextlib
from collections.abc import Iterator

from rcl_interfaces.srv import ListParameters
from rclpy.node import NodeNameNonExistentError

from ddlqg_ros.description.base import ODOMETRY
from ddlqg_ros.description.controllers import WANTED, Controller
from ddlqg_ros.errors import RobotError
from ddlqg_ros.nodes.clients.client import Client
from ddlqg_ros.signals.commands import FLOAT_ARRAY, TWIST, TWIST_STAMPED

# A controller is known by the type that it listens to, because its topic may be remapped.
_COMMANDS = {FLOAT_ARRAY, TWIST, TWIST_STAMPED}
_REFERENCES = {"trajectory_msgs/msg/JointTrajectory", "control_msgs/msg/MultiDOFCommand"}


def running_controllers(client: Client) -> list[Controller]:
    """Return the nodes in and below the client's namespace that may be controllers."""
    return [
        _controller(client, name, topics)
        for name, topics in sorted(_candidates(client), key=lambda candidate: candidate[0])
    ]


def _candidates(client: Client) -> Iterator[tuple[str, dict[str, str]]]:
    node = client.node
    home = node.get_namespace().rstrip("/")
    for place in set(node.get_node_names_and_namespaces()):
        name = f"{place[1].rstrip('/')}/{place[0]}"
        with contextlib.suppress(NodeNameNonExistentError):
            heard = node.get_subscriber_names_and_types_by_node(*place)
            sent = node.get_publisher_names_and_types_by_node(*place)
            services = dict(node.get_service_names_and_types_by_node(*place))
            # Of several topics of one type, the last is kept: that with the usual name.
            heard.sort(key=lambda entry: entry[0].endswith(("/commands", "/cmd_vel")))
            topics = {kind: topic for topic, (kind, *_) in heard if kind in _COMMANDS | _REFERENCES}
            if topics and name.startswith(f"{home}/") and f"{name}/list_parameters" in services:
                yield name, topics | {kind: topic for topic, (kind, *_) in sent if kind == ODOMETRY}


def _controller(client: Client, node: str, topics: dict[str, str]) -> Controller:
    """Ask a node for its parameters. One that does not answer has none."""
    parameters = {}
    with contextlib.suppress(RobotError):
        service = client.connect(f"{node}/list_parameters", ListParameters)
        listed = service.call_async(ListParameters.Request())
        client.wait_until(listed.done, f"the parameters of {node}")
        # rclcpp answers with nothing at all if it does not know one of the names.
        if names := list(filter(WANTED.fullmatch, listed.result().result.names)):
            parameters = client.get_parameters(node, names)
    if "simulator.plant" in parameters and "joints" in parameters:
        node = topics[FLOAT_ARRAY].removesuffix("/commands")  # the controller that it stands for
    return Controller(node, parameters, topics=topics)
