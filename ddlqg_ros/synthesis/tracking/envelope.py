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
# The default range of a tilt, in radians: there its sine falls 4% short of it. It is wider where
# the log comes within this factor of it.
TILT, _BEYOND = 0.5, 1.25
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

    If the robot can topple, each tilt in radians gets a range where none is stated. An output is
    taken to be in radians if it is an angle, or if the log keeps within 1 of its rest. Any guess
    from the log's size alone could forbid the lean that a slope or a wind needs.
    """
    gains, envelope = basis.gains, basis.problem.spec.envelope
    rest = gains.output_offset
    reach = np.maximum(gains.recorded_max - rest, rest - gains.recorded_min)
    is_radians = np.array(
        [s.angle or (r < 1 and not s.wrap) for s, r in zip(gains.outputs, reach, strict=True)]
    )
    default = rest + np.outer([-1, 1], np.maximum(TILT, _BEYOND * reach))
    is_open = np.isinf(envelope).all(axis=0)
    default = np.where(is_radians & tilts_of(basis), default, _commandable(basis))
    return np.where(is_open, default, envelope)


def _commandable(basis: Basis) -> Array:
    """Return the limits of each angle's position command, past which the short way could lead."""
    gains, follows = basis.gains, basis.problem.spec.follows
    names = [signal.name for signal in gains.outputs]
    ends = np.outer([-1, 1], np.full(len(names), np.inf))
    for index, signal in enumerate(gains.inputs):
        if signal.name in follows and gains.outputs[i := names.index(follows[signal.name])].period:
            ends[:, i] = gains.input_min[index], gains.input_max[index]
    return ends


def tilts_of(basis: Basis) -> npt.NDArray[np.bool_]:
    """Mark the regulated outputs that rest alike at every setpoint, and are no other's rate.

    A robot that cannot topple has none.
    """
    gains = basis.gains
    if not can_topple(gains):
        return np.zeros(len(gains.outputs), bool)
    spans = gains.recorded_max - gains.recorded_min
    rates = np.abs([rate_gains(basis, index)[1] for index in range(len(spans))])
    is_rate = (rates == 1).any(axis=0)  # a tilt goes with the rate of a speed, but not one to one
    stays = np.abs(gains.steady_output) @ spans < _STILL * spans
    return np.asarray((np.diag(gains.output_weight) > 0) & stays & ~is_rate)
