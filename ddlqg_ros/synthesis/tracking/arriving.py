"""Constraints on the preview, for a reference model that arrives with the reference.

The least cost trades a little lag for effort, which the feedback's integral would never see, and
lets slow modes die away after a move. Each constraint is linear in the costate.
"""

from itertools import product

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.synthesis.linear import gramian

# Constraints are dropped if they raise the cost of a step by more than this factor, with modes to
# bring to rest and without. They would otherwise distort quick moves to mend slow ones.
_DEAREST_WITH_MODES, _DEAREST = 10.0, 2.5
_MET = 1e-6


def arriving(
    closed: Array, push: Array, tracked: Array, modes: Array, rest: Array, costate: Array
) -> Array:
    """Return a costate with which modes rest when the path does, and a parabola leaves no error.

    Args:
        closed: The steered model's state matrix.
        push: The effect of the costate on the next state.
        tracked: The rows that read the tracked outputs.
        modes: The rows that read the modes.
        rest: The steady states.
        costate: That of the least cost.
    """
    step, previewed = closed - np.eye(len(closed)), gramian(closed, push)
    settled = np.linalg.inv(-step)
    by_speed = settled @ push @ settled.T
    by_acceleration = by_speed @ closed.T @ settled.T - settled @ by_speed
    # Rows of (where the costate changes, its effect, the effect that is wanted). A mode rests if a
    # change of the reference takes out what its preview has put in. Against lag, the model aims
    # aside in proportion to the speed, and to the acceleration.
    resting = modes, modes @ previewed, modes @ rest
    speed = tracked, tracked @ by_speed, tracked @ settled @ rest
    acceleration = tracked @ step, tracked @ by_acceleration, -tracked @ settled @ settled @ rest
    choices = [([resting], _DEAREST_WITH_MODES)] * bool(len(modes)) + [([], _DEAREST)]
    for (first, dearest), lags in product(choices, ([speed, acceleration], [speed])):
        aims, effect, wanted = map(np.vstack, zip(*first, *lags, strict=True))
        missed = wanted - effect @ costate
        change = aims.T @ np.linalg.pinv(effect @ aims.T) @ missed
        is_met = np.linalg.norm(effect @ change - missed) <= _MET * np.linalg.norm(wanted)
        factors = 1 + np.diag(change.T @ previewed @ change) / np.diag(rest.T @ costate)
        if is_met and (factors <= dearest).all():
            return np.asarray(costate + change)
    return costate
