"""A drive that ignores small commands: a Hammerstein model with one parameter."""

import numpy as np
from scipy import optimize

from ddlqg_ros.arrays import Array
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.loads.support import Referee

_QUANTILES = np.linspace(0.05, 0.9, 7)


def swallowed(commands: Array, widths: Array | float) -> Array:
    """Return the part of each command that a deadband of ± these widths ignores."""
    return np.clip(commands, -widths, widths)


def find_deadbands(referee: Referee, commands: Array, u: Array) -> Array:
    """Return each input's deadband; 0 where held-out samples support none.

    ``u`` is what the linear model is driven by, and ``commands`` what the drives were sent, in the
    same scale but measured from zero.
    """
    widths, errors = np.zeros(u.shape[1]), referee.errors(u)
    for index, sent in enumerate(commands.T):
        ladder = np.quantile(np.abs(sent), _QUANTILES)
        bends = swallowed(sent[:, None], ladder)
        line = np.column_stack([np.ones(len(sent)), sent])
        bends -= line @ np.linalg.lstsq(line, bends, rcond=None)[0]
        hints = referee.hints(bends, errors)
        if hints.max() < tuned.HINT_SIGMAS:
            continue

        def without(width: float, index: int = index) -> Array:
            trial = np.where(np.arange(len(widths)) == index, width, widths)
            return referee.errors(u - swallowed(commands, trial))

        def misfit(width: float) -> float:
            return referee.misfit(without(width))

        likely = ladder[np.argmax(hints)]
        if min(map(misfit, (likely, likely / 3))) > referee.misfit(errors) - tuned.LOAD_GAIN / 2:
            continue
        best = int(np.argmin([misfit(width) for width in ladder]))
        bounds = np.pad(ladder, 1, constant_values=(0, np.abs(sent).max()))[[best, best + 2]]
        options = {"xatol": tuned.DEADBAND_TOLERANCE * ladder[best] + 1e-9}
        width = optimize.minimize_scalar(misfit, bounds=bounds, method="bounded", options=options).x
        if referee.prefers(found := without(width), errors):
            widths[index], errors = width, found
    return widths
