"""Signs of a slow mode that feedback held down, and that a regression of few lags leaves out."""

from dataclasses import replace

import numpy as np
from scipy import signal

from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.data.feedback import recording_law, signal_to_noise
from ddlqg_ros.synthesis.data.regression import Columns, LagTable, p_value, qr_factor


def hides_slow_mode(table: LagTable, lags: int) -> bool:
    """Whether, in a noisy log, slow averages of the past explain both the sensors and the commands.

    A mode that a nearby zero hides spreads over many lags, too thinly for a test of those. One
    average with about its pole gathers it. A controller that holds such a mode is as slow.
    """
    if signal_to_noise(table.predictor(lags), recording_law(table, lags)) > 2 * tuned.CLEAR_EFFECT:
        return False
    rows = max(table.segments, key=len)[: tuned.JUDGED_SAMPLES]
    count, width = len(rows) - lags, table.width
    if count < tuned.ROWS_A_COLUMN * (lags + 2) * width:
        return False
    averages = [
        signal.lfilter([0, 1], [1, -sign * pole], rows, axis=0)[lags:]
        for pole in tuned.SLOW_POLES
        for sign in (1, -1)
    ]
    shifted = [rows[lags - lag : len(rows) - lag] for lag in (*range(1, lags + 1), 0)]
    wide = replace(
        table, whole=qr_factor(np.hstack([np.ones((count, 1)), *shifted, *averages])), rows=count
    )
    past, (sensed, commands) = (
        table.past(lags),
        np.split(lags * width + np.arange(width), [table.sensed]),
    )

    def is_slow(regressors: Columns, targets: Columns) -> bool:
        extras = ((lags + 1 + k) * width + np.arange(width) for k in range(len(averages)))
        longer = (wide.fit(np.concatenate([regressors, extra]), targets) for extra in extras)
        return min(p_value(wide.fit(regressors, targets), fit) for fit in longer) < tuned.SLOW_LEVEL

    return is_slow(past, sensed) and is_slow(np.concatenate([past, sensed]), commands)
