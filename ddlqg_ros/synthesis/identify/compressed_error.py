"""Prediction errors from the compressed table: fast, but with a cut-off memory."""

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.synthesis.data.regression import LagTable, qr_factor, whitener
from ddlqg_ros.synthesis.identify.kronecker import KroneckerJacobian, separated
from ddlqg_ros.synthesis.identify.prediction_error import PredictionError
from ddlqg_ros.synthesis.identify.predictor import Predictor
from ddlqg_ros.synthesis.linear import free_response


class CompressedError(PredictionError):
    """From a table, with the predictor's memory cut off. Its work does not grow with the log."""

    def __init__(self, table: LagTable, lags: int) -> None:
        count, now = lags * table.width, table.now[: table.sensed]
        super().__init__(table, table.rows, starts=0, memory=table.lags)
        self._lags = lags
        self._past = table.factor[:count, :count]
        self._explained = table.factor[:count, now]
        self._unexplained = qr_factor(table.factor[count:, now])
        self._means = table.means[now], table.means[:count]

    def residual(self, predictor: Predictor) -> tuple[Array, Array]:
        """See :class:`PredictionError`."""
        weights = predictor.coefficients(self._lags)
        missed = self._explained - self._past @ weights.T
        return np.vstack([missed, self._unexplained]), self._means[0] - weights @ self._means[1]

    def normal_equations(self, predictor: Predictor) -> tuple[Array, Array]:
        """See :class:`PredictionError`."""
        residual = self.residual(predictor)[0]
        width, q, lags = predictor.B.shape[1], len(predictor.C), self._lags
        whiten = whitener(residual, self.rows)
        filters, mixers = separated(free_response(predictor.A, whiten @ predictor.C, lags))

        # ŝ(t − k) as a function of the same past samples, for k = 1 … lags.
        weights = predictor.coefficients(lags).T
        delayed = np.zeros((lags * width, lags, q))
        for k in range(1, lags):
            delayed[k * width :, k - 1] = weights[: (lags - k) * width]
        own = self._past @ (filters @ delayed).reshape(lags * width, -1)
        logged = filters @ self._past.reshape(-1, lags, width)
        drives = np.concatenate([logged, own.reshape(len(own), -1, q)], axis=2)
        jacobian = KroneckerJacobian(mixers, drives, whiten, self._past @ weights)
        return jacobian.information(), jacobian.pulled((residual[:-q] @ whiten.T)[..., None])[:, 0]

    def work(self, predictor: Predictor) -> float:
        """See :class:`PredictionError`."""
        return float(predictor.size**2 * self._explained.size)

    def cuts_off(self, predictor: Predictor) -> bool:
        """Whether the log would notice what is cut off of a predictor with a whitened state."""
        whiten = whitener(self.residual(predictor)[0], self.rows)
        tail = predictor.C @ np.linalg.matrix_power(predictor.A, self._lags)
        return bool(self.rows * np.sum((whiten @ tail) ** 2) > 1)
