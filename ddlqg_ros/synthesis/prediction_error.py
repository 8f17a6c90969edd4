"""The prediction-error method: the likelihood of a predictor, and its maximum."""

from abc import ABC, abstractmethod

import numpy as np
from scipy import linalg

from ddlqg_ros.arrays import Array
from ddlqg_ros.synthesis.linear import free_response, propagate
from ddlqg_ros.synthesis.predictor import Predictor
from ddlqg_ros.synthesis.regression import Table, log_volume, triangle, whitener

_PRIOR = 1e-3  # keeps steps and draws bounded along mere changes of the state's basis
_LONGEST_START = 2000  # samples over which a segment's unknown first state is fitted


class PredictionError(ABC):
    """The errors of predictors on one log.

    Attributes:
        rows: How many samples are predicted.
    """

    def __init__(self, table: Table, rows: int) -> None:
        self.rows = rows
        self._slowest = np.exp(-1 / table.lags)

    @abstractmethod
    def residual(self, predictor: Predictor) -> tuple[Array, Array]:
        """Return a factor of the errors' summed outer products, and the constant in s − ŝ."""

    @abstractmethod
    def normal_equations(self, predictor: Predictor) -> tuple[Array, Array]:
        """Return the information matrix of the parameters, and the likelihood's gradient."""

    @abstractmethod
    def work(self, predictor: Predictor) -> float:
        """Return about how many multiplications the normal equations take."""

    def misfit(self, predictor: Predictor) -> float:
        """Return minus twice the log-likelihood, up to a constant, with the price of slow poles."""
        radii = np.abs(np.linalg.eigvals(predictor.A))
        if radii.max() >= 1:
            return np.inf
        slow = np.sum(self._excess(radii) ** 2)
        return float(self.rows * log_volume(self.residual(predictor)[0], self.rows) + slow)

    def step_equations(self, predictor: Predictor) -> tuple[Array, Array]:
        """Return the normal equations of :meth:`misfit`."""
        information, gradient = self.normal_equations(predictor)
        information += _PRIOR * np.eye(len(information))
        poles, right = np.linalg.eig(predictor.A)
        left, (n, width) = np.linalg.pinv(right), predictor.B.shape
        for index in np.flatnonzero(np.abs(poles) > self._slowest):
            slope = np.zeros((n, width + len(predictor.C)))
            turn = np.conj(poles[index]) / np.abs(poles[index])
            slope[:, width:] = np.outer(left[index] * turn, predictor.C @ right[:, index]).real
            row = np.pad(slope.ravel(), (0, len(gradient) - slope.size)) * self._excess(np.ones(1))
            row /= 1 - self._slowest
            information += np.outer(row, row)
            gradient -= row * self._excess(np.abs(poles[[index]]))
        return information, gradient

    def _excess(self, radii: Array) -> Array:
        """Charge for a memory longer than the table's, which the log cannot support.

        Left free, poles drift to the unit circle to fit a start, a drift or a few spikes.
        """
        over = np.maximum(radii - self._slowest, 0.0) / (1 - self._slowest)
        return np.asarray(np.sqrt(self.rows) * over)

    def refine(self, predictor: Predictor, iterations: int, rival: float = np.inf) -> Predictor:
        """Descend to the nearest minimum of the misfit, by Levenberg and Marquardt's method.

        It gives up early where it has no hope of reaching the misfit of a ``rival``.
        """
        misfit, damping = self.misfit(predictor), 1e-7
        for _ in range(iterations):
            information, gradient = self.step_equations(predictor)
            while damping < 1e2:
                factor, scale = damped_factor(information, damping)
                step = scale * linalg.cho_solve((factor, False), scale * gradient)
                dA, dB, dC = predictor.changes(step)
                trial = Predictor(predictor.A + dA, predictor.B + dB, predictor.C + dC)
                gain = misfit - self.misfit(trial)
                if gain > 0:
                    predictor, misfit, damping = trial, misfit - gain, max(damping / 30, 1e-11)
                    break
                damping *= 10
            if gain < 0.5 or misfit - 10 * gain > rival:
                break
        return predictor


class CompressedError(PredictionError):
    """From a table, with the predictor's memory cut off. Its work does not grow with the log."""

    def __init__(self, table: Table, lags: int) -> None:
        count, now = lags * table.width, table.now[: table.sensed]
        super().__init__(table, table.rows)
        self._lags = lags
        self._past = table.factor[:count, :count]
        self._explained = table.factor[:count, now]
        self._unexplained = triangle(table.factor[count:, now])
        self._means = table.means[now], table.means[:count]

    def residual(self, predictor: Predictor) -> tuple[Array, Array]:
        """See :class:`PredictionError`."""
        weights = predictor.coefficients(self._lags)
        missed = self._explained - self._past @ weights.T
        return np.vstack([missed, self._unexplained]), self._means[0] - weights @ self._means[1]

    def normal_equations(self, predictor: Predictor) -> tuple[Array, Array]:
        """See :class:`PredictionError`."""
        residual = self.residual(predictor)[0]
        (n, width), q, lags = predictor.B.shape, len(predictor.C), self._lags
        whiten = whitener(residual, self.rows)

        # ŝ(t − k) as a function of the same past samples, for k = 0 … lags.
        weights = predictor.coefficients(lags).T
        delayed = np.zeros((lags * width, lags + 1, q))
        for k in range(lags):
            delayed[k * width :, k] = weights[: (lags - k) * width]
        predicted = (self._past @ delayed.reshape(lags * width, -1)).reshape(-1, lags + 1, q)

        drives = np.concatenate([self._past.reshape(-1, lags, width), predicted[:, 1:]], axis=2)
        free = free_response(predictor.A, whiten @ predictor.C, lags).reshape(lags, -1)
        through_state = (free.T @ drives).reshape(-1, n * (width + q))
        jacobian = np.hstack([through_state, _through_output(whiten, predicted[:, 0])])
        return jacobian.T @ jacobian, jacobian.T @ (residual[:-q] @ whiten.T).ravel()

    def work(self, predictor: Predictor) -> float:
        """See :class:`PredictionError`."""
        return float(predictor.size**2 * self._explained.size)

    def cuts_off(self, predictor: Predictor) -> bool:
        """Whether the log would notice what is cut off of a predictor with a whitened state."""
        whiten = whitener(self.residual(predictor)[0], self.rows)
        tail = predictor.C @ np.linalg.matrix_power(predictor.A, self._lags)
        return bool(self.rows * np.sum((whiten @ tail) ** 2) > 1)


