"""Finds a regular swing that does not die out, in each of several signals.

A signal is cut into legs at its turning points, which needs no mean to be known. Each period is
then compared with the one before, in length and in size, as Forsman and Stattin compare the pieces
between zero crossings.
"""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ddlqg_ros.arrays import Array

# A swing has lasted for so many legs, and so many ticks: noise is regular for a few ticks.
_LEGS, _LEAST_TICKS = 7, 40
# A period may differ from the last by this share and one tick, and shrink to this share of it.
_IRREGULAR, _SHRUNK = 0.15, 0.85
# Over all those legs it keeps this share of its size. A ring with 0.5% of damping does not.
_SUSTAINED = 0.95
# Fewer legs do if each is higher than the last by this factor. A limit slows a swing as it grows,
# so such a leg may last so many times as long as the last, or as short.
_RUNAWAY_LEGS, _RUNAWAY, _SLOWING = 4, 1.15, 1.6
# Noise does that by chance. So the last must be so many times any before them, faded by each leg.
_RECORD, _FADING = 2.5, 0.98
# The least variance, over the amplitude squared. A triangle has a third, and a row of knocks less.
_FULL = 0.2


class _Turn(NamedTuple):
    """A turning point's value, and how things stood on the tick on which it became certain."""

    value: float
    tick: int
    row: Array
    sums: Array
    squares: Array


@dataclass(frozen=True, eq=False)
class Swing:
    """A sustained or growing oscillation.

    Attributes:
        column: The signal that swings.
        amplitude: Half of its last legs' height.
        period: Its last, in ticks.
        cycles: For how many periods it has lasted.
        growth: The least factor by which one of its last periods has grown on the one before.
        in_step: The amplitude, at that period, of every column of the rows.
    """

    column: int
    amplitude: float
    period: float
    cycles: float
    growth: float
    in_step: Array


class Swings:
    """Watches the first columns of a row a tick. ``least`` is the amplitude at which each counts.

    With a ``decay`` above 1, a swing may die away so many times as fast, and still count.

    Attributes:
        tick: How many rows it has taken.
    """

    def __init__(self, least: Array, width: int, decay: float = 1.0) -> None:
        self._shrunk, self._sustained = _SHRUNK ** math.sqrt(decay), _SUSTAINED**decay
        self._heights: list[float] = (2 * least).tolist()
        self._signs, self._peaks = [1.0] * len(least), [-math.inf] * len(least)
        self._turns = [deque[_Turn](maxlen=_LEGS + 1) for _ in least]
        self._since, self._legs = [0] * len(least), [0] * len(least)
        self._usual = [0.0] * len(least)
        self._sums, self._squares = np.zeros(width), np.zeros(width)
        self.tick = 0

    def update(self, row: Array) -> list[Swing]:
        """Take a row, which is kept, and return the swings that have just ended another leg."""
        self.tick += 1
        self._sums, self._squares = self._sums + row, self._squares + row * row
        found, signs, peaks = [], self._signs, self._peaks
        for column, (height, value) in enumerate(zip(self._heights, row.tolist(), strict=False)):
            back = (peaks[column] - value) * signs[column]
            if back < 0:
                peaks[column] = value
            elif back > height:
                turn = _Turn(peaks[column], self.tick, row, self._sums, self._squares)
                signs[column], peaks[column] = -signs[column], value
                self._turns[column].append(turn)
                legs = self._lasting(column) or self._runaway(column)
                if legs and (swing := self._swing(column, legs)):
                    found.append(swing)
        return found

    def _lasting(self, column: int) -> int:
        """Return over how many legs the periods have been alike, if that is long enough."""
        turns = self._turns[column]
        if len(turns) < 4:
            return 0
        a, b, c, d = turns[-4], turns[-3], turns[-2], turns[-1]
        is_regular = abs(d.tick - b.tick - (c.tick - a.tick)) <= _IRREGULAR * (c.tick - a.tick) + 1
        is_kept = abs(d.value - c.value) >= self._shrunk * abs(b.value - a.value)
        if not (is_regular and is_kept and self._legs[column]):
            self._since[column], self._legs[column] = b.tick, 2
            return 0
        self._legs[column] += 1
        has_lasted = self._legs[column] >= _LEGS and d.tick - self._since[column] >= _LEAST_TICKS
        return _LEGS if has_lasted else 0

    def _runaway(self, column: int) -> int:
        """Return over how many legs it has run away, if that is enough."""
        turns = self._turns[column]
        if len(turns) <= _RUNAWAY_LEGS:
            return 0
        if len(turns) > _RUNAWAY_LEGS + 1:
            earlier = abs(turns[-_RUNAWAY_LEGS - 1].value - turns[-_RUNAWAY_LEGS - 2].value)
            self._usual[column] = max(_FADING * self._usual[column], earlier)
        if abs(turns[-1].value - turns[-2].value) < _RECORD * self._usual[column]:
            return 0
        for back in range(1, _RUNAWAY_LEGS):
            a, b, c = turns[-back - 2], turns[-back - 1], turns[-back]
            if abs(c.value - b.value) < _RUNAWAY * abs(b.value - a.value):
                return 0
            if (
                not b.tick - a.tick
                <= _SLOWING * (c.tick - b.tick)
                <= _SLOWING**2 * (b.tick - a.tick)
            ):
                return 0
        return _RUNAWAY_LEGS

    def _swing(self, column: int, count: int) -> Swing | None:
        values, ticks, rows, sums, squares = zip(*[*self._turns[column]][-count - 1 :], strict=True)
        legs, period = np.abs(np.diff(values)), ticks[-1] - ticks[-3]
        amplitude = float(legs[-1] + legs[-2]) / 4
        if amplitude < self._sustained * (legs[0] + legs[1]) / 4:
            return None
        mean, square = ((each[-1][column] - each[-3][column]) / period for each in (sums, squares))
        if square - mean**2 < _FULL * amplitude**2:
            return None
        # Repeated differences pass what alternates from leg to leg, and nothing slow. A sine's
        # mean over a leg is 2/π of its value a quarter of a period from the leg's ends.
        means = math.pi / 2 * np.diff(sums, axis=0) / np.diff(ticks)[:, None]
        in_step = np.hypot(*np.diff([rows[1:], means], count - 1, axis=1)[:, 0]) / 2 ** (count - 1)
        growth = float((legs[2:] / legs[:-2]).min())
        return Swing(column, amplitude, period, max(count, self._legs[column]) / 2, growth, in_step)
