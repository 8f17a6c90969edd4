"""What goes on swinging when the tracked outputs stand still: the model's barely damped zeros.

The least cost follows the reference closely, and so leaves such a swing to die away slowly.
"""

from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
from scipy import linalg

from ddlqg_ros.arrays import Array
from ddlqg_ros.synthesis.linear import ComplexArray

_RINGS = 0.1  # the damping ratio below which a zero rings
# A fit has stray zeros too. A real swing has a pole of less than this damping, within this factor.
_POLE_DAMPING, _POLE_WITHIN = 0.3, 3.0
# It is also moved by the tracked outputs, and shows in a signal, by this share of their sizes.
_NOTICEABLE = 0.1


@dataclass(frozen=True, eq=False)
class Ringing:
    """The swings of a model, in scaled units.

    Attributes:
        weight: On the state. With cheap inputs, it damps each swing at the rate of its frequency.
        projector: Takes the swings' part of a state.
    """

    weight: Array
    projector: Array

    @classmethod
    def of(cls, A: Array, B: Array, C: Array, tracked: list[int], Q: Array) -> "Ringing | None":
        """Find them, if there is an input for each tracked output. Q is what their errors cost."""
        n, m = B.shape
        if m != len(tracked):
            return None
        pencil = np.block([[A, B], [C[tracked], np.zeros((m, m))]])
        zeros, left, right = linalg.eig(pencil, np.diag(np.arange(n + m) < n), left=True)
        poles = linalg.eigvals(A)
        resonances = np.angle(poles[_rings(poles, _POLE_DAMPING)])
        weight, rows, columns = np.zeros((n, n)), [], []
        for index in np.flatnonzero(_rings(zeros, _RINGS)):
            # The swing η = row x obeys η⁺ = zero η − drive y, where y is what is tracked.
            row, drive = np.split(left[:, index].conj(), [n])
            (state, inputs), angle = np.split(right[:, index], [n]), np.angle(zeros[index])
            moved = np.linalg.norm(drive) / np.linalg.norm(row) / angle
            shown = np.linalg.norm([*C @ state, *inputs]) / np.linalg.norm(state)
            is_real = (np.abs(np.log(resonances / angle)) < np.log(_POLE_WITHIN)).any()
            if is_real and min(moved, shown) > _NOTICEABLE:
                ease = np.vdot(drive, np.linalg.solve(Q, drive)).real
                weight += 2 * angle**2 / ease * np.outer(row.conj(), row).real
                rows += [row.real, row.imag]
                columns += [state.real, state.imag]
        if not rows:
            return None
        return cls(weight, np.transpose(columns) @ np.linalg.solve(np.inner(rows, columns), rows))

    def modes(self, closed: Array) -> Array:
        """Return rows that read the loop's modes which take most part in the swings."""
        _, right = np.linalg.eig(closed)
        left = np.linalg.inv(right)
        parts = np.abs(np.diag(left @ self.projector @ right))
        chosen = left[np.argsort(-parts)[: round(np.trace(self.projector))]]
        return np.asarray(linalg.orth(np.vstack([chosen.real, chosen.imag]).T, rcond=1e-9).T)


def _rings(roots: ComplexArray, damping: float) -> npt.NDArray[np.bool_]:
    """Flag the upper one of each pair of poles or zeros that has less damping."""
    with np.errstate(all="ignore"):
        rates = np.log(roots + 0j)
        return np.asarray((roots.imag > 0) & (np.abs(rates.real) < damping * np.abs(rates)))
