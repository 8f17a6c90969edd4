"""Whether a part of the data could identify the plant by itself."""

import numpy as np

from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.data.scaling import ScaledLog


def is_rich(log: ScaledLog) -> bool:
    """Whether it is long, and every input varies throughout, as a step or a ramp does not."""
    if log.rows(4 * tuned.MOST_DELAY) < tuned.RICH_ROWS * log.width:
        return False
    bends = np.vstack([np.diff(rows[:, log.sensed :], 2, axis=0) for rows in log.segments]) ** 2
    count = bends.sum(axis=0) ** 2 / ((bends**2).sum(axis=0) + 1e-300)
    spread = np.vstack(log.segments)[:, log.sensed :].std(axis=0)
    return bool((count > tuned.FEWEST_BENDS).all() and (spread > tuned.LEAST_SPREAD).all())
