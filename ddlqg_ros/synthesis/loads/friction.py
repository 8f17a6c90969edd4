"""What a log shows of one input's dry friction."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ddlqg_ros.arrays import Array
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.loads import bodies, stick_slip
from ddlqg_ros.synthesis.loads.axes import Axis
from ddlqg_ros.synthesis.loads.motion import delayed


@dataclass(frozen=True, eq=False)
class Friction:
    """In scaled units.

    Attributes:
        axis: Where it acts.
        parameters: Of the body that was fitted.
        force: What each command will meet when it arrives.
        is_held: Whether the axis hardly ever slides on in one direction.
        excess: The size of a large net force on the axis, over the friction.
    """

    axis: Axis
    parameters: Array
    force: Array
    is_held: bool
    excess: float

    @property
    def size(self) -> float:
        """The Coulomb friction."""
        return float(np.exp(self.parameters[bodies.LOG_FRICTION]))


def frictions_of(axes: list[Axis], drives: stick_slip.Drives, parameters: Array) -> list[Friction]:
    """Run fitted bodies over the log."""
    forces = stick_slip.observe(drives, parameters, np.array([a.delay for a in axes])).friction
    sizes = np.exp(parameters[bodies.LOG_FRICTION])
    steady = ndimage.uniform_filter1d(forces / sizes, tuned.SLIDING_RUN, axis=0)
    held = np.mean(np.abs(steady) > tuned.ONE_WAY, axis=0) < tuned.LEAST_SLIDING
    excess = np.quantile(np.abs(drives.force / sizes - parameters[bodies.BIAS]), 0.75, axis=0)
    return [
        Friction(axis, parameters[:, i], delayed(forces[:, i], -axis.delay), held[i], excess[i])
        for i, axis in enumerate(axes)
    ]
