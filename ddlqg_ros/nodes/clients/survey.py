"""What a running robot offers: its signals, its description and its controllers."""

import time
from collections import deque
from contextlib import closing
from functools import partial
from typing import Any

from rclpy.qos import QoSProfile, ReliabilityPolicy, qos_profile_sensor_data
from std_msgs.msg import String

from ddlqg_ros.description.base import ODOMETRY
from ddlqg_ros.description.robot import Graph
from ddlqg_ros.errors import DdlqgError
from ddlqg_ros.logs.source import Stream
from ddlqg_ros.logs.survey import TopicSurvey, may_hold_signals
from ddlqg_ros.nodes.clients.client import Client
from ddlqg_ros.nodes.clients.controllers import running_controllers
from ddlqg_ros.nodes.clients.readings import Arrival, joint_readings, rate_of
from ddlqg_ros.nodes.common.plumbing import STATUS_QOS, message_class
from ddlqg_ros.signals import commands

# What a drive that waits for its first command most likely takes, by the type that it listens to.
_USUAL_COMMANDS = {
    commands.FLOAT: ("data",),
    commands.TWIST: ("linear.x", "angular.z"),
    commands.TWIST_STAMPED: ("twist.linear.x", "twist.angular.z"),
}
# So many messages of joint states or odometry are kept. As many may wait, so that none is skipped.
_KEPT = 2000
_DEEP_QOS = QoSProfile(depth=_KEPT, reliability=ReliabilityPolicy.BEST_EFFORT)
# Seconds that a node may take to answer, or a publisher to be heard, and between looks for topics.
_PATIENCE, _GLANCE = 5.0, 0.1
_ENOUGH = 20


def survey_graph(seconds: float, namespace: str = "") -> tuple[list[Stream], Graph]:
    """Listen to the topics, and ask the controllers of a namespace. It publishes nothing."""
    with closing(Client(namespace, patience=_PATIENCE)) as client:
        listener = _Listener(client.node)
        start = time.monotonic()

        def has_listened() -> bool:
            listener.look()
            return time.monotonic() > start + seconds + _PATIENCE * listener.expects_more()

        client.wait_until(has_listened, "the topics", timeout=float("inf"))
        listener.close()
        kept = listener.kept
        graph = Graph(
            running_controllers(client),
            listener.descriptions,
            {t: joint_readings(kept[t]) for t in kept if listener.kinds[t] == commands.JOINT_STATE},
            {topic: rate for topic in kept if (rate := rate_of(kept[topic]))},
            client.node.count_publishers("/clock") > 0,
        )
    surveys = sorted(listener.surveys.items())
    return [_describe(survey, listener.kinds[topic], graph) for topic, survey in surveys], graph


class _Listener:
    """Subscribes to each topic of interest as it appears."""

    def __init__(self, node: Any) -> None:
        self.kinds: dict[str, str] = {}
        self.surveys: dict[str, TopicSurvey] = {}
        self.kept: dict[str, deque[Arrival]] = {}
        self.descriptions: dict[str, str] = {}
        self._node, self._next_look = node, 0.0

    def look(self) -> None:
        """Subscribe to the new topics."""
        if time.monotonic() < self._next_look:
            return
        self._next_look = time.monotonic() + _GLANCE
        for topic, (kind, *_) in self._node.get_topic_names_and_types():
            if topic not in self.kinds:
                self.kinds[topic] = kind
                self._subscribe(topic, kind)

    def expects_more(self) -> bool:
        """Tell whether no robot is found yet, or a description or a sensor is hardly heard."""
        quiet = [topic for topic, text in self.descriptions.items() if not text]
        quiet += [topic for topic, messages in self.kept.items() if len(messages) < _ENOUGH]
        return not self.surveys or any(map(self._node.count_publishers, quiet))

    def close(self) -> None:
        """Stop listening."""
        for subscription in list(self._node.subscriptions):
            self._node.destroy_subscription(subscription)

    def _subscribe(self, topic: str, kind: str) -> None:
        if topic.endswith("/robot_description") and kind == "std_msgs/msg/String":
            self.descriptions[topic] = ""
            self._node.create_subscription(String, topic, partial(self._read, topic), STATUS_QOS)
        elif may_hold_signals(kind):
            survey = self.surveys[topic] = TopicSurvey(topic)
            if kind in (commands.JOINT_STATE, ODOMETRY):
                self.kept[topic] = deque(maxlen=_KEPT)
            qos = _DEEP_QOS if topic in self.kept else qos_profile_sensor_data
            try:
                callback = partial(self._take, survey)
                self._node.create_subscription(message_class(kind), topic, callback, qos)
            except DdlqgError as error:
                survey.problem = str(error)

    def _read(self, topic: str, message: Any) -> None:
        self.descriptions[topic] = message.data

    def _take(self, survey: TopicSurvey, message: Any) -> None:
        survey.stamps.append(time.monotonic_ns())
        if survey.topic in self.kept:
            self.kept[survey.topic].append((survey.stamps[-1], message))
        if survey.is_due():
            survey.take(message)


def _describe(survey: TopicSurvey, kind: str, graph: Graph) -> Stream:
    stream = survey.stream(kind)
    paths = _USUAL_COMMANDS.get(kind, ())
    if kind == commands.FLOAT_ARRAY and not stream.ranges:
        paths = tuple(f"data[{index}]" for index in range(_entries(stream.name, graph)))
    if paths:
        moving = {name: span for name, span in stream.ranges.items() if span != (0.0, 0.0)}
        stream.ranges.clear()
        stream.ranges.update({f"{stream.name}:{path}": (0.0, 0.0) for path in paths} | moving)
    return stream


def _entries(topic: str, graph: Graph) -> int:
    """Guess an array's length: as many as its controller has joints, or else as the robot has."""
    for controller in graph.controllers:
        if controller.topics.get(commands.FLOAT_ARRAY) == topic and controller.names("joints"):
            return len(controller.names("joints"))
    return max([1, *map(len, graph.joints.values())])
