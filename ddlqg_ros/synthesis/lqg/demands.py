"""The margins that a design seeks, and how far a law is from them."""

from collections.abc import Sequence

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.matrices import Matrices
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.linear import HasMatrices
from ddlqg_ros.synthesis.lqg.problem import LqgProblem
from ddlqg_ros.synthesis.lqg.reserves import InputLoop

_SOFT = 0.05  # keeps the logarithm of a vanishing margin finite


def seeks_margins(problem: LqgProblem) -> bool:
    """Whether more is asked of a law than the least cost."""
    return problem.spec.min_margin != 0 or problem.spec.states_a_change or bool(problem.local)


class Demands:
    """Prices what a law lacks, in the logarithm of the cost.

    A law's *lack* is a vector that is negative where the law has more than is sought. Its entries
    are for the disk margin at each input, for the stated change at each input and at all of them,
    and last for the mistuned models. Each is the worst over the model and the local models.
    """

    def __init__(self, problem: LqgProblem, mistuned: Sequence[HasMatrices]) -> None:
        spec, m = problem.spec, problem.model.B.shape[1]
        self._problem, self._inputs, self._mistuned = problem, m, mistuned
        self._delay = spec.extra_delay / problem.samples.dt
        disk = tuned.DEFAULT_DISK if spec.min_margin is None else spec.min_margin
        aim = tuned.AIM * (disk or tuned.THIN_DISK * bool(problem.local))
        self._disk = min(aim, 1 + disk / 2)  # an open loop has a margin of 2, and none has more
        self._mistuned_disk = tuned.MISTUNED_SHARE * min(disk, tuned.DEFAULT_DISK)
        self._thin = float(_shortfall(self._disk, tuned.AIM * tuned.THIN_DISK))
        counts = [m, (m + 1) * spec.states_a_change, 1]
        self._is_stated = np.repeat([bool(spec.min_margin), True, False], counts)

    def lack(self, law: Matrices) -> Array:
        """Return what a law lacks."""
        worst = np.max(
            [self._lack_on(each.plant, law) for each in self._problem.conditions], axis=0
        )
        mistuned = max((self._fragility(plant, law) for plant in self._mistuned), default=-1.0)
        return np.append(worst, mistuned)

    def price(
        self, lack: Array, stated: float = tuned.DEMAND_PRICES[-1], wished: float = tuned.WISH_PRICE
    ) -> Array:
        """Return the price of a lack, or of a stack of them.

        ``stated`` is the price of what the user stated, and ``wished`` that of the default margin
        where it is not thin. Half of the disks' price is for the worst input alone.
        """
        short, m = np.maximum(lack, 0.0), self._inputs
        thin = np.maximum(short[..., :m] - max(self._thin, 0.0), 0.0)
        disks = (stated if self._is_stated[0] else wished) * short[
            ..., :m
        ] + tuned.THIN_PRICE * thin
        return np.asarray(
            (disks.max(axis=-1) + disks.mean(axis=-1)) / 2
            + stated * short[..., m:-1].max(axis=-1, initial=0.0)
            + tuned.MISTUNED_PRICE * short[..., -1]
        )

    def are_missed(self, lack: Array) -> bool:
        """Whether a loop is unstable, or something that the user stated is lacking."""
        return bool(lack[0] > tuned.UNSTABLE_SCORE or (lack[self._is_stated] > 0).any())

    def are_out_of_reach(self, lack: Array) -> bool:
        """Whether the default margin is lacking, on a machine that is not known to vary."""
        is_wish = self._problem.spec.min_margin is None and not self._problem.local
        return is_wish and lack[: self._inputs].max() > np.log(tuned.AIM)

    def thin_inputs(self, lack: Array) -> Array:
        """Return 1 for each input that lacks at least half as much as the worst, and else 0."""
        m = self._inputs
        short = np.maximum(lack[:m], lack[m:-2]) if len(lack) > m + 1 else lack[:m]
        return np.asarray(short >= max(short.max() / 2, 0.0), dtype=float)

    def _lack_on(self, plant: HasMatrices, law: Matrices) -> Array:
        """Return the lack on one plant. If unstable it grows with the radius, to lead back."""
        loop, spec = InputLoop(plant, law), self._problem.spec
        if not loop.holds(len(self._problem.samples)):
            growth = np.log(np.log(loop.radius) * len(self._problem.samples) + 1)
            return np.full(len(self._is_stated) - 1, tuned.UNSTABLE_SCORE + growth)
        lack = _shortfall(self._disk, loop.disks())
        if spec.states_a_change:
            reach = loop.reach(spec.gain_range, self._delay, tuned.SPARE)
            lack = np.append(lack, _shortfall(1.0, np.minimum(reach, 4.0)))
        return lack

    def _fragility(self, plant: HasMatrices, law: Matrices) -> float:
        """Return 0 at the margin that is sought, 1 at the edge of stability, and more beyond."""
        loop = InputLoop(plant, law)
        if not loop.holds(len(self._problem.samples)):
            return float(1 + np.log(loop.radius) / tuned.MISTUNED_GROWTH)
        return float(1 - loop.disks().min() / self._mistuned_disk)


def _shortfall(sought: float, reached: Array | float) -> Array:
    return np.asarray(np.log((sought + _SOFT) / (reached + _SOFT)))
