"""What the log's own noise does to a loop."""

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.gains import Gains


def noise_spread(gains: Gains, ticks: int) -> tuple[Array, Array]:
    """Return the covariances of y and of u that it builds up in this many ticks of the law."""
    Ac, Bc, Cc, Dc = gains.state_space()
    C = np.hstack([gains.C, np.zeros((len(gains.C), len(gains.integral_rows)))])
    # With y = C x̂ + e, the innovation e alone drives the law's state.
    loop, K, noise = Ac + Bc @ C, Cc + Dc @ C, gains.innovation_covariance
    spread = Bc @ noise @ Bc.T
    for _ in range(ticks.bit_length()):
        spread, loop = spread + loop @ spread @ loop.T, loop @ loop
    return C @ spread @ C.T + noise, K @ spread @ K.T + Dc @ noise @ Dc.T
