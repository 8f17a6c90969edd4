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


class KroneckerJacobian:
    """The whitened predictions' change with the parameters [B F] and H.

    Args:
        mixers: (filters, sensed, states).
        drives: [s, u, ŝ] behind each filter, (rows, filters, columns).
        whiten: Gives the errors unit covariance.
        predicted: ŝ, (rows, sensed).
    """

    def __init__(self, mixers: Array, drives: Array, whiten: Array, predicted: Array) -> None:
        self._mixers, self._whiten, self._predicted = mixers, whiten, predicted
        self._drives = drives.reshape(len(drives), -1)

    def information(self) -> Array:
        """Return the Jacobian's transpose times itself."""
        (r, q, n), drives, predicted = self._mixers.shape, self._drives, self._predicted
        mixers, w = self._mixers.swapaxes(0, 1).reshape(q, -1), drives.shape[1] // r
        information, size = np.empty((n * w + q * q,) * 2), n * w
        own = _by_filter(mixers, mixers, r, r).T @ _by_filter(drives, drives, r, r)
        information[:size, :size] = own.reshape(n, n, w, w).swapaxes(1, 2).reshape(size, size)
        across = _by_filter(mixers, self._whiten, r, 1).T @ _by_filter(drives, predicted, r, 1)
        information[:size, size:] = across.reshape(n, q, w, q).swapaxes(1, 2).reshape(size, -1)
        information[size:, :size] = information[:size, size:].T
        information[size:, size:] = np.kron(self._whiten.T @ self._whiten, predicted.T @ predicted)
        return information

    def pulled(self, errors: Array, first: int = 0) -> Array:
        """Return its transpose times sets of errors (rows, sensed, sets) from row ``first`` on."""
        rows, flat = np.s_[first : first + len(errors)], errors.reshape(len(errors), -1)
        return self._mixed(self._drives[rows].T @ flat, self._predicted[rows].T @ flat)

    def summed(self) -> Array:
        """Return the same for a constant error in each signal."""
        each, both = np.eye(len(self._whiten)).ravel(), (self._drives, self._predicted)
        return self._mixed(*(np.outer(rows.sum(axis=0), each) for rows in both))

    def _mixed(self, on_drives: Array, on_predicted: Array) -> Array:
        (r, q, _), sets = self._mixers.shape, on_drives.shape[1] // len(self._whiten)
        on_state = np.tensordot(self._mixers, on_drives.reshape(r, -1, q, sets), ((0, 1), (0, 2)))
        on_output = np.tensordot(self._whiten, on_predicted.reshape(q, q, sets), (0, 1))
        return np.vstack([on_state.reshape(-1, sets), on_output.reshape(-1, sets)])


def _by_filter(one: Array, other: Array, count: int, other_count: int) -> Array:
    """Return ``oneᵀ other`` with a row for each pair of filters."""
    product = (one.T @ other).reshape(count, -1, other_count, other.shape[1] // other_count)
    return np.asarray(product.swapaxes(1, 2).reshape(count * other_count, -1))
