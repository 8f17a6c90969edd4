"""The range of each output: as stated, or what keeps a robot that can topple upright."""

import numpy as np
import numpy.typing as npt

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.gains import Gains
from ddlqg_ros.synthesis.tracking.basis import Basis
from ddlqg_ros.synthesis.tracking.rates import rate_gains

# Deep saturation leaves these shares of the loop's gain.
SATURATED = (0.1, 0.03)
# A model's free modes are not exact, so the loop has to grow faster than this, per second.
RUNAWAY = 0.2
# A default range is so many acceptable errors, or so many times what the log reached, if more.
ERRORS, REACHES = 5.0, 2.0
# ... but for an angle no more than this, where its sine falls 4% short of it.
LINEAR_ANGLE = 0.5
# A tilt's rest changes by less than this share of its recorded range over the recorded setpoints.
_STILL = 0.5


def can_topple(gains: Gains) -> bool:
    """Tell whether the loop is conditionally stable, so that clipping its inputs can lose it.

    An unstable plant is, and so is a chain of three or more integrators.
    """
    radii = (np.abs(np.linalg.eigvals(gains.A + k * gains.B @ gains.K)).max() for k in SATURATED)
    return bool(max(radii) > np.exp(RUNAWAY * gains.dt))


def envelope_of(basis: Basis) -> Array:
    """Return the lower and the upper end of each output's range, (2, outputs).

    If the robot can topple, each tilt gets a range where none is stated. Much further out, nothing
    says that the model holds.
    """
    gains, envelope = basis.gains, basis.problem.spec.envelope.copy()
    weights, rest = np.diag(gains.output_weight), gains.output_offset
    is_open = np.isinf(envelope).all(axis=0)
    for index in np.flatnonzero(is_open & _tilts(basis)) if can_topple(gains) else ():
        reach = max(
            gains.recorded_max[index] - rest[index], rest[index] - gains.recorded_min[index]
        )
        room = max(ERRORS * weights[index] ** -0.5, REACHES * reach)
        if gains.outputs[index].angle:
            room = max(min(room, LINEAR_ANGLE), reach)
        envelope[:, index] = rest[index] - room, rest[index] + room
    return envelope


def _tilts(basis: Basis) -> npt.NDArray[np.bool_]:
    """Mark the regulated outputs that rest alike at every setpoint, and are no other's rate."""
    gains = basis.gains
    spans = gains.recorded_max - gains.recorded_min
    rates = np.abs([rate_gains(basis, index)[1] for index in range(len(spans))])
    is_rate = (rates == 1).any(axis=0)  # a tilt goes with the rate of a speed, but not one to one
    stays = np.abs(gains.steady_output) @ spans < _STILL * spans
    return np.asarray((np.diag(gains.output_weight) > 0) & stays & ~is_rate)
