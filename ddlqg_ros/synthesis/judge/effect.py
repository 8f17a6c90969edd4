"""Whether the inputs improve the prediction of held-out samples, output by output."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ddlqg_ros.arrays import Array
from ddlqg_ros.findings import Effect, Finding
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.data.regression import Columns, LagTable, p_value
from ddlqg_ros.synthesis.data.scaling import ScaledLog
from ddlqg_ros.synthesis.identify.identification import Identified
from ddlqg_ros.synthesis.identify.model import Model
from ddlqg_ros.synthesis.judge.validation import horizon_of, predict, validate
from ddlqg_ros.synthesis.lqg.steady_state import output_weight
from ddlqg_ros.synthesis.lqg.weights import weights_of
from ddlqg_ros.synthesis.specification import Specification

_RIDGE = 1e-4  # keeps a fit defined along what only the held-out fold shows


class _Improvement(NamedTuple):
    """What some causes add to the held-out prediction of each target.

    Attributes:
        statistic: Clark and West's, with White's variance, so that the noise may vary.
        steady: The same with the variance between the folds, if that is larger. It is where a
            nonlinear effect comes and goes.
        share: Of the error's variance, which goes.
    """

    statistic: Array
    steady: Array
    share: Array


def effect_findings(identified: Identified, spec: Specification) -> Iterator[Finding]:
    """Reject a model whose inputs move nothing, or do not move a regulated output."""
    samples, outputs, table = identified.samples, identified.samples.outputs, identified.long
    doubtful = unmoved_outputs(table, clearly=True)
    if len(doubtful) and _is_scripted(table):
        # A few steps are all but over before a regression can see them, but a model replays them.
        deaf = replace(identified.model, B=0 * identified.model.B)
        missed, without = (100 - _fit(model, identified) for model in (identified.model, deaf))
        doubtful = np.setdiff1d(doubtful, outputs.columns[missed < without / 2])
    unmoved = np.intersect1d(doubtful, unmoved_outputs(table)) if len(doubtful) else doubtful
    reacts = only_reacts(table)
    if len(unmoved) == len(outputs) or (reacts and _mispredicts(identified)):
        yield no_effect(samples)
        return
    if reacts:
        cause = (
            "The inputs follow almost wholly from the measurements, and say little of what comes "
            "next: they may only react to a motion that they do not cause."
        )
        remedy = "Check that the drive is on, and add a random excitation or raise its amplitude."
        yield Finding("excitation", Effect.WITHHOLDS, cause, remedy, samples.inputs.names)
    if len(doubtful):
        Wy = output_weight(identified.model, samples, weights_of(spec, samples))
        weights = np.diag(outputs.to_user.T @ Wy @ outputs.to_user)
        for name, column in zip(outputs.names, outputs.columns, strict=True):
            is_regulated = weights[column] > 1e-6 * weights.max() or name in (spec.tracked or ())
            if is_regulated and column in doubtful:
                yield _unmoved(name, column in unmoved)


def _unmoved(name: str, is_sure: bool) -> Finding:
    remedy = (
        "If an input can move it, record with more amplitude or in a pose where it does. If not, "
        "leave it out, or give it a max_error of inf."
    )
    if not is_sure:
        cause = f"No input moves {name!r} clearly: they barely improve its held-out prediction."
        return Finding("unmoved", Effect.WITHHOLDS, cause, remedy, [name])
    cause = (
        f"No input moves {name!r}: the inputs do not improve the prediction of its held-out "
        "samples, so it cannot be regulated."
    )
    return Finding("unmoved", Effect.REJECTS, cause, remedy, [name])


def no_effect(samples: ScaledLog) -> Finding:
    """Return the finding that the inputs do nothing."""
    outputs = samples.outputs.names
    cause = (
        "The inputs do not move the outputs more than noise does: they do not improve the "
        f"prediction of {', '.join(map(repr, outputs))}."
    )
    remedy = (
        "Check that these are the right signals and that the drive is on, then add a random "
        "excitation or raise its amplitude."
    )
    return Finding("no_effect", Effect.REJECTS, cause, remedy, samples.inputs.names)


def unmoved_outputs(table: LagTable, *, clearly: bool = False) -> Columns:
    """Return the scaled outputs that no input moves; none if the log is too short to tell.

    An input may act through other signals, as a rotor does on the position through the tilt. So
    whatever is found to be moved counts as a cause in the next round (Granger causality).
    """
    windows, left = _windows(table), np.arange(table.sensed)
    if table.rows < tuned.HELD_OUT_ROWS * windows[0] * table.width:
        return left[:0]
    tried = 0
    while tried < len(windows) and (left < table.outputs).any():
        causes = np.setdiff1d(np.arange(table.width), left)
        test = partial(_improvement, table, windows[tried], causes, left)
        found = test(in_stretches=True)
        is_moved = (found.steady if clearly else found.statistic) > tuned.CLARK_WEST
        if not is_moved.any():  # all that shows the effect may lie in one stretch
            found = test(in_stretches=False)
            is_plain = found.share > tuned.PLAIN_EFFECT
            is_moved = found.statistic > tuned.CLARK_WEST * np.where(is_plain, 1, 1.5)
            is_moved &= is_plain | (not clearly)
        left, tried = left[~is_moved], 0 if is_moved.any() else tried + 1
    return left[left < table.outputs]


def only_reacts(table: LagTable) -> bool:
    """Whether the measurements all but fix the inputs, and these say little of what follows.

    Such a command can still improve a prediction, as a second sensor of the motion would.
    """
    lags, (sensed, commands) = _windows(table)[-1], np.split(table.now, [table.sensed])
    law = table.fit(np.concatenate([table.past(lags), sensed]), commands)
    is_fixed = law.dof > table.rows / 2 and np.diag(law.covariance).max() < tuned.REACTS**2
    if not is_fixed or _is_scripted(table):
        return False
    causes, targets = commands % table.width, sensed % table.width
    shares = _improvement(table, lags, causes, targets, in_stretches=False).share
    return bool(shares.max() < tuned.PLAIN_EFFECT)


def _is_scripted(table: LagTable) -> bool:
    """Whether the inputs take no notice of the measurements."""
    past, (sensed, commands) = table.past(_windows(table)[-1]), np.split(table.now, [table.sensed])
    own = table.fit(past[table.is_input(past)], commands)
    if np.diag(own.covariance).max() < tuned.SCRIPTED**2:
        return True
    return p_value(own, table.fit(np.concatenate([past, sensed]), commands)) > tuned.FEEDBACK_LEVEL


def _mispredicts(identified: Identified) -> bool:
    """Whether the model predicts every output worse than its mean does, held out or not."""
    fits = validate(identified).fit, _fit(identified.model, identified)
    return any((fit < 0).all() for fit in fits)


def _fit(model: Model, identified: Identified) -> Array:
    return predict(model, identified.samples, horizon_of(identified), 0.0).fit


def _windows(table: LagTable) -> list[int]:
    """Return the lags by Schwarz and by Akaike. Few see a weak effect, and many a late one."""
    return sorted({table.best_lags(np.log(table.rows)), table.best_lags(2.0)})


def _improvement(
    table: LagTable, lags: int, causes: Columns, targets: Columns, *, in_stretches: bool
) -> _Improvement:
    """Compare held-out predictions with and without some causes.

    Each fold of the log is predicted by regressions that were fitted to the others: on the past of
    the remaining signals, and on the latest 1, 2, 4, ... samples of ``causes`` as well. The best of
    those counts is taken.
    """
    past = table.past(lags)
    is_cause = np.isin(past % table.width, causes)
    regressors = np.concatenate([past[~is_cause], past[is_cause]])
    depths = np.unique(np.minimum(2 ** np.arange(lags.bit_length() + 1), lags))
    ends = 1 + np.count_nonzero(~is_cause) + len(causes) * np.r_[0, depths]
    fit = table.fit(regressors, table.now[targets])
    weights = np.vstack([np.zeros(len(targets)), fit.factor @ fit.coefficients.T])
    sums, solve = np.zeros((5, len(depths), len(targets))), linalg.solve_triangular
    for before, now in _folds(table, lags, in_stretches):
        # In a basis that is orthonormal over the log, the other folds' normal matrix is I less this
        # fold's. Its triangular factor serves all the nested regressions at once.
        basis = solve(fit.factor, (before[:, regressors] - table.means[regressors]).T, trans="T")
        basis = np.vstack([np.full(len(now), table.constant / np.sqrt(table.rows)), basis])
        actual = now[:, targets] - table.means[table.now[targets]]
        others = np.linalg.cholesky((1 + _RIDGE) * np.eye(len(basis)) - basis @ basis.T)
        fitted = solve(others, (1 + _RIDGE) * weights - basis @ actual, lower=True)
        basis = solve(others, basis, lower=True).T
        errors = np.array([actual - basis[:, :end] @ fitted[:end] for end in ends])
        without, with_them, change = errors[0], errors[1:], errors[0] - errors[1:]
        terms = without * change, (with_them * change) ** 2, with_them**2, without**2 + 0 * change
        sums[:4] += np.sum(terms, axis=2)
        sums[4] += np.sum(with_them * change, axis=1) ** 2
    gain, by_sample, left, whole, by_fold = sums + 1e-300
    results = gain / np.sqrt(by_sample), gain / np.sqrt(np.maximum(by_sample, by_fold))
    return _Improvement(*(result.max(axis=0) for result in (*results, 1 - left / whole)))


def _folds(table: LagTable, lags: int, in_stretches: bool) -> Iterator[tuple[Array, Array]]:
    """Yield the past and the present samples of stretches of the table, or of interleaved rows."""
    whole = np.vstack(table.segments)
    rows = np.flatnonzero(np.concatenate([np.arange(len(s)) >= table.lags for s in table.segments]))
    interleaved = [rows[fold :: tuned.FOLDS] for fold in range(tuned.FOLDS)]
    for fold in np.array_split(rows, tuned.FOLDS) if in_stretches else interleaved:
        yield np.hstack([whole[fold - lag] for lag in range(1, lags + 1)]), whole[fold]
