"""The keys under ``trajectory``."""

from dataclasses import dataclass

from ddlqg_ros.settings.schema import setting

_EACH = "One number for all, or one for each output; 0 is no limit."


@dataclass(frozen=True)
class TrajectorySettings:
    """When a joint trajectory has failed or arrived, unless its goal says otherwise."""

    path_tolerance: tuple[float, ...] = setting(
        (0.0,), f"How far a joint may be from the path, in the joint's unit. {_EACH}", at_least=0
    )
    goal_tolerance: tuple[float, ...] = setting(
        (0.0,), f"How near a joint must come to the last point. {_EACH}", at_least=0
    )
    stopped_velocity: tuple[float, ...] = setting(
        (0.01,), f"The speed below which a joint has come to rest there. {_EACH}", at_least=0
    )
    goal_time: float = setting(
        0.0, "Seconds after the end in which it must do both; 0 is no limit.", at_least=0
    )
