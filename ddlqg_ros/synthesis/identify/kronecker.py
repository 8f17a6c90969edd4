"""A predictor's normal equations without its Jacobian, as a short sum of Kronecker products.

A step in [B F] changes the errors by ``Σₖ C Aᵏ step drive(t − k)``. As sequences in k, the entries
of ``C Aᵏ`` span no more dimensions than A has states, and mostly far fewer. So the drives pass
through that many scalar filters, in place of one for each output and state.
"""

import numpy as np

from ddlqg_ros.arrays import Array

_NEGLIGIBLE = 1e-7


def separated(response: Array) -> tuple[Array, Array]:
    """Return filters and mixers, with ``response[k] = Σᵣ filters[r, k] mixers[r]``."""
    sizes = np.linalg.norm(response, axis=(0, 1)) + 1e-200
    left, values, _ = np.linalg.svd((response / sizes).reshape(len(response), -1), False)
    filters = left[:, values >= _NEGLIGIBLE * values[0]].T
    return filters, np.tensordot(filters, response, 1)


def kronecker_equations(
    mixers: Array, drives: Array, whiten: Array, predicted: Array, errors: Array
) -> tuple[Array, Array]:
    """Return the information matrix and the gradient, for the parameters [B F] and H.

    Args:
        mixers: (filters, sensed, states).
        drives: [s, u, ŝ] behind each filter, (rows, filters, columns).
        whiten: Gives the errors unit covariance.
        predicted: ŝ, (rows, sensed).
        errors: Whitened, (rows, sensed).
    """
    (r, q, n), w = mixers.shape, drives.shape[2]
    left, right = mixers.swapaxes(0, 1).reshape(q, -1), drives.reshape(len(drives), -1)

    def by_filter(one: Array, other: Array, count: int, other_count: int) -> Array:
        """Return ``oneᵀ other`` with a row for each pair of filters."""
        product = (one.T @ other).reshape(count, -1, other_count, other.shape[1] // other_count)
        return np.asarray(product.swapaxes(1, 2).reshape(count * other_count, -1))

    information, size = np.empty((n * w + q * q,) * 2), n * w
    own = by_filter(left, left, r, r).T @ by_filter(right, right, r, r)
    information[:size, :size] = own.reshape(n, n, w, w).swapaxes(1, 2).reshape(size, size)
    across = by_filter(left, whiten, r, 1).T @ by_filter(right, predicted, r, 1)
    information[:size, size:] = across.reshape(n, q, w, q).swapaxes(1, 2).reshape(size, -1)
    information[size:, :size] = information[:size, size:].T
    information[size:, size:] = np.kron(whiten.T @ whiten, predicted.T @ predicted)
    on_state = np.einsum("roi,rjo->ij", mixers, (right.T @ errors).reshape(r, w, q))
    on_output = whiten.T @ errors.T @ predicted
    return information, np.concatenate([on_state.ravel(), on_output.ravel()])
