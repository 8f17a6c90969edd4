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
from ddlqg_ros.synthesis.data.regression import Fit, LagTable, log_volume, p_value, whitener
from ddlqg_ros.synthesis.data.scaling import ScaledLog
from ddlqg_ros.synthesis.linear import ComplexArray

LOUDER = "a PRBS of at least three times the amplitude"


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


def residual_filter(fit: Fit, width: int) -> Array:
    """Return the weights of r(t), r(t − 1), … in a residual, (lags + 1, targets, width).

    The fit is a predictor or a recording law, on rows of this width.
    """
    count, first = len(fit.constant), fit.coefficients.shape[1] % width
    past, now = np.split(fit.coefficients, [fit.coefficients.shape[1] - first], axis=1)
    own = np.hstack([-now, np.eye(count, width - first)])
    return np.concatenate([own[None], -past.reshape(count, -1, width).swapaxes(0, 1)])


def filter_response(weights: Array, angles: Array) -> ComplexArray:
    """Return the frequency response of such weights."""
    delays = np.exp(-1j * np.outer(angles, np.arange(len(weights))))
    return np.asarray(np.tensordot(delays, weights, 1))


def signal_to_noise(plant: Fit, law: Fit) -> float:
    """Return the effect of the commands' innovation on the prediction, over the residual.

    It is that of the weakest input, at its best frequency.
    """
    sensed = len(plant.constant)
    effect = residual_filter(plant, sensed + len(law.constant))[:, :, sensed:]
    effect = whitener(plant.residual, plant.dof) @ effect
    # Each input's own innovation, so that inputs which move together count as weak.
    alone = 1 / np.linalg.norm(whitener(law.residual, law.dof), axis=0)
    response = filter_response(effect * alone, np.linspace(0, np.pi, 4 * len(effect)))
    return float(np.linalg.norm(response, axis=1).max(axis=0).min())


def is_open_loop(table: LagTable, samples: ScaledLog) -> bool:
    """Whether no command follows a sensor, and the commands are white or often held.

    The first alone would not do: commands that know more than a late or noisy sensor does gain
    nothing from it.
    """
    commands = table.now[table.sensed :]
    is_held = np.mean(np.diff(samples.inputs.values, axis=0) == 0, axis=0).min() > tuned.HELD
    whole = table.past(table.lags)
    # A sensor remembers earlier commands, which tell when a held one will change.
    own = whole[table.is_input(whole) & is_held]
    for lags in (1, min(tuned.NOISY_LAGS, table.lags)):
        following = np.union1d(own, np.concatenate([table.past(lags), table.now[: table.sensed]]))
        fits = table.fit(own, commands), table.fit(following, commands)
        if p_value(*fits) < tuned.OPEN_LOOP_LEVEL:
            return False
    return True
