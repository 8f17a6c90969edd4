"""A model for each condition that the data shows, such as a payload, in place of their blend."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ddlqg_ros.errors import DdlqgError
from ddlqg_ros.findings import Effect, Finding
from ddlqg_ros.law.matrices import Matrices
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.data.checks import check_data
from ddlqg_ros.synthesis.data.regression import compress, merge, p_value
from ddlqg_ros.synthesis.data.scaling import ScaledLog
from ddlqg_ros.synthesis.data.variety import is_rich
from ddlqg_ros.synthesis.identify.identification import (
    OWN_STATE,
    Identified,
    SplitTables,
    fit_scaled,
)
from ddlqg_ros.synthesis.identify.model import LocalModel
from ddlqg_ros.synthesis.judge.plausible import stable_share
from ddlqg_ros.synthesis.judge.stationarity import loop_distance
from ddlqg_ros.synthesis.judge.verdict import check_model
from ddlqg_ros.synthesis.lqg.caution import penalised_cost
from ddlqg_ros.synthesis.lqg.problem import LqgProblem
from ddlqg_ros.synthesis.lqg.regularisers import Tuner
from ddlqg_ros.synthesis.reduction import simplest
from ddlqg_ros.synthesis.specification import Specification
from ddlqg_ros.synthesis.undriven import cut_undriven


@dataclass(frozen=True, eq=False)
class _Part:
    """Rows that identify the plant by themselves, and a law for that plant alone."""

    where: str
    fit: Identified
    law: Matrices

    @property
    def local(self) -> LocalModel:
        return LocalModel(self.where, self.fit.model)


def by_condition(pooled: Identified, spec: Specification) -> tuple[Identified, list[Finding]]:
    """Fit logs that differ apart, or else the halves of the data if those differ."""
    if spec.method != "robust":
        return pooled, []
    if len(pooled.samples.log_ends) > 1:
        return _by_log(pooled, spec)
    return _by_half(pooled, spec), []


def _by_log(pooled: Identified, spec: Specification) -> tuple[Identified, list[Finding]]:
    """The model is then that of one log, since a fit to all of them is of no real machine."""
    logs = pooled.samples.logs()
    rich = [number for number, log in enumerate(logs) if is_rich(log)]
    if len(rich) < 2 or _same_p_value([logs[k] for k in rich], pooled) > tuned.CHANGE_LEVEL:
        return pooled, []
    fitted = {k + 1: _part(f"in log {k + 1}", logs[k], pooled, spec) for k in rich}
    parts = [part for part in fitted.values() if part]
    used = sum(len(part.fit.samples) for part in parts)
    if len(parts) < 2 or 2 * used < len(pooled.samples) or not _differ(parts, pooled):
        return pooled, []

    own = _best_centre(parts, spec)
    others = tuple(part.local for part in parts if part.where != own.where)
    samples, table = pooled.samples, own.fit.tables.whole
    notes = [note for note in samples.notes if note != OWN_STATE] + list(own.fit.samples.notes)
    notes.append(f"The model and its fit are those of the machine {own.where}.")
    identified = replace(
        pooled,
        samples=replace(samples, notes=tuple(notes)),
        tables=SplitTables.of(samples, table.lags, table.constant),
        model=own.fit.model,
        history=own.fit.history,
        local=others,
        source=own.fit,
    )
    numbers = range(1, len(logs) + 1)
    cause = (
        f"The machine differs between {_logs([k for k in numbers if fitted.get(k)])}, so the gains "
        "are designed and judged on a model of each. There is no proof, which covers one plant."
    )
    findings = [Finding("conditions", Effect.WITHHOLDS, cause)]
    if unused := [k for k in numbers if not fitted.get(k)]:
        cause = f"Nothing is known of the gains in {_logs(unused)}: too little to fit a model to."
        remedy = "If that is a condition of its own, record it longer and with a random excitation."
        findings.append(Finding("conditions", Effect.WITHHOLDS, cause, remedy))
    return identified, findings


def _by_half(pooled: Identified, spec: Specification) -> Identified:
    """The model stays that of the whole: where the change happened is not known."""
    samples, middle = pooled.samples, len(pooled.samples) // 2
    if len(pooled.model.A) > tuned.MOST_HALVED_ORDER:
        return pooled
    halves = {"first": samples.between(0, middle), "second": samples.between(middle, len(samples))}
    if not all(is_rich(half) for half in halves.values()):
        return pooled
    if pooled.unchanged_p_value() > tuned.CHANGE_LEVEL:
        return pooled
    spec = spec if pooled.model.on_logged_state else replace(spec, order=len(pooled.model.A))
    first, second = (
        _part(f"in the {name} half of the log", half, pooled, spec) for name, half in halves.items()
    )
    if first and second and _differ([first, second]):
        return replace(pooled, local=(first.local, second.local))
    return pooled


def _same_p_value(logs: Sequence[ScaledLog], pooled: Identified) -> float:
    """Return the p-value of Chow's test that one regression on past samples fits all the logs."""
    lags, constant = pooled.model.lags, pooled.long.constant
    tables = [compress(log, lags, constant) for log in logs]
    fits = [table.predictor(lags) for table in tables]
    residual, dof = np.vstack([fit.residual for fit in fits]), sum(fit.dof for fit in fits)
    joint = merge(tables, pooled.samples).predictor(lags)
    return p_value(joint, replace(joint, residual=residual, dof=dof))


def _part(where: str, log: ScaledLog, pooled: Identified, spec: Specification) -> _Part | None:
    """Fit some rows, if a design from them alone would not be rejected for want of data."""
    with suppress(DdlqgError):
        if any(found.severity == "problem" for found in check_data(log, spec, advice=False)):
            return None
        fit = fit_scaled(log, spec, pooled.tables.whole.constant)
        if any(found.severity == "problem" for found in check_model(fit, spec)):
            return None
        fit = replace(fit, model=cut_undriven(fit.model, log, spec))
        tuner = Tuner(LqgProblem(fit.model, log, spec))
        law = tuner.law(tuner.best())
        if stable_share(tuner.problem, law) >= tuned.LEAST_SHARE:
            return _Part(where, fit, law)
    return None


def _differ(parts: Sequence[_Part], pooled: Identified | None = None) -> bool:
    """Whether any two differ in the loop, or their blend misses one, as offsets can make it."""
    pairs = [(one, other.fit) for one, other in combinations(parts, 2)]
    pairs += [(part, pooled) for part in parts if pooled]
    return any(
        loop_distance(one.fit.model, other.model, one.law) > tuned.LEAST_CHANGE
        for one, other in pairs
    )


def _best_centre(parts: Sequence[_Part], spec: Specification) -> _Part:
    """Return the part, at its lowest order, whose model gives the best law for all of them."""

    def merit(part: _Part, *, searched: bool) -> float:
        others = tuple(other.local for other in parts if other.where != part.where)
        with suppress(DdlqgError):
            problem = LqgProblem(part.fit.model, part.fit.samples, spec, others)
            return penalised_cost(problem, searched=searched)
        return np.inf

    likely = sorted(parts, key=lambda part: merit(part, searched=False))
    count = tuned.CENTRES if len(likely[0].fit.model.A) <= tuned.MOST_HALVED_ORDER else 1
    reduced = [replace(part, fit=simplest(part.fit, spec)) for part in likely[:count]]
    return min(reduced, key=lambda part: merit(part, searched=count > 1))


def _logs(numbers: Sequence[int]) -> str:
    *first, last = map(str, numbers)
    return f"logs {', '.join(first)} and {last}" if first else f"log {last}"
