"""What ``control_msgs/action/FollowJointTrajectory`` asks and answers, as plain values."""

from dataclasses import dataclass
from enum import IntEnum

from ddlqg_ros.errors import DataError


class Code(IntEnum):
    """The action's ``error_code``."""

    SUCCESSFUL = 0
    INVALID_GOAL = -1
    INVALID_JOINTS = -2
    OLD_HEADER_TIMESTAMP = -3
    PATH_TOLERANCE_VIOLATED = -4
    GOAL_TOLERANCE_VIOLATED = -5


class TrajectoryError(DataError):
    """A trajectory is refused. ``code`` is what its goal is told."""

    def __init__(self, cause: str, remedy: str, code: Code = Code.INVALID_GOAL) -> None:
        super().__init__(cause, remedy)
        self.code = code


@dataclass(frozen=True)
class Tolerance:
    """One joint's. As in all of a goal's tolerances, 0 is the config's and −1 is none."""

    name: str
    position: float = 0.0
    velocity: float = 0.0


@dataclass(frozen=True)
class Goal:
    """A trajectory to follow.

    Attributes:
        trajectory: A serialized ``trajectory_msgs/msg/JointTrajectory``.
        id: Names it in the replies. Empty for a message on the topic, which gets none.
        path_tolerance: On the way.
        goal_tolerance: At the end.
        goal_time_tolerance: Seconds after the end in which that must be met.
        is_multi_dof: Whether it also has points for joints with several degrees of freedom.
    """

    trajectory: bytes
    id: bytes = b""
    path_tolerance: tuple[Tolerance, ...] = ()
    goal_tolerance: tuple[Tolerance, ...] = ()
    goal_time_tolerance: float = 0.0
    is_multi_dof: bool = False


@dataclass(frozen=True)
class Cancel:
    """Asks to end a goal."""

    id: bytes


@dataclass(frozen=True)
class Feedback:
    """Where a goal stands, with the joints as it names and orders them.

    Attributes:
        id: The goal's.
        time: The ROS time, in seconds.
        elapsed: Seconds since it began.
        names: The joints.
        desired: Their positions, velocities and accelerations.
        error: The desired positions and velocities, less the actual ones.
    """

    id: bytes
    time: float
    elapsed: float
    names: tuple[str, ...]
    desired: list[list[float]]
    error: list[list[float]]


@dataclass(frozen=True)
class Result:
    """How a goal ended. Unless it was cancelled, any code but ``SUCCESSFUL`` aborts it."""

    id: bytes
    code: Code
    message: str
    is_cancelled: bool = False
