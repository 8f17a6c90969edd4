"""First guesses of a predictor of each order, by predictor-based subspace identification."""

import numpy as np
from scipy import linalg

from ddlqg_ros.arrays import Array
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.data.regression import LagTable, log_volume, qr_factor, spread
from ddlqg_ros.synthesis.identify.predictor import Predictor
from ddlqg_ros.synthesis.linear import spectral_radius


class Subspace:
    """The states that past samples support, most useful first.

    They are the singular directions of the Hankel matrix of a regression on ``lags`` past samples.

    Attributes:
        most: How many there are.
    """

    def __init__(self, table: LagTable, lags: int) -> None:
        fit, q, width = table.predictor(lags), table.sensed, table.width
        noise = spread(fit.residual, table.rows)
        weights = linalg.solve_triangular(noise, fit.coefficients, trans="T")
        hankel = np.vstack(
            [np.pad(weights[:, k * width :], ((0, 0), (0, k * width))) for k in range(lags)]
        )
        left, values, _ = np.linalg.svd(hankel @ fit.factor.T, full_matrices=False)
        bound = max(tuned.MAX_ORDER, tuned.STATES_A_SIGNAL * width)
        self.most = int(np.clip(np.sum(values > 1e-12 * values[0]), 1, bound))
        left, values = left[:, : self.most], values[: self.most] + 1e-200
        signs = np.sign(left[np.abs(left).argmax(axis=0), np.arange(self.most)])
        to_state = hankel.T @ left * signs / values * np.sqrt(table.rows)
        self._now = table.factor[:, table.now]
        self._state = table.factor[:, table.past(lags)] @ to_state
        self._next = table.factor[:, np.concatenate([table.now, table.past(lags - 1)])] @ to_state
        self._sensed, self._rows = q, table.rows
        self._slowest = np.exp(-1 / table.lags)

    def misfits(self) -> Array:
        """Return the log-determinant of what 0, 1, … states leave of the next sample.

        It falls with each state. A predictor's misfit does not: with too few states it is often
        unstable, and then worse than one with fewer still.
        """
        left = qr_factor(np.hstack([self._state, self._now[:, : self._sensed]]))[:, self.most :]
        return np.array([log_volume(left[n:], self._rows) for n in range(self.most + 1)])

    def predictor(self, order: int) -> Predictor:
        """Regress the next state on the first ``order`` states."""
        state = self._state[:, :order]
        AB = np.linalg.lstsq(np.hstack([state, self._now]), self._next[:, :order], rcond=1e-8)[0].T
        C = np.linalg.lstsq(state, self._now[:, : self._sensed], rcond=None)[0].T
        A = AB[:, :order]
        return Predictor(A / max(1.0, spectral_radius(A) / self._slowest), AB[:, order:], C)
