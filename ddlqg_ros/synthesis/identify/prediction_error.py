"""The prediction-error method: the likelihood of a predictor, and its maximum."""

from abc import ABC, abstractmethod

import numpy as np
from scipy import linalg

from ddlqg_ros.arrays import Array
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.data.regression import LagTable, log_volume, whitener
from ddlqg_ros.synthesis.identify.predictor import Predictor
from ddlqg_ros.synthesis.linear import gramian


class PredictionError(ABC):
    """The errors of predictors on one log.

    Attributes:
        rows: How many samples are predicted.
    """

    def __init__(self, table: LagTable, rows: int, starts: int, memory: int) -> None:
        self.rows = rows
        self._starts = starts + tuned.EXTRA_STARTS
        self._whiten = whitener(table.predictor(table.lags).residual, table.rows)
        self._slowest = np.exp(-1 / memory)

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
        """Return the normal equations of :meth:`misfit` plus the prior."""
        information, gradient = self.normal_equations(predictor)
        information += tuned.RIDGE * np.eye(len(information))
        # Most changes of C only change the state's basis, and even that only to first order.
        of_H = -1 - np.arange(len(predictor.C) ** 2)
        information[of_H, of_H] += tuned.BASIS_STIFFNESS * self.rows

        A, C, of_F = predictor.A, predictor.C, predictor.F_indices
        visible, noise = self._visibility(predictor), np.linalg.inv(self._whiten.T @ self._whiten)
        unknown = np.asarray(np.linalg.inv(np.eye(len(A)) + visible))
        slope = visible @ A @ gramian(A, unknown) @ C.T
        gradient[of_F] -= self._starts * slope.ravel()
        # About the prior's curvature. It also keeps drawn observers inside the unit circle.
        curvature = tuned.CURVATURE * np.kron(gramian(A.T, visible), noise)
        information[np.ix_(of_F, of_F)] += self._starts * curvature

        poles, right = np.linalg.eig(A)
        left, steepness = np.linalg.pinv(right), np.sqrt(self.rows) / (1 - self._slowest)
        for index in np.flatnonzero(np.abs(poles) > self._slowest):
            turn = np.conj(poles[index]) / np.abs(poles[index])
            row = steepness * np.outer(left[index] * turn, C @ right[:, index]).real.ravel()
            information[np.ix_(of_F, of_F)] += np.outer(row, row)
            gradient[of_F] -= row * self._excess(np.abs(poles[[index]]))
        return information, gradient

    def _prior(self, predictor: Predictor) -> float:
        """Charge for unknown first states, as the marginal likelihood does, and for a few more.

        Fitted for free, they would reward a slow observer, in which they absorb more noise. And an
        observer that is too slow costs far more in control than one that is too fast. The state
        must have unit covariance.
        """
        known = np.eye(len(predictor.A)) + self._visibility(predictor)
        return self._starts * float(np.linalg.slogdet(known)[1])

    def _visibility(self, predictor: Predictor) -> Array:
        """Return the information that the errors hold about a first state."""
        seen = self._whiten @ predictor.C
        return gramian(predictor.A.T, seen.T @ seen)

    def _excess(self, radii: Array) -> Array:
        """Charge for a longer memory than the log can support.

        Left free, poles drift to the unit circle to fit a start, a drift or a few spikes.
        """
        over = np.maximum(radii - self._slowest, 0.0) / (1 - self._slowest)
        return np.asarray(np.sqrt(self.rows) * over)

    def refine(self, predictor: Predictor, iterations: int, rival: float = np.inf) -> Predictor:
        """Descend to a minimum of the misfit plus the prior, by Levenberg and Marquardt's method.

        It gives up early where it has no hope of reaching the misfit of a ``rival``.
        """
        misfit, prior, damping = self.misfit(predictor), self._prior(predictor), 1e-7
        enough = max(tuned.CONVERGED, tuned.CONVERGED_SHARE * predictor.size)
        for _ in range(iterations):
            information, gradient = self.step_equations(predictor)
            while damping < 1e2:
                factor, scale = damped_factor(information, damping)
                trial = predictor.moved(scale * linalg.cho_solve((factor, False), scale * gradient))
                new_misfit = self.misfit(trial)
                new_prior = self._prior(trial) if new_misfit < np.inf else 0.0
                gain = misfit + prior - new_misfit - new_prior
                if gain > 0:
                    predictor, misfit, prior = trial, new_misfit, new_prior
                    damping = max(damping / 30, 1e-11)
                    break
                damping *= 10
            if gain < enough or misfit - tuned.HOPE * gain > rival:
                break
        return predictor


def damped_factor(information: Array, damping: float) -> tuple[Array, Array]:
    """Scale a matrix to a unit diagonal and damp it. Return its Cholesky factor and the scale."""
    diagonal = np.diag(information)
    scale = 1 / np.sqrt(diagonal + 1e-24 * diagonal.max() + 1e-200)
    scaled = information * np.outer(scale, scale) + damping * np.eye(len(scale))
    return linalg.cholesky(scaled, check_finite=False), scale
