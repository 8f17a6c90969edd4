"""Where a sensor jumps or is frozen, and by how much its zero moved there."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from ddlqg_ros.arrays import Array
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.data.regression import Columns, compress, whitener
from ddlqg_ros.synthesis.data.scaling import ScaledLog

Mask = npt.NDArray[np.bool_]

_NEAR = 5  # samples on one side of a step, with which it is compared


class Fault(NamedTuple):
    """A scaled sensed signal is frozen from row ``start`` to before ``end``.

    If those are equal it jumps by ``size`` on its way to that row.
    """

    start: int
    end: int
    column: int
    size: float = 0.0


def find_faults(samples: ScaledLog) -> list[Fault]:
    """Return the faults in the order of time."""
    if samples.rows(tuned.JUMP_LAGS) < tuned.ROWS_A_COLUMN * tuned.JUMP_LAGS * samples.width + 50:
        return []
    rows = np.vstack(samples.segments)
    steps = np.diff(rows, axis=0, prepend=rows[:1])
    steps[samples.breaks] = 0.0
    moves = np.abs(steps[:, samples.sensed :])
    commanded = _after_steps(moves, np.quantile(moves, 0.95, axis=0))
    frozen = [
        fault
        for column in range(samples.sensed)
        for fault in _freezes(samples, rows, column, steps[:, column], commanded)
    ]
    ignored = _after_steps(moves, _usual(moves))
    for fault in frozen:
        ignored[fault.start : fault.end + tuned.JUMP_LAGS + 1] = True
    return sorted([*frozen, *_jumps(samples, steps, ignored)])


def _usual(sizes: Array) -> Array:
    """Return the largest size in each column, but for the few that may belong to faults."""
    return np.asarray(np.sort(sizes, axis=0)[-max(len(sizes) // 100, 2 * tuned.JUMP_LAGS)])


def _after_steps(moves: Array, usual: Array) -> Mask:
    """Mark the rows after an unusual step of an input, where a fast plant may seem to jump."""
    is_step = (moves > tuned.JUMP * usual).any(axis=1)
    later = np.convolve(is_step, np.r_[0, np.ones(tuned.MAX_HORIZON)])[: len(moves)] > 0
    # In open loop a logger may even write the response beside the step.
    return np.asarray(later | (is_step & ~np.roll(moves, 1, axis=0).any(axis=1)))


def _jumps(samples: ScaledLog, steps: Array, ignored: Mask) -> Iterator[Fault]:
    """Find steps that last, and that a regression on past samples misses by far (Tsay, 1988)."""
    lags = tuned.JUMP_LAGS
    # A jump spoils the regression too, so that is fitted again without its largest errors.
    worst = np.abs(_errors(samples, samples))
    suspects = np.flatnonzero((worst > 2 * _usual(worst)).any(axis=1))
    if not len(suspects):
        return
    pieces = np.split(np.vstack(samples.segments), np.union1d(samples.breaks, suspects))
    for column, missed in enumerate(_errors(replace(samples, segments=tuple(pieces)), samples).T):
        step = np.pad(steps[:, column], _NEAR)
        moving = np.abs(missed[steps[:, column] != 0])
        if len(moving) < tuned.MANY_LEVELS:
            continue
        least, last = max(tuned.JUMP * float(_usual(moving)), tuned.LEAST_JUMP), -np.inf
        for row in np.flatnonzero((np.abs(missed) > least) & ~ignored):
            around = step[row : row + 2 * _NEAR + 1]
            around = (around - np.median(around)) / missed[row]
            is_spike = np.delete(around, _NEAR).min() < -0.5
            if row > last + lags and around[_NEAR] > 0.5 and not is_spike:
                yield Fault(int(row), int(row), column, float(missed[row]))
            last = float(row)


def _errors(fitted: ScaledLog, samples: ScaledLog) -> Array:
    """Return by how much a regression on the past of one log misses each sample of another."""
    lags, sensed = tuned.JUMP_LAGS, samples.sensed
    fit, errors = compress(fitted, lags).predictor(lags), []
    for segment in samples.segments:
        errors.append(np.zeros((len(segment), sensed)))
        if len(segment) > lags:
            predicted = _past(segment, lags) @ fit.coefficients.T + fit.constant
            errors[-1][lags:] = segment[lags:, :sensed] - predicted
    return np.vstack(errors)


def _freezes(
    samples: ScaledLog, rows: Array, column: int, steps: Array, commanded: Mask
) -> Iterator[Fault]:
    """Find readings that stand still far longer than usual, and begin or end as no motion does.

    A joint that sticks creeps into its rest and out of it. Its speed rests at zero, and a clipped
    signal at its extreme.
    """
    values, sizes = rows[:, column], np.abs(steps)
    bounds = [0, *samples.breaks, len(rows)]
    edges = np.flatnonzero(np.diff(values, prepend=np.nan, append=np.nan))
    lengths, moving = np.diff(edges), sizes[sizes > 0]
    if len(moving) < tuned.MANY_LEVELS:
        return
    shortest = max(tuned.FROZEN_SAMPLES, tuned.FROZEN * np.quantile(lengths, 0.9))
    large, usual = 2 * np.quantile(moving, 0.9), np.median(moving)
    in_user_units = np.hstack([samples.outputs.values, samples.states.values])
    readings = in_user_units[:, samples.sensed_to_user[:, column].argmax()]
    second_longest = np.sort(np.r_[0, lengths])[-2]
    for run in np.flatnonzero(lengths > shortest):
        start, end = int(edges[run]), int(edges[run + 1])
        before, after = sizes[max(start - _NEAR, 0) : start + 1][::-1], sizes[end : end + _NEAR + 1]
        driven = rows[start : end - 2 * _NEAR, samples.sensed :].std(axis=0).max() > tuned.QUIET
        jumps = any(
            side[0] > max(large, 3 * side[1:].max(initial=0.0)) and (driven or not commanded[row])
            for side, row in ((before, start), (after, end))
            if len(side)
        )
        if start in bounds and end in bounds:  # the jump may hide in a gap
            jumps = np.ptp(values[max(start - 1, 0) : end + 1]) > large
        is_rest = readings[start] == 0 or values[start] in (values.min(), values.max())
        stops_dead = lengths[run] > tuned.FROZEN * second_longest and before[:3].max() > usual / 3
        catches_up = end not in bounds and after[0] > max(large, after[1:].max(initial=0.0))
        if jumps or (driven and not is_rest and (stops_dead or catches_up)):
            yield Fault(start, end, column)


def offsets(pieces: Sequence[Array], sensed: int, columns: Columns) -> Array:
    """Return how far some sensors' zeros lie from those of the last piece, (pieces, columns).

    Each piece gets a constant of its own in a regression on past samples. An offset that is not
    significant, as that of an integrator's output never is, is returned as zero.
    """
    found, width = np.zeros((len(pieces), len(columns))), pieces[0].shape[1]
    affordable = sum(map(len, pieces)) // (tuned.LONG_LOG * width)
    lags = max(min(tuned.CLIP_LAGS, affordable, min(map(len, pieces)) - 1), 1)
    which = np.repeat(np.arange(len(pieces)), [len(piece) - lags for piece in pieces])
    constants = np.eye(len(pieces))[which]
    constants[:, -1] = 1.0
    regressors = np.hstack([constants, np.vstack([_past(piece, lags) for piece in pieces])])
    targets = np.vstack([piece[lags:, :sensed] for piece in pieces])
    solve = np.linalg.pinv(regressors, rcond=1e-9)
    weights = solve @ targets
    white = whitener(targets - regressors @ weights, len(targets))
    summed = weights[len(pieces) :].reshape(lags, width, sensed).sum(axis=0)[:sensed].T
    to_offset = np.linalg.pinv(white @ (np.eye(sensed) - summed)[:, columns])
    found[:-1] = weights[: len(pieces) - 1] @ (to_offset @ white).T
    doubt = np.outer(*(np.linalg.norm(M, axis=1) for M in (solve[: len(pieces)], to_offset)))
    return np.where(np.abs(found) > tuned.OFFSET_SIGMAS * doubt, found, 0.0)


def _past(rows: Array, lags: int) -> Array:
    return np.hstack([rows[lags - lag : len(rows) - lag] for lag in range(1, lags + 1)])
