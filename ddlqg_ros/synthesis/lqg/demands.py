"""The margins that a design seeks, and how far a law is from them."""

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.matrices import Matrices
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.linear import HasMatrices
from ddlqg_ros.synthesis.lqg.problem import LqgProblem
from ddlqg_ros.synthesis.lqg.reserves import InputLoop

_POINTS = 80
_SOFT = 0.05  # keeps the logarithm of a vanishing margin finite


def holds(radius: float, problem: LqgProblem) -> bool:
    """Whether a loop on a local model is stable, but for a drift that is slower than the log."""
    return radius < 1 + 1 / len(problem.samples)


class Demands:
    """Prices what a law lacks, in the logarithm of the cost.

    A law's *lack* is a vector: the logarithm of what is sought over what is reached, for the disk
    margin at each input, and then for the stated change at each input and at all of them. It is
    negative where the law has more than is sought.
    """

    def __init__(self, problem: LqgProblem) -> None:
        spec, m = problem.spec, problem.model.B.shape[1]
        self._problem, self._inputs = problem, m
        self._delay = spec.extra_delay / problem.samples.dt
        disk = tuned.DEFAULT_DISK if spec.min_margin is None else spec.min_margin
        self._disk = tuned.AIM * (disk or tuned.THIN_DISK * bool(problem.local))
        self._disk_price = tuned.DEMAND_PRICE if spec.min_margin else tuned.WISH_PRICE
        self._is_stated = np.repeat(
            [bool(spec.min_margin), True], [m, (m + 1) * spec.states_a_change]
        )

    @property
    def are_none(self) -> bool:
        """Whether any stable law will do."""
        return not self._disk and not self._problem.spec.states_a_change

    def lack(self, plant: HasMatrices, law: Matrices) -> Array:
        """Return what a law lacks on a plant. On an unstable loop that grows with the radius."""
        loop, spec = InputLoop(plant, law, _POINTS), self._problem.spec
        if not holds(loop.radius, self._problem):
            growth = np.log(np.log(loop.radius) * len(self._problem.samples) + 1)
            return np.full(len(self._is_stated), tuned.UNSTABLE_SCORE + growth)
        lack = np.log((self._disk + _SOFT) / (loop.disks() + _SOFT))
        if spec.states_a_change:
            reach = loop.reach(spec.gain_range, self._delay, tuned.SPARE)
            lack = np.append(lack, np.log((1 + _SOFT) / (np.minimum(reach, 4.0) + _SOFT)))
        return np.asarray(lack)

    def price(self, lack: Array) -> Array:
        """Return the price of a lack, or of a stack of them. Half is for the worst input alone."""
        short, m = np.maximum(lack, 0.0), self._inputs
        price = self._disk_price * (short[..., :m].max(axis=-1) + short[..., :m].mean(axis=-1)) / 2
        return np.asarray(price + tuned.DEMAND_PRICE * short[..., m:].max(axis=-1, initial=0.0))

    def are_missed(self, lack: Array) -> bool:
        """Whether a loop is unstable, or something that the user stated is lacking."""
        return bool(lack.max() > tuned.UNSTABLE_SCORE or (lack[self._is_stated] > 0).any())

    def thin_inputs(self, lack: Array) -> Array:
        """Return 1 for each input that lacks at least half as much as the worst, and else 0."""
        m = self._inputs
        short = np.maximum(lack[:m], lack[m:-1]) if len(lack) > m else lack
        return np.asarray(short >= max(short.max() / 2, 0.0), dtype=float)
