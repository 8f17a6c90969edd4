"""What the governor keeps the robot inside."""

from dataclasses import dataclass

from ddlqg_ros.law.parts.part import Part, numbers


@dataclass(frozen=True, eq=False)
class Governing(Part):
    """The governor's numbers."""

    margin: float = numbers("")
