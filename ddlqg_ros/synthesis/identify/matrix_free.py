"""The prediction-error method for a model with too many parameters for an information matrix.

Each Gauss–Newton step is solved by conjugate gradients (Hestenes and Stiefel's CGLS). A product
with the Jacobian, or with its transpose, is one run of the predictor over the samples.
"""

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.data.regression import whitener
from ddlqg_ros.synthesis.identify.exact_error import ExactError
from ddlqg_ros.synthesis.identify.predictor import Predictor
from ddlqg_ros.synthesis.linear import gramian, propagate

_SHARES = (1.0, 0.5, 0.25, 0.1, 0.03)


def refine_without_matrix(error: ExactError, predictor: Predictor, steps: int) -> Predictor:
    """Descend towards the minimum of the misfit, from a predictor with a whitened state."""
    misfit = error.misfit(predictor)
    for _ in range(steps):
        step = _step(error, predictor)
        for share in _SHARES:
            trial = predictor.moved(share * step)
            if (gain := misfit - error.misfit(trial)) > 0:
                predictor, misfit = trial, misfit - gain
                break
        if gain < tuned.SETTLED * error.rows * len(predictor.C):
            break
    return predictor


def _step(error: ExactError, predictor: Predictor) -> Array:
    """Solve for [B F], where the information would be the identity if the drives were white."""
    A, q, residual = predictor.A, len(predictor.C), error.residual(predictor)[0]
    whiten, drives = whitener(residual, error.rows), error.drives(predictor)
    nuisance = error.nuisance(predictor, whiten)
    seen = whiten @ predictor.C
    by_drive = whitener(drives, error.rows)
    sizes, directions = np.linalg.eigh(gramian(A.T, seen.T @ seen))
    by_state = directions / np.sqrt(np.abs(sizes) + 1)
    drives = drives @ by_drive.T

    def forward(step: Array) -> Array:
        pushes = error.by_segment(drives @ (by_state @ step).T)
        change = np.vstack([propagate(A, push) for push in pushes]) @ seen.T
        nuisance.remove(change)
        return change

    def backward(errors: Array) -> Array:
        pulls = [propagate(A.T, pull[::-1])[::-1] for pull in error.by_segment(errors @ seen)]
        return np.asarray(by_state.T @ (np.vstack(pulls).T @ drives))

    left = residual @ whiten.T
    nuisance.remove(left)
    direction = gradient = backward(left)
    step = np.zeros_like(gradient)
    for _ in range(tuned.GRADIENTS):
        change, size = forward(direction), np.sum(gradient**2)
        length = size / (np.sum(change**2) + 1e-200)
        step, left = step + length * direction, left - length * change
        gradient = backward(left)
        direction = gradient + np.sum(gradient**2) / (size + 1e-200) * direction
    return np.concatenate([(by_state @ step @ by_drive).ravel(), np.zeros(q * q)])
