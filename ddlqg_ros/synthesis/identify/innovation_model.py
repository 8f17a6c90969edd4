"""From a predictor to a model, and to the plants that fit the log as well."""

from functools import cache

import numpy as np
from scipy import linalg

from ddlqg_ros.arrays import Array
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.data.regression import RESOLUTION, LagTable, qr_factor
from ddlqg_ros.synthesis.identify.model import Model, Plants, mirrored_normals
from ddlqg_ros.synthesis.identify.prediction_error import PredictionError, damped_factor
from ddlqg_ros.synthesis.identify.predictor import Predictor
from ddlqg_ros.synthesis.linear import propagate


def innovation_model(
    predictor: Predictor, error: PredictionError, table: LagTable, data: Array, lags: int
) -> Model:
    """Close the predictor on itself: s = ŝ + e, with the prediction error e as the only noise."""
    q, outputs = table.sensed, table.outputs
    residual, bias = error.residual(predictor)
    noise = qr_factor(residual).T / np.sqrt(max(error.rows - predictor.size / q, 1))

    def plants(A: Array, B: Array, C: Array) -> Plants:
        return Plants(A + B[..., :q] @ C, B[..., q:], C, B[..., :q] @ noise, noise[:outputs])

    @cache
    def information() -> tuple[Array, Array]:
        return damped_factor(error.step_equations(predictor)[0], 1e-11)

    def draw_parameters(count: int) -> Plants:
        """Perturb the prediction to first order, which takes a second copy of the state."""
        factor, scale = information()
        steps = linalg.solve_triangular(factor, mirrored_normals(count, len(scale)).T).T * scale
        dA, dB, dC = predictor.changes(steps)
        A, B, C = (np.broadcast_to(M, (count, *M.shape)) for M in vars(predictor).values())
        doubled = np.block([[A, np.zeros_like(A)], [dA, A]])
        return plants(doubled, np.concatenate([B, dB], axis=1), np.concatenate([C + dC, C], axis=2))

    @cache
    def regressors() -> Array:
        rows = np.vstack(
            [
                np.hstack([propagate(predictor.A, r @ predictor.B.T)[1:], r[:-1, q:]])[lags:]
                for r in table.segments
            ]
        )
        floor = RESOLUTION * np.sqrt(len(rows)) * np.eye(rows.shape[1])
        return np.asarray(np.linalg.inv(qr_factor(np.vstack([rows - rows.mean(axis=0), floor]))))

    def draw_regression(count: int) -> Plants:
        """Add to ŝ what a regression of e on the state and the last input cannot rule out.

        Its covariance is one Kronecker product. The last input joins the state.
        """
        (n, width), spread = predictor.B.shape, regressors()
        size = len(spread)
        A, B, C = np.zeros((size, size)), np.eye(size, width, width - size), np.zeros((q, size))
        A[:n, :n], B[:n], C[:, :n] = predictor.A, predictor.B, predictor.C
        C = C + noise @ mirrored_normals(count, q, size) @ spread.T
        return plants(A, np.broadcast_to(B, (count, size, width)), C)

    affordable = not predictor.is_large and error.work(predictor) < tuned.DRAW_WORK
    return Model(
        **vars(plants(predictor.A, predictor.B, predictor.C)),
        drift=predictor.B[:, :q] @ bias,
        bias=bias,
        data=data,
        lags=lags,
        on_logged_state=False,
        draw=draw_parameters if affordable else draw_regression,
    )
