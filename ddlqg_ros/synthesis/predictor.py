"""A state-space predictor of the sensed signals, and its prediction-error fit."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ddlqg_ros.arrays import Array
from ddlqg_ros.synthesis.linear import spectral_radius
from ddlqg_ros.synthesis.regression import RESOLUTION, Table, log_volume, triangle


@dataclass(frozen=True, eq=False)
class Predictor:
    """``x⁺ = A x + B [s, u]`` and ``ŝ = C x``, with a stable A."""

    A: Array
    B: Array
    C: Array

    @property
    def size(self) -> int:
        """How many parameters the data must fix."""
        return self.B.size + self.C.size

    def free_response(self, lags: int) -> Array:
        """Return ``C Aᵏ`` for k below ``lags``, (lags, sensed, states)."""
        response, power = self.C[None], self.A
        while len(response) < lags:
            response, power = np.concatenate([response, response @ power]), power @ power
        return response[:lags]

    def coefficients(self, lags: int) -> Array:
        """Return the weights of the past samples in ŝ, (sensed, lags · width)."""
        return (self.free_response(lags) @ self.B).swapaxes(0, 1).reshape(len(self.C), -1)

    def changes(self, step: Array) -> tuple[Array, Array, Array]:
        """Return the changes of A, B and C for a step, or a stack of steps, in the parameters.

        A moves by ``F C`` and C by ``H C``. That reaches every nearby predictor of this order,
        with far fewer parameters than A has entries.
        """
        (n, width), q = self.B.shape, len(self.C)
        both = step[..., : -q * q].reshape(*step.shape[:-1], n, width + q)
        H = step[..., -q * q :].reshape(*step.shape[:-1], q, q)
        return both[..., width:] @ self.C, both[..., :width], H @ self.C


class PredictionError:
    """The likelihood of predictors on compressed data. Its cost does not grow with the log."""

    def __init__(self, table: Table, lags: int) -> None:
        count = lags * table.width
        targets = table.factor[:, table.now[: table.sensed]]
        self.lags = lags
        self.rows = table.rows
        self._past = table.factor[:count, :count]
        self._explained = targets[:count]
        self._unexplained = triangle(targets[count:])

    def residual(self, predictor: Predictor) -> Array:
        """Return a factor of the summed outer products of the prediction errors."""
        missed = self._explained - self._past @ predictor.coefficients(self.lags).T
        return np.vstack([missed, self._unexplained])

    def misfit(self, predictor: Predictor) -> float:
        """Return minus twice the log-likelihood, up to a constant."""
        return self.rows * log_volume(self.residual(predictor), self.rows)

    def normal_equations(self, predictor: Predictor) -> tuple[Array, Array]:
        """Return the information matrix of the parameters, and the likelihood's gradient."""
        residual = self.residual(predictor)
        (n, width), q, lags = predictor.B.shape, len(predictor.C), self.lags
        floored = np.vstack([residual / np.sqrt(self.rows), RESOLUTION * np.eye(q)])
        whiten = np.linalg.inv(triangle(floored)).T

        # ŝ(t − k) as a function of the same past samples, for k = 0 … lags.
        weights = predictor.coefficients(lags).T
        delayed = np.zeros((lags * width, lags + 1, q))
        for k in range(lags):
            delayed[k * width :, k] = weights[: (lags - k) * width]
        predicted = (self._past @ delayed.reshape(lags * width, -1)).reshape(-1, lags + 1, q)

        drives = np.concatenate([self._past.reshape(-1, lags, width), predicted[:, 1:]], axis=2)
        free = (whiten @ predictor.free_response(lags)).reshape(lags, -1)
        through_state = (free.T @ drives).reshape(-1, n * (width + q))
        through_output = np.einsum("oi,rj->roij", whiten, predicted[:, 0]).reshape(-1, q * q)
        jacobian = np.hstack([through_state, through_output])
        return jacobian.T @ jacobian, jacobian.T @ (residual[:-q] @ whiten.T).ravel()

    def refine(self, predictor: Predictor, iterations: int) -> tuple[Predictor, float]:
        """Descend to the nearest maximum of the likelihood, by Levenberg and Marquardt's method."""
        misfit, damping = self.misfit(predictor), 1e-7
        for _ in range(iterations):
            information, gradient = self.normal_equations(predictor)
            while damping < 1e2:
                factor, scale = damped_factor(information, damping)
                step = scale * linalg.cho_solve((factor, False), scale * gradient)
                dA, dB, dC = predictor.changes(step)
                trial = Predictor(predictor.A + dA, predictor.B + dB, predictor.C + dC)
                gain = misfit - self.misfit(trial) if spectral_radius(trial.A) < 1 else -np.inf
                if gain > 0:
                    predictor, misfit, damping = trial, misfit - gain, max(damping / 30, 1e-11)
                    break
                damping *= 10
            if gain < 0.5:
                break
        return predictor, misfit


def damped_factor(information: Array, damping: float) -> tuple[Array, Array]:
    """Scale a matrix to a unit diagonal and damp it. Return its Cholesky factor and the scale."""
    diagonal = np.diag(information)
    scale = 1 / np.sqrt(diagonal + 1e-24 * diagonal.max() + 1e-200)
    scaled = information * np.outer(scale, scale) + damping * np.eye(len(scale))
    return linalg.cholesky(scaled, check_finite=False), scale
