"""Linear systems: the few computations that the other modules share."""

from typing import NamedTuple, Protocol

import numpy as np
import numpy.typing as npt
from scipy import linalg

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.matrices import Matrices

ComplexArray = npt.NDArray[np.complex128]

_BLOCK = 8


class HasMatrices(Protocol):
    """Whatever has the matrices of ``x⁺ = A x + B u`` and ``y = C x``, or stacks of them."""

    @property
    def A(self) -> Array: ...  # noqa: D102
    @property
    def B(self) -> Array: ...  # noqa: D102
    @property
    def C(self) -> Array: ...  # noqa: D102


class System(NamedTuple):
    """``x⁺ = A x + B u`` and ``y = C x + D u``."""

    A: Array
    B: Array
    C: Array
    D: Array

    def response(self, angles: Array) -> ComplexArray:
        """Return the frequency response at ``angles`` radians a sample, (angles, y, u)."""
        T, Z = linalg.schur(self.A, output="complex")
        drive, points = Z.conj().T @ self.B, np.exp(1j * angles)[:, None]
        n, m = drive.shape
        x = np.zeros((n, len(angles) * m), dtype=complex)
        for i in reversed(range(n)):
            coupled = (T[i, i + 1 :] @ x[i + 1 :]).reshape(-1, m)
            x[i] = ((drive[i] + coupled) / (points - T[i, i])).ravel()
        return np.asarray((self.C @ Z @ x).reshape(-1, len(angles), m).swapaxes(0, 1) + self.D)

    def grid(self, count: int) -> Array:
        """Return angles from 0 to π that resolve this system's slowest and sharpest modes."""
        poles = np.linalg.eigvals(self.A)
        slowest = np.clip(np.abs(1 - poles).min() / 30, 1e-7, 1e-2)
        sharp = poles[np.abs(poles) > 0.9]
        near = np.abs(np.angle(sharp)) + np.outer([-1, -0.4, 0, 0.4, 1], 1 - np.abs(sharp))
        spread = [np.geomspace(slowest, np.pi, count), np.linspace(0, np.pi, count // 2)]
        return np.unique(np.clip(np.concatenate([*spread, near.ravel()]), 0, np.pi))

    def simulate(self, u: Array) -> Array:
        """Return the outputs from rest, for rows of inputs. The system must be stable."""
        return propagate(self.A, u @ self.B.T) @ self.C.T + u @ self.D.T


def close_loop(plant: HasMatrices, matrices: Matrices) -> System:
    """Close ``u = law(y) + d`` around a plant, or around a stack of plants.

    Returns:
        The system from ``[w, v, d]`` to ``[y, u]``, whose state is the plant's and then the law's.
    """
    A, B, C, law = plant.A, plant.B, plant.C, System(*matrices.state_space())
    n, m, p, k = A.shape[-1], B.shape[-1], C.shape[-2], len(law.A)

    def join(*rows: list[Array]) -> Array:
        stacked = [[np.broadcast_to(M, A.shape[:-2] + M.shape[-2:]) for M in row] for row in rows]
        return np.concatenate([np.concatenate(row, axis=-1) for row in stacked], axis=-2)

    return System(
        join([A + B @ law.D @ C, B @ law.C], [law.B @ C, law.A]),
        join([np.eye(n), B @ law.D, B], [np.zeros((k, n)), law.B, np.zeros((k, m))]),
        join([C, np.zeros((p, k))], [law.D @ C, law.C]),
        join([np.zeros((p, n)), np.eye(p, p + m)], [np.zeros((m, n)), law.D, np.eye(m)]),
    )


def load_loop(plant: HasMatrices, law: Matrices) -> System:
    """Return the closed loop from a load d on the inputs to [y, u]."""
    loop, m = close_loop(plant, law), plant.B.shape[1]
    return System(loop.A, loop.B[:, -m:], loop.C, loop.D[:, -m:])


def input_sensitivity(plant: HasMatrices, law: Matrices, count: int) -> tuple[Array, ComplexArray]:
    """Return a grid of angles, and each input's response to its own load, (angles, inputs)."""
    loop, m = load_loop(plant, law), plant.B.shape[1]
    angles = loop.grid(count)
    response = System(loop.A, loop.B, loop.C[-m:], loop.D[-m:]).response(angles)
    return angles, np.einsum("fii->fi", response)


def spectral_radius(A: Array) -> float:
    """Return the largest magnitude of an eigenvalue."""
    return float(np.abs(np.linalg.eigvals(A)).max())


def gramian(A: Array, Q: Array) -> Array:
    """Sum ``Aᵏ Q Aᵀᵏ`` over k by doubling, for one system or a stack. NaN marks an unstable A."""
    with np.errstate(all="ignore"):
        for _ in range(26):
            Q = Q + A @ Q @ A.swapaxes(-1, -2)
            A = A @ A
            size = np.abs(A).max(axis=(-1, -2), keepdims=True)
            if not ((size > 1e-8) & (size < 1e30)).any():
                break
            A = np.where(size < 1e-30, 0.0, A)  # subnormal numbers are slow
        return np.where(size < 1e-4, Q, np.nan)


def free_response(A: Array, C: Array, steps: int) -> Array:
    """Return ``C Aᵏ`` for k below ``steps``, (steps, outputs, states)."""
    response = C[None]
    while len(response) < steps:
        later = response.reshape(-1, len(A)) @ A
        response, A = np.concatenate([response, later.reshape(response.shape)]), A @ A
        A = np.where(np.abs(A) < 1e-30, 0.0, A)
    return response[:steps]


def propagate(A: Array, drive: Array) -> Array:
    """Return x(t) of ``x⁺ = A x + drive(t)`` from x(0) = 0, for a stable A.

    ``drive`` is (time, states), or (time, runs, states). Short blocks of time run side by side:
    once from rest, which gives the same problem for their starts, and once from those.
    """
    time, n = len(drive), len(A)
    x = np.zeros((-(-time // _BLOCK) * _BLOCK, *drive.shape[1:]))
    x[1:time] = drive[:-1]
    if time < 2 or np.abs(A).max() < 1e-17:
        return x[:time]
    blocks = x.reshape(len(x) // _BLOCK, _BLOCK, -1, n).swapaxes(0, 1)
    steps = blocks.reshape(_BLOCK, -1, n).copy()
    state = steps[0]
    for step in steps[1:]:
        state = state @ A.T + step
    ends = state.reshape(blocks.shape[1:])
    state = propagate(np.linalg.matrix_power(A, _BLOCK), ends).reshape(-1, n)
    for step in steps:
        step += state @ A.T
        state = step
    blocks[:] = steps.reshape(blocks.shape)
    return x[:time]
