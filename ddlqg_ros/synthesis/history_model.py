"""A model of few states from past samples alone, valid in closed loop.

A long regression on past samples is unbiased under feedback, delay and sensor noise. Its Hankel
matrix gives a first predictor of each order (predictor-based subspace identification), and the
prediction-error method then refines the orders that matter.
"""

import numpy as np
from scipy import linalg

from ddlqg_ros.arrays import Array
from ddlqg_ros.synthesis.linear import spectral_radius
from ddlqg_ros.synthesis.model import Model, Plants, mirrored_normals
from ddlqg_ros.synthesis.predictor import PredictionError, Predictor, damped_factor
from ddlqg_ros.synthesis.regression import RESOLUTION, Table, triangle

MAX_ORDER = 48
_AKAIKE = 2.0
_PENALTY = 3.0  # for each parameter: above Akaike's, because a spurious mode misleads a regulator
_LEAST_GAIN = 1e-3  # of the error's variance: a state that explains less is dropped from any log
_WORK = 6e10  # multiplications that the search may spend on refinement


class _Subspace:
    """The states that past samples support, most useful first."""

    def __init__(self, table: Table, lags: int) -> None:
        fit, q, width = table.predictor(lags), table.sensed, table.width
        noise = triangle(np.vstack([fit.residual, RESOLUTION * np.sqrt(table.rows) * np.eye(q)]))
        weights = linalg.solve_triangular(noise, fit.coefficients, trans="T")
        hankel = np.vstack(
            [np.pad(weights[:, k * width :], ((0, 0), (0, k * width))) for k in range(lags)]
        )
        left, values, right = np.linalg.svd(hankel @ fit.factor.T, full_matrices=False)
        self.most = int(np.clip(np.sum(values > 1e-12 * values[0]), 1, MAX_ORDER))
        left, values = left[:, : self.most], values[: self.most] + 1e-200
        signs = np.sign(left[np.abs(left).argmax(axis=0), np.arange(self.most)])
        to_state = hankel.T @ left * signs / values * np.sqrt(table.rows)
        self._now = table.factor[:, table.now]
        self._state = table.factor[:, table.past(lags)] @ to_state
        self._next = table.factor[:, np.concatenate([table.now, table.past(lags - 1)])] @ to_state
        self._sensed = q

    def predictor(self, order: int) -> Predictor:
        """Regress the next state on the first ``order`` states."""
        state = self._state[:, :order]
        AB = np.linalg.lstsq(np.hstack([state, self._now]), self._next[:, :order], rcond=1e-8)[0].T
        C = np.linalg.lstsq(state, self._now[:, : self._sensed], rcond=None)[0].T
        A = AB[:, :order]
        return Predictor(A / max(1.0, spectral_radius(A) / 0.995), AB[:, order:], C)


def history_model(table: Table, lags: int | None = None, order: int | None = None) -> Model:
    """Identify a model whose state is its own. What is not stated is chosen from the data."""
    chosen = lags or table.best_lags(_AKAIKE)
    if order and not lags:
        chosen = min(max(chosen, -(-order // table.sensed)), table.lags)
    memory = lags or min(3 * chosen + 5, table.lags)
    error = PredictionError(table, memory)
    subspace = _Subspace(table, lags or min(chosen + 1, table.lags))
    if order:
        predictor, _ = error.refine(subspace.predictor(min(order, subspace.most)), 20)
    else:
        predictor = _search_order(subspace, error)
    return _as_model(predictor, error, table, chosen)


def _search_order(subspace: _Subspace, error: PredictionError) -> Predictor:
    """Start from the best unrefined order, and walk down, then up, while refinement pays."""

    def score(predictor: Predictor, misfit: float) -> float:
        by_size = _PENALTY * predictor.size
        return misfit + max(by_size, _LEAST_GAIN * error.rows * len(predictor.A))

    rough: dict[int, Predictor] = {}
    scores: dict[int, float] = {}
    for order in range(1, subspace.most + 1):
        rough[order] = subspace.predictor(order)
        scores[order] = score(rough[order], error.misfit(rough[order]))
        if order > 8 + 1.3 * min(scores, key=scores.__getitem__):
            break
    start = best = min(scores, key=scores.__getitem__)
    work = rough[start].size ** 2 * len(rough[start].C) * rough[start].B.shape[1] * error.lags
    iterations = int(np.clip(_WORK / (10 * work), 3, 15))
    attempts = _WORK / (work * iterations)

    refined: dict[int, tuple[float, Predictor]] = {}
    for direction, patience in ((-1, 2), (1, 1)):
        order = start if direction < 0 else best + 1
        while order in rough and abs(order - best) <= patience and len(refined) < max(attempts, 1):
            if order not in refined:
                predictor, misfit = error.refine(rough[order], iterations)
                refined[order] = score(predictor, misfit), predictor
            best = min(refined, key=lambda known: refined[known][0])
            order += direction
    return refined[best][1]


def _whitened(predictor: Predictor, table: Table, lags: int) -> tuple[Predictor, Array]:
    """Change the state's basis to unit covariance in the log. Also return the factor of [x; u]."""
    dual = Predictor(predictor.A.T, predictor.C.T, predictor.B.T)
    state = table.factor[:, table.past(lags)] @ np.vstack(list(dual.free_response(lags)))
    n = len(predictor.A)
    basis = triangle(np.vstack([state / np.sqrt(table.rows), 1e-6 * np.eye(n)])).T
    inverse = np.linalg.inv(basis)
    both = np.hstack([state @ inverse.T, table.factor[:, table.now[table.sensed :]]])
    data = triangle(np.vstack([both, RESOLUTION * np.eye(both.shape[1])])).T
    return Predictor(
        inverse @ predictor.A @ basis, inverse @ predictor.B, predictor.C @ basis
    ), data


def _as_model(predictor: Predictor, error: PredictionError, table: Table, lags: int) -> Model:
    """Close the predictor on itself: s = ŝ + e, with the prediction error e as the only noise."""
    predictor, data = _whitened(predictor, table, error.lags)
    q, outputs = table.sensed, table.outputs
    freedom = max(table.rows - predictor.size / q, 1)
    noise = triangle(error.residual(predictor)).T / np.sqrt(freedom)
    means = table.means
    bias = means[table.now[:q]] - predictor.coefficients(error.lags) @ means[table.past(error.lags)]
    factor, scale = damped_factor(error.normal_equations(predictor)[0], 1e-11)

    def plants(A: Array, B: Array, C: Array) -> Plants:
        return Plants(A + B[..., :q] @ C, B[..., q:], C, B[..., :q] @ noise, noise[:outputs])

    def draw(count: int) -> Plants:
        """Perturb the prediction to first order, which takes a second copy of the state."""
        steps = linalg.solve_triangular(factor, mirrored_normals(count, len(scale)).T).T * scale
        dA, dB, dC = predictor.changes(steps)
        A, B, C = (np.broadcast_to(M, (count, *M.shape)) for M in vars(predictor).values())
        doubled = np.block([[A, np.zeros_like(A)], [dA, A]])
        return plants(doubled, np.concatenate([B, dB], axis=1), np.concatenate([C + dC, C], axis=2))

    return Model(
        **vars(plants(predictor.A, predictor.B, predictor.C)),
        drift=predictor.B[:, :q] @ bias,
        bias=bias,
        data=data,
        lags=lags,
        on_logged_state=False,
        draw=draw,
    )
