"""An output that hardly moved in the log: whether anything seems to hold it."""

import numpy as np
import numpy.typing as npt

from ddlqg_ros.law.gains import Gains
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.linear import free_response


def seem_free(gains: Gains, faint: npt.NDArray[np.intp]) -> bool:
    """Whether these tracked outputs are only weakly driven, as a quadrotor's yaw is.

    A drive that friction holds moves nothing, so each must do its share in another tracked output.
    """
    others = np.setdiff1d(np.flatnonzero(gains.steady_output.any(axis=0)), faint)
    efforts = np.diag(gains.input_weight) ** -0.5
    pulses = free_response(gains.A, gains.C, tuned.MAX_HORIZON) @ gains.B * efforts
    effects = np.linalg.norm(pulses, axis=0)[others]
    return bool((effects > tuned.FAIR_SHARE * effects.max(axis=1, keepdims=True)).any(axis=0).all())
