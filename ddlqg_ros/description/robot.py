"""What was learnt of a running robot."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ddlqg_ros.description.controllers import Controller
from ddlqg_ros.description.urdf import Urdf


@dataclass(frozen=True)
class JointReading:
    """One joint, over a moment of listening.

    Attributes:
        position: Its latest position.
        travel: How far it moved.
        effort: Its mean effort; NaN if none is reported.
        rate: How often it was reported, in Hz; None if too seldom to tell.
    """

    position: float
    travel: float
    effort: float
    rate: float | None


@dataclass(frozen=True)
class Graph:
    """What ROS offers.

    Attributes:
        controllers: The controllers that run.
        descriptions: The text on each ``robot_description`` topic.
        joints: The joints on each topic of joint states.
        rates: The rate of each topic of joint states or odometry, by its stamps, in Hz.
        has_clock: Whether simulated time is published.
    """

    controllers: Sequence[Controller] = ()
    descriptions: Mapping[str, str] = field(default_factory=dict)
    joints: Mapping[str, Mapping[str, JointReading]] = field(default_factory=dict)
    rates: Mapping[str, float] = field(default_factory=dict)
    has_clock: bool = False

    def describes_a_robot(self) -> bool:
        """Tell whether a base runs, or a forward controller that has a description."""
        return any(
            each.is_base or (each.is_drive and self._description_topic(each))
            for each in self.controllers
        )

    def urdf_for(self, drive: Controller) -> Urdf | None:
        """Return the description in a controller's namespace, or else in the root."""
        topic = self._description_topic(drive)
        return Urdf(self.descriptions[topic].encode(), topic) if topic else None

    def _description_topic(self, drive: Controller) -> str | None:
        topics = (f"{drive.namespace}/robot_description", "/robot_description")
        return next((topic for topic in topics if self.descriptions.get(topic)), None)


@dataclass(frozen=True)
class Robot:
    """All that a draft is made from.

    Attributes:
        graph: What ROS offers.
        drive: The controller that takes our commands.
        urdf: The description, if there is one.
        tuned: Groups of controllers that may hold PID gains. The first that has a joint's is taken.
        rate: The control rate, if the user has chosen it.
    """

    graph: Graph
    drive: Controller
    urdf: Urdf | None = None
    tuned: Sequence[Sequence[Controller]] = ()
    rate: float | None = None
