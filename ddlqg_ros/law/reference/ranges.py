"""Where each column may be: its envelope and, for an angle, its turn."""

import math
from collections.abc import Sequence

import numpy as np

from ddlqg_ros.arrays import Array, wrap_angle


class Ranges:
    """Takes each angle the short way round, unless only the long way stays in the envelope."""

    def __init__(self, angles: Sequence[float], envelope: Array) -> None:
        self._angles = [
            (i, math.tau if each is True else each) for i, each in enumerate(angles) if each
        ]
        self._ends: list[list[float]] = envelope.T.tolist()
        self._is_fenced = bool(np.isfinite(envelope).any())

    def turned(self, values: list[float], near: list[float]) -> list[float]:
        """Return a position with each angle moved by whole turns, to be reached from ``near``."""
        values = values.copy()
        for index, turn in self._angles:
            low, high = self._ends[index]
            centre = (low + high) / 2 if high - low <= turn else near[index]
            # Half a turn exactly goes forwards, whatever the rounding.
            angle = values[index] - turn * math.ceil((values[index] - centre) / turn - 0.5 - 1e-9)
            if high - low > turn:
                angle += turn * ((angle < low) - (angle > high))
            values[index] = angle
        return values

    def goal(self, setpoint: list[float], near: list[float]) -> list[float]:
        """Return the place inside the envelope that a setpoint stands for."""
        values = self.turned(setpoint, near)
        if not self._is_fenced:
            return values
        return [min(max(v, low), high) for v, (low, high) in zip(values, self._ends, strict=True)]

    def unwrapped(self, positions: Array, expected: Array, row: int, near: Array) -> Array:
        """Return rows whose angles change most nearly as expected, with one row by ``near``."""
        found = positions.copy()
        first = self.turned(positions[row].tolist(), near.tolist())
        for index, turn in self._angles:
            angles, (low, high) = positions[:, index], self._ends[index]
            if high - low <= turn:
                turns = (angles - (low + high) / 2) / turn
                found[:, index] -= turn * np.round(turns)
                continue
            leaps = np.diff(angles) - expected[:, index]
            leaps = np.where(np.abs(leaps) > turn / 2 + 1e-9, wrap_angle(leaps, turn) - leaps, 0.0)
            found[:, index] += np.append(0.0, leaps.cumsum())
            found[:, index] += first[index] - found[row, index]
        return found
