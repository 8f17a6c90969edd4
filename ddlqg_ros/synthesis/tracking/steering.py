"""LQ control with preview (Tomizuka, 1975), for a model in scaled units."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import SolverError
from ddlqg_ros.law.parts.preview import LONGEST, SHORTEST
from ddlqg_ros.synthesis.identify.model import Model
from ddlqg_ros.synthesis.linear import free_response, gramian
from ddlqg_ros.synthesis.lqg.problem import LqgProblem
from ddlqg_ros.synthesis.lqg.riccati import optimal_gain
from ddlqg_ros.synthesis.tracking.arriving import arriving
from ddlqg_ros.synthesis.tracking.ringing import Ringing

# Every state is weighed by this share of the mean weight: the first with which the solver succeeds.
_FLOORS = (1e-10, 1e-6, 1e-2)
_TAIL = 2e-3  # the share of the preview's effect that may lie beyond the horizon
# A tick's time allows so many coming changes of all tracked outputs, but never fewer of each.
_MOST_CHANGES, _ALWAYS = 3000, 500


class Steering(NamedTuple):
    """The fields of :class:`Preview` that have these names."""

    gain: Array
    pull: Array
    costate: Array
    horizon: int


def steerings(problem: LqgProblem, model: Model, rest: Array) -> Iterator[Steering]:
    """Yield ways to steer a model whose steady states are ``rest``, the best first.

    A stated weight matrix asks for the least cost. Otherwise the swings end with the move. And a
    user who asks for no lasting error, by ``integral`` or ``follows``, gets none on a ramp either.
    """
    spec, tracked, R = problem.spec, problem.targets.tracked, problem.input_weight
    A, B, sensed = model.A, model.B, model.sensed
    Q, is_exact = sensed.T @ problem.sensed_weight @ sensed, spec.integral or bool(spec.follows)
    ringing = None
    if is_exact or spec.sensed_weight is None:
        with suppress(np.linalg.LinAlgError):
            ringing = Ringing.of(A, B, model.C, tracked, rest.T @ Q @ rest)
    for swings, floor in product([ringing, None] if ringing else [None], _FLOORS):
        with suppress(SolverError, np.linalg.LinAlgError):
            weight = Q + floor * np.trace(Q) / len(A) * np.eye(len(A))
            weight += swings.weight if swings else 0.0
            K = optimal_gain(A, B, linalg.block_diag(weight, R))
            closed = A + B @ K
            P = gramian(closed.T, weight + K.T @ R @ K)
            curvature = R + B.T @ P @ B
            pull, costate = np.asarray(np.linalg.solve(curvature, B.T), float), P @ rest
            if is_exact or swings:
                modes = swings.modes(closed) if swings else A[:0]
                costate = arriving(closed, B @ pull, sensed[tracked], modes, rest, costate)
            if np.isfinite(costate).all():
                ticks = _horizon(closed, np.linalg.cholesky(curvature).T @ pull, costate)
                yield Steering(K, pull, costate, ticks)


def _horizon(closed: Array, pull: Array, costate: Array) -> int:
    """Return the ticks that hold all but a small share of each tracked output's preview."""
    most = int(np.clip(_MOST_CHANGES / costate.shape[1], _ALWAYS, LONGEST))
    sizes = np.linalg.norm(free_response(closed, costate.T, 2 * most) @ pull.T, axis=2)
    beyond = np.cumsum(sizes[::-1], axis=0)
    return int(np.clip((beyond > _TAIL * beyond[-1]).any(axis=1).sum(), SHORTEST, most))
