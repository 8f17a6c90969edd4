"""Whether a predictor sees as far ahead as the long regression does, in every output.

The likelihood sums one-step errors over all signals, so it can miss that one output is lost.
"""

from itertools import pairwise

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.data.regression import LagTable
from ddlqg_ros.synthesis.identify.predictor import Predictor
from ddlqg_ros.synthesis.linear import propagate


class Lookahead:
    """Predictions from moments that are spread over a log, given the inputs that followed."""

    def __init__(self, table: LagTable, lags: int) -> None:
        self._table, self._samples = table, np.vstack(table.segments)
        ends = np.cumsum([0, *map(len, table.segments)])
        spare = (int(np.diff(ends).max()) - table.lags) // 4
        steps = int(np.clip(spare, 1, tuned.MAX_HORIZON))
        # Late enough in a segment for a predictor to have forgotten that it started from rest.
        spans = (np.arange(a + table.lags + spare, b - steps + 1) for a, b in pairwise(ends))
        starts = np.concatenate(list(spans))
        self._starts = starts[:: len(starts) // tuned.LOOKOUTS + 1]
        self._future = self._samples[self._starts + np.arange(steps)[:, None]]

        fit, q, misses = table.predictor(lags), table.sensed, []
        past = np.hstack([self._samples[self._starts - lag] for lag in range(1, lags + 1)])
        for rows in self._future:
            predicted = past @ fit.coefficients.T + fit.constant
            misses.append(self._missed(rows, predicted))
            past = np.hstack([predicted, rows[:, q:], past[:, : -table.width]])
            if misses[-1].max() > tuned.LOST_SIGHT:  # as it soon is of an unstable plant
                break
        self._allowed = np.maximum(tuned.SHORT_SIGHT * misses[-1], misses[-1] + tuned.SIGHT_SPARE)
        self._future = self._future[: len(misses)]

    def explains(self, predictor: Predictor, bias: Array) -> bool:
        """Whether no output is predicted far worse than by the regression."""
        A, B, C = predictor.A, predictor.B, predictor.C
        states = [propagate(A, segment @ B.T) for segment in self._table.segments]
        x = np.vstack(states)[self._starts]
        for rows in self._future[:-1]:
            x = x @ A.T + np.hstack([x @ C.T + bias, rows[:, len(C) :]]) @ B.T
        return bool((self._missed(self._future[-1], x @ C.T + bias) <= self._allowed).all())

    def _missed(self, rows: Array, predicted: Array) -> Array:
        """Return the RMS error of each output, whose own RMS in the log is 1."""
        errors = (rows[:, : predicted.shape[1]] - predicted)[:, : self._table.outputs]
        return np.asarray(np.sqrt(np.mean(errors**2, axis=0)))
