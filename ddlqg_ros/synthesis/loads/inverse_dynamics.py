"""The force that an axis needs, as a function of the motion.

This is least squares on the filtered inverse dynamics (Gautier and Khalil's IDIM-LS). With no
robot model at hand, polynomials of the pose stand in for its terms, by forward selection.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.loads.axes import Axis
from ddlqg_ros.synthesis.loads.motion import Mask, Motion

Factor = tuple[int, int]  # the order of a derivative, and the column of a sensed signal
Term = tuple[Factor, ...]  # their product


@dataclass(frozen=True)
class Polynomial:
    """A weighted sum of products of the motion's derivatives."""

    weights: dict[Term, float]

    def __call__(self, derivatives: Array) -> Array:
        """Return the value at each row of ``derivatives``, which is (3, rows, sensed)."""
        total = np.zeros(derivatives.shape[1])
        for term, weight in self.weights.items():
            total += weight * _product(term, derivatives)
        return total

    def by(self, factor: Factor) -> "Polynomial":
        """Return the partial derivative."""
        weights = {}
        for term, weight in self.weights.items():
            if factor in term:
                at = term.index(factor)
                weights[term[:at] + term[at + 1 :]] = weight * term.count(factor)
        return Polynomial(weights)

    @property
    def is_linear(self) -> bool:
        """Whether no term is a product."""
        return all(len(term) < 2 for term in self.weights)


def fit_force(
    motion: Motion, axis: Axis, axes: list[Axis], force: Array, signs: Array
) -> tuple[Polynomial, float]:
    """Return the polynomial and the friction that, times ``signs``, add up to ``force``."""
    at_rows, held = motion.derivatives[:, motion.rows], motion.held_out
    # The accelerations of what no input drives follow from the rest, and cannot be foreseen.
    pushed = {(other.order + 1, other.signal) for other in axes}
    known = {(int(k), int(j)) for k, j in np.argwhere(motion.used[:2])}
    linear: list[Term] = [(), *((factor,) for factor in sorted(known | pushed))]
    target, direction = (motion.smooth(values)[motion.rows] for values in (force, signs))
    base = np.column_stack([direction, *(_product(term, at_rows) for term in linear)])
    terms = _candidates(axis, axes, motion)
    pool = np.array([_product(term, at_rows) for term in terms]).reshape(-1, len(target)).T
    picked = _select(base, pool, target, held)
    # An arm has many poses, so once the held-out rows have picked its terms they are fitted too.
    fitted = ~held | (len(axes) > tuned.MOST_SEARCHED)
    columns = np.hstack([base, pool[:, picked]])[fitted]
    size = np.linalg.norm(columns, axis=0) + 1e-100
    friction, *weights = np.linalg.lstsq(columns / size, target[fitted], rcond=1e-9)[0] / size
    kept = linear + [terms[index] for index in picked]
    return Polynomial(dict(zip(kept, weights, strict=True))), float(friction)


def _product(term: Term, derivatives: Array) -> Array:
    product = np.ones(derivatives.shape[1])
    for order, column in term:
        product = product * derivatives[order, :, column]
    return product


def _candidates(axis: Axis, axes: list[Axis], motion: Motion) -> list[Term]:
    """List the terms of gravity, of an inertia that changes, and of the Coriolis forces."""
    near = axes if len(axes) <= tuned.MOST_JOINTS else [axis]
    speeds = sorted({(other.order, other.signal) for other in near})
    is_position = motion.used[0] & ~motion.used[1]  # those whose speed is logged too
    positions = {signal for order, signal in speeds if order}
    if len(axes) <= tuned.MOST_JOINTS:
        positions |= set(np.flatnonzero(is_position)[: tuned.MOST_JOINTS].tolist())
    pose = [(0, signal) for signal in sorted(positions)]

    def powers(of: list[Factor], *degrees: int) -> list[Term]:
        return [term for degree in degrees for term in combinations_with_replacement(of, degree)]

    gravity = powers(pose, 2, 3, *((4, 5) if len(pose) < 3 else ()))
    if len(pose) < 2:  # one joint's inertia does not change with its own angle
        return gravity
    inertia = [(*term, (order + 1, j)) for order, j in speeds for term in powers(pose, 1, 2)]
    return gravity + inertia + powers(speeds, 2)


def _select(base: Array, pool: Array, target: Array, held: Mask) -> list[int]:
    """Add the column that explains most, by orthogonal least squares, while held-out rows gain."""
    both, fitted = np.column_stack([pool, target]), ~held
    floor = 1e-8 * np.sum(both[fitted] ** 2, axis=0) + 1e-100
    base = base / (np.linalg.norm(base, axis=0) + 1e-100)
    both -= base @ np.linalg.lstsq(base[fitted], both[fitted], rcond=1e-9)[0]
    gram, spare = both[fitted].T @ both[fitted], both[held].T @ both[held]
    picked: list[int] = []
    best, least = 0, spare[-1, -1]
    while len(picked) < min(best + tuned.TERM_STRIKES, tuned.MOST_TERMS, pool.shape[1]):
        gains = gram[-1, :-1] ** 2 / (np.abs(np.diag(gram)) + floor)[:-1]
        index = int(np.argmax(gains))
        if gains[index] < floor[-1]:
            break
        share = gram[index] / gram[index, index]
        gram = gram - np.outer(share, gram[index])
        spare = spare - np.outer(share, spare[index])
        spare -= np.outer(spare[:, index], share)
        picked.append(index)
        if spare[-1, -1] < (1 - tuned.TERM_GAIN) * least:
            best, least = len(picked), spare[-1, -1]
    return picked[:best]
