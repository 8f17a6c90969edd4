"""Whether there is a governor, and how far it looks ahead."""

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.gains import Gains
from ddlqg_ros.law.governor.prediction import POINTS
from ddlqg_ros.law.parts.governing import LONGEST_STRIDE, Governing
from ddlqg_ros.synthesis.linear import free_response
from ddlqg_ros.synthesis.tracking.basis import Basis


def design_governing(basis: Basis, envelope: Array) -> Governing | None:
    """Return the governor, or None if it has no envelope to guard or no reference to move."""
    gains, tracked = basis.gains, basis.tracked
    if not tracked or np.isinf(envelope).all():
        return None
    weights = np.diag(gains.output_weight)[tracked]
    spans = (gains.recorded_max - gains.recorded_min)[tracked]
    scale = np.where(weights > 0, weights, spans**-2.0) ** -0.5
    return Governing(float(np.ceil(response_ticks(gains, tracked) / POINTS)), scale)


def response_ticks(gains: Gains, tracked: list[int]) -> int:
    """Return the ticks in which the slowest of these outputs has made half of a step."""
    closed, drive = gains.A + gains.B @ gains.K, gains.B @ gains.setpoint_gain[:, tracked]
    with np.errstate(all="ignore"):
        seen = free_response(closed, gains.C[tracked], POINTS * LONGEST_STRIDE)
        has_risen = np.cumsum(np.einsum("ktn,nt->kt", seen, drive), axis=0) > 0.5
    return int(has_risen.argmax(axis=0).max()) + 1
