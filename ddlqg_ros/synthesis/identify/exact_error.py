"""Prediction errors from the samples: exact, but slow on a long log."""

import numpy as np
from scipy import fft, linalg

from ddlqg_ros.arrays import Array
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.data.regression import LagTable, whitener
from ddlqg_ros.synthesis.identify.kronecker import KroneckerJacobian, separated
from ddlqg_ros.synthesis.identify.prediction_error import PredictionError
from ddlqg_ros.synthesis.identify.predictor import Predictor
from ddlqg_ros.synthesis.linear import free_response, propagate, spectral_radius

_FADED = 20  # time constants, after which a first state is forgotten


class Nuisance:
    """What is fitted beside a predictor: each segment's first state, and a constant.

    Attributes:
        free: The whitened errors that a first state causes, (time, sensed, states).
        starts: Each segment's first row, and an orthonormal basis of those errors in it.
        shared: What the constant and those bases have in common, (sensed, all their columns).
        inverse: Of the information on the constant that the first states leave.
    """

    def __init__(self, A: Array, seen: Array, lengths: list[int], constant: bool) -> None:
        (q, n), rows = seen.shape, sum(lengths)
        decay = -np.log(np.clip(spectral_radius(A), 0.1, 1 - 1e-9))
        longest = min(max(lengths), tuned.LONGEST_START, n + int(_FADED / decay))
        self.free = free_response(A, seen, longest)
        bases = {k: _basis(self.free[:k].reshape(-1, n)) for k in set(lengths)}
        self.starts = [
            (int(first), bases[length].reshape(min(length, longest), q, -1))
            for first, length in zip(np.cumsum([0, *lengths[:-1]]), lengths, strict=True)
        ]
        self.shared = np.hstack([basis.sum(axis=0) for _, basis in self.starts])
        left = rows * np.eye(q) - self.shared @ self.shared.T
        self.inverse = linalg.pinvh(left, atol=1e-10 * rows, check_finite=False) * constant

    def remove(self, errors: Array) -> Array:
        """Take what they explain out of whitened errors, in place. Return the constant."""
        self._remove_starts(errors)
        bias = np.asarray(self.inverse @ errors.sum(axis=0))
        errors -= bias
        self._remove_starts(errors)
        return bias

    def _remove_starts(self, errors: Array) -> None:
        for first, basis in self.starts:
            block, flat = errors[first : first + len(basis)], basis.reshape(-1, basis.shape[2])
            block -= (flat @ (block.ravel() @ flat)).reshape(block.shape)


class ExactError(PredictionError):
    """From the samples themselves, with the constant and each segment's first state fitted."""

    def __init__(self, table: LagTable) -> None:
        # A recording's start is often odd, so it is skipped as in the table, where that is cheap.
        usable = (rows for rows in table.segments if len(rows) > table.lags)
        long = tuned.SKIP_START * table.lags
        segments = [rows[table.lags * (len(rows) > long) :] for rows in usable]
        self._samples, self._lengths = np.vstack(segments), [len(rows) for rows in segments]
        self._constant = table.constant
        self._latest: tuple[Predictor, tuple[Array, Array]] | None = None
        # Many signals leave the table fewer lags than the log supports.
        supported = min(tuned.LAGS_A_ROOT * np.sqrt(table.rows), tuned.LEAST_MEMORY)
        memory = max(table.lags, int(supported))
        super().__init__(table, len(self._samples), len(segments), memory)

    def by_segment(self, rows: Array) -> list[Array]:
        """Split rows that stand for the samples."""
        return np.split(rows, np.cumsum(self._lengths)[:-1])

    def nuisance(self, predictor: Predictor, whiten: Array) -> Nuisance:
        """Return what is fitted beside this predictor."""
        return Nuisance(predictor.A, whiten @ predictor.C, self._lengths, self._constant)

    def residual(self, predictor: Predictor) -> tuple[Array, Array]:
        """See :class:`PredictionError`."""
        if self._latest and self._latest[0] is predictor:
            return self._latest[1]
        (q, n), pushes = predictor.C.shape, self.by_segment(self._samples @ predictor.B.T)
        states = np.vstack([propagate(predictor.A, push) for push in pushes])
        left = (self._samples[:, :q] - states @ predictor.C.T) @ self._whiten.T
        bias = self.nuisance(predictor, self._whiten).remove(left)
        # Fitted first states absorb some noise, much of it if the segments are many and short.
        fitted = sum(min(n, length * q - 1) for length in self._lengths)
        back = np.linalg.inv(self._whiten)
        self._latest = predictor, (left @ back.T / np.sqrt(1 - fitted / left.size), back @ bias)
        return self._latest[1]

    def drives(self, predictor: Predictor) -> Array:
        """Return the rows [s, u, ŝ], which a change of [B F] feeds to the state."""
        residual, bias = self.residual(predictor)
        return np.hstack([self._samples, self._samples[:, : len(bias)] - residual - bias])

    def normal_equations(self, predictor: Predictor) -> tuple[Array, Array]:
        """See :class:`PredictionError`."""
        residual, drives = self.residual(predictor)[0], self.drives(predictor)
        whiten = whitener(residual, self.rows)
        nuisance = self.nuisance(predictor, whiten)
        filters, mixers = separated(nuisance.free)
        filtered = np.concatenate([_filtered(filters, rows) for rows in self.by_segment(drives)])
        jacobian = KroneckerJacobian(mixers, filtered, whiten, drives[:, -len(whiten) :])

        # The Schur complement leaves the information that the nuisance does not use up.
        on_starts = np.hstack([jacobian.pulled(basis, first) for first, basis in nuisance.starts])
        on_constant = jacobian.summed() - on_starts @ nuisance.shared.T
        information = jacobian.information()
        information[np.diag_indices_from(information)] *= 1 + 1e-12  # above the rounding below
        information -= on_starts @ on_starts.T + on_constant @ nuisance.inverse @ on_constant.T
        errors = residual @ whiten.T
        nuisance.remove(errors)
        return information, jacobian.pulled(errors[..., None])[:, 0]

    def work(self, predictor: Predictor) -> float:
        """See :class:`PredictionError`."""
        size = predictor.size
        return float(self.rows * size * (size + tuned.FILTER_WORK))

    def spikiness(self, predictor: Predictor) -> float:
        """Return the errors' kurtosis over a normal's, from 1 to 5.

        Where a few samples hold most of the error, a parameter gains that much more by luck.
        """
        residual = self.residual(predictor)[0]
        squares = np.sum((residual @ whitener(residual, self.rows).T) ** 2, axis=1)
        q = len(predictor.C)
        return float(np.clip(np.mean(squares**2) / (q * (q + 2)), 1.0, tuned.MOST_SPIKINESS))


def _basis(columns: Array) -> Array:
    """Return the Q of a QR decomposition, by the blocked routines that suit a tall matrix."""
    count = min(columns.shape)
    packed, blocks, _ = linalg.lapack.dgeqrt(min(32, count), columns)
    unit = np.eye(len(columns), count, order="F")
    return np.ascontiguousarray(linalg.lapack.dgemqrt(packed[:, :count], blocks, unit)[0])


def _filtered(filters: Array, rows: Array) -> Array:
    """Return the earlier rows through each filter, from rest, (time, filters, columns)."""
    size = fft.next_fast_len(len(rows) + filters.shape[1], real=True)
    late = fft.rfft(np.pad(filters, ((0, 0), (1, 0))), size)
    spectra = late[:, None] * fft.rfft(rows.T, size)
    return np.asarray(fft.irfft(spectra, size)[..., : len(rows)].transpose(2, 0, 1))
