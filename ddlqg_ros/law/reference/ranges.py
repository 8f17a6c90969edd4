"""Where each column may be: its envelope and, for an angle, its turn."""

import math
from collections.abc import Sequence

import numpy as np

from ddlqg_ros.arrays import Array, wrap_angle

_TURN = 2 * math.pi


class Ranges:
    """Takes each angle the short way round, unless only the long way stays in the envelope."""

    def __init__(self, angles: Sequence[bool], envelope: Array) -> None:
        self._angles = [index for index, is_angle in enumerate(angles) if is_angle]
        self._ends: list[list[float]] = envelope.T.tolist()
        self._is_fenced = bool(np.isfinite(envelope).any())

    def turned(self, values: list[float], near: list[float]) -> list[float]:
        """Return a position with each angle moved by whole turns, to be reached from ``near``."""
        values = values.copy()
        for index in self._angles:
            low, high = self._ends[index]
            centre = (low + high) / 2 if high - low <= _TURN else near[index]
            # Half a turn exactly goes forwards, whatever the rounding.
            angle = values[index] - _TURN * math.ceil((values[index] - centre) / _TURN - 0.5 - 1e-9)
            if high - low > _TURN:
                angle += _TURN * ((angle < low) - (angle > high))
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
        for index in self._angles:
            angles, (low, high) = positions[:, index], self._ends[index]
            if high - low <= _TURN:
                turns = (angles - (low + high) / 2) / _TURN
                found[:, index] -= _TURN * np.round(turns)
                continue
            leaps = np.diff(angles) - expected[:, index]
            leaps = np.where(np.abs(leaps) > math.pi + 1e-9, wrap_angle(leaps) - leaps, 0.0)
            found[:, index] += np.append(0.0, leaps.cumsum())
            found[:, index] += first[index] - found[row, index]
        return found
