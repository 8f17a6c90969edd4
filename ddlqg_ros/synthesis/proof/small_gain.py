"""The proof that the whole loop is stable for every plant in the set: a scaled small-gain test."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.matrices import Matrices
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.linear import ComplexArray, System, close_loop, spectral_radius
from ddlqg_ros.synthesis.proof.bounded_real import invariant_shape
from ddlqg_ros.synthesis.proof.plant_set import PlantSet


@dataclass(frozen=True, eq=False)
class Certificate:
    """The small-gain test of one law on one set of plants.

    Attributes:
        gain: The loop's gain around the uncertainty. It falls as one over the root of the log's
            length, and is infinite if the set's centre is unstable. It is taken over the room that
            a bias leaves at each frequency, if that leaves any.
        proved: Whether a Lyapunov function for the whole set was found and checked.
        plants: The set.
        loop: From ν to the whitened regressors, with the plant's state in the basis ``basis``.
        radius: Closing ``ν = radius δ regressors``, with ‖δ‖ ≤ 1, covers the set.
        basis: Turns the loop's state into the plant's and the law's.
        bias_gain: The loop's gain around what feedback in the log may hide.
    """

    gain: float
    proved: bool
    plants: PlantSet
    loop: System
    radius: Array
    basis: Array
    bias_gain: float = 0.0

    @property
    def longer_by(self) -> int:
        """How many times longer the log would have to be for a proof."""
        return int(np.ceil(tuned.ADVICE_MARGIN * max(self.gain, 1.0) ** 2))


def certify(plants: PlantSet, law: Matrices) -> Certificate:
    """Test a law. A frequency grid proposes the scaling, and the bounded-real lemma decides."""
    loop, basis = _loop_around_errors(plants, law)
    radius = linalg.block_diag(*(ellipsoid.radius for ellipsoid in plants.ellipsoids))
    if spectral_radius(loop.A) >= 1:
        return Certificate(np.inf, False, plants, loop, radius, basis)

    angles = loop.grid(100)
    response = loop.response(angles) @ radius
    if len(plants.ellipsoids) > 1:
        rows, columns = _best_scaling(response, *plants.ellipsoids[0].fit.coefficients.shape)
        response, radius = rows * response * columns, radius * columns
        loop = System(loop.A, loop.B, rows * loop.C, rows * loop.D)
    room, bias_gain = np.ones(len(angles)), 0.0
    if plants.bias:
        exposed = gains(plants.bias.response(angles) @ _noise_response(plants, loop, basis, angles))
        bias_gain = max(plants.bias.bound, plants.bias.unseen) * float(exposed.max())
        room -= plants.bias.bound * exposed * (bias_gain < 1)
    gain = float((gains(response) / room).max())
    closed = System(loop.A, loop.B @ radius, loop.C, loop.D @ radius)
    proved = max(gain, bias_gain) < 1 and invariant_shape(closed) is not None
    return Certificate(gain, proved, plants, loop, radius, basis, bias_gain)


def gains(response: ComplexArray) -> Array:
    """Return the largest singular value at each frequency."""
    squares = np.linalg.eigvalsh(response.conj().swapaxes(1, 2) @ response)
    return np.asarray(np.sqrt(squares[:, -1]))


def _noise_response(plants: PlantSet, loop: System, basis: Array, angles: Array) -> ComplexArray:
    """Return the loop's response from white noise of the residual's size to the latest row."""
    fit, width = plants.ellipsoids[0].fit, len(plants.A) // plants.lags
    noise = fit.residual.T / np.sqrt(fit.dof)
    return System(loop.A, loop.B @ noise, basis[:width], np.zeros((width, len(noise)))).response(
        angles
    )


def _loop_around_errors(plants: PlantSet, law: Matrices) -> tuple[System, Array]:
    closed = close_loop(plants, law)
    (n, m), noises = plants.B.shape, len(plants.entry)
    regressors = np.vstack([np.eye(n, len(closed.A)), closed.C[-m:]])
    direct = np.vstack([np.zeros((n, noises)), closed.D[-m:, :noises]]) @ plants.entry

    # Past samples of a smooth signal are nearly equal, so work with a whitened state.
    first = plants.ellipsoids[0].fit
    basis = linalg.block_diag(first.factor.T / np.sqrt(first.dof), np.eye(len(closed.A) - n))
    whiten = np.vstack(
        [
            linalg.solve_triangular(e.fit.factor, np.eye(len(e.fit.factor), n + m), trans="T")
            for e in plants.ellipsoids
        ]
    )
    A, B = (
        linalg.solve_triangular(basis, matrix, lower=True)
        for matrix in (closed.A @ basis, closed.B[:, :noises] @ plants.entry)
    )
    return System(A, B, whiten @ regressors @ basis, whiten @ direct), basis


def _best_scaling(response: ComplexArray, inputs: int, outputs: int) -> tuple[Array, Array]:
    """Scale the first block against the second. Any scale is valid, since it commutes with δ."""
    is_row = (np.arange(response.shape[1]) < outputs)[:, None]
    is_column = np.arange(response.shape[2]) < inputs
    size = np.abs(response) ** 2
    out, back = (size * (is_row & ~is_column)).max(), (size * (~is_row & is_column)).max()
    balance = np.clip(((back + 1e-30) / (out + 1e-30)) ** 0.25, 1e-4, 1e4)
    scalings = [
        (np.where(is_row, scale, 1.0), np.where(is_column, 1 / scale, 1.0))
        for scale in balance * np.geomspace(1 / 3, 3, 7)
    ]
    return min(scalings, key=lambda pair: gains(pair[0] * response[::4] * pair[1]).max())
