"""What the inputs work against, apart from the linear model."""

from dataclasses import dataclass

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.synthesis.loads.dynamics import Dynamics
from ddlqg_ros.synthesis.loads.pose import Pose


@dataclass(frozen=True, eq=False)
class Loads:
    """In the user's units, with one entry for each input.

    Attributes:
        left: The inputs less the loads, (samples, inputs): what drives the linear model.
        friction: The Coulomb friction; 0 where none is found.
        deadband: The largest command that has no effect; 0 where none is found.
        gravity: By how much the load that holds a pose changes over the log; 0 where that load
            is linear in the pose, and so a part of the model.
        excess: Where friction held the machine in the log, the force on it over that friction.
            Infinite elsewhere.
        poses: Where the machine differs most from the linear model.
        dynamics: The fits behind these figures, if the log was searched for loads.
    """

    left: Array
    friction: Array
    deadband: Array
    gravity: Array
    excess: Array
    poses: tuple[Pose, ...] = ()
    dynamics: Dynamics | None = None

    @classmethod
    def none(cls, u: Array) -> "Loads":
        """Return the loads of a linear plant with these inputs."""
        friction, deadband, gravity = np.zeros((3, u.shape[1]))
        return cls(u, friction, deadband, gravity, np.full(u.shape[1], np.inf))

    @property
    def found(self) -> bool:
        """Whether anything was taken out."""
        return bool(self.friction.any() or self.deadband.any() or self.poses)
