"""What a log shows of the controller that it was recorded under.

A regression on past samples is unbiased under feedback from logged signals. Feedback from others
makes a command foretell noise, which then looks like its effect. Only the commands' innovation can
do that: the part that the logged signals do not explain (Forssell and Ljung, "Closed-loop
identification revisited", 1999).
"""

from dataclasses import replace

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.data.regression import Fit, LagTable, log_volume, p_value
from ddlqg_ros.synthesis.data.scaling import ScaledLog


def loop_lags(table: LagTable) -> int:
    """Return how many past samples predict the whole next row, commands included."""
    return replace(table, sensed=table.width).best_lags(np.log(table.rows))


def recording_law(table: LagTable, lags: int) -> Fit:
    """Regress the commands on past samples, and then on the sensed signals of their own tick."""
    sensed, commands = np.split(table.now, [table.sensed])
    return table.fit(np.concatenate([table.past(lags), sensed]), commands)


def law_lags(table: LagTable, most: int) -> int:
    """Return the lags of that regression, by Schwarz's criterion."""
    price = np.log(table.rows) * table.width * (table.width - table.sensed)

    def score(lags: int) -> float:
        return float(
            table.rows * log_volume(recording_law(table, lags).residual, table.rows) + price * lags
        )

    return min(range(1, most + 1), key=score)


def residual_filter(fit: Fit, table: LagTable, first: int) -> Array:
    """Return the weights of r(t), r(t − 1), … in a residual, (lags + 1, targets, width).

    The fit is the predictor or the recording law, whose targets start at column ``first`` of r.
    """
    count = len(fit.constant)
    past, now = np.split(fit.coefficients, [fit.coefficients.shape[1] - first], axis=1)
    own = np.hstack([-now, np.eye(count, table.width - first)])
    return np.concatenate([own[None], -past.reshape(count, -1, table.width).swapaxes(0, 1)])


def is_open_loop(table: LagTable, samples: ScaledLog) -> bool:
    """Whether no command follows a sensor, and the commands are white or often held.

    The first alone would not do: commands that know more than a late or noisy sensor does gain
    nothing from it.
    """
    if np.array_equal(samples.inputs.values, samples.excitation):
        return True
    commands = table.now[table.sensed :]
    is_held = np.mean(np.diff(samples.inputs.values, axis=0) == 0, axis=0).min() > tuned.HELD
    for lags in (1, min(tuned.NOISY_LAGS, table.lags)):
        past = table.past(lags)
        own = table.fit(past[table.is_input(past)], commands)
        simplest = own if is_held else table.fit(past[:0], commands)
        if p_value(simplest, recording_law(table, lags)) < tuned.OPEN_LOOP_LEVEL:
            return False
    return True
