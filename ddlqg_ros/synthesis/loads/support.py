"""Whether held-out samples support taking a load out of the inputs."""

import numpy as np
from scipy import linalg, special

from ddlqg_ros.arrays import Array
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.data.regression import DITHER, qr_factor, whitener
from ddlqg_ros.synthesis.data.scaling import ScaledLog
from ddlqg_ros.synthesis.loads.motion import held_out, inside


class Referee:
    """Compares inputs by how well a linear regression on past samples predicts with each."""

    def __init__(self, samples: ScaledLog) -> None:
        lags = min(tuned.LOAD_COLUMNS // samples.width, len(samples) // (20 * samples.width))
        self._lags = np.arange(1, np.clip(lags, *tuned.LOAD_LAGS) + 1)
        self._sensed = np.vstack(samples.segments)[:, : samples.sensed]
        rows = np.flatnonzero(inside(samples, tuned.LOAD_LAGS[1], tuned.MOST_DELAY))
        self._rows = rows[:: -(-len(samples) // tuned.FRICTION_ROWS)]
        self._held = held_out(len(samples))[self._rows]

    def errors(self, u: Array) -> Array:
        """Return the one-step errors of all rows, from a fit to those that are not held out."""
        past = np.hstack([self._sensed, u])[self._rows[:, None] - self._lags]
        columns = np.ones((len(past), 1)), past.reshape(len(past), -1), self._sensed[self._rows]
        table = np.hstack(columns)
        count, dither = past[0].size + 1, DITHER * np.sqrt(len(past)) * np.eye(table.shape[1])
        factor = qr_factor(np.vstack([table[~self._held], dither]))
        weights = linalg.solve_triangular(factor[:count, :count], factor[:count, count:])
        return np.asarray(table[:, count:] - table[:, :count] @ weights)

    def misfit(self, errors: Array) -> float:
        """Return the log-determinant of the fitted rows' errors, up to a constant."""
        return -2 * float(np.linalg.slogdet(whitener(errors[~self._held], len(errors)))[1])

    def prefers(self, new: Array, old: Array) -> bool:
        """Tell whether the new errors are clearly smaller, by Diebold and Mariano's test."""
        whiten = whitener(old[~self._held], int(np.sum(~self._held)))
        before, after = (np.sum((e[self._held] @ whiten.T) ** 2, axis=1) for e in (old, new))
        gains = np.array([part.mean() for part in np.array_split(before - after, tuned.BATCHES)])
        needed = tuned.LOAD_SIGMAS * gains.std(ddof=1) / np.sqrt(len(gains))
        return bool(gains.mean() > max(needed, tuned.LOAD_GAIN))

    def hints(self, signals: Array, errors: Array) -> Array:
        """Return how closely the errors follow each signal, in standard errors. It needs no fit."""
        white = errors @ whitener(errors, len(errors)).T
        pasts = (signals[self._rows - lag].T for lag in self._lags)
        scores = [np.abs(past @ white) / (np.sqrt(past**2 @ white**2) + 1e-6) for past in pasts]
        return np.asarray(np.max(scores, axis=(0, 2)))

    def gains_from(self, u: Array, signals: Array, errors: Array) -> bool:
        """Tell whether more signals explain the errors of ``u`` better than chance would.

        With functions of the logged signals, this is Ramsey's test of linearity.
        """
        gain = self.misfit(errors) - self.misfit(self.errors(np.hstack([u, signals])))
        added = len(self._lags) * signals.shape[1]
        rows = np.sum(~self._held) - len(self._lags) * (errors.shape[1] + u.shape[1]) - added
        return bool(special.chdtrc(added * errors.shape[1], rows * gain) < tuned.LINEAR_LEVEL)
