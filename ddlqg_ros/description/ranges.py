"""Where a joint may go, and where it is to move while it is explored."""

import math
from dataclasses import dataclass

from ddlqg_ros.description.robot import JointReading
from ddlqg_ros.description.urdf import UNLIMITED, Joint, Range
from ddlqg_ros.errors import RobotError


@dataclass(frozen=True)
class _Sizes:
    """Lengths that suit a kind of joint.

    Attributes:
        unit: Their unit.
        reach: How far it is explored to each side.
        margin: How far the envelope lies inside a limit.
        still: The travel below which it is at rest.
    """

    unit: str
    reach: float
    margin: float
    still: float


_TURNING, _SLIDING = _Sizes("rad", 0.3, 0.05, 0.02), _Sizes("m", 0.05, 0.005, 0.003)
# The share of a short joint's stroke that takes the place of the margin.
_MARGIN_SHARE = 0.02
# Under half a turn, so that it also bounds an angle that wraps.
_ENDLESS_ENVELOPE = 3.0


@dataclass(frozen=True)
class Room:
    """A joint's ranges.

    Attributes:
        unit: ``rad`` or ``m``.
        pose: Where it stands.
        envelope: Outside this the controller stops. An unknown end is infinite.
        explore: The range to explore.
        is_endless: Whether it turns without end, so that the envelope is not from a limit.
    """

    unit: str
    pose: float
    envelope: Range
    explore: Range
    is_endless: bool


def room_of(joint: Joint, reading: JointReading) -> Room:
    """Lay the ranges round a joint at rest. Towards a near limit they take half of the way left.

    A joint of unknown kind gets a slide's lengths, which are the smaller.
    """
    sizes = _TURNING if joint.kind in ("revolute", "continuous") else _SLIDING
    unit = sizes.unit if joint.kind else "rad or m"
    if reading.travel > sizes.still:
        raise RobotError(
            f"The joint {joint.name!r} moved by {reading.travel:.2g} {unit} while init listened.",
            "Let the robot rest in the pose to tune it in, and run init again.",
        )
    pose, (low, high) = reading.position, joint.limits["position"]
    is_endless = joint.kind == "continuous" and (low, high) == UNLIMITED
    margin = min(sizes.margin, _MARGIN_SHARE * (high - low))
    if min(pose - low, high - pose) < margin / 2:
        raise RobotError(
            f"The joint {joint.name!r} stands at {pose:.4g} {unit}, and its limits are {low:g} and "
            f"{high:g}. An experiment needs room on both sides.",
            "Move it further inside its limits, and run init again.",
        )
    ways = [
        _ENDLESS_ENVELOPE if is_endless else way - min(margin, way / 4)
        for way in (pose - low, high - pose)
    ]
    reaches = [min(sizes.reach, way / 2) for way in ways]
    decimals = 1 - math.floor(math.log10(margin))
    envelope, explore = (
        (round(pose - down, decimals) + 0.0, round(pose + up, decimals) + 0.0)
        for down, up in (ways, reaches)
    )
    return Room(unit, round(pose, decimals + 1) + 0.0, envelope, explore, is_endless)


def known(end: float) -> float | None:
    """Return the end of a range, or None if it has none."""
    return end if math.isfinite(end) else None
