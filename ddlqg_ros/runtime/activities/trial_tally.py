"""What one side has done in a moving trial. It keeps running sums, so that no tick is long."""

import math

import numpy as np

from ddlqg_ros.arrays import Array

_FIGURES = ("error", "peak", "effort", "chatter")


class Tally:
    """The costs of a whole turn, and the figures of its moves and its rest.

    Attributes:
        ticks: How many it has had.
        error_cost: The sum of ``eᵀ Wy e``.
        effort_cost: The sum of ``uᵀ Wu u``, about the feedforward.
        moves: How many of those ticks came after the pushes.
    """

    def __init__(self, inputs: int) -> None:
        self.ticks = self.moves = 0
        self.error_cost = self.effort_cost = 0.0
        self._means, self._squares = np.zeros((2, 2, inputs))
        self._errors = self._peak = self._changes = 0.0
        self._last = np.zeros(inputs)
        self._history: list[tuple[float, ...]] = []

    @property
    def cost(self) -> float | None:
        """The mean cost of a tick."""
        return (self.error_cost + self.effort_cost) / self.ticks if self.ticks else None

    @property
    def spreads(self) -> Array:
        """The standard deviation of each command, and of it less the feedforward, (2, inputs)."""
        return np.asarray(np.sqrt(self._squares / self.moves))

    def add_costs(self, error_cost: float, effort_cost: float) -> None:
        """Count any tick."""
        self.ticks += 1
        self.error_cost += error_cost
        self.effort_cost += effort_cost

    def add_move(self, error: Array, command: Array, effort: Array) -> None:
        """Take a tick after the pushes, with the errors of the outputs that move."""
        if self.moves:
            self._changes += float(np.square(command - self._last).sum()) / len(command)
        self.moves, self._last = self.moves + 1, command
        self._errors += float(error @ error) / len(error)
        self._peak = max(self._peak, *np.abs(error).tolist())
        # Welford's update.
        surprise = np.array([command, effort]) - self._means
        self._means += surprise / self.moves
        self._squares += surprise**2 * (1 - 1 / self.moves)
        variance = float(self._squares[0].sum()) / len(command)
        self._history.append((self._errors, self._peak, variance, self._changes))

    def figures(self, moves: int) -> dict[str, float]:
        """Return the figures of so many ticks after the pushes, in the signals' units."""
        errors, peak, variance, changes = self._history[moves - 1]
        error, effort, chatter = map(
            math.sqrt, (errors / moves, variance / moves, changes / (moves - 1))
        )
        return dict(zip(_FIGURES, (error, peak, effort, chatter), strict=True))
