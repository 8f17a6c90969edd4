"""The loads that the feedforward carries.

A motion is the reference's position, speed and acceleration, (3, tracked outputs).
"""

from dataclasses import dataclass

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.parts.part import Indices, Part, indices, numbers, part


@dataclass(frozen=True, eq=False)
class Affine(Part):
    """One value for each input, from the motion and the reference model's state and u_ref."""

    constant: Array = numbers("m")
    by_motion: Array = numbers("m3t")
    by_state: Array = numbers("mn")
    by_command: Array = numbers("mm")

    @classmethod
    def zero(cls, states: int, inputs: int, tracked: int) -> "Affine":
        """Return the one that is zero everywhere."""
        shapes = (), (3, tracked), (states,), (inputs,)
        return cls(*(np.zeros((inputs, *shape)) for shape in shapes))


@dataclass(frozen=True, eq=False)
class Terms(Part):
    """Gravity, and what the pose adds to the inertia: a polynomial that holds where the log went.

    Each variable stops at the end of its range. A term keeps its value for one ``reach`` beyond
    that, and fades to nothing over one more.

    Attributes:
        constant: With the next, the variables. The first is 1, and fills up the shorter terms.
        by_motion: What the motion adds to each.
        period: Of each variable that wraps; 0 for the others.
        range: The least and the greatest of each in the log.
        reach: See above.
        factors: The variables whose product each term is, (degree, terms).
        weights: Of the terms, for each input.
        bounds: The least and the greatest sum, for each input.
    """

    constant: Array = numbers("v")
    by_motion: Array = numbers("v3t")
    period: Array = numbers("v")
    range: Array = numbers("2v")
    reach: Array = numbers("v", positive=True)
    factors: Indices = indices("dj", "v")
    weights: Array = numbers("mj")
    bounds: Array = numbers("2m")


@dataclass(frozen=True, eq=False)
class Rigid(Part):
    """A machine that moves as the reference does, so that it needs no reference model.

    Attributes:
        lead: The seconds by which the loads read the motion ahead, for the delay.
        constant: With the next, y_ref.
        by_motion: What the present motion adds to it.
        state: The design's state from the present motion, measured from the operating point.
    """

    lead: float = numbers("")
    constant: Array = numbers("p")
    by_motion: Array = numbers("p3t")
    state: Array = numbers("n3t")


@dataclass(frozen=True, eq=False)
class LoadModel(Part):
    """What the inputs work against, as a function of the reference.

    Each tick computes::

        u     = linear + terms + friction clip(sliding, −1, 1)
        u_ref = u + clip(DEADBAND_SLOPE u, −deadband, deadband)

    ``sliding`` is the speed of each input's axis, over that at which its friction is whole.
    """

    friction: Array = numbers("m")
    deadband: Array = numbers("m")
    linear: Affine = part(Affine)
    sliding: Affine = part(Affine)
    terms: Terms | None = part(Terms, optional=True)
    rigid: Rigid | None = part(Rigid, optional=True)
