"""A state-space predictor of the sensed signals."""

from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from ddlqg_ros.arrays import Array
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.linear import free_response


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

    @property
    def is_large(self) -> bool:
        """Whether the parameters are too many for their information matrix."""
        return self.size > tuned.MOST_PARAMETERS

    def coefficients(self, lags: int) -> Array:
        """Return the weights of the past samples in ŝ, (sensed, lags · width)."""
        return (
            (free_response(self.A, self.C, lags) @ self.B).swapaxes(0, 1).reshape(len(self.C), -1)
        )

    def changes(self, step: Array) -> tuple[Array, Array, Array]:
        """Return the changes of A, B and C for a step, or a stack of steps, in the parameters.

        The parameters are [B F] and H, row by row. A moves by ``F C`` and C by ``H C``. That
        reaches every nearby predictor of this order, with far fewer parameters than A has entries.
        """
        (n, width), q = self.B.shape, len(self.C)
        both = step[..., : -q * q].reshape(*step.shape[:-1], n, width + q)
        H = step[..., -q * q :].reshape(*step.shape[:-1], q, q)
        return both[..., width:] @ self.C, both[..., :width], H @ self.C

    def moved(self, step: Array) -> "Predictor":
        """Return the predictor after a step.

        The data fixes the plant's ``A + Bₛ C`` far more tightly than the observer. A term of second
        order keeps its change linear in the step, or else every long step would fail.
        """
        dA, dB, dC = self.changes(step)
        return Predictor(self.A + dA - dB[:, : len(dC)] @ dC, self.B + dB, self.C + dC)

    @property
    def F_indices(self) -> npt.NDArray[np.intp]:
        """Where the entries of F lie among the parameters."""
        (n, width), q = self.B.shape, len(self.C)
        return np.arange(n * (width + q)).reshape(n, -1)[:, width:].ravel()
