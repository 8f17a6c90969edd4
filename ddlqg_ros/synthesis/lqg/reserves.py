"""What a loop has in reserve at its inputs, computed quickly enough to search on."""

from functools import cached_property

import numpy as np
from scipy import optimize

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.matrices import Matrices
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.linear import ComplexArray, HasMatrices, System, load_loop
from ddlqg_ros.synthesis.lqg.idle_modes import loop_covariance

_ILL_CONDITIONED = 1e11  # eigenvectors, as a delay's repeated poles give
_FLOOR = 1e-12


class InputLoop:
    """The sensitivity S of a loop that is broken at the plant's inputs.

    Attributes:
        radius: The largest magnitude of the loop's poles.
    """

    def __init__(self, plant: HasMatrices, law: Matrices, points: int = 80) -> None:
        loop, m = load_loop(plant, law), plant.B.shape[1]
        self._system, self._points = System(loop.A, loop.B, loop.C[-m:], loop.D[-m:]), points
        self._plant, self._law = plant, law
        self._poles, self._vectors = np.linalg.eig(loop.A)
        self.radius = float(np.abs(self._poles).max())

    def holds(self, length: int) -> bool:
        """Whether the loop is stable, but for idle modes that so many samples leave in doubt."""
        if not 1 <= self.radius < tuned.GROWING:
            return self.radius < 1
        A = self._system.A
        covariance = loop_covariance(self._plant.A, A, np.eye(len(A)), self._law, length)
        return bool(np.isfinite(covariance).all())

    @cached_property
    def _angles(self) -> Array:
        """A grid that is dense around each resonance of the loop."""
        poles = self._poles
        slowest = np.clip(np.abs(1 - poles).min() / 30, 1e-7, 1e-2)
        sharp = poles[(poles.imag > 0) & (1 - np.abs(poles) < 0.3 * np.angle(poles))]
        offsets = np.tan(np.linspace(-1.3, 1.3, 2 * (self._points // 20) + 1))
        near = np.angle(sharp) + np.outer(offsets, 1 - np.abs(sharp))
        spread = (
            np.geomspace(slowest, np.pi, self._points),
            np.linspace(0, np.pi, self._points // 2),
        )
        return np.unique(np.clip(np.concatenate([*spread, near.ravel()]), 0, np.pi))

    def _response(self, *, whole: bool) -> ComplexArray:
        """Return S, (angles, inputs, inputs), or only its diagonal, as a sum over the modes."""
        _, B, C, D = self._system
        try:
            drive, seen = np.linalg.solve(self._vectors, B), C @ self._vectors
            sound = np.abs(drive).max() * np.abs(seen).max() < _ILL_CONDITIONED
        except np.linalg.LinAlgError:
            sound = False
        if not sound:
            S = self._system.response(self._angles)
            return S if whole else np.einsum("fii->fi", S)
        modes = 1 / (np.exp(1j * self._angles)[:, None] - self._poles + _FLOOR)
        if whole:
            return np.asarray(seen * modes[:, None] @ drive + D)
        return np.asarray(modes @ (seen.T * drive) + np.diag(D))

    def disks(self) -> Array:
        """Return the balanced disk margin at each input, with the other loops closed."""
        return np.asarray(1 / np.abs(self._response(whole=False) - 0.5).max(axis=0))

    def crossovers(self) -> Array:
        """Return the highest angle at which each input's loop gain is above 1, or 0."""
        above = self._response(whole=False).real < 0.5
        return np.asarray((above * self._angles[:, None]).max(axis=0))

    def reach(self, gains: tuple[float, float], delay: float, spare: float) -> Array:
        """Return the share of a change that the loop bears: at each input alone, and last at all.

        The change is any gain within ``gains``, with any delay up to ``delay`` samples, and with
        ``spare`` more of log gain and of phase. A share s means the gains to the power of s, and s
        times the delay. A complex gain g at one input puts a pole on the unit circle where
        ``g = 1 − 1 / Tᵢᵢ``, with T = I − S. At all inputs, T's eigenvalues take the place of Tᵢᵢ:
        this is the generalised Nyquist criterion (MacFarlane and Postlethwaite).
        """
        T = np.eye(len(self._system.D)) - self._response(whole=True)
        m = T.shape[1]
        loci = np.hstack([np.einsum("fii->fi", T), _branches(np.linalg.eigvals(T).astype(complex))])
        between = np.linspace(0, 1, int(np.ceil(1 / spare)))[:, None]
        angles = self._angles[:-1] + between * np.diff(self._angles)
        low, high = -np.log(gains[0]) + spare, np.log(gains[1]) + spare
        shares = []
        for locus in loci.T:
            critical = 1 - 1 / (locus[:-1] + between * np.diff(locus) + _FLOOR)
            gain, lag = np.log(np.abs(critical) + _FLOOR), -np.angle(critical) % (2 * np.pi)
            turn = np.minimum(lag / (angles * delay + spare), (2 * np.pi - lag) / spare)
            shares.append(np.maximum(np.maximum(gain / high, -gain / low), turn).min())
        return np.append(shares[:m], min(shares[m:]))


def _branches(values: ComplexArray) -> ComplexArray:
    """Order each row of eigenvalues so that every column is a continuous curve."""
    for row in range(1, len(values) if values.shape[1] > 1 else 0):
        distances = np.abs(values[row - 1][:, None] - values[row])
        values[row] = values[row, optimize.linear_sum_assignment(distances**2)[1]]
    return values
