"""Lasting motions that no input drives, such as a sensor's tone, its bias, or a drifting load.

The fit puts such a mode on either side of the unit circle, and lets the inputs reach it a little.
A regulator would spend large gains on it, and the steady gain could have either sign.
"""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import SolverError
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.data.regression import RESOLUTION
from ddlqg_ros.synthesis.data.scaling import ScaledLog
from ddlqg_ros.synthesis.identify.model import Model
from ddlqg_ros.synthesis.judge.validation import innovation_covariance
from ddlqg_ros.synthesis.linear import ComplexArray, gramian
from ddlqg_ros.synthesis.lqg.problem import design_observer, estimated_noise
from ddlqg_ros.synthesis.specification import Specification

_STEPS = 4


class _Mode(NamedTuple):
    """Hautus's condition that no input reaches a mode: ``w [A B] = [z w, 0]``."""

    w: ComplexArray
    z: complex

    @property
    def rows(self) -> Array:
        return _real(self.w, self.z)


def cut_undriven(model: Model, samples: ScaledLog, spec: Specification) -> Model:
    """Return the nearest model in which such modes are out of reach, and fade within the log.

    A mode is cut off only if a likelihood-ratio test finds that the log is predicted as well. The
    plausible plants stay as they are, so the verdict still sees what the inputs might do to it.
    """
    length, poles = len(samples), np.linalg.eigvals(model.A)
    lasting = np.exp(-tuned.UNIT_ROOT / length)
    poles = poles[(np.abs(poles) > lasting**2) & (poles.imag >= 0)]
    if spec.method != "robust" or length < tuned.SHOWS_GROWTH or not len(poles):
        return model
    fastest = tuned.GROWING ** (1 if model.on_logged_state else 2)  # a short table biases a tone
    with suppress(SolverError):
        spread, modes, last = _spread(model), list[_Mode](), model
        for pole in poles:
            mode, misfit = _least_driven(model, spread, pole)
            most = special.chdtri(len(mode.rows) * (model.B.shape[1] + 1), tuned.MODE_LEVEL)
            if misfit > most or not lasting < abs(mode.z) < fastest or _is_among(mode, modes):
                continue
            trial = _imposed(model, spread, [*modes, mode], 1.0)
            if model.on_logged_state or misfit_of(trial, samples) - misfit_of(last, samples) < most:
                modes, last = [*modes, mode], trial
        if modes:
            return _imposed(model, spread, modes, np.exp(-1 / length))
    return model


def _spread(model: Model) -> Array:
    """Return a factor of the errors in x⁺ that change the predictions as much as the noise does."""
    n = len(model.A)
    if model.on_logged_state:
        return np.hstack([model.process, RESOLUTION * np.eye(n)])
    L = design_observer(model, estimated_noise(model)).L
    noise = estimated_noise(model)[n:, n:]
    visible = gramian((model.A - L @ model.C).T, model.C.T @ np.linalg.solve(noise, model.C))
    values, vectors = np.linalg.eigh(visible)
    return np.asarray(vectors / np.sqrt(np.maximum(values, 1.0)))


def _least_driven(model: Model, spread: Array, pole: complex) -> tuple[_Mode, float]:
    """Return the mode near a pole that the inputs reach least, and about its chi-square.

    This is a reduced-rank regression of x⁺ on [x; u], as in Johansen's test.
    """
    (n, m), z = model.B.shape, pole if pole.imag else pole.real
    now, later = model.data[:n], np.hstack([model.A, model.B]) @ model.data
    for _ in range(_STEPS):
        # The least ratio of what is missed to the spread, by a generalised singular value.
        basis, factor = np.linalg.qr(np.hstack([later - z * now, spread]).T)
        w = np.linalg.solve(factor, np.linalg.svd(basis[: n + m])[2][-1].conj())
        z = (np.vdot(w @ now, w @ later) / np.vdot(w @ now, w @ now)).item()
    ratio = np.linalg.norm(w @ (later - z * now)) / np.linalg.norm(w @ spread)
    return _Mode(w, z), float(ratio**2) * (2 if pole.imag else 1)


def _is_among(mode: _Mode, modes: list[_Mode]) -> bool:
    angles = (linalg.subspace_angles(mode.rows.T, other.rows.T).min() for other in modes)
    return min(angles, default=np.inf) < tuned.SAME_MODE


def _imposed(model: Model, spread: Array, modes: list[_Mode], radius: float) -> Model:
    """Change [A B] as little as the spread allows, so that the modes hold, within a radius."""
    (n, m), both = model.B.shape, np.hstack([model.A, model.B])
    rows = np.vstack([mode.rows for mode in modes])
    images = np.vstack([_real(w * z * min(1, radius / abs(z)), z) for w, z in modes])
    both += (
        spread @ np.linalg.pinv(rows @ spread) @ (np.pad(images, ((0, 0), (0, m))) - rows @ both)
    )
    return replace(model, A=both[:, :n], B=both[:, n:])


def misfit_of(model: Model, samples: ScaledLog) -> float:
    """Return minus twice the log-likelihood of the outputs, up to a constant."""
    L = design_observer(model, estimated_noise(model)).L
    return len(samples) * float(np.linalg.slogdet(innovation_covariance(model, L, samples))[1])


def _real(row: ComplexArray, z: complex) -> Array:
    return np.array([row.real, row.imag] if z.imag else [row.real])
