"""An output that hardly moved in the log: whether anything seems to hold it."""

import numpy as np
import numpy.typing as npt

from ddlqg_ros.law.gains import Gains
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.linear import free_response


def seem_free(gains: Gains, faint: npt.NDArray[np.intp]) -> bool:
    """Whether these tracked outputs are only weakly driven, as a quadrotor's yaw is.

    A drive that friction holds moves nothing, so each must do its share in another tracked output.
    And the model must show no spring that the acceptable effort cannot overcome.
    """
    (n, m), p = gains.B.shape, len(gains.C)
    others = np.setdiff1d(np.flatnonzero(gains.steady_output.any(axis=0)), faint)
    efforts = np.diag(gains.input_weight) ** -0.5
    pulses = free_response(gains.A, gains.C, tuned.MAX_HORIZON) @ gains.B * efforts
    effects = np.linalg.norm(pulses, axis=0)[others]
    if not (effects > tuned.FAIR_SHARE * effects.max(axis=1, keepdims=True)).any(axis=0).all():
        return False
    balance = np.block([[gains.A - np.eye(n), gains.B], [gains.C, np.zeros((p, m))]])
    units = np.concatenate([np.ones(n), 1 / (gains.recorded_max - gains.recorded_min)])[:, None]
    moved = np.vstack([np.zeros((n, len(faint))), gains.steady_output[:, faint]])
    held = np.linalg.lstsq(units * balance * np.r_[np.ones(n), efforts], units * moved, rcond=None)[
        0
    ][n:]
    return bool((np.mean(held**2, axis=0) < np.diag(gains.output_weight)[faint]).all())
