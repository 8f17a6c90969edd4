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
        is_held: Whether the axis hardly ever slides on one way, and its friction matters.
        excess: The size of a large net force on the axis, over the friction.
        error: The RMS of the body's own prediction errors.
    """

    axis: Axis
    parameters: Array
    force: Array
    is_held: bool
    excess: float
    error: float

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
    held &= excess < tuned.MOST_EXCESS
    errors = np.sqrt(np.mean(drives.errors(parameters[:, None], tuned.FRICTION_ROWS) ** 2, axis=0))
    return [
        Friction(axis, found, delayed(force, -axis.delay), *figures)
        for axis, found, force, *figures in zip(
            axes, parameters.T, forces.T, held, excess, errors[0], strict=True
        )
    ]
