"""What identification hands to the design: a model, and the plants that are as plausible."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ddlqg_ros.arrays import Array


@dataclass(frozen=True, eq=False)
class Plants:
    """A stack of plants ``x⁺ = A x + B u + process ν`` and ``y = C x + measurement ν``.

    ν is white, of unit variance. The first rows of ``sensed`` are C.
    """

    A: Array
    B: Array
    sensed: Array
    process: Array
    measurement: Array

    def __getitem__(self, index: int) -> "Plants":
        return replace(self, A=self.A[index], B=self.B[index], sensed=self.sensed[index])

    @property
    def C(self) -> Array:
        """The output matrices."""
        return self.sensed[..., : len(self.measurement), :]


@dataclass(frozen=True, eq=False)
class Model(Plants):
    """The fitted plant, in scaled units.

    Attributes:
        drift: A constant added to x⁺.
        bias: A constant added to the sensed signals.
        data: A square factor of the data: ``data @ data.T`` is the paper's Φ0 Φ0ᵀ.
        lags: How many past samples predict the next.
        on_logged_state: Whether x is the logged state, or the model's own.
        draw: Returns an even number of plants from the fit's uncertainty, the same each time.
        fuller: The model that predicts best, if this one of a lower order took its place.
    """

    drift: Array
    bias: Array
    data: Array
    lags: int
    on_logged_state: bool
    draw: Callable[[int], Plants]
    fuller: "Model | None" = None


@dataclass(frozen=True, eq=False)
class LocalModel:
    """The machine in one of the conditions that the logs show, such as a pose or a payload.

    Attributes:
        where: The condition, as words that end a sentence: "in log 2".
        plant: With the scaled inputs and sensed signals of the whole log, and a state of its own.
    """

    where: str
    plant: Plants


def mirrored_normals(count: int, *shape: int, seed: int = 0) -> Array:
    """Return seeded normal draws in opposite pairs, which cancel the sampling error of a mean."""
    half = np.random.default_rng(seed).standard_normal((count // 2, *shape))
    return np.concatenate([half, -half])