class ExactError(PredictionError):
    """From the samples themselves, with the constant and each segment's first state fitted."""

    def __init__(self, table: Table) -> None:
        # A recording's start is often odd, so it is skipped as in the table, where that is cheap.
        usable = (rows for rows in table.segments if len(rows) > table.lags)
        self._segments = [rows[table.lags * (len(rows) > 10 * table.lags) :] for rows in usable]
        self._constant = table.constant
        self._whiten = whitener(table.predictor(table.lags).residual, table.rows)
        super().__init__(table, sum(map(len, self._segments)))

    def residual(self, predictor: Predictor) -> tuple[Array, Array]:
        """See :class:`PredictionError`."""
        q, whiten = len(predictor.C), self._whiten
        states = (propagate(predictor.A, segment @ predictor.B.T) for segment in self._segments)
        missed = np.vstack(self._segments)[:, :q] - np.vstack(list(states)) @ predictor.C.T
        left, bias = self._less_nuisance(predictor, whiten, (missed @ whiten.T).reshape(-1, 1))
        # Fitted first states absorb some noise, much of it if the segments are many and short.
        fitted = sum(min(len(predictor.A), len(segment) * q - 1) for segment in self._segments)
        left /= np.sqrt(1 - fitted / left.size)
        back = np.linalg.inv(whiten)
        return left.reshape(-1, q) @ back.T, back @ bias[:, 0]

    def normal_equations(self, predictor: Predictor) -> tuple[Array, Array]:
        """See :class:`PredictionError`."""
        residual, bias = self.residual(predictor)
        q, samples = len(predictor.C), np.vstack(self._segments)
        whiten = whitener(residual, self.rows)
        predicted, seen = samples[:, :q] - residual - bias, whiten @ predictor.C
        ends = np.cumsum([len(segment) for segment in self._segments])
        filtered = np.concatenate(
            [
                propagate(predictor.A.T, np.einsum("oi,tj->toji", seen, drives))
                for drives in np.split(np.hstack([samples, predicted]), ends[:-1])
            ]
        )
        through_state = filtered.swapaxes(2, 3).reshape(self.rows * q, -1)
        jacobian = np.hstack([through_state, _through_output(whiten, predicted)])
        jacobian = self._less_nuisance(predictor, whiten, jacobian)[0]
        return jacobian.T @ jacobian, jacobian.T @ (residual @ whiten.T).ravel()

    def work(self, predictor: Predictor) -> float:
        """See :class:`PredictionError`."""
        return float(self.rows * len(predictor.C) * predictor.size * (predictor.size + 500))

    def spikiness(self, predictor: Predictor) -> float:
        """Return the errors' kurtosis over a normal's, from 1 to 5.

        Where a few samples hold most of the error, a parameter gains that much more by luck.
        """
        residual = self.residual(predictor)[0]
        squares = np.sum((residual @ whitener(residual, self.rows).T) ** 2, axis=1)
        q = len(predictor.C)
        return float(np.clip(np.mean(squares**2) / (q * (q + 2)), 1.0, 5.0))

    def _less_nuisance(
        self, predictor: Predictor, whiten: Array, columns: Array
    ) -> tuple[Array, Array]:
        """Take out of whitened columns, in place, what first states and a constant explain."""
        q, n = predictor.C.shape
        longest = min(max(map(len, self._segments)), _LONGEST_START)
        free = free_response(predictor.A, whiten @ predictor.C, longest).reshape(-1, n)
        free = free[
            : np.flatnonzero(np.abs(free).max(axis=1) >= 1e-12 * np.abs(free).max())[-1] + 1
        ]
        first = 0
        ones = np.tile(np.eye(q), (self.rows, 1))
        for segment in self._segments:
            basis = np.linalg.qr(free[: len(segment) * q])[0]
            for block in (columns[first : first + len(basis)], ones[first : first + len(basis)]):
                block -= basis @ (basis.T @ block)
            first += len(segment) * q
        bias = np.linalg.lstsq(ones.T @ ones, ones.T @ columns, rcond=1e-10)[0] * self._constant
        return columns - ones @ bias, bias


def _through_output(whiten: Array, predicted: Array) -> Array:
    """Return the Jacobian's columns for ``C → C + H C``."""
    return np.asarray(np.einsum("oi,tj->toij", whiten, predicted).reshape(predicted.size, -1))


def damped_factor(information: Array, damping: float) -> tuple[Array, Array]:
    """Scale a matrix to a unit diagonal and damp it. Return its Cholesky factor and the scale."""
    diagonal = np.diag(information)
    scale = 1 / np.sqrt(diagonal + 1e-24 * diagonal.max() + 1e-200)
    scaled = information * np.outer(scale, scale) + damping * np.eye(len(scale))
    return linalg.cholesky(scaled, check_finite=False), scale
