"""What a feedforward is made from: the fits that found the loads."""

from dataclasses import dataclass

from ddlqg_ros.synthesis.loads.friction import Friction
from ddlqg_ros.synthesis.loads.mechanics import Mechanics
from ddlqg_ros.synthesis.loads.motion import Motion


@dataclass(frozen=True, eq=False)
class Dynamics:
    """In the scaled units of ``motion.samples``.

    Attributes:
        motion: The log.
        mechanics: The inverse dynamics, if one rigid model of the axes holds for all of the log.
        frictions: Those that held-out samples support.
    """

    motion: Motion
    mechanics: Mechanics | None
    frictions: tuple[Friction, ...]
