"""The linear model's way along a reference."""

from dataclasses import dataclass

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import GainsError
from ddlqg_ros.law.parts.part import REMEDY, Part, numbers

SHORTEST, LONGEST = 4, 2000  # the horizon's range, in ticks
# The reference is extrapolated up to so many horizons. No motion is likely to last for longer.
_REACH = 4


@dataclass(frozen=True, eq=False)
class Preview(Part):
    """A model under LQ control with preview. Its state z is measured from the rest at r.

    With r measured from the operating point, and Δ the reference's coming changes a tick::

        w     = gain z + Σⱼ ahead[j] Δ[j]
        u_ref = input_offset + rest_input r + w
        y_ref = output_offset + rest_output r + C z
        z⁺    = A z + B w − rest_state (r⁺ − r)

    A and C are the feedback's, but for its free modes, which are exact here.
    """

    A: Array = numbers("nn")
    B: Array = numbers("nm")
    C: Array = numbers("pn")
    gain: Array = numbers("mn")
    pull: Array = numbers("mn")
    costate: Array = numbers("nt")
    horizon: float = numbers("")
    rest_state: Array = numbers("nt")
    rest_input: Array = numbers("mt")
    rest_output: Array = numbers("pt")

    def __post_init__(self) -> None:
        if self.horizon not in range(SHORTEST, LONGEST + 1):
            cause = f"The preview's horizon is no whole number from {SHORTEST} to {LONGEST}."
            raise GainsError(cause, REMEDY, name="tracking.preview.horizon")
        with np.errstate(all="ignore"):
            closed = self.A + self.B @ self.gain
        if not np.isfinite(closed).all() or (np.abs(np.linalg.eigvals(closed)) >= 1).any():
            raise GainsError("The preview's model is unstable.", REMEDY, name="tracking.preview")

    @property
    def ahead(self) -> Array:
        """``pull (A + B gain)ᵀʲ costate`` for each tick j of the horizon, (ticks, inputs, tracked).

        Later changes are taken from a straight line through the horizon's second half. So a
        constant speed or acceleration is previewed as if there were no horizon.
        """
        ticks, back = int(self.horizon), (self.A + self.B @ self.gain).T
        costates = self.costate[None]
        while len(costates) < _REACH * ticks:
            costates, back = np.concatenate([costates, back @ costates]), back @ back
        ahead, tail = np.split(self.pull @ costates[: _REACH * ticks], [ticks])
        line = np.vander(np.arange(_REACH * ticks) / ticks, 2)
        moments = np.tensordot(line[ticks:], tail, (0, 0))
        ahead[ticks // 2 :] += np.tensordot(np.linalg.pinv(line[ticks // 2 : ticks]).T, moments, 1)
        return ahead
