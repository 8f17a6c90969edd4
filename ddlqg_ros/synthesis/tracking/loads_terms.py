"""The polynomial of the loads, with the range in which the log vouches for it."""

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.parts.loads import Terms
from ddlqg_ros.synthesis.loads.inverse_dynamics import Term
from ddlqg_ros.synthesis.tracking.loads_motion import Kinematics

# Between the recorded poses, the sum may pass its recorded range by this share of it.
_SPARE = 0.25
# Of a turn: an angle's terms have faded where it wraps, so they hold no further than this.
_WIDEST = 0.48


def fading(
    weights: dict[Term, Array], kinematics: Kinematics, periods: list[float]
) -> Terms | None:
    """Return terms with their weights on the inputs. ``periods`` is by tracked output."""
    if not weights:
        return None
    variables = sorted({factor for term in weights for factor in term})
    at = tuple(np.transpose(variables))
    constant = np.concatenate([[1.0], kinematics.constant[at]])
    by_motion = np.pad(kinematics.by_motion[at], ((1, 0), (0, 0), (0, 0)))
    values = constant + np.tensordot(kinematics.logged, by_motion, ((1, 2), (1, 2)))
    period = np.abs(by_motion[:, 0]) @ periods
    turn = np.where(period > 0, period, np.inf)
    ends = np.clip([values.min(axis=0), values.max(axis=0)], -_WIDEST * turn, _WIDEST * turn)
    room = turn / 2 - np.abs(ends).max(axis=0)
    reach = np.maximum(np.minimum(ends[1] - ends[0], room) / 2, 1e-12)

    factors = np.zeros((max(map(len, weights)), len(weights)), np.intp)
    for column, term in zip(factors.T, weights, strict=True):
        column[: len(term)] = [variables.index(factor) + 1 for factor in term]
    matrix = np.column_stack(list(weights.values()))
    sums = np.clip(values, *ends)[:, factors].prod(axis=1) @ matrix.T
    low, high = sums.min(axis=0, initial=0.0), sums.max(axis=0, initial=0.0)
    bounds = np.array([low, high]) + _SPARE * np.outer([-1, 1], high - low)
    return Terms(constant, by_motion, period, ends, reach, factors, matrix, bounds)
