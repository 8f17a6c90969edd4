"""Which signal leads which, by Granger's test: does its past help to predict the other?"""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.logs.align.series import Series
from ddlqg_ros.logs.wraps import find_wrap, sawtooth

_ROWS, _LAGS = 8000, 4
# Samples are averaged in blocks of these lengths too, since noise hides a slow response.
_BLOCKS = (1, 4, 16)
# Each weight must earn so many times the price that Schwarz's criterion puts on it.
_PRICE = 2.0


class Leads:
    """Some signals on one grid.

    Attributes:
        values: Each signal's, in its own unit.
    """

    def __init__(self, series: Mapping[str, Series]) -> None:
        start, end = (
            pick(s.times[i] for s in series.values()) for pick, i in ((min, 0), (max, -1))
        )
        count = max(len(each.times) for each in series.values())
        grid = np.linspace(start, end, min(count, _ROWS))
        grid += (grid[-1] - grid[0]) / count / 4  # clear of the stamps' own jitter
        self.values = {
            name: _unwrapped(each.values)[
                np.maximum(np.searchsorted(each.times, grid, "right") - 1, 0)
            ]
            for name, each in series.items()
        }
        self._scaled = {name: (x - x.mean()) / (x.std() or 1.0) for name, x in self.values.items()}
        self.lead = cache(self._lead)

    def _lead(self, cause: str, effect: str, first: int = 1) -> float:
        """Return the log of the factor by which a signal cuts the variance of another's prediction.

        It is zero if chance could explain that. ``first`` is the least lag: with 0, the same
        sample counts too.
        """
        found = 0.0
        for block in _BLOCKS:
            x, y = (_means(self._scaled[name], block) for name in (cause, effect))
            rows = len(y) - _LAGS
            if rows > 5 * _LAGS:
                own = np.column_stack([*_lagged(y, 1), np.ones(rows)])
                both = np.column_stack([own, *_lagged(x, first)])
                gain = np.log(_misfit(own, y[_LAGS:]) / _misfit(both, y[_LAGS:]))
                if rows * gain > _PRICE * _LAGS * np.log(rows):
                    found = max(found, float(gain))
        return found

    def drives(self, cause: str, effect: str) -> bool:
        """Tell whether a signal leads another, and clearly more than it follows it."""
        return self.lead(cause, effect) > 3 * self.lead(effect, cause)

    def is_rougher(self, first: str, second: str) -> bool:
        """Tell whether a signal changes faster than another, as a plant's input does."""
        x, y = (np.diff(_means(self._scaled[name], _BLOCKS[1])) for name in (first, second))
        return len(x) > 1 and bool(x.std() > y.std())

    def likeness(self, first: str, second: str) -> float:
        """Return the size of two signals' correlation."""
        return abs(float(np.mean(self._scaled[first] * self._scaled[second])))

    def is_rate_of(self, rate: str, signal: str) -> bool:
        """Tell whether a signal is the speed of another."""
        x, y = (_means(self._scaled[name], _BLOCKS[1]) for name in (rate, signal))
        x, y = x[1:] + x[:-1], np.diff(y)
        return len(y) > 2 and bool(x.std() * y.std() > 0 and abs(np.corrcoef(x, y)[0, 1]) > 0.95)

    def is_near(self, signal: str, reference: str) -> bool:
        """Tell whether a signal stays near another, in the same unit, without being it."""
        return bool(0 < self._distance(signal, reference) < 0.6 * self.values[reference].std())

    def nearest(self, signals: Sequence[str], reference: str) -> str | None:
        """Return the signal that stays nearest to a reference, if any stays near."""
        near = (name for name in signals if self.is_near(name, reference))
        return min(near, key=lambda name: self._distance(name, reference), default=None)

    def _distance(self, first: str, second: str) -> float:
        return float(np.abs(self.values[first] - self.values[second]).mean())

    def is_steps(self, name: str) -> bool:
        """Tell whether a signal stays at each level, and then leaps, as only a set one does."""
        steps = np.abs(np.diff(self.values[name]))
        moves = steps[steps > 0]
        is_rare = 0 < len(moves) < 0.5 * len(steps)
        return is_rare and bool(np.median(moves) > 0.1 * np.ptp(self.values[name]))


def _unwrapped(values: Array) -> Array:
    period = len(values) > 2 and (find_wrap(values) or sawtooth(values))
    return np.unwrap(values, period=period) if period else values


def _means(values: Array, block: int) -> Array:
    means: Array = values[: len(values) // block * block].reshape(-1, block).mean(axis=1)
    return means


def _lagged(values: Array, first: int) -> list[Array]:
    return [values[_LAGS - lag : len(values) - lag] for lag in range(first, _LAGS + 1)]


def _misfit(regressors: Array, target: Array) -> float:
    weights = np.linalg.lstsq(regressors, target, rcond=None)[0]
    return float(np.mean((target - regressors @ weights) ** 2)) + 1e-14
